//! The program's side of the stepper. Recent snapshots are kept, and an older one is reached by starting over, which the
//! fast engines do in moments.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use burlap_engine::base::{Guard, Source, Stop, abridge};
use burlap_engine::devices::{self, Recorder};
use burlap_engine::machine::Context;
use burlap_engine::{IBig, UBig};
use burlap_frontends::step::ReplState;

use super::journal::{Answers, Journal, News};
use super::replay::Replay;
use super::snapshot::Snapshot;
use crate::count::Count;
use crate::options::Options;
use crate::program::Program;

const MOST_SNAPSHOTS: usize = 500;

/// Where a [`Stepper`](crate::Stepper) is to go. It stops early at the start or the end of the run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Move {
    /// Forwards by this many steps or, if that is negative, back.
    By(i64),
    /// To where this many steps have been taken.
    To(Count),
    /// To the end of the run.
    End,
    /// On to the next step whose rule holds this text or, if that is empty, is the present rule. If there is none it stays,
    /// with a [notice](Snapshot::notice). A word that the program's text lacks is looked for only when it is asked for again.
    Rule(String),
}

pub struct Navigator<'a> {
    /// The program, and the other texts that its rules come from.
    texts: Vec<&'a str>,
    /// The last text that was taken for a slip.
    doubted: Option<String>,
    /// It goes with the next snapshot.
    notice: Option<String>,
    moves: Receiver<Move>,
    news: Sender<News>,
    /// None once the stepper has been dropped.
    wanted: Option<Move>,
    shown: Snapshot,
    recent: BTreeMap<UBig, Snapshot>,
    guard: Arc<Guard>,
}

impl Navigator<'_> {
    /// Makes each move that comes, until there can be no more.
    pub fn serve(
        program: &Program,
        options: &Options,
        guard: Arc<Guard>,
        moves: Receiver<Move>,
        news: &Sender<News>,
    ) -> Result<(), Stop> {
        let (wanted, mut answers) = (moves.recv().ok(), Answers::new());
        let (shown, recent, doubted, notice) = Default::default();
        let texts = options.inputs().map(Source::text).chain([program.source.text()]).collect();
        let mut navigator = Navigator {
            texts,
            doubted,
            notice,
            moves,
            news: news.clone(),
            wanted,
            shown,
            recent,
            guard: Arc::clone(&guard),
        };
        guard.restart();
        while navigator.wanted.is_some() {
            let mut console = Recorder::new(&guard);
            devices::serve(options.peripherals(program.source.name(), &mut console)?, &guard, |devices| {
                let (source, context) = (&program.source.0, Context::new(Arc::clone(&guard)));
                let frontend = options.frontends.steppable(program.language);
                match frontend.and_then(|frontend| {
                    frontend.load_after(&ReplState::default(), source, &options.strategy, &context)
                }) {
                    Ok(session) => navigator.follow(Replay::new(
                        session,
                        Journal::new(devices, &mut answers, &guard, news),
                        &guard,
                    )),
                    Err(_) => navigator.arrive(navigator.shown.clone()),
                }
            })?;
        }
        Ok(())
    }

    /// Makes moves until one needs the program to start over.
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
            let target = match &wanted {
                Move::By(count) => {
                    Some(UBig::try_from(IBig::from(self.shown.steps.clone()) + count).unwrap_or_default())
                }
                Move::To(steps) => Some(steps.0.clone()),
                Move::End => None,
                Move::Rule(_) => Some(self.shown.steps.clone()),
            };
            let known = target.as_ref().and_then(|target| self.recent.get(target));
            let snapshot = match (known, &wanted) {
                (Some(snapshot), Move::By(_) | Move::To(_)) => snapshot.clone(),
                _ if replay.is_broken() || target.as_ref().is_some_and(|target| *target < replay.steps()) => return,
                _ => {
                    replay.advance(target.as_ref());
                    if let Move::Rule(text) = &wanted
                        && let Some(steps) = replay.seek(if text.is_empty() {
                            self.shown.rule.as_deref().unwrap_or_default()
                        } else {
                            text
                        })
                    {
                        self.wanted = Some(Move::To(Count(steps)));
                        continue;
                    } else if let Move::Rule(text) = &wanted
                        && !replay.is_broken()
                    {
                        let rule = if text.is_empty() {
                            "this rule".to_owned()
                        } else {
                            format!("a rule that holds `{}`", abridge(text))
                        };
                        (self.notice, self.wanted) = (Some(format!("no later step is of {rule}")), Some(Move::By(0)));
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

    /// Rules are shown with other spacing than they were written with, so only the words count.
    fn doubts(&mut self, text: &str) -> bool {
        let mut words = text.split(|character: char| !character.is_alphabetic()).filter(|word| word.len() > 1);
        words.any(|word| !self.texts.iter().any(|own| own.contains(word)))
            && self.doubted.replace(text.to_owned()).as_deref() != Some(text)
    }

    fn keep(&mut self, snapshot: &Snapshot) {
        self.recent.insert(snapshot.steps.clone(), snapshot.clone());
        if self.recent.len() > MOST_SNAPSHOTS {
            let is_early = self.recent.range(..&snapshot.steps).count() < MOST_SNAPSHOTS / 2;
            drop(if is_early { self.recent.pop_last() } else { self.recent.pop_first() });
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
