//! The matcher of Modal's fast engine: one deterministic automaton for all the rules, which is built as it is used.
//!
//! A *shape* is a word, a prefix or a list pattern that occurs in a left side. An item's *class* is a number that
//! stands for the shapes that the item has, and for whether a step may apply inside it. A list's class follows from
//! those of its items, and is worked out when the list is made. So matching never looks inside an item: the cursor
//! reads one class, and makes one table look-up, for each item of a sequence.
//!
//! A *search* state holds every match in progress, like a state of Aho and Corasick's automaton, so nothing is read
//! twice after a rewrite. The search ends in a [`Directive`], which tells the interpreter what to do, once no earlier
//! position and no older rule can still match. `<>`, `><` and lambdas take part as rules older than any, and entering a
//! list as one younger than any.
//!
//! Take these rules, and the term `x go (s z)`:
//!
//! ```text
//! 0: <> (go z) done
//! 1: <> (go (s ?n)) (go ?n)
//! ```
//!
//! Their shapes are `go`, `z`, `s` and `(s ?)`. The class of `(s z)` says that it has the shape `(s ?)` and is inert;
//! that of `x` says that it has none. The search makes one transition for each item, and keeps it for the next time:
//!
//! ```text
//! state          item   next state
//! nothing open   x      nothing open
//! nothing open   go     `go` read: rules 0 and 1 are open
//! `go` read      (s z)  the directive: rule 1, from 2 items back
//! ```
//!
//! The step leaves `x go z`. The search goes on from the state that it had after `x`, and ends in rule 0.
//!
//! When the left sides change, the automaton is replaced. The new one numbers its classes from where the old one
//! stopped, so a class that an item still carries is known to be *stale* by being too low. The others are *fresh*.
//!
//! This file has the tables and the look-ups. [`classes`] gives out classes, [`open_matches`] says what a state stands
//! for, and [`construction`] works out a transition the first time that it is needed.

mod classes;
mod construction;
mod open_matches;

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use self::open_matches::{OpenMatches, SearchScope, Task};
use super::directive::{Directive, ItemStatus, RuleSlot, Shapes, State};
use super::index::{Rank, RuleIndex, TrieNode, TrieNodes};
use super::sparse::SparseTable;
use super::table::Table;
use super::template::CompiledRule;
use crate::rewrite::fast::item::Class;
use crate::rewrite::fast::stamp::Stamp;

/// The dense table of transitions has a column for each of the first this many classes.
pub const COLUMNS: usize = 256;
/// The dense table has a row for each of the first this many states. Other transitions go in the sparse tables.
const ROWS: usize = 4096;
/// The classes of the integers from 0 up to, but not including, this are cached in an array.
pub const SMALL_INTEGERS: usize = 256;
/// A state lists every partial match, so a left side with *n* of them can cost *n*² in time and memory. The automaton
/// is not given a left side that could have more than this many.
pub const MOST_PARTIAL_MATCHES: usize = 1024;

/// The part of the automaton that one thread has needed so far.
pub struct Automaton {
    stamp: Stamp,
    index: Arc<RuleIndex>,
    /// The number of the first fresh class. A class's column, and its index in `classes`, is its number less this.
    base: u32,
    /// The dense table of transitions, by state and column. [`State::STALE`] marks those not worked out yet.
    rows: Vec<[State; COLUMNS]>,
    /// The directives that final states refer to.
    directives: IndexSet<Directive, FxBuildHasher>,
    /// The class of each small integer, or [`Class::UNKNOWN`] until it is needed.
    small_integers: [Class; SMALL_INTEGERS],
    /// The class of a word that no left side names, either whole or by a prefix.
    word_class: Class,
    /// Caches the shape and the class of the last word that had just one shape, since the words that a loop makes are
    /// mostly alike.
    last_word: (TrieNode, Class),
    /// The transitions outside the dense table. The first table has those whose class has a dense column, by state. The
    /// second has all the others, by column.
    sparse: [SparseTable; 2],
    /// What each state stands for, by its number.
    states: IndexSet<OpenMatches, FxBuildHasher>,
    /// What each fresh class stands for, by its column.
    classes: IndexSet<(Shapes, ItemStatus), FxBuildHasher>,
    /// The members of each set of shapes, by the number in its [`Shapes`].
    shape_sets: IndexSet<TrieNodes, FxBuildHasher>,
    /// Maps the rank of a left side to its rule, and to true if that rule has been removed. A [`RuleSlot`] is an index
    /// into this map.
    rules: IndexMap<u64, (Arc<CompiledRule>, bool), FxBuildHasher>,
    /// How many transitions have been worked out.
    transitions: usize,
    /// The estimated memory of the automaton, without the sparse tables.
    bytes: usize,
    /// Once `bytes` is beyond this, classifying a list no longer tracks the matches inside it. See [`Self::set_room`].
    room: usize,
}

