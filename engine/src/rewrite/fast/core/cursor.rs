//! The term that the fast engine is rewriting, held as two stacks that meet at the cursor, like a gap buffer.
//!
//! The left stack has the items that the search has read, and the right stack has the rest. An *item* is a handle for a
//! word, a lambda or a closed list in the heap. A list that the cursor is inside is *open*: its items lie on the stacks
//! between marks for its parentheses, and a [`Frame`] says where.
//!
//! No step applies at a position that was read, except in a match still in progress. Each item on the left keeps the
//! matching automaton's state after it, so after a rewrite the search resumes without backing up. A state is *stale* if
//! it has to be worked out again, as after a change of the rules.
//!
//! Under the rule `<> b c`, the term `a (x b) y` goes through these stages. The bar is the cursor.
//!
//! ```text
//! left stack  right stack  frames
//!           | a (x b) y    top level        the start
//! a (       | x b ) y      top level, list  the list may hold a step, so it is opened
//! a ( x b   | ) y          top level, list  the directive is the rule
//! a ( x     | c ) y        top level, list  the step erases on the left and writes on the right
//! a         | (x c) y      top level        the list is closed, into the heap, and read again as one item
//! ```

use super::heap::Heap;
use crate::rewrite::fast::item::{Class, Item};
use crate::rewrite::fast::rules::{Automaton, Shapes, State};

/// An item that has been read, as it lies on the left stack.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct LeftEntry {
    pub item: Item,
    /// The automaton's state after the item. Between steps, the stale states are all at the bottom of the stack.
    pub state: State,
}

/// An open list, the top level, or the place of one item that is rewritten apart from its neighbours.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The index of the frame's first item on the left stack.
    pub start: usize,
    /// The index of the frame's closing parenthesis on the right stack.
    pub end: usize,
    /// The list patterns that the list matched when it was opened. While it matches just these or none, no step can
    /// come to apply outside it, except by a repeated register's terms becoming equal.
    pub shapes: Shapes,
    /// The list that was opened. If nothing has changed when it is closed, this handle is used again.
    pub original: Item,
    /// The clock's time when the list was opened. While the clock still shows that time, nothing has changed.
    pub opened_at: u64,
}

/// The term, and the place in it that the search has come to.
pub struct Cursor {
    /// The left stack is the first `left_height` entries. This vector and `right` are each at least as long as both
    /// stacks together, so an item can always cross without a test for room.
    left: Vec<LeftEntry>,
    /// The right stack is the first `right_height` items, and its top is the next item to be read.
    right: Vec<Item>,
    left_height: usize,
    right_height: usize,
    /// The open frames, outermost first. The first is the top level, which is never closed.
    frames: Vec<Frame>,
}

/// The fields of a [`Cursor`], lent to machine code.
#[cfg(feature = "jit")]
pub struct CursorStacks<'a> {
    pub left: &'a mut [LeftEntry],
    pub right: &'a mut [Item],
    pub left_height: &'a mut usize,
    pub right_height: &'a mut usize,
    pub frames: &'a mut Vec<Frame>,
}

/// A time that the clock never shows.
const NEVER: u64 = u64::MAX;

