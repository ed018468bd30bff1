//! One breadth-first search for every language, over a [`Space`] of states and moves.
//!
//! A state is its canonical bytes: compact, compared exactly, and the same in every process.

mod checkpoint;
mod encoding;
mod findings;
mod identity;
mod questions;
mod ranks;
mod report;
mod request;
mod search;
mod space;
mod states;

use std::sync::Arc;

use self::questions::{decide, replay, sample};
use self::ranks::cluster::Cluster;
use self::space::walkers::Walkers;
use crate::base::{Guard, Stop, contain};
use crate::machine::thread_pool;

pub use checkpoint::{Checkpoints, Claim, path_in as checkpoint_path};
pub use encoding::bytes;
pub use encoding::pieces::Pieces;
pub(crate) use encoding::{codec, piece_codec, pieces};
pub use findings::{
    Analysis, DrawnGraph, DrawnMove, DrawnState, EndlessRun, Findings, Link, Outcome, Path, ReportPart, Verdict,
};
pub use identity::Identity;
pub use questions::decide::Confluence;
pub use questions::replay::{read_moves, write_moves};
pub use ranks::hosts::Hosts;
pub use ranks::transport::Ranks;
pub use request::{Progress, Request};
pub use space::{Label, Moves, Reduction, Shown, Space, Walker};

pub fn explore(
    space: &dyn Space,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    if let Some(indices) = &request.replay {
        return replay::replay(space, indices, request, guard).unwrap_or_else(Findings::refused);
    }
    let walkers = Walkers::new(space, guard, request.reduction);
    on_threads(request, || match request.samples {
        Some((samples, seed)) => sample::sample(&walkers, samples, seed, request, progress),
        None => search::LevelSearch::new(walkers, request).map_or_else(Findings::refused, |mut search| {
            let stop = search.run(progress).err();
            let findings = report::report(&search, stop, progress);
            if guard.limits().whole_process {
                // The process is about to end, and freeing the walkers' terms would outlast the time limit.
                std::mem::forget(search);
            }
            findings
        }),
    })
}

/// Every rank must call this with what came of setting the search up. All fail if one has.
pub fn agree<T>(ranks: Option<&Ranks>, own: Result<T, Stop>) -> Result<T, Stop> {
    Cluster(ranks, None).agree(own)
}

/// Says only whether the order matters. `obstacle` is why the rules alone do not settle it.
pub fn decide(
    space: &dyn Space,
    obstacle: &str,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    on_threads(request, || decide::decide(space, obstacle, request, guard, progress))
}

fn on_threads(request: &Request, work: impl FnOnce() -> Findings + Send) -> Findings {
    if request.threads == 1 && !request.analyze && request.samples.is_none() {
        // The search itself then starts no parallel work.
        return contain(work).unwrap_or_else(Findings::refused);
    }
    thread_pool(request.threads).and_then(|pool| contain(|| pool.install(work))).unwrap_or_else(Findings::refused)
}

#[cfg(test)]
mod tests {
    use super::*;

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
                if (1..9).contains(&state[0]) && moves.wants(1.0, &|_| Label { text: label.to_owned(), line: None }) {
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
        let labels = found.outcomes[0].path.iter().flatten().map(|link| link.label.text.as_str());
        assert_eq!(labels.collect::<Vec<_>>(), ["", "down", "down", "down"]);
    }

    #[test]
    fn the_analysis_gives_the_gamblers_odds() {
        let found = search(Request { analyze: true, ..Request::default() });
        assert!((found.outcomes[1].probability.unwrap() - 3.0 / 9.0).abs() < 1e-12);
        assert_eq!(found.analysis, Some(Analysis { can_run_for_ever: true, endless_probability: 0.0 }));
    }
}
