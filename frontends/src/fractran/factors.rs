//! Factors the numbers of a FRACTRAN program over a *coprime base*: a set of factors no two of which have a common
//! divisor. [`super::lowering`] gives each factor a counter, which holds its exponent.
//!
//! The factors are primes wherever factoring is quick. Whether one number divides another shows in any coprime base, so
//! a large number need only be split as far as the others share a part with it. For large primes p, q, r and s, the
//! numbers pq and qrs have the base p, q and rs, which greatest common divisors find without any factoring.

use std::collections::{BTreeMap, BTreeSet};

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Stop};
use burlap_engine::ops::Gcd;

use crate::primes::easy_factors;

/// A coprime base for some numbers, and how each of them factors over it.
pub struct CoprimeBase {
    /// The members of the base, in rising order.
    pub factors: Vec<UBig>,
    /// For each of the numbers, its factors as pairs of an index in `factors` and an exponent.
    powers: BTreeMap<UBig, Vec<(usize, usize)>>,
}

/// Adds the numbers of `pending` to a coprime base, and keeps it coprime: a number and a member that have a common
/// divisor are replaced by that divisor and by what is left of each.
fn refine(mut pending: Vec<UBig>, mut base: BTreeSet<UBig>, guard: &Guard) -> Result<BTreeSet<UBig>, Stop> {
    while let Some(number) = pending.pop() {
        guard.check()?;
        let Some((other, common)) =
            base.iter().map(|other| (other.clone(), other.gcd(&number))).find(|(_, common)| !common.is_one())
        else {
            let (primes, rest) = easy_factors(&number);
            base.extend(
                primes.into_iter().map(|(prime, _)| prime.into()).chain([rest]).filter(|factor| !factor.is_one()),
            );
            continue;
        };
        base.remove(&other);
        for mut part in [number, other] {
            part.remove(&common);
            if !part.is_one() {
                pending.push(part);
            }
        }
        pending.push(common);
    }
    Ok(base)
}

impl CoprimeBase {
    /// Finds a base over which all these numbers factor. No number may be 0.
    pub fn of<'a>(numbers: impl Iterator<Item = &'a UBig>, guard: &Guard) -> Result<Self, Stop> {
        // `easy` has each number with the primes that are quick to find in it, and the rest that those leave.
        let split = |number: &UBig| guard.check().map(|()| (number.clone(), easy_factors(number)));
        let easy: Vec<_> = BTreeSet::from_iter(numbers).into_iter().map(split).collect::<Result<_, _>>()?;
        let primes = easy.iter().flat_map(|(_, (primes, _))| primes).map(|(prime, _)| UBig::from(*prime)).collect();
        let hard = easy.iter().map(|(_, (_, rest))| rest.clone()).filter(|rest| !rest.is_one()).collect();
        let factors = Vec::from_iter(refine(hard, primes, guard)?);
        let mut powers = BTreeMap::new();
        for (number, (primes, mut rest)) in easy {
            guard.check()?;
            let mut number_powers = Vec::from_iter(
                primes
                    .into_iter()
                    .filter_map(|(prime, power)| Some((factors.binary_search(&prime.into()).ok()?, power))),
            );
            if !rest.is_one() {
                for (index, factor) in factors.iter().enumerate() {
                    if let Some(power) = rest.remove(factor)
                        && power > 0
                    {
                        number_powers.push((index, power));
                    }
                }
            }
            powers.insert(number, number_powers);
        }
        Ok(Self { factors, powers })
    }

    /// Returns the factors of a number, as pairs of an index in `factors` and an exponent. The number must be one of
    /// those that the base was made for.
    pub fn powers(&self, number: &UBig) -> &[(usize, usize)] {
        &self.powers[number]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_too_hard_to_factor_are_split_by_each_other() {
        let [one, two, three] = [61, 89, 107].map(|bits| (UBig::ONE << bits) - 1u8);
        let numbers = [&one * &two * 12u8, two.pow(2) * &three, &three * &one * 2u8];
        let base = CoprimeBase::of(numbers.iter(), &Guard::new(Default::default())).unwrap();
        assert_eq!(base.factors, [2u8.into(), 3u8.into(), one, two, three]);
        assert_eq!(base.powers(&numbers[1]), [(3, 2), (4, 1)]);
    }
}
