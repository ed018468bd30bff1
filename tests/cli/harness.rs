//! This module is the harness of the command-line tests. It runs the built `burlap` binary in a scratch folder, and
//! collects what the binary prints.
//!
//! A typical test calls `Folder::with("p.modal", text).run("--json p.modal")`, and asserts on the [`Ran`] that it gets.
//! A test of a process that is still running calls [`Folder::spawn`], waits for a condition with [`eventually`], and
//! then calls [`finish`].

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder is a temporary directory in which commands run. It is deleted when it is dropped.
pub struct Folder(TempDir);

/// This is what a finished process has left: its exit code, its standard output and its standard error.
#[derive(Debug)]
pub struct Ran {
    /// The code is `None` if a signal killed the process.
    pub code: Option<i32>,
    pub output: String,
    pub errors: String,
}

/// Returns the full path of a file that is given relative to the repository's root.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    pub fn new() -> Self {
        #[cfg(unix)]
        let_children_hear_ctrl_c();
        Self(TempDir::new().unwrap())
    }

    /// Makes a folder that holds one file.
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        Self::new().and(name, contents)
    }

    /// Writes a file into the folder, and makes the directories on its path.
    pub fn and(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Prepares to run burlap in this folder, with pipes for its three streams. `arguments` is split at white space,
    /// and knows no quoting. The variables that name a display are removed, so that no test opens a window on the
    /// user's screen.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_burlap"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("WAYLAND_SOCKET");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Prepares to run `script` with `sh` in this folder. In the script, `$0` is the path of burlap.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_burlap")]).current_dir(self.0.path()).env_remove("DISPLAY");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a script of [`Self::shell`] to its end.
    #[cfg(unix)]
    pub fn run_shell(&self, script: &str) -> Ran {
        finish(self.shell(script).spawn().unwrap())
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Starts burlap, and does not wait for it.
    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    /// Runs burlap to its end, with an empty standard input.
    pub fn run(&self, arguments: &str) -> Ran {
        self.feed(arguments, "")
    }

    /// Runs burlap to its end, with `input` as its standard input.
    pub fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.spawn(arguments);
        // A failed write is no fault, since burlap may have ended without reading.
        drop(child.stdin.take().unwrap().write_all(input.as_ref()));
        finish(child)
    }
}

/// Makes sure that SIGINT reaches the processes that the tests start.
///
/// A script that runs the tests in the background makes them ignore SIGINT, and burlap would inherit that. A child does
/// not inherit a handler, so this function sets one that does what the signal does by default.
#[cfg(unix)]
fn let_children_hear_ctrl_c() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let always = std::sync::Arc::new(true.into());
        signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always).unwrap();
    });
}

/// Closes the standard input of `child`, waits for it to end, and collects what it has printed.
pub fn finish(child: Child) -> Ran {
    let ended = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: ended.status.code(), output: text(ended.stdout), errors: text(ended.stderr) }
}

/// Sends `child` the signal that `kill` knows by `name`, such as `INT`.
#[cfg(unix)]
pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

impl Ran {
    /// Parses the standard output as JSON, and fails the test if it is not JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Asserts that the process exited with `code`, and that its standard error contains `message`.
    #[track_caller]
    pub fn assert_fails(&self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.errors.contains(message), "wanted {code} and {message:?}: {self:?}");
    }
}

/// Calls `attempt` every 50 ms until it returns a value. After 600 tries this panics, and names `what` as the thing
/// that never came. That limit is only there to end a test that has already failed.
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let pause = || std::thread::sleep(std::time::Duration::from_millis(50));
    (0..600)
        .find_map(|_| {
            pause();
            attempt()
        })
        .unwrap_or_else(|| panic!("{what} never came"))
}

/// Tells whether `child` has used a fifth of a second of processor time, and so is well past its start.
#[cfg(target_os = "linux")]
pub fn is_busy(child: &Child) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap_or_default();
    // The 14th field is the time spent in user mode, in ticks of 10 ms.
    status.split(' ').nth(13).and_then(|ticks| ticks.parse::<u64>().ok()) >= Some(20)
}

/// Tells whether `child` has exited. Unlike `try_wait`, this does not reap the process, so [`is_busy`] can still read
/// its figures.
#[cfg(target_os = "linux")]
pub fn has_ended(child: &Child) -> bool {
    std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap().contains(") Z ")
}

/// Waits until `child` is well past its start, so that a signal finds it at work.
#[cfg(target_os = "linux")]
pub fn wait_until_busy(child: &Child) {
    eventually("work", || is_busy(child).then_some(()));
}
