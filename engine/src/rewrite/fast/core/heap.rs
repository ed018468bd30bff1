//! A thread's own arena of terms. Allocation is a bump; a copying collection costs only as much as is alive.
//!
//! Lists here are immutable and share structure, but are not hash-consed. They are interned in the shared store when
//! something needs that, and both directions are remembered until the next collection.
//!
//! `(pair (s z) 7)` takes seven cells. Its handle is the offset 3, and words other than small integers index the atoms:
//!
//! ```text
//! offset  0         1  2  3         4     5          6
//! cell    length 2  s  z  length 3  pair  list at 0  7
//! ```
//!
//! It is a vector and not a bumpalo arena, because the collector needs offsets of 32 bits.

use std::vec::Drain;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::{Guard, Stop};
use crate::rewrite::alu::{self, Operator};
use crate::rewrite::fast::item::{Class, Item, Kind};
use crate::rewrite::fast::stamp::Stamp;
use crate::store::{Store, Term, View};

/// Offsets are 32 bits, and closing every open list must still fit.
pub fn check_addressable(items: usize, guard: &Guard) -> Result<(), Stop> {
    if items < 1 << 30 { Ok(()) } else { Err(guard.out_of_memory()) }
}

/// A word or lambda of the shared store, with what the ALU needs to know about it.
#[derive(Clone)]
pub struct Atom {
    pub term: Term,
    /// Its value as an operand, if that fits a machine word.
    pub operand: Option<i64>,
    /// Where the operator that ends it is in [`Operator::ALL`]; past the end if there is none.
    pub operator: u32,
    /// How many bytes come before that operator.
    pub before_operator: u32,
}

pub struct Heap {
    /// A collection moves every item, so it gives the heap a new one.
    stamp: Stamp,
    /// Each list is a header, whose payload is its length and whose class is the best known for it, then its items.
    cells: Vec<Item>,
    spare: Vec<Item>,
    atoms: Vec<Atom>,
    /// Comes down as memory is taken elsewhere on the heap's behalf.
    collect_at: usize,
    exported: FxHashMap<u32, Term>,
    imported: FxHashMap<Term, Item>,
}

impl Heap {
    pub fn new(collect_at: usize) -> Self {
        let (exported, imported) = Default::default();
        Self {
            stamp: Stamp::new(),
            cells: Vec::new(),
            spare: Vec::new(),
            atoms: Vec::new(),
            collect_at,
            exported,
            imported,
        }
    }

    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub fn size(&self) -> usize {
        self.cells.len() + self.atoms.len()
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.cells.len() >= self.collect_at
    }

    /// Brings the next collection nearer, for memory that only a collection gives back.
    #[inline]
    pub fn burden(&mut self, bytes: u64) {
        self.collect_at = self.collect_at.saturating_sub(bytes as usize / size_of::<Item>());
    }

    pub fn allow(&mut self, cells: usize) {
        self.collect_at = self.cells.len() + cells;
        if self.spare.capacity() > 4 * self.collect_at {
            self.spare = Vec::new();
        }
    }

    /// The cells, how many of them make the heap full, and the atoms.
    pub fn parts(&mut self) -> (&mut Vec<Item>, usize, &[Atom]) {
        (&mut self.cells, self.collect_at, &self.atoms)
    }

    pub fn bytes(&self) -> usize {
        let table_entry = 2 * (size_of::<Term>() + size_of::<Item>());
        // The cells fill up to `collect_at`, and so in time does the other half of the heap.
        2 * self.collect_at.max(self.cells.len()) * size_of::<Item>()
            + 2 * size_of_val(&self.atoms[..])
            + (self.exported.len() + self.imported.len()) * table_entry
    }

    #[inline(always)]
    pub fn items(&self, list: Item) -> &[Item] {
        let header = list.index();
        &self.cells[header + 1..][..self.cells[header].index()]
    }

    #[inline(always)]
    pub fn known_class(&self, list: Item) -> Class {
        self.cells[list.index()].class()
    }

    /// Tells everyone who shares the list.
    #[inline]
    pub fn classify(&mut self, list: Item, class: Class) -> Item {
        let header = &mut self.cells[list.index()];
        *header = header.with_class(class);
        list.with_class(class)
    }

