//! Writing out paths for people: each state as its language prints it, and the label of each move.
//!
//! A search keeps only each state's parent, and a run keeps only the indices of its moves. So [`PathWriter`] expands
//! the states along a path again, to find the moves and their labels. Long paths of large states may not fit in memory;
//! then the later texts are cut, and end in `…`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::{Guard, Reservation, SettingFault, Stop};
use crate::explore::findings::{Link, Path};
use crate::explore::space::{Label, Moves, OneMove, Shown, Walker};
use crate::explore::states::shard::StateId;

/// Even when the memory for text is used up, a state keeps this many bytes.
const LEAST_BYTES: usize = 80;
/// How long a part of a label may be, when states are cut.
pub const LABEL_BYTES: usize = 60;

/// Prints a state. Its text and its output are each cut to about `limit` bytes, with `…` to mark a cut. The boolean is
/// true if either was cut.
pub fn show_marked(walker: &mut dyn Walker, state: &[u8], limit: usize) -> Result<(Shown, bool), Stop> {
    // A few bytes more than the limit are asked for, so that a text which was cut can be told from one that just fits.
    let mut shown = walker.show(state, limit.saturating_add(2 * char::MAX_LEN_UTF8))?;
    let mut is_cut = false;
    for text in [&mut shown.text, &mut shown.output].into_iter().filter(|text| text.len() > limit) {
        text.truncate(text.floor_char_boundary(limit));
        text.push('…');
        is_cut = true;
    }
    Ok((shown, is_cut))
}

/// Receives the moves of a state, and looks for the first that leads to `target`.
struct Seeker<'a> {
    target: &'a [u8],
    /// The number of moves that led elsewhere, which in the end is the index of the move that was looked for.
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

/// Writes the paths of one report, within one allowance of memory.
pub struct PathWriter<'a> {
    /// This walker must offer every move, so that the indices of moves do not depend on a reduction.
    walker: &'a mut dyn Walker,
    guard: &'a Guard,
    /// The caller's limit on the bytes of each state, if there is one.
    shown_bytes: Option<usize>,
    /// How many more bytes of text may be kept before states are cut. It starts as a third of the free memory.
    room: usize,
    memory: Reservation,
    /// The link that was written for each stored state, so that paths which begin alike share their links.
    known: FxHashMap<StateId, Arc<Link>>,
    /// True once the text of some state was cut.
    pub has_cut: bool,
}

impl<'a> PathWriter<'a> {
    pub fn new(walker: &'a mut dyn Walker, shown_bytes: Option<usize>, guard: &'a Arc<Guard>) -> Self {
        let room = (guard.free_memory() / 3).try_into().unwrap_or(usize::MAX);
        let memory = Reservation::new(guard);
        Self { walker, guard, shown_bytes, room, memory, known: FxHashMap::default(), has_cut: false }
    }

    /// Writes the link for `state`. `from` is the state before it and the index of the move, or None at the start of a
    /// path.
    fn link(&mut self, from: Option<(&[u8], usize)>, state: &[u8]) -> Result<Arc<Link>, Stop> {
        self.guard.check()?;
        let limit = self.room.max(LEAST_BYTES).min(self.shown_bytes.unwrap_or(usize::MAX));
        let label_bytes = Some(if self.shown_bytes.is_some() { LABEL_BYTES } else { limit });
        let mut taken = OneMove { wanted: from.map(|(_, index)| index), label_bytes, ..OneMove::default() };
        if let Some((before, _)) = from {
            self.walker.expand(before, &mut taken)?;
        }
        let (state, is_cut) = show_marked(self.walker, state, limit)?;
        let bytes = state.bytes() as usize + taken.label.text.len() + 2 * size_of::<Link>();
        self.room = self.room.saturating_sub(bytes);
        self.has_cut |= is_cut;
        self.memory.set(self.memory.bytes() as usize + bytes);
        Ok(Arc::new(Link { label: taken.label, index: taken.wanted.unwrap_or_default(), state }))
    }

    /// Writes the path through the stored states of `trail`, whose bytes `state` returns. The last state matters most,
    /// so it is written first, while there is room.
    pub fn along_states<'b>(&mut self, trail: &[StateId], state: impl Fn(StateId) -> &'b [u8]) -> Result<Path, Stop> {
        let mut path = Vec::with_capacity(trail.len());
        self.memory.set(self.memory.bytes() as usize + trail.len() * size_of::<usize>());
        for index in trail.len().checked_sub(1).into_iter().chain(0..trail.len().saturating_sub(1)) {
            let id = trail[index];
            if let Some(link) = self.known.get(&id) {
                path.push(Arc::clone(link));
                continue;
            }
            let before = index.checked_sub(1).map(|before| state(trail[before]));
            let mut seeker = Seeker { target: state(id), index: 0, is_found: false };
            if let Some(before) = before {
                self.walker.expand(before, &mut seeker)?;
            }
            let link = self.link(before.map(|before| (before, seeker.index)), state(id))?;
            self.known.insert(id, Arc::clone(&link));
            path.push(link);
        }
        // The link that was written first belongs at the end.
        path.rotate_left(trail.len().min(1));
        Ok(path)
    }

    /// Writes the path that takes the moves with these indices from `start`.
    pub fn follow(&mut self, start: &[u8], indices: impl Iterator<Item = usize>) -> Result<Path, Stop> {
        let mut path = vec![self.link(None, start)?];
        let mut state = start.to_vec();
        for (depth, index) in indices.enumerate() {
            let next = given_move(self.walker, &state, index, depth)?;
            path.push(self.link(Some((&state, index)), &next)?);
            state = next;
        }
        Ok(path)
    }
}

/// Returns the state to which the move with this index leads. If there is no such move, the fault names `depth`, which
/// is the number of moves that came before.
pub fn given_move(walker: &mut dyn Walker, state: &[u8], index: usize, depth: usize) -> Result<Vec<u8>, Stop> {
    let mut taken = OneMove { wanted: Some(index), ..OneMove::default() };
    walker.expand(state, &mut taken)?;
    taken.next.ok_or_else(|| SettingFault::NoSuchMove { number: index + 1, depth, count: taken.count }.into())
}
