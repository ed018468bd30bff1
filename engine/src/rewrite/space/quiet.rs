//! Going through the positions of a Modal term, past the large lists that are known to hold nothing of interest.
//!
//! A search looks through each state for its moves, and for its goal. One move changes little, so most lists of a state
//! were in earlier states too, and since terms are hash-consed they are quick to recognize. A list in which a look has
//! found nothing is *quiet*: it is remembered, and is not entered again.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use crate::base::Stop;
use crate::machine::Context;
use crate::rewrite::reference::{Inside, Position, visit_positions};
use crate::store::Term;

/// A list with less text than this is not remembered, since going through it is quicker than looking it up.
const LEAST_TEXT: u64 = 64;

/// What a look found at one position.
pub enum LookResult {
    Nothing,
    /// Something is here, so the lists around this position are not quiet.
    Something,
    /// Something is here, and the visit is to end.
    Enough,
}

/// The lists inside which a look has found nothing. One set must always be used with the same kind of look.
#[derive(Default)]
pub struct QuietLists(FxHashSet<Term>);

impl QuietLists {
    /// Calls `look` with each position outside the quiet lists, and with the items from there to the end of their
    /// sequence. Returns true if the visit ended early, at [`LookResult::Enough`].
    pub fn visit<'a>(
        &mut self,
        terms: &'a [Term],
        context: &Context,
        mut look: impl FnMut(&Position<'a>, &'a [Term]) -> Result<LookResult, Stop>,
    ) -> Result<bool, Stop> {
        // These are the large lists around the present position in which nothing has been found so far, each with its
        // depth. One that is still here when the visit leaves it is quiet.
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
            if is_large {
                hopeful.push((&sequence[index], position.len()));
            }
            Ok(ControlFlow::Continue(Inside::Enter))
        })?;
        if ended.is_none() {
            self.0.extend(hopeful.into_iter().map(|(list, _)| list.clone()));
        }
        Ok(ended.is_some())
    }
}
