//! Finding the loop that a program is in, and leaping over its rounds.
//!
//! Now and then the machine takes some steps one by one and looks for a period in them. A short look comes often and
//! a long one seldom, each at a small fixed share of the time, which shrinks while it finds nothing.

use dashu_int::UBig;

use super::code::Then;
use super::core::{Core, PLAIN_STEP_COST};
use super::cycle::{Cycle, CycleShortcut, Observation, Try, rounds_within};
use super::growth::Growth;
use crate::base::Stop;
use crate::devices::Devices;
use crate::machine::{Counters, Strategy, steps_allowed};
use crate::multiset::reference::read_amount;

/// How many steps each kind of look takes. It finds periods of up to half that.
const LOOKS: [u64; 4] = [64, 1 << 10, 1 << 14, 1 << 18];
/// The work between two looks, as a multiple of a look's own, is from this to [`LONGEST_WAIT`].
const SHORTEST_WAIT: u64 = 8;
const LONGEST_WAIT: u64 = 512;
const SHORTCUTS_PER_ADDRESS: usize = 4;
const MOST_SHORTCUTS: usize = 256;

pub struct Accelerator {
    /// For each look: its steps, the work left until it is due, and its present wait.
    looks: [(u64, u64, u64); 4],
    /// How many looks have observed all their steps.
    looks_taken: u64,
    leaps: u64,
    growth_leaps: u64,
    /// The steps that leaps have skipped. Shortcuts count their own rounds.
    skipped: UBig,
    /// How often each address applied within leaps. It is kept only for a profile.
    applied: Vec<UBig>,
    strategy: Strategy,
}

impl Accelerator {
    pub fn new(core: &Core, strategy: &Strategy) -> Self {
        let looks = strategy.threshold(LOOKS, [6, 16, 40, 120]);
        let looks =
            looks.map(|steps| (steps, strategy.threshold(steps * PLAIN_STEP_COST * SHORTEST_WAIT, 0), SHORTEST_WAIT));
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

    /// To be called after a slice that did this much work, in steps of flat code.
    pub fn accelerate(
        &mut self,
        core: &mut Core,
        work: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let looks = &mut self.looks;
        looks.iter_mut().for_each(|(_, due_in, _)| *due_in = due_in.saturating_sub(work));
        let Some(look) = looks.iter().position(|(_, due_in, _)| *due_in == 0) else { return Ok(()) };
        let (steps, _, wait) = looks[look];
        let pays = self.look(core, steps, until, devices)?;
        let wait = if pays { SHORTEST_WAIT } else { (2 * wait).min(LONGEST_WAIT) };
        self.looks[look] = (steps, self.strategy.threshold(steps * PLAIN_STEP_COST * wait, 8 * steps), wait);
        Ok(())
    }

    /// Returns whether it was worth its time.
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
        let starts = last.iter().enumerate().filter(|(_, seen)| seen.tried.1 && seen.depth == lowest);
        let Some((start, _)) = starts.min_by_key(|(_, seen)| seen.tried.0) else { return Ok(false) };
        let round: Vec<Observation> = last[start..].iter().chain(&last[..start]).cloned().collect();
        if Self::observe(core, start as u64, until, devices)?.is_none()
            || !Self::takes_round(core, &round, until, devices)?
        {
            return Ok(false);
        }
        let Some(cycle) = Cycle::new(&round, &core.counters, &core.program) else { return Ok(false) };
        let path = cycle.path.clone();
        if let Some(endless) = &core.endless {
            let applied = path.iter().filter(|(_, applied)| *applied).map(|(address, _)| *address);
            let changed = match rounds_within(&cycle.bounds, &core.counters, None) {
                None => Some(
                    cycle
                        .bounds
                        .iter()
                        .filter(|(_, bound)| !bound.change.is_zero())
                        .map(|(symbol, _)| *symbol)
                        .collect(),
                ),
                Some(_) => Growth::new(&path, &core.counters, &core.program)
                    .and_then(|growth| growth.changes_for_ever(&core.counters)),
            };
            if let Some(changed) = changed {
                return Err(endless.verdict(applied, changed.into_iter(), false, &core.program));
            } else if applied.into_iter().any(|address| core.program.prints(address)) {
                return Ok(false);
            }
        }
        let most = Self::rounds_allowed(core, &path, until);
        let mut rounds = cycle.leap(&mut core.counters, most.clone(), &core.guard)?;
        self.count_leap(core, &path, &rounds);
        let is_new = !rounds.is_zero() && Self::keep(core, cycle);
        if rounds <= UBig::ONE
            && let Some(growth) = Growth::new(&path, &core.counters, &core.program)
        {
            rounds = growth.leap(&mut core.counters, most.map(|most| most - &rounds), &core.guard)?;
            self.count_leap(core, &path, &rounds);
            self.growth_leaps += u64::from(!rounds.is_zero());
        }
        Ok(is_new || rounds * period > UBig::from(steps * PLAIN_STEP_COST))
    }

