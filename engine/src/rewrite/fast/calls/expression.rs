//! Terms with calls in them, as postfix code: a right side, or a term that the cursor hands over.
//!
//! Modal takes the outermost step first, and postfix code takes the innermost. The two agree as long as no call can
//! match before its arguments are finished, and that is what the [`Builder`] checks.

use super::heap::ValueHeap;
use super::signature::{FunctionId, Signature};
use super::value::{Tag, Value};
use crate::rewrite::fast::rules::{CompiledRule, TemplatePart};
use crate::store::{Term, Visit, Walk, text_length};

/// A right side with more text than this, or more operations, is left to the cursor.
const LONGEST_TEXT: u64 = 1 << 20;
const MOST_OPERATIONS: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Constant(Value),
    /// In a right side it indexes the registers of the pattern; in what is left of one, the slots of a frame.
    Variable(usize),
    Build(Tag),
    Call(FunctionId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Operand {
    Constant,
    Data,
    Call,
    /// Data with a call inside.
    Unfinished,
}

pub struct Builder<'a> {
    pub signature: &'a mut Signature,
    heap: &'a mut ValueHeap,
    operations: Vec<Operation>,
    operands: Vec<Operand>,
}

impl<'a> Builder<'a> {
    pub fn new(signature: &'a mut Signature, heap: &'a mut ValueHeap) -> Self {
        Self { signature, heap, operations: Vec::new(), operands: Vec::new() }
    }

    pub fn constant(&mut self, value: Value) {
        self.operations.push(Operation::Constant(value));
        self.operands.push(Operand::Constant);
    }

    /// None for a word or lambda that must be left to the cursor.
    pub fn word(&mut self, leaf: &Term) -> Option<()> {
        let value = self.signature.word(leaf)?;
        match self.signature.function_of(value.tag()) {
            Some(_) => self.list(value.tag(), false)?,
            None => self.constant(value),
        }
        Some(())
    }

    /// The operand that was made last, if it is a constant.
    pub fn last_constant(&self) -> Option<Value> {
        if let Some(&Operation::Constant(value)) = self.operations.last() { Some(value) } else { None }
    }

    /// Makes a list of the last operands. If it `is_stuck`, a function's list is data. None if it is a call that could
    /// match before its arguments are finished.
    pub fn list(&mut self, tag: Tag, is_stuck: bool) -> Option<()> {
        let arity = self.signature.arity(tag);
        let fields = &self.operands[self.operands.len() - arity..];
        if fields.first() == Some(&Operand::Call) && self.signature.may_get_head(tag) {
            return None;
        }
        let (operation, operand) = match (self.signature.function_of(tag).filter(|_| !is_stuck), fields.iter().max()) {
            (Some(function), _) => {
                // The cursor goes from left to right, so it is enough that the last one holds the call back.
                let last = fields.iter().rposition(|field| *field >= Operand::Call);
                let is_strict = &self.signature.function(function).1.is_strict;
                let waits = last.is_none_or(|last| fields[last] == Operand::Call && is_strict[last]);
                waits.then_some((Operation::Call(function), Operand::Call))?
            }
            (None, Some(Operand::Call | Operand::Unfinished)) => (Operation::Build(tag), Operand::Unfinished),
            (None, Some(Operand::Data)) => (Operation::Build(tag), Operand::Data),
            (None, Some(Operand::Constant) | None) => {
                let fields = self.operations.drain(self.operations.len() - arity..).map(|operation| match operation {
                    Operation::Constant(value) => value,
                    _ => unreachable!("a constant operand is one operation"),
                });
                (Operation::Constant(self.heap.list(tag, fields)), Operand::Constant)
            }
        };
        self.operands.truncate(self.operands.len() - arity);
        self.operations.push(operation);
        self.operands.push(operand);
        Some(())
    }

    /// None unless it is one call or one finished term: the surroundings could see data before the calls in it are made.
    pub fn finish(self) -> Option<Vec<Operation>> {
        matches!(self.operands[..], [Operand::Constant | Operand::Data | Operand::Call]).then_some(self.operations)
    }

    /// None if the rule's steps must be left to the cursor.
    pub fn right_side(mut self, rule: &CompiledRule) -> Option<Vec<Operation>> {
        let is_plain = |part: &TemplatePart| {
            matches!(
                part,
                TemplatePart::Open | TemplatePart::Close | TemplatePart::Constant(_) | TemplatePart::Register(_)
            )
        };
        (rule.template.iter().all(is_plain) && text_length(&rule.rule.right) <= LONGEST_TEXT).then_some(())?;
        let register = |word: &Term| rule.pattern.registers.get_index_of(word.symbol()?.strip_prefix('?')?);
        let (mut walk, mut open) = (Walk::new(&rule.rule.right), Vec::new());
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) if let Some(register) = register(word) => {
                    self.operations.push(Operation::Variable(register));
                    self.operands.push(Operand::Data);
                }
                Visit::Word(word) => self.word(word)?,
                Visit::Open(list) => {
                    let items = list.list()?;
                    let first = items.first().filter(|first| first.list().is_none());
                    let tag = self.signature.list(first.filter(|first| register(first).is_none()), items.len())?;
                    // What a register in the first place holds could decide the tag.
                    if first.is_some_and(|first| register(first).is_some()) && self.signature.may_get_head(tag) {
                        return None;
                    }
                    self.signature.head(tag).map(|_| walk.next());
                    open.push(tag);
                }
                Visit::Close(_) => self.list(open.pop()?, false)?,
            }
        }
        self.finish().filter(|operations| operations.len() <= MOST_OPERATIONS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use crate::rewrite::fast::rules::RuleIndex;

    #[test]
    fn a_right_side_is_taken_only_if_its_calls_wait_for_their_arguments() {
        let is_taken = |right: &str| {
            let rule = format!("((test ?x)) ({right})");
            let index =
                RuleIndex::of(&[&rule, "((second ?x (s ?y))) ?y", "((first (s ?x) ?y)) ?x"], &Context::default());
            let mut signature = Signature::of(&index).unwrap();
            let rule = signature.function(0).1.rules[0].clone();
            Builder::new(&mut signature, &mut ValueHeap::new(100)).right_side(&rule).is_some()
        };
        for right in ["(s ?x)", "(second (s (test ?x)) (test z))", "(first (test ?x) z)"] {
            assert!(is_taken(right), "{right}");
        }
        for right in [
            "(s (test ?x))",
            "(first ?x (test ?x))",
            "(second z (s (test ?x)))",
            "(?x z)",
            "(second ((test z) z) (test z))",
            "a b",
            "?x?x",
            "<>",
        ] {
            assert!(!is_taken(right), "{right}");
        }
    }
}
