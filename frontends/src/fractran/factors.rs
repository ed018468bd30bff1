//! Writing numbers as products of powers of a base whose members have no common factor.
//!
//! Those are primes wherever factoring is quick. Whether one number divides another shows in any such base, so a large
//! number need only be split as far as the others share a part with it.

use std::collections::{BTreeMap, BTreeSet};

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Stop};
use burlap_engine::ops::Gcd;

use crate::primes::easy_factors;

pub struct Base {
    /// In rising order.
    pub factors: Vec<UBig>,
    /// For each number, the index and the power of each of its factors.
    powers: BTreeMap<UBig, Vec<(usize, usize)>>,
}

/// Splits numbers by their common factors until they have none.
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
            pending.extend(Some(part).filter(|part| !part.is_one()));
        }
        pending.push(common);
    }
    Ok(base)
}

impl Base {
    /// No number may be 0.
    pub fn of<'a>(numbers: impl Iterator<Item = &'a UBig>, guard: &Guard) -> Result<Self, Stop> {
        let split = |number: &UBig| guard.check().map(|()| (number.clone(), easy_factors(number)));
        let easy: Vec<_> = BTreeSet::from_iter(numbers).into_iter().map(split).collect::<Result<_, _>>()?;
        let primes = easy.iter().flat_map(|(_, (primes, _))| primes).map(|(prime, _)| UBig::from(*prime)).collect();
        let hard = easy.iter().map(|(_, (_, rest))| rest.clone()).filter(|rest| !rest.is_one()).collect();
        let factors = Vec::from_iter(refine(hard, primes, guard)?);
        let mut powers = BTreeMap::new();
        for (number, (primes, mut rest)) in easy {
            guard.check()?;
            let mut own = Vec::from_iter(
                primes
                    .into_iter()
                    .filter_map(|(prime, power)| Some((factors.binary_search(&prime.into()).ok()?, power))),
            );
            for (index, factor) in factors.iter().enumerate().take(if rest.is_one() { 0 } else { factors.len() }) {
                own.extend(rest.remove(factor).filter(|power| *power > 0).map(|power| (index, power)));
            }
            powers.insert(number, own);
        }
        Ok(Self { factors, powers })
    }

    /// It must be one of the numbers that the base was made for.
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
        let base = Base::of(numbers.iter(), &Guard::new(Default::default())).unwrap();
        assert_eq!(base.factors, [2u8.into(), 3u8.into(), one, two, three]);
        assert_eq!(base.powers(&numbers[1]), [(3, 2), (4, 1)]);
    }
}
