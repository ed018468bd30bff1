//! Settling a choice between calls or between jumps.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::control::{Control, Next, Noted};
use super::program::{Address, Program};
use crate::base::{Guard, SettingFault, Stop, abridge};
use crate::store::SymbolId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    #[default]
    First,
    Random {
        seed: u64,
    },
    Error,
    /// Stand still at a choice, as if the run were done. For the explorer.
    Pause,
}

pub struct Chooser {
    policy: Policy,
    /// ChaCha's stream is the same on every platform and in every version of its crate.
    generator: Option<ChaCha8Rng>,
    /// How many choices were drawn.
    pub draws: u64,
}

impl Chooser {
    pub fn new(policy: Policy) -> Self {
        let generator = if let Policy::Random { seed } = policy { Some(ChaCha8Rng::seed_from_u64(seed)) } else { None };
        Self { policy, generator, draws: 0 }
    }

    /// Settles every choice before the next instruction, and returns its address, or none at the end.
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

/// It takes the same bytes of the stream as [`draw`], and makes the same ticket of them.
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

/// Each noted copy is equally likely, exactly.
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

fn refusal(options: &Noted, program: &Program) -> Stop {
    let symbols: indexmap::IndexSet<_> = options.iter().map(|(symbol, _)| *symbol).collect();
    let symbols = symbols.iter().map(|symbol| abridge(&program.symbol(*symbol).text())).collect();
    SettingFault::ChoiceForbidden { symbols }.into()
}
