//! Handles Ctrl-C, and the signals by which a scheduler, `timeout` or a closed terminal ends a job.
//!
//! All of them raise one flag, which the subcommands give to the library, so that the work stops and still makes its
//! report. The REPL lowers the flag again after Ctrl-C. The other signals are meant to end the process, which
//! [`is_ended`] tells.
//!
//! A signal that the process was told to ignore stays ignored. `nohup` asks for that, and so does a script that starts
//! a job in the background.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

/// This flag is raised by each of the [`ENDING_SIGNALS`], and is never lowered.
static IS_ENDED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Returns the flag that Ctrl-C and the ending signals raise. The first call installs their handlers. A second Ctrl-C,
/// a moment after the first, ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let flag = Arc::new(AtomicBool::new(false));
        let raised = Arc::clone(&flag);
        // This is when the Ctrl-C came that raised the flag.
        let mut first = None::<Instant>;
        let on_ctrl_c = move || {
            // Wrappers such as `timeout` deliver one signal twice, so a repeat that comes at once is not a second Ctrl-C.
            if !raised.swap(true, Relaxed) || first.is_none() {
                first = Some(Instant::now());
            } else if first.is_some_and(|first| first.elapsed().as_millis() > 300) {
                std::process::exit(130);
            }
        };
        if !is_ignored(signal_hook::consts::SIGINT) {
            // Without a handler, a signal still ends the process, only without a report.
            drop(ctrlc::try_set_handler(on_ctrl_c));
        }
        for &signal in ENDING_SIGNALS {
            raise_on(signal, &IS_ENDED);
            raise_on(signal, &flag);
        }
        flag
    });
    Arc::clone(&FLAG)
}

/// The signals other than Ctrl-C that ask the process to end.
#[cfg(unix)]
const ENDING_SIGNALS: &[i32] = {
    use signal_hook::consts::{SIGALRM, SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    &[SIGTERM, SIGHUP, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM]
};

#[cfg(not(unix))]
const ENDING_SIGNALS: &[i32] = &[signal_hook::consts::SIGTERM];

/// Lets a signal raise a flag in place of its default action, unless the signal is ignored.
pub fn raise_on(signal: i32, flag: &Arc<AtomicBool>) {
    if !is_ignored(signal) {
        drop(signal_hook::flag::register(signal, Arc::clone(flag)));
    }
}

/// Whether the process started with this signal ignored.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    static IGNORED: LazyLock<u64> = LazyLock::new(|| {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        // Without `/proc`, SIGHUP counts as ignored if standard error is no terminal, since `nohup` redirects it.
        mask.unwrap_or(u64::from(!io::IsTerminal::is_terminal(&io::stderr())) << (signal_hook::consts::SIGHUP - 1))
    });
    (*IGNORED >> (signal - 1)) & 1 == 1
}

#[cfg(not(unix))]
fn is_ignored(_: i32) -> bool {
    false
}

/// Makes a write that passes `ulimit -f` fail with an error, as on a full disk. By default its signal would end the
/// process.
pub fn survive_large_files() {
    #[cfg(unix)]
    raise_on(signal_hook::consts::SIGXFSZ, &Arc::default());
}

/// Whether a signal other than Ctrl-C has asked the process to end.
pub fn is_ended() -> bool {
    IS_ENDED.load(Relaxed)
}

/// Starts a thread that sees to it that an ending signal does end the process, for a subcommand that may be blocked in
/// a read of the terminal. If the process is still there a moment after the signal, the thread calls `tidy` and exits.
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
