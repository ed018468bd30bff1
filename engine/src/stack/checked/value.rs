//! How Mogun's values are kept as hash-consed terms, and how they print.
//!
//! | Value | Term |
//! |---|---|
//! | A number of the class `integer` | That number |
//! | A number of another class | A list of the number and the id of its class |
//! | A quotation | A lambda of its body's index, its text's length, and the values that it captured |
//!
//! The store's lambda serves here only as a second kind of list.

use crate::store::{Printer, Store, Term, View};

use super::classes::{ClassId, INTEGER};
use super::code::Program;

/// Reads one of the integers that this module has put in a list or lambda.
fn field(term: &Term) -> i64 {
    if let View::Integer(number) = term.view() { number } else { 0 }
}

pub fn of_number(number: i64, class: ClassId, store: &Store) -> Term {
    if class == INTEGER { Term::integer(number) } else { store.list([number, class as i64].map(Term::integer)) }
}

/// Returns the number and its class, or None for a quotation.
#[inline]
pub fn number(value: &Term) -> Option<(i64, ClassId)> {
    match value.view() {
        View::Integer(number) => Some((number, INTEGER)),
        View::List([number, class]) => Some((field(number), field(class) as ClassId)),
        _ => None,
    }
}

/// Makes a quotation of the body with this index. `captured` has a value for each of the body's captures, in order.
///
/// The length of the text is worked out now, because quotations that capture each other can have a text that is too
/// long to measure by printing it.
pub fn of_quotation(body: usize, captured: Vec<Term>, program: &Program, store: &Store) -> Term {
    let code = &program.bodies[body];
    let mut length = code.text_length as u64;
    for (capture, value) in code.captures.values().zip(&captured) {
        length = length.saturating_add(capture.uses.saturating_mul(text_length(value)));
    }
    store.lambda([body as i64, length.cast_signed()].map(Term::integer).into_iter().chain(captured))
}

/// Returns the index of a quotation's body and the values that it captured, or None for a number.
#[inline]
pub fn quotation(value: &Term) -> Option<(usize, &[Term])> {
    value.lambda().map(|parts| (field(&parts[0]) as usize, &parts[2..]))
}

/// Returns the length of a value's text in bytes, or a little more.
pub fn text_length(value: &Term) -> u64 {
    value.lambda().map_or(value.text_length(), |parts| field(&parts[1]).cast_unsigned())
}

/// A quotation that is partly printed.
struct OpenQuotation<'a> {
    /// The indices of the tokens that are still to print.
    tokens: std::ops::Range<usize>,
    body: usize,
    captured: &'a [Term],
}

/// Prints values on one line, cut to `limit` bytes. A number prints without its class. A quotation prints as it is
/// written, but with each captured name replaced by its value.
pub fn text(values: &[Term], program: &Program, limit: usize) -> String {
    let mut printer = Printer::new(limit);
    let mut values = values.iter();
    let mut open: Vec<OpenQuotation> = Vec::new();
    while !printer.is_full() {
        let value = if let Some(innermost) = open.last_mut() {
            let Some(token) = innermost.tokens.next() else {
                open.pop();
                continue;
            };
            let captures = &program.bodies[innermost.body].captures;
            let Some(index) = program.references.get(&token).and_then(|binding| captures.get_index_of(binding)) else {
                printer.terms(&program.tokens[token..=token]);
                continue;
            };
            &innermost.captured[index]
        } else {
            let Some(value) = values.next() else { break };
            value
        };
        match quotation(value) {
            Some((body, captured)) => {
                open.push(OpenQuotation { tokens: program.bodies[body].tokens.clone(), body, captured })
            }
            None => printer.word(number(value).unwrap_or_default().0),
        }
    }
    printer.finish()
}
