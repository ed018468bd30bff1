//! A compiled Mogun program: flat code with every name resolved. The frontend makes it, and `evaluator.rs` runs it.
//!
//! - A *body* is the code of a defined word, of a quotation `[ ... ]`, or of the top level.
//! - A body has *branches* between `|`. A branch's *guard* is what precedes its `--`, or all of it, and the first
//!   branch whose guard fails no class check is the one that runs.
//! - A *shuffler*, such as `( a >b )`, names the top values and rearranges them. A name then pushes its value, and a
//!   quotation that uses a name from outside *captures* it.
//! - A *token* is a word of the source, which the code refers to by its index.
//!
//! The body of `: down :positive -- 1- rec | :zero ;` becomes:
//!
//! ```text
//! 0 Try(Some(6))   1 Check(positive)   2 Commit   3 ArithmeticBy(Subtract, 1)   4 Restart   5 Return
//! 6 Try(None)      7 Check(zero)       8 Commit   9 Return
//! ```

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::classes::{ClassId, Classes};
use crate::stack::arithmetic::Arithmetic;
use crate::stack::recipe::RecipePart::{Push, Run};
use crate::stack::recipe::{Recipe, RecipePart};
use crate::store::Term;

/// Identifies one naming of a value by a shuffler. It is the index of the token that gives the name.
pub type Binding = usize;

/// Where a running body finds the value of a name.
#[derive(Clone, Copy)]
pub enum NameLocation {
    /// The body gave the name itself. The index counts the names that the running branch has given.
    Local(usize),
    /// The name comes from outside the body. The index is one into [`Body::captures`].
    Captured(usize),
}

#[derive(Clone)]
pub struct Shuffler {
    /// The name of each value that the shuffler takes, deepest first.
    pub names: Vec<String>,
    /// The values that the shuffler puts back, in order.
    pub parts: Vec<RecipePart>,
}

#[derive(Clone)]
pub enum Operation {
    /// Pushes a number of the class `integer`.
    Literal(i64),
    /// Pushes the value of a name.
    Name(NameLocation),
    /// Pushes a quotation of the body with this index.
    Quotation(usize),
    Shuffler(Box<Shuffler>),
    /// A shuffle or combinator of the prelude.
    Recipe(Recipe<'static>),
    /// Calls the defined word whose body has this index.
    Word(usize),
    /// `:class`, which tests the top value and leaves it there.
    Check(ClassId),
    /// `>class`, which gives the top number this class.
    Cast(ClassId),
    Arithmetic(Arithmetic),
    /// Arithmetic whose second operand is this constant.
    ArithmeticBy(Arithmetic, i64),
    Print,
    Times,
    /// `rec`, which starts the running body again.
    Restart,
    /// Starts a guard. It holds the address of the next branch, or None in the last branch.
    Try(Option<usize>),
    /// Ends a guard that has succeeded, so that no other branch is tried.
    Commit,
    /// Ends a branch, and with it the body.
    Return,
}

/// The words that every program starts with.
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
    /// Returns how many values the operation itself looks at, without those that the code it calls may take.
    pub fn inputs(&self) -> usize {
        match self {
            Self::Shuffler(shuffler) => shuffler.names.len(),
            Self::Recipe(recipe) => recipe.inputs,
            Self::Arithmetic(_) | Self::Times => 2,
            Self::Check(_) | Self::Cast(_) | Self::ArithmeticBy(..) | Self::Print => 1,
            _ => 0,
        }
    }

    /// True if the operation only moves or checks values. Only such operations may stand in a guard, which may have to
    /// be undone, or in a shuffling word.
    pub fn only_shuffles(&self, bodies: &[Body]) -> bool {
        match self {
            Self::Name(_) | Self::Shuffler(_) | Self::Check(_) => true,
            Self::Recipe(recipe) => recipe.is_shuffle(),
            Self::Word(body) => bodies[*body].is_shuffling,
            _ => false,
        }
    }
}

pub struct Instruction {
    pub operation: Operation,
    /// The first token of the instruction in the source, or None for `Try`, `Commit` and `Return`, which do not count
    /// as steps.
    pub token: Option<usize>,
}

/// A name that a quotation takes from the code around it.
pub struct Capture {
    /// Where the enclosing body finds the value.
    pub from: NameLocation,
    /// How often the value appears when the quotation is printed.
    pub uses: u64,
}

#[derive(Default)]
pub struct Body {
    pub code: Vec<Instruction>,
    /// The names that a quotation takes from outside, in the order in which it keeps their values.
    pub captures: IndexMap<Binding, Capture, FxBuildHasher>,
    /// The indices of the body's tokens, with the brackets or the `: name` and `;` around them.
    pub tokens: Range<usize>,
    /// How many bytes of the source the body takes.
    pub text_length: usize,
    /// True for the body of a defined word, and false for a quotation or the top level.
    pub is_definition: bool,
    /// True for a *shuffling word*, which a guard may call: a definition of one branch, without `--`, that only moves
    /// or checks values.
    pub is_shuffling: bool,
}

pub struct Program {
    /// The top level, and then the other bodies in the order in which they start in the source.
    pub bodies: Vec<Body>,
    pub classes: Classes,
    /// Every token of the source, as a word of the store.
    pub tokens: Vec<Term>,
    /// The binding that a token refers to, for each token that is a captured name. Printing a quotation needs it.
    pub references: FxHashMap<usize, Binding>,
}

impl Program {
    /// Returns the text of a token, or the empty string if the store keeps the token as a number.
    #[inline]
    pub fn word(&self, token: usize) -> &str {
        self.tokens[token].symbol().unwrap_or_default()
    }
}
