//! Copying terms between the two heaps of a thread that runs Modal rules as functions.
//!
//! The ordinary interpreter has a term as [`Item`]s in its [`Workspace`], and the machine that makes calls has it as
//! [`Value`]s in a [`ValueHeap`]. [`take_in`] turns an item into postfix code whose finished parts are constants in the
//! value heap, and [`give_back`] turns a value into an item again. Both keep the sharing of finished parts, since a
//! term can be exponentially larger than its graph, and neither recurses.

use rustc_hash::FxHashMap;

use super::expression::{PostfixBuilder, PostfixOp};
use super::heap::ValueHeap;
use super::signature::Signature;
use super::value::{Tag, Value};
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::ItemStatus;

/// Why a term was not taken on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The term has a word that a rule other than a function's could match, a call that does not wait for its
    /// arguments, or a list that has been marked for a worker or the memo.
    Unfit,
    /// The term has more items than the budget allows.
    TooLarge,
}

/// A list that [`take_in`] has begun and not finished.
struct OpenItem {
    list: Item,
    tag: Tag,
    /// The index of the list's next item.
    next: usize,
}

/// A list that [`give_back`] has begun and not finished.
struct OpenValue {
    list: Value,
    /// Where the list's items start among those that have been made.
    start: usize,
    /// The index of the list's next field.
    next: usize,
}

/// Returns the postfix code of the term `root`. Each item that is visited is taken off the `budget`.
pub fn take_in(
    root: Item,
    workspace: &mut Workspace,
    mut builder: PostfixBuilder,
    budget: &mut usize,
) -> Result<Vec<PostfixOp>, Refusal> {
    // These are the atoms and lists that have become constants, by whether they are lists and by their payload.
    let mut known: FxHashMap<(bool, u32), Value> = FxHashMap::default();
    let mut open: Vec<OpenItem> = Vec::new();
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
                // A head is part of the tag, so only the fields after it are visited.
                open.push(OpenItem { list: item, tag, next: items.len() - builder.signature.arity(tag) });
            }
            None => {
                builder.word(&heap.leaf_term(item)).ok_or(Refusal::Unfit)?;
                if let Some(value) = builder.last_constant()
                    && item.kind() == Kind::Atom
                {
                    known.insert((false, item.payload()), value);
                }
            }
        }
        item = loop {
            let Some(OpenItem { list, tag, next }) = open.last_mut() else {
                return builder.finish().ok_or(Refusal::Unfit);
            };
            if let Some(item) = workspace.heap.items(*list).get(*next) {
                *next += 1;
                break *item;
            }
            let automaton = &workspace.automaton;
            let class = list.class();
            let status = automaton.is_fresh(class).then(|| automaton.describe(class).1);
            let is_call = builder.signature.function_of(*tag).is_some();
            // A call that the automaton knows no rule to match is plain data.
            let is_stuck = is_call && status == Some(ItemStatus::Inert) && !automaton.has_work(class);
            if status == Some(ItemStatus::Expected) {
                return Err(Refusal::Unfit);
            }
            builder.list(*tag, is_stuck).ok_or(Refusal::Unfit)?;
            if let Some(value) = builder.last_constant() {
                known.insert((true, list.payload()), value);
            }
            open.pop();
        };
    }
}

/// Returns the item for the value `root`, and how many distinct lists and words were copied. Each list in the value
/// heap is overwritten with a mark that says where its copy is, so that heap must be cleared afterwards.
pub fn give_back(root: Value, heap: &mut ValueHeap, signature: &Signature, workspace: &mut Workspace) -> (Item, usize) {
    // A mark is an index into these copies.
    let mut moved = Vec::new();
    // A word has no cell for a mark, and a constant is needed again, so their copies are looked up here.
    let mut constants = FxHashMap::default();
    let mut open: Vec<OpenValue> = Vec::new();
    let mut items = Vec::new();
    let mut value = root;
    loop {
        let can_be_marked = signature.arity(value.tag()) > 0 && !heap.is_constant(value);
        if can_be_marked && heap.field(value, 0).tag() == Tag::MOVED {
            items.push(moved[heap.field(value, 0).payload()]);
        } else if !can_be_marked && let Some(item) = constants.get(&value) {
            items.push(*item);
        } else if let Some(word) = signature.word_of(value) {
            items.push(*constants.entry(value).or_insert(workspace.import(word)));
        } else {
            open.push(OpenValue { list: value, start: items.len(), next: 0 });
            if let Some(head) = signature.head(value.tag()) {
                items.push(workspace.import(head));
            }
        }
        value = loop {
            let Some(OpenValue { list, start, next }) = open.last_mut() else {
                return (items[0], moved.len() + constants.len());
            };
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