    /// Takes this many steps one by one. None if the run ends or reaches its limit first, draws a choice or prints in vain.
    fn observe(
        core: &mut Core,
        steps: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<Option<Vec<Observation>>, Stop> {
        if steps_allowed(&core.total_steps(), until, steps) < steps {
            return Ok(None);
        }
        let (mut seen, draws) = (Vec::new(), core.draws());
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

    /// Takes one more round, and checks that it is this one and leaves the control exactly as it was.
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
            && core.control.at == round[0].tried.0
            && core.control.stack.len() == depth
            && core.control.lowest == depth)
    }

    fn rounds_allowed(core: &Core, path: &[Try], until: Option<&UBig>) -> Option<UBig> {
        until.map(|until| (until - core.total_steps()) / path.len())
    }

    fn count_leap(&mut self, core: &mut Core, path: &[Try], rounds: &UBig) {
        let steps = rounds * path.len();
        core.skip_steps(&steps);
        self.skipped += steps;
        self.leaps += u64::from(!rounds.is_zero());
        if self.strategy.profile {
            path.iter().filter(|(_, applied)| *applied).for_each(|(address, _)| self.applied[*address] += rounds);
        }
    }

    /// Makes a shortcut of the cycle if flat code can take it, and returns whether it is a new one.
    fn keep(core: &mut Core, cycle: Cycle) -> bool {
        let is_flat = cycle.path.iter().all(|(address, applied)| match &core.program.code[*address] {
            Some(instruction) if !applied => instruction.denominator.iter().all(|amount| amount.per.is_none()),
            _ => !matches!(core.code[*address].then, Then::Decline),
        });
        let (shortcuts, kept) = (&mut core.shortcuts, &mut core.code[cycle.path[0].0].shortcuts);
        let has_room = kept.len() < SHORTCUTS_PER_ADDRESS && shortcuts.len() < MOST_SHORTCUTS;
        let is_new = kept.iter().all(|index| shortcuts[*index].cycle.bounds != cycle.bounds);
        // One that nothing ends is only ever taken to a limit.
        let ends = cycle
            .bounds
            .values()
            .any(|bound| bound.change < 0.into() || bound.most.is_some() && !bound.change.is_zero());
        let Some(bounds) = cycle.small_bounds().filter(|_| is_flat && has_room && is_new && ends) else { return false };
        kept.push(shortcuts.len());
        shortcuts.push(CycleShortcut { cycle, bounds, rounds: 0 });
        true
    }

    /// Takes a shortcut that is too long for a slice, if the control is at one. Returns whether it did.
    pub fn take_long_shortcut(&mut self, core: &mut Core, until: Option<&UBig>) -> Result<bool, Stop> {
        for index in core.code[core.control.at].shortcuts.clone() {
            let cycle = &core.shortcuts[index].cycle;
            let (most, path) = (Self::rounds_allowed(core, &cycle.path, until), cycle.path.clone());
            let rounds = cycle.leap(&mut core.counters, most, &core.guard)?;
            if !rounds.is_zero() {
                self.count_leap(core, &path, &rounds);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The period that explains the longest end of the sequence, if that holds it twice. By the Z algorithm, backwards.
fn period<T: Eq>(sequence: &[T]) -> Option<usize> {
    let back = |index: usize| &sequence[sequence.len() - 1 - index];
    // How far the sequence agrees with itself when shifted by each amount.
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