impl Automaton {
    /// Starts an automaton that knows no transition yet. It takes the classes below `base` to be stale.
    pub fn new(index: Arc<RuleIndex>, base: Class) -> Self {
        let mut automaton = Self {
            stamp: Stamp::new(),
            index,
            base: base.0.max(1),
            rows: Vec::new(),
            directives: IndexSet::default(),
            small_integers: [Class::UNKNOWN; SMALL_INTEGERS],
            word_class: Class::UNKNOWN,
            last_word: (TrieNode::RULES, Class::UNKNOWN),
            sparse: Default::default(),
            states: IndexSet::default(),
            classes: IndexSet::default(),
            shape_sets: IndexSet::default(),
            rules: IndexMap::default(),
            transitions: 0,
            bytes: 0,
            room: usize::MAX,
        };
        automaton.rows.reserve(8);
        // `end_class` and `plain_class` rely on these being the first two classes.
        automaton.class(TrieNodes::new(), ItemStatus::End);
        automaton.class(TrieNodes::new(), ItemStatus::Inert);
        // The first states must be made in the order of the constants of `State`.
        for (task, lists) in [
            (Task::None, &[][..]),
            (Task::Search(None, SearchScope::Sequence), &[]),
            (Task::Search(None, SearchScope::Sequence), &[TrieNode::LISTS]),
            (Task::Classify(ItemStatus::Inert), &[TrieNode::LISTS]),
            (Task::Classify(ItemStatus::Active), &[TrieNode::LISTS]),
            (Task::Search(None, SearchScope::Alone(None)), &[]),
        ] {
            automaton.state(OpenMatches { task, lists: lists.into(), rules: TrieNodes::new(), has_missed: false });
        }
        automaton.word_class = automaton.class(automaton.index.shapes_of_any_word(), ItemStatus::Inert);
        automaton
    }

    /// Returns the stamp by which machine code recognizes the automaton that it was made for. The stamp stays the same
    /// while the automaton grows.
    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub fn index(&self) -> &Arc<RuleIndex> {
        &self.index
    }

    /// Gives access to the rules, after copying them if another thread shares them. The
    /// [`RuleChange`](super::RuleChange) that a change returns says whether the automaton must then be replaced.
    pub fn index_mut(&mut self) -> &mut RuleIndex {
        Arc::make_mut(&mut self.index)
    }

    /// Returns the first class that has not been given out, which can be the base of the next automaton.
    pub fn next_class(&self) -> Class {
        Class(self.base + self.classes.len() as u32)
    }

    pub fn bytes(&self) -> usize {
        self.sparse.iter().map(SparseTable::bytes).sum::<usize>() + self.bytes
    }

    /// Bounds the growth within one step, which may write a list of any length. Beyond this many bytes, a new list is
    /// simply assumed to hold a step. That is always safe, and leaves the work to the cursor, which can pause.
    pub fn set_room(&mut self, bytes: usize) {
        self.room = bytes;
    }

    /// Returns true if the state belongs to a search of a sequence that has found no action among the items read so
    /// far.
    pub fn has_found_nothing(&self, state: State) -> bool {
        !state.is_final() && self.states[state.0 as usize].task == Task::Search(None, SearchScope::Sequence)
    }

    /// Returns the number of states and directives.
    pub fn size(&self) -> usize {
        self.states.len() + self.directives.len()
    }

    /// Returns how many transitions have been worked out so far.
    pub fn transitions(&self) -> usize {
        self.transitions
    }

    /// Gives machine code the dense table, row after row, and the classes of the small integers. Returns None if some
    /// state has no row.
    pub fn dense_tables(&self) -> Option<(&[State], &[Class])> {
        (self.states.len() == self.rows.len()).then(|| (self.rows.as_flattened(), &self.small_integers[..]))
    }

    /// Yields the states that search for an action, and not those that classify a list.
    pub fn search_states(&self) -> impl Iterator<Item = State> {
        let searches = self.states.iter().zip(0..).filter(|(matches, _)| matches!(matches.task, Task::Search(..)));
        searches.map(|(_, state)| State(state))
    }

    /// Yields the transitions that the dense table has for a state, each as its column and the next state.
    pub fn known_transitions(&self, state: State) -> impl Iterator<Item = (usize, State)> {
        let row = self.rows.get(state.0 as usize).into_iter().flatten();
        row.copied().enumerate().filter(|(_, next)| *next != State::STALE)
    }

    /// Returns the rule in a slot or, if the slot is vacant, the last rule that was in it.
    pub fn rule(&self, slot: RuleSlot) -> &Arc<CompiledRule> {
        &self.rules[slot.0 as usize].0
    }

    /// Returns the table whose heading is in a slot, with its rank.
    pub fn table(&self, slot: RuleSlot) -> (Rank, &Table) {
        let rank = self.rule(slot).number.unwrap_or_default();
        (rank, self.index.table(rank))
    }

