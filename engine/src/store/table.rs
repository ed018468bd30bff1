//! The store's table, which makes equal terms one node (hash-consing), for all the threads of a run.
//!
//! Terms are reference counted, and the table holds one reference to each node. A *sweep* drops the nodes that only the
//! table holds. It runs when the store has doubled, so its cost is constant for each term made, and the memory follows
//! the live terms. The table is a map of several shards, each with a lock of its own, so threads can make terms during
//! a sweep.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::{DashMap, Entry};
use dashu_int::IBig;
use rustc_hash::FxBuildHasher;

use super::numeral::Numeral;
use super::short_word::ShortWord;
use super::term::{Handle, Node, NodeBody, Term};
use crate::base::{Guard, cores};

/// Below this many bytes a sweep is not worth its visit to every shard.
const SMALLEST_SWEEP: u64 = 1 << 20;
/// The first sweep waits for this many bytes if memory is plentiful, so that a short run need not sweep its own program.
const LATEST_FIRST_SWEEP: u64 = 8 << 20;

/// Makes the terms of one run. Terms from different stores must not be compared.
pub struct Store {
    nodes: DashMap<NodeKey, (), FxBuildHasher>,
    /// The estimated memory of all the nodes, which is also charged to `guard`, the keeper of the run's limits.
    bytes: AtomicU64,
    /// A sweep is due when `bytes` is beyond this. It is `u64::MAX` while [`Self::tidy`] sweeps, so that only one
    /// thread does.
    sweep_at: AtomicU64,
    guard: Arc<Guard>,
}

/// A node as the table files it. Keys are compared only one level deep, since the terms inside are interned already.
struct NodeKey {
    node: Arc<Node>,
    /// A copy of the node's hash, which saves a cache miss.
    hash: u64,
}

impl NodeKey {
    fn new(node: Arc<Node>) -> Self {
        let hash = node.hash;
        Self { node, hash }
    }
}

impl PartialEq for NodeKey {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.node.body == other.node.body
    }
}

impl Eq for NodeKey {}

impl Hash for NodeKey {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

impl Store {
    pub fn new(guard: &Arc<Guard>) -> Self {
        Self {
            // This is the map's own choice of shards, for which it would ask the system about the cores again.
            nodes: DashMap::with_hasher_and_shard_amount(FxBuildHasher, (4 * cores()).next_power_of_two()),
            bytes: AtomicU64::new(0),
            sweep_at: AtomicU64::new((guard.limits().memory / 64).clamp(SMALLEST_SWEEP, LATEST_FIRST_SWEEP)),
            guard: Arc::clone(guard),
        }
    }

    /// Returns the word with this text. `12` is the same word whether it was read or computed, but `012` is another.
    pub fn word(&self, text: &str) -> Term {
        let digits = text.strip_prefix('-').unwrap_or(text);
        // The bytes are tested without a branch, since a word can be very long.
        let is_shortest_number = text == "0"
            || matches!(digits.as_bytes(), [b'1'..=b'9', ..])
                && digits.bytes().fold(true, |all, byte| all & byte.is_ascii_digit());
        if is_shortest_number {
            match text.parse() {
                Ok(value) => Term::integer(value),
                Err(_) => self.intern(NodeBody::Big(Box::new(Numeral::of_text(text)))),
            }
        } else if let Some(word) = ShortWord::new(text) {
            Term(Handle::Short(word))
        } else {
            self.intern(NodeBody::Symbol(text.into()))
        }
    }

    /// Returns the word that is the shortest decimal form of a number.
    pub fn number(&self, value: IBig) -> Term {
        match i64::try_from(&value) {
            Ok(small) => Term::integer(small),
            Err(_) => self.intern(NodeBody::Big(Box::new(Numeral::of_value(value)))),
        }
    }

    pub fn list(&self, items: impl IntoIterator<Item = Term>) -> Term {
        self.intern(NodeBody::List(items.into_iter().collect()))
    }

    pub fn lambda(&self, items: impl IntoIterator<Item = Term>) -> Term {
        self.intern(NodeBody::Lambda(items.into_iter().collect()))
    }

