//! An iterator over terms in reading order. Its stack is on the heap, so a term of any depth can be walked.
//!
//! Walking `a (b)` yields `Word(a)`, `Open((b))`, `Word(b)` and `Close((b))`. A shared list is walked each time that it
//! occurs, so callers that may meet a vast term skip lists with [`Walk::leave`], or check the run's limits as they go.

use std::slice::Iter;

use smallvec::SmallVec;

use super::term::Term;

/// One event of a walk.
#[derive(Clone, Copy)]
pub enum Visit<'a> {
    Word(&'a Term),
    /// A list or lambda begins.
    Open(&'a Term),
    /// The list or lambda ends, after all its items.
    Close(&'a Term),
}

/// A walk in progress over a sequence of terms.
pub struct Walk<'a> {
    /// The items of the innermost open sequence that are still to come.
    rest: Iter<'a, Term>,
    /// Each open list or lambda, outermost first, with the items that follow it.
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
