//! The heap of the machine that compiles Modal's rules into calls, with a generational copying collector.
//!
//! One vector holds the constants of the rules, then the old values, which have survived a collection, and then the
//! young ones. A list takes one cell for each of its *fields* (its items, less a head such as `pair`) and nothing more,
//! because the [`Value`] that points to the list says how many there are. So `(pair a b)` takes two cells.
//!
//! A cell changes only when [`equal`] puts an equal value in it that is no younger. So nothing old refers to anything
//! young, and a collection needs no write barrier. All the heaps
//! for one set of rules start with the same constants, so a constant is the same value in each of them.

use super::value::Value;

/// How many young cells there may be. They fit a core's own cache.
pub const NURSERY: usize = 64 << 10;

/// What [`equal`] keeps from one comparison to the next.
#[derive(Clone, Default)]
pub struct Comparisons {
    /// For each pair of lists that is being compared: the offset of the present field of each, and the end of the first
    /// list. The vector is kept for its allocation.
    open: Vec<[usize; 3]>,
    /// How many pairs of inner lists have been opened.
    opened: u64,
}

#[derive(Clone)]
pub struct ValueHeap {
    /// The cells from `top` on are free. Cell 0 is never used, since that offset means "no fields".
    cells: Vec<Value>,
    top: usize,
    /// The offset at which the constants end.
    constants: usize,
    /// The offset at which the old values end.
    old: usize,
    /// The old values are collected too when they reach this far.
    old_limit: usize,
    /// A collection is due at this many young cells.
    nursery: usize,
    /// A collection gathers the live cells here. The vector is kept for its allocation.
    survivors: Vec<Value>,
    comparisons: Comparisons,
}

impl ValueHeap {
    pub fn new(nursery: usize) -> Self {
        Self {
            cells: vec![Value::default()],
            top: 1,
            constants: 1,
            old: 1,
            old_limit: 1,
            nursery,
            survivors: Vec::new(),
            comparisons: Comparisons::default(),
        }
    }

    /// Makes constants of all that the heap holds now. Constants are kept for good, and never move.
    pub fn keep_as_constants(&mut self) {
        self.constants = self.top;
        self.clear();
    }

    /// Drops everything but the constants.
    pub fn clear(&mut self) {
        self.top = self.constants;
        self.old = self.constants;
        self.old_limit = self.constants + 4 * self.nursery;
        if self.cells.len() > self.constants + 16 * NURSERY {
            self.cells.truncate(self.constants);
            self.cells.shrink_to_fit();
            self.survivors = Vec::new();
            self.comparisons = Comparisons::default();
        }
    }

    /// How many cells have survived a collection.
    pub fn old_size(&self) -> usize {
        self.old - self.constants
    }

    pub fn bytes(&self) -> usize {
        (self.cells.len() + self.survivors.capacity() + 3 * self.comparisons.open.capacity()) * size_of::<Value>()
    }

    /// Makes room for this many more cells.
    #[inline(always)]
    pub fn reserve(&mut self, cells: usize) {
        if self.cells.len() < self.top + cells {
            self.cells.resize(self.top + cells, Value::default());
        }
    }

    /// Lends machine code all the cells, the number that are in use, and the stack for comparisons.
    #[cfg(feature = "jit")]
    pub fn parts(&mut self) -> (&mut [Value], &mut usize, &mut Comparisons) {
        (&mut self.cells, &mut self.top, &mut self.comparisons)
    }

    #[inline(always)]
    pub fn field(&self, list: Value, index: usize) -> Value {
        self.cells[list.payload() + index]
    }

    pub fn fields(&self, list: Value) -> &[Value] {
        &self.cells[list.payload()..][..list.field_count()]
    }

    /// Overwrites a list's first field with a mark that says where its copy is. After this, the heap is good only for
    /// following such marks, and must be cleared.
    pub fn mark_moved(&mut self, list: Value, to: usize) {
        self.cells[list.payload()] = Value::moved(to);
    }

    /// True for a list that has fields and is no constant. Only such a list belongs to one heap.
    #[inline(always)]
    pub fn owns(&self, value: Value) -> bool {
        value.is_list() && value.payload() >= self.constants
    }

