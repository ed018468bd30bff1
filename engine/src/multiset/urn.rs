//! Drawing from many counts without scanning them, by a Fenwick tree of their sums. The control stack uses it when one
//! instruction calls many functions, whose order is drawn at random.
//!
//! The copies are numbered in order from 0, and such a number is a *ticket*. With the counts 2, 0 and 3, the tickets 0
//! and 1 belong to the first count, and the tickets 2 to 4 belong to the third.

/// A list of counts, in which finding a ticket and taking a copy out each take logarithmic time.
#[derive(Clone, Debug)]
pub struct Urn {
    /// Entry `i`, counting from 1, is the sum of the last `b` counts up to the `i`-th, where `b` is the lowest set bit
    /// of `i`.
    sums: Vec<u64>,
    total: u64,
}

impl Urn {
    /// Returns `None` if the total does not fit 64 bits, or if a count is `None`, which stands for one that does not
    /// fit.
    pub fn new(counts: impl Iterator<Item = Option<u64>>) -> Option<Self> {
        let mut sums: Vec<u64> = [Some(0)].into_iter().chain(counts).collect::<Option<_>>()?;
        let total = sums.iter().try_fold(0u64, |total, count| total.checked_add(*count))?;
        for entry in 1..sums.len() {
            let sum = sums[entry];
            let parent = entry + (entry & entry.wrapping_neg());
            if let Some(parent_sum) = sums.get_mut(parent) {
                *parent_sum += sum;
            }
        }
        Some(Self { sums, total })
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// Returns the index of the count that a ticket belongs to. The ticket must be below the total.
    pub fn holder(&self, mut ticket: u64) -> usize {
        let mut passed = 0;
        for bit in (0..=self.sums.len().ilog2()).rev() {
            let sum = self.sums.get(passed + (1 << bit)).copied().unwrap_or(u64::MAX);
            (ticket, passed) = std::hint::select_unpredictable(
                sum <= ticket,
                (ticket.wrapping_sub(sum), passed + (1 << bit)),
                (ticket, passed),
            );
        }
        passed
    }

    /// Takes one copy from the count at `index`, which must have one.
    pub fn take(&mut self, index: usize) {
        let mut entry = index + 1;
        while let Some(sum) = self.sums.get_mut(entry) {
            *sum -= 1;
            entry += entry & entry.wrapping_neg();
        }
        self.total -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_ticket_goes_to_the_count_that_a_scan_would_find() {
        let mut counts: Vec<u64> = (0..37).map(|index| index * 7 % 4).collect();
        let mut urn = Urn::new(counts.iter().copied().map(Some)).unwrap();
        while urn.total() > 0 {
            let scanned: Vec<usize> =
                counts.iter().enumerate().flat_map(|(index, count)| (0..*count).map(move |_| index)).collect();
            assert_eq!(Vec::from_iter((0..urn.total()).map(|ticket| urn.holder(ticket))), scanned);
            let taken = scanned[scanned.len() * 2 / 3];
            counts[taken] -= 1;
            urn.take(taken);
        }
    }
}
