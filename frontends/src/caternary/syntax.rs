//! Reads Caternary's text, both of programs and of the sides of rules.
//!
//! The text is split into words as a shell would split it, with quotes and backslashes. Then every `[` and `]` opens or
//! closes a bracket, even if it was quoted. So `"a b"[c]` is the word `a b` and a bracket that holds `c`, and `"[c]"`
//! is that bracket too.

use std::ops::Range;

use burlap_engine::base::{Remark, Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::store::Term;

pub enum Lexeme<'a> {
    Word(&'a str),
    Open,
    Close,
}

/// A program as it was read.
#[derive(Default)]
pub struct Tokens {
    /// The top-level tokens. A bracket is a list.
    pub terms: Vec<Term>,
    /// Where each of those stands in the source. Tokens inside brackets have no recorded place.
    pub spans: Vec<Range<usize>>,
}

/// Returns the character that a backslash followed by `next` stands for, or None if both are kept as they are. `quote`
/// is the quotation mark that is open, if any.
fn escaped(quote: Option<char>, next: char) -> Option<char> {
    match (quote, next) {
        (Some('"'), 'n') => Some('\n'),
        (Some('"'), '"' | '\\' | '$' | '`' | '\n') | (None, '\'' | '"') => Some(next),
        (None, _) if next.is_whitespace() => Some(next),
        _ => None,
    }
}

/// Calls `take` with each lexeme of a part of the source, and its place. An unmatched bracket is an error, so `take`
/// never gets a `Close` without an `Open` before it.
pub fn scan(
    source: &Source,
    part: Range<usize>,
    context: &Context,
    mut take: impl FnMut(Lexeme, Range<usize>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let characters =
        source.text()[part.clone()].char_indices().map(|(offset, character)| (part.start + offset, character));
    let mut characters = characters.peekable();
    let mut word = String::new();
    // The offset of each `[` that is still open.
    let mut open = Vec::new();
    let mut lexemes = 0u32;
    let mut emit = |lexeme: Lexeme, span: Range<usize>| {
        lexemes = lexemes.wrapping_add(1);
        if lexemes.is_multiple_of(4096) {
            context.guard.check()?;
        }
        match lexeme {
            Lexeme::Open => open.push(span.start),
            Lexeme::Close if open.pop().is_none() => {
                return Err(source
                    .diagnose(span.clone(), format!("this `]`, at byte {}, closes nothing", span.start))
                    .into());
            }
            _ => {}
        }
        take(lexeme, span)
    };
    // Each turn of this loop reads one word of the shell, which its brackets may split into several lexemes.
    while let Some(&(mut start, first)) = characters.peek() {
        if first.is_whitespace() {
            characters.next();
            continue;
        }
        let mut quote = None;
        let mut quote_start = start;
        // A word without characters, such as `""`, still counts as a word.
        let mut is_empty = true;
        while let Some((offset, character)) = characters.next_if(|(_, next)| quote.is_some() || !next.is_whitespace()) {
            // These are the characters, at most two, that are left when quotes and escapes are resolved.
            let literal = match (character, quote) {
                ('\'' | '"', None) => {
                    quote = Some(character);
                    quote_start = offset;
                    continue;
                }
                (_, Some(opening)) if character == opening => {
                    quote = None;
                    continue;
                }
                ('\\', None | Some('"')) => match characters.next() {
                    Some((later, next)) => escaped(quote, next)
                        .map_or([Some((offset, '\\')), Some((later, next))], |plain| [Some((later, plain)), None]),
                    None => [None, None],
                },
                _ => [Some((offset, character)), None],
            };
            for (offset, character) in literal.into_iter().flatten() {
                is_empty = false;
                if !matches!(character, '[' | ']') {
                    word.push(character);
                    continue;
                }
                if !word.is_empty() {
                    emit(Lexeme::Word(&word), start..offset)?;
                    word.clear();
                }
                emit(if character == '[' { Lexeme::Open } else { Lexeme::Close }, offset..offset + 1)?;
                start = offset + 1;
            }
        }
        if quote.is_some() {
            let message = "this quote is never closed, so all that follows is one word";
            context.guard.remark(|| Remark::Placed(source.diagnose(quote_start..quote_start + 1, message)));
        }
        if is_empty || !word.is_empty() {
            emit(Lexeme::Word(&word), start..characters.peek().map_or(part.end, |(offset, _)| *offset))?;
            word.clear();
        }
    }
    match open.last() {
        Some(&offset) => {
            Err(source.unclosed(offset..offset + 1, format!("this `[`, at byte {offset}, is never closed")).into())
        }
        None => Ok(()),
    }
}

/// Reads a part of the source as a program.
pub fn read(source: &Source, part: Range<usize>, context: &Context) -> Result<Tokens, Stop> {
    let mut tokens = Tokens::default();
    // For each open bracket: where its contents start in `tokens.terms`, and where it starts in the source.
    let mut open = Vec::new();
    scan(source, part, context, |lexeme, mut span| {
        let term = match lexeme {
            Lexeme::Word(word) => context.store.word(word),
            Lexeme::Open => {
                open.push((tokens.terms.len(), span.start));
                return Ok(());
            }
            Lexeme::Close => {
                let (first, start) = open.pop().unwrap_or_default();
                span.start = start;
                context.store.list(tokens.terms.drain(first..))
            }
        };
        tokens.terms.push(term);
        if open.is_empty() {
            tokens.spans.push(span);
        }
        Ok(())
    })?;
    Ok(tokens)
}
