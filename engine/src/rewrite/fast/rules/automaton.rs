//! Matching for all rules at once, as a deterministic automaton that is built as it is used.
//!
//! An item's *class* is the set of shapes that it has, and whether a step may apply at or inside it. A list's class
//! follows from those of its items, and is worked out when the list is made. So matching never looks inside an item:
//! it reads one class and makes one table look-up for each item of a sequence.
//!
//! A *search* state holds every match in matches, like a state of Aho and Corasick's automaton, so nothing is read
//! twice after a rewrite. It ends in a [`Directive`] once no earlier position and no older rule can still match.
//! `<>`, `><` and lambdas take part as rules older than any, and entering a list as one younger than any.
//!
//! Take these rules, and the term `x go (s z)`:
//!
//! ```text
//! 0: <> (go z) done
//! 1: <> (go (s ?n)) (go ?n)
//! ```
//!
//! Their shapes are `go`, `z`, `s` and `(s ?)`. The class of `(s z)` says that it has the shape `(s ?)` and is inert; that
//! of `x` says that it has none. The search makes one transition for each item, and keeps it for the next time:
//!
//! ```text
//! state          item   next state
//! nothing open   x      nothing open
//! nothing open   go     `go` read: rules 0 and 1 are open
//! `go` read      (s z)  the directive: rule 1, from 2 items back
//! ```
//!
//! The step leaves `x go z`. The search goes on from the state that it had after `x`, and ends in rule 0.

use std::cmp::Reverse;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::directive::{Action, Directive, ItemStatus, RuleSlot, Shapes, State};
use super::index::{RuleIndex, TrieNode, TrieNodes};
use super::sparse::SparseTable;
use super::template::CompiledRule;
use crate::rewrite::fast::item::Class;
use crate::rewrite::fast::stamp::Stamp;
use crate::rewrite::rule::{DEFINE, DEFINE_TERMS, UNDEFINE};
use crate::store::Term;

