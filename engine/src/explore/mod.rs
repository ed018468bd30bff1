//! Visiting every way in which a program can run, for any language.
//!
//! A language describes a program as a [`Space`]: a start state, and the *moves* that lead from any state to others. A
//! state is a string of bytes that is compact, compared exactly, and the same in every process. A state without moves
//! is *final*, and what the language prints for it is an *outcome*. The one entry point, [`explore`], takes a space and
//! a [`Request`] with a [`Question`], and returns [`Findings`]. The `burlap` crate calls it.
//!
//! | Module | Job |
//! |---|---|
//! | `space` | The traits that a language implements |
//! | `encoding` | Tools with which a language writes its states as bytes |
//! | `states` | Storing the states that were seen, in hash tables called *shards* |
//! | `search` | The breadth-first search, on any number of threads |
//! | `report` | Outcomes, paths, drawings and probabilities, from a finished search |
//! | `questions` | The questions that need more than one search, or none: decisions, random runs and replays |
//! | `ranks` | Spreading a search over several processes, called *ranks* |
//! | `checkpoint` | Saving a search to disk, and resuming it |
//! | `identity` | Checking that ranks, or a checkpoint, belong to the same search |
//!
//! The findings never depend on the number of threads or ranks, nor on whether the search was resumed. The tests at the
//! end of this file show a whole space in twenty lines.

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
use self::search::LevelSearch;
use self::space::walkers::Walkers;
use crate::base::{Guard, Stop, contain};
use crate::machine::thread_pool;

pub use checkpoint::{Checkpoints, Claim, path_in as checkpoint_path};
pub use encoding::bytes;
pub use encoding::pieces::Pieces;
pub(crate) use encoding::{codec, piece_codec, pieces};
pub use findings::{
    Analysis, Answer, Costs, Decision, DrawnGraph, DrawnMove, DrawnState, EndlessRun, Findings, Link, Outcome, Path,
    ReportPart, SearchAnswer, Verdict,
};
pub use identity::Identity;
pub use questions::decide::Confluence;
pub use questions::replay::{read_moves, write_moves};
pub use ranks::hosts::Hosts;
pub use ranks::transport::Ranks;
pub use request::{PathExtent, Progress, Question, Request};
pub use space::{Label, Moves, Reduction, Shown, Space, Walker};

/// Answers the question of `request` about `space`, within the limits of `guard`. `progress` hears how far the work has
/// come.
///
/// This does not fail: a limit, an interrupt or a fault is recorded in [`Findings::stop`], beside all that was found
/// before.
pub fn explore(
    space: &dyn Space,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    let walkers = Walkers::new(space, guard, request.reduction);
    match &request.question {
        Question::AllOutcomes | Question::Analysis | Question::FirstOutcome => {
            on_threads(request, || search_and_report(walkers, request, progress))
        }
        Question::Decision { obstacle, extent } => {
            on_threads(request, || decide::decide(space, obstacle, *extent, request, guard, progress))
        }
        Question::Replay { moves, extent } => {
            replay::replay(space, moves, *extent, request, guard).unwrap_or_else(Findings::refused)
        }
        Question::Samples { runs, seed } => {
            on_threads(request, || sample::sample(&walkers, *runs, *seed, request, progress))
        }
    }
}

fn search_and_report<'a>(walkers: Walkers<'a>, request: &'a Request, progress: &(dyn Fn(Progress) + Sync)) -> Findings {
    let is_whole_process = walkers.guard.limits().whole_process;
    let mut search = match LevelSearch::new(walkers, request) {
        Ok(search) => search,
        Err(stop) => return Findings::refused(stop),
    };
    let stop = search.run(progress).err();
    let findings = report::report(&search, stop, progress);
    if is_whole_process {
        // The process is about to end, and freeing the walkers' terms would outlast the time limit.
        std::mem::forget(search);
    }
    findings
}

/// Makes all ranks fail if one has failed in a step of setting the search up, so that none waits for ever for the
/// others. Every rank must call this with its own `result` of that step. Without ranks, the result is returned as it
/// is.
pub fn agree<T>(ranks: Option<&Ranks>, result: Result<T, Stop>) -> Result<T, Stop> {
    Cluster { ranks, pieces: None }.agree(result)
}

/// Runs `work` in a pool with the request's number of threads, and turns a panic into a fault.
fn on_threads(request: &Request, work: impl FnOnce() -> Findings + Send) -> Findings {
    // Analyses and samples always use parallel iterators, which would start the global pool if they ran outside one.
    let needs_pool = request.threads != 1 || matches!(request.question, Question::Analysis | Question::Samples { .. });
    let findings = if needs_pool {
        thread_pool(request.threads).and_then(|pool| contain(|| pool.install(work)))
    } else {
        contain(work)
    };
    findings.unwrap_or_else(Findings::refused)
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
        assert_eq!((found.states, found.transitions, found.depth, found.search().unwrap().fork), (10, 16, 6, Some(0)));
        let labels = found.outcomes[0].path.iter().flatten().map(|link| link.label.text.as_str());
        assert_eq!(labels.collect::<Vec<_>>(), ["", "down", "down", "down"]);
    }

    #[test]
    fn the_analysis_gives_the_gamblers_odds() {
        let found = search(Request { question: Question::Analysis, ..Request::default() });
        assert!((found.outcomes[1].probability.unwrap() - 3.0 / 9.0).abs() < 1e-12);
        assert_eq!(found.analysis(), Some(Analysis { can_run_for_ever: true, endless_probability: 0.0 }));
    }
}
