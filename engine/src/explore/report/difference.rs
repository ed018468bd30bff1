//! The words in which two long states differ.
//!
//! A drawing keeps only the beginning of a long state, and a move may change a word after that. Such a move carries
//! the words that differ, so that the HTML page can still say what it removed and added. For example, between
//! `w w … w a m b` and `w w … w c m d` those are `a m b` and `c m d`.

use rustc_hash::FxHashMap;

use crate::base::abridge_to;

/// A stretch of at most this many words is kept whole, so that a small change keeps its context and its order.
const SHORT_STRETCH: usize = 12;
/// The words of a larger change are cut to this length.
const MOST_CHARACTERS: usize = 300;

/// Returns what is left of each text without the words that both have. The time is linear in their lengths.
pub(crate) fn differing_words(before: &str, after: &str) -> [String; 2] {
    let (before, after) = (Vec::from_iter(before.split(' ')), Vec::from_iter(after.split(' ')));
    let head = before.iter().zip(&after).take_while(|(one, other)| one == other).count();
    let (before, after) = (&before[head..], &after[head..]);
    let tail = before.iter().rev().zip(after.iter().rev()).take_while(|(one, other)| one == other).count();
    let (before, after) = (&before[..before.len() - tail], &after[..after.len() - tail]);

    let changed = [without(before, after), without(after, before)];
    let is_short = before.len().max(after.len()) <= SHORT_STRETCH;
    let is_only_reordered = changed.iter().all(Vec::is_empty);
    let kept = if is_short || is_only_reordered { [before.to_vec(), after.to_vec()] } else { changed };
    kept.map(|words| abridge_to(&words.join(" "), MOST_CHARACTERS))
}

/// Returns the `words` that are left when each of the `others` has cancelled one equal word.
fn without<'a>(words: &[&'a str], others: &[&str]) -> Vec<&'a str> {
    let mut counts = FxHashMap::<&str, usize>::default();
    for other in others {
        *counts.entry(other).or_default() += 1;
    }
    let mut left = Vec::new();
    for word in words {
        match counts.get_mut(word) {
            Some(count) if *count > 0 => *count -= 1,
            _ => left.push(*word),
        }
    }
    left
}

#[cfg(test)]
mod tests {
    use super::differing_words;

    #[test]
    fn only_the_words_that_differ_are_kept() {
        let same = "w ".repeat(50);
        assert_eq!(differing_words(&format!("{same}a m b {same}"), &format!("{same}c m d {same}")), ["a m b", "c m d"]);
        assert_eq!(differing_words(&format!("a {same}b^2"), &format!("{same}b^3")), ["a b^2", "b^3"]);
        assert_eq!(differing_words("a a", "a a a"), ["", "a"]);
    }
}
