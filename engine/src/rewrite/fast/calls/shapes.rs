//! The shapes of Modal's left sides, as the compiled calls match them. A *shape* is a pattern for one item, without the
//! names of its registers. Equal shapes are stored once, so a set of shapes is a set of numbers.
//!
//! The calls use such sets to say when the evaluation of a list must return to the list around it. Under the rules for
//! `parity (0) ?a` and `parity (1) ?a`, the first argument is evaluated until it has the shape `(0)` or `(1)`. Both have
//! the *outline* `(_)`, and waiting for that one shape lets many callers share the same code.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::signature::Signature;
use super::value::{Key, Value};
use crate::rewrite::fast::rules::{Pattern, PatternTest};

/// The number under which a [`ShapeTable`] has a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ShapeId(u32);

impl ShapeId {
    /// No table has a shape under this number.
    pub const NONE: Self = Self(u32::MAX);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// A register without a prefix that occurs once in its left side.
    Any,
    /// A register without a prefix that occurs again, so that the match also depends on everything inside the item.
    Compared,
    /// A register with this prefix. If it `is_compared`, it occurs again.
    Prefixed {
        prefix: Box<str>,
        is_compared: bool,
    },
    Word(Value),
    /// The items include the head, if the key has one. If `may_be_empty`, the shape is `(?x)`, which also matches `()`.
    List {
        key: Key,
        items: Box<[ShapeId]>,
        may_be_empty: bool,
    },
}

/// What follows from a shape and all the shapes inside it.
#[derive(Clone, Copy)]
pub struct ShapeFacts {
    /// True if only an anchored item can have the shape, so that no plain data has it.
    pub has_anchor: bool,
    /// True if the shape is or contains a register that occurs again.
    pub has_compared: bool,
    /// The shape that asks only for the same first word and length. For any shape but a list's, that is the shape itself.
    pub outline: ShapeId,
}

#[derive(Default)]
pub struct ShapeTable {
    shapes: IndexSet<Shape, FxBuildHasher>,
    facts: Vec<ShapeFacts>,
}

impl ShapeTable {
    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0 as usize]
    }

    pub fn facts(&self, id: ShapeId) -> ShapeFacts {
        self.facts[id.0 as usize]
    }

    /// The shapes of the items of a list shape. Any other shape has none.
    pub fn items(&self, id: ShapeId) -> &[ShapeId] {
        if let Shape::List { items, .. } = self.shape(id) { items } else { &[] }
    }

    /// The key that a list shape asks for. None for any other shape.
    pub fn list_key(&self, id: ShapeId) -> Option<Key> {
        if let Shape::List { key, .. } = self.shape(id) { Some(*key) } else { None }
    }

    /// Adds the shapes of a left side, which must have no lambda in it. Returns the shape at each of its nodes.
    pub fn add(&mut self, pattern: &Pattern, signature: &Signature) -> Vec<ShapeId> {
        let mut occurrences = vec![0; pattern.registers.len()];
        for node in &pattern.nodes {
            if let PatternTest::Register { register, .. } = node.test {
                occurrences[register] += 1;
            }
        }
        // The pattern is read backwards, so that a list finds the shapes of its items on top of `finished`.
        let mut finished = Vec::new();
        let mut by_node = Vec::with_capacity(pattern.nodes.len());
        for node in pattern.nodes.iter().rev() {
            let shape = match &node.test {
                PatternTest::Register { prefix, register } if !prefix.is_empty() => {
                    Shape::Prefixed { prefix: prefix.clone(), is_compared: occurrences[*register] > 1 }
                }
                PatternTest::Register { register, .. } if occurrences[*register] > 1 => Shape::Compared,
                PatternTest::Register { .. } | PatternTest::Never => Shape::Any,
                PatternTest::Word(word) => Shape::Word(signature.value_of(word)),
                &PatternTest::List { length, may_be_empty } => {
                    let items: Box<[_]> = finished.drain(finished.len() - length..).rev().collect();
                    let word = |id: &ShapeId| if let Shape::Word(word) = self.shape(*id) { Some(*word) } else { None };
                    Shape::List { key: signature.list_key(items.first().and_then(word), length), items, may_be_empty }
                }
            };
            let id = self.intern(shape, signature);
            finished.push(id);
            by_node.push(id);
        }
        by_node.reverse();
        by_node
    }

    fn intern(&mut self, shape: Shape, signature: &Signature) -> ShapeId {
        let (index, is_new) = self.shapes.insert_full(shape);
        let id = ShapeId(index as u32);
        if is_new {
            let inner = |fact: fn(ShapeFacts) -> bool| self.items(id).iter().any(|item| fact(self.facts(*item)));
            let has_anchor = match self.shape(id) {
                Shape::Word(word) => word.is_anchored(),
                Shape::Prefixed { prefix, .. } => signature.is_anchored_prefix(prefix),
                _ => inner(|facts| facts.has_anchor),
            };
            let is_compared = matches!(self.shape(id), Shape::Compared | Shape::Prefixed { is_compared: true, .. });
            let has_compared = is_compared || inner(|facts| facts.has_compared);
            self.facts.push(ShapeFacts { has_anchor, has_compared, outline: id });
            self.facts[index].outline = self.intern_outline(id, signature);
        }
        id
    }

    /// The outline of an outline is that same shape, which is then known already. So this recurses only once.
    fn intern_outline(&mut self, id: ShapeId, signature: &Signature) -> ShapeId {
        let Shape::List { key, mut items, .. } = self.shape(id).clone() else { return id };
        let is_name = |first: &ShapeId| matches!(self.shape(*first), Shape::Word(word) if word.as_integer().is_none());
        let keeps_first = key.head().is_some() || items.len() > 1 && is_name(&items[0]);
        let any = self.intern(Shape::Any, signature);
        items[usize::from(keeps_first)..].fill(any);
        // Only a list with a step in it is compared with an outline, and such a list is never empty.
        self.intern(Shape::List { key, items, may_be_empty: false }, signature)
    }
}
