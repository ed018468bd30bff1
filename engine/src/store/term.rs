//! Terms: the words, lists and lambdas that the languages are made of.
//!
//! A [`Term`] is a handle of 16 bytes. It holds an integer of 64 bits or a short word directly, and otherwise points to
//! a reference-counted node. The [`Store`](super::Store) makes only one node for equal terms (hash-consing), so
//! cloning, comparing and hashing a term take constant time. [`Term::view`] shows what a term is, whichever way it is
//! held.
//!
//! Terms share their parts, so the text of one can be exponentially longer than its memory. Each node therefore caches
//! what would otherwise need a walk, such as the length of its text.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use super::numeral::Numeral;
use super::short_word::ShortWord;
use rustc_hash::FxBuildHasher;

/// A word, list or lambda. Within one [`Store`](super::Store), two handles are equal exactly when their terms are.
#[derive(Clone)]
pub struct Term(pub(super) Handle);

/// How a term is held. Each term has only one possible form, so handles of different forms are never equal.
#[derive(Clone)]
pub(super) enum Handle {
    /// A word that is the shortest decimal form of this number.
    Integer(i64),
    /// Any other word of up to 14 bytes.
    Short(ShortWord),
    /// A longer word, a list or a lambda, which is in the store's table.
    Node(Arc<Node>),
}

const _: () = assert!(size_of::<Option<Term>>() == 16);

/// A term in the store's table. The fields after `body` cache the results of the methods of [`Term`].
pub(super) struct Node {
    pub(super) body: NodeBody,
    /// The term's fingerprint, which depends on its structure alone and not on addresses.
    pub(super) hash: u64,
    text_length: u64,
    letters: u64,
    has_question_mark: bool,
}

/// What a node holds.
#[derive(PartialEq, Eq)]
pub(super) enum NodeBody {
    /// A word that is neither short nor the shortest decimal form of a number.
    Symbol(Box<str>),
    /// An integer beyond 64 bits.
    Big(Box<Numeral>),
    List(Box<[Term]>),
    Lambda(Box<[Term]>),
}

