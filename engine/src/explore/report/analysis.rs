//! Whether a run can go on for ever, and how likely a random run is to end in each final state.
//!
//! The input is the whole state [`Graph`] as a Markov chain. Probability, called *mass* here, starts at the first state
//! and flows through the strongly connected components in topological order. A component with a loop means that a run
//! can be endless. If no move leaves such a component, its mass stays there, and is the chance of an endless run.
//!
//! A component that can be left is *drained* by eliminating its states one by one: each move into a state is replaced
//! by moves to where that state leads. That needs no subtraction, so it stays accurate however slowly the chain mixes.
//! But it can fill the matrix, so it takes turns with plain iteration, which ends once the mass left in the component
//! is negligible.
//!
//! Say that `a` leads to `b` or to the final state `x`, and `b` leads to `a` or to the final state `y`, each with the
//! chance 1/2. The mass 1 is at `a`. Eliminating `a` passes 1/2 to `x` and 1/2 to `b`, and leaves `b` with a move to
//! `y` of weight 1/2 and one to `x` of weight 1/4; its move to itself is dropped. Eliminating `b` divides its 1/2 in
//! those proportions. So `x` ends with 2/3, and `y` with 1/3.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use super::graph::Graph;
use crate::base::{Guard, Reservation, Stop};
use crate::explore::findings::Analysis;

/// The mass that may be left in a component, as a share of the mass that came in. This bounds the error.
const NEGLIGIBLE: f64 = 1e-13;
/// Elimination may do this much work for each entry of the matrix before iteration is tried. Then they take turns.
const FIRST_TURN: usize = 256;
/// Elimination pauses when the matrix has this many entries, plus [`FILL_PER_STATE`] for each state of the component.
const MOST_ENTRIES: usize = 20_000_000;
const FILL_PER_STATE: usize = 16;

/// The moves from a state, each as the number of its target and its weight. They are sorted by target.
type MatrixRow = Vec<(u32, f64)>;

/// What the analysis has found. States go by their numbers in the graph.
pub struct Analyzed {
    pub analysis: Analysis,
    /// For each final state, the chance that a random run ends in it. The entries of the other states have no meaning.
    pub mass: Vec<f64>,
    /// Of the states that lie on a loop, one that is nearest to the start.
    pub nearest_on_loop: Option<usize>,
}

/// Analyzes the whole graph. `progress` hears how many states are done. This fails only at a limit or an interrupt.
pub fn analyze(graph: &Graph, guard: &Arc<Guard>, progress: &dyn Fn(u64)) -> Result<Analyzed, Stop> {
    let next_report = Cell::new(Duration::from_millis(500));
    let pulse = |done: usize| {
        if guard.elapsed() >= next_report.get() {
            next_report.set(guard.elapsed() + Duration::from_millis(100));
            progress(done as u64);
        }
        guard.check()
    };
    let mut mass = vec![0.0; graph.states()];
    mass[0] = 1.0;
    let mut analysis = Analysis { can_run_for_ever: false, endless_probability: 0.0 };
    let (order, mut firsts) = components(graph);
    let mut end = order.len();
    let mut nearest_on_loop = None;
    while let Some(first) = firsts.pop() {
        let component = &order[first..std::mem::replace(&mut end, first)];
        if let &[state] = component
            && graph.moves(state as usize).iter().all(|(next, _)| *next != state)
        {
            // A state on no loop just passes its mass on.
            for (next, chance) in graph.moves(state as usize) {
                mass[*next as usize] += mass[state as usize] * chance;
            }
            continue;
        }
        analysis.can_run_for_ever = true;
        let mut members = component.to_vec();
        members.sort_unstable();
        // The states are numbered breadth first, so the least number is a nearest state.
        nearest_on_loop = nearest_on_loop.into_iter().chain([members[0] as usize]).min();
        let mut moves = members.iter().flat_map(|state| graph.moves(*state as usize));
        if moves.any(|(next, _)| members.binary_search(next).is_err()) {
            let done = order.len() - first - members.len();
            Component::new(&members, graph, guard).drain(&mut mass, &|eliminated| pulse(done + eliminated))?;
        } else {
            analysis.endless_probability += members.iter().map(|state| mass[*state as usize]).sum::<f64>();
        }
    }
    analysis.endless_probability = analysis.endless_probability.min(1.0);
    Ok(Analyzed { analysis, mass, nearest_on_loop })
}

