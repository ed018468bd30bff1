//! Guesses where a Nimic primitive that failed, such as `rassoc` or `bash`, stands in the source.
//!
//! Terms carry no places, and the failed term may have been built by macros. So this module reads the text again, finds
//! every occurrence of the primitive's first word, and scores how like the failed term the items after it are. If
//! `rassoc 0 +` fails, the text `rassoc 0 +` scores 9, `rassoc #n +` scores 8, and `rassoc 5 *` scores 5.

use std::ops::Range;

use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::machine::Context;
use burlap_engine::store::{Lexeme, Term};

use super::syntax::lexemes;

/// Returns a score and a span for each place where the first of `items` is written. Each item adds 3 if it is written
/// there as it is, 2 for a variable or a `!` that could have produced it, and 1 if both are groups or both symbols.
fn uses(source: &Source, items: &[Term], context: &Context) -> Vec<(usize, Range<usize>)> {
    // The run may be near a limit, but this text was read within it once.
    let unlimited = Guard::new(Limits { memory: u64::MAX, ..Limits::default() });
    let terms = context.store.read_lexemes(source, lexemes(source.text()), &unlimited).unwrap_or_default();
    let score = |(written, item): (&Term, &Term)| match written.symbol() {
        _ if written == item => 3,
        Some(text) if text.starts_with(['#', '!']) => 2,
        _ => usize::from(written.list().is_some() == item.list().is_some()),
    };
    // The terms are walked in step with the lexemes, which have the spans. `rest` is what is left of the innermost
    // group, and `outer` has what is left of each group around it.
    let mut found = Vec::new();
    let mut rest = &terms[..];
    let mut outer = Vec::new();
    for (lexeme, span) in lexemes(source.text()) {
        let Some((term, after)) = rest.split_first().filter(|_| lexeme != Lexeme::Close) else {
            rest = outer.pop().unwrap_or_default();
            continue;
        };
        if *term == items[0] {
            found.push((rest.iter().zip(items).map(score).sum(), span));
        }
        if let Some(inner) = term.list() {
            outer.push(after);
            rest = inner;
        } else {
            rest = after;
        }
    }
    found
}

/// Returns the source and span of the use that is most like the failed term, whose items are `items`. Uses with equal
/// scores are taken to run in turn, and `earlier` says how many of them have already run.
pub fn likeliest<'a>(
    sources: &[&'a Source],
    items: &[Term],
    earlier: usize,
    context: &Context,
) -> Option<(&'a Source, Range<usize>)> {
    let all = sources
        .iter()
        .flat_map(|source| uses(source, items, context).into_iter().map(move |(score, span)| (score, *source, span)));
    let all = Vec::from_iter(all);
    let best = all.iter().map(|(score, ..)| *score).max()?;
    all.into_iter()
        .filter(|(score, ..)| *score == best)
        .take(earlier.saturating_add(1))
        .last()
        .map(|(_, source, span)| (source, span))
}
