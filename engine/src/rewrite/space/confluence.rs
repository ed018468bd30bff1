//! Proving from the rules alone that the order does not matter: they are orthogonal.
//!
//! If no rule looks at what its registers hold, and two matches never share an item, then any two moves either lie apart,
//! or one lies within a register of the other. Either way they can be joined again, so the program is confluent.
//! One overlap is harmless: a rule that puts one item in the place of one may match at a register.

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

const MOST_TRIES_AFTER_A_FLAW: usize = 100_000;

/// Leaves out the rules that need a word which no other rule writes, and the term lacks. That is sound only if those that
/// are left make no new words, which [`flaw`] sees to.
fn usable<'a>(Start { rules, terms, .. }: &'a Start) -> Vec<Rule> {
    let (mut waiting, mut missing) = (rustc_hash::FxHashMap::<&Term, Vec<usize>>::default(), vec![0; rules.len()]);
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
                texts.extend((missing[number] == 0).then_some(&rules[number].right[..]));
            }
        }
    }
    rules.iter().zip(missing).filter(|(_, missing)| *missing == 0).map(|(rule, _)| rule.clone()).collect()
}

/// Why one rule is outside the proof, if it is.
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
    let has_vast_rule = set.behaviours().iter().any(|own| own.is_vast);
    let (mut overlaps, mut overlapping) = (Overlaps::new(&set), None);
    for (number, rule) in set.rules.iter().enumerate().filter(|_| !has_vast_rule) {
        overlapping = overlaps.with(number, guard)?.map(|other| match other == number {
            true => format!("{} can overlap itself", name(rule)),
            false => format!("{} can overlap {}", name(rule), name(&set.rules[other])),
        });
        // After a flaw there is no proof, and an overlap only adds to the message. No index tells prefixes apart.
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
