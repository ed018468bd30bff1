//! A thread's own arena of terms. Allocation is a bump; a copying collection costs only as much as survives it.
//! Mostly it takes only the young items. Terms never change, so nothing old refers to them, and it needs no write barrier.
//!
//! Lists here are immutable and share structure, but are not hash-consed. They are interned in the shared store when
//! something needs that, and both directions are remembered for a while.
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

use super::atom::Atom;
use super::list_table::ListTable;
use crate::base::{Guard, Stop};
use crate::rewrite::fast::item::{Class, Item, Kind};
use crate::rewrite::fast::stamp::Stamp;
use crate::store::{Store, Term, View, mix};

/// Offsets are 32 bits, and closing every open list must still fit.
pub fn check_addressable(items: usize, guard: &Guard) -> Result<(), Stop> {
    if items < 1 << 30 { Ok(()) } else { Err(guard.out_of_memory()) }
}

pub struct Heap {
    /// A collection moves items, so it gives the heap a new one.
    stamp: Stamp,
    /// Each list is a header, whose payload is its length and whose class is the best known for it, then its items.
    cells: Vec<Item>,
    atoms: Vec<Atom>,
    /// How many of the cells, and of the atoms, have survived a collection.
    old: (usize, usize),
    /// A collection gathers the survivors here.
    spare: Vec<Item>,
    /// The heap is full at this many cells, and the old ones are collected too once they are this many. Both come down
    /// as memory is taken elsewhere on the heap's behalf.
    collect_at: usize,
    old_limit: usize,
    exported: ListTable<Term>,
    imported: FxHashMap<Term, Item>,
    weights: ListTable<u64>,
}

impl Heap {
    pub fn new(collect_at: usize) -> Self {
        let (cells, atoms, old, spare, exported, imported, weights) = Default::default();
        Self { stamp: Stamp::new(), cells, atoms, old, spare, collect_at, old_limit: 0, exported, imported, weights }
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
        let cells = bytes as usize / size_of::<Item>();
        (self.collect_at, self.old_limit) =
            (self.collect_at.saturating_sub(cells), self.old_limit.saturating_sub(cells));
    }

    /// After a collection: how many young cells there may be and, if it was whole, how many more old ones.
    pub fn allow(&mut self, young: usize, old: Option<usize>) {
        self.collect_at = self.cells.len() + young;
        self.old_limit = old.map_or(self.old_limit, |old| self.cells.len() + old);
        if self.spare.capacity() > 4 * young {
            self.spare = Vec::new();
        }
    }

    /// The cells, how many of them make the heap full, and the atoms.
    pub fn parts(&mut self) -> (&mut Vec<Item>, usize, &[Atom]) {
        (&mut self.cells, self.collect_at, &self.atoms)
    }

