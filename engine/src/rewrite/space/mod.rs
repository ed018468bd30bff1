//! A Modal program as a [`Space`] for the explorer, which then tries every order in which the rules can be applied.
//!
//! A plain run always rewrites at the leftmost position. Here a *move* is a step at any position, by the oldest rule
//! that matches there or, in a *free* search, by any. With the rules `a -> b` and `c -> d`, the term `a c` has two
//! moves, to `b c` and to `a d`. The first *built-in* of a term (a definition `<>`, an undefinition `><` or a lambda)
//! is a move too. Every move is a step of the reference engine. A *state* is the live rules, the term and the output so
//! far.
//!
//! | Part | Job |
//! |---|---|
//! | [`start`] | Finds the first state, and makes the plain run from any state |
//! | [`encoding`] | Writes a state as bytes, which share its large parts with other states |
//! | [`moves`] | Lists the moves of a state |
//! | [`index`], [`behaviour`], [`rule_set`] | Say which rules could match, and what they may do |
//! | [`quiet`] | Skips the lists that have no move |
//! | [`vocabulary`] | Says which words a state can hold |
//! | [`mod@confluence`], [`overlaps`] | Prove from the rules alone that the order does not matter |
//! | [`forecast`], [`persistent`] | Choose the moves that are enough to find every outcome, for a *reduced* search |

mod behaviour;
mod confluence;
mod encoding;
mod forecast;
mod index;
mod moves;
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
use self::moves::{RuleCache, RuleChoice};
use self::persistent::Reducer;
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
pub use self::start::{Start, rewriter, rewriter_with_draft};
pub use self::vocabulary::impossible_word;

/// A walker drops its caches once its store has grown by about this many bytes, or it knows more than this many sets of
/// rules.
const MOST_CACHED_BYTES: u64 = 16 << 20;
const MOST_CACHED_RULE_SETS: usize = 64;

/// The effort of searching one list around a move and building it again, in steps of a plain run.
const LEVEL_COST: u64 = 20;
/// The effort of loading one rule for a plain run, in steps of such a run.
const RULE_COST: u64 = 1000;

/// What a search of a Modal program is asked, beyond where it starts.
pub struct RewriteOptions {
    /// The search looks for a state in which this pattern, a left side, matches somewhere.
    pub goal: Option<Vec<Term>>,
    /// If true, any rule that matches at a position is a move, not only the oldest.
    pub free: bool,
    /// If true, states share their large parts. Otherwise each state holds all its own bytes.
    pub shares: bool,
    /// The folder from which the program may import files.
    pub imports: Option<PathBuf>,
    /// The lines of the definitions and lambdas in the source, by [`Rule::fingerprint`].
    pub lines: FxHashMap<u64, usize>,
    /// How the plain run from a state is made.
    pub strategy: Strategy,
}

/// The states of one Modal program, with all that the threads of a search share.
pub struct Rewrites {
    options: RewriteOptions,
    /// The words of the first state and its rules. A state's bytes name each by its index here.
    words: Vec<String>,
    /// The table of the large parts that states share, if they do.
    pieces: Option<Pieces>,
    /// The rules of the first state, encoded. A state that has these rules leaves them out of its bytes.
    first_rules: Vec<u8>,
    start: Vec<u8>,
    /// The goal, encoded as the term of a state, so that each walker can read it into its own store.
    goal: Option<Vec<u8>>,
}

