//! Mogun as an instruction set of the stack machine. A step is one item of a body, or one round of `times`.

use super::classes::INTEGER;
use super::code::{Operation, Place, Program};
use super::value;
use crate::base::{Stop, abridge};
use crate::devices::Devices;
use crate::machine::Context;
use crate::stack::machine::InstructionSet;
use crate::stack::recipe::Recipe;
use crate::stack::stacks::{Stacks, Task};
use crate::store::Term;

pub enum Frame {
    Body(Running),
    Times { left: i64, quotation: Term },
}

#[derive(Clone, Copy)]
pub struct Running {
    pub body: usize,
    pub next: usize,
    /// Where its captures start among the names. Its own names follow them.
    base: usize,
}

/// A guard that is being tried. Guards call only shuffling words, so there is never a second.
struct GuardAttempt {
    /// Its frame, set to go on with the next branch, and how many tasks lie beneath that.
    fallback: Option<Running>,
    tasks: usize,
    names: usize,
    /// How many values it has not touched.
    untouched: usize,
    token: Option<usize>,
}

pub struct Evaluator {
    pub program: Program,
    /// These are the names of all running bodies.
    pub names: Vec<Term>,
    /// How often each token has run.
    pub fired: Vec<u64>,
    /// This is the token that ran last.
    pub token: Option<usize>,
    attempt: Option<GuardAttempt>,
    /// What the guard has taken from the stack, topmost first.
    taken: Vec<Term>,
    /// The quotations that capture nothing, once made.
    constants: Vec<Option<Term>>,
    context: Context,
}

impl Evaluator {
    /// Also returns the task that runs the top-level code from `start`.
    pub fn new(program: Program, start: usize, names: Vec<Term>, context: &Context) -> (Self, Task<Frame>) {
        let (fired, constants) = (vec![0; program.tokens.len()], vec![None; program.bodies.len()]);
        let evaluator = Self {
            program,
            names,
            fired,
            token: None,
            attempt: None,
            taken: Vec::new(),
            constants,
            context: context.clone(),
        };
        (evaluator, Task::Frame(Frame::Body(Running { body: 0, next: start, base: 0 })))
    }

    fn describe(&self, value: &Term) -> String {
        match value::number(value) {
            Some((number, class)) => format!("{number} of class `{}`", abridge(self.program.classes.name(class))),
            None => "a quotation".to_owned(),
        }
    }

    #[inline]
    fn integer(&self, value: &Term, word: &str) -> Result<i64, Stop> {
        let number =
            value::number(value).filter(|number| number.1 == INTEGER || self.program.classes.passes(*number, INTEGER));
        number
            .map(|number| number.0)
            .ok_or_else(|| Stop::fault(format!("`{word}` needs an `integer`, not {}", self.describe(value))))
    }

    fn quotation(&self, value: &Term, word: &str) -> Result<(), Stop> {
        value
            .lambda()
            .map(drop)
            .ok_or_else(|| Stop::fault(format!("`{word}` needs a quotation, not {}", self.describe(value))))
    }

    fn name(&self, place: Place, frame: Running) -> Term {
        let index = match place {
            Place::Captured(index) => index,
            Place::Own(number) => self.program.bodies[frame.body].captures.len() + number,
        };
        self.names[frame.base + index].clone()
    }

    /// Undoes the guard, and goes on to the next branch.
    fn fall_back(&mut self, attempt: GuardAttempt, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let Some(fallback) = attempt.fallback else {
            self.token = attempt.token;
            return Err(Stop::fault("no branch of this body applies: every guard fails a class check"));
        };
        stacks.values.splice(attempt.untouched.., self.taken.drain(..).rev());
        stacks.tasks.splice(attempt.tasks.., [Task::Frame(Frame::Body(fallback))]);
        self.names.truncate(attempt.names);
        Ok(())
    }