    pub fn bytes(&self) -> usize {
        let table_entry = 2 * (size_of::<Term>() + size_of::<Item>());
        // The cells fill up to `collect_at`, and a whole collection needs as much again.
        2 * self.collect_at.max(self.cells.len()) * size_of::<Item>()
            + 2 * size_of_val(&self.atoms[..])
            + self.imported.len() * table_entry
            + self.exported.bytes()
            + self.weights.bytes()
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
            Err(_) => self.add_atom(Atom::new(Term::integer(value)), class),
        }
    }

    #[inline(always)]
    pub fn operand(&self, item: Item) -> Option<i64> {
        if item.kind() == Kind::Integer { Some(i64::from(item.payload() as i32)) } else { self.atom(item)?.operand }
    }

    /// A new handle for a word or lambda.
    pub fn leaf(&mut self, term: Term, class: Class) -> Item {
        if let View::Integer(value) = term.view() {
            self.integer(value, class)
        } else {
            self.add_atom(Atom::new(term), class)
        }
    }

    pub fn add_atom(&mut self, atom: Atom, class: Class) -> Item {
        self.burden(atom.bytes());
        self.atoms.push(atom);
        Item::new(Kind::Atom, self.atoms.len() as u32 - 1, class)
    }

    /// The shared form of a word or lambda.
    #[inline]
    pub fn leaf_term(&self, item: Item) -> Term {
        match self.atom(item) {
            None => Term::integer(i64::from(item.payload() as i32)),
            Some(Atom { closure: Some(closure), .. }) => closure.term().clone(),
            Some(atom) => atom.term.clone(),
        }
    }

    /// Whether an item is this word.
    #[inline]
    pub fn is_word(&self, item: Item, word: &Term) -> bool {
        self.atom(item).map_or_else(|| !item.is_list() && self.leaf_term(item) == *word, |atom| atom.term == *word)
    }

    /// Whether two items are equal terms, unless that takes more than `budget` pairs to tell. Lists that turn out equal
    /// become one, so no pair of them is compared twice: sharing cannot make it exponential.
    pub fn compare(&mut self, first: Item, second: Item, budget: &mut usize) -> Option<bool> {
        // The lists that are being compared: the next cell of each, and the end of the first.
        let mut open: SmallVec<[[usize; 3]; 16]> = SmallVec::new();
        let (mut one, mut other) = (first, second);
        loop {
            *budget = budget.checked_sub(1)?;
            match (one.kind(), other.kind()) {
                _ if one.is(other) => {}
                (Kind::Atom, Kind::Atom) if self.leaf_term(one) == self.leaf_term(other) => {}
                (Kind::List, Kind::List)
                    if self.cells[one.index()].payload() == self.cells[other.index()].payload() =>
                {
                    open.push([one.index(), other.index(), one.index() + self.cells[one.index()].index()]);
                }
                _ => return Some(false),
            }
            while open.last().is_some_and(|[next, _, end]| next == end) {
                open.pop();
                let Some(&[one, other, _]) = open.last() else { break };
                // The lower one is no younger, so nothing old comes to refer to anything young.
                let lower = self.cells[one].payload().min(self.cells[other].payload());
                [one, other]
                    .into_iter()
                    .for_each(|cell| self.cells[cell] = Item::new(Kind::List, lower, self.cells[cell].class()));
            }
            let Some([next, other_next, _]) = open.last_mut() else { return Some(true) };
            (*next, *other_next) = (*next + 1, *other_next + 1);
            (one, other) = (self.cells[*next], self.cells[*other_next]);
        }
    }

    /// A sum of hashes of the neighbouring pairs inside an item, at any depth. Equal terms weigh the same.
    pub fn weight(&mut self, item: Item) -> u64 {
        let mut weights = std::mem::take(&mut self.weights);
        let combine = |list, inner: Drain<u64>| {
            inner.fold(self.pair_weights(Item::OPEN, self.items(list).iter().copied(), Item::CLOSE), u64::wrapping_add)
        };
        let weight = self.fold(item, &mut weights, |_| 0, combine);
        self.weights = weights;
        weight
    }

    /// The weight of the pairs in a stretch of one sequence, with the items before and after it.
    pub fn pair_weights(&self, before: Item, items: impl Iterator<Item = Item>, after: Item) -> u64 {
        let face = |item: Item| match item.kind() {
            Kind::Mark => 0,
            Kind::List => 1,
            Kind::Integer | Kind::Atom => self.leaf_term(item).fingerprint(),
        };
        let mut previous = face(before);
        let weigh = |item| mix(std::mem::replace(&mut previous, face(item)), previous);
        items.chain([after]).map(weigh).fold(0, u64::wrapping_add)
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
            self.exported.insert(item, term.clone());
        }
    }

    /// Interns an item in the shared store. Lists that have been through it already cost nothing.
    pub fn export(&mut self, item: Item, store: &Store) -> Term {
        if !item.is_list() {
            return self.leaf_term(item);
        }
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
            if item.is_list() && self.exported.get(item).is_none() {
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
        known: &mut ListTable<T>,
        leaf: impl Fn(Item) -> T,
        mut combine: impl FnMut(Item, Drain<T>) -> T,
    ) -> T {
        let mut values = Vec::new();
        // Each unfinished list, and where the values of its items start.
        let mut open: Vec<(Item, usize)> = Vec::new();
        let mut item = root;
        loop {
            let mut value = if item.is_list() { known.get(item).cloned() } else { Some(leaf(item)) };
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
                known.insert(list, combined.clone());
                value = Some(combined);
                open.pop();
            };
        }
    }

    /// Starts a collection of the young items or, if that is due or classes are to be forgotten, of all. Every handle that
    /// is not passed to [`Collection::keep`] becomes invalid.
    pub fn collect(&mut self, forget_classes: bool) -> Collection<'_> {
        let old_stamp = std::mem::replace(&mut self.stamp, Stamp::new());
        let is_whole = forget_classes || self.old.0 >= self.old_limit;
        if is_whole {
            (self.old, self.exported, self.weights) = Default::default();
        }
        self.imported = FxHashMap::default();
        self.spare.clear();
        let young_atoms = self.atoms.split_off(self.old.1);
        let moved_atoms = vec![None; young_atoms.len()];
        Collection { old_stamp, moved_atoms, young_atoms, scanned: 0, is_whole, forget_classes, heap: self }
    }
}

/// Cheney's copying collection. A moved list's old header becomes its new handle.
pub struct Collection<'a> {
    heap: &'a mut Heap,
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    old_stamp: Stamp,
    young_atoms: Vec<Atom>,
    moved_atoms: Vec<Option<u32>>,
    scanned: usize,
    is_whole: bool,
    forget_classes: bool,
}

