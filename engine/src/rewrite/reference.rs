//! The reference engine for Modal: every step searches from the left, tries the rules in a loop, and rebuilds the term.
//!
//! This engine defines what the fast one must do, so it stays short and has no state beyond the program's. A step is
//! [`leftmost`], which finds a *redex* (something that can be rewritten), then [`rewrite`], then [`change_rules`]. The
//! explorer and the stepper use these parts too.
//!
//! Under the rule `<> b c`, the term `a (x b)` has its redex at the [`Position`] of item 1 of the top level, and then
//! item 1 of that list. The step writes `c`, and rebuilds each list around it, which gives `a (x c)`.

use std::ops::ControlFlow;

use dashu_int::UBig;
use rustc_hash::FxHashSet;

use super::definition::definition;
use super::rewriter::{Profile, Rewriter, Step};
use super::rule::{Bindings, Register, Rule, Rules, UNDEFINE, side};
use super::tree::plain;
use super::write::Writer;
use crate::base::{Reservation, Stop};
use crate::devices::Devices;
use crate::machine::{Context, Machine, Pause};
use crate::store::{Term, text_length, text_of};

/// A place in the term, as the way down to it: each sequence from the top level inwards, with an index into it. The
/// last index is that of the item at the position.
pub type Position<'a> = Vec<(&'a [Term], usize)>;

/// A step that applies at some position.
pub struct Redex<'a> {
    pub step: Step,
    /// How many items the step erases. For a lambda this counts only the lambda itself.
    pub width: usize,
    /// What a rule's registers bound. For a lambda this is empty, since it is only matched when the step is taken.
    bindings: Bindings<'a>,
}

/// Visits positions from left to right, a list's own before those inside it. Returns the value with which `visit`
/// breaks off, or None if it never does.
pub fn visit_positions<'a, T>(
    terms: &'a [Term],
    context: &Context,
    mut visit: impl FnMut(&Position<'a>) -> Result<ControlFlow<T, Inside>, Stop>,
) -> Result<Option<T>, Stop> {
    let mut position = vec![(terms, 0)];
    let mut visits = 0u32;
    while let Some(&(sequence, index)) = position.last() {
        visits = visits.wrapping_add(1);
        if visits.is_multiple_of(4096) {
            context.guard.check()?;
        }
        match sequence.get(index) {
            None => {
                position.pop();
            }
            Some(item) => match (visit(&position)?, item.list()) {
                (ControlFlow::Break(found), _) => return Ok(Some(found)),
                (ControlFlow::Continue(Inside::Enter), Some(items)) => {
                    position.push((items, 0));
                    continue;
                }
                _ => {}
            },
        }
        if let Some((_, index)) = position.last_mut() {
            *index += 1;
        }
    }
    Ok(None)
}

/// Tells [`visit_positions`] whether to visit the positions inside a list.
pub enum Inside {
    Enter,
    Skip,
}

/// Returns the step of the `<>`, `><` or lambda at the start of `items`, if there is one. `items` must not be empty.
pub fn built_in<'a>(items: &[Term], rules: &Rules, context: &Context) -> Result<Option<Redex<'a>>, Stop> {
    let (step, width) = if let Some((rule, length)) = definition(&items[0], &items[1..], context)? {
        (Step::Define(rule), 1 + length)
    } else if items[0].symbol() == Some(UNDEFINE) {
        let (left, length) = side(&items[1..]);
        let removed = rules.values().find(|rule| rule.left == left).cloned();
        (Step::Undefine(removed.unwrap_or(Rule { left: left.to_vec(), right: Vec::new() })), 1 + length)
    } else if let Some(sides) = items[0].lambda() {
        (Step::Lambda(Rule::read(sides).0), 1)
    } else {
        return Ok(None);
    };
    Ok(Some(Redex { step, width, bindings: Bindings::default() }))
}

/// Yields the step of each of `rules` that matches at the start of `items`, in the order of `rules`.
pub fn matching<'a>(
    items: &'a [Term],
    rules: impl IntoIterator<Item = (&'a u64, &'a Rule)>,
    context: &'a Context,
) -> impl Iterator<Item = Result<Redex<'a>, Stop>> {
    rules.into_iter().filter_map(move |(number, rule)| {
        let redex = |bindings| Redex { step: Step::Rule(*number, rule.clone()), width: rule.left.len(), bindings };
        Some(rule.bind(items, &context.store, &context.guard).transpose()?.map(redex))
    })
}

/// Finds the step that a run takes next, or returns None if no step applies.
pub fn leftmost<'a>(
    terms: &'a [Term],
    rules: &'a Rules,
    context: &'a Context,
) -> Result<Option<(Position<'a>, Redex<'a>)>, Stop> {
    // A list that is met again held no redex the first time. Skipping it lets the search end even in a term
    // whose shared parts make it vast. Short lists are not worth remembering.
    let mut searched = FxHashSet::default();
    visit_positions(terms, context, |position| {
        let (sequence, index) = position[position.len() - 1];
        let items = &sequence[index..];
        let redex = match built_in(items, rules, context)? {
            Some(redex) => Some(redex),
            None => matching(items, rules, context).next().transpose()?,
        };
        Ok(match redex {
            Some(redex) => ControlFlow::Break((position.clone(), redex)),
            None if items[0].text_length() < 256 || searched.insert(&items[0]) => ControlFlow::Continue(Inside::Enter),
            None => ControlFlow::Continue(Inside::Skip),
        })
    })
}

