//! [`Program`], the entry point of the library, and the things to do with one: run it, explore it, or convert it.
//!
//! The methods here only choose the frontend of the program's language. The modules `run` and `explore` do the work.

use std::path::Path;

use burlap_engine::base::{Guard, Limits};
use burlap_engine::machine::Context;

use crate::convert::Format;
use crate::error::Error;
use crate::explore::{self, Exploration, Search};
use crate::language::Language;
use crate::observer::Observer;
use crate::options::Options;
use crate::report::Report;
use crate::run::{Launch, tell_notes};
use crate::source::Source;

/// The text of a program, and its language. Making one parses nothing: syntax errors are reported when it is run,
/// explored or converted.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) language: Language,
    pub(crate) source: Source,
}

impl Program {
    /// Makes a program from its text. Error messages call the text `<text>`.
    pub fn new(language: Language, text: &str) -> Self {
        Self::from_source(language, Source::new("<text>", text))
    }

    /// Makes a program from a text that has a name for error messages.
    pub fn from_source(language: Language, source: Source) -> Self {
        Self { language, source }
    }

    /// Reads a program from a file, whose extension gives the language.
    ///
    /// # Errors
    /// If the extension is unknown, or the file cannot be read or is neither UTF-8 nor UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let unknown =
            || Error::new(format!("{} has none of the extensions {}", path.display(), Language::extensions()));
        let language = Language::of_path(path).ok_or_else(unknown)?;
        Ok(Self { language, source: Source::open(path, Limits::default().memory)? })
    }

    /// Runs the program until it is done, fails or reaches a limit.
    pub fn run(&self, options: &Options) -> Report {
        self.run_with(options, &mut ())
    }

    /// Like [`Self::run`], and tells an observer of the output, the trace and the progress as they come.
    pub fn run_with(&self, options: &Options, observer: &mut dyn Observer) -> Report {
        let source = &*self.source.0;
        let context = &Context::new(Guard::new(options.limits.clone()));
        let frontend = options.frontends.runnable(self.language);
        let load = || frontend.load(source, &options.strategy, context);
        Launch { source, options, context, notes: frontend.notes(source) }.run(observer, load, |_| {})
    }

    /// Visits every state that the program can reach by taking its steps in any order, or as many states as the limits
    /// allow. `search` says what to find out about them.
    pub fn explore(&self, options: &Options, search: &Search) -> Exploration {
        self.explore_with(options, search, &mut ())
    }

    /// Like [`Self::explore`], and tells an observer of the progress.
    pub fn explore_with(&self, options: &Options, search: &Search, observer: &mut dyn Observer) -> Exploration {
        explore::explore(self.language, &self.source.0, options, search, observer)
    }

    /// Translates the program, and returns the text of its *twin*: a program that does the same job in another
    /// notation. The options give the limits and permissions.
    ///
    /// ```
    /// use burlap::{Format, Language, Options, Program};
    ///
    /// let text = "REC-SPEC Flip\nSORTS\nBit\nCONS\no : -> Bit\ni : -> Bit\nOPNS\nflip : Bit -> Bit\n\
    ///             RULES\nflip(o) -> i\nEVAL\nflip(o)\nEND-SPEC";
    /// let twin = Program::new(Language::Rec, text).convert(Format::Modal, &Options::new())?;
    /// assert_eq!(Program::new(Language::Modal, &twin).run(&Options::new()).output(), "i\n");
    /// # Ok::<(), burlap::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the program is malformed, the format cannot say what it says, or a limit is reached.
    pub fn convert(&self, format: Format, options: &Options) -> Result<String, Error> {
        self.convert_with(format, options, &mut ())
    }

    /// Like [`Self::convert`], and gives an observer a [note](Observer::note) on each part of the program that the twin
    /// may misstate.
    ///
    /// # Errors
    /// As for [`Self::convert`].
    pub fn convert_with(
        &self,
        format: Format,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<String, Error> {
        let context = Context::new(Guard::new(options.limits.clone()));
        let frontend = options.frontends.convertible(self.language).map_err(Error::of)?;
        let twin = frontend.twin(&self.source.0, format.notation(), &context).map_err(Error::of)?;
        tell_notes(observer, &context.guard.notes());
        Ok(twin)
    }
}
