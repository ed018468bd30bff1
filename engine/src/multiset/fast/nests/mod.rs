//! Leaping over loops inside loops, at any depth: applying many rounds of the outer loop of a fraction program at once,
//! even if its inner loops grow from round to round.
//!
//! Now and then the fast engine takes a *look*: it takes its steps one by one, and keeps their history as a list of
//! *segments* ([`history`]). Whenever the history ends in three rounds of the same shape whose numbers change evenly,
//! they are folded into one loop. That is only a guess; [`proof`] says how many more rounds bear it out, and those are
//! applied at once. The loop is then a segment like any other, and can be part of an outer loop.
//!
//! ```text
//! @Round [size Copy]/n End   @Copy [kept sum Copy]/size   @Back [size Back]/kept   Round   @End
//!
//! history:  Round Copy^7 … Back^7 …   Round Copy^8 … Back^8 …   Round Copy^9 … Back^9 …
//! guess:    (Round Copy^(7+k) … Back^(7+k) …)^3
//! proof:    it holds while n lasts, and K more rounds add 10K + K(K-1)/2 to sum
//! ```
//!
//! Work is counted in steps of *flat code*, the engine's ordinary compiled form of the program. A look has a budget of
//! work, which is filled again by any leap that flat code could not have made. Each look has twice the budget of the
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

/// The work that the first look may spend.
const FIRST_BUDGET: u64 = 400_000;
/// The work of adding one term of a polynomial.
const TERM_COST: u64 = 40;
/// The work between two looks, as a multiple of a look's budget.
const WAIT: u64 = 40;
/// This replaces [`WAIT`] when the user has asked for a proof that the run is endless.
const WAIT_FOR_PROOF: u64 = 2;
/// The work that flat code, with its shortcuts over simple loops, would spend on each segment of a skipped round.
const SEGMENT_WORTH: u64 = 16;
/// The most segments that a round may have in the first look. Later looks allow more, up to [`LONGEST_ROUND`].
const FIRST_LONGEST_ROUND: usize = 48;
const LONGEST_ROUND: usize = 2048;
/// A look takes at most this many segments before it lets the engine check the limits.
const SEGMENTS_PER_CALL: usize = 256;

/// Schedules and takes the looks of one run, and counts what their leaps have skipped.
pub struct Nests {
    /// What the run has done lately in the present look, oldest first.
    history: Vec<Segment>,
    /// The work that the present or the next look may spend.
    budget: u64,
    /// The work that the present look has left. It is 0 between looks.
    credit: u64,
    /// The work that is left until the next look.
    due_in: u64,
    /// The most segments that a round may have in the present or the next look.
    longest_round: usize,
    recurrence: Recurrence,
    /// How many leaps were made over loops of one level, of two levels, and of more.
    leaps: [u64; 3],
    /// The steps that the leaps have skipped.
    pub skipped: UBig,
    /// How often each instruction applied within leaps, by address. It is empty unless a profile is wanted.
    pub applied: Vec<UBig>,
    strategy: Strategy,
}

