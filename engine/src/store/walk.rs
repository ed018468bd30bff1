//! A walk over terms in reading order, with its stack on the heap.

use std::slice::Iter;

use smallvec::SmallVec;

use super::term::Term;

#[derive(Clone, Copy)]
pub enum Visit<'a> {
    Word(&'a Term),
    /// A list or lambda begins.
    Open(&'a Term),
    Close(&'a Term),
}

pub struct Walk<'a> {
    rest: Iter<'a, Term>,
    /// Each open term, with what follows it.
    open: SmallVec<[(&'a Term, Iter<'a, Term>); 4]>,
}

impl<'a> Walk<'a> {
    pub fn new(terms: &'a [Term]) -> Self {
        Self { rest: terms.iter(), open: SmallVec::new() }
    }

    /// Leaves the innermost open term at once, without its [`Visit::Close`].
    pub fn leave(&mut self) {
        if let Some((_, rest)) = self.open.pop() {
            self.rest = rest;
        }
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Visit<'a>;

    fn next(&mut self) -> Option<Visit<'a>> {
        let Some(term) = self.rest.next() else {
            let (term, rest) = self.open.pop()?;
            self.rest = rest;
            return Some(Visit::Close(term));
        };
        let Some(items) = term.items() else { return Some(Visit::Word(term)) };
        self.open.push((term, std::mem::replace(&mut self.rest, items.iter())));
        Some(Visit::Open(term))
    }
}
