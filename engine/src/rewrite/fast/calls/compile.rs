//! Compiling the left sides of a function to switches on tags.
//!
//! Rules that test the same place share one switch. Where the next rule does not test that place, a failure goes on to it
//! afresh. So the code is never larger than the rules, and rules that do not overlap test nothing twice.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::body::BodyCompiler;
use super::convention::{RightSides, conventions};
use super::expression::{Builder, Operation};
use super::heap::ValueHeap;
use super::program::{Address, Continuation, FunctionCode, Instruction, Program, Register};
use super::signature::{FunctionId, Signature};
use super::value::Tag;
use crate::rewrite::fast::rules::{CompiledRule, PatternTest};

/// A function with a larger left side is left to the cursor. This bounds the recursion here.
const MOST_NODES: usize = 400;

/// Where a value is, among the arguments of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Argument(usize),
    /// The list is an index into the compiler's places.
    Field {
        list: usize,
        field: usize,
    },
}

/// A rule, as far as it has not been tested.
#[derive(Clone)]
struct Row<'a> {
    /// Each test is a place, and the tag that it must have. A list comes before its fields.
    tests: Vec<(usize, Tag)>,
    rule: &'a RuleCode<'a>,
}

struct RuleCode<'a> {
    number: Option<u64>,
    /// The place of each register, and the further places that must equal one of them.
    variables: Vec<usize>,
    equalities: Vec<(usize, usize)>,
    side: Option<&'a [Operation]>,
}

/// A jump target. It stands in for an address until the function is complete.
type Label = Address;

struct MatchCompiler<'a> {
    program: &'a mut Program,
    signature: &'a mut Signature,
    heap: &'a ValueHeap,
    function: FunctionId,
    places: IndexSet<Place, FxBuildHasher>,
    /// The place that each register holds, on the way to the present instruction.
    registers: Vec<usize>,
    labels: Vec<Address>,
}

/// The constants of the rules go into the heap. None unless some rule makes a call, for then there is nothing to gain.
pub fn compile(signature: &mut Signature, heap: &mut ValueHeap) -> Option<Program> {
    let functions = signature.function_count();
    let sides_of = |function| {
        let rules = signature.function(function).1.rules.clone();
        let is_opaque = !rules.iter().all(|rule| is_plain(rule));
        Vec::from_iter(rules.iter().map(|rule| (!is_opaque).then(|| Builder::new(signature, heap).right_side(rule))?))
    };
    let sides: RightSides = (0..functions).map(sides_of).collect();
    sides.iter().flatten().flatten().find(|side| matches!(side.last(), Some(Operation::Call(_))))?;
    let code_of = |convention| FunctionCode { addresses: 0..0, convention };
    let mut program = Program {
        functions: conventions(signature, &sides).into_iter().map(code_of).collect(),
        continuations: vec![Continuation { address: 0, slots: 0, before: Vec::new(), after: Vec::new() }],
        registers: 1,
        largest_frame: 1,
        ..Program::default()
    };
    for (function, sides) in sides.iter().enumerate() {
        let (places, registers, labels) = Default::default();
        MatchCompiler { program: &mut program, signature, heap, function, places, registers, labels }.function(sides);
    }
    Some(program)
}

/// Whether tags and equality decide all that a left side asks.
fn is_plain(rule: &CompiledRule) -> bool {
    let is_plain = |test: &PatternTest| {
        !matches!(test, PatternTest::Never)
            && !matches!(test, PatternTest::Register { prefix, .. } if !prefix.is_empty())
    };
    rule.pattern.nodes.len() <= MOST_NODES && rule.pattern.nodes.iter().all(|node| is_plain(&node.test))
}