impl Collection<'_> {
    /// The heap's stamp before this collection, and after it.
    #[cfg(feature = "jit")]
    pub fn stamps(&self) -> (Stamp, Stamp) {
        (self.old_stamp, self.heap.stamp)
    }

    #[inline]
    pub fn keep(&mut self, item: Item) -> Item {
        let Heap { cells, spare: survivors, atoms, old, .. } = self.heap;
        let payload = match item.kind() {
            Kind::Atom if item.index() >= old.1 => *self.moved_atoms[item.index() - old.1].get_or_insert_with(|| {
                atoms.push(self.young_atoms[item.index() - old.1].clone());
                atoms.len() as u32 - 1
            }),
            Kind::List if item.index() >= old.0 => {
                let header = cells[item.index()];
                if !header.is_list() {
                    let moved = Item::new(Kind::List, (old.0 + survivors.len()) as u32, Class::UNKNOWN);
                    survivors.extend_from_slice(&cells[item.index()..][..=header.index()]);
                    cells[item.index()] = moved;
                }
                cells[item.index()].payload()
            }
            _ => item.payload(),
        };
        Item::new(item.kind(), payload, if self.forget_classes { Class::UNKNOWN } else { item.class() })
    }

    /// Where the list at this offset has gone, if it is kept. Whatever can be reached must have been traced.
    pub fn survivor(&self, offset: u32) -> Option<u32> {
        survivor(&self.heap.cells, self.heap.old.0, offset)
    }

    /// Keeps whatever the kept items reach. Headers pass as integers.
    pub fn trace(&mut self) {
        while let Some(&item) = self.heap.spare.get(self.scanned) {
            self.heap.spare[self.scanned] = self.keep(item);
            self.scanned += 1;
        }
    }

    /// Puts the survivors in the place of all that was collected. Returns whether that was the whole heap.
    pub fn finish(mut self) -> bool {
        self.trace();
        let Heap { cells, spare, atoms, old, exported, weights, .. } = self.heap;
        exported.follow(|list| survivor(cells, old.0, list));
        weights.follow(|list| survivor(cells, old.0, list));
        cells.truncate(old.0);
        cells.append(spare);
        if self.is_whole {
            cells.shrink_to(4 * cells.len() + (1 << 20));
        }
        *old = (cells.len(), atoms.len());
        self.is_whole
    }
}

fn survivor(cells: &[Item], old: usize, offset: u32) -> Option<u32> {
    let moved = || Some(cells[offset as usize]).filter(|header| header.is_list()).map(Item::payload);
    if (offset as usize) < old { Some(offset) } else { moved() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    #[test]
    fn a_collection_keeps_only_what_is_reached_and_keeps_it_shared() {
        let (store, mut heap) = (Context::default().store, Heap::new(0));
        let [word, _garbage] = ["a", "b"].map(|word| heap.leaf(store.word(word), Class::UNKNOWN));
        heap.list(Class::UNKNOWN, [word; 50].into_iter());
        let inner = heap.list(Class::UNKNOWN, [word].into_iter());
        let outer = heap.list(Class::UNKNOWN, [inner, inner].into_iter());
        let stamp = heap.stamp();
        let mut collection = heap.collect(false);
        let outer = collection.keep(outer);
        collection.finish();
        assert_eq!((heap.size(), format!("{:?}", heap.export(outer, &store))), (6, "((a) (a))".to_owned()));
        assert_ne!(heap.stamp(), stamp);
    }

    fn tower(heap: &mut Heap, leaf: i64) -> Item {
        let leaf = heap.integer(leaf, Class::UNKNOWN);
        (0..100).fold(leaf, |inner, _| heap.list(Class::UNKNOWN, [inner, inner].into_iter()))
    }

    #[test]
    fn vast_shared_terms_are_compared_at_once_and_found_equal_sooner_the_next_time() {
        let mut heap = Heap::new(0);
        let [first, second, other] = [1, 1, 2].map(|leaf| tower(&mut heap, leaf));
        assert_eq!(heap.compare(first, second, &mut 1000), Some(true));
        assert_eq!(heap.compare(first, second, &mut 3), Some(true));
        assert_eq!([10, 1000].map(|mut budget| heap.compare(first, other, &mut budget)), [None, Some(false)]);
    }

    #[test]
    fn old_garbage_stays_until_a_whole_collection() {
        let mut heap = Heap::new(0);
        let sizes = [(); 3].map(|()| {
            let (kept, _garbage) = (tower(&mut heap, 1), tower(&mut heap, 2));
            let mut collection = heap.collect(false);
            collection.keep(kept);
            let is_whole = collection.finish();
            heap.allow(1000, is_whole.then_some(200));
            heap.size()
        });
        assert_eq!(sizes, [300, 600, 300]);
    }
}
