//! The values of the machine that compiles Modal's rules into calls. A value is a term in 64 bits.
//!
//! An integer of 63 bits is held in the value itself, shifted left by one. Any other value has its lowest bit set, and
//! its upper half says all that a left side can ask about the outside of the term:
//!
//! ```text
//!               bits 63 to 45  44 to 37  36    35    34       33        32  31 to 1            0
//! word          its class      0         0     HEAD  0        ANCHORED  0   index of the word  1
//! headed list   its head       fields    LIST  HEAD  PENDING  ANCHORED  0   offset of fields   1
//! other list    fields                   LIST  0     PENDING  ANCHORED  0   offset of fields   1
//! ```
//!
//! The offset is in the lower half because a processor takes that half without delay, and many programs do little but
//! follow one list to the next.
//!
//! A *head* is a first word by which left sides tell lists apart, such as the `s` of `(s ?n)`. A head takes no cell in
//! the heap, and the other items of a list are its *fields*. A lambda counts as a word here.
//!
//! Every rule has an *anchor*, a word without which it cannot match. A term with no anchor in it is *plain*, and is
//! mere data. A list is *pending* if a step may apply at it or inside it.

const NOT_INTEGER: u64 = 1;
/// This flag is set unless the term is plain.
pub const ANCHORED: u64 = 1 << 33;
/// This flag is set on an anchored list, until a search has found no step at it or in it.
pub const PENDING: u64 = 1 << 34;
/// This flag is set on a list that has a head, and on a word that is the head of some list pattern.
pub const HEAD: u64 = 1 << 35;
const LIST: u64 = 1 << 36;

const FIELDS_SHIFT: u32 = 37;
/// The class of a word, or of a list's head, starts at this bit.
pub const CLASS_SHIFT: u32 = 45;
/// These bits hold the *payload*, which is the index of a word or the offset of a list's fields.
const PAYLOAD_BITS: u64 = u32::MAX as u64 & !NOT_INTEGER;
/// These bits of a value that is no integer make its [`Key`].
pub const KEY_BITS: u64 = !(PAYLOAD_BITS | ANCHORED | PENDING);

/// A list with a head has at most this many fields.
pub const MOST_HEADED_FIELDS: usize = (1 << (CLASS_SHIFT - FIELDS_SHIFT)) - 1;
/// A list without a head has at most this many fields.
pub const MOST_FIELDS: usize = (1 << (u64::BITS - FIELDS_SHIFT)) - 1;

/// A number for a word that some left side has. All other words share one class, and so do all lambdas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordClass(pub u32);

impl WordClass {
    pub const OTHER: Self = Self(0);
    pub const LAMBDA: Self = Self(1);
    /// A value of this class is no term. It takes the place of a list's first field, and says where the list has gone.
    const MOVED: Self = Self(2);
    /// The words of the left sides have the classes from this one on.
    pub const FIRST_OWN: u32 = 3;
    /// Every class is below this number.
    pub const LIMIT: u32 = 1 << (u64::BITS - CLASS_SHIFT);
}

/// What a switch tells values apart by: an integer, the class of a word, or the head and the length of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub u64);

impl Key {
    /// The key of the lists with this head and this many fields after it.
    pub fn headed_list(head: WordClass, fields: usize) -> Self {
        Self(u64::from(head.0) << CLASS_SHIFT | (fields as u64) << FIELDS_SHIFT | LIST | HEAD | NOT_INTEGER)
    }

    /// The key of the lists of this length that have no head.
    pub fn headless_list(length: usize) -> Self {
        Self((length as u64) << FIELDS_SHIFT | LIST | NOT_INTEGER)
    }

    pub fn is_integer(self) -> bool {
        self.0 & NOT_INTEGER == 0
    }

    pub fn is_list(self) -> bool {
        FlagTest::LIST.holds(Value(self.0))
    }

    /// The class of the head of the lists with this key, if they have one.
    pub fn head(self) -> Option<WordClass> {
        (self.0 & HEAD != 0).then(|| Value(self.0).class())
    }
}

/// A yes-or-no question about a value that its flags answer: whether the bits of `mask` equal `expected`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlagTest {
    pub mask: u64,
    pub expected: u64,
}

