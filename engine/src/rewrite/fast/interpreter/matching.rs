//! Matching one pattern from the top down, for what the automaton leaves out: bindings, equality and lambdas.

use smallvec::{SmallVec, smallvec};

use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Pattern, Test};
use crate::rewrite::rule::Register;

/// Comparing more pairs than this goes through the shared store, where sharing cannot make it exponential.
const DIRECT_COMPARISONS: usize = 256;

/// What each register bound, which may be nothing.
pub type Values = SmallVec<[Option<Item>; 8]>;

pub enum Mismatch {
    Structure,
    /// Two nodes of the same register, each with what it bound.
    Unequal([(usize, Option<Item>); 2]),
}

/// `items` has as many as the pattern's top level.
pub fn bind(
    workspace: &mut Workspace,
    pattern: &Pattern,
    items: impl DoubleEndedIterator<Item = Item>,
) -> Result<Values, Mismatch> {
    let mut values = Values::new();
    let mut pending: SmallVec<[Option<Item>; 16]> = items.rev().map(Some).collect();
    for (index, node) in pattern.nodes.iter().enumerate() {
        let item = pending.pop().flatten();
        let value = match (&node.test, item) {
            (_, Some(item)) if workspace.heap.is_lambda(item) => return Err(Mismatch::Structure),
            (Test::Word(word), Some(item)) if !item.is_list() && workspace.heap.leaf_term(item) == *word => continue,
            (&Test::List { length, may_be_empty }, Some(item)) if item.is_list() => {
                match workspace.heap.items(item) {
                    [] if may_be_empty => pending.push(None),
                    inner if inner.len() == length => pending.extend(inner.iter().rev().copied().map(Some)),
                    _ => return Err(Mismatch::Structure),
                }
                continue;
            }
            (Test::Register { prefix, .. }, _) if prefix.is_empty() => item,
            (Test::Register { prefix, .. }, Some(item)) if !item.is_list() => {
                let rest =
                    Register { prefix, name: "" }.take(&workspace.heap.leaf_term(item), &workspace.context.store);
                rest.ok_or(Mismatch::Structure)?.map(|word| workspace.import(&word))
            }
            _ => return Err(Mismatch::Structure),
        };
        let Test::Register { register, .. } = node.test else { continue };
        match (values.get(register), value) {
            (None, _) => values.push(value),
            (Some(None), None) => {}
            (Some(&Some(earlier)), Some(value)) if equal(workspace, earlier, value) => {}
            (Some(&earlier), _) => {
                return Err(Mismatch::Unequal([(pattern.registers[register], earlier), (index, value)]));
            }
        }
    }
    Ok(values)
}

fn equal(workspace: &mut Workspace, first: Item, second: Item) -> bool {
    let mut pending: SmallVec<[(Item, Item); 16]> = smallvec![(first, second)];
    let mut compared = 0;
    while let Some((one, other)) = pending.pop() {
        match (one.is_list(), other.is_list()) {
            _ if one.is(other) => {}
            (false, false) if workspace.heap.leaf_term(one) == workspace.heap.leaf_term(other) => {}
            (true, true) if workspace.heap.items(one).len() == workspace.heap.items(other).len() => {
                compared += workspace.heap.items(one).len();
                if compared > DIRECT_COMPARISONS {
                    return workspace.export(first) == workspace.export(second);
                }
                let pairs = workspace.heap.items(one).iter().zip(workspace.heap.items(other));
                pending.extend(pairs.rev().map(|(one, other)| (*one, *other)));
            }
            _ => return false,
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::fast::rules::Index;
    use crate::rewrite::testing::read;

    fn matches(pattern: &str, items: &str) -> Result<usize, &'static str> {
        let context = Context::default();
        let mut workspace = Workspace::new(Index::of(&[], &context), context.clone(), 100);
        let items: Vec<_> = read(items, &context).iter().map(|term| workspace.import(term)).collect();
        match bind(
            &mut workspace,
            &Pattern::compile(&read(pattern, &context), &context.guard).unwrap(),
            items.into_iter(),
        ) {
            Ok(values) => Ok(values.iter().flatten().count()),
            Err(Mismatch::Structure) => Err("structure"),
            Err(Mismatch::Unequal(_)) => Err("unequal"),
        }
    }

    #[test]
    fn a_mismatch_says_whether_only_equality_failed() {
        assert_eq!(matches("?x (f ?x ?y)", "(a b) (f (a b) c)"), Ok(2));
        assert_eq!(matches("?x (f ?x ?y)", "(a b) (f (a c) c)"), Err("unequal"));
        assert_eq!(matches("?x", "?(a b)"), Err("structure"));
        assert_eq!(matches("(?x) a?y", "() a"), Ok(0));
    }
}
