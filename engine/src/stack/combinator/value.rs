//! How Caternary's values are kept as hash-consed terms, and how they print.
//!
//! | Value | Term |
//! |---|---|
//! | An integer, a boolean or another word | That word, with an integer in its shortest form: `+007` is `7` |
//! | A quotation, which is code in brackets | The list of its *tokens*: the words and brackets as they were read |
//! | A sequence, which `MAP` and `FILTER` give | A lambda: first the bracket that it prints as, then its elements |
//!
//! The store's lambda serves here only as a second kind of list, which keeps sequences from being called.

use crate::store::{Printer, Store, Term, View, Visit, Walk};

/// Returns the value that a token pushes. That is the token itself, unless it is an integer in a longer form.
#[inline]
pub fn of_token(token: &Term) -> Term {
    let spelled = token.symbol().filter(|word| matches!(word.as_bytes(), [b'+' | b'-' | b'0', ..]));
    spelled.and_then(|word| word.parse().ok()).map_or_else(|| token.clone(), Term::integer)
}

/// Returns the token that a value prints and compares as. A sequence has its token ready, so this takes constant time.
pub fn token(value: &Term) -> &Term {
    value.lambda().map_or(value, |parts| &parts[0])
}

/// Makes a sequence of these values.
pub fn sequence(elements: &[Term], store: &Store) -> Term {
    let tokens = store.list(elements.iter().map(token).cloned());
    store.lambda(std::iter::once(tokens).chain(elements.iter().cloned()))
}

/// Returns the elements of a sequence or the tokens of a quotation, or None for a word.
pub fn elements(value: &Term) -> Option<&[Term]> {
    value.list().or_else(|| value.lambda().map(|parts| &parts[1..]))
}

pub fn integer(value: &Term) -> Option<i64> {
    if let View::Integer(number) = value.view() { Some(number) } else { None }
}

/// Every value counts as true but for `0` and `false`.
pub fn is_true(value: &Term) -> bool {
    !matches!(value.view(), View::Integer(0) | View::Symbol("false"))
}

/// Prints values on one line, cut to `limit` bytes. Words are never quoted.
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