impl Rewrites {
    pub fn new(
        Start { rules, terms, output }: &Start,
        options: RewriteOptions,
        context: &Context,
    ) -> Result<Self, Stop> {
        let mut sequences = Vec::from_iter(rules.iter().flat_map(|rule| [&rule.left[..], &rule.right[..]]));
        // The first words get the shortest numbers, and those of the rules are used most. Without sharing, the term's
        // words come first, because saved checkpoints number them so.
        sequences.insert(if options.shares { sequences.len() } else { 0 }, terms);
        let words = words_of(sequences.into_iter());
        let pieces = options.shares.then(|| Pieces::new(&context.guard));
        let mut encoding = Encoding::new(&words, pieces.as_ref(), context);
        let first_rules = encoding.write_rules(rules.iter())?;
        let mut encode = |terms: &[Term], output: &str| {
            let mut bytes = Vec::new();
            encoding.write(Surroundings::default(), terms, output, &mut bytes).map(|()| bytes)
        };
        let start = encode(terms, output)?;
        let goal = options.goal.as_ref().map(|goal| encode(goal, "")).transpose()?;
        let strategy = Strategy { threads: 1, profile: false, ..options.strategy };
        Ok(Self { options: RewriteOptions { strategy, ..options }, words, pieces, first_rules, start, goal })
    }

    /// Makes a walker with a store of its own: threads that shared one store would spend their time on the reference
    /// counts of the same few terms.
    fn rewrite_walker(&self, guard: &Arc<Guard>, reduction: Option<Reduction>) -> RewriteWalker<'_> {
        let context = Context::new(Arc::clone(guard));
        RewriteWalker {
            space: self,
            reduction,
            encoding: Encoding::new(&self.words, self.pieces.as_ref(), &context),
            context,
            known: FxHashMap::default(),
            goal: None,
            forget_at: MOST_CACHED_BYTES,
            effort: 0,
            rule_choice: if self.options.free { RuleChoice::Any } else { RuleChoice::Oldest { has_skipped: false } },
            next: Vec::new(),
        }
    }

    /// Describes a move as in `(a) (b) at 2.1`, which is at the first item of the second. Each part is cut to about
    /// `limit` bytes.
    fn label(&self, position: &Position, step: &Step, limit: usize) -> Label {
        let side = |side| plain(text_of(written(side), limit));
        let (what, rule) = match step {
            Step::Define(rule) => (format!("<> ({})", side(&rule.left)), Some(rule)),
            Step::Undefine(rule) => (format!(">< ({})", side(&rule.left)), None),
            Step::Lambda(rule) => (format!("?(({}) ({}))", side(&rule.left), side(&rule.right)), Some(rule)),
            Step::Rule(_, rule) => (format!("({}) ({})", side(&rule.left), side(&rule.right)), Some(rule)),
        };
        let mut place: Vec<_> = position.iter().take(limit / 5).map(|(_, index)| (index + 1).to_string()).collect();
        if position.len() > place.len() {
            place.push("…".to_owned());
        }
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

/// Expands states for one thread, and keeps that thread's store and caches.
struct RewriteWalker<'a> {
    space: &'a Rewrites,
    /// What a reduced search must still find, or `None` if every move is to be offered.
    reduction: Option<Reduction>,
    context: Context,
    encoding: Encoding<'a>,
    /// What is known about each set of rules that has been met, filed under the set's bytes in a state.
    known: FxHashMap<Vec<u8>, RuleCache>,
    /// Once it is first needed: the goal as a rule, and the lists in which it is known not to match.
    goal: Option<(Rule, QuietLists)>,
    /// The caches are dropped when the store has more bytes than this.
    forget_at: u64,
    /// What [`Walker::take_effort`] will return.
    effort: u64,
    rule_choice: RuleChoice,
    /// The buffer in which each successor is encoded.
    next: Vec<u8>,
}

