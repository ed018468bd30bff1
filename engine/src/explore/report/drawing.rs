//! The states and moves that a drawing shows: those on the paths, and the first levels.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;

use super::difference::differing_words;
use super::outcomes::FinalsByOutcome;
use super::paths::{LABEL_BYTES, show_marked};
use crate::base::{Guard, Reservation, Stop};
use crate::explore::findings::{DrawnGraph, DrawnMove, DrawnState};
use crate::explore::search::LevelSearch;
use crate::explore::space::each_move;
use crate::explore::states::shard::StateId;

/// A drawing keeps this much of a state's text.
const SHOWN_BYTES: usize = 4 << 10;
/// States whose text is cut are compared if they have at most this many bytes.
const COMPARED_BYTES: usize = 256 << 10;
/// All the comparisons of one drawing read at most this many bytes, which bounds their time.
const COMPARISON_BUDGET: usize = 32 << 20;
/// No state is added once there are this many moves for each that is allowed.
const MOVES_PER_STATE: usize = 10;

impl DrawnGraph {
    /// The paths may have `most` states, and the first levels as many. At a limit, it keeps those that are done.
    pub(crate) fn draw(
        &mut self,
        search: &LevelSearch,
        finals: &FinalsByOutcome,
        trails: &[Vec<StateId>],
        most: usize,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        // Each state has its depth, and whether the levels have come to it.
        let mut known: IndexMap<StateId, (u64, bool)> =
            search.states.find(search.walkers.space.start()).map(|start| (start, (0, true))).into_iter().collect();
        for trail in trails {
            if known.len() + trail.iter().filter(|id| !known.contains_key(*id)).count() <= most {
                let number = |(id, depth): (&StateId, u64)| {
                    let number = known.entry(*id).index();
                    known.entry(*id).or_insert((depth, false));
                    number
                };
                self.paths.push(trail.iter().zip(0..).map(number).collect());
            }
        }
        let drawn = self.fill(search, &mut known, most, guard);
        let count = self.states.len();
        for lost in self.moves.extract_if(.., |drawn| drawn.from.max(drawn.to) >= count) {
            self.states.get_mut(lost.from).into_iter().for_each(|state| state.is_open = true);
        }
        self.paths.retain(|path| path.iter().all(|state| *state < count));
        for (outcome, id) in
            finals.iter().enumerate().flat_map(|(outcome, ids)| ids.iter().map(move |id| (outcome, id)))
        {
            if let Some(state) = known.get_index_of(id).and_then(|state| self.states.get_mut(state)) {
                (state.outcome, state.is_final, state.is_open) = (Some(outcome), true, false);
            }
        }
        drawn?;
        self.compare_cut_states(search, &known, guard)
    }

    /// Gives a move its difference if the text of one of its states is cut. The moves along the paths come first.
    fn compare_cut_states(
        &mut self,
        search: &LevelSearch,
        known: &IndexMap<StateId, (u64, bool)>,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        let is_cut = |state: usize| {
            let text = &self.states[state].shown.text;
            text.len() >= SHOWN_BYTES && text.ends_with('…')
        };
        let mut moves = Vec::from_iter(self.moves.iter_mut().filter(|drawn| is_cut(drawn.from) || is_cut(drawn.to)));
        // The states on the paths have the lowest numbers, and the levels follow in order.
        moves.sort_by_key(|drawn| drawn.from.max(drawn.to));
        let (walker, mut memory) = (&mut *search.walkers.within(guard), Reservation::new(guard));
        let (mut bytes_read, mut bytes_kept) = (0, 0);
        for drawn in moves {
            if bytes_read > COMPARISON_BUDGET {
                break;
            }
            guard.check()?;
            let mut text_of = |number: usize| -> Result<_, Stop> {
                let Some((id, _)) = known.get_index(number) else { return Ok(None) };
                let text = show_marked(walker, search.states.record(*id).state, COMPARED_BYTES)?.0.text;
                bytes_read += text.len();
                Ok((text.len() < COMPARED_BYTES).then_some(text))
            };
            let Some(before) = text_of(drawn.from)? else { continue };
            let Some(after) = text_of(drawn.to)? else { continue };
            let difference = differing_words(&before, &after);
            bytes_kept += 2 * (difference[0].len() + difference[1].len());
            memory.set(bytes_kept);
            drawn.difference = Some(Box::new(difference));
        }
        Ok(())
    }

    fn fill(
        &mut self,
        search: &LevelSearch,
        known: &mut IndexMap<StateId, (u64, bool)>,
        most: usize,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        let (walker, mut memory) = (&mut *search.walkers.within(guard), Reservation::new(guard));
        let (mut levels, mut rest) = (VecDeque::from_iter(0..known.len().min(1)), 0..known.len());
        let (mut reached, mut bytes) = (1, 0);
        let state_of = |id: StateId| search.states.record(id).state;
        let is_reported = |id| !search.ends_with_level || search.states.is_settled(id);
        loop {
            while let Some((&id, &(depth, _))) = known.get_index(self.states.len()) {
                guard.check()?;
                let shown = show_marked(walker, state_of(id), SHOWN_BYTES)?.0;
                // The text is copied once more on its way to a page.
                bytes += 2 * (shown.bytes() as usize + size_of::<DrawnState>());
                memory.set(bytes);
                self.states.push(DrawnState { shown, depth, is_open: true, ..DrawnState::default() });
            }
            let is_early = !levels.is_empty();
            let Some(from) = levels.pop_front().or_else(|| rest.find(|number| !known[*number].1)) else {
                return Ok(());
            };
            let Some((&id, &(depth, _))) = known.get_index(from) else { continue };
            if !search.states.is_expanded(id) {
                continue;
            }
            guard.check()?;
            let (first, mut total, mut is_open) = (self.moves.len(), 0.0, false);
            let moved = each_move(walker, state_of(id), Some(LABEL_BYTES), |chance, label, next| {
                total += chance;
                let has_room = is_early && reached < most && self.moves.len() < most.saturating_mul(MOVES_PER_STATE);
                let Some(next) = search
                    .states
                    .find(next)
                    .filter(|next| is_reported(*next) && (has_room || known.contains_key(next)))
                else {
                    return is_open = true;
                };
                let to = known.entry(next).index();
                let (_, is_reached) = known.entry(next).or_insert((depth + 1, false));
                if has_room && !std::mem::replace(is_reached, true) {
                    reached += 1;
                    levels.push_back(to);
                }
                bytes += 2 * (label.text.len() + size_of::<DrawnMove>());
                self.moves.push(DrawnMove { from, to, label, chance, difference: None });
            });
            // The state at which the search halted may have a move that fails.
            is_open |= moved.is_err();
            moved.or_else(|stop| if stop.is_untimely() { Err(stop) } else { Ok(()) })?;
            self.moves[first..].iter_mut().for_each(|drawn| drawn.chance /= total);
            (self.states[from].is_open, self.states[from].is_final) = (is_open, total == 0.0 && !is_open);
        }
    }
}
