//! Exact polynomials in the round numbers of nested loops. `proof.rs` uses them for the counts and the tests of a loop
//! whose rounds it wants to skip.
//!
//! Variables are numbered from 0, and range over the whole numbers from 0 up. Coefficients are rational, but the value
//! at whole numbers is always whole: the sum of k over the rounds before k is (k² - k) / 2. Beyond arithmetic, a
//! polynomial can be summed over the rounds of a loop, and can tell the first round in which it is negative.

use std::ops::{Add, Mul, Neg, Sub};

use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use smallvec::SmallVec;

/// The power of each variable in one term, by the variable's number. The last entry is not 0, so a constant has none.
type Powers = SmallVec<[u8; 8]>;

/// A sum of terms over a common divisor. The form is canonical, so equal polynomials compare as equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Polynomial {
    /// Each term as its powers and its coefficient, which is never 0. The terms are sorted, so the constant comes
    /// first.
    terms: Vec<(Powers, IBig)>,
    /// The denominator of all the terms. No factor of it divides all their coefficients.
    divisor: UBig,
}

impl Default for Polynomial {
    fn default() -> Self {
        Self { terms: Vec::new(), divisor: UBig::ONE }
    }
}

impl Polynomial {
    pub fn constant(value: impl Into<IBig>) -> Self {
        Self::of(vec![(Powers::new(), value.into())], UBig::ONE)
    }

    /// Returns the polynomial that is just the variable with this number.
    pub fn variable(variable: usize) -> Self {
        Self::of(vec![((0..=variable).map(|other| u8::from(other == variable)).collect(), IBig::ONE)], UBig::ONE)
    }

    /// Brings any terms and divisor into the canonical form.
    fn of(mut terms: Vec<(Powers, IBig)>, mut divisor: UBig) -> Self {
        terms.sort_by(|one, other| one.0.cmp(&other.0));
        terms.dedup_by(|later, earlier| {
            let is_like = later.0 == earlier.0;
            if is_like {
                earlier.1 += &later.1;
            }
            is_like
        });
        terms.retain(|(_, factor)| !factor.is_zero());
        if !divisor.is_one() {
            let common = terms.iter().fold(divisor.clone(), |common, (_, factor)| common.gcd(factor.unsigned_abs()));
            for (_, factor) in &mut terms {
                *factor /= IBig::from(common.clone());
            }
            divisor /= common;
        }
        Self { terms, divisor }
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.terms.iter().all(|(powers, _)| powers.is_empty())
    }

    /// Estimates the work of adding this polynomial to another, in terms of ordinary size.
    pub fn size(&self) -> usize {
        self.terms.iter().map(|(_, factor)| 1 + factor.bit_len() / 512).sum()
    }

    /// Returns the value where every variable is 0.
    pub fn at_zero(&self) -> IBig {
        let constant = self.terms.first().filter(|(powers, _)| powers.is_empty());
        constant.map_or(IBig::ZERO, |(_, factor)| factor / IBig::from(self.divisor.clone()))
    }

    /// Returns the value where every variable is `value`.
    pub fn at(&self, value: &UBig) -> IBig {
        let term =
            |(powers, factor): &(Powers, IBig)| factor * value.pow(powers.iter().copied().map(usize::from).sum());
        self.terms.iter().map(term).sum::<IBig>() / IBig::from(self.divisor.clone())
    }

    pub fn degree(&self, variable: usize) -> u8 {
        self.terms.iter().filter_map(|(powers, _)| powers.get(variable).copied()).max().unwrap_or(0)
    }

    /// Returns the polynomial in the other variables by which one power of `variable` is multiplied.
    fn coefficient(&self, variable: usize, power: u8) -> Self {
        let without = |(powers, factor): &(Powers, IBig)| {
            let mut powers = powers.clone();
            if let Some(removed) = powers.get_mut(variable) {
                *removed = 0;
            }
            powers.truncate(powers.iter().rposition(|power| *power > 0).map_or(0, |last| last + 1));
            (powers, factor.clone())
        };
        let terms = self.terms.iter().filter(|(powers, _)| powers.get(variable).copied().unwrap_or(0) == power);
        Self::of(terms.map(without).collect(), self.divisor.clone())
    }

    /// Puts `value` in the place of a variable, by Horner's rule.
    pub fn substitute(&self, variable: usize, value: &Self) -> Self {
        match self.degree(variable) {
            0 => self.clone(),
            _ if value.is_zero() => self.coefficient(variable, 0),
            top => (0..top).rev().fold(self.coefficient(variable, top), |sum, power| {
                &(&sum * value) + &self.coefficient(variable, power)
            }),
        }
    }

    /// Returns p(variable + by), which is this polynomial with the rounds counted from `by` rounds later.
    pub fn shifted(&self, variable: usize, by: &UBig) -> Self {
        if self.degree(variable) == 0 {
            self.clone()
        } else {
            self.substitute(variable, &(&Self::variable(variable) + &Self::constant(by.clone())))
        }
    }

    /// Returns p(variable + 1) - p(variable), which is how much the polynomial grows from one round to the next.
    pub fn difference(&self, variable: usize) -> Self {
        if self.degree(variable) < 2 {
            self.coefficient(variable, 1)
        } else {
            &self.shifted(variable, &UBig::ONE) - self
        }
    }

    /// Lists the differences of order 0, 1, 2 and so on, each where the variable is 0. They are the polynomial's
    /// coefficients in the basis of the binomials C(variable, order).
    fn differences(&self, variable: usize) -> impl Iterator<Item = Self> {
        let all = std::iter::successors(Some(self.clone()), move |difference| {
            (difference.degree(variable) > 0).then(|| difference.difference(variable))
        });
        all.map(move |difference| difference.coefficient(variable, 0))
    }

