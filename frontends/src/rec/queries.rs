//! Writes the *queries* of a REC program, which are the terms of its section EVAL, as items of Modal.
//!
//! They are spelled as [`super::encoding`] describes, and `plus(z, z)` becomes `(!print (plus! (= z) (= z)))`. But a
//! script can generate many thousands of queries, and the machine reads each only once. So they are written into a
//! [`Draft`], and are not interned as the rules are. A query has no variables, so each subterm is spelled alike
//! everywhere, and is written only once for all the queries.

use std::collections::hash_map::Entry;

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::store::{Draft, PartId};
use rustc_hash::FxHashMap;

use super::encoding::{Encoder, FINISHED, PRINT};
use super::terms::{Head, TermId, TermTable};

/// Writes queries into a draft, one by one.
pub struct QueryWriter {
    /// The sequence of the draft has an item for each query so far.
    pub draft: Draft,
    /// The word [`FINISHED`].
    finished: PartId,
    /// The word [`PRINT`].
    print: PartId,
    /// The word for each head that has been written so far.
    words: FxHashMap<Head, PartId>,
    /// For each term that has been written, by its index: the call if it has one, and otherwise the data, unwrapped.
    written: Vec<Option<PartId>>,
    /// The list `(= data)` for each term of data that has needed one.
    wrapped: FxHashMap<TermId, PartId>,
    /// The stack of the terms that wait to be written, which is kept to save an allocation for each query.
    pending: Vec<TermId>,
    /// The items of the list that is being written, which is kept for the same reason.
    items: Vec<PartId>,
}

impl QueryWriter {
    pub fn new(context: &Context) -> Result<Self, Stop> {
        let mut draft = Draft::new(&context.guard);
        Ok(Self {
            finished: draft.term(context.store.word(FINISHED))?,
            print: draft.term(context.store.word(PRINT))?,
            draft,
            words: FxHashMap::default(),
            written: Vec::new(),
            wrapped: FxHashMap::default(),
            pending: Vec::new(),
            items: Vec::new(),
        })
    }

    /// Adds the item that prints the normal form of `query`. The encoder supplies the words.
    pub fn add(&mut self, terms: &TermTable, query: TermId, encoder: &mut Encoder) -> Result<(), Stop> {
        self.write_all(terms, &[query], encoder)?;
        let value = self.value(terms, query)?;
        self.add_item(value)
    }

    /// Does what [`Self::add`] does, for the call of a helper that is not in the table of terms.
    pub fn add_call(
        &mut self,
        terms: &TermTable,
        helper: Head,
        arguments: &[TermId],
        encoder: &mut Encoder,
    ) -> Result<(), Stop> {
        self.write_all(terms, arguments, encoder)?;
        let call = self.write(terms, helper, arguments, encoder)?;
        self.add_item(call)
    }

    fn add_item(&mut self, value: PartId) -> Result<(), Stop> {
        let item = self.draft.list(&[self.print, value])?;
        self.draft.sequence.push(item);
        Ok(())
    }

    /// Writes those of the roots and their subterms that have not been written yet.
    fn write_all(&mut self, terms: &TermTable, roots: &[TermId], encoder: &mut Encoder) -> Result<(), Stop> {
        self.written.resize(terms.len(), None);
        self.pending.extend(roots.iter().copied());
        while let Some(&term) = self.pending.last() {
            let height = self.pending.len();
            if self.written[term.index()].is_none() {
                let arguments = terms.arguments(term);
                self.pending.extend(arguments.iter().filter(|argument| self.written[argument.index()].is_none()));
                if self.pending.len() > height {
                    // The term stays on the stack, and is looked at again after its arguments.
                    continue;
                }
                let head = match terms.head(term) {
                    Head::Data(symbol) if terms.has_call(term) => encoder.waiting_head(symbol),
                    head => head,
                };
                self.written[term.index()] = Some(self.write(terms, head, arguments, encoder)?);
            }
            self.pending.pop();
        }
        Ok(())
    }

    /// Writes a term whose arguments have been written.
    fn write(
        &mut self,
        terms: &TermTable,
        head: Head,
        arguments: &[TermId],
        encoder: &mut Encoder,
    ) -> Result<PartId, Stop> {
        let is_call = !matches!(head, Head::Data(_));
        let word = match self.words.get(&head) {
            Some(word) => *word,
            None => {
                let word = self.draft.term(encoder.word(head))?;
                self.words.insert(head, word);
                word
            }
        };
        if !is_call && arguments.is_empty() {
            return Ok(word);
        }
        self.items.clear();
        self.items.push(word);
        // A helper that heads a query has no values to carry along yet, so every argument of a call is wrapped.
        for &argument in arguments {
            let item = if is_call { self.value(terms, argument)? } else { self.part_of(argument) };
            self.items.push(item);
        }
        self.draft.list(&self.items)
    }

    /// Returns a written term as `(= data)`, or as a call that the machine will rewrite to that form.
    fn value(&mut self, terms: &TermTable, term: TermId) -> Result<PartId, Stop> {
        let part = self.part_of(term);
        if terms.has_call(term) {
            return Ok(part);
        }
        Ok(match self.wrapped.entry(term) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(self.draft.list(&[self.finished, part])?),
        })
    }

    fn part_of(&self, term: TermId) -> PartId {
        self.written[term.index()].expect("a term is written before the terms around it")
    }
}