impl Nests {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        let due_in = if core.endless.is_some() { 0 } else { strategy.threshold(FIRST_BUDGET * WAIT, 4000) };
        Self {
            history: Vec::new(),
            budget: FIRST_BUDGET,
            credit: if due_in == 0 { FIRST_BUDGET } else { 0 },
            due_in,
            longest_round: FIRST_LONGEST_ROUND,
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

    /// True while a look is going on. Every step must then go through [`Self::look`], so that the history has no gap.
    pub fn is_looking(&self) -> bool {
        self.credit > 0
    }

    /// Counts the work of a slice of flat code, and starts the next look if that is now due.
    pub fn wait(&mut self, work: u64) {
        self.due_in = self.due_in.saturating_sub(work);
        self.credit = if self.due_in == 0 { self.budget } else { 0 };
    }

    /// Drops the history, because the run goes on from a state that the history does not lead to.
    pub fn forget(&mut self) {
        self.history.clear();
        self.recurrence = Recurrence::default();
    }

    fn spend(&mut self, work: u64) {
        self.credit = self.credit.saturating_sub(work);
    }

    /// Goes on with the present look for some steps, and at least one, leaping wherever it can. It never passes the
    /// step `until`.
    pub fn look(&mut self, core: &mut Core, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<(), Stop> {
        for _ in 0..SEGMENTS_PER_CALL {
            let allowed = steps_allowed(&core.total_steps(), until, u64::MAX);
            let draws = core.draws();
            if allowed == 0 || self.credit == 0 {
                break;
            }
            let (segment, tries) = observe(core, allowed, devices)?;
            let bits = std::mem::take(&mut core.counters.largest_set_bits) as u64;
            let stepping = (tries.last + 4 - tries.first) as u64 * (PLAIN_STEP_COST + bits / 16);
            let folding = 2 * self.history.len().min(self.longest_round) as u64;
            self.spend(stepping + folding);
            // A loop that draws a random choice need not repeat itself.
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
                // Steps on so large a count are slow, so the limits are checked after each segment.
                break;
            }
        }
        if self.credit == 0 {
            self.forget();
            self.budget = self.budget.saturating_mul(2);
            self.longest_round = (self.longest_round * 3 / 2).min(LONGEST_ROUND);
            let wait = if core.endless.is_some() { WAIT_FOR_PROOF } else { WAIT };
            self.due_in = self.strategy.threshold(self.budget.saturating_mul(wait), 100);
        }
        Ok(())
    }

    /// Folds the end of the history into a loop, and leaps over that loop's further rounds. The end may be one more
    /// round of the loop just before it, or three rounds of a new loop. Returns true if it folded anything.
    fn fold(&mut self, core: &mut Core, until: Option<&UBig>) -> Result<bool, Stop> {
        let end = self.history.len();
        for length in 1..end.min(self.longest_round + 1) {
            let (before, round) = self.history.split_at(end - length);
            let is_closed = || round[0].start() == core.control.at;
            let (start, guess) = match &before[before.len() - 1] {
                Segment { kind: SegmentKind::Loop(guess), .. }
                    if guess.body.len() == length && is_closed() && guess.goes_on_with(round) =>
                {
                    (
                        before.len() - 1,
                        GuessedLoop { rounds: &guess.rounds + &Polynomial::constant(1), ..guess.clone() },
                    )
                }
                earlier if earlier.shape == round[length - 1].shape && 3 * length <= end && is_closed() => {
                    let rounds = &self.history[end - 3 * length..];
                    let repeats = rounds
                        .iter()
                        .rev()
                        .zip(rounds[..2 * length].iter().rev())
                        .all(|(one, other)| one.shape == other.shape);
                    if !repeats {
                        continue;
                    }
                    let Some(depth_gained) = rise(round) else { continue };
                    if depth_gained != 0 && core.endless.is_none() {
                        continue;
                    }
                    let guess = GuessedLoop::fit([&rounds[..length], &rounds[length..2 * length], round]);
                    self.spend(10 * TERM_COST * length as u64);
                    match guess {
                        Some(guess) if depth_gained == 0 => (end - 3 * length, guess),
                        // This loop deepens the stack, so it cannot be skipped; but it can be proved endless.
                        Some(guess) => return self.prove(&guess, core).map(|_| false),
                        None => continue,
                    }
                }
                _ => continue,
            };
            let guess = self.leap(guess, core, until)?;
            self.history.truncate(start);
            self.history.push(Segment::of_loop(guess));
            return Ok(true);
        }
        Ok(false)
    }

    /// Proves how many more rounds of a loop take the guessed path. If all of them do, and the user has asked for a
    /// proof that the run is endless, this ends the run with that proof.
    fn prove(&mut self, guess: &GuessedLoop, core: &Core) -> Result<Proof, Stop> {
        core.guard.check()?;
        let mut prover =
            Prover { program: &core.program, counters: &core.counters, keeps_profile: self.strategy.profile, work: 0 };
        let proof = prover.prove(guess);
        self.spend(prover.work as u64 * TERM_COST);
        let Some(endless) = core.endless.as_ref().filter(|_| proof.rounds.is_none()) else { return Ok(proof) };
        let changed = proof.deltas.iter().filter_map(|(total, change)| match total {
            Total::Count(symbol) if !change.is_zero() => Some(*symbol),
            _ => None,
        });
        let applied = leaves(&guess.body).into_iter().filter(|tries| tries.has_applied).map(|tries| tries.last);
        Err(endless.verdict(applied, changed, guess.variable > 0, &core.program))
    }

    /// Applies as many more rounds of a loop as are proved and within the limits, and returns the loop with those
    /// rounds added.
    fn leap(&mut self, guess: GuessedLoop, core: &mut Core, until: Option<&UBig>) -> Result<GuessedLoop, Stop> {
        // A loop that prints is never skipped. It can be endless, though, so a proof is tried at ever longer intervals.
        if guess.body.iter().any(|segment| segment.prints) {
            if core.endless.is_some() && (guess.done() + 1u8).is_power_of_two() {
                self.prove(&guess, core)?;
            }
            return Ok(guess);
        }
        let Proof { rounds, deltas } = self.prove(&guess, core)?;
        let Some(rounds) = within_limits(rounds, &deltas, guess.variable, core, until) else {
            // Nothing ends the loop, so there is no round to leap to, and the look ends. The accelerator takes a loop
            // of one level to the limit on digits.
            self.credit = 0;
            return Ok(guess);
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
        self.leaps[guess.variable.min(2)] += u64::from(!rounds.is_zero());
        // Flat code skips simple loops by itself, so only inner loops and changing exponents earn the look more credit.
        let has_exponents = |segment: &Segment| match &segment.kind {
            SegmentKind::Tries(_, exponents) => exponents.iter().any(|exponent| !exponent.is_constant()),
            SegmentKind::Loop(_) => false,
        };
        if guess.variable > 0 || guess.body.iter().any(has_exponents) {
            let worth = u64::try_from(&rounds * guess.body.len() * SEGMENT_WORTH).unwrap_or(u64::MAX);
            self.credit = self.credit.saturating_add(worth).min(self.budget.saturating_mul(16));
        }
        Ok(GuessedLoop { rounds: &guess.rounds + &Polynomial::constant(rounds), ..guess })
    }
}

/// Returns as many of the proved `rounds` as stay within the limit on steps, and surely within the limit on digits.
/// `None` stands for rounds without end, both in `rounds` and in the result. `variable` numbers the rounds in `deltas`.
fn within_limits(
    rounds: Option<UBig>,
    deltas: &Deltas,
    variable: usize,
    core: &Core,
    until: Option<&UBig>,
) -> Option<UBig> {
    let zero = Polynomial::default();
    let mut rounds = rounds;
    let [steps, gain] = [Total::Steps, Total::Gain].map(|total| deltas.get(&total).unwrap_or(&zero));
    // This gives the most rounds after which a total is still within `room`, or `None` if it always is.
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
    let rounds = rounds?;
    let largest = counts.max().unwrap_or_default();
    let bits = core.guard.safe_bits();
    // No count can ever exceed the largest at the start plus all that is added to any of them.
    if (gain.at(&rounds) + &largest).bit_len() as u64 <= bits {
        return Some(rounds);
    }
    let limit = (UBig::ONE << bits as usize) - 1u8;
    Some(if largest > limit { UBig::ZERO } else { fitting(gain, limit - largest).unwrap_or_default().min(rounds) })
}

/// Takes steps up to and including one that applies or ends its block, but no more than `allowed`. Returns them as a
/// segment for the history, and also as plain tries.
fn observe(core: &mut Core, allowed: u64, devices: &mut dyn Devices) -> Result<(Segment, Tries), Stop> {
    let first = core.control.at;
    let depth = core.control.stack.len();
    core.control.lowest = depth;
    loop {
        let last = core.control.at;
        let read = core.program.code[last].iter().flat_map(|instruction| instruction.variable_amounts());
        let exponents = Vec::from_iter(read.map(|(_, per)| Polynomial::constant(core.counters.count(per))));
        let has_applied = core.plain_step(devices)?;
        if has_applied || core.program.code[last + 1].is_none() || (last + 1 - first) as u64 == allowed {
            core.next_instruction()?;
            let rise = core.control.stack.len() as isize - depth as isize;
            let dip = core.control.lowest as isize - depth as isize;
            let tries = Tries { first, last, has_applied, rise, dip };
            let prints = has_applied && core.program.prints(last);
            return Ok((Segment::of_tries(tries, if has_applied { exponents } else { Vec::new() }, prints), tries));
        }
    }
}
