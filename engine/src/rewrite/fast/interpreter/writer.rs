//! Writing any right side into the heap. It is slower than a plan, and never declines.

use std::sync::Arc;

use smallvec::SmallVec;

use super::matching::Values;
use crate::base::Stop;
use crate::devices::Devices;
use crate::rewrite::fast::core::{Atom, Cursor, Workspace, check_addressable, contents_text};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Closure, CompiledRule, QuickWrite, TemplatePart};
use crate::rewrite::rule::Bindings;
use crate::rewrite::write::Writer;
use crate::store::{Term, unescape};

/// Writes any right side. The cursor changes only if it succeeds. Returns whether it used a device.
pub fn write(
    compiled: &CompiledRule,
    values: &Values,
    cursor: &mut Cursor,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<bool, Stop> {
    let (mut items, mut starts, mut had_effect) = (SmallVec::<[Item; 16]>::new(), SmallVec::<[usize; 8]>::new(), false);
    for part in &compiled.template {
        match part {
            TemplatePart::Open => starts.push(items.len()),
            TemplatePart::Close => {
                let start = starts.pop().unwrap_or_default();
                let list = workspace.list(items[start..].iter().copied());
                items.truncate(start);
                items.push(list);
            }
            TemplatePart::Constant(term) => items.push(workspace.import(term)),
            TemplatePart::Register(register) => items.extend(values[*register]),
            TemplatePart::Unpack(register) => match values[*register] {
                Some(list) if list.is_list() => {
                    make_room(items.len() + workspace.heap.items(list).len(), cursor, workspace)?;
                    items.extend_from_slice(workspace.heap.items(list));
                }
                value => items.extend(value),
            },
            TemplatePart::Delegated { quick_write: Some(QuickWrite::Send(register)), .. }
                if let Some(list) = values[*register].filter(|value| value.is_list()) =>
            {
                workspace.context.guard.check()?;
                had_effect = true;
                devices.print(&unescape(contents_text(list, &workspace.heap, &workspace.context.guard)?))?;
            }
            TemplatePart::Delegated { quick_write: Some(quick_write), .. }
                if let Some(item) = take(quick_write, values, workspace) =>
            {
                items.push(item)
            }
            TemplatePart::Delegated { term, registers, .. } => {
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

/// The one item that a part comes to. None if the general way must be taken.
fn take(quick_write: &QuickWrite, values: &Values, workspace: &mut Workspace) -> Option<Item> {
    match quick_write {
        QuickWrite::Glue(pieces) => workspace.glue(pieces, |register| values[register]),
        QuickWrite::Send(_) => None,
        QuickWrite::Lambda(lambda) => {
            let value = |register: &usize| {
                Some(workspace.export(values[*register]?)).filter(|value| !value.has_question_mark())
            };
            let values = lambda.captured.iter().map(value).collect::<Option<_>>()?;
            let closure = Some(Arc::new(Closure::new(lambda, values, &workspace.context.store)));
            let class = workspace.automaton.leaf_class(&lambda.term);
            Some(workspace.heap.add_atom(Atom { closure, ..Atom::new(lambda.term.clone()) }, class))
        }
    }
}

fn delegate(
    term: &Term,
    registers: &[usize],
    compiled: &CompiledRule,
    values: &Values,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<(Vec<Term>, bool), Stop> {
    // Such a step can take any time, so it cannot wait for the next poll.
    workspace.context.guard.check()?;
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
    if items > 256 {
        workspace.context.guard.check()?;
    }
    check_addressable(items + cursor.size() + workspace.heap.size(), &workspace.context.guard)?;
    workspace.context.guard.room_for(5 * (items * size_of::<Item>()) as u64)
}
