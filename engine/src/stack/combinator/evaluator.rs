//! Caternary as an instruction set of the stack machine. A step is one token.

use rustc_hash::FxHashMap;

use super::operators::{BUILT_IN, CustomOperator, Loop, Operator, OperatorStack};
use super::value;
use crate::base::{Stop, abridge};
use crate::devices::Devices;
use crate::machine::Context;
use crate::stack::machine::InstructionSet;
use crate::stack::stacks::{Stacks, Task};
use crate::store::Term;

pub enum Frame {
    /// A quotation, and its next token. It is gone before its last token runs, so a tail call takes no memory.
    Tokens(Term, usize),
    Loop(Box<Round>),
    /// The next bracket of a `CLEAVE` or `SPREAD`.
    Branch {
        brackets: Term,
        values: Term,
        next: usize,
        name: &'static str,
    },
}

pub struct Round {
    kind: Loop,
    elements: Term,
    quotation: Term,
    next: usize,
    /// That which the stack must have after each run.
    depth: usize,
    /// Where its results start.
    first_result: usize,
}

pub struct NamedOperator {
    pub name: String,
    pub operator: Operator,
    pub fired: u64,
}

pub struct Evaluator {
    pub operators: Vec<NamedOperator>,
    by_word: FxHashMap<Term, usize>,
    booleans: [Term; 2],
    /// These are the results of all open loops.
    results: Vec<Term>,
    /// The whole program, and the index of its token that is running.
    pub program: (Term, usize),
    open_loops: usize,
    context: Context,
}

fn wrong(name: &str, needed: &str, found: &Term) -> Stop {
    let kind = if found.lambda().is_some() { "the sequence " } else { "" };
    Stop::fault(format!(
        "`{name}` needs {needed}, not {kind}`{}`",
        abridge(&value::text(std::slice::from_ref(found), 300))
    ))
}

#[inline]
fn integer(value: &Term, name: &str) -> Result<i64, Stop> {
    value::integer(value).ok_or_else(|| wrong(name, "an integer", value))
}

#[inline]
fn tokens<'a>(value: &'a Term, name: &str) -> Result<&'a [Term], Stop> {
    value.list().ok_or_else(|| wrong(name, "a quotation", value))
}

impl Evaluator {
    pub fn new(custom: &[(String, CustomOperator)], context: &Context) -> Self {
        let built_in = BUILT_IN.iter().map(|(name, operator)| ((*name).to_owned(), operator.clone()));
        let custom = custom.iter().map(|(name, action)| (name.clone(), Operator::Custom(action.clone())));
        let operators: Vec<_> =
            built_in.chain(custom).map(|(name, operator)| NamedOperator { name, operator, fired: 0 }).collect();
        let by_word =
            operators.iter().zip(0..).map(|(named, index)| (context.store.word(&named.name), index)).collect();
        let (booleans, program) = (["false", "true"].map(|word| context.store.word(word)), (Term::integer(0), 0));
        Self { operators, by_word, booleans, results: Vec::new(), program, open_loops: 0, context: context.clone() }
    }

    pub fn operator(&self, token: &Term) -> Option<&Operator> {
        self.by_word.get(token).map(|index| &self.operators[*index].operator)
    }

    /// Large copies are few, so each can afford a look at the limits.
    fn prepare_for(&self, items: usize) -> Result<(), Stop> {
        if items > 256 {
            self.context.poll().and(self.context.guard.room_for((items * size_of::<Term>()) as u64))
        } else {
            Ok(())
        }
    }

