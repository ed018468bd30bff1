//! These tests cover the checkpoints of a search that is spread over several processes, called *ranks*. Each rank saves
//! its own *share* of the states. A checkpoint counts only when every share is saved, and can be resumed on any number
//! of ranks.

use crate::harness::{Folder, Ran, eventually, finish, has_ended};
use crate::ranks::{start, with_hosts, without_stats};

/// It has no end, and outcomes at every depth.
const NET: &str = "a [a b]/a [a c]/a done/[a b^2]";

fn on_ranks(folder: Folder, ranks: usize, options: &str) -> (Folder, Ran) {
    let folder = with_hosts(folder, ranks);
    let ended =
        Vec::from_iter(Vec::from_iter((0..ranks).map(|rank| start(&folder, rank, options))).into_iter().map(finish));
    assert!(ended.iter().all(|ran| ran.code == ended[0].code), "{ended:?}");
    (folder, ended.into_iter().next().unwrap())
}

fn shares(folder: &Folder) -> usize {
    let files = std::fs::read_dir(folder.path("saved")).into_iter().flatten().flatten();
    files.filter(|file| file.path().extension().is_some_and(|extension| extension == "share")).count()
}

/// Kills a search on three ranks once it has a checkpoint: as soon as a later save is seen, or else at once.
fn killed_search(aims_at_a_save: bool, random: &mut fastrand::Rng) -> Folder {
    let folder = with_hosts(Folder::with("p.rejoice", NET), 3);
    let options = "--free --checkpoint saved --checkpoint-interval 0 --max-depth 200 p.rejoice";
    let mut children = Vec::from_iter((0..3).map(|rank| start(&folder, rank, options)));
    eventually("a checkpoint", || folder.path("saved/search.checkpoint").exists().then_some(()));
    while aims_at_a_save && !is_within_a_save(&folder) && !children.iter().any(has_ended) {
        std::thread::yield_now();
    }
    random.shuffle(&mut children);
    children.iter_mut().for_each(|child| child.kill().unwrap());
    children.into_iter().for_each(|child| drop(finish(child)));
    folder
}

/// Only during a save are there more shares than ranks.
fn is_within_a_save(folder: &Folder) -> bool {
    shares(folder) > 3
}

#[test]
fn three_ranks_that_are_killed_resume_on_two() {
    const KILLS: usize = 5;
    let random = &mut fastrand::Rng::with_seed(1);
    let report = "--json --free --list 5 --max-depth 200 p.rejoice";
    let unbroken = without_stats(&Folder::with("p.rejoice", NET).run(&format!("explore {report}")));
    // A kill can come too late for the save that it aimed at, so what it left decides whether it counts.
    let aimed = (0..500).map(|_| killed_search(true, random));
    let mut killed = Vec::from_iter(aimed.filter(is_within_a_save).take(KILLS));
    assert_eq!(killed.len(), KILLS, "too few kills met a save");
    killed.extend((0..KILLS).map(|_| killed_search(false, random)));
    for folder in killed {
        let (folder, resumed) = on_ranks(folder, 2, &format!("--resume saved {report}"));
        assert_eq!((&without_stats(&resumed), shares(&folder)), (&unbroken, 2));
    }
}

#[test]
fn a_search_moves_between_any_numbers_of_ranks() {
    let mut folder = Folder::with("p.modal", crate::checkpoints::with_pieces());
    folder.run("explore --checkpoint saved --max-states 20 p.modal").assert_fails(3, "--resume saved");
    for (ranks, states) in [(3, 60), (3, 120), (2, 200), (4, 300)] {
        let ran;
        let options = format!("--json --max-states {states} p.modal");
        (folder, ran) = on_ranks(folder, ranks, &format!("--resume saved {options}"));
        assert_eq!(without_stats(&ran), without_stats(&folder.run(&format!("explore {options}"))));
    }
    let resumed = folder.run("explore --json --resume saved p.modal");
    assert_eq!((without_stats(&resumed), shares(&folder)), (without_stats(&folder.run("explore --json p.modal")), 0));
}

/// A limit on the size of its files stands in for one rank's full disk.
#[test]
fn a_checkpoint_counts_only_when_every_rank_has_saved() {
    let (folder, _) = on_ranks(Folder::with("p.rejoice", NET), 2, "--free --checkpoint saved --max-depth 9 p.rejoice");
    let (folder, options) = (with_hosts(folder, 2), "--json --free --max-depth 300 p.rejoice");
    let script = format!("ulimit -f 16; exec \"$0\" explore --hosts hosts --rank 1 --resume saved {options}");
    let [first, second] =
        [start(&folder, 0, &format!("--resume saved {options}")), folder.shell(&script).spawn().unwrap()].map(finish);
    second.assert_fails(1, "cannot write saved");
    assert_eq!((first.code, shares(&folder)), (Some(1), 2));
    let resumed = folder.run(&format!("explore --resume saved {options}"));
    assert_eq!(without_stats(&resumed), without_stats(&folder.run(&format!("explore {options}"))));
}
