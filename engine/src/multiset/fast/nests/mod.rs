//! Leaping over loops inside loops, at any depth.
//!
//! Now and then the machine takes its steps one by one, and keeps their history. Whenever that ends in three rounds of the
//! same shape whose numbers change evenly, they become one loop. That is only a guess; [`proof`] says how many more rounds
//! bear it out, and those are applied at once. The loop is then a segment like any other, and can be part of an outer one.
//!
//! ```text
//! @Round [size Copy]/n End   @Copy [kept sum Copy]/size   @Back [size Back]/kept   Round   @End
//!
//! history:  Round Copy^7 … Back^7 …   Round Copy^8 … Back^8 …   Round Copy^9 … Back^9 …
//! guess:    (Round Copy^(7+k) … Back^(7+k) …)^3
//! proof:    it holds while n lasts, and K more rounds add 10K + K(K-1)/2 to sum
//! ```
//!
//! A look has a budget, which a leap that flat code could not have made fills again. Each look has twice the budget of the
//! last, and waits twice as long, so looking takes a small fixed share of the time.

mod history;
mod polynomial;
mod proof;
mod recurrence;

use dashu_int::UBig;
use dashu_int::ops::{BitTest, PowerOfTwo, UnsignedAbs};

use self::history::{GuessedLoop, Segment, SegmentKind, Tries, leaves, rise};
use self::polynomial::Polynomial;
use self::proof::{Deltas, Proof, Prover, Total};
use self::recurrence::Recurrence;
use super::core::{Core, PLAIN_STEP_COST};
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Counters, Strategy, steps_allowed};
use crate::multiset::reference::SymbolCounts;

/// Work is counted in steps of flat code. This is the first look's budget.
const FIRST_BUDGET: u64 = 400_000;
const TERM_COST: u64 = 40;
/// The work between two looks, as a multiple of a look's budget: as a rule, and when the user waits for a proof.
const WAIT: (u64, u64) = (40, 2);
/// What flat code pays for each segment of a round, with its shortcuts.
const SEGMENT_WORTH: u64 = 16;
/// The most segments in a round: in the first look, and in any.
const LONGEST_ROUND: (usize, usize) = (48, 2048);

pub struct Nests {
    history: Vec<Segment>,
    /// What the present or next look may spend, what is left of that, and the work until it is due.
    budget: u64,
    credit: u64,
    due_in: u64,
    longest_round: usize,
    recurrence: Recurrence,
    /// The leaps over loops of one level, of two, and of more.
    leaps: [u64; 3],
    pub skipped: UBig,
    /// How often each address applied within leaps. It is kept only for a profile.
    pub applied: Vec<UBig>,
    strategy: Strategy,
}

