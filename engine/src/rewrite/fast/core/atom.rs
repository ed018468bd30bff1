//! The words and lambdas that do not fit in an item.

use std::sync::Arc;

use crate::rewrite::alu::{self, Operator};
use crate::rewrite::fast::rules::Closure;
use crate::store::{Term, View};

/// A word or lambda of the shared store, with what the ALU needs to know about it.
#[derive(Clone)]
pub struct Atom {
    /// For a closure, this is the lambda as its rule has it.
    pub term: Term,
    pub closure: Option<Arc<Closure>>,
    /// Its value as an operand, if that fits a machine word.
    pub operand: Option<i64>,
    /// Otherwise it counts as 0.
    pub is_number: bool,
    /// Where the operator that ends it is in [`Operator::ALL`]; past the end if there is none.
    pub operator: u32,
    /// How many bytes come before that operator.
    pub before_operator: u32,
}

impl Atom {
    pub fn new(term: Term) -> Self {
        let (operand, operator) = match term.view() {
            View::Integer(value) => (Some(value), None),
            View::Symbol(text) => {
                let last = text.len().saturating_sub(1);
                (alu::small_operand(text), Operator::named(&text.as_bytes()[last..]).zip(last.try_into().ok()))
            }
            _ => (None, None),
        };
        let (operator, before_operator) =
            operator.map_or((u32::MAX, 0), |(operator, before)| (operator as u32, before));
        let is_number = operand != Some(0) || alu::number(&term).is_some();
        Self { term, closure: None, operand, is_number, operator, before_operator }
    }

    /// About how many bytes it keeps alive.
    pub fn bytes(&self) -> u64 {
        size_of::<Self>() as u64 + self.closure.as_ref().map_or(self.term.own_bytes(), |_| size_of::<Closure>() as u64)
    }
}
