//! The terms of a program, hash-consed in one flat table, and the rules made of them.

use std::ops::Index;
use std::sync::Arc;

use burlap_engine::base::{Guard, Reservation, Stop};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::signature::{Sort, Symbol};

/// Two ids are equal exactly when their terms are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    /// Variables are numbered as they come in the left side, so left sides that differ only in names are equal.
    Variable(usize),
    /// A constructor, or a function as it stands in a left side or a stuck call.
    Data(Symbol),
    Call(Symbol),
    /// A call of a function that the lowering made. The arguments after the first `evaluated` are only carried along.
    Helper {
        number: usize,
        evaluated: usize,
    },
    /// Values that helpers carry along as one argument. All of them are at hand once `known` calls are evaluated.
    /// The number keeps a new bundle from being taken for an older one that has the same values.
    Bundle {
        number: usize,
        known: usize,
    },
}

#[derive(PartialEq, Eq, Hash)]
pub struct Node {
    pub head: Head,
    pub arguments: SmallVec<[TermId; 3]>,
}

pub struct Rule {
    pub function: Symbol,
    pub left: TermId,
    pub right: TermId,
    pub conditions: Vec<Condition>,
    /// The sort of each variable, by its number.
    pub variables: Vec<Sort>,
}

#[derive(Clone, Copy)]
pub struct Condition {
    pub sides: [TermId; 2],
    pub wants_equal: bool,
}

/// Distinct terms, each after those inside it, with the number of roots and argument places that hold it.
pub type Uses = IndexMap<TermId, usize, FxBuildHasher>;

#[derive(Clone, Copy)]
struct Contents {
    has_call: bool,
    has_variable: bool,
}

pub struct Terms {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// There is one for each node.
    contents: Vec<Contents>,
    guard: Arc<Guard>,
    memory: Reservation,
}

impl Index<TermId> for Terms {
    type Output = Node;

    fn index(&self, term: TermId) -> &Node {
        &self.nodes[term.0]
    }
}

impl Terms {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self {
            nodes: IndexSet::default(),
            contents: Vec::new(),
            guard: Arc::clone(guard),
            memory: Reservation::new(guard),
        }
    }

    pub fn add(&mut self, head: Head, arguments: impl IntoIterator<Item = TermId>) -> Result<TermId, Stop> {
        let (index, is_new) = self.nodes.insert_full(Node { head, arguments: arguments.into_iter().collect() });
        if is_new {
            let inner = || self.nodes[index].arguments.iter().map(|argument| self.contents[argument.0]);
            let contents = Contents {
                has_call: matches!(head, Head::Call(_) | Head::Helper { .. }) || inner().any(|inner| inner.has_call),
                has_variable: matches!(head, Head::Variable(_)) || inner().any(|inner| inner.has_variable),
            };
            self.contents.push(contents);
            if index % 4096 == 4095 {
                // The table and the walks over it take about as much again.
                self.memory.set(2 * index * size_of::<Node>());
                self.guard.check()?;
            }
        }
        Ok(TermId(index))
    }

    pub fn has_call(&self, term: TermId) -> bool {
        self.contents[term.0].has_call
    }

    /// Whether it is made of constructors alone.
    pub fn is_constant(&self, term: TermId) -> bool {
        !self.has_call(term) && !self.contents[term.0].has_variable
    }

    /// All that is in the roots, from the left. It does not look inside a leaf.
    pub fn walk(&self, roots: &[TermId], is_leaf: impl Fn(TermId) -> bool) -> Uses {
        let mut uses = Uses::with_capacity_and_hasher(14, FxBuildHasher);
        let (mut open, mut rest) = (SmallVec::<[_; 8]>::new(), roots.iter());
        loop {
            match rest.next() {
                Some(&term) => match uses.get_mut(&term) {
                    Some(count) => *count += 1,
                    None if is_leaf(term) => _ = uses.insert(term, 1),
                    None => open.push((term, std::mem::replace(&mut rest, self[term].arguments.iter()))),
                },
                None => {
                    let Some((term, outer)) = open.pop() else { return uses };
                    uses.insert(term, 1);
                    rest = outer;
                }
            }
        }
    }

    /// False only if no term matches both patterns.
    pub fn may_overlap(&self, first: TermId, second: TermId) -> bool {
        let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            match (&self[first], &self[second]) {
                (Node { head: Head::Variable(_), .. }, _) | (_, Node { head: Head::Variable(_), .. }) => {}
                (first, second) if first.head != second.head => return false,
                (first, second) => {
                    pending.extend(first.arguments.iter().copied().zip(second.arguments.iter().copied()))
                }
            }
        }
        true
    }
}
