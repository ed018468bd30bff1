//! The heap in which one thread of Modal's fast engine builds its terms, with a copying collector of two generations.
//!
//! Most terms die within a few steps, so interning each in the shared store would be wasted work. Here, allocation is a
//! bump, and a collection costs only as much as survives it. Most collections take only the *young* terms, those made
//! since the last one. Terms never change, so nothing old refers to anything young, and no write barrier is needed.
//!
//! Lists here share structure, but are not hash-consed. A list is *exported*, which interns it in the store, only when
//! something needs that. The heap remembers for a while which of its lists is which term, in both directions.
//!
//! A cell is an [`Item`], a 64-bit handle that holds a small integer, the offset of a list, or the index of an
//! [`Atom`], which is any other word or a lambda. An item also carries a *class*, which is what the matcher knows about
//! it. `(pair (s z) 7)` takes seven cells, and its handle has the offset 3:
//!
//! ```text
//! offset  0         1  2  3         4     5          6
//! cell    length 2  s  z  length 3  pair  list at 0  7
//! ```
//!
//! The heap is a vector and not a bumpalo arena, because the collector needs offsets of 32 bits.

use std::vec::Drain;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::atom::Atom;
use super::list_table::ListTable;
use crate::base::{Guard, Stop};
use crate::rewrite::fast::item::{Class, Item, Kind};
use crate::rewrite::fast::stamp::Stamp;
use crate::store::{Store, Term, View, mix};

/// Reports the memory as exhausted if there are too many items. An offset has 32 bits, and there must still be room to
/// close every list that the cursor has open.
pub fn check_addressable(items: usize, guard: &Guard) -> Result<(), Stop> {
    if items < 1 << 30 { Ok(()) } else { Err(guard.out_of_memory()) }
}

/// One thread's lists and atoms.
pub struct Heap {
    /// Tells this heap from every other, for machine code that holds items. A collection moves items, so it changes the
    /// stamp.
    stamp: Stamp,
    /// Each list is a header and then its items. The header's payload is the length, and its class is the best that is
    /// known for the list.
    cells: Vec<Item>,
    atoms: Vec<Atom>,
    /// The cells below this index have survived a collection.
    old_cells: usize,
    /// The atoms below this index have survived a collection.
    old_atoms: usize,
    /// A collection gathers the surviving cells here.
    spare: Vec<Item>,
    /// The heap is full at this many cells. [`Self::burden`] lowers the number.
    collect_at: usize,
    /// A collection takes the old cells too once there are this many of them. [`Self::burden`] lowers this as well.
    old_limit: usize,
    /// The interned term of each list that has been exported, or remembered on its import.
    exported: ListTable<Term>,
    /// The item of each term that has been exported, or remembered on its import, since the last collection.
    imported: FxHashMap<Term, Item>,
    /// Caches the results of [`Self::weight`].
    weights: ListTable<u64>,
    /// What [`Self::note_searched`] was told.
    searches: ListTable<u64>,
}

impl Heap {
    pub fn new(collect_at: usize) -> Self {
        Self {
            stamp: Stamp::new(),
            cells: Vec::new(),
            atoms: Vec::new(),
            old_cells: 0,
            old_atoms: 0,
            spare: Vec::new(),
            collect_at,
            old_limit: 0,
            exported: ListTable::default(),
            imported: FxHashMap::default(),
            weights: ListTable::default(),
            searches: ListTable::default(),
        }
    }

    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    /// Returns the number of cells and atoms.
    pub fn size(&self) -> usize {
        self.cells.len() + self.atoms.len()
    }

