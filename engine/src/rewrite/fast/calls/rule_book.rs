//! One set of Modal rules, arranged for the tracer that compiles them into calls. A [`RuleBook`] never changes, so all
//! the threads of a run share it.
//!
//! Every rule has an *anchor*, a word without which it cannot match. The item of the left side that is or contains the
//! anchor is its *carrier*. Rules are filed by their carrier and its offset in the left side, so the tracer finds the
//! few rules that could match at a position by looking only at the items that have an anchor:
//!
//! | Left side | Carrier | Offset |
//! |---|---|---|
//! | `fib (?n)` | The word `fib` | 0 |
//! | `` ?0 ?1 `?: `` | A word with the prefix `` ` `` | 2 |
//! | `(add z ?y)` | A list with the head `add` and two fields | 0 |
//!
//! A rule of the last kind, whose whole left side is one list, is called a *list rule*.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::anchors::{Anchor, choose_anchors};
use super::heap::ValueHeap;
use super::shapes::{Shape, ShapeId, ShapeTable};
use super::signature::Signature;
use super::symbolic::Symbolic;
use super::value::{Key, MOST_FIELDS, Value};
use crate::rewrite::fast::rules::{CompiledRule, PatternTest, RuleIndex};
use crate::rewrite::paths::{Cause, Obstacle};
use crate::store::{Term, Visit, Walk};

/// The tracer recurses on the sides of rules, so their lists may be nested at most this deeply. Constants do not count.
const DEEPEST_SIDE: usize = 400;
/// A side may have at most this many nodes outside its constants.
const LARGEST_SIDE: usize = 4096;
/// However wide the rules are, the calls search no sequence of more items than this.
const WIDEST_SEQUENCE: usize = 256;

/// An index into [`RuleBook::rules`]. An older rule has a lower one.
pub type RuleId = u32;

pub struct BookRule {
    pub compiled: Arc<CompiledRule>,
    /// The shape of each item of the left side.
    pub shapes: Box<[ShapeId]>,
    /// The left and the right side as symbolic terms, once they have been needed. None if one of them is too large.
    sides: OnceLock<Option<[Box<[Symbolic]>; 2]>>,
}

/// The rules whose carriers stand at one offset of their left sides. The list rules are filed apart.
#[derive(Default)]
pub struct Carriers {
    pub offset: usize,
    /// The rules whose carrier is a certain word, or a list with a certain key.
    pub by_key: FxHashMap<Key, Vec<RuleId>>,
    /// The rules whose carrier is a register with a prefix.
    pub by_prefix: Vec<RuleId>,
    /// The sorted keys of the carriers that are lists.
    pub list_keys: Arc<[Key]>,
}

pub struct RuleBook {
    pub signature: Signature,
    pub shapes: ShapeTable,
    pub rules: Vec<BookRule>,
    /// The entries are sorted by offset. There is always one for the offset 0.
    pub carriers: Vec<Carriers>,
    /// The list rules, by the key of their list.
    list_rules: FxHashMap<Key, Vec<RuleId>>,
    /// The list shapes that some left side has other than as its whole. A list that gains one of these may make a rule
    /// match around it.
    pub visible_shapes: Vec<ShapeId>,
    /// A heap with nothing but the constants, which are the lists of the right sides that have no register or anchor.
    pub heap: ValueHeap,
    constants: FxHashMap<Term, Value>,
    /// True if some right side has a lambda. Otherwise the calls take no term that has one.
    pub has_lambdas: bool,
    /// A sequence of more items than this is left to the cursor. The calls keep each item of a sequence in a register,
    /// and need new code for each length, so they are not for strings that grow.
    pub widest_sequence: usize,
    /// An estimate of the memory that all this takes.
    pub bytes: usize,
}

