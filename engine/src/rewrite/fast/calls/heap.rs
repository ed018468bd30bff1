//! The values of a run of calls, with a generational copying collector.
//!
//! One vector holds the constants of the rules, then the old values, then the young ones. A list is its fields and nothing
//! more. Values never change, so nothing old refers to anything young, and a collection needs no write barrier.

use super::value::{Tag, Value};

/// How many young cells there may be. They fit a core's own cache.
pub const NURSERY: usize = 64 << 10;

pub struct ValueHeap {
    /// Those from `top` on are room to allocate in.
    cells: Vec<Value>,
    top: usize,
    /// Where the constants end, and where the old values end.
    constants: usize,
    old: usize,
    /// The old values are collected too when they reach this far.
    old_limit: usize,
    nursery: usize,
    survivors: Vec<Value>,
    /// The lists that are being compared: the next field of each, and the end of the first.
    comparisons: Vec<[usize; 3]>,
}

impl ValueHeap {
    pub fn new(nursery: usize) -> Self {
        let (cells, survivors, comparisons) = Default::default();
        Self { cells, top: 0, constants: 0, old: 0, old_limit: 0, nursery, survivors, comparisons }
    }

    /// All that it holds now is kept for good, and never moves.
    pub fn keep_as_constants(&mut self) {
        self.constants = self.top;
        self.clear();
    }

    /// Drops everything but the constants.
    pub fn clear(&mut self) {
        (self.top, self.old, self.old_limit) = (self.constants, self.constants, self.constants + 4 * self.nursery);
        if self.cells.len() > self.constants + 16 * NURSERY {
            self.cells.truncate(self.constants);
            self.cells.shrink_to_fit();
            (self.survivors, self.comparisons) = Default::default();
        }
    }

    /// How many cells have survived a collection.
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

    /// For machine code: all the cells, and how many are in use.
    #[cfg(feature = "jit")]
    pub fn parts(&mut self) -> (&mut [Value], &mut usize) {
        (&mut self.cells, &mut self.top)
    }

    #[inline(always)]
    pub fn field(&self, list: Value, index: usize) -> Value {
        self.cells[list.payload() + index]
    }

    /// After this, the heap is good only for following such marks, and must be cleared.
    pub fn mark_moved(&mut self, list: Value, to: usize) {
        self.cells[list.payload()] = Value::new(Tag::MOVED, to);
    }

    pub fn is_constant(&self, list: Value) -> bool {
        list.payload() < self.constants
    }

    #[inline(always)]
    pub fn list(&mut self, tag: Tag, fields: impl ExactSizeIterator<Item = Value>) -> Value {
        let (start, length) = (self.top, fields.len());
        self.reserve(length);
        self.cells[start..start + length].iter_mut().zip(fields).for_each(|(cell, field)| *cell = field);
        self.top += length;
        Value::new(tag, if length == 0 { 0 } else { start })
    }

    /// Parts that turn out equal become one, so no pair of them is compared twice: sharing cannot make this exponential.
    pub fn equal(&mut self, first: Value, second: Value, arities: &[u32]) -> bool {
        let Self { cells, comparisons, .. } = self;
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
                // The lower one is no younger, so nothing old comes to refer to anything young.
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
    base: usize,
    is_whole: bool,
}

impl ValueCollection<'_> {
    /// Whether it moves old values too, so that every root must be kept.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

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
            fields.iter().for_each(|field| survivors.push(*field));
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
        (heap.top, heap.old) = (self.base + scanned, self.base + scanned);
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