    #[inline]
    fn operate(&mut self, index: usize, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let NamedOperator { name, operator, .. } = &self.operators[index];
        let (count, boolean) = (operator.inputs(), |truth: bool| self.booleans[usize::from(truth)].clone());
        let (inputs, store) = (stacks.top(count, name)?, &self.context.store);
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
                self.open_loops += usize::from(matches!(task, Some(Task::Frame(Frame::Loop(_)))));
                let seed = matches!(operator, Operator::Loop(Loop::Fold)).then(|| inputs[1].clone());
                stacks.values.truncate(stacks.values.len() - taken);
                stacks.values.extend(seed);
                stacks.tasks.extend(task);
                return Ok(());
            }
        };
        stacks.replace_top(count, result);
        Ok(())
    }

    /// How many values an operator takes, and what it leaves to do.
    fn control(
        &self,
        operator: &Operator,
        name: &str,
        stacks: &Stacks<Frame>,
    ) -> Result<(usize, Option<Task<Frame>>), Stop> {
        let (count, inputs) = (operator.inputs(), stacks.top(operator.inputs(), name)?);
        let (first, quotation) = (&inputs[0], inputs[count - 1].clone());
        let length = tokens(&quotation, name)?.len();
        let branches = |values: &[Term], name| {
            let values = self.context.store.list(values.iter().cloned());
            Some(Task::Frame(Frame::Branch { brackets: quotation.clone(), values, next: 0, name }))
                .filter(|_| length > 0)
        };
        Ok(match *operator {
            Operator::If => {
                tokens(&inputs[1], name)?;
                (count, Some(Task::Run(if value::is_true(first) { inputs[1].clone() } else { quotation })))
            }
            Operator::When(wanted) => (count, (value::is_true(first) == wanted).then_some(Task::Run(quotation))),
            Operator::Loop(kind) => {
                value::elements(first).ok_or_else(|| wrong(name, "a sequence or a quotation", first))?;
                let depth = stacks.values.len() - 2 + usize::from(matches!(kind, Loop::Map | Loop::Filter));
                let round = Round {
                    kind,
                    elements: first.clone(),
                    quotation,
                    next: 0,
                    depth,
                    first_result: self.results.len(),
                };
                (count, Some(Task::Frame(Frame::Loop(Box::new(round)))))
            }
            Operator::Spread => (length + 1, branches(&stacks.top(length + 1, name)?[..length], "SPREAD")),
            _ => (count, branches(&inputs[..1], "CLEAVE")),
        })
    }

    fn run_custom(&self, custom: &CustomOperator, name: &str, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let mut stack =
            OperatorStack { kept: &stacks.values, pushed: Vec::new(), runs: Vec::new(), store: &self.context.store };
        custom.0(&mut stack).map_err(|cause| Stop::fault(format!("`{name}` failed: {cause}")))?;
        stack.runs.iter().try_for_each(|quotation| tokens(quotation, name).map(drop))?;
        // Nothing says how long it took.
        self.context.guard.check()?;
        let OperatorStack { kept, pushed, runs, .. } = stack;
        stacks.values.splice(kept.len().., pushed);
        stacks.tasks.extend(runs.into_iter().rev().map(Task::Run));
        Ok(())
    }

    /// Collects what the last run left, and starts the next. Returns whether there is one.
    fn go_round(&mut self, round: &mut Round, values: &mut Vec<Term>) -> Result<bool, Stop> {
        let elements = value::elements(&round.elements).unwrap_or_default();
        if let Some(last) = round.next.checked_sub(1) {
            if values.len() != round.depth {
                let name = ["MAP", "FILTER", "EACH", "FOLD"][round.kind as usize];
                let (found, wanted) = (values.len(), round.depth);
                return Err(Stop::fault(format!(
                    "the quotation of `{name}` left the stack {found} deep, not {wanted}"
                )));
            }
            match round.kind {
                Loop::Map => self.results.extend(values.pop()),
                Loop::Filter => {
                    self.results.extend(values.pop().filter(value::is_true).map(|_| value::of_token(&elements[last])))
                }
                Loop::Each | Loop::Fold => {}
            }
        }
        if let Some(element) = elements.get(round.next) {
            values.push(value::of_token(element));
            round.next += 1;
            return Ok(true);
        } else if matches!(round.kind, Loop::Map | Loop::Filter) {
            self.prepare_for(2 * (self.results.len() - round.first_result))?;
            values.push(value::sequence(&self.results[round.first_result..], &self.context.store));
            self.results.truncate(round.first_result);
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
        let (is_finished, operator, quotation) = match frame {
            Frame::Tokens(quotation, next) => {
                let (tokens, token) = (quotation.contents(), &quotation.contents()[*next]);
                if *quotation == self.program.0 {
                    self.program.1 = *next;
                }
                *next += 1;
                let operator = self.by_word.get(token).copied();
                if operator.is_none() {
                    stacks.values.push(value::of_token(token));
                }
                (*next == tokens.len(), operator, None)
            }
            Frame::Loop(round) => {
                let goes_on = self.go_round(round, &mut stacks.values)?;
                (!goes_on, None, goes_on.then(|| round.quotation.clone()))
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
        // A line break prints as two letters.
        value::token(value).text_length().saturating_add(value::token(value).letters())
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.results[..]) + self.open_loops * (size_of::<Round>() + 16)
    }
}
