//! This module sets up the crate `caternary` as a peer with which burlap's Caternary can be compared. It is used only
//! by `tests/caternary.rs` and `benches/caternary.rs`.
//!
//! The crate supplies the parser and the stack combinators, but leaves the type of values and the arithmetic to its
//! user. This module defines both as burlap's specification does, and prints tokens as burlap does.

use caternary::{EvalError, Evaluator, Quotable, Token};

/// A value is one item on the stack of the crate's evaluator.
#[derive(Clone, PartialEq)]
pub enum Value {
    Integer(i64),
    Boolean(bool),
    Word(String),
    Quotation(Vec<Token>),
    Sequence(Vec<Value>),
}

impl From<Token> for Value {
    fn from(token: Token) -> Self {
        match token {
            Token::Bracket(tokens) => Self::Quotation(tokens),
            Token::Word(word) => {
                word.parse().map(Self::Integer).or(word.parse().map(Self::Boolean)).unwrap_or(Self::Word(word))
            }
        }
    }
}

impl Quotable for Value {
    fn as_quotation(&self) -> Option<&[Token]> {
        if let Self::Quotation(tokens) = self { Some(tokens) } else { None }
    }

    fn to_tokens(&self) -> Vec<Token> {
        vec![match self {
            Self::Integer(number) => Token::Word(number.to_string()),
            Self::Boolean(truth) => Token::Word(truth.to_string()),
            Self::Word(word) => Token::Word(word.clone()),
            Self::Quotation(tokens) => Token::Bracket(tokens.clone()),
            Self::Sequence(values) => Token::Bracket(tokens(values)),
        }]
    }

    fn is_truthy(&self) -> bool {
        !matches!(self, Self::Integer(0) | Self::Boolean(false))
    }

    fn as_sequence(&self) -> Option<Vec<Self>> {
        match self {
            Self::Sequence(values) => Some(values.clone()),
            Self::Quotation(tokens) => Some(tokens.iter().cloned().map(Self::from).collect()),
            _ => None,
        }
    }

    fn from_sequence(elements: Vec<Self>) -> Self {
        Self::Sequence(elements)
    }
}

/// Turns a stack or a sequence back into tokens, which [`text`] can print.
pub fn tokens(values: &[Value]) -> Vec<Token> {
    values.iter().flat_map(Value::to_tokens).collect()
}

/// Prints `tokens` on one line, as burlap prints a result.
pub fn text(tokens: &[Token]) -> String {
    let one = |token: &Token| match token {
        Token::Word(word) => word.replace('\n', "\\n"),
        Token::Bracket(inner) => format!("[{}]", text(inner)),
    };
    tokens.iter().map(one).collect::<Vec<_>>().join(" ")
}

/// Replaces the top two values of `stack` by the result of `action`, which gets the lower value first. The operator
/// fails if a value is missing, or if `action` returns `None`.
fn binary(stack: &mut Vec<Value>, action: impl Fn(Value, Value) -> Option<Value>) -> Result<(), EvalError> {
    let result = stack.pop().zip(stack.pop()).and_then(|(right, left)| action(left, right));
    result.map(|result| stack.push(result)).ok_or_else(|| EvalError::new("operator"))
}

/// Applies `action` to the top two values, which must be integers. If `is_test` is true, the result becomes a Boolean.
/// Otherwise the result must fit in 64 bits, or the operator fails.
fn numeric(stack: &mut Vec<Value>, action: fn(i128, i128) -> Option<i128>, is_test: bool) -> Result<(), EvalError> {
    binary(stack, |left, right| {
        let (Value::Integer(left), Value::Integer(right)) = (left, right) else { return None };
        let result = action(left.into(), right.into())?;
        if is_test { Some(Value::Boolean(result != 0)) } else { result.try_into().ok().map(Value::Integer) }
    })
}

/// Returns the crate's evaluator, with its built-in operators and with burlap's arithmetic and comparisons.
pub fn evaluator() -> Evaluator<Value> {
    let mut evaluator = Evaluator::new();
    caternary::register_all_builtins(&mut evaluator);
    evaluator.define("ADD", |stack, _| numeric(stack, i128::checked_add, false));
    evaluator.define("SUB", |stack, _| numeric(stack, i128::checked_sub, false));
    evaluator.define("MUL", |stack, _| numeric(stack, i128::checked_mul, false));
    evaluator.define("DIV", |stack, _| numeric(stack, i128::checked_div, false));
    evaluator.define("MOD", |stack, _| numeric(stack, i128::checked_rem, false));
    evaluator.define("LT", |stack, _| numeric(stack, |left, right| Some((left < right).into()), true));
    evaluator.define("GT", |stack, _| numeric(stack, |left, right| Some((left > right).into()), true));
    evaluator.define("EVEN", |stack, _| {
        stack.push(Value::Integer(2));
        numeric(stack, |left, right| Some((left % right == 0).into()), true)
    });
    evaluator.define("EQ", |stack, _| {
        binary(stack, |left, right| Some(Value::Boolean(left.to_tokens() == right.to_tokens())))
    });
    evaluator
}
