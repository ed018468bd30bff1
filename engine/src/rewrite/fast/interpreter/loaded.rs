//! Fires rules and lambdas for the interpreter, and counts how often each has fired.
//!
//! A rule is *loaded* the first time that it fires: it gets a *plan*, which is straight-line code for its right side,
//! if it is simple enough. A plan holds items of one heap, with classes from one matching automaton, so each thread
//! loads its own rules, and unloads them when the automaton is replaced. A step that no plan can take goes to the
//! general writer.
//!
//! Rules are found by their *slot*, the automaton's number for a left side. A lambda is a rule that is tried once, on
//! the items after it. A *closure* is a lambda that was written as shared code plus the values that its rule had bound.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::matching::{Values, bind};
use super::misses::entry_at;
use super::plan::Plan;
use super::writer::write;
use crate::base::Stop;
use crate::devices::Devices;
use crate::rewrite::fast::core::{Collection, Core, Heap, Workspace};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Action, CompiledRule, OpenLambda, RuleSlot, State};
use crate::rewrite::rewriter::Step;
use crate::rewrite::rule::{Register, Rule};
use crate::store::Term;

/// How often each rule has fired, by its number. All lambdas are counted under None. A tally is kept only for a
/// profile.
pub type Tally = FxHashMap<Option<u64>, UBig>;

/// A rule or lambda that is ready to fire.
struct LoadedRule {
    /// The quick way to write the right side, or None if only the general writer can.
    plan: Option<Plan>,
    compiled: Arc<CompiledRule>,
}

impl LoadedRule {
    fn new(compiled: Arc<CompiledRule>, workspace: &mut Workspace) -> Self {
        Self { plan: Plan::compile(&compiled, workspace), compiled }
    }
}

/// The key under which a loaded lambda is filed.
enum Lambda {
    /// A lambda that is an ordinary term.
    Plain(Term),
    /// The code that all the closures of one lambda in a right side share.
    Open(Arc<OpenLambda>),
}

impl Lambda {
    fn rule(&self) -> Rule {
        match self {
            Self::Plain(term) => Rule::read(term.lambda().unwrap_or_default()).0,
            Self::Open(lambda) => lambda.rule.clone(),
        }
    }

    /// Returns what keys are compared and hashed by. Open lambdas with the same text may capture different registers,
    /// so their address counts too.
    fn identity(&self) -> (&Term, Option<*const OpenLambda>) {
        match self {
            Self::Plain(term) => (term, None),
            Self::Open(lambda) => (&lambda.term, Some(Arc::as_ptr(lambda))),
        }
    }
}

