//! The two languages that go by the name of Modal, and what the frontend must do differently for each.
//!
//! Both run on one machine. The tree dialect is fitted to it by *disguising* the words that would mean something in the
//! string dialect, so its rules must be undisguised before they are printed.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::tree::{plain, with_registers, written};
use burlap_engine::rewrite::{DEFINE, Rule};
use burlap_engine::store::{Lexeme, Term, lexemes, text_of};

use super::tree_syntax;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// The dialect of `modal.c` and Thuesday, in which a rule replaces any run of neighbouring items.
    #[default]
    String,
    /// The dialect of today's Modal site and playground, in which a rule replaces one list by one term.
    Tree,
}

impl Dialect {
    /// Reads a program as the terms that the machine starts with.
    pub fn read(self, source: &Source, context: &Context) -> Result<Vec<Term>, Stop> {
        match self {
            Self::String => context.store.read(source, &context.guard),
            Self::Tree => tree_syntax::read(source, context),
        }
    }

    /// Reads a source as the left side of a rule, for a search to find.
    pub fn read_pattern(self, source: &Source, context: &Context) -> Result<Vec<Term>, Stop> {
        self.read(source, context)?
            .iter()
            .map(|term| if self == Self::Tree { with_registers(term, context, |_| true) } else { Ok(term.clone()) })
            .collect()
    }

    /// Returns the span of each `<>` and of the `?(` of each lambda, in order.
    pub fn built_ins(self, text: &str) -> Vec<std::ops::Range<usize>> {
        let span = |(lexeme, span)| matches!(lexeme, Lexeme::Word(DEFINE) | Lexeme::OpenLambda).then_some(span);
        match self {
            Self::String => lexemes(text).filter_map(span).collect(),
            Self::Tree => tree_syntax::lexemes(text).filter_map(span).collect(),
        }
    }

    /// Prints the two sides of a rule as they would follow its `<>`, each cut to `limit` bytes.
    pub fn sides(self, rule: &Rule, limit: usize) -> String {
        let [left, right] = [&rule.left, written(&rule.right)].map(|side| text_of(side, limit));
        match self {
            Self::String => format!("({left}) ({right})"),
            Self::Tree => plain(format!("{left} {right}")),
        }
    }
}