impl MatchCompiler<'_> {
    fn function(mut self, sides: &[Option<Vec<Operation>>]) {
        let (start, arity) = (self.program.code.len(), self.program.convention(self.function).arguments.len());
        self.places.extend((0..arity).map(Place::Argument));
        self.registers.extend(0..arity);
        self.program.registers = self.program.registers.max(arity);
        let no_match = self.label();
        if sides.iter().any(Option::is_some) {
            let rules = self.signature.function(self.function).1.rules.clone();
            let (tests, rules): (Vec<_>, Vec<_>) =
                rules.iter().zip(sides).map(|(rule, side)| self.rule(rule, side.as_deref())).unzip();
            self.rows(
                &Vec::from_iter(tests.into_iter().zip(&rules).map(|(tests, rule)| Row { tests, rule })),
                no_match,
            );
        }
        self.bind(no_match);
        self.program.code.push(Instruction::Decline);
        for instruction in &mut self.program.code[start..] {
            if let Instruction::Switch { cases, .. } = instruction {
                cases.iter_mut().for_each(|(_, target)| *target = self.labels[*target as usize]);
            }
            if let Instruction::Switch { otherwise, .. } | Instruction::Equal { otherwise, .. } = instruction {
                *otherwise = self.labels[*otherwise as usize];
            }
        }
        self.program.functions[self.function].addresses = start..self.program.code.len();
    }

    /// The tests of a rule, and what follows them.
    fn rule<'s>(&mut self, rule: &CompiledRule, side: Option<&'s [Operation]>) -> (Vec<(usize, Tag)>, RuleCode<'s>) {
        let (pattern, wrappers) = (&rule.pattern, &self.program.convention(self.function).arguments);
        let is_wrapper =
            |node: usize| pattern.nodes[node].parent == Some(0) && wrappers[pattern.nodes[node].place - 1].is_some();
        let (mut tests, mut places) = (Vec::new(), vec![0; pattern.nodes.len()]);
        let mut code = RuleCode { number: rule.number, variables: Vec::new(), equalities: Vec::new(), side };
        for (index, node) in pattern.nodes.iter().enumerate() {
            let Some(parent) = node.parent.filter(|_| !self.signature.is_head(pattern, index)) else { continue };
            let field = node.place - usize::from(self.signature.is_head(pattern, parent + 1));
            places[index] = match parent {
                0 => field,
                _ if is_wrapper(parent) => places[parent],
                _ => self.places.insert_full(Place::Field { list: places[parent], field }).0,
            };
            match node.test {
                PatternTest::Register { register, .. } if register == code.variables.len() => {
                    code.variables.push(places[index])
                }
                PatternTest::Register { register, .. } => {
                    code.equalities.push((code.variables[register], places[index]))
                }
                _ if is_wrapper(index) => {}
                _ => tests.extend(self.signature.declare(pattern, index).map(|tag| (places[index], tag))),
            }
        }
        (tests, code)
    }

    fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    fn bind(&mut self, label: Label) {
        self.labels[label as usize] = self.program.code.len() as Address;
    }

    /// The register that holds a place. The lists around it must have been tested.
    fn load(&mut self, place: usize) -> Register {
        if let Some(register) = self.registers.iter().position(|held| *held == place) {
            return register as Register;
        }
        let Place::Field { list, field } = self.places[place] else { unreachable!("the arguments are always held") };
        let (list, to) = (self.load(list), self.registers.len() as Register);
        self.program.code.push(Instruction::Load { to, list, field: field as u32 });
        self.registers.push(place);
        self.program.registers = self.program.registers.max(self.registers.len());
        to
    }

    /// Fires the first of the rows that matches, or else goes to `failure`.
    fn rows(&mut self, mut rows: &[Row], failure: Label) {
        while let Some(first) = rows.first() {
            let place = first.tests.first().map(|(place, _)| *place);
            let is_tested = |row: &&Row| row.tests.iter().any(|(own, _)| Some(*own) == place);
            let (group, later) = rows.split_at(rows.iter().take_while(is_tested).count().max(1));
            let next = if later.is_empty() { failure } else { self.label() };
            match place {
                Some(place) => self.switch(place, group, next),
                None => self.fire(first.rule, next),
            }
            if later.is_empty() || place.is_none() && first.rule.equalities.is_empty() {
                return;
            }
            self.bind(next);
            rows = later;
        }
    }

    fn switch(&mut self, place: usize, rows: &[Row], otherwise: Label) {
        let mut cases = IndexMap::<Tag, Vec<Row>, FxBuildHasher>::default();
        for mut row in rows.iter().cloned() {
            let tested = row.tests.iter().position(|(own, _)| *own == place).unwrap_or_default();
            cases.entry(row.tests.remove(tested).1).or_default().push(row);
        }
        cases.sort_unstable_keys();
        let (value, labels) = (self.load(place), Vec::from_iter(cases.keys().map(|tag| (*tag, self.label()))));
        self.program.code.push(Instruction::Switch { value, cases: labels.as_slice().into(), otherwise });
        for (rows, (_, label)) in cases.values().zip(labels) {
            let held = self.registers.len();
            self.bind(label);
            self.rows(rows, otherwise);
            self.registers.truncate(held);
        }
    }

    fn fire(&mut self, rule: &RuleCode, otherwise: Label) {
        let held = self.registers.len();
        for &(first, second) in &rule.equalities {
            let (first, second) = (self.load(first), self.load(second));
            self.program.code.push(Instruction::Equal { first, second, otherwise });
        }
        if let Some(side) = rule.side {
            self.program.code.push(Instruction::Fire(self.program.rules.len() as u32));
            self.program.rules.push(rule.number);
            let mut variables = vec![0; rule.variables.len()];
            for operation in side {
                if let Operation::Variable(variable) = *operation {
                    variables[variable] = self.load(rule.variables[variable]);
                }
            }
            let next_register = self.registers.len() as Register;
            BodyCompiler { program: self.program, signature: self.signature, heap: self.heap, next_register }.compile(
                self.function,
                side,
                variables,
            );
        } else {
            self.program.code.push(Instruction::Decline);
        }
        self.registers.truncate(held);
    }
}
