//! REC, the format of the Rewrite Engines Competition: many-sorted conditional rules over constructors.
//!
//! A specification declares sorts, symbols and variables, gives rules, and lists in its EVAL section the terms whose
//! normal forms are to be printed. REC has no machine of its own. A specification is *lowered*, that is, translated
//! into a program of the language Modal, and runs on Modal's rewriting machine. The `burlap` crate reaches all this
//! through [`Rec`].
//!
//! | Part | Job |
//! |---|---|
//! | [`include`](mod@include), [`paths`] | Replace each `#include` line by the text of its file |
//! | [`scanner`] | Split text into lines, names and punctuation |
//! | [`outline`], [`library`], [`meta`] | Find the lines of each section, in the file, its libraries and what awk prints |
//! | [`signature`], [`reader`] | Read the declarations, and then rules and terms, checking their sorts |
//! | [`system`], [`terms`] | Hold the rewrite system that was read |
//! | [`lowering`], [`sharing`], [`encoding`] | Turn the rewrite system into rules of Modal |
//! | [`queries`] | Turn the terms to evaluate into items of Modal |
//! | [`session`] | Run the lowered rules |
//! | [`twins`] | Write the specification as an equivalent program for Modal or Maude |
//!
//! Nothing here recurses on the depth of a term.

mod encoding;
mod include;
mod library;
mod lowering;
mod meta;
mod outline;
mod paths;
mod queries;
mod reader;
mod scanner;
mod session;
mod sharing;
mod signature;
mod system;
mod terms;
mod twins;

use burlap_engine::base::{Guard, Limits, Source, Stop};
use burlap_engine::machine::{Context, Strategy};

use self::session::RecSession;
use self::system::System;
use crate::convert::{Convertible, Notation};
use crate::run::{Runnable, Session};

/// The language REC, with its options.
#[derive(Clone, Debug, Default)]
pub struct Rec {
    /// True if a META block, which is an AWK script that prints terms, may be run. AWK can run any command.
    pub allows_shell: bool,
}

impl Runnable for Rec {
    fn load<'a>(
        &self,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        let system = System::read(source, self.allows_shell, &context.guard)?;
        Ok(Box::new(RecSession::new(system, strategy, context)?))
    }

    fn is_library(&self, source: &Source) -> bool {
        library::is_library(source, &Guard::new(Limits::default()))
    }
}

impl Convertible for Rec {
    fn twin(&self, source: &Source, notation: Notation, context: &Context) -> Result<String, Stop> {
        let system = System::read(source, self.allows_shell, &context.guard)?;
        match notation {
            Notation::Modal => twins::modal(system, context),
            Notation::Maude => twins::maude(&system, &context.guard),
            Notation::Pnml | Notation::Rejoice | Notation::Promela => {
                Err(Stop::misuse("a rec program converts only to modal or maude"))
            }
        }
    }
}
