//! What a state of the matching automaton stands for.
//!
//! The automaton reads a sequence of items, either to find the next action or to classify a list. The left sides of the
//! rules, and the list patterns inside them, are filed in two tries, so a match in progress is a node of a trie. A
//! state is a set of such nodes, with the best action that has been found so far. Equal [`OpenMatches`] are one state.

use std::cmp::Reverse;

use crate::rewrite::fast::rules::directive::{Action, ItemStatus, Shapes};
use crate::rewrite::fast::rules::index::TrieNodes;

/// An action that applies somewhere in the items that have been read. It is taken unless a better one turns up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Candidate {
    /// How many items before the cursor the action's position is.
    pub(super) back: u32,
    pub(super) priority: Priority,
    pub(super) action: Action,
}

/// Orders the actions that apply at one position. The least goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Priority {
    /// The action is that of a `<>`, a `><` or a lambda.
    BuiltIn,
    /// The action is that of the rule whose left side has this rank. An older rule has a lower rank.
    Rule(u64),
    /// The action goes into a list, which comes after all that applies at the list's own position.
    Enter,
}

impl Candidate {
    /// Returns a key by which the best candidate is the least: the earliest position wins, and then the priority.
    pub(super) fn precedence(&self) -> (Reverse<u32>, Priority) {
        (Reverse(self.back), self.priority)
    }
}

/// What the automaton is reading a sequence for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Task {
    /// Only the placeholder for stale states has no task.
    None,
    /// The automaton looks for the next action, and holds the best candidate so far.
    Search(Option<Candidate>, SearchScope),
    /// The automaton works out the class of a list, and holds the list's status so far: inert or active.
    Classify(ItemStatus),
}

/// What kind of sequence a search reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SearchScope {
    /// The search reads the top level or the items of a list.
    Sequence,
    /// The search reads one item that is rewritten apart from its neighbours. Once the item has been read, this holds
    /// those of its shapes that the neighbours' rules could see.
    Alone(Option<Shapes>),
}

/// What a state stands for: its task, and the matches in progress.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct OpenMatches {
    pub(super) task: Task,
    /// The nodes of the trie of list patterns that are reached from the start of the sequence.
    pub(super) lists: TrieNodes,
    /// The nodes of the trie of left sides that are reached from each position that can still win.
    pub(super) rules: TrieNodes,
    /// True if the search has passed a match of a table's heading, or a dormant list.
    pub(super) has_missed: bool,
}
