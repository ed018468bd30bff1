//! Counting a net's reachable markings, moves and deadlocks without listing them.
//!
//! The set of markings is kept as a decision diagram with one *level* for each place (`diagram.rs`), is built by
//! saturation (`saturation.rs`), and is then measured (`statistics.rs`). The size of the diagram depends greatly on the
//! order of the levels, and no good order can be told in advance. So several threads, the *racers*, each try another
//! order (`orders.rs`) and take turns on the cores (`turns.rs`). The first to finish its diagram gives the statistics.
//!
//! The order decides only the time. Every number is exact, whichever racer wins.

mod chains;
mod diagram;
mod flows;
mod hypergraph;
mod orders;
mod saturation;
mod statistics;
mod turns;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use dashu_int::UBig;
use rustc_hash::FxHashSet;

use self::diagram::Diagram;
use self::hypergraph::LevelOrder;
use self::orders::{Orders, RECIPES};
use self::turns::Turns;
use super::model::{Goal, Net};
use super::probe::Probe;
use super::structure::{PlaceEffect, Structure};
use crate::base::{Guard, Limit, Reservation, Stop, abridge, no_thread};

pub use self::statistics::Statistics;

/// Each recipe for an order has two racers: one for the order, and one for its reverse.
const RACERS: usize = 2 * RECIPES.len();
/// A racer's turn on a core lasts this long for each share that its recipe has.
const SHARE: Duration = Duration::from_millis(30);
/// No progress is reported before this time, so that a quick count prints none.
const QUIET: Duration = Duration::from_millis(500);
/// The operations on a diagram go down one call or two for each level, so a racer's stack is made to fit the net.
const STACK_PER_LEVEL: usize = 4 << 10;

/// What the racers share.
struct Race<'a> {
    structure: &'a Structure,
    /// The tests that a goal must pass. This is `None` if there is no goal, or if it plainly cannot be reached.
    goal: Option<&'a [PlaceEffect]>,
    orders: Orders<'a>,
    /// The orders that racers have taken. A racer whose recipe gives one of them again drops out.
    tried: Mutex<FxHashSet<LevelOrder>>,
    turns: Turns,
    guard: &'a Arc<Guard>,
    progress: &'a (dyn Fn(u64) + Sync),
}

/// Computes the statistics of a net, with at most `threads` racers at work at a time. Fails if a limit is reached, or
/// if the net is seen to be unbounded. Now and then `progress` is told how many nodes one of the diagrams has.
pub fn count(
    net: &Net,
    goal: Option<&Goal>,
    threads: usize,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Statistics, Stop> {
    let structure = Structure::of(net);
    if let Some(place) = Probe::of(&structure).unbounded {
        return Err(Limit::Unbounded(abridge(&net.places[structure.places[place]].name)).into());
    }
    let tests = goal.and_then(|goal| structure.tests_for(goal, net));
    let race = Race {
        structure: &structure,
        goal: tests.as_deref(),
        orders: Orders::new(&structure),
        tried: Mutex::default(),
        turns: Turns::new(RACERS, threads),
        guard,
        progress,
    };
    // The diagram has only the places that change, so the tokens of the others are added afterwards.
    let varying = race.run()?;
    let constants = || structure.constants(net).map(|(_, tokens)| tokens);
    let most_in_a_place = constants().fold(varying.most_in_a_place, u64::max);
    guard.check_digits(&most_in_a_place.into())?;
    Ok(Statistics {
        most_in_a_place,
        most_in_a_state: constants().map(UBig::from).sum::<UBig>() + &varying.most_in_a_state,
        reachable: goal.map(|_| varying.reachable == Some(true)),
        ..varying
    })
}

impl Race<'_> {
    /// Runs every racer on a thread of its own. Returns the winner's statistics, or else the first error.
    fn run(&self) -> Result<Statistics, Stop> {
        let stack = (1 << 20) + STACK_PER_LEVEL * self.structure.places.len();
        let ends: Vec<_> = std::thread::scope(|scope| {
            let start = |racer| {
                let run = move || {
                    let end = if self.turns.wait(racer) { self.race(racer) } else { None };
                    self.turns.leave(racer);
                    end
                };
                let thread = std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, run);
                if thread.is_err() {
                    self.turns.leave(racer);
                }
                thread
            };
            let racers = Vec::from_iter((0..RACERS).map(start)).into_iter();
            racers
                .filter_map(|racer| match racer {
                    Ok(racer) => racer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                    Err(error) => Some(Err(no_thread(error))),
                })
                .collect()
        });
        ends.into_iter().min_by_key(Result::is_err).unwrap_or_else(|| Err(self.guard.out_of_memory()))
    }

    /// Builds and measures the diagram for one racer's order. Returns `None` if the racer drops out: another has the
    /// same order, or has won, or needs the memory.
    fn race(&self, racer: usize) -> Option<Result<Statistics, Stop>> {
        if let Err(stop) = self.guard.check() {
            return Some(Err(stop));
        }
        let recipe = racer % RECIPES.len();
        let order = self.orders.get(recipe, racer >= RECIPES.len());
        let turn = SHARE * RECIPES[recipe].shares;
        let is_new = self.tried.lock().unwrap_or_else(PoisonError::into_inner).insert(order.clone());
        if !is_new {
            return None;
        }
        let guard = self.guard;
        let mut memory = Reservation::new(guard);
        let mut since = Instant::now();
        let mut gives_way = false;
        // The diagram calls this between slices of its work. It is where a racer waits for its next turn.
        let mut pulse = |nodes: usize, bytes| {
            memory.set(bytes);
            // Near the limit on memory the racer with the largest diagram drops out, before all of them fail.
            gives_way = guard.free_memory() < guard.limits().memory / 3 && self.turns.leave_if_largest(racer, bytes);
            if !gives_way && since.elapsed() >= turn {
                if guard.elapsed() >= QUIET {
                    (self.progress)(nodes as u64);
                }
                self.turns.pass(racer, bytes);
                gives_way = !self.turns.wait(racer);
                since = Instant::now();
            }
            gives_way = gives_way || !self.turns.wait(racer);
            if gives_way { Err(Stop::Interrupted) } else { guard.check() }
        };
        let mut diagram = Diagram::new(&mut pulse);
        let end = match saturation::reachable(self.structure, &order, &mut diagram) {
            Ok(_) if !self.turns.win(racer) => return None,
            Ok(root) => statistics::statistics(self.structure, &order, self.goal, &mut diagram, root),
            Err(stop) => Err(stop),
        };
        if gives_way { None } else { Some(end.map_err(|stop| *stop)) }
    }
}
