//! Changing the rules, without searching the text on the left again where that can be avoided.
//!
//! A new rule that needs a word which is nowhere on the left cannot match there. Then only the automaton's states on
//! the left stack go stale, and each is recovered from a few items if the cursor ever comes back to it.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::Fast;
use super::automaton::{Action, Automaton, Nature, Shapes, State};
use super::heap::Heap;
use super::index::Index;
use super::item::{Class, Item, Kind};
use super::pattern::Pattern;
use super::template::Compiled;
use crate::rewrite::{Rule, Step, side};
use crate::stop::Stop;
use crate::store::Term;

/// The words in the stale part of the left stack, and perhaps others.
#[derive(Default)]
pub struct Vocabulary {
    fingerprints: FxHashSet<u64>,
    visited: FxHashSet<u32>,
    /// It was too large to keep, so any word may be there.
    forgotten: bool,
}

impl Vocabulary {
    fn add(&mut self, item: Item, heap: &Heap) {
        let mut pending: SmallVec<[Item; 8]> = smallvec![item];
        while let Some(item) = pending.pop() {
            match item.kind() {
                Kind::List if self.visited.insert(item.payload()) => pending.extend_from_slice(heap.items(item)),
                Kind::Integer | Kind::Atom => drop(self.fingerprints.insert(heap.leaf_term(item).fingerprint())),
                Kind::List | Kind::Mark => {}
            }
        }
    }

    fn lacks(&self, word: &Term) -> bool {
        !self.forgotten && !self.fingerprints.contains(&word.fingerprint())
    }

    /// Lists have moved. The words are kept unless they outnumber the live items.
    pub fn after_collection(&mut self, live: usize) {
        self.visited = FxHashSet::default();
        if self.fingerprints.len() > 2 * live {
            *self = Self { forgotten: true, ..Self::default() };
        }
    }
}

impl Fast {
    /// Takes the step of the `<>` that was read last.
    #[inline(never)]
    pub(super) fn define(&mut self) -> Result<(), Stop> {
        let (rule, length) = Rule::read(&self.export_upcoming(2));
        let number = self.defined;
        let compiled = Arc::new(Compiled::new(rule, Some(number), &self.workspace.context.guard)?);
        self.erase_built_in(length, || Step::Define(compiled.rule.clone()))?;
        if compiled.rule.left.is_empty() {
            return Ok(());
        }
        self.defined += 1;
        self.definitions.extend(self.strategy.profile.then(|| compiled.rule.clone()));
        self.changed_index().add(number, Arc::clone(&compiled));
        self.replace_automaton(self.workspace.automaton.next_class());
        if !self.cannot_match_earlier(&compiled.pattern) {
            self.restarts += 1;
            self.unwind(1);
            self.cursor.retreat(1);
            self.vocabulary = Vocabulary::default();
        }
        Ok(())
    }

    /// Takes the step of the `><` that was read last. Losing a rule lets nothing match that did not before.
    #[inline(never)]
    pub(super) fn undefine(&mut self) -> Result<(), Stop> {
        let upcoming = self.export_upcoming(1);
        let (left, length) = side(&upcoming);
        self.erase_built_in(length, || Step::Undefine(Rule { left: left.to_vec(), right: Vec::new() }))?;
        let tolerated_bytes = self.strategy.threshold(64 << 10, 0);
        if let Some(removed) = self.changed_index().remove(left, tolerated_bytes) {
            self.last_step = self.recording.then(|| Step::Undefine(removed.rule.clone()));
            self.replace_automaton(self.workspace.automaton.next_class());
        }
        Ok(())
    }

    /// Lets go of what was worked out under the present rules.
    fn changed_index(&mut self) -> &mut Index {
        self.memo.table = None;
        self.speculation.restart(self.clock);
        self.workspace.automaton.index_mut()
    }

