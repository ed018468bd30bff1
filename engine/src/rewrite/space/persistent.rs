//! Persistent sets, after Godefroid: some moves of a state that no run of other moves can disable, observe or overlap.
//!
//! Every way to an outcome takes one of them, since they stay enabled, and the first that it takes can be moved to the front.
//! So a search that takes only these finds every outcome, and by a way that is no longer. That needs no care for cycles.
//!
//! A set is grown from one move. The [forecast](super::forecast) says what the other moves could do. If that touches a
//! chosen move, the move that is its cause is chosen too.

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

/// How many times the first forecast's work a state may take, and this much in any case. It decides which set is taken, so
/// checkpoints rest on it.
const EFFORT: (usize, usize) = (48, 2000);

/// What the choice of a set needs to know about the rules as a whole.
pub struct Reducer {
    reaches: Vec<usize>,
    widest_reach: usize,
    kinds: Vec<Vec<u32>>,
    may_print: bool,
    /// The text that rules write, if they can make new words from it.
    letters: Option<BuiltInLetters>,
}

/// The ways to a word that changes the rules.
#[derive(Clone, Copy, Default)]
struct BuiltInLetters {
    has_less: bool,
    has_greater: bool,
    has_question_mark: bool,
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

/// Whether a move of a rule with these bindings surely uses no device but the ALU.
pub fn is_silent(behaviour: &Behaviour, bindings: &Bindings) -> bool {
    let command = bindings.get(":").and_then(Option::as_ref).and_then(Term::symbol);
    !behaviour.uses_device
        || command.is_some_and(|command| Operator::named(command.as_bytes()).is_some()) && bindings.get("0").is_some()
}

/// The moves of a state, and the lists that they lie in.
#[derive(Default)]
pub struct StateMoves<'a> {
    sequences: Vec<Sequence<'a>>,
    prospects: Vec<Prospect>,
    /// Each move, and whether it is silent.
    moves: Vec<(MoveSite, bool)>,
    /// The sequences on the way to the latest move.
    open: Vec<usize>,
}

