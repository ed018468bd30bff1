//! Random runs, for a space that is too large to search.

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

/// Without a limit of the user's, one endless run would hold up all the others.
const DEFAULT_DEPTH: u64 = 100_000;
/// Runs are counted in, in order, after each group of this many.
const RUNS_PER_GROUP: u64 = 4096;

/// First collects the weights, and then takes one move.
#[derive(Default)]
struct Draw {
    weights: Vec<f64>,
    chosen: Option<usize>,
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

/// The moves that it made, and its outcome unless it was cut short.
fn run(
    walker: &mut dyn Walker,
    start: &[u8],
    mut generator: ChaCha8Rng,
    most: u64,
    guard: &Guard,
) -> Result<(u64, Option<Shown>), Stop> {
    let (mut state, mut draw) = (start.to_vec(), Draw::default());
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
            let mut ticket =
                (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64 * draw.weights.iter().sum::<f64>();
            let chosen = draw.weights.drain(..).position(|weight| {
                ticket -= weight;
                ticket < 0.0
            });
            draw.chosen = chosen.or(Some(last));
            walker.expand(&state, &mut draw)?;
            std::mem::swap(&mut state, &mut draw.next);
        }
    }
    Ok((most, None))
}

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
    let (mut findings, mut outcomes) = (Findings::default(), BTreeMap::<Shown, (u64, u64)>::new());
    let (mut ended, mut cut) = (0, 0);
    let (made, next_report) = (AtomicU64::new(0), AtomicU64::new(500));
    let sample = |number| {
        // Each run has a stream of its own, so it does not matter which thread makes it.
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(number);
        let (done, now) = (made.fetch_add(1, Relaxed), walkers.guard.elapsed().as_millis() as u64);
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
            (findings.transitions, findings.depth) = (findings.transitions + depth, findings.depth.max(depth));
            *(if outcome.is_some() { &mut ended } else { &mut cut }) += 1;
            if let Some((count, least)) = outcome.map(|outcome| outcomes.entry(outcome).or_insert((0, depth))) {
                (*count, *least) = (*count + 1, depth.min(*least));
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
