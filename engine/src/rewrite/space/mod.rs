//! Modal's choice of position and rule, as a space to explore. Every move is a step of the reference engine.
//!
//! | Part | Job |
//! |---|---|
//! | [`start`] | The first state, and the plain run from any |
//! | [`encoding`] | A state's bytes, which share its large parts with other states |
//! | [`index`], [`behaviour`], [`rule_set`] | Which rules could match, and what they may do |
//! | [`quiet`] | Skipping the lists that have no move |
//! | [`vocabulary`] | Which words a state can hold |
//! | [`confluence`], [`overlaps`] | A proof from the rules that the order does not matter |
//! | [`forecast`], [`persistent`] | The moves that are enough to find every outcome |

mod behaviour;
mod confluence;
mod encoding;
mod forecast;
mod index;
mod overlaps;
mod persistent;
mod quiet;
mod rule_set;
mod start;
mod vocabulary;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::behaviour::is_built_in;
use self::encoding::{Encoding, Surroundings};
use self::index::ItemKey;
use self::persistent::{Reducer, StateMoves, is_silent};
use self::quiet::{LookResult, QuietLists};
use self::rule_set::RuleSet;
use self::vocabulary::new_items;
use super::reference::{Position, Redex, built_in, change_rules, rewrite, splice};
use super::rewriter::Step;
use super::rule::{Rule, Rules};
use super::tree::{plain, written};
use super::write::Writer;
use crate::base::{Guard, Stop};
use crate::devices::Transcript;
use crate::explore::codec::words_of;
use crate::explore::{Label, Moves, Pieces, Reduction, Shown, Space, Walker};
use crate::machine::{Context, Strategy};
use crate::store::{Term, text_length, text_of};

pub use self::confluence::confluence;
pub use self::start::{Start, rewriter};
pub use self::vocabulary::impossible_word;

/// A walker forgets what it has decoded once that has grown by this many bytes, or it knows this many sets of rules.
const MOST_CACHED: (u64, usize) = (16 << 20, 64);

/// In steps of a plain run: what it costs to search a list around a move and make it again, and to load a rule for such a run.
const LEVEL_COST: u64 = 20;
const RULE_COST: u64 = 1000;

/// What a search of a Modal program is asked, beyond where it starts.
pub struct RewriteOptions {
    /// The left side that the search looks for.
    pub goal: Option<Vec<Term>>,
    /// Any rule that matches is a move, not only the oldest.
    pub free: bool,
    /// Whether states share their large parts.
    pub shares: bool,
    pub imports: Option<PathBuf>,
    /// The lines of the definitions and lambdas in the source, by [`Rule::fingerprint`].
    pub lines: FxHashMap<u64, usize>,
    pub strategy: Strategy,
}

pub struct Rewrites {
    options: RewriteOptions,
    words: Vec<String>,
    pieces: Option<Pieces>,
    first_rules: Vec<u8>,
    start: Vec<u8>,
    /// The goal, as the term of a state.
    goal: Option<Vec<u8>>,
}

impl Rewrites {
    pub fn new(
        Start { rules, terms, output }: &Start,
        options: RewriteOptions,
        context: &Context,
    ) -> Result<Self, Stop> {
        let mut sequences = Vec::from_iter(rules.iter().flat_map(|rule| [&rule.left[..], &rule.right[..]]));
        // The first words get the shortest numbers, and those of the rules are the busiest. Version 1 had the term first.
        sequences.insert(if options.shares { sequences.len() } else { 0 }, terms);
        let (words, pieces) = (words_of(sequences.into_iter()), options.shares.then(|| Pieces::new(&context.guard)));
        let mut encoding = Encoding::new(&words, pieces.as_ref(), context);
        let first_rules = encoding.write_rules(rules.iter())?;
        let mut encode = |terms: &[Term], output: &str| {
            let mut bytes = Vec::new();
            encoding.write(Surroundings::default(), terms, output, &mut bytes).map(|()| bytes)
        };
        let (start, goal) = (encode(terms, output)?, options.goal.as_ref().map(|goal| encode(goal, "")).transpose()?);
        let strategy = Strategy { threads: 1, profile: false, ..options.strategy };
        Ok(Self { options: RewriteOptions { strategy, ..options }, words, pieces, first_rules, start, goal })
    }

