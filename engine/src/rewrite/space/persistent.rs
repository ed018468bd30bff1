//! Persistent sets, after Godefroid: some moves of a Modal state that no run of its other moves can disable, observe or
//! overlap. A *move* is a rule that applies at a position, and a *reduced* search takes only the moves of such a set.
//!
//! Every way to an *outcome*, a state without a move, takes one move of the set, since they stay enabled; and the first
//! that it takes can be moved to the front. So the reduced search finds every outcome, and by a way that is no longer
//! unless [`Reduction::KeepsOutcomes`] allows that. This needs no care for cycles.
//!
//! A set is grown from one move. The [forecast](super::forecast) says what the other moves could do. If that touches a
//! chosen move, the move that is its cause is chosen too. For example, with the one rule `a -> b`, either move of `a a`
//! is a set by itself. With `b a -> c` as well, the second `a` could be taken once the first is a `b`, so it is no
//! set alone.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::behaviour::Behaviour;
use super::forecast::{Cause, Forecast, MoveSite, Prospect, Sequence, Stretch};
use super::rule_set::RuleSet;
use super::vocabulary::new_items;
use crate::explore::Reduction;
use crate::rewrite::alu::Operator;
use crate::rewrite::reference::Position;
use crate::rewrite::{Bindings, DEFINE, Register, UNDEFINE};
use crate::store::Term;

/// The forecasts for one state may take this many times the work of the first, plus [`LEAST_EFFORT`]. These bounds
/// decide which set is taken, so checkpoints rely on them.
const EFFORT_FACTOR: usize = 48;
const LEAST_EFFORT: usize = 2000;

/// Chooses persistent sets for the states that have one set of rules.
pub struct Reducer {
    /// See [`Forecast::reaches`].
    reaches: Vec<usize>,
    widest_reach: usize,
    /// See [`Forecast::kinds`].
    kinds: Vec<Vec<u32>>,
    /// True if some rule uses a device, so that erasing or copying a move could lose or double some output.
    may_print: bool,
    /// What the text of the right sides could add to a built-in. This is `None` if no rule joins words or strips a
    /// prefix.
    letters: Option<BuiltInLetters>,
}

/// What some words have that could make a *built-in*, `<>`, `><` or a lambda, if they were cut or joined. A built-in
/// may change the rules, so no set is safe if one can appear.
#[derive(Clone, Copy, Default)]
struct BuiltInLetters {
    has_less: bool,
    has_greater: bool,
    has_question_mark: bool,
    /// True if a word has `<>` or `><` within it.
    holds_built_in: bool,
}

impl BuiltInLetters {
    fn add(&mut self, text: &str) {
        self.has_less |= text.contains('<');
        self.has_greater |= text.contains('>');
        self.has_question_mark |= text.contains('?');
        self.holds_built_in |= text.contains(DEFINE) || text.contains(UNDEFINE);
    }
}

/// True if a move of a rule with these bindings surely uses no device but the ALU. Only such a *silent* move may be
/// chosen, since outputs must not change places.
pub fn is_silent(behaviour: &Behaviour, bindings: &Bindings) -> bool {
    let command = bindings.get(":").and_then(Option::as_ref).and_then(Term::symbol);
    !behaviour.uses_device
        || command.is_some_and(|command| Operator::named(command.as_bytes()).is_some()) && bindings.get("0").is_some()
}

/// The moves of a state, and the lists that they lie in, in the form that a [`Forecast`] needs.
#[derive(Default)]
pub struct StateMoves<'a> {
    sequences: Vec<Sequence<'a>>,
    prospects: Vec<Prospect>,
    /// Each move, with true if it is silent. A move's index here is its number.
    moves: Vec<(MoveSite, bool)>,
    /// The indices of the sequences around the latest move, outermost first.
    open: Vec<usize>,
}

