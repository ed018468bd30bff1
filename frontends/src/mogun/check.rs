//! Mogun's static checker, which rejects code that is sure to misuse a value before anything runs.
//!
//! The checker goes through each branch once with an abstract stack, which records only whether a value is a quotation,
//! a number of some class, or unknown. For `[ ] 1 +` that stack holds a quotation and an `integer` when it comes to
//! `+`, which is an error. After code whose effect the checker does not know, such as `call`, it forgets the stack.
//!
//! A *shuffling word* is a definition that only moves and checks values. It is walked once, and its final abstract
//! stack is the *summary* that each use applies. Walking it in place at each use could take exponential time.
//!
//! In an error message, `{}` stands for the token at fault.

use std::collections::BTreeSet;

use burlap_engine::base::{Guard, Stop, abridge};
use burlap_engine::stack::checked::classes::{ClassId, INTEGER};
use burlap_engine::stack::checked::code::{NameLocation, Operation, Program};
use burlap_engine::stack::{Recipe, RecipePart};
use rustc_hash::FxHashMap;

use super::tokens::TokenCursor;

/// What the checker knows about one value.
#[derive(Clone, Copy)]
enum AbstractValue {
    Quotation,
    Number(ClassId),
    /// A value that was on the stack before the branch started, this far below the top. Once the stack has been
    /// forgotten, the number means nothing.
    Unknown(usize),
}

/// What the checker knows at one point of a branch.
#[derive(Default)]
struct AbstractState {
    /// The top of the stack, as far as the branch has made or moved it.
    stack: Vec<AbstractValue>,
    /// The values of the names that the branch has given so far.
    names: Vec<AbstractValue>,
    /// How many unknown values the branch has taken from beneath `stack`.
    taken: usize,
    /// The class checks that the branch has made on unknown values, each with the depth of its value. A summary repeats
    /// them on the values of each use.
    checks: BTreeSet<(usize, ClassId)>,
    /// True if nothing lies beneath `stack`, so that taking more is an underflow. That is known only at the top level.
    is_whole: bool,
}

struct Checker<'a> {
    program: &'a Program,
    tokens: &'a TokenCursor<'a>,
    /// The final state of each shuffling word, by the index of its body.
    summaries: FxHashMap<usize, AbstractState>,
    /// The bodies still to check, by index, each with what is known of the values that it captures.
    pending: Vec<(usize, Vec<AbstractValue>)>,
    guard: &'a Guard,
}

/// Checks every definition in order, and then the top level, each with the quotations inside it.
///
/// `resumed` is None for a program that starts on an empty stack. In the REPL it is the address at which the new
/// top-level code starts, on a stack that is not known.
pub fn check(program: &Program, tokens: &TokenCursor, resumed: Option<usize>, guard: &Guard) -> Result<(), Stop> {
    let mut checker = Checker { program, tokens, summaries: FxHashMap::default(), pending: Vec::new(), guard };
    for body in (0..program.bodies.len()).filter(|body| program.bodies[*body].is_definition).chain([0]) {
        checker.pending.push((body, Vec::new()));
        while let Some((body, captures)) = checker.pending.pop() {
            let mut state = AbstractState { is_whole: body == 0 && resumed.is_none(), ..AbstractState::default() };
            for (address, instruction) in program.bodies[body].code.iter().enumerate() {
                if address % 1024 == 1023 || body % 256 == 0 && address == 0 {
                    guard.check()?;
                }
                match (instruction.token, &instruction.operation) {
                    (Some(token), operation) => checker.check_operation(operation, token, &mut state, &captures)?,
                    (None, Operation::Return) if program.bodies[body].is_shuffling => {
                        checker.summaries.insert(body, std::mem::take(&mut state));
                    }
                    (None, Operation::Return) => state = AbstractState::default(),
                    (None, _) => {}
                }
                if body == 0 && resumed.is_some_and(|start| address < start) {
                    state.forget();
                }
            }
        }
    }
    Ok(())
}

impl AbstractState {
    /// Drops all knowledge of the stack, after code whose effect is not known.
    fn forget(&mut self) {
        self.stack.clear();
        self.is_whole = false;
    }

    /// Takes values off the stack, and returns them deepest first. Those that it lacks are unknown values from beneath.
    fn pop(&mut self, count: usize) -> Result<Vec<AbstractValue>, String> {
        let known = self.stack.len();
        let lacking = count.saturating_sub(known);
        if lacking > 0 && self.is_whole {
            return Err(format!("stack underflow: {{}} needs {count}, and the stack has {known} here"));
        }
        self.taken += lacking;
        let from_beneath = (self.taken - lacking..self.taken).rev().map(AbstractValue::Unknown);
        Ok(from_beneath.chain(self.stack.drain(known - (count - lacking)..)).collect())
    }

