//! Writing terms as canonical bytes in which each large list is a *piece*: it is stored once in the table of
//! [`Pieces`], and states hold only its key. Modal's states use this, so that a move costs what it changes, and not the
//! size of the state.
//!
//! The tags are those of [`Codec`], but the tag for a repeated list means "the next key". A list is large if its own
//! bytes are many, where a piece inside it counts as its key. So in
//!
//! ```text
//! (count 3) (w1 w2 … w10000)
//! ```
//!
//! the second list is a piece, and every state that has it spends 13 bytes on it: the tag and the key. A chain of small
//! nested lists becomes a piece every few dozen levels. The codec remembers which term each piece is, so it neither
//! reads nor writes one twice.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bytes::{Reader, push_number};
use super::codec::{AGAIN as PIECE, CLOSE, Codec, OPEN, OPEN_LAMBDA};
use super::pieces::{PieceKey, Pieces, join, split};
use crate::base::Stop;
use crate::machine::Context;
use crate::store::{Term, Visit, Walk};

/// A list whose keys and body take at least this many bytes becomes a piece. Changing the size would change the bytes
/// of states, which checkpoints hold.
const LARGE: usize = 128;
/// A list with less text than this is not looked up among the known pieces, since it is hardly ever large.
const LEAST_TEXT: u64 = 64;

/// A state or a piece that is being written.
#[derive(Default)]
pub struct Draft {
    pub keys: Vec<PieceKey>,
    pub body: Vec<u8>,
}

/// Writes and reads the terms of one store. Each thread has its own codec, but all share the table of pieces.
pub struct PieceCodec<'a> {
    /// The plain codec, which is used only for words.
    words: Codec,
    pub pieces: &'a Pieces,
    /// The key of each list that this codec has written or read as a piece.
    keys: FxHashMap<Term, PieceKey>,
    /// The inverse of `keys`.
    terms: FxHashMap<PieceKey, Term>,
    scratch: Vec<u8>,
}

/// A piece that is being read, and how far the reading has come.
struct Reading {
    key: PieceKey,
    piece: Arc<[u8]>,
    /// The index of the first of the piece's keys that has not been used.
    next_key: usize,
    /// The number of bytes at the end of the piece that have not been read.
    body_left: usize,
}

impl<'a> PieceCodec<'a> {
    pub fn new(words: Codec, pieces: &'a Pieces) -> Self {
        Self { words, pieces, keys: FxHashMap::default(), terms: FxHashMap::default(), scratch: Vec::new() }
    }

    /// Lets go of the terms that the codec remembers, so that the store can free them.
    pub fn forget(&mut self) {
        self.keys.clear();
        self.terms.clear();
    }

    fn remember(&mut self, key: PieceKey, list: &Term) {
        self.keys.insert(list.clone(), key);
        self.terms.insert(key, list.clone());
    }

    /// Stores the piece that has these `keys` and this `body`, and returns its key.
    pub fn seal(&mut self, keys: &[PieceKey], body: &[u8]) -> Result<PieceKey, Stop> {
        self.scratch.clear();
        join(keys, body, &mut self.scratch);
        self.pieces.insert(&self.scratch)
    }

    /// Appends a sequence of terms to a draft, and stores the large lists in it as pieces.
    pub fn write(&mut self, terms: &[Term], Draft { keys, body }: &mut Draft) -> Result<(), Stop> {
        let mut walk = Walk::new(terms);
        // Each list that is not yet closed has the offsets in `keys` and in `body` at which it starts.
        let mut open = smallvec::SmallVec::<[_; 8]>::new();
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

    /// Reads one sequence of terms, and leaves `keys` and `body` after it.
    pub fn read(&mut self, keys: &mut &[PieceKey], body: &mut Reader, context: &Context) -> Result<Vec<Term>, Stop> {
        let mut items = Vec::with_capacity(body.0.len().min(32));
        let mut open = Vec::new();
        // These pieces are being read, the innermost last. Pieces can nest too deeply for recursion.
        let mut inner = Vec::<Reading>::new();
        loop {
            let unknown = match inner.last_mut() {
                None => self.read_on(keys, body, &mut items, &mut open, context),
                Some(Reading { piece, next_key, body_left, .. }) => {
                    let all = split(piece).0;
                    let mut keys = &all[*next_key..];
                    let mut body = Reader(&piece[piece.len() - *body_left..]);
                    let unknown = self.read_on(&mut keys, &mut body, &mut items, &mut open, context);
                    *next_key = all.len() - keys.len();
                    *body_left = body.0.len();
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

    /// Reads terms onto `items`. Returns None at the end of the body or of the sequence. If it meets a piece whose term
    /// is not known yet, it stops there and returns the key, so that the caller can read that piece first. `open` has,
    /// for each list that is not yet closed, the index of its first item and its opening tag.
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
