//! Matching one pattern from the top down, for what the automaton leaves out: bindings, equality and lambdas.

use smallvec::{SmallVec, smallvec};

use super::item::Item;
use super::pattern::{Pattern, Test};
use super::workspace::Workspace;
use crate::rewrite::Register;

/// Comparing more pairs than this goes through the shared store, where sharing cannot make it exponential.
const DIRECT_COMPARISONS: usize = 256;

/// What each register bound, which may be nothing.
pub type Values = SmallVec<[Option<Item>; 8]>;

pub enum Mismatch {
    Structure,
    /// Two nodes of the same register, each with what it bound.
    Unequal([(usize, Option<Item>); 2]),
}

impl Workspace {
    /// `items` has as many as the pattern's top level.
    pub fn bind(
        &mut self,
        pattern: &Pattern,
        items: impl DoubleEndedIterator<Item = Item>,
    ) -> Result<Values, Mismatch> {
        let mut values = Values::new();
        let mut pending: SmallVec<[Option<Item>; 16]> = items.rev().map(Some).collect();
        for (index, node) in pattern.nodes.iter().enumerate() {
            let item = pending.pop().flatten();
            let value = match (&node.test, item) {
                (_, Some(item)) if self.heap.is_lambda(item) => return Err(Mismatch::Structure),
                (Test::Word(word), Some(item)) if !item.is_list() && self.heap.leaf_term(item) == *word => continue,
                (&Test::List { length, may_be_empty }, Some(item)) if item.is_list() => {
                    match self.heap.items(item) {
                        [] if may_be_empty => pending.push(None),
                        inner if inner.len() == length => pending.extend(inner.iter().rev().copied().map(Some)),
                        _ => return Err(Mismatch::Structure),
                    }
                    continue;
                }
                (Test::Register { prefix, .. }, _) if prefix.is_empty() => item,
                (Test::Register { prefix, .. }, Some(item)) if !item.is_list() => {
                    let rest = Register { prefix, name: "" }.take(&self.heap.leaf_term(item), &self.context.store);
                    rest.ok_or(Mismatch::Structure)?.map(|word| self.import(&word))
                }
                _ => return Err(Mismatch::Structure),
            };
            let Test::Register { register, .. } = node.test else { continue };
            match (values.get(register), value) {
                (None, _) => values.push(value),
                (Some(None), None) => {}
                (Some(&Some(earlier)), Some(value)) if self.equal(earlier, value) => {}
                (Some(&earlier), _) => {
                    return Err(Mismatch::Unequal([(pattern.registers[register], earlier), (index, value)]));
                }
            }
        }
        Ok(values)
    }

    fn equal(&mut self, first: Item, second: Item) -> bool {
        let mut pending: SmallVec<[(Item, Item); 16]> = smallvec![(first, second)];
        let mut compared = 0;
        while let Some((one, other)) = pending.pop() {
            match (one.is_list(), other.is_list()) {
                _ if one.is(other) => {}
                (false, false) if self.heap.leaf_term(one) == self.heap.leaf_term(other) => {}
                (true, true) if self.heap.items(one).len() == self.heap.items(other).len() => {
                    compared += self.heap.items(one).len();
                    if compared > DIRECT_COMPARISONS {
                        return self.export(first) == self.export(second);
                    }
                    let pairs = self.heap.items(one).iter().zip(self.heap.items(other));
                    pending.extend(pairs.rev().map(|(one, other)| (*one, *other)));
                }
                _ => return false,
            }
        }
        true
    }
}
