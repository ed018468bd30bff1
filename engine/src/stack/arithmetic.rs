//! The arithmetic that Caternary and Mogun share. Numbers have 64 signed bits, and overflow is an error of the program.

use crate::base::Stop;

/// An operation on two integers.
#[derive(Clone, Copy, Debug)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// The quotient, rounded toward zero.
    Divide,
    /// The remainder, which has the sign of the dividend.
    Remainder,
}

impl Arithmetic {
    /// Computes the result, or fails on overflow or a zero divisor. The error quotes `name`, which is how the program
    /// spells the operation.
    #[inline]
    pub fn apply(self, left: i64, right: i64, name: &str) -> Result<i64, Stop> {
        let value = match self {
            Self::Divide | Self::Remainder if right == 0 => {
                return Err(Stop::fault(format!("`{name}` divides by zero")));
            }
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            // Only the quotient of the least number by -1 overflows; its remainder is 0.
            Self::Remainder => Some(left.wrapping_rem(right)),
        };
        value.ok_or_else(|| Stop::fault(format!("`{name}` overflows 64 bits")))
    }
}
