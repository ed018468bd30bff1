//! Nimic's infix operators, which a program declares with `rassoc`, and the *view* of a group that they give.
//!
//! A pattern is not matched against the items of a group, but against its view: the items regrouped around the
//! operators, which associate to the right. With `,` declared, the view of `a b , c , d` is the three items `(a b) , (c
//! , d)`. The view is made anew for each match, and never replaces the term.

use std::borrow::Cow;

use crate::store::{Store, Term};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Operators {
    /// Each operator with its level, in the order in which they split a group: the lowest level first, and within a
    /// level the latest first.
    ordered: Vec<(u8, Term)>,
    /// The symbols of all the operators, to tell quickly that a group has none.
    symbols: FxHashSet<Term>,
}

/// Makes one term of some items: a single item stands for itself, and any other number of them become a group.
pub fn pack(items: &[Term], store: &Store) -> Term {
    if let [item] = items { item.clone() } else { store.list(items.iter().cloned()) }
}

impl Operators {
    /// Makes the symbol an operator of this level.
    pub fn declare(&mut self, level: u8, symbol: &Term) {
        // An earlier, equal declaration is dropped, since a second split at the same symbol never changes anything.
        self.ordered.retain(|(other_level, operator)| (*other_level, operator) != (level, symbol));
        self.ordered
            .insert(self.ordered.partition_point(|(other_level, _)| *other_level < level), (level, symbol.clone()));
        self.symbols.insert(symbol.clone());
    }

    /// Returns the view of the group with these items. It borrows them if no operator regroups them.
    pub fn view<'a>(&self, items: &'a [Term], store: &Store) -> Cow<'a, [Term]> {
        let mut view = Cow::Borrowed(items);
        if !items.iter().any(|item| self.symbols.contains(item)) {
            return view;
        }
        for (_, operator) in &self.ordered {
            let Some(cut) = view.iter().position(|item| item == operator) else { continue };
            // A view of the form `left operator right` is already split.
            if (view.len(), cut) != (3, 1) || view[2] == *operator {
                let parts = view[cut + 1..].rsplit(|item| item == operator).map(|part| pack(part, store));
                let after = parts.reduce(|after, before| store.list([before, operator.clone(), after]));
                view = [pack(&view[..cut], store), operator.clone()].into_iter().chain(after).collect();
            }
        }
        view
    }
}
