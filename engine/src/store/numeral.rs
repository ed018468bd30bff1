//! Numbers beyond 64 bits. A long one stays in the form in which it came, since converting it costs more than its length.

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, Sign};

/// Text up to this length is converted at once, so that such a number has the same [`Numeral::text_length`] either way.
const SHORT: usize = 100;
/// The hash is the magnitude modulo the prime 2⁶⁴ - 59, which either form gives in one pass.
const PRIME: u128 = (1 << 64) - 59;

/// It is never within the range of `i64`.
pub struct Numeral {
    /// It has one of these at least.
    text: Option<Box<str>>,
    value: OnceLock<IBig>,
}

/// `residue * factor + digit`, modulo the prime.
fn append(residue: u64, factor: u64, digit: u64) -> u64 {
    let fold = |number: u128| (number >> 64) * 59 + u128::from(number as u64);
    let folded = fold(fold(u128::from(residue) * u128::from(factor) + u128::from(digit)));
    (if folded >= PRIME { folded - PRIME } else { folded }) as u64
}

impl Numeral {
    pub(super) fn of_value(value: IBig) -> Self {
        Self { text: None, value: value.into() }
    }

    /// The text must be the shortest decimal form of the number.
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

    /// It may be a digit or two more than the text has.
    pub(super) fn text_length(&self) -> u64 {
        let estimate = || self.value().unsigned_abs().bit_len() as u64 * 30_103 / 100_000 + 2;
        self.text.as_ref().map_or_else(estimate, |text| text.len() as u64)
    }

    pub(super) fn hash(&self) -> u64 {
        let (is_negative, residue) = match &self.text {
            Some(text) => {
                let digits = text.trim_start_matches('-').as_bytes().rchunks(18).rev();
                let number = |chunk: &[u8]| chunk.iter().fold(0, |number, digit| 10 * number + u64::from(digit - b'0'));
                (text.starts_with('-'), digits.fold(0, |residue, chunk| append(residue, 10u64.pow(18), number(chunk))))
            }
            None => {
                let (sign, words) = self.value().as_sign_words();
                let factor = ((1u128 << dashu_int::Word::BITS) % PRIME) as u64;
                (
                    sign == Sign::Negative,
                    words.iter().rev().fold(0, |residue, word| append(residue, factor, u128::from(*word) as u64)),
                )
            }
        };
        if is_negative { !residue } else { residue }
    }
}

impl PartialEq for Numeral {
    fn eq(&self, other: &Self) -> bool {
        match (&self.text, &other.text) {
            (Some(own), Some(other)) => own == other,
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
