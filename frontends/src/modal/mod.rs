//! The frontend of Modal, by wryl, with the Thuesday devices of Devine Lu Linvega (`docs/modal.md`).
//!
//! A Modal program is a sequence of words and lists that holds its own rules. `<> (swap ?x ?y) (?y ?x)` defines a rule,
//! in which `?x` and `?y` are *registers*, or variables. `><` removes a rule, and a *lambda* `?(left right)` is a rule
//! that is tried once, where it stands. The engine does all the rewriting. This module loads programs for a run or a
//! search, and words the reports.
//!
//! | Module | Job |
//! |---|---|
//! | `dialect`, `tree_syntax` | Read the string dialect and the tree dialect |
//! | `tree_signs` | Notices a text that is being read in the wrong dialect |
//! | `slips`, with `outline`, `unbound` and `shadowed` | Warns of rules that are probably mistakes |
//! | `places` | Finds where a rule stands in the source |
//! | `view` | Describes the next step for the stepper |

mod dialect;
mod outline;
mod places;
mod shadowed;
mod slips;
mod tree_signs;
mod tree_syntax;
mod unbound;
mod view;

use std::cell::LazyCell;

use burlap_engine::base::{Diagnostic, Remark, Source, Stop};
use burlap_engine::explore::{Confluence, Identity, Space};
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::rewrite::paths::Path;
use burlap_engine::rewrite::space::{RewriteOptions, Rewrites, Start, confluence, impossible_word, rewriter};
use burlap_engine::rewrite::{DEFINE, Rewriter, Rule, Step};
use burlap_engine::store::Term;

use self::outline::Outline;
use self::places::RuleSpans;
use crate::explore::{Explorable, SpaceOptions};
use crate::run::{CUT_RESULT_BYTES, ProfileRow, Session, whole_text};
use crate::step::{ReplState, Steppable, SteppedSession};
use crate::step_view::StepView;

pub use self::dialect::Dialect;

/// The language Modal, with its options.
#[derive(Clone, Debug, Default)]
pub struct Modal {
    /// The dialect that the user asked for. None means the string dialect, with a note if the text looks like the
    /// other.
    pub dialect: Option<Dialect>,
}

