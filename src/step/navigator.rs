//! The thread behind a `Stepper`. It receives each [`Move`], and answers with the [`Snapshot`] that the move leads to.
//!
//! A [`Replay`] is one run of the program, which only goes forwards. The navigator keeps recent snapshots, and reaches
//! any other earlier step by starting a new replay, which the fast engines do in moments.
//!
//! For example, `To(1000)` advances the replay by 1000 steps. `By(-1)` then finds no snapshot of step 999, so a new
//! replay runs 999 steps. `By(1)` after that is answered from the kept snapshot of step 1000, and runs nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use burlap_engine::base::{Guard, Source, Stop, abridge};
use burlap_engine::devices::{self, Recorder};
use burlap_engine::machine::Context;
use burlap_engine::{IBig, UBig};
use burlap_frontends::step::{ReplState, SteppedSession};

use super::journal::{Answers, Journal, News};
use super::replay::Replay;
use super::snapshot::Snapshot;
use crate::count::Count;
use crate::options::Options;
use crate::program::Program;

/// How many snapshots are kept.
const MOST_SNAPSHOTS: usize = 500;

/// Where a [`Stepper`](crate::Stepper) is to go. A move stops early at the start or the end of the run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Move {
    /// Go forwards by this many steps or, if the number is negative, back.
    By(i64),
    /// Go to where this many steps have been taken.
    To(Count),
    /// Go to the end of the run.
    End,
    /// Go on to the next step whose rule contains this text. An empty text stands for the rule that is about to fire.
    /// If there is no such step, the stepper stays where it is, with a [notice](Snapshot::notice).
    ///
    /// A text with a word that the program lacks is taken for a typing mistake, and is looked for only when it is asked
    /// for again.
    Rule(String),
}

/// The state of the stepper that outlasts any one replay.
pub struct Navigator<'a> {
    /// The program, and the other texts that its rules come from.
    texts: Vec<&'a str>,
    /// The last text of a [`Move::Rule`] that was taken for a typing mistake.
    doubted: Option<String>,
    /// Why the move was not made, to be sent with the next snapshot.
    notice: Option<String>,
    moves: Receiver<Move>,
    news: Sender<News>,
    /// The move to make now, or `None` once the stepper has been dropped.
    wanted: Option<Move>,
    /// The snapshot that the caller got last, from which relative moves count.
    shown: Snapshot,
    /// The kept snapshots, by their step counts.
    recent: BTreeMap<UBig, Snapshot>,
    guard: Arc<Guard>,
}

/// Loads a program for stepping, paused before its first step.
pub fn load<'a>(
    program: &'a Program,
    options: &Options,
    context: &Context,
) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
    let frontend = options.frontends.steppable(program.language)?;
    frontend.load_after(&ReplState::default(), &program.source.0, &options.strategy, context)
}

