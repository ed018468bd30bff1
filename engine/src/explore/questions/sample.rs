//! Random runs, which show the likely outcomes of a space that is too large to search.
//!
//! Each run picks among the moves of a state in proportion to their weights, until it reaches an *outcome*, which is a
//! state without moves, or is cut short at the greatest allowed length. No states are stored. The runs are made in
//! parallel, but the findings depend only on the seed.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rayon::prelude::*;

use super::replay::longest_run;
use crate::base::{Guard, Limit, Stop};
use crate::explore::findings::{Answer, Findings, Outcome};
use crate::explore::request::{Progress, Request};
use crate::explore::space::walkers::Walkers;
use crate::explore::space::{Label, Moves, Shown, Walker};

/// The most moves of a run if the user sets no limit on depth. Without one, an endless run would hold up all the
/// others.
const DEFAULT_DEPTH: u64 = 100_000;
/// The runs are made in groups of this many, which bounds the memory for results that are not yet counted.
const RUNS_PER_GROUP: u64 = 4096;

/// Receives the moves of a state twice: first to collect their weights, and then to take the one that was chosen.
#[derive(Default)]
struct Draw {
    weights: Vec<f64>,
    /// The index of the move to take. It is None during the first expansion.
    chosen: Option<usize>,
    /// The state to which the chosen move leads.
    next: Vec<u8>,
}

impl Moves for Draw {
    fn wants(&mut self, weight: f64, _: &dyn Fn(usize) -> Label) -> bool {
        self.weights.push(weight);
        self.chosen == Some(self.weights.len() - 1)
    }

    fn lead_to(&mut self, state: &[u8]) {
        state.clone_into(&mut self.next);
    }
}

/// Makes one run of at most `most` moves. Returns the number of its moves, and its outcome unless it was cut short.
fn run(
    walker: &mut dyn Walker,
    start: &[u8],
    mut generator: ChaCha8Rng,
    most: u64,
    guard: &Guard,
) -> Result<(u64, Option<Shown>), Stop> {
    let mut state = start.to_vec();
    let mut draw = Draw::default();
    for depth in 0..=most {
        if depth % 64 == 0 {
            guard.check()?;
        }
        draw.chosen = None;
        draw.weights.clear();
        walker.expand(&state, &mut draw)?;
        let Some(last) = draw.weights.len().checked_sub(1) else {
            return Ok((depth, Some(walker.show(&state, usize::MAX)?)));
        };
        if depth < most {
            // The upper 53 bits make a fraction that is uniform between 0 and 1.
            let mut ticket =
                (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64 * draw.weights.iter().sum::<f64>();
            let chosen = draw.weights.drain(..).position(|weight| {
                ticket -= weight;
                ticket < 0.0
            });
            // Rounding may leave a little of the ticket after the last weight.
            draw.chosen = chosen.or(Some(last));
            walker.expand(&state, &mut draw)?;
            std::mem::swap(&mut state, &mut draw.next);
        }
    }
    Ok((most, None))
}

/// Makes so many `samples` from one `seed`, and counts their outcomes. If a run was cut short, the findings end at a
/// limit.
pub(crate) fn sample(
    walkers: &Walkers,
    samples: u64,
    seed: u64,
    request: &Request,
    progress: &(dyn Fn(Progress) + Sync),
) -> Findings {
    let longest =
        longest_run(request, walkers.guard).filter(|(most, _)| request.max_depth.is_some() || *most < DEFAULT_DEPTH);
    let (most, limit) = longest.unwrap_or((DEFAULT_DEPTH, Limit::Depth(DEFAULT_DEPTH)));
    let mut findings = Findings::default();
    // Each outcome has the number of runs that ended in it, and the length of the shortest.
    let mut outcomes = BTreeMap::<Shown, (u64, u64)>::new();
    let mut ended = 0;
    let mut cut = 0;
    let made = AtomicU64::new(0);
    // This is the time of the next report of progress, in milliseconds since the start.
    let next_report = AtomicU64::new(500);
    let sample = |number| {
        // Each run has a stream of its own, so it does not matter which thread makes it.
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(number);
        let done = made.fetch_add(1, Relaxed);
        let now = walkers.guard.elapsed().as_millis() as u64;
        if next_report.fetch_update(Relaxed, Relaxed, |due| (due <= now).then_some(now + 100)).is_ok() {
            progress(Progress { depth: 0, states: done, frontier: samples - done, analyzed: None });
        }
        walkers.with(|walker| run(walker, walkers.space.start(), generator, most, walkers.guard))
    };
    for first in (0..samples).step_by(RUNS_PER_GROUP as usize) {
        let group: Vec<_> =
            (first..samples.min(first.saturating_add(RUNS_PER_GROUP))).into_par_iter().map(sample).collect();
        for run in group {
            let (depth, outcome) = match run {
                Ok(run) => run,
                Err(stop) => {
                    findings.stop.get_or_insert(stop);
                    continue;
                }
            };
            findings.transitions += depth;
            findings.depth = findings.depth.max(depth);
            match outcome {
                Some(outcome) => {
                    ended += 1;
                    let (count, least) = outcomes.entry(outcome).or_insert((0, depth));
                    *count += 1;
                    *least = depth.min(*least);
                }
                None => cut += 1,
            }
        }
        if findings.stop.is_some() {
            break;
        }
    }
    let outcome = |(state, (count, depth))| Outcome { state, depth, count: Some(count), ..Outcome::default() };
    Findings {
        stop: findings.stop.or((cut > 0).then(|| limit.into())),
        states: findings.transitions + ended + cut,
        outcome_count: outcomes.len() as u64,
        outcomes: outcomes.into_iter().take(request.most_outcomes.unwrap_or(usize::MAX)).map(outcome).collect(),
        answer: Answer::Samples { ended, cut },
        has_skipped_rule: walkers.has_skipped_rule(),
        ..findings
    }
}
