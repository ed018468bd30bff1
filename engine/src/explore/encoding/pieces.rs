//! A table of *pieces*: the large parts that many states have in common, each of which is stored only once.
//!
//! A state refers to a piece by its key, and a piece may refer to further pieces. Both have the same layout, so that
//! the search can find the pieces of a state without knowing its language, when it sends the state to another rank
//! (process):
//!
//! ```text
//! the number of keys | the keys, 12 bytes each | the body, which only the language reads
//! ```
//!
//! A key is a digest of the piece, so a state has the same bytes in every process. Yet nothing is compared by a digest
//! alone: two different pieces with one key end the search with a fault.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use dashmap::{DashMap, Entry};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::bytes::{Reader, push_number, push_slice};
use crate::base::{Guard, Stop};

/// The first 96 bits of a piece's digest.
pub type PieceKey = [u8; 12];

/// The bytes of memory that a piece takes besides its sender: its slot in the table, and its allocation.
const OVERHEAD: usize = 80;

/// Appends to `bytes` the state or piece that has these `keys` and this `body`.
pub fn join(keys: &[PieceKey], body: &[u8], bytes: &mut Vec<u8>) {
    push_number(bytes, keys.len() as u64);
    bytes.extend_from_slice(keys.as_flattened());
    bytes.extend_from_slice(body);
}

/// Takes a state or a piece apart into its keys and its body.
pub fn split(bytes: &[u8]) -> (&[PieceKey], Reader<'_>) {
    let mut reader = Reader(bytes);
    let count = reader.number() as usize;
    (reader.take(count.saturating_mul(size_of::<PieceKey>())).as_chunks().0, reader)
}

/// The pieces of one search, shared by all its threads. None is ever removed.
pub struct Pieces {
    table: DashMap<PieceKey, Arc<[u8]>, FxBuildHasher>,
    /// The memory that the pieces take. It is charged to `guard`, and refunded when the table is dropped.
    bytes: AtomicUsize,
    /// The pairs of a rank and a piece that this process has already sent to it.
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

    /// Stores a piece unless it is known, and returns its key.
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

    /// Visits all the pieces in no particular order, until `visit` fails.
    pub(crate) fn try_for_each<E>(&self, mut visit: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        self.table.iter().try_for_each(|piece| visit(&piece))
    }

    /// Returns the pieces that `rank` needs for these states, directly or through other pieces, and has not been sent
    /// before. The result is for [`Self::import`] on that rank.
    pub(crate) fn export<'a>(&self, rank: usize, states: impl Iterator<Item = &'a [u8]>) -> Result<Vec<u8>, Stop> {
        let mut sent = self.sent.lock().unwrap_or_else(PoisonError::into_inner);
        let mut exported = Vec::new();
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

    /// Stores the pieces that another rank has exported.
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
        let (sender, other) = (Pieces::new(&guard), Pieces::new(&guard));
        let holding = |keys: &[PieceKey], body: &[u8]| {
            let mut bytes = Vec::new();
            join(keys, body, &mut bytes);
            bytes
        };
        let inner = sender.insert(&holding(&[], b"inner")).unwrap();
        let state = holding(&[sender.insert(&holding(&[inner], b"outer")).unwrap()], b"state");
        other.import(&sender.export(1, [&state[..]].into_iter()).unwrap()).unwrap();
        assert_eq!((other.get(&inner), other.bytes()), (sender.get(&inner), sender.bytes()));
        assert_eq!(sender.export(1, [&state[..]].into_iter()), Ok(Vec::new()));
    }

    #[test]
    fn two_pieces_with_one_key_are_never_taken_for_one() {
        let pieces = Pieces::new(&Guard::new(Default::default()));
        pieces.table.insert(pieces.insert(b"one").unwrap(), (*b"other").into());
        assert!(pieces.insert(b"one").is_err());
    }
}
