//! Polynomials in the round numbers of nested loops. They have rational coefficients and, at whole numbers, whole values.

use std::ops::{Add, Mul, Neg, Sub};

use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use smallvec::SmallVec;

/// The power of each variable. The last is not 0.
type Powers = SmallVec<[u8; 8]>;

/// Equal polynomials are equal as values of this type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Polynomial {
    /// They are sorted, so the constant comes first. No coefficient is 0.
    terms: Vec<(Powers, IBig)>,
    /// It divides all terms, and has no factor in common with them all.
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

    pub fn variable(variable: usize) -> Self {
        Self::of(vec![((0..=variable).map(|own| u8::from(own == variable)).collect(), IBig::ONE)], UBig::ONE)
    }

    fn of(mut terms: Vec<(Powers, IBig)>, mut divisor: UBig) -> Self {
        terms.sort_by(|one, other| one.0.cmp(&other.0));
        terms.dedup_by(|later, earlier| (later.0 == earlier.0).then(|| earlier.1 += &later.1).is_some());
        terms.retain(|(_, factor)| !factor.is_zero());
        if !divisor.is_one() {
            let common = terms.iter().fold(divisor.clone(), |common, (_, factor)| common.gcd(factor.unsigned_abs()));
            terms.iter_mut().for_each(|(_, factor)| *factor /= IBig::from(common.clone()));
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

    /// About how much work it is to add it.
    pub fn size(&self) -> usize {
        self.terms.iter().map(|(_, factor)| 1 + factor.bit_len() / 512).sum()
    }

    /// Its value where every variable is 0.
    pub fn at_zero(&self) -> IBig {
        let constant = self.terms.first().filter(|(powers, _)| powers.is_empty());
        constant.map_or(IBig::ZERO, |(_, factor)| factor / IBig::from(self.divisor.clone()))
    }

    /// Its value where every variable is `value`.
    pub fn at(&self, value: &UBig) -> IBig {
        let term =
            |(powers, factor): &(Powers, IBig)| factor * value.pow(powers.iter().copied().map(usize::from).sum());
        self.terms.iter().map(term).sum::<IBig>() / IBig::from(self.divisor.clone())
    }

    pub fn degree(&self, variable: usize) -> u8 {
        self.terms.iter().filter_map(|(powers, _)| powers.get(variable).copied()).max().unwrap_or(0)
    }

    /// What one power of a variable is multiplied by.
    fn coefficient(&self, variable: usize, power: u8) -> Self {
        let without = |(powers, factor): &(Powers, IBig)| {
            let mut powers = powers.clone();
            powers.get_mut(variable).into_iter().for_each(|own| *own = 0);
            powers.truncate(powers.iter().rposition(|own| *own > 0).map_or(0, |last| last + 1));
            (powers, factor.clone())
        };
        let terms = self.terms.iter().filter(|(powers, _)| powers.get(variable).copied().unwrap_or(0) == power);
        Self::of(terms.map(without).collect(), self.divisor.clone())
    }

    pub fn substitute(&self, variable: usize, value: &Self) -> Self {
        match self.degree(variable) {
            0 => self.clone(),
            _ if value.is_zero() => self.coefficient(variable, 0),
            top => (0..top).rev().fold(self.coefficient(variable, top), |sum, power| {
                &(&sum * value) + &self.coefficient(variable, power)
            }),
        }
    }

    /// It starts so many rounds later.
    pub fn shifted(&self, variable: usize, by: &UBig) -> Self {
        if self.degree(variable) == 0 {
            self.clone()
        } else {
            self.substitute(variable, &(&Self::variable(variable) + &Self::constant(by.clone())))
        }
    }

    /// By how much it grows when a variable grows by 1.
    pub fn difference(&self, variable: usize) -> Self {
        if self.degree(variable) < 2 {
            self.coefficient(variable, 1)
        } else {
            &self.shifted(variable, &UBig::ONE) - self
        }
    }

    /// Its differences of each order, where a variable is 0. They are its coefficients in the basis of binomials.
    fn differences(&self, variable: usize) -> impl Iterator<Item = Self> {
        let all = std::iter::successors(Some(self.clone()), move |own| {
            (own.degree(variable) > 0).then(|| own.difference(variable))
        });
        all.map(move |own| own.coefficient(variable, 0))
    }

    /// The sum of its values for all earlier rounds: those from 0 to one less than the variable.
    pub fn sum_before(&self, variable: usize) -> Self {
        let round = Self::variable(variable);
        if self.degree(variable) == 0 {
            return self * &round;
        }
        let (mut sum, mut binomial) = (Self::default(), Self::constant(1));
        for (order, difference) in self.differences(variable).enumerate() {
            let product = &binomial * &(&round - &Self::constant(order));
            binomial = Self::of(product.terms, product.divisor * (order + 1));
            sum = &sum + &(&difference * &binomial);
        }
        sum
    }

    /// True only if it is at least 0 at all whole numbers from 0 up.
    pub fn is_never_negative(&self) -> bool {
        let curved = self.terms.iter().find_map(|(powers, _)| powers.iter().position(|power| *power > 1));
        self.terms.iter().all(|(_, factor)| *factor > IBig::ZERO)
            || curved.is_some_and(|variable| self.differences(variable).all(|own| own.is_never_negative()))
    }

    /// For how many rounds from 0 it is surely not negative; none for ever. It has only this variable.
    pub fn rounds_not_negative(&self, variable: usize) -> Option<UBig> {
        /// Halving takes a turn for each bit.
        const MOST_BITS: usize = 4096;
        let is_vast = self.degree(variable) > 1 && self.terms.iter().any(|(_, factor)| factor.bit_len() > MOST_BITS);
        if is_vast && !self.is_never_negative() { Some(UBig::ZERO) } else { self.first_negative(variable) }
    }

    /// It goes through the stretches on which the polynomial only rises or only falls.
    fn first_negative(&self, variable: usize) -> Option<UBig> {
        let mut start = UBig::ZERO;
        loop {
            let rest = self.shifted(variable, &start);
            if rest.at_zero() < IBig::ZERO {
                return Some(start);
            } else if rest.is_never_negative() {
                return None;
            }
            let (slope, is_negative) = (rest.difference(variable), |round: &UBig| rest.at(round) < IBig::ZERO);
            if slope.is_constant() {
                return Some(start + (rest.at_zero() / slope.at_zero()).unsigned_abs() + 1u8);
            } else if slope.at_zero() >= IBig::ZERO {
                start += slope.first_negative(variable)?;
                continue;
            }
            let doubling = || std::iter::successors(Some(UBig::ONE), |round| Some(round * 2u8)).find(is_negative);
            let (mut low, mut high) = (UBig::ZERO, (-&slope).first_negative(variable).or_else(doubling)?);
            while is_negative(&high) && &high - &low > UBig::ONE {
                let middle = (&low + &high) / 2u8;
                (low, high) = if is_negative(&middle) { (low, middle) } else { (middle, high) };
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
        let scaled = |own: &Polynomial, by: &UBig| {
            Vec::from_iter(own.terms.iter().map(|(powers, factor)| (powers.clone(), factor * by)))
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
            let own = [(1, 9), (2, 40), (3, 200)]
                .into_iter()
                .fold(factor(0, 1), |sum, (power, size)| &(&sum * &round) + &factor(power, size));
            let values = Vec::from_iter((0..400u32).map(|at| own.at(&at.into())));
            assert_eq!(own.sum_before(1).at(&17u8.into()), values[..17].iter().sum());
            assert_eq!(
                own.rounds_not_negative(1),
                values.iter().position(|value| *value < IBig::ZERO).map(UBig::from),
                "{own:?}"
            );
        }
    }
}
