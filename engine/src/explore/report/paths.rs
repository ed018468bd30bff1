//! Telling a path: the search keeps only each state's parent, so the moves between them are found again.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Guard, Reservation, SettingFault, Stop};
use crate::explore::findings::{Link, Path};
use crate::explore::space::{Label, Moves, OneMove, Shown, Walker};
use crate::explore::states::shard::StateId;

/// Even when the memory for text is used up, a state keeps this much.
const LEAST_BYTES: usize = 80;
/// How long a part of a label may be, when states are cut.
pub const LABEL_BYTES: usize = 60;

/// A state cut to about `limit` bytes, with a mark where it was. Also returns whether it was cut.
pub fn show_marked(walker: &mut dyn Walker, state: &[u8], limit: usize) -> Result<(Shown, bool), Stop> {
    let (mut shown, mut is_cut) = (walker.show(state, limit.saturating_add(2 * char::MAX_LEN_UTF8))?, false);
    for text in [&mut shown.text, &mut shown.output].into_iter().filter(|text| text.len() > limit) {
        text.truncate(text.floor_char_boundary(limit));
        text.push('…');
        is_cut = true;
    }
    Ok((shown, is_cut))
}

/// Looks for the first move that leads to a state.
struct Seeker<'a> {
    target: &'a [u8],
    index: usize,
    is_found: bool,
}

impl Moves for Seeker<'_> {
    fn wants(&mut self, _: f64, _: &dyn Fn(usize) -> Label) -> bool {
        !self.is_found
    }

    fn lead_to(&mut self, state: &[u8]) {
        self.is_found = state == self.target;
        self.index += usize::from(!self.is_found);
    }
}

pub struct PathWriter<'a> {
    /// It offers every move, so that their indices do not depend on a reduction.
    walker: &'a mut dyn Walker,
    guard: &'a Guard,
    shown_bytes: Option<usize>,
    /// How much more text may be whole.
    room: usize,
    memory: Reservation,
    known: FxHashMap<StateId, Arc<Link>>,
    pub has_cut: bool,
}

impl<'a> PathWriter<'a> {
    pub fn new(walker: &'a mut dyn Walker, shown_bytes: Option<usize>, guard: &'a Arc<Guard>) -> Self {
        let (room, memory) = ((guard.free_memory() / 3).try_into().unwrap_or(usize::MAX), Reservation::new(guard));
        Self { walker, guard, shown_bytes, room, memory, known: FxHashMap::default(), has_cut: false }
    }

    /// `from` is the state before and the index of the move.
    fn link(&mut self, from: Option<(&[u8], usize)>, state: &[u8]) -> Result<Arc<Link>, Stop> {
        self.guard.check()?;
        let limit = self.room.max(LEAST_BYTES).min(self.shown_bytes.unwrap_or(usize::MAX));
        let label_bytes = Some(if self.shown_bytes.is_some() { LABEL_BYTES } else { limit });
        let mut taken = OneMove { wanted: from.map(|(_, index)| index), label_bytes, ..OneMove::default() };
        from.map_or(Ok(()), |(before, _)| self.walker.expand(before, &mut taken))?;
        let (state, is_cut) = show_marked(self.walker, state, limit)?;
        let bytes = state.bytes() as usize + taken.label.text.len() + 2 * size_of::<Link>();
        (self.room, self.has_cut) = (self.room.saturating_sub(bytes), self.has_cut || is_cut);
        self.memory.set(self.memory.bytes() as usize + bytes);
        Ok(Arc::new(Link { label: taken.label, index: taken.wanted.unwrap_or_default(), state }))
    }

    /// The last state matters most, so it is told first, while there is room.
    pub fn along_states<'b>(&mut self, trail: &[StateId], state: impl Fn(StateId) -> &'b [u8]) -> Result<Path, Stop> {
        let mut path = Vec::with_capacity(trail.len());
        self.memory.set(self.memory.bytes() as usize + trail.len() * size_of::<usize>());
        for index in trail.len().checked_sub(1).into_iter().chain(0..trail.len().saturating_sub(1)) {
            let id = trail[index];
            if let Some(link) = self.known.get(&id) {
                path.push(Arc::clone(link));
                continue;
            }
            let (before, mut seeker) = (
                index.checked_sub(1).map(|before| state(trail[before])),
                Seeker { target: state(id), index: 0, is_found: false },
            );
            before.map_or(Ok(()), |before| self.walker.expand(before, &mut seeker))?;
            let link = self.link(before.map(|before| (before, seeker.index)), state(id))?;
            self.known.insert(id, Arc::clone(&link));
            path.push(link);
        }
        path.rotate_left(trail.len().min(1));
        Ok(path)
    }

    /// The path that takes the moves with these indices.
    pub fn follow(&mut self, start: &[u8], indices: impl Iterator<Item = usize>) -> Result<Path, Stop> {
        let (mut path, mut state) = (vec![self.link(None, start)?], start.to_vec());
        for (depth, index) in indices.enumerate() {
            let next = given_move(self.walker, &state, index, depth)?;
            path.push(self.link(Some((&state, index)), &next)?);
            state = next;
        }
        Ok(path)
    }
}

/// Where a move of a replay leads. `depth` is for the message, if there is no such move.
pub fn given_move(walker: &mut dyn Walker, state: &[u8], index: usize, depth: usize) -> Result<Vec<u8>, Stop> {
    let mut taken = OneMove { wanted: Some(index), ..OneMove::default() };
    walker.expand(state, &mut taken)?;
    let (number, count) = (index + 1, taken.count);
    taken.next.ok_or_else(|| SettingFault::NoSuchMove { number, depth, count }.into())
}
