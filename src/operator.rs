//! Lets a user of the library write new operators for the stack language Caternary.
//!
//! An operator is a closure given to `Options::operator`, which has an example. It takes [`Value`]s from a [`Stack`]
//! and puts others back. A *quotation* is a piece of code in brackets, such as `[1 ADD]`, that is held as a value.

use std::fmt;
use std::marker::PhantomData;

use burlap_engine::stack::combinator::{OperatorStack, value};
use burlap_engine::store::Term;

/// A value on Caternary's stack: an integer, a boolean, a word, a quotation or a sequence. It displays as it would in
/// the result of a run. The lifetime keeps a value from leaving the run that it belongs to.
#[derive(Clone)]
pub struct Value<'run>(Term, PhantomData<fn(&'run ()) -> &'run ()>);

impl Value<'_> {
    fn new(term: Term) -> Self {
        Self(term, PhantomData)
    }

    /// The value as an integer, or `None` if it is not one.
    pub fn integer(&self) -> Option<i64> {
        value::integer(&self.0)
    }

    /// Whether the value counts as true. Every value does but `0` and `false`.
    pub fn is_true(&self) -> bool {
        value::is_true(&self.0)
    }

    /// The text of the value, or `None` if it is a quotation or a sequence.
    pub fn word(&self) -> Option<String> {
        self.0.word().map(String::from)
    }

    /// The elements of a sequence, or the tokens of a quotation taken as values. Returns `None` for any other value.
    pub fn elements(&self) -> Option<Vec<Self>> {
        Some(value::elements(&self.0)?.iter().map(|element| Self::new(value::of_token(element))).collect())
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&value::text(std::slice::from_ref(&self.0), burlap_frontends::run::CUT_RESULT_BYTES))
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Caternary's stack, as [an operator of your own](crate::Options::operator) sees it. If the operator fails, nothing
/// that it did takes effect.
pub struct Stack<'run> {
    lent: OperatorStack<'run>,
}

impl<'run> Stack<'run> {
    /// Runs an operator on a copy of the engine's view of the stack, and writes the copy back only if the operator
    /// succeeds.
    pub(crate) fn lend(
        lent: &mut OperatorStack<'run>,
        action: impl FnOnce(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut stack = Self { lent: OperatorStack { pushed: Vec::new(), runs: Vec::new(), ..*lent } };
        action(&mut stack)?;
        *lent = stack.lent;
        Ok(())
    }

    /// Takes the top value.
    ///
    /// # Errors
    /// If the stack is empty.
    pub fn pop(&mut self) -> Result<Value<'run>, String> {
        let top = self.lent.pushed.pop().or_else(|| self.lent.kept.split_off_last().cloned());
        top.map(Value::new).ok_or_else(|| "stack underflow".to_owned())
    }

    /// Puts a value on top.
    pub fn push(&mut self, value: Value<'run>) {
        self.lent.pushed.push(value.0);
    }

    /// Makes the value that a word stands for: `7` is an integer, and `true` a boolean.
    pub fn word(&self, text: impl fmt::Display) -> Value<'run> {
        Value::new(value::of_token(&self.lent.store.word(&text.to_string())))
    }

    /// Makes a quotation whose tokens are these values.
    pub fn quotation(&self, values: impl IntoIterator<Item = Value<'run>>) -> Value<'run> {
        Value::new(self.lent.store.list(values.into_iter().map(|element| value::token(&element.0).clone())))
    }

    /// Has a quotation run once the operator has returned. Several run in the order of the calls.
    pub fn call(&mut self, quotation: Value<'run>) {
        self.lent.runs.push(quotation.0);
    }
}
