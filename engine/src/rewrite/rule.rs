//! Rules and registers, and matching as the specification words it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::{Guard, Stop};
use crate::store::{Store, Term, mix};

pub const DEFINE: &str = "<>";
pub const UNDEFINE: &str = "><";
/// The `<>` of the [tree dialect](super::tree).
pub const DEFINE_TERMS: &str = "<\u{2}";
/// A register whose name starts with this never binds nothing.
pub(super) const STRICT: char = '\u{3}';

/// Whether a word adds or removes a rule.
pub(super) fn changes_rules(word: &str) -> bool {
    matches!(word, DEFINE | DEFINE_TERMS | UNDEFINE)
}

/// The live rules by number, which puts the oldest first.
pub type Rules = BTreeMap<u64, Rule>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub left: Vec<Term>,
    pub right: Vec<Term>,
}

/// The side at the start of `items`, and how many items it takes: none or one.
pub fn side(items: &[Term]) -> (&[Term], usize) {
    match items.first() {
        Some(item) if item.symbol() != Some(DEFINE) => (item.contents(), 1),
        _ => (&[], 0),
    }
}

impl Rule {
    /// The rule whose sides start `items`, and how many items they take.
    pub fn read(items: &[Term]) -> (Self, usize) {
        let (left, left_length) = side(items);
        let (right, right_length) = side(&items[left_length..]);
        (Self { left: left.to_vec(), right: right.to_vec() }, left_length + right_length)
    }

    /// A hash that is the same in every store.
    pub fn fingerprint(&self) -> u64 {
        self.left.iter().chain(&self.right).fold(self.left.len() as u64, |hash, item| mix(hash, item.fingerprint()))
    }

    /// Matches the left side against the start of `items`.
    pub fn bind<'a>(&'a self, items: &[Term], store: &Store, guard: &Guard) -> Result<Option<Bindings<'a>>, Stop> {
        let Some(items) = items.get(..self.left.len()).filter(|items| !items.is_empty()) else { return Ok(None) };
        let mut bindings = Bindings::default();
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

/// A word with a `?` before its last character.
#[derive(Clone, Copy, Debug)]
pub struct Register<'a> {
    pub prefix: &'a str,
    pub name: &'a str,
}

impl<'a> Register<'a> {
    pub fn of(term: &'a Term) -> Option<Self> {
        let (prefix, name) = term.symbol().filter(|_| term.has_question_mark())?.split_once('?')?;
        (!name.is_empty()).then_some(Self { prefix, name })
    }

    /// The name of the register, if `patterns` is just one, without a prefix. It may bind nothing.
    pub fn lone(patterns: &'a [Term]) -> Option<&'a str> {
        let [pattern] = patterns else { return None };
        Self::of(pattern)
            .filter(|register| register.prefix.is_empty() && !register.name.starts_with(STRICT))
            .map(|register| register.name)
    }

    /// What it binds of `item`, if it matches.
    pub fn take(&self, item: &Term, store: &Store) -> Option<Option<Term>> {
        if self.prefix.is_empty() {
            return Some(Some(item.clone()));
        }
        let word = item.word()?;
        word.strip_prefix(self.prefix).map(|rest| (!rest.is_empty()).then(|| store.word(rest)))
    }
}

/// Registers by name. One can be bound to nothing, which is not the same as unbound.
#[derive(Clone, Debug, Default)]
pub struct Bindings<'a> {
    values: SmallVec<[(&'a str, Option<Term>); 6]>,
    /// Where each name is in `values`, once there are too many to search one by one.
    places: Option<FxHashMap<&'a str, usize>>,
}

impl<'a> Bindings<'a> {
    const MOST_SEARCHED: usize = 32;

    /// False if the register is already bound to something else.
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

    pub fn get(&self, name: &str) -> Option<&Option<Term>> {
        let place = match &self.places {
            Some(places) => *places.get(name)?,
            None => self.values.iter().position(|(bound, _)| *bound == name)?,
        };
        Some(&self.values[place].1)
    }

    /// The length of the longest bound name that `text` starts with.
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

    /// `?0`, `?1`, ... up to the first that is unbound.
    pub fn operands(&self) -> impl Iterator<Item = &Option<Term>> {
        (0usize..).map_while(|index| self.get(itoa::Buffer::new().format(index)))
    }
}

/// The number of an operand's register: 7 for `7`, but none for `07`.
pub(super) fn operand_index(name: &str) -> Option<usize> {
    (name == "0" || name.starts_with(|first| matches!(first, '1'..='9'))).then(|| name.parse().ok()).flatten()
}
