//! One item of a term in a machine word: its kind, its payload, and its class.

/// Everything that matching can tell about an item; see [`super::rules`]. A change of rules makes every class
/// stale, and a stale one is worked out again when the item is next looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Class(pub u32);

impl Class {
    /// This class is stale under any rules.
    pub const UNKNOWN: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The payload is the number.
    Integer,
    /// Any other word, or a lambda. The payload indexes the heap's atoms.
    Atom,
    /// The payload is the offset of its header among the heap's cells.
    List,
    /// A parenthesis of an open list, on the cursor's stacks.
    Mark,
}

/// From the top: 32 bits of payload, 30 of class, 2 of kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Item(u64);

const CLASS_BITS: u64 = 0xffff_fffc;

impl Item {
    pub const OPEN: Self = Self::new(Kind::Mark, 0, Class::UNKNOWN);
    pub const CLOSE: Self = Self::new(Kind::Mark, 1, Class::UNKNOWN);
    /// Opens a frame around an item that runs alone. Neither it nor its [`Self::CLOSE`] is part of the term.
    pub const OPEN_ALONE: Self = Self::new(Kind::Mark, 2, Class::UNKNOWN);

    #[inline(always)]
    pub const fn new(kind: Kind, payload: u32, class: Class) -> Self {
        Self((payload as u64) << 32 | (class.0 << 2) as u64 | kind as u64)
    }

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

    /// The same handle, whatever is known about it. Equal terms can still have different handles.
    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        (self.0 ^ other.0) & !CLASS_BITS == 0
    }
}