    /// Returns a search state like `state`, but for a sequence whose earlier items are not known, and so may hold a
    /// match of a table's heading.
    pub fn after_unknown_items(&mut self, state: State) -> State {
        let has_missed = self.index.has_tables();
        self.state(OpenMatches { has_missed, ..self.states[state.0 as usize].clone() })
    }

    /// Returns true if the rule in a slot has been removed. Its left side goes on matching all the same.
    #[inline(always)]
    pub fn is_vacant(&self, slot: RuleSlot) -> bool {
        self.index.has_vacancies() && self.rules[slot.0 as usize].1
    }

    /// Updates the slot of the left side with this rank, which has another rule now, or none. Returns the slot, or None
    /// if no search has reached that left side yet.
    pub fn reload(&mut self, rank: u64) -> Option<RuleSlot> {
        let (slot, _, entry) = self.rules.get_full_mut(&rank)?;
        let (rule, is_vacant) = self.index.rule(rank);
        *entry = (Arc::clone(rule), is_vacant);
        Some(RuleSlot(slot as u32))
    }

    /// Takes a new stamp, so that all the machine code that was made for this automaton refuses to run.
    pub fn restamp(&mut self) {
        self.stamp = Stamp::new();
    }

    /// Looks a transition up in the dense table alone, and returns [`State::STALE`] if it is not there. The table never
    /// has one for a stale class or state, so the caller need not test for those first.
    #[inline(always)]
    pub fn known_next(&self, state: State, class: Class) -> State {
        let column = class.0.wrapping_sub(self.base) as usize;
        self.rows.get(state.0 as usize).and_then(|row| row.get(column)).copied().unwrap_or(State::STALE)
    }

    /// Returns the state after an item, and works the transition out if it is new. The state and the class must both be
    /// fresh.
    pub fn next(&mut self, state: State, class: Class) -> State {
        let known = self.known_next(state, class);
        let column = class.0 - self.base;
        // A sparse table wants the rarer of the two numbers first.
        let (table, first, second) =
            if (column as usize) < COLUMNS { (0, state.0, column) } else { (1, column, state.0) };
        if known != State::STALE {
            return known;
        } else if let Some(known) = self.sparse[table].get(first, second) {
            return State(known);
        }
        let next = self.work_out(state, class);
        self.transitions += 1;
        match self.rows.get_mut(state.0 as usize).and_then(|row| row.get_mut(column as usize)) {
            Some(entry) => *entry = next,
            None => self.sparse[table].insert(first, second, next.0),
        }
        next
    }

    /// Returns the directive that the final state of a search names.
    #[inline(always)]
    pub fn directive(&self, state: State) -> &Directive {
        &self.directives[state.result() as usize]
    }

    /// Returns the class of a list, given the classifying state after its last item.
    #[inline(always)]
    pub fn finish(&mut self, state: State) -> Class {
        match self.rows.get(state.0 as usize).map(|row| row[0]) {
            Some(known) if known != State::STALE => Class(known.result()),
            _ => Class(self.next(state, self.end_class()).result()),
        }
    }

    /// Returns true if the shapes of the list being classified can depend on those of a list that comes as its next
    /// item.
    pub fn looks_inside(&self, state: State) -> bool {
        self.states[state.0 as usize].lists.iter().any(|node| self.index.facts(*node).looks_inside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::fast::rules::directive::Action;
    use crate::rewrite::testing::read;

    /// Searches `words` up to the first directive. Returns the number of its rule, if it has one, and how many items
    /// before the cursor its position is.
    fn first_match(rules: &[&str], words: &str) -> (Option<u64>, u32) {
        let context = Context::default();
        let mut automaton = Automaton::new(RuleIndex::of(rules, &context), Class::UNKNOWN);
        let (mut state, mut words) = (State::SEARCH, read(words, &context).into_iter());
        while !state.is_final() {
            let class = words.next().map_or(automaton.end_class(), |word| automaton.leaf_class(&word));
            state = automaton.next(state, class);
        }
        match *automaton.directive(state) {
            Directive { action: Action::Rule { slot, .. }, back, .. } => (automaton.rule(slot).number, back),
            directive => (None, directive.back),
        }
    }

    #[test]
    fn an_earlier_position_beats_an_older_rule() {
        assert_eq!(first_match(&["b 0", "(a b c) 1"], "x a b c"), (Some(1), 3));
        assert_eq!(first_match(&["b 0", "(a b c) 1"], "x a b d"), (Some(0), 2));
    }

    #[test]
    fn at_one_position_the_older_rule_wins_whatever_its_width() {
        assert_eq!(first_match(&["(a b) 0", "a 1"], "a b"), (Some(0), 2));
        assert_eq!(first_match(&["a 0", "(a b) 1"], "a b"), (Some(0), 1));
        assert_eq!(first_match(&["(a b) 0"], "b a"), (None, 1));
    }
}
