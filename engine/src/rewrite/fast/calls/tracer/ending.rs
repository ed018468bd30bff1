//! Ends a traced path with a jump, by choosing the block and the frames that stand for the symbolic term.
//!
//! The choice is a trade. Whatever stays symbolic costs nothing at run time, but makes the next block a different one,
//! and a loop needs its blocks to come again. The rule is that what a rule has *bound* becomes a value, and what a right
//! side has *written* stays symbolic. Right sides are finite, so the blocks mostly are too. After the step
//! `` mul (s ?x) ?y  →  add ?y (mul ?x ?y) ``, the next block is for `(add v0 (mul v1 v2))` whatever was bound.
//!
//! The list that is being searched is made more general still, so that all the callers of a function share its code.
//! Each of its plain items becomes a value, except that a *wrapper* of one field, such as `(5)` or `(= x)`, is kept.

use super::facts::{Facts, Traced, View};
use crate::rewrite::fast::calls::program::{
    BlockId, Configuration, Continuation, DemandId, Register, Task, continuation_value,
};
use crate::rewrite::fast::calls::symbolic::{Extent, Symbolic, VariableId};
use crate::rewrite::fast::calls::value::FlagTest;

/// A term of more nodes than this, or with lists nested more deeply, is allocated and not kept symbolic.
const LARGEST_TERM: u32 = 1024;
const DEEPEST_TERM: u32 = 100;

/// True if a term of this extent must not grow further while it is symbolic.
pub fn is_too_large(extent: Extent) -> bool {
    extent.size > LARGEST_TERM || extent.depth > DEEPEST_TERM
}

/// A list that the path has entered and not left.
pub struct OpenList {
    pub before: Vec<Symbolic>,
    pub after: Vec<Symbolic>,
    /// The demand on the list.
    pub demand: DemandId,
}

/// Gathers the values that a block or a frame is given, while the symbolic term for it is made.
pub struct Generalizer<'f, 'a> {
    facts: &'f mut Facts<'a>,
    registers: Vec<Register>,
    are_plain: Vec<bool>,
    /// Each variable of the tracer that has been passed, with the variable that stands for it in the new term.
    passed: Vec<(VariableId, Symbolic)>,
}

/// The items for a new block, and the arguments to jump to it with.
pub struct Generalized {
    items: Box<[Symbolic]>,
    are_plain: Box<[bool]>,
    pub arguments: Box<[Register]>,
}

impl Generalized {
    /// Returns the block that carries out `task` on these items.
    pub fn block(&self, task: Task, facts: &mut Facts) -> BlockId {
        facts.recorder.program.block(Configuration { items: self.items.clone(), task }, self.are_plain.clone())
    }
}

impl<'f, 'a> Generalizer<'f, 'a> {
    pub fn new(facts: &'f mut Facts<'a>) -> Self {
        Self { facts, registers: Vec::new(), are_plain: Vec::new(), passed: Vec::new() }
    }

    /// Returns the cells of the frame for an open list.
    pub fn frame(mut self, list: &OpenList) -> Traced<Vec<Register>> {
        let items = || list.before.iter().chain(&list.after);
        let is_large = is_too_large(Extent::of_list(items().map(|item| self.facts.extent(item))));
        let kept = items().map(|item| if is_large { self.pass(item) } else { self.keep(item) });
        let mut before = kept.collect::<Traced<Vec<_>>>()?;
        let after = before.split_off(list.before.len());
        let continuation = Continuation { before: before.into(), after: after.into(), demand: list.demand };
        let id = self.facts.recorder.program.continuation(continuation, self.are_plain.into());
        self.registers.push(self.facts.constant(continuation_value(id).0));
        Ok(self.registers)
    }

    /// Generalizes the items that fill the innermost hole. The wrappers among the items of a list are kept only if the
    /// list `is_searched` further, and is not being returned.
    pub fn focus(mut self, focus: &[Symbolic], is_searched: bool) -> Traced<Generalized> {
        let mut items = Vec::new();
        for item in focus {
            let is_value = matches!(self.facts.resolve(item), Symbolic::Variable(_));
            let widest = self.facts.book.widest_sequence;
            items.push(match self.facts.view(item) {
                View::List(list) if focus.len() == 1 && !is_value && list.items.len() <= widest => {
                    let is_large = is_too_large(list.extent);
                    let mut inner = Vec::new();
                    for (index, item) in list.items.iter().enumerate() {
                        inner.push(match self.head(item).filter(|_| index == 0) {
                            Some(head) => head,
                            None if is_large => self.pass(item)?,
                            None => self.item_of_focus(item, is_searched)?,
                        });
                    }
                    Symbolic::list(inner, list.is_settled || self.facts.is_plain(item))
                }
                _ if is_too_large(self.facts.extent(item)) => self.pass(item)?,
                _ => self.item_of_focus(item, false)?,
            });
        }
        Ok(Generalized { items: items.into(), are_plain: self.are_plain.into(), arguments: self.registers.into() })
    }

    /// Returns the word that the first item of a list is known to be, if it can be a head.
    fn head(&self, first: &Symbolic) -> Option<Symbolic> {
        let word = self.facts.resolve(first);
        matches!(word, Symbolic::Constant(word) if FlagTest::HEAD_WORD.holds(*word)).then(|| word.clone())
    }

    fn item_of_focus(&mut self, item: &Symbolic, keeps_wrapper: bool) -> Traced<Symbolic> {
        if self.facts.extent(item).has_anchor {
            return self.keep(item);
        }
        let is_written = !matches!(item, Symbolic::Variable(_));
        if keeps_wrapper
            && is_written
            && let View::List(list) = self.facts.view(item)
        {
            let is_settled = list.is_settled || self.facts.is_plain(item);
            match &list.items[..] {
                [only] => return Ok(Symbolic::list(vec![self.pass(only)?], is_settled)),
                [first, field] if let Some(head) = self.head(first) => {
                    return Ok(Symbolic::list(vec![head, self.pass(field)?], is_settled));
                }
                _ => {}
            }
        }
        self.pass(item)
    }

    /// Keeps a term symbolic, but for its variables.
    fn keep(&mut self, term: &Symbolic) -> Traced<Symbolic> {
        self.facts.work += 2;
        match term {
            Symbolic::Constant(_) => Ok(term.clone()),
            Symbolic::List(list) => {
                let items = list.items.iter().map(|item| self.keep(item)).collect::<Traced<_>>()?;
                Ok(Symbolic::list(items, list.is_settled || self.facts.is_plain(term)))
            }
            Symbolic::Closure(closure) => {
                Ok(Symbolic::closure(closure.items.iter().map(|item| self.keep(item)).collect::<Traced<_>>()?))
            }
            // A closure cannot become a value.
            Symbolic::Variable(_) if self.facts.extent(term).has_closure => {
                self.keep(&self.facts.resolve(term).clone())
            }
            Symbolic::Variable(variable) => match self.passed.iter().find(|(passed, _)| passed == variable) {
                Some((_, renamed)) => Ok(renamed.clone()),
                None => {
                    let renamed = self.pass(term)?;
                    self.passed.push((*variable, renamed.clone()));
                    Ok(renamed)
                }
            },
        }
    }

    /// Passes a term as a value, and returns the variable that stands for it.
    fn pass(&mut self, term: &Symbolic) -> Traced<Symbolic> {
        let (register, is_plain) = self.facts.materialize(term)?;
        self.registers.push(register);
        self.are_plain.push(is_plain);
        Ok(Symbolic::Variable(self.registers.len() as VariableId - 1))
    }
}
