//! Notices that a Modal text which is read in the default string dialect was probably written in the tree dialect.
//!
//! Both dialects use the extension `.modal`, and under the wrong one a program runs and gives a wrong answer. Two
//! things are common in the tree dialect and make little sense in the other:
//!
//! ```text
//! <> (some plain words)     alone on its line, this is a comment there; here it defines a rule
//! <> (say ?:) done          this prints there; here a rule prints only if `?:` is on its right too
//! ```

use burlap_engine::base::Source;
use burlap_engine::rewrite::DEFINE;
use burlap_engine::store::{Lexeme, is_separator, lexemes};

/// What the check needs to know about one side of a rule.
#[derive(Default)]
struct Side {
    /// How many bytes of the text the side takes, with the white space before it.
    length: usize,
    /// True if the side has `?:`, the register that prints.
    mentions_console: bool,
    /// How many words the side has, if it is a flat list of words without a `?`. Otherwise None.
    plain_words: Option<usize>,
}

/// Reads the side at the start of `text`. The side is empty where the sequence ends or `<>` comes next.
fn side(text: &str) -> Side {
    let mut side = Side::default();
    let mut depth = 0;
    for (lexeme, span) in lexemes(text) {
        match lexeme {
            Lexeme::Close | Lexeme::Word(DEFINE) if depth == 0 => break,
            Lexeme::Close => depth -= 1,
            Lexeme::Open | Lexeme::OpenLambda => {
                side.plain_words = (depth == 0 && lexeme == Lexeme::Open).then_some(0);
                depth += 1;
            }
            Lexeme::Word(word) => {
                side.mentions_console |= word.contains("?:");
                side.plain_words = side.plain_words.filter(|_| !word.contains('?')).map(|words| words + 1);
            }
        }
        side.length = span.end;
        if depth == 0 {
            break;
        }
    }
    side
}

/// Returns a note on the first sign of the tree dialect, or None if the text has no such sign.
pub fn note(source: &Source) -> Option<String> {
    let text = source.text();
    // A `<>` inside a left side that has been read is skipped, so no left side is read twice.
    let mut read_up_to = 0;
    let is_boundary = |next: char| is_separator(next) || next == '(' || next == ')';
    for (start, _) in text.match_indices(DEFINE) {
        let after = &text[start + DEFINE.len()..];
        if start < read_up_to
            || !text[..start].chars().next_back().into_iter().chain(after.chars().next()).all(is_boundary)
        {
            continue;
        }
        let left = side(after);
        let rest = &after[left.length..];
        let ends_line = rest.chars().take_while(|next| *next != '\n').all(is_separator);
        read_up_to = text.len() - rest.len();
        let sign = if left.plain_words > Some(1) && ends_line {
            "a `<>` with one list of words, which is a comment"
        } else if left.mentions_console && !(side(rest).mentions_console) {
            "a rule with `?:` only on its left, which prints"
        } else {
            continue;
        };
        let file = source.name();
        let line = text[..start].matches('\n').count() + 1;
        return Some(format!(
            "line {line} of {file} has {sign} in Modal's tree dialect; if the program is in that dialect, give --dialect tree"
        ));
    }
    None
}
