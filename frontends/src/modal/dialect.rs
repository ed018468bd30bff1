//! The two languages that go by the name of Modal. They differ in how they are read, and run on one machine.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::tree::{plain, with_registers, written};
use burlap_engine::rewrite::{DEFINE, Rule};
use burlap_engine::store::{Lexeme, Term, lexemes, text_of};

use super::tree_syntax;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    String,
    Tree,
}

impl Dialect {
    pub fn read(self, source: &Source, context: &Context) -> Result<Vec<Term>, Stop> {
        match self {
            Self::String => context.store.read(source, &context.guard),
            Self::Tree => tree_syntax::read(source, context),
        }
    }

    /// Reads a left side.
    pub fn read_pattern(self, source: &Source, context: &Context) -> Result<Vec<Term>, Stop> {
        self.read(source, context)?
            .iter()
            .map(|term| if self == Self::Tree { with_registers(term, context, |_| true) } else { Ok(term.clone()) })
            .collect()
    }

    /// Where each `<>` and each lambda starts, in order.
    pub fn built_ins(self, text: &str) -> Vec<std::ops::Range<usize>> {
        let span = |(lexeme, span)| matches!(lexeme, Lexeme::Word(DEFINE) | Lexeme::OpenLambda).then_some(span);
        match self {
            Self::String => lexemes(text).filter_map(span).collect(),
            Self::Tree => tree_syntax::lexemes(text).filter_map(span).collect(),
        }
    }

    /// A rule as it follows its `<>`, each side cut to `limit` bytes.
    pub fn sides(self, rule: &Rule, limit: usize) -> String {
        let [left, right] = [&rule.left, written(&rule.right)].map(|side| text_of(side, limit));
        match self {
            Self::String => format!("({left}) ({right})"),
            Self::Tree => plain(format!("{left} {right}")),
        }
    }
}