impl Explorable for Modal {
    fn space(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Space>, Stop> {
        let goal = options.pattern().map(|pattern| self.dialect().read_pattern(&pattern, context)).transpose()?;
        if goal.as_ref().is_some_and(Vec::is_empty) {
            return Err(Stop::fault("the pattern of --find is empty, and would match nothing"));
        }
        let start = self.start(source, options, strategy, context)?;
        let options = RewriteOptions {
            goal,
            free: options.free,
            // Sharing large parts is for states that are kept, and the first encoding of checkpoints had none.
            shares: !options.is_transient && options.saved_encoding != Some(1),
            imports: options.imports.clone(),
            lines: RuleSpans::find(source, self.dialect(), context).lines(source),
            strategy: strategy.clone(),
        };
        Ok(Box::new(Rewrites::new(&start, options, context)?))
    }

    fn notes(&self, source: &Source, options: &SpaceOptions, _: bool, _: &Context) -> Vec<String> {
        if let Some(note) = self.note_on_dialect(source) {
            return vec![note];
        }
        let outline = Outline::of(source.text(), self.dialect());
        let mut notes = slips::on_unbound_registers(&outline, source);
        if !options.free {
            notes.extend(slips::on_shadowed_rules(&outline, source));
        }
        notes.extend(slips::on_unknown_operators(&outline, source));
        if !outline.has_term {
            let note = "the program has no term to start from, so no rule was tried and this says nothing about the rules; \
                        write a term after them";
            notes.push(note.to_owned());
        }
        notes
    }

    fn impossible_word(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Option<String> {
        let pattern = self.dialect().read_pattern(&options.pattern()?, context).ok()?;
        impossible_word(&pattern, &self.start(source, options, strategy, context).ok()?)
    }

    fn identify(&self, identity: Identity) -> Identity {
        identity.with("--dialect", (self.dialect() == Dialect::Tree).then_some("tree"))
    }

    fn can_reduce(&self, _: &SpaceOptions) -> bool {
        true
    }

    fn confluence(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Confluence, Stop> {
        let start = self.start(source, options, strategy, context)?;
        // Only the message for a proof that fails needs the lines.
        let lines = LazyCell::new(|| RuleSpans::find(source, self.dialect(), context).lines(source));
        confluence(&start, &|rule| lines.get(&rule.fingerprint()).copied(), &context.guard)
    }
}

impl Modal {
    fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or_default()
    }

    /// Returns a note if no dialect was asked for and the text seems to be in the tree dialect. Such a text gets no
    /// other note, since the others would be about a misreading.
    fn note_on_dialect(&self, source: &Source) -> Option<String> {
        if self.dialect.is_none() { tree_signs::note(source) } else { None }
    }

    /// Reads the program and takes its opening definitions and lambdas, which gives the first state of a search.
    fn start(
        &self,
        source: &Source,
        options: &SpaceOptions,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Start, Stop> {
        Start::of(self.dialect().read(source, context)?, options.imports.as_deref(), strategy, context)
    }
}

impl Steppable for Modal {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let mut terms = self.dialect().read(source, context)?;
        // The rules of earlier entries are terms of the form `<> left right`, so they are simply defined again.
        terms.splice(..0, earlier.definitions.iter().chain(&earlier.state).cloned());
        Ok(Box::new(ModalSession {
            machine: rewriter(terms, strategy, context),
            source,
            dialect: self.dialect(),
            context: context.clone(),
        }))
    }

    fn definitions(&self, state: &ReplState, _: &Context) -> Result<Vec<String>, Stop> {
        let text = |[_, left, right]: &[Term; 3]| {
            let rule = Rule { left: left.contents().to_vec(), right: right.contents().to_vec() };
            format!("{DEFINE} {}", self.dialect().sides(&rule, CUT_RESULT_BYTES))
        };
        Ok(state.definitions.as_chunks().0.iter().map(text).collect())
    }

    fn notes(&self, source: &Source) -> Vec<String> {
        if let Some(note) = self.note_on_dialect(source) {
            return vec![note];
        }
        let outline = Outline::of(source.text(), self.dialect());
        [slips::on_unbound_registers(&outline, source), slips::on_shadowed_rules(&outline, source)].concat()
    }
}

/// A loaded Modal program, as the trace, the profile, the stepper and the REPL see it.
struct ModalSession<'a> {
    machine: Box<dyn Rewriter>,
    source: &'a Source,
    dialect: Dialect,
    context: Context,
}

impl Session for ModalSession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        &mut *self.machine
    }

    /// A definition or removal is traced as itself. Any other step is traced as the rule's number, or -1 for a lambda,
    /// and the new state.
    fn trace_after(&mut self) -> Result<Option<String>, Stop> {
        let number = match self.machine.last_step() {
            None => return Ok(None),
            Some(Step::Define(rule)) => return Ok(Some(format!("<> {}", self.dialect.sides(&rule, CUT_RESULT_BYTES)))),
            Some(Step::Undefine(rule)) => {
                return Ok(Some(format!(">< {}", self.dialect.sides(&rule, CUT_RESULT_BYTES))));
            }
            Some(Step::Lambda(_)) => "-1".to_owned(),
            Some(Step::Rule(number, _)) => format!("{number:02}"),
        };
        Ok(Some(format!("{number} {}", whole_text(&mut *self.machine, &self.context.guard)?)))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        const SIDE_BYTES: usize = 200;
        let profile = self.machine.profile();
        let mut places = RuleSpans::find(self.source, self.dialect, &self.context);
        let line_of = self.source.line_finder();
        let row = |(number, (rule, fired))| {
            let text = format!("{number:02} <> {}", self.dialect.sides(&rule, SIDE_BYTES));
            ProfileRow { text, line: places.next_definition(&rule).map(|span| line_of(span.start)), fired }
        };
        let mut rows: Vec<_> = profile.rules.into_iter().enumerate().map(row).collect();
        if !profile.lambdas.is_zero() {
            rows.push(ProfileRow { text: "-1 lambdas".to_owned(), line: None, fired: profile.lambdas });
        }
        rows
    }

    fn paths(&mut self) -> Vec<Option<Path>> {
        let paths = self.machine.paths();
        let rules = (0..self.machine.profile().rules.len() as u64).map(|number| paths.get(&Some(number)).copied());
        rules.chain(paths.get(&None).copied().map(Some)).collect()
    }

    fn explain(&self, remark: Remark) -> Diagnostic {
        let span = match &remark {
            Remark::Operand { operand, operator } => places::of_operand(self.source.text(), operand, operator),
            Remark::Operator(operator) => places::of_operator(self.source.text(), operator),
            Remark::Placed(_) => None,
        };
        let note = Diagnostic::from(remark);
        span.map(|span| self.source.diagnose(span, &note.message)).unwrap_or(note)
    }

    /// Places an error at the rule or lambda that failed. If that cannot be found in the source, the message quotes it.
    fn locate(&mut self, mut fault: Diagnostic) -> Diagnostic {
        const SIDE_BYTES: usize = 60;
        let Some(step) = self.machine.last_step().filter(|_| fault.place.is_none()) else { return fault };
        let mut places = RuleSpans::find(self.source, self.dialect, &self.context);
        let (span, culprit) = match &step {
            Step::Rule(_, rule) => {
                (places.next_definition(rule), format!("the rule {}", self.dialect.sides(rule, SIDE_BYTES)))
            }
            Step::Lambda(rule) => {
                (places.only_lambda(rule), format!("the lambda {}", self.dialect.sides(rule, SIDE_BYTES)))
            }
            Step::Define(_) | Step::Undefine(_) => return fault,
        };
        match span {
            Some(span) => self.source.diagnose(span, fault.message),
            None => {
                fault.message += &format!(", in {culprit}");
                fault
            }
        }
    }
}

impl SteppedSession for ModalSession<'_> {
    fn view(&mut self) -> Result<StepView, Stop> {
        let (rules, terms) = self.machine.snapshot();
        view::next_step(&terms, &rules, self.dialect, &self.context)
    }

    fn rule_behind(&mut self) -> Option<String> {
        self.machine.last_step().as_ref().map(|step| view::name(step, self.dialect))
    }

    /// Leaves the final term, and three terms for each live rule: `<>`, its left side and its right side.
    fn repl_state(&mut self) -> ReplState {
        let (rules, state) = self.machine.snapshot();
        let store = &self.context.store;
        let define = |rule: Rule| [store.word(DEFINE), store.list(rule.left), store.list(rule.right)];
        ReplState { definitions: rules.into_values().flat_map(define).collect(), state, ..ReplState::default() }
    }
}
