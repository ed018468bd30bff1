//! Where rules stand in the source. Terms carry no places, so this reads the text again when a report needs them.

use std::collections::VecDeque;
use std::ops::Range;

use burlap_engine::base::{Guard, Limits, Source};
use burlap_engine::machine::Context;
use burlap_engine::rewrite::{DEFINE, Rule};
use burlap_engine::store::{Term, lexemes};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Places {
    definitions: FxHashMap<Rule, VecDeque<Range<usize>>>,
    lambdas: FxHashMap<Rule, Vec<Range<usize>>>,
}

impl Places {
    pub fn find(source: &Source, context: &Context) -> Self {
        // The run may have ended at a limit, but this text was read within it once.
        let unlimited = Guard::new(Limits { memory: u64::MAX, ..Limits::default() });
        let terms = context.store.read(source, &unlimited).unwrap_or_default();
        let mut places = Self::default();
        let mut rest: &[Term] = &terms;
        let mut outer = Vec::new();
        for (_, span) in lexemes(source.text()) {
            let Some((term, after)) = rest.split_first() else {
                rest = outer.pop().unwrap_or_default();
                continue;
            };
            if term.symbol() == Some(DEFINE) {
                places.definitions.entry(Rule::read(after).0).or_default().push_back(span);
            } else if let Some(items) = term.lambda() {
                places.lambdas.entry(Rule::read(items).0).or_default().push(span);
            }
            outer.extend(term.items().map(|_| after));
            rest = term.items().unwrap_or(after);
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
