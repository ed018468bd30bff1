//! The [`Item`]: a word, number or list of a Modal term, as a handle of 64 bits into one thread's heap.
//!
//! Every part of the fast engine works on items. Besides its [`Kind`] and a payload, an item caches its [`Class`], so
//! that the automaton that finds matches can read the item with one table look-up and without touching the heap.
//!
//! For example, the number 7 with class 5 has the bits `7 << 32 | 5 << 2 | 0`. Machine code builds and takes apart
//! items by this same layout.

/// A number that stands for everything that matching can tell about an item: which patterns it fits, and whether a step
/// may apply inside it. See [`super::rules`]. A change of rules makes every class *stale*, and a stale class is worked
/// out again when its item is next looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Class(pub u32);

impl Class {
    /// This class is stale under any rules.
    pub const UNKNOWN: Self = Self(0);
}

/// What an item is, and so what its payload means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An integer of 32 bits. The payload is the number.
    Integer,
    /// Any other word, or a lambda. The payload indexes the heap's atoms.
    Atom,
    /// A list. The payload is the offset of the list's header among the heap's cells.
    List,
    /// A parenthesis of a list that the cursor is inside. Marks lie only on the cursor's stacks.
    Mark,
}

/// One item of a term. From the top, its bits are 32 of payload, 30 of class and 2 of kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Item(u64);

const CLASS_BITS: u64 = 0xffff_fffc;

impl Item {
    pub const OPEN: Self = Self::new(Kind::Mark, 0, Class::UNKNOWN);
    pub const CLOSE: Self = Self::new(Kind::Mark, 1, Class::UNKNOWN);
    /// This mark opens a frame around an item that runs *alone*, that is, independently of its surroundings. Neither
    /// the mark nor its [`Self::CLOSE`] is part of the term.
    pub const OPEN_ALONE: Self = Self::new(Kind::Mark, 2, Class::UNKNOWN);

    #[inline(always)]
    pub const fn new(kind: Kind, payload: u32, class: Class) -> Self {
        Self((payload as u64) << 32 | (class.0 << 2) as u64 | kind as u64)
    }

    /// The item as a constant for machine code.
    pub fn bits(self) -> i64 {
        self.0 as i64
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.0 & 3 {
            0 => Kind::Integer,
            1 => Kind::Atom,
            2 => Kind::List,
            _ => Kind::Mark,
        }
    }

    #[inline(always)]
    pub fn payload(self) -> u32 {
        (self.0 >> 32) as u32
    }

    /// The payload, as an index into the heap's atoms or cells.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.payload() as usize
    }

    #[inline(always)]
    pub fn class(self) -> Class {
        Class(self.0 as u32 >> 2)
    }

    #[inline(always)]
    pub fn with_class(self, class: Class) -> Self {
        Self(self.0 & !CLASS_BITS | u64::from(class.0 << 2))
    }

    #[inline(always)]
    pub fn is_list(self) -> bool {
        self.kind() == Kind::List
    }

    /// True if both are the same handle, whatever their classes. Equal terms can still have different handles.
    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        (self.0 ^ other.0) & !CLASS_BITS == 0
    }
}
