//! Lowers Modal's tree dialect, whose rules take one term to one term, onto the machine of the string dialect.
//!
//! A running program can define rules, so they are lowered here and not in the frontend. The tree dialect has no
//! prefixes, joined words, special registers or `><`. To keep the machine from acting on such words, the frontend
//! *disguises* their `?` and `>` as control characters, which no word of either dialect has.
//!
//! When a rule is defined, the words that are its registers get a real `?` again, followed by the character `STRICT`,
//! which makes a register bind exactly one term. A rule with `?:` on its left prints what that bound, so its right side
//! gets a first word that ends in `TELL`:
//!
//! ```text
//! written               as a term, with ¿ for a disguised ?    as a rule, with ! for STRICT and $ for TELL
//! <> (say ?:) (ok ?y)   DEFINE_TERMS (say ¿:) (ok ¿y)          (say ?!:)  =>  ?!:$ (ok ¿y)
//! ```

use dashu_int::UBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rule::{DEFINE, Rule, STRICT, UNDEFINE};
use crate::base::{Guard, Stop};
use crate::machine::Context;
use crate::store::{Store, Term, Visit, Walk};

/// The disguise of a `?`.
const QUESTION_MARK: char = '\u{1}';
/// The disguise of the `>` in `<>` and `><`.
const GREATER: char = '\u{2}';
/// After a register in a right side, this text makes the register print its value and write nothing.
pub(super) const TELL: &str = "\u{4}";

/// Returns the term by which the machine represents a word of the tree dialect.
pub fn disguise(word: &str, store: &Store) -> Term {
    match word {
        DEFINE | UNDEFINE => store.word(&word.replace('>', GREATER.encode_utf8(&mut [0]))),
        _ if word.contains('?') => store.word(&word.replace('?', QUESTION_MARK.encode_utf8(&mut [0]))),
        _ => store.word(word),
    }
}

/// Takes the disguises out of the text of a state or a rule. A text of the string dialect stays as it is.
pub fn plain(text: String) -> String {
    // Every disguise is a byte below the tab. A text can be very long, and this test is much quicker without
    // a branch.
    if text.bytes().fold(true, |all, byte| all & (byte >= b'\t')) {
        return text;
    }
    let original = |character| match character {
        QUESTION_MARK => '?',
        GREATER => '>',
        other => other,
    };
    text.chars().filter(|character| *character != STRICT).map(original).collect()
}

/// Returns a right side as the user wrote it, without the first word that was added to make it print.
pub fn written(right: &[Term]) -> &[Term] {
    match right {
        [first, rest @ ..] if first.symbol().is_some_and(|word| word.ends_with(TELL)) => rest,
        _ => right,
    }
}

/// Computes a value for a term from the leaves up. `of_list` is given a list and the values of its items. A shared list
/// is gone through only once.
fn fold<T: Clone>(
    term: &Term,
    guard: &Guard,
    mut of_word: impl FnMut(&Term) -> T,
    of_list: impl Fn(&Term, &[T]) -> T,
) -> Result<T, Stop> {
    let mut walk = Walk::new(std::slice::from_ref(term));
    let mut known = FxHashMap::<&Term, T>::default();
    let mut values = Vec::new();
    let mut visits = 0u32;
    while let Some(visit) = walk.next() {
        visits = visits.wrapping_add(1);
        if visits.is_multiple_of(4096) {
            guard.check()?;
        }
        match visit {
            Visit::Word(word) => values.push(of_word(word)),
            Visit::Open(list) if let Some(value) = known.get(list) => {
                values.push(value.clone());
                walk.leave();
            }
            Visit::Open(_) => {}
            Visit::Close(list) => {
                let first = values.len() - list.contents().len();
                let value = of_list(list, &values[first..]);
                if list.is_shared() {
                    known.insert(list, value.clone());
                }
                values.splice(first.., [value]);
            }
        }
    }
    Ok(values.swap_remove(0))
}

/// Returns `term` with a register in place of each word that starts with a disguised `?`, if `is_register` accepts that
/// word.
pub fn with_registers(
    term: &Term,
    context: &Context,
    mut is_register: impl FnMut(&Term) -> bool,
) -> Result<Term, Stop> {
    let Context { store, guard } = context;
    let word = |word: &Term| match word.symbol().and_then(|text| text.strip_prefix(QUESTION_MARK)) {
        Some(name) if is_register(word) => store.word(&format!("?{STRICT}{name}")),
        _ => word.clone(),
    };
    let list =
        |list: &Term, items: &[Term]| if list.contents() == items { list.clone() } else { store.list(items.to_vec()) };
    fold(term, guard, word, list)
}

/// Reads and lowers the rule whose two terms start `items`. Also returns how many items it takes. With fewer than two
/// it takes them all, and returns a rule with an empty left side, which adds nothing.
pub(super) fn read_rule(items: &[Term], context: &Context) -> Result<(Rule, usize), Stop> {
    let [left, right, ..] = items else { return Ok((Rule { left: Vec::new(), right: Vec::new() }, items.len())) };
    let store = &context.store;
    let mut bound = FxHashSet::default();
    let left = match left.word() {
        // The dialect rewrites only lists, so a word on the left becomes one that no term has.
        Some(word) => store.word(&format!("{STRICT}{word}")),
        None => with_registers(left, context, |word| {
            bound.insert(word.clone());
            true
        })?,
    };
    let tell = bound.contains(&disguise("?:", store)).then(|| store.word(&format!("?{STRICT}:{TELL}")));
    let right = tell.into_iter().chain([with_registers(right, context, |word| bound.contains(word))?]).collect();
    Ok((Rule { left: vec![left], right }, 2))
}

/// Returns the text that printing a term gives in this dialect. A word gives its text with the escapes applied, and a
/// list gives the number of lists that it is made of.
pub(super) fn told(value: &Term, guard: &Guard) -> Result<String, Stop> {
    let Some(word) = value.word() else {
        return fold(value, guard, |_| UBig::ZERO, |_, counts| counts.iter().sum::<UBig>() + 1u8)
            .map(|count| count.to_string());
    };
    let word = plain(word.into_owned());
    let mut text = String::new();
    let mut characters = word.chars();
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' { characters.next() } else { None };
        text.push(match escaped {
            None => character,
            Some('n') => '\n',
            Some('t') => '\t',
            Some(_) => ' ',
        });
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disguise_comes_off_and_a_vast_list_is_counted() {
        let Context { store, guard } = Context::default();
        assert_eq!(disguise(DEFINE, &store).symbol(), Some(crate::rewrite::rule::DEFINE_TERMS));
        for word in ["<>", "><", "?", "a?b?", "<>>"] {
            assert_eq!(disguise(word, &store).word().map(|text| plain(text.into_owned())).as_deref(), Some(word));
        }
        let vast = (0..100).fold(store.word("a"), |inner, _| store.list([inner.clone(), inner]));
        assert_eq!(told(&vast, &guard), Ok(((1u128 << 100) - 1).to_string()));
    }
}