impl FlagTest {
    pub const LIST: Self = Self::all_of(LIST);
    pub const ANCHORED: Self = Self::all_of(ANCHORED);
    pub const PENDING: Self = Self::all_of(PENDING);
    /// This test holds for a word or lambda, but not for an integer.
    pub const WORD: Self = Self::word_with(0);
    pub const ANCHORED_WORD: Self = Self::word_with(ANCHORED);
    pub const HEAD_WORD: Self = Self::word_with(HEAD);
    /// This is the only test that an integer can pass.
    pub const NEGATIVE: Self = Self { mask: 1 << 63 | NOT_INTEGER, expected: 1 << 63 };

    const fn all_of(flags: u64) -> Self {
        Self { mask: flags | NOT_INTEGER, expected: flags | NOT_INTEGER }
    }

    const fn word_with(flags: u64) -> Self {
        Self { mask: flags | NOT_INTEGER | LIST, expected: flags | NOT_INTEGER }
    }

    #[inline(always)]
    pub fn holds(self, value: Value) -> bool {
        value.0 & self.mask == self.expected
    }
}

/// A term. Equal words and integers are the same value, but equal lists need not be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(pub u64);

impl Value {
    /// Returns None if the number does not fit 63 bits.
    #[inline(always)]
    pub fn integer(number: i64) -> Option<Self> {
        number.checked_mul(2).map(|doubled| Self(doubled as u64))
    }

    /// Makes the word with this index in the table of words. `flags` may have [`ANCHORED`] and [`HEAD`].
    pub fn word(index: usize, class: WordClass, flags: u64) -> Self {
        Self(u64::from(class.0) << CLASS_SHIFT | flags | NOT_INTEGER).with_payload(index)
    }

    /// Makes the mark that a list leaves behind when it has been copied to `place`.
    #[inline(always)]
    pub fn moved(place: usize) -> Self {
        Self::word(place, WordClass::MOVED, 0)
    }

    /// The place that [`Self::moved`] was given. None for any other value.
    #[inline(always)]
    pub fn moved_to(self) -> Option<usize> {
        (self.with_payload(0) == Self::moved(0)).then(|| self.payload())
    }

    #[inline(always)]
    pub fn as_integer(self) -> Option<i64> {
        (self.0 & NOT_INTEGER == 0).then_some(self.0 as i64 >> 1)
    }

    #[inline(always)]
    pub fn key(self) -> Key {
        Key(if self.0 & NOT_INTEGER == 0 { self.0 } else { self.0 & KEY_BITS })
    }

    #[inline(always)]
    pub fn is_list(self) -> bool {
        FlagTest::LIST.holds(self)
    }

    #[inline(always)]
    pub fn is_anchored(self) -> bool {
        FlagTest::ANCHORED.holds(self)
    }

    pub fn is_lambda(self) -> bool {
        FlagTest::WORD.holds(self) && self.class() == WordClass::LAMBDA
    }

    /// The class of a word, or of a list's head.
    pub fn class(self) -> WordClass {
        WordClass((self.0 >> CLASS_SHIFT) as u32)
    }

    /// How many cells a list takes in the heap.
    #[inline(always)]
    pub fn field_count(self) -> usize {
        let bits = (self.0 >> FIELDS_SHIFT) as usize;
        if self.0 & HEAD != 0 { bits & MOST_HEADED_FIELDS } else { bits }
    }

    /// The index of a word, or the offset of a list's fields. The offset is 0 for a list without fields.
    #[inline(always)]
    pub fn payload(self) -> usize {
        (self.0 as u32 >> 1) as usize
    }

    /// The heap's owner keeps it far enough below 2³¹ cells that every offset fits.
    #[inline(always)]
    pub fn with_payload(self, payload: usize) -> Self {
        Self(self.0 & !PAYLOAD_BITS | (payload as u64) << 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_63_bits_fit_and_pass_no_test_of_flags() {
        let limit = 1 << 62;
        assert_eq!([-limit - 1, limit].map(Value::integer), [None, None]);
        for number in [-limit, -1, 0, 15, limit - 1] {
            let value = Value::integer(number).unwrap();
            assert_eq!(value.as_integer(), Some(number));
            assert!(!value.is_list() && !value.is_anchored() && !value.is_lambda() && value.moved_to().is_none());
        }
    }

    #[test]
    fn a_key_leaves_out_where_a_list_is_and_whether_it_is_pending() {
        for (key, fields) in [(Key::headed_list(WordClass(9), 255), 255), (Key::headless_list(1000), 1000)] {
            let list = Value(key.0 | ANCHORED | PENDING).with_payload(77);
            assert_eq!((list.key(), list.field_count(), list.payload()), (key, fields, 77));
        }
    }
}