    /// Allocates a list, which gets the key and the flags of `outside`. A list without fields takes no cell.
    #[inline(always)]
    pub fn list(&mut self, outside: Value, fields: impl ExactSizeIterator<Item = Value>) -> Value {
        let start = self.top;
        let length = fields.len();
        self.reserve(length);
        for (cell, field) in self.cells[start..start + length].iter_mut().zip(fields) {
            *cell = field;
        }
        self.top += length;
        outside.with_payload(if length == 0 { 0 } else { start })
    }

    /// True if two values are equal terms.
    pub fn equal(&mut self, first: Value, second: Value) -> bool {
        equal(&mut self.cells, &mut self.comparisons, first, second)
    }

    /// Returns how many pairs of inner lists have been compared since this was last asked.
    pub fn take_compared(&mut self) -> u64 {
        std::mem::take(&mut self.comparisons.opened)
    }

    /// True if `roots` reach at most `most_cells` cells, when a shared list counts each time. That is much quicker to find
    /// out than whether a copy would fit.
    pub fn is_small_tree(&self, roots: &[Value], mut most_cells: usize) -> bool {
        let mut pending = roots.to_vec();
        while let Some(value) = pending.pop() {
            if self.owns(value) {
                let Some(left) = most_cells.checked_sub(value.field_count()) else { return false };
                most_cells = left;
                pending.extend(self.fields(value).iter().filter(|field| field.is_list()));
            }
        }
        true
    }

    /// Copies what `roots` reach in `source` into this heap, and makes the roots refer to the copies. Returns how many
    /// cells that took. Returns None, and leaves the roots useless, if it would take more than `most_cells`. The source
    /// is left as it was in either case.
    pub fn copy_from(&mut self, source: &mut Self, roots: &mut [Value], most_cells: usize) -> Option<usize> {
        let start = self.top;
        // These are the offset and the new place of each list whose first field has been overwritten by a mark.
        let mut marked = Vec::new();
        let mut copy = |target: &mut Self, value: Value| {
            if !source.owns(value) {
                return Some(value);
            } else if let Some(place) = source.field(value, 0).moved_to() {
                return Some(value.with_payload(place));
            } else if target.top - start + value.field_count() > most_cells {
                return None;
            }
            let copied = target.list(value, source.fields(value).iter().copied());
            marked.push((value.payload(), source.field(value, 0)));
            source.mark_moved(value, copied.payload());
            Some(copied)
        };
        let mut copy_all = || {
            for root in roots.iter_mut() {
                *root = copy(self, *root)?;
            }
            let mut scanned = start;
            while scanned < self.top {
                self.cells[scanned] = copy(self, self.cells[scanned])?;
                scanned += 1;
            }
            Some(self.top - start)
        };
        let copied = copy_all();
        for (offset, first_field) in marked {
            source.cells[offset] = first_field;
        }
        copied
    }

    pub fn is_full(&self) -> bool {
        self.top - self.old >= self.nursery
    }

    /// Starts a collection of the young values or, if that is due, of all.
    pub fn collect(&mut self) -> ValueCollection<'_> {
        let is_whole = self.old >= self.old_limit;
        self.survivors.clear();
        ValueCollection { base: if is_whole { self.constants } else { self.old }, is_whole, heap: self }
    }
}

/// True if two values are equal terms. Parts that turn out equal become one, so no pair of them is compared twice, and
/// sharing cannot make the comparison exponential.
pub fn equal(cells: &mut [Value], comparisons: &mut Comparisons, first: Value, second: Value) -> bool {
    // This starts the comparison of two lists with the same key. Any other values are equal only if they are the same.
    let open = |first: Value, second: Value| {
        (first.is_list() && first.key() == second.key())
            .then(|| [first.payload(), second.payload(), first.payload() + first.field_count()])
    };
    let Some([mut one, mut other, mut end]) = open(first, second).filter(|_| first != second) else {
        return first == second;
    };
    comparisons.open.clear();
    loop {
        if one == end {
            let Some(outer) = comparisons.open.pop() else { return true };
            [one, other, end] = outer;
            // Both cells get the value at the lower offset. That one is no younger, so nothing old comes to refer to
            // anything young.
            let lower = std::cmp::min_by_key(cells[one], cells[other], |value| value.payload());
            (cells[one], cells[other]) = (lower, lower);
        } else if cells[one] != cells[other] {
            let Some(inner) = open(cells[one], cells[other]) else { return false };
            comparisons.open.push([one, other, end]);
            comparisons.opened += 1;
            [one, other, end] = inner;
            continue;
        }
        (one, other) = (one + 1, other + 1);
    }
}

