//! Writes a right side as a symbolic term, as the reference engine's writer in `rewrite/write.rs` does with real terms.
//!
//! Most of a right side costs no code. A list stays symbolic, and a register becomes the term that it bound. Arithmetic
//! by `?:` becomes instructions on unboxed numbers. For `?.`, and for a word that is glued from pieces such as
//! `` `?op ``, the tracer asks which list or word the register bound, so each answer gets a path of its own. The other
//! special registers, and the devices, are left to the cursor.

use super::facts::{Facts, Halt, Traced, View};
use super::matching::Bindings;
use crate::rewrite::alu::{self, Operator};
use crate::rewrite::fast::calls::program::Register;
use crate::rewrite::fast::calls::symbolic::{Extent, Symbolic};
use crate::rewrite::fast::calls::value::{FlagTest, Value};
use crate::rewrite::paths::Obstacle;
use crate::rewrite::tree::TELL;
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::Term;

/// A step is left to the cursor if writing it would open lists and lambdas more deeply than this, or go through more parts.
/// The rule book bounds each side of a rule, but not the lambdas in it, which can also share their parts.
const DEEPEST_WRITING: usize = 420;
const LARGEST_WRITING: usize = 8192;
/// A glued word of more bytes than this is left to the cursor.
const LONGEST_GLUED_WORD: u64 = 256;

/// Returns what `right` becomes with these bindings. Every variable in `right` must be plain or stand for a known term.
pub fn write(facts: &mut Facts, right: &[Symbolic], bindings: &Bindings) -> Traced<Vec<Symbolic>> {
    write_within(facts, right, bindings, DEEPEST_WRITING, &mut { LARGEST_WRITING })
}

/// Does the work of [`write`], but opens lists and lambdas only so many levels deep, and takes each part off `parts_left`.
fn write_within(
    facts: &mut Facts,
    right: &[Symbolic],
    bindings: &Bindings,
    levels_left: usize,
    parts_left: &mut usize,
) -> Traced<Vec<Symbolic>> {
    let too_large = Halt::Declined(Obstacle::LargeRule);
    let levels_left = levels_left.checked_sub(1).ok_or(too_large)?;
    *parts_left = parts_left.checked_sub(right.len()).ok_or(too_large)?;
    let mut written = Vec::with_capacity(right.len());
    for part in right {
        facts.work += 2;
        // A register is anchored, so a plain term has none.
        if facts.is_plain(part) {
            written.push(part.clone());
            continue;
        }
        match facts.view(part) {
            View::List(list) => {
                let items = write_within(facts, &list.items, bindings, levels_left, parts_left)?;
                written.push(facts.list(items, false));
            }
            View::Leaf(word) if !word.is_lambda() => {
                let word = facts.book.signature.term_of(word);
                write_word(facts, part, &word, bindings, &mut written)?;
            }
            View::Leaf(lambda) if !facts.book.signature.term_of(lambda).has_question_mark() => {
                written.push(part.clone())
            }
            _ => {
                let before = lambda_items(facts, part)?;
                let items = write_within(facts, &before, bindings, levels_left, parts_left)?;
                let extent = Extent::of_list(items.iter().map(|item| facts.extent(item)));
                written.push(if items == before { part.clone() } else { Symbolic::closure_with(items, extent) });
            }
        }
    }
    Ok(written)
}

/// Returns the items of a lambda or closure. The call is declined unless each value that it has captured is plain,
/// since a register inside such a value would have to be matched and replaced too.
pub fn lambda_items(facts: &mut Facts, lambda: &Symbolic) -> Traced<Vec<Symbolic>> {
    match facts.view(lambda) {
        View::Closure(closure) => {
            require_plain_variables(facts, &closure.items)?;
            Ok(closure.items.to_vec())
        }
        View::Leaf(lambda) => {
            let lambda = facts.book.signature.term_of(lambda);
            facts.book.symbolic(lambda.lambda().unwrap_or_default()).ok_or(Halt::Declined(Obstacle::LargeRule))
        }
        View::List(_) | View::Unknown(_) => Err(Halt::Declined(Obstacle::Closure)),
    }
}