impl Nests {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        let due_in = if core.endless.is_some() { 0 } else { strategy.threshold(FIRST_BUDGET * WAIT.0, 4000) };
        Self {
            history: Vec::new(),
            budget: FIRST_BUDGET,
            credit: if due_in == 0 { FIRST_BUDGET } else { 0 },
            due_in,
            longest_round: LONGEST_ROUND.0,
            recurrence: Recurrence::default(),
            leaps: [0; 3],
            skipped: UBig::ZERO,
            applied: vec![UBig::ZERO; if strategy.profile { core.code.len() } else { 0 }],
            strategy: strategy.clone(),
        }
    }

    pub fn counters(&self) -> Counters {
        ["proved_leaps", "second_level_leaps", "deeper_leaps"].into_iter().zip(self.leaps.map(UBig::from)).collect()
    }

    /// If so, every step must go through [`Self::look`].
    pub fn is_looking(&self) -> bool {
        self.credit > 0
    }

    /// To be called after a slice that did this much work.
    pub fn wait(&mut self, work: u64) {
        self.due_in = self.due_in.saturating_sub(work);
        self.credit = if self.due_in == 0 { self.budget } else { 0 };
    }

    /// The run goes on from a state that its history does not lead to.
    pub fn forget(&mut self) {
        self.history.clear();
        self.recurrence = Recurrence::default();
    }

    fn spend(&mut self, work: u64) {
        self.credit = self.credit.saturating_sub(work);
    }

    /// Takes some steps, and at least one.
    pub fn look(&mut self, core: &mut Core, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<(), Stop> {
        for _ in 0..256 {
            let (allowed, draws) = (steps_allowed(&core.total_steps(), until, u64::MAX), core.draws());
            if allowed == 0 || self.credit == 0 {
                break;
            }
            let (segment, tries) = observe(core, allowed, devices)?;
            let bits = std::mem::take(&mut core.counters.largest_set_bits) as u64;
            self.spend(
                (tries.last + 4 - tries.first) as u64 * (PLAIN_STEP_COST + bits / 16)
                    + 2 * self.history.len().min(self.longest_round) as u64,
            );
            if core.next_instruction()?.is_none() || core.draws() != draws {
                self.forget();
                break;
            }
            self.history.push(segment);
            self.recurrence.check(core, tries)?;
            while self.fold(core, until)? {}
            if self.history.len() > 8 * self.longest_round {
                self.history.drain(..4 * self.longest_round);
            } else if bits > 1 << 14 {
                break;
            }
        }
        if self.credit == 0 {
            self.forget();
            (self.budget, self.longest_round) =
                (self.budget.saturating_mul(2), (self.longest_round * 3 / 2).min(LONGEST_ROUND.1));
            let wait = if core.endless.is_some() { WAIT.1 } else { WAIT.0 };
            self.due_in = self.strategy.threshold(self.budget.saturating_mul(wait), 100);
        }
        Ok(())
    }

    /// Makes a loop of the end of the history, or a round of the loop before it, and leaps. Returns whether it did.
    fn fold(&mut self, core: &mut Core, until: Option<&UBig>) -> Result<bool, Stop> {
        let end = self.history.len();
        for length in 1..end.min(self.longest_round + 1) {
            let (before, round) = self.history.split_at(end - length);
            let is_closed = || round[0].start() == core.control.at;
            let (start, own) = match &before[before.len() - 1] {
                Segment { kind: SegmentKind::Loop(own), .. }
                    if own.body.len() == length && is_closed() && own.goes_on_with(round) =>
                {
                    (before.len() - 1, GuessedLoop { rounds: &own.rounds + &Polynomial::constant(1), ..own.clone() })
                }
                earlier if earlier.shape == round[length - 1].shape && 3 * length <= end && is_closed() => {
                    let rounds = &self.history[end - 3 * length..];
                    let repeats = rounds
                        .iter()
                        .rev()
                        .zip(rounds[..2 * length].iter().rev())
                        .all(|(one, other)| one.shape == other.shape);
                    let Some(rise) =
                        repeats.then(|| rise(round)).flatten().filter(|rise| *rise == 0 || core.endless.is_some())
                    else {
                        continue;
                    };
                    let own = GuessedLoop::fit([&rounds[..length], &rounds[length..2 * length], round]);
                    self.spend(10 * TERM_COST * length as u64);
                    match own {
                        Some(own) if rise == 0 => (end - 3 * length, own),
                        // It deepens the stack, so it cannot be skipped; but it can be endless.
                        Some(own) => return self.prove(&own, core).map(|_| false),
                        None => continue,
                    }
                }
                _ => continue,
            };
            let own = self.leap(own, core, until)?;
            self.history.truncate(start);
            self.history.push(Segment::of_loop(own));
            return Ok(true);
        }
        Ok(false)
    }

    fn prove(&mut self, own: &GuessedLoop, core: &Core) -> Result<Proof, Stop> {
        core.guard.check()?;
        let mut prover =
            Prover { program: &core.program, counters: &core.counters, keeps_profile: self.strategy.profile, work: 0 };
        let proof = prover.prove(own);
        self.spend(prover.work as u64 * TERM_COST);
        let Some(endless) = core.endless.as_ref().filter(|_| proof.rounds.is_none()) else { return Ok(proof) };
        let changed = proof.deltas.iter().filter_map(|(total, change)| match total {
            Total::Count(symbol) if !change.is_zero() => Some(*symbol),
            _ => None,
        });
        let applied = leaves(&own.body).into_iter().filter(|tries| tries.has_applied).map(|tries| tries.last);
        Err(endless.verdict(applied, changed, own.variable > 0, &core.program))
    }

    /// Applies as many more rounds as are proved and within the limits, and returns the loop with those.
    fn leap(&mut self, own: GuessedLoop, core: &mut Core, until: Option<&UBig>) -> Result<GuessedLoop, Stop> {
        if own.body.iter().any(|segment| segment.prints) {
            if core.endless.is_some() && (own.done() + 1u8).is_power_of_two() {
                self.prove(&own, core)?;
            }
            return Ok(own);
        }
        let Proof { rounds, deltas } = self.prove(&own, core)?;
        let Some(rounds) = within_limits(rounds, &deltas, own.variable, core, until) else {
            // Nothing ends it, so there is no round to leap to. A loop of one level is taken to the digit limit elsewhere.
            self.credit = 0;
            return Ok(own);
        };
        for (total, change) in &deltas {
            let change = change.at(&rounds);
            match *total {
                Total::Count(symbol) => {
                    core.counters.set(symbol, (change + core.counters.count(symbol)).unsigned_abs())
                }
                Total::Applied(address) => self.applied[address] += change.unsigned_abs(),
                Total::Steps => {
                    core.skip_steps(&(&change).unsigned_abs());
                    self.skipped += change.unsigned_abs();
                }
                Total::Gain => {}
            }
        }
        self.leaps[own.variable.min(2)] += u64::from(!rounds.is_zero());
        let has_exponents = |segment: &Segment| matches!(&segment.kind, SegmentKind::Tries(_, exponents) if exponents.iter().any(|own| !own.is_constant()));
        if own.variable > 0 || own.body.iter().any(has_exponents) {
            let worth = u64::try_from(&rounds * own.body.len() * SEGMENT_WORTH).unwrap_or(u64::MAX);
            self.credit = self.credit.saturating_add(worth).min(self.budget.saturating_mul(16));
        }
        Ok(GuessedLoop { rounds: &own.rounds + &Polynomial::constant(rounds), ..own })
    }
}

