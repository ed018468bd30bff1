//! The term that Modal's fast engine is rewriting, and the ways to move through it.
//!
//! A [`Core`] has three parts. The [`cursor`] holds the term as two stacks, of what has been read and what has not. The
//! [`workspace`] holds the [`heap`] of closed lists, and the automaton that matches the rules. The [`clock`] counts the
//! steps. Every other part of the engine works on a `Core`, which does not itself know how to take a step.
//!
//! An *item* is a handle for a word, list or lambda. It carries a *class*, which tells the automaton the item's
//! *shapes* (the words and list patterns of the left sides that it matches) and whether a step may apply inside it. A
//! search ends in a *directive*, which says what to do next. When the automaton is replaced, the classes and states
//! from the old one are *stale*, and each is worked out again only when it is next needed.

mod atom;
mod clock;
mod cursor;
mod heap;
mod list_table;
pub mod render;
mod workspace;

use std::sync::Arc;

use self::clock::Clock;
use super::item::Item;
use super::rules::{Action, Directive, ItemStatus, RuleIndex, Shapes, State, TrieNode, TrieNodes};
use crate::machine::Context;
use crate::store::{Draft, PartView, Term};

pub use self::atom::Atom;
pub use self::cursor::Cursor;
#[cfg(feature = "jit")]
pub use self::cursor::{CursorStacks, Frame, LeftEntry};
pub use self::heap::{Collection, Heap, check_addressable};
pub use self::render::HeapList;
pub use self::workspace::Workspace;

/// One thread's term, with all that is needed to search it.
pub struct Core {
    pub cursor: Cursor,
    pub workspace: Workspace,
    pub clock: Clock,
}

impl Core {
    /// Makes a core with an empty term. Its first collection is due when the heap has `heap_cells` cells.
    pub fn new(index: Arc<RuleIndex>, context: Context, heap_cells: usize) -> Self {
        Self {
            cursor: Cursor::new(&[]),
            workspace: Workspace::new(index, context, heap_cells),
            clock: Clock::default(),
        }
    }

    /// Replaces the whole term by `terms`, and puts the cursor at their start.
    pub fn load(&mut self, terms: &[Term]) {
        let items: Vec<_> = terms.iter().map(|term| self.workspace.import(term)).collect();
        self.cursor = Cursor::new(&items);
    }

    /// Does what [`Self::load`] does, for `terms` and then the sequence of a draft.
    pub fn load_with_draft(&mut self, terms: &[Term], draft: &Draft) {
        let room = self.workspace.heap.parts().1;
        let mut items = Vec::with_capacity(terms.len() + draft.sequence.len());
        for term in terms {
            let item = self.workspace.import(term);
            // These terms are mostly the sides of rules, which a definition would otherwise intern a second time.
            if item.is_list() {
                self.workspace.heap.remember(term, item);
            }
            items.push(item);
        }
        items.extend(draft.build(|part| match part {
            PartView::Term(term) => self.workspace.import(term),
            PartView::List(inner) => self.workspace.list(inner.iter().copied()),
        }));
        self.workspace.heap.make_all_old(room);
        self.cursor = Cursor::new(&items);
    }

    /// Returns the position on the left stack where the directive that was just reached takes place.
    #[inline(always)]
    pub fn start_of(&self, directive: Directive) -> usize {
        self.cursor.position() - directive.back as usize
    }

    /// Returns true if the innermost open list has shapes now, and not those that it was opened with. A rule may then
    /// match outside it, and that step would come first, so the list must be closed. The same holds after any step
    /// in a list that has the words for a look-up in a table.
    #[inline(always)]
    pub fn gained_shapes(&self, directive: Directive) -> bool {
        directive.shapes != Shapes::NONE && {
            let frame = self.cursor.frame();
            directive.shapes != frame.shapes || directive.has_key && frame.opened_at != self.clock.now()
        }
    }

    /// Erases what was read from `start` on, and counts a step. The replacement must be on the right stack already.
    #[inline(always)]
    pub fn complete_step(&mut self, start: usize) {
        self.cursor.erase(start);
        self.clock.tick();
        self.end_slice_if_full();
    }

    /// Replaces the next item by what it has become elsewhere. The caller must have advanced the clock, or the open
    /// lists would take themselves to be unchanged.
    pub fn replace_next(&mut self, items: &[Item]) {
        let start = self.cursor.position();
        self.cursor.shift(State::STALE);
        self.cursor.erase(start);
        self.cursor.push_backwards(items.iter().rev().copied());
        self.end_slice_if_full();
    }

    /// Replaces the whole term by the items of a list, and puts the cursor at their start. No list may be open.
    pub fn replace_top_level(&mut self, list: Item) {
        self.cursor = Cursor::new(self.workspace.heap.items(list));
        self.end_slice_if_full();
    }

    /// Ends the slice of steps if the heap is full, so that it gets collected.
    #[inline(always)]
    fn end_slice_if_full(&mut self) {
        if self.workspace.heap.is_full() {
            self.clock.end_slice();
        }
    }

