//! Makes the items of the fast engine, each with its class, by using the heap and the matching automaton together.
//!
//! An *item* is a handle for a word, list or lambda in this thread's heap. Its *class* is all that the automaton needs
//! to know about it: its *shapes*, which are the words and list patterns of the left sides that it matches, and whether
//! a step may apply inside. A new list gets its class from those of its items, so matching never has to look inside it.
//!
//! When the automaton is replaced, every class becomes *stale*. Nothing is updated then. [`Workspace::refresh`] works
//! out a fresh class when an item is next looked at.
//!
//! The workspace also *imports* terms from the store that the threads share, and *exports* items to it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::heap::Heap;
use crate::machine::Context;
use crate::rewrite::fast::item::{Class, Item, Kind};
use crate::rewrite::fast::rules::{Automaton, Glued, ItemStatus, RuleIndex, State};
use crate::store::{Term, View, Visit, Walk};

/// One thread's heap, with the automaton whose classes its items carry.
pub struct Workspace {
    pub heap: Heap,
    pub automaton: Automaton,
    /// The largest magnitude of 64 bits that is within the run's limit on digits.
    largest_integer: u64,
    pub context: Context,
    /// The lists that [`Self::import`] must mark as expected, each with its item once it has been imported.
    expected: FxHashMap<Term, Option<Item>>,
    /// True if the last long comparison ended in a difference. The next one then tries hashes first.
    expects_late_difference: bool,
    /// The buffer of [`Self::glue`], which is kept to save an allocation for each word.
    spelling: String,
}

impl Workspace {
    pub fn new(index: Arc<RuleIndex>, context: Context, heap_cells: usize) -> Self {
        let digits = u32::try_from(context.guard.limits().digits).ok();
        let largest_integer = digits.and_then(|digits| 10u64.checked_pow(digits)).map_or(u64::MAX, |power| power - 1);
        let automaton = Automaton::new(index, Class::UNKNOWN);
        Self {
            heap: Heap::new(heap_cells),
            automaton,
            largest_integer,
            context,
            expected: FxHashMap::default(),
            expects_late_difference: false,
            spelling: String::new(),
        }
    }

    /// Returns the largest magnitude that quick arithmetic may produce without a check of the limit on digits.
    #[inline(always)]
    pub fn largest_integer(&self) -> u64 {
        self.largest_integer
    }

    /// Makes [`Self::import`] mark these lists as expected, until [`Self::take_expected`] is called. The search stops
    /// at an expected list, so that a worker's result for it can be used.
    pub fn expect_imports(&mut self, lists: impl Iterator<Item = Term>) {
        self.expected = lists.map(|list| (list, None)).collect();
    }

    /// Ends the marking, and returns each list with its marked item, or with None if no import came across it.
    pub fn take_expected(&mut self) -> FxHashMap<Term, Option<Item>> {
        std::mem::take(&mut self.expected)
    }

    #[inline(always)]
    pub fn integer(&mut self, value: i64) -> Item {
        self.heap.integer(value, self.automaton.integer_class(value))
    }

    /// Allocates a list, and works out its class from those of its items.
    #[inline(always)]
    pub fn list(&mut self, items: impl ExactSizeIterator<Item = Item> + Clone) -> Item {
        let mut state = State::CLASSIFY;
        for item in items.clone() {
            let next = self.automaton.known_next(state, item.class());
            state = if next == State::STALE { self.next_slowly(state, item) } else { next };
        }
        self.heap.list(self.automaton.finish(state), items)
    }

    /// Makes a transition that the automaton's dense table lacks, perhaps because the item's class is stale.
    #[cold]
    fn next_slowly(&mut self, state: State, item: Item) -> State {
        let class = self.refresh(item).class();
        self.automaton.next(state, class)
    }

    /// Returns the item with a class that holds under the present rules.
    pub fn refresh(&mut self, item: Item) -> Item {
        match self.known_class(item) {
            Some(class) => item.with_class(class),
            None => self.reclassify(item),
        }
    }

    /// Refreshes the class of every item inside every list of the heap, as is done before machine code is made.
    pub fn refresh_all(&mut self) {
        let mut header = 0;
        while let Some(length) = self.heap.parts().0.get(header).map(|header| header.index()) {
            for cell in header + 1..=header + length {
                let item = self.heap.parts().0[cell];
                self.heap.parts().0[cell] = self.refresh(item);
            }
            header += length + 1;
        }
    }

    /// Returns a fresh class for the item, or None for a list whose class can be found only by looking inside it.
    fn known_class(&mut self, item: Item) -> Option<Class> {
        match item.kind() {
            _ if self.automaton.is_fresh(item.class()) => Some(item.class()),
            Kind::Integer => Some(self.automaton.integer_class(i64::from(item.payload() as i32))),
            Kind::Atom => self.heap.atom(item).map(|atom| self.automaton.leaf_class(&atom.term)),
            Kind::Mark => Some(self.automaton.end_class()),
            Kind::List => Some(self.heap.known_class(item)).filter(|class| self.automaton.is_fresh(*class)),
        }
    }

