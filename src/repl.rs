//! A program that is typed in one entry at a time. This is the library's half of `burlap repl`; the command line reads
//! the lines and prints.
//!
//! Each entry is a run of its own. It starts from the `ReplState` that the last successful entry left, which holds the
//! definitions, the state, and any text that has to be read again. Undoing is going back to an earlier such state.

use burlap_engine::base::{self, Guard, Limits, Stop};
use burlap_engine::devices;
use burlap_engine::machine::Context;
use burlap_frontends::step::ReplState;

use crate::error::Error;
use crate::language::Language;
use crate::observer::Observer;
use crate::options::Options;
use crate::report::Report;
use crate::run::Launch;
use crate::source::Source;

/// How many entries can be undone.
const MOST_UNDONE: usize = 100;

/// A program that grows by one entry at a time. An entry that does not run to its end changes nothing.
///
/// ```
/// use burlap::{Language, Options, Repl, Source};
///
/// let mut repl = Repl::new(Language::Modal, &Options::new());
/// repl.enter(&Source::new("first", "<> (twice ?x) (?x ?x)"), &mut ());
/// assert_eq!(repl.enter(&Source::new("second", "twice hello"), &mut ()).result(), "hello hello");
/// ```
#[derive(Debug)]
pub struct Repl {
    language: Language,
    options: Options,
    /// What the entries so far have left to the next.
    state: ReplState,
    /// The states that [`Self::undo`] can go back to, the oldest first.
    earlier: Vec<ReplState>,
    /// All entries share one context, because its store holds the terms of the states.
    context: Context,
}

impl Repl {
    /// Makes a REPL with no definitions and an empty state. The limits, the input and the events of the options hold
    /// afresh for each entry.
    pub fn new(language: Language, options: &Options) -> Self {
        // Memory that an entry has given back may stay resident, so only the run's own account counts.
        let context = Context::new(Guard::new(Limits { whole_process: false, ..options.limits.clone() }));
        Self { language, options: options.clone(), state: ReplState::default(), earlier: Vec::new(), context }
    }

    /// Checks that the language has a REPL, so that a caller can say so before the user has typed an entry.
    ///
    /// # Errors
    /// If the language has no REPL.
    pub fn check(&self) -> Result<(), Error> {
        self.options.frontends.steppable(self.language).map(drop).map_err(Error::of)
    }

    /// Adds an entry to the program, and runs it.
    pub fn enter(&mut self, entry: &Source, observer: &mut dyn Observer) -> Report {
        let Self { language, options, state, context, .. } = &*self;
        let source = &base::Source::new(entry.name(), &(state.text.clone() + entry.text()));
        context.guard.restart();
        let load = || options.frontends.steppable(*language)?.load_after(state, source, &options.strategy, context);
        let notes = options.frontends.runnable(*language).notes(&entry.0);
        let mut next_state = None;
        let mut report = Launch { source, options, context, notes }
            .run(observer, load, |session| next_state = Some(session.repl_state()));
        if entry.0.path().is_some()
            && let Some(Stop::Fault(fault)) = &mut report.stop
            && let Some(place) = fault.place.as_mut().filter(|place| place.file == entry.name())
        {
            // The text of the earlier entries was read before that of the file, and has shifted its lines.
            match place.line.saturating_sub(state.text.matches('\n').count()) {
                0 => place.file = "<repl>".to_owned(),
                line => place.line = line,
            }
        }
        match next_state.filter(|_| report.stop.is_none()) {
            Some(state) if state.text.is_empty() => self.replace(state),
            Some(state) => self.replace(ReplState { text: state.text + "\n", ..state }),
            // The entry changes nothing, so the terms that it made can be freed.
            None => self.context.store.sweep(),
        }
        report
    }

    /// The rules or definitions that the next entry can use, as the language writes them.
    ///
    /// # Errors
    /// If the language has no REPL, or at a limit.
    pub fn definitions(&self) -> Result<Vec<String>, Error> {
        self.context.guard.restart();
        let frontend = self.options.frontends.steppable(self.language);
        frontend.and_then(|frontend| frontend.definitions(&self.state, &self.context)).map_err(Error::of)
    }

    /// Reads the next line of the process's standard input, or returns `None` at its end. Use this to read entries from
    /// there, so that an entry that reads input itself gets the lines that follow it.
    ///
    /// # Errors
    /// If it cannot be read, or is neither UTF-8 nor UTF-16; or if the interrupt flag is set while it waits.
    pub fn read_line(&self) -> Result<Option<String>, Error> {
        devices::standard_line(&self.context.guard).map_err(Error::of)
    }

    /// Makes `state` the present one, and keeps the old one for [`Self::undo`].
    fn replace(&mut self, state: ReplState) {
        self.earlier.push(std::mem::replace(&mut self.state, state));
        self.earlier.drain(..self.earlier.len().saturating_sub(MOST_UNDONE));
    }

    /// Turns the trace on or off for the entries to come.
    pub fn set_trace(&mut self, trace: bool) {
        self.options.trace = trace;
    }

    /// Empties the state, and keeps the definitions.
    pub fn clear(&mut self) {
        self.replace(ReplState { state: Vec::new(), ..self.state.clone() });
    }

    /// Forgets the state and the definitions.
    pub fn reset(&mut self) {
        self.replace(ReplState::default());
    }

    /// Takes back the last entry, clearing or reset. Returns whether there was one.
    pub fn undo(&mut self) -> bool {
        let Some(state) = self.earlier.pop() else { return false };
        self.state = state;
        true
    }
}
