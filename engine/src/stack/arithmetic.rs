//! Arithmetic on 64 signed bits, where overflow is an error.

use crate::base::Stop;

#[derive(Clone, Copy, Debug)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// It rounds toward zero.
    Divide,
    /// It has the sign of the dividend.
    Remainder,
}

impl Arithmetic {
    /// `name` is the word that asks.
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