/// What a term is, for matching on. The first three variants are all words.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// The shortest decimal form of a number that fits 64 bits.
    Integer(i64),
    /// The shortest decimal form of a larger number.
    Big(&'a Numeral),
    /// Any other word, such as `go` or `007`.
    Symbol(&'a str),
    List(&'a [Term]),
    /// The items of a `?( ... )`, which in Modal is a rule that is tried once.
    Lambda(&'a [Term]),
}

impl Term {
    pub const fn integer(value: i64) -> Self {
        Self(Handle::Integer(value))
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        match &self.0 {
            Handle::Integer(value) => View::Integer(*value),
            Handle::Short(word) => View::Symbol(word.text()),
            Handle::Node(node) => match &node.body {
                NodeBody::Symbol(text) => View::Symbol(text),
                NodeBody::Big(value) => View::Big(value),
                NodeBody::List(items) => View::List(items),
                NodeBody::Lambda(items) => View::Lambda(items),
            },
        }
    }

    /// Returns the text of a word, whether or not it is a number. Returns None for a list or lambda.
    pub fn word(&self) -> Option<Cow<'_, str>> {
        match self.view() {
            View::Integer(value) => Some(value.to_string().into()),
            View::Big(numeral) => Some(numeral.text()),
            View::Symbol(text) => Some(text.into()),
            View::List(_) | View::Lambda(_) => None,
        }
    }

    /// Appends the text of a word to a string. A list or lambda appends nothing.
    pub fn push_word(&self, text: &mut String) {
        match self.view() {
            View::Integer(value) => text.push_str(itoa::Buffer::new().format(value)),
            _ => text.push_str(&self.word().unwrap_or_default()),
        }
    }

    /// Returns the text of a word that is not a number, or None for any other term.
    #[inline]
    pub fn symbol(&self) -> Option<&str> {
        if let View::Symbol(text) = self.view() { Some(text) } else { None }
    }

    #[inline]
    pub fn list(&self) -> Option<&[Term]> {
        if let View::List(items) = self.view() { Some(items) } else { None }
    }

    #[inline]
    pub fn lambda(&self) -> Option<&[Term]> {
        if let View::Lambda(items) = self.view() { Some(items) } else { None }
    }

    /// Returns the items of a list or lambda, or None for a word.
    pub fn items(&self) -> Option<&[Term]> {
        self.list().or_else(|| self.lambda())
    }

    /// Returns the items of a list. Any other term gives a slice of just itself.
    pub fn contents(&self) -> &[Term] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    /// Returns the bytes of the term's printed form, up to `u64::MAX`. A big number may count for a digit or two more
    /// than it has.
    pub fn text_length(&self) -> u64 {
        match &self.0 {
            Handle::Integer(value) => {
                u64::from(value.unsigned_abs().checked_ilog10().unwrap_or(0)) + 1 + u64::from(*value < 0)
            }
            Handle::Short(word) => word.text().len() as u64,
            Handle::Node(node) => node.text_length,
        }
    }

    /// Returns the bytes of the words in the term, which is [`Self::text_length`] without spaces and parentheses.
    pub fn letters(&self) -> u64 {
        if let Handle::Node(node) = &self.0 { node.letters } else { self.text_length() }
    }

    /// Returns true if some word in the term has a `?`. A term without one holds no register, which is a variable of
    /// Modal.
    pub fn has_question_mark(&self) -> bool {
        match &self.0 {
            Handle::Integer(_) => false,
            Handle::Short(word) => word.text().bytes().any(|byte| byte == b'?'),
            Handle::Node(node) => node.has_question_mark,
        }
    }

    /// Returns true if the term's node has more than one holder besides the table. A walk that skips repeated shared
    /// terms comes to any other only once, so it need not remember those.
    pub fn is_shared(&self) -> bool {
        matches!(&self.0, Handle::Node(node) if Arc::strong_count(node) > 2)
    }

    /// Returns a hash of the term's structure, which is the same in every process.
    pub fn fingerprint(&self) -> u64 {
        match &self.0 {
            Handle::Integer(value) => mix(1, *value as u64),
            Handle::Short(word) => symbol_hash(word.text()),
            Handle::Node(node) => node.hash,
        }
    }

    /// Estimates the memory of the term's node, without the terms inside it. A term without a node takes none.
    pub fn own_bytes(&self) -> u64 {
        if let Handle::Node(node) = &self.0 { node.bytes() } else { 0 }
    }
}

/// Returns [`Term::text_length`] for a sequence, with a space between each two terms.
pub fn text_length(terms: &[Term]) -> u64 {
    terms.iter().map(Term::text_length).fold(terms.len().saturating_sub(1) as u64, u64::saturating_add)
}

/// Combines two hashes by a folded multiplication, in which every bit of each input reaches the whole result.
#[inline]
pub(crate) fn mix(first: u64, second: u64) -> u64 {
    let product = u128::from(first ^ 0x243f_6a88_85a3_08d3) * u128::from(second ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

fn symbol_hash(text: &str) -> u64 {
    mix(2, FxBuildHasher.hash_one(text))
}

impl Node {
    pub(super) fn new(body: NodeBody) -> Self {
        match &body {
            NodeBody::Symbol(text) => {
                let length = text.len() as u64;
                Self {
                    hash: symbol_hash(text),
                    text_length: length,
                    letters: length,
                    has_question_mark: text.contains('?'),
                    body,
                }
            }
            NodeBody::Big(numeral) => {
                let length = numeral.text_length();
                Self {
                    hash: mix(3, numeral.hash()),
                    text_length: length,
                    letters: length,
                    has_question_mark: false,
                    body,
                }
            }
            NodeBody::List(items) | NodeBody::Lambda(items) => {
                // `()` takes two bytes and `?()` takes three. The count also makes their hashes differ.
                let brackets = if matches!(body, NodeBody::List(_)) { 2 } else { 3 };
                Self {
                    hash: items.iter().fold(brackets + 2, |hash, item| mix(hash, item.fingerprint())),
                    text_length: text_length(items).saturating_add(brackets),
                    letters: items.iter().map(Term::letters).fold(0, u64::saturating_add),
                    has_question_mark: items.iter().any(Term::has_question_mark),
                    body,
                }
            }
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        // The overhead is the reference counts, two allocation headers and a slot of the table.
        const OVERHEAD: usize = 16 + 32 + 32;
        let payload = match &self.body {
            NodeBody::Symbol(text) => text.len(),
            NodeBody::Big(_) => size_of::<Numeral>() + self.text_length as usize * 3 / 2,
            NodeBody::List(items) | NodeBody::Lambda(items) => size_of_val::<[Term]>(items),
        };
        (size_of::<Self>() + OVERHEAD + payload) as u64
    }

    /// Moves the nodes directly inside this one to `into`.
    pub(super) fn release_children(&mut self, into: &mut Vec<Arc<Node>>) {
        if let NodeBody::List(items) | NodeBody::Lambda(items) = &mut self.body {
            into.extend(std::mem::take(items).into_iter().filter_map(|item| match item.0 {
                Handle::Node(node) => Some(node),
                Handle::Integer(_) | Handle::Short(_) => None,
            }));
        }
    }
}

/// Frees the nodes inside this one with a loop, since the default drop would recurse as deep as the term.
impl Drop for Node {
    fn drop(&mut self) {
        let (NodeBody::List(items) | NodeBody::Lambda(items)) = &self.body else { return };
        // Mostly every child has more references than this node can hold, so none is freed and nothing recurses.
        let outlives = |item: &Term| !matches!(&item.0, Handle::Node(node) if Arc::strong_count(node) <= items.len());
        if items.iter().all(outlives) {
            return;
        }
        let mut pending = Vec::new();
        self.release_children(&mut pending);
        while let Some(child) = pending.pop() {
            if let Some(mut node) = Arc::into_inner(child) {
                node.release_children(&mut pending);
            }
        }
    }
}

impl PartialEq for Term {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Handle::Integer(first), Handle::Integer(second)) => first == second,
            (Handle::Short(first), Handle::Short(second)) => first == second,
            (Handle::Node(first), Handle::Node(second)) => Arc::ptr_eq(first, second),
            _ => false,
        }
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match &self.0 {
            Handle::Integer(value) => hasher.write_i64(*value),
            Handle::Short(word) => word.hash(hasher),
            Handle::Node(node) => hasher.write_usize(Arc::as_ptr(node).addr()),
        }
    }
}
