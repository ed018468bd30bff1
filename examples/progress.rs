//! Watches an endless run, and interrupts it: `cargo run --example progress`

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use burlap::{Language, Observer, Options, Program, Progress, Status};

struct Watcher {
    reports: u32,
    interrupt: Arc<AtomicBool>,
}

impl Observer for Watcher {
    fn progress(&mut self, progress: &Progress) {
        println!("{} steps after {:.1?}", progress.steps, progress.elapsed);
        self.reports += 1;
        self.interrupt.store(self.reports >= 3, Ordering::Relaxed);
    }
}

fn main() {
    let mut watcher = Watcher { reports: 0, interrupt: Arc::default() };
    let options = Options::new().interrupt(Arc::clone(&watcher.interrupt));
    let report = Program::new(Language::Modal, "<> tick tock <> tock tick tick").run_with(&options, &mut watcher);
    assert_eq!(report.status(), Status::Interrupted);
}
