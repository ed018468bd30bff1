//! The interpreter's steps for `<>` and `><`, which add and remove rules while a program runs.
//!
//! The matching automaton is built from the left sides, so a new left side needs a new automaton. That is cheap to
//! start, since it is built as it is used. The states and the classes of items from the old one become *stale*, and are
//! worked out again when they are needed. The search goes back to the start of the term only if the new rule might
//! match there.
//!
//! Removing a rule keeps the automaton, and leaves the left side *vacant*, since a new rule for it mostly follows. So
//! `<> x 1 x >< x <> x 2 x` needs one automaton for both its rules. If the cursor comes to a match for a vacant left
//! side, the automaton is replaced after all.
//!
//! A running program that defines several similar left sides gets a *table* for them. Each further one is then an entry
//! of that table, which keeps the automaton and every class. [`super::misses`] tells how far the search must go back.

use std::sync::Arc;

use super::vocabulary::WordsOnLeft;
use super::{ActionResult, Interpreter};
use crate::base::Stop;
use crate::machine::Pause;
use crate::rewrite::definition::definition;
use crate::rewrite::fast::core::{Core, Workspace};
use crate::rewrite::fast::item::{Class, Item};
use crate::rewrite::fast::rules::{Automaton, CompiledRule, MOST_PARTIAL_MATCHES, RuleChange, State};
use crate::rewrite::rewriter::Step;
use crate::rewrite::rule::{Rule, side};
use crate::store::Term;

/// A table is begun for a new left side that resembles this many earlier ones.
const TABLE_EVIDENCE: usize = 2;

impl Interpreter {
    /// Takes the step of the `<>` that was read last.
    #[inline(never)]
    pub(super) fn define(&mut self) -> Result<ActionResult, Stop> {
        let after = self.export_upcoming(2);
        let number = self.next_rule()?;
        let Core { cursor, workspace, .. } = &mut self.core;
        let word = workspace.export(cursor.left_item(cursor.position() - 1));
        let Some((rule, length)) = definition(&word, &after, &self.core.workspace.context)? else {
            return Ok(ActionResult::Moved);
        };
        let compiled = Arc::new(CompiledRule::new(rule, Some(number), &self.core.workspace.context.guard)?);
        if compiled.pattern.most_partial_matches() > MOST_PARTIAL_MATCHES {
            self.decline();
            return Ok(self.pause(self.core.cursor.position() - 1, Pause::AtStep));
        }
        self.erase_built_in(length, || Step::Define(compiled.rule.clone()))?;
        if compiled.rule.left.is_empty() {
            return Ok(ActionResult::Moved);
        }
        self.next_rule = Some(number + 1);
        if self.strategy.profile {
            self.definitions.push(compiled.rule.clone());
        }
        let Workspace { automaton, context, .. } = &mut self.core.workspace;
        let (is_running, evidence) = (self.rules.has_fired(), self.strategy.threshold(TABLE_EVIDENCE, 1));
        let heading = || is_running.then(|| self.headings.propose(&compiled, evidence, &context.guard))?;
        let change = automaton.index_mut().add(Arc::clone(&compiled), heading);
        self.follow_change(change);
        let must_restart = match change {
            RuleChange::NewLeftSide => !self.vocabulary.cannot_match_earlier(&self.core, &compiled.pattern),
            _ => change == RuleChange::NewTable,
        };
        if must_restart {
            self.restarts += 1;
            self.rewind();
            self.misses.forget();
            self.vocabulary = WordsOnLeft::default();
        }
        Ok(ActionResult::ChangedRules)
    }

    /// Takes the step of the `><` that was read last. Losing a rule lets nothing match that did not before.
    #[inline(never)]
    pub(super) fn undefine(&mut self) -> Result<ActionResult, Stop> {
        self.next_rule()?;
        let upcoming = self.export_upcoming(1);
        let (left, length) = side(&upcoming);
        self.erase_built_in(length, || Step::Undefine(Rule { left: left.to_vec(), right: Vec::new() }))?;
        if let Some((removed, change)) = self.core.workspace.automaton.index_mut().remove(left) {
            self.last_step = self.is_stepping.then(|| Step::Undefine(removed.rule.clone()));
            self.follow_change(change);
        }
        Ok(ActionResult::ChangedRules)
    }

