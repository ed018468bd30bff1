//! Compiling the Modal rules that are functions into a [`CallProgram`] for the register machine. This module compiles the
//! left sides, and [`BodyCompiler`] the right sides.
//!
//! A left side becomes a list of tests, each of which asks for a [`Tag`] (a word, or a list's head and length) at one
//! *place* in the arguments. Neighbouring rules that test the same place share one switch. Where the next rule does not
//! test that place, a failure goes on to it afresh. So the code is never larger than the rules, and rules that do not
//! overlap test nothing twice. What the machine cannot do it *declines*, and leaves to the ordinary interpreter at the
//! cursor.
//!
//! For example, the left sides `(f z ?y)`, `(f (s ?x) ?y)` and `(f ?x z)` become:
//!
//! ```text
//! switch on argument 0:  z: fire rule 1;  (s …): fire rule 2;  otherwise go on
//! switch on argument 1:  z: fire rule 3;  otherwise go on
//! decline
//! ```

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::body::BodyCompiler;
use super::convention::{RightSides, conventions};
use super::expression::{PostfixBuilder, PostfixOp};
use super::heap::ValueHeap;
use super::program::{Address, CallProgram, Continuation, FunctionCode, Instruction, Register};
use super::signature::{FunctionId, Signature};
use super::value::Tag;
use crate::rewrite::fast::rules::{CompiledRule, PatternTest};

/// A function that has a left side of more nodes is left to the cursor. This bounds the depth of the recursion in this
/// module.
const MOST_NODES: usize = 400;

/// Where a value is, among the arguments of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ArgumentPlace {
    Argument(usize),
    /// A field of the list whose place has the index `list` in [`MatchCompiler::places`].
    Field {
        list: usize,
        field: usize,
    },
}

/// A rule, with the tests that the code so far has not made yet.
#[derive(Clone)]
struct MatchRow<'a> {
    /// Each test is the index of a place, and the tag that the value there must have. A list comes before its fields.
    tests: Vec<(usize, Tag)>,
    rule: &'a RuleCode<'a>,
}

/// What remains to do for a rule once all its tags have been tested.
struct RuleCode<'a> {
    /// The rule's number, under which a profile counts its steps.
    number: Option<u64>,
    /// The place at which each variable of the left side first occurs.
    variables: Vec<usize>,
    /// The pairs of places that must hold equal terms, because a variable is repeated.
    equalities: Vec<(usize, usize)>,
    /// The right side as postfix code. None if the rule's steps are left to the cursor.
    side: Option<&'a [PostfixOp]>,
}

/// A jump target. It stands in for an address until the function is complete.
type JumpLabel = Address;

/// Appends the code of one function to a program.
struct MatchCompiler<'a> {
    program: &'a mut CallProgram,
    signature: &'a mut Signature,
    heap: &'a ValueHeap,
    function: FunctionId,
    /// Every place that the function's rules mention. The arguments come first.
    places: IndexSet<ArgumentPlace, FxBuildHasher>,
    /// The place that each register holds, on the way to the present instruction.
    registers: Vec<usize>,
    /// The address that each label has been bound to.
    labels: Vec<Address>,
}

/// Compiles every function of the signature, and puts the constants of the rules into the heap. None if no rule makes a
/// call, because then there is nothing to gain.
pub fn compile(signature: &mut Signature, heap: &mut ValueHeap) -> Option<CallProgram> {
    let sides = right_sides(signature, heap);
    let ends_in_call = |side: &Vec<PostfixOp>| matches!(side.last(), Some(PostfixOp::Call(_)));
    if !sides.iter().flatten().flatten().any(ends_in_call) {
        return None;
    }
    let code_of = |convention| FunctionCode { addresses: 0..0, convention };
    let mut program = CallProgram {
        functions: conventions(signature, &sides).into_iter().map(code_of).collect(),
        continuations: vec![Continuation { address: 0, slots: 0, before: Vec::new(), after: Vec::new() }],
        registers: 1,
        largest_frame: 1,
        ..CallProgram::default()
    };
    for (function, sides) in sides.iter().enumerate() {
        let compiler = MatchCompiler {
            program: &mut program,
            signature,
            heap,
            function,
            places: IndexSet::default(),
            registers: Vec::new(),
            labels: Vec::new(),
        };
        compiler.function(sides);
    }
    Some(program)
}

/// Turns every right side into postfix code. If one left side of a function is not plain, all the function's rules are left
/// to the cursor, since the machine could not tell which of them matches first.
fn right_sides(signature: &mut Signature, heap: &mut ValueHeap) -> RightSides {
    let mut sides = Vec::new();
    for function in 0..signature.function_count() {
        let rules = signature.function(function).1.rules.clone();
        if rules.iter().all(|rule| is_plain(rule)) {
            sides.push(rules.iter().map(|rule| PostfixBuilder::new(signature, heap).right_side(rule)).collect());
        } else {
            sides.push(vec![None; rules.len()]);
        }
    }
    sides
}

/// True if a left side is small enough, and tags and equality decide all that it asks.
fn is_plain(rule: &CompiledRule) -> bool {
    let is_plain = |test: &PatternTest| {
        !matches!(test, PatternTest::Never)
            && !matches!(test, PatternTest::Register { prefix, .. } if !prefix.is_empty())
    };
    rule.pattern.nodes.len() <= MOST_NODES && rule.pattern.nodes.iter().all(|node| is_plain(&node.test))
}

