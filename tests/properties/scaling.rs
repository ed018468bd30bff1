//! These tests check that the work of `decide`, the explorer's verdict on whether the order of moves matters, grows
//! about linearly with the program. They count the work and do not time it, so the machine's speed does not matter.
//!
//! The explorer sees a program as a [`Space`] of states. A [`Walker`] lists the moves from a state, and can also make a
//! *plain run* from there, which always takes the first move. The tests wrap a real space in one that counts both.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use burlap_engine::base::{Guard, Source, Stop};
use burlap_engine::explore::{
    Label, Moves, PathExtent, Pieces, Question, Reduction, Request, Shown, Space, Verdict, Walker, explore,
};
use burlap_engine::machine::{Context, Strategy};
use burlap_frontends::explore::{Explorable, SpaceOptions};
use burlap_frontends::modal::Modal;
use burlap_frontends::rejoice::Rejoice;

/// This space passes everything on to `space`, and counts the moves that its walkers offer and the plain runs that they
/// start.
struct Counted {
    space: Box<dyn Space>,
    moves: AtomicU64,
    plain_runs: AtomicU64,
}

/// This walker passes everything on to a real walker, and counts the plain runs.
struct CountingWalker<'a>(Box<dyn Walker + 'a>, &'a Counted);

/// This receiver of moves passes each move on to the real receiver, and counts it.
struct CountingMoves<'a>(&'a mut dyn Moves, &'a Counted);

impl Space for Counted {
    fn start(&self) -> &[u8] {
        self.space.start()
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        Box::new(CountingWalker(self.space.walker(guard), self))
    }

    fn reduced_walker(&self, guard: &Arc<Guard>, reduction: Reduction) -> Box<dyn Walker + '_> {
        Box::new(CountingWalker(self.space.reduced_walker(guard, reduction), self))
    }

    fn pieces(&self) -> Option<&Pieces> {
        self.space.pieces()
    }
}

impl Walker for CountingWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        self.0.expand(state, &mut CountingMoves(moves, self.1))
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        self.0.is_goal(state)
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        self.0.show(state, limit)
    }

    fn finish(&mut self, state: &[u8], most: Option<u64>, guard: &Guard) -> Result<Option<(Shown, u64)>, Stop> {
        self.1.plain_runs.fetch_add(1, Relaxed);
        self.0.finish(state, most, guard)
    }

    fn has_fast_finish(&self) -> bool {
        self.0.has_fast_finish()
    }

    fn take_effort(&mut self) -> u64 {
        self.0.take_effort()
    }
}

impl Moves for CountingMoves<'_> {
    fn wants(&mut self, weight: f64, label: &dyn Fn(usize) -> Label) -> bool {
        self.1.moves.fetch_add(1, Relaxed);
        self.0.wants(weight, label)
    }

    fn lead_to(&mut self, state: &[u8]) {
        self.0.lead_to(state);
    }
}

/// Decides the program `text`, which must have at most one outcome. Returns the number of moves that were offered, and
/// the number of plain runs that were started.
fn work_of_deciding(frontend: &dyn Explorable, text: &str) -> (u64, u64) {
    let (context, options) = (Context::default(), SpaceOptions { free: true, ..SpaceOptions::default() });
    let space = frontend.space(&Source::new("", text), &options, &Strategy::default(), &context).unwrap();
    let counted = Counted { space, moves: AtomicU64::new(0), plain_runs: AtomicU64::new(0) };
    let question = Question::Decision { obstacle: String::new(), extent: PathExtent::ChosenMoves };
    let found = explore(&counted, &Request { question, threads: 1, ..Request::default() }, &context.guard, &|_| {});
    assert_eq!(found.decision().unwrap().verdict, Verdict::AtMostOneOutcome);
    (counted.moves.into_inner(), counted.plain_runs.into_inner())
}

/// A token goes from a hub to any of many rays and back, so one state has thousands of moves. The random runs of
/// `decide` must get a fixed budget for each state of the search, however many moves a state has.
#[test]
fn deciding_a_star_of_transitions_takes_about_linear_work() {
    for (rays, way_out) in [(750, ""), (3000, ""), (3000, "end/hub")] {
        let star = String::from_iter((0..rays).map(|ray| format!("p{ray}/hub hub/p{ray}\n")));
        let (moves, plain_runs) = work_of_deciding(&Rejoice::default(), &format!("hub {star} {way_out}"));
        assert_eq!(plain_runs, 0, "a walker's own plain run would not be counted");
        assert!(moves < 2000 * rays, "{moves} moves for {rays} rays");
    }
}

/// Each plain run loads all the rules, so the number of plain runs must not grow with the number of rules.
#[test]
fn deciding_a_chain_of_rules_takes_about_linear_work() {
    for beside in ["", "(f0 b)"] {
        let [(small, _), (large, plain_runs)] = [750, 3000].map(|length| {
            let chain = String::from_iter((0..length).map(|at| format!("<> ((f{at} ?x)) ((f{} ?x))\n", at + 1)));
            work_of_deciding(&Modal::default(), &format!("{chain} (f0 a) {beside}"))
        });
        assert!(large < 8 * small && plain_runs < 16, "{small} and {large} moves, {plain_runs} plain runs");
    }
}
