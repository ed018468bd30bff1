//! A sequence of terms whose lists have not been interned in the store.
//!
//! A frontend may make many thousands of lists that the fast engine only copies into its own heap. To intern each of
//! them, and to sweep it out of the store again, takes far longer than that copy. A [`Draft`] holds such lists in flat
//! vectors instead. Each of its *parts* is a term of the store, or a list of earlier parts, so lists can share items.
//! `(f (g) (g))` is the last of these four parts:
//!
//! ```text
//! 0: f    1: g    2: list of 1    3: list of 0, 2, 2
//! ```

use std::ops::Range;
use std::sync::Arc;

use super::table::Store;
use super::term::Term;
use crate::base::{Guard, Reservation, Stop};

/// A part of a [`Draft`], by its index. Equal terms may have different ids.
#[derive(Clone, Copy, Debug)]
pub struct PartId(u32);

enum Part {
    Term(Term),
    /// The items of the list are this range of [`Draft::items`].
    List(Range<u32>),
}

/// One part of a draft, as [`Draft::build`] shows it to the code that copies it.
pub enum PartView<'a, T> {
    Term(&'a Term),
    /// A list, with the copies that were made of its items.
    List(&'a [T]),
}

/// A sequence of terms that is being put together.
pub struct Draft {
    /// Every list comes after its items.
    parts: Vec<Part>,
    /// The items of all the lists, one list after another.
    items: Vec<PartId>,
    /// The terms of the sequence, in order.
    pub sequence: Vec<PartId>,
    /// The limits of the run, which are checked now and then as the draft grows.
    guard: Arc<Guard>,
    /// The draft's part of the run's account of memory.
    memory: Reservation,
}

impl Draft {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self {
            parts: Vec::new(),
            items: Vec::new(),
            sequence: Vec::new(),
            guard: Arc::clone(guard),
            memory: Reservation::new(guard),
        }
    }

    /// Adds a part that is a term of the store. Fails only if a limit is reached or the run is interrupted.
    pub fn term(&mut self, term: Term) -> Result<PartId, Stop> {
        self.add(Part::Term(term))
    }

    /// Adds a part that is a list of earlier parts. Fails only if a limit is reached or the run is interrupted.
    #[inline]
    pub fn list(&mut self, items: &[PartId]) -> Result<PartId, Stop> {
        let end = self.index(self.items.len() + items.len())?;
        let start = self.items.len() as u32;
        self.items.extend_from_slice(items);
        self.add(Part::List(start..end))
    }

    #[inline]
    fn add(&mut self, part: Part) -> Result<PartId, Stop> {
        let index = self.index(self.parts.len())?;
        self.parts.push(part);
        if index % 4096 == 4095 {
            // A copy of the draft takes about twice as much memory again.
            self.memory.set(3 * (size_of_val(&self.parts[..]) + size_of_val(&self.items[..])));
            self.guard.check()?;
        }
        Ok(PartId(index))
    }

    /// Narrows an index to 32 bits. The memory counts as exhausted if the index does not fit.
    #[inline]
    fn index(&self, index: usize) -> Result<u32, Stop> {
        u32::try_from(index).map_err(|_| self.guard.out_of_memory())
    }

    /// Has `copy` make a copy of each part, once, and returns the copies of the terms of the sequence.
    pub fn build<T: Clone>(&self, mut copy: impl FnMut(PartView<T>) -> T) -> Vec<T> {
        let mut copies: Vec<T> = Vec::with_capacity(self.parts.len());
        let mut inner = Vec::new();
        for part in &self.parts {
            let made = match part {
                Part::Term(term) => copy(PartView::Term(term)),
                Part::List(Range { start, end }) => {
                    let items = &self.items[*start as usize..*end as usize];
                    inner.clear();
                    inner.extend(items.iter().map(|item| copies[item.0 as usize].clone()));
                    copy(PartView::List(&inner))
                }
            };
            copies.push(made);
        }
        self.sequence.iter().map(|part| copies[part.0 as usize].clone()).collect()
    }

    /// Returns the sequence as terms of the store.
    pub fn intern(&self, store: &Store) -> Vec<Term> {
        self.build(|part| match part {
            PartView::Term(term) => term.clone(),
            PartView::List(items) => store.list(items.iter().cloned()),
        })
    }
}
