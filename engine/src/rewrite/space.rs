//! Modal's choice of position and rule, as a space to explore. Every move is a step of the reference engine.
//!
//! A state is the live rules (nothing, if they are those of the start), the term, and the output.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::reference::{Inside, Position, Redex, built_in, change_rules, leftmost, matching, rewrite, visit_positions};
use super::rewriter::Step;
use super::rule::{Register, Rule, Rules};
use crate::base::{Guard, Limit, Stop};
use crate::devices::Transcript;
use crate::explore::bytes::{Reader, push_number, push_slice};
use crate::explore::codec::{Codec, words_of};
use crate::explore::{Moves, Shown, Space, Walker};
use crate::machine::Context;
use crate::store::{Term, text_length, text_of};

pub struct Rewrites {
    words: Vec<String>,
    first_rules: Vec<u8>,
    start: Vec<u8>,
    /// This is the left side that the search looks for.
    goal: Option<Vec<u8>>,
    /// Any rule that matches is a move, not only the oldest.
    free: bool,
    imports: Option<PathBuf>,
}

impl Rewrites {
    /// Starts at the first state whose leftmost step is not a definition, an undefinition or a lambda.
    pub fn new(
        mut terms: Vec<Term>,
        goal: Option<Vec<Term>>,
        free: bool,
        imports: Option<PathBuf>,
        context: &Context,
    ) -> Result<Self, Stop> {
        let (mut rules, mut defined, mut steps) = (Rules::new(), 0, 0u64);
        let mut transcript = Transcript::new(imports.as_deref(), &context.guard);
        loop {
            let Some((position, redex)) =
                leftmost(&terms, &rules, context)?.filter(|(_, redex)| !matches!(redex.step, Step::Rule(..)))
            else {
                break;
            };
            if context.guard.limits().steps == Some(steps.into()) {
                return Err(Limit::Steps(steps.into()).into());
            }
            context.poll()?;
            let (rewritten, step) = (rewrite(&position, &redex, context, &mut transcript)?, { redex }.step);
            change_rules(&step, &mut rules, &mut defined);
            (terms, steps) = (rewritten, steps + 1);
        }
        let sides = rules.values().flat_map(|rule| [&rule.left[..], &rule.right[..]]);
        let words = words_of(std::iter::once(&terms[..]).chain(sides));
        let codec = Codec::new(&words, &context.store);
        let encode = |mut bytes: Vec<u8>, terms: &[Term]| {
            codec.write(terms, &mut bytes);
            bytes
        };
        let start = [encode(vec![0], &terms), transcript.output.into_bytes()].concat();
        let (first_rules, goal) = (encode_rules(&rules, &codec), goal.map(|goal| encode(Vec::new(), &goal)));
        Ok(Self { words, first_rules, start, goal, free, imports })
    }
}

/// Their numbers are no part of a state; only their order is.
fn encode_rules(rules: &Rules, codec: &Codec) -> Vec<u8> {
    let mut bytes = Vec::new();
    push_number(&mut bytes, rules.len() as u64);
    rules.values().flat_map(|rule| [&rule.left, &rule.right]).for_each(|side| codec.write(side, &mut bytes));
    bytes
}

impl Space for Rewrites {
    fn start(&self) -> &[u8] {
        &self.start
    }

    /// Each has a store of its own: threads that shared one would spend their time on the counts of the same few words.
    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        let context = Context::new(Arc::clone(guard));
        let codec = Codec::new(&self.words, &context.store);
        let goal = self
            .goal
            .as_ref()
            .map(|goal| Rule { left: codec.read(&mut Reader(goal), &context.store), right: Vec::new() });
        Box::new(RewriteWalker { space: self, context, codec, goal, rule_sets: FxHashMap::default() })
    }
}

/// Rules, sorted by the word that they start with.
struct RuleSet {
    rules: Rules,
    by_word: FxHashMap<Term, Vec<u64>>,
    others: Vec<u64>,
}

impl RuleSet {
    fn decode(bytes: &[u8], codec: &Codec, context: &Context) -> Self {
        let mut set = Self { rules: Rules::new(), by_word: FxHashMap::default(), others: Vec::new() };
        let mut reader = Reader(bytes);
        for number in 0..reader.number() {
            let [left, right] = [(); 2].map(|()| codec.read(&mut reader, &context.store));
            match left.first().filter(|first| first.items().is_none() && Register::of(first).is_none()) {
                Some(word) => set.by_word.entry(word.clone()).or_default().push(number),
                None => set.others.push(number),
            }
            set.rules.insert(number, Rule { left, right });
        }
        set
    }

