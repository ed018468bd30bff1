//! Finds where Modal's rules, and the operands of its arithmetic, stand in the source.
//!
//! Terms carry no places, so the text is read again when a profile, an error or a search needs a line. A rule is found
//! by its two sides. One that the program put together as it ran therefore has no place.
//!
//! A *lambda*, `?(left right)`, is a rule that is tried once. The *ALU* is Modal's arithmetic, which a rule uses
//! through the register `?:`, as in ``<> (?0 ?1 `?:) ?:``.

use std::collections::VecDeque;
use std::ops::Range;

use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::{Rule, definition};
use burlap_engine::store::{Lexeme, is_separator, lexemes};
use rustc_hash::FxHashMap;

use super::dialect::Dialect;

/// The places of the rules that are written out in a source.
#[derive(Default)]
pub struct RuleSpans {
    /// For each rule, the span of every `<>` that defines it, in order.
    definitions: FxHashMap<Rule, VecDeque<Range<usize>>>,
    /// For each rule, the span of the `?(` of every lambda that has it, in order.
    lambdas: FxHashMap<Rule, Vec<Range<usize>>>,
}

impl RuleSpans {
    /// Walks the terms in the order of the text, and pairs each definition or lambda with the next `<>` or `?(` there.
    pub fn find(source: &Source, dialect: Dialect, context: &Context) -> Self {
        // The run may have ended at a limit, but this text was read within it once.
        let context =
            &Context { guard: Guard::new(Limits { memory: u64::MAX, ..Limits::default() }), ..context.clone() };
        let terms = dialect.read(source, context).unwrap_or_default();
        let mut spans = dialect.built_ins(source.text()).into_iter();
        let mut places = Self::default();
        let mut pending = vec![&terms[..]];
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
            pending.push(after);
            // A numeral of the tree dialect is `0` inside lists. It may be very deep, and has no rule in it.
            let is_numeral = dialect == Dialect::Tree && term.letters() < 2;
            if !is_numeral && let Some(items) = term.items() {
                pending.push(items);
            }
        }
        places
    }

    /// Returns the line on which each rule is first defined, or else first written as a lambda, by the rule's
    /// fingerprint.
    pub fn lines(&self, source: &Source) -> FxHashMap<u64, usize> {
        let lambdas = self.lambdas.iter().map(|(rule, spans)| (rule, &spans[0]));
        let definitions = self.definitions.iter().map(|(rule, spans)| (rule, &spans[0]));
        let line_of = source.line_finder();
        lambdas.chain(definitions).map(|(rule, span)| (rule.fingerprint(), line_of(span.start))).collect()
    }

    /// Returns the place of a rule's definition. Equal rules take their places in turn, one for each call. The last
    /// place is never used up, since it also serves for a definition that runs again.
    pub fn next_definition(&mut self, rule: &Rule) -> Option<Range<usize>> {
        let spans = self.definitions.get_mut(rule)?;
        if spans.len() > 1 { spans.pop_front() } else { spans.front().cloned() }
    }

    /// Returns the place of the lambda with this rule. If there are several it returns None, since nothing tells which
    /// ran.
    pub fn only_lambda(&self, rule: &Rule) -> Option<Range<usize>> {
        self.lambdas.get(rule).filter(|spans| spans.len() == 1).map(|spans| spans[0].clone())
    }
}

/// Guesses where an operator that the ALU does not know comes from: the first word that is a sigil and that operator,
/// as in `` `<= ``; or the first that is the operator alone; or else the first `?:`.
pub fn of_operator(text: &str, operator: &str) -> Option<Range<usize>> {
    let first_with = |has_sigil: bool| {
        let fits = |prefix: &str| prefix.is_empty() != has_sigil && !prefix.ends_with(char::is_alphanumeric);
        let is_operator =
            |lexeme| matches!(lexeme, Lexeme::Word(word) if word.strip_suffix(operator).is_some_and(fits));
        lexemes(text).find(|(lexeme, _)| is_operator(*lexeme)).map(|(_, span)| span)
    };
    first_with(true).or_else(|| first_with(false)).or_else(|| text.find("?:").map(|start| start..start + 2))
}

/// Guesses where an operand that is no number comes from: its first use with the operator later on the same line; or
/// its first use; or else the first `?:`.
pub fn of_operand(text: &str, operand: &str, operator: &str) -> Option<Range<usize>> {
    let stands_alone = |span: &Range<usize>| {
        let neighbours = text[..span.start].chars().next_back().into_iter().chain(text[span.end..].chars().next());
        operand.starts_with('(') || neighbours.into_iter().all(|next| is_separator(next) || "()".contains(next))
    };
    let places = |word: &str| Vec::from_iter(text.match_indices(word).map(|(start, word)| start..start + word.len()));
    let uses = Vec::from_iter(places(operand).into_iter().filter(stands_alone).take(1000));
    let has_operator =
        |span: &&Range<usize>| text[span.end..].lines().next().is_some_and(|rest| rest.contains(operator));
    uses.iter().find(has_operator).or(uses.first()).cloned().or_else(|| places("?:").into_iter().next())
}
