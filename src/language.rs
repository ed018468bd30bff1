//! Lists the languages, the options that only some of them have, and the frontend of each.
//!
//! A *frontend* reads the text of one language, and builds the engine's machine for it. A new language is listed here,
//! and nowhere else in the library.

use std::path::Path;

use burlap_engine::base::Stop;
use burlap_frontends::caternary::Caternary;
use burlap_frontends::convert::Convertible;
use burlap_frontends::explore::Explorable;
use burlap_frontends::fractran::Fractran;
use burlap_frontends::modal::Modal;
use burlap_frontends::mogun::Mogun;
use burlap_frontends::nimic::Nimic;
use burlap_frontends::pnml::Pnml;
use burlap_frontends::rec::Rec;
use burlap_frontends::rejoice::Rejoice;
use burlap_frontends::run::Runnable;
use burlap_frontends::step::Steppable;

/// The language of a [`Program`](crate::Program).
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
    /// The conditional rules of the Rewrite Engines Competition, in `.rec` files.
    Rec,
    /// Petri nets, in `.pnml` files. A net can be explored, but has no single run.
    Pnml,
    /// Conway's lists of fractions, in `.fractran` files.
    Fractran,
}

/// An option, or a group of options, that only some languages have. [`Language::has_option`] says which languages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LanguageOption {
    /// [`Options::dialect`](crate::Options::dialect).
    Dialect,
    /// [`Options::events`](crate::Options::events), [`Options::frames`](crate::Options::frames) and
    /// [`Options::save_events`](crate::Options::save_events).
    Events,
    /// [`Options::window`](crate::Options::window) and [`Options::save_screen`](crate::Options::save_screen).
    Screen,
    /// [`Options::choice`](crate::Options::choice), with its seed.
    Choice,
    /// [`Options::detect_endless`](crate::Options::detect_endless).
    DetectEndless,
    /// [`Options::rules`](crate::Options::rules), [`Options::optimize_only`](crate::Options::optimize_only) and
    /// [`Options::max_backtracks`](crate::Options::max_backtracks).
    Optimizer,
    /// [`Options::prelude`](crate::Options::prelude).
    Prelude,
    /// [`Options::start`](crate::Options::start).
    Start,
}

impl Language {
    /// Every language of this release.
    pub const ALL: &[Self] =
        &[Self::Modal, Self::Rejoice, Self::Caternary, Self::Nimic, Self::Mogun, Self::Rec, Self::Pnml, Self::Fractran];

    /// The name of the language in lower case, which is also the extension of its files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Modal => "modal",
            Self::Rejoice => "rejoice",
            Self::Caternary => "caternary",
            Self::Nimic => "nimic",
            Self::Mogun => "mogun",
            Self::Rec => "rec",
            Self::Pnml => "pnml",
            Self::Fractran => "fractran",
        }
    }

    /// The language with this name in any letter case, or `None` if there is none.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|language| language.name().eq_ignore_ascii_case(name))
    }

    /// The language that a file's extension names, or `None` if it names none.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        Self::named(path.as_ref().extension()?.to_str()?)
    }

    /// Whether an option means anything to programs of this language. The library ignores one that does not, while the
    /// `burlap` command and expectation files refuse it.
    ///
    /// ```
    /// use burlap::{Language, LanguageOption};
    ///
    /// assert!(Language::Fractran.has_option(LanguageOption::DetectEndless));
    /// assert!(!Language::Modal.has_option(LanguageOption::DetectEndless));
    /// ```
    pub fn has_option(self, option: LanguageOption) -> bool {
        match option {
            LanguageOption::Dialect | LanguageOption::Events | LanguageOption::Screen => self == Self::Modal,
            LanguageOption::Choice => self == Self::Rejoice,
            LanguageOption::DetectEndless => matches!(self, Self::Rejoice | Self::Fractran),
            LanguageOption::Optimizer => self == Self::Caternary,
            LanguageOption::Prelude => self == Self::Nimic,
            LanguageOption::Start => self == Self::Fractran,
        }
    }

    /// Lists the extensions of all the languages for use in a message, as in `.modal, .rejoice, ...`.
    pub fn extensions() -> String {
        Self::ALL.iter().map(|language| format!(".{}", language.name())).collect::<Vec<_>>().join(", ")
    }
}

/// Each language's frontend, which holds that language's own options.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frontends {
    pub modal: Modal,
    pub rejoice: Rejoice,
    pub caternary: Caternary,
    pub nimic: Nimic,
    mogun: Mogun,
    pub rec: Rec,
    pnml: Pnml,
    pub fractran: Fractran,
}

/// One frontend, seen through each of the interfaces that it has. `None` means that the language lacks that ability.
struct Abilities<'a> {
    runnable: &'a dyn Runnable,
    steppable: Option<&'a dyn Steppable>,
    explorable: Option<&'a dyn Explorable>,
}

impl Frontends {
    fn abilities(&self, language: Language) -> Abilities<'_> {
        let (runnable, steppable, explorable): (&dyn Runnable, Option<&dyn Steppable>, Option<&dyn Explorable>) =
            match language {
                Language::Modal => (&self.modal, Some(&self.modal), Some(&self.modal)),
                Language::Rejoice => (&self.rejoice, Some(&self.rejoice), Some(&self.rejoice)),
                Language::Caternary => (&self.caternary, Some(&self.caternary), Some(&self.caternary)),
                Language::Nimic => (&self.nimic, Some(&self.nimic), None),
                Language::Mogun => (&self.mogun, Some(&self.mogun), None),
                Language::Rec => (&self.rec, None, None),
                Language::Fractran => (&self.fractran, None, None),
                Language::Pnml => (&self.pnml, None, Some(&self.pnml)),
            };
        Abilities { runnable, steppable, explorable }
    }

    /// The frontend that loads programs of this language for a run.
    pub fn runnable(&self, language: Language) -> &dyn Runnable {
        self.abilities(language).runnable
    }

    /// The frontend for the stepper and the REPL, or an error that says that the language has neither.
    pub fn steppable(&self, language: Language) -> Result<&dyn Steppable, Stop> {
        let refusal = || match language {
            Language::Pnml => Pnml::has_no_run(),
            _ => Stop::misuse(format!(
                "a {} program has no stepper and no REPL; --trace shows its steps",
                language.name()
            )),
        };
        self.abilities(language).steppable.ok_or_else(refusal)
    }

    /// The frontend for a search, or an error that says that the language has nothing to explore.
    pub fn explorable(&self, language: Language) -> Result<&dyn Explorable, Stop> {
        let refusal = || {
            Stop::misuse(format!("a {} program runs in only one way, so there is nothing to explore", language.name()))
        };
        self.abilities(language).explorable.ok_or_else(refusal)
    }

    /// The frontend that translates programs into other notations, or an error that says that the language has none.
    pub fn convertible(&self, language: Language) -> Result<&dyn Convertible, Stop> {
        match language {
            Language::Rec => Ok(&self.rec),
            Language::Rejoice => Ok(&self.rejoice),
            Language::Pnml => Ok(&self.pnml),
            Language::Fractran => Ok(&self.fractran),
            _ => Err(Stop::misuse(format!(
                "a {} program cannot be converted; only rec, pnml, rejoice and fractran can",
                language.name()
            ))),
        }
    }
}
