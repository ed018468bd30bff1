//! Runs Caternary's tokens on the stack machine. A step is one token: a word, or a quotation (tokens in brackets).
//!
//! A word that names an operator runs that operator, and any other token is pushed. An operator never runs a quotation
//! itself. It leaves a task for the machine's run loop, so nothing recurses. `3 [DUP MUL] CALL` takes five steps:
//!
//! ```text
//! values         tokens left to run
//!                3 [DUP MUL] CALL
//! 3              [DUP MUL] CALL
//! 3 [DUP MUL]    CALL               the frame is popped, and CALL leaves the task of running [DUP MUL]
//! 3              DUP MUL
//! 3 3            MUL
//! 9
//! ```

use rustc_hash::FxHashMap;

use super::operators::{BUILT_IN, CustomOperator, LoopKind, Operator, OperatorStack};
use super::value;
use crate::base::{Stop, abridge};
use crate::devices::Devices;
use crate::machine::Context;
use crate::stack::machine::InstructionSet;
use crate::stack::stacks::{Stacks, Task};
use crate::store::Term;

/// Code that is partly run.
pub enum Frame {
    /// A quotation, and the index of its next token. The frame is popped before its last token runs, so a tail call
    /// takes no memory.
    Tokens(Term, usize),
    Loop(Box<RunningLoop>),
    /// A `CLEAVE` or `SPREAD`, which runs each of several brackets on a value.
    Branch {
        brackets: Term,
        /// A list with a value for each bracket or, for `CLEAVE`, with one value for them all.
        values: Term,
        /// The index of the bracket that runs next.
        next: usize,
        /// The operator's name, for errors.
        name: &'static str,
    },
}

/// A `MAP`, `FILTER`, `EACH` or `FOLD` that has not finished.
pub struct RunningLoop {
    kind: LoopKind,
    /// The sequence or quotation whose elements the loop goes through.
    elements: Term,
    /// The code that runs on each element.
    quotation: Term,
    /// The index of the next element.
    next: usize,
    /// The depth that the stack of values must have after each run of the quotation.
    depth: usize,
    /// Where this loop's results start in `Evaluator::results`.
    first_result: usize,
}

pub struct NamedOperator {
    pub name: String,
    pub operator: Operator,
    /// How often the operator has run, for the profile.
    pub fired: u64,
}

/// Caternary's instruction set, with the state that it keeps beside the machine's stacks.
pub struct Evaluator {
    /// The built-in operators, and then the custom ones.
    pub operators: Vec<NamedOperator>,
    /// The index in `operators` for each name. A custom operator hides a built-in one of the same name.
    by_word: FxHashMap<Term, usize>,
    /// The words `false` and `true`, in that order.
    booleans: [Term; 2],
    /// The results that the unfinished loops have collected, with those of the innermost loop last.
    results: Vec<Term>,
    /// The quotation that is the whole program. The frontend sets it when the optimizer has finished.
    pub program: Term,
    /// The index of the token of `program` that is running. The frontend reports an error at that token.
    pub top_level_token: usize,
    /// How many loops are unfinished, for the account of memory.
    open_loops: usize,
    context: Context,
}

/// Makes the error for an operator `name` that needs one kind of value and has found another.
fn wrong_kind(name: &str, needed: &str, found: &Term) -> Stop {
    let kind = if found.lambda().is_some() { "the sequence " } else { "" };
    Stop::fault(format!(
        "`{name}` needs {needed}, not {kind}`{}`",
        abridge(&value::text(std::slice::from_ref(found), 300))
    ))
}

/// Returns the value as an integer, or an error that blames the operator `name`.
#[inline]
fn integer(value: &Term, name: &str) -> Result<i64, Stop> {
    value::integer(value).ok_or_else(|| wrong_kind(name, "an integer", value))
}

/// Returns the tokens of a quotation. For any other value, the error blames the operator `name`.
#[inline]
fn tokens<'a>(value: &'a Term, name: &str) -> Result<&'a [Term], Stop> {
    value.list().ok_or_else(|| wrong_kind(name, "a quotation", value))
}

impl Evaluator {
    pub fn new(custom: &[(String, CustomOperator)], context: &Context) -> Self {
        let built_in = BUILT_IN.iter().map(|(name, operator)| ((*name).to_owned(), operator.clone()));
        let custom = custom.iter().map(|(name, action)| (name.clone(), Operator::Custom(action.clone())));
        let operators: Vec<_> =
            built_in.chain(custom).map(|(name, operator)| NamedOperator { name, operator, fired: 0 }).collect();
        let by_word =
            operators.iter().zip(0..).map(|(named, index)| (context.store.word(&named.name), index)).collect();
        Self {
            operators,
            by_word,
            booleans: ["false", "true"].map(|word| context.store.word(word)),
            results: Vec::new(),
            program: Term::integer(0),
            top_level_token: 0,
            open_loops: 0,
            context: context.clone(),
        }
    }

