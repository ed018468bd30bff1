//! The term being rewritten: its [`cursor`], its [`heap`] with the automaton that classifies it, and its [`clock`].
//!
//! Every other part works on a [`Core`]. It knows how to move through the term, but not how to take a step.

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
use crate::store::Term;

pub use self::atom::Atom;
pub use self::cursor::Cursor;
#[cfg(feature = "jit")]
pub use self::cursor::{CursorStacks, Frame, LeftEntry};
pub use self::heap::{Collection, Heap, check_addressable};
pub use self::render::contents_text;
pub use self::workspace::Workspace;

pub struct Core {
    pub cursor: Cursor,
    pub workspace: Workspace,
    pub clock: Clock,
}

impl Core {
    /// It starts with an empty term.
    pub fn new(index: Arc<RuleIndex>, context: Context, heap_cells: usize) -> Self {
        Self {
            cursor: Cursor::new(&[]),
            workspace: Workspace::new(index, context, heap_cells),
            clock: Clock::default(),
        }
    }

    /// Makes these the whole term, with the cursor at their start.
    pub fn load(&mut self, terms: &[Term]) {
        let items: Vec<_> = terms.iter().map(|term| self.workspace.import(term)).collect();
        self.cursor = Cursor::new(&items);
    }

    /// Where the action of a directive that was just reached takes place.
    #[inline(always)]
    pub fn start_of(&self, directive: Directive) -> usize {
        self.cursor.position() - directive.back as usize
    }

    /// Whether the innermost open list has changed so that a step may apply outside it, which would come first.
    #[inline(always)]
    pub fn gained_shapes(&self, directive: Directive) -> bool {
        directive.shapes != Shapes::NONE && directive.shapes != self.cursor.frame().shapes
    }

    /// Erases what was read from `start` on. What replaces it is on the right stack already.
    #[inline(always)]
    pub fn complete_step(&mut self, start: usize) {
        self.cursor.erase(start);
        self.clock.tick();
        if self.workspace.heap.is_full() {
            self.clock.end_slice();
        }
    }

    /// Replaces the next item by what it has become. The clock must have moved.
    pub fn replace_next(&mut self, item: Item) {
        if let Some(next) = self.cursor.right().last_mut() {
            *next = item;
        }
        if self.workspace.heap.is_full() {
            self.clock.end_slice();
        }
    }

    /// Opens the list that was read `back` items ago.
    #[inline(always)]
    pub fn enter(&mut self, shapes: Shapes, back: usize) {
        self.cursor.unread(back - 1);
        let list = self.cursor.left_item(self.cursor.position() - 1);
        if self.workspace.heap.known_class(list) == list.class() || !self.skip_if_inert() {
            self.cursor.enter(shapes, self.clock.now(), &self.workspace.heap, self.workspace.automaton.end_class());
        }
    }

    /// Another handle of the list that was read last may have found that no step applies in it.
    #[cold]
    fn skip_if_inert(&mut self) -> bool {
        let Workspace { heap, automaton, .. } = &self.workspace;
        let position = self.cursor.position() - 1;
        let list = &mut self.cursor.left()[position].item;
        let class = heap.known_class(*list);
        let is_inert = automaton.is_fresh(class) && automaton.describe(class).1 == ItemStatus::Inert;
        if is_inert {
            *list = list.with_class(class);
            self.cursor.retreat(position);
        }
        is_inert
    }

    /// Reads one item, where the automaton's table had no answer. Returns the state after it.
    pub fn read_slowly(&mut self) -> State {
        let known = *self.cursor.top_state();
        let before = if known == State::STALE { self.recover_state() } else { known };
        let Some(item) = self.cursor.right().last_mut() else { unreachable!("a parenthesis ends the search") };
        *item = self.workspace.refresh(*item);
        let after = self.workspace.automaton.next(before, item.class());
        self.cursor.shift(after);
        after
    }

    /// Works out the stale state at the cursor again, from as many items as a match in progress can have read.
    fn recover_state(&mut self) -> State {
        let (start, position) = (self.cursor.frame().start, self.cursor.position());
        let index = self.workspace.automaton.index();
        let (from, mut state) = if self.cursor.depth() > 1 && position - start <= index.widest_list {
            (start, State::SEARCH_LIST)
        } else {
            (start.max((position + 1).saturating_sub(index.widest_rule)), State::SEARCH)
        };
        for position in from..position {
            // No step applies on the left, so its lists are inert and its repeated registers unequal.
            let item = self.workspace.refresh(self.cursor.left_item(position));
            let automaton = &mut self.workspace.automaton;
            let class = automaton.with_status(item.class(), ItemStatus::Inert);
            state = automaton.next(state, class);
            while state.is_final() {
                let Action::Compare { unequal, .. } = automaton.directive(state).action else {
                    unreachable!("a step applies left of the cursor")
                };
                state = unequal;
            }
        }
        *self.cursor.top_state() = state;
        state
    }

    /// Whether the shapes from `start` on are those of a rule of several items, which only its age keeps from firing.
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

    /// Marks the list at this index of the right stack, so that the cursor stops when it comes to it.
    pub fn expect(&mut self, index: usize) {
        let item = &mut self.cursor.right()[index];
        *item = item.with_class(self.workspace.automaton.with_status(item.class(), ItemStatus::Expected));
    }

    /// The list at this index of the right stack, if a step may apply at or in it and nobody expects it yet.
    pub fn pending_list(&mut self, index: usize) -> Option<Item> {
        let item = self.cursor.right().get_mut(index).filter(|item| item.is_list())?;
        *item = self.workspace.refresh(*item);
        self.workspace.automaton.has_work(item.class()).then_some(*item)
    }

    /// Takes the mark off the expected list at `start`, and stands before it.
    pub fn arrive(&mut self, start: usize) {
        let item = &mut self.cursor.left()[start].item;
        *item = item.with_class(self.workspace.automaton.with_status(item.class(), ItemStatus::Active));
        self.cursor.retreat(start);
    }
}