    /// Each has a store of its own: threads that shared one would spend their time on the counts of the same few terms.
    fn rewrite_walker(&self, guard: &Arc<Guard>, reduction: Option<Reduction>) -> RewriteWalker<'_> {
        let context = Context::new(Arc::clone(guard));
        let (encoding, (known, goal, next)) =
            (Encoding::new(&self.words, self.pieces.as_ref(), &context), Default::default());
        RewriteWalker {
            space: self,
            reduction,
            context,
            encoding,
            known,
            goal,
            forget_at: MOST_CACHED.0,
            effort: 0,
            rule_choice: if self.options.free { RuleChoice::Any } else { RuleChoice::Oldest { has_skipped: false } },
            next,
        }
    }

    fn label(&self, position: &Position, step: &Step, limit: usize) -> Label {
        let side = |side| plain(text_of(written(side), limit));
        let (what, rule) = match step {
            Step::Define(rule) => (format!("<> ({})", side(&rule.left)), Some(rule)),
            Step::Undefine(rule) => (format!(">< ({})", side(&rule.left)), None),
            Step::Lambda(rule) => (format!("?(({}) ({}))", side(&rule.left), side(&rule.right)), Some(rule)),
            Step::Rule(_, rule) => (format!("({}) ({})", side(&rule.left), side(&rule.right)), Some(rule)),
        };
        let mut place: Vec<_> = position.iter().take(limit / 5).map(|(_, index)| (index + 1).to_string()).collect();
        place.extend((position.len() > place.len()).then(|| "…".to_owned()));
        let line = rule.and_then(|rule| self.options.lines.get(&rule.fingerprint())).copied();
        Label { text: format!("{what} at {}", place.join(".")), line }
    }
}

impl Space for Rewrites {
    fn start(&self) -> &[u8] {
        &self.start
    }

    fn walker(&self, guard: &Arc<Guard>) -> Box<dyn Walker + '_> {
        Box::new(self.rewrite_walker(guard, None))
    }

    fn reduced_walker(&self, guard: &Arc<Guard>, reduction: Reduction) -> Box<dyn Walker + '_> {
        Box::new(self.rewrite_walker(guard, Some(reduction)))
    }

    fn pieces(&self) -> Option<&Pieces> {
        self.pieces.as_ref()
    }

    fn encoding(&self) -> u32 {
        if self.options.shares { 3 } else { 1 }
    }

    fn may_skip_rules(&self, guard: &Arc<Guard>) -> bool {
        !self.options.free && self.rewrite_walker(guard, None).may_meet_rival_rules().unwrap_or(true)
    }
}

/// Which of the rules that match at one position are moves.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RuleChoice {
    Any,
    /// The younger rules are still tried until one of them has matched, so that the report can say so.
    Oldest {
        has_skipped: bool,
    },
}

/// What a walker knows about one set of rules.
struct RuleCache {
    set: RuleSet,
    /// None unless the search is reduced, and these rules allow that.
    reducer: Option<Reducer>,
    quiet: QuietLists,
}

struct RewriteWalker<'a> {
    space: &'a Rewrites,
    reduction: Option<Reduction>,
    context: Context,
    encoding: Encoding<'a>,
    /// The sets are filed under their bytes in a state.
    known: FxHashMap<Vec<u8>, RuleCache>,
    goal: Option<(Rule, QuietLists)>,
    /// The size of the store at which it forgets.
    forget_at: u64,
    /// What [`Walker::take_effort`] will return.
    effort: u64,
    rule_choice: RuleChoice,
    next: Vec<u8>,
}

