//! These tests stop a search of `burlap explore` by a limit, a signal or a kill, and check that it resumes from its
//! checkpoint to the same report. They also check that checkpoints of older versions resume, and that damaged ones are
//! refused.

use std::time::Duration;

use crate::harness::{Folder, eventually, finish, project, signal, wait_until_busy};
use crate::ranks::without_stats;

const NET: &str = "a^60 b^60 c^60 x/a x/b x/c y/[a b c^19]";
const FILE: &str = "saved/search.checkpoint";

/// Its states have large lists that change, rules that change, and a long output.
pub fn with_pieces() -> String {
    std::fs::read_to_string(project("tests/fixtures/checkpoints-v3/p.modal")).unwrap()
}

/// A limit on the size of files lets the first checkpoint through, and not the last.
#[test]
fn a_finished_search_is_complete_though_its_last_checkpoint_is_lost() {
    let folder = Folder::with("p.rejoice", "a^30 b^30 c^30 x/a x/b x/c");
    let ran = folder
        .run_shell("ulimit -f 16; exec \"$0\" explore --free --checkpoint saved --checkpoint-interval 1h p.rejoice");
    assert!(ran.output.contains("The search is complete.\n1 outcome: every run"), "{ran:?}");
    ran.assert_fails(1, "cannot write saved");
    let resumed = folder.run("explore --json --free --resume saved p.rejoice");
    assert_eq!(without_stats(&resumed), without_stats(&folder.run("explore --json --free p.rejoice")));
}

/// The space has no end, so every kill meets a search at work, however fast the machine is.
#[test]
fn a_search_killed_again_and_again_resumes_to_the_same_report() {
    let folder = Folder::with("p.rejoice", "a [a b]/a [a c]/a [a d]/a done/[a b^20]");
    let (mut random, size) =
        (fastrand::Rng::with_seed(1), || folder.path(FILE).metadata().map_or(0, |file| file.len()));
    for _ in 0..5 {
        let before = size();
        let mut child =
            folder.spawn("explore --free --checkpoint saved --resume saved --checkpoint-interval 0 p.rejoice");
        eventually("a larger checkpoint", || (size() > before).then_some(()));
        std::thread::sleep(Duration::from_millis(random.u64(..30)));
        child.kill().unwrap();
        assert_eq!(finish(child).code, None);
    }
    let report = |options: &str| folder.run(&format!("explore --json --free --list 5 {options} p.rejoice"));
    let depth = report("--resume saved --max-states 1").json()["stats"]["depth"].as_u64().unwrap() + 25;
    assert_eq!(
        without_stats(&report(&format!("--max-depth {depth} --resume saved"))),
        without_stats(&report(&format!("--max-depth {depth}")))
    );
}

#[test]
fn a_search_goes_on_from_every_kind_of_limit() {
    let collatz = std::fs::read_to_string(project("corpus/modal/arithmetic/collatz.modal")).unwrap();
    for (name, text, options) in [
        ("p.modal", &*collatz, "--analyze"),
        ("p.rejoice", "a^25 b^25 c^25 x/a x/b x/c y/[a b c^9]", "--free --find x^70"),
    ] {
        let folder = Folder::with(name, text);
        let explore = |more: &str| folder.run(&format!("explore --json {options} {more} {name}"));
        assert_eq!(explore("--checkpoint saved --max-states 7").code, Some(3));
        for limit in ["--max-depth 9", "--max-steps 10", "--max-states 1000"] {
            assert_eq!(
                without_stats(&explore(&format!("--resume saved {limit}"))),
                without_stats(&explore(limit)),
                "{limit}"
            );
        }
        assert_eq!(explore("--resume saved --timeout 0").code, Some(3));
        for _ in 0..2 {
            assert_eq!(without_stats(&explore("--resume saved")), without_stats(&explore("")));
        }
    }
}