/// Cheney's copying collection. The survivors are gathered aside, and then take the place of all that was collected.
pub struct ValueCollection<'a> {
    heap: &'a mut ValueHeap,
    /// The collection moves only the values from this offset on.
    base: usize,
    is_whole: bool,
}

impl ValueCollection<'_> {
    /// True if the collection moves old values too, so that every root must be kept, and not only the new roots.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Keeps a value alive, and returns the value that must be used in its place from now on.
    #[inline(always)]
    pub fn keep(&mut self, value: Value) -> Value {
        if !value.is_list() || value.payload() < self.base {
            return value;
        }
        let ValueHeap { cells, survivors, .. } = self.heap;
        if let Some(place) = cells[value.payload()].moved_to() {
            return value.with_payload(place);
        }
        let fields = &mut cells[value.payload()..][..value.field_count()];
        let place = self.base + survivors.len();
        // Lists are short, and a call of memcpy would cost more than the copy.
        for field in fields.iter() {
            survivors.push(*field);
        }
        fields[0] = Value::moved(place);
        value.with_payload(place)
    }

    /// Keeps whatever the kept values reach.
    pub fn finish(mut self) {
        let mut scanned = 0;
        while let Some(&value) = self.heap.survivors.get(scanned) {
            self.heap.survivors[scanned] = self.keep(value);
            scanned += 1;
        }
        let heap = self.heap;
        heap.cells[self.base..][..scanned].copy_from_slice(&heap.survivors);
        heap.top = self.base + scanned;
        heap.old = heap.top;
        if self.is_whole {
            heap.old_limit = heap.old + (2 * scanned).max(4 * heap.nursery);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rewrite::fast::calls::value::Key;

    /// Makes a term of 200 cells that has 2¹⁰⁰ leaves.
    fn tower(heap: &mut ValueHeap, leaf: i64) -> Value {
        let pair = Value(Key::headless_list(2).0);
        (0..100).fold(Value::integer(leaf).unwrap(), |inner, _| heap.list(pair, [inner, inner].into_iter()))
    }

    #[test]
    fn vast_shared_terms_are_compared_at_once() {
        let mut heap = ValueHeap::new(NURSERY);
        let [first, second, other] = [1, 1, 2].map(|leaf| tower(&mut heap, leaf));
        assert!(heap.equal(first, second) && !heap.equal(first, other));
    }

    #[test]
    fn old_garbage_stays_until_a_whole_collection() {
        let mut heap = ValueHeap::new(100);
        heap.keep_as_constants();
        let sizes = [(); 3].map(|()| {
            let (kept, _garbage) = (tower(&mut heap, 1), tower(&mut heap, 2));
            let mut collection = heap.collect();
            collection.keep(kept);
            collection.finish();
            heap.old_size()
        });
        assert_eq!(sizes, [200, 400, 200]);
    }

    #[test]
    fn a_copy_keeps_the_sharing_and_leaves_its_source_whole() {
        let [mut source, mut target] = [(); 2].map(|()| ValueHeap::new(NURSERY));
        let [original, twin] = [(); 2].map(|()| tower(&mut source, 1));
        assert_eq!(target.copy_from(&mut source, &mut [original], 199), None);
        let mut roots = [original];
        assert_eq!(target.copy_from(&mut source, &mut roots, 200), Some(200));
        let expected = tower(&mut target, 1);
        assert!(target.equal(roots[0], expected) && source.equal(original, twin));
    }
}