    /// The owner keeps [`Self::size`] far enough below 2³² that the casts are exact.
    #[inline(always)]
    pub fn list(&mut self, class: Class, items: impl ExactSizeIterator<Item = Item>) -> Item {
        let offset = self.cells.len() as u32;
        self.cells.push(Item::new(Kind::Integer, items.len() as u32, class));
        self.cells.extend(items);
        Item::new(Kind::List, offset, class)
    }

    #[inline(always)]
    pub fn atom(&self, item: Item) -> Option<&Atom> {
        (item.kind() == Kind::Atom).then(|| &self.atoms[item.index()])
    }

    #[inline(always)]
    pub fn integer(&mut self, value: i64, class: Class) -> Item {
        match i32::try_from(value) {
            Ok(small) => Item::new(Kind::Integer, small as u32, class),
            Err(_) => self.add_atom(Term::integer(value), Some(value), None, class),
        }
    }

    #[inline(always)]
    pub fn operand(&self, item: Item) -> Option<i64> {
        if item.kind() == Kind::Integer { Some(i64::from(item.payload() as i32)) } else { self.atom(item)?.operand }
    }

    /// A new handle for a word or lambda.
    pub fn leaf(&mut self, term: &Term, class: Class) -> Item {
        let (operand, operator) = match term.view() {
            View::Integer(value) => return self.integer(value, class),
            View::Symbol(text) => {
                let last = text.len().saturating_sub(1);
                (
                    (text.len() <= 20).then(|| alu::operand(Some(term)).try_into().ok()).flatten(),
                    Operator::named(&text.as_bytes()[last..]).zip(last.try_into().ok()),
                )
            }
            _ => (None, None),
        };
        self.add_atom(term.clone(), operand, operator, class)
    }

    fn add_atom(&mut self, term: Term, operand: Option<i64>, operator: Option<(Operator, u32)>, class: Class) -> Item {
        let (operator, before_operator) =
            operator.map_or((u32::MAX, 0), |(operator, before)| (operator as u32, before));
        let atom = Atom { term, operand, operator, before_operator };
        self.burden(size_of::<Atom>() as u64 + atom.term.own_bytes());
        self.atoms.push(atom);
        Item::new(Kind::Atom, self.atoms.len() as u32 - 1, class)
    }

    /// The shared form of a word or lambda.
    #[inline]
    pub fn leaf_term(&self, item: Item) -> Term {
        self.atom(item).map_or_else(|| Term::integer(i64::from(item.payload() as i32)), |atom| atom.term.clone())
    }

    pub fn is_lambda(&self, item: Item) -> bool {
        self.atom(item).is_some_and(|atom| atom.term.lambda().is_some())
    }

    pub fn recall(&self, term: &Term) -> Option<Item> {
        self.imported.get(term).copied()
    }

    pub fn remember(&mut self, term: &Term, item: Item) {
        self.imported.insert(term.clone(), item);
        if item.is_list() {
            self.exported.insert(item.payload(), term.clone());
        }
    }

    /// Interns an item in the shared store. Lists that have been through it already cost nothing.
    pub fn export(&mut self, item: Item, store: &Store) -> Term {
        let mut exported = std::mem::take(&mut self.exported);
        let mut imported = std::mem::take(&mut self.imported);
        let mut bytes = 0;
        let intern = |list, items: Drain<Term>| {
            let term = store.list(items);
            imported.insert(term.clone(), list);
            bytes += term.own_bytes();
            term
        };
        let term = self.fold(item, &mut exported, |leaf| self.leaf_term(leaf), intern);
        (self.exported, self.imported) = (exported, imported);
        self.burden(bytes);
        term
    }

    /// How many items an export would have to go through, if no more than `most`.
    pub fn unexported_size(&self, item: Item, most: usize) -> Option<usize> {
        let mut size = 0;
        let mut pending: SmallVec<[Item; 16]> = smallvec![item];
        while let Some(item) = pending.pop() {
            if item.is_list() && !self.exported.contains_key(&item.payload()) {
                size = Some(size + 1 + self.items(item).len()).filter(|size| *size <= most)?;
                pending.extend(self.items(item).iter().copied().filter(|inner| inner.is_list()));
            }
        }
        Some(size)
    }

