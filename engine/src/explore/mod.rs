//! One breadth-first search for every language, over a [`Space`] of states and moves.
//!
//! A state is its canonical bytes: compact, compared exactly, and the same in every process.

mod analysis;
pub mod bytes;
mod checkpoint;
mod cluster;
pub(crate) mod codec;
mod findings;
mod graph;
mod hosts;
mod identity;
mod outcomes;
mod picture;
mod position;
#[cfg_attr(not(feature = "cluster"), path = "no_ranks.rs")]
mod ranks;
mod report;
mod request;
mod round;
mod sample;
mod search;
mod shard;
mod space;
mod state_reader;
mod walkers;

use std::sync::Arc;

use self::walkers::Walkers;
use crate::base::Guard;
use crate::machine::thread_pool;

pub use checkpoint::{Checkpoints, path_in as checkpoint_path};
pub use findings::{Analysis, Findings, Link, Outcome, Path, Picture};
pub use hosts::Hosts;
pub use identity::Identity;
pub use ranks::Ranks;
pub use request::{Progress, Request};
pub use space::{Moves, Shown, Space, Walker};

pub fn explore(
    space: &dyn Space,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    let pool = match thread_pool(request.threads) {
        Ok(pool) => pool,
        Err(stop) => return Findings::refused(stop),
    };
    let walkers = Walkers::new(space, guard);
    pool.install(|| match request.samples {
        Some((samples, seed)) => sample::sample(&walkers, samples, seed, request, progress),
        None => search::Search::new(walkers, request).map_or_else(Findings::refused, |mut search| {
            let stop = search.run(progress).err();
            report::report(&search, stop)
        }),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stop;

    /// A walk on the numbers from 0 to 9 that starts at 3, goes up or down, and ends at either end.
    #[derive(Clone, Copy)]
    struct Ruin;

    impl Space for Ruin {
        fn start(&self) -> &[u8] {
            &[3]
        }

        fn walker(&self, _: &Arc<Guard>) -> Box<dyn Walker + '_> {
            Box::new(*self)
        }
    }

    impl Walker for Ruin {
        fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
            for (label, next) in [("down", state[0].wrapping_sub(1)), ("up", state[0] + 1)] {
                if (1..9).contains(&state[0]) && moves.wants(1.0, &|| label.to_owned()) {
                    moves.lead_to(&[next]);
                }
            }
            Ok(())
        }

        fn is_goal(&mut self, _: &[u8]) -> Result<bool, Stop> {
            Ok(false)
        }

        fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
            Ok(Shown::new(state[0].to_string(), &[], limit))
        }
    }

    fn search(request: Request) -> Findings {
        explore(&Ruin, &Request { threads: 2, ..request }, &Guard::new(Default::default()), &|_| {})
    }

    #[test]
    fn the_search_counts_and_finds_shortest_paths() {
        let found = search(Request::default());
        assert_eq!((found.states, found.transitions, found.depth, found.fork), (10, 16, 6, Some(0)));
        let labels = found.outcomes[0].path.iter().flatten().map(|link| link.label.as_str());
        assert_eq!(labels.collect::<Vec<_>>(), ["", "down", "down", "down"]);
    }

    #[test]
    fn the_analysis_gives_the_gamblers_odds() {
        let found = search(Request { analyze: true, ..Request::default() });
        assert!((found.outcomes[1].probability.unwrap() - 3.0 / 9.0).abs() < 1e-12);
        assert_eq!(found.analysis, Some(Analysis { can_run_for_ever: true, endless_probability: 0.0 }));
    }
}
