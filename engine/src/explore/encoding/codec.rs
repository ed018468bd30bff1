//! TermSet as canonical bytes. A word of the program takes a byte or two, and a large repeated list is written once.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::bytes::{Reader, push_number, push_slice};
use crate::store::{Store, Term, Visit, Walk};

pub(super) const CLOSE: u64 = 0;
pub(super) const OPEN: u64 = 1;
pub(super) const OPEN_LAMBDA: u64 = 2;
/// The text of the word follows this tag.
const OTHER_WORD: u64 = 3;
/// The number of an earlier large list follows.
pub(super) const AGAIN: u64 = 4;
const FIRST_WORD: u64 = 5;
/// A list with this much text is large.
const LARGE: u64 = 48;

pub type TermSet = IndexSet<Term, FxBuildHasher>;

/// The words of the terms, in order of first appearance.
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

pub struct Codec {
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

    #[inline]
    pub(super) fn read_word(&self, tag: u64, reader: &mut Reader, store: &Store) -> Option<Term> {
        match tag {
            OTHER_WORD => Some(store.word(&String::from_utf8_lossy(reader.slice()))),
            _ => self.words.get_index((tag - FIRST_WORD) as usize).cloned(),
        }
    }

    pub fn write(&self, terms: &[Term], bytes: &mut Vec<u8>) {
        let mut large = IndexSet::<&Term, FxBuildHasher>::default();
        let mut walk = Walk::new(terms);
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) => self.write_word(word, bytes),
                Visit::Open(list) => match large.get_index_of(list) {
                    Some(index) => {
                        [AGAIN, index as u64].into_iter().for_each(|number| push_number(bytes, number));
                        walk.leave();
                    }
                    None => push_number(bytes, if list.list().is_some() { OPEN } else { OPEN_LAMBDA }),
                },
                Visit::Close(list) => {
                    large.extend((list.text_length() >= LARGE).then_some(list));
                    push_number(bytes, CLOSE);
                }
            }
        }
        push_number(bytes, CLOSE);
    }

    pub fn read(&self, reader: &mut Reader, store: &Store) -> Vec<Term> {
        let (mut items, mut open, mut large) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            match reader.number() {
                CLOSE => {
                    let Some((start, kind)) = open.pop() else { return items };
                    let list = if kind == OPEN {
                        store.list(items.drain(start..))
                    } else {
                        store.lambda(items.drain(start..))
                    };
                    large.extend((list.text_length() >= LARGE).then(|| list.clone()));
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
