//! The words of the store that are integers beyond 64 bits.
//!
//! Converting between decimal text and binary takes more than linear time, and many programs only carry a long number
//! along. So a long number stays in the form in which it came, read as text or computed as a value, and is converted
//! only on demand. The store must still treat both forms as one word, so the hash is one that either form gives in a
//! single pass.

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, Sign};

/// Text up to this length is converted at once, so that such a number has the same [`Numeral::text_length`] either way.
const SHORT: usize = 100;
/// The hash is the magnitude modulo the prime 2⁶⁴ - 59, which either form gives in one pass.
const PRIME: u128 = (1 << 64) - 59;

/// An integer outside the range of `i64`. At least one of its two forms is always present.
pub struct Numeral {
    /// The decimal form, if the number was read as a long text.
    text: Option<Box<str>>,
    /// The binary form, which is computed from the text when it is first needed.
    value: OnceLock<IBig>,
}

/// Returns `residue * factor + digit`, modulo [`PRIME`].
fn append(residue: u64, factor: u64, digit: u64) -> u64 {
    // 2⁶⁴ is 59 modulo the prime, so the high half can be folded into the low one.
    let fold = |number: u128| (number >> 64) * 59 + u128::from(number as u64);
    let folded = fold(fold(u128::from(residue) * u128::from(factor) + u128::from(digit)));
    (if folded >= PRIME { folded - PRIME } else { folded }) as u64
}

impl Numeral {
    pub(super) fn of_value(value: IBig) -> Self {
        Self { text: None, value: value.into() }
    }

    /// Makes a numeral from text, which must be the shortest decimal form of the number.
    pub(super) fn of_text(text: &str) -> Self {
        let numeral = Self { text: Some(text.into()), value: OnceLock::new() };
        if text.len() > SHORT { numeral } else { Self::of_value(numeral.value().clone()) }
    }

    pub fn value(&self) -> &IBig {
        self.value.get_or_init(|| self.text.as_deref().and_then(|text| text.parse().ok()).unwrap_or_default())
    }

    pub fn text(&self) -> Cow<'_, str> {
        self.text.as_deref().map_or_else(|| self.value().to_string().into(), Cow::Borrowed)
    }

    /// Returns the length of the decimal form without computing it. The answer may be a digit or two too high.
    pub(super) fn text_length(&self) -> u64 {
        // The fraction is just above the decimal logarithm of 2.
        let estimate = || self.value().unsigned_abs().bit_len() as u64 * 30_103 / 100_000 + 2;
        self.text.as_ref().map_or_else(estimate, |text| text.len() as u64)
    }

    /// Returns a hash that is the same for both forms of a number.
    pub(super) fn hash(&self) -> u64 {
        let mut residue = 0;
        let is_negative = match &self.text {
            Some(text) => {
                // Eighteen decimal digits at a time fit 64 bits.
                for chunk in text.trim_start_matches('-').as_bytes().rchunks(18).rev() {
                    let number = chunk.iter().fold(0, |number, digit| 10 * number + u64::from(digit - b'0'));
                    residue = append(residue, 10u64.pow(18), number);
                }
                text.starts_with('-')
            }
            None => {
                let (sign, words) = self.value().as_sign_words();
                let factor = ((1u128 << dashu_int::Word::BITS) % PRIME) as u64;
                for word in words.iter().rev() {
                    residue = append(residue, factor, u128::from(*word) as u64);
                }
                sign == Sign::Negative
            }
        };
        if is_negative { !residue } else { residue }
    }
}

impl PartialEq for Numeral {
    fn eq(&self, other: &Self) -> bool {
        match (&self.text, &other.text) {
            (Some(first), Some(second)) => first == second,
            _ => self.value() == other.value(),
        }
    }
}

impl Eq for Numeral {}

impl fmt::Display for Numeral {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_of_a_number_hash_alike_and_are_equal() {
        for exponent in (120..2000).step_by(37) {
            for value in
                [IBig::from(7).pow(exponent), -IBig::from(10).pow(exponent), (IBig::ONE << (64 * exponent)) - 1]
            {
                let (read, computed) = (Numeral::of_text(&value.to_string()), Numeral::of_value(value));
                assert!(read.value.get().is_none() && read.hash() == computed.hash() && read == computed);
            }
        }
    }
}
