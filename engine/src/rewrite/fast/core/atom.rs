//! The words and lambdas that do not fit in an item, the fast engine's 64-bit handle for a term.
//!
//! An item holds an integer of 32 bits directly. Every other word, and every lambda, is an [`Atom`] in a table of the
//! heap, and the item holds its index. An atom is parsed for arithmetic once, when it is made, so that plans and
//! machine code need not look at its text.

use std::sync::Arc;

use crate::rewrite::alu::{self, Operator};
use crate::rewrite::fast::rules::Closure;
use crate::store::{Term, View};

/// A word or lambda of the shared store, with what arithmetic needs to know about it.
#[derive(Clone)]
pub struct Atom {
    /// The word or lambda. For a closure, this is the lambda as its rule has it, without the captured values.
    pub term: Term,
    /// The code and the captured values, if the atom is a lambda that was written as a closure.
    pub closure: Option<Arc<Closure>>,
    /// The word's value as an operand. It is None for a lambda, and for a number that may not fit 64 bits.
    pub operand: Option<i64>,
    /// False for a word that is no number, and so counts as the operand 0.
    pub is_number: bool,
    /// The index in [`Operator::ALL`] of the word's last character, or `u32::MAX` if that is no operator.
    pub operator: u32,
    /// How many bytes come before that operator. A register with a prefix of this length binds just the operator.
    pub before_operator: u32,
}

impl Atom {
    pub fn new(term: Term) -> Self {
        let mut operand = None;
        let mut operator = u32::MAX;
        let mut before_operator = 0;
        match term.view() {
            View::Integer(value) => operand = Some(value),
            View::Symbol(text) => {
                operand = alu::small_operand(text);
                let last = text.len().saturating_sub(1);
                if let Some(named) = Operator::named(&text.as_bytes()[last..])
                    && let Ok(before) = u32::try_from(last)
                {
                    operator = named as u32;
                    before_operator = before;
                }
            }
            _ => {}
        }
        let is_number = operand != Some(0) || alu::number(&term).is_some();
        Self { term, closure: None, operand, is_number, operator, before_operator }
    }

    /// Estimates how many bytes the atom keeps alive.
    pub fn bytes(&self) -> u64 {
        size_of::<Self>() as u64 + self.closure.as_ref().map_or(self.term.own_bytes(), |_| size_of::<Closure>() as u64)
    }
}
