//! Any rule at any position, as a space to explore. A state is the sequence. Each try has a budget of its own.

use std::sync::Arc;

use super::rule::{Matcher, Piece, Rule};
use crate::base::{Guard, Stop};
use crate::explore::bytes::Reader;
use crate::explore::codec::{Codec, words_of};
use crate::explore::{Label, Moves, Shown, Space, Walker};
use crate::machine::Context;
use crate::store::{Term, text_length};

pub struct Peepholes {
    /// Each rule comes with its label.
    rules: Vec<(Rule, Label)>,
    /// Only its pattern counts.
    goal: Option<Rule>,
    budget: u64,
    print: fn(&[Term], usize) -> String,
    words: Vec<String>,
    start: Vec<u8>,
}

impl Peepholes {
    pub fn new(
        terms: &[Term],
        rules: Vec<(Rule, Label)>,
        goal: Option<Rule>,
        budget: u64,
        print: fn(&[Term], usize) -> String,
        context: &Context,
    ) -> Self {
        let written = rules.iter().flat_map(|(rule, _)| &rule.replacement).filter_map(|piece| match piece {
            Piece::Word(word) => Some(std::slice::from_ref(word)),
            _ => None,
        });
        let (words, mut start) = (words_of(std::iter::once(terms).chain(written)), Vec::new());
        Codec::new(&words, &context.store).write(terms, &mut start);
        Self { rules, goal, budget, print, words, start }
    }
}

impl Space for Peepholes {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        let context = Context::new(Arc::clone(guard));
        let import = |rule: &Rule| {
            let mut rule = rule.clone();
            for piece in rule.pattern.iter_mut().chain(&mut rule.replacement) {
                if let Piece::Word(word) = piece {
                    *word = context.store.word(&word.word().unwrap_or_default());
                }
            }
            rule
        };
        let (rules, goal) = (self.rules.iter().map(|(rule, _)| import(rule)).collect(), self.goal.as_ref().map(import));
        Box::new(PeepholeWalker { space: self, codec: Codec::new(&self.words, &context.store), context, rules, goal })
    }
}

/// It has the rules in a store of its own.
struct PeepholeWalker<'a> {
    space: &'a Peepholes,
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
        let (terms, mut next) = (self.decode(state), Vec::new());
        for (rule, (_, label)) in self.rules.iter().zip(&self.space.rules) {
            let mut matcher = Matcher::new(rule, 0, &self.context);
            for position in 0..=terms.len() {
                matcher.budget = self.space.budget;
                let Some(found) = matcher.change(&terms[position..])? else { continue };
                if moves.wants(1.0, &|_| Label { text: format!("{} at {}", label.text, position + 1), ..*label }) {
                    next.clear();
                    self.codec.write(
                        &[&terms[..position], &found.written, &terms[position + found.width..]].concat(),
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
        let found = (0..=terms.len()).find_map(|position| matcher.width_of_match(&terms[position..]).transpose());
        Ok(found.transpose()?.is_some())
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        let terms = self.decode(state);
        self.context.guard.room_for(text_length(&terms).min(limit as u64))?;
        Ok(Shown::new((self.space.print)(&terms, limit), &[], limit))
    }
}
