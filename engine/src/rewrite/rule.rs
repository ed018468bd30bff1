//! Modal's rules, and the plain way to match them, which the reference engine and the explorer use.
//!
//! A rule has a left and a right side, each a sequence of terms. A *register* is a variable: a word with a `?` before
//! its last character. Matching the left side `add (?x) $?y` against `add (1) $2` binds `x` to `1` and `y` to `2`,
//! since the prefix `$` must be there but is not bound.
//!
//! A register can match and bind nothing, as `$?y` does in `$`, and as `(?x)` does in `()`. A register that occurs
//! twice must bind equal terms. Nothing matches a lambda.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::{Guard, Stop};
use crate::store::{Store, Term, mix};

/// The word that adds a rule.
pub const DEFINE: &str = "<>";
/// The word that removes a rule.
pub const UNDEFINE: &str = "><";
/// The `<>` of the [tree dialect](super::tree).
pub const DEFINE_TERMS: &str = "<\u{2}";
/// Starts the name of a register of the tree dialect. Such a register must bind a term, so `(?x)` does not match `()`.
pub(super) const STRICT: char = '\u{3}';

/// Returns true if the word adds or removes a rule.
pub(super) fn changes_rules(word: &str) -> bool {
    matches!(word, DEFINE | DEFINE_TERMS | UNDEFINE)
}

/// The live rules by number, which puts the oldest first.
pub type Rules = BTreeMap<u64, Rule>;

/// A rule that replaces neighbouring items which match `left` by a copy of `right`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub left: Vec<Term>,
    pub right: Vec<Term>,
}

/// Reads one side of a rule from the start of `items`: a list's contents, or a lone item. Also returns how many items
/// that takes, which is 0 if the sequence ends or a `<>` comes next. The side is then empty.
pub fn side(items: &[Term]) -> (&[Term], usize) {
    match items.first() {
        Some(item) if item.symbol() != Some(DEFINE) => (item.contents(), 1),
        _ => (&[], 0),
    }
}

impl Rule {
    /// Reads a rule from the items after a `<>`, or inside a lambda. Also returns how many items its sides take.
    pub fn read(items: &[Term]) -> (Self, usize) {
        let (left, left_length) = side(items);
        let (right, right_length) = side(&items[left_length..]);
        (Self { left: left.to_vec(), right: right.to_vec() }, left_length + right_length)
    }

    /// Returns a hash of the rule that is the same in every store.
    pub fn fingerprint(&self) -> u64 {
        self.left.iter().chain(&self.right).fold(self.left.len() as u64, |hash, item| mix(hash, item.fingerprint()))
    }

    /// Matches the left side against the start of `items`. Returns what the registers bound, or None if it does not
    /// match. An empty left side matches nothing.
    pub fn bind<'a>(&'a self, items: &[Term], store: &Store, guard: &Guard) -> Result<Option<Bindings<'a>>, Stop> {
        let Some(items) = items.get(..self.left.len()).filter(|items| !items.is_empty()) else { return Ok(None) };
        let mut bindings = Bindings::default();
        // For each list that is being matched, the pairs of a pattern and an item that are still to come.
        let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![self.left.iter().zip(items)];
        let mut lists = 0u32;
        while let Some(pairs) = pending.last_mut() {
            let Some((pattern, item)) = pairs.next() else {
                pending.pop();
                continue;
            };
            let matches = if item.lambda().is_some() {
                false
            } else if let Some(register) = Register::of(pattern) {
                register.take(item, store).is_some_and(|value| bindings.bind(register.name, value))
            } else if let (Some(patterns), Some(items)) = (pattern.list(), item.list()) {
                lists = lists.wrapping_add(1);
                if lists.is_multiple_of(4096) {
                    guard.check()?;
                }
                pending.push(patterns.iter().zip(items));
                match Register::lone(patterns) {
                    Some(name) if items.is_empty() => bindings.bind(name, None),
                    _ => patterns.len() == items.len(),
                }
            } else {
                pattern == item
            };
            if !matches {
                return Ok(None);
            }
        }
        Ok(Some(bindings))
    }
}

