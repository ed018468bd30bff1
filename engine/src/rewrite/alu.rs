//! Modal's arithmetic, the ALU, on exact integers of any size. Both engines use it.
//!
//! A rule computes by binding the register `?:` to an operator and `?0`, `?1` and so on to the operands, and then
//! writing `?:`. That register also prints and draws, but arithmetic is pure, so it runs on the engine's own thread and
//! not on the one that owns the devices.

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::base::{Guard, Stop};
use crate::store::{Term, View};

/// A binary operation. Division truncates toward zero, the bitwise ones use two's complement, and comparisons give 1 or
/// 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    Equal,
    Differs,
    Greater,
    Less,
}

impl Operator {
    /// Every operator, in the order of the enum, so that `operator as usize` indexes this array.
    pub const ALL: [Self; 12] = {
        use Operator::*;
        [Add, Subtract, Multiply, Divide, Remainder, And, Or, Xor, Equal, Differs, Greater, Less]
    };
    /// The character that names each operator of [`Self::ALL`].
    const SIGNS: &[u8; 12] = b"+-*/%&|^=!><";

    /// Returns the operator whose sign is the whole of `name`.
    pub fn named(name: &[u8]) -> Option<Self> {
        Self::SIGNS.iter().position(|sign| name == [*sign]).map(|index| Self::ALL[index])
    }

    /// Computes the exact result. It fails on a zero divisor, and at the run's limits on memory and digits.
    pub fn apply(self, first: IBig, second: IBig, guard: &Guard) -> Result<IBig, Stop> {
        if self == Self::Multiply {
            // Four times the product's bytes leave room for it, its scratch space and its copy in the store.
            guard.room_for((first.bit_len() + second.bit_len()) as u64 / 2)?;
        }
        let result = match self {
            Self::Divide | Self::Remainder if second.is_zero() => return Err(Stop::fault("division by zero")),
            Self::Add => first + second,
            Self::Subtract => first - second,
            Self::Multiply => first * second,
            Self::Divide => first / second,
            Self::Remainder => first % second,
            Self::And => first & second,
            Self::Or => first | second,
            Self::Xor => first ^ second,
            Self::Equal => (first == second).into(),
            Self::Differs => (first != second).into(),
            Self::Greater => (first > second).into(),
            Self::Less => (first < second).into(),
        };
        guard.check_digits(&(&result).unsigned_abs())?;
        Ok(result)
    }

    /// Computes the result in 64 bits. Returns None on overflow and on a zero divisor, which are left to
    /// [`Self::apply`].
    #[inline]
    pub fn apply_small(self, first: i64, second: i64) -> Option<i64> {
        match self {
            Self::Add => first.checked_add(second),
            Self::Subtract => first.checked_sub(second),
            Self::Multiply => first.checked_mul(second),
            Self::Divide => first.checked_div(second),
            Self::Remainder => first.checked_rem(second),
            Self::And => Some(first & second),
            Self::Or => Some(first | second),
            Self::Xor => Some(first ^ second),
            Self::Equal => Some((first == second).into()),
            Self::Differs => Some((first != second).into()),
            Self::Greater => Some((first > second).into()),
            Self::Less => Some((first < second).into()),
        }
    }
}

/// True for a word such as `<=` or `**`, which is made of the ALU's signs but names no operator.
pub fn is_misspelled_operator(word: &str) -> bool {
    (2..=3).contains(&word.len()) && word.bytes().all(|sign| Operator::SIGNS.contains(&sign))
}

/// Returns what [`operand`] gives for the word with this text, or None if that may not fit 64 bits.
pub fn small_operand(text: &str) -> Option<i64> {
    let (digits, radix, sign) = match text.as_bytes() {
        [b'#', ..] => (&text[1..], 16, 1),
        [b'-', ..] => (&text[1..], 10, -1),
        _ => (text, 10, 1),
    };
    let is_number = !digits.is_empty() && digits.chars().take(32).all(|digit| digit.is_digit(radix));
    if is_number { i64::from_str_radix(digits, radix).ok().map(|value| sign * value) } else { Some(0) }
}

/// Reads a word as a number: a decimal integer with an optional `-`, or `#` and hexadecimal digits. Returns None for
/// any other term.
pub fn number(value: &Term) -> Option<IBig> {
    let natural = |digits: &str, radix| {
        let is_plain = digits.chars().all(|digit| digit.is_digit(radix));
        if is_plain { UBig::from_str_radix(digits, radix).ok().map(IBig::from) } else { None }
    };
    match value.view() {
        View::Integer(value) => Some(value.into()),
        View::Big(numeral) => Some(numeral.value().clone()),
        View::Symbol(text) => match text.as_bytes() {
            [b'#', ..] => natural(&text[1..], 16),
            [b'-', ..] => natural(&text[1..], 10).map(|value| -value),
            _ => natural(text, 10),
        },
        _ => None,
    }
}

/// Returns the value of an operand. A term that is no number counts as 0, and so does a register that bound nothing.
pub fn operand(value: Option<&Term>) -> IBig {
    value.and_then(number).unwrap_or_default()
}