    /// Works a value out from the leaves up, visiting each list once however often it is shared.
    pub fn fold<T: Clone>(
        &self,
        root: Item,
        known: &mut FxHashMap<u32, T>,
        leaf: impl Fn(Item) -> T,
        mut combine: impl FnMut(Item, Drain<T>) -> T,
    ) -> T {
        let mut values = Vec::new();
        // Each unfinished list, and where the values of its items start.
        let mut open: Vec<(Item, usize)> = Vec::new();
        let mut item = root;
        loop {
            let mut value = if item.is_list() { known.get(&item.payload()).cloned() } else { Some(leaf(item)) };
            if value.is_none() {
                open.push((item, values.len()));
            }
            item = loop {
                let Some(&(list, start)) = open.last() else { return value.expect("nothing is open, so it is known") };
                values.extend(value.take());
                if let Some(next) = self.items(list).get(values.len() - start) {
                    break *next;
                }
                let combined = combine(list, values.drain(start..));
                known.insert(list.payload(), combined.clone());
                value = Some(combined);
                open.pop();
            };
        }
    }

    /// Starts a collection. Every handle that is not passed to [`Collection::keep`] becomes invalid.
    pub fn collect(&mut self, forget_classes: bool) -> Collection<'_> {
        let old_stamp = std::mem::replace(&mut self.stamp, Stamp::new());
        (self.exported, self.imported) = Default::default();
        std::mem::swap(&mut self.cells, &mut self.spare);
        self.cells.clear();
        let old_atoms = std::mem::take(&mut self.atoms);
        Collection {
            old_stamp,
            moved_atoms: vec![None; old_atoms.len()],
            old_atoms,
            scanned: 0,
            forget_classes,
            heap: self,
        }
    }
}

/// Cheney's copying collection. A moved list's old header becomes its new handle.
pub struct Collection<'a> {
    heap: &'a mut Heap,
    old_stamp: Stamp,
    old_atoms: Vec<Atom>,
    moved_atoms: Vec<Option<u32>>,
    scanned: usize,
    forget_classes: bool,
}

impl Collection<'_> {
    /// The heap's stamp before this collection, and after it.
    pub fn stamps(&self) -> (Stamp, Stamp) {
        (self.old_stamp, self.heap.stamp)
    }

    #[inline]
    pub fn keep(&mut self, item: Item) -> Item {
        let Heap { cells, spare: old_cells, atoms, .. } = self.heap;
        let payload = match item.kind() {
            Kind::Integer | Kind::Mark => item.payload(),
            Kind::Atom => *self.moved_atoms[item.index()].get_or_insert_with(|| {
                atoms.push(self.old_atoms[item.index()].clone());
                atoms.len() as u32 - 1
            }),
            Kind::List => {
                let header = old_cells[item.index()];
                if !header.is_list() {
                    let moved = Item::new(Kind::List, cells.len() as u32, Class::UNKNOWN);
                    cells.extend_from_slice(&old_cells[item.index()..][..=header.index()]);
                    old_cells[item.index()] = moved;
                }
                old_cells[item.index()].payload()
            }
        };
        Item::new(item.kind(), payload, if self.forget_classes { Class::UNKNOWN } else { item.class() })
    }

    /// Where the list at this offset has gone, if it is kept.
    pub fn survivor(&self, offset: u32) -> Option<u32> {
        Some(self.heap.spare[offset as usize]).filter(|header| header.is_list()).map(Item::payload)
    }

    /// Keeps whatever the kept items reach. Headers pass as integers.
    pub fn trace(&mut self) {
        while let Some(&item) = self.heap.cells.get(self.scanned) {
            self.heap.cells[self.scanned] = self.keep(item);
            self.scanned += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    #[test]
    fn a_collection_keeps_only_what_is_reached_and_keeps_it_shared() {
        let (store, mut heap) = (Context::default().store, Heap::new(0));
        let [word, _garbage] = ["a", "b"].map(|word| heap.leaf(&store.word(word), Class::UNKNOWN));
        heap.list(Class::UNKNOWN, [word; 50].into_iter());
        let inner = heap.list(Class::UNKNOWN, [word].into_iter());
        let outer = heap.list(Class::UNKNOWN, [inner, inner].into_iter());
        let stamp = heap.stamp();
        let mut collection = heap.collect(false);
        let outer = collection.keep(outer);
        collection.trace();
        assert_eq!((heap.size(), format!("{:?}", heap.export(outer, &store))), (6, "((a) (a))".to_owned()));
        assert_ne!(heap.stamp(), stamp);
    }
}
