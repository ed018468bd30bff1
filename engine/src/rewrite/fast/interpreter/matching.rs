//! Matches one left side against items of the heap, from the top down, and binds its registers (Modal's variables).
//!
//! The automaton finds which rule matches where, but it binds nothing, treats a repeated register as two, and knows
//! nothing of a lambda's left side. So this matcher is used to get the values for the general writer, to test the
//! equality that a repeated register asks for, and to try a lambda.

use smallvec::SmallVec;

use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::Item;
use crate::rewrite::fast::rules::{Pattern, PatternTest};

/// What each register bound, by its number. None means that it matched and bound nothing, as `(?x)` does in `()`.
pub type Values = SmallVec<[Option<Item>; 8]>;

/// Why a pattern did not match.
pub enum Mismatch {
    /// A word, a prefix or a list's length differs, or an item is a lambda.
    Structure,
    /// A repeated register bound unequal terms. Each pair is a node of the pattern where it occurs, and what it bound
    /// there.
    Unequal([(usize, Option<Item>); 2]),
}

/// Matches `pattern` against `items`, of which there must be as many as the pattern has at its top level.
pub fn bind(
    workspace: &mut Workspace,
    pattern: &Pattern,
    items: impl DoubleEndedIterator<Item = Item>,
) -> Result<Values, Mismatch> {
    let mut values = Values::new();
    // The items that the coming nodes must match, with the next on top. None stands for the missing item
    // where `(?x)` meets `()`.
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
                if rest.is_empty() { None } else { Some(workspace.word(rest)) }
            }
            _ => return Err(Mismatch::Structure),
        };
        let PatternTest::Register { register, .. } = node.test else { continue };
        // Registers are numbered in order of first occurrence, so a new one always goes at the end.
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