    /// Returns true if a collection is due. Allocation still succeeds in a full heap.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.cells.len() >= self.collect_at
    }

    /// Brings the next collection nearer, to account for memory outside the cells that only a collection gives back.
    #[inline]
    pub fn burden(&mut self, bytes: u64) {
        let cells = bytes as usize / size_of::<Item>();
        self.collect_at = self.collect_at.saturating_sub(cells);
        self.old_limit = self.old_limit.saturating_sub(cells);
    }

    /// Sets when the next collections are due. `young` is how many cells may be added before the next one. `old` is
    /// given after a whole collection, and is how many more cells may grow old before the next whole one.
    pub fn allow(&mut self, young: usize, old: Option<usize>) {
        self.collect_at = self.cells.len() + young;
        if let Some(old) = old {
            self.old_limit = self.cells.len() + old;
        }
        if self.spare.capacity() > 4 * young {
            self.spare = Vec::new();
        }
    }

    /// Treats all items as survivors of a whole collection, which saves copying a heap that is known to hold no garbage.
    /// `young` is how many cells may be added before the next collection.
    pub fn make_all_old(&mut self, young: usize) {
        self.old_cells = self.cells.len();
        self.old_atoms = self.atoms.len();
        self.allow(young, Some(young + 2 * self.cells.len()));
    }

    /// Gives direct access, for machine code above all: the cells, how many of them make the heap full, and the atoms.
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
            + self.searches.bytes()
    }

    #[inline(always)]
    pub fn items(&self, list: Item) -> &[Item] {
        let header = list.index();
        &self.cells[header + 1..][..self.cells[header].index()]
    }

    /// Returns the class in a list's header, which may be more recent than the class in this handle.
    #[inline(always)]
    pub fn known_class(&self, list: Item) -> Class {
        self.cells[list.index()].class()
    }

    /// Records a class in a list's header, where every other handle can find it, and returns the handle with that
    /// class.
    #[inline]
    pub fn classify(&mut self, list: Item, class: Class) -> Item {
        let header = &mut self.cells[list.index()];
        *header = header.with_class(class);
        list.with_class(class)
    }

    /// Notes that a list was searched when the tables of rules had been given so many `entries`.
    pub fn note_searched(&mut self, list: Item, entries: u64) {
        self.searches.insert(list, entries);
    }

    /// Returns the count that was last noted for a list. A whole collection forgets the counts.
    pub fn searched_at(&self, list: Item) -> Option<u64> {
        self.searches.get(list).copied()
    }

    /// Allocates a list. The heap's owner calls [`check_addressable`] often enough that the casts here are exact.
    #[inline(always)]
    pub fn list(&mut self, class: Class, items: impl ExactSizeIterator<Item = Item>) -> Item {
        let offset = self.cells.len() as u32;
        self.cells.push(Item::new(Kind::Integer, items.len() as u32, class));
        self.cells.extend(items);
        Item::new(Kind::List, offset, class)
    }

    /// Returns the atom that an item refers to, or None for a list, a small integer or a parenthesis.
    #[inline(always)]
    pub fn atom(&self, item: Item) -> Option<&Atom> {
        (item.kind() == Kind::Atom).then(|| &self.atoms[item.index()])
    }

    /// Makes an item for an integer, which needs an atom if it does not fit 32 bits.
    #[inline(always)]
    pub fn integer(&mut self, value: i64, class: Class) -> Item {
        match i32::try_from(value) {
            Ok(small) => Item::new(Kind::Integer, small as u32, class),
            Err(_) => self.add_atom(Atom::new(Term::integer(value)), class),
        }
    }

    /// Returns the value of a word as an operand of arithmetic. It is None for a list, a lambda, or a number that may
    /// not fit 64 bits.
    #[inline(always)]
    pub fn operand(&self, item: Item) -> Option<i64> {
        if item.kind() == Kind::Integer { Some(i64::from(item.payload() as i32)) } else { self.atom(item)?.operand }
    }

    /// Makes a new item for a word or lambda.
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

    /// Returns a word or lambda as a term of the shared store. The item must not be a list or a parenthesis.
    #[inline]
    pub fn leaf_term(&self, item: Item) -> Term {
        match self.atom(item) {
            None => Term::integer(i64::from(item.payload() as i32)),
            Some(Atom { closure: Some(closure), .. }) => closure.term().clone(),
            Some(atom) => atom.term.clone(),
        }
    }

    /// Returns true if the item is the given word.
    #[inline]
    pub fn is_word(&self, item: Item, word: &Term) -> bool {
        match self.atom(item) {
            Some(atom) => atom.term == *word,
            None => !item.is_list() && self.leaf_term(item) == *word,
        }
    }

    /// Returns whether two items are equal terms, or None if `budget` runs out first. Each pair of items takes one from
    /// it. Inner lists that turn out equal become one list, so sharing cannot make the comparison exponential.
    pub fn compare(&mut self, first: Item, second: Item, budget: &mut usize) -> Option<bool> {
        // Each entry is a pair of lists under comparison: the cell of each that was reached last, and the last
        // cell of the first list.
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
                // The two lists are equal, so both cells that refer to them can refer to one. The list with the lower
                // offset is no younger, so nothing old comes to refer to anything young.
                let lower = self.cells[one].payload().min(self.cells[other].payload());
                for cell in [one, other] {
                    self.cells[cell] = Item::new(Kind::List, lower, self.cells[cell].class());
                }
            }
            let Some([next, other_next, _]) = open.last_mut() else { return Some(true) };
            *next += 1;
            *other_next += 1;
            (one, other) = (self.cells[*next], self.cells[*other_next]);
        }
    }

    /// Returns an item's *weight*: the sum of the hashes of all pairs of neighbours inside it, at any depth. Equal
    /// terms weigh the same. Since it is a sum, a step changes the weight of every list around it by the same amount.
    pub fn weight(&mut self, item: Item) -> u64 {
        let mut weights = std::mem::take(&mut self.weights);
        let combine = |list, inner: Drain<u64>| {
            inner.fold(self.pair_weights(Item::OPEN, self.items(list).iter().copied(), Item::CLOSE), u64::wrapping_add)
        };
        let weight = self.fold(item, &mut weights, |_| 0, combine);
        self.weights = weights;
        weight
    }

    /// Sums the hashes of the pairs of neighbours in the sequence of `before`, `items` and `after`.
    pub fn pair_weights(&self, before: Item, items: impl Iterator<Item = Item>, after: Item) -> u64 {
        // What is inside a list does not count here, so a step changes only the pairs in its own sequence.
        let outer_hash = |item: Item| match item.kind() {
            Kind::Mark => 0,
            Kind::List => 1,
            Kind::Integer | Kind::Atom => self.leaf_term(item).fingerprint(),
        };
        let mut previous = outer_hash(before);
        let mut weight = 0u64;
        for item in items {
            let current = outer_hash(item);
            weight = weight.wrapping_add(mix(previous, current));
            previous = current;
        }
        weight.wrapping_add(mix(previous, outer_hash(after)))
    }

    pub fn is_lambda(&self, item: Item) -> bool {
        self.atom(item).is_some_and(|atom| atom.term.lambda().is_some())
    }

    /// Returns the item for a term of the store, if the heap still remembers one.
    pub fn recall(&self, term: &Term) -> Option<Item> {
        self.imported.get(term).copied()
    }

    /// Notes that `item` is the heap's copy of `term`, so that neither needs converting to the other again.
    pub fn remember(&mut self, term: &Term, item: Item) {
        self.imported.insert(term.clone(), item);
        if item.is_list() {
            self.exported.insert(item, term.clone());
        }
    }

    /// Interns an item in the shared store. A list whose term the heap remembers costs only a look-up.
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
        self.exported = exported;
        self.imported = imported;
        self.burden(bytes);
        term
    }

    /// Counts the cells that exporting an item would have to go through. Returns None if there are more than `most`.
    pub fn unexported_size(&self, item: Item, most: usize) -> Option<usize> {
        let mut size = 0;
        let mut pending: SmallVec<[Item; 16]> = smallvec![item];
        while let Some(item) = pending.pop() {
            if item.is_list() && self.exported.get(item).is_none() {
                size += 1 + self.items(item).len();
                if size > most {
                    return None;
                }
                pending.extend(self.items(item).iter().copied().filter(|inner| inner.is_list()));
            }
        }
        Some(size)
    }

    /// Computes a value for `root` from the leaves up. `combine` is given a list and the values of its items. `known`
    /// caches the value of each list, so a list is visited once however often it is shared.
    pub fn fold<T: Clone>(
        &self,
        root: Item,
        known: &mut ListTable<T>,
        leaf: impl Fn(Item) -> T,
        mut combine: impl FnMut(Item, Drain<T>) -> T,
    ) -> T {
        let mut values = Vec::new();
        // Each entry is an unfinished list, and the index in `values` where the values of its items start.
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

    /// Starts a collection of the young items. It takes the old ones too if that is due, or if `forget_classes` asks
    /// for every class to be reset. Every handle that is not passed to [`Collection::keep`] becomes invalid.
    pub fn collect(&mut self, forget_classes: bool) -> Collection<'_> {
        let old_stamp = std::mem::replace(&mut self.stamp, Stamp::new());
        let is_whole = forget_classes || self.old_cells >= self.old_limit;
        if is_whole {
            self.old_cells = 0;
            self.old_atoms = 0;
            self.exported = ListTable::default();
            self.weights = ListTable::default();
            self.searches = ListTable::default();
        }
        self.imported = FxHashMap::default();
        self.spare.clear();
        let young_atoms = self.atoms.split_off(self.old_atoms);
        let moved_atoms = vec![None; young_atoms.len()];
        Collection { old_stamp, moved_atoms, young_atoms, scanned: 0, is_whole, forget_classes, heap: self }
    }
}

