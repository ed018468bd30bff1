//! A real window, on a private X server. These need Xvfb, xdotool, xwd and ImageMagick; `.ci/run` installs them.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use crate::harness::{Folder, eventually, finish};
use crate::screen::{picture, with_corpus_program};

struct Desktop {
    server: Child,
    display: String,
}

impl Desktop {
    fn start() -> Self {
        let arguments = ["-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"];
        let mut server =
            Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).spawn().expect("Xvfb is installed");
        let number = BufReader::new(server.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        Self { server, display: format!(":{number}") }
    }

    fn shell(&self, command: &str) -> String {
        let ran = Command::new("sh").args(["-c", command]).env("DISPLAY", &self.display).output().unwrap();
        String::from_utf8(ran.stdout).unwrap().trim().to_owned()
    }

    /// Returns the run and its window.
    fn open(&self, folder: &Folder, arguments: &str) -> (Child, String) {
        let child =
            folder.command(&format!("{arguments} --timeout 60s")).env("DISPLAY", &self.display).spawn().unwrap();
        let find = || Some(self.shell("xdotool search --onlyvisible --name burlap")).filter(|found| !found.is_empty());
        (child, eventually("a window", find))
    }

    fn screenshot(&self, window: &str, folder: &Folder) -> Vec<Vec<u32>> {
        let path = folder.path("screenshot.png");
        self.shell(&format!("xwd -silent -id {window} | convert xwd:- 'PNG24:{}'", path.display()));
        picture(&path)
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        crate::harness::signal(&self.server, "TERM");
        self.server.wait().unwrap();
    }
}

#[test]
#[ignore = "needs Xvfb, xdotool, xwd and ImageMagick"]
fn painting_shows_in_the_window_and_replays() {
    const SCALE: usize = 3;
    let (desktop, folder) = (Desktop::start(), with_corpus_program("paint.modal"));
    let (child, window) = desktop.open(&folder, "paint.modal --record live.events");
    let to = |x: usize, y: usize| format!("mousemove --window {window} {} {}", SCALE * x, SCALE * y);
    desktop.shell(&format!(
        "xdotool windowfocus --sync {window} {} key 2 mousedown 1 {} {} mouseup 1",
        to(20, 30),
        to(120, 30),
        to(120, 90)
    ));
    let shown = eventually("the stroke", || {
        Some(desktop.screenshot(&window, &folder)).filter(|shown| shown[SCALE * 90][SCALE * 120] == 0xd1495b)
    });
    desktop.shell("xdotool key shift+x Up q");
    assert_eq!(finish(child).code, Some(0));

    let recording = std::fs::read_to_string(folder.path("live.events")).unwrap();
    for event in ["(Touch (20 30 1))", "(Move (120 90 1))", "(Key (4 X))", "(Dpad (16 0))", "(Tic 0)"] {
        assert!(recording.contains(event), "{event} is not in {recording}");
    }
    assert_eq!(folder.run("paint.modal --events live.events --screen replay.png").code, Some(0));
    let widen = |row: &Vec<u32>| vec![row.iter().flat_map(|pixel| [*pixel; SCALE]).collect::<Vec<_>>(); SCALE];
    assert!(picture(&folder.path("replay.png")).iter().flat_map(widen).eq(shown));
}

#[test]
#[ignore = "needs Xvfb, xdotool, xwd and ImageMagick"]
fn a_drawing_stays_until_its_window_is_closed_whether_or_not_the_program_goes_on() {
    let desktop = Desktop::start();
    for rest in ["", "<> spin spin spin"] {
        let folder =
            Folder::with("a.modal", format!("<> (do ?: ?0 ?1 ?2) ?: do size 1 1 0 do pixel 0 0 #123456 {rest}"));
        let (mut child, window) = desktop.open(&folder, "a.modal");
        eventually("the picture", || (desktop.screenshot(&window, &folder)[9][9] == 0x123456).then_some(()));
        assert!(child.try_wait().unwrap().is_none());
        desktop.shell(&format!("xdotool windowclose {window}"));
        let ran = finish(child);
        assert_eq!(ran.code, Some(0), "{ran:?}");
    }
}

#[test]
#[ignore = "needs Xvfb, xdotool, xwd and ImageMagick"]
fn the_report_and_the_picture_outlast_the_display() {
    for rest in ["", "<> (on ?~) (?~ on Key) on Key", "<> spin (do pixel 0 0 #123456 spin) spin"] {
        let folder =
            Folder::with("a.modal", format!("<> (do ?: ?0 ?1 ?2) ?: do size 1 1 0 do pixel 0 0 #123456 {rest}"));
        let desktop = Desktop::start();
        let (child, window) = desktop.open(&folder, "a.modal --json --window --screen s.png");
        eventually("the picture", || (desktop.screenshot(&window, &folder)[9][9] == 0x123456).then_some(()));
        drop(desktop);
        let ran = finish(child);
        assert!(ran.json()["steps"].as_u64() > Some(2) && ran.errors.is_empty(), "{ran:?}");
        assert_eq!(picture(&folder.path("s.png")), [[0x123456]]);
    }
}

/// Loading Xlib takes a noticeable part of a short run. The dynamic loader lists what it loads when `LD_DEBUG` is set.
#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn a_run_without_a_window_does_not_load_xlib() {
    let ran = finish(Folder::new().command("--lang modal -e word").env("LD_DEBUG", "libs").spawn().unwrap());
    assert!(ran.errors.contains("libc.so") && !ran.errors.contains("libX11"), "{}", ran.errors);
}
