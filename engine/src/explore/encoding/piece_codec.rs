//! TermSet as canonical bytes in which each large list is a [piece](super::pieces), so that a move costs what it changes.
//!
//! A list is large if its own bytes are many, with a piece inside it counting as its key. So in
//!
//! ```text
//! (count 3) (w1 w2 … w10000)
//! ```
//!
//! the second list is a piece, and every state that has it spends 13 bytes on it. A chain of small lists becomes a piece
//! every few dozen levels. The codec remembers which term each piece is, so it neither reads nor writes one twice.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bytes::{Reader, push_number};
use super::codec::{AGAIN as PIECE, CLOSE, Codec, OPEN, OPEN_LAMBDA};
use super::pieces::{PieceKey, Pieces, join, split};
use crate::base::Stop;
use crate::machine::Context;
use crate::store::{Term, Visit, Walk};

/// Checkpoints rest on this size.
const LARGE: usize = 128;
/// A list with less text is not looked up, since it is hardly ever large.
const LEAST_TEXT: u64 = 64;

/// A state or a piece that is being written.
#[derive(Default)]
pub struct Draft {
    pub keys: Vec<PieceKey>,
    pub body: Vec<u8>,
}

pub struct PieceCodec<'a> {
    words: Codec,
    pub pieces: &'a Pieces,
    keys: FxHashMap<Term, PieceKey>,
    terms: FxHashMap<PieceKey, Term>,
    scratch: Vec<u8>,
}

/// A piece that is being read, and how far: in its keys, and in its body.
struct Reading {
    key: PieceKey,
    piece: Arc<[u8]>,
    next_key: usize,
    body_left: usize,
}

impl<'a> PieceCodec<'a> {
    pub fn new(words: Codec, pieces: &'a Pieces) -> Self {
        Self { words, pieces, keys: FxHashMap::default(), terms: FxHashMap::default(), scratch: Vec::new() }
    }

    /// Lets go of the terms that it remembers.
    pub fn forget(&mut self) {
        self.keys.clear();
        self.terms.clear();
    }

    fn remember(&mut self, key: PieceKey, list: &Term) {
        self.keys.insert(list.clone(), key);
        self.terms.insert(key, list.clone());
    }

    pub fn seal(&mut self, keys: &[PieceKey], body: &[u8]) -> Result<PieceKey, Stop> {
        self.scratch.clear();
        join(keys, body, &mut self.scratch);
        self.pieces.insert(&self.scratch)
    }

    pub fn write(&mut self, terms: &[Term], Draft { keys, body }: &mut Draft) -> Result<(), Stop> {
        let (mut walk, mut open) = (Walk::new(terms), smallvec::SmallVec::<[_; 8]>::new());
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) => self.words.write_word(word, body),
                Visit::Open(list)
                    if list.text_length() >= LEAST_TEXT
                        && let Some(key) = self.keys.get(list) =>
                {
                    keys.push(*key);
                    push_number(body, PIECE);
                    walk.leave();
                }
                Visit::Open(list) => {
                    open.push((keys.len(), body.len()));
                    push_number(body, if list.list().is_some() { OPEN } else { OPEN_LAMBDA });
                }
                Visit::Close(list) => {
                    push_number(body, CLOSE);
                    let (first_key, start) = open.pop().unwrap_or_default();
                    if size_of_val(&keys[first_key..]) + body.len() - start >= LARGE {
                        let key = self.seal(&keys[first_key..], &body[start..])?;
                        self.remember(key, list);
                        keys.splice(first_key.., [key]);
                        body.splice(start.., [PIECE as u8]);
                    }
                }
            }
        }
        push_number(body, CLOSE);
        Ok(())
    }

    /// Reads one sequence, and leaves the keys and the body after it.
    pub fn read(&mut self, keys: &mut &[PieceKey], body: &mut Reader, context: &Context) -> Result<Vec<Term>, Stop> {
        let (mut items, mut open, mut inner) =
            (Vec::with_capacity(body.0.len().min(32)), Vec::new(), Vec::<Reading>::new());
        loop {
            let unknown = match inner.last_mut() {
                None => self.read_on(keys, body, &mut items, &mut open, context),
                Some(Reading { piece, next_key, body_left, .. }) => {
                    let all = split(piece).0;
                    let (mut keys, mut body) = (&all[*next_key..], Reader(&piece[piece.len() - *body_left..]));
                    let unknown = self.read_on(&mut keys, &mut body, &mut items, &mut open, context);
                    (*next_key, *body_left) = (all.len() - keys.len(), body.0.len());
                    unknown
                }
            };
            if let Some(key) = unknown {
                let piece = self.pieces.get(&key)?;
                inner.push(Reading { key, next_key: 0, body_left: split(&piece).1.0.len(), piece });
            } else if let Some((Reading { key, .. }, list)) = inner.pop().zip(items.last()) {
                self.remember(key, list);
                context.guard.check()?;
            } else {
                return Ok(items);
            }
        }
    }

    /// Reads to the end of the bytes or of the sequence, or to a piece that it does not know, whose key it returns.
    fn read_on(
        &self,
        keys: &mut &[PieceKey],
        body: &mut Reader,
        items: &mut Vec<Term>,
        open: &mut Vec<(usize, u64)>,
        Context { store, .. }: &Context,
    ) -> Option<PieceKey> {
        while !body.0.is_empty() {
            match body.number() {
                CLOSE => {
                    let (start, kind) = open.pop()?;
                    let list = if kind == OPEN {
                        store.list(items.drain(start..))
                    } else {
                        store.lambda(items.drain(start..))
                    };
                    items.push(list);
                }
                kind @ (OPEN | OPEN_LAMBDA) => open.push((items.len(), kind)),
                PIECE => {
                    let key = keys.split_off_first()?;
                    let Some(list) = self.terms.get(key) else { return Some(*key) };
                    items.push(list.clone());
                }
                word => items.extend(self.words.read_word(word, body, store)),
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vast_term_takes_one_key_and_another_store_reads_it_back() {
        let (context, other) = (Context::default(), Context::default());
        let pieces = Pieces::new(&context.guard);
        let codec = |context: &Context| PieceCodec::new(Codec::new(&["known".to_owned()], &context.store), &pieces);
        let term = |Context { store, .. }: &Context| {
            let leaf = store.lambda([store.word("known"), store.word("other"), Term::integer(-3)]);
            let wide = (0..60).fold(leaf, |inner, _| store.list([inner.clone(), inner]));
            [store.word("known"), (0..50_000).fold(wide, |inner, _| store.list([inner]))]
        };
        let mut draft = Draft::default();
        codec(&context).write(&term(&context), &mut draft).unwrap();
        assert!(draft.keys.len() == 1 && draft.body.len() < LARGE);
        assert!(codec(&other).read(&mut &draft.keys[..], &mut Reader(&draft.body), &other).unwrap() == term(&other));
    }
}
