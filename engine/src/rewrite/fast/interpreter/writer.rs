//! Writing any right side into the heap. It is slower than a plan, and never declines.

use super::matching::Values;
use crate::base::Stop;
use crate::devices::Devices;
use crate::rewrite::fast::core::{Cursor, Workspace, check_addressable};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{CompiledRule, Part};
use crate::rewrite::rule::Bindings;
use crate::rewrite::write::Writer;
use crate::store::Term;

/// Writes any right side. The cursor changes only if it succeeds. Returns whether it used a device.
pub fn write(
    compiled: &CompiledRule,
    values: &Values,
    cursor: &mut Cursor,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<bool, Stop> {
    // Such a step can take any time, so it cannot wait for the next poll.
    workspace.context.guard.check()?;
    let mut items = Vec::new();
    let (mut starts, mut had_effect) = (Vec::new(), false);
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
                let (written, is_effect) = delegate(term, registers, compiled, values, workspace, devices)?;
                had_effect |= is_effect;
                make_room(items.len() + written.len(), cursor, workspace)?;
                items.extend(written.iter().map(|term| workspace.import(term)));
            }
        }
    }
    // Without this a term could grow in width by much between two polls.
    workspace.heap.burden(size_of_val(&items[..]) as u64);
    cursor.push_backwards(items.into_iter().rev());
    Ok(had_effect)
}

fn delegate(
    term: &Term,
    registers: &[usize],
    compiled: &CompiledRule,
    values: &Values,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<(Vec<Term>, bool), Stop> {
    let mut bindings = Bindings::default();
    for (index, name) in compiled.pattern.registers.keys().enumerate().filter(|(index, _)| registers.contains(index)) {
        bindings.bind(name, values[index].map(|item| workspace.export(item)));
    }
    let mut writer = Writer { bindings: &bindings, context: &workspace.context, devices, had_effect: false };
    let written = writer.write(std::slice::from_ref(term))?;
    Ok((written, writer.had_effect))
}

/// Asks for the memory of this many more items, on both stacks and in the heap.
fn make_room(items: usize, cursor: &Cursor, workspace: &Workspace) -> Result<(), Stop> {
    check_addressable(items + cursor.size() + workspace.heap.size(), &workspace.context.guard)?;
    workspace.context.guard.room_for(5 * (items * size_of::<Item>()) as u64)
}
