//! Finding the loop that a program is in, and leaping over its rounds.
//!
//! Now and then the machine takes some steps one by one and looks for a period in them. A short look comes often and
//! a long one seldom, each at a small fixed share of the time, which shrinks while it finds nothing.

use dashu_int::UBig;

use super::code::Then;
use super::cycle::{Cycle, Shortcut, Try};
use super::growth::Growth;
use super::{Fast, PLAIN_STEP_COST};
use crate::devices::Devices;
use crate::machine::{Strategy, steps_allowed};
use crate::multiset::Role;
use crate::stop::Stop;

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
    pub shortcuts: Vec<Shortcut>,
    pub leaps: u64,
    pub growth_leaps: u64,
    /// By leaps; shortcuts count their own rounds.
    pub skipped: UBig,
}

impl Accelerator {
    pub fn new(strategy: &Strategy) -> Self {
        let looks = strategy.threshold(LOOKS, [6, 16, 40, 120]);
        let looks =
            looks.map(|steps| (steps, strategy.threshold(steps * PLAIN_STEP_COST * SHORTEST_WAIT, 0), SHORTEST_WAIT));
        Self { looks, shortcuts: Vec::new(), leaps: 0, growth_leaps: 0, skipped: UBig::ZERO }
    }
}

/// One try, and what else must repeat for a stretch to be a round.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Seen {
    tried: Try,
    depth: usize,
}

