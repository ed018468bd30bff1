use std::path::Path;

use burlap_engine::devices::{EventSource, Input, Peripherals, Recorder, Script};
use burlap_engine::explore::Request;
use burlap_engine::guard::{Guard, Limits};
use burlap_engine::source::{Diagnostic, Source};
use burlap_frontends::{caternary, explore, language, modal, mogun, nimic, rejoice, run};

use crate::{Error, Exploration, Options, Report, Search};

/// The language of a [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// String rewriting, in `.modal` files.
    Modal,
    /// Fractions applied to a bag, in `.rejoice` files.
    Rejoice,
    /// A stack language with an optimizer, in `.caternary` files.
    Caternary,
    /// A macro language, in `.nimic` files.
    Nimic,
    /// A checked stack language, in `.mogun` files.
    Mogun,
}

/// The text of a program, and its language. Syntax errors are reported when it runs.
#[derive(Clone, Debug)]
pub struct Program {
    language: language::Language,
    source: Source,
}

impl Program {
    /// A program from text.
    pub fn new(language: Language, text: &str) -> Self {
        let language: language::Language = match language {
            Language::Modal => &modal::Modal,
            Language::Rejoice => &rejoice::Rejoice,
            Language::Caternary => &caternary::Caternary,
            Language::Nimic => &nimic::Nimic,
            Language::Mogun => &mogun::Mogun,
        };
        Self { language, source: Source::new("<text>", text) }
    }

    /// A program from a file, whose extension gives the language.
    ///
    /// # Errors
    /// If the extension is unknown, or the file cannot be read or is neither UTF-8 nor UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let unknown = || format!("{} has none of the extensions {}", path.display(), language::extensions());
        let language = language::of_path(path).ok_or_else(|| Error(Diagnostic::new(unknown())))?;
        let source = Source::open(path, &Guard::new(Limits::default())).map_err(|stop| Error::of(&stop))?;
        Ok(Self { language, source })
    }

    /// Visits every state that the program can reach, or as many as the limits allow.
    pub fn explore(&self, options: &Options, search: &Search) -> Exploration {
        let question = explore::Question { imports: options.permissions.imports.clone(), ..search.question.clone() };
        let request = Request { threads: options.settings.strategy.threads, ..search.request.clone() };
        let Self { language, source } = self;
        let exploration =
            explore::Exploration { language: *language, source, settings: &options.settings, question: &question };
        let findings = exploration.run(&request, &Guard::new(options.limits.clone()), &|_| {});
        Exploration { findings, title: source.name().to_owned() }
    }

    /// Runs the program until it is done, fails or reaches a limit.
    pub fn run(&self, options: &Options) -> Report {
        let guard = Guard::new(options.limits.clone());
        let mut recorder = Recorder::new(&guard);
        let mut peripherals = Peripherals::new(&mut recorder, Input::text(&options.input));
        peripherals.permissions = options.permissions.clone();
        match Script::new(options.events.as_ref().map(|text| Source::new("<events>", text)).as_ref(), options.frames) {
            Ok(script) => peripherals.events = script.map_or(peripherals.events, EventSource::Script),
            Err(fault) => return Report::new(run::Record::refused(fault.into()), String::new()),
        }
        let record = run::run(self.language, &self.source, &options.settings, &guard, peripherals);
        Report::new(record, recorder.into_output())
    }
}