impl RuleBook {
    /// Arranges the rules of `index`. The heap of the constants gets a nursery of this many cells. An error says what
    /// keeps all the rules from running as calls.
    pub fn new(index: &RuleIndex, nursery: usize) -> Result<Self, Cause> {
        let can_match =
            |rule: &&Arc<CompiledRule>| !rule.pattern.nodes.iter().any(|node| matches!(node.test, PatternTest::Never));
        let mut rules: Vec<_> = index.rules().filter(can_match).collect();
        rules.sort_unstable_by_key(|rule| rule.number);
        if let Some(deep) = rules.iter().find(|rule| rule.pattern.depth > DEEPEST_SIDE) {
            return Err(Cause { obstacle: Obstacle::LargeRule, rule: deep.number });
        }
        let patterns: Vec<_> = rules.iter().map(|rule| &rule.pattern).collect();
        let anchor_nodes = choose_anchors(&patterns)
            .map_err(|rule| Cause { obstacle: Obstacle::NoAnchor, rule: rules[rule].number })?;
        let anchors = patterns.iter().zip(&anchor_nodes).filter_map(|(pattern, node)| Anchor::at(pattern, *node));
        let signature = Signature::new(&patterns, &Vec::from_iter(anchors)).ok_or(Obstacle::LargeRule)?;
        let mut book = Self {
            signature,
            shapes: ShapeTable::default(),
            rules: Vec::new(),
            carriers: vec![Carriers::default()],
            list_rules: FxHashMap::default(),
            visible_shapes: Vec::new(),
            heap: ValueHeap::new(nursery),
            constants: FxHashMap::default(),
            has_lambdas: false,
            widest_sequence: 0,
            bytes: index.bytes(),
        };
        let mut seen = FxHashSet::default();
        let mut widest = 0;
        for (rule, anchor_node) in rules.into_iter().zip(anchor_nodes) {
            book.add_rule(rule, anchor_node);
            let widest_on_right = book.add_constants(&rule.rule.right, &mut seen);
            widest = widest.max(widest_on_right).max(rule.pattern.width).max(rule.pattern.widest_list);
        }
        book.widest_sequence = (2 * widest + 8).min(WIDEST_SEQUENCE);
        book.heap.keep_as_constants();
        book.visible_shapes.sort_unstable();
        book.visible_shapes.dedup();
        for carriers in &mut book.carriers {
            let mut list_keys: Vec<_> = carriers.by_key.keys().copied().filter(|key| key.is_list()).collect();
            list_keys.sort_unstable();
            carriers.list_keys = list_keys.into();
        }
        Ok(book)
    }

    /// Files a rule under its carrier.
    fn add_rule(&mut self, compiled: &Arc<CompiledRule>, anchor_node: usize) {
        let pattern = &compiled.pattern;
        let by_node = self.shapes.add(pattern, &self.signature);
        let inner = &by_node[usize::from(pattern.width == 1)..];
        self.visible_shapes.extend(inner.iter().filter(|shape| self.shapes.list_key(**shape).is_some()));
        let id = self.rules.len() as RuleId;
        let carrier = pattern.ancestry(anchor_node).last().unwrap_or(anchor_node);
        let offset = pattern.nodes[carrier].place;
        let entry = self.carriers.binary_search_by_key(&offset, |carriers| carriers.offset).unwrap_or_else(|place| {
            self.carriers.insert(place, Carriers { offset, ..Carriers::default() });
            place
        });
        let carriers = &mut self.carriers[entry];
        let filed = match self.shapes.shape(by_node[carrier]) {
            Shape::List { key, .. } if pattern.width == 1 => self.list_rules.entry(*key).or_default(),
            Shape::List { key, .. } => carriers.by_key.entry(*key).or_default(),
            Shape::Word(word) => carriers.by_key.entry(word.key()).or_default(),
            _ => &mut carriers.by_prefix,
        };
        filed.push(id);
        let top_level = pattern.nodes.iter().zip(by_node).filter(|(node, _)| node.parent.is_none());
        let shapes = top_level.map(|(_, shape)| shape).collect();
        self.rules.push(BookRule { compiled: Arc::clone(compiled), shapes, sides: OnceLock::new() });
    }

