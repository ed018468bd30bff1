//! The term being rewritten, as two stacks that meet at the cursor. Open lists lie on them with their parentheses.
//!
//! No step applies at a position that was read, except in a match still in progress. Each item on the left keeps the
//! automaton's state after it, so the search resumes at a rewrite without backing up.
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

#[derive(Clone, Copy)]
#[repr(C)]
pub struct LeftEntry {
    pub item: Item,
    /// The stale ones are all at the bottom of the stack.
    pub state: State,
}

/// An open list, or the top level.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Where its first item is on the left stack.
    pub start: usize,
    /// Where its closing parenthesis is on the right stack.
    pub end: usize,
    /// While it has these shapes or none, no step can come to apply outside it, equality aside.
    pub shapes: Shapes,
    /// The list that was opened. It is still the same list while the machine's clock shows `opened_at`.
    pub original: Item,
    pub opened_at: u64,
}

pub struct Cursor {
    /// Both are as long as the two stacks together at least, so an item can always cross.
    left: Vec<LeftEntry>,
    right: Vec<Item>,
    left_height: usize,
    right_height: usize,
    /// The first is the top level, which is never closed.
    frames: Vec<Frame>,
}

/// The fields of a [`Cursor`].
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
    pub fn new(items: &[Item]) -> Self {
        let top = Frame { start: 1, end: 0, shapes: Shapes::NONE, original: Item::OPEN, opened_at: NEVER };
        let (left, right) = (vec![LeftEntry { item: Item::OPEN, state: State::SEARCH }], vec![Item::CLOSE]);
        let mut cursor = Self { left, right, left_height: 1, right_height: 1, frames: vec![top] };
        cursor.push_backwards(items.iter().rev().copied());
        cursor
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.left[..]) + size_of_val(&self.right[..]) + size_of_val(&self.frames[..])
    }

    /// Items and parentheses on both stacks.
    pub fn size(&self) -> usize {
        self.left_height + self.right_height
    }

    /// The index that the next item to be read will have on the left stack.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.left_height
    }

    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    /// How many frames are open, the top level included.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// The open lists, outermost first.
    pub fn open_lists(&self) -> &[Frame] {
        &self.frames[1..]
    }

    /// How many items and parentheses are not read yet.
    pub fn right_height(&self) -> usize {
        self.right_height
    }

    /// The shapes that the open lists were entered with mean nothing to a new automaton.
    pub fn forget_shapes(&mut self) {
        self.frames.iter_mut().for_each(|frame| frame.shapes = Shapes::NONE);
    }

    /// For machine code, which keeps the invariants above by itself.
    #[cfg(feature = "jit")]
    pub fn stacks(&mut self) -> CursorStacks<'_> {
        let Self { left, right, left_height, right_height, frames } = self;
        CursorStacks { left, right, left_height, right_height, frames }
    }

    pub fn left(&mut self) -> &mut [LeftEntry] {
        &mut self.left[..self.left_height]
    }

    /// Also right for an item that was just erased.
    #[inline(always)]
    pub fn left_item(&self, position: usize) -> Item {
        self.left[position].item
    }

    #[inline(always)]
    pub fn top_state(&mut self) -> &mut State {
        &mut self.left[self.left_height - 1].state
    }

    /// The next item is the last.
    pub fn right(&mut self) -> &mut [Item] {
        &mut self.right[..self.right_height]
    }

    /// What is not read yet, in reading order, parentheses included.
    pub fn upcoming(&self) -> impl Iterator<Item = Item> + Clone {
        self.right[..self.right_height].iter().rev().copied()
    }

    /// The items after the closing parenthesis of an open list, to the end of their own sequence.
    pub fn after(&self, frame: &Frame) -> impl Iterator<Item = Item> {
        self.right[..frame.end].iter().rev().copied().take_while(|item| !item.is(Item::CLOSE))
    }

    /// The items of an open list that come after an `inner` one, or after the cursor.
    pub fn rest_of(&self, frame: &Frame, inner: Option<&Frame>) -> &[Item] {
        self.right.get(frame.end + 1..inner.map_or(self.right_height, |inner| inner.end)).unwrap_or_default()
    }

    /// The whole term in reading order, without the parentheses of the top level.
    pub fn all(&self) -> impl Iterator<Item = Item> {
        self.left[1..self.left_height].iter().map(|entry| entry.item).chain(self.upcoming()).take(self.size() - 2)
    }

    /// Reads items until the state is final, or until the automaton's table has no answer: then it is stale.
    #[inline(always)]
    pub fn read(&mut self, automaton: &Automaton) -> State {
        let (left, right) = (&mut self.left[..], &self.right[..]);
        let (mut left_height, mut right_height) = (self.left_height, self.right_height);
        let mut state = left[left_height - 1].state;
        loop {
            let item = right[right_height - 1];
            state = automaton.known_next(state, item.class());
            if state == State::STALE {
                break;
            }
            left[left_height] = LeftEntry { item, state };
            (left_height, right_height) = (left_height + 1, right_height - 1);
            if state.is_final() {
                break;
            }
        }
        (self.left_height, self.right_height) = (left_height, right_height);
        state
    }

    /// Moves the next item to the left stack.
    pub fn shift(&mut self, state: State) {
        self.right_height -= 1;
        self.left[self.left_height] = LeftEntry { item: self.right[self.right_height], state };
        self.left_height += 1;
    }

    /// Takes back items that were read since the right stack was last written to, and so are still in place there.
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
        self.right[self.right_height..height].iter_mut().zip(items).for_each(|(place, item)| *place = item);
        self.right_height = height;
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        let length = needed + needed / 8 + 64;
        self.left.resize(length, LeftEntry { item: Item::OPEN, state: State::STALE });
        self.right.resize(length, Item::OPEN);
    }

    /// Opens the list that was read last.
    #[inline(always)]
    pub fn enter(&mut self, shapes: Shapes, clock: u64, heap: &Heap, end_class: Class) {
        let opening = LeftEntry { item: Item::OPEN, state: State::SEARCH_LIST };
        let original = std::mem::replace(&mut self.left[self.left_height - 1], opening).item;
        let (start, end) = (self.left_height, self.right_height);
        self.frames.push(Frame { start, end, shapes, original, opened_at: clock });
        self.right[end] = Item::CLOSE.with_class(end_class);
        self.right_height += 1;
        self.push_backwards(heap.items(original).iter().rev().copied());
    }

    /// Closes the innermost open list, whose closing parenthesis was read last, and stands before it.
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

    /// Opens a frame without parentheses around the next item.
    pub fn isolate(&mut self, shapes: Shapes, end_class: Class) {
        self.right_height -= 1;
        let (item, end) = (self.right[self.right_height], self.right_height);
        self.push_backwards([Item::CLOSE.with_class(end_class), item, Item::OPEN_ALONE].into_iter());
        self.shift(State::SEARCH_ALONE);
        self.frames.push(Frame { start: self.left_height, end, shapes, original: item, opened_at: NEVER });
    }

    /// Removes the innermost frame, which has no parentheses, and stands before its items. Returns their number.
    pub fn dissolve(&mut self) -> usize {
        self.read_to_end();
        let Some(frame) = self.frames.pop() else { return 0 };
        self.left_height -= 1;
        let length = self.left_height - frame.start;
        self.retreat(frame.start);
        self.left_height -= 1;
        length
    }

    fn read_to_end(&mut self) {
        while self.right_height > self.frame().end {
            self.shift(State::STALE);
        }
    }

    /// Closes the innermost open list wherever the cursor is in it.
    pub fn abandon(&mut self, clock: u64, heap: &mut Heap) {
        self.read_to_end();
        self.close(Class::UNKNOWN, clock, heap);
    }

    pub fn map_items(&mut self, mut change: impl FnMut(Item) -> Item) {
        self.left().iter_mut().for_each(|entry| entry.item = change(entry.item));
        self.right().iter_mut().for_each(|item| *item = change(*item));
    }

    /// Lets a collection move every item. The frames' originals are let go, since they may hold a whole old term.
    pub fn keep_items(&mut self, keep: impl FnMut(Item) -> Item) {
        self.map_items(keep);
        self.frames.iter_mut().for_each(|frame| frame.opened_at = NEVER);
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
