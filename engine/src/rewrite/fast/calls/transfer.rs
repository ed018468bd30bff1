//! Moving terms between the cursor's heap and that of the calls. Both ways keep their sharing.

use rustc_hash::FxHashMap;

use super::expression::{Builder, Operation};
use super::heap::ValueHeap;
use super::signature::Signature;
use super::value::{Tag, Value};
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::ItemStatus;

/// Why a term was not taken on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It has an anchor in it, a call that does not wait, or a list that a worker has.
    Unfit,
    TooLarge,
}

/// The postfix code of a term. Each item that it goes through is taken off the `budget`.
pub fn take_in(
    root: Item,
    workspace: &mut Workspace,
    mut builder: Builder,
    budget: &mut usize,
) -> Result<Vec<Operation>, Refusal> {
    let mut known: FxHashMap<(bool, u32), Value> = FxHashMap::default();
    // Each unfinished list, its tag, and the index of its next item.
    let mut open: Vec<(Item, Tag, usize)> = Vec::new();
    let mut item = root;
    loop {
        *budget = budget.checked_sub(1).ok_or(Refusal::TooLarge)?;
        let heap = &workspace.heap;
        match known.get(&(item.is_list(), item.payload())).filter(|_| item.kind() != Kind::Integer) {
            Some(value) => builder.constant(*value),
            None if item.is_list() => {
                let items = heap.items(item);
                let first = items.first().filter(|first| !first.is_list()).map(|first| heap.leaf_term(*first));
                let tag = builder.signature.list(first.as_ref(), items.len()).ok_or(Refusal::Unfit)?;
                open.push((item, tag, items.len() - builder.signature.arity(tag)));
            }
            None => {
                builder.word(&heap.leaf_term(item)).ok_or(Refusal::Unfit)?;
                let value = builder.last_constant().filter(|_| item.kind() == Kind::Atom);
                known.extend(value.map(|value| ((false, item.payload()), value)));
            }
        }
        item = loop {
            let Some((list, tag, next)) = open.last_mut() else { return builder.finish().ok_or(Refusal::Unfit) };
            if let Some(item) = workspace.heap.items(*list).get(*next) {
                *next += 1;
                break *item;
            }
            let (automaton, class) = (&workspace.automaton, list.class());
            let status = automaton.is_fresh(class).then(|| automaton.describe(class).1);
            let is_call = builder.signature.function_of(*tag).is_some();
            let is_stuck = is_call && status == Some(ItemStatus::Inert) && !automaton.has_work(class);
            (status != Some(ItemStatus::Expected))
                .then(|| builder.list(*tag, is_stuck))
                .flatten()
                .ok_or(Refusal::Unfit)?;
            known.extend(builder.last_constant().map(|value| ((true, list.payload()), value)));
            open.pop();
        };
    }
}

/// The item for a value, and how many lists it took. The heap must be cleared afterwards.
pub fn give_back(root: Value, heap: &mut ValueHeap, signature: &Signature, workspace: &mut Workspace) -> (Item, usize) {
    // A constant cannot be marked as moved, since it is needed again.
    let (mut moved, mut constants) = (Vec::new(), FxHashMap::default());
    // Each unfinished list, where its items start, and the index of its next field.
    let (mut open, mut items): (Vec<(Value, usize, usize)>, _) = (Vec::new(), Vec::new());
    let mut value = root;
    loop {
        let has_mark = signature.arity(value.tag()) > 0 && !heap.is_constant(value);
        if has_mark && heap.field(value, 0).tag() == Tag::MOVED {
            items.push(moved[heap.field(value, 0).payload()]);
        } else if let Some(item) = (!has_mark).then(|| constants.get(&value)).flatten() {
            items.push(*item);
        } else if let Some(word) = signature.word_of(value) {
            items.push(*constants.entry(value).or_insert(workspace.import(word)));
        } else {
            open.push((value, items.len(), 0));
            items.extend(signature.head(value.tag()).map(|head| workspace.import(head)));
        }
        value = loop {
            let Some((list, start, next)) = open.last_mut() else { return (items[0], moved.len() + constants.len()) };
            let arity = signature.arity(list.tag());
            if *next < arity {
                *next += 1;
                break heap.field(*list, *next - 1);
            }
            let item = workspace.list(items[*start..].iter().copied());
            items.truncate(*start);
            items.push(item);
            if arity > 0 && !heap.is_constant(*list) {
                heap.mark_moved(*list, moved.len());
                moved.push(item);
            } else {
                constants.insert(*list, item);
            }
            open.pop();
        };
    }
}