    /// Finds a list's shapes, going only as deep as some pattern looks. Whether a step applies inside is left for the
    /// cursor to find out, so that a change of rules costs nothing for the data that is merely carried along.
    fn reclassify(&mut self, list: Item) -> Item {
        let widest = self.automaton.index().widest_list;
        // `list` is being classified, and `state` is the automaton's state after `done` of its items. `outer`
        // holds the same three for each list that waits for an inner one.
        let mut outer = Vec::new();
        let mut list = list;
        let mut done = 0;
        let mut state = State::CLASSIFY_UNSEEN;
        loop {
            // A list that is longer than every list pattern has no shape, so the rest of it need not be read.
            let next = self.heap.items(list).get(done).copied().filter(|_| done <= widest);
            let class = match next {
                Some(item) if item.is_list() && !self.automaton.looks_inside(state) => self.automaton.plain_class(),
                Some(item) => match self.known_class(item) {
                    Some(class) => class,
                    None => {
                        outer.push((list, done, state));
                        (list, done, state) = (item, 0, State::CLASSIFY_UNSEEN);
                        continue;
                    }
                },
                None => {
                    let finished = self.heap.classify(list, self.automaton.finish(state));
                    let Some(resumed) = outer.pop() else { return finished };
                    (list, done, state) = resumed;
                    finished.class()
                }
            };
            state = self.automaton.next(state, class);
            done += 1;
        }
    }

    /// Returns true if two items are equal terms.
    pub fn equal(&mut self, first: Item, second: Item) -> bool {
        /// A comparison of more pairs of items than this counts as long.
        const SHORT: usize = 64;
        let heap = &mut self.heap;
        if self.expects_late_difference {
            let mut budget = SHORT;
            match heap.compare(first, second, &mut budget) {
                Some(is_equal) => return is_equal,
                // A weight is a hash, which the heap caches for each list, so only the new parts cost anything.
                None if heap.weight(first) != heap.weight(second) => return false,
                None => {}
            }
        }
        let mut budget = usize::MAX;
        let is_equal = heap.compare(first, second, &mut budget) == Some(true);
        if usize::MAX - budget > SHORT {
            self.expects_late_difference = !is_equal;
        }
        is_equal
    }

    /// Makes a new item for the word with this text.
    pub fn word(&mut self, text: &str) -> Item {
        let word = self.context.store.word(text);
        match word.view() {
            View::Integer(value) => self.integer(value),
            _ => {
                let class = self.automaton.leaf_class(&word);
                self.heap.leaf(word, class)
            }
        }
    }

    /// Makes the word that `pieces` spell, where `value` gives what each register bound. Returns None, and so leaves
    /// the work to the general writer, if a value is missing, a list or long, or if the text has a parenthesis.
    pub fn glue(&mut self, pieces: &[Glued], value: impl Fn(usize) -> Option<Item>) -> Option<Item> {
        const LONGEST: u64 = 256;
        let mut text = std::mem::take(&mut self.spelling);
        text.clear();
        for piece in pieces {
            match piece {
                Glued::Text(literal) => text.push_str(literal),
                Glued::Register(register) => {
                    let word = self.heap.leaf_term(value(*register).filter(|item| !item.is_list())?);
                    if word.text_length() > LONGEST {
                        return None;
                    }
                    word.push_word(&mut text);
                }
            }
        }
        // A word can be an unmatched parenthesis. Glued text is read again, which would make it a real one.
        let has_parenthesis = text.bytes().any(|byte| matches!(byte, b'(' | b')'));
        let word = if has_parenthesis { None } else { Some(self.word(&text)) };
        self.spelling = text;
        word
    }

    /// Interns an item in the shared store.
    pub fn export(&mut self, item: Item) -> Term {
        self.heap.export(item, &self.context.store)
    }

    /// Copies a shared term into the heap, keeping its sharing.
    pub fn import(&mut self, term: &Term) -> Item {
        if let Some(item) = self.import_shallow(term) {
            return item;
        }
        let mut items = Vec::new();
        let mut starts = Vec::new();
        let mut walk = Walk::new(std::slice::from_ref(term));
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) => items.extend(self.import_shallow(word)),
                Visit::Open(inner) => match self.import_shallow(inner) {
                    Some(item) => {
                        items.push(self.mark_if_expected(inner, item));
                        walk.leave();
                    }
                    None => starts.push(items.len()),
                },
                Visit::Close(inner) => {
                    let start = starts.pop().unwrap_or_default();
                    let list = self.list(items[start..].iter().copied());
                    if inner.is_shared() {
                        self.heap.remember(inner, list);
                    }
                    items.truncate(start);
                    items.push(self.mark_if_expected(inner, list));
                }
            }
        }
        items[0]
    }

    /// Returns `list`, the item of `term`, and marks it as expected if [`Self::expect_imports`] asked for that.
    fn mark_if_expected(&mut self, term: &Term, list: Item) -> Item {
        let Some(found) = self.expected.get_mut(term) else { return list };
        let marked = list.with_class(self.automaton.with_status(list.class(), ItemStatus::Expected));
        *found = Some(marked);
        marked
    }

    /// Imports a word, a lambda, or a list that the heap remembers. Returns None for any other list.
    fn import_shallow(&mut self, term: &Term) -> Option<Item> {
        if let View::Integer(value) = term.view() {
            return Some(self.integer(value));
        }
        let item = match self.heap.recall(term) {
            Some(item) if self.automaton.is_fresh(item.class()) => return Some(item),
            Some(item) => self.refresh(item),
            None if term.list().is_some() => return None,
            None => self.heap.leaf(term.clone(), self.automaton.leaf_class(term)),
        };
        self.heap.remember(term, item);
        Some(item)
    }
}
