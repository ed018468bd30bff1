//! Turns the fast engine's term into text, or into terms of the shared store, for results, traces and printing.
//!
//! The text is made straight from the cursor's stacks and the heap, because near a memory limit there is no room to
//! intern the term first. Lists share their parts, so the text can be exponentially longer than the heap. Each function
//! here therefore measures a shared list only once, or stops at a limit.

use std::ops::Range;

use super::cursor::Cursor;
use super::heap::Heap;
use super::list_table::ListTable;
use crate::base::{Guard, Stop};
use crate::rewrite::fast::item::{Item, Kind};
use crate::store::{Printer, Store, Term};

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
    text_of(real_items(cursor), heap, limit)
}

/// Returns the text of a list's items, for printing. A long text is refused unless the memory has room for it twice.
pub fn contents_text(list: Item, heap: &Heap, guard: &Guard) -> Result<String, Stop> {
    /// A text of more bytes than this is measured before it is made, since it may be far more than fits.
    const UNMEASURED: u64 = 64 << 20;
    let items = || heap.items(list).iter().copied();
    let most = UNMEASURED.min(guard.free_memory() / 4) as usize;
    // A cut at the limit can go back by up to three bytes, to the start of a character.
    let text = text_of(items(), heap, most + 4);
    if text.len() <= most {
        return Ok(text);
    }
    drop(text);
    guard.room_for(length_of(items(), heap).saturating_mul(2))?;
    Ok(text_of(items(), heap, usize::MAX))
}

/// A list of the heap whose text has been started.
struct UnfinishedList {
    list: Item,
    /// The index of the next item to print.
    next: usize,
    /// Where the list's text starts.
    start: usize,
    /// How many bytes of the text belonged to noted lists when this list started.
    noted_before: usize,
}

/// Prints a sequence of items and parentheses, up to `limit` bytes. When a long list comes again, its text is copied.
fn text_of(mut outermost: impl Iterator<Item = Item>, heap: &Heap, limit: usize) -> String {
    /// The place of a list's text is noted, for copying, if this many of its bytes lie outside the lists already noted.
    /// That keeps the table of places small beside the text.
    const LONG: usize = 128;
    let mut printer = Printer::new(limit);
    let mut printed = ListTable::<Range<usize>>::default();
    let mut open: Vec<UnfinishedList> = Vec::new();
    // How many bytes of the text belong to the lists in `printed`.
    let mut noted = 0;
    while !printer.is_full() {
        let item = match open.last_mut() {
            Some(UnfinishedList { list, next, .. }) if let Some(item) = heap.items(*list).get(*next) => {
                *next += 1;
                *item
            }
            Some(&mut UnfinishedList { list, start, noted_before, .. }) => {
                printer.close(')');
                let unnoted = printer.position() - start - (noted - noted_before);
                if unnoted >= LONG {
                    noted += unnoted;
                    printed.insert(list, start..printer.position());
                }
                open.pop();
                continue;
            }
            None if let Some(item) = outermost.next() => item,
            None => break,
        };
        match item.kind() {
            Kind::Mark if item.is(Item::CLOSE) => printer.close(')'),
            Kind::Mark => printer.open("("),
            Kind::List if let Some(bytes) = printed.get(item) => {
                noted += bytes.len();
                printer.repeat(bytes.clone());
            }
            Kind::List => {
                printer.open("(");
                open.push(UnfinishedList { list: item, next: 0, start: printer.position() - 1, noted_before: noted });
            }
            Kind::Integer | Kind::Atom => printer.leaf(&heap.leaf_term(item)),
        }
    }
    printer.finish()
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
