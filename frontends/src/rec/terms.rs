//! The terms of a REC program, hash-consed in one flat table, and the rules made of them.
//!
//! [`super::reader`] fills the table from the text. [`super::lowering`], which translates the rules into those of
//! Modal, adds terms with two heads of its own, [`Head::Helper`] and [`Head::Bundle`]. These terms exist only while a
//! program is loaded; the run itself works on the engine's terms.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use burlap_engine::base::{Guard, Reservation, Stop};
use hashbrown::HashTable;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use super::signature::{Sort, Symbol};

/// A term, by its index in the [`TermTable`]. Two ids are equal exactly when their terms are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(u32);

impl TermId {
    /// The ids of a table are the numbers below its length, so a vector can hold a value for each term.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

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

/// What the table holds for one term.
struct TermNode {
    head: Head,
    /// The arguments of the term are this range of [`TermTable::arguments`].
    arguments: Range<u32>,
    /// True if a call of a function or of a helper occurs anywhere in the term, its root included.
    has_call: bool,
    /// True if a variable occurs anywhere in the term.
    has_variable: bool,
    /// The index of the term in the last list of [`Subterms`] that had it. This spares each walk a hash table.
    place: Cell<u32>,
}

/// The result of [`TermTable::list_subterms`]. It has what [`Uses`] has, but is quicker to make, and can be asked for a term
/// only until the table is walked again.
#[derive(Default)]
pub struct Subterms {
    /// Distinct terms, each after those inside it, and each with the number of its uses.
    pub counted: Vec<(TermId, usize)>,
}

impl Subterms {
    /// Returns the index of a term in the list, or None if it is not there.
    pub fn place_of(&self, terms: &TermTable, term: TermId) -> Option<usize> {
        // The place may be left over from an earlier walk, so it counts only if the term is really there.
        let place = terms.nodes[term.index()].place.get() as usize;
        self.counted.get(place).is_some_and(|(listed, _)| *listed == term).then_some(place)
    }