/// Transitions are in a dense table for this many classes and states, and in a hash table beyond.
pub const COLUMNS: usize = 256;
const ROWS: usize = 4096;
/// Integers below this have their class in a table.
pub const SMALL_INTEGERS: usize = 256;
/// A state lists every partial match, so a left side with *n* of them can cost *n*² in time and memory. The automaton is
/// not given a left side that could have more than this many.
pub const MOST_PARTIAL_MATCHES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Candidate {
    back: u32,
    priority: Priority,
    action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Priority {
    BuiltIn,
    Rule(u64),
    Enter,
}

impl Candidate {
    /// The candidate with the least value goes first.
    fn precedence(&self) -> (Reverse<u32>, Priority) {
        (Reverse(self.back), self.priority)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Task {
    None,
    Search(Option<Candidate>, SearchScope),
    Classify(ItemStatus),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SearchScope {
    Sequence,
    /// With the visible shapes of the item, once it has been read.
    Alone(Option<Shapes>),
}

/// What a state stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
struct OpenMatches {
    goal: Task,
    /// These nodes are in the trie of list patterns, reached from the start of the sequence.
    lists: TrieNodes,
    /// These nodes are in the trie of left sides, reached from every position that can still win.
    rules: TrieNodes,
}

pub struct Automaton {
    stamp: Stamp,
    index: Arc<RuleIndex>,
    /// The first class that is not stale.
    base: u32,
    rows: Vec<[State; COLUMNS]>,
    directives: IndexSet<Directive, FxBuildHasher>,
    small_integers: [Class; SMALL_INTEGERS],
    /// The shape and the class of the last word that had just one. Words that are made in a loop are mostly alike.
    last_word: (TrieNode, Class),
    /// By state, for the columns of the dense table; and by column, for the others.
    sparse: [SparseTable; 2],
    states: IndexSet<OpenMatches, FxBuildHasher>,
    classes: IndexSet<(Shapes, ItemStatus), FxBuildHasher>,
    shape_sets: IndexSet<TrieNodes, FxBuildHasher>,
    /// A slot has the rule of one rank, and says whether that has gone.
    rules: IndexMap<u64, (Arc<CompiledRule>, bool), FxBuildHasher>,
    transitions: usize,
    bytes: usize,
    /// Once `bytes` is beyond this, classifying a list no longer tracks the matches inside it. See [`Self::set_room`].
    room: usize,
}

impl Automaton {
    /// Classes below `base` are stale.
    pub fn new(index: Arc<RuleIndex>, base: Class) -> Self {
        let (rows, directives, sparse, states, classes, shape_sets, rules) = Default::default();
        let (base, small_integers) = (base.0.max(1), [Class::UNKNOWN; SMALL_INTEGERS]);
        let mut automaton = Self {
            stamp: Stamp::new(),
            index,
            base,
            rows,
            directives,
            small_integers,
            last_word: (TrieNode::RULES, Class::UNKNOWN),
            sparse,
            states,
            classes,
            shape_sets,
            rules,
            transitions: 0,
            bytes: 0,
            room: usize::MAX,
        };
        automaton.rows.reserve(8);
        automaton.class(TrieNodes::new(), ItemStatus::End);
        automaton.class(TrieNodes::new(), ItemStatus::Inert);
        // In the order of the constants of `State`.
        for (goal, lists) in [
            (Task::None, &[][..]),
            (Task::Search(None, SearchScope::Sequence), &[]),
            (Task::Search(None, SearchScope::Sequence), &[TrieNode::LISTS]),
            (Task::Classify(ItemStatus::Inert), &[TrieNode::LISTS]),
            (Task::Classify(ItemStatus::Active), &[TrieNode::LISTS]),
            (Task::Search(None, SearchScope::Alone(None)), &[]),
        ] {
            automaton.state(OpenMatches { goal, lists: lists.into(), rules: TrieNodes::new() });
        }
        automaton
    }

    /// It stays the same while the automaton grows.
    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub fn index(&self) -> &Arc<RuleIndex> {
        &self.index
    }

    /// The [`RuleChange`](super::RuleChange) says whether the automaton must then be replaced.
    pub fn index_mut(&mut self) -> &mut RuleIndex {
        Arc::make_mut(&mut self.index)
    }

    /// The first class that it has not given out.
    pub fn next_class(&self) -> Class {
        Class(self.base + self.classes.len() as u32)
    }

    pub fn bytes(&self) -> usize {
        self.sparse.iter().map(SparseTable::bytes).sum::<usize>() + self.bytes
    }

    /// Bounds the growth within one step, which may write a list of any length. Beyond this many bytes, a new list is
    /// simply assumed to hold a step. That is always safe, and leaves the work to the cursor, which can pause.
    pub fn set_room(&mut self, bytes: usize) {
        self.room = bytes;
    }

    /// Whether a state belongs to a search that has found nothing to do yet, among all the items that it has read.
    pub fn has_found_nothing(&self, state: State) -> bool {
        !state.is_final() && self.states[state.0 as usize].goal == Task::Search(None, SearchScope::Sequence)
    }

    /// How many states and directives it has.
    pub fn size(&self) -> usize {
        self.states.len() + self.directives.len()
    }

    pub fn transitions(&self) -> usize {
        self.transitions
    }

    /// The transitions and the classes of small integers, as long as every state has a row.
    pub fn dense_tables(&self) -> Option<(&[State], &[Class])> {
        (self.states.len() == self.rows.len()).then(|| (self.rows.as_flattened(), &self.small_integers[..]))
    }

    pub fn search_states(&self) -> impl Iterator<Item = State> {
        let searches = self.states.iter().zip(0..).filter(|(matches, _)| matches!(matches.goal, Task::Search(..)));
        searches.map(|(_, state)| State(state))
    }

    /// The transitions that the table has for a state, each with its column.
    pub fn known_transitions(&self, state: State) -> impl Iterator<Item = (usize, State)> {
        let row = self.rows.get(state.0 as usize).into_iter().flatten();
        row.copied().enumerate().filter(|(_, next)| *next != State::STALE)
    }

    pub fn rule(&self, slot: RuleSlot) -> &Arc<CompiledRule> {
        &self.rules[slot.0 as usize].0
    }

    /// Whether the rule of a slot has been removed. It goes on matching all the same.
    #[inline(always)]
    pub fn is_vacant(&self, slot: RuleSlot) -> bool {
        self.index.has_vacancies() && self.rules[slot.0 as usize].1
    }

    /// Takes in that the left side of this rank has another rule now, or none. Returns its slot, if it has one.
    pub fn reload(&mut self, rank: u64) -> Option<RuleSlot> {
        let ((slot, _, entry), (rule, is_vacant)) = (self.rules.get_full_mut(&rank)?, self.index.rule(rank));
        *entry = (Arc::clone(rule), is_vacant);
        Some(RuleSlot(slot as u32))
    }

    /// Makes all the machine code for it invalid.
    pub fn restamp(&mut self) {
        self.stamp = Stamp::new();
    }

    #[inline(always)]
    pub fn end_class(&self) -> Class {
        Class(self.base)
    }

    /// The class of a word or list that no rule takes notice of.
    #[inline(always)]
    pub fn plain_class(&self) -> Class {
        Class(self.base + 1)
    }

    #[inline(always)]
    pub fn is_fresh(&self, class: Class) -> bool {
        class.0 >= self.base
    }

    /// What a fresh class stands for.
    pub fn describe(&self, class: Class) -> (Shapes, ItemStatus) {
        self.classes[(class.0 - self.base) as usize]
    }

    pub fn with_status(&mut self, class: Class, status: ItemStatus) -> Class {
        self.intern_class(self.describe(class).0, status)
    }

    #[inline(always)]
    pub fn integer_class(&mut self, value: i64) -> Class {
        match usize::try_from(value).ok().and_then(|value| self.small_integers.get(value)) {
            Some(&class) if class != Class::UNKNOWN => class,
            None if self.index.ignores_integer(value) => self.plain_class(),
            _ => self.unusual_integer_class(value),
        }
    }

    #[cold]
    fn unusual_integer_class(&mut self, value: i64) -> Class {
        let class = self.leaf_class(&Term::integer(value));
        if let Some(known) = usize::try_from(value).ok().and_then(|value| self.small_integers.get_mut(value)) {
            *known = class;
        }
        class
    }

    /// The class of a word or lambda.
    pub fn leaf_class(&mut self, term: &Term) -> Class {
        if term.lambda().is_some() {
            return self.intern_class(Shapes::NONE, ItemStatus::Lambda);
        }
        let status = match term.symbol() {
            Some(DEFINE | DEFINE_TERMS) => ItemStatus::Define,
            Some(UNDEFINE) => ItemStatus::Undefine,
            _ => ItemStatus::Inert,
        };
        let shapes = self.index.shapes_of_word(term);
        match (&shapes[..], status) {
            ([], ItemStatus::Inert) => self.plain_class(),
            (&[shape], ItemStatus::Inert) if self.last_word.0 == shape => self.last_word.1,
            (&[shape], ItemStatus::Inert) => {
                self.last_word = (shape, self.class(shapes, status));
                self.last_word.1
            }
            _ => self.class(shapes, status),
        }
    }

    /// [`State::STALE`] unless the dense table has the answer. It never has one for a stale class or state.
    #[inline(always)]
    pub fn known_next(&self, state: State, class: Class) -> State {
        let column = class.0.wrapping_sub(self.base) as usize;
        self.rows.get(state.0 as usize).and_then(|row| row.get(column)).copied().unwrap_or(State::STALE)
    }

    /// The state and the class must both be fresh.
    pub fn next(&mut self, state: State, class: Class) -> State {
        let (known, column) = (self.known_next(state, class), class.0 - self.base);
        let (table, first, second) =
            if (column as usize) < COLUMNS { (0, state.0, column) } else { (1, column, state.0) };
        if known != State::STALE {
            return known;
        } else if let Some(known) = self.sparse[table].get(first, second) {
            return State(known);
        }
        let next = self.work_out(state, class);
        self.transitions += 1;
        match self.rows.get_mut(state.0 as usize).and_then(|row| row.get_mut(column as usize)) {
            Some(entry) => *entry = next,
            None => self.sparse[table].insert(first, second, next.0),
        }
        next
    }

    #[inline(always)]
    pub fn directive(&self, state: State) -> &Directive {
        &self.directives[state.result() as usize]
    }

    /// Ends the classifying of a list.
    #[inline(always)]
    pub fn finish(&mut self, state: State) -> Class {
        match self.rows.get(state.0 as usize).map(|row| row[0]) {
            Some(known) if known != State::STALE => Class(known.result()),
            _ => Class(self.next(state, self.end_class()).result()),
        }
    }

    /// Whether the shapes of the list being classified can depend on those of a list that comes next.
    pub fn looks_inside(&self, state: State) -> bool {
        self.states[state.0 as usize].lists.iter().any(|node| self.index.facts(*node).looks_inside)
    }

    /// Where `nodes`, and perhaps one more, lead on an item of a fresh class.
    pub fn follow(&self, nodes: &[TrieNode], also: Option<TrieNode>, class: Class) -> TrieNodes {
        match self.describe(class) {
            (_, ItemStatus::Lambda | ItemStatus::End) => TrieNodes::new(),
            (shapes, _) => self.index.follow(nodes.iter().copied().chain(also), &self.shape_sets[shapes.0 as usize]),
        }
    }

    /// Whether a step may apply at or in a list of this class by itself, and it is not expected.
    pub fn has_work(&self, class: Class) -> bool {
        let is_redex = || self.follow(&[TrieNode::RULES], None, class).iter().any(|node| self.index.ends_at(*node));
        matches!(self.describe(class).1, ItemStatus::Active)
            || self.describe(class).1 == ItemStatus::Inert && is_redex()
    }

    pub fn visible_shapes(&mut self, class: Class) -> Shapes {
        let mut shapes = self.shape_sets[self.describe(class).0.0 as usize].clone();
        shapes.retain(|shape| self.index.facts(*shape).is_visible);
        self.shapes(shapes)
    }

    fn work_out(&mut self, state: State, class: Class) -> State {
        let OpenMatches { goal, lists, rules } = self.states[state.0 as usize].clone();
        let (shapes, status) = self.describe(class);
        match goal {
            Task::None => unreachable!("a stale state is recovered before it is used"),
            Task::Classify(so_far) if status == ItemStatus::End => {
                State(State::FINAL | self.class(self.index.shapes_of_list(&lists), so_far).0)
            }
            Task::Classify(so_far) => {
                let (lists, mut rules) =
                    (self.follow(&lists, None, class), self.follow(&rules, Some(TrieNode::RULES), class));
                let matches = rules.iter().any(|node| self.index.ends_at(*node));
                let is_inert =
                    so_far == ItemStatus::Inert && status == ItemStatus::Inert && !matches && self.bytes <= self.room;
                rules.retain(|node| is_inert && self.index.facts(*node).oldest_beyond.is_some());
                let goal = Task::Classify(if is_inert { ItemStatus::Inert } else { ItemStatus::Active });
                self.state(OpenMatches { goal, lists, rules })
            }
            Task::Search(best, scope) => {
                let best = best.map(|best| Candidate { back: best.back + 1, ..best });
                let scope = match (scope, status) {
                    (SearchScope::Sequence | SearchScope::Alone(Some(_)), ItemStatus::End) => {
                        return self.conclude(best, &lists, scope);
                    }
                    (SearchScope::Sequence, _) => scope,
                    (SearchScope::Alone(None), ItemStatus::Inert | ItemStatus::Active | ItemStatus::Expected) => {
                        SearchScope::Alone(Some(self.visible_shapes(class)))
                    }
                    (SearchScope::Alone(_), _) => return self.conclude(None, &[], SearchScope::Alone(None)),
                };
                let own = match status {
                    ItemStatus::Define => Some((Priority::BuiltIn, Action::Define)),
                    ItemStatus::Undefine => Some((Priority::BuiltIn, Action::Undefine)),
                    ItemStatus::Lambda => Some((Priority::BuiltIn, Action::Lambda)),
                    ItemStatus::Active => Some((Priority::Enter, Action::Enter(shapes))),
                    ItemStatus::Expected => Some((Priority::Enter, Action::Arrive)),
                    ItemStatus::Inert | ItemStatus::End => None,
                };
                let (lists, rules) = (
                    self.follow(&lists, None, class),
                    self.follow(&rules, best.is_none().then_some(TrieNode::RULES), class),
                );
                let best = best.or(own.map(|(priority, action)| Candidate { back: 1, priority, action }));
                self.search(best, &lists, &rules, scope, status == ItemStatus::Expected)
            }
        }
    }

    /// Takes in the rules that end at `reached`, and asks about those that also need equal registers.
    fn search(
        &mut self,
        mut best: Option<Candidate>,
        lists: &TrieNodes,
        reached: &TrieNodes,
        scope: SearchScope,
        is_expected: bool,
    ) -> State {
        let beats = |candidate: &Candidate, best: &Option<Candidate>| {
            best.is_none_or(|best| candidate.precedence() < best.precedence())
        };
        let mut conditional = Vec::new();
        for &node in reached {
            let width = self.index.facts(node).depth;
            for number in self.index.ranks_at(node) {
                let ((compiled, is_vacant), entry) = (self.index.rule(number), self.rules.entry(number));
                let slot = RuleSlot(entry.index() as u32);
                entry.or_insert_with(|| (Arc::clone(compiled), is_vacant));
                let action = if is_expected && width == 1 { Action::Arrive } else { Action::Rule { slot, width } };
                let candidate = Candidate { back: width, priority: Priority::Rule(number), action };
                if compiled.pattern.repeats && action != Action::Arrive {
                    conditional.push((candidate, slot));
                    continue;
                } else if beats(&candidate, &best) {
                    best = Some(candidate);
                }
                break;
            }
        }
        conditional.retain(|(candidate, _)| beats(candidate, &best));
        conditional.sort_unstable_by_key(|(candidate, _)| Reverse(candidate.precedence()));
        let otherwise = self.settle(best, lists, reached, scope);
        conditional.into_iter().fold(otherwise, |unequal, (candidate, slot)| {
            let action = Action::Compare { slot, equal: self.settle(Some(candidate), lists, reached, scope), unequal };
            self.add_directive(Directive {
                action,
                back: candidate.back,
                shapes: Shapes::NONE,
                class: Class::UNKNOWN,
                length: 0,
                is_alone: false,
            })
        })
    }

    /// Drops the matches in matches that cannot beat `best`, and concludes if nothing is left open.
    fn settle(&mut self, best: Option<Candidate>, lists: &TrieNodes, reached: &TrieNodes, scope: SearchScope) -> State {
        let mut rules = reached.clone();
        rules.retain(|node| {
            let facts = self.index.facts(*node);
            let precedence = facts.oldest_beyond.map(|oldest| (Reverse(facts.depth), Priority::Rule(oldest)));
            precedence.is_some_and(|precedence| best.is_none_or(|best| precedence < best.precedence()))
        });
        if best.is_some() && rules.is_empty() && lists.is_empty() && scope == SearchScope::Sequence {
            return self.conclude(best, &[], scope);
        }
        self.state(OpenMatches { goal: Task::Search(best, scope), lists: lists.clone(), rules })
    }

    fn conclude(&mut self, best: Option<Candidate>, lists: &[TrieNode], scope: SearchScope) -> State {
        let status = if best.is_some() { ItemStatus::Active } else { ItemStatus::Inert };
        let class = self.class(self.index.shapes_of_list(lists), status);
        let (action, back) = best.map_or((Action::Finish, 1), |best| (best.action, best.back));
        let length = lists.first().map_or(0, |node| self.index.facts(*node).depth);
        let shapes = if let SearchScope::Alone(Some(visible)) = scope { visible } else { self.describe(class).0 };
        self.add_directive(Directive { action, back, shapes, class, length, is_alone: scope != SearchScope::Sequence })
    }

    fn add_directive(&mut self, directive: Directive) -> State {
        let (index, is_new) = self.directives.insert_full(directive);
        self.bytes += if is_new { 3 * size_of::<Directive>() } else { 0 };
        State(State::FINAL | index as u32)
    }

    fn state(&mut self, matches: OpenMatches) -> State {
        let bytes = 2 * size_of::<OpenMatches>() + size_of_val(&matches.lists[..]) + size_of_val(&matches.rules[..]);
        let (state, is_new) = self.states.insert_full(matches);
        if is_new {
            self.bytes += bytes;
            if state < ROWS {
                self.rows.push([State::STALE; COLUMNS]);
                self.bytes += size_of::<[State; COLUMNS]>();
            }
        }
        State(state as u32)
    }

    fn shapes(&mut self, shapes: TrieNodes) -> Shapes {
        let bytes = 4 * size_of::<TrieNodes>() + size_of_val(&shapes[..]);
        let (shapes, is_new) = self.shape_sets.insert_full(shapes);
        self.bytes += if is_new { bytes } else { 0 };
        Shapes(shapes as u32)
    }

    fn class(&mut self, shapes: TrieNodes, status: ItemStatus) -> Class {
        let shapes = self.shapes(shapes);
        self.intern_class(shapes, status)
    }

    fn intern_class(&mut self, shapes: Shapes, status: ItemStatus) -> Class {
        Class(self.base + self.classes.insert_full((shapes, status)).0 as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::testing::read;

    /// The first directive on some words: the number of its rule, and how many items ago that starts.
    fn first_match(rules: &[&str], words: &str) -> (Option<u64>, u32) {
        let context = Context::default();
        let mut automaton = Automaton::new(RuleIndex::of(rules, &context), Class::UNKNOWN);
        let (mut state, mut words) = (State::SEARCH, read(words, &context).into_iter());
        while !state.is_final() {
            let class = words.next().map_or(automaton.end_class(), |word| automaton.leaf_class(&word));
            state = automaton.next(state, class);
        }
        match *automaton.directive(state) {
            Directive { action: Action::Rule { slot, .. }, back, .. } => (automaton.rule(slot).number, back),
            directive => (None, directive.back),
        }
    }

    #[test]
    fn an_earlier_position_beats_an_older_rule() {
        assert_eq!(first_match(&["b 0", "(a b c) 1"], "x a b c"), (Some(1), 3));
        assert_eq!(first_match(&["b 0", "(a b c) 1"], "x a b d"), (Some(0), 2));
    }

    #[test]
    fn at_one_position_the_older_rule_wins_whatever_its_width() {
        assert_eq!(first_match(&["(a b) 0", "a 1"], "a b"), (Some(0), 2));
        assert_eq!(first_match(&["a 0", "(a b) 1"], "a b"), (Some(0), 1));
        assert_eq!(first_match(&["(a b) 0"], "b a"), (None, 1));
    }
}
