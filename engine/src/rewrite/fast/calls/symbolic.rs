//! Symbolic terms: Modal terms in which some parts are variables, which stand for values that only the run knows.
//!
//! The compiled calls are made by rewriting such terms. While `(fib (?n 1 `-))` is symbolic, nothing is allocated for
//! it, and only the value of `?n` is in a register. The code also names a symbolic term for each point at which it can
//! stop, so that the real term can be put together again.

use std::sync::Arc;

use super::value::Value;

/// In a term that the tracer is rewriting, this indexes the tracer's variables. In a term of a finished program, it
/// indexes the arguments of a block or the slots of a frame.
pub type VariableId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbolic {
    /// A word, a number, a lambda, or a list among the heap's constants.
    Constant(Value),
    Variable(VariableId),
    /// A list that has not been allocated.
    List(Arc<Sequence>),
    /// A lambda into which a rule has written what it bound. It cannot be made into a value.
    Closure(Arc<Sequence>),
}

/// The items of a symbolic list or closure, with what is known about them as a whole.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sequence {
    pub items: Box<[Symbolic]>,
    /// True if it is known that no step applies at the list or inside it.
    pub is_settled: bool,
    pub extent: Extent,
}

/// What a walk through a symbolic term would find, which is kept so that no such walk is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    /// The number of nodes. A shared part counts each time.
    pub size: u32,
    /// How deeply the symbolic lists are nested. The tracer bounds this, because it recurses on them.
    pub depth: u32,
    /// True if the term surely has an anchor in it, which is a word that a rule needs.
    pub has_anchor: bool,
    pub has_closure: bool,
}

impl Extent {
    pub const LEAF: Self = Self { size: 1, depth: 0, has_anchor: false, has_closure: false };

    /// The extent of a list whose items have these extents.
    pub fn of_list(items: impl Iterator<Item = Self>) -> Self {
        items.fold(Self { depth: 1, ..Self::LEAF }, |list, item| Self {
            size: list.size.saturating_add(item.size),
            depth: list.depth.max(item.depth + 1),
            has_anchor: list.has_anchor || item.has_anchor,
            has_closure: list.has_closure || item.has_closure,
        })
    }
}

impl Symbolic {
    /// Makes a list whose variables all stand for values.
    pub fn list(items: Vec<Self>, is_settled: bool) -> Self {
        let extent = Extent::of_list(items.iter().map(Self::extent));
        Self::List(Arc::new(Sequence { items: items.into(), is_settled, extent }))
    }

    /// Makes a closure whose variables all stand for values.
    pub fn closure(items: Vec<Self>) -> Self {
        let extent = Extent::of_list(items.iter().map(Self::extent));
        Self::closure_with(items, extent)
    }

    /// Makes a closure, given the extent that a list of its items would have.
    pub fn closure_with(items: Vec<Self>, extent: Extent) -> Self {
        let extent = Extent { has_anchor: true, has_closure: true, ..extent };
        Self::Closure(Arc::new(Sequence { items: items.into(), is_settled: false, extent }))
    }

    /// The extent of the term, if each of its variables stands for a value.
    pub fn extent(&self) -> Extent {
        match self {
            Self::Constant(value) => Extent { has_anchor: value.is_anchored(), ..Extent::LEAF },
            Self::Variable(_) => Extent::LEAF,
            Self::List(sequence) | Self::Closure(sequence) => sequence.extent,
        }
    }

    /// Returns a copy of the term in which `rename` has replaced each variable.
    pub fn renamed(&self, rename: &mut impl FnMut(VariableId) -> VariableId) -> Self {
        let mut copy = |sequence: &Sequence| {
            let items = sequence.items.iter().map(|item| item.renamed(rename)).collect();
            Arc::new(Sequence { items, ..*sequence })
        };
        match self {
            Self::Constant(value) => Self::Constant(*value),
            Self::List(sequence) => Self::List(copy(sequence)),
            Self::Closure(sequence) => Self::Closure(copy(sequence)),
            Self::Variable(variable) => Self::Variable(rename(*variable)),
        }
    }
}
