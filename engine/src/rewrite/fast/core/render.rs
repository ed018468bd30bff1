//! Turns the fast engine's term into text, or into terms of the shared store, for results, traces and printing.
//!
//! The text is made straight from the cursor's stacks and the heap, because near a memory limit there is no room to
//! intern the term first. Lists share their parts, so the text can be exponentially longer than the heap. Each function
//! here therefore measures a shared list only once, or stops at a limit.

use std::ops::Range;
use std::slice::Iter;

use super::cursor::Cursor;
use super::heap::Heap;
use super::list_table::ListTable;
use crate::base::{Guard, Stop};
use crate::devices::PrintableList;
use crate::rewrite::fast::item::{Item, Kind};
use crate::store::{ListStyle, Printer, Store, Term};

/// Yields the items on both stacks, with the parentheses of the open lists. It leaves out the marks around an item that
/// runs alone, which are no part of the term.
fn real_items(cursor: &Cursor) -> impl Iterator<Item = Item> {
    // For each frame that is open, whether its parentheses are part of the term.
    let mut are_real = Vec::new();
    cursor.all().filter(move |item| match item.kind() {
        Kind::Mark if item.is(Item::CLOSE) => are_real.pop().unwrap_or(true),
        Kind::Mark => {
            let is_real = item.is(Item::OPEN);
            are_real.push(is_real);
            is_real
        }
        _ => true,
    })
}

/// Interns the whole term in the shared store, and returns its top level. The cursor does not move.
pub fn terms(cursor: &Cursor, heap: &mut Heap, store: &Store) -> Vec<Term> {
    let mut terms = Vec::new();
    // For each open list, where its items start in `terms`.
    let mut starts = Vec::new();
    for item in real_items(cursor) {
        let term = match item.kind() {
            Kind::Mark if item.is(Item::CLOSE) => store.list(terms.drain(starts.pop().unwrap_or_default()..)),
            Kind::Mark => {
                starts.push(terms.len());
                continue;
            }
            _ => heap.export(item, store),
        };
        terms.push(term);
    }
    terms
}

/// Returns the text of the whole term, cut to `limit` bytes.
pub fn text(cursor: &Cursor, heap: &Heap, limit: usize) -> String {
    let mut renderer = Renderer::new(real_items(cursor), heap, Printer::new(limit));
    renderer.fill(limit);
    renderer.printer.finish()
}

/// A list of the heap that a program prints.
pub struct HeapList<'a> {
    pub list: Item,
    pub heap: &'a Heap,
    pub guard: &'a Guard,
}

impl PrintableList for HeapList<'_> {
    /// A long text is refused unless the memory has room for it twice, since whoever takes it may keep it.
    fn write(&self, style: ListStyle, take: &mut dyn FnMut(&str) -> Result<(), Stop>) -> Result<(), Stop> {
        let Self { list, heap, guard } = *self;
        let items = if style == ListStyle::Application { std::slice::from_ref(&self.list) } else { heap.items(list) };
        // A text of several pieces must be measured first, which costs a look-up for each list. With pieces as large as
        // the heap, only a text that repeats much of itself has several.
        let piece_bytes =
            (heap.size() * size_of::<Item>()).clamp(1 << 20, 64 << 20).min(guard.free_memory() as usize / 8);
        let piece_bytes = piece_bytes.max(1);
        let start = |limit| Renderer::new(items.iter().copied(), heap, Printer::with_style(style, limit));
        let mut renderer = start(piece_bytes);
        renderer.fill(piece_bytes);
        if !renderer.printer.is_full() {
            return take(renderer.printer.printed());
        }
        drop(renderer);
        guard.room_for(length_of(heap.items(list).iter().copied(), heap).saturating_mul(2))?;
        // The printer's limit may have cut a lambda short, so the text is begun again without one.
        let mut renderer = start(usize::MAX);
        loop {
            renderer.fill(piece_bytes);
            take(renderer.printer.printed())?;
            if renderer.printer.position() < piece_bytes {
                return Ok(());
            }
            renderer.start_next_piece();
        }
    }
}

/// A list of the heap whose text has been started.
struct UnfinishedList<'a> {
    list: Item,
    /// The items that follow the list in the list around it.
    later_siblings: Iter<'a, Item>,
    /// Where the list's text starts.
    start: usize,
    /// How many bytes of the text belonged to noted lists when this list started.
    noted_before: usize,
}

