//! Whether the order of moves matters, by whichever sound means answers first.
//!
//! A proof from the rules costs next to nothing, so the frontend tries that before it comes here. Then two means take turns,
//! each with four times the budget of its last turn:
//!
//! 1. **Runs.** Some random moves and then the plain run are a real path, so two that end differently settle it. Runs that
//!    agree prove nothing.
//! 2. **A reduced search.** If it ends, it has found every outcome.
//!
//! Budgets count work and not time, so the answer is the same on every machine that gets to it.

use std::sync::Arc;

use super::replay::{longest_run, tell_runs};
use super::runs::{EndedRun, Runs};
use crate::base::{Guard, Limit, Stop};
use crate::explore::findings::{Answer, Decision, Findings, Outcome, Verdict};
use crate::explore::report::report;
use crate::explore::request::{PathExtent, Progress, Question, Request};
use crate::explore::search::LevelSearch;
use crate::explore::space::walkers::Walkers;
use crate::explore::space::{Reduction, Shown, Space};

/// The first turn's budgets: the runs, the steps of one and of all, and the states of the search.
const RUNS: u64 = 24;
const RUN_STEPS: u64 = 500_000;
const TURN_STEPS: u64 = 4 * RUN_STEPS;
const STATES: u64 = 1000;
/// Once the search has met a limit or a fault, the runs go on up to this turn.
const LAST_TURN_OF_RUNS: u32 = 3;

/// What a look at the rules has shown, in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Confluence {
    Proved(String),
    /// What stands in the way of a proof.
    Unproved(String),
}

struct Decider<'a> {
    space: &'a dyn Space,
    request: &'a Request,
    guard: &'a Arc<Guard>,
    extent: PathExtent,
    runs: Runs<'a>,
    /// At most two, each with the moves that were chosen on the way to it.
    found: Vec<(Shown, u64, Vec<usize>)>,
}

impl Decider<'_> {
    fn add(&mut self, state: Shown, depth: u64, indices: Vec<usize>) {
        if self.found.len() < 2 && self.found.iter().all(|(known, ..)| *known != state) {
            self.found.push((state, depth, indices));
        }
    }

    fn make_runs(&mut self, turn: u32, scale: u64) -> Result<(), Stop> {
        self.runs.budget = TURN_STEPS.saturating_mul(scale);
        for number in 0..RUNS << turn.min(32) {
            if self.found.len() == 2 || self.runs.budget == 0 {
                break;
            }
            // Until one has ended, a turn starts with the plain run, which is the likeliest to.
            let is_plain = self.found.is_empty() && number == 0;
            let random_moves = if is_plain { 0 } else { self.runs.draw_length(9 + 2 * turn.min(20)) };
            match self.runs.make(random_moves, RUN_STEPS.saturating_mul(scale)) {
                Ok(Some(EndedRun { outcome, depth, moves })) => self.add(outcome, depth, moves),
                Err(stop @ (Stop::Interrupted | Stop::Limit(Limit::Time(_)))) => return Err(stop),
                // A run that fails has no outcome. The search tells of the fault, if it comes to it.
                Ok(None) | Err(_) => {}
            }
        }
        Ok(())
    }

    fn search(&mut self, states: u64, progress: &(dyn Fn(Progress) + Sync)) -> Findings {
        let max_states = Some(self.request.max_states.map_or(states, |most| most.min(states)));
        let request =
            Request { question: Question::AllOutcomes, max_states, most_outcomes: Some(2), ..self.request.clone() };
        let walkers = Walkers::new(self.space, self.guard, Some(Reduction::KeepsOutcomes));
        let findings = LevelSearch::new(walkers, &request).map_or_else(Findings::refused, |mut search| {
            let stop = search.run(progress).err();
            report(&search, stop, progress)
        });
        for Outcome { state, depth, path, .. } in &findings.outcomes {
            if let Some(path) = path {
                self.add(state.clone(), *depth, path[1..].iter().map(|link| link.index).collect());
            }
        }
        findings
    }

    /// Puts in the outcomes that were found, with their paths.
    fn conclude(mut self, searched: Findings, verdict: Verdict, reason: String) -> Findings {
        self.found.sort();
        let outcomes = Vec::from_iter(self.found.iter().cloned().map(|(state, depth, indices)| Outcome {
            state,
            depth,
            replay: Some(indices),
            ..Outcome::default()
        }));
        let is_open = verdict == Verdict::Unknown;
        let failure = searched.failure().filter(|_| is_open).cloned();
        let mut findings = Findings {
            stop: searched.stop.filter(|_| is_open),
            is_complete: searched.is_complete && verdict == Verdict::AtMostOneOutcome,
            outcome_count: outcomes.len() as u64,
            outcomes,
            has_skipped_rule: searched.has_skipped_rule || self.runs.walker.has_skipped_rule(),
            answer: Answer::Decision(Decision { verdict, reason, failure }),
            ..searched
        };
        let chosen = Vec::from_iter(self.found.iter().map(|(.., indices)| &indices[..]));
        tell_runs(self.space, &chosen, self.extent, self.request, self.guard, &mut findings);
        findings
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `obstacle` says why the rules alone do not settle it.
pub(crate) fn decide(
    space: &dyn Space,
    obstacle: &str,
    extent: PathExtent,
    request: &Request,
    guard: &Arc<Guard>,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    let longest = longest_run(request, guard).map_or(u64::MAX, |(most, _)| most);
    let runs = Runs::new(space.walker(guard), space.start(), longest, guard);
    let mut decider = Decider { space, request, guard, extent, runs, found: Vec::new() };
    let (mut searched, mut may_search) = (Findings::default(), true);
    for turn in 0u32.. {
        let scale = 4u64.saturating_pow(turn);
        if let Err(stop) = decider.make_runs(turn, scale) {
            searched.stop = Some(stop);
            break;
        } else if decider.found.len() == 2 {
            let reason = "Two runs, which make some of their moves in another order, end differently.";
            return decider.conclude(searched, Verdict::OrderMatters, reason.to_owned());
        } else if may_search {
            let states = STATES.saturating_mul(scale);
            searched = decider.search(states, progress);
            may_search = searched.stop == Some(Limit::States(states).into()) && request.max_states != Some(states);
        }
        let states = searched.states;
        if decider.found.len() == 2 {
            let reason = format!("A search of {states} states has shown that two orders end differently.");
            return decider.conclude(searched, Verdict::OrderMatters, reason);
        } else if searched.is_complete && searched.stop.is_none() {
            let outcomes = if searched.outcome_count == 0 { "no outcome" } else { "one outcome" };
            let states = counted(states, "state");
            let reason = format!(
                "A complete search of {states}, which leaves out only orders that cannot matter, finds {outcomes}."
            );
            return decider.conclude(searched, Verdict::AtMostOneOutcome, reason);
        } else if !may_search && turn >= LAST_TURN_OF_RUNS {
            break;
        }
    }
    let ended = match decider.runs.ended {
        0 => "none came to an end".to_owned(),
        ended => format!("{ended} came to an end, all the same, which proves nothing"),
    };
    let (runs, states) = (counted(decider.runs.made, "run"), counted(searched.states, "state"));
    let reason = format!("Of {runs}, {ended}. A reduced search stopped at {states}. {obstacle}");
    decider.conclude(searched, Verdict::Unknown, reason)
}
