//! Finding the wrappers that need not be built.
//!
//! A program that evaluates arguments first marks its finished values, as `(= x)` or `(Int n)`. A result goes without its
//! wrapper if every right side gives the same one; an argument, if every rule asks for it and every caller gives it.

use std::sync::Arc;

use super::expression::Operation;
use super::program::Convention;
use super::signature::{FunctionId, Signature};
use super::value::Tag;
use crate::rewrite::fast::rules::CompiledRule;

/// The right sides of each function's rules. None stands for one that is left to the cursor.
pub type RightSides = Vec<Vec<Option<Vec<Operation>>>>;

pub fn conventions(signature: &mut Signature, sides: &RightSides) -> Vec<Convention> {
    let results = results(signature, sides);
    let convention = |(function, result)| Convention { arguments: asked_for(signature, function), result };
    let mut conventions: Vec<_> = results.into_iter().enumerate().map(convention).collect();
    for side in sides.iter().flatten().flatten() {
        let mut tags = Vec::new();
        for operation in side {
            let tag = match *operation {
                Operation::Constant(value) => Some(value.tag()),
                Operation::Variable(_) => None,
                Operation::Build(tag) => {
                    tags.truncate(tags.len() - signature.arity(tag));
                    Some(tag)
                }
                Operation::Call(function) => {
                    let Convention { arguments, result } = &mut conventions[function];
                    let given = tags.drain(tags.len() - arguments.len()..);
                    arguments
                        .iter_mut()
                        .zip(given)
                        .filter(|(own, given)| *own != given)
                        .for_each(|(own, _)| *own = None);
                    *result
                }
            };
            tags.push(tag);
        }
    }
    conventions
}

/// For each argument, the wrapper that all the rules of a function ask for.
fn asked_for(signature: &mut Signature, function: FunctionId) -> Vec<Option<Tag>> {
    let rules = signature.function(function).1.rules.clone();
    let of_rule = |rule: &Arc<CompiledRule>| {
        let nodes = rule.pattern.nodes.iter().enumerate().filter(|(_, node)| node.parent == Some(0) && node.place > 0);
        let tag = |(node, _)| signature.declare(&rule.pattern, node).filter(|tag| signature.arity(*tag) == 1);
        Vec::from_iter(nodes.map(tag))
    };
    let common =
        |all: Vec<Option<Tag>>, own| all.into_iter().zip(own).map(|(all, own)| all.filter(|_| all == own)).collect();
    rules.iter().map(of_rule).reduce(common).unwrap_or_default()
}

/// Functions that end in calls of each other return alike, so that such a call needs no frame.
fn results(signature: &Signature, sides: &RightSides) -> Vec<Option<Tag>> {
    let last = |function: FunctionId| sides[function].iter().flatten().filter_map(|side| side.last().copied());
    let mut neighbours = vec![Vec::new(); sides.len()];
    for (caller, operation) in (0..sides.len()).flat_map(|caller| last(caller).map(move |last| (caller, last))) {
        if let Operation::Call(callee) = operation {
            neighbours[caller].push(callee);
            neighbours[callee].push(caller);
        }
    }
    let (mut results, mut is_seen) = (vec![None; sides.len()], vec![false; sides.len()]);
    for first in 0..sides.len() {
        let mut group = Vec::from_iter((!std::mem::replace(&mut is_seen[first], true)).then_some(first));
        for next in 0.. {
            let Some(&member) = group.get(next) else { break };
            group.extend(neighbours[member].iter().filter(|other| !std::mem::replace(&mut is_seen[**other], true)));
        }
        let returned = group.iter().flat_map(|member| last(*member)).filter_map(|operation| match operation {
            Operation::Constant(value) => Some(Some(value.tag())),
            Operation::Build(tag) => Some(Some(tag)),
            Operation::Variable(_) => Some(None),
            Operation::Call(_) => None,
        });
        let common = returned.reduce(|all, own| all.filter(|_| all == own)).flatten();
        group.iter().for_each(|member| results[*member] = common.filter(|tag| signature.arity(*tag) == 1));
    }
    results
}