impl RewriteWalker<'_> {
    fn decode<'a>(&mut self, state: &'a [u8]) -> Result<(Surroundings<'a>, Vec<Term>), Stop> {
        let store = &self.context.store;
        let decoded = self.encoding.read(state, &self.context)?;
        if store.bytes() > self.forget_at || self.known.len() > MOST_CACHED.1 {
            self.encoding.forget();
            self.known.clear();
            self.goal = None;
            store.sweep();
            self.forget_at = 4 * store.bytes() + MOST_CACHED.0.min(self.context.guard.limits().memory / 64);
        }
        self.context.poll().map(|()| decoded)
    }

    fn learn(&mut self, rules: &[u8]) -> Result<(), Stop> {
        if !self.known.contains_key(rules) {
            let bytes = if rules.is_empty() { &self.space.first_rules } else { rules };
            let set = RuleSet::new(self.encoding.read_rules(bytes, &self.context)?);
            let reducer = self.reduction.and_then(|_| Reducer::new(&set, self.space.options.free));
            self.known.insert(rules.to_vec(), RuleCache { set, reducer, quiet: QuietLists::default() });
        }
        Ok(())
    }

    /// False if the rules never change, and no two of them could match at one position.
    fn may_meet_rival_rules(&mut self) -> Result<bool, Stop> {
        let space = self.space;
        let (around, terms) = self.decode(&space.start)?;
        self.learn(around.rules)?;
        let set = &self.known[around.rules].set;
        let rules_may_change = new_items(&terms, &mut FxHashSet::default()).into_iter().any(is_built_in)
            || Reducer::new(set, true).is_none_or(|reducer| reducer.could_spell_built_in(set, &terms));
        Ok(rules_may_change || set.has_rivals())
    }
}

impl RuleCache {
    /// Goes through the moves of a state. Returns whether the last was a built-in. Nothing after that is a move, so that the
    /// text of rules and comments stays intact.
    fn each_move<'a>(
        set: &'a RuleSet,
        quiet: &mut QuietLists,
        terms: &'a [Term],
        rule_choice: &mut RuleChoice,
        context: &Context,
        mut take: impl FnMut(&Position<'a>, Option<(usize, super::Bindings<'a>)>) -> Result<(), Stop>,
    ) -> Result<bool, Stop> {
        quiet.visit(terms, context, |position, items| {
            if is_built_in(&items[0]) {
                return take(position, None).map(|()| LookResult::Enough);
            }
            let mut found = LookResult::Nothing;
            for number in set.index.candidates(|place| ItemKey::at(items, place)).iter().map(|number| *number as usize)
            {
                if set.has_prefixes(number, items)
                    && let Some(bindings) = set.rules[number].bind(items, &context.store, &context.guard)?
                {
                    match (&found, &mut *rule_choice) {
                        (LookResult::Something, RuleChoice::Oldest { has_skipped }) => *has_skipped = true,
                        _ => found = take(position, Some((number, bindings))).map(|()| LookResult::Something)?,
                    }
                    if *rule_choice == (RuleChoice::Oldest { has_skipped: true }) {
                        break;
                    }
                }
            }
            Ok(found)
        })
    }

    /// For each move, whether a reduced search takes it. None stands for all.
    fn choose(
        &mut self,
        terms: &[Term],
        rule_choice: &mut RuleChoice,
        reduction: Reduction,
        context: &Context,
    ) -> Result<Option<Vec<bool>>, Stop> {
        let (Self { set, reducer: Some(reducer), quiet }, mut state_moves) = (self, StateMoves::default()) else {
            return Ok(None);
        };
        let has_built_in = Self::each_move(set, quiet, terms, rule_choice, context, |position, matched| {
            matched.inspect(|(rule, bindings)| {
                state_moves.add(position, *rule, is_silent(&set.behaviours()[*rule], bindings))
            });
            Ok(())
        })?;
        Ok((!has_built_in).then(|| reducer.choose(set, state_moves, *rule_choice == RuleChoice::Any, reduction)))
    }
}

