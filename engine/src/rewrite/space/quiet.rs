//! Going through the positions of a state, past the large lists that are known to hold nothing of interest.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use crate::base::Stop;
use crate::machine::Context;
use crate::rewrite::reference::{Inside, Position, visit_positions};
use crate::store::Term;

/// A list with less text is gone through sooner than it is looked up.
const LEAST_TEXT: u64 = 64;

/// What a position had.
pub enum LookResult {
    Nothing,
    Something,
    /// The rest does not count.
    Enough,
}

/// The lists in which one way of looking has found nothing.
#[derive(Default)]
pub struct QuietLists(FxHashSet<Term>);

impl QuietLists {
    /// Returns whether it ended early.
    pub fn visit<'a>(
        &mut self,
        terms: &'a [Term],
        context: &Context,
        mut look: impl FnMut(&Position<'a>, &'a [Term]) -> Result<LookResult, Stop>,
    ) -> Result<bool, Stop> {
        // The open large lists with nothing so far, and their depths.
        let mut hopeful: Vec<(&Term, usize)> = Vec::new();
        let ended = visit_positions(terms, context, |position| {
            while let Some((list, _)) = hopeful.pop_if(|(_, depth)| *depth >= position.len()) {
                self.0.insert(list.clone());
            }
            let (sequence, index) = position[position.len() - 1];
            match look(position, &sequence[index..])? {
                LookResult::Enough => return Ok(ControlFlow::Break(())),
                LookResult::Something => hopeful.clear(),
                LookResult::Nothing => {}
            }
            let is_large = sequence[index].list().is_some() && sequence[index].text_length() >= LEAST_TEXT;
            if is_large && self.0.contains(&sequence[index]) {
                return Ok(ControlFlow::Continue(Inside::Skip));
            }
            hopeful.extend(is_large.then_some((&sequence[index], position.len())));
            Ok(ControlFlow::Continue(Inside::Enter))
        })?;
        self.0.extend(hopeful.into_iter().filter(|_| ended.is_none()).map(|(list, _)| list.clone()));
        Ok(ended.is_some())
    }
}
