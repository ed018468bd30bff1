//! Choosing the states and moves that a drawing of a finished search shows. The `burlap` crate writes them for Graphviz
//! or as a page.
//!
//! A space is often too large to draw whole. So a drawing has the paths that the report shows, and besides them the
//! first *levels*: the states nearest to the start, taken breadth first until there are enough. The search stores no
//! moves, so the chosen states are expanded again. A state that has a move to one that is not drawn is marked as
//! *open*.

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

/// A drawing keeps this many bytes of a state's text.
const SHOWN_BYTES: usize = 4 << 10;
/// States whose text is cut are compared if they have at most this many bytes.
const COMPARED_BYTES: usize = 256 << 10;
/// All the comparisons of one drawing read at most this many bytes, which bounds their time.
const COMPARISON_BUDGET: usize = 32 << 20;
/// No further state is added once the drawing has this many moves for each state that it may have.
const MOVES_PER_STATE: usize = 10;

/// The states that are chosen for a drawing. A state's index here is its number in the drawing.
type ChosenStates = IndexMap<StateId, ChosenState>;

#[derive(Clone, Copy)]
struct ChosenState {
    depth: u64,
    /// True if the state is among the first levels. Otherwise it is drawn only because it lies on a path.
    is_reached: bool,
}

impl DrawnGraph {
    /// Fills an empty drawing. `trails` has the states along each path, and a path is drawn only if all the paths
    /// together stay within `most` states. The first levels may add as many again. At a limit, the drawing keeps the
    /// states that are done.
    pub(crate) fn draw(
        &mut self,
        search: &LevelSearch,
        finals: &FinalsByOutcome,
        trails: &[Vec<StateId>],
        most: usize,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        let mut known = ChosenStates::new();
        if let Some(start) = search.states.find(search.walkers.space.start()) {
            known.insert(start, ChosenState { depth: 0, is_reached: true });
        }
        for trail in trails {
            if known.len() + trail.iter().filter(|id| !known.contains_key(*id)).count() <= most {
                let number = |(id, depth): (&StateId, u64)| {
                    let number = known.entry(*id).index();
                    known.entry(*id).or_insert(ChosenState { depth, is_reached: false });
                    number
                };
                self.paths.push(trail.iter().zip(0..).map(number).collect());
            }
        }
        let drawn = self.fill(search, &mut known, most, guard);
        // After a limit, some chosen states have no text yet. The moves and paths that use them are dropped.
        let count = self.states.len();
        for lost in self.moves.extract_if(.., |drawn| drawn.from.max(drawn.to) >= count) {
            if let Some(state) = self.states.get_mut(lost.from) {
                state.is_open = true;
            }
        }
        self.paths.retain(|path| path.iter().all(|state| *state < count));
        for (outcome, ids) in finals.iter().enumerate() {
            for id in ids {
                if let Some(state) = known.get_index_of(id).and_then(|state| self.states.get_mut(state)) {
                    state.outcome = Some(outcome);
                    state.is_final = true;
                    state.is_open = false;
                }
            }
        }
        drawn?;
        self.compare_cut_states(search, &known, guard)
    }

    /// Gives a move its difference if the text of one of its states is cut. The moves along the paths come first.
    fn compare_cut_states(
        &mut self,
        search: &LevelSearch,
        known: &ChosenStates,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        let is_cut = |state: usize| {
            let text = &self.states[state].shown.text;
            text.len() >= SHOWN_BYTES && text.ends_with('…')
        };
        let mut moves = Vec::from_iter(self.moves.iter_mut().filter(|drawn| is_cut(drawn.from) || is_cut(drawn.to)));
        // The states on the paths have the lowest numbers, and the levels follow in order.
        moves.sort_by_key(|drawn| drawn.from.max(drawn.to));
        let walker = &mut *search.walkers.within(guard);
        let mut memory = Reservation::new(guard);
        let mut bytes_read = 0;
        let mut bytes_kept = 0;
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

    /// Prints the `known` states and adds their moves. The first levels are expanded first, and add new states to
    /// `known` while there is room. Then the remaining states of the paths get their moves to known states.
    fn fill(
        &mut self,
        search: &LevelSearch,
        known: &mut ChosenStates,
        most: usize,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        let walker = &mut *search.walkers.within(guard);
        let mut memory = Reservation::new(guard);
        // This is the queue of the breadth-first walk, which begins with the start, the state with the number 0.
        let mut levels = VecDeque::from_iter(0..known.len().min(1));
        let mut on_paths = 0..known.len();
        let mut reached = 1;
        let mut bytes = 0;
        let state_of = |id: StateId| search.states.record(id).state;
        let is_reported = |id| !search.ends_with_level || search.states.is_settled(id);
        loop {
            while let Some((&id, &ChosenState { depth, .. })) = known.get_index(self.states.len()) {
                guard.check()?;
                let shown = show_marked(walker, state_of(id), SHOWN_BYTES)?.0;
                // The text is copied once more on its way to a page.
                bytes += 2 * (shown.bytes() as usize + size_of::<DrawnState>());
                memory.set(bytes);
                self.states.push(DrawnState { shown, depth, is_open: true, ..DrawnState::default() });
            }
            let is_in_first_levels = !levels.is_empty();
            let Some(from) = levels.pop_front().or_else(|| on_paths.find(|number| !known[*number].is_reached)) else {
                return Ok(());
            };
            let Some((&id, &ChosenState { depth, .. })) = known.get_index(from) else { continue };
            if !search.states.is_expanded(id) {
                continue;
            }
            guard.check()?;
            let first = self.moves.len();
            let mut total = 0.0;
            let mut is_open = false;
            let moved = each_move(walker, state_of(id), Some(LABEL_BYTES), |chance, label, next| {
                total += chance;
                let has_room =
                    is_in_first_levels && reached < most && self.moves.len() < most.saturating_mul(MOVES_PER_STATE);
                let Some(next) = search
                    .states
                    .find(next)
                    .filter(|next| is_reported(*next) && (has_room || known.contains_key(next)))
                else {
                    is_open = true;
                    return;
                };
                let to = known.entry(next).index();
                let target = known.entry(next).or_insert(ChosenState { depth: depth + 1, is_reached: false });
                if has_room && !target.is_reached {
                    target.is_reached = true;
                    reached += 1;
                    levels.push_back(to);
                }
                bytes += 2 * (label.text.len() + size_of::<DrawnMove>());
                self.moves.push(DrawnMove { from, to, label, chance, difference: None });
            });
            // The state at which the search halted may have a move that fails.
            is_open |= moved.is_err();
            if let Err(stop) = moved
                && stop.is_untimely()
            {
                return Err(stop);
            }
            for drawn in &mut self.moves[first..] {
                drawn.chance /= total;
            }
            self.states[from].is_open = is_open;
            self.states[from].is_final = total == 0.0 && !is_open;
        }
    }
}