fn require_plain_variables(facts: &mut Facts, terms: &[Symbolic]) -> Traced<()> {
    for term in terms {
        facts.work += 1;
        match facts.resolve(term).clone() {
            Symbolic::List(inner) | Symbolic::Closure(inner) => require_plain_variables(facts, &inner.items)?,
            Symbolic::Variable(variable) if facts.ask_flags(variable, FlagTest::ANCHORED)? => {
                return Err(Halt::Declined(Obstacle::Closure));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Returns the items of a list, and for any other term that term itself.
pub fn contents(facts: &mut Facts, term: &Symbolic) -> Traced<Vec<Symbolic>> {
    match facts.items_of(term)? {
        Some(list) if list.items.len() > facts.book.widest_sequence => Err(Halt::Declined(Obstacle::LongSequence)),
        Some(list) => Ok(list.items.to_vec()),
        None => Ok(vec![term.clone()]),
    }
}

/// What a register has bound. None if it is unbound, and `Some(None)` if it has bound nothing.
fn bound<'b>(bindings: &'b Bindings, name: &str) -> Option<&'b Option<Symbolic>> {
    bindings.iter().find(|(bound, _)| **bound == *name).map(|(_, value)| value)
}

/// Appends to `written` what one word of a right side becomes. `part` is that word as a symbolic term.
fn write_word(
    facts: &mut Facts,
    part: &Symbolic,
    word: &Term,
    bindings: &Bindings,
    written: &mut Vec<Symbolic>,
) -> Traced<()> {
    facts.work += 2 + bindings.len() as u64 / 2;
    match pieces(word.symbol().unwrap_or_default(), bindings.iter().map(|(name, _)| &**name))[..] {
        [] | [WordPiece::Text(_)] => written.push(part.clone()),
        [WordPiece::Register(name)] => match (name, bound(bindings, name).and_then(Option::as_ref)) {
            (".", Some(value)) => written.extend(contents(facts, value)?),
            (":", Some(command)) => written.push(compute(facts, command, bindings)?),
            _ if SPECIAL_REGISTERS.contains(&name) && name != "." => {
                return Err(Halt::Declined(Obstacle::SpecialRegister));
            }
            (_, value) => written.extend(value.cloned()),
        },
        ref pieces => written.extend(glue(facts, pieces, bindings)?),
    }
    Ok(())
}

/// Returns the word that these pieces spell, or None if they are all empty.
fn glue(facts: &mut Facts, pieces: &[WordPiece], bindings: &Bindings) -> Traced<Option<Symbolic>> {
    let declined = Err(Halt::Declined(Obstacle::SpecialRegister));
    let mut text = String::new();
    for piece in pieces {
        match *piece {
            WordPiece::Text(TELL) => return declined,
            WordPiece::Text(literal) => text.push_str(literal),
            WordPiece::Register(name) if SPECIAL_REGISTERS.contains(&name) => return declined,
            WordPiece::Register(name) => {
                let Some(Some(value)) = bound(bindings, name) else { continue };
                let View::Leaf(leaf) = facts.inspect(value)? else { return Err(Halt::Declined(Obstacle::Variety)) };
                let word = facts.book.signature.term_of(leaf);
                if word.text_length() > LONGEST_GLUED_WORD {
                    return Err(Halt::Declined(Obstacle::Variety));
                }
                word.push_word(&mut text);
            }
        }
    }
    // A word can be an unmatched parenthesis. Glued text is read again, which would make it a real one.
    if text.contains(['(', ')']) {
        return Err(Halt::Declined(Obstacle::Variety));
    }
    let word = (!text.is_empty()).then(|| facts.book.signature.value_of(&facts.store.word(&text)));
    Ok(word.map(|word| facts.name(&Symbolic::Constant(word))))
}

/// An operand of arithmetic.
#[derive(Clone, Copy)]
struct Operand {
    /// The register with the unboxed number. None if the number is the same in every evaluation.
    register: Option<Register>,
    observed: i64,
}

/// Carries out `?:`, which must have bound an operator, and returns the result.
fn compute(facts: &mut Facts, command: &Symbolic, bindings: &Bindings) -> Traced<Symbolic> {
    let operands = (0usize..).map_while(|index| bound(bindings, itoa::Buffer::new().format(index)));
    let operands: Vec<_> = operands.collect();
    let declined = Halt::Declined(Obstacle::SpecialRegister);
    let [Some(first), rest @ ..] = &operands[..] else { return Err(declined) };
    let word = facts.word_if(command, FlagTest::WORD)?.ok_or(declined)?;
    let name = facts.book.signature.term_of(word);
    let operator = name.symbol().and_then(|name| Operator::named(name.as_bytes())).ok_or(declined)?;
    if rest.is_empty() {
        // A lone operand is the result, but is written in decimal and must be within the limit on digits.
        return apply(facts, Operator::Add, first, &Symbolic::Constant(Value::default()));
    }
    let mut result = first.clone();
    for operand in rest {
        result = apply(facts, operator, &result, operand.as_ref().ok_or(Halt::Declined(Obstacle::Number))?)?;
    }
    Ok(result)
}

fn apply(facts: &mut Facts, operator: Operator, first: &Symbolic, second: &Symbolic) -> Traced<Symbolic> {
    let operands = [operand(facts, first)?, operand(facts, second)?];
    let largest = facts.recorder.program.largest_number;
    let result = operator.apply_small(operands[0].observed, operands[1].observed);
    let result = result.filter(|result| result.unsigned_abs() <= largest).ok_or(Halt::Failed(Obstacle::Number))?;
    if operands.iter().all(|operand| operand.register.is_none())
        && let Some(value) = Value::integer(result)
    {
        return Ok(facts.name(&Symbolic::Constant(value)));
    }
    let registers = operands.map(|operand| operand.register.unwrap_or_else(|| facts.constant(operand.observed as u64)));
    Ok(facts.arithmetic(operator, registers, result))
}

/// An operand that is no number counts as 0, but earns the user a note, which only the cursor can give.
fn operand(facts: &mut Facts, term: &Symbolic) -> Traced<Operand> {
    let declined = Halt::Declined(Obstacle::Number);
    match *facts.resolve(term) {
        Symbolic::Constant(leaf) if !leaf.is_list() => {
            let word = facts.book.signature.term_of(leaf);
            // A long number would be slow to convert, and cannot fit.
            let number = Some(word).filter(|word| word.text_length() <= 20).and_then(|word| alu::number(&word));
            let observed = number.and_then(|number| i64::try_from(number).ok()).ok_or(declined)?;
            Ok(Operand { register: None, observed })
        }
        Symbolic::Variable(variable) if facts.known_key(term).is_none() => {
            let (register, observed) = facts.unbox(variable)?;
            Ok(Operand { register: Some(register), observed })
        }
        _ => Err(declined),
    }
}
