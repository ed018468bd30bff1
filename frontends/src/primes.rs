//! Factors numbers into primes, as far as that can be done quickly.
//!
//! In Rejoice and FRACTRAN a number stands for the bag of its prime factors, so their frontends factor each number of a
//! program. A number of up to 64 bits is always factored. A larger one gets only trial division, so that no source can
//! make loading take long.

use std::sync::OnceLock;

use burlap_engine::UBig;
use num_prime::nt_funcs::{factorize64, primes};

/// A number of more than 64 bits is divided by the primes below this, until what is left fits in 64 bits.
const TRIAL_DIVISORS_BELOW: u64 = 1 << 16;

/// The reason to give the user for a number that [`factor`] refuses.
pub const TOO_HARD: &str = "it must fit 64 bits once its factors below 65,536 are taken out";

/// Returns each prime factor with its power, in rising order, or None if finding them all would take long.
pub fn factor(number: &UBig) -> Option<Vec<(u64, usize)>> {
    let (factors, rest) = easy_factors(number);
    rest.is_one().then_some(factors)
}

/// Returns the prime factors that are quick to find, each with its power and in rising order, and what is left of the
/// number without them. That is 1, or else a number of more than 64 bits.
pub fn easy_factors(number: &UBig) -> (Vec<(u64, usize)>, UBig) {
    static DIVISORS: OnceLock<Vec<u64>> = OnceLock::new();
    let mut factors = Vec::new();
    let mut rest = number.clone();
    // The table of divisors is built only when the first one is asked for, which most programs never do.
    let mut divisors = std::iter::once(()).flat_map(|()| DIVISORS.get_or_init(|| primes(TRIAL_DIVISORS_BELOW)));
    loop {
        if let Ok(small) = u64::try_from(&rest) {
            if small > 1 {
                factors.extend(factorize64(small));
            }
            return (factors, UBig::ONE);
        }
        let Some(&divisor) = divisors.next() else { return (factors, rest) };
        if &rest % divisor == 0 {
            factors.extend(rest.remove(&divisor.into()).map(|power| (divisor, power)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_numbers_factor_if_their_factors_are_small_enough() {
        let mersenne = (1u64 << 61) - 1;
        let number = UBig::from(2u8).pow(300) * UBig::from(65_521u32).pow(9) * mersenne;
        assert_eq!(factor(&number), Some(vec![(2, 300), (65_521, 9), (mersenne, 1)]));
        assert_eq!(factor(&UBig::from(mersenne).pow(2)), None);
        assert_eq!(factor(&UBig::ONE), Some(vec![]));
    }
}
