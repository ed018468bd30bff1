//! These tests spread one search over several processes, called *ranks*, which talk over the loopback interface. The
//! ranks must give the report of a single process, and must stop cleanly when one of them is missing, lost or
//! interrupted.

use std::net::{TcpListener, TcpStream};
use std::process::Child;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use serde_json::Value;

use crate::harness::{Folder, Ran, eventually, finish, has_ended, is_busy, project, signal};

/// Below the range that the system hands out by itself, so that nothing takes one before its rank does.
pub fn free_port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let ports =
        std::iter::repeat_with(|| 10_000 + (std::process::id() % 200) as u16 * 100 + NEXT.fetch_add(1, Relaxed));
    ports.take(1000).find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

pub fn with_hosts(folder: Folder, ranks: usize) -> Folder {
    folder.and("hosts", (0..ranks).map(|_| format!("127.0.0.1:{}\n", free_port())).collect::<String>())
}

pub fn start(folder: &Folder, rank: usize, options: &str) -> Child {
    folder.spawn(&format!("explore --hosts hosts --rank {rank} {options}"))
}

/// Starts a search that has no end, and waits until each rank is at work or has given up.
fn endless(ranks: usize, patience: u32) -> (Folder, Vec<Child>) {
    let folder = with_hosts(Folder::with("p.rejoice", "a [a b]/a [a c]/a [a d]/a done/[a b^2]"), ranks);
    let options = format!("--free --rank-timeout {patience} --timeout 100s p.rejoice");
    let children: Vec<_> = (0..ranks).map(|rank| start(&folder, rank, &options)).collect();
    eventually("work", || children.iter().all(|child| is_busy(child) || has_ended(child)).then_some(()));
    (folder, children)
}

/// For a test of a limit on time, which the start of the ranks must fit into. An attempt gets that limit in seconds. It
/// fails with what it saw if a slow machine could explain that, and is then repeated with twice as long.
fn with_enough_time(attempt: impl Fn(u32) -> Result<(), Vec<Ran>>) {
    let mut seen = Vec::new();
    for seconds in [1, 2, 4, 8] {
        match attempt(seconds) {
            Ok(()) => return,
            Err(ended) => seen = ended,
        }
    }
    panic!("no time was enough: {seen:?}");
}

fn one_endless_move() -> Folder {
    with_hosts(Folder::with("p.rejoice", "[A B] @A [A a] @B"), 2)
}

/// Waits for the ranks of [`one_endless_move`]. They must stop at a time limit, and only after one of them was at work.
fn time_out_within_the_move(children: [Child; 2]) -> Result<(), Vec<Ran>> {
    eventually("the end of a rank", || children.iter().any(has_ended).then_some(()));
    eventually("the end of the other", || children.iter().all(has_ended).then_some(()));
    let was_at_work = children.iter().any(is_busy);
    let ended = children.map(finish);
    let timed_out = |ran: &Ran| ran.code == Some(3) && ran.errors.contains("raise it with --timeout");
    if was_at_work && ended.iter().all(timed_out) { Ok(()) } else { Err(ended.into()) }
}

pub fn without_stats(ran: &Ran) -> Value {
    let mut report = ran.json();
    report["stats"].take();
    report
}

