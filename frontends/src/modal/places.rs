//! Where rules stand in the source. Terms carry no places, so this reads the text again when a report needs them.

use std::collections::VecDeque;
use std::ops::Range;

use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::{Rule, definition};
use burlap_engine::store::{Lexeme, is_separator, lexemes};
use rustc_hash::FxHashMap;

use super::dialect::Dialect;

#[derive(Default)]
pub struct Places {
    definitions: FxHashMap<Rule, VecDeque<Range<usize>>>,
    lambdas: FxHashMap<Rule, Vec<Range<usize>>>,
}

impl Places {
    pub fn find(source: &Source, dialect: Dialect, context: &Context) -> Self {
        // The run may have ended at a limit, but this text was read within it once.
        let context =
            &Context { guard: Guard::new(Limits { memory: u64::MAX, ..Limits::default() }), ..context.clone() };
        let (terms, mut spans) =
            (dialect.read(source, context).unwrap_or_default(), dialect.built_ins(source.text()).into_iter());
        let (mut places, mut pending) = (Self::default(), vec![&terms[..]]);
        while let Some(rest) = pending.pop() {
            let Some((term, after)) = rest.split_first() else { continue };
            if let Ok(Some((rule, _))) = definition(term, after, context)
                && let Some(span) = spans.next()
            {
                places.definitions.entry(rule).or_default().push_back(span);
            } else if let Some(items) = term.lambda()
                && let Some(span) = spans.next()
            {
                places.lambdas.entry(Rule::read(items).0).or_default().push(span);
            }
            // A numeral may be very deep, and has no rule in it.
            let is_numeral = dialect == Dialect::Tree && term.letters() < 2;
            pending.extend([after].into_iter().chain(term.items().filter(|_| !is_numeral)));
        }
        places
    }

    /// The first line of each definition and lambda, by the fingerprint of its rule.
    pub fn lines(&self, source: &Source) -> FxHashMap<u64, usize> {
        let lambdas = self.lambdas.iter().map(|(rule, spans)| (rule, &spans[0]));
        let (all, line_of) =
            (lambdas.chain(self.definitions.iter().map(|(rule, spans)| (rule, &spans[0]))), source.line_finder());
        all.map(|(rule, span)| (rule.fingerprint(), line_of(span.start))).collect()
    }

    /// Equal rules take their places in turn. The last place also serves for a definition that runs again.
    pub fn next_definition(&mut self, rule: &Rule) -> Option<Range<usize>> {
        let spans = self.definitions.get_mut(rule)?;
        if spans.len() > 1 { spans.pop_front() } else { spans.front().cloned() }
    }

    /// None if there are several, since nothing tells which of them ran.
    pub fn only_lambda(&self, rule: &Rule) -> Option<Range<usize>> {
        self.lambdas.get(rule).filter(|spans| spans.len() == 1).map(|spans| spans[0].clone())
    }
}

/// Where an operator that the ALU does not know most likely comes from: the first word that is a sigil and that operator, as
/// in `` `<= ``; or the first that is the operator alone; or else the use of the ALU.
pub fn of_operator(text: &str, operator: &str) -> Option<Range<usize>> {
    let first_with = |has_sigil: bool| {
        let fits = |prefix: &str| prefix.is_empty() != has_sigil && !prefix.ends_with(char::is_alphanumeric);
        let is_it = |lexeme| matches!(lexeme, Lexeme::Word(word) if word.strip_suffix(operator).is_some_and(fits));
        lexemes(text).find(|(lexeme, _)| is_it(*lexeme)).map(|(_, span)| span)
    };
    first_with(true).or_else(|| first_with(false)).or_else(|| text.find("?:").map(|start| start..start + 2))
}

/// Where an operand most likely comes from: a line that has its operator too, or any line, or else the use of the ALU.
pub fn of_operand(text: &str, operand: &str, operator: &str) -> Option<Range<usize>> {
    let stands_alone = |span: &Range<usize>| {
        let neighbours = text[..span.start].chars().next_back().into_iter().chain(text[span.end..].chars().next());
        operand.starts_with('(') || neighbours.into_iter().all(|next| is_separator(next) || "()".contains(next))
    };
    let places = |word: &str| Vec::from_iter(text.match_indices(word).map(|(start, word)| start..start + word.len()));
    let own = Vec::from_iter(places(operand).into_iter().filter(stands_alone).take(1000));
    let has_operator =
        |span: &&Range<usize>| text[span.end..].lines().next().is_some_and(|rest| rest.contains(operator));
    own.iter().find(has_operator).or(own.first()).cloned().or_else(|| places("?:").into_iter().next())
}