impl Fast {
    /// To be called after a slice that did this much work, in steps of flat code.
    pub(super) fn accelerate(
        &mut self,
        work: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<(), Stop> {
        let looks = &mut self.accelerator.looks;
        looks.iter_mut().for_each(|(_, due_in, _)| *due_in = due_in.saturating_sub(work));
        let Some(look) = looks.iter().position(|(_, due_in, _)| *due_in == 0) else { return Ok(()) };
        let (steps, _, wait) = looks[look];
        let pays = self.look(steps, until, devices)?;
        let wait = if pays { SHORTEST_WAIT } else { (2 * wait).min(LONGEST_WAIT) };
        self.accelerator.looks[look] =
            (steps, self.strategy.threshold(steps * PLAIN_STEP_COST * wait, 8 * steps), wait);
        Ok(())
    }

    /// Returns whether it was worth its time.
    fn look(&mut self, steps: u64, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<bool, Stop> {
        let Some(seen) = self.observe(steps, until, devices)? else { return Ok(false) };
        let Some(period) = period(&seen) else { return Ok(false) };
        // A round must start where the stack is lowest, or it would depend on what the stack holds.
        let last = &seen[seen.len() - period..];
        let lowest = last.iter().map(|seen| seen.depth).min().unwrap_or_default();
        let starts = last.iter().enumerate().filter(|(_, seen)| seen.tried.1 && seen.depth == lowest);
        let Some((start, _)) = starts.min_by_key(|(_, seen)| seen.tried.0) else { return Ok(false) };
        let round: Vec<Seen> = last[start..].iter().chain(&last[..start]).copied().collect();
        if self.observe(start as u64, until, devices)?.is_none() || !self.takes_round(&round, until, devices)? {
            return Ok(false);
        }
        let path: Vec<Try> = round.iter().map(|seen| seen.tried).collect();
        let Some(cycle) = Cycle::new(path.clone(), &self.counters, &self.program) else { return Ok(false) };
        let most = self.rounds_allowed(&path, until);
        let mut rounds = cycle.leap(&mut self.counters, most.clone(), &self.guard)?;
        self.count_leap(&path, &rounds);
        let is_new = !rounds.is_zero() && self.keep(cycle);
        if rounds <= UBig::ONE
            && let Some(growth) = Growth::new(&path, &self.counters, &self.program)
        {
            rounds = growth.leap(&mut self.counters, most.map(|most| most - &rounds), &self.guard)?;
            self.count_leap(&path, &rounds);
            self.accelerator.growth_leaps += u64::from(!rounds.is_zero());
        }
        Ok(is_new || rounds * period > UBig::from(steps * PLAIN_STEP_COST))
    }

    /// Takes this many steps one by one. None if the run ends or reaches its limit first, or prints or draws a choice.
    fn observe(
        &mut self,
        steps: u64,
        until: Option<&UBig>,
        devices: &mut dyn Devices,
    ) -> Result<Option<Vec<Seen>>, Stop> {
        if steps_allowed(&self.total_steps(), until, steps) < steps {
            return Ok(None);
        }
        let (mut seen, draws) = (Vec::new(), self.chooser.draws);
        while let Some(address) = self.next_instruction()?.filter(|_| self.chooser.draws == draws) {
            if seen.len() as u64 == steps {
                return Ok(Some(seen));
            } else if seen.len() % 1024 == 0 || self.counters.has_vast_count() {
                self.guard.check()?;
            }
            let depth = self.control.stack.len();
            let applied = self.plain_step(devices)?;
            let mut written = self.program.code[address].iter().flat_map(|instruction| &instruction.numerator);
            if applied
                && written.any(|amount| {
                    matches!(self.program.symbol(amount.symbol).role, Role::Print(_) | Role::PrintCount(_))
                })
            {
                break;
            }
            seen.push(Seen { tried: (address, applied), depth });
        }
        Ok(None)
    }

    /// Takes one more round, and checks that it is this one and leaves the control exactly as it was.
    fn takes_round(&mut self, round: &[Seen], until: Option<&UBig>, devices: &mut dyn Devices) -> Result<bool, Stop> {
        let depth = self.control.stack.len();
        self.control.lowest = depth;
        let is_same = self.observe(round.len() as u64, until, devices)?.is_some_and(|seen| seen == round);
        Ok(is_same
            && self.control.at == round[0].tried.0
            && self.control.stack.len() == depth
            && self.control.lowest == depth)
    }

    fn rounds_allowed(&self, path: &[Try], until: Option<&UBig>) -> Option<UBig> {
        until.map(|until| (until - self.total_steps()) / path.len())
    }

    fn count_leap(&mut self, path: &[Try], rounds: &UBig) {
        let steps = rounds * path.len();
        self.earlier_steps += &steps;
        self.accelerator.skipped += steps;
        self.accelerator.leaps += u64::from(!rounds.is_zero());
        if self.strategy.profile {
            path.iter().filter(|(_, applied)| *applied).for_each(|(address, _)| self.applied[*address] += rounds);
        }
    }

    /// Makes a shortcut of the cycle if flat code can take it, and returns whether it is a new one.
    fn keep(&mut self, cycle: Cycle) -> bool {
        let is_flat = cycle.path.iter().all(|(address, applied)| match &self.program.code[*address] {
            Some(instruction) if !applied => instruction.denominator.iter().all(|amount| amount.per.is_none()),
            _ => !matches!(self.code[*address].then, Then::Decline),
        });
        let (shortcuts, kept) = (&mut self.accelerator.shortcuts, &mut self.code[cycle.path[0].0].shortcuts);
        let has_room = kept.len() < SHORTCUTS_PER_ADDRESS && shortcuts.len() < MOST_SHORTCUTS;
        let is_new = kept.iter().all(|index| shortcuts[*index].cycle.bounds != cycle.bounds);
        // One that nothing ends is only ever taken to a limit.
        let ends = cycle
            .bounds
            .values()
            .any(|bound| bound.change < 0.into() || bound.most.is_some() && !bound.change.is_zero());
        let Some(bounds) = cycle.small_bounds().filter(|_| is_flat && has_room && is_new && ends) else { return false };
        kept.push(shortcuts.len());
        shortcuts.push(Shortcut { cycle, bounds, rounds: 0 });
        self.plan_compilation();
        true
    }

    /// Takes a shortcut that is too long for a slice, if the control is at one. Returns whether it did.
    pub(super) fn take_long_shortcut(&mut self, until: Option<&UBig>) -> Result<bool, Stop> {
        for index in self.code[self.control.at].shortcuts.clone() {
            let cycle = &self.accelerator.shortcuts[index].cycle;
            let (most, path) = (self.rounds_allowed(&cycle.path, until), cycle.path.clone());
            let rounds = cycle.leap(&mut self.counters, most, &self.guard)?;
            if !rounds.is_zero() {
                self.count_leap(&path, &rounds);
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
