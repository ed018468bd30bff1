//! Deciding whether the order of moves matters, that is, whether a program has two different *outcomes* (states without
//! moves).
//!
//! A proof from the rules costs next to nothing, so the `burlap` crate has the language try that before it comes here.
//! Then two methods take turns, each with four times the budget of its last turn:
//!
//! 1. **Runs.** Some random moves, followed by the *plain run* that always takes the first move, are a real path. So
//!    two such runs that end differently settle the question. Runs that agree prove nothing.
//! 2. **A reduced search**, which leaves out orders that cannot matter. If it ends, it has found every outcome.
//!
//! Runs are quick to show that the order matters, even in an infinite space, but only a search can show that it does
//! not. Budgets count work and not time, so the answer is the same on every machine that gets to it.

use std::sync::Arc;

use super::replay::{add_run_paths, longest_run};
use super::runs::{EndedRun, Runs};
use crate::base::{Guard, Limit, Stop};
use crate::explore::findings::{Answer, Decision, Findings, Outcome, Verdict};
use crate::explore::report::report;
use crate::explore::request::{PathExtent, Progress, Question, Request};
use crate::explore::search::LevelSearch;
use crate::explore::space::walkers::Walkers;
use crate::explore::space::{Reduction, Shown, Space};

/// The most runs of the first turn. Each turn doubles this.
const RUNS: u64 = 24;
/// The most steps of one run in the first turn.
const RUN_STEPS: u64 = 500_000;
/// The most steps of all the runs of the first turn together.
const TURN_STEPS: u64 = 4 * RUN_STEPS;
/// The most states of the first turn's search.
const STATES: u64 = 1000;
/// Once the search has met a limit or a fault, the runs go on up to this turn.
const LAST_TURN_OF_RUNS: u32 = 3;

/// What the rules alone show about whether the order of moves matters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Confluence {
    /// The order cannot matter. The text is a sentence for the user that says why.
    Proved(String),
    /// No proof was found. The text is a sentence for the user that says what stands in the way.
    Unproved(String),
}

/// An outcome, with the length of the run that found it and the indices of the moves that were chosen on the way.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct FoundOutcome {
    state: Shown,
    depth: u64,
    moves: Vec<usize>,
}

/// The state of a decision between its turns.
struct Decider<'a> {
    space: &'a dyn Space,
    request: &'a Request,
    guard: &'a Arc<Guard>,
    extent: PathExtent,
    runs: Runs<'a>,
    /// The different outcomes that were found. Two settle the question, so there are never more.
    found: Vec<FoundOutcome>,
}

impl Decider<'_> {
    /// Records an outcome, unless it is known or two are known already.
    fn add(&mut self, state: Shown, depth: u64, moves: Vec<usize>) {
        if self.found.len() < 2 && self.found.iter().all(|known| known.state != state) {
            self.found.push(FoundOutcome { state, depth, moves });
        }
    }

    /// Makes the runs of one turn, with `scale` times the steps of the first. This fails only at the time limit or an
    /// interrupt.
    fn make_runs(&mut self, turn: u32, scale: u64) -> Result<(), Stop> {
        self.runs.budget = TURN_STEPS.saturating_mul(scale);
        for number in 0..RUNS << turn.min(32) {
            if self.found.len() == 2 || self.runs.budget == 0 {
                break;
            }
            // Until some run has ended, a turn starts with the plain run, which is the likeliest to end.
            let is_plain = self.found.is_empty() && number == 0;
            let random_moves = if is_plain { 0 } else { self.runs.draw_length(9 + 2 * turn.min(20)) };
            match self.runs.make(random_moves, RUN_STEPS.saturating_mul(scale)) {
                Ok(Some(EndedRun { outcome, depth, moves })) => self.add(outcome, depth, moves),
                Err(stop @ (Stop::Interrupted | Stop::Limit(Limit::Time(_)))) => return Err(stop),
                // A run that fails has no outcome. The search reports the fault, if it gets that far.
                Ok(None) | Err(_) => {}
            }
        }
        Ok(())
    }

    /// Makes a reduced search of at most so many `states`, from the start, and records its outcomes.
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

    /// Makes the findings of the decision from those of the last search, with the outcomes that were found and their
    /// paths.
    fn conclude(mut self, searched: Findings, verdict: Verdict, reason: String) -> Findings {
        self.found.sort();
        let outcomes = Vec::from_iter(self.found.iter().cloned().map(|FoundOutcome { state, depth, moves }| Outcome {
            state,
            depth,
            replay: Some(moves),
            ..Outcome::default()
        }));
        let is_unknown = verdict == Verdict::Unknown;
        let failure = searched.failure().filter(|_| is_unknown).cloned();
        let mut findings = Findings {
            stop: searched.stop.filter(|_| is_unknown),
            is_complete: searched.is_complete && verdict == Verdict::AtMostOneOutcome,
            outcome_count: outcomes.len() as u64,
            outcomes,
            has_skipped_rule: searched.has_skipped_rule || self.runs.walker.has_skipped_rule(),
            answer: Answer::Decision(Decision { verdict, reason, failure }),
            ..searched
        };
        let chosen = Vec::from_iter(self.found.iter().map(|found| &found.moves[..]));
        add_run_paths(self.space, &chosen, self.extent, self.request, self.guard, &mut findings);
        findings
    }
}

/// Returns a count with its noun, such as `1 run` or `2 runs`.
fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Takes turns until the question is settled or a limit is reached. `obstacle` is a sentence that says why the rules
/// alone do not settle it, and `extent` says how much of each run goes into the findings.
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
    let mut searched = Findings::default();
    let mut may_search = true;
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
            // A larger search is worth making only if this turn's budget, and nothing else, stopped this one.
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
    let runs = counted(decider.runs.made, "run");
    let states = counted(searched.states, "state");
    let reason = format!("Of {runs}, {ended}. A reduced search stopped at {states}. {obstacle}");
    decider.conclude(searched, Verdict::Unknown, reason)
}
