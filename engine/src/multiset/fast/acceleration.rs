//! Finding the loop that a fraction program is in, and *leaping*: applying many rounds of that loop at once.
//!
//! Between two slices of its compiled *flat code*, the fast engine now and then takes a *look*:
//!
//! 1. It takes some steps one by one, and records each *try*: which instruction it was, and whether it applied.
//! 2. It looks for a period in the tries, and takes one more round to check that the loop leaves the stack as it was.
//! 3. `cycle.rs` works out for how many rounds the loop must keep to the same path, and applies them. If the amounts
//!    change from round to round, `growth.rs` may do so instead.
//! 4. If flat code can take the loop, it is kept as a *shortcut*, so that it is skipped without a look the next time.
//!
//! A short look comes often and a long one seldom. Each length of look has a small fixed share of the time, which
//! shrinks while it finds nothing.

use dashu_int::UBig;

use super::code::Then;
use super::core::{Core, PLAIN_STEP_COST};
use super::cycle::{Cycle, CycleShortcut, Observation, Try, rounds_within};
use super::growth::Growth;
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Counters, Strategy, steps_allowed};
use crate::multiset::reference::read_amount;
use crate::store::SymbolId;

/// How many steps each length of look observes. A look finds periods of up to half its steps.
const LOOKS: [u64; 4] = [64, 1 << 10, 1 << 14, 1 << 18];
/// The work between two looks, as a multiple of a look's own work, ranges from this to [`LONGEST_WAIT`].
const SHORTEST_WAIT: u64 = 8;
const LONGEST_WAIT: u64 = 512;
const SHORTCUTS_PER_ADDRESS: usize = 4;
const MOST_SHORTCUTS: usize = 256;

/// The schedule of one length of look. Work is counted in steps of flat code.
#[derive(Clone, Copy)]
struct LookSchedule {
    /// How many steps the look observes.
    steps: u64,
    /// The work that is left until the next look.
    due_in: u64,
    /// The latest wait, as a multiple of the look's own work. It doubles after each look that does not pay.
    wait: u64,
}

/// Schedules the looks of one run, and counts what its leaps have skipped.
pub struct Accelerator {
    looks: [LookSchedule; 4],
    /// How many looks have observed all their steps.
    looks_taken: u64,
    leaps: u64,
    /// How many of the leaps were made by a matrix power.
    growth_leaps: u64,
    /// The steps that leaps have skipped. Shortcuts count their own rounds.
    skipped: UBig,
    /// How often each instruction applied within leaps, by address. It is counted only for a profile.
    applied: Vec<UBig>,
    strategy: Strategy,
}

