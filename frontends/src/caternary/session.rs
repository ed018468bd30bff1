//! A loaded Caternary program, which runs in two phases and shows both to the trace, the profile and the stepper.
//!
//! First the optimizer rewrites the program's tokens by the rules, and each rewrite is a step. Then the stack machine
//! runs the rewritten tokens, and each token is a step. The session is itself the [`Machine`] that joins the two, with
//! one count of steps.

use std::ops::Range;
use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::base::{Diagnostic, Source, Stop};
use burlap_engine::devices::Devices;
use burlap_engine::machine::{Context, Counters, Machine, Pause, Strategy};
use burlap_engine::peephole::{Matcher, Optimizer, Rewrite, Rule, fast, reference};
use burlap_engine::stack::combinator::{Evaluator, Frame, value};
use burlap_engine::stack::{InstructionSet, StackMachine, Task};
use burlap_engine::store::Term;

use super::rules::{RuleText, RulesFile, pattern_text};
use super::syntax::Tokens;
use crate::run::{ProfileRow, Session};
use crate::step::{ReplState, SteppedSession};
use crate::step_view::{self, StepView, shorten};

/// What the optimizer and the stack machine start with.
pub struct Phases {
    pub rules: RulesFile,
    /// How many lengths the `$*x` variables of a rule may try in one scan.
    pub budget: u64,
    pub machine: StackMachine<Evaluator>,
    /// If true, the run ends after the first phase.
    pub optimize_only: bool,
}

pub struct CaternarySession<'a> {
    source: &'a Source,
    /// Where each top-level token of the program stands in the source, before any rewrite.
    spans: Vec<Range<usize>>,
    rules: Arc<[Rule]>,
    /// How each rule is written.
    listing: Vec<RuleText>,
    /// How often each rule has been applied.
    fired: Vec<u64>,
    /// The optimizer, or None once the stack machine has taken over.
    optimizer: Option<Box<dyn Optimizer>>,
    /// The rewrite that has been found but not applied, while the run is paused at it.
    next: Option<Rewrite>,
    /// True once a rewrite has led to a program seen before, which ends the first phase.
    has_repeated: bool,
    optimize_only: bool,
    /// The stack machine. Its count of steps includes the rewrites.
    machine: StackMachine<Evaluator>,
    context: Context,
}

impl<'a> CaternarySession<'a> {
    pub fn new(source: &'a Source, tokens: Tokens, phases: Phases, strategy: &Strategy, context: &Context) -> Self {
        let Phases { rules: RulesFile { rules, listing }, budget, machine, optimize_only } = phases;
        let rules: Arc<[Rule]> = rules.into();
        let optimizer: Box<dyn Optimizer> = if strategy.reference {
            Box::new(reference::Reference::new(tokens.terms, Arc::clone(&rules), budget, context))
        } else {
            Box::new(fast::Fast::new(tokens.terms, Arc::clone(&rules), budget, strategy, context))
        };
        Self {
            source,
            spans: tokens.spans,
            fired: vec![0; rules.len()],
            rules,
            listing,
            optimizer: Some(optimizer),
            next: None,
            has_repeated: false,
            optimize_only,
            machine,
            context: context.clone(),
        }
    }

    fn rewrites(&self) -> u64 {
        self.fired.iter().sum()
    }

    /// Returns the program's tokens in the first phase, and the stack of values in the second.
    fn state(&mut self) -> &[Term] {
        self.optimizer.as_mut().map_or(&self.machine.stacks.values, |optimizer| optimizer.terms())
    }

    /// Returns the token that the stack machine is about to run, and the tokens after it in the same quotation.
    fn upcoming(&self) -> Option<(&Term, &[Term])> {
        let Frame::Tokens(quotation, next) = self.machine.stacks.frame()? else { return None };
        quotation.contents()[*next..].split_first()
    }
}

