//! Operators, and the view of a group that they give.

use std::borrow::Cow;

use crate::store::{Store, Term};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Operators {
    /// The operators come with their levels, in the order in which they split.
    ordered: Vec<(u8, Term)>,
    symbols: FxHashSet<Term>,
}

pub fn pack(items: &[Term], store: &Store) -> Term {
    if let [item] = items { item.clone() } else { store.list(items.iter().cloned()) }
}

impl Operators {
    pub fn declare(&mut self, level: u8, symbol: &Term) {
        // A second split at the same symbol never changes anything.
        self.ordered.retain(|(own, operator)| (*own, operator) != (level, symbol));
        self.ordered.insert(self.ordered.partition_point(|(own, _)| *own < level), (level, symbol.clone()));
        self.symbols.insert(symbol.clone());
    }

    pub fn view<'a>(&self, items: &'a [Term], store: &Store) -> Cow<'a, [Term]> {
        let mut view = Cow::Borrowed(items);
        if !items.iter().any(|item| self.symbols.contains(item)) {
            return view;
        }
        for (_, operator) in &self.ordered {
            let Some(cut) = view.iter().position(|item| item == operator) else { continue };
            if (view.len(), cut) != (3, 1) || view[2] == *operator {
                let parts = view[cut + 1..].rsplit(|item| item == operator).map(|part| pack(part, store));
                let after = parts.reduce(|after, before| store.list([before, operator.clone(), after]));
                view = [pack(&view[..cut], store), operator.clone()].into_iter().chain(after).collect();
            }
        }
        view
    }
}