impl MatchCompiler<'_> {
    /// Emits the whole function, given the right side of each of its rules, and then replaces the labels by addresses.
    fn function(mut self, sides: &[Option<Vec<PostfixOp>>]) {
        let start = self.program.code.len();
        let arity = self.program.convention(self.function).arguments.len();
        self.places.extend((0..arity).map(ArgumentPlace::Argument));
        self.registers.extend(0..arity);
        self.program.registers = self.program.registers.max(arity);
        let no_match = self.label();
        if sides.iter().any(Option::is_some) {
            let rules = self.signature.function(self.function).1.rules.clone();
            let (tests, rules): (Vec<_>, Vec<_>) =
                rules.iter().zip(sides).map(|(rule, side)| self.rule(rule, side.as_deref())).unzip();
            self.rows(
                &Vec::from_iter(tests.into_iter().zip(&rules).map(|(tests, rule)| MatchRow { tests, rule })),
                no_match,
            );
        }
        self.bind(no_match);
        self.program.code.push(Instruction::Decline);
        for instruction in &mut self.program.code[start..] {
            if let Instruction::Switch { cases, .. } = instruction {
                for (_, target) in cases.iter_mut() {
                    *target = self.labels[*target as usize];
                }
            }
            if let Instruction::Switch { otherwise, .. } | Instruction::Equal { otherwise, .. } = instruction {
                *otherwise = self.labels[*otherwise as usize];
            }
        }
        self.program.functions[self.function].addresses = start..self.program.code.len();
    }

    /// Splits a rule into the tests of its tags, and what follows them. A wrapper that is not passed needs no test.
    fn rule<'s>(&mut self, rule: &CompiledRule, side: Option<&'s [PostfixOp]>) -> (Vec<(usize, Tag)>, RuleCode<'s>) {
        let pattern = &rule.pattern;
        let wrappers = &self.program.convention(self.function).arguments;
        let is_wrapper =
            |node: usize| pattern.nodes[node].parent == Some(0) && wrappers[pattern.nodes[node].place - 1].is_some();
        let mut tests = Vec::new();
        let mut places = vec![0; pattern.nodes.len()];
        let mut code = RuleCode { number: rule.number, variables: Vec::new(), equalities: Vec::new(), side };
        for (index, node) in pattern.nodes.iter().enumerate() {
            let Some(parent) = node.parent.filter(|_| !self.signature.is_head(pattern, index)) else { continue };
            let field = node.place - usize::from(self.signature.is_head(pattern, parent + 1));
            places[index] = match parent {
                0 => field,
                _ if is_wrapper(parent) => places[parent],
                _ => self.places.insert_full(ArgumentPlace::Field { list: places[parent], field }).0,
            };
            match node.test {
                PatternTest::Register { register, .. } if register == code.variables.len() => {
                    code.variables.push(places[index])
                }
                PatternTest::Register { register, .. } => {
                    code.equalities.push((code.variables[register], places[index]))
                }
                _ if is_wrapper(index) => {}
                _ => {
                    if let Some(tag) = self.signature.declare(pattern, index) {
                        tests.push((places[index], tag));
                    }
                }
            }
        }
        (tests, code)
    }

    fn label(&mut self) -> JumpLabel {
        self.labels.push(0);
        self.labels.len() as JumpLabel - 1
    }

    /// Makes a label stand for the address of the next instruction.
    fn bind(&mut self, label: JumpLabel) {
        self.labels[label as usize] = self.program.code.len() as Address;
    }

    /// Returns the register that holds a place, and emits the loads for that if need be. The lists around the place
    /// must have been tested.
    fn load(&mut self, place: usize) -> Register {
        if let Some(register) = self.registers.iter().position(|held| *held == place) {
            return register as Register;
        }
        let ArgumentPlace::Field { list, field } = self.places[place] else {
            unreachable!("the arguments are always held")
        };
        let list = self.load(list);
        let to = self.registers.len() as Register;
        self.program.code.push(Instruction::Load { to, list, field: field as u32 });
        self.registers.push(place);
        self.program.registers = self.program.registers.max(self.registers.len());
        to
    }

    /// Emits code that fires the first of the rows that matches, or else goes to `failure`.
    fn rows(&mut self, mut rows: &[MatchRow], failure: JumpLabel) {
        while let Some(first) = rows.first() {
            let place = first.tests.first().map(|(place, _)| *place);
            let is_tested = |row: &&MatchRow| row.tests.iter().any(|(tested, _)| Some(*tested) == place);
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

    /// Emits a switch on a place that all the rows test, and under each case the rows that ask for its tag.
    fn switch(&mut self, place: usize, rows: &[MatchRow], otherwise: JumpLabel) {
        let mut cases = IndexMap::<Tag, Vec<MatchRow>, FxBuildHasher>::default();
        for mut row in rows.iter().cloned() {
            let tested = row.tests.iter().position(|(tested, _)| *tested == place).unwrap_or_default();
            cases.entry(row.tests.remove(tested).1).or_default().push(row);
        }
        cases.sort_unstable_keys();
        let value = self.load(place);
        let labels = Vec::from_iter(cases.keys().map(|tag| (*tag, self.label())));
        self.program.code.push(Instruction::Switch { value, cases: labels.as_slice().into(), otherwise });
        for (rows, (_, label)) in cases.values().zip(labels) {
            let held = self.registers.len();
            self.bind(label);
            self.rows(rows, otherwise);
            self.registers.truncate(held);
        }
    }

    /// Emits a rule's comparisons, which go to `otherwise` if they fail, and then its step and its right side.
    fn fire(&mut self, rule: &RuleCode, otherwise: JumpLabel) {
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
                if let PostfixOp::Variable(variable) = *operation {
                    variables[variable] = self.load(rule.variables[variable]);
                }
            }
            let next_register = self.registers.len() as Register;
            let body =
                BodyCompiler { program: self.program, signature: self.signature, heap: self.heap, next_register };
            body.compile(self.function, side, variables);
        } else {
            self.program.code.push(Instruction::Decline);
        }
        self.registers.truncate(held);
    }
}