impl Machine for CaternarySession<'_> {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        while let Some(optimizer) = &mut self.optimizer {
            let next = match self.next.take() {
                Some(rewrite) => Some(rewrite),
                None if self.has_repeated => None,
                None => optimizer.find()?,
            };
            match next {
                Some(rewrite) if until.is_some_and(|until| *until <= self.machine.steps.into()) => {
                    self.next = Some(rewrite);
                    return Ok(Pause::AtStep);
                }
                Some(rewrite) => {
                    self.fired[rewrite.rule] += 1;
                    self.machine.steps += 1;
                    self.has_repeated = optimizer.apply(rewrite)?;
                    if self.machine.steps.is_multiple_of(16) {
                        devices.pulse(&self.machine.steps())?;
                    }
                }
                None if self.optimize_only => return Ok(Pause::Done),
                None => {
                    let program = self.context.store.list(optimizer.terms().iter().cloned());
                    self.machine.instructions.program = program.clone();
                    self.machine.stacks.tasks.push(Task::Run(program));
                    self.optimizer = None;
                }
            }
        }
        self.machine.advance(until, devices)
    }

    fn steps(&self) -> UBig {
        self.machine.steps()
    }

    fn text_length(&mut self) -> u64 {
        let values = self.optimizer.as_mut().map_or(&self.machine.stacks.values[..], |optimizer| optimizer.terms());
        self.machine.instructions.total_text_length(values)
    }

    fn text(&mut self, limit: usize) -> String {
        value::text(self.state(), limit)
    }

    fn counters(&self) -> Counters {
        vec![("rewrites", self.rewrites().into())]
    }
}

impl Session for CaternarySession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        self
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        let rule = self.next.as_ref().map(|next| format!("    by {}", self.listing[next.rule].text));
        Ok(Some(step_view::trace_line(self.view()?) + &rule.unwrap_or_default()))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let rule = |(RuleText { line, text }, fired): (&RuleText, &u64)| ProfileRow {
            text: text.clone(),
            line: Some(*line),
            fired: (*fired).into(),
        };
        let used = self.machine.instructions.operators.iter().filter(|named| named.fired > 0);
        let operators =
            used.map(|named| ProfileRow { text: named.name.clone(), line: None, fired: named.fired.into() });
        self.listing.iter().zip(&self.fired).map(rule).chain(operators).collect()
    }

    /// Places an error at the top-level token that led to it. After any rewrite the tokens no longer match the source,
    /// so the error gets no place.
    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        match self.spans.get(self.machine.instructions.top_level_token).filter(|_| self.rewrites() == 0) {
            Some(span) => self.source.diagnose(span.clone(), fault.message),
            None => fault,
        }
    }
}

impl SteppedSession for CaternarySession<'_> {
    fn rule_ahead(&mut self) -> Option<String> {
        let token =
            || self.upcoming().map(|(token, _)| shorten(|limit| value::text(std::slice::from_ref(token), limit)));
        self.next.as_ref().map(|next| self.listing[next.rule].text.clone()).or_else(token)
    }

    fn view(&mut self) -> Result<StepView, Stop> {
        let name = self.rule_ahead().unwrap_or_default();
        let Some((next, optimizer)) = self.next.as_ref().zip(self.optimizer.as_mut()) else {
            let Some((token, rest)) = self.upcoming() else { return Ok(StepView::default()) };
            let names =
                step_view::letters(self.machine.instructions.operator(token).map_or(0, |operator| operator.inputs()));
            let code = shorten(|limit| value::text(rest, limit));
            return Ok(StepView::of_stack(&self.machine.stacks.values, &names, &name, code, value::text));
        };
        // The optimizer keeps no bindings, so the match is made again.
        let terms = optimizer.terms();
        let rule = &self.rules[next.rule];
        let mut matcher = Matcher::new(rule, u64::MAX, &self.context);
        matcher.width_of_match(&terms[next.position..])?;
        let values = matcher.bindings.iter().map(|taken| shorten(|limit| value::text(taken, limit)));
        let registers = rule.variables.iter().map(|variable| variable.name.clone()).zip(values).collect();
        let around = step_view::surround(&[(terms, next.position)], next.splice.width, value::text);
        Ok(StepView::of_match(&name, pattern_text(&name), around, registers, |next| {
            !next.is_alphanumeric() && next != '_'
        }))
    }

    fn repl_state(&mut self) -> ReplState {
        ReplState { state: self.machine.stacks.values.clone(), ..ReplState::default() }
    }
}