impl Navigator<'_> {
    /// Makes each move that comes, and sends its snapshot to `news`, until the stepper is dropped.
    pub fn serve(
        program: &Program,
        options: &Options,
        guard: Arc<Guard>,
        moves: Receiver<Move>,
        news: &Sender<News>,
    ) -> Result<(), Stop> {
        let mut navigator = Navigator {
            texts: options.inputs().map(Source::text).chain([program.source.text()]).collect(),
            doubted: None,
            notice: None,
            wanted: moves.recv().ok(),
            moves,
            news: news.clone(),
            shown: Snapshot::default(),
            recent: BTreeMap::new(),
            guard: Arc::clone(&guard),
        };
        let mut answers = Answers::new();
        guard.restart();
        // Each round of this loop starts the program over, with fresh devices.
        while navigator.wanted.is_some() {
            let mut console = Recorder::new(&guard);
            devices::serve(options.peripherals(program.source.name(), &mut console)?, &guard, |devices| {
                let context = Context::new(Arc::clone(&guard));
                match load(program, options, &context) {
                    Ok(session) => {
                        let journal = Journal::new(devices, &mut answers, &guard, news);
                        navigator.follow(Replay::new(session, journal, &guard));
                    }
                    // The program has loaded before, so only an interrupt or a limit can be the cause.
                    Err(_) => navigator.arrive(navigator.shown.clone()),
                }
            })?;
        }
        Ok(())
    }

    /// Makes moves with this replay, until one needs the program to start over or the stepper is dropped.
    fn follow(&mut self, mut replay: Replay) {
        while let Some(wanted) = self.wanted.clone() {
            if let Move::Rule(text) = &wanted
                && self.doubts(text)
            {
                self.notice = Some(format!(
                    "no rule of the program holds `{}`; n looks for one that is made later",
                    abridge(text)
                ));
                self.arrive(self.shown.clone());
                continue;
            }
            let target = self.target_of(&wanted);
            let known = target.as_ref().and_then(|target| self.recent.get(target));
            let snapshot = match (known, &wanted) {
                (Some(snapshot), Move::By(_) | Move::To(_)) => snapshot.clone(),
                _ if replay.is_broken() || target.as_ref().is_some_and(|target| *target < replay.steps()) => return,
                _ => {
                    replay.advance(target.as_ref());
                    if let Move::Rule(text) = &wanted
                        && let Some(next) = self.seek_rule(&mut replay, text)
                    {
                        self.wanted = Some(next);
                        continue;
                    }
                    replay.snapshot()
                }
            };
            if !replay.is_broken() {
                self.keep(&snapshot);
            }
            self.arrive(snapshot);
        }
    }

    /// The step count that a move leads to, or `None` for the end of the run. For a move to a rule, this is the step count
    /// from which to look for the rule.
    fn target_of(&self, wanted: &Move) -> Option<UBig> {
        match wanted {
            Move::By(count) => Some(UBig::try_from(IBig::from(self.shown.steps.clone()) + count).unwrap_or_default()),
            Move::To(steps) => Some(steps.0.clone()),
            Move::End => None,
            Move::Rule(_) => Some(self.shown.steps.clone()),
        }
    }

    /// Runs the replay on to a step whose rule holds `text`, and returns the move that shows that step. If no later step
    /// has such a rule, the move stays in place and a notice says why. Returns `None` if the search was stopped.
    fn seek_rule(&mut self, replay: &mut Replay, text: &str) -> Option<Move> {
        let sought = if text.is_empty() { self.shown.rule.as_deref().unwrap_or_default() } else { text };
        if let Some(steps) = replay.seek(sought) {
            return Some(Move::To(Count(steps)));
        }
        if replay.is_broken() {
            return None;
        }
        let rule =
            if text.is_empty() { "this rule".to_owned() } else { format!("a rule that holds `{}`", abridge(text)) };
        self.notice = Some(format!("no later step is of {rule}"));
        Some(Move::By(0))
    }

    /// Whether to take the text for a typing mistake, and so spare the user a search through the whole run. That is so if
    /// the program lacks one of its words, unless the same text was doubted last time. Only the words count, because rules
    /// are shown with other spacing than they were written with.
    fn doubts(&mut self, text: &str) -> bool {
        let mut words = text.split(|character: char| !character.is_alphabetic()).filter(|word| word.len() > 1);
        if words.all(|word| self.texts.iter().any(|written| written.contains(word))) {
            return false;
        }
        let doubted_before = self.doubted.replace(text.to_owned());
        doubted_before.as_deref() != Some(text)
    }

    /// Remembers a snapshot. If that makes too many, one is dropped from the end that has more of them beyond this one.
    fn keep(&mut self, snapshot: &Snapshot) {
        self.recent.insert(snapshot.steps.clone(), snapshot.clone());
        if self.recent.len() > MOST_SNAPSHOTS {
            let is_early = self.recent.range(..&snapshot.steps).count() < MOST_SNAPSHOTS / 2;
            if is_early {
                self.recent.pop_last();
            } else {
                self.recent.pop_first();
            }
        }
    }

    /// Hands the snapshot over, and waits for the next move.
    fn arrive(&mut self, snapshot: Snapshot) {
        self.shown = snapshot.clone();
        drop(self.news.send(News::Arrived(Box::new(Snapshot { notice: self.notice.take(), ..snapshot }))));
        self.wanted = self.moves.recv().ok();
        self.guard.restart();
    }
}
