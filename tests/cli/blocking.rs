//! These tests check that signals and the time limit still end a command while it waits for a pipe, whether that is an
//! output which nothing reads or an input which nothing writes.

use std::io::{Read, Write};
use std::process::Child;

use crate::harness::{Folder, Ran, eventually, finish, has_ended, signal};

/// Every subcommand prints far more for these than a pipe holds, and does so at once. Only `endless.rejoice` never ends.
fn loud_programs() -> Folder {
    let suite = format!(
        "runs = 1\n[[contender]]\nname = 'c'\ncommand = ['true']\n[[problem]]\nname = '{}'\nprogram = 'long.rejoice'",
        "p".repeat(300_000)
    );
    Folder::with("endless.rejoice", format!("'.{}", "a".repeat(300_000)))
        .and("long.rejoice", ".words^60000")
        .and("net.rejoice", format!("{0} b/{0}", "a".repeat(300_000)))
        .and("s.toml", suite)
}

/// Takes the first byte of the child's output, and no more until the child has ended.
fn finish_unread(mut child: Child, signal_name: Option<&str>) -> Ran {
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    signal_name.inspect(|name| signal(&child, name));
    eventually("its end", || has_ended(&child).then_some(()));
    finish(child)
}

#[test]
fn a_signal_ends_every_command_whose_output_is_not_read() {
    let folder = loud_programs();
    let children = [
        ("endless.rejoice", "interrupted after"),
        ("--json long.rejoice", ""),
        ("explore --free --full-paths net.rejoice", ""),
        ("explore --free --json net.rejoice", ""),
        ("convert --to pnml net.rejoice", ""),
        ("batch --json --junit r.xml long.rejoice", ""),
        ("bench s.toml", ""),
        ("repl endless.rejoice", "nothing has changed"),
    ]
    .map(|(arguments, report)| (folder.spawn(arguments), report));
    std::thread::scope(|scope| {
        for ((child, report), name) in children.into_iter().zip(["TERM", "INT"].into_iter().cycle()) {
            scope.spawn(move || {
                let ran = finish_unread(child, Some(name));
                ran.assert_fails(130, "interrupted while nothing read standard output");
                ran.assert_fails(130, report);
            });
        }
    });
    assert!(folder.read("r.xml").contains("long.rejoice"));
}

/// The pipe is full from the start, so it does not matter how far a command comes within its time.
#[test]
fn the_time_limit_ends_a_command_whose_output_is_not_read() {
    let folder = loud_programs();
    let (_idle_reader, writer) = full_pipe();
    let children = ["--json endless.rejoice", "--json long.rejoice", "explore --free net.rejoice"].map(|arguments| {
        folder.command(&format!("{arguments} --timeout 200ms")).stdout(writer.try_clone().unwrap()).spawn().unwrap()
    });
    let mut both_streams = folder.command("endless.rejoice --timeout 200ms");
    let both_streams = both_streams.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
    for child in children {
        eventually("its end", || has_ended(&child).then_some(()));
        finish(child).assert_fails(3, "--timeout was reached while nothing read standard output");
    }
    eventually("its end", || has_ended(&both_streams).then_some(()));
    assert_eq!(finish(both_streams).code, Some(3));
}

fn full_pipe() -> (std::io::PipeReader, std::io::PipeWriter) {
    use rustix::fs::{OFlags, fcntl_setfl};
    let (reader, mut writer) = std::io::pipe().unwrap();
    fcntl_setfl(&writer, OFlags::NONBLOCK).unwrap();
    while writer.write(&[b'.'; 4096]).is_ok() {}
    fcntl_setfl(&writer, OFlags::empty()).unwrap();
    (reader, writer)
}

fn with_pipe(folder: Folder, name: &str) -> Folder {
    assert_eq!(folder.run_shell(&format!("mkfifo {name}")).code, Some(0));
    folder
}

#[test]
fn a_text_that_is_slow_to_come_holds_off_no_signal() {
    let folder = with_pipe(Folder::with("p.nimic", "a"), "slow");
    for arguments in [
        "--lang modal slow",
        "--json --lang modal slow",
        "--prelude slow p.nimic",
        "explore --lang modal slow",
        "convert --to pnml --lang rejoice slow",
        "batch --prelude slow p.nimic",
        "bench slow",
        "repl --lang modal slow",
    ] {
        for name in ["INT", "TERM"] {
            let child = folder.spawn(arguments);
            // This returns only when the child has opened the other end.
            let _silent_writer = std::fs::File::create(folder.path("slow")).unwrap();
            signal(&child, name);
            let ran = finish(child);
            assert!(
                ran.code == Some(130) && (ran.errors.clone() + &ran.output).contains("interrupted"),
                "{arguments}: {ran:?}"
            );
        }
    }
}

#[test]
fn a_text_that_is_slow_to_come_holds_off_no_time_limit() {
    let folder = with_pipe(Folder::new(), "slow");
    for command in ["run", "run --json", "explore", "convert --to pnml"] {
        for (file, name) in [("slow", "slow"), ("-", "<stdin>")] {
            let mut child = folder.spawn(&format!("{command} --timeout 50ms --lang rejoice {file}"));
            let _silent_writer = child.stdin.take();
            eventually("its end", || has_ended(&child).then_some(()));
            let ran = finish(child);
            ran.assert_fails(3, &format!("{name} was not read to its end"));
            assert!((ran.errors + &ran.output).contains("raise it with --timeout"), "{command} {file}");
        }
    }
}

#[test]
fn ctrl_c_ends_a_repl_that_waits_for_a_pipe() {
    let mut child = Folder::new().spawn("repl --lang modal");
    let mut input = child.stdin.take().unwrap();
    writeln!(input, "a").unwrap();
    child.stderr.as_mut().unwrap().read_exact(&mut [0; ".. a\n".len()]).unwrap();
    signal(&child, "INT");
    eventually("its end", || has_ended(&child).then_some(()));
    finish(child).assert_fails(130, "interrupted");
}

#[test]
fn a_named_pipe_gets_a_whole_file_and_holds_off_no_time_limit() {
    let folder = with_pipe(Folder::with("p.modal", "<> a b a"), "graph");
    let child = folder.spawn("explore --dot graph p.modal");
    assert!(folder.read("graph").contains("->"));
    assert_eq!(finish(child).code, Some(0));

    let child = folder.spawn("--timeout 50ms --screen graph --lang modal -e a");
    eventually("its end", || has_ended(&child).then_some(()));
    finish(child).assert_fails(1, "cannot write graph: nothing reads it");
}
