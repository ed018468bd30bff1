//! The values of the register machine that runs Modal rules as functions. A value is a finished term in 64 bits.
//!
//! The upper half of a value is its [`Tag`], which says all that a pattern can ask about the outside of the term. The
//! lower half is a payload. For example, if the rules mention `z` and `(s ?x)`, then `z` is a tag with no payload. The
//! list `(s z)` is the tag for "head `s`, length 2", with the offset of one cell in the heap, and that cell holds `z`.
//! The items of a list after its head are its *fields*.

/// A tag stands for a word that some left side has, or for a kind of list: its head and its length. The signature of
/// the rules hands the tags out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u32);

impl Tag {
    /// The payload says where a call returns to. Such a value lies only on the stack.
    pub const CONTINUATION: Self = Self(0);
    /// The payload indexes the words that no left side has.
    pub const OTHER_WORD: Self = Self(1);
    /// The payload says where a list has gone. Such a value takes the place of its first field.
    pub const MOVED: Self = Self(2);
    /// The signature's own tags start at this number.
    pub const RESERVED: usize = 3;

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A term, as a tag and a payload. For a list with fields, the payload is their offset in the heap. The tag is in the
/// value itself, so that testing it reads no memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64);

impl Value {
    /// The owner of the heap keeps it far enough below 2³² cells that the payload fits.
    #[inline(always)]
    pub fn new(tag: Tag, payload: usize) -> Self {
        Self(u64::from(tag.0) << 32 | payload as u64)
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        Tag((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn payload(self) -> usize {
        self.0 as u32 as usize
    }

    /// The value as a constant for machine code.
    #[cfg(feature = "jit")]
    pub fn bits(self) -> i64 {
        self.0 as i64
    }
}
