//! Settling the choices of a run of the fraction machine. Both engines ask a [`Chooser`] for their next instruction.
//!
//! A *choice* arises when one instruction names several functions, which may be called in any order, or several labels,
//! of which one is jumped to. The run's [`Policy`] decides. A random choice is weighted by the copies: in `[F^3 G]`,
//! the first call is `F` three times out of four. It is made by drawing a *ticket*, a number below the total of the
//! copies.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::control::{Control, Next, Noted};
use super::program::{Address, Program};
use crate::base::{Guard, SettingFault, Stop, abridge};
use crate::store::SymbolId;

/// How a run settles a choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    /// The option that is written first is taken.
    #[default]
    First,
    /// An option is drawn at random. The same seed gives the same run on both engines.
    Random { seed: u64 },
    /// A choice ends the run with an error.
    Error,
    /// The machine stands still at a choice, as if the run were done, so that the explorer can try each option.
    Pause,
}

/// A policy, with the state of its random generator.
pub struct Chooser {
    policy: Policy,
    /// Only a random policy has a generator. ChaCha's stream is the same on every platform and in every version of its
    /// crate.
    generator: Option<ChaCha8Rng>,
    /// How many choices have been drawn at random. A loop in which this grows cannot be skipped.
    pub draws: u64,
}

impl Chooser {
    pub fn new(policy: Policy) -> Self {
        let generator = if let Policy::Random { seed } = policy { Some(ChaCha8Rng::seed_from_u64(seed)) } else { None };
        Self { policy, generator, draws: 0 }
    }

    /// Settles every choice before the next instruction, and returns that instruction's address. Returns `None` at the
    /// end of the run, or at a choice under [`Policy::Pause`].
    pub fn next_instruction(
        &mut self,
        control: &mut Control,
        program: &Program,
        guard: &Guard,
    ) -> Result<Option<Address>, Stop> {
        loop {
            let option = match (control.settle(program), &mut self.generator) {
                (Next::Try(address), _) => return Ok(Some(address)),
                (Next::Done, _) => return Ok(None),
                (Next::Choose(_), _) if self.policy == Policy::Pause => return Ok(None),
                (Next::Choose(options), _) if self.policy == Policy::Error => return Err(refusal(options, program)),
                (Next::Choose(_), None) => 0,
                (Next::Choose(_), Some(generator)) => {
                    self.draws += 1;
                    // Calls to empty functions can go on for ever without a step.
                    if self.draws.is_multiple_of(1024) {
                        guard.check()?;
                    }
                    match control.urn() {
                        Some(urn) => urn.holder(small_ticket(urn.total(), generator)),
                        None => draw(control.options(), generator),
                    }
                }
            };
            control.choose(option, self.policy == Policy::First, program);
        }
    }
}

/// Draws a ticket below `total`. This takes the same bytes of the stream as [`draw`] and makes the same ticket of them,
/// so a run does not depend on which of the two is used.
fn small_ticket(total: u64, generator: &mut ChaCha8Rng) -> u64 {
    let mask = u64::MAX.checked_shr((total - 1).leading_zeros()).unwrap_or(0);
    loop {
        let mut bytes = [0; 8];
        generator.fill_bytes(&mut bytes[..mask.count_ones().div_ceil(8) as usize]);
        let ticket = u64::from_le_bytes(bytes) & mask;
        if ticket < total {
            return ticket;
        }
    }
}

/// Returns the index of a random option. Each copy is exactly as likely as any other, since a ticket that is too large
/// is drawn again.
fn draw(options: &[(SymbolId, UBig)], generator: &mut ChaCha8Rng) -> usize {
    let total: UBig = options.iter().map(|(_, copies)| copies).sum();
    let bits = (&total - UBig::ONE).bit_len();
    let mut bytes = smallvec::SmallVec::<[u8; 16]>::from_elem(0, bits.div_ceil(8));
    let mut ticket = total.clone();
    while ticket >= total {
        generator.fill_bytes(&mut bytes);
        ticket = UBig::from_le_bytes(&bytes);
        ticket.clear_high_bits(bits);
    }
    let mut passed = UBig::ZERO;
    let holds_ticket = |(_, copies): &(_, UBig)| {
        passed += copies;
        ticket < passed
    };
    options.iter().position(holds_ticket).unwrap_or_default()
}

/// Makes the error for a choice under [`Policy::Error`].
fn refusal(options: &Noted, program: &Program) -> Stop {
    let symbols: indexmap::IndexSet<_> = options.iter().map(|(symbol, _)| *symbol).collect();
    let symbols = symbols.iter().map(|symbol| abridge(&program.symbol(*symbol).text())).collect();
    SettingFault::ChoiceForbidden { symbols }.into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::urn::Urn;

    #[test]
    fn an_urn_and_a_scan_draw_the_same_options_from_one_seed() {
        let copies = [3u64, 0, 1, 300];
        let options = copies.map(|copies| (SymbolId::new(0).unwrap(), UBig::from(copies)));
        let urn = Urn::new(copies.into_iter().map(Some)).unwrap();
        let mut for_urn = ChaCha8Rng::seed_from_u64(1);
        let mut for_scan = for_urn.clone();
        for _ in 0..1000 {
            assert_eq!(urn.holder(small_ticket(304, &mut for_urn)), draw(&options, &mut for_scan));
        }
    }
}
