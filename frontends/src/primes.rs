//! The prime factors of a number, as far as they can be found at once.

use std::sync::OnceLock;

use burlap_engine::UBig;
use num_prime::nt_funcs::{factorize64, primes};

/// A number beyond 64 bits must come down to 64 by dividing out the primes below this.
const TRIAL_DIVISORS_BELOW: u64 = 1 << 16;

pub const TOO_HARD: &str = "it must fit 64 bits once its factors below 65,536 are taken out";

/// Each prime factor in rising order, with its power. None if that would take long.
pub fn factor(number: &UBig) -> Option<Vec<(u64, usize)>> {
    let (factors, rest) = easy_factors(number);
    rest.is_one().then_some(factors)
}

/// The same for the factors that are quick to find, and what is left without them: 1, or a number beyond 64 bits.
pub fn easy_factors(number: &UBig) -> (Vec<(u64, usize)>, UBig) {
    static DIVISORS: OnceLock<Vec<u64>> = OnceLock::new();
    let mut factors = Vec::new();
    let mut rest = number.clone();
    let mut divisors = std::iter::once(()).flat_map(|()| DIVISORS.get_or_init(|| primes(TRIAL_DIVISORS_BELOW)));
    loop {
        if let Ok(small) = u64::try_from(&rest) {
            factors.extend(if small > 1 { factorize64(small) } else { Default::default() });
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