#[test]
fn ranks_give_the_report_of_one_machine() {
    let corpus = |path| std::fs::read_to_string(project("corpus").join(path)).unwrap();
    let net = "a^25 b^25 c^25 x/a x/b x/c y/[a b c^9]".to_owned();
    for (name, text, options) in [
        ("p.modal", corpus("modal/exploration/race.modal"), ""),
        ("p.modal", corpus("modal/arithmetic/collatz.modal"), ""),
        ("p.modal", corpus("modal/puzzles/river-crossing.modal"), "--free --find across"),
        ("p.modal", "<> a b <> (b b) (read x) <> (read ?~) ?~ a a".to_owned(), ""),
        ("p.modal", crate::checkpoints::with_pieces(), ""),
        ("p.modal", crate::checkpoints::with_pieces(), "--reduce"),
        ("p.rejoice", corpus("rejoice/random/polya-urn.rejoice"), ""),
        ("p.rejoice", corpus("rejoice/random/dice.rejoice"), "--max-states 3000"),
        ("p.rejoice", net.clone(), "--free"),
        ("p.rejoice", net.clone(), "--free --find y^2"),
        ("p.rejoice", net.clone(), "--free --reduce"),
        ("p.rejoice", net.clone(), "--free --first"),
        ("p.rejoice", net.clone(), "--free --list 1"),
        ("p.pnml", Folder::with("n.rejoice", &net).run("convert --to pnml n.rejoice").output, ""),
        ("p.rejoice", net, "--free --max-depth 47"),
    ] {
        let mut folder = Folder::with(name, text);
        for (ranks, format) in [(2, ""), (3, "--json")] {
            folder = with_hosts(folder, ranks);
            let options = format!("{format} {options} {name}");
            let alone = folder.run(&format!("explore {options}"));
            let children: Vec<_> =
                (0..ranks).rev().map(|rank| start(&folder, rank, &format!("-j {} {options}", rank + 1))).collect();
            let mut ended: Vec<_> = children.into_iter().map(finish).collect();
            let first = ended.pop().unwrap();
            match format {
                "" => assert_eq!((&first.output, &first.errors), (&alone.output, &alone.errors)),
                _ => assert_eq!(without_stats(&first), without_stats(&alone), "{options}"),
            }
            assert!(
                first.code == alone.code && ended.iter().all(|ran| ran.code == alone.code && ran.output.is_empty()),
                "{ended:?}"
            );
        }
    }
}

#[test]
fn every_thread_of_many_holds_states() {
    let (folder, options) =
        (with_hosts(Folder::with("p.rejoice", "a^30 b^30 c^30 x/a x/b x/c"), 4), "--json --free p.rejoice");
    let [first, ..] =
        [0, 1, 2, 3].map(|rank| start(&folder, rank, &format!("-j {} {options}", [24, 24, 24, 40][rank]))).map(finish);
    assert_eq!(without_stats(&first), without_stats(&folder.run(&format!("explore {options}"))));
    let shards: Vec<Vec<u64>> = serde_json::from_value(first.json()["stats"]["states_by_shard"].take()).unwrap();
    assert!(shards.iter().map(Vec::len).eq([64, 64, 64, 80]) && !shards.concat().contains(&0), "{shards:?}");
}

#[test]
fn a_narrow_level_costs_one_exchange() {
    let folder = with_hosts(Folder::with("p.rejoice", "n^3000 x/n"), 2);
    let [first, _] = [0, 1].map(|rank| start(&folder, rank, "--json --free p.rejoice")).map(finish);
    assert!((3000..3010).contains(&first.json()["stats"]["exchanges"].as_u64().unwrap()), "{}", first.json()["stats"]);
}

#[test]
fn a_missing_rank_is_named() {
    with_enough_time(|seconds| {
        let folder = with_hosts(Folder::with("p.modal", "a"), 3);
        let ended = [0, 2].map(|rank| start(&folder, rank, &format!("--rank-timeout {seconds} p.modal"))).map(finish);
        for ran in &ended {
            ran.assert_fails(1, "rank 1 (127.0.0.1:");
            assert_eq!(ran.output, "");
        }
        let names_one_rank = |ran: &Ran| ran.errors.matches("(127.0.0.1:").count() == 1;
        if ended.iter().all(names_one_rank) { Ok(()) } else { Err(ended.into()) }
    });
}

#[test]
fn a_rank_with_other_inputs_stops_them_all() {
    for (odd, cause) in [
        ("q.modal", "another program"),
        ("--free p.modal", "another --free"),
        ("--max-depth 9 p.modal", "another --max-depth"),
    ] {
        let folder = with_hosts(Folder::with("p.modal", "a").and("q.modal", "(b"), 3);
        let children = [(0, "p.modal"), (1, odd), (2, "p.modal")].map(|(rank, options)| start(&folder, rank, options));
        children.map(finish).iter().for_each(|ran| ran.assert_fails(1, cause));
    }
}

#[test]
fn a_lost_rank_stops_the_others() {
    let lose = |victim: usize, name: &str, patience: u32, cause: &str| {
        let (_folder, mut children) = endless(3, patience);
        let had_given_up = children.iter().any(has_ended);
        let mut lost = children.remove(victim);
        signal(&lost, name);
        let ended: Vec<_> = children.into_iter().map(finish).collect();
        lost.kill().and(lost.wait()).unwrap();
        let names_it = |ran: &Ran| ran.errors.contains(&format!("rank {victim} (")) && ran.errors.contains(cause);
        let is_abandoned = |ran: &Ran| ran.code == Some(1) && ran.output.is_empty() && ran.errors.contains("abandoned");
        if !had_given_up && ended.iter().any(names_it) && ended.iter().all(is_abandoned) { Ok(()) } else { Err(ended) }
    };
    lose(1, "KILL", 3600, "has gone").unwrap();
    lose(0, "KILL", 3600, "has gone").unwrap();
    with_enough_time(|seconds| lose(2, "STOP", seconds, &format!("has been silent for {seconds}s")));
}

