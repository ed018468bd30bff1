//! Packing a marking, the token counts of a net's places, into the few bytes that the search stores as a *state*.
//!
//! Each place has a bit field, as wide as the place seems to need, with the low bits of its count. After the fields
//! come the index and the high bits of each place that has outgrown its field, as variable-length integers, in rising
//! order of place. So a wrong guess costs a few bytes in the states that prove it wrong, and no stored state ever has
//! to be packed again.
//!
//! Here places 0, 1 and 2 have fields of 1, 3 and 1 bits. Place 0 has the lowest bit, so the counts read from left to
//! right, but the fields from right to left:
//!
//! ```text
//! counts   fields     outgrown places
//! 1 7 0    0 111 1
//! 1 8 3    1 000 1    place 1, high bits 1; place 2, high bits 1
//! ```
//!
//! `markings.rs` reads and writes its states through this module. Checkpoints (saved searches) hold these bytes, so a
//! change to the packing needs a new `encoding` number there.

use super::enabling::Marking;
use crate::explore::bytes::{Reader, push_number};

/// Where the low bits of one place's count lie. No field lies across two words of 64 bits.
#[derive(Clone, Copy)]
pub struct Field {
    /// The index of the word that holds the field.
    pub word: u32,
    /// The position of the field's lowest bit in that word.
    pub shift: u8,
    pub width: u8,
}

impl Field {
    #[inline]
    fn mask(self) -> u64 {
        ((1 << self.width) - 1) << self.shift
    }
}

/// The fields of all the places of one net.
pub struct PackedLayout {
    /// The field of each place.
    pub fields: Vec<Field>,
    /// The place that each bit of the fields belongs to, so that decoding can go from one set bit to the next.
    owners: Vec<u32>,
    /// How many bytes the fields take. The outgrown places follow them.
    length: usize,
}

/// A working copy of a state, which is read and written in whole words: reading a word just after writing a part of it
/// would stall the processor.
#[derive(Default)]
pub struct Words(Vec<[u8; 8]>);

impl Words {
    #[inline]
    pub fn load(&mut self, state: &[u8]) {
        self.0.resize(state.len() / 8 + 1, [0; 8]);
        self.0.as_flattened_mut()[..state.len()].copy_from_slice(state);
    }

    /// Adds to one word, wrapping round, which changes all the fields in that word at once.
    #[inline]
    pub fn add(&mut self, word: u32, change: u64) {
        let word = &mut self.0[word as usize];
        *word = u64::from_le_bytes(*word).wrapping_add(change).to_le_bytes();
    }

    /// Returns the copy as a state again, given the length of the state that was loaded.
    #[inline]
    pub fn bytes(&self, length: usize) -> &[u8] {
        &self.0.as_flattened()[..length]
    }
}

impl PackedLayout {
    /// Sizes each field for one and a half times the largest count that its place had in a short random run of the net
    /// (`probe.rs`), up to 32 bits.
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

    /// Returns the state that has no token.
    pub fn empty(&self) -> Vec<u8> {
        vec![0; self.length]
    }

    /// Fills in the counts and the *marked* places (those with tokens) of a marking, at a cost that follows the number
    /// of marked places. `words` must have been loaded with the state. Only the old counts of the places in `marked`
    /// are cleared, so all others must be 0 already.
    #[inline]
    pub fn decode(&self, state: &[u8], words: &Words, Marking { counts, marked, .. }: &mut Marking) {
        for place in marked.drain(..) {
            counts[place as usize] = 0;
        }
        for (word, owners) in words.0.iter().zip(self.owners.chunks(64)) {
            // The mask drops what follows the fields in the last word: outgrown places, or bytes of an earlier state.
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
            if counts[place] == 0 {
                marked.push(place as u32);
            }
            counts[place] |= high << self.fields[place].width;
        }
    }

    /// Fills in the count of every place, without listing the marked ones. `words` must have been loaded with the
    /// state.
    #[inline]
    pub fn decode_all(&self, state: &[u8], words: &Words, counts: &mut [u64]) {
        for (count, field) in counts.iter_mut().zip(&self.fields) {
            *count = u64::from_le_bytes(words.0[field.word as usize]) >> field.shift & ((1 << field.width) - 1);
        }
        for (place, high) in self.outgrown(state) {
            counts[place] |= high << self.fields[place].width;
        }
    }

    /// Lists the places of a state that have outgrown their fields, each with the high bits of its count.
    fn outgrown(&self, state: &[u8]) -> impl Iterator<Item = (usize, u64)> {
        let mut rest = Reader(&state[self.length..]);
        std::iter::from_fn(move || (!rest.0.is_empty()).then(|| (rest.number() as usize, rest.number())))
    }

    /// Writes into `next` a copy of `state` in which some places have other counts. `counts` gives each such place with
    /// its new count, in rising order of place.
    pub fn update(&self, state: &[u8], counts: impl Iterator<Item = (usize, u64)>, next: &mut Vec<u8>) {
        state[..self.length].clone_into(next);
        let mut outgrown = self.outgrown(state).peekable();
        let push = |next: &mut Vec<u8>, (place, high): (usize, u64)| {
            push_number(next, place as u64);
            push_number(next, high);
        };
        for (place, count) in counts {
            let field = self.fields[place];
            let bytes = next[8 * field.word as usize..self.length].iter_mut();
            for ((byte, mask), bits) in bytes.zip(field.mask().to_le_bytes()).zip((count << field.shift).to_le_bytes())
            {
                *byte = *byte & !mask | bits & mask;
            }
            // The earlier outgrown places are copied, and this place's old high bits are dropped.
            while let Some(other) = outgrown.next_if(|(other, _)| *other <= place) {
                if other.0 < place {
                    push(next, other);
                }
            }
            if count >> field.width > 0 {
                push(next, (place, count >> field.width));
            }
        }
        for other in outgrown {
            push(next, other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::structure::Structure;

    #[test]
    fn a_field_that_would_cross_a_word_starts_the_next() {
        // Each of these places gets 30 bits.
        let layout = PackedLayout::new(&[1 << 29; 3]);
        assert_eq!(
            Vec::from_iter(layout.fields.iter().map(|field| (field.word, field.shift))),
            [(0, 0), (0, 30), (1, 0)]
        );
        assert_eq!(layout.empty().len(), 12);
    }

    #[test]
    fn both_decoders_put_the_high_bits_back() {
        let layout = PackedLayout::new(&[1, 5, 0]);
        // The fields hold 0, 0 and 1. Then come place 1 with the high bits 1, and place 2 with the high bits 1.
        let state = [0b1_0000, 1, 1, 2, 1];
        let mut words = Words::default();
        words.load(&state);

        let mut counts = [9; 3];
        layout.decode_all(&state, &words, &mut counts);
        assert_eq!(counts, [0, 8, 3]);

        let mut marking = Marking::empty(&Structure { places: vec![0, 1, 2], start: vec![0; 3], events: Vec::new() });
        layout.decode(&state, &words, &mut marking);
        assert_eq!(marking.counts[..3], [0, 8, 3]);
        assert_eq!(marking.marked, [2, 1]);
    }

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