/// Takes a step, with its input and output, and returns the whole new term. The rules are left to [`change_rules`].
pub fn rewrite(
    position: &Position,
    redex: &Redex,
    context: &Context,
    devices: &mut dyn Devices,
) -> Result<Vec<Term>, Stop> {
    let (sequence, index) = position[position.len() - 1];
    let mut write =
        |rule: &Rule, bindings: &Bindings| Writer { bindings, context, devices, had_effect: false }.write(&rule.right);
    let (written, width) = match &redex.step {
        Step::Define(_) | Step::Undefine(_) => (Vec::new(), redex.width),
        Step::Rule(_, rule) => (write(rule, &redex.bindings)?, redex.width),
        Step::Lambda(rule) => match (&sequence[index + 1..], Register::lone(&rule.left)) {
            ([], Some(name)) => {
                let mut bindings = Bindings::default();
                bindings.bind(name, None);
                (write(rule, &bindings)?, 1)
            }
            (after, _) => match rule.bind(after, &context.store, &context.guard)? {
                Some(bindings) => (write(rule, &bindings)?, 1 + rule.left.len()),
                None => (Vec::new(), 1),
            },
        },
    };
    Ok(splice(position, width, written, context))
}

/// Returns the whole term, with the `width` items at a position replaced by `written`.
pub fn splice(position: &Position, mut width: usize, mut written: Vec<Term>, context: &Context) -> Vec<Term> {
    for (depth, &(sequence, index)) in position.iter().enumerate().rev() {
        let items = sequence[..index].iter().cloned().chain(written).chain(sequence[index + width..].iter().cloned());
        written = if depth == 0 { items.collect() } else { vec![context.store.list(items)] };
        width = 1;
    }
    written
}

/// Adds or removes the step's rule, if it has one. `defined` counts the rules ever added.
pub fn change_rules(step: &Step, rules: &mut Rules, defined: &mut u64) {
    match step {
        Step::Define(rule) if !rule.left.is_empty() => {
            rules.insert(*defined, rule.clone());
            *defined += 1;
        }
        Step::Undefine(removed) => {
            if let Some((&number, _)) = rules.iter().find(|(_, rule)| rule.left == removed.left) {
                rules.remove(&number);
            }
        }
        _ => {}
    }
}

/// A run of a Modal program on the reference engine.
pub struct Reference {
    /// The top level of the term.
    terms: Vec<Term>,
    rules: Rules,
    /// How many rules have ever been added, which is the number that the next one gets.
    defined: u64,
    steps: UBig,
    last_step: Option<Step>,
    /// The counts of steps by rule, or None if they were not asked for.
    profile: Option<Profile>,
    context: Context,
    /// Reports the memory of `terms` and `rules` to the run's limits. The store reports what is inside the terms.
    memory: Reservation,
}

impl Reference {
    pub fn new(terms: Vec<Term>, context: Context, profile: bool) -> Self {
        let profile = profile.then(Profile::default);
        let memory = Reservation::new(&context.guard);
        Self { terms, rules: Rules::new(), defined: 0, steps: UBig::ZERO, last_step: None, profile, context, memory }
    }

    /// Goes on from the state that another engine has reached. `defined` counts the rules that it has ever added.
    pub fn after(engine: &mut dyn Rewriter, defined: u64, context: Context, profile: bool) -> Self {
        let (rules, terms) = engine.snapshot();
        let profile = profile.then(|| engine.profile());
        Self { rules, defined, steps: engine.steps(), profile, ..Self::new(terms, context, false) }
    }
}

impl Machine for Reference {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        loop {
            let Some((position, redex)) = leftmost(&self.terms, &self.rules, &self.context)? else {
                return Ok(Pause::Done);
            };
            if until.is_some_and(|until| *until <= self.steps) {
                return Ok(Pause::AtStep);
            }
            self.last_step = None;
            self.memory.set(2 * size_of_val(&self.terms[..]) + self.rules.len() * 2 * size_of::<Rule>());
            self.context.poll()?;
            devices.pulse(&self.steps)?;
            let rewritten = rewrite(&position, &redex, &self.context, devices);
            // The braces move the whole redex, whose bindings would otherwise go on borrowing the rules.
            let step = self.last_step.insert({ redex }.step);
            // The step that ends the run counts, but writes nothing.
            if matches!(rewritten, Ok(_) | Err(Stop::Quit)) {
                self.steps += 1u8;
                match (&mut self.profile, &*step) {
                    (Some(profile), Step::Rule(number, _)) => profile.rules[*number as usize].1 += 1u8,
                    (Some(profile), Step::Lambda(_)) => profile.lambdas += 1u8,
                    (Some(profile), Step::Define(rule)) if !rule.left.is_empty() => {
                        profile.rules.push((rule.clone(), UBig::ZERO));
                    }
                    _ => {}
                }
            }
            self.terms = rewritten?;
            change_rules(step, &mut self.rules, &mut self.defined);
        }
    }

    fn steps(&self) -> UBig {
        self.steps.clone()
    }

    fn text_length(&mut self) -> u64 {
        text_length(&self.terms)
    }

    fn text(&mut self, limit: usize) -> String {
        plain(text_of(&self.terms, limit))
    }
}

impl Rewriter for Reference {
    fn last_step(&self) -> Option<Step> {
        self.last_step.clone()
    }

    fn snapshot(&mut self) -> (Rules, Vec<Term>) {
        (self.rules.clone(), self.terms.clone())
    }

    fn profile(&mut self) -> Profile {
        self.profile.clone().unwrap_or_default()
    }
}