impl RewriteWalker<'_> {
    /// Reads a state, and drops the caches if they have grown too large.
    fn decode<'a>(&mut self, state: &'a [u8]) -> Result<(Surroundings<'a>, Vec<Term>), Stop> {
        let store = &self.context.store;
        let decoded = self.encoding.read(state, &self.context)?;
        if store.bytes() > self.forget_at || self.known.len() > MOST_CACHED_RULE_SETS {
            self.encoding.forget();
            self.known.clear();
            self.goal = None;
            store.sweep();
            self.forget_at = 4 * store.bytes() + MOST_CACHED_BYTES.min(self.context.guard.limits().memory / 64);
        }
        self.context.poll()?;
        Ok(decoded)
    }

    /// Makes sure that `known` has an entry for the rules that a state gives as these bytes.
    fn learn(&mut self, rules: &[u8]) -> Result<(), Stop> {
        if !self.known.contains_key(rules) {
            let bytes = if rules.is_empty() { &self.space.first_rules } else { rules };
            let set = RuleSet::new(self.encoding.read_rules(bytes, &self.context)?);
            let reducer = self.reduction.and_then(|_| Reducer::new(&set, self.space.options.free));
            self.known.insert(rules.to_vec(), RuleCache { set, reducer, quiet: QuietLists::default() });
        }
        Ok(())
    }

    /// Returns false only if the rules never change, and no two of them could match at one position.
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

impl Walker for RewriteWalker<'_> {
    fn expand(&mut self, state: &[u8], moves: &mut dyn Moves) -> Result<(), Stop> {
        let (around, terms) = self.decode(state)?;
        self.learn(around.rules)?;
        let Self { space, reduction, context, encoding, known, effort, rule_choice, next, .. } = self;
        let Some(known) = known.get_mut(around.rules) else { return Ok(()) };
        // If the search is reduced, `chosen` says of each move in turn whether to offer it. Otherwise it is empty.
        let chosen = match reduction {
            Some(reduction) => known.choose(&terms, rule_choice, *reduction, context)?,
            None => None,
        };
        let mut chosen = chosen.into_iter().flatten();
        let RuleCache { set, quiet, .. } = known;
        let numbered = || Rules::from_iter((0..).zip(set.rules.iter().cloned()));
        let visited = RuleCache::each_move(set, quiet, &terms, rule_choice, context, |position, matched| {
            *effort += LEVEL_COST * position.len() as u64;
            if chosen.next() == Some(false) {
                return Ok(());
            }
            let (sequence, index) = position[position.len() - 1];
            // A move that no rule matched is a built-in.
            let redex = if matched.is_none() { built_in(&sequence[index..], &numbered(), context)? } else { None };
            let by_rule = || matched.as_ref().map(|(number, _)| Step::Rule(*number as u64, set.rules[*number].clone()));
            let step = || redex.as_ref().map(|redex| redex.step.clone()).or_else(by_rule);
            if !moves.wants(1.0, &|limit| step().map(|step| space.label(position, &step, limit)).unwrap_or_default()) {
                return Ok(());
            }
            let mut transcript = Transcript::new(space.options.imports.as_deref(), &context.guard);
            let mut around = around;
            let changed = &mut Vec::new();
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
            // Large or deep states are slow to make, so the limits are checked after each.
            if next.len() > 1024 || position.len() > 64 { context.poll() } else { Ok(()) }
        });
        visited.map(drop)
    }

    fn is_goal(&mut self, state: &[u8]) -> Result<bool, Stop> {
        let Some(goal) = &self.space.goal else { return Ok(false) };
        let terms = self.decode(state)?.1;
        let (goal, quiet) = match &mut self.goal {
            Some(known) => known,
            unknown => {
                let (_, left) = self.encoding.read(goal, &self.context)?;
                unknown.insert((Rule { left, right: Vec::new() }, QuietLists::default()))
            }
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
        let (around, terms) = self.decode(state)?;
        let options = &self.space.options;
        self.learn(around.rules)?;
        let mut transcript = Transcript::new(options.imports.as_deref(), guard);
        transcript.output = String::from_utf8_lossy(&self.encoding.output(around)?).into_owned();
        let rules = &self.known[around.rules].set.rules[..];
        self.effort += RULE_COST * rules.len() as u64;
        let finished = start::finish(rules, terms, most, &mut transcript, &options.strategy, &self.context)?;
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