impl Walker for RewriteWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let (around, terms) = self.decode(state)?;
        self.learn(around.rules)?;
        let Self { space, reduction, context, encoding, known, effort, rule_choice, next, .. } = self;
        let Some(known) = known.get_mut(around.rules) else { return Ok(()) };
        let chosen =
            reduction.map(|reduction| known.choose(&terms, rule_choice, reduction, context)).transpose()?.flatten();
        let (RuleCache { set, quiet, .. }, mut chosen) = (known, chosen.into_iter().flatten());
        let numbered = || Rules::from_iter((0..).zip(set.rules.iter().cloned()));
        let visited = RuleCache::each_move(set, quiet, &terms, rule_choice, context, |position, matched| {
            *effort += LEVEL_COST * position.len() as u64;
            if chosen.next() == Some(false) {
                return Ok(());
            }
            let (sequence, index) = position[position.len() - 1];
            let redex =
                matched.is_none().then(|| built_in(&sequence[index..], &numbered(), context)).transpose()?.flatten();
            let by_rule = || matched.as_ref().map(|(number, _)| Step::Rule(*number as u64, set.rules[*number].clone()));
            let step = || redex.as_ref().map(|redex| redex.step.clone()).or_else(by_rule);
            if !moves.wants(1.0, &|limit| step().map(|step| space.label(position, &step, limit)).unwrap_or_default()) {
                return Ok(());
            }
            let mut transcript = Transcript::new(space.options.imports.as_deref(), &context.guard);
            let (mut around, changed) = (around, &mut Vec::new());
            let rewritten = match (&matched, &redex) {
                (Some((number, bindings)), _) => {
                    let Rule { left, right } = &set.rules[*number];
                    let items =
                        Writer { bindings, context, devices: &mut transcript, had_effect: false }.write(right)?;
                    splice(position, left.len(), items, context)
                }
                (_, Some(redex)) => rewrite(position, redex, context, &mut transcript)?,
                _ => return Ok(()),
            };
            if let Some(Redex { step: step @ (Step::Define(_) | Step::Undefine(_)), .. }) = &redex {
                let mut rules = numbered();
                change_rules(step, &mut rules, &mut (set.rules.len() as u64));
                *changed = encoding.write_rules(rules.values())?;
                around.rules = if *changed == space.first_rules { &[] } else { changed };
            }
            encoding.write(around, &rewritten, &transcript.output, next)?;
            moves.lead_to(next);
            if next.len() > 1024 || position.len() > 64 { context.poll() } else { Ok(()) }
        });
        visited.map(drop)
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        let Some(goal) = &self.space.goal else { return Ok(false) };
        let terms = self.decode(state)?.1;
        let (goal, quiet) = match &mut self.goal {
            Some(known) => known,
            unknown => unknown.insert((
                Rule { left: self.encoding.read(goal, &self.context)?.1, right: Vec::new() },
                QuietLists::default(),
            )),
        };
        let Context { store, guard } = &self.context;
        quiet.visit(&terms, &self.context, |_, items| {
            Ok(goal.bind(items, store, guard)?.map_or(LookResult::Nothing, |_| LookResult::Enough))
        })
    }

    fn show(&mut self, state: &[u8], limit: usize) -> Result<Shown, Stop> {
        let (around, terms) = self.decode(state)?;
        self.context.guard.room_for(text_length(&terms).min(limit as u64))?;
        Ok(Shown::new(plain(text_of(&terms, limit)), &self.encoding.output(around)?, limit))
    }

    fn finish(&mut self, state: &[u8], most: Option<u64>, guard: &Guard) -> Result<Option<(Shown, u64)>, Stop> {
        let ((around, terms), options) = (self.decode(state)?, &self.space.options);
        self.learn(around.rules)?;
        let mut transcript = Transcript::new(options.imports.as_deref(), guard);
        transcript.output = String::from_utf8_lossy(&self.encoding.output(around)?).into_owned();
        let state = (&self.known[around.rules].set.rules[..], terms);
        self.effort += RULE_COST * state.0.len() as u64;
        let finished = start::finish(state, most, &mut transcript, &options.strategy, &self.context)?;
        Ok(finished.map(|(text, steps)| (Shown { text, output: transcript.output }, steps)))
    }

    fn has_fast_finish(&self) -> bool {
        true
    }

    fn take_effort(&mut self) -> u64 {
        std::mem::take(&mut self.effort)
    }

    fn has_skipped_rule(&self) -> bool {
        self.rule_choice == RuleChoice::Oldest { has_skipped: true }
    }
}
