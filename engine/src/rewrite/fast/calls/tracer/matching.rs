//! Matches left sides against symbolic terms, and asks about the terms' variables only what decides a match.
//!
//! Several left sides are matched together, as *rows* of shapes. [`first_fit`] drops the rows that the known parts of
//! the term rule out. It then asks for the key of one variable that the first row depends on, in a switch that serves
//! all the rows, and starts over. For the rows `f z ?y`, `f (s ?x) ?y` and `f ?x z` and the term `f v0 v1`, the first
//! switch is on `v0`, with the cases `z` and `(s _)`. Only if `v0` is neither does a second one ask about `v1`.
//!
//! [`bind`] then binds the registers of the row that fits, and compares those that are repeated. It can also match a
//! left side from scratch, which is how a lambda is tried.

use std::collections::VecDeque;

use super::facts::{Facts, Halt, Traced, View};
use crate::rewrite::alu::Operator;
use crate::rewrite::fast::calls::anchors::may_start_a_number;
use crate::rewrite::fast::calls::shapes::{Shape, ShapeId};
use crate::rewrite::fast::calls::symbolic::{Symbolic, VariableId};
use crate::rewrite::fast::calls::value::{FlagTest, Key, Value};
use crate::rewrite::paths::Obstacle;
use crate::rewrite::rule::Register;

/// With this prefix a register tests the sign of a number, which needs no code for each number as other prefixes do.
const MINUS: &str = "-";

/// Something that must be found out about a variable before it is known whether a shape fits.
#[derive(Clone, Copy)]
pub enum Question {
    /// Whether the variable has this key.
    Key(VariableId, Key),
    /// Which word or lambda the variable is, if it passes the test.
    Word(VariableId, FlagTest),
    /// Whether the variable is a negative integer.
    Sign(VariableId),
    /// Which word or number the variable is, unless it is a list.
    Leaf(VariableId),
}

/// What the registers of a match have bound, by name. None means that a register matched and bound nothing.
pub type Bindings = Vec<(Box<str>, Option<Symbolic>)>;

/// Returns false if the terms surely do not have these shapes. Otherwise they have them if no question was added.
pub fn probe_all(facts: &mut Facts, shapes: &[ShapeId], terms: &[Symbolic], questions: &mut Vec<Question>) -> bool {
    shapes.len() <= terms.len() && shapes.iter().zip(terms).all(|(shape, term)| probe(facts, *shape, term, questions))
}

/// Does what [`probe_all`] does, for one shape and one term.
pub fn probe(facts: &mut Facts, id: ShapeId, term: &Symbolic, questions: &mut Vec<Question>) -> bool {
    facts.work += 1;
    let book = facts.book;
    let shape = book.shapes.shape(id);
    if let Shape::Any | Shape::Compared = shape {
        // A register matches anything but a lambda.
        return match *facts.resolve(term) {
            Symbolic::Constant(value) => !value.is_lambda(),
            Symbolic::Closure(_) => false,
            Symbolic::Variable(variable) if book.has_lambdas && facts.known_key(term).is_none() => {
                if facts.answer(variable, FlagTest::ANCHORED_WORD) != Some(false) {
                    questions.push(Question::Word(variable, FlagTest::ANCHORED_WORD));
                }
                true
            }
            _ => true,
        };
    } else if let (&Shape::List { key, may_be_empty, .. }, Some(known)) = (shape, facts.known_key(term))
        && known != key
    {
        return may_be_empty && known == Key::headless_list(0);
    }
    match (shape, facts.view(term)) {
        (Shape::Word(word), View::Leaf(leaf)) => *word == leaf,
        (Shape::Prefixed { prefix, .. }, View::Leaf(leaf)) => book.has_prefix(leaf, prefix),
        (Shape::List { items, may_be_empty, .. }, View::List(list)) => {
            *may_be_empty && list.items.is_empty()
                || items.len() == list.items.len() && probe_all(facts, items, &list.items, questions)
        }
        (_, View::Unknown(_)) if book.shapes.facts(id).has_anchor && facts.is_plain(term) => false,
        (Shape::Word(word), View::Unknown(variable)) => ask_for(facts, variable, *word, questions),
        (Shape::List { key, may_be_empty, .. }, View::Unknown(variable)) => {
            let empty = Value(Key::headless_list(0).0);
            let may_have_key = ask_for(facts, variable, Value(key.0), questions);
            *may_be_empty && ask_for(facts, variable, empty, questions) || may_have_key
        }
        (Shape::Prefixed { prefix, .. }, View::Unknown(variable))
            if **prefix == *MINUS && facts.answer(variable, FlagTest::NEGATIVE) != Some(false) =>
        {
            if facts.answer(variable, FlagTest::NEGATIVE).is_none() {
                questions.push(Question::Sign(variable));
            }
            true
        }
        (Shape::Prefixed { prefix, .. }, View::Unknown(variable))
            if **prefix != *MINUS && may_start_a_number(prefix) =>
        {
            questions.push(Question::Leaf(variable));
            true
        }
        (Shape::Prefixed { prefix, .. }, View::Unknown(variable)) => {
            let test = if book.signature.is_anchored_prefix(prefix) { FlagTest::ANCHORED_WORD } else { FlagTest::WORD };
            questions.push(Question::Word(variable, test));
            facts.answer(variable, test) != Some(false)
        }
        _ => false,
    }
}

