//! Finds the patterns that could come to match around one item of a list, while only that item is rewritten.
//!
//! Modal takes the outermost step first. So the compiled calls evaluate an item only until it has a shape that some
//! pattern around it is waiting for, and then look at the surroundings again. The set of those shapes is the item's
//! *demand*. The patterns come from three places: the rules that could match across the item, the rules for the whole
//! list, and the demand on the whole list. In `(parity (x 2 `%) a n)` they are the rules of `parity`, so the demand on
//! the first argument is `(0)` and `(1)`.

use super::rule_book::RuleBook;
use super::shapes::ShapeId;
use super::value::{Key, Value};

/// A sequence of shapes, laid over the items of a list.
#[derive(Clone, Copy)]
pub struct Overlay<'a> {
    pub shapes: &'a [ShapeId],
    /// The index of the item that the first shape lies over.
    pub start: usize,
}

/// What is known of a list, and of the lists around it.
pub struct Surroundings<'a> {
    /// For each item, the word that it is, if it is known to be an anchored word.
    pub anchors: &'a [Option<Value>],
    /// The key of the list. It is None for the top level, which no rule matches as a whole.
    pub key: Option<Key>,
    /// The demand on the list.
    pub demand: &'a [ShapeId],
}

impl Surroundings<'_> {
    /// Returns each pattern that lies over the item at `hole` and over more, and has the anchor that it needs.
    pub fn overlays<'b>(&self, hole: usize, book: &'b RuleBook) -> Vec<Overlay<'b>> {
        let length = self.anchors.len();
        let mut overlays = Vec::new();
        let mut lay = |rule, start: usize| {
            let shapes = &*book.rule(rule).shapes;
            if shapes.len() > 1 && (start..start + shapes.len()).contains(&hole) && start + shapes.len() <= length {
                overlays.push(Overlay { shapes, start });
            }
        };
        for carriers in &book.carriers {
            for (start, anchor) in self.anchors.iter().skip(carriers.offset).enumerate().take(hole + 1) {
                if let Some(word) = anchor {
                    let by_word = carriers.by_key.get(&word.key()).into_iter().flatten();
                    by_word.chain(&carriers.by_prefix).for_each(|rule| lay(*rule, start));
                }
                // A list that carries an anchor may be the very item that is being rewritten, so none is ruled out.
                carriers.list_keys.iter().flat_map(|key| &carriers.by_key[key]).for_each(|rule| lay(*rule, start));
            }
        }
        let list_rules = self.key.map_or(&[][..], |key| book.list_rules(key));
        let whole_list = list_rules.iter().map(|rule| book.rule(*rule).shapes[0]).chain(self.demand.iter().copied());
        let inner = whole_list.map(|shape| book.shapes.items(shape)).filter(|shapes| shapes.len() == length);
        overlays.extend(inner.map(|shapes| Overlay { shapes, start: 0 }));
        overlays
    }
}
