//! Proving from the rules of a Modal program alone that the order of its moves does not matter, because the rules are
//! *orthogonal*. The explorer tries this before it searches. A *move* is a rule that applies at some position.
//!
//! If no rule looks at what its registers (`?x`) hold, and two matches never share an item, then any two moves either
//! lie apart, or one lies within a register of the other. Either way their results can be joined again, so the program
//! is confluent. One overlap is harmless: a rule that puts one item in the place of one may match at a register.
//!
//! For example, `(add 0 ?y) -> ?y` and `(add (s ?x) ?y) -> (s (add ?x ?y))` are orthogonal. The left sides `a b` and `b
//! c` are not, since both want the `b` of `a b c`. A failed proof does not show that the order matters.

use rustc_hash::FxHashSet;

use super::behaviour::{Behaviour, is_built_in};
use super::overlaps::Overlaps;
use super::rule_set::RuleSet;
use super::start::Start;
use super::vocabulary::new_items;
use crate::base::{Guard, Stop, abridge};
use crate::explore::Confluence;
use crate::rewrite::tree::plain;
use crate::rewrite::{Register, Rule};
use crate::store::{Term, text_of};

/// Once a rule is known to be outside the proof, the search for an overlap is given up after this many tries.
const MOST_TRIES_AFTER_A_FLAW: usize = 100_000;

/// Returns the rules that may ever apply. It leaves out those that need a word, or a prefix, which the term lacks and
/// no usable rule writes. That is sound only if the rules that are left make no new words, which [`flaw`] sees to.
fn usable<'a>(Start { rules, terms, .. }: &'a Start) -> Vec<Rule> {
    // Each rule has a count of the words and prefixes that it still misses, and is listed under each of them.
    let mut missing = vec![0; rules.len()];
    let mut waiting = rustc_hash::FxHashMap::<&Term, Vec<usize>>::default();
    let mut prefixed = Vec::new();
    for (number, rule) in rules.iter().enumerate() {
        for word in new_items(&rule.left, &mut FxHashSet::default()).into_iter().filter(|item| item.items().is_none()) {
            match Register::of(word) {
                Some(Register { prefix: "", .. }) => continue,
                Some(Register { prefix, .. }) => prefixed.push((prefix, number)),
                None => waiting.entry(word).or_default().push(number),
            }
            missing[number] += 1;
        }
    }
    let mut seen = FxHashSet::default();
    let ready = (0..rules.len()).filter(|number| missing[*number] == 0);
    let mut texts: Vec<&'a [Term]> = ready.map(|number| &rules[number].right[..]).chain([&terms[..]]).collect();
    while let Some(text) = texts.pop() {
        for word in new_items(text, &mut seen) {
            let by_prefix =
                prefixed.extract_if(.., |(prefix, _)| word.word().is_some_and(|text| text.starts_with(*prefix)));
            for number in by_prefix.map(|(_, number)| number).chain(waiting.remove(word).unwrap_or_default()) {
                missing[number] -= 1;
                if missing[number] == 0 {
                    texts.push(&rules[number].right[..]);
                }
            }
        }
    }
    rules.iter().zip(missing).filter(|(_, missing)| *missing == 0).map(|(rule, _)| rule.clone()).collect()
}

/// If a rule is outside the proof whatever the other rules are, says why, in words that follow the rule's name.
fn flaw(behaviour: &Behaviour) -> Option<String> {
    let inspected = behaviour.registers.iter().filter(|(_, usage)| usage.is_inspected).map(|(name, _)| name).min();
    match inspected {
        _ if behaviour.is_vast => Some("is too large to look through".to_owned()),
        _ if behaviour.uses_device => Some("computes or prints, and so depends on what its registers hold".to_owned()),
        _ if behaviour.writes_built_in => Some("writes a definition or a lambda".to_owned()),
        _ if behaviour.has_repeated_register => Some("has a repeated register".to_owned()),
        Some(name) => Some(format!("looks into what ?{} holds", abridge(&plain(name.clone())))),
        None => None,
    }
}

/// Proves that the program is confluent from its first state, or else says which rules stand in the way. `line_of`
/// gives the line of a rule in the source, for that message.
pub fn confluence(start: &Start, line_of: &dyn Fn(&Rule) -> Option<usize>, guard: &Guard) -> Result<Confluence, Stop> {
    let unproved = |why: String| Ok(Confluence::Unproved(format!("The rules alone prove nothing, since {why}.")));
    let name = |rule: &Rule| {
        let line = line_of(rule).map(|line| format!(" on line {line}"));
        format!("the rule for ({}){}", abridge(&plain(text_of(&rule.left, 400))), line.unwrap_or_default())
    };
    if new_items(&start.terms, &mut FxHashSet::default()).into_iter().any(is_built_in) {
        return unproved("the term still holds a definition or a lambda after its first move".to_owned());
    }
    let set = RuleSet::new(usable(start));
    let flawed = set.rules.iter().zip(set.behaviours()).find_map(|(rule, behaviour)| Some((rule, flaw(behaviour)?)));
    let flawed = flawed.map(|(rule, flaw)| format!("{} {flaw}", name(rule)));
    let has_vast_rule = set.behaviours().iter().any(|behaviour| behaviour.is_vast);
    let mut overlaps = Overlaps::new(&set);
    let mut overlapping = None;
    for (number, rule) in set.rules.iter().enumerate().filter(|_| !has_vast_rule) {
        overlapping = overlaps.with(number, guard)?.map(|other| match other == number {
            true => format!("{} can overlap itself", name(rule)),
            false => format!("{} can overlap {}", name(rule), name(&set.rules[other])),
        });
        // After a flaw there is no proof, and an overlap only adds to the message. The search may then be quadratic,
        // since no index tells prefixes apart, so it is cut short.
        if overlapping.is_some() || flawed.is_some() && overlaps.tries > MOST_TRIES_AFTER_A_FLAW {
            break;
        }
    }
    match Vec::from_iter(overlapping.into_iter().chain(flawed)).join(", and ") {
        why if !why.is_empty() => unproved(why),
        _ => Ok(Confluence::Proved(
            "The rules are orthogonal: none that can apply has an effect or looks at what its registers hold, and no two overlap.".to_owned(),
        )),
    }
}