    /// Rearranges the stack by a recipe that runs nothing, and returns the values that the recipe took.
    fn shuffle(&mut self, recipe: Recipe) -> Result<Vec<AbstractValue>, String> {
        let inputs = self.pop(recipe.inputs)?;
        self.stack.extend(recipe.parts.iter().map(|(RecipePart::Push(input) | RecipePart::Run(input))| inputs[*input]));
        Ok(inputs)
    }

    /// Fails if the value can never pass the check of `class`. For an unknown value the check is only recorded.
    fn require(&mut self, value: AbstractValue, class: ClassId, program: &Program) -> Result<(), String> {
        let name = |class| abridge(program.classes.name(class));
        match value {
            AbstractValue::Quotation => {
                Err(format!("{{}} needs a number that passes `{}`, and gets a quotation", name(class)))
            }
            AbstractValue::Number(actual) if program.classes.could_pass(actual, class) => Ok(()),
            AbstractValue::Number(actual) => {
                Err(format!("{{}} needs `{}`, which a number of class `{}` can never pass", name(class), name(actual)))
            }
            AbstractValue::Unknown(depth) => {
                self.checks.insert((depth, class));
                Ok(())
            }
        }
    }
}

impl Checker<'_> {
    /// Applies an operation to the state, and places any error at `token`. A summary can be exponentially larger than
    /// its source, so the limits are checked before a large one is applied.
    fn check_operation(
        &mut self,
        operation: &Operation,
        token: usize,
        state: &mut AbstractState,
        captures: &[AbstractValue],
    ) -> Result<(), Stop> {
        if let Operation::Word(body) = operation
            && let Some(size) =
                self.summaries.get(body).map(|summary| summary.taken + summary.stack.len()).filter(|size| *size > 256)
        {
            self.guard.check()?;
            self.guard.room_for((4 * (size + state.stack.len()) * size_of::<AbstractValue>()) as u64)?;
        }
        self.apply(operation, token, state, captures).map_err(|clash| self.tokens.refuse(token, &clash))
    }

    /// Changes the state as the operation would change the stack, or returns the message for a sure misuse.
    fn apply(
        &mut self,
        operation: &Operation,
        token: usize,
        state: &mut AbstractState,
        captures: &[AbstractValue],
    ) -> Result<(), String> {
        let program = self.program;
        let known = |place: NameLocation, state: &AbstractState| match place {
            NameLocation::Local(number) => state.names[number],
            NameLocation::Captured(index) => captures[index],
        };
        match operation {
            Operation::Literal(_) => state.stack.push(AbstractValue::Number(INTEGER)),
            Operation::Name(place) => state.stack.push(known(*place, state)),
            Operation::Quotation(body) => {
                self.pending.push((
                    *body,
                    program.bodies[*body].captures.values().map(|capture| known(capture.from, state)).collect(),
                ));
                state.stack.push(AbstractValue::Quotation);
            }
            Operation::Shuffler(shuffler) => {
                let named = state.shuffle(Recipe::new(shuffler.names.len(), &shuffler.parts))?;
                state.names.extend(named);
            }
            Operation::Recipe(recipe) if recipe.is_shuffle() => {
                state.shuffle(*recipe)?;
            }
            Operation::Recipe(_) if program.word(token) == "call" => match state.pop(1)?[0] {
                AbstractValue::Number(_) => return Err("{} needs a quotation, and gets a number".to_owned()),
                _ => state.forget(),
            },
            Operation::Word(body) if let Some(summary) = self.summaries.get(body) => {
                let inputs = state.pop(summary.taken)?;
                let input_at = |depth: usize| inputs[inputs.len() - 1 - depth];
                for (depth, class) in &summary.checks {
                    state.require(input_at(*depth), *class, program)?;
                }
                state.stack.extend(
                    summary
                        .stack
                        .iter()
                        .map(|value| if let AbstractValue::Unknown(depth) = value { input_at(*depth) } else { *value }),
                );
            }
            Operation::Check(class) => {
                let value = state.pop(1)?[0];
                state.require(value, *class, program)?;
                state.stack.push(value);
            }
            Operation::Cast(class) => match state.pop(1)?[0] {
                AbstractValue::Quotation => return Err("{} needs a number, and gets a quotation".to_owned()),
                _ => state.stack.push(AbstractValue::Number(*class)),
            },
            Operation::Arithmetic(_) | Operation::ArithmeticBy(..) => {
                for operand in state.pop(operation.inputs())? {
                    state.require(operand, INTEGER, program)?;
                }
                state.stack.push(AbstractValue::Number(INTEGER));
            }
            Operation::Print => {
                state.pop(1)?;
            }
            _ => state.forget(),
        }
        Ok(())
    }
}
