//! Writing terms as canonical bytes, for the languages whose states are terms. A term is a word, or a list or lambda of
//! terms.
//!
//! Equal terms get equal bytes in every process, which the ids of a term store would not give. A sequence of terms is
//! written as a series of numbers, called tags, and ends with `CLOSE`. The program's own words are numbered in advance,
//! so each takes a byte or two. If those words are `a` and `b`, then `a (b z)` is written as:
//!
//! ```text
//! 5   1   6   3 1 'z'   0   0
//! a   (   b   z         )   the end
//! ```
//!
//! A large list that occurs again in the same sequence is written as a reference to its first occurrence. So a term
//! that is exponentially large as text, but small in the store because it shares its parts, stays small.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::bytes::{Reader, push_number, push_slice};
use crate::store::{Store, Term, Visit, Walk};

/// The tag that ends a list, a lambda or the whole sequence.
pub(super) const CLOSE: u64 = 0;
pub(super) const OPEN: u64 = 1;
pub(super) const OPEN_LAMBDA: u64 = 2;
/// The tag of a word that is not one of the program's. Its text follows.
const OTHER_WORD: u64 = 3;
/// The tag of a repeated list. Its index follows, among the large lists of the sequence in the order in which they
/// closed.
pub(super) const AGAIN: u64 = 4;
/// The tag of the program's first word. The other words have the tags after it.
const FIRST_WORD: u64 = 5;
/// A list whose text has at least this many bytes is large, and is written only once.
const LARGE: u64 = 48;

pub type TermSet = IndexSet<Term, FxBuildHasher>;

/// Returns the distinct words of the sequences, in order of first appearance, for [`Codec::new`].
pub fn words_of<'a>(sequences: impl Iterator<Item = &'a [Term]>) -> Vec<String> {
    let mut seen = TermSet::default();
    for mut walk in sequences.map(Walk::new) {
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) => drop(seen.insert(word.clone())),
                Visit::Open(list) if !seen.insert(list.clone()) => walk.leave(),
                Visit::Open(_) | Visit::Close(_) => {}
            }
        }
    }
    seen.iter().filter_map(|term| Some(term.word()?.into_owned())).collect()
}

/// Writes and reads the terms of one store.
pub struct Codec {
    /// The program's words. A word's index here, plus [`FIRST_WORD`], is its tag.
    words: TermSet,
}

impl Codec {
    pub fn new(words: &[String], store: &Store) -> Self {
        Self { words: words.iter().map(|word| store.word(word)).collect() }
    }

    #[inline]
    pub(super) fn write_word(&self, word: &Term, bytes: &mut Vec<u8>) {
        match self.words.get_index_of(word) {
            Some(index) => push_number(bytes, FIRST_WORD + index as u64),
            None => {
                push_number(bytes, OTHER_WORD);
                push_slice(bytes, word.word().unwrap_or_default().as_bytes());
            }
        }
    }

    /// Reads the word that `tag` begins. Returns None if the tag is beyond the program's words.
    #[inline]
    pub(super) fn read_word(&self, tag: u64, reader: &mut Reader, store: &Store) -> Option<Term> {
        match tag {
            OTHER_WORD => Some(store.word(&String::from_utf8_lossy(reader.slice()))),
            _ => self.words.get_index((tag - FIRST_WORD) as usize).cloned(),
        }
    }

    /// Appends a sequence of terms to `bytes`.
    pub fn write(&self, terms: &[Term], bytes: &mut Vec<u8>) {
        let mut large = IndexSet::<&Term, FxBuildHasher>::default();
        let mut walk = Walk::new(terms);
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) => self.write_word(word, bytes),
                Visit::Open(list) => match large.get_index_of(list) {
                    Some(index) => {
                        push_number(bytes, AGAIN);
                        push_number(bytes, index as u64);
                        walk.leave();
                    }
                    None => push_number(bytes, if list.list().is_some() { OPEN } else { OPEN_LAMBDA }),
                },
                Visit::Close(list) => {
                    if list.text_length() >= LARGE {
                        large.insert(list);
                    }
                    push_number(bytes, CLOSE);
                }
            }
        }
        push_number(bytes, CLOSE);
    }

    /// Reads one sequence of terms, and leaves the reader after it.
    pub fn read(&self, reader: &mut Reader, store: &Store) -> Vec<Term> {
        let mut items = Vec::new();
        // Each list that is not yet closed has the index in `items` of its first item, and its opening tag.
        let mut open = Vec::new();
        let mut large = Vec::new();
        loop {
            match reader.number() {
                CLOSE => {
                    let Some((start, kind)) = open.pop() else { return items };
                    let list = if kind == OPEN {
                        store.list(items.drain(start..))
                    } else {
                        store.lambda(items.drain(start..))
                    };
                    if list.text_length() >= LARGE {
                        large.push(list.clone());
                    }
                    items.push(list);
                }
                kind @ (OPEN | OPEN_LAMBDA) => open.push((items.len(), kind)),
                AGAIN => items.extend(large.get(reader.number() as usize).cloned()),
                word => items.extend(self.read_word(word, reader, store)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    #[test]
    fn a_vast_shared_term_takes_few_bytes_and_reads_back() {
        let store = Context::default().store;
        let (codec, mut bytes) = (Codec::new(&["known".to_owned()], &store), Vec::new());
        let leaf = store.lambda([store.word("known"), store.word("other"), Term::integer(-3)]);
        let terms = [(0..60).fold(leaf, |inner, _| store.list([inner.clone(), inner]))];
        codec.write(&terms, &mut bytes);
        assert!(bytes.len() < 400);
        assert_eq!(codec.read(&mut Reader(&bytes), &store), terms);
    }
}
