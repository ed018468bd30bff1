//! Values as terms. A word or a bracket is its own value, once an integer has its shortest form.
//!
//! A sequence is a lambda of the store: its token first, so that turning it into one takes no time, and then its elements.

use crate::store::{Printer, Store, Term, View, Visit, Walk};

/// What pushing a token gives.
#[inline]
pub fn of_token(token: &Term) -> Term {
    let spelled = token.symbol().filter(|word| matches!(word.as_bytes(), [b'+' | b'-' | b'0', ..]));
    spelled.and_then(|word| word.parse().ok()).map_or_else(|| token.clone(), Term::integer)
}

pub fn token(value: &Term) -> &Term {
    value.lambda().map_or(value, |parts| &parts[0])
}

pub fn sequence(elements: &[Term], store: &Store) -> Term {
    let tokens = store.list(elements.iter().map(token).cloned());
    store.lambda(std::iter::once(tokens).chain(elements.iter().cloned()))
}

/// The elements of a sequence, or the tokens of a quotation.
pub fn elements(value: &Term) -> Option<&[Term]> {
    value.list().or_else(|| value.lambda().map(|parts| &parts[1..]))
}

pub fn integer(value: &Term) -> Option<i64> {
    if let View::Integer(number) = value.view() { Some(number) } else { None }
}

pub fn is_true(value: &Term) -> bool {
    !matches!(value.view(), View::Integer(0) | View::Symbol("false"))
}

/// The text of some values, never quoted, and cut to `limit` bytes.
pub fn text(values: &[Term], limit: usize) -> String {
    let mut printer = Printer::new(limit);
    for visit in values.iter().flat_map(|value| Walk::new(std::slice::from_ref(token(value)))) {
        match visit {
            _ if printer.is_full() => break,
            Visit::Open(_) => printer.open("["),
            Visit::Close(_) => printer.close(']'),
            Visit::Word(word) => printer.word(word.word().unwrap_or_default().replace('\n', "\\n")),
        }
    }
    printer.finish()
}
