//! Exploring a program of any language.

mod drawing;

use std::path::PathBuf;
use std::sync::Arc;

use burlap_engine::explore::{self, Findings, Identity, Progress, Request};
use burlap_engine::guard::Guard;
use burlap_engine::machine::Context;
use burlap_engine::source::Source;

pub use self::drawing::{MOST_DRAWN, dot, html};
use crate::language::{Language, Settings};

/// What decides the states and moves of a program, besides its text.
#[derive(Clone, Debug, Default)]
pub struct Question {
    /// Drop the order of rules or instructions too.
    pub free: bool,
    /// A pattern to stop at, in the program's language.
    pub find: Option<String>,
    /// As for a run.
    pub imports: Option<PathBuf>,
}

impl Question {
    pub fn pattern(&self) -> Option<Source> {
        self.find.as_ref().map(|pattern| Source::new("--find", pattern))
    }
}

pub struct Exploration<'a> {
    pub language: Language,
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub question: &'a Question,
}

impl Exploration<'_> {
    /// All that decides its states, its moves and where it stops; but for limits, and for files that it imports.
    pub fn identity(&self) -> Identity {
        let optimization = &self.settings.optimization;
        Identity::default()
            .with("language", Some(self.language.name()))
            .with("program", Some(self.source.text()))
            .with("--free", self.question.free.then_some(true))
            .with("--find", self.question.find.as_ref())
            .with("--rules", optimization.rules.as_ref().map(|rules| rules.text()))
            .with("--max-backtracks", optimization.max_backtracks)
    }

    pub fn run(&self, request: &Request, guard: &Arc<Guard>, progress: &(dyn Fn(Progress) + Sync)) -> Findings {
        match self.language.space(self.source, self.settings, self.question, &Context::new(Arc::clone(guard))) {
            Ok(space) => explore::explore(&*space, request, guard, progress),
            Err(stop) => Findings::refused(stop),
        }
    }
}
