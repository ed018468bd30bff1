//! A net's statistics without listing its states: several orders of levels race to saturate a decision diagram.
//!
//! The order decides only the time. Every figure is exact, whichever wins.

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

/// Each recipe runs both ways up.
const RACERS: usize = 2 * RECIPES.len();
const SHARE: Duration = Duration::from_millis(30);
/// A count that is over by then shows no progress.
const QUIET: Duration = Duration::from_millis(500);
/// The operations on a diagram go down one call or two for each level, so a racer's stack is made to fit the net.
const STACK_PER_LEVEL: usize = 4 << 10;

struct Race<'a> {
    structure: &'a Structure,
    goal: Option<&'a [PlaceEffect]>,
    orders: Orders<'a>,
    tried: Mutex<FxHashSet<LevelOrder>>,
    turns: Turns,
    guard: &'a Arc<Guard>,
    progress: &'a (dyn Fn(u64) + Sync),
}

/// `progress` hears how many nodes one of the diagrams has.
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
    let (orders, tried, turns) = (Orders::new(&structure), Mutex::default(), Turns::new(RACERS, threads));
    let own = Race { structure: &structure, goal: tests.as_deref(), orders, tried, turns, guard, progress }.run()?;
    let constants = || structure.constants(net).map(|(_, tokens)| tokens);
    let most_in_a_place = constants().fold(own.most_in_a_place, u64::max);
    guard.check_digits(&most_in_a_place.into())?;
    Ok(Statistics {
        most_in_a_place,
        most_in_a_state: constants().map(UBig::from).sum::<UBig>() + &own.most_in_a_state,
        reachable: goal.map(|_| own.reachable == Some(true)),
        ..own
    })
}

impl Race<'_> {
    fn run(&self) -> Result<Statistics, Stop> {
        let stack = (1 << 20) + STACK_PER_LEVEL * self.structure.places.len();
        let ends: Vec<_> = std::thread::scope(|scope| {
            let start = |racer| {
                let run = move || {
                    let end = self.turns.wait(racer).then(|| self.race(racer)).flatten();
                    self.turns.leave(racer);
                    end
                };
                std::thread::Builder::new()
                    .stack_size(stack)
                    .spawn_scoped(scope, run)
                    .inspect_err(|_| self.turns.leave(racer))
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

    /// None if it gave way to others.
    fn race(&self, racer: usize) -> Option<Result<Statistics, Stop>> {
        if let Err(stop) = self.guard.check() {
            return Some(Err(stop));
        }
        let recipe = racer % RECIPES.len();
        let (order, turn) = (self.orders.get(recipe, racer >= RECIPES.len()), SHARE * RECIPES[recipe].2);
        self.tried.lock().unwrap_or_else(PoisonError::into_inner).insert(order.clone()).then_some(())?;
        let (guard, mut memory) = (self.guard, Reservation::new(self.guard));
        let (mut since, mut gives_way) = (Instant::now(), false);
        let mut pulse = |nodes: usize, bytes| {
            memory.set(bytes);
            // Near the limit the largest goes, before all of them fail.
            gives_way = guard.free_memory() < guard.limits().memory / 3 && self.turns.leave_if_largest(racer, bytes);
            if !gives_way && since.elapsed() >= turn {
                (guard.elapsed() >= QUIET).then(|| (self.progress)(nodes as u64));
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
        (!gives_way).then(|| end.map_err(|stop| *stop))
    }
}
