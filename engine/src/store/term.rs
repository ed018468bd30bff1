//! Hash-consed terms. Cloning, comparing and hashing one take constant time.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use super::numeral::Numeral;
use super::short_word::ShortWord;
use rustc_hash::FxBuildHasher;

/// A word, list or lambda. Within one [`Store`](super::Store), two handles are equal exactly when their terms are.
#[derive(Clone)]
pub struct Term(pub(super) Handle);

#[derive(Clone)]
pub(super) enum Handle {
    /// A word that is the shortest decimal form of this number. It needs no table.
    Integer(i64),
    /// Any other word that fits.
    Short(ShortWord),
    Node(Arc<Node>),
}

const _: () = assert!(size_of::<Option<Term>>() == 16);

pub(super) struct Node {
    pub(super) body: NodeBody,
    /// Depends on the structure alone, not on addresses.
    pub(super) hash: u64,
    text_length: u64,
    letters: u64,
    has_question_mark: bool,
}

#[derive(PartialEq, Eq)]
pub(super) enum NodeBody {
    /// It is neither short, nor the shortest decimal form of a number.
    Symbol(Box<str>),
    Big(Box<Numeral>),
    List(Box<[Term]>),
    Lambda(Box<[Term]>),
}

#[derive(Clone, Copy)]
pub enum View<'a> {
    Integer(i64),
    Big(&'a Numeral),
    Symbol(&'a str),
    List(&'a [Term]),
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

    /// The text of a word, number or not.
    pub fn word(&self) -> Option<Cow<'_, str>> {
        match self.view() {
            View::Integer(value) => Some(value.to_string().into()),
            View::Big(numeral) => Some(numeral.text()),
            View::Symbol(text) => Some(text.into()),
            View::List(_) | View::Lambda(_) => None,
        }
    }

    /// Adds the text of a word to a string.
    pub fn push_word(&self, text: &mut String) {
        match self.view() {
            View::Integer(value) => text.push_str(itoa::Buffer::new().format(value)),
            _ => text.push_str(&self.word().unwrap_or_default()),
        }
    }

    /// The text of a word that is not a number.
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

    /// The items of a list or lambda.
    pub fn items(&self) -> Option<&[Term]> {
        self.list().or_else(|| self.lambda())
    }

    /// A list's items, or else the term itself.
    pub fn contents(&self) -> &[Term] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    /// The bytes of its printed form, saturating. A big number may count for a digit or two more than it has.
    pub fn text_length(&self) -> u64 {
        match &self.0 {
            Handle::Integer(value) => {
                u64::from(value.unsigned_abs().checked_ilog10().unwrap_or(0)) + 1 + u64::from(*value < 0)
            }
            Handle::Short(word) => word.text().len() as u64,
            Handle::Node(node) => node.text_length,
        }
    }

    /// Like [`Self::text_length`], counting only the words.
    pub fn letters(&self) -> u64 {
        if let Handle::Node(node) = &self.0 { node.letters } else { self.text_length() }
    }

    /// Whether some word in it has a `?`. Without one, it holds no register.
    pub fn has_question_mark(&self) -> bool {
        match &self.0 {
            Handle::Integer(_) => false,
            Handle::Short(word) => word.text().bytes().any(|byte| byte == b'?'),
            Handle::Node(node) => node.has_question_mark,
        }
    }

    /// Whether it has more than one holder besides the table. If not, a walk comes to it only once.
    pub fn is_shared(&self) -> bool {
        matches!(&self.0, Handle::Node(node) if Arc::strong_count(node) > 2)
    }

    /// A hash that is the same in every process.
    pub fn fingerprint(&self) -> u64 {
        match &self.0 {
            Handle::Integer(value) => mix(1, *value as u64),
            Handle::Short(word) => symbol_hash(word.text()),
            Handle::Node(node) => node.hash,
        }
    }

    /// The memory of this node, without the terms inside it.
    pub fn own_bytes(&self) -> u64 {
        if let Handle::Node(node) = &self.0 { node.bytes() } else { 0 }
    }
}

/// [`Term::text_length`] for a sequence.
pub fn text_length(terms: &[Term]) -> u64 {
    terms.iter().map(Term::text_length).fold(terms.len().saturating_sub(1) as u64, u64::saturating_add)
}

/// A folded multiplication: every bit of each input reaches the whole result.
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
        let (hash, text_length, letters, has_question_mark) = match &body {
            NodeBody::Symbol(text) => {
                let length = text.len() as u64;
                (symbol_hash(text), length, length, text.contains('?'))
            }
            NodeBody::Big(numeral) => (mix(3, numeral.hash()), numeral.text_length(), numeral.text_length(), false),
            NodeBody::List(items) | NodeBody::Lambda(items) => {
                let brackets = if matches!(body, NodeBody::List(_)) { 2 } else { 3 };
                (
                    items.iter().fold(brackets + 2, |hash, item| mix(hash, item.fingerprint())),
                    text_length(items).saturating_add(brackets),
                    items.iter().map(Term::letters).fold(0, u64::saturating_add),
                    items.iter().any(Term::has_question_mark),
                )
            }
        };
        Self { body, hash, text_length, letters, has_question_mark }
    }

    pub(super) fn bytes(&self) -> u64 {
        // Reference counts, two allocation headers and a slot of the table.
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

/// The derived drop would recurse as deep as the term.
impl Drop for Node {
    fn drop(&mut self) {
        let (NodeBody::List(items) | NodeBody::Lambda(items)) = &self.body else { return };
        // The common case: the table and others still hold everything inside.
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
