//! Measures the work and the span of Modal and REC programs, and the gain that they predict for many cores.
//!
//! Usage: `cargo bench --bench span -- FILE...`. Each file gives one line of JSON. Nothing is timed.
//!
//! The *work* is the number of steps. With the threads taking turns on one core, every thread takes a slice of steps for
//! each slice of the run's owner. So the steps that the owner takes itself estimate the length of the run on that many
//! cores, if copying and starting up cost nothing. With ample threads, that length is the *span*. The estimate is low where
//! the owner's slices are cut short by joins, so it is never taken to be less than an equal share of the work.
//!
//! Only the forks of the compiled calls take turns in this way. The workers that run ahead of the cursor get one turn
//! among them for each slice, so the gain of a program that relies on them is understated.

use burlap::{Options, Program, Report};

/// The numbers of threads to try. The last one stands for ample threads.
const THREADS: [usize; 4] = [2, 16, 64, 256];

/// Returns how many steps the owner of a run took itself.
fn own_steps(report: &Report) -> u64 {
    let counter = |wanted| report.counters().find(|(name, _)| *name == wanted).and_then(|(_, count)| count.to_u64());
    let [all, by_workers, by_forks] =
        ["steps_performed", "speculated_steps_used", "forked_steps_used"].map(|name| counter(name).unwrap_or_default());
    all - by_workers - by_forks
}

fn main() -> Result<(), burlap::Error> {
    // Cargo passes `--bench` too.
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let program = Program::load(&path)?;
        let options = Options::new().memoize(false).max_memory(16 << 30).testing(false, true);
        let work = own_steps(&program.run(&options.clone().threads(1)));
        let lengths = THREADS
            .map(|threads| own_steps(&program.run(&options.clone().threads(threads))).max(work / threads as u64));
        println!("{}", serde_json::json!({ "file": path, "work": work, "threads": THREADS, "lengths": lengths }));
    }
    Ok(())
}