    /// Opens the list that was read `back` items ago, unless it turns out to be known that no step applies in it.
    #[inline(always)]
    pub fn enter(&mut self, shapes: Shapes, back: usize) {
        self.cursor.unread(back - 1);
        let list = self.cursor.left_item(self.cursor.position() - 1);
        let is_class_current = self.workspace.heap.known_class(list) == list.class();
        if is_class_current || !self.skip_if_inert() {
            self.cursor.enter(shapes, self.clock.now(), &self.workspace.heap, self.workspace.automaton.end_class());
        }
    }

    /// Looks in the heap for a better class of the list that was read last, since a search through another handle may
    /// have found no step in it. If so, this updates the handle, moves back before the list and returns true.
    #[cold]
    fn skip_if_inert(&mut self) -> bool {
        let Workspace { heap, automaton, .. } = &self.workspace;
        let position = self.cursor.position() - 1;
        let list = &mut self.cursor.left()[position].item;
        let class = heap.known_class(*list);
        // The search asks about a dormant list when it reads the list again.
        let is_inert =
            automaton.is_fresh(class) && matches!(automaton.describe(class).1, ItemStatus::Inert | ItemStatus::Dormant);
        if is_inert {
            *list = list.with_class(class);
            self.cursor.retreat(position);
        }
        is_inert
    }

    /// Reads one item for which the automaton's dense table had no transition, and returns the state after it.
    pub fn read_slowly(&mut self) -> State {
        let known = *self.cursor.top_state();
        let before = if known == State::STALE { self.recover_state() } else { known };
        let Some(item) = self.cursor.right().last_mut() else { unreachable!("a parenthesis ends the search") };
        *item = self.workspace.refresh(*item);
        let after = self.workspace.automaton.next(before, item.class());
        self.cursor.shift(after);
        after
    }

    /// Replaces the stale state at the cursor, by reading again as many items as a match in progress can cover.
    fn recover_state(&mut self) -> State {
        let start = self.cursor.frame().start;
        let position = self.cursor.position();
        let index = self.workspace.automaton.index();
        // A list that may still match a list pattern is read from its start. Otherwise only a left side can be in
        // progress.
        let (from, mut state) = if self.cursor.depth() > 1 && position - start <= index.widest_list {
            (start, State::SEARCH_LIST)
        } else {
            (start.max((position + 1).saturating_sub(index.widest_rule)), State::SEARCH)
        };
        state = self.workspace.automaton.after_unknown_items(state);
        for position in from..position {
            // No step applies on the left, so its lists are inert, its repeated registers unequal and its keys missing.
            let item = self.workspace.refresh(self.cursor.left_item(position));
            let automaton = &mut self.workspace.automaton;
            let class = automaton.with_status(item.class(), ItemStatus::Inert);
            state = automaton.next(state, class);
            while state.is_final() {
                state = match automaton.directive(state).action {
                    Action::Compare { unequal, .. } => unequal,
                    Action::LookUp { missing, .. } => missing,
                    _ => unreachable!("a step applies left of the cursor"),
                };
            }
        }
        *self.cursor.top_state() = state;
        state
    }

    /// Returns true if the items from `start` on have the shapes of a left side of several items. The caller has found
    /// a rule for the first item by itself, so only the order of the rules keeps the wider one from firing.
    pub fn wider_rule_fits(&mut self, start: usize) -> bool {
        let read = (start..self.cursor.position()).map(|position| self.cursor.left_item(position));
        let mut nodes = TrieNodes::from_slice(&[TrieNode::RULES]);
        for (place, item) in read.chain(self.cursor.upcoming()).enumerate() {
            let class = self.workspace.refresh(item).class();
            let automaton = &self.workspace.automaton;
            nodes = automaton.follow(&nodes, None, class);
            if place > 0 && nodes.iter().any(|node| automaton.index().ends_at(*node)) {
                return true;
            } else if nodes.is_empty() {
                break;
            }
        }
        false
    }

    /// Marks the list at this index of the right stack as *expected*, so that the search stops when it comes to it. The
    /// memo and the workers mark the lists whose results they may have.
    pub fn expect(&mut self, index: usize) {
        let item = &mut self.cursor.right()[index];
        *item = item.with_class(self.workspace.automaton.with_status(item.class(), ItemStatus::Expected));
    }

    /// Returns the item at this index of the right stack, if it is a list that is not expected yet and a step may apply
    /// at it or in it.
    pub fn pending_list(&mut self, index: usize) -> Option<Item> {
        let item = self.cursor.right().get_mut(index).filter(|item| item.is_list())?;
        *item = self.workspace.refresh(*item);
        self.workspace.automaton.has_work(item.class()).then_some(*item)
    }

    /// Takes the mark off the expected list at `start` on the left stack, and moves the cursor back before that list.
    pub fn arrive(&mut self, start: usize) {
        let item = &mut self.cursor.left()[start].item;
        *item = item.with_class(self.workspace.automaton.with_status(item.class(), ItemStatus::Active));
        self.cursor.retreat(start);
    }
}
