//! Choosing the calling [`Convention`] of each Modal function, by finding the wrappers that need not be built.
//!
//! A program that evaluates its arguments first marks its finished values, as in `(= x)` or `(Int n)`. Such a list of
//! one field is a *wrapper*. Where a value is sure to have a certain wrapper, the register machine passes only the
//! field. A result goes without its wrapper if every right side gives the same one. An argument does if every rule asks
//! for the wrapper and every caller gives it.
//!
//! For example, with `<> ((succ (= ?n))) ((= (s ?n)))`, `succ` takes `n` and returns `(s n)`. But if some right side
//! calls `(succ ?x)`, nothing is known about `?x`, and the argument is passed whole.

use std::sync::Arc;

use super::expression::PostfixOp;
use super::program::Convention;
use super::signature::{FunctionId, Signature};
use super::value::Tag;
use crate::rewrite::fast::rules::CompiledRule;

/// For each function, the right side of each of its rules as postfix code. None stands for a right side that the
/// register machine cannot run.
pub type RightSides = Vec<Vec<Option<Vec<PostfixOp>>>>;

/// The convention of each function. An argument starts with the wrapper that the rules ask for, and loses it if some
/// call does not give it.
pub fn conventions(signature: &mut Signature, sides: &RightSides) -> Vec<Convention> {
    let results = results(signature, sides);
    let convention = |(function, result)| Convention { arguments: asked_for(signature, function), result };
    let mut conventions: Vec<_> = results.into_iter().enumerate().map(convention).collect();
    for side in sides.iter().flatten().flatten() {
        // This is the operand stack of the postfix code, with the tag of each operand where that is known.
        let mut tags = Vec::new();
        for operation in side {
            let tag = match *operation {
                PostfixOp::Constant(value) => Some(value.tag()),
                PostfixOp::Variable(_) => None,
                PostfixOp::Build(tag) => {
                    tags.truncate(tags.len() - signature.arity(tag));
                    Some(tag)
                }
                PostfixOp::Call(function) => {
                    let Convention { arguments, result } = &mut conventions[function];
                    let given = tags.drain(tags.len() - arguments.len()..);
                    for (wrapper, given) in arguments.iter_mut().zip(given) {
                        if *wrapper != given {
                            *wrapper = None;
                        }
                    }
                    *result
                }
            };
            tags.push(tag);
        }
    }
    conventions
}

/// For each argument of a function, the wrapper that all its rules ask for. None if they do not agree on one.
fn asked_for(signature: &mut Signature, function: FunctionId) -> Vec<Option<Tag>> {
    let rules = signature.function(function).1.rules.clone();
    let of_rule = |rule: &Arc<CompiledRule>| {
        let nodes = rule.pattern.nodes.iter().enumerate().filter(|(_, node)| node.parent == Some(0) && node.place > 0);
        let tag = |(node, _)| signature.declare(&rule.pattern, node).filter(|tag| signature.arity(*tag) == 1);
        Vec::from_iter(nodes.map(tag))
    };
    let common = |first: Vec<Option<Tag>>, second| first.into_iter().zip(second).map(|(a, b)| agreed(a, b)).collect();
    rules.iter().map(of_rule).reduce(common).unwrap_or_default()
}

/// The tag, if both are the same one.
fn agreed(first: Option<Tag>, second: Option<Tag>) -> Option<Tag> {
    if first == second { first } else { None }
}

/// For each function, the wrapper that its result is sure to have, if any. Functions that end in calls of each other
/// form a group and get the same answer, so that such a call needs no frame.
fn results(signature: &Signature, sides: &RightSides) -> Vec<Option<Tag>> {
    let last = |function: FunctionId| sides[function].iter().flatten().filter_map(|side| side.last().copied());
    let mut neighbours = vec![Vec::new(); sides.len()];
    for (caller, operation) in (0..sides.len()).flat_map(|caller| last(caller).map(move |last| (caller, last))) {
        if let PostfixOp::Call(callee) = operation {
            neighbours[caller].push(callee);
            neighbours[callee].push(caller);
        }
    }
    let mut results = vec![None; sides.len()];
    let mut is_seen = vec![false; sides.len()];
    for first in 0..sides.len() {
        if is_seen[first] {
            continue;
        }
        let group = connected_group(first, &neighbours, &mut is_seen);
        let returned = group.iter().flat_map(|member| last(*member)).filter_map(|operation| match operation {
            PostfixOp::Constant(value) => Some(Some(value.tag())),
            PostfixOp::Build(tag) => Some(Some(tag)),
            PostfixOp::Variable(_) => Some(None),
            PostfixOp::Call(_) => None,
        });
        let wrapper = returned.reduce(agreed).flatten().filter(|tag| signature.arity(*tag) == 1);
        for member in group {
            results[member] = wrapper;
        }
    }
    results
}

/// The functions that `first` is connected to, itself included. They are all marked as seen.
fn connected_group(first: FunctionId, neighbours: &[Vec<FunctionId>], is_seen: &mut [bool]) -> Vec<FunctionId> {
    is_seen[first] = true;
    let mut group = vec![first];
    let mut next = 0;
    while let Some(&member) = group.get(next) {
        for &neighbour in &neighbours[member] {
            if !is_seen[neighbour] {
                is_seen[neighbour] = true;
                group.push(neighbour);
            }
        }
        next += 1;
    }
    group
}
