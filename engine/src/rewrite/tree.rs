//! What the machine needs for Modal's tree dialect, whose rules take one term to one term.
//!
//! A running program can define rules, so they are lowered here and not in the frontend. The dialect has no prefixes, joined
//! words, special registers or `><`, so its words are *disguised* by control characters, which no word of either dialect has.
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

const QUESTION_MARK: char = '\u{1}';
const GREATER: char = '\u{2}';
/// After a register in a right side, this prints its value and writes nothing.
pub(super) const TELL: &str = "\u{4}";

/// A word of the dialect, as the machine has it.
pub fn disguise(word: &str, store: &Store) -> Term {
    match word {
        DEFINE | UNDEFINE => store.word(&word.replace('>', GREATER.encode_utf8(&mut [0]))),
        _ if word.contains('?') => store.word(&word.replace('?', QUESTION_MARK.encode_utf8(&mut [0]))),
        _ => store.word(word),
    }
}

/// The text of a state or a rule as it was written. That of the string dialect stays as it is.
pub fn plain(text: String) -> String {
    // Without a branch the test is much quicker, and a text can be very long.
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

/// A right side without the word that makes it print.
pub fn written(right: &[Term]) -> &[Term] {
    match right {
        [first, rest @ ..] if first.symbol().is_some_and(|word| word.ends_with(TELL)) => rest,
        _ => right,
    }
}

/// Works out a value for a term from those of its items, and goes through each list that is shared only once.
fn fold<T: Clone>(
    term: &Term,
    guard: &Guard,
    mut of_word: impl FnMut(&Term) -> T,
    of_list: impl Fn(&Term, &[T]) -> T,
) -> Result<T, Stop> {
    let (mut walk, mut known) = (Walk::new(std::slice::from_ref(term)), FxHashMap::<&Term, T>::default());
    let (mut values, mut visits) = (Vec::new(), 0u32);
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
                known.extend(list.is_shared().then(|| (list, value.clone())));
                values.splice(first.., [value]);
            }
        }
    }
    Ok(values.swap_remove(0))
}

/// Makes a register of each word that starts with `?`, if `is_register` agrees.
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
    fold(
        term,
        guard,
        word,
        |list, items| if list.contents() == items { list.clone() } else { store.list(items.to_vec()) },
    )
}

/// The rule whose two terms start `items`, and how many items that takes. With fewer than two it adds nothing.
pub(super) fn read_rule(items: &[Term], context: &Context) -> Result<(Rule, usize), Stop> {
    let [left, right, ..] = items else { return Ok((Rule { left: Vec::new(), right: Vec::new() }, items.len())) };
    let (store, mut bound) = (&context.store, FxHashSet::default());
    let left = match left.word() {
        // Only lists are rewritten, and no term has this word.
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

/// What a term prints: a word its text, and a list how many lists it is made of.
pub(super) fn told(value: &Term, guard: &Guard) -> Result<String, Stop> {
    let Some(word) = value.word() else {
        return fold(value, guard, |_| UBig::ZERO, |_, counts| counts.iter().sum::<UBig>() + 1u8)
            .map(|count| count.to_string());
    };
    let (word, mut text) = (plain(word.into_owned()), String::new());
    let mut characters = word.chars();
    while let Some(character) = characters.next() {
        text.push(match (character == '\\').then(|| characters.next()).flatten() {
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