/// Finds the strongly connected components by Tarjan's algorithm, with its stack on the heap. Returns all the states,
/// grouped by component, and the index at which each component starts among them. A component comes before all that
/// lead to it.
fn components(graph: &Graph) -> (Vec<u32>, Vec<usize>) {
    const DONE: u32 = u32::MAX;
    let mut order = Vec::new();
    let mut firsts = Vec::new();
    // These states have been visited, but are not yet assigned to a component.
    let mut open = vec![0u32];
    // For an open state, one more than the lowest place in `open` that it is known to reach. An unvisited state has 0.
    let mut lowest = vec![0; graph.states()];
    lowest[0] = 1;
    // Each entry is a state, its place in `open`, and the index of its next move to look at.
    let mut path = vec![(0, 0, 0)];
    while let Some((state, place, next_move)) = path.pop() {
        match graph.moves(state).get(next_move).map(|(next, _)| *next as usize) {
            Some(next) if lowest[next] == 0 => {
                path.extend([(state, place, next_move), (next, open.len(), 0)]);
                open.push(next as u32);
                lowest[next] = open.len() as u32;
            }
            Some(next) => {
                lowest[state] = lowest[state].min(lowest[next]);
                path.push((state, place, next_move + 1));
            }
            None if lowest[state] as usize == place + 1 => {
                firsts.push(order.len());
                for member in open.drain(place..) {
                    lowest[member as usize] = DONE;
                    order.push(member);
                }
            }
            None => {}
        }
    }
    (order, firsts)
}

/// A strongly connected component that has a way out.
struct Component<'a> {
    /// The numbers of the component's states, in rising order. A *member* is an index into this list.
    members: &'a [u32],
    /// The moves of each member. The row of an eliminated member is empty.
    rows: Vec<MatrixRow>,
    /// For each member: the members that have or had a move to it, and how many of those are not yet eliminated.
    sources: Vec<(Vec<u32>, usize)>,
    /// The number of entries in all the rows.
    entries: usize,
    memory: Reservation,
}

impl<'a> Component<'a> {
    fn new(members: &'a [u32], graph: &Graph, guard: &Arc<Guard>) -> Self {
        let sources = vec![(Vec::new(), 0); members.len()];
        let mut component = Self { members, rows: Vec::new(), sources, entries: 0, memory: Reservation::new(guard) };
        for (member, state) in (0..).zip(members) {
            // Staying put changes nothing about where a run ends.
            let mut row =
                MatrixRow::from_iter(graph.moves(*state as usize).iter().copied().filter(|(next, _)| next != state));
            row.sort_by_key(|(next, _)| *next);
            // Several moves to one state become one entry, with the sum of their chances.
            row.dedup_by(|later, earlier| {
                let is_same_target = later.0 == earlier.0;
                if is_same_target {
                    earlier.1 += later.1;
                }
                is_same_target
            });
            for (next, _) in &row {
                component.add_source(*next, member);
            }
            component.rows.push(row);
        }
        component
    }

    /// Records that the row of the member `source` has gained an entry for `state`, which may lie outside the
    /// component.
    fn add_source(&mut self, state: u32, source: u32) {
        self.entries += 1;
        if let Ok(member) = self.members.binary_search(&state) {
            self.sources[member].0.push(source);
            self.sources[member].1 += 1;
        }
    }

    /// Moves a member's mass to the states that it leads to, in proportion to the weights. Returns the sum of those
    /// weights.
    fn pass_on(&self, member: usize, mass: &mut [f64]) -> f64 {
        let row = &self.rows[member];
        let held = std::mem::take(&mut mass[self.members[member] as usize]);
        let total: f64 = row.iter().map(|entry| entry.1).sum();
        for (next, chance) in row {
            mass[*next as usize] += held * (chance / total);
        }
        total
    }