impl Cursor {
    /// Makes a cursor that stands before `items`, which are the top level of the term.
    pub fn new(items: &[Item]) -> Self {
        let top = Frame { start: 1, end: 0, shapes: Shapes::NONE, original: Item::OPEN, opened_at: NEVER };
        let left = vec![LeftEntry { item: Item::OPEN, state: State::SEARCH }];
        let right = vec![Item::CLOSE];
        let mut cursor = Self { left, right, left_height: 1, right_height: 1, frames: vec![top] };
        cursor.push_backwards(items.iter().rev().copied());
        cursor
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.left[..]) + size_of_val(&self.right[..]) + size_of_val(&self.frames[..])
    }

    /// Returns the number of items and parentheses on both stacks.
    pub fn size(&self) -> usize {
        self.left_height + self.right_height
    }

    /// Returns the index that the next item to be read will have on the left stack.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.left_height
    }

    /// Returns the innermost frame.
    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    /// Returns how many frames are open, the top level included.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// Returns every frame, the top level first.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Returns every frame but the top level, outermost first.
    pub fn open_lists(&self) -> &[Frame] {
        &self.frames[1..]
    }

    /// Returns how many items and parentheses are not read yet.
    pub fn right_height(&self) -> usize {
        self.right_height
    }

    /// Clears the shapes of every frame, since their numbers mean nothing to a new automaton.
    pub fn forget_shapes(&mut self) {
        for frame in &mut self.frames {
            frame.shapes = Shapes::NONE;
        }
    }

    /// Lends the fields to machine code, which must keep their invariants by itself.
    #[cfg(feature = "jit")]
    pub fn stacks(&mut self) -> CursorStacks<'_> {
        let Self { left, right, left_height, right_height, frames } = self;
        CursorStacks { left, right, left_height, right_height, frames }
    }

    /// Returns the left stack, in reading order.
    pub fn left(&mut self) -> &mut [LeftEntry] {
        &mut self.left[..self.left_height]
    }

    /// Returns the item at a position of the left stack. An item that was just erased can still be read this way.
    #[inline(always)]
    pub fn left_item(&self, position: usize) -> Item {
        self.left[position].item
    }

    /// Returns the automaton's state at the cursor.
    #[inline(always)]
    pub fn top_state(&mut self) -> &mut State {
        &mut self.left[self.left_height - 1].state
    }

    /// Returns the right stack, whose last item is the next to be read.
    pub fn right(&mut self) -> &mut [Item] {
        &mut self.right[..self.right_height]
    }

    /// Yields all that is not read yet, in reading order, parentheses included.
    pub fn upcoming(&self) -> impl Iterator<Item = Item> + Clone {
        self.right[..self.right_height].iter().rev().copied()
    }

    /// Yields the items after the closing parenthesis of an open list, up to the next closing parenthesis.
    pub fn after(&self, frame: &Frame) -> impl Iterator<Item = Item> {
        self.right[..frame.end].iter().rev().copied().take_while(|item| !item.is(Item::CLOSE))
    }

    /// Returns the unread items of an open list, last first. `inner` is the list that is open directly inside it, if
    /// any, and only the items after that one are returned.
    pub fn rest_of(&self, frame: &Frame, inner: Option<&Frame>) -> &[Item] {
        self.right.get(frame.end + 1..inner.map_or(self.right_height, |inner| inner.end)).unwrap_or_default()
    }

    /// Yields the whole term in reading order, without the parentheses of the top level.
    pub fn all(&self) -> impl Iterator<Item = Item> {
        self.left[1..self.left_height].iter().map(|entry| entry.item).chain(self.upcoming()).take(self.size() - 2)
    }

    /// Reads items until the automaton reaches a final state, and returns that state. If the automaton's dense table
    /// lacks a transition, this stops before the item and returns [`State::STALE`].
    #[inline(always)]
    pub fn read(&mut self, automaton: &Automaton) -> State {
        // The loop works on local copies, so that they can stay in registers.
        let left = &mut self.left[..];
        let right = &self.right[..];
        let mut left_height = self.left_height;
        let mut right_height = self.right_height;
        let mut state = left[left_height - 1].state;
        loop {
            let item = right[right_height - 1];
            state = automaton.known_next(state, item.class());
            if state == State::STALE {
                break;
            }
            left[left_height] = LeftEntry { item, state };
            left_height += 1;
            right_height -= 1;
            if state.is_final() {
                break;
            }
        }
        self.left_height = left_height;
        self.right_height = right_height;
        state
    }

    /// Moves the next item to the left stack, with `state` as the state after it.
    pub fn shift(&mut self, state: State) {
        self.right_height -= 1;
        self.left[self.left_height] = LeftEntry { item: self.right[self.right_height], state };
        self.left_height += 1;
    }

    /// Moves back over `count` items without copying them. They must have been read since the right stack was last
    /// written to, so that they are still in place there.
    #[inline(always)]
    pub fn unread(&mut self, count: usize) {
        self.left_height -= count;
        self.right_height += count;
    }

    /// Moves back to an earlier position of the innermost open list.
    pub fn retreat(&mut self, position: usize) {
        while self.left_height > position {
            self.unread(1);
            self.right[self.right_height - 1] = self.left[self.left_height].item;
        }
    }

    /// Drops what was read from `position` on.
    #[inline(always)]
    pub fn erase(&mut self, position: usize) {
        self.left_height = position;
    }

    /// Puts items right of the cursor, the last one first.
    #[inline(always)]
    pub fn push_backwards(&mut self, items: impl ExactSizeIterator<Item = Item>) {
        let height = self.right_height + items.len();
        if self.left_height + height > self.right.len() {
            self.grow(self.left_height + height);
        }
        // Every step makes this copy, and `for_each` lets `zip` test the lengths once and not for each item.
        self.right[self.right_height..height].iter_mut().zip(items).for_each(|(place, item)| *place = item);
        self.right_height = height;
    }

    /// Resizes both vectors to hold `needed` entries and some more.
    #[cold]
    fn grow(&mut self, needed: usize) {
        let length = needed + needed / 8 + 64;
        self.left.resize(length, LeftEntry { item: Item::OPEN, state: State::STALE });
        self.right.resize(length, Item::OPEN);
    }

    /// Opens the list that was read last, and stands before its first item. `clock` is the present time, and
    /// `end_class` is the automaton's class for a closing parenthesis.
    #[inline(always)]
    pub fn enter(&mut self, shapes: Shapes, clock: u64, heap: &Heap, end_class: Class) {
        let opening = LeftEntry { item: Item::OPEN, state: State::SEARCH_LIST };
        let original = std::mem::replace(&mut self.left[self.left_height - 1], opening).item;
        let start = self.left_height;
        let end = self.right_height;
        self.frames.push(Frame { start, end, shapes, original, opened_at: clock });
        self.right[end] = Item::CLOSE.with_class(end_class);
        self.right_height += 1;
        self.push_backwards(heap.items(original).iter().rev().copied());
    }

    /// Closes the innermost open list, whose closing parenthesis was read last, and stands before it. A new list is
    /// allocated only if the clock has moved since the list was opened.
    #[inline(always)]
    pub fn close(&mut self, class: Class, clock: u64, heap: &mut Heap) {
        let Some(frame) = self.frames.pop() else { return };
        self.right[self.right_height] = if frame.opened_at == clock {
            heap.classify(frame.original, class)
        } else {
            heap.list(class, self.left[frame.start..self.left_height - 1].iter().map(|entry| entry.item))
        };
        self.right_height += 1;
        self.left_height = frame.start - 1;
    }

    /// Opens a frame around the next item, so that it is searched apart from its neighbours. The frame's marks are no
    /// part of the term.
    pub fn isolate(&mut self, shapes: Shapes, end_class: Class) {
        self.right_height -= 1;
        let end = self.right_height;
        let item = self.right[end];
        self.push_backwards([Item::CLOSE.with_class(end_class), item, Item::OPEN_ALONE].into_iter());
        self.shift(State::SEARCH_ALONE);
        self.frames.push(Frame { start: self.left_height, end, shapes, original: item, opened_at: NEVER });
    }

    /// Removes the innermost frame, which [`Self::isolate`] must have made, and stands before the items that were in
    /// it. Returns their number.
    pub fn dissolve(&mut self) -> usize {
        self.read_to_end();
        let Some(frame) = self.frames.pop() else { return 0 };
        self.left_height -= 1;
        let length = self.left_height - frame.start;
        self.retreat(frame.start);
        self.left_height -= 1;
        length
    }

    /// Moves past the closing parenthesis of the innermost frame, without searching.
    fn read_to_end(&mut self) {
        while self.right_height > self.frame().end {
            self.shift(State::STALE);
        }
    }

    /// Closes the innermost open list wherever the cursor is in it. The list's class is left unknown.
    pub fn abandon(&mut self, clock: u64, heap: &mut Heap) {
        self.read_to_end();
        self.close(Class::UNKNOWN, clock, heap);
    }

    /// Replaces each item and parenthesis on both stacks by what `change` returns for it.
    pub fn map_items(&mut self, mut change: impl FnMut(Item) -> Item) {
        for entry in self.left() {
            entry.item = change(entry.item);
        }
        for item in self.right() {
            *item = change(*item);
        }
    }

    /// Lets a collection move every item, and shrinks the stacks if they are mostly unused. The frames' original lists
    /// are not kept, since they may hold a whole old term.
    pub fn keep_items(&mut self, keep: impl FnMut(Item) -> Item) {
        self.map_items(keep);
        for frame in &mut self.frames {
            frame.opened_at = NEVER;
        }
        if self.right.len() > 4 * self.size() + 4096 {
            self.grow(self.size());
            self.left.shrink_to_fit();
            self.right.shrink_to_fit();
            self.frames.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closing_a_list_copies_it_only_if_the_clock_has_moved() {
        for (closed_at, is_same) in [(0, true), (1, false)] {
            let mut heap = Heap::new(100);
            let items = [1, 2].map(|number| heap.integer(number, Class::UNKNOWN));
            let list = heap.list(Class::UNKNOWN, items.into_iter());
            let mut cursor = Cursor::new(&[list]);
            cursor.shift(State::STALE);
            cursor.enter(Shapes::NONE, 0, &heap, Class::UNKNOWN);
            assert_eq!((cursor.depth(), cursor.upcoming().next()), (2, Some(items[0])));
            cursor.abandon(closed_at, &mut heap);
            let closed = cursor.upcoming().next().unwrap();
            assert_eq!((cursor.depth(), closed.is(list), heap.items(closed)), (1, is_same, &items[..]));
        }
    }
}