/// Adds the question whether a variable has the key of `sample`. Returns false instead if it is known not to.
fn ask_for(facts: &Facts, variable: VariableId, sample: Value, questions: &mut Vec<Question>) -> bool {
    let may_be = facts.may_be(variable, sample);
    if may_be {
        questions.push(Question::Key(variable, sample.key()));
    }
    may_be
}

/// Returns the first row whose shapes the start of `terms` has, if any. That row and those before it are removed.
pub fn first_fit<'s, Row: Copy>(
    facts: &mut Facts,
    rows: &mut VecDeque<Row>,
    shapes_of: impl Fn(Row) -> &'s [ShapeId],
    terms: &[Symbolic],
) -> Traced<Option<Row>> {
    let mut questions = Vec::new();
    while let Some(&first) = rows.front() {
        questions.clear();
        if !probe_all(facts, shapes_of(first), terms, &mut questions) {
            rows.pop_front();
            continue;
        }
        match questions.first().copied() {
            None => return Ok(rows.pop_front()),
            Some(Question::Word(variable, test)) => {
                facts.word_if(&Symbolic::Variable(variable), test)?;
            }
            Some(Question::Sign(variable)) => {
                facts.ask_flags(variable, FlagTest::NEGATIVE)?;
            }
            Some(Question::Leaf(variable)) => {
                facts.inspect(&Symbolic::Variable(variable))?;
            }
            // Gathering the keys of all the rows would be wasted on a question that is not going to be asked.
            Some(Question::Key(..)) if facts.must_not_branch => return Err(Halt::Cut),
            Some(Question::Key(variable, _)) => {
                let mut keys = Vec::new();
                rows.retain(|row| {
                    questions.clear();
                    let may_fit = probe_all(facts, shapes_of(*row), terms, &mut questions);
                    for question in questions.iter().filter(|_| may_fit) {
                        match *question {
                            Question::Key(asked, key) if asked == variable => keys.push(key),
                            _ => {}
                        }
                    }
                    may_fit
                });
                keys.sort_unstable();
                keys.dedup();
                facts.ask_key(variable, keys.into())?;
            }
        }
    }
    Ok(None)
}