/// As many of the proved rounds as stay within the limit on steps, and surely within that on digits. None if they have no end.
fn within_limits(
    rounds: Option<UBig>,
    deltas: &Deltas,
    variable: usize,
    core: &Core,
    until: Option<&UBig>,
) -> Option<UBig> {
    let (zero, mut rounds) = (Polynomial::default(), rounds);
    let [steps, gain] = [Total::Steps, Total::Gain].map(|total| deltas.get(&total).unwrap_or(&zero));
    let fitting = |total: &Polynomial, room: UBig| {
        let too_many = (&Polynomial::constant(room) - total).rounds_not_negative(variable);
        too_many.map(|rounds| rounds.max(UBig::ONE) - 1u8)
    };
    if let Some(left) = until.map(|until| until - core.total_steps())
        && rounds.as_ref().is_none_or(|rounds| steps.at(rounds) > left.clone().into())
    {
        rounds = rounds.into_iter().chain(fitting(steps, left)).min();
    }
    let counts = deltas
        .keys()
        .filter_map(|total| if let Total::Count(symbol) = total { Some(core.counters.count(*symbol)) } else { None });
    let (rounds, largest, bits) = (rounds?, counts.max().unwrap_or_default(), core.guard.safe_bits());
    if (gain.at(&rounds) + &largest).bit_len() as u64 <= bits {
        return Some(rounds);
    }
    let limit = (UBig::ONE << bits as usize) - 1u8;
    Some(if largest > limit { UBig::ZERO } else { fitting(gain, limit - largest).unwrap_or_default().min(rounds) })
}

/// Takes steps up to one that applies or ends its block, but no more than `allowed`.
fn observe(core: &mut Core, allowed: u64, devices: &mut dyn Devices) -> Result<(Segment, Tries), Stop> {
    let (first, depth) = (core.control.at, core.control.stack.len());
    core.control.lowest = depth;
    loop {
        let last = core.control.at;
        let read = core.program.code[last].iter().flat_map(|instruction| instruction.variable_amounts());
        let exponents = Vec::from_iter(read.map(|(_, per)| Polynomial::constant(core.counters.count(per))));
        let has_applied = core.plain_step(devices)?;
        if has_applied || core.program.code[last + 1].is_none() || (last + 1 - first) as u64 == allowed {
            core.next_instruction()?;
            let [rise, dip] = [core.control.stack.len(), core.control.lowest].map(|own| own as isize - depth as isize);
            let tries = Tries { first, last, has_applied, rise, dip };
            let prints = has_applied && core.program.prints(last);
            return Ok((Segment::of_tries(tries, if has_applied { exponents } else { Vec::new() }, prints), tries));
        }
    }
}
