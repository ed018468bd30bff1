//! Writing numbers and slices as bytes, reading them back, and comparing and hashing the result.
//!
//! Languages build their states from these, and the search stores its own records with them. Checkpoints hold those
//! bytes, so the formats and the hash must never change. For example, the number 300 is `ac 02`, and the slice `ab` is
//! `02 61 62`.
//!
//! Most states have only a few bytes, and these functions run for every move, so they treat short slices specially.

use dashu_int::UBig;

use crate::store::mix;

/// Writes a number with seven bits in each byte, the lowest first. The top bit of a byte says that another follows.
#[inline]
pub fn push_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Writes the length of a slice, and then its bytes.
#[inline(always)]
pub fn push_slice(bytes: &mut Vec<u8>, slice: &[u8]) {
    push_number(bytes, slice.len() as u64);
    // A copy of a constant length needs no call to `memcpy`. Two overlapping copies cover the sizes that most states
    // have.
    match slice.len() {
        4..8 => push_ends::<4>(bytes, slice),
        8..=16 => push_ends::<8>(bytes, slice),
        17..=32 => push_ends::<16>(bytes, slice),
        _ => bytes.extend_from_slice(slice),
    }
}

/// Appends a slice of `N` to `2 * N` bytes, by copying its first `N` bytes and then its last `N` over the overlap.
#[inline(always)]
fn push_ends<const N: usize>(bytes: &mut Vec<u8>, slice: &[u8]) {
    bytes.extend_from_slice(&slice[..N]);
    bytes.truncate(bytes.len() + slice.len() - 2 * N);
    bytes.extend_from_slice(&slice[slice.len() - N..][..N]);
}

/// Compares two slices as `==` does, but without a call to `memcmp` for the sizes that most states have.
#[inline]
pub fn are_equal(one: &[u8], other: &[u8]) -> bool {
    one.len() == other.len()
        && match one.len() {
            4..8 => have_equal_ends::<4>(one, other),
            8..=16 => have_equal_ends::<8>(one, other),
            17..=32 => have_equal_ends::<16>(one, other),
            _ => one == other,
        }
}

/// Compares the first and the last `N` bytes, which is all of two equally long slices of `N` to `2 * N` bytes.
#[inline(always)]
fn have_equal_ends<const N: usize>(one: &[u8], other: &[u8]) -> bool {
    one.first_chunk::<N>() == other.first_chunk() && one.last_chunk::<N>() == other.last_chunk()
}

/// Writes a count of any size. A count that fits in 32 bits is written as the number `count + 1`. A larger one is
/// written as a 0, followed by its little-endian bytes as a slice.
pub fn push_count(bytes: &mut Vec<u8>, count: &UBig) {
    match u32::try_from(count) {
        Ok(small) => push_number(bytes, u64::from(small) + 1),
        Err(_) => {
            bytes.push(0);
            push_slice(bytes, &count.to_le_bytes());
        }
    }
}

/// The bytes that are left to read of what the `push_` functions wrote. Reading never fails: past the end, numbers are
/// zero and slices are cut short.
#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// Reads what [`push_number`] wrote.
    #[inline]
    pub fn number(&mut self) -> u64 {
        let mut number = 0;
        let mut shift = 0u32;
        while let Some(byte) = self.0.split_off_first() {
            number |= u64::from(byte & 0x7f).wrapping_shl(shift);
            if *byte < 0x80 {
                break;
            }
            shift = shift.wrapping_add(7);
        }
        number
    }

    /// Reads `length` bytes, or as many as are left.
    #[inline]
    pub fn take(&mut self, length: usize) -> &'a [u8] {
        self.0.split_off(..length.min(self.0.len())).unwrap_or_default()
    }

    /// Reads `N` bytes. If fewer are left, they are skipped and the result is all zeros.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        self.take(N).try_into().unwrap_or([0; N])
    }

    /// Reads what [`push_slice`] wrote.
    #[inline]
    pub fn slice(&mut self) -> &'a [u8] {
        let length = self.number();
        self.take(length as usize)
    }

    /// Reads what [`push_count`] wrote.
    pub fn count(&mut self) -> UBig {
        self.number().checked_sub(1).map_or_else(|| UBig::from_le_bytes(self.slice()), UBig::from)
    }
}

/// Hashes a state. The hash is the same on every platform, because it decides where a state is kept, and which of two
/// equally short paths is shown.
#[inline]
pub fn hash(state: &[u8]) -> u64 {
    let (words, rest) = state.as_chunks();
    let hash = words.iter().fold(state.len() as u64, |hash, word| mix(hash, u64::from_le_bytes(*word)));
    // The last bytes count as one number, the highest first. Two reads that overlap take the place of a loop.
    let last = match rest.first_chunk().zip(rest.last_chunk()) {
        Some((high, low)) => {
            u64::from(u32::from_be_bytes(*high)) << (8 * (rest.len() - 4)) | u64::from(u32::from_be_bytes(*low))
        }
        None => rest.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    mix(hash, last)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_pushed_reads_back() {
        for length in 0..40 {
            let (slice, count, mut bytes) = (Vec::from_iter(1..=length), UBig::from(7u8).pow(length.into()), vec![]);
            push_slice(&mut bytes, &slice);
            push_count(&mut bytes, &count);
            push_number(&mut bytes, u64::MAX >> length);
            let mut reader = Reader(&bytes);
            assert_eq!(
                (reader.slice(), reader.count(), reader.number(), reader.0),
                (&slice[..], count, u64::MAX >> length, &[][..])
            );
        }
    }
}
