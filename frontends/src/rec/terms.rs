//! The terms of a REC program, hash-consed in one flat table, and the rules made of them.
//!
//! [`super::reader`] fills the table from the text. [`super::lowering`], which translates the rules into those of
//! Modal, adds terms with two heads of its own, [`Head::Helper`] and [`Head::Bundle`]. These terms exist only while a
//! program is loaded; the run itself works on the engine's terms.

use std::ops::Index;
use std::sync::Arc;

use burlap_engine::base::{Guard, Reservation, Stop};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::signature::{Sort, Symbol};

/// A term, by its index in the [`TermTable`]. Two ids are equal exactly when their terms are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(usize);

/// What stands at the root of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    /// A variable. Variables are numbered as they come in the left side, so left sides that differ only in names are
    /// equal.
    Variable(usize),
    /// A symbol that is not to be evaluated: a constructor, a function in a left side, or the function of a *stuck*
    /// call, which is one that no rule applies to.
    Data(Symbol),
    /// A call, which is to be evaluated, of a function that has rules.
    Call(Symbol),
    /// A call of an auxiliary function that the lowering made. Its first `evaluated` arguments are evaluated before its
    /// rules apply. The others are values already, and are only carried along.
    Helper { number: usize, evaluated: usize },
    /// A tuple of values that helpers carry along as one argument. All the values exist once the first `known` calls of
    /// the rule being lowered have been evaluated. `number` is unique, so that a new bundle is not taken for an older
    /// one with the same values.
    Bundle { number: usize, known: usize },
}

/// The root of a term, with the ids of its arguments.
#[derive(PartialEq, Eq, Hash)]
pub struct TermNode {
    pub head: Head,
    pub arguments: SmallVec<[TermId; 3]>,
}

/// A rule `left -> right`, which applies only if all its conditions hold.
pub struct Rule {
    /// The symbol at the root of the left side.
    pub function: Symbol,
    pub left: TermId,
    pub right: TermId,
    pub conditions: Vec<Condition>,
    /// The sort of each variable, by its number.
    pub variables: Vec<Sort>,
}

/// A comparison of the normal forms of two terms.
#[derive(Clone, Copy)]
pub struct Condition {
    pub sides: [TermId; 2],
    /// True for `=`, and false for `<>`.
    pub wants_equal: bool,
}

/// The result of [`TermTable::walk`]: distinct terms, each after those inside it. With each comes the number of its
/// uses, as a root or as an argument of another term in the map.
pub type Uses = IndexMap<TermId, usize, FxBuildHasher>;

/// What occurs anywhere in a term, its root included. This is worked out once, when the term is added.
#[derive(Clone, Copy)]
struct Occurrences {
    has_call: bool,
    has_variable: bool,
}

/// All the terms of a program, each stored once.
pub struct TermTable {
    nodes: IndexSet<TermNode, FxBuildHasher>,
    /// What occurs in each term, at the same index as in `nodes`.
    contents: Vec<Occurrences>,
    /// The limits of the run, which are checked now and then as the table grows.
    guard: Arc<Guard>,
    /// The table's part of the run's account of memory.
    memory: Reservation,
}

impl Index<TermId> for TermTable {
    type Output = TermNode;

    fn index(&self, term: TermId) -> &TermNode {
        &self.nodes[term.0]
    }
}

impl TermTable {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self {
            nodes: IndexSet::default(),
            contents: Vec::new(),
            guard: Arc::clone(guard),
            memory: Reservation::new(guard),
        }
    }

    /// Returns the id of a term, and adds the term if it is new. Fails only if a limit is reached or the run is
    /// interrupted.
    pub fn add(&mut self, head: Head, arguments: impl IntoIterator<Item = TermId>) -> Result<TermId, Stop> {
        let (index, is_new) = self.nodes.insert_full(TermNode { head, arguments: arguments.into_iter().collect() });
        if is_new {
            let inner = || self.nodes[index].arguments.iter().map(|argument| self.contents[argument.0]);
            let contents = Occurrences {
                has_call: matches!(head, Head::Call(_) | Head::Helper { .. }) || inner().any(|inner| inner.has_call),
                has_variable: matches!(head, Head::Variable(_)) || inner().any(|inner| inner.has_variable),
            };
            self.contents.push(contents);
            if index % 4096 == 4095 {
                // The hash table, and the walks over it, take about as much memory again as the nodes do.
                self.memory.set(2 * index * size_of::<TermNode>());
                self.guard.check()?;
            }
        }
        Ok(TermId(index))
    }

    /// True if a call of a function or of a helper occurs anywhere in the term.
    pub fn has_call(&self, term: TermId) -> bool {
        self.contents[term.0].has_call
    }

    /// True if the term has neither calls nor variables, and so is its own value.
    pub fn is_constant(&self, term: TermId) -> bool {
        !self.has_call(term) && !self.contents[term.0].has_variable
    }

    /// Lists the distinct subterms of the roots in post-order, from the left, and counts their uses. A term for which
    /// `is_leaf` holds is listed, but is not looked into.
    pub fn walk(&self, roots: &[TermId], is_leaf: impl Fn(TermId) -> bool) -> Uses {
        let mut uses = Uses::with_capacity_and_hasher(14, FxBuildHasher);
        // `open` has the terms being looked into, each with its later siblings. `rest` has the terms left at this level.
        let mut open = SmallVec::<[_; 8]>::new();
        let mut rest = roots.iter();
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

    /// Returns false only if no term matches both patterns. Repeated variables are ignored, so true may be a false
    /// alarm.
    pub fn may_overlap(&self, first: TermId, second: TermId) -> bool {
        let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            match (&self[first], &self[second]) {
                (TermNode { head: Head::Variable(_), .. }, _) | (_, TermNode { head: Head::Variable(_), .. }) => {}
                (first, second) if first.head != second.head => return false,
                (first, second) => {
                    pending.extend(first.arguments.iter().copied().zip(second.arguments.iter().copied()))
                }
            }
        }
        true
    }
}
