//! These tests check that the other signals which end a job do all that Ctrl-C does: reports, pictures and checkpoints
//! are still written, and no child process is left running.

use std::io::Write;

use crate::harness::{Folder, Ran, eventually, finish, has_ended, is_busy, signal, wait_until_busy};

const SPIN: &str = "<> a b <> b a a";

fn stop(folder: &Folder, arguments: &str, name: &str) -> Ran {
    // Under `nohup`, the child would inherit that SIGHUP is ignored. It does not inherit a handler.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, std::sync::Arc::default()).unwrap();
    let child = folder.spawn(arguments);
    wait_until_busy(&child);
    signal(&child, name);
    let ran = finish(child);
    assert_eq!(ran.code, Some(130), "{name}: {ran:?}");
    ran
}

#[test]
fn every_signal_keeps_the_report_and_the_picture() {
    for name in ["TERM", "HUP", "XCPU", "USR1", "USR2", "ALRM"] {
        let folder = Folder::with("p.modal", SPIN);
        assert_eq!(stop(&folder, "--json --screen s.png p.modal", name).json()["status"], "interrupted");
        assert!(folder.path("s.png").exists());
    }
}

#[test]
fn a_search_is_saved_and_drawn() {
    let folder = Folder::with("p.rejoice", "a [a b]/a [a c]/a [a d]/a");
    let stopped = stop(&folder, "explore --json --free --checkpoint saved --dot g.dot p.rejoice", "TERM");
    let resumed = folder.run("explore --json --free --resume saved --max-states 1 p.rejoice");
    assert!(resumed.json()["states"] == stopped.json()["states"] && folder.read("g.dot").contains("->"));
}

#[test]
fn a_batch_writes_its_report_even_with_no_place_to_print() {
    let folder = Folder::with("a.modal", "done").and("b.modal", SPIN);
    stop(&folder, "batch --junit one.xml .", "HUP");
    folder
        .run_shell("exec \"$0\" batch --junit two.xml a.modal > /dev/full")
        .assert_fails(1, "cannot write the output");
    assert!(folder.read("one.xml").contains("b.modal") && folder.read("two.xml").contains("a.modal"));
}

#[test]
fn no_child_is_left_running() {
    let suite = "[[contender]]\nname = 'c'\ncommand = ['sh', '{folder}/wait', '{folder}']\n[[problem]]\nname = 'p'\nprogram = 'p.nimic'";
    for arguments in ["--allow-shell p.nimic", "repl --allow-shell p.nimic", "bench --csv r.csv s.toml"] {
        let folder = Folder::with("p.nimic", "bash (sh wait .)")
            .and("wait", "sleep 600 & echo $! > $1/pid; wait")
            .and("s.toml", suite);
        let child = folder.spawn(arguments);
        let pid: u32 = eventually("a child", || std::fs::read_to_string(folder.path("pid")).ok()?.trim().parse().ok());
        signal(&child, "TERM");
        assert_eq!((finish(child).code, folder.path("r.csv").exists()), (Some(130), arguments.contains("csv")));
        let is_alive =
            || std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|status| !status.contains(") Z "));
        eventually("its end", || (!is_alive()).then_some(()));
    }
}

#[test]
fn a_repl_that_waits_for_a_line_ends_too() {
    let folder = Folder::new();
    let mut child = folder.spawn("repl --lang modal");
    let mut input = child.stdin.take().unwrap();
    writeln!(input, "<> (say ?:) ?: say x").unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    signal(&child, "TERM");
    assert_eq!(finish(child).code, Some(130));
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    let folder = Folder::with("p.modal", "<> (say ?:) ?: <> (read ?~) ?~ say x read y");
    let names = "INT HUP TERM XCPU USR1 USR2 ALRM";
    let mut child = folder.shell(&format!("trap '' {names}; exec \"$0\" p.modal")).spawn().unwrap();
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    names.split(' ').for_each(|name| signal(&child, name));
    writeln!(child.stdin.take().unwrap(), "{SPIN}").unwrap();
    eventually("work or an end", || (is_busy(&child) || has_ended(&child)).then_some(()));
    assert!(!has_ended(&child), "{:?}", finish(child));
    child.kill().and(child.wait()).unwrap();
}
