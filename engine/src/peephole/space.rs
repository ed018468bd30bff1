//! The rules of Caternary's optimizer as a state space, so that the explorer can apply them in every order.
//!
//! A state is a sequence of items, encoded as bytes. A move is any rule at any top-level position where it changes the
//! sequence. Unlike in a run, where a rule has one budget of backtracking for a whole scan, each position has a full
//! budget.

use std::sync::Arc;

use super::rule::{Matcher, Rule, RuleToken};
use crate::base::{Guard, Stop};
use crate::explore::bytes::Reader;
use crate::explore::codec::{Codec, words_of};
use crate::explore::{Label, Moves, Shown, Space, Walker};
use crate::machine::Context;
use crate::store::{Term, text_length};

pub struct PeepholeSpace {
    /// Each rule, with the label that reports give its moves.
    rules: Vec<(Rule, Label)>,
    /// The pattern that the search is to find, as a rule whose replacement is ignored.
    goal: Option<Rule>,
    /// How many lengths the `$*x` variables of a rule may try at one position.
    budget: u64,
    /// Prints a sequence, cut to a number of bytes.
    print: fn(&[Term], usize) -> String,
    /// Every word that a state can hold, for the encoding of states.
    words: Vec<String>,
    /// The first state, encoded.
    start: Vec<u8>,
}

impl PeepholeSpace {
    pub fn new(
        terms: &[Term],
        rules: Vec<(Rule, Label)>,
        goal: Option<Rule>,
        budget: u64,
        print: fn(&[Term], usize) -> String,
        context: &Context,
    ) -> Self {
        let written = rules.iter().flat_map(|(rule, _)| &rule.replacement).filter_map(|token| match token {
            RuleToken::Word(word) => Some(std::slice::from_ref(word)),
            _ => None,
        });
        let words = words_of(std::iter::once(terms).chain(written));
        let mut start = Vec::new();
        Codec::new(&words, &context.store).write(terms, &mut start);
        Self { rules, goal, budget, print, words, start }
    }
}

impl Space for PeepholeSpace {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        let context = Context::new(Arc::clone(guard));
        let import = |rule: &Rule| {
            let mut rule = rule.clone();
            for token in rule.pattern.iter_mut().chain(&mut rule.replacement) {
                if let RuleToken::Word(word) = token {
                    *word = context.store.word(&word.word().unwrap_or_default());
                }
            }
            rule
        };
        let rules = self.rules.iter().map(|(rule, _)| import(rule)).collect();
        let goal = self.goal.as_ref().map(import);
        Box::new(PeepholeWalker { space: self, codec: Codec::new(&self.words, &context.store), context, rules, goal })
    }
}

/// Lists the moves of states for one thread. It has a store of its own, so that threads do not contend for terms, and
/// copies of the rules and the goal whose words are in that store.
struct PeepholeWalker<'a> {
    space: &'a PeepholeSpace,
    context: Context,
    codec: Codec,
    rules: Vec<Rule>,
    goal: Option<Rule>,
}

impl PeepholeWalker<'_> {
    fn decode(&self, state: &[u8]) -> Vec<Term> {
        self.context.store.tidy();
        self.codec.read(&mut Reader(state), &self.context.store)
    }
}

impl Walker for PeepholeWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let terms = self.decode(state);
        let mut next = Vec::new();
        for (rule, (_, label)) in self.rules.iter().zip(&self.space.rules) {
            let mut matcher = Matcher::new(rule, 0, &self.context);
            for position in 0..=terms.len() {
                matcher.budget = self.space.budget;
                let Some(splice) = matcher.try_rewrite(&terms[position..])? else { continue };
                if moves.wants(1.0, &|_| Label { text: format!("{} at {}", label.text, position + 1), ..*label }) {
                    next.clear();
                    self.codec.write(
                        &[&terms[..position], &splice.written, &terms[position + splice.width..]].concat(),
                        &mut next,
                    );
                    moves.lead_to(&next);
                    if next.len() > 1024 {
                        self.context.poll()?;
                    }
                }
            }
        }
        Ok(())
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        let Some(goal) = &self.goal else { return Ok(false) };
        let terms = self.decode(state);
        let mut matcher = Matcher::new(goal, u64::MAX, &self.context);
        for position in 0..=terms.len() {
            if matcher.width_of_match(&terms[position..])?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        let terms = self.decode(state);
        self.context.guard.room_for(text_length(&terms).min(limit as u64))?;
        Ok(Shown::new((self.space.print)(&terms, limit), &[], limit))
    }
}