/// A copying collection in progress, by Cheney's algorithm. When a list is moved, its old header is overwritten with
/// its new handle.
pub struct Collection<'a> {
    heap: &'a mut Heap,
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    old_stamp: Stamp,
    /// The atoms that are being collected, which have been taken out of the heap.
    young_atoms: Vec<Atom>,
    /// The new index of each of `young_atoms`, or None if it has not been kept so far.
    moved_atoms: Vec<Option<u32>>,
    /// How many of the surviving cells have had their own contents kept.
    scanned: usize,
    /// True if the old items are being collected too.
    is_whole: bool,
    forget_classes: bool,
}

impl Collection<'_> {
    /// Returns the heap's stamp before this collection, and its stamp after it.
    #[cfg(feature = "jit")]
    pub fn stamps(&self) -> (Stamp, Stamp) {
        (self.old_stamp, self.heap.stamp)
    }

    /// Keeps an item alive, and returns the handle that it has after the collection.
    #[inline]
    pub fn keep(&mut self, item: Item) -> Item {
        let Heap { cells, spare: survivors, atoms, old_cells, old_atoms, .. } = self.heap;
        let payload = match item.kind() {
            Kind::Atom if item.index() >= *old_atoms => {
                let young_index = item.index() - *old_atoms;
                *self.moved_atoms[young_index].get_or_insert_with(|| {
                    atoms.push(self.young_atoms[young_index].clone());
                    atoms.len() as u32 - 1
                })
            }
            Kind::List if item.index() >= *old_cells => {
                let header = cells[item.index()];
                if !header.is_list() {
                    let moved = Item::new(Kind::List, (*old_cells + survivors.len()) as u32, Class::UNKNOWN);
                    survivors.extend_from_slice(&cells[item.index()..][..=header.index()]);
                    cells[item.index()] = moved;
                }
                cells[item.index()].payload()
            }
            _ => item.payload(),
        };
        Item::new(item.kind(), payload, if self.forget_classes { Class::UNKNOWN } else { item.class() })
    }

    /// Returns the new offset of the list at `offset`, or None if it is not kept. [`Self::trace`] must have run since
    /// the last call of [`Self::keep`].
    pub fn survivor(&self, offset: u32) -> Option<u32> {
        survivor(&self.heap.cells, self.heap.old_cells, offset)
    }

    /// Keeps everything that the kept items reach. A header looks like an integer, so it passes through like one.
    pub fn trace(&mut self) {
        while let Some(&item) = self.heap.spare.get(self.scanned) {
            self.heap.spare[self.scanned] = self.keep(item);
            self.scanned += 1;
        }
    }

    /// Puts the survivors in the place of all that was collected. Returns whether that was the whole heap.
    pub fn finish(mut self) -> bool {
        self.trace();
        let Heap { cells, spare, atoms, old_cells, old_atoms, exported, weights, searches, .. } = self.heap;
        exported.follow(|list| survivor(cells, *old_cells, list));
        weights.follow(|list| survivor(cells, *old_cells, list));
        searches.follow(|list| survivor(cells, *old_cells, list));
        cells.truncate(*old_cells);
        cells.append(spare);
        if self.is_whole {
            cells.shrink_to(4 * cells.len() + (1 << 20));
        }
        *old_cells = cells.len();
        *old_atoms = atoms.len();
        self.is_whole
    }
}

/// Returns the offset of a list after a collection: the same for an old list, the forwarded one for a young list that
/// was moved, and None for garbage.
fn survivor(cells: &[Item], old_cells: usize, offset: u32) -> Option<u32> {
    if (offset as usize) < old_cells {
        return Some(offset);
    }
    let header = cells[offset as usize];
    if header.is_list() { Some(header.payload()) } else { None }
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
