//! Decides how the words and lists of one set of Modal rules are held as [`Value`]s by the compiled calls.
//!
//! Each word of a left side gets a class of its own, so that a switch can tell it from the others. A word that starts
//! a list pattern, as `s` does in `(s ?n)`, becomes the *head* of the lists of that length, and is then a part of their
//! [`Key`] instead of a field. But if some list pattern of that length starts with a register, as `(?h ?t)` does, the
//! lists of that length have no heads. So every list pattern asks for exactly one key.
//!
//! A word is *anchored* if the search must take notice of it. That holds for the anchor of each rule (the word without
//! which it cannot match), for `<>` and `><`, for lambdas, and for words with a `?`, which a lambda may take as its
//! registers.
//!
//! The threads of a run share one signature. Only its table of late words ever changes.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::anchors::Anchor;
use super::value::{ANCHORED, FlagTest, HEAD, Key, MOST_HEADED_FIELDS, Value, WordClass};
use crate::rewrite::fast::rules::{Pattern, PatternTest};
use crate::rewrite::rule::changes_rules;
use crate::store::{Term, View};

/// Which words can be the head of a list of some length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heads {
    None,
    OnlyAnchors,
    Any,
}

pub struct Signature {
    /// The words of the left sides. The class of each follows from its index.
    own_words: IndexMap<Term, Value, FxBuildHasher>,
    /// Every other word and lambda that has been given a value. Their indices come after those of `own_words`.
    late_words: Mutex<IndexSet<Term, FxBuildHasher>>,
    anchor_prefixes: IndexSet<Box<str>, FxBuildHasher>,
    /// The keys of the lists that have a head.
    headed_lists: FxHashSet<Key>,
    heads_by_length: FxHashMap<usize, Heads>,
}

impl Signature {
    /// Makes the signature for these left sides and their anchors. None if they have too many words.
    pub fn new(patterns: &[&Pattern], anchors: &[Anchor]) -> Option<Self> {
        let mut signature = Self {
            own_words: IndexMap::default(),
            late_words: Mutex::default(),
            anchor_prefixes: IndexSet::default(),
            headed_lists: FxHashSet::default(),
            heads_by_length: FxHashMap::default(),
        };
        let mut anchor_words = FxHashSet::default();
        for anchor in anchors {
            match *anchor {
                Anchor::Word(word) => anchor_words.insert(word),
                Anchor::Prefix(prefix) => signature.anchor_prefixes.insert(prefix.into()),
            };
        }
        for word in patterns.iter().flat_map(|pattern| pattern.words()) {
            if small_integer(word).is_none() && !signature.own_words.contains_key(word) {
                let index = signature.own_words.len();
                let class = u32::try_from(index).ok()? + WordClass::FIRST_OWN;
                if class >= WordClass::LIMIT {
                    return None;
                }
                let flags = if anchor_words.contains(word) { ANCHORED } else { signature.flags_by_text(word) };
                signature.own_words.insert(word.clone(), Value::word(index, WordClass(class), flags));
            }
        }
        signature.declare_heads(patterns);
        Some(signature)
    }

    /// Finds the heads. The first word of a left side of several items is one too, since a list of just those items is
    /// a call that is often kept as data until it is needed.
    fn declare_heads(&mut self, patterns: &[&Pattern]) {
        let mut headless_lengths = FxHashSet::default();
        let mut heads = Vec::new();
        for pattern in patterns {
            if let PatternTest::Word(word) = &pattern.nodes[0].test
                && pattern.width > 1
            {
                heads.push((word, pattern.width));
            }
            for pair in pattern.nodes.windows(2) {
                match (&pair[0].test, &pair[1].test) {
                    (PatternTest::List { length: 0, .. }, _) => {}
                    (PatternTest::List { length, .. }, PatternTest::Word(word)) => heads.push((word, *length)),
                    (PatternTest::List { length, .. }, PatternTest::Register { .. }) => {
                        headless_lengths.insert(*length);
                    }
                    _ => {}
                }
            }
        }
        for (word, length) in heads {
            let may_have_head = !headless_lengths.contains(&length) && length - 1 <= MOST_HEADED_FIELDS;
            if may_have_head && let Some(value) = self.own_words.get_mut(word) {
                value.0 |= HEAD;
                self.headed_lists.insert(Key::headed_list(value.class(), length - 1));
                let heads = self.heads_by_length.entry(length).or_insert(Heads::None);
                *heads = (*heads).max(if value.is_anchored() { Heads::OnlyAnchors } else { Heads::Any });
            }
        }
    }

    /// Returns [`ANCHORED`] if the text of a word or lambda makes it anchored, and else no flag.
    fn flags_by_text(&self, leaf: &Term) -> u64 {
        let has_prefix = |text: &str| self.anchor_prefixes.iter().any(|prefix| text.starts_with(&**prefix));
        let is_anchored = leaf.lambda().is_some()
            || leaf.has_question_mark()
            || leaf.symbol().is_some_and(|text| changes_rules(text) || has_prefix(text));
        if is_anchored { ANCHORED } else { 0 }
    }

    /// True if every word that starts with `prefix` is anchored.
    pub fn is_anchored_prefix(&self, prefix: &str) -> bool {
        self.anchor_prefixes.contains(prefix)
    }

    fn late_words(&self) -> MutexGuard<'_, IndexSet<Term, FxBuildHasher>> {
        self.late_words.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the value of a word, number or lambda.
    pub fn value_of(&self, leaf: &Term) -> Value {
        if let Some(value) = small_integer(leaf).or_else(|| self.own_words.get(leaf).copied()) {
            return value;
        }
        let index = self.own_words.len() + self.late_words().insert_full(leaf.clone()).0;
        let class = if leaf.lambda().is_some() { WordClass::LAMBDA } else { WordClass::OTHER };
        Value::word(index, class, self.flags_by_text(leaf))
    }

    /// Returns the word, number or lambda that a value stands for. The value must not be a list.
    pub fn term_of(&self, value: Value) -> Term {
        if let Some(number) = value.as_integer() {
            return Term::integer(number);
        }
        match self.own_words.get_index(value.payload()) {
            Some((word, _)) => word.clone(),
            None => self.late_words()[value.payload() - self.own_words.len()].clone(),
        }
    }

    /// Returns the key of a list of this length. `first` is its first item, if that is a word.
    pub fn list_key(&self, first: Option<Value>, length: usize) -> Key {
        let head = first.filter(|first| FlagTest::HEAD_WORD.holds(*first) && length - 1 <= MOST_HEADED_FIELDS);
        let headed = head.map(|head| Key::headed_list(head.class(), length - 1));
        headed.filter(|key| self.headed_lists.contains(key)).unwrap_or(Key::headless_list(length))
    }

    /// Returns the head of the lists with this key, if they have one.
    pub fn head(&self, key: Key) -> Option<Value> {
        key.head().map(|class| self.own_words[(class.0 - WordClass::FIRST_OWN) as usize])
    }

    pub fn heads_of_length(&self, length: usize) -> Heads {
        self.heads_by_length.get(&length).copied().unwrap_or(Heads::None)
    }

    /// Estimates the memory of the late words, which grows for as long as the signature is used.
    pub fn late_bytes(&self) -> usize {
        self.late_words().len() * 128
    }
}

/// Returns the value of an integer of 63 bits. A larger one is held as a word.
fn small_integer(leaf: &Term) -> Option<Value> {
    if let View::Integer(number) = leaf.view() { Value::integer(number) } else { None }
}