impl PartialEq for Lambda {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Lambda {}

impl Hash for Lambda {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

/// The rules and lambdas that one thread has loaded, with the counts of their steps.
#[derive(Default)]
pub struct LoadedRules {
    /// The rule in each of the automaton's slots, once it has fired.
    rules: Vec<Option<Box<LoadedRule>>>,
    /// For each slot, the steps that are not in the tally yet. This is always as long as `rules`.
    fired: Vec<u64>,
    lambdas: IndexMap<Lambda, LoadedRule, FxBuildHasher>,
    /// The steps of lambdas that are not in the tally yet.
    lambdas_fired: u64,
    /// The lambda that was tried last. The handle is valid only until the next collection.
    last_lambda: Option<Item>,
    /// The entry of a table that was fired last.
    last_entry: Option<Arc<CompiledRule>>,
    /// How many steps were those of an entry.
    entry_steps: u64,
    /// How many steps were those of a closure.
    closures: u64,
    /// The slots whose rules have changed. Machine code leaves them to the interpreter.
    changing: FxHashSet<RuleSlot>,
    /// The counts for the profile, or None if no profile was asked for.
    tally: Option<Tally>,
    /// The estimated memory of `rules`.
    bytes: usize,
    /// How many steps the general writer has taken.
    general_steps: u64,
    /// How many steps have used a device.
    effects: u64,
}

/// Returns 1 if an attempt to write counts as a step, and else 0. The step that quits the run counts, though it writes
/// nothing.
fn steps_taken<T>(written: &Result<T, Stop>) -> u64 {
    u64::from(matches!(written, Ok(_) | Err(Stop::Quit)))
}

impl LoadedRules {
    pub fn new(profile: bool) -> Self {
        Self { tally: profile.then(Tally::default), ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Returns how many steps no plan could take, and how many were those of a closure or an entry, under their names
    /// in reports.
    pub fn counters(&self) -> [(&'static str, u64); 3] {
        [("general_steps", self.general_steps), ("closure_steps", self.closures), ("table_steps", self.entry_steps)]
    }

    /// Returns how many steps have used a device.
    pub fn effects(&self) -> u64 {
        self.effects
    }

    /// Lends machine code the counts of steps by slot, for it to add to.
    #[cfg(feature = "jit")]
    pub fn fired(&mut self) -> &mut [u64] {
        &mut self.fired
    }

    /// Returns the plan of the rule in a slot, if it has one from which machine code may be made.
    #[cfg(feature = "jit")]
    pub fn plan(&self, slot: RuleSlot) -> Option<&Plan> {
        let loaded = self.rules.get(slot.0 as usize)?.as_ref()?;
        loaded.plan.as_ref().filter(|plan| !plan.makes_words() && !self.changing.contains(&slot))
    }

    /// Describes the step that an action has just taken or tried. Returns None unless that was a loaded rule or lambda.
    pub fn step(&self, action: Action, heap: &Heap) -> Option<Step> {
        match action {
            Action::Rule { slot, .. } => {
                let compiled = &self.rules.get(slot.0 as usize)?.as_ref()?.compiled;
                Some(Step::Rule(compiled.number?, compiled.rule.clone()))
            }
            Action::Entry { .. } => {
                let compiled = self.last_entry.as_ref()?;
                Some(Step::Rule(compiled.number?, compiled.rule.clone()))
            }
            Action::Lambda => Some(Step::Lambda(Lambda::Plain(heap.leaf_term(self.last_lambda?)).rule())),
            _ => None,
        }
    }

    /// Writes the right side for a match that starts at `first` on the left stack and ends at the cursor. The caller
    /// erases the match.
    #[inline(always)]
    pub fn fire_rule(
        &mut self,
        core: &mut Core,
        slot: RuleSlot,
        first: usize,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        if let Some(Some(loaded)) = self.rules.get_mut(slot.0 as usize)
            && let Some(plan) = &mut loaded.plan
            && plan.run(first, &mut core.cursor, &mut core.workspace).is_some()
        {
            self.fired[slot.0 as usize] += 1;
            return Ok(());
        }
        self.fire_rule_slowly(core, slot, first, devices)
    }

    /// Loads the rule if that is needed, and has the general writer take the step.
    #[inline(never)]
    fn fire_rule_slowly(
        &mut self,
        core: &mut Core,
        slot: RuleSlot,
        first: usize,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let Core { workspace, cursor, .. } = core;
        let index = slot.0 as usize;
        self.rules.resize_with(self.rules.len().max(index + 1), || None);
        self.fired.resize(self.rules.len(), 0);
        let loaded = self.rules[index].get_or_insert_with(|| {
            self.bytes += 2 * size_of::<LoadedRule>();
            Box::new(LoadedRule::new(Arc::clone(workspace.automaton.rule(slot)), workspace))
        });
        let matched = cursor.left()[first..].iter().map(|entry| entry.item);
        let Ok(values) = bind(workspace, &loaded.compiled.pattern, matched) else {
            unreachable!("the automaton found this match")
        };
        self.general_steps += 1;
        let written = write(&loaded.compiled, &values, cursor, workspace, devices);
        self.fired[index] += steps_taken(&written);
        let had_effect = written?;
        self.effects += u64::from(had_effect);
        Ok(())
    }

    /// Does as [`Self::fire_rule`] does, for the entry that was found in the table in `slot`. An entry gets no plan,
    /// since most fire only a few times.
    #[inline(never)]
    pub fn fire_entry(
        &mut self,
        core: &mut Core,
        slot: RuleSlot,
        first: usize,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let compiled = self.last_entry.insert(entry_at(core, slot, first));
        let Core { workspace, cursor, .. } = core;
        let values = if compiled.pattern.registers.is_empty() {
            Values::new()
        } else {
            let matched = cursor.left()[first..].iter().map(|entry| entry.item);
            bind(workspace, &compiled.pattern, matched).unwrap_or_else(|_| unreachable!("the search found this match"))
        };
        self.entry_steps += 1;
        let written = write(compiled, &values, cursor, workspace, devices);
        if let Some(tally) = &mut self.tally {
            *tally.entry(compiled.number).or_default() += steps_taken(&written);
        }
        self.effects += u64::from(written?);
        Ok(())
    }

    /// Returns true if some rule has fired under the present automaton, which is not so while a program's own rules are
    /// being defined one after another.
    pub fn has_fired(&self) -> bool {
        !self.rules.is_empty()
    }

    /// Tries the lambda that was read last, and writes its right side if it matches. The cursor is then past the lambda
    /// and the items that it took, for the caller to erase.
    #[inline(never)]
    pub fn fire_lambda(&mut self, core: &mut Core, devices: &mut dyn Devices) -> Result<(), Stop> {
        let Core { workspace, cursor, .. } = core;
        let first = cursor.position();
        let item = cursor.left_item(first - 1);
        let closure = workspace.heap.atom(item).and_then(|atom| atom.closure.clone());
        let key = match &closure {
            Some(closure) => Lambda::Open(Arc::clone(&closure.lambda)),
            None => Lambda::Plain(workspace.heap.leaf_term(item)),
        };
        let index = self.lambdas.get_index_of(&key).unwrap_or(self.lambdas.len());
        self.last_lambda = None;
        if index == self.lambdas.len() {
            let compiled = CompiledRule::new(key.rule(), None, &workspace.context.guard)?;
            workspace.heap.burden((compiled.bytes() + size_of::<LoadedRule>()) as u64);
            self.lambdas.insert(key, LoadedRule::new(Arc::new(compiled), workspace));
        }
        let captured: SmallVec<[Item; 4]> =
            closure.iter().flat_map(|closure| &closure.values).map(|value| workspace.import(value)).collect();
        self.last_lambda = Some(item);
        let LoadedRule { plan, compiled } = &mut self.lambdas[index];
        // A closure's left side starts with its captured registers. The rest is matched against the term.
        let parameters = &compiled.rule.left[captured.len()..];
        let available = cursor.upcoming().take(parameters.len()).take_while(|item| !item.is(Item::CLOSE)).count();
        for _ in 0..available {
            cursor.shift(State::STALE);
        }
        let taken = cursor.left()[first..].iter().map(|entry| entry.item);
        let values = match available {
            // A lone register matches even if nothing follows the lambda, and binds nothing.
            0 => Register::lone(parameters).map(|_| captured.iter().copied().map(Some).chain([None]).collect()),
            _ if available < parameters.len() => None,
            _ => bind(workspace, &compiled.pattern, captured.iter().copied().chain(taken)).ok(),
        };
        // A plan takes all its values from the left stack, so it cannot serve for captured or missing ones.
        let plan = plan.as_mut().filter(|_| available > 0 && captured.is_empty());
        let written = match values {
            None => {
                cursor.unread(available);
                Ok(false)
            }
            Some(_) if plan.and_then(|plan| plan.run(first, cursor, workspace)).is_some() => Ok(false),
            Some(values) => {
                self.general_steps += 1;
                write(compiled, &values, cursor, workspace, devices)
            }
        };
        self.closures += u64::from(closure.is_some());
        self.lambdas_fired += steps_taken(&written);
        let had_effect = written?;
        self.effects += u64::from(had_effect);
        Ok(())
    }

    /// Brings the tally up to date, and returns it. Returns None unless a profile is kept.
    pub fn tally(&mut self) -> Option<&mut Tally> {
        let tally = self.tally.as_mut()?;
        let numbers = self.rules.iter().map(|loaded| loaded.as_ref().and_then(|loaded| loaded.compiled.number));
        let counts = numbers.zip(&mut self.fired).chain([(None, &mut self.lambdas_fired)]);
        for (number, fired) in counts.filter(|(_, fired)| **fired > 0) {
            *tally.entry(number).or_default() += std::mem::take(fired);
        }
        Some(tally)
    }

    /// Returns how many entries the tally has.
    pub fn tally_size(&self) -> usize {
        self.tally.as_ref().map_or(0, Tally::len)
    }

    /// Lets go of the plan of a rule that has changed. Returns true if machine code may have been made from that plan.
    pub fn unload_rule(&mut self, slot: RuleSlot) -> bool {
        let loaded = self.rules.get_mut(slot.0 as usize).and_then(Option::take);
        if let Some(loaded) = &loaded {
            let fired = std::mem::take(&mut self.fired[slot.0 as usize]);
            if let Some(tally) = &mut self.tally {
                *tally.entry(loaded.compiled.number).or_default() += fired;
            }
            self.bytes -= 2 * size_of::<LoadedRule>();
        }
        let is_first_change = self.changing.insert(slot);
        is_first_change && loaded.is_some()
    }

    /// Returns how many entries a collection must go through to find the constants of the plans.
    pub fn loaded_count(&self) -> usize {
        self.rules.len() + self.lambdas.len()
    }

    /// Lets go of every plan, since the automaton is about to be replaced.
    pub fn unload(&mut self) {
        // The counts by slot must go into the tally while the slots still mean something.
        self.tally();
        self.rules = Vec::new();
        self.fired = Vec::new();
        self.lambdas = IndexMap::default();
        self.changing = FxHashSet::default();
        self.bytes = 0;
    }

    /// Lets a collection move the constants of the plans. A program can write endlessly many different lambdas, so all
    /// the loaded ones are dropped if there are more than `most_lambdas`.
    pub fn keep_constants(&mut self, collection: &mut Collection, most_lambdas: usize) {
        if self.lambdas.len() > most_lambdas {
            self.lambdas = IndexMap::default();
        }
        let loaded = self.rules.iter_mut().flatten().map(|loaded| &mut **loaded).chain(self.lambdas.values_mut());
        for plan in loaded.filter_map(|loaded| loaded.plan.as_mut()) {
            plan.keep_constants(|item| collection.keep(item));
        }
    }
}
