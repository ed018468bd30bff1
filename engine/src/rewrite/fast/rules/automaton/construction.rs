//! Works out a transition of the matching automaton, the first time that it is needed.
//!
//! This is the subset construction, done lazily. A state is a set of matches in progress, each a node in a trie of the
//! left sides or of their list patterns. An item is seen only by its *class*, which gives the patterns that it matches.
//! Reading it moves each node along the edges for those patterns, and starts a new match at the root.
//!
//! A left side that is matched to its end becomes a [`Candidate`]. The search ends in a [`Directive`] for the
//! interpreter once no match in progress could beat the best candidate, by an earlier position or an older rule. Take
//! the rules `<> b 0` and `<> (a b c) 1`:
//!
//! ```text
//! read     best candidate    in progress
//! a        none              rule 1, from a
//! a b      rule 0, at b      rule 1, from a, which would win by its position
//! a b c    rule 1, at a      nothing, so the directive is rule 1
//! a b d    rule 0, at b      nothing, so the directive is rule 0, from 2 items back
//! ```

use std::cmp::Reverse;
use std::sync::Arc;

use super::open_matches::{Candidate, OpenMatches, Priority, SearchScope, Task};
use super::{Automaton, COLUMNS, ROWS};
use crate::rewrite::fast::item::Class;
use crate::rewrite::fast::rules::directive::{Action, Directive, ItemStatus, RuleSlot, Shapes, State};
use crate::rewrite::fast::rules::index::{TrieNode, TrieNodes};

impl Automaton {
    /// Computes the transition from a state on a class.
    pub(super) fn work_out(&mut self, state: State, class: Class) -> State {
        let OpenMatches { task, lists, rules, has_missed } = self.states[state.0 as usize].clone();
        let (shapes, status) = self.describe(class);
        match task {
            Task::None => unreachable!("a stale state is recovered before it is used"),
            Task::Classify(so_far) if status == ItemStatus::End => {
                State(State::FINAL | self.class(self.index.shapes_of_list(&lists), so_far).0)
            }
            Task::Classify(so_far) => {
                let lists = self.follow(&lists, None, class);
                let mut rules = self.follow(&rules, Some(TrieNode::RULES), class);
                let matches = rules.iter().any(|node| self.index.ends_at(*node));
                let is_inert =
                    so_far == ItemStatus::Inert && status == ItemStatus::Inert && !matches && self.bytes <= self.room;
                // Once the list is known to be active, the matches inside it need no more tracking.
                rules.retain(|node| is_inert && self.index.facts(*node).oldest_beyond.is_some());
                let task = Task::Classify(if is_inert { ItemStatus::Inert } else { ItemStatus::Active });
                self.state(OpenMatches { task, lists, rules, has_missed })
            }
            Task::Search(best, scope) => {
                let best = best.map(|best| Candidate { back: best.back + 1, ..best });
                let scope = match (scope, status) {
                    (SearchScope::Sequence | SearchScope::Alone(Some(_)), ItemStatus::End) => {
                        return self.conclude(best, &lists, scope, has_missed);
                    }
                    (SearchScope::Sequence, _) => scope,
                    (
                        SearchScope::Alone(None),
                        ItemStatus::Inert | ItemStatus::Active | ItemStatus::Dormant | ItemStatus::Expected,
                    ) => SearchScope::Alone(Some(self.visible_shapes(class))),
                    // The sequence is no longer exactly one word or list, so it can run alone no further.
                    (SearchScope::Alone(_), _) => return self.conclude(None, &[], SearchScope::Alone(None), false),
                };
                let item_action = match status {
                    ItemStatus::Define => Some((Priority::BuiltIn, Action::Define)),
                    ItemStatus::Undefine => Some((Priority::BuiltIn, Action::Undefine)),
                    ItemStatus::Lambda => Some((Priority::BuiltIn, Action::Lambda)),
                    ItemStatus::Active => Some((Priority::Enter, Action::Enter(shapes))),
                    ItemStatus::Expected => Some((Priority::Enter, Action::Arrive)),
                    ItemStatus::Inert | ItemStatus::Dormant | ItemStatus::End => None,
                };
                // A match that starts at this item cannot beat a candidate at an earlier position.
                let new_start = if best.is_none() { Some(TrieNode::RULES) } else { None };
                let lists = self.follow(&lists, None, class);
                let rules = self.follow(&rules, new_start, class);
                let best = best.or(item_action.map(|(priority, action)| Candidate { back: 1, priority, action }));
                self.search(best, &lists, &rules, scope, class, has_missed)
            }
        }
    }

