//! A finished term in one machine word.

/// A word that some left side has, or a kind of list: its head and its length. It indexes the signature's constructors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u32);

impl Tag {
    /// The payload says where a call returns to. Such a value lies only on the stack.
    pub const CONTINUATION: Self = Self(0);
    /// The payload indexes the words that no left side has.
    pub const OTHER_WORD: Self = Self(1);
    /// The payload says where a list has gone. Such a value takes the place of its first field.
    pub const MOVED: Self = Self(2);
    pub const RESERVED: usize = 3;

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The tag is the upper half, so matching reads no memory. For a list with fields, the lower half is their offset in
/// the heap.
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

    #[cfg(feature = "jit")]
    pub fn bits(self) -> i64 {
        self.0 as i64
    }
}
