//! What Modal's fast engine can tell about how it took the steps of a run, for a profile. Unlike the number of steps,
//! none of this is a part of a program's meaning.
//!
//! The quickest path is that of the *calls*, which compile rules into functions. Any step that they decline is taken by
//! the *cursor*, which searches the term with an automaton.

use rustc_hash::FxHashMap;

/// The path of each rule that has fired, by the rule's number. None stands for all lambdas.
pub type Paths = FxHashMap<Option<u64>, Path>;

/// How most of the steps of one rule were taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Calls,
    /// The steps were a part of results that the memo or a worker supplied.
    Reused,
    Cursor(Cause),
    /// The run was handed to the reference engine, because the automaton would have grown too large.
    Reference,
}

/// Why steps were left to the cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cause {
    pub obstacle: Obstacle,
    /// The number of the rule that has the obstacle, if that is known.
    pub rule: Option<u64>,
}

impl From<Obstacle> for Cause {
    fn from(obstacle: Obstacle) -> Self {
        Self { obstacle, rule: None }
    }
}

/// A kind of reason why steps were left to the cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Obstacle {
    /// The run's strategy has no calls.
    SwitchedOff,
    /// The steps came before the calls set in, or while the memo had the cursor.
    Early,
    /// Some left side has only registers and numbers, so any data could match it. No rule then runs as a call.
    NoAnchor,
    /// A rule is too large or too deep.
    LargeRule,
    /// The step uses a device, or one of the registers `?^` and `?*`.
    SpecialRegister,
    /// A step adds or removes a rule, which makes all the code useless.
    RuleChange,
    /// The step lies in a sequence that is much longer than any side of a rule.
    LongSequence,
    /// A repeated register compares a list that has steps left in it, so the rule must be tried after each of them.
    Comparison,
    /// An operand or a result is no integer of 63 bits, or a divisor is zero.
    Number,
    /// A prefix, a joined word or a `?.` has met too many different words or lists.
    Variety,
    /// A lambda with bound values in it is kept as data, or has captured a term with steps left in it.
    Closure,
    /// Copying the term, or making code for it, took more time than the calls saved.
    Unprofitable,
}