    /// Updates or replaces the automaton, as a change to the index of rules requires.
    fn follow_change(&mut self, change: RuleChange) {
        let automaton = &mut self.core.workspace.automaton;
        match change {
            RuleChange::Hidden => {}
            RuleChange::RightSide(rank) => {
                self.changes_in_place += 1;
                // Machine code may contain the old right side. A rule that has changed once is never compiled again, so
                // only its first change makes the code invalid.
                if automaton.reload(rank).is_some_and(|slot| self.rules.unload_rule(slot)) {
                    automaton.restamp();
                }
            }
            RuleChange::NewEntry(rank, hash) => {
                let position = self.misses.note_entry(rank, hash, self.core.cursor.position());
                self.returns += u64::from(position < self.core.cursor.position());
                while self.core.cursor.frame().start > position {
                    self.unwind(self.core.cursor.depth() - 1);
                }
                self.core.cursor.retreat(position);
            }
            RuleChange::Order | RuleChange::NewLeftSide | RuleChange::NewTable => self.renew_automaton(),
        }
    }

    /// Makes the entries of every table left sides of their own, which can have plans and machine code. A new automaton
    /// must follow.
    pub fn dissolve_tables(&mut self) {
        self.core.workspace.automaton.index_mut().dissolve_tables();
        self.misses.forget();
    }

    /// Returns true if the rules have tables, and have stayed the same for so many `steps` that dissolving them would
    /// pay. A worker leaves that to the run's owner.
    pub fn have_tables_settled(&self, steps: u64) -> bool {
        const LEAST_STEPS: u64 = 20_000;
        const STEPS_PER_ENTRY: u64 = 100;
        let Core { workspace, cursor, .. } = &self.core;
        let index = workspace.automaton.index();
        // The program may go on to add entries, and a new table would then cost a few searches of the whole term.
        let cost = || {
            LEAST_STEPS + STEPS_PER_ENTRY * index.table_sizes() as u64 + (workspace.heap.size() + cursor.size()) as u64
        };
        index.has_tables() && self.next_rule.is_some() && steps > self.strategy.threshold(cost(), 30)
    }

    /// Starts an empty automaton, and drops the left sides whose rules have been removed.
    pub fn renew_automaton(&mut self) {
        if self.core.workspace.automaton.index().has_vacancies() {
            self.core.workspace.automaton.index_mut().drop_vacancies(self.strategy.threshold(64 << 10, 0));
        }
        self.replace_automaton(self.core.workspace.automaton.next_class());
    }

    /// Handles a match at `start` of a left side whose rule has been removed. The search goes on from there with an
    /// automaton that lacks that left side.
    #[cold]
    pub(super) fn pass_vacancy(&mut self, start: usize) -> Result<ActionResult, Stop> {
        self.core.cursor.retreat(start);
        self.next_rule()?;
        self.renew_automaton();
        Ok(ActionResult::ChangedRules)
    }

    /// Returns how many rules have been defined so far.
    pub fn rules_defined(&self) -> u64 {
        self.next_rule.unwrap_or_default()
    }

    /// Returns the number of the next rule. For a worker this is an error, which leaves the step to the run's owner.
    fn next_rule(&self) -> Result<u64, Stop> {
        self.next_rule.ok_or_else(|| Stop::fault("only the owner of a run changes its rules"))
    }

    /// Returns the next `count` items as terms of the shared store, or fewer if their sequence ends first.
    fn export_upcoming(&mut self, count: usize) -> Vec<Term> {
        let items = self.core.cursor.upcoming().take(count).take_while(|item| !item.is(Item::CLOSE));
        items.map(|item| self.core.workspace.export(item)).collect()
    }

    /// Completes the step of the `<>` or `><` that was read last, by erasing it and the `length` items after it. `step`
    /// describes the step, and is called only when single stepping.
    fn erase_built_in(&mut self, length: usize, step: impl FnOnce() -> Step) -> Result<(), Stop> {
        self.core.workspace.context.guard.check()?;
        let start = self.core.cursor.position() - 1;
        for _ in 0..length {
            self.core.cursor.shift(State::STALE);
        }
        self.core.complete_step(start);
        self.last_step = self.is_stepping.then(step);
        self.leave_special_frames();
        Ok(())
    }

    /// Starts an empty automaton whose classes begin at `base`, and lets go of all that depends on the old one.
    pub fn replace_automaton(&mut self, base: Class) {
        self.leave_special_frames();
        self.rules.unload();
        self.automata += 1;
        let Core { cursor, workspace, .. } = &mut self.core;
        workspace.automaton = Automaton::new(Arc::clone(workspace.automaton.index()), base);
        for entry in cursor.left().iter_mut().rev().take_while(|entry| entry.state != State::STALE) {
            entry.state = State::STALE;
            self.vocabulary.add(entry.item, &workspace.heap);
        }
        cursor.forget_shapes();
    }
}