    /// Returns the next state of a search, given the nodes that the last item has `reached`. The left sides that end at
    /// those nodes compete with `best`, and those with repeated registers or keys lead to a question first. `last`
    /// is the class of the last item, and `has_missed` is as in the state before it.
    fn search(
        &mut self,
        mut best: Option<Candidate>,
        lists: &TrieNodes,
        reached: &TrieNodes,
        scope: SearchScope,
        last: Class,
        mut has_missed: bool,
    ) -> State {
        let (shapes, status) = self.describe(last);
        // The search must stop at an expected item before it is rewritten by itself.
        let is_expected = status == ItemStatus::Expected;
        let beats = |candidate: &Candidate, best: &Option<Candidate>| {
            best.is_none_or(|best| candidate.precedence() < best.precedence())
        };
        // These candidates apply only if a question is answered with yes.
        let mut conditional = Vec::new();
        if status == ItemStatus::Dormant {
            has_missed = true;
            conditional.push(Candidate { back: 1, priority: Priority::Enter, action: Action::Enter(shapes) });
        }
        for &node in reached {
            let width = self.index.facts(node).depth;
            for rank in self.index.ranks_at(node) {
                let (compiled, is_vacant) = self.index.rule(rank);
                let entry = self.rules.entry(rank);
                let slot = RuleSlot(entry.index() as u32);
                entry.or_insert_with(|| (Arc::clone(compiled), is_vacant));
                let is_table = !compiled.pattern.keys.is_empty();
                has_missed |= is_table;
                let action = match is_table {
                    _ if is_expected && width == 1 => Action::Arrive,
                    true => Action::Entry { slot, width },
                    false => Action::Rule { slot, width },
                };
                let candidate = Candidate { back: width, priority: Priority::Rule(rank), action };
                if (compiled.pattern.repeats || is_table) && action != Action::Arrive {
                    conditional.push(candidate);
                    continue;
                } else if beats(&candidate, &best) {
                    best = Some(candidate);
                }
                break;
            }
        }
        conditional.retain(|candidate| beats(candidate, &best));
        conditional.sort_unstable_by_key(|candidate| Reverse(candidate.precedence()));
        // The chain of questions is built from its end, so that the strongest candidate is asked about first.
        let mut next = self.settle(best, lists, reached, scope, has_missed);
        for candidate in conditional {
            let yes = self.settle(Some(candidate), lists, reached, scope, has_missed);
            next = self.add_directive(Directive {
                action: match candidate.action {
                    Action::Rule { slot, .. } => Action::Compare { slot, equal: yes, unequal: next },
                    Action::Entry { slot, .. } => Action::LookUp { slot, found: yes, missing: next },
                    _ => Action::Wake { awake: yes, asleep: next },
                },
                back: candidate.back,
                shapes: Shapes::NONE,
                class: Class::UNKNOWN,
                length: 0,
                is_alone: false,
                has_key: false,
                is_dormant: false,
            });
        }
        next
    }

    /// Drops the matches in progress that cannot beat `best`. Returns the state that holds the others, or a directive
    /// if nothing is left to wait for.
    fn settle(
        &mut self,
        best: Option<Candidate>,
        lists: &TrieNodes,
        reached: &TrieNodes,
        scope: SearchScope,
        has_missed: bool,
    ) -> State {
        let mut rules = reached.clone();
        rules.retain(|node| {
            let facts = self.index.facts(*node);
            let precedence = facts.oldest_beyond.map(|oldest| (Reverse(facts.depth), Priority::Rule(oldest)));
            precedence.is_some_and(|precedence| best.is_none_or(|best| precedence < best.precedence()))
        });
        if best.is_some() && rules.is_empty() && lists.is_empty() && scope == SearchScope::Sequence {
            return self.conclude(best, &[], scope, has_missed);
        }
        // A sequence with a candidate is active whatever it has missed, so one state serves for both cases.
        let has_missed = has_missed && best.is_none();
        self.state(OpenMatches { task: Task::Search(best, scope), lists: lists.clone(), rules, has_missed })
    }

    /// Ends a search with the directive for `best`, or with [`Action::Finish`] if there is none. `lists` has the nodes
    /// that the whole list has reached, and is empty if the search ends before the closing parenthesis.
    fn conclude(&mut self, best: Option<Candidate>, lists: &[TrieNode], scope: SearchScope, has_missed: bool) -> State {
        let status = match best {
            Some(_) => ItemStatus::Active,
            None if has_missed => ItemStatus::Dormant,
            None => ItemStatus::Inert,
        };
        let class = self.class(self.index.shapes_of_list(lists), status);
        let (action, back) = best.map_or((Action::Finish, 1), |best| (best.action, best.back));
        let length = lists.first().map_or(0, |node| self.index.facts(*node).depth);
        let shapes = if let SearchScope::Alone(Some(visible)) = scope { visible } else { self.describe(class).0 };
        let is_alone = scope != SearchScope::Sequence;
        let (has_key, is_dormant) = (self.has_key(shapes), status == ItemStatus::Dormant);
        self.add_directive(Directive { action, back, shapes, class, length, is_alone, has_key, is_dormant })
    }

    /// Interns a directive, and returns the final state that names it.
    fn add_directive(&mut self, directive: Directive) -> State {
        let (index, is_new) = self.directives.insert_full(directive);
        if is_new {
            self.bytes += 3 * size_of::<Directive>();
        }
        State(State::FINAL | index as u32)
    }

    /// Interns a state. A new one gets a row in the dense table, if there is room.
    pub(super) fn state(&mut self, matches: OpenMatches) -> State {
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
}