#[test]
fn ctrl_c_saves_the_search() {
    let folder = Folder::with("p.rejoice", "a [a b]/a [a c]/a [a d]/a");
    let child = folder.spawn("explore --json --free --checkpoint saved p.rejoice");
    wait_until_busy(&child);
    signal(&child, "INT");
    let stopped = finish(child);
    let resumed = folder.run("explore --json --free --resume saved --max-states 1 p.rejoice");
    assert!(stopped.code == Some(130) && stopped.json()["states"].as_u64() > Some(1000), "{stopped:?}");
    assert_eq!(resumed.json()["states"], stopped.json()["states"]);
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_left_alone() {
    let mut folder = Folder::with("p.rejoice", NET).and("q.rejoice", "a");
    folder.run("explore --free --checkpoint saved --max-states 50 p.rejoice").assert_fails(3, "--resume saved");
    let whole = std::fs::read(folder.path(FILE)).unwrap();
    let flipped = |index: usize| [&whole[..index], &[whole[index] ^ 4], &whole[index + 1..]].concat();
    let damaged = (0..whole.len())
        .step_by(19)
        .chain([whole.len() - 1])
        .flat_map(|index| [flipped(index), whole[..index].to_vec()]);
    let foreign = [
        ("--free --resume saved q.rejoice", "another program"),
        ("--resume saved p.rejoice", "another --free"),
        ("--free --find x --resume saved p.rejoice", "another --find"),
        ("--free --checkpoint saved p.rejoice", "there already"),
    ];
    let damaged = damaged
        .chain([[&whole[..], b"\n"].concat()])
        .map(|bytes| (bytes, ("--free --resume saved p.rejoice", "damaged")));
    for (bytes, (options, cause)) in damaged.chain(foreign.map(|case| (whole.clone(), case))) {
        folder = folder.and(FILE, &bytes);
        let ran = folder.run(&format!("explore {options}"));
        ran.assert_fails(1, cause);
        assert!(
            ran.errors.contains(FILE) && ran.output.is_empty() && std::fs::read(folder.path(FILE)).unwrap() == bytes
        );
    }
    folder.run("explore --resume nowhere q.rejoice").assert_fails(1, "cannot resume from nowhere");
    folder.run("explore --checkpoint q.rejoice/c q.rejoice").assert_fails(1, "cannot write q.rejoice/c");
}

/// If this fails, the bytes of a state or their hash have changed: that needs a new version, and a migration.
#[test]
fn checkpoints_of_every_version_resume() {
    for (version, saved, options) in [
        (1, "modal", "--analyze p.modal"),
        (1, "choices", "--analyze p.rejoice"),
        (1, "net", "--analyze --free net.rejoice"),
        (1, "caternary", "--analyze --rules p.rules p.caternary"),
        (2, "net", "--analyze --free net.rejoice"),
        (2, "reduced", "--reduce --free net.rejoice"),
        (3, "modal", "--analyze p.modal"),
        (3, "shares", "p.modal"),
        (3, "reduced", "--reduce swaps.modal"),
    ] {
        let folder = Folder::new();
        let explore = |more: &str| {
            let mut command = folder.command(&format!("explore --json {options} {more}"));
            command
                .args((!more.is_empty()).then(|| folder.path("copy")))
                .current_dir(project(&format!("tests/fixtures/checkpoints-v{version}")));
            let mut report = without_stats(&finish(command.spawn().unwrap()));
            // These versions chose otherwise between equally short paths, and some have other bytes for a state.
            if version < 3 {
                report["moves"].take();
                report["paths"] =
                    report["paths"].as_array().unwrap().iter().map(|path| path.as_array().unwrap().len()).collect();
                report["fork"].take();
                for outcome in report["outcomes"].as_array_mut().unwrap() {
                    outcome["probability"] = format!("{:.9}", outcome["probability"].as_f64().unwrap_or(0.0)).into();
                }
            }
            report
        };
        let unbroken = explore("");
        assert!(unbroken["complete"] == true && unbroken["states"].as_u64() > Some(30), "{unbroken}");
        assert_eq!(explore(&format!("--resume {saved} --checkpoint")), unbroken);
    }
}

#[test]
fn a_finished_search_keeps_its_depth_under_a_lower_limit() {
    let folder = Folder::with("p.modal", "<> a x <> a b <> b c <> c d a");
    assert_eq!(folder.run("explore --json --free --checkpoint saved p.modal").json()["stats"]["depth"], 3);
    for option in ["--first", "--max-states 2"] {
        let report = folder.run(&format!("explore --json --free --resume saved {option} p.modal")).json();
        assert!(report["states"] == 5 && report["stats"]["depth"] == 3, "{report}");
    }
    folder.run("explore --checkpoint p.modal p.modal").assert_fails(1, "p.modal is a file");
}
