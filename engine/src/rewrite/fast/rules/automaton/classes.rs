//! How the matching automaton gives out classes, and what it can tell from one.
//!
//! A *class* is a number that stands for all that matching can tell about an item. That is its set of *shapes*, which
//! are the words, prefixes and list patterns of the left sides that it matches, and its [`ItemStatus`]. If the only
//! left side is `go (s ?n)`, then `(s z)` and `(s 1)` have one class, and `x` and `(t z)` both have the plain class.
//!
//! Words and lambdas are classified here. A list is classified by running the automaton over the classes of its items.
//! A class is *fresh* if this automaton gave it out, and only a fresh class can be described.

use super::Automaton;
use crate::rewrite::fast::item::Class;
use crate::rewrite::fast::rules::directive::{ItemStatus, Shapes};
use crate::rewrite::fast::rules::index::{TrieNode, TrieNodes};
use crate::rewrite::rule::{DEFINE, DEFINE_TERMS, UNDEFINE};
use crate::store::Term;

impl Automaton {
    /// Returns the class of a closing parenthesis.
    #[inline(always)]
    pub fn end_class(&self) -> Class {
        Class(self.base)
    }

    /// Returns the class of a word or list that has no shape and no step inside.
    #[inline(always)]
    pub fn plain_class(&self) -> Class {
        Class(self.base + 1)
    }

    /// Returns the class of a word that no left side names. It is the plain class, unless a table's key matches any
    /// word.
    #[inline(always)]
    pub fn word_class(&self) -> Class {
        self.word_class
    }

    /// Returns true if the class was given out by this automaton, and not by an earlier one.
    #[inline(always)]
    pub fn is_fresh(&self, class: Class) -> bool {
        class.0 >= self.base
    }

    /// Returns the shapes and the status that a fresh class stands for.
    pub fn describe(&self, class: Class) -> (Shapes, ItemStatus) {
        self.classes[(class.0 - self.base) as usize]
    }

    /// Returns the class that has the shapes of a fresh `class`, but the given status.
    pub fn with_status(&mut self, class: Class, status: ItemStatus) -> Class {
        self.intern_class(self.describe(class).0, status)
    }

    #[inline(always)]
    pub fn integer_class(&mut self, value: i64) -> Class {
        match usize::try_from(value).ok().and_then(|value| self.small_integers.get(value)) {
            Some(&class) if class != Class::UNKNOWN => class,
            None if self.index.ignores_integer(value) => self.word_class(),
            _ => self.unusual_integer_class(value),
        }
    }

    /// Works out the class of an integer that is not cached yet, or that a left side may notice.
    #[cold]
    fn unusual_integer_class(&mut self, value: i64) -> Class {
        let class = self.leaf_class(&Term::integer(value));
        if let Some(known) = usize::try_from(value).ok().and_then(|value| self.small_integers.get_mut(value)) {
            *known = class;
        }
        class
    }

    /// Returns the class of a word or lambda.
    pub fn leaf_class(&mut self, term: &Term) -> Class {
        if term.lambda().is_some() {
            return self.intern_class(Shapes::NONE, ItemStatus::Lambda);
        }
        let status = match term.symbol() {
            Some(DEFINE | DEFINE_TERMS) => ItemStatus::Define,
            Some(UNDEFINE) => ItemStatus::Undefine,
            _ => ItemStatus::Inert,
        };
        let shapes = self.index.shapes_of_word(term);
        match (&shapes[..], status) {
            ([], ItemStatus::Inert) => self.plain_class(),
            (&[shape], ItemStatus::Inert) if self.last_word.0 == shape => self.last_word.1,
            (&[shape], ItemStatus::Inert) => {
                self.last_word = (shape, self.class(shapes, status));
                self.last_word.1
            }
            _ => self.class(shapes, status),
        }
    }

    /// Returns the trie nodes to which `nodes`, and `also` if it is given, lead on an item of a fresh class.
    pub fn follow(&self, nodes: &[TrieNode], also: Option<TrieNode>, class: Class) -> TrieNodes {
        match self.describe(class) {
            (_, ItemStatus::Lambda | ItemStatus::End) => TrieNodes::new(),
            (shapes, _) => self.index.follow(nodes.iter().copied().chain(also), &self.shape_sets[shapes.0 as usize]),
        }
    }

    /// Returns true if a step may apply inside a list of this class, or at it whatever its neighbours are. It returns
    /// false for a list that is already marked as expected.
    pub fn has_work(&self, class: Class) -> bool {
        let is_redex = || self.follow(&[TrieNode::RULES], None, class).iter().any(|node| self.index.ends_at(*node));
        matches!(self.describe(class).1, ItemStatus::Active | ItemStatus::Dormant)
            || self.describe(class).1 == ItemStatus::Inert && is_redex()
    }

    /// Returns those shapes of a class that can be part of a match around the item.
    pub fn visible_shapes(&mut self, class: Class) -> Shapes {
        let mut shapes = self.shape_sets[self.describe(class).0.0 as usize].clone();
        shapes.retain(|shape| self.index.facts(*shape).is_visible);
        self.shapes(shapes)
    }

    /// Returns true if one of the shapes has a table's key in it.
    pub fn has_key(&self, shapes: Shapes) -> bool {
        self.shape_sets[shapes.0 as usize].iter().any(|shape| self.index.facts(*shape).has_key)
    }

    /// Interns a sorted set of shapes.
    fn shapes(&mut self, shapes: TrieNodes) -> Shapes {
        let bytes = 4 * size_of::<TrieNodes>() + size_of_val(&shapes[..]);
        let (shapes, is_new) = self.shape_sets.insert_full(shapes);
        if is_new {
            self.bytes += bytes;
        }
        Shapes(shapes as u32)
    }

    /// Interns the class with this sorted set of shapes and this status.
    pub(super) fn class(&mut self, shapes: TrieNodes, status: ItemStatus) -> Class {
        let shapes = self.shapes(shapes);
        self.intern_class(shapes, status)
    }

    fn intern_class(&mut self, shapes: Shapes, status: ItemStatus) -> Class {
        Class(self.base + self.classes.insert_full((shapes, status)).0 as u32)
    }
}
