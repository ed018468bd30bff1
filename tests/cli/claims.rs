//! These tests check that only one job at a time can use a checkpoint folder, and that the next job clears the
//! unfinished files which a killed one has left there.

use std::collections::BTreeSet;
use std::process::Child;

use crate::harness::{Folder, eventually, finish, signal};
use crate::ranks::{start, with_hosts};

/// It has no end, and its states take little memory.
const NET: &str = "a [a b]/a";
const SITTING: &str = "--free --checkpoint saved --resume saved p.rejoice";
const IN_USE: &str = "is in use by another search";

fn files(folder: &Folder) -> BTreeSet<String> {
    let entries = std::fs::read_dir(folder.path("saved")).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// Freezes a job that has saved, so that it keeps its locks and takes no processor time.
fn freeze_once_saved(folder: &Folder, ranks: &[Child]) {
    eventually("a checkpoint", || folder.path("saved/search.checkpoint").exists().then_some(()));
    ranks.iter().for_each(|rank| signal(rank, "STOP"));
}

fn kill(mut child: Child) {
    child.kill().and(child.wait()).unwrap();
}

#[test]
fn a_second_job_is_refused_until_the_first_is_killed() {
    let folder = Folder::with("p.rejoice", NET);
    let first = [folder.spawn(&format!("explore {SITTING}"))];
    freeze_once_saved(&folder, &first);
    std::fs::create_dir(folder.path("linked")).unwrap();
    std::os::unix::fs::symlink("../saved/search.checkpoint", folder.path("linked/search.checkpoint")).unwrap();
    let before = files(&folder);
    let refused = ["--checkpoint saved", "--resume ./saved/", "--resume saved --checkpoint copy", "--resume linked"]
        .map(|options| folder.run(&format!("explore --free --max-states 9 {options} p.rejoice")));
    let after = files(&folder);
    first.into_iter().for_each(kill);
    refused.iter().for_each(|ran| ran.assert_fails(1, IN_USE));
    assert!(after.is_superset(&before) && !folder.path("copy").exists());

    folder.run(&format!("explore --max-states 9 {SITTING}")).assert_fails(3, "--resume saved");
    assert_eq!(files(&folder), ["search.checkpoint".to_owned()].into());
}

#[test]
#[cfg(feature = "cluster")]
fn any_living_rank_keeps_all_ranks_of_another_job_out() {
    let mut folder = with_hosts(Folder::with("p.rejoice", NET), 2);
    let mut first = Vec::from([0, 1].map(|rank| start(&folder, rank, SITTING)));
    freeze_once_saved(&folder, &first);
    let mut ended = Vec::new();
    for _ in 0..3 {
        folder = with_hosts(folder, 2);
        ended.push([0, 1].map(|rank| start(&folder, rank, &format!("--max-states 9 {SITTING}"))).map(finish));
        if !first.is_empty() {
            kill(first.remove(0));
        }
    }
    ended[..2].iter().flatten().for_each(|ran| ran.assert_fails(1, IN_USE));
    ended[2].iter().for_each(|ran| ran.assert_fails(3, "--max-states"));
    assert_eq!(files(&folder).len(), 3, "{:?}", files(&folder));
}

/// The files are those that a kill leaves on a file system without unnamed files.
#[test]
fn the_next_sitting_clears_unfinished_files_and_no_others() {
    let left =
        [".search.checkpoint.a1B2c3", ".search-00000000000000ab-2.share.Zz09aa", "search-00000000000000ab-1.share"];
    let users = [".search.checkpoint.old", ".notes.a1B2c3", "search-results.share", "search-mine.lock"];
    let folder = Folder::with("p.rejoice", NET);
    folder.run(&format!("explore --max-states 2000 {SITTING}")).assert_fails(3, "--resume saved");
    let folder = left.iter().chain(&users).fold(folder, |folder, name| folder.and(&format!("saved/{name}"), "x"));
    // A full disk cannot take a save, so the room must be made before one.
    folder.run_shell(&format!("ulimit -f 1; exec \"$0\" explore {SITTING}")).assert_fails(1, "cannot write saved");
    assert_eq!(files(&folder), users.iter().chain(&["search.checkpoint"]).map(ToString::to_string).collect());
}
