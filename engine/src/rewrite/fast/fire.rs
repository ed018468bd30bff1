//! Taking the step of a rule or a lambda.

use std::sync::Arc;

use super::Fast;
use super::automaton::{RuleSlot, State};
use super::cursor::Cursor;
use super::item::Item;
use super::matching::Values;
use super::plan::Plan;
use super::template::{Compiled, Part};
use super::workspace::Workspace;
use crate::devices::Devices;
use crate::rewrite::write::Writer;
use crate::rewrite::{Bindings, Register, Rule, Step};
use crate::stop::Stop;
use crate::store::Term;

/// A rule made ready for one heap and one automaton.
pub struct Loaded {
    pub plan: Option<Plan>,
    /// Not yet added to the profile.
    pub fired: u64,
    pub compiled: Arc<Compiled>,
}

impl Loaded {
    fn new(compiled: Arc<Compiled>, workspace: &mut Workspace) -> Self {
        Self { plan: Plan::compile(&compiled, workspace), fired: 0, compiled }
    }

    pub fn step(&self) -> Step {
        let rule = self.compiled.rule.clone();
        match self.compiled.number {
            Some(number) => Step::Rule(number, rule),
            None => Step::Lambda(rule),
        }
    }
}

impl Fast {
    /// Writes the right side for a match that starts at `first` and ends at the cursor.
    #[inline(always)]
    pub(super) fn fire_rule(&mut self, slot: RuleSlot, first: usize, devices: &mut dyn Devices) -> Result<(), Stop> {
        if let Some(Some(loaded)) = self.rules.get_mut(slot.0 as usize)
            && let Some(plan) = &mut loaded.plan
            && plan.run(first, &mut self.cursor, &mut self.workspace).is_some()
        {
            loaded.fired += 1;
            return Ok(());
        }
        self.fire_rule_slowly(slot, first, devices)
    }

    #[inline(never)]
    fn fire_rule_slowly(&mut self, slot: RuleSlot, first: usize, devices: &mut dyn Devices) -> Result<(), Stop> {
        let Self { workspace, cursor, rules, .. } = self;
        rules.resize_with(rules.len().max(slot.0 as usize + 1), || None);
        let loaded = rules[slot.0 as usize].get_or_insert_with(|| {
            self.loaded_bytes += 2 * size_of::<Loaded>();
            Box::new(Loaded::new(Arc::clone(workspace.automaton.rule(slot)), workspace))
        });
        let matched = cursor.left()[first..].iter().map(|entry| entry.item);
        let Ok(values) = workspace.bind(&loaded.compiled.pattern, matched) else {
            unreachable!("the automaton found this match")
        };
        self.general_steps += 1;
        let written = write(&loaded.compiled, &values, cursor, workspace, devices);
        account(loaded, written, &mut self.last_step)
    }

    /// Tries the lambda that was read last. Afterwards the items that it took have been read too.
    #[inline(never)]
    pub(super) fn fire_lambda(&mut self, devices: &mut dyn Devices) -> Result<(), Stop> {
        let Self { workspace, cursor, lambdas, .. } = self;
        let first = cursor.position();
        let term = workspace.heap.leaf_term(cursor.left_item(first - 1));
        let index = match lambdas.get_index_of(&term) {
            Some(index) => index,
            None => {
                let (rule, _) = Rule::read(term.lambda().unwrap_or_default());
                let compiled = Compiled::new(rule, None, &workspace.context.guard)?;
                workspace.heap.burden((compiled.bytes() + size_of::<Loaded>()) as u64);
                lambdas.insert_full(term, Loaded::new(Arc::new(compiled), workspace)).0
            }
        };
        let loaded = &mut lambdas[index];
        let Compiled { pattern, rule, .. } = &*loaded.compiled;
        let available = cursor.upcoming().take(pattern.width).take_while(|item| !item.is(Item::CLOSE)).count();
        (0..available).for_each(|_| cursor.shift(State::STALE));
        let values = match available {
            0 => Register::lone(&rule.left).map(|_| Values::from_slice(&[None])),
            _ if available < pattern.width => None,
            _ => workspace.bind(pattern, cursor.left()[first..].iter().map(|entry| entry.item)).ok(),
        };
        let written = match (values, &mut loaded.plan) {
            (None, _) => {
                cursor.unread(available);
                Ok(())
            }
            (Some(values), plan) => {
                if available > 0 && plan.as_mut().and_then(|plan| plan.run(first, cursor, workspace)).is_some() {
                    Ok(())
                } else {
                    self.general_steps += 1;
                    write(&loaded.compiled, &values, cursor, workspace, devices)
                }
            }
        };
        if self.recording {
            self.last_step = Some(loaded.step());
        }
        account(loaded, written, &mut self.last_step)
    }
}

fn account(loaded: &mut Loaded, written: Result<(), Stop>, last_step: &mut Option<Step>) -> Result<(), Stop> {
    loaded.fired += u64::from(matches!(written, Ok(()) | Err(Stop::Quit)));
    written.inspect_err(|_| *last_step = Some(loaded.step()))
}

/// Writes any right side. The cursor changes only if it succeeds.
fn write(
    compiled: &Compiled,
    values: &Values,
    cursor: &mut Cursor,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<(), Stop> {
    // Such a step can take any time, so it cannot wait for the next poll.
    workspace.context.guard.check()?;
    let mut items = Vec::new();
    let mut starts = Vec::new();
    for part in &compiled.template {
        match part {
            Part::Open => starts.push(items.len()),
            Part::Close => {
                let start = starts.pop().unwrap_or_default();
                let list = workspace.list(items[start..].iter().copied());
                items.truncate(start);
                items.push(list);
            }
            Part::Constant(term) => items.push(workspace.import(term)),
            Part::Register(register) => items.extend(values[*register]),
            Part::Unpack(register) => match values[*register] {
                Some(list) if list.is_list() => {
                    make_room(items.len() + workspace.heap.items(list).len(), cursor, workspace)?;
                    items.extend_from_slice(workspace.heap.items(list));
                }
                value => items.extend(value),
            },
            Part::Delegated { term, registers } => {
                let written = delegate(term, registers, compiled, values, workspace, devices)?;
                make_room(items.len() + written.len(), cursor, workspace)?;
                items.extend(written.iter().map(|term| workspace.import(term)));
            }
        }
    }
    // Without this a term could grow in width by much between two polls.
    workspace.heap.burden(size_of_val(&items[..]) as u64);
    cursor.push_backwards(items.into_iter().rev());
    Ok(())
}

fn delegate(
    term: &Term,
    registers: &[usize],
    compiled: &Compiled,
    values: &Values,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<Vec<Term>, Stop> {
    let mut bindings = Bindings::default();
    for (index, name) in compiled.pattern.registers.keys().enumerate().filter(|(index, _)| registers.contains(index)) {
        bindings.bind(name, values[index].map(|item| workspace.export(item)));
    }
    let mut writer = Writer { bindings: &bindings, context: &workspace.context, devices, had_effect: false };
    let written = writer.write(std::slice::from_ref(term))?;
    workspace.effects += u64::from(writer.had_effect);
    Ok(written)
}

/// Asks for the memory of this many more items, on both stacks and in the heap.
fn make_room(items: usize, cursor: &Cursor, workspace: &Workspace) -> Result<(), Stop> {
    super::upkeep::check_addressable(items + cursor.size() + workspace.heap.size(), &workspace.context.guard)?;
    workspace.context.guard.room_for(5 * (items * size_of::<Item>()) as u64)
}