    /// Passes on a member's mass, and replaces every move to it by moves to where it leads. Returns how much work that
    /// was.
    fn eliminate(&mut self, member: usize, mass: &mut [f64]) -> usize {
        let total = self.pass_on(member, mass);
        let state = self.members[member];
        let row = std::mem::take(&mut self.rows[member]);
        let mut merged = MatrixRow::new();
        let mut work = 0;
        for next in row.iter().filter_map(|(next, _)| self.members.binary_search(next).ok()) {
            self.sources[next].1 -= 1;
        }
        for source in std::mem::take(&mut self.sources[member]).0 {
            let mut old = std::mem::take(&mut self.rows[source as usize]);
            let Ok(index) = old.binary_search_by_key(&state, |(next, _)| *next) else { continue };
            let through = old.remove(index).1 / total;
            let source_state = self.members[source as usize];
            // The member's row, scaled by `through`, is merged into the source's. `kept` counts the old entries that are merged.
            let mut kept = 0;
            merged.clear();
            for &(next, chance) in row.iter().filter(|(next, _)| *next != source_state) {
                while old.get(kept).is_some_and(|entry| entry.0 < next) {
                    merged.push(old[kept]);
                    kept += 1;
                }
                let earlier = old.get(kept).filter(|entry| entry.0 == next).map(|entry| entry.1);
                if earlier.is_some() {
                    kept += 1
                } else {
                    self.add_source(next, source)
                }
                merged.push((next, earlier.unwrap_or_default() + through * chance));
            }
            merged.extend_from_slice(&old[kept..]);
            // Only proportions matter, and without this a long way out could make them all underflow.
            if merged.iter().all(|(_, chance)| *chance < 1e-50) {
                let sum: f64 = merged.iter().map(|(_, chance)| chance).sum();
                for (_, chance) in &mut merged {
                    *chance /= sum;
                }
            }
            work += merged.len();
            self.entries -= 1;
            old.clone_from(&merged);
            self.rows[source as usize] = old;
        }
        self.entries -= row.len();
        self.memory.set(2 * self.entries * size_of::<(u32, f64, u32)>());
        work + 1
    }

    /// Moves all the component's mass to the states beyond it. `pulse` is called now and then with the number of
    /// members that have been eliminated, and fails at a limit.
    fn drain(mut self, mass: &mut [f64], pulse: &dyn Fn(usize) -> Result<(), Stop>) -> Result<(), Stop> {
        let members = self.members;
        let most_entries = MOST_ENTRIES + FILL_PER_STATE * members.len();
        let held =
            |mass: &[f64], left: &[usize]| left.iter().map(|member| mass[members[*member] as usize]).sum::<f64>();
        let mut left = Vec::from_iter(0..members.len());
        let negligible = NEGLIGIBLE * held(mass, &left);
        let mut turn = FIRST_TURN * self.entries;
        // The member that is cheapest to eliminate goes first. A cost in the queue may be stale, and is checked when it comes
        // up.
        let mut queue = BinaryHeap::from_iter(left.iter().map(|member| Reverse((0, *member))));
        while held(mass, &left) > negligible {
            let mut work = 0;
            let mut pulsed = 0;
            while work < turn
                && self.entries < most_entries
                && let Some(Reverse((believed, member))) = queue.pop()
            {
                let cost = self.rows[member].len() * self.sources[member].1;
                if cost > believed {
                    queue.push(Reverse((cost, member)));
                    continue;
                }
                work += self.eliminate(member, mass);
                if work > pulsed + 4096 {
                    pulsed = work;
                    pulse(members.len() - queue.len())?;
                }
            }
            left.retain(|member| !self.rows[*member].is_empty());
            // Now it is iteration's turn: every member that is left passes its mass on, again and again.
            for _ in 0..=turn / 4 / (self.entries + 1) {
                if held(mass, &left) <= negligible {
                    break;
                }
                pulse(members.len() - left.len())?;
                for member in &left {
                    self.pass_on(*member, mass);
                }
            }
            turn = turn.saturating_mul(2);
        }
        Ok(())
    }
}