/// A word with a `?` before its last character, split at its first `?`.
#[derive(Clone, Copy, Debug)]
pub struct Register<'a> {
    /// The text that a word must start with to match. If it is empty, any word or list matches.
    pub prefix: &'a str,
    pub name: &'a str,
}

impl<'a> Register<'a> {
    /// Returns the register that a term is, if it is one.
    pub fn of(term: &'a Term) -> Option<Self> {
        let (prefix, name) = term.symbol().filter(|_| term.has_question_mark())?.split_once('?')?;
        (!name.is_empty()).then_some(Self { prefix, name })
    }

    /// Returns the register's name if `patterns` is just one register that may match an empty sequence. Such a register
    /// has no prefix, and is not of the tree dialect.
    pub fn lone(patterns: &'a [Term]) -> Option<&'a str> {
        let [pattern] = patterns else { return None };
        Self::of(pattern)
            .filter(|register| register.prefix.is_empty() && !register.name.starts_with(STRICT))
            .map(|register| register.name)
    }

    /// Matches the register against `item`. Returns None if it does not match, and `Some(None)` if it matches but binds
    /// nothing.
    pub fn take(&self, item: &Term, store: &Store) -> Option<Option<Term>> {
        if self.prefix.is_empty() {
            return Some(Some(item.clone()));
        }
        let word = item.word()?;
        let rest = word.strip_prefix(self.prefix)?;
        Some(if rest.is_empty() { None } else { Some(store.word(rest)) })
    }
}

/// The values of the registers of a match, by name. A register can be bound to nothing, which is not the same as
/// unbound.
#[derive(Clone, Debug, Default)]
pub struct Bindings<'a> {
    /// The names and values, in the order in which they were bound.
    values: SmallVec<[(&'a str, Option<Term>); 6]>,
    /// Where each name is in `values`, once there are too many to search one by one.
    places: Option<FxHashMap<&'a str, usize>>,
}

impl<'a> Bindings<'a> {
    /// With more registers than this, a hash table takes the place of the linear search.
    const MOST_SEARCHED: usize = 32;

    /// Binds a register. Returns false if it is already bound to something else.
    pub fn bind(&mut self, name: &'a str, value: Option<Term>) -> bool {
        if let Some(earlier) = self.get(name) {
            return *earlier == value;
        }
        self.values.push((name, value));
        if self.values.len() > Self::MOST_SEARCHED {
            let places = self.places.get_or_insert_default();
            let unlisted = places.len()..self.values.len();
            places.extend(unlisted.map(|place| (self.values[place].0, place)));
        }
        true
    }

    /// Returns None for an unbound register, and `Some(None)` for one that is bound to nothing.
    pub fn get(&self, name: &str) -> Option<&Option<Term>> {
        let place = match &self.places {
            Some(places) => *places.get(name)?,
            None => self.values.iter().position(|(bound, _)| *bound == name)?,
        };
        Some(&self.values[place].1)
    }

    /// Returns the length of the longest bound name that `text` starts with.
    pub fn longest_name(&self, text: &str) -> Option<usize> {
        match &self.places {
            Some(places) if text.len() < places.len() => {
                (1..=text.len()).rfind(|length| text.get(..*length).is_some_and(|name| places.contains_key(name)))
            }
            _ => self.values.iter().filter(|(name, _)| text.starts_with(name)).map(|(name, _)| name.len()).max(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &(&'a str, Option<Term>)> + Clone {
        self.values.iter()
    }

    /// Yields the values of `?0`, `?1` and so on, up to the first that is unbound.
    pub fn operands(&self) -> impl Iterator<Item = &Option<Term>> {
        (0usize..).map_while(|index| self.get(itoa::Buffer::new().format(index)))
    }
}

/// Returns the number of the operand that a register's name stands for: 7 for `7`, but None for `07` or `x`.
pub(super) fn operand_index(name: &str) -> Option<usize> {
    let has_no_leading_zero = name == "0" || name.starts_with(|first| matches!(first, '1'..='9'));
    if has_no_leading_zero { name.parse().ok() } else { None }
}
