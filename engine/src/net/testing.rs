//! A short notation for the small nets of unit tests.

use super::model::{Net, Place, Tokens, Transition};

/// Makes a net whose places are called `a`, `b` and so on, and hold these tokens at the start.
///
/// The transition `"aabC>d"` takes two tokens from `a` and one from `b`, and adds one to `d`. A capital letter is an
/// inhibitor arc, so this transition is enabled only while `c` is empty.
pub fn net(tokens: &[u64], transitions: &[&str]) -> Net {
    let arcs = |text: &str, first_letter: char| -> Vec<Tokens> {
        let letters = (first_letter..).take(tokens.len()).enumerate();
        let arcs = letters.map(|(place, letter)| Tokens { place, count: text.matches(letter).count() as u64 });
        arcs.filter(|arc| arc.count > 0).collect()
    };
    let transition = |text: &&str| {
        let (before, after) = text.split_once('>').expect("a transition has a `>`");
        Transition {
            name: (*text).to_owned(),
            line: None,
            inputs: arcs(before, 'a'),
            outputs: arcs(after, 'a'),
            inhibitors: arcs(before, 'A'),
        }
    };
    let places = ('a'..).zip(tokens).map(|(letter, tokens)| Place { name: letter.to_string(), tokens: *tokens });
    Net { places: places.collect(), transitions: transitions.iter().map(transition).collect() }
}
