//! The types in which the matching automaton answers the rest of the fast engine.
//!
//! The cursor reads a sequence from left to right, and the automaton moves to a new [`State`] for each item. It sees
//! only the item's *class*, which stands for two things: the item's [`Shapes`], which are the words and list patterns
//! of the left sides that it matches, and its [`ItemStatus`]. A search ends in a final state that names a
//! [`Directive`], which tells the interpreter what to do next and where.
//!
//! An item *runs alone* when it is rewritten apart from its neighbours, so that the memo can record its steps or a
//! worker thread can take them. `interpreter/run.rs` says when that is sound.

use crate::rewrite::fast::item::Class;

/// A state of the automaton. If the bit [`Self::FINAL`] is set, the other bits are a result instead: the index of a
/// directive after a search, or a class after classifying a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct State(pub(super) u32);

impl State {
    /// Stands in for a state of an earlier automaton, which must be worked out again before it is used. In the table of
    /// transitions it marks one that is not known yet.
    pub const STALE: Self = Self(0);
    /// Starts the search of a sequence that can have no shape: the top level, or the later part of a long list.
    pub const SEARCH: Self = Self(1);
    /// Starts the search at the first item of a list. This search also finds the list's own shapes.
    pub const SEARCH_LIST: Self = Self(2);
    /// Starts to work out the class of a list from the classes of its items.
    pub const CLASSIFY: Self = Self(3);
    /// Starts to work out only the shapes of a list, and assumes that a step may apply inside it.
    pub const CLASSIFY_UNSEEN: Self = Self(4);
    /// Starts the search of one item that runs alone.
    pub const SEARCH_ALONE: Self = Self(5);
    /// This bit tells a result from a state.
    pub(super) const FINAL: u32 = 1 << 31;

    #[inline(always)]
    pub fn is_final(self) -> bool {
        self.0 & Self::FINAL != 0
    }

    pub fn bits(self) -> u32 {
        self.0
    }

    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// Returns the index of the directive, or the class, that a final state holds.
    #[inline(always)]
    pub fn result(self) -> u32 {
        self.0 & !Self::FINAL
    }
}

/// The number under which the automaton has interned a set of shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shapes(pub(super) u32);

impl Shapes {
    /// The empty set: no word or list pattern of any left side matches the item.
    pub const NONE: Self = Self(0);

    pub fn bits(self) -> u32 {
        self.0
    }
}

/// What an item asks of the cursor by itself, apart from the rules that match at its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemStatus {
    /// The item is an ordinary word, or a list with no step inside.
    Inert,
    /// The item is a list in which a step may apply.
    Active,
    /// The item is a list in which no step applied when it was searched, but the heading of a table matched. A new
    /// entry may have changed that.
    Dormant,
    /// The item is a list at which the search must stop before a step is taken at it or in it, because the memo or a
    /// worker may have its result.
    Expected,
    /// The item is `<>`, which adds a rule.
    Define,
    /// The item is `><`, which removes a rule.
    Undefine,
    /// The item is a lambda, which is tried once on the items after it.
    Lambda,
    /// The item is the closing parenthesis of the sequence.
    End,
}

/// The automaton's number for a left side. [`super::Automaton::rule`] gives the rule that has that left side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleSlot(pub u32);

/// What a directive tells the interpreter to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Fire the rule in `slot`, whose left side has `width` items.
    Rule { slot: RuleSlot, width: u32 },
    /// Fire the entry that was found in the table in `slot`, whose heading has `width` items.
    Entry { slot: RuleSlot, width: u32 },
    /// Open a list, which has these shapes, and search inside it.
    Enter(Shapes),
    /// Leave the sequence. It has ended without a match, or it is no longer one item that can run alone.
    Finish,
    /// Stop before a list that is [`ItemStatus::Expected`], since the next step may be at it or in it.
    Arrive,
    /// Try the lambda on the items after it.
    Lambda,
    /// Take the step of a `<>`.
    Define,
    /// Take the step of a `><`.
    Undefine,
    /// Compare the terms that a repeated register has bound, since the rule in `slot` matches in every other respect.
    /// The search goes on from the state `equal` or `unequal`.
    Compare { slot: RuleSlot, equal: State, unequal: State },
    /// Look the words at the keys up in the table in `slot`, since its heading matches. The search goes on from the
    /// state `found` or `missing`.
    LookUp { slot: RuleSlot, found: State, missing: State },
    /// Ask whether the [`ItemStatus::Dormant`] list that was just read must be searched again. The search goes on from
    /// the state `awake` or `asleep`.
    Wake { awake: State, asleep: State },
}

impl Action {
    /// Returns true if the action only answers a question, after which the search goes on.
    #[inline(always)]
    pub fn is_question(self) -> bool {
        matches!(self, Self::Compare { .. } | Self::LookUp { .. } | Self::Wake { .. })
    }
}

/// The result of a search: the next action and its position, with what was learnt about the list being searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Directive {
    pub action: Action,
    /// How many items before the cursor the action's position is. A closing parenthesis that was read counts as one.
    pub back: u32,
    /// The shapes of the list being searched. If it has any, its closing parenthesis has been read.
    pub shapes: Shapes,
    /// The class of the list being searched. It is valid only if the closing parenthesis has been read.
    pub class: Class,
    /// The length of the list being searched. It is valid only if the list has shapes.
    pub length: u32,
    /// True if the sequence is one item that runs alone. `shapes` then has only those shapes of that item which its
    /// surroundings can see.
    pub is_alone: bool,
    /// True if one of `shapes` has a table's key in it, so that any step in the list may have made an entry match
    /// outside.
    pub has_key: bool,
    /// True if `class` is that of an [`ItemStatus::Dormant`] list.
    pub is_dormant: bool,
}
