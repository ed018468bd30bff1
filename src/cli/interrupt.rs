//! Ctrl-C, and the signals by which a scheduler, `timeout` or a closed terminal ends a job. All of them do the same.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

/// Raised by every signal but Ctrl-C, and never lowered.
static IS_ENDED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// The flag that they all raise. A second Ctrl-C, a moment later, ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::new(AtomicBool::new(false));
        let (raised, mut first) = (Arc::clone(&flag), None::<Instant>);
        // Without a handler, a signal still ends the process, only without a report.
        drop(ctrlc::set_handler(move || {
            // Wrappers such as `timeout` deliver one signal twice.
            if !raised.swap(true, Relaxed) || first.is_none() {
                first = Some(Instant::now());
            } else if first.is_some_and(|first| first.elapsed().as_millis() > 300) {
                std::process::exit(130);
            }
        }));
        for signal in ending_signals() {
            [&IS_ENDED, &flag].into_iter().for_each(|flag| drop(signal_hook::flag::register(signal, Arc::clone(flag))));
        }
        flag
    });
    Arc::clone(&FLAG)
}

/// Not those that the process was told to ignore, as by `nohup`.
#[cfg(unix)]
fn ending_signals() -> impl Iterator<Item = i32> {
    use signal_hook::consts::{SIGALRM, SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Where the system does not tell, `nohup` shows by what it does to the output.
    let ignored = ignored.unwrap_or(u64::from(!io::IsTerminal::is_terminal(&io::stderr())) << (SIGHUP - 1));
    [SIGTERM, SIGHUP, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM]
        .into_iter()
        .filter(move |signal| ignored >> (signal - 1) & 1 == 0)
}

#[cfg(not(unix))]
fn ending_signals() -> impl Iterator<Item = i32> {
    [signal_hook::consts::SIGTERM].into_iter()
}

/// A file that passes `ulimit -f` should be an error like a full disk, and not end the process.
pub fn survive_large_files() {
    #[cfg(unix)]
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

pub fn is_ended() -> bool {
    IS_ENDED.load(Relaxed)
}

/// For a command that may be deep in a read of the terminal when it is told to end. If it has not ended a moment later,
/// the process does so after `tidy`.
pub fn end_despite_reading(tidy: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let flag = interrupt_flag();
    let watch = move || {
        while !is_ended() {
            std::thread::sleep(Duration::from_millis(50));
        }
        flag.store(true, Relaxed);
        std::thread::sleep(Duration::from_millis(400));
        tidy();
        std::process::exit(130)
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}
