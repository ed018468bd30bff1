//! The terms of the expander. A force that is still to finish is a lambda, and prints as `!`.

use crate::store::{Printer, Store, Term, Visit, Walk};

pub fn with_head(group: &Term, head: &Term, store: &Store) -> Term {
    match group.contents() {
        [first, rest @ ..] if first != head => store.list(std::iter::once(head).chain(rest).cloned()),
        _ => group.clone(),
    }
}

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
