//! The heap of the machine that runs Modal rules as functions, with a generational copying collector.
//!
//! One vector holds the constants of the rules, then the old values, which have survived a collection, and then the
//! young ones. A list takes one cell for each of its *fields* (its items after the head) and nothing more: the
//! [`Value`] that points to the list carries its tag, and the tag's *arity* is the number of fields. So `(pair a b)`
//! takes two cells.
//!
//! Values never change, so nothing old refers to anything young, and a collection needs no write barrier.

use super::value::{Tag, Value};

/// How many young cells there may be. They fit a core's own cache.
pub const NURSERY: usize = 64 << 10;

pub struct ValueHeap {
    /// The cells from `top` on are free.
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
    /// The stack of [`Self::equal`], kept for its allocation. For each pair of lists that is being compared, it has the
    /// offset of the present field of each, and the end of the first list.
    comparisons: Vec<[usize; 3]>,
}

impl ValueHeap {
    pub fn new(nursery: usize) -> Self {
        Self {
            cells: Vec::new(),
            top: 0,
            constants: 0,
            old: 0,
            old_limit: 0,
            nursery,
            survivors: Vec::new(),
            comparisons: Vec::new(),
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
            self.comparisons = Vec::new();
        }
    }

    /// How many cells are constants or have survived a collection.
    pub fn old_size(&self) -> usize {
        self.old
    }

    pub fn bytes(&self) -> usize {
        (self.cells.len() + self.survivors.capacity() + 3 * self.comparisons.capacity()) * size_of::<Value>()
    }

    /// Makes room for this many more cells.
    pub fn reserve(&mut self, cells: usize) {
        if self.cells.len() < self.top + cells {
            self.cells.resize(self.top + cells, Value::default());
        }
    }

    /// All the cells, and the number that are in use, for machine code to allocate in.
    #[cfg(feature = "jit")]
    pub fn parts(&mut self) -> (&mut [Value], &mut usize) {
        (&mut self.cells, &mut self.top)
    }

    #[inline(always)]
    pub fn field(&self, list: Value, index: usize) -> Value {
        self.cells[list.payload() + index]
    }

    /// Overwrites a list's first field with a mark that says where its copy is. After this, the heap is good only for
    /// following such marks, and must be cleared.
    pub fn mark_moved(&mut self, list: Value, to: usize) {
        self.cells[list.payload()] = Value::new(Tag::MOVED, to);
    }

    pub fn is_constant(&self, list: Value) -> bool {
        list.payload() < self.constants
    }

    /// Allocates a list. A list without fields takes no cell, and always has the payload 0 so that equal ones are the
    /// same value.
    #[inline(always)]
    pub fn list(&mut self, tag: Tag, fields: impl ExactSizeIterator<Item = Value>) -> Value {
        let start = self.top;
        let length = fields.len();
        self.reserve(length);
        for (cell, field) in self.cells[start..start + length].iter_mut().zip(fields) {
            *cell = field;
        }
        self.top += length;
        Value::new(tag, if length == 0 { 0 } else { start })
    }

    /// True if two values are equal terms. Parts that turn out equal become one, so no pair of them is compared twice,
    /// and sharing cannot make the comparison exponential.
    pub fn equal(&mut self, first: Value, second: Value, arities: &[u32]) -> bool {
        let Self { cells, comparisons, .. } = self;
        // This starts the comparison of two lists with the same tag. Any other values are equal only if they are the same.
        let open = |first: Value, second: Value| {
            let arity = arities[first.tag().index()] as usize;
            (first.tag() == second.tag() && arity > 0)
                .then(|| [first.payload(), second.payload(), first.payload() + arity])
        };
        let Some([mut one, mut other, mut end]) = open(first, second).filter(|_| first != second) else {
            return first == second;
        };
        comparisons.clear();
        loop {
            if one == end {
                let Some(outer) = comparisons.pop() else { return true };
                [one, other, end] = outer;
                // Both cells get the value at the lower offset. That one is no younger, so nothing old comes to refer to anything young.
                let lower = std::cmp::min_by_key(cells[one], cells[other], |value| value.payload());
                (cells[one], cells[other]) = (lower, lower);
            } else if cells[one] != cells[other] {
                let Some(inner) = open(cells[one], cells[other]) else { return false };
                comparisons.push([one, other, end]);
                [one, other, end] = inner;
                continue;
            }
            (one, other) = (one + 1, other + 1);
        }
    }

    pub fn is_full(&self) -> bool {
        self.top - self.old >= self.nursery
    }

    /// Starts a collection of the young values or, if that is due, of all.
    pub fn collect<'a>(&'a mut self, arities: &'a [u32]) -> ValueCollection<'a> {
        let is_whole = self.old >= self.old_limit;
        self.survivors.clear();
        ValueCollection { base: if is_whole { self.constants } else { self.old }, is_whole, heap: self, arities }
    }
}

/// Cheney's copying collection. The survivors are gathered aside, and then take the place of all that was collected.
pub struct ValueCollection<'a> {
    heap: &'a mut ValueHeap,
    arities: &'a [u32],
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
        let arity = self.arities[value.tag().index()] as usize;
        if value.payload() < self.base || arity == 0 {
            return value;
        }
        let ValueHeap { cells, survivors, .. } = self.heap;
        let fields = &mut cells[value.payload()..][..arity];
        if fields[0].tag() != Tag::MOVED {
            let moved = Value::new(Tag::MOVED, self.base + survivors.len());
            // Lists are short, and a call of memcpy would cost more than the copy.
            for field in fields.iter() {
                survivors.push(*field);
            }
            fields[0] = moved;
        }
        Value::new(value.tag(), fields[0].payload())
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

    const PAIR: Tag = Tag(3);
    const ARITIES: &[u32] = &[0, 0, 0, 2];

    fn tower(heap: &mut ValueHeap, leaf: usize) -> Value {
        (0..100).fold(Value::new(Tag::OTHER_WORD, leaf), |inner, _| heap.list(PAIR, [inner, inner].into_iter()))
    }

    #[test]
    fn vast_shared_terms_are_compared_at_once() {
        let mut heap = ValueHeap::new(NURSERY);
        let [first, second, other] = [1, 1, 2].map(|leaf| tower(&mut heap, leaf));
        assert!(heap.equal(first, second, ARITIES) && !heap.equal(first, other, ARITIES));
    }

    #[test]
    fn old_garbage_stays_until_a_whole_collection() {
        let mut heap = ValueHeap::new(100);
        heap.keep_as_constants();
        let sizes = [(); 3].map(|()| {
            let (kept, _garbage) = (tower(&mut heap, 1), tower(&mut heap, 2));
            let mut collection = heap.collect(ARITIES);
            collection.keep(kept);
            collection.finish();
            heap.old_size()
        });
        assert_eq!(sizes, [200, 400, 200]);
    }
}