#[test]
fn ctrl_c_on_any_rank_keeps_the_findings() {
    let (_folder, children) = endless(2, 3600);
    signal(&children[1], "INT");
    let ended: Vec<_> = children.into_iter().map(finish).collect();
    assert!(ended.iter().all(|ran| ran.code == Some(130)), "{ended:?}");
    assert!(ended[0].output.contains("is incomplete") && ended[0].output.contains(" done"), "{ended:?}");
}

/// One rank works on a single move for longer than the other would bear silence.
#[test]
fn a_busy_rank_is_not_taken_for_lost() {
    with_enough_time(|seconds| {
        let folder = one_endless_move();
        let options =
            |rank| format!("--no-accel --timeout {} --rank-timeout {} p.rejoice", 3 * seconds, [seconds, 3600][rank]);
        time_out_within_the_move([0, 1].map(|rank| start(&folder, rank, &options(rank))))
    });
}

#[test]
fn a_limit_or_a_signal_on_one_rank_stops_another_in_an_endless_move() {
    for limited in [0, 1] {
        with_enough_time(|seconds| {
            let folder = one_endless_move();
            let limit = |rank| if rank == limited { "--timeout" } else { "--rank-timeout" };
            let options = |rank| format!("--no-accel {} {seconds} p.rejoice", limit(rank));
            time_out_within_the_move([0, 1].map(|rank| start(&folder, rank, &options(rank))))
        });
    }
    let folder = one_endless_move();
    let children = [0, 1].map(|rank| start(&folder, rank, "--no-accel p.rejoice"));
    signal(&children[1 - eventually("work", || children.iter().position(is_busy))], "TERM");
    assert_eq!(children.map(|child| finish(child).code), [Some(130); 2]);
}

#[test]
fn a_rank_in_an_endless_move_still_notices_a_loss() {
    let folder = one_endless_move();
    let mut children = Vec::from([0, 1].map(|rank| start(&folder, rank, "--no-accel p.rejoice")));
    let busy = children.remove(eventually("work", || children.iter().position(is_busy)));
    children[0].kill().and(children[0].wait()).unwrap();
    finish(busy).assert_fails(1, "has gone");
}

#[test]
fn a_rank_listens_on_its_own_address_only_and_ignores_strangers() {
    let (port, folder) = (free_port(), Folder::with("p.modal", "a"));
    let folder =
        folder.and("hosts", format!("# Two ranks.\r\n127.0.0.1:{port}\r\n\r\n 127.0.0.1:{} # second", free_port()));
    let first = start(&folder, 0, "p.modal");
    let _silent = eventually("the listener", || TcpStream::connect(("127.0.0.1", port)).ok());
    std::io::Write::write_all(&mut TcpStream::connect(("127.0.0.1", port)).unwrap(), b"these are no words of a rank")
        .unwrap();
    assert!(TcpListener::bind(("127.0.0.2", port)).is_ok());
    assert_eq!((finish(start(&folder, 1, "p.modal")).code, finish(first).code), (Some(0), Some(0)));
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let folder = Folder::with("p.modal", "a").and("hosts", "127.0.0.1:1");
    for option in ["--analyze", "--samples 3", "--dot g", "--html g", "--allow-import"] {
        folder
            .run(&format!("explore --hosts hosts --rank 0 {option} p.modal"))
            .assert_fails(2, option.split(' ').next().unwrap());
    }
    folder.run("explore --hosts hosts --rank 1 p.modal").assert_fails(1, "no --rank 1");
    for (hosts, cause) in [
        ("\n127.0.0.1", "hosts:2:1"),
        ("0.0.0.0:9", "the rank's own"),
        ("127.0.0.1:9\n127.0.0.1:9", "earlier rank"),
        ("", "for each rank"),
    ] {
        Folder::with("p.modal", "a")
            .and("hosts", hosts)
            .run("explore --hosts hosts --rank 0 p.modal")
            .assert_fails(1, cause);
    }
}
