//! What a language must provide. To add one, implement [`Frontend`] in a folder of its own and list it in [`ALL`].

use std::path::Path;

use burlap_engine::UBig;
use burlap_engine::explore::Space;
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::multiset::Policy;
use burlap_engine::source::{Diagnostic, Source};
use burlap_engine::stop::Stop;
use burlap_engine::store::Term;

use crate::caternary::{Custom, Optimization};
use crate::explore::Question;
use crate::scene::Scene;

pub type Language = &'static dyn Frontend;

pub const ALL: &[Language] = &[
    &crate::modal::Modal,
    &crate::rejoice::Rejoice,
    &crate::caternary::Caternary,
    &crate::nimic::Nimic,
    &crate::mogun::Mogun,
];

/// In any letter case.
pub fn named(name: &str) -> Option<Language> {
    ALL.iter().copied().find(|language| language.name().eq_ignore_ascii_case(name))
}

pub fn of_path(path: &Path) -> Option<Language> {
    named(path.extension()?.to_str()?)
}

/// For a message: `.modal, .rejoice, ...`
pub fn extensions() -> String {
    ALL.iter().map(|language| format!(".{}", language.name())).collect::<Vec<_>>().join(", ")
}

/// A group of options that only some languages have a use for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Choice,
    Screen,
    Optimizer,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub strategy: Strategy,
    pub choice: Policy,
    pub trace: bool,
    pub optimization: Optimization,
    /// A library user's, for Caternary.
    pub operators: Vec<(String, Custom)>,
    pub legacy: Legacy,
}

/// What one entry of the REPL leaves to the next. Each language gives the terms its own meaning.
#[derive(Clone, Debug, Default)]
pub struct Legacy {
    /// Text that the next source starts with, to be read again but not run again.
    pub text: String,
    pub definitions: Vec<Term>,
    pub state: Vec<Term>,
}

pub trait Frontend: Sync + std::fmt::Debug {
    /// In lower case. It is also the extension of its files.
    fn name(&self) -> &'static str;

    fn features(&self) -> &'static [Feature] {
        &[]
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop>;

    /// Every way that the program can run.
    fn space(
        &self,
        _source: &Source,
        _settings: &Settings,
        _question: &Question,
        _context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        Err(Stop::fault(format!("a {} program runs in only one way, so there is nothing to explore", self.name())))
    }
}

/// A loaded program.
pub trait Session {
    fn machine(&mut self) -> &mut dyn Machine;

    /// The line of the trace for the step that the machine is paused at.
    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// The line of the trace for the single step just taken.
    fn trace_after(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// The step that the machine is paused at.
    fn scene(&mut self) -> Result<Scene, Stop>;

    /// The rule of that step, if it is cheap to tell. None also for a step that will do nothing.
    fn rule_ahead(&mut self) -> Option<String> {
        None
    }

    /// The rule of the single step just taken, where that could not be told before.
    fn rule_behind(&mut self) -> Option<String> {
        None
    }

    /// Once it is done.
    fn legacy(&mut self) -> Legacy;

    /// Every rule or instruction, in source order.
    fn profile(&mut self) -> Vec<ProfileRow>;

    /// Adds the place of the step that failed, where it is known.
    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        fault
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProfileRow {
    pub text: String,
    /// None for what was made while the program ran.
    pub line: Option<usize>,
    pub fired: UBig,
}
