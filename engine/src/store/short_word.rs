//! Words of up to 14 bytes, which a term's handle holds directly.
//!
//! Most words are that short. Making, copying and dropping one touches neither the store's table nor a reference count,
//! which threads would contend for.

#![allow(unsafe_code)]

use std::hash::{Hash, Hasher};

/// With its length and the handle's tag, a word of this many bytes fills the 16 bytes of a term.
const LONGEST: usize = 14;

/// The bytes of a word, padded with zeros. The last byte is the word's length.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ShortWord([u8; LONGEST + 1]);

impl ShortWord {
    /// Returns None if the text is too long.
    #[inline]
    pub(super) fn new(text: &str) -> Option<Self> {
        let mut bytes = [0; LONGEST + 1];
        bytes[..LONGEST].get_mut(..text.len())?.copy_from_slice(text.as_bytes());
        bytes[LONGEST] = text.len() as u8;
        Some(Self(bytes))
    }

    #[inline]
    pub(super) fn text(&self) -> &str {
        let bytes = &self.0[..usize::from(self.0[LONGEST]).min(LONGEST)];
        // SAFETY: `new` copied exactly these bytes from a `str`, and nothing changes them.
        unsafe { str::from_utf8_unchecked(bytes) }
    }
}

impl Hash for ShortWord {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // The fifteen bytes are hashed as two overlapping halves of eight.
        for half in [self.0.first_chunk(), self.0.last_chunk()].into_iter().flatten() {
            hasher.write_u64(u64::from_le_bytes(*half));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_comes_back_whole_or_does_not_fit() {
        for text in ["", "a", "a\0", "fourteen-bytes", "ééééééé"] {
            assert_eq!(ShortWord::new(text).as_ref().map(ShortWord::text), Some(text));
        }
        assert!(ShortWord::new("aééééééé").is_none() && ShortWord::new("a") != ShortWord::new("a\0"));
    }
}