/// Prints a sequence of items and parentheses. When a long list comes again, its text is copied.
struct Renderer<'a, I> {
    /// The rest of the sequence.
    outermost: I,
    heap: &'a Heap,
    printer: Printer,
    /// The lists that are open, outermost first.
    open: Vec<UnfinishedList<'a>>,
    /// How many of the open lists were begun in an earlier piece, so that the start of their text is gone.
    cut_lists: usize,
    /// The items of the innermost open list that are still to come.
    rest: Iter<'a, Item>,
    /// The places of the noted lists in the printer's text.
    printed: ListTable<Range<usize>>,
    /// How many bytes of the text belong to the lists in `printed`.
    noted: usize,
}

impl<'a, I: Iterator<Item = Item>> Renderer<'a, I> {
    fn new(outermost: I, heap: &'a Heap, printer: Printer) -> Self {
        let printed = ListTable::default();
        Self { outermost, heap, printer, open: Vec::new(), cut_lists: 0, rest: [].iter(), printed, noted: 0 }
    }

    /// Prints until the text has at least this many bytes, or the sequence ends.
    fn fill(&mut self, bytes: usize) {
        while self.printer.position() < bytes {
            let item = if let Some(item) = self.rest.next() {
                *item
            } else if let Some(finished) = self.open.pop() {
                self.close(finished);
                continue;
            } else if let Some(item) = self.outermost.next() {
                item
            } else {
                return;
            };
            match item.kind() {
                Kind::Mark if item.is(Item::CLOSE) => self.printer.close(')'),
                Kind::Mark => self.printer.open("("),
                Kind::List if let Some(bytes) = self.printed.get(item) => {
                    self.noted += bytes.len();
                    self.printer.repeat(bytes.clone());
                }
                Kind::List => {
                    let start = self.printer.open_list();
                    let later_siblings = std::mem::replace(&mut self.rest, self.heap.items(item).iter());
                    self.open.push(UnfinishedList { list: item, later_siblings, start, noted_before: self.noted });
                }
                Kind::Atom if let Some(word) = self.heap.atom(item).and_then(|atom| atom.term.symbol()) => {
                    self.printer.text(word)
                }
                Kind::Integer | Kind::Atom => self.printer.leaf(&self.heap.leaf_term(item)),
            }
        }
    }

    /// Ends the text of a list that has just been taken off the stack, and notes its place if it is long.
    fn close(&mut self, UnfinishedList { list, later_siblings, start, noted_before }: UnfinishedList<'a>) {
        /// The place of a list's text is noted, for copying, if this many of its bytes lie outside the lists already
        /// noted. That keeps the table of places small beside the text.
        const LONG: usize = 128;
        self.printer.close(')');
        self.rest = later_siblings;
        if self.open.len() < self.cut_lists {
            self.cut_lists = self.open.len();
            return;
        }
        let end = self.printer.position();
        let unnoted = end - start - (self.noted - noted_before);
        if unnoted >= LONG {
            self.noted += unnoted;
            self.printed.insert(list, start..end);
        }
    }

    /// Drops the text so far, and all that points into it.
    fn start_next_piece(&mut self) {
        self.printer.clear();
        self.printed = ListTable::default();
        self.noted = 0;
        self.cut_lists = self.open.len();
    }
}

/// Returns an upper bound on the bytes of the whole term's text, without making that text.
pub fn text_length(cursor: &Cursor, heap: &Heap) -> u64 {
    length_of(cursor.all(), heap)
}

/// Returns an upper bound on the bytes of the text of a sequence of items and parentheses.
fn length_of(items: impl Iterator<Item = Item>, heap: &Heap) -> u64 {
    // Each item counts with the space after it. A parenthesis of an open list counts as an item of one letter.
    let leaf =
        |item: Item| if item.kind() == Kind::Mark { 2 } else { heap.leaf_term(item).text_length().saturating_add(1) };
    let mut known = ListTable::default();
    let list = |_, items: std::vec::Drain<u64>| items.fold(0, u64::saturating_add).max(1).saturating_add(2);
    items.map(|item| heap.fold(item, &mut known, leaf, list)).fold(0, u64::saturating_add)
}
