//! An index of Nimic's macros, so that a step of the expander does not have to try them all.
//!
//! A *keyword* is a plain symbol at a fixed position of a pattern, which any term that matches must have too. The
//! pattern `(if #c then #t)` has the keywords (0, `if`) and (2, `then`). Each macro is filed under one of its keywords,
//! so a term needs only the macros that are filed under its own items, and those without keywords. A macro is known by
//! its *number*, which is higher for a later definition.

use crate::store::Term;
use rustc_hash::FxHashMap;

use super::compile::Macro;

#[derive(Default)]
pub struct MacroIndex {
    /// The numbers of the macros that are filed under each keyword, in rising order. A position counts the items as the
    /// operators group them, and a lone symbol is its own item 0.
    keyed: FxHashMap<(usize, Term), Vec<usize>>,
    /// The numbers of the macros that have no keyword, in rising order.
    without_keyword: Vec<usize>,
}

impl MacroIndex {
    /// Files a macro under whichever of its keywords has the fewest macros so far. `number` must be the highest yet.
    pub fn add(&mut self, number: usize, new: &Macro) {
        match new.keywords.iter().min_by_key(|keyword| self.keyed.get(keyword).map_or(0, Vec::len)) {
            Some(keyword) => self.keyed.entry(keyword.clone()).or_default().push(number),
            None => self.without_keyword.push(number),
        }
    }

    /// Finds the latest macro that matches a term with these items. `bind` tries the macro with a given number, and
    /// returns None if it does not match. The result is the winner's number and what `bind` returned for it.
    pub fn latest<T>(&self, items: &[Term], mut bind: impl FnMut(usize) -> Option<T>) -> Option<(usize, T)> {
        let keyed = items.iter().cloned().enumerate().filter_map(|keyword| self.keyed.get(&keyword));
        let mut best: Option<(usize, T)> = None;
        for numbers in keyed.chain([&self.without_keyword]) {
            for &number in numbers.iter().rev() {
                if best.as_ref().is_some_and(|(best_number, _)| number <= *best_number) {
                    break;
                }
                if let Some(bound) = bind(number) {
                    best = Some((number, bound));
                    break;
                }
            }
        }
        best
    }
}