    /// Returns a lambda of these items if `model` is a lambda, and otherwise a list of them.
    pub fn like(&self, model: &Term, items: impl IntoIterator<Item = Term>) -> Term {
        if model.lambda().is_some() { self.lambda(items) } else { self.list(items) }
    }

    /// Returns the one node with this body, and adds it to the table if it is new.
    fn intern(&self, body: NodeBody) -> Term {
        let node = match self.nodes.entry(NodeKey::new(Arc::new(Node::new(body)))) {
            Entry::Occupied(entry) => Arc::clone(&entry.key().node),
            Entry::Vacant(entry) => {
                let node = Arc::clone(&entry.key().node);
                entry.insert(());
                self.bytes.fetch_add(node.bytes(), Relaxed);
                self.guard.charge(node.bytes());
                node
            }
        };
        Term(Handle::Node(node))
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Sweeps if the store has grown enough since the last sweep. Any thread may call this at any time.
    pub fn tidy(&self) {
        let due = self.sweep_at.load(Relaxed);
        if self.bytes() > due && self.sweep_at.compare_exchange(due, u64::MAX, Relaxed, Relaxed).is_ok() {
            self.sweep();
        }
    }

    /// Drops every term that nobody holds.
    pub fn sweep(&self) {
        // Another thread can revive an unheld node, but only under the lock of its shard. So this pass only finds
        // suspects, and each count is tested again under that lock.
        let mut suspects = Vec::new();
        for entry in self.nodes.iter() {
            let node = &entry.key().node;
            if Arc::strong_count(node) == 1 {
                suspects.push(Arc::clone(node));
            }
        }
        let mut freed = 0;
        while let Some(suspect) = suspects.pop() {
            let suspect = NodeKey::new(suspect);
            // The two references of an unheld node are the table's and `suspect`.
            let removed = self.nodes.remove_if(&suspect, |key, ()| Arc::strong_count(&key.node) == 2).is_some();
            if removed && let Some(mut node) = Arc::into_inner(suspect.node) {
                freed += node.bytes();
                node.release_children(&mut suspects);
            }
        }
        if self.nodes.capacity() > 4 * self.nodes.len() + (1 << 16) {
            self.nodes.shrink_to_fit();
        }
        self.guard.refund(freed);
        let live = self.bytes.fetch_sub(freed, Relaxed) - freed;
        // Near the limit, sweep sooner rather than let garbage end the run.
        let slack = live.max(SMALLEST_SWEEP).min(self.guard.free_memory() / 2).max(live / 8);
        self.sweep_at.store(live + slack, Relaxed);
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.guard.refund(self.bytes());
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Store({} bytes)", self.bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn store() -> Store {
        Store::new(&Guard::new(Default::default()))
    }

    fn nest(store: &Store, depth: usize) -> Term {
        (0..depth).fold(store.word("end"), |inner, _| store.list([inner.clone(), inner]))
    }

    #[test]
    fn a_number_is_one_word_however_it_was_made() {
        let store = store();
        assert_eq!(store.word("-12"), Term::integer(-12));
        assert_eq!(store.word("100000000000000000000"), store.number(IBig::from(10).pow(20)));
        for text in ["012", "-0", "+1", "-", "1_0", ""] {
            assert_eq!(store.word(text).symbol(), Some(text));
        }
    }

    #[test]
    fn one_sweep_frees_a_deep_term_and_keeps_what_is_held() {
        let store = store();
        let kept = nest(&store, 10);
        let bytes = store.bytes();
        drop(nest(&store, 100_000));
        store.sweep();
        assert_eq!(store.bytes(), bytes);
        assert_eq!(nest(&store, 10), kept);
    }

    #[test]
    fn a_deep_term_can_outlive_its_store() {
        let term = nest(&store(), 200_000);
        assert_eq!(term.text_length(), u64::MAX);
    }

    #[test]
    fn threads_agree_on_terms_while_others_sweep() {
        let store = store();
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    for depth in 0..300 {
                        let first = nest(&store, depth % 20);
                        store.sweep();
                        assert_eq!(first, nest(&store, depth % 20));
                    }
                });
            }
        });
        store.sweep();
        assert_eq!(store.bytes(), 0);
    }
}