impl<'a> StateMoves<'a> {
    /// Adds a move, and any list around it that is new. Moves must come in the order of their positions.
    pub fn add(&mut self, position: &Position<'a>, rule: usize, is_silent: bool) {
        self.open.clear();
        for (depth, &(items, _)) in position.iter().enumerate() {
            let holder = self.open.last().map(|outer| (self.sequences[*outer].first + position[depth - 1].1, *outer));
            let known = match holder {
                Some((item, _)) => self.prospects[item].inside,
                None if self.sequences.is_empty() => None,
                None => Some(0),
            };
            if known.is_none() {
                if let Some((item, _)) = holder {
                    self.prospects[item].inside = Some(self.sequences.len());
                }
                self.sequences.push(Sequence { items, first: self.prospects.len(), holder });
                self.prospects.resize(self.prospects.len() + items.len(), Prospect::default());
            }
            self.open.push(known.unwrap_or(self.sequences.len() - 1));
        }
        let sequence = self.open[position.len() - 1];
        let (_, index) = position[position.len() - 1];
        self.moves.push((MoveSite { sequence, index, rule }, is_silent));
    }
}

/// Groups the rules for [`Forecast::kinds`]. A few rules are quick to try one by one, so each is a group by itself.
fn kinds(set: &RuleSet, reaches: &[usize]) -> Vec<Vec<u32>> {
    const FEW_RULES: usize = 64;
    if set.rules.len() <= FEW_RULES {
        return (0..set.rules.len() as u32).map(|rule| vec![rule]).collect();
    }
    let mut kinds = BTreeMap::<_, Vec<u32>>::new();
    for (number, rule) in set.rules.iter().enumerate() {
        let effect = (rule.left.len(), reaches[number], set.behaviours()[number].is_one_for_one);
        kinds.entry(effect).or_default().push(number as u32);
    }
    kinds.into_values().collect()
}

impl Reducer {
    /// Returns `None` if a rule can write a built-in, and so change the rules. `free` says that any rule that matches
    /// is a move, not only the oldest.
    pub fn new(set: &RuleSet, free: bool) -> Option<Self> {
        let behaviours = set.behaviours();
        if behaviours.iter().any(|behaviour| behaviour.writes_built_in) {
            return None;
        }
        let widest = set.rules.iter().map(|rule| rule.left.len()).max().unwrap_or(1);
        let reach = |number: usize| {
            let left = &set.rules[number].left;
            if free || left.len() == widest {
                return left.len();
            }
            let older = set.unifying(left, true).take_while(|other| *other < number);
            older.map(|other| set.rules[other].left.len()).fold(left.len(), usize::max)
        };
        let reaches = Vec::from_iter((0..set.rules.len()).map(reach));
        let letters = behaviours.iter().any(|behaviour| behaviour.fuses_words || behaviour.strips_prefix).then(|| {
            let mut letters = BuiltInLetters::default();
            for (rule, behaviour) in set.rules.iter().zip(behaviours) {
                let words = new_items(&rule.right, &mut FxHashSet::default()).into_iter().filter_map(Term::symbol);
                for text in words.flat_map(|word| behaviour.texts(word)) {
                    letters.add(text);
                }
            }
            letters
        });
        let widest_reach = reaches.iter().copied().fold(1, usize::max);
        let kinds = kinds(set, &reaches);
        let may_print = behaviours.iter().any(|behaviour| behaviour.uses_device);
        Some(Self { reaches, widest_reach, kinds, may_print, letters })
    }

    /// True if the words that the rules make from this term could come to be `<>`, `><` or a lambda.
    pub fn could_spell_built_in(&self, set: &RuleSet, terms: &[Term]) -> bool {
        let Some(mut letters) = self.letters else { return false };
        for word in new_items(terms, &mut FxHashSet::default()).into_iter().filter_map(Term::symbol) {
            letters.add(word);
        }
        let could_fuse = letters.has_less && letters.has_greater || letters.has_question_mark;
        letters.holds_built_in || could_fuse && set.behaviours().iter().any(|behaviour| behaviour.fuses_words)
    }

