//! Reading: shell quoting first, and then brackets, which quoting does not protect.

use std::ops::Range;

use burlap_engine::base::{Remark, Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::store::Term;

pub enum Lexeme<'a> {
    Word(&'a str),
    Open,
    Close,
}

#[derive(Default)]
pub struct Tokens {
    pub terms: Vec<Term>,
    /// Only the tokens of the top level have a place.
    pub spans: Vec<Range<usize>>,
}

/// What a backslash and the character after it give, unless both are kept.
fn escaped(quote: Option<char>, next: char) -> Option<char> {
    match (quote, next) {
        (Some('"'), 'n') => Some('\n'),
        (Some('"'), '"' | '\\' | '$' | '`' | '\n') | (None, '\'' | '"') => Some(next),
        (None, _) if next.is_whitespace() => Some(next),
        _ => None,
    }
}

/// Hands over each lexeme of a part of the source, with its place. Brackets are sure to match.
pub fn scan(
    source: &Source,
    part: Range<usize>,
    context: &Context,
    mut take: impl FnMut(Lexeme, Range<usize>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let characters =
        source.text()[part.clone()].char_indices().map(|(offset, character)| (part.start + offset, character));
    let mut characters = characters.peekable();
    let (mut word, mut open, mut lexemes) = (String::new(), Vec::new(), 0u32);
    let mut emit = |lexeme: Lexeme, span: Range<usize>| {
        lexemes = lexemes.wrapping_add(1);
        lexemes.is_multiple_of(4096).then(|| context.guard.check()).transpose()?;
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
    while let Some(&(mut start, first)) = characters.peek() {
        if first.is_whitespace() {
            characters.next();
            continue;
        }
        let (mut quote, mut opened, mut is_empty) = (None, start, true);
        while let Some((offset, character)) = characters.next_if(|(_, next)| quote.is_some() || !next.is_whitespace()) {
            let given = match (character, quote) {
                ('\'' | '"', None) => {
                    (quote, opened) = (Some(character), offset);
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
            for (offset, character) in given.into_iter().flatten() {
                is_empty = false;
                if !matches!(character, '[' | ']') {
                    word.push(character);
                    continue;
                } else if !word.is_empty() {
                    emit(Lexeme::Word(&word), start..offset)?;
                    word.clear();
                }
                emit(if character == '[' { Lexeme::Open } else { Lexeme::Close }, offset..offset + 1)?;
                start = offset + 1;
            }
        }
        if quote.is_some() {
            let message = "this quote is never closed, so all that follows is one word";
            context.guard.remark(|| Remark::Placed(source.diagnose(opened..opened + 1, message)));
        }
        if is_empty || !word.is_empty() {
            emit(Lexeme::Word(&word), start..characters.peek().map_or(part.end, |(offset, _)| *offset))?;
            word.clear();
        }
    }
    let unclosed =
        |offset: &usize| source.unclosed(*offset..offset + 1, format!("this `[`, at byte {offset}, is never closed"));
    open.last().map_or(Ok(()), |offset| Err(unclosed(offset).into()))
}

pub fn read(source: &Source, part: Range<usize>, context: &Context) -> Result<Tokens, Stop> {
    let (mut tokens, mut open) = (Tokens::default(), Vec::new());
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
        tokens.spans.extend(open.is_empty().then_some(span));
        Ok(())
    })?;
    Ok(tokens)
}