    fn export_upcoming(&mut self, count: usize) -> Vec<Term> {
        let items = self.cursor.upcoming().take(count).take_while(|item| !item.is(Item::CLOSE));
        items.map(|item| self.workspace.export(item)).collect()
    }

    fn erase_built_in(&mut self, length: usize, step: impl FnOnce() -> Step) -> Result<(), Stop> {
        if self.is_worker {
            return Err(Stop::fault("only the owner of a run changes its rules"));
        }
        self.workspace.context.guard.check()?;
        let start = self.cursor.position() - 1;
        (0..length).for_each(|_| self.cursor.shift(State::STALE));
        self.complete_step(start);
        self.last_step = self.recording.then(step);
        self.leave_special_frames();
        Ok(())
    }

    /// Starts an empty automaton whose classes begin at `base`, and lets go of all that depends on the old one.
    pub(super) fn replace_automaton(&mut self, base: Class) {
        self.unload();
        self.speculation.promises = Default::default();
        self.workspace.automaton = Automaton::new(Arc::clone(self.workspace.automaton.index()), base);
        for entry in self.cursor.left().iter_mut().rev().take_while(|entry| entry.state != State::STALE) {
            entry.state = State::STALE;
            self.vocabulary.add(entry.item, &self.workspace.heap);
        }
        self.cursor.frames.iter_mut().for_each(|frame| frame.shapes = Shapes::NONE);
    }

    /// Whether a new rule surely matches neither left of the cursor nor around an open list. The matches that start on
    /// the left and reach the cursor in its own sequence are found by the search, from a recovered state.
    fn cannot_match_earlier(&self, pattern: &Pattern) -> bool {
        const WORDS_TRIED: usize = 4;
        let mut absent = pattern.words().filter(|word| self.vocabulary.lacks(word)).take(WORDS_TRIED);
        absent.any(|word| !self.follows_an_open_list(word, pattern))
    }

    fn follows_an_open_list(&self, word: &Term, pattern: &Pattern) -> bool {
        let heap = &self.workspace.heap;
        let reach = pattern.width.max(pattern.widest_list);
        let neighbours = self.cursor.frames[1..].iter().flat_map(|frame| self.cursor.after(frame).take(reach - 1));
        let mut pending: Vec<(Item, usize)> = neighbours.map(|item| (item, pattern.depth)).collect();
        // Sharing could make this search exponential; giving up only costs a restart.
        let mut patience = 64 * (pending.len() + pattern.nodes.len());
        while let Some((item, depth)) = pending.pop() {
            patience -= 1;
            if patience == 0 || !item.is_list() && heap.leaf_term(item) == *word {
                return true;
            } else if item.is_list() && depth > 0 && heap.items(item).len() <= pattern.widest_list {
                pending.extend(heap.items(item).iter().map(|inner| (*inner, depth - 1)));
            }
        }
        false
    }

    /// Works out the stale state at the cursor again, from as many items as a match in progress can have read.
    pub(super) fn recover_state(&mut self) -> State {
        let (start, position) = (self.cursor.frame().start, self.cursor.position());
        let index = self.workspace.automaton.index();
        let (from, mut state) = if self.cursor.frames.len() > 1 && position - start <= index.widest_list {
            (start, State::SEARCH_LIST)
        } else {
            (start.max((position + 1).saturating_sub(index.widest_rule)), State::SEARCH)
        };
        for position in from..position {
            // No step applies on the left, so its lists are inert and its repeated registers unequal.
            let item = self.workspace.refresh(self.cursor.left_item(position));
            let automaton = &mut self.workspace.automaton;
            let class = automaton.with_nature(item.class(), Nature::Inert);
            state = automaton.next(state, class);
            while state.is_final() {
                let Action::Compare { unequal, .. } = automaton.verdict(state).action else {
                    unreachable!("a step applies left of the cursor")
                };
                state = unequal;
            }
        }
        *self.cursor.top_state() = state;
        state
    }
}