    /// Says of each move whether it is in the smallest persistent set that was found, which may be all the moves. Each
    /// move in turn is tried as the seed of a set, while the effort lasts. The state must hold no built-in.
    pub fn choose(&self, set: &RuleSet, state_moves: StateMoves, free: bool, reduction: Reduction) -> Vec<bool> {
        let StateMoves { sequences, prospects, moves, .. } = state_moves;
        let mut best = vec![true; moves.len()];
        let mut best_size = moves.len();
        if moves.len() < 2 || self.could_spell_built_in(set, sequences[0].items) {
            return best;
        }
        let mut sites = Vec::from_iter(moves.iter().map(|(site, _)| *site).zip(0..));
        sites.sort_unstable_by_key(|(site, number)| (site.sequence, *number));
        let Self { reaches, widest_reach, kinds, .. } = self;
        let mut forecast =
            Forecast { set, reaches, widest_reach: *widest_reach, kinds, free, sequences, sites, prospects, work: 0 };
        let mut allowed = None;
        for seed in 0..moves.len() {
            let mut is_chosen = vec![false; moves.len()];
            let mut chosen = Vec::new();
            // This is the move that must be chosen next, or `None` once the set is persistent. The seed is given up if
            // that move is not silent, or would make the set as large as the best.
            let mut next = Some(seed);
            while let Some(number) = next.filter(|number| moves[*number].1 && chosen.len() + 1 < best_size) {
                if best_size == 1 || allowed.is_some_and(|allowed| forecast.work > allowed) {
                    return best;
                }
                is_chosen[number] = true;
                chosen.push(moves[number].0);
                forecast.settle(&is_chosen);
                allowed.get_or_insert(forecast.work * EFFORT_FACTOR + LEAST_EFFORT);
                next = chosen.iter().find_map(|site| self.threat(&forecast, *site, reduction));
            }
            if next.is_none() {
                best = is_chosen;
                best_size = chosen.len();
            }
            if best_size == 1 {
                break;
            }
        }
        best
    }

    /// Returns the cause of a foreseen change that a chosen move does not commute with, or `None` if the move is safe.
    fn threat(
        &self,
        forecast: &Forecast,
        MoveSite { sequence, index, rule }: MoveSite,
        reduction: Reduction,
    ) -> Option<Cause> {
        let holders =
            std::iter::successors(forecast.sequences[sequence].holder, |(_, outer)| forecast.sequences[*outer].holder);
        let Sequence { items, first, .. } = forecast.sequences[sequence];
        // The lists around the move and its first item must neither go nor be watched. Its later items need no such
        // test for watches: a watch on one of them starts at an item that goes, or passes over the first.
        let mut fixed = holders.map(|(item, _)| item).chain([first + index]).map(|item| forecast.prospects[item]);
        if let Some(cause) = fixed.find_map(|prospect| prospect.going().or(prospect.watched)) {
            return Some(cause);
        }
        // A move inside a register is made once in each copy afterwards. That is as good, unless it prints, or unless
        // more copies make the way longer when depths must be kept. A register is *blind* if such moves do no harm.
        let most_copies = if reduction == Reduction::KeepsOutcomes { usize::MAX } else { 1 };
        let is_blind = |name: &str| {
            let usage = forecast.set.behaviours()[rule].registers[name];
            !usage.is_inspected && (usage.copies == 1 || !self.may_print && usage.copies <= most_copies)
        };
        let left = &forecast.set.rules[rule].left[..];
        let mut pending = vec![(left, Stretch { items: &items[index..][..left.len()], first: Some(first + index) })];
        while let Some((patterns, stretch)) = pending.pop() {
            for (index, pattern) in patterns.iter().enumerate().take(stretch.items.len()) {
                let prospect = forecast.prospect(stretch, index);
                let change = match Register::of(pattern) {
                    Some(register) if is_blind(register.name) => prospect.splicing(),
                    Some(_) => prospect.changing(),
                    None => prospect.going(),
                };
                if change.is_some() {
                    return change;
                }
                if let Some((patterns, inner)) = pattern.list().zip(forecast.inside(stretch, index))
                    && inner.first.is_some()
                {
                    pending.push((patterns, inner));
                }
            }
        }
        None
    }
}