    /// Returns the sum of the values in all earlier rounds: those from 0 to one less than the variable.
    pub fn sum_before(&self, variable: usize) -> Self {
        let round = Self::variable(variable);
        if self.degree(variable) == 0 {
            return self * &round;
        }
        // The sum of C(i, order) over all i below k is C(k, order + 1).
        let mut sum = Self::default();
        let mut binomial = Self::constant(1);
        for (order, difference) in self.differences(variable).enumerate() {
            let product = &binomial * &(&round - &Self::constant(order));
            binomial = Self::of(product.terms, product.divisor * (order + 1));
            sum = &sum + &(&difference * &binomial);
        }
        sum
    }

    /// True only if the polynomial is at least 0 at all whole numbers from 0 up. It looks for a form without a negative
    /// coefficient, in powers or in binomials, so false may also mean that it could not tell.
    pub fn is_never_negative(&self) -> bool {
        let curved = self.terms.iter().find_map(|(powers, _)| powers.iter().position(|power| *power > 1));
        self.terms.iter().all(|(_, factor)| *factor > IBig::ZERO)
            || curved
                .is_some_and(|variable| self.differences(variable).all(|difference| difference.is_never_negative()))
    }

    /// Returns for how many rounds from 0 the polynomial is surely not negative, or `None` if it never is. It must have
    /// no other variable. The answer is exact, except that it is 0 if the search would take too long.
    pub fn rounds_not_negative(&self, variable: usize) -> Option<UBig> {
        /// A bisection takes one evaluation for each bit, so a curve with longer coefficients is not searched.
        const MOST_BITS: usize = 4096;
        let is_vast = self.degree(variable) > 1 && self.terms.iter().any(|(_, factor)| factor.bit_len() > MOST_BITS);
        if is_vast && !self.is_never_negative() { Some(UBig::ZERO) } else { self.first_negative(variable) }
    }

    /// Returns the first round in which the polynomial is negative, if there is one. It passes over each stretch on
    /// which the polynomial rises, and bisects each on which it falls. The stretches end where the slope changes its
    /// sign.
    fn first_negative(&self, variable: usize) -> Option<UBig> {
        let mut start = UBig::ZERO;
        loop {
            let rest = self.shifted(variable, &start);
            if rest.at_zero() < IBig::ZERO {
                return Some(start);
            } else if rest.is_never_negative() {
                return None;
            }
            let slope = rest.difference(variable);
            let is_negative = |round: &UBig| rest.at(round) < IBig::ZERO;
            if slope.is_constant() {
                return Some(start + (rest.at_zero() / slope.at_zero()).unsigned_abs() + 1u8);
            } else if slope.at_zero() >= IBig::ZERO {
                start += slope.first_negative(variable)?;
                continue;
            }
            let doubling = || std::iter::successors(Some(UBig::ONE), |round| Some(round * 2u8)).find(is_negative);
            // The fall ends where the slope turns positive. If it never does, doubling finds some negative value.
            let mut high = (-&slope).first_negative(variable).or_else(doubling)?;
            let mut low = UBig::ZERO;
            while is_negative(&high) && &high - &low > UBig::ONE {
                let middle = (&low + &high) / 2u8;
                if is_negative(&middle) {
                    high = middle;
                } else {
                    low = middle;
                }
            }
            start += high;
        }
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: Self) -> Polynomial {
        if self.divisor == other.divisor {
            return Polynomial::of([&self.terms[..], &other.terms].concat(), self.divisor.clone());
        }
        let scaled = |polynomial: &Polynomial, by: &UBig| {
            Vec::from_iter(polynomial.terms.iter().map(|(powers, factor)| (powers.clone(), factor * by)))
        };
        Polynomial::of(
            [scaled(self, &other.divisor), scaled(other, &self.divisor)].concat(),
            &self.divisor * &other.divisor,
        )
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        Polynomial {
            terms: self.terms.iter().map(|(powers, factor)| (powers.clone(), -factor)).collect(),
            divisor: self.divisor.clone(),
        }
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: Self) -> Polynomial {
        self.add(&-other)
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        let product = |(one, factor): &(Powers, IBig), (other, by): &(Powers, IBig)| {
            let power = |variable| [one, other].iter().filter_map(|powers| powers.get(variable)).sum::<u8>();
            ((0..one.len().max(other.len())).map(power).collect(), factor * by)
        };
        let terms = self.terms.iter().flat_map(|one| other.terms.iter().map(move |other| product(one, other)));
        Polynomial::of(terms.collect(), &self.divisor * &other.divisor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_first_negative_values_are_those_that_counting_finds() {
        let round = Polynomial::variable(1);
        for seed in 0..2000u64 {
            let factor = |power: u64, size: u64| {
                Polynomial::constant((crate::store::mix(seed, power) % (2 * size + 1)) as i64 - size as i64)
            };
            let cubic = [(1, 9), (2, 40), (3, 200)]
                .into_iter()
                .fold(factor(0, 1), |sum, (power, size)| &(&sum * &round) + &factor(power, size));
            let values = Vec::from_iter((0..400u32).map(|at| cubic.at(&at.into())));
            assert_eq!(cubic.sum_before(1).at(&17u8.into()), values[..17].iter().sum());
            assert_eq!(
                cubic.rounds_not_negative(1),
                values.iter().position(|value| *value < IBig::ZERO).map(UBig::from),
                "{cubic:?}"
            );
        }
    }
}