    /// Returns the operator that a token names, or None if the token is one to push.
    pub fn operator(&self, token: &Term) -> Option<&Operator> {
        self.by_word.get(token).map(|index| &self.operators[*index].operator)
    }

    /// Checks the limits before a list of this many items is built, if it is large. Large lists are few, so each can
    /// afford the check.
    fn prepare_for(&self, items: usize) -> Result<(), Stop> {
        if items > 256 {
            self.context.poll().and(self.context.guard.room_for((items * size_of::<Term>()) as u64))
        } else {
            Ok(())
        }
    }

    /// Runs the operator with this index in `operators`.
    #[inline]
    fn operate(&mut self, index: usize, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let NamedOperator { name, operator, .. } = &self.operators[index];
        let count = operator.inputs();
        let inputs = stacks.top(count, name)?;
        let store = &self.context.store;
        let boolean = |truth: bool| self.booleans[usize::from(truth)].clone();
        let result = match operator {
            Operator::Recipe(recipe) => return stacks.follow(*recipe, name, |value| tokens(value, name).map(drop)),
            Operator::Arithmetic(arithmetic) => {
                Term::integer(arithmetic.apply(integer(&inputs[0], name)?, integer(&inputs[1], name)?, name)?)
            }
            Operator::Compare(order) => boolean(integer(&inputs[0], name)?.cmp(&integer(&inputs[1], name)?) == *order),
            Operator::Even => boolean(integer(&inputs[0], name)? % 2 == 0),
            Operator::Equal => boolean(value::token(&inputs[0]) == value::token(&inputs[1])),
            Operator::Compose | Operator::Curry => {
                let is_curry = matches!(operator, Operator::Curry);
                let first =
                    if is_curry { std::slice::from_ref(value::token(&inputs[0])) } else { tokens(&inputs[0], name)? };
                let second = tokens(&inputs[1], name)?;
                self.prepare_for(first.len() + second.len())?;
                store.list(first.iter().chain(second).cloned())
            }
            Operator::Custom(custom) => return self.run_custom(custom, name, stacks),
            _ => {
                let (taken, task) = self.control(operator, name, stacks)?;
                if matches!(task, Some(Task::Frame(Frame::Loop(_)))) {
                    self.open_loops += 1;
                }
                // `FOLD` starts with its middle operand on the stack.
                let seed = matches!(operator, Operator::Loop(LoopKind::Fold)).then(|| inputs[1].clone());
                stacks.values.truncate(stacks.values.len() - taken);
                stacks.values.extend(seed);
                stacks.tasks.extend(task);
                return Ok(());
            }
        };
        stacks.replace_top(count, result);
        Ok(())
    }

    /// Works out a conditional, a loop, `SPREAD` or `CLEAVE`, without changing the stacks. Returns how many values the
    /// operator takes, and the task that it leaves, which is None if there is nothing to run.
    fn control(
        &self,
        operator: &Operator,
        name: &str,
        stacks: &Stacks<Frame>,
    ) -> Result<(usize, Option<Task<Frame>>), Stop> {
        let count = operator.inputs();
        let inputs = stacks.top(count, name)?;
        let first = &inputs[0];
        let quotation = inputs[count - 1].clone();
        let length = tokens(&quotation, name)?.len();
        let branches = |values: &[Term], name| {
            let values = self.context.store.list(values.iter().cloned());
            let frame = Frame::Branch { brackets: quotation.clone(), values, next: 0, name };
            if length > 0 { Some(Task::Frame(frame)) } else { None }
        };
        Ok(match *operator {
            Operator::If => {
                tokens(&inputs[1], name)?;
                (count, Some(Task::Run(if value::is_true(first) { inputs[1].clone() } else { quotation })))
            }
            Operator::When(wanted) => (count, (value::is_true(first) == wanted).then_some(Task::Run(quotation))),
            Operator::Loop(kind) => {
                value::elements(first).ok_or_else(|| wrong_kind(name, "a sequence or a quotation", first))?;
                // The elements and the quotation are gone. `MAP` and `FILTER` get a value, and `FOLD` keeps its own.
                let depth = stacks.values.len() - 2 + usize::from(matches!(kind, LoopKind::Map | LoopKind::Filter));
                let running = RunningLoop {
                    kind,
                    elements: first.clone(),
                    quotation,
                    next: 0,
                    depth,
                    first_result: self.results.len(),
                };
                (count, Some(Task::Frame(Frame::Loop(Box::new(running)))))
            }
            Operator::Spread => (length + 1, branches(&stacks.top(length + 1, name)?[..length], "SPREAD")),
            _ => (count, branches(&inputs[..1], "CLEAVE")),
        })
    }