impl Accelerator {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        let lengths = strategy.threshold(LOOKS, [6, 16, 40, 120]);
        let looks = lengths.map(|steps| LookSchedule {
            steps,
            due_in: strategy.threshold(steps * PLAIN_STEP_COST * SHORTEST_WAIT, 0),
            wait: SHORTEST_WAIT,
        });
        let applied = vec![UBig::ZERO; core.code.len()];
        Self {
            looks,
            looks_taken: 0,
            leaps: 0,
            growth_leaps: 0,
            skipped: UBig::ZERO,
            applied,
            strategy: strategy.clone(),
        }
    }

    pub fn skipped_steps(&self) -> &UBig {
        &self.skipped
    }

    pub fn applied(&self) -> &[UBig] {
        &self.applied
    }

    pub fn counters(&self) -> Counters {
        vec![
            ("loop_looks", self.looks_taken.into()),
            ("leaps", self.leaps.into()),
            ("growth_leaps", self.growth_leaps.into()),
        ]
    }

    /// Takes the shortest look that is due, if any. The engine calls this after each slice, with the slice's `work` in
    /// steps of flat code. No look or leap goes past the step `until`.
    pub fn accelerate(
        &mut self,
        core: &mut Core,
        work: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        for look in &mut self.looks {
            look.due_in = look.due_in.saturating_sub(work);
        }
        let Some(due) = self.looks.iter().position(|look| look.due_in == 0) else { return Ok(()) };
        let LookSchedule { steps, wait, .. } = self.looks[due];
        let pays = self.look(core, steps, until, devices)?;
        let wait = if pays { SHORTEST_WAIT } else { (2 * wait).min(LONGEST_WAIT) };
        let due_in = self.strategy.threshold(steps * PLAIN_STEP_COST * wait, 8 * steps);
        self.looks[due] = LookSchedule { steps, due_in, wait };
        Ok(())
    }

    /// Observes `steps` steps, and leaps over the loop that they end in, if any. Returns true if the look was worth its
    /// time: it made a new shortcut, or skipped more work than it cost.
    fn look(
        &mut self,
        core: &mut Core,
        steps: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<bool, Stop> {
        let Some(seen) = Self::observe(core, steps, until, devices)? else { return Ok(false) };
        self.looks_taken += 1;
        let Some(period) = period(&seen) else { return Ok(false) };
        // A round must start where the stack is lowest, or it would depend on what the stack holds.
        let last = &seen[seen.len() - period..];
        let lowest = last.iter().map(|seen| seen.depth).min().unwrap_or_default();
        let starts = last.iter().enumerate().filter(|(_, seen)| seen.has_applied() && seen.depth == lowest);
        let Some((start, _)) = starts.min_by_key(|(_, seen)| seen.address()) else { return Ok(false) };
        let round: Vec<Observation> = last[start..].iter().chain(&last[..start]).cloned().collect();
        // The run goes on to the start of the round, and then through one whole round.
        if Self::observe(core, start as u64, until, devices)?.is_none()
            || !Self::takes_round(core, &round, until, devices)?
        {
            return Ok(false);
        }
        let Some(cycle) = Cycle::new(&round, &core.counters, &core.program) else { return Ok(false) };
        let path = cycle.path.clone();
        if let Some(endless) = &core.endless {
            let mut applied = path.iter().filter(|(_, applied)| *applied).map(|(address, _)| *address);
            if let Some(changed) = Self::changes_for_ever(core, &cycle) {
                return Err(endless.verdict(applied, changed.into_iter(), false, &core.program));
            }
            // The loop was observed only in case it is endless. A leap would lose its output.
            if applied.any(|address| core.program.prints(address)) {
                return Ok(false);
            }
        }
        let most = Self::rounds_allowed(core, &path, until);
        let mut rounds = cycle.leap(&mut core.counters, most.clone(), &core.guard)?;
        self.count_leap(core, &path, &rounds);
        let is_new = !rounds.is_zero() && Self::keep(core, cycle);
        // A cycle holds for only one round if its variable exponents change, and then it may be a linear map.
        if rounds <= UBig::ONE
            && let Some(growth) = Growth::new(&path, &core.counters, &core.program)
        {
            rounds = growth.leap(&mut core.counters, most.map(|most| most - &rounds), &core.guard)?;
            self.count_leap(core, &path, &rounds);
            self.growth_leaps += u64::from(!rounds.is_zero());
        }
        Ok(is_new || rounds * period > UBig::from(steps * PLAIN_STEP_COST))
    }

    /// If the loop is proved never to end, returns the symbols whose counts a round changes.
    fn changes_for_ever(core: &Core, cycle: &Cycle) -> Option<Vec<SymbolId>> {
        if rounds_within(&cycle.bounds, &core.counters, None).is_some() {
            return Growth::new(&cycle.path, &core.counters, &core.program)?.changes_for_ever(&core.counters);
        }
        let changing = cycle.bounds.iter().filter(|(_, bound)| !bound.change.is_zero());
        Some(changing.map(|(symbol, _)| *symbol).collect())
    }

    /// Takes this many steps one by one, and returns what each did. Returns `None` if no leap can come of them: the run
    /// ends, would pass `until`, draws a random choice, or prints while no proof of an endless run is wanted.
    fn observe(
        core: &mut Core,
        steps: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<Option<Vec<Observation>>, Stop> {
        if steps_allowed(&core.total_steps(), until, steps) < steps {
            return Ok(None);
        }
        let mut seen = Vec::new();
        let draws = core.draws();
        while let Some(address) = core.next_instruction()?.filter(|_| core.draws() == draws) {
            if seen.len() as u64 == steps {
                return Ok(Some(seen));
            } else if seen.len() % 1024 == 0 || core.counters.has_vast_count() {
                core.guard.check()?;
            }
            let depth = core.control.stack.len();
            let variable = core.program.variable_calls_and_jumps(address);
            let copies = variable.map(|amount| read_amount(amount, &core.counters).1).collect();
            let applied = core.plain_step(devices)?;
            // A loop that prints is never skipped, but it can be endless.
            if applied && core.endless.is_none() && core.program.prints(address) {
                break;
            }
            seen.push(Observation {
                tried: (address, applied),
                depth,
                noted: if applied { copies } else { Vec::new() },
            });
        }
        Ok(None)
    }

    /// Takes one more round. Returns true if it repeats `round`, never looks at the older frames of the stack, and
    /// leaves the control exactly as it was.
    fn takes_round(
        core: &mut Core,
        round: &[Observation],
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<bool, Stop> {
        let depth = core.control.stack.len();
        core.control.lowest = depth;
        let is_same = Self::observe(core, round.len() as u64, until, devices)?.is_some_and(|seen| seen == round);
        Ok(is_same
            && core.control.at == round[0].address()
            && core.control.stack.len() == depth
            && core.control.lowest == depth)
    }

    /// Returns how many whole rounds of `path` fit before the step `until`, or `None` if there is no such limit.
    fn rounds_allowed(core: &Core, path: &[Try], until: Option<&UBig>) -> Option<UBig> {
        until.map(|until| (until - core.total_steps()) / path.len())
    }

    /// Adds the skipped rounds to the step count of the run, to the counters and to the profile.
    fn count_leap(&mut self, core: &mut Core, path: &[Try], rounds: &UBig) {
        let steps = rounds * path.len();
        core.skip_steps(&steps);
        self.skipped += steps;
        self.leaps += u64::from(!rounds.is_zero());
        if self.strategy.profile {
            for (address, _) in path.iter().filter(|(_, applied)| *applied) {
                self.applied[*address] += rounds;
            }
        }
    }

    /// Keeps the cycle as a shortcut, if flat code can take it and has none like it yet. Returns true if it did.
    fn keep(core: &mut Core, cycle: Cycle) -> bool {
        let is_flat = cycle.path.iter().all(|(address, applied)| match &core.program.code[*address] {
            Some(instruction) if !applied => instruction.denominator.iter().all(|amount| amount.per.is_none()),
            _ => !matches!(core.code[*address].then, Then::Decline),
        });
        let (start, _) = cycle.path[0];
        let shortcuts = &mut core.shortcuts;
        let kept = &mut core.code[start].shortcuts;
        let has_room = kept.len() < SHORTCUTS_PER_ADDRESS && shortcuts.len() < MOST_SHORTCUTS;
        let is_new = kept.iter().all(|index| shortcuts[*index].cycle.bounds != cycle.bounds);
        // A loop that no bound ends is left only at a limit of the run, so a shortcut would be of no use.
        let ends = cycle
            .bounds
            .values()
            .any(|bound| bound.change < 0.into() || bound.most.is_some() && !bound.change.is_zero());
        let Some(bounds) = cycle.small_bounds() else { return false };
        if !(is_flat && has_room && is_new && ends) {
            return false;
        }
        kept.push(shortcuts.len());
        shortcuts.push(CycleShortcut { cycle, bounds, rounds: 0 });
        true
    }

    /// Leaps by a shortcut that starts at the present instruction, which flat code leaves alone if it is too long for a
    /// slice. Returns true if any round was taken.
    pub fn take_long_shortcut(&mut self, core: &mut Core, until: Option<&UBig>) -> Result<bool, Stop> {
        for index in core.code[core.control.at].shortcuts.clone() {
            let cycle = &core.shortcuts[index].cycle;
            let most = Self::rounds_allowed(core, &cycle.path, until);
            let path = cycle.path.clone();
            let rounds = cycle.leap(&mut core.counters, most, &core.guard)?;
            if !rounds.is_zero() {
                self.count_leap(core, &path, &rounds);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Returns the period that explains the longest end of the sequence, of those that the end holds at least twice. This
/// is the Z algorithm, run backwards.
fn period<T: Eq>(sequence: &[T]) -> Option<usize> {
    let back = |index: usize| &sequence[sequence.len() - 1 - index];
    // `agreement[shift]` is how far back the sequence agrees with itself when shifted by that much. `start..end` is the
    // agreeing stretch that reaches furthest back so far.
    let mut agreement = vec![0; sequence.len()];
    let (mut start, mut end) = (0, 0);
    for shift in 1..sequence.len() {
        let mut length = if shift < end { agreement[shift - start].min(end - shift) } else { 0 };
        while shift + length < sequence.len() && back(length) == back(shift + length) {
            length += 1;
        }
        agreement[shift] = length;
        if shift + length > end {
            (start, end) = (shift, shift + length);
        }
    }
    (1..sequence.len()).rev().filter(|shift| agreement[*shift] >= *shift).max_by_key(|shift| shift + agreement[*shift])
}

#[cfg(test)]
mod tests {
    use super::period;

    #[test]
    fn the_period_is_that_of_the_outer_loop() {
        assert_eq!(period(b"xyzabababab"), Some(2));
        assert_eq!(period(b"caaacaaacaaa"), Some(4));
        assert_eq!(period(b"abcab"), None);
    }
}
