//! Drawing from many counts without going through them: a Fenwick tree of their sums.

/// Finding a ticket and taking a copy out each cost the logarithm of the number of counts.
#[derive(Clone, Debug)]
pub struct Urn {
    /// Entry i, counting from 1, sums the counts up to i, as many of them as the lowest bit of i says.
    sums: Vec<u64>,
    total: u64,
}

impl Urn {
    /// None unless the counts, and their total, fit a machine word.
    pub fn new(counts: impl Iterator<Item = Option<u64>>) -> Option<Self> {
        let mut sums: Vec<u64> = [Some(0)].into_iter().chain(counts).collect::<Option<_>>()?;
        let total = sums.iter().try_fold(0u64, |total, count| total.checked_add(*count))?;
        for entry in 1..sums.len() {
            let (own, above) = (sums[entry], entry + (entry & entry.wrapping_neg()));
            sums.get_mut(above).into_iter().for_each(|sum| *sum += own);
        }
        Some(Self { sums, total })
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// The index of the count that holds a ticket, when they are numbered in order from 0.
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