    /// Runs a custom operator on a view of the stack, and changes the real stacks only if it succeeds.
    fn run_custom(&self, custom: &CustomOperator, name: &str, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let mut stack =
            OperatorStack { kept: &stacks.values, pushed: Vec::new(), runs: Vec::new(), store: &self.context.store };
        custom.0(&mut stack).map_err(|cause| Stop::fault(format!("`{name}` failed: {cause}")))?;
        for quotation in &stack.runs {
            tokens(quotation, name)?;
        }
        // A custom operator may have taken any time, so the limits are checked after each.
        self.context.guard.check()?;
        let OperatorStack { kept, pushed, runs, .. } = stack;
        stacks.values.splice(kept.len().., pushed);
        stacks.tasks.extend(runs.into_iter().rev().map(Task::Run));
        Ok(())
    }

    /// Collects what the last run of a loop's quotation left, and pushes the next element. Returns true if the
    /// quotation is to run again, and false if the loop has finished and any result is on the stack.
    fn continue_loop(&mut self, running: &mut RunningLoop, values: &mut Vec<Term>) -> Result<bool, Stop> {
        let elements = value::elements(&running.elements).unwrap_or_default();
        if let Some(last) = running.next.checked_sub(1) {
            if values.len() != running.depth {
                let name = ["MAP", "FILTER", "EACH", "FOLD"][running.kind as usize];
                let found = values.len();
                let wanted = running.depth;
                return Err(Stop::fault(format!(
                    "the quotation of `{name}` left the stack {found} deep, not {wanted}"
                )));
            }
            match running.kind {
                LoopKind::Map => self.results.extend(values.pop()),
                LoopKind::Filter => {
                    if values.pop().is_some_and(|answer| value::is_true(&answer)) {
                        self.results.push(value::of_token(&elements[last]));
                    }
                }
                LoopKind::Each | LoopKind::Fold => {}
            }
        }
        if let Some(element) = elements.get(running.next) {
            values.push(value::of_token(element));
            running.next += 1;
            return Ok(true);
        }
        if matches!(running.kind, LoopKind::Map | LoopKind::Filter) {
            self.prepare_for(2 * (self.results.len() - running.first_result))?;
            values.push(value::sequence(&self.results[running.first_result..], &self.context.store));
            self.results.truncate(running.first_result);
        }
        self.open_loops -= 1;
        Ok(false)
    }
}

impl InstructionSet for Evaluator {
    type Frame = Frame;

    #[inline]
    fn enter(&mut self, quotation: Term, stacks: &mut Stacks<Frame>) {
        if !quotation.contents().is_empty() {
            stacks.tasks.push(Task::Frame(Frame::Tokens(quotation, 0)));
        }
    }

    #[inline]
    fn is_step(&self, frame: &Frame) -> bool {
        matches!(frame, Frame::Tokens(..))
    }

    #[inline]
    fn resume(&mut self, stacks: &mut Stacks<Frame>, _: &mut dyn Devices) -> Result<(), Stop> {
        let Some(Task::Frame(frame)) = stacks.tasks.last_mut() else { return Ok(()) };
        // The frame says whether it is finished, and which operator or which quotation is to run, if any.
        let (is_finished, operator, quotation) = match frame {
            Frame::Tokens(quotation, next) => {
                let tokens = quotation.contents();
                let token = &tokens[*next];
                if *quotation == self.program {
                    self.top_level_token = *next;
                }
                *next += 1;
                let operator = self.by_word.get(token).copied();
                if operator.is_none() {
                    stacks.values.push(value::of_token(token));
                }
                (*next == tokens.len(), operator, None)
            }
            Frame::Loop(running) => {
                let goes_on = self.continue_loop(running, &mut stacks.values)?;
                (!goes_on, None, goes_on.then(|| running.quotation.clone()))
            }
            Frame::Branch { brackets, values, next, name } => {
                let (brackets, values) = (brackets.contents(), values.contents());
                tokens(&brackets[*next], name)?;
                stacks.values.push(values[*next % values.len()].clone());
                *next += 1;
                (*next == brackets.len(), None, Some(brackets[*next - 1].clone()))
            }
        };
        if is_finished {
            stacks.tasks.pop();
        }
        if let Some(index) = operator {
            self.operate(index, stacks)?;
            self.operators[index].fired += 1;
        } else if let Some(quotation) = quotation {
            self.enter(quotation, stacks);
        }
        Ok(())
    }

    fn text(&self, values: &[Term], limit: usize) -> String {
        value::text(values, limit)
    }

    fn text_length(&self, value: &Term) -> u64 {
        // A line break prints as the two characters `\n`, so at worst every letter counts twice.
        value::token(value).text_length().saturating_add(value::token(value).letters())
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.results[..]) + self.open_loops * (size_of::<RunningLoop>() + 16)
    }
}
