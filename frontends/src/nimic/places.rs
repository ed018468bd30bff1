//! Where a primitive that failed stands in the text. Terms carry no places, so this looks for the use that is most like it.

use std::ops::Range;

use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::machine::Context;
use burlap_engine::store::{Lexeme, Term};

use super::syntax::lexemes;

/// Each place where the first of these items is written, and how well the items after it there fit the others.
fn uses(source: &Source, items: &[Term], context: &Context) -> Vec<(usize, Range<usize>)> {
    // The run may be near a limit, but this text was read within it once.
    let unlimited = Guard::new(Limits { memory: u64::MAX, ..Limits::default() });
    let terms = context.store.read_lexemes(source, lexemes(source.text()), &unlimited).unwrap_or_default();
    let fit = |(written, item): (&Term, &Term)| match written.symbol() {
        _ if written == item => 3,
        Some(text) if text.starts_with(['#', '!']) => 2,
        _ => usize::from(written.list().is_some() == item.list().is_some()),
    };
    let (mut found, mut rest, mut outer) = (Vec::new(), &terms[..], Vec::new());
    for (lexeme, span) in lexemes(source.text()) {
        let Some((term, after)) = rest.split_first().filter(|_| lexeme != Lexeme::Close) else {
            rest = outer.pop().unwrap_or_default();
            continue;
        };
        found.extend((*term == items[0]).then(|| (rest.iter().zip(items).map(fit).sum(), span)));
        outer.extend(term.list().map(|_| after));
        rest = term.list().unwrap_or(after);
    }
    found
}

/// Uses that are alike are taken to run in turn, and `earlier` of them have.
pub fn likeliest<'a>(
    sources: &[&'a Source],
    items: &[Term],
    earlier: usize,
    context: &Context,
) -> Option<(&'a Source, Range<usize>)> {
    let all = sources
        .iter()
        .flat_map(|source| uses(source, items, context).into_iter().map(move |(fit, span)| (fit, *source, span)));
    let all = Vec::from_iter(all);
    let best = all.iter().map(|(fit, ..)| *fit).max()?;
    all.into_iter()
        .filter(|(fit, ..)| *fit == best)
        .take(earlier.saturating_add(1))
        .last()
        .map(|(_, source, span)| (source, span))
}
