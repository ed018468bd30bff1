//! The large parts that states have in common, each kept once.
//!
//! A state or a piece starts with the keys of the pieces that it holds. A key is a digest of the piece, so a state has the
//! same bytes in every process. Yet nothing is compared by a digest alone: two pieces with one key end the search.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use dashmap::{DashMap, Entry};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::bytes::{Reader, push_number, push_slice};
use crate::base::{Guard, Stop};

pub type PieceKey = [u8; 12];

/// What a piece takes besides its bytes: its slot and its allocation.
const OVERHEAD: usize = 80;

/// Puts a state or a piece together.
pub fn join(keys: &[PieceKey], body: &[u8], bytes: &mut Vec<u8>) {
    push_number(bytes, keys.len() as u64);
    bytes.extend_from_slice(keys.as_flattened());
    bytes.extend_from_slice(body);
}

pub fn split(bytes: &[u8]) -> (&[PieceKey], Reader<'_>) {
    let mut reader = Reader(bytes);
    let count = reader.number() as usize;
    (reader.take(count.saturating_mul(size_of::<PieceKey>())).as_chunks().0, reader)
}

pub struct Pieces {
    table: DashMap<PieceKey, Arc<[u8]>, FxBuildHasher>,
    bytes: AtomicUsize,
    /// Each rank with the pieces that it was sent.
    sent: Mutex<FxHashSet<(usize, PieceKey)>>,
    guard: Arc<Guard>,
}

impl Pieces {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self { table: DashMap::default(), bytes: AtomicUsize::new(0), sent: Mutex::default(), guard: Arc::clone(guard) }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn insert(&self, piece: &[u8]) -> Result<PieceKey, Stop> {
        let mut key = PieceKey::default();
        key.copy_from_slice(&xxhash_rust::xxh3::xxh3_128(piece).to_le_bytes()[..size_of::<PieceKey>()]);
        match self.table.entry(key) {
            Entry::Occupied(known) if **known.get() == *piece => {}
            Entry::Occupied(_) => {
                return Err(Stop::fault("two parts of states have one digest, so the search cannot go on"));
            }
            Entry::Vacant(entry) => {
                entry.insert(piece.into());
                self.bytes.fetch_add(piece.len() + OVERHEAD, Relaxed);
                self.guard.charge((piece.len() + OVERHEAD) as u64);
            }
        }
        Ok(key)
    }

    pub fn get(&self, key: &PieceKey) -> Result<Arc<[u8]>, Stop> {
        self.table.get(key).map(|piece| Arc::clone(&piece)).ok_or_else(|| Stop::fault("a part of a state is missing"))
    }

    /// Goes through all of them, in any order.
    pub(crate) fn try_for_each<E>(&self, mut visit: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        self.table.iter().try_for_each(|piece| visit(&piece))
    }

    /// Those that a rank needs for these states, and has not been sent before.
    pub(crate) fn export<'a>(&self, rank: usize, states: impl Iterator<Item = &'a [u8]>) -> Result<Vec<u8>, Stop> {
        let (mut sent, mut exported) = (self.sent.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        if self.bytes() == 0 {
            return Ok(exported);
        }
        let mut wanted = Vec::from_iter(states.flat_map(|state| split(state).0).copied());
        while let Some(key) = wanted.pop() {
            if sent.insert((rank, key)) {
                let piece = self.get(&key)?;
                wanted.extend(split(&piece).0);
                push_slice(&mut exported, &piece);
            }
        }
        Ok(exported)
    }

    pub(crate) fn import(&self, exported: &[u8]) -> Result<(), Stop> {
        let mut exported = Reader(exported);
        while !exported.0.is_empty() {
            self.insert(exported.slice())?;
        }
        Ok(())
    }
}

impl Drop for Pieces {
    fn drop(&mut self) {
        self.guard.refund(self.bytes() as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_is_sent_all_that_a_state_holds_once() {
        let guard = Guard::new(Default::default());
        let (own, other) = (Pieces::new(&guard), Pieces::new(&guard));
        let holding = |keys: &[PieceKey], body: &[u8]| {
            let mut bytes = Vec::new();
            join(keys, body, &mut bytes);
            bytes
        };
        let inner = own.insert(&holding(&[], b"inner")).unwrap();
        let state = holding(&[own.insert(&holding(&[inner], b"outer")).unwrap()], b"state");
        other.import(&own.export(1, [&state[..]].into_iter()).unwrap()).unwrap();
        assert_eq!((other.get(&inner), other.bytes()), (own.get(&inner), own.bytes()));
        assert_eq!(own.export(1, [&state[..]].into_iter()), Ok(Vec::new()));
    }

    #[test]
    fn two_pieces_with_one_key_are_never_taken_for_one() {
        let pieces = Pieces::new(&Guard::new(Default::default()));
        pieces.table.insert(pieces.insert(b"one").unwrap(), (*b"other").into());
        assert!(pieces.insert(b"one").is_err());
    }
}
