//! Runs Mogun's compiled code on the stack machine. A step is one instruction of the source, or one round of `times`.
//!
//! A *body* is the code of a word, of a quotation or of the top level (body 0). Each running body has a frame on the
//! machine's task stack, and keeps the values of its names on a stack here, [`Evaluator::names`].
//!
//! A body with several branches tries their *guards* in turn, and a guard that fails a class check is undone. To make
//! that cheap, a guard saves only the values that it reaches. Take `: f swap :zero -- 1+ | ;` on the stack `9 1 2`:
//!
//! ```text
//! Try      notes that 3 values are untouched
//! swap     saves 2 and 1, so that 1 value is untouched, and leaves 9 2 1
//! :zero    fails on 1: the saved values replace all but the untouched one, and the second branch starts on 9 1 2
//! ```

use super::classes::INTEGER;
use super::code::{NameLocation, Operation, Program};
use super::value;
use crate::base::{Stop, abridge};
use crate::devices::Devices;
use crate::machine::Context;
use crate::stack::machine::InstructionSet;
use crate::stack::recipe::Recipe;
use crate::stack::stacks::{Stacks, Task};
use crate::store::Term;

/// Code that is partly run.
pub enum Frame {
    Body(RunningBody),
    /// A `times` that is to run its quotation `left` more times, which is at least once.
    Times {
        left: i64,
        quotation: Term,
    },
}

#[derive(Clone, Copy)]
pub struct RunningBody {
    /// The index of the body in the program.
    pub body: usize,
    /// The address of the body's next instruction.
    pub next: usize,
    /// Where the body's captured values start in [`Evaluator::names`]. The names that it gives itself follow them.
    base: usize,
}

/// What is needed to undo the guard that is being tried. A guard calls only words of a single branch, so there is never
/// a second attempt inside the first.
struct GuardAttempt {
    /// The frame that goes on with the next branch, or None in the last branch.
    fallback: Option<RunningBody>,
    /// How many tasks lie beneath the frame of the guard's body.
    tasks: usize,
    /// The length of [`Evaluator::names`] when the guard started.
    names: usize,
    /// How many values at the bottom of the stack the guard has not reached.
    untouched: usize,
    /// The token to blame if no branch applies: the name of the word, or the `[` of the quotation.
    token: Option<usize>,
}

/// Mogun's instruction set, with the state that it keeps beside the machine's stacks.
pub struct Evaluator {
    pub program: Program,
    /// The values of the names of all running bodies, with those of the innermost body last.
    pub names: Vec<Term>,
    /// How often each token of the source has run, for the profile.
    pub fired: Vec<u64>,
    /// The token to report an error at, which is normally the one that ran last. It is None before the first step.
    pub token: Option<usize>,
    attempt: Option<GuardAttempt>,
    /// The values that the present guard has reached, as they were when it started, topmost first.
    saved: Vec<Term>,
    /// For each body that captures nothing, its quotation, once that has been made.
    constants: Vec<Option<Term>>,
    context: Context,
}

impl Evaluator {
    /// Returns the evaluator, and the task that runs the top-level code from the address `start`. In the REPL, `start`
    /// skips the earlier entries, and `names` has the values that those entries named.
    pub fn new(program: Program, start: usize, names: Vec<Term>, context: &Context) -> (Self, Task<Frame>) {
        let fired = vec![0; program.tokens.len()];
        let constants = vec![None; program.bodies.len()];
        let evaluator = Self {
            program,
            names,
            fired,
            token: None,
            attempt: None,
            saved: Vec::new(),
            constants,
            context: context.clone(),
        };
        (evaluator, Task::Frame(Frame::Body(RunningBody { body: 0, next: start, base: 0 })))
    }

    /// Describes a value for an error message.
    fn describe(&self, value: &Term) -> String {
        match value::number(value) {
            Some((number, class)) => format!("{number} of class `{}`", abridge(self.program.classes.name(class))),
            None => "a quotation".to_owned(),
        }
    }

    /// Returns a number that passes `:integer`. For any other value, the error blames `word`.
    #[inline]
    fn integer(&self, value: &Term, word: &str) -> Result<i64, Stop> {
        match value::number(value) {
            Some((number, class)) if class == INTEGER || self.program.classes.passes((number, class), INTEGER) => {
                Ok(number)
            }
            _ => Err(Stop::fault(format!("`{word}` needs an `integer`, not {}", self.describe(value)))),
        }
    }

    fn check_quotation(&self, value: &Term, word: &str) -> Result<(), Stop> {
        if value.lambda().is_none() {
            return Err(Stop::fault(format!("`{word}` needs a quotation, not {}", self.describe(value))));
        }
        Ok(())
    }

    fn value_of_name(&self, place: NameLocation, frame: RunningBody) -> Term {
        let index = match place {
            NameLocation::Captured(index) => index,
            NameLocation::Local(number) => self.program.bodies[frame.body].captures.len() + number,
        };
        self.names[frame.base + index].clone()
    }

