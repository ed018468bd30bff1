//! Telling that a text which is read in the string dialect was probably written in the tree dialect.

use burlap_engine::base::Source;
use burlap_engine::rewrite::DEFINE;
use burlap_engine::store::{Lexeme, is_separator, lexemes};

/// One side of a rule, as it is written.
#[derive(Default)]
struct Side {
    length: usize,
    mentions_console: bool,
    /// How many words it has, if it is a list of nothing but plain words.
    plain_words: Option<usize>,
}

/// It is empty where the sequence ends or `<>` comes next.
fn side(text: &str) -> Side {
    let (mut side, mut depth) = (Side::default(), 0);
    for (lexeme, span) in lexemes(text) {
        match lexeme {
            Lexeme::Close | Lexeme::Word(DEFINE) if depth == 0 => break,
            Lexeme::Close => depth -= 1,
            Lexeme::Open | Lexeme::OpenLambda => {
                (side.plain_words, depth) = ((depth == 0 && lexeme == Lexeme::Open).then_some(0), depth + 1)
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

/// A note on the first sign.
pub fn note(source: &Source) -> Option<String> {
    let (text, mut done) = (source.text(), 0);
    let is_boundary = |next: char| is_separator(next) || next == '(' || next == ')';
    for (start, _) in text.match_indices(DEFINE) {
        let after = &text[start + DEFINE.len()..];
        if start < done || !text[..start].chars().next_back().into_iter().chain(after.chars().next()).all(is_boundary) {
            continue;
        }
        let left = side(after);
        let rest = &after[left.length..];
        let ends_line = rest.chars().take_while(|next| *next != '\n').all(is_separator);
        done = text.len() - rest.len();
        let sign = if left.plain_words > Some(1) && ends_line {
            "a `<>` with one list of words, which is a comment"
        } else if left.mentions_console && !(side(rest).mentions_console) {
            "a rule with `?:` only on its left, which prints"
        } else {
            continue;
        };
        let (file, line) = (source.name(), text[..start].matches('\n').count() + 1);
        return Some(format!(
            "line {line} of {file} has {sign} in Modal's tree dialect; if the program is in that dialect, give --dialect tree"
        ));
    }
    None
}
