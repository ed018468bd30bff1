//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

/// The flag that Ctrl-C raises. A second Ctrl-C, a moment later, ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::new(AtomicBool::new(false));
        let (raised, mut first) = (Arc::clone(&flag), None);
        // Without a handler, Ctrl-C still ends the process, only without a report.
        drop(ctrlc::set_handler(move || {
            // Wrappers such as `timeout` deliver one signal twice.
            if raised.swap(true, Ordering::Relaxed)
                && first.is_some_and(|first: std::time::Instant| first.elapsed().as_millis() > 300)
            {
                std::process::exit(130);
            }
            first.get_or_insert_with(std::time::Instant::now);
        }));
        flag
    });
    Arc::clone(&FLAG)
}