    /// Undoes a guard that has failed, and goes on to the next branch. It is an error if there is none.
    fn fall_back(&mut self, attempt: GuardAttempt, stacks: &mut Stacks<Frame>) -> Result<(), Stop> {
        let Some(fallback) = attempt.fallback else {
            self.token = attempt.token;
            return Err(Stop::fault("no branch of this body applies: every guard fails a class check"));
        };
        stacks.values.splice(attempt.untouched.., self.saved.drain(..).rev());
        stacks.tasks.splice(attempt.tasks.., [Task::Frame(Frame::Body(fallback))]);
        self.names.truncate(attempt.names);
        Ok(())
    }

    /// Takes one step: the instruction at `frame.next`, which is written at `token`. The frame on the task stack has
    /// already moved past that instruction.
    #[inline]
    fn execute(
        &mut self,
        frame: RunningBody,
        token: usize,
        stacks: &mut Stacks<Frame>,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let program = &self.program;
        let store = &self.context.store;
        let code = &program.bodies[frame.body].code;
        let word = program.word(token);
        let operation = &code[frame.next].operation;
        let is_last = frame.body > 0 && matches!(code[frame.next + 1].operation, Operation::Return);
        let count = operation.inputs();
        let inputs = stacks.top(count, word)?;
        let lowest = stacks.values.len() - count;
        if let Some(attempt) = &mut self.attempt
            && lowest < attempt.untouched
        {
            self.saved.extend(stacks.values[lowest..attempt.untouched].iter().rev().cloned());
            attempt.untouched = lowest;
        }
        let result = match operation {
            Operation::Literal(number) => Term::integer(*number),
            Operation::Name(place) => self.value_of_name(*place, frame),
            Operation::Quotation(body) if program.bodies[*body].captures.is_empty() => self.constants[*body]
                .get_or_insert_with(|| value::of_quotation(*body, Vec::new(), program, store))
                .clone(),
            Operation::Quotation(body) => {
                let captured =
                    program.bodies[*body].captures.values().map(|capture| self.value_of_name(capture.from, frame));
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
                // The frame and its names are dropped before a tail call, which therefore takes no memory.
                // `rec` keeps the captured values, since the same body needs them again.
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

    /// Carries out an operation that may start other code: a word of the prelude, a defined word, `times` or `rec`.
    #[inline]
    fn call(
        &self,
        operation: &Operation,
        word: &str,
        frame: RunningBody,
        stacks: &mut Stacks<Frame>,
    ) -> Result<(), Stop> {
        let next = match operation {
            Operation::Recipe(recipe) => {
                return stacks.follow(*recipe, word, |value| self.check_quotation(value, word));
            }
            Operation::Word(body) => Frame::Body(RunningBody { body: *body, next: 0, base: self.names.len() }),
            Operation::Times => {
                let inputs = stacks.top(2, word)?;
                let left = self.integer(&inputs[0], word)?;
                let quotation = inputs[1].clone();
                self.check_quotation(&quotation, word)?;
                if left < 0 {
                    return Err(Stop::fault(format!("`times` needs a count that is not negative, not {left}")));
                }
                stacks.values.truncate(stacks.values.len() - 2);
                if left == 0 {
                    return Ok(());
                }
                Frame::Times { left, quotation }
            }
            _ => Frame::Body(RunningBody { next: 0, ..frame }),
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
        stacks.tasks.push(Task::Frame(Frame::Body(RunningBody { body, next: 0, base: self.names.len() })));
        self.names.extend_from_slice(captured);
    }

    #[inline]
    fn is_step(&self, frame: &Frame) -> bool {
        match frame {
            Frame::Body(frame) => self.program.bodies[frame.body].code[frame.next].token.is_some(),
            Frame::Times { .. } => true,
        }
    }

    #[inline]
    fn resume(&mut self, stacks: &mut Stacks<Frame>, devices: &mut dyn Devices) -> Result<(), Stop> {
        let frame = match stacks.tasks.last_mut() {
            Some(Task::Frame(Frame::Body(frame))) => {
                std::mem::replace(frame, RunningBody { next: frame.next + 1, ..*frame })
            }
            Some(Task::Frame(Frame::Times { left, quotation })) => {
                *left -= 1;
                let quotation = quotation.clone();
                if *left == 0 {
                    stacks.tasks.pop();
                }
                self.enter(quotation, stacks);
                return Ok(());
            }
            _ => return Ok(()),
        };
        let body = &self.program.bodies[frame.body];
        match (body.code[frame.next].token, &body.code[frame.next].operation) {
            (Some(token), _) => {
                self.token = Some(token);
                self.execute(frame, token, stacks, devices)?;
                self.fired[token] += 1;
            }
            (None, Operation::Try(next)) => {
                self.attempt = Some(GuardAttempt {
                    fallback: next.map(|next| RunningBody { next, ..frame }),
                    tasks: stacks.tasks.len() - 1,
                    names: self.names.len(),
                    untouched: stacks.values.len(),
                    token: Some(body.tokens.start + usize::from(body.is_definition)),
                });
            }
            (None, Operation::Commit) => {
                self.attempt = None;
                self.saved.clear();
            }
            // The only other instruction without a token is `Return`.
            (None, _) => {
                stacks.tasks.pop();
                // The names of top-level code are kept, for the next entry of the REPL.
                if frame.body > 0 {
                    self.names.truncate(frame.base);
                }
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
        size_of_val(&self.names[..]) + size_of_val(&self.saved[..]) + self.fired.len() * 64
    }
}