    #[inline]
    fn item(
        &mut self,
        frame: Running,
        token: usize,
        stacks: &mut Stacks<Frame>,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let (program, store) = (&self.program, &self.context.store);
        let (code, word) = (&program.bodies[frame.body].code, program.word(token));
        let (operation, is_last) = (
            &code[frame.next].operation,
            frame.body > 0 && matches!(code[frame.next + 1].operation, Operation::Return),
        );
        let count = operation.inputs();
        let inputs = stacks.top(count, word)?;
        if let Some(attempt) = self.attempt.as_mut().filter(|attempt| stacks.values.len() - count < attempt.untouched) {
            let lowest = stacks.values.len() - count;
            self.taken
                .extend(stacks.values[lowest..std::mem::replace(&mut attempt.untouched, lowest)].iter().rev().cloned());
        }
        let result = match operation {
            Operation::Literal(number) => Term::integer(*number),
            Operation::Name(place) => self.name(*place, frame),
            Operation::Quotation(body) if program.bodies[*body].captures.is_empty() => self.constants[*body]
                .get_or_insert_with(|| value::of_quotation(*body, Vec::new(), program, store))
                .clone(),
            Operation::Quotation(body) => {
                let captured = program.bodies[*body].captures.values().map(|capture| self.name(capture.from, frame));
                value::of_quotation(*body, captured.collect(), program, store)
            }
            Operation::Arithmetic(arithmetic) => Term::integer(arithmetic.apply(
                self.integer(&inputs[0], word)?,
                self.integer(&inputs[1], word)?,
                word,
            )?),
            Operation::ArithmeticBy(arithmetic, by) => {
                Term::integer(arithmetic.apply(self.integer(&inputs[0], word)?, *by, word)?)
            }
            Operation::Cast(class) => {
                let cast = value::number(&inputs[0])
                    .ok_or("it is no number")
                    .and_then(|number| program.classes.cast(number, *class));
                let refuse = |cause| {
                    Stop::fault(format!("{} cannot be cast by `{}`: {cause}", self.describe(&inputs[0]), abridge(word)))
                };
                value::of_number(cast.map_err(refuse)?, *class, store)
            }
            Operation::Check(class) => {
                if value::number(&inputs[0]).is_some_and(|number| program.classes.passes(number, *class)) {
                    return Ok(());
                }
                return match self.attempt.take() {
                    Some(attempt) => self.fall_back(attempt, stacks),
                    None => {
                        Err(Stop::fault(format!("{} fails the check `{}`", self.describe(&inputs[0]), abridge(word))))
                    }
                };
            }
            Operation::Shuffler(shuffler) => {
                self.names.extend_from_slice(inputs);
                return stacks.follow(Recipe::new(count, &shuffler.parts), word, |_| Ok(()));
            }
            Operation::Print => {
                self.context.guard.room_for(value::text_length(&inputs[0]).saturating_mul(2))?;
                devices.print(&(value::text(inputs, program, usize::MAX) + "\n"))?;
                stacks.values.pop();
                return Ok(());
            }
            _ => {
                // A call in last place takes no memory.
                if is_last || matches!(operation, Operation::Restart) {
                    stacks.tasks.pop();
                    let kept = if matches!(operation, Operation::Restart) {
                        program.bodies[frame.body].captures.len()
                    } else {
                        0
                    };
                    self.names.truncate(frame.base + kept);
                }
                return self.call(operation, word, frame, stacks);
            }
        };
        stacks.replace_top(count, result);
        Ok(())
    }

    #[inline]
    fn call(&self, operation: &Operation, word: &str, frame: Running, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let next = match operation {
            Operation::Recipe(recipe) => return stacks.follow(*recipe, word, |value| self.quotation(value, word)),
            Operation::Word(body) => Frame::Body(Running { body: *body, next: 0, base: self.names.len() }),
            Operation::Times => {
                let inputs = stacks.top(2, word)?;
                let (left, quotation) = (self.integer(&inputs[0], word)?, inputs[1].clone());
                self.quotation(&quotation, word)?;
                if left < 0 {
                    return Err(Stop::fault(format!("`times` needs a count that is not negative, not {left}")));
                }
                stacks.values.truncate(stacks.values.len() - 2);
                if left == 0 {
                    return Ok(());
                }
                Frame::Times { left, quotation }
            }
            _ => Frame::Body(Running { next: 0, ..frame }),
        };
        stacks.tasks.push(Task::Frame(next));
        Ok(())
    }
}

impl InstructionSet for Evaluator {
    type Frame = Frame;

    #[inline]
    fn enter(&mut self, quotation: Term, stacks: &mut Stacks<Frame>) {
        let Some((body, captured)) = value::quotation(&quotation) else { return };
        stacks.tasks.push(Task::Frame(Frame::Body(Running { body, next: 0, base: self.names.len() })));
        self.names.extend_from_slice(captured);
    }

    #[inline]
    fn is_step(&self, frame: &Frame) -> bool {
        !matches!(frame, Frame::Body(frame) if self.program.bodies[frame.body].code[frame.next].token.is_none())
    }

    #[inline]
    fn resume(&mut self, stacks: &mut Stacks<Frame>, devices: &mut dyn Devices) -> Result<(), Stop> {
        let frame = match stacks.tasks.last_mut() {
            Some(Task::Frame(Frame::Body(frame))) => {
                std::mem::replace(frame, Running { next: frame.next + 1, ..*frame })
            }
            Some(Task::Frame(Frame::Times { left, quotation })) => {
                *left -= 1;
                let (quotation, is_last) = (quotation.clone(), *left == 0);
                stacks.tasks.pop_if(|_| is_last);
                self.enter(quotation, stacks);
                return Ok(());
            }
            _ => return Ok(()),
        };
        let body = &self.program.bodies[frame.body];
        match (body.code[frame.next].token, &body.code[frame.next].operation) {
            (Some(token), _) => {
                self.token = Some(token);
                self.item(frame, token, stacks, devices)?;
                self.fired[token] += 1;
            }
            (None, Operation::Try(next)) => {
                let (fallback, token) = (
                    next.map(|next| Running { next, ..frame }),
                    Some(body.tokens.start + usize::from(body.is_definition)),
                );
                let (tasks, untouched) = (stacks.tasks.len() - 1, stacks.values.len());
                self.attempt = Some(GuardAttempt { fallback, tasks, names: self.names.len(), untouched, token });
            }
            (None, Operation::Commit) => {
                self.attempt = None;
                self.taken.clear();
            }
            (None, _) => {
                stacks.tasks.pop();
                // The names of top-level code last, for the REPL.
                self.names.truncate(if frame.body > 0 { frame.base } else { usize::MAX });
            }
        }
        Ok(())
    }

    fn text(&self, values: &[Term], limit: usize) -> String {
        value::text(values, &self.program, limit)
    }

    fn text_length(&self, value: &Term) -> u64 {
        value::text_length(value)
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.names[..]) + size_of_val(&self.taken[..]) + self.fired.len() * 64
    }
}
