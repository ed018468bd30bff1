//! Finds the part of a running evaluation that is best given to another thread.
//!
//! Each frame of the compiled calls stands for a list with a hole, in which the evaluation is going on. The items right
//! of the hole are its *siblings*. A sibling with a call in it is likely to be evaluated when the hole is finished, and
//! does not depend on it. In `(plus _ (fib (29)))` that is `(fib (29))`. The oldest frame mostly has the largest one.

use super::program::{BlockId, Configuration, ContinuationId, DemandId, Program, TOP_LEVEL, Task};
use super::rule_book::RuleBook;
use super::surroundings::{Overlay, Surroundings};
use super::symbolic::Symbolic;
use super::value::{FlagTest, Value, WordClass};

/// An item of a frame's list.
#[derive(Clone, Copy)]
pub struct Sibling {
    /// The index in the stack of the frame's top cell.
    pub top: usize,
    pub continuation: ContinuationId,
    /// The index of the item in the list, in which the hole counts as one item.
    pub index: usize,
}

/// How to start the evaluation of a sibling.
pub struct Start {
    pub block: BlockId,
    /// The arguments are values of the heap that the frame belongs to.
    pub arguments: Vec<Value>,
    /// The sibling is evaluated until it has one of these shapes.
    pub demand: DemandId,
}

/// True if a term names a function of its own. That leaves out mere arithmetic, whose operators are found by a prefix.
fn has_call(term: &Symbolic) -> bool {
    match term {
        Symbolic::Constant(word) => word.is_anchored() && word.class() != WordClass::OTHER,
        Symbolic::List(list) => !list.is_settled && list.extent.has_anchor && list.items.iter().any(has_call),
        Symbolic::Variable(_) | Symbolic::Closure(_) => false,
    }
}

/// Returns the rightmost sibling with a call in it that `is_free` accepts, in the oldest frame that has one. Also returns
/// how many frames there are. `continuation_at` gives the continuation of the frame whose top cell has a given index.
pub fn oldest_sibling(
    stack: &[Value],
    program: &Program,
    continuation_at: impl Fn(usize) -> ContinuationId,
    is_free: impl Fn(Sibling) -> bool,
) -> (Option<Sibling>, usize) {
    // Only the top cell of a frame tells its size, so the stack can be walked only downwards.
    let mut height = stack.len();
    let mut oldest = None;
    let mut frames = 0;
    while height > 1 {
        let top = height - 1;
        let continuation = continuation_at(top);
        let list = &program.continuations.get(continuation).form;
        height -= program.frame_size(continuation);
        frames += 1;
        let has_work = |item: &Symbolic| match item {
            Symbolic::Variable(slot) => FlagTest::PENDING.holds(stack[height + *slot as usize]),
            Symbolic::List(_) => has_call(item),
            _ => false,
        };
        let with_work = list.after.iter().enumerate().rev().filter(|(_, item)| has_work(item));
        let mut siblings =
            with_work.map(|(place, _)| Sibling { top, continuation, index: list.before.len() + 1 + place });
        oldest = siblings.find(|sibling| is_free(*sibling)).or(oldest);
    }
    (oldest, frames)
}

impl Sibling {
    /// Returns the start of the sibling's evaluation, with a demand that is likely to include the real one. The real
    /// demand depends on what the hole becomes, so it is checked when the evaluation comes to the sibling.
    pub fn start(self, stack: &[Value], program: &mut Program, book: &RuleBook) -> Start {
        let version = program.continuations.get(self.continuation);
        let list = &version.form;
        let slots = &stack[self.top - version.are_plain.len()..self.top];
        let word = |item: &Symbolic| match *item {
            Symbolic::Constant(value) => Some(value),
            Symbolic::Variable(slot) => Some(slots[slot as usize]),
            _ => None,
        };
        let words: Vec<_> = list.before.iter().map(word).chain([None]).chain(list.after.iter().map(word)).collect();
        let key = (list.demand != TOP_LEVEL).then(|| book.signature.list_key(words[0], words.len()));
        let anchors: Vec<_> =
            words.iter().map(|word| word.filter(|word| FlagTest::ANCHORED_WORD.holds(*word))).collect();
        let overlays =
            Surroundings { anchors: &anchors, key, demand: &program.shapes(list.demand) }.overlays(self.index, book);
        let awaited = overlays.iter().map(|Overlay { shapes, start }| shapes[self.index - start]);
        let awaited = awaited.filter(|shape| book.shapes.list_key(*shape).is_some());
        let outlines = awaited.map(|shape| book.shapes.facts(shape).outline).collect();

        let mut arguments = Vec::new();
        let mut are_plain = Vec::new();
        let item = list.after[self.index - list.before.len() - 1].renamed(&mut |slot| {
            arguments.push(slots[slot as usize]);
            are_plain.push(version.are_plain[slot as usize]);
            arguments.len() as u32 - 1
        });
        let demand = program.demand(outlines);
        let block =
            program.block(Configuration { items: [item].into(), task: Task::Evaluate(demand) }, are_plain.into());
        Start { block, arguments, demand }
    }
}
