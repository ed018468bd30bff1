//! A program with every name resolved: flat code for each body.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::classes::{ClassId, Classes};
use crate::stack::arithmetic::Arithmetic;
use crate::stack::recipe::Part::{Push, Run};
use crate::stack::recipe::{Part, Recipe};
use crate::store::Term;

/// One naming of a value by a shuffler, as the token that names it.
pub type Binding = usize;

/// Where the value of a name is.
#[derive(Clone, Copy)]
pub enum Place {
    /// Counted from the first name of the running branch.
    Own(usize),
    Captured(usize),
}

#[derive(Clone)]
pub struct Shuffler {
    /// It has a name for each value that it takes.
    pub names: Vec<String>,
    pub parts: Vec<Part>,
}

#[derive(Clone)]
pub enum Operation {
    Literal(i64),
    Name(Place),
    Quotation(usize),
    Shuffler(Box<Shuffler>),
    /// A word of the prelude.
    Recipe(Recipe<'static>),
    Word(usize),
    Check(ClassId),
    Cast(ClassId),
    Arithmetic(Arithmetic),
    /// With a constant for its second operand.
    ArithmeticBy(Arithmetic, i64),
    Print,
    Times,
    Restart,
    /// Starts a guard, and says where the next branch is. This and the two below are no steps.
    Try(Option<usize>),
    Commit,
    Return,
}

pub const PRELUDE: &[(&str, Operation)] = &[
    ("drop", Operation::Recipe(Recipe::DROP)),
    ("dup", Operation::Recipe(Recipe::DUPLICATE)),
    ("swap", Operation::Recipe(Recipe::SWAP)),
    ("2drop", Operation::Recipe(Recipe::DROP_TWO)),
    ("call", Operation::Recipe(Recipe::CALL)),
    ("dip", Operation::Recipe(Recipe::DIP)),
    ("2dip", Operation::Recipe(Recipe::new(3, &[Run(2), Push(0), Push(1)]))),
    ("keep", Operation::Recipe(Recipe::KEEP)),
    ("bi", Operation::Recipe(Recipe::BI)),
    ("bi*", Operation::Recipe(Recipe::BI_SPREAD)),
    ("bi@", Operation::Recipe(Recipe::BI_APPLY)),
    ("times", Operation::Times),
    ("+", Operation::Arithmetic(Arithmetic::Add)),
    ("-", Operation::Arithmetic(Arithmetic::Subtract)),
    ("*", Operation::Arithmetic(Arithmetic::Multiply)),
    ("/", Operation::Arithmetic(Arithmetic::Divide)),
    ("mod", Operation::Arithmetic(Arithmetic::Remainder)),
    ("1+", Operation::ArithmeticBy(Arithmetic::Add, 1)),
    ("1-", Operation::ArithmeticBy(Arithmetic::Subtract, 1)),
    ("neg", Operation::ArithmeticBy(Arithmetic::Multiply, -1)),
    (".", Operation::Print),
];

impl Operation {
    /// The values that it looks at by itself.
    pub fn inputs(&self) -> usize {
        match self {
            Self::Shuffler(shuffler) => shuffler.names.len(),
            Self::Recipe(recipe) => recipe.inputs,
            Self::Arithmetic(_) | Self::Times => 2,
            Self::Check(_) | Self::Cast(_) | Self::ArithmeticBy(..) | Self::Print => 1,
            _ => 0,
        }
    }

    /// Whether it may stand in a guard, and in a shuffling word.
    pub fn only_shuffles(&self, bodies: &[Body]) -> bool {
        match self {
            Self::Name(_) | Self::Shuffler(_) | Self::Check(_) => true,
            Self::Recipe(recipe) => recipe.is_shuffle(),
            Self::Word(body) => bodies[*body].is_shuffling,
            _ => false,
        }
    }
}

pub struct Item {
    pub operation: Operation,
    /// Its first token. None if it is no step.
    pub token: Option<usize>,
}

pub struct Capture {
    /// Where the value is in the body around this one.
    pub from: Place,
    /// How often its value appears when the quotation is printed.
    pub uses: u64,
}

#[derive(Default)]
pub struct Body {
    pub code: Vec<Item>,
    pub captures: IndexMap<Binding, Capture, FxBuildHasher>,
    /// These are its tokens, with its brackets.
    pub tokens: Range<usize>,
    /// How many bytes of the source it takes.
    pub text_length: usize,
    pub is_definition: bool,
    pub is_shuffling: bool,
}

pub struct Program {
    /// The top level first, and then in the order in which they open.
    pub bodies: Vec<Body>,
    pub classes: Classes,
    /// Every token of the source, as a word of the store.
    pub tokens: Vec<Term>,
    /// What each token that is a captured name refers to.
    pub references: FxHashMap<usize, Binding>,
}

impl Program {
    /// The text of a token that is no number.
    #[inline]
    pub fn word(&self, token: usize) -> &str {
        self.tokens[token].symbol().unwrap_or_default()
    }
}
