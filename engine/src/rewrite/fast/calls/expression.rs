//! Turning terms with calls in them into postfix code, for the machine that runs Modal rules as functions. Such a term
//! is a right side, or a term that the ordinary interpreter hands over from its *cursor*.
//!
//! Modal takes the outermost step first, and postfix code takes the innermost. The two agree as long as no call can
//! match before its arguments are finished, and that is what the [`PostfixBuilder`] checks. A term that fails the check is
//! left to the cursor.
//!
//! For example, `(succ (add ?x z))` becomes `Variable(0)`, `Constant(z)`, `Call(add)`, `Call(succ)`, provided that
//! every rule of `succ` looks at its argument. If `succ` had the left side `(succ ?n)`, Modal would fire that rule
//! before `add`, so the term is refused.

use super::heap::ValueHeap;
use super::signature::{FunctionId, Signature};
use super::value::{Tag, Value};
use crate::rewrite::fast::rules::{CompiledRule, TemplatePart};
use crate::store::{Term, Visit, Walk, text_length};

/// A right side with more text than this, or more operations, is left to the cursor.
const LONGEST_TEXT: u64 = 1 << 20;
const MOST_OPERATIONS: usize = 2048;

/// One operation of postfix code. Each takes its operands off a stack, and pushes one result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PostfixOp {
    Constant(Value),
    /// In a right side, the number indexes the variables of the left side. In a continuation, it indexes the slots of
    /// the frame.
    Variable(usize),
    /// Makes a list with this tag from as many operands as the tag has fields.
    Build(Tag),
    Call(FunctionId),
}

/// What is known of an operand before the code runs. The order matters: the greatest of a list's fields decides what
/// the list is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum OperandKind {
    Constant,
    /// A finished term that depends on a variable.
    Data,
    Call,
    /// Data with a call inside.
    Unfinished,
}

/// Collects postfix code, and folds the lists of constants into constants in the heap.
pub struct PostfixBuilder<'a> {
    pub signature: &'a mut Signature,
    heap: &'a mut ValueHeap,
    operations: Vec<PostfixOp>,
    /// The stack that the operations so far leave behind.
    operands: Vec<OperandKind>,
}

impl<'a> PostfixBuilder<'a> {
    pub fn new(signature: &'a mut Signature, heap: &'a mut ValueHeap) -> Self {
        Self { signature, heap, operations: Vec::new(), operands: Vec::new() }
    }

    pub fn constant(&mut self, value: Value) {
        self.operations.push(PostfixOp::Constant(value));
        self.operands.push(OperandKind::Constant);
    }

    /// Adds a word, as a call if the word is a function and as a constant otherwise. None for a word or lambda that
    /// must be left to the cursor.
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
        if let Some(&PostfixOp::Constant(value)) = self.operations.last() { Some(value) } else { None }
    }

    /// Makes a list of the last operands. A list with a function's tag is a call, unless it `is_stuck`, which means
    /// that no rule matches it. None if the list must be left to the cursor: it is a call that could match before its
    /// arguments are finished, or a call in its first place could change its tag.
    pub fn list(&mut self, tag: Tag, is_stuck: bool) -> Option<()> {
        let arity = self.signature.arity(tag);
        let fields = &self.operands[self.operands.len() - arity..];
        if fields.first() == Some(&OperandKind::Call) && self.signature.may_get_head(tag) {
            return None;
        }
        let (operation, operand) = match (self.signature.function_of(tag).filter(|_| !is_stuck), fields.iter().max()) {
            (Some(function), _) => {
                // The cursor goes from left to right, so it is enough that the last unfinished argument holds the call back.
                let last = fields.iter().rposition(|field| *field >= OperandKind::Call);
                let is_strict = &self.signature.function(function).1.is_strict;
                let waits = last.is_none_or(|last| fields[last] == OperandKind::Call && is_strict[last]);
                if !waits {
                    return None;
                }
                (PostfixOp::Call(function), OperandKind::Call)
            }
            (None, Some(OperandKind::Call | OperandKind::Unfinished)) => {
                (PostfixOp::Build(tag), OperandKind::Unfinished)
            }
            (None, Some(OperandKind::Data)) => (PostfixOp::Build(tag), OperandKind::Data),
            (None, Some(OperandKind::Constant) | None) => {
                let fields = self.operations.drain(self.operations.len() - arity..).map(|operation| match operation {
                    PostfixOp::Constant(value) => value,
                    _ => unreachable!("a constant operand is one operation"),
                });
                (PostfixOp::Constant(self.heap.list(tag, fields)), OperandKind::Constant)
            }
        };
        self.operands.truncate(self.operands.len() - arity);
        self.operations.push(operation);
        self.operands.push(operand);
        Some(())
    }

    /// Returns the code. None unless it makes one call or one finished term, because the surroundings could match on
    /// data before the calls inside that data are made.
    pub fn finish(self) -> Option<Vec<PostfixOp>> {
        matches!(self.operands[..], [OperandKind::Constant | OperandKind::Data | OperandKind::Call])
            .then_some(self.operations)
    }

    /// The code of a rule's right side. None if the rule's steps must be left to the cursor.
    pub fn right_side(mut self, rule: &CompiledRule) -> Option<Vec<PostfixOp>> {
        let is_plain = |part: &TemplatePart| {
            matches!(
                part,
                TemplatePart::Open | TemplatePart::Close | TemplatePart::Constant(_) | TemplatePart::Register(_)
            )
        };
        if !rule.template.iter().all(is_plain) || text_length(&rule.rule.right) > LONGEST_TEXT {
            return None;
        }
        let register = |word: &Term| rule.pattern.registers.get_index_of(word.symbol()?.strip_prefix('?')?);
        let mut walk = Walk::new(&rule.rule.right);
        let mut open = Vec::new();
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) if let Some(register) = register(word) => {
                    self.operations.push(PostfixOp::Variable(register));
                    self.operands.push(OperandKind::Data);
                }
                Visit::Word(word) => self.word(word)?,
                Visit::Open(list) => {
                    let items = list.list()?;
                    let first = items.first().filter(|first| first.list().is_none());
                    let tag = self.signature.list(first.filter(|first| register(first).is_none()), items.len())?;
                    // The value of a variable in the first place could be a head, and so decide the tag.
                    if first.is_some_and(|first| register(first).is_some()) && self.signature.may_get_head(tag) {
                        return None;
                    }
                    // The head is part of the tag, so it is no operand.
                    if self.signature.head(tag).is_some() {
                        walk.next();
                    }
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
            PostfixBuilder::new(&mut signature, &mut ValueHeap::new(100)).right_side(&rule).is_some()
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