    fn push(&mut self, terms: &TermTable, term: TermId) {
        terms.nodes[term.index()].place.set(self.counted.len() as u32);
        self.counted.push((term, 1));
    }
}

/// All the terms of a program, each stored once.
pub struct TermTable {
    nodes: Vec<TermNode>,
    /// The arguments of all the terms, one term after another.
    arguments: Vec<TermId>,
    /// Each term with its hash, which is kept so that the table can grow without a look at the nodes.
    ids: HashTable<(TermId, u32)>,
    /// The terms without arguments that have been added, by [`head_slot`]. Half of all terms are such, and need no hash.
    leaves: Vec<Option<TermId>>,
    /// The limits of the run, which are checked now and then as the table grows.
    guard: Arc<Guard>,
    /// The table's part of the run's account of memory.
    memory: Reservation,
}

/// Returns a small number that differs for each head, for use as an index. It is None for the heads that the lowering
/// makes.
#[inline(always)]
fn head_slot(head: Head) -> Option<usize> {
    match head {
        Head::Variable(number) => Some(3 * number),
        Head::Data(symbol) => Some(3 * symbol.index() + 1),
        Head::Call(symbol) => Some(3 * symbol.index() + 2),
        Head::Helper { .. } | Head::Bundle { .. } => None,
    }
}

/// Widens a hash of 32 bits. The hash table looks at both the lowest bits and the highest.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl TermTable {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self {
            nodes: Vec::new(),
            arguments: Vec::new(),
            ids: HashTable::new(),
            leaves: Vec::new(),
            guard: Arc::clone(guard),
            memory: Reservation::new(guard),
        }
    }

    /// Returns how many terms there are.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn head(&self, term: TermId) -> Head {
        self.nodes[term.index()].head
    }

    pub fn arguments(&self, term: TermId) -> &[TermId] {
        let Range { start, end } = self.nodes[term.index()].arguments;
        &self.arguments[start as usize..end as usize]
    }

    /// Returns the id of a term, and adds the term if it is new. Fails only if a limit is reached or the run is
    /// interrupted.
    #[inline(always)]
    pub fn add(&mut self, head: Head, arguments: &[TermId]) -> Result<TermId, Stop> {
        let Some(slot) = head_slot(head).filter(|_| arguments.is_empty()) else {
            return self.add_by_hash(head, arguments);
        };
        if let Some(Some(leaf)) = self.leaves.get(slot) {
            return Ok(*leaf);
        }
        let leaf = self.add_by_hash(head, arguments)?;
        self.leaves.resize(self.leaves.len().max(slot + 1), None);
        self.leaves[slot] = Some(leaf);
        Ok(leaf)
    }

    fn add_by_hash(&mut self, head: Head, arguments: &[TermId]) -> Result<TermId, Stop> {
        let mut hasher = FxHasher::default();
        head.hash(&mut hasher);
        for argument in arguments {
            argument.hash(&mut hasher);
        }
        let hash = hasher.finish() as u32;
        for &(term, its_hash) in self.ids.iter_hash(widened(hash)) {
            if its_hash == hash && self.head(term) == head && self.arguments(term).iter().eq(arguments) {
                return Ok(term);
            }
        }
        self.add_new(head, arguments, hash)
    }

    fn add_new(&mut self, head: Head, arguments: &[TermId], hash: u32) -> Result<TermId, Stop> {
        let narrow = |index: usize| u32::try_from(index).map_err(|_| self.guard.out_of_memory());
        let term = TermId(narrow(self.nodes.len())?);
        let mut node = TermNode {
            head,
            arguments: narrow(self.arguments.len())?..narrow(self.arguments.len() + arguments.len())?,
            has_call: matches!(head, Head::Call(_) | Head::Helper { .. }),
            has_variable: matches!(head, Head::Variable(_)),
            place: Cell::new(0),
        };
        for &argument in arguments {
            node.has_call |= self.nodes[argument.index()].has_call;
            node.has_variable |= self.nodes[argument.index()].has_variable;
            self.arguments.push(argument);
        }
        self.nodes.push(node);
        self.ids.insert_unique(widened(hash), (term, hash), |(_, hash)| widened(*hash));
        if term.0 % 4096 == 4095 {
            // The hash table, and the walks over the terms, take about twice as much memory again as the terms do.
            self.memory.set(3 * (size_of_val(&self.nodes[..]) + size_of_val(&self.arguments[..])));
            self.guard.check()?;
        }
        Ok(term)
    }

    /// True if a call of a function or of a helper occurs anywhere in the term.
    pub fn has_call(&self, term: TermId) -> bool {
        self.nodes[term.index()].has_call
    }

    /// True if the term has neither calls nor variables, and so is its own value.
    pub fn is_constant(&self, term: TermId) -> bool {
        !self.has_call(term) && !self.nodes[term.index()].has_variable
    }

    /// Lists the distinct subterms of the roots in post-order, from the left, and counts their uses. A term for which
    /// `is_leaf` holds is listed, but is not looked into. The list replaces what `subterms` had.
    pub fn list_subterms(&self, roots: &[TermId], is_leaf: impl Fn(TermId) -> bool, subterms: &mut Subterms) {
        subterms.counted.clear();
        // `open` has the terms being looked into, each with its later siblings. `rest` has the terms left at this level.
        let mut open = SmallVec::<[_; 8]>::new();
        let mut rest = roots.iter();
        loop {
            match rest.next() {
                Some(&term) => match subterms.place_of(self, term) {
                    Some(place) => subterms.counted[place].1 += 1,
                    None if is_leaf(term) || self.arguments(term).is_empty() => subterms.push(self, term),
                    None => open.push((term, std::mem::replace(&mut rest, self.arguments(term).iter()))),
                },
                None => {
                    let Some((term, outer)) = open.pop() else { return };
                    subterms.push(self, term);
                    rest = outer;
                }
            }
        }
    }

    /// Returns what [`Self::list_subterms`] lists, as a map that stays valid.
    pub fn walk(&self, roots: &[TermId], is_leaf: impl Fn(TermId) -> bool) -> Uses {
        let mut subterms = Subterms::default();
        self.list_subterms(roots, is_leaf, &mut subterms);
        subterms.counted.into_iter().collect()
    }

    /// Returns false only if no term matches both patterns. Repeated variables are ignored, so true may be a false
    /// alarm.
    pub fn may_overlap(&self, first: TermId, second: TermId) -> bool {
        let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            match (self.head(first), self.head(second)) {
                (Head::Variable(_), _) | (_, Head::Variable(_)) => {}
                (one, other) if one != other => return false,
                _ => pending.extend(self.arguments(first).iter().copied().zip(self.arguments(second).iter().copied())),
            }
        }
        true
    }
}
