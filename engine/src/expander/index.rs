//! The macros, filed under a symbol that each one needs, so that a step does not have to try them all.

use crate::store::Term;
use rustc_hash::FxHashMap;

use super::compile::Macro;

#[derive(Default)]
pub struct Index {
    /// By a position in the view, and the symbol there. A lone symbol counts as its own first item.
    keyed: FxHashMap<(usize, Term), Vec<usize>>,
    others: Vec<usize>,
}

impl Index {
    /// Numbers must rise. Of its keywords, it goes under the one with the fewest macros so far.
    pub fn add(&mut self, number: usize, new: &Macro) {
        match new.keywords.iter().min_by_key(|keyword| self.keyed.get(keyword).map_or(0, Vec::len)) {
            Some(keyword) => self.keyed.entry(keyword.clone()).or_default().push(number),
            None => self.others.push(number),
        }
    }

    /// The latest macro that `bind` accepts, among those that could match these items.
    pub fn latest<T>(&self, items: &[Term], mut bind: impl FnMut(usize) -> Option<T>) -> Option<(usize, T)> {
        let keyed = items.iter().cloned().enumerate().filter_map(|keyword| self.keyed.get(&keyword));
        keyed.chain([&self.others]).fold(None, |best: Option<(usize, T)>, numbers| {
            let mut later =
                numbers.iter().rev().take_while(|number| best.as_ref().is_none_or(|best| **number > best.0));
            later.find_map(|number| Some((*number, bind(*number)?))).or(best)
        })
    }
}
