//! Whether a run can go on for ever, and how likely each final state is.
//!
//! Probability flows from the start through the strongly connected components in order. Within one, states are
//! eliminated one by one. That needs no subtraction, so it stays accurate however slowly the chain mixes. But it
//! can fill the matrix, so it takes turns with iteration, which ends once what is left in the component is negligible.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use super::graph::Graph;
use crate::base::{Guard, Reservation, Stop};
use crate::explore::findings::Analysis;

/// What may be left in a component, as a share of what came in. It bounds the error.
const NEGLIGIBLE: f64 = 1e-13;
/// Elimination may do this much work for each entry of the matrix before iteration is tried. Then they take turns.
const FIRST_TURN: usize = 256;
/// The matrix may hold this many entries, and as many again for each state.
const FILL: (usize, usize) = (20_000_000, 16);

/// The moves from a state, sorted by where they lead.
type MatrixRow = Vec<(u32, f64)>;

/// What the analysis has found. States go by their numbers in the graph.
pub struct Analyzed {
    pub analysis: Analysis,
    /// The chance of ending in each state.
    pub mass: Vec<f64>,
    /// Of the states that lie on a loop, one that is nearest to the start.
    pub nearest_on_loop: Option<usize>,
}

/// `progress` hears how many states are done.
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
            graph
                .moves(state as usize)
                .iter()
                .for_each(|(next, chance)| mass[*next as usize] += mass[state as usize] * chance);
            continue;
        }
        analysis.can_run_for_ever = true;
        let mut members = component.to_vec();
        members.sort_unstable();
        // The states are numbered breadth first.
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

/// Tarjan's algorithm, with its stack on the heap. Returns the states, and where each component starts among them.
/// A component comes before all that lead to it.
fn components(graph: &Graph) -> (Vec<u32>, Vec<usize>) {
    const DONE: u32 = u32::MAX;
    let (mut order, mut firsts, mut open) = (Vec::new(), Vec::new(), vec![0u32]);
    // For an open state, one more than the lowest place in `open` that it is known to reach.
    let mut lowest = vec![0; graph.states()];
    lowest[0] = 1;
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
                order.extend(open.drain(place..).inspect(|member| lowest[*member as usize] = DONE));
            }
            None => {}
        }
    }
    (order, firsts)
}

/// A strongly connected component that has a way out.
struct Component<'a> {
    /// They are sorted.
    members: &'a [u32],
    /// The row of an eliminated member is empty.
    rows: Vec<MatrixRow>,
    /// For each member, those that have had a move to it, and how many of them are left.
    sources: Vec<(Vec<u32>, usize)>,
    entries: usize,
    memory: Reservation,
}

impl<'a> Component<'a> {
    fn new(members: &'a [u32], graph: &Graph, guard: &Arc<Guard>) -> Self {
        let (rows, sources) = (Vec::new(), vec![(Vec::new(), 0); members.len()]);
        let mut component = Self { members, rows, sources, entries: 0, memory: Reservation::new(guard) };
        for (member, state) in (0..).zip(members) {
            // Staying put changes nothing about where a run ends.
            let mut row =
                MatrixRow::from_iter(graph.moves(*state as usize).iter().copied().filter(|(next, _)| next != state));
            row.sort_by_key(|(next, _)| *next);
            row.dedup_by(|later, earlier| (later.0 == earlier.0).then(|| earlier.1 += later.1).is_some());
            row.iter().for_each(|(next, _)| component.add_source(*next, member));
            component.rows.push(row);
        }
        component
    }

    fn add_source(&mut self, state: u32, source: u32) {
        self.entries += 1;
        if let Ok(member) = self.members.binary_search(&state) {
            self.sources[member].0.push(source);
            self.sources[member].1 += 1;
        }
    }

    /// Returns the sum of its row.
    fn pass_on(&self, member: usize, mass: &mut [f64]) -> f64 {
        let row = &self.rows[member];
        let (own, total) =
            (std::mem::take(&mut mass[self.members[member] as usize]), row.iter().map(|entry| entry.1).sum());
        row.iter().for_each(|(next, chance)| mass[*next as usize] += own * (chance / total));
        total
    }

    /// Lets all that leads to a member lead where it does. Returns how much work that was.
    fn eliminate(&mut self, member: usize, mass: &mut [f64]) -> usize {
        let (total, state) = (self.pass_on(member, mass), self.members[member]);
        let (row, mut merged, mut work) = (std::mem::take(&mut self.rows[member]), MatrixRow::new(), 0);
        for next in row.iter().filter_map(|(next, _)| self.members.binary_search(next).ok()) {
            self.sources[next].1 -= 1;
        }
        for source in std::mem::take(&mut self.sources[member]).0 {
            let mut old = std::mem::take(&mut self.rows[source as usize]);
            let Ok(index) = old.binary_search_by_key(&state, |(next, _)| *next) else { continue };
            let (through, own, mut kept) = (old.remove(index).1 / total, self.members[source as usize], 0);
            merged.clear();
            for &(next, chance) in row.iter().filter(|(next, _)| *next != own) {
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
                merged.iter_mut().for_each(|(_, chance)| *chance /= sum);
            }
            (work, self.entries) = (work + merged.len(), self.entries - 1);
            old.clone_from(&merged);
            self.rows[source as usize] = old;
        }
        self.entries -= row.len();
        self.memory.set(2 * self.entries * size_of::<(u32, f64, u32)>());
        work + 1
    }

    /// Moves all its mass to the states beyond it. `pulse` is given how many members have been eliminated.
    fn drain(mut self, mass: &mut [f64], pulse: &dyn Fn(usize) -> Result<(), Stop>) -> Result<(), Stop> {
        let (members, most_entries) = (self.members, FILL.0 + FILL.1 * self.members.len());
        let held =
            |mass: &[f64], left: &[usize]| left.iter().map(|member| mass[members[*member] as usize]).sum::<f64>();
        let mut left = Vec::from_iter(0..members.len());
        let (negligible, mut turn) = (NEGLIGIBLE * held(mass, &left), FIRST_TURN * self.entries);
        let mut queue = BinaryHeap::from_iter(left.iter().map(|member| Reverse((0, *member))));
        while held(mass, &left) > negligible {
            let (mut work, mut pulsed) = (0, 0);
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
            for _ in 0..=turn / 4 / (self.entries + 1) {
                if held(mass, &left) <= negligible {
                    break;
                }
                pulse(members.len() - left.len())?;
                left.iter().for_each(|member| _ = self.pass_on(*member, mass));
            }
            turn = turn.saturating_mul(2);
        }
        Ok(())
    }
}
