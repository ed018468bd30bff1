//! The static walk, which finds the clashes that the kinds of known values make certain.
//!
//! A shuffling word is walked once, to a summary. Walking it in place at each use could take exponential time.

use std::collections::BTreeSet;

use burlap_engine::base::{Guard, Stop, abridge};
use burlap_engine::stack::checked::classes::{ClassId, INTEGER};
use burlap_engine::stack::checked::code::{Operation, Place, Program};
use burlap_engine::stack::{Part, Recipe};
use rustc_hash::FxHashMap;

use super::tokens::Tokens;

#[derive(Clone, Copy)]
enum Kind {
    Quotation,
    Number(ClassId),
    /// Unknown: so many entries down in the stack that the branch started on.
    Given(usize),
}

#[derive(Default)]
struct Walk {
    stack: Vec<Kind>,
    names: Vec<Kind>,
    /// How many unknown entries it has taken from beneath.
    taken: usize,
    /// These are the checks that it made on those entries.
    checks: BTreeSet<(usize, ClassId)>,
    /// There is nothing beneath.
    is_whole: bool,
}

struct Checker<'a> {
    program: &'a Program,
    tokens: &'a Tokens<'a>,
    summaries: FxHashMap<usize, Walk>,
    /// The quotations still to walk, each with what is known of its captures.
    pending: Vec<(usize, Vec<Kind>)>,
    guard: &'a Guard,
}

/// From `resumed` on, top-level code starts on a stack that is not known.
pub fn check(program: &Program, tokens: &Tokens, resumed: Option<usize>, guard: &Guard) -> Result<(), Stop> {
    let mut checker = Checker { program, tokens, summaries: FxHashMap::default(), pending: Vec::new(), guard };
    for body in (0..program.bodies.len()).filter(|body| program.bodies[*body].is_definition).chain([0]) {
        checker.pending.push((body, Vec::new()));
        while let Some((body, captures)) = checker.pending.pop() {
            let mut walk = Walk { is_whole: body == 0 && resumed.is_none(), ..Walk::default() };
            for (address, item) in program.bodies[body].code.iter().enumerate() {
                (address % 1024 == 1023 || body % 256 == 0 && address == 0).then(|| guard.check()).transpose()?;
                match (item.token, &item.operation) {
                    (Some(token), operation) => checker.item(operation, token, &mut walk, &captures)?,
                    (None, Operation::Return) if program.bodies[body].is_shuffling => {
                        drop(checker.summaries.insert(body, std::mem::take(&mut walk)))
                    }
                    (None, Operation::Return) => walk = Walk::default(),
                    (None, _) => {}
                }
                if body == 0 && resumed.is_some_and(|start| address < start) {
                    walk.forget();
                }
            }
        }
    }
    Ok(())
}

impl Walk {
    fn forget(&mut self) {
        self.stack.clear();
        self.is_whole = false;
    }

    /// Takes entries off the stack, and returns the deepest first.
    fn pop(&mut self, count: usize) -> Result<Vec<Kind>, String> {
        let (lacking, known) = (count.saturating_sub(self.stack.len()), self.stack.len());
        if lacking > 0 && self.is_whole {
            return Err(format!("stack underflow: {{}} needs {count}, and the stack has {known} here"));
        }
        self.taken += lacking;
        Ok((self.taken - lacking..self.taken)
            .rev()
            .map(Kind::Given)
            .chain(self.stack.drain(known - (count - lacking)..))
            .collect())
    }

    fn shuffle(&mut self, recipe: Recipe) -> Result<Vec<Kind>, String> {
        let inputs = self.pop(recipe.inputs)?;
        self.stack.extend(recipe.parts.iter().map(|(Part::Push(input) | Part::Run(input))| inputs[*input]));
        Ok(inputs)
    }

    fn require(&mut self, kind: Kind, class: ClassId, program: &Program) -> Result<(), String> {
        let name = |class| abridge(program.classes.name(class));
        match kind {
            Kind::Quotation => Err(format!("{{}} needs a number that passes `{}`, and gets a quotation", name(class))),
            Kind::Number(own) if program.classes.could_pass(own, class) => Ok(()),
            Kind::Number(own) => {
                Err(format!("{{}} needs `{}`, which a number of class `{}` can never pass", name(class), name(own)))
            }
            Kind::Given(depth) => {
                self.checks.insert((depth, class));
                Ok(())
            }
        }
    }
}

impl Checker<'_> {
    fn item(&mut self, operation: &Operation, token: usize, walk: &mut Walk, captures: &[Kind]) -> Result<(), Stop> {
        if let Operation::Word(body) = operation
            && let Some(size) =
                self.summaries.get(body).map(|summary| summary.taken + summary.stack.len()).filter(|size| *size > 256)
        {
            self.guard.check()?;
            self.guard.room_for((4 * (size + walk.stack.len()) * size_of::<Kind>()) as u64)?;
        }
        self.apply(operation, token, walk, captures).map_err(|clash| self.tokens.refuse(token, &clash))
    }

    fn apply(&mut self, operation: &Operation, token: usize, walk: &mut Walk, captures: &[Kind]) -> Result<(), String> {
        let (program, known) = (self.program, |place: Place, walk: &Walk| match place {
            Place::Own(number) => walk.names[number],
            Place::Captured(index) => captures[index],
        });
        match operation {
            Operation::Literal(_) => walk.stack.push(Kind::Number(INTEGER)),
            Operation::Name(place) => walk.stack.push(known(*place, walk)),
            Operation::Quotation(body) => {
                self.pending.push((
                    *body,
                    program.bodies[*body].captures.values().map(|capture| known(capture.from, walk)).collect(),
                ));
                walk.stack.push(Kind::Quotation);
            }
            Operation::Shuffler(shuffler) => {
                let named = walk.shuffle(Recipe::new(shuffler.names.len(), &shuffler.parts))?;
                walk.names.extend(named);
            }
            Operation::Recipe(recipe) if recipe.is_shuffle() => drop(walk.shuffle(*recipe)?),
            Operation::Recipe(_) if program.word(token) == "call" => match walk.pop(1)?[0] {
                Kind::Number(_) => return Err("{} needs a quotation, and gets a number".to_owned()),
                _ => walk.forget(),
            },
            Operation::Word(body) if let Some(summary) = self.summaries.get(body) => {
                let inputs = walk.pop(summary.taken)?;
                let given = |depth: usize| inputs[inputs.len() - 1 - depth];
                summary.checks.iter().try_for_each(|(depth, class)| walk.require(given(*depth), *class, program))?;
                walk.stack.extend(
                    summary.stack.iter().map(|kind| if let Kind::Given(depth) = kind { given(*depth) } else { *kind }),
                );
            }
            Operation::Check(class) => {
                let kind = walk.pop(1)?[0];
                walk.require(kind, *class, program)?;
                walk.stack.push(kind);
            }
            Operation::Cast(class) => match walk.pop(1)?[0] {
                Kind::Quotation => return Err("{} needs a number, and gets a quotation".to_owned()),
                _ => walk.stack.push(Kind::Number(*class)),
            },
            Operation::Arithmetic(_) | Operation::ArithmeticBy(..) => {
                walk.pop(operation.inputs())?.into_iter().try_for_each(|kind| walk.require(kind, INTEGER, program))?;
                walk.stack.push(Kind::Number(INTEGER));
            }
            Operation::Print => drop(walk.pop(1)?),
            _ => walk.forget(),
        }
        Ok(())
    }
}
