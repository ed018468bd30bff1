//! What the automaton answers in: its states, what it knows of an item, and what is to be done where a search ends.

use crate::rewrite::fast::item::Class;

/// A state or, with [`Self::FINAL`], a result: the index of a directive after a search, a class after classifying.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct State(pub(super) u32);

impl State {
    /// Left over from other rules. In the table it also marks a transition that is not known yet.
    pub const STALE: Self = Self(0);
    /// Searches a sequence that can have no shape: the top level, or the later part of a long list.
    pub const SEARCH: Self = Self(1);
    pub const SEARCH_LIST: Self = Self(2);
    pub const CLASSIFY: Self = Self(3);
    /// Finds a list's shapes, and assumes that a step may apply inside.
    pub const CLASSIFY_UNSEEN: Self = Self(4);
    /// Searches one item that runs alone.
    pub const SEARCH_ALONE: Self = Self(5);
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

    #[inline(always)]
    pub fn result(self) -> u32 {
        self.0 & !Self::FINAL
    }
}

/// An interned set of shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shapes(pub(super) u32);

impl Shapes {
    pub const NONE: Self = Self(0);

    pub fn bits(self) -> u32 {
        self.0
    }
}

/// What the cursor has to do with an item by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemStatus {
    /// A word, or a list with no step inside.
    Inert,
    /// A list in which a step may apply.
    Active,
    /// The same, and the machine wants to know when the next step is at or in it.
    Expected,
    Define,
    Undefine,
    Lambda,
    /// The closing parenthesis.
    End,
}

/// An index into [`super::Automaton::rule`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleSlot(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Rule {
        slot: RuleSlot,
        width: u32,
    },
    Enter(Shapes),
    /// The sequence has ended without a match, or is no longer one item that can run alone.
    Finish,
    /// The next step may be that of an expected list.
    Arrive,
    Lambda,
    Define,
    Undefine,
    /// The shapes of a rule with repeated registers have just matched. Go on according to whether they are equal.
    Compare {
        slot: RuleSlot,
        equal: State,
        unequal: State,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Directive {
    pub action: Action,
    /// How many items ago the action's position was read. A closing parenthesis counts.
    pub back: u32,
    /// The shapes of the list being searched. If it has any, its closing parenthesis has been read.
    pub shapes: Shapes,
    /// The class of that list, if its closing parenthesis has been read.
    pub class: Class,
    /// Its length, if it has shapes.
    pub length: u32,
    /// Whether the sequence is one item that runs alone. Then `shapes` are those that its surroundings can see.
    pub is_alone: bool,
}
