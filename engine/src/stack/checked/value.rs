//! Values as terms. An `integer` is itself, and a number of another class is a list of the number and the class.
//! A quotation is a lambda of the store: its body, the length of its text, and the values that it captured.

use crate::store::{Printer, Store, Term, View};

use super::classes::{ClassId, INTEGER};
use super::code::Program;

fn field(term: &Term) -> i64 {
    if let View::Integer(number) = term.view() { number } else { 0 }
}

pub fn of_number(number: i64, class: ClassId, store: &Store) -> Term {
    if class == INTEGER { Term::integer(number) } else { store.list([number, class as i64].map(Term::integer)) }
}

#[inline]
pub fn number(value: &Term) -> Option<(i64, ClassId)> {
    match value.view() {
        View::Integer(number) => Some((number, INTEGER)),
        View::List([number, class]) => Some((field(number), field(class) as ClassId)),
        _ => None,
    }
}

pub fn of_quotation(body: usize, captured: Vec<Term>, program: &Program, store: &Store) -> Term {
    let own = &program.bodies[body];
    let lengths =
        own.captures.values().zip(&captured).map(|(capture, value)| capture.uses.saturating_mul(text_length(value)));
    let length = lengths.fold(own.text_length as u64, u64::saturating_add);
    store.lambda([body as i64, length.cast_signed()].map(Term::integer).into_iter().chain(captured))
}

/// Its body, and what it captured.
#[inline]
pub fn quotation(value: &Term) -> Option<(usize, &[Term])> {
    value.lambda().map(|parts| (field(&parts[0]) as usize, &parts[2..]))
}

pub fn text_length(value: &Term) -> u64 {
    value.lambda().map_or(value.text_length(), |parts| field(&parts[1]).cast_unsigned())
}

pub fn text(values: &[Term], program: &Program, limit: usize) -> String {
    let (mut printer, mut values) = (Printer::new(limit), values.iter());
    // Each quotation that is being printed: its tokens still to come, its body and what it captured.
    let mut open: Vec<(std::ops::Range<usize>, usize, &[Term])> = Vec::new();
    while !printer.is_full() {
        let value = match open.last_mut().map(|(tokens, body, captured)| (tokens.next(), *body, *captured)) {
            Some((Some(token), body, captured)) => {
                let index = program
                    .references
                    .get(&token)
                    .and_then(|binding| program.bodies[body].captures.get_index_of(binding));
                index.map(|index| &captured[index]).ok_or(token)
            }
            Some((None, ..)) => {
                open.pop();
                continue;
            }
            None => match values.next() {
                Some(value) => Ok(value),
                None => break,
            },
        };
        match value.map(|value| (quotation(value), number(value))) {
            Ok((Some((body, captured)), _)) => open.push((program.bodies[body].tokens.clone(), body, captured)),
            Ok((None, number)) => printer.word(number.unwrap_or_default().0),
            Err(token) => printer.terms(&program.tokens[token..=token]),
        }
    }
    printer.finish()
}
