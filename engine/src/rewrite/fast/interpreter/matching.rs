//! Matching one pattern from the top down, for what the automaton leaves out: bindings, equality and lambdas.

use smallvec::SmallVec;

use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Pattern, PatternTest};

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
            (PatternTest::Word(word), Some(item)) if workspace.heap.is_word(item, word) => continue,
            (&PatternTest::List { length, may_be_empty }, Some(item)) if item.is_list() => {
                match workspace.heap.items(item) {
                    [] if may_be_empty => pending.push(None),
                    inner if inner.len() == length => pending.extend(inner.iter().rev().copied().map(Some)),
                    _ => return Err(Mismatch::Structure),
                }
                continue;
            }
            (PatternTest::Register { prefix, .. }, _) if prefix.is_empty() => item,
            (PatternTest::Register { prefix, .. }, Some(item)) if !item.is_list() => {
                let word = workspace.heap.leaf_term(item);
                let text = word.word().unwrap_or_default();
                let rest = text.strip_prefix(&**prefix).ok_or(Mismatch::Structure)?;
                (!rest.is_empty()).then(|| workspace.word(rest))
            }
            _ => return Err(Mismatch::Structure),
        };
        let PatternTest::Register { register, .. } = node.test else { continue };
        match (values.get(register), value) {
            (None, _) => values.push(value),
            (Some(None), None) => {}
            (Some(&Some(earlier)), Some(value)) if workspace.equal(earlier, value) => {}
            (Some(&earlier), _) => {
                return Err(Mismatch::Unequal([(pattern.registers[register], earlier), (index, value)]));
            }
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::fast::rules::RuleIndex;
    use crate::rewrite::testing::read;

    fn matches(pattern: &str, items: &str) -> Result<usize, &'static str> {
        let context = Context::default();
        let mut workspace = Workspace::new(RuleIndex::of(&[], &context), context.clone(), 100);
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
