//! Names are primes, and numbers stand for their factors.

use std::sync::OnceLock;

use burlap_engine::UBig;
use num_prime::nt_funcs::{factorize64, primes};

/// A number beyond 64 bits must come down to 64 by dividing out the primes below this.
const TRIAL_DIVISORS_BELOW: u64 = 1 << 16;

pub const TOO_HARD: &str = "it must fit 64 bits once its factors below 65,536 are taken out";

/// Each prime factor in rising order, with its power. None if that would take long.
pub fn factor(number: &UBig) -> Option<Vec<(u64, usize)>> {
    static DIVISORS: OnceLock<Vec<u64>> = OnceLock::new();
    let mut factors = Vec::new();
    let mut rest = number.clone();
    let mut divisors = std::iter::once(()).flat_map(|()| DIVISORS.get_or_init(|| primes(TRIAL_DIVISORS_BELOW)));
    loop {
        if let Ok(small) = u64::try_from(&rest) {
            factors.extend(if small > 1 { factorize64(small) } else { Default::default() });
            return Some(factors);
        }
        let divisor = *divisors.next()?;
        if &rest % divisor == 0 {
            factors.push((divisor, rest.remove(&divisor.into())?));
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
