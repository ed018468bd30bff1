//! The text of the state, straight from the heap: near a memory limit there is no room to intern it first.

use std::ops::Range;

use super::cursor::Cursor;
use super::heap::Heap;
use super::list_table::ListTable;
use crate::base::{Guard, Stop};
use crate::rewrite::fast::item::{Item, Kind};
use crate::store::{Printer, Store, Term};

/// The items on both stacks, with the parentheses of the open lists.
fn real_items(cursor: &Cursor) -> impl Iterator<Item = Item> {
    let mut are_real = Vec::new();
    cursor.all().filter(move |item| match item.kind() {
        Kind::Mark if item.is(Item::CLOSE) => are_real.pop().unwrap_or(true),
        Kind::Mark => *are_real.push_mut(item.is(Item::OPEN)),
        _ => true,
    })
}

pub fn terms(cursor: &Cursor, heap: &mut Heap, store: &Store) -> Vec<Term> {
    let (mut terms, mut starts) = (Vec::new(), Vec::new());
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

pub fn text(cursor: &Cursor, heap: &Heap, limit: usize) -> String {
    text_of(real_items(cursor), heap, limit)
}

/// The text of a list's items, if the memory has room for it twice.
pub fn contents_text(list: Item, heap: &Heap, guard: &Guard) -> Result<String, Stop> {
    /// Through sharing, a term can have far more text than fits. Beyond this much, it is measured first.
    const UNMEASURED: u64 = 64 << 20;
    let (items, most) = (|| heap.items(list).iter().copied(), UNMEASURED.min(guard.free_memory() / 4) as usize);
    // A cut at the limit can go back by up to three bytes, to the start of a character.
    if let Some(text) = Some(text_of(items(), heap, most + 4)).filter(|text| text.len() <= most) {
        return Ok(text);
    }
    guard.room_for(length_of(items(), heap).saturating_mul(2))?;
    Ok(text_of(items(), heap, usize::MAX))
}

fn text_of(mut outermost: impl Iterator<Item = Item>, heap: &Heap, limit: usize) -> String {
    /// The text of a shared list is copied. Its place is noted if it has this many bytes outside the places that are.
    const LONG: usize = 128;
    let (mut printer, mut printed) = (Printer::new(limit), ListTable::<Range<usize>>::default());
    // Each unfinished list, the index of its next item, where its text starts, and how many bytes were noted by then.
    let (mut open, mut noted): (Vec<(Item, usize, usize, usize)>, _) = (Vec::new(), 0);
    while !printer.is_full() {
        let item = match open.last_mut() {
            Some((list, next, ..)) if let Some(item) = heap.items(*list).get(*next) => {
                *next += 1;
                *item
            }
            Some(&mut (list, _, start, noted_before)) => {
                printer.close(')');
                let own = printer.position() - start - (noted - noted_before);
                if own >= LONG {
                    noted += own;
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
                open.push((item, 0, printer.position() - 1, noted));
            }
            Kind::Integer | Kind::Atom => printer.leaf(&heap.leaf_term(item)),
        }
    }
    printer.finish()
}

pub fn text_length(cursor: &Cursor, heap: &Heap) -> u64 {
    length_of(cursor.all(), heap)
}

fn length_of(items: impl Iterator<Item = Item>, heap: &Heap) -> u64 {
    // Each item counts with the space after it. A parenthesis of an open list counts as an item of one letter.
    let leaf =
        |item: Item| if item.kind() == Kind::Mark { 2 } else { heap.leaf_term(item).text_length().saturating_add(1) };
    let mut known = ListTable::default();
    let list = |_, items: std::vec::Drain<u64>| items.fold(0, u64::saturating_add).max(1).saturating_add(2);
    items.map(|item| heap.fold(item, &mut known, leaf, list)).fold(0, u64::saturating_add)
}
