//! The text of the state, straight from the heap: near a memory limit there is no room to intern it first.

use super::cursor::Cursor;
use super::heap::Heap;
use super::list_table::ListTable;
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
    let mut printer = Printer::new(limit);
    let mut open: Vec<std::slice::Iter<Item>> = Vec::new();
    let mut outermost = real_items(cursor);
    while !printer.is_full() {
        let next = match open.last_mut() {
            Some(rest) => rest.next().copied().or_else(|| open.pop().map(|_| Item::CLOSE)),
            None => outermost.next(),
        };
        let Some(item) = next else { break };
        match item.kind() {
            Kind::Mark if item.is(Item::CLOSE) => printer.close(')'),
            Kind::Mark => printer.open("("),
            Kind::List => {
                printer.open("(");
                open.push(heap.items(item).iter());
            }
            Kind::Integer | Kind::Atom => printer.terms(&[heap.leaf_term(item)]),
        }
    }
    printer.finish()
}

pub fn text_length(cursor: &Cursor, heap: &Heap) -> u64 {
    // Each item counts with the space after it. A parenthesis of an open list counts as an item of one letter.
    let leaf =
        |item: Item| if item.kind() == Kind::Mark { 2 } else { heap.leaf_term(item).text_length().saturating_add(1) };
    let mut known = ListTable::default();
    let list = |_, items: std::vec::Drain<u64>| items.fold(0, u64::saturating_add).max(1).saturating_add(2);
    cursor.all().map(|item| heap.fold(item, &mut known, leaf, list)).fold(0, u64::saturating_add)
}
