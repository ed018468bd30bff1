//! The general writer, which writes the right side of any rule or lambda into the fast engine's heap.
//!
//! The interpreter uses it when a rule has no *plan*, the straight-line code for common right sides, or when the plan
//! declines. It is slower than a plan, and never declines. It goes through the parts of the rule's template in order,
//! and hands the rare ones to the reference engine's writer, so that both engines give them the same meaning.

use std::sync::Arc;

use smallvec::SmallVec;

use super::matching::Values;
use crate::base::Stop;
use crate::devices::Devices;
use crate::rewrite::fast::core::{Atom, Cursor, HeapList, Workspace, check_addressable};
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Closure, CompiledRule, QuickWrite, TemplatePart};
use crate::rewrite::rule::Bindings;
use crate::rewrite::write::{Writer, is_printed_as_it_is};
use crate::store::Term;

/// Writes a rule's right side, with the `values` of its registers, just right of the cursor. The cursor changes only if
/// that succeeds. Returns true if a device was used.
pub fn write(
    compiled: &CompiledRule,
    values: &Values,
    cursor: &mut Cursor,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<bool, Stop> {
    let mut items = SmallVec::<[Item; 16]>::new();
    // For each open list, where its items start in `items`.
    let mut starts = SmallVec::<[usize; 8]>::new();
    let mut had_effect = false;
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
                devices.print_list(&HeapList { list, heap: &workspace.heap, guard: &workspace.context.guard })?;
            }
            TemplatePart::Delegated { quick_write: Some(QuickWrite::Send(register)), .. }
                if compiled.pattern.registers.len() == 1
                    && let Some(atom) = values[*register].and_then(|value| workspace.heap.atom(value))
                    && let Some(word) = atom.term.symbol().filter(|word| is_printed_as_it_is(word)) =>
            {
                workspace.context.guard.check()?;
                had_effect = true;
                devices.print(word)?;
            }
            TemplatePart::Delegated { quick_write: Some(quick_write), .. }
                if let Some(item) = write_quickly(quick_write, values, workspace) =>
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
    // Items that go straight to the cursor's stack do not fill the heap. They are charged to it, or a term
    // could grow very wide before the slice ends and the memory is checked.
    workspace.heap.burden(size_of_val(&items[..]) as u64);
    cursor.push_backwards(items.into_iter().rev());
    Ok(had_effect)
}

/// Makes the one item that a delegated part comes to. Returns None if the reference engine's writer is needed after
/// all.
fn write_quickly(quick_write: &QuickWrite, values: &Values, workspace: &mut Workspace) -> Option<Item> {
    match quick_write {
        QuickWrite::Glue(pieces) => workspace.glue(pieces, |register| values[register]),
        QuickWrite::Send(_) => None,
        QuickWrite::Lambda(lambda) => {
            let mut captured = SmallVec::new();
            for &register in &lambda.captured {
                let value = workspace.export(values[register]?);
                // The lambda's own registers could occur in such a value, which a closure cannot allow for.
                if value.has_question_mark() {
                    return None;
                }
                captured.push(value);
            }
            let closure = Some(Arc::new(Closure::new(lambda, captured, &workspace.context.store)));
            let class = workspace.automaton.leaf_class(&lambda.term);
            Some(workspace.heap.add_atom(Atom { closure, ..Atom::new(lambda.term.clone()) }, class))
        }
    }
}

/// Has the reference engine write `term`, with the given `registers` bound. Returns the terms that it wrote, and true
/// if it used a device.
fn delegate(
    term: &Term,
    registers: &[usize],
    compiled: &CompiledRule,
    values: &Values,
    workspace: &mut Workspace,
    devices: &mut dyn Devices,
) -> Result<(Vec<Term>, bool), Stop> {
    // A delegated part can take any time, so the check of the limits cannot wait for the end of the slice.
    workspace.context.guard.check()?;
    let mut bindings = Bindings::default();
    for (index, name) in compiled.pattern.registers.keys().enumerate().filter(|(index, _)| registers.contains(index)) {
        bindings.bind(name, values[index].map(|item| workspace.export(item)));
    }
    let mut writer = Writer { bindings: &bindings, context: &workspace.context, devices, had_effect: false };
    let written = writer.write(std::slice::from_ref(term))?;
    Ok((written, writer.had_effect))
}

/// Checks that the limits leave room for this many more items, on both of the cursor's stacks and in the heap.
fn make_room(items: usize, cursor: &Cursor, workspace: &Workspace) -> Result<(), Stop> {
    if items > 256 {
        workspace.context.guard.check()?;
    }
    check_addressable(items + cursor.size() + workspace.heap.size(), &workspace.context.guard)?;
    workspace.context.guard.room_for(5 * (items * size_of::<Item>()) as u64)
}
