//! What Modal's fast engine can tell about how it took the steps of a run, for a profile. Unlike the number of steps,
//! none of this is a part of a program's meaning.
//!
//! The quickest path is that of the *calls*, which compile rules into functions. Any step that they decline is taken by
//! the *cursor*, which searches the term with an automaton.

/// A reason why steps were left to the cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Obstacle {
    /// Some left side has only registers and numbers, so any data could match it. No rule then runs as a call.
    NoAnchor,
    /// A rule is too large or too deep.
    LargeRule,
    /// The step uses a device, or one of the registers `?^` and `?*`.
    SpecialRegister,
    /// The step adds or removes a rule.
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
