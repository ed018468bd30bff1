//! The bytes of a marking. Checkpoints of version 2 hold them.
//!
//! Each place has a field, as wide as it seems to need, with the low bits of its count. After the fields come the number and
//! the high bits of each place that has outgrown its own, in rising order. So a wrong guess costs a few bytes in the states
//! that prove it wrong, and no state is ever written again.

use super::enabling::Marking;
use crate::explore::bytes::{Reader, push_number};

/// No field lies across two words of 64 bits.
#[derive(Clone, Copy)]
pub struct Field {
    pub word: u32,
    pub shift: u8,
    pub width: u8,
}

impl Field {
    #[inline]
    fn mask(self) -> u64 {
        ((1 << self.width) - 1) << self.shift
    }
}

pub struct PackedLayout {
    pub fields: Vec<Field>,
    /// The place that each bit belongs to.
    owners: Vec<u32>,
    /// The bytes that the fields take.
    length: usize,
}

/// A state in whole words: reading a word just after writing a part of it would stall the processor.
#[derive(Default)]
pub struct Words(Vec<[u8; 8]>);

impl Words {
    #[inline]
    pub fn load(&mut self, state: &[u8]) {
        self.0.resize(state.len() / 8 + 1, [0; 8]);
        self.0.as_flattened_mut()[..state.len()].copy_from_slice(state);
    }

    #[inline]
    pub fn add(&mut self, word: u32, change: u64) {
        let word = &mut self.0[word as usize];
        *word = u64::from_le_bytes(*word).wrapping_add(change).to_le_bytes();
    }

    #[inline]
    pub fn bytes(&self, length: usize) -> &[u8] {
        &self.0.as_flattened()[..length]
    }
}

impl PackedLayout {
    /// From the largest count that each place was seen to have.
    pub fn new(largest: &[u64]) -> Self {
        let (mut fields, mut owners) = (Vec::new(), Vec::new());
        for (place, largest) in (0..).zip(largest) {
            let width = (largest.saturating_add(largest / 2).max(1).ilog2() as usize + 1).min(32);
            let first = if owners.len() % 64 + width > 64 { owners.len().next_multiple_of(64) } else { owners.len() };
            fields.push(Field { word: (first / 64) as u32, shift: (first % 64) as u8, width: width as u8 });
            owners.resize(first + width, place);
        }
        Self { fields, length: owners.len().div_ceil(8), owners }
    }

    /// The state with no token.
    pub fn empty(&self) -> Vec<u8> {
        vec![0; self.length]
    }

    /// Fills in the counts and the marked places. `words` must have been loaded with the state.
    #[inline]
    pub fn decode(&self, state: &[u8], words: &Words, Marking { counts, marked, .. }: &mut Marking) {
        marked.drain(..).for_each(|place| counts[place as usize] = 0);
        for (word, owners) in words.0.iter().zip(self.owners.chunks(64)) {
            let mut bits = u64::from_le_bytes(*word) & u64::MAX >> (64 - owners.len());
            while bits != 0 {
                let place = owners[bits.trailing_zeros() as usize];
                let field = self.fields[place as usize];
                counts[place as usize] = (bits & field.mask()) >> field.shift;
                bits &= !field.mask();
                marked.push(place);
            }
        }
        for (place, high) in self.outgrown(state) {
            marked.extend((counts[place] == 0).then_some(place as u32));
            counts[place] |= high << self.fields[place].width;
        }
    }

    /// Fills in every count, and not the marked places.
    #[inline]
    pub fn decode_all(&self, state: &[u8], words: &Words, counts: &mut [u64]) {
        for (count, field) in counts.iter_mut().zip(&self.fields) {
            *count = u64::from_le_bytes(words.0[field.word as usize]) >> field.shift & ((1 << field.width) - 1);
        }
        self.outgrown(state).for_each(|(place, high)| counts[place] |= high << self.fields[place].width);
    }

    fn outgrown(&self, state: &[u8]) -> impl Iterator<Item = (usize, u64)> {
        let mut rest = Reader(&state[self.length..]);
        std::iter::from_fn(move || (!rest.0.is_empty()).then(|| (rest.number() as usize, rest.number())))
    }

    /// Writes a state anew, with other counts for some places, which come in rising order.
    pub fn update(&self, state: &[u8], counts: impl Iterator<Item = (usize, u64)>, next: &mut Vec<u8>) {
        state[..self.length].clone_into(next);
        let mut outgrown = self.outgrown(state).peekable();
        let push = |next: &mut Vec<u8>, (place, high): (usize, u64)| {
            [place as u64, high].into_iter().for_each(|number| push_number(next, number))
        };
        for (place, count) in counts {
            let field = self.fields[place];
            let bytes = next[8 * field.word as usize..self.length].iter_mut();
            for ((byte, mask), bits) in bytes.zip(field.mask().to_le_bytes()).zip((count << field.shift).to_le_bytes())
            {
                *byte = *byte & !mask | bits & mask;
            }
            while let Some(other) = outgrown.next_if(|(other, _)| *other <= place) {
                (other.0 < place).then(|| push(next, other));
            }
            (count >> field.width > 0).then(|| push(next, (place, count >> field.width)));
        }
        outgrown.for_each(|other| push(next, other));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_that_outgrows_its_field_and_returns_gives_the_same_bytes() {
        let layout = PackedLayout::new(&[1, 5, 0]);
        let update = |state: &[u8], counts: &[(usize, u64)]| {
            let mut next = Vec::new();
            layout.update(state, counts.iter().copied(), &mut next);
            next
        };
        let small = update(&layout.empty(), &[(0, 1), (1, 7)]);
        let large = update(&update(&small, &[(2, 3)]), &[(1, 8)]);
        assert_eq!((&small[..], &large[..]), (&[0b1111][..], &[0b1_0001, 1, 1, 2, 1][..]));
        assert_eq!(update(&large, &[(1, 7), (2, 0)]), small);
    }
}
