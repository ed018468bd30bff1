//! These tests use the screen and the events of Thuesday, Modal's graphical extension, without a window. They check the
//! saved picture, and the recording and replaying of events. `window.rs` has the tests that need a display.

use std::io::Read;
use std::path::Path;

use crate::harness::{Folder, finish, project};

/// Rows of `0xrrggbb`.
pub fn picture(path: &Path) -> Vec<Vec<u32>> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(std::fs::read(path).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let line = reader.next_frame(&mut bytes).unwrap().line_size;
    let pixel = |[red, green, blue]: &[u8; 3]| u32::from_be_bytes([0, *red, *green, *blue]);
    bytes.chunks(line).map(|row| row.as_chunks().0.iter().map(pixel).collect()).collect()
}

pub fn with_corpus_program(name: &str) -> Folder {
    Folder::with(name, std::fs::read(project("corpus/modal/graphics").join(name)).unwrap())
}

const DRAW: &str = "<> (do ?: ?0 ?1 ?2) ?: do size 3 2 0 do pixel 2 1 #123456";

#[test]
fn the_last_picture_is_saved_however_the_run_ends() {
    for (ending, code) in [("", 0), ("do line 1 2 3", 1), ("<> a a a", 3)] {
        let folder = Folder::with("a.modal", format!("{DRAW} {ending}"));
        assert_eq!(folder.run("a.modal --screen a.png --max-steps 9").code, Some(code));
        assert_eq!(picture(&folder.path("a.png")), [[0, 0, 0], [0, 0, 0x123456]]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_picture() {
    let folder = Folder::with("a.modal", format!("{DRAW} ?(?: ?:) go <> a a a"));
    let mut child = folder.spawn("a.modal --screen a.png");
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 2]).unwrap();
    crate::harness::signal(&child, "INT");
    assert_eq!(finish(child).code, Some(130));
    assert_eq!(picture(&folder.path("a.png"))[1][2], 0x123456);
}

#[test]
fn bad_files_are_reported_before_the_run() {
    let folder = Folder::with("a.modal", "?(?: ?:) ran").and("bad.modal", "(").and("old.png", "kept");
    let refuses = |arguments: &str, message: &str| {
        let ran = folder.run(arguments);
        ran.assert_fails(1, message);
        assert_eq!(ran.output, "");
    };
    refuses("a.modal --screen nowhere/a.png", "cannot write nowhere/a.png");
    refuses("a.modal --record nowhere/a.events", "cannot write nowhere/a.events");
    for (line, message) in [
        ("(Move (1 2))", "three numbers"),
        ("(Tick 1)", "`Tick`"),
        ("Tic", "an event"),
        ("(Tic 1", "Tic n"),
        ("(burlap-events 2)", "version 1"),
    ] {
        std::fs::write(folder.path("a.events"), format!("(Tic 0)\r\n\r\n{line}")).unwrap();
        refuses("a.modal --events a.events", message);
        refuses("a.modal --events a.events", "a.events:3:");
    }
    refuses("bad.modal --screen old.png", "never closed");
    assert_eq!(std::fs::read(folder.path("old.png")).unwrap(), b"kept");
}

#[test]
fn without_a_display_drawing_works_and_waiting_is_an_error() {
    let folder = Folder::with("draw.modal", format!("{DRAW} do @pixel 2 1 0")).and("wait.modal", "?(?~ ?~) Key");
    folder.run("draw.modal").assert_fails(0, "--screen OUT.png saves it\n.. #123456");
    folder.run("wait.modal").assert_fails(1, "--events");
}

#[test]
fn ticks_go_round_after_the_events_of_a_file() {
    let folder =
        Folder::with("a.modal", "<> (on ?~) (say ?~ on Any) <> (say ?:) ?: on Any").and("a.events", "(Key (0 k))");
    let ticks: String = (0..60).chain(0..2).map(|tick| format!("Tic {tick}")).collect();
    assert_eq!(folder.run("a.modal --events a.events --frames 62").output, format!("Key (0 k){ticks}"));
}

#[test]
fn a_recording_of_version_1_replays_and_is_recorded_again_as_it_was() {
    let recording = std::fs::read_to_string(project("tests/fixtures/paint-v1.events")).unwrap();
    let folder = with_corpus_program("paint.modal").and("in.events", &recording);
    assert_eq!(folder.run("paint.modal --events in.events --record out.events --screen a.png").code, Some(0));
    assert_eq!(picture(&folder.path("a.png"))[20][9..=31], [&[0xf6f1e4][..], &[0x22223b; 21], &[0xf6f1e4]].concat());
    assert_eq!(std::fs::read_to_string(folder.path("out.events")).unwrap(), recording);
}