    /// Those that could match at an item, oldest first.
    fn candidates(&self, first: &Term) -> impl Iterator<Item = (&u64, &Rule)> {
        let (mut own, mut others) = (self.by_word.get(first).map_or(&[][..], Vec::as_slice), &self.others[..]);
        std::iter::from_fn(move || {
            let is_own_older = others.first().is_none_or(|other| own.first().is_some_and(|own| own < other));
            self.rules.get_key_value(if is_own_older { &mut own } else { &mut others }.split_off_first()?)
        })
    }
}

struct RewriteWalker<'a> {
    space: &'a Rewrites,
    context: Context,
    codec: Codec,
    goal: Option<Rule>,
    /// The sets are filed under their bytes in a state.
    rule_sets: FxHashMap<Vec<u8>, RuleSet>,
}

impl RewriteWalker<'_> {
    /// The bytes of the rules, the term and the output.
    fn decode<'a>(&self, state: &'a [u8]) -> (&'a [u8], Vec<Term>, &'a [u8]) {
        let mut reader = Reader(state);
        (reader.slice(), self.codec.read(&mut reader, &self.context.store), reader.0)
    }
}

fn label(position: &Position, redex: &Redex) -> String {
    let side = |side| text_of(side, 60);
    let what = match &redex.step {
        Step::Define(rule) => format!("<> ({})", side(&rule.left)),
        Step::Undefine(rule) => format!(">< ({})", side(&rule.left)),
        Step::Lambda(rule) => format!("?(({}) ({}))", side(&rule.left), side(&rule.right)),
        Step::Rule(_, rule) => format!("({}) ({})", side(&rule.left), side(&rule.right)),
    };
    let mut place: Vec<_> = position.iter().take(12).map(|(_, index)| (index + 1).to_string()).collect();
    place.extend((position.len() > 12).then(|| "…".to_owned()));
    format!("{what} at {}", place.join("."))
}

impl Walker for RewriteWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        const MOST_RULE_SETS: usize = 64;
        let (rule_bytes, terms, output) = self.decode(state);
        let Self { space, context, codec, rule_sets, .. } = self;
        context.poll()?;
        if rule_sets.len() > MOST_RULE_SETS {
            rule_sets.clear();
        }
        if !rule_sets.contains_key(rule_bytes) {
            let set =
                RuleSet::decode(if rule_bytes.is_empty() { &space.first_rules } else { rule_bytes }, codec, context);
            rule_sets.insert(rule_bytes.to_vec(), set);
        }
        let set = &rule_sets[rule_bytes];
        let mut next = Vec::new();
        let mut offer = |position: &Position, redex: Redex| {
            if !moves.wants(1.0, &|| label(position, &redex)) {
                return Ok(());
            }
            let mut transcript = Transcript::new(space.imports.as_deref(), &context.guard);
            let rewritten = rewrite(position, &redex, context, &mut transcript)?;
            next.clear();
            if matches!(redex.step, Step::Define(_) | Step::Undefine(_)) {
                let mut rules = set.rules.clone();
                change_rules(&redex.step, &mut rules, &mut (set.rules.len() as u64));
                push_slice(
                    &mut next,
                    &Some(encode_rules(&rules, codec)).filter(|rules| *rules != space.first_rules).unwrap_or_default(),
                );
            } else {
                push_slice(&mut next, rule_bytes);
            }
            codec.write(&rewritten, &mut next);
            next.extend_from_slice(output);
            next.extend_from_slice(transcript.output.as_bytes());
            moves.lead_to(&next);
            if next.len() > 1024 { context.poll() } else { Ok(()) }
        };
        let visited = visit_positions(&terms, context, |position| {
            let (sequence, index) = position[position.len() - 1];
            let items = &sequence[index..];
            // Nothing after it is a move, so that the text of rules and comments stays intact.
            if let Some(redex) = built_in(items, &set.rules) {
                return offer(position, redex).map(ControlFlow::Break);
            }
            let redexes = matching(items, set.candidates(&items[0]), context);
            redexes.take(if space.free { usize::MAX } else { 1 }).try_for_each(|redex| offer(position, redex?))?;
            Ok(ControlFlow::Continue(Inside::Enter))
        });
        visited.map(drop)
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        let Some(goal) = &self.goal else { return Ok(false) };

        let terms = self.decode(state).1;
        let found = visit_positions(&terms, &self.context, |position| {
            let (sequence, index) = position[position.len() - 1];
            let bindings = goal.bind(&sequence[index..], &self.context.store, &self.context.guard)?;
            Ok(if bindings.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(Inside::Enter) })
        });
        Ok(found?.is_some())
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        let (_, terms, output) = self.decode(state);
        self.context.store.tidy();
        self.context.guard.room_for(text_length(&terms).min(limit as u64))?;
        Ok(Shown::new(text_of(&terms, limit), output, limit))
    }
}
