//! The rules and lambdas that have fired, each made ready for one heap and one automaton; and taking their steps.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::matching::bind;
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
}

/// What the code of a lambda is filed under. All the closures of an open one share it.
enum Lambda {
    Plain(Term),
    Open(Arc<OpenLambda>),
}

impl Lambda {
    fn rule(&self) -> Rule {
        match self {
            Self::Plain(term) => Rule::read(term.lambda().unwrap_or_default()).0,
            Self::Open(lambda) => lambda.rule.clone(),
        }
    }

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

#[derive(Default)]
pub struct LoadedRules {
    /// Both are indexed by the automaton's slots, and are equally long. `fired` is not in the tally yet.
    rules: Vec<Option<Box<LoadedRule>>>,
    fired: Vec<u64>,
    lambdas: IndexMap<Lambda, LoadedRule, FxBuildHasher>,
    lambdas_fired: u64,
    /// The lambda that was tried last. It holds only until the next collection.
    last_lambda: Option<Item>,
    closures: u64,
    /// The slots whose rules have changed. Machine code leaves them to the interpreter.
    changing: FxHashSet<RuleSlot>,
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

    /// How many steps no plan could take, and how many were those of a closure.
    pub fn counters(&self) -> [(&'static str, u64); 2] {
        [("general_steps", self.general_steps), ("closure_steps", self.closures)]
    }

    /// How many steps have used a device.
    pub fn effects(&self) -> u64 {
        self.effects
    }

    /// The counts by slot, for machine code to add to.
    #[cfg(feature = "jit")]
    pub fn fired(&mut self) -> &mut [u64] {
        &mut self.fired
    }

    #[cfg(feature = "jit")]
    pub fn plan(&self, slot: RuleSlot) -> Option<&Plan> {
        self.rules
            .get(slot.0 as usize)?
            .as_ref()?
            .plan
            .as_ref()
            .filter(|plan| !plan.makes_words() && !self.changing.contains(&slot))
    }

    /// The step that an action has just taken or tried.
    pub fn step(&self, action: Action, heap: &Heap) -> Option<Step> {
        match action {
            Action::Rule { slot, .. } => {
                let compiled = &self.rules.get(slot.0 as usize)?.as_ref()?.compiled;
                Some(Step::Rule(compiled.number?, compiled.rule.clone()))
            }
            Action::Lambda => Some(Step::Lambda(Lambda::Plain(heap.leaf_term(self.last_lambda?)).rule())),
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
        let item = cursor.left_item(first - 1);
        let closure = workspace.heap.atom(item).and_then(|atom| atom.closure.clone());
        let key = closure.as_ref().map_or_else(
            || Lambda::Plain(workspace.heap.leaf_term(item)),
            |closure| Lambda::Open(Arc::clone(&closure.lambda)),
        );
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
        let own = &compiled.rule.left[captured.len()..];
        let available = cursor.upcoming().take(own.len()).take_while(|item| !item.is(Item::CLOSE)).count();
        (0..available).for_each(|_| cursor.shift(State::STALE));
        let taken = cursor.left()[first..].iter().map(|entry| entry.item);
        let values = match available {
            0 => Register::lone(own).map(|_| captured.iter().copied().map(Some).chain([None]).collect()),
            _ if available < own.len() => None,
            _ => bind(workspace, &compiled.pattern, captured.iter().copied().chain(taken)).ok(),
        };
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

    /// Lets go of the plan of a rule that has changed. Returns whether machine code may have been made from it.
    pub fn unload_rule(&mut self, slot: RuleSlot) -> bool {
        let loaded = self.rules.get_mut(slot.0 as usize).and_then(Option::take);
        if let Some(loaded) = &loaded {
            let fired = std::mem::take(&mut self.fired[slot.0 as usize]);
            self.tally.iter_mut().for_each(|tally| *tally.entry(loaded.compiled.number).or_default() += fired);
            self.bytes -= 2 * size_of::<LoadedRule>();
        }
        self.changing.insert(slot) && loaded.is_some()
    }

    /// How many rules and lambdas have a plan for a collection to go through.
    pub fn loaded_count(&self) -> usize {
        self.rules.len() + self.lambdas.len()
    }

    /// Lets go of every plan, since the automaton is about to be replaced.
    pub fn unload(&mut self) {
        self.tally();
        (self.rules, self.fired, self.lambdas, self.changing, self.bytes) = Default::default();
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
