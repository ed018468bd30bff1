//! The rules and lambdas that have fired, each made ready for one heap and one automaton; and taking their steps.

use std::sync::Arc;

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::matching::{Values, bind};
use super::plan::Plan;
use super::writer::write;
use crate::base::Stop;
use crate::devices::Devices;
use crate::rewrite::fast::core::{Collection, Core, Workspace};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Action, CompiledRule, RuleSlot, State};
use crate::rewrite::rewriter::Step;
use crate::rewrite::rule::{Register, Rule};
use crate::store::Term;

/// How often each rule fired, by number; lambdas are under none. It is kept only for a profile.
pub type Tally = FxHashMap<Option<u64>, UBig>;

struct LoadedRule {
    plan: Option<Plan>,
    compiled: Arc<CompiledRule>,
}

impl LoadedRule {
    fn new(compiled: Arc<CompiledRule>, workspace: &mut Workspace) -> Self {
        Self { plan: Plan::compile(&compiled, workspace), compiled }
    }

    fn step(&self) -> Step {
        let rule = self.compiled.rule.clone();
        match self.compiled.number {
            Some(number) => Step::Rule(number, rule),
            None => Step::Lambda(rule),
        }
    }
}

#[derive(Default)]
pub struct LoadedRules {
    /// Both are indexed by the automaton's slots, and are equally long. `fired` is not in the tally yet.
    rules: Vec<Option<Box<LoadedRule>>>,
    fired: Vec<u64>,
    lambdas: IndexMap<Term, LoadedRule, FxBuildHasher>,
    lambdas_fired: u64,
    /// The index of the lambda that was tried last.
    last_lambda: usize,
    /// None unless there is a profile to keep it for.
    tally: Option<Tally>,
    bytes: usize,
    general_steps: u64,
    effects: u64,
}

/// The step that ends the run counts, though it writes nothing.
fn counts<T>(written: &Result<T, Stop>) -> u64 {
    u64::from(matches!(written, Ok(_) | Err(Stop::Quit)))
}

impl LoadedRules {
    pub fn new(profile: bool) -> Self {
        Self { tally: profile.then(Tally::default), ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many steps no plan could take.
    pub fn general_steps(&self) -> u64 {
        self.general_steps
    }

    /// How many steps have used a device.
    pub fn effects(&self) -> u64 {
        self.effects
    }

    /// The counts by slot, for machine code to add to.
    pub fn fired(&mut self) -> &mut [u64] {
        &mut self.fired
    }

    #[cfg(feature = "jit")]
    pub fn plan(&self, slot: RuleSlot) -> Option<&Plan> {
        self.rules.get(slot.0 as usize)?.as_ref()?.plan.as_ref()
    }

    /// The step that an action has just taken or tried.
    pub fn step(&self, action: Action) -> Option<Step> {
        match action {
            Action::Rule { slot, .. } => self.rules.get(slot.0 as usize)?.as_deref().map(LoadedRule::step),
            Action::Lambda => self.lambdas.get_index(self.last_lambda).map(|(_, loaded)| loaded.step()),
            _ => None,
        }
    }

    /// Writes the right side for a match that starts at `first` and ends at the cursor.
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

    #[inline(never)]
    fn fire_rule_slowly(
        &mut self,
        core: &mut Core,
        slot: RuleSlot,
        first: usize,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let (Core { workspace, cursor, .. }, index) = (core, slot.0 as usize);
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
        self.fired[index] += counts(&written);
        written.map(|had_effect| self.effects += u64::from(had_effect))
    }

    /// Tries the lambda that was read last. Afterwards the items that it took have been read too.
    #[inline(never)]
    pub fn fire_lambda(&mut self, core: &mut Core, devices: &mut dyn Devices) -> Result<(), Stop> {
        let Core { workspace, cursor, .. } = core;
        let first = cursor.position();
        let term = workspace.heap.leaf_term(cursor.left_item(first - 1));
        self.last_lambda = self.lambdas.get_index_of(&term).unwrap_or(self.lambdas.len());
        if self.last_lambda == self.lambdas.len() {
            let (rule, _) = Rule::read(term.lambda().unwrap_or_default());
            let compiled = CompiledRule::new(rule, None, &workspace.context.guard)?;
            workspace.heap.burden((compiled.bytes() + size_of::<LoadedRule>()) as u64);
            self.lambdas.insert(term, LoadedRule::new(Arc::new(compiled), workspace));
        }
        let loaded = &mut self.lambdas[self.last_lambda];
        let CompiledRule { pattern, rule, .. } = &*loaded.compiled;
        let available = cursor.upcoming().take(pattern.width).take_while(|item| !item.is(Item::CLOSE)).count();
        (0..available).for_each(|_| cursor.shift(State::STALE));
        let values = match available {
            0 => Register::lone(&rule.left).map(|_| Values::from_slice(&[None])),
            _ if available < pattern.width => None,
            _ => bind(workspace, pattern, cursor.left()[first..].iter().map(|entry| entry.item)).ok(),
        };
        let written = match (values, &mut loaded.plan) {
            (None, _) => {
                cursor.unread(available);
                Ok(false)
            }
            (Some(values), plan) => {
                if available > 0 && plan.as_mut().and_then(|plan| plan.run(first, cursor, workspace)).is_some() {
                    Ok(false)
                } else {
                    self.general_steps += 1;
                    write(&loaded.compiled, &values, cursor, workspace, devices)
                }
            }
        };
        self.lambdas_fired += counts(&written);
        written.map(|had_effect| self.effects += u64::from(had_effect))
    }

    /// The tally, brought up to date. None unless there is a profile.
    pub fn tally(&mut self) -> Option<&mut Tally> {
        let tally = self.tally.as_mut()?;
        let numbers = self.rules.iter().map(|loaded| loaded.as_ref().and_then(|loaded| loaded.compiled.number));
        let counts = numbers.zip(&mut self.fired).chain([(None, &mut self.lambdas_fired)]);
        for (number, fired) in counts.filter(|(_, fired)| **fired > 0) {
            *tally.entry(number).or_default() += std::mem::take(fired);
        }
        Some(tally)
    }

    /// How many rules the tally has.
    pub fn tally_size(&self) -> usize {
        self.tally.as_ref().map_or(0, Tally::len)
    }

    /// Lets go of every plan, since the automaton is about to be replaced.
    pub fn unload(&mut self) {
        self.tally();
        (self.rules, self.fired, self.lambdas, self.bytes) = Default::default();
    }

    /// Lets a collection move the constants of the plans. Lambdas that hold bound values are new each time, so they
    /// are all dropped if there are more than `most_lambdas`.
    pub fn keep_constants(&mut self, collection: &mut Collection, most_lambdas: usize) {
        if self.lambdas.len() > most_lambdas {
            self.lambdas = IndexMap::default();
        }
        let loaded = self.rules.iter_mut().flatten().map(|loaded| &mut **loaded).chain(self.lambdas.values_mut());
        loaded
            .filter_map(|loaded| loaded.plan.as_mut())
            .for_each(|plan| plan.keep_constants(|item| collection.keep(item)));
    }
}