    /// Puts the constants of a right side into the heap. Returns the length of its longest sequence that is no
    /// constant. `seen` has the other lists that have been gone through, so that a shared one is not gone through again.
    fn add_constants<'a>(&mut self, right: &'a [Term], seen: &mut FxHashSet<&'a Term>) -> usize {
        let mut widest = right.len();
        let mut walk = Walk::new(right);
        // These are the values of the items of the open lists. None stands for an item that is no constant.
        let mut values: Vec<Option<Value>> = Vec::new();
        while let Some(visit) = walk.next() {
            match visit {
                Visit::Word(word) if word.has_question_mark() => values.push(None),
                Visit::Word(word) => values.push(Some(self.signature.value_of(word)).filter(|it| !it.is_anchored())),
                Visit::Open(list) if self.constants.contains_key(list) || seen.contains(list) => {
                    values.push(self.constants.get(list).copied());
                    walk.leave();
                }
                Visit::Open(list) => self.has_lambdas |= list.lambda().is_some(),
                Visit::Close(list) => {
                    let length = list.items().map_or(0, <[Term]>::len);
                    let items: Option<Vec<_>> = values.drain(values.len() - length..).collect();
                    let constant = items.filter(|_| list.list().is_some() && length <= MOST_FIELDS).map(|items| {
                        let key = self.signature.list_key(items.first().copied(), length);
                        self.heap.list(Value(key.0), items[usize::from(key.head().is_some())..].iter().copied())
                    });
                    if let Some(constant) = constant {
                        self.constants.insert(list.clone(), constant);
                    } else {
                        widest = widest.max(length);
                        if list.is_shared() {
                            seen.insert(list);
                        }
                    }
                    values.push(constant);
                }
            }
        }
        widest
    }

    pub fn rule(&self, id: RuleId) -> &BookRule {
        &self.rules[id as usize]
    }

    pub fn has_list_rules(&self) -> bool {
        !self.list_rules.is_empty()
    }

    /// The list rules for the lists with this key, oldest first.
    pub fn list_rules(&self, key: Key) -> &[RuleId] {
        self.list_rules.get(&key).map_or(&[], Vec::as_slice)
    }

    /// The left and the right side of a rule, in which registers are words with a `?`. None if one is too large.
    pub fn sides(&self, id: RuleId) -> Option<&[Box<[Symbolic]>; 2]> {
        let BookRule { compiled, sides, .. } = self.rule(id);
        let convert =
            || Some([self.symbolic(&compiled.rule.left)?.into(), self.symbolic(&compiled.rule.right)?.into()]);
        sides.get_or_init(convert).as_ref()
    }

    /// Turns terms into symbolic terms without variables. None if they are too large or too deep.
    pub fn symbolic(&self, terms: &[Term]) -> Option<Vec<Symbolic>> {
        let mut items = Vec::new();
        // For each open list, where its items start in `items`.
        let mut starts = Vec::new();
        let mut nodes = 0;
        let mut walk = Walk::new(terms);
        while let Some(visit) = walk.next() {
            nodes += 1;
            if nodes > LARGEST_SIDE || starts.len() > DEEPEST_SIDE {
                return None;
            }
            match visit {
                Visit::Word(word) => items.push(Symbolic::Constant(self.signature.value_of(word))),
                Visit::Open(lambda) if lambda.lambda().is_some() => {
                    items.push(Symbolic::Constant(self.signature.value_of(lambda)));
                    walk.leave();
                }
                Visit::Open(list) if let Some(constant) = self.constants.get(list) => {
                    items.push(Symbolic::Constant(*constant));
                    walk.leave();
                }
                Visit::Open(_) => starts.push(items.len()),
                Visit::Close(_) => {
                    let inner = items.split_off(starts.pop()?);
                    items.push(Symbolic::list(inner, false));
                }
            }
        }
        Some(items)
    }

    /// True if a value of `heap` has a shape, but for the equality of repeated registers.
    pub fn fits(&self, shape: ShapeId, value: Value, heap: &ValueHeap) -> bool {
        match self.shapes.shape(shape) {
            Shape::Any | Shape::Compared => !value.is_lambda(),
            Shape::Word(word) => *word == value,
            Shape::Prefixed { prefix, .. } => !value.is_list() && self.has_prefix(value, prefix),
            Shape::List { may_be_empty: true, .. } if value.key() == Key::headless_list(0) => true,
            Shape::List { key, items, .. } => {
                let fields = items.iter().skip(usize::from(key.head().is_some()));
                value.key() == *key
                    && fields.zip(heap.fields(value)).all(|(item, field)| self.fits(*item, *field, heap))
            }
        }
    }

    /// True if a word or number starts with `prefix`. A lambda starts with none.
    pub fn has_prefix(&self, word: Value, prefix: &str) -> bool {
        self.signature.term_of(word).word().is_some_and(|text| text.starts_with(prefix))
    }
}