impl<'a> StateMoves<'a> {
    /// Moves must come in the order of their positions.
    pub fn add(&mut self, position: &Position<'a>, rule: usize, is_silent: bool) {
        self.open.clear();
        for (depth, &(items, _)) in position.iter().enumerate() {
            let holder = self.open.last().map(|outer| (self.sequences[*outer].first + position[depth - 1].1, *outer));
            let known =
                holder.map_or((!self.sequences.is_empty()).then_some(0), |(item, _)| self.prospects[item].inside);
            if known.is_none() {
                holder.inspect(|(item, _)| self.prospects[*item].inside = Some(self.sequences.len()));
                self.sequences.push(Sequence { items, first: self.prospects.len(), holder });
                self.prospects.resize(self.prospects.len() + items.len(), Prospect::default());
            }
            self.open.push(known.unwrap_or(self.sequences.len() - 1));
        }
        let (sequence, index) = (self.open[position.len() - 1], position[position.len() - 1].1);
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
    /// None if a rule can change the rules.
    pub fn new(set: &RuleSet, free: bool) -> Option<Self> {
        let behaviours = set.behaviours();
        if behaviours.iter().any(|own| own.writes_built_in) {
            return None;
        }
        let widest = set.rules.iter().map(|rule| rule.left.len()).max().unwrap_or(1);
        let reach = |number: usize| {
            let left = &set.rules[number].left;
            let older =
                (!free && left.len() < widest).then(|| set.unifying(left, true).take_while(|other| *other < number));
            older.into_iter().flatten().map(|other| set.rules[other].left.len()).fold(left.len(), usize::max)
        };
        let reaches = Vec::from_iter((0..set.rules.len()).map(reach));
        let letters = behaviours.iter().any(|own| own.fuses_words || own.strips_prefix).then(|| {
            let mut letters = BuiltInLetters::default();
            for (rule, behaviour) in set.rules.iter().zip(behaviours) {
                let words = new_items(&rule.right, &mut FxHashSet::default()).into_iter().filter_map(Term::symbol);
                words.flat_map(|word| behaviour.texts(word)).for_each(|text| letters.add(text));
            }
            letters
        });
        let widest_reach = reaches.iter().copied().fold(1, usize::max);
        let kinds = kinds(set, &reaches);
        let may_print = behaviours.iter().any(|own| own.uses_device);
        Some(Self { reaches, widest_reach, kinds, may_print, letters })
    }

    /// Whether the words that the rules make of this term could come to be `<>`, `><` or a lambda.
    pub fn could_spell_built_in(&self, set: &RuleSet, terms: &[Term]) -> bool {
        let Some(mut letters) = self.letters else { return false };
        new_items(terms, &mut FxHashSet::default())
            .into_iter()
            .filter_map(Term::symbol)
            .for_each(|word| letters.add(word));
        let could_fuse = letters.has_less && letters.has_greater || letters.has_question_mark;
        letters.holds_built_in || could_fuse && set.behaviours().iter().any(|own| own.fuses_words)
    }

    /// For each move, whether to take it. The state must hold no built-in.
    pub fn choose(&self, set: &RuleSet, state_moves: StateMoves, free: bool, reduction: Reduction) -> Vec<bool> {
        let StateMoves { sequences, prospects, moves, .. } = state_moves;
        let (mut best, mut best_size) = (vec![true; moves.len()], moves.len());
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
            let (mut is_chosen, mut chosen, mut next) = (vec![false; moves.len()], Vec::new(), Some(seed));
            while let Some(number) = next.filter(|number| moves[*number].1 && chosen.len() + 1 < best_size) {
                if best_size == 1 || allowed.is_some_and(|allowed| forecast.work > allowed) {
                    return best;
                }
                is_chosen[number] = true;
                chosen.push(moves[number].0);
                forecast.settle(&is_chosen);
                allowed.get_or_insert(forecast.work * EFFORT.0 + EFFORT.1);
                next = chosen.iter().find_map(|site| self.threat(&forecast, *site, reduction));
            }
            if next.is_none() {
                (best, best_size) = (is_chosen, chosen.len());
            }
            if best_size == 1 {
                break;
            }
        }
        best
    }

    /// The cause of a change that a chosen move does not commute with.
    fn threat(
        &self,
        forecast: &Forecast,
        MoveSite { sequence, index, rule }: MoveSite,
        reduction: Reduction,
    ) -> Option<Cause> {
        let holders =
            std::iter::successors(forecast.sequences[sequence].holder, |(_, outer)| forecast.sequences[*outer].holder);
        let Sequence { items, first, .. } = forecast.sequences[sequence];
        // A watch on a later item of the move starts at one that goes, or passes over its first.
        let mut fixed = holders.map(|(item, _)| item).chain([first + index]).map(|item| forecast.prospects[item]);
        if let Some(cause) = fixed.find_map(|own| own.going().or(own.watched)) {
            return Some(cause);
        }
        // A move inside a register is made once for each copy afterwards, which is as good unless that shows.
        let most_copies = if reduction == Reduction::KeepsOutcomes { usize::MAX } else { 1 };
        let is_blind = |name: &str| {
            let usage = forecast.set.behaviours()[rule].registers[name];
            !usage.is_inspected && (usage.copies == 1 || !self.may_print && usage.copies <= most_copies)
        };
        let left = &forecast.set.rules[rule].left[..];
        let mut pending = vec![(left, Stretch(&items[index..][..left.len()], Some(first + index)))];
        while let Some((patterns, stretch)) = pending.pop() {
            for (index, pattern) in patterns.iter().enumerate().take(stretch.0.len()) {
                let own = forecast.prospect(stretch, index);
                let change = match Register::of(pattern) {
                    Some(register) if is_blind(register.name) => own.splicing(),
                    Some(_) => own.going().or(own.stirred),
                    None => own.going(),
                };
                if change.is_some() {
                    return change;
                }
                pending
                    .extend(pattern.list().zip(forecast.inside(stretch, index)).filter(|(_, inner)| inner.1.is_some()));
            }
        }
        None
    }
}