/// Matches `patterns`, in which registers are words with a `?`, against as many items at the start of `terms`. Every
/// variable in the patterns must be plain. Returns false if they do not match.
pub fn bind(facts: &mut Facts, patterns: &[Symbolic], terms: &[Symbolic], bindings: &mut Bindings) -> Traced<bool> {
    if patterns.len() > terms.len() {
        return Ok(false);
    }
    for (pattern, term) in patterns.iter().zip(terms) {
        if !bind_one(facts, pattern, term, bindings)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn bind_one(facts: &mut Facts, pattern: &Symbolic, term: &Symbolic, bindings: &mut Bindings) -> Traced<bool> {
    facts.work += 4;
    // A register is anchored, so a plain pattern has none.
    if facts.is_plain(pattern) {
        return equal(facts, pattern, term);
    }
    match facts.view(pattern) {
        View::Leaf(word) if !word.is_lambda() => match Register::of(&facts.book.signature.term_of(word)) {
            Some(register) => match take(facts, register.prefix, term)? {
                Some(value) => bind_register(facts, register.name, value, bindings),
                None => Ok(false),
            },
            None => equal(facts, pattern, term),
        },
        View::List(patterns) => {
            let Some(list) = facts.items_of(term)? else { return Ok(false) };
            match lone_register(facts, &patterns.items) {
                Some(name) if list.items.is_empty() => bind_register(facts, &name, None, bindings),
                _ => {
                    Ok(patterns.items.len() == list.items.len() && bind(facts, &patterns.items, &list.items, bindings)?)
                }
            }
        }
        _ => Ok(false),
    }
}

/// Returns the register's name if `patterns` is just one register that may match an empty sequence.
pub fn lone_register(facts: &Facts, patterns: &[Symbolic]) -> Option<Box<str>> {
    let [pattern] = patterns else { return None };
    match *facts.resolve(pattern) {
        Symbolic::Constant(word) if !word.is_list() => {
            Register::lone(&[facts.book.signature.term_of(word)]).map(Box::from)
        }
        _ => None,
    }
}

/// Matches a register with this prefix. Returns None if it does not match, and `Some(None)` if it binds nothing.
fn take(facts: &mut Facts, prefix: &str, term: &Symbolic) -> Traced<Option<Option<Symbolic>>> {
    let book = facts.book;
    if prefix.is_empty() {
        let is_closure = matches!(facts.resolve(term), Symbolic::Closure(_));
        let is_lambda = book.has_lambdas && facts.word_if(term, FlagTest::ANCHORED_WORD)?.is_some_and(Value::is_lambda);
        return Ok((!is_closure && !is_lambda).then(|| Some(term.clone())));
    }
    if let (MINUS, View::Unknown(variable)) = (prefix, facts.view(term))
        && facts.ask_flags(variable, FlagTest::NEGATIVE)?
    {
        let (register, number) = facts.unbox(variable)?;
        let (zero, magnitude) = (facts.constant(0), -number);
        if magnitude as u64 > facts.recorder.program.largest_number {
            return Err(Halt::Failed(Obstacle::Number));
        }
        return Ok(Some(Some(facts.arithmetic(Operator::Subtract, [zero, register], magnitude))));
    }
    let View::Leaf(leaf) = facts.inspect(term)? else { return Ok(None) };
    let word = book.signature.term_of(leaf);
    let text = word.word().unwrap_or_default();
    let constant = |rest: &str| Symbolic::Constant(book.signature.value_of(&facts.store.word(rest)));
    Ok(text.strip_prefix(prefix).map(|rest| (!rest.is_empty()).then(|| constant(rest))))
}

/// Binds a register, or compares its value with `value` if it is bound already.
fn bind_register(facts: &mut Facts, name: &str, value: Option<Symbolic>, bindings: &mut Bindings) -> Traced<bool> {
    facts.work += bindings.len() as u64 / 4;
    match (bindings.iter().find(|(bound, _)| **bound == *name), value) {
        (Some((_, Some(earlier))), Some(value)) => equal(facts, earlier, &value),
        (Some((_, earlier)), value) => Ok(earlier.is_none() && value.is_none()),
        (None, value) => {
            bindings.push((name.into(), value.map(|value| facts.name(&value))));
            Ok(true)
        }
    }
}

/// Decides whether two terms are equal.
fn equal(facts: &mut Facts, first: &Symbolic, second: &Symbolic) -> Traced<bool> {
    facts.work += 1;
    let is_symbolic = |term| matches!(facts.resolve(term), Symbolic::List(_));
    let (is_first_symbolic, is_second_symbolic) = (is_symbolic(first), is_symbolic(second));
    let is_constant = |term| matches!(facts.resolve(term), Symbolic::Constant(_));
    let has_constant = is_constant(first) || is_constant(second);
    match (facts.resolve(first), facts.resolve(second)) {
        (Symbolic::Variable(first), Symbolic::Variable(second)) if first == second => return Ok(true),
        (&Symbolic::Constant(first), &Symbolic::Constant(second)) => return Ok(facts.heap.equal(first, second)),
        _ => {}
    }
    match (facts.view(first), facts.view(second)) {
        (View::Closure(_), View::List(_))
        | (View::List(_), View::Closure(_) | View::Leaf(_))
        | (View::Leaf(_), View::List(_)) => Ok(false),
        (View::Closure(_), View::Leaf(leaf)) | (View::Leaf(leaf), View::Closure(_)) if !leaf.is_lambda() => Ok(false),
        (View::Closure(_), _) | (_, View::Closure(_)) => Err(Halt::Declined(Obstacle::Closure)),
        (View::Unknown(variable), View::Leaf(leaf)) | (View::Leaf(leaf), View::Unknown(variable))
            if !facts.may_be(variable, leaf) =>
        {
            Ok(false)
        }
        // A switch may have shown all of a constant's structure already, and then no test is needed.
        (View::List(_), View::List(_)) if has_constant => equal_items(facts, first, second),
        _ if is_first_symbolic || is_second_symbolic => equal_items(facts, first, second),
        _ => facts.ask_equal(first, second),
    }
}

/// Decides whether two terms are lists with equal items.
fn equal_items(facts: &mut Facts, first: &Symbolic, second: &Symbolic) -> Traced<bool> {
    let (Some(first), Some(second)) = (facts.items_of(first)?, facts.items_of(second)?) else { return Ok(false) };
    if first.items.len() != second.items.len() {
        return Ok(false);
    }
    for (first, second) in first.items.iter().zip(&second.items) {
        if !equal(facts, first, second)? {
            return Ok(false);
        }
    }
    Ok(true)
}
