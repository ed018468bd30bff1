//! Rebuilds and prints the terms of Nimic's expander.
//!
//! A symbol is a word of the store, and a group is a list. A *force* is a part of a template that must be run to its
//! end before the template is finished. When a state is shown in the middle of that, each unfinished force is a lambda
//! of one item, which prints as `!` before that item.

use crate::store::{Printer, Store, Term, Visit, Walk};

/// Returns the group with its first item replaced by `head`. If that changes nothing, no new list is built.
pub fn with_head(group: &Term, head: &Term, store: &Store) -> Term {
    match group.contents() {
        [first, rest @ ..] if first != head => store.list(std::iter::once(head).chain(rest).cloned()),
        _ => group.clone(),
    }
}

/// Prints terms on one line, cut to `limit` bytes.
pub fn text(terms: &[Term], limit: usize) -> String {
    let mut printer = Printer::new(limit);
    for visit in Walk::new(terms) {
        match visit {
            _ if printer.is_full() => break,
            Visit::Word(word) => printer.terms(std::slice::from_ref(word)),
            Visit::Open(term) => printer.open(if term.list().is_some() { "(" } else { "!" }),
            Visit::Close(term) if term.list().is_some() => printer.close(')'),
            Visit::Close(_) => {}
        }
    }
    printer.finish()
}
