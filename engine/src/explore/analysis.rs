//! Whether a run can go on for ever, and how likely each final state is.
//!
//! Probability flows from the start through the strongly connected components in order. Within one, states are
//! eliminated one by one. That needs no subtraction, so it stays accurate however slowly the chain mixes. Where
//! elimination fills the matrix too much, the rest is iterated until what is left in it is negligible.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::findings::Analysis;
use super::graph::Graph;
use crate::base::{Guard, Stop};

/// What may be left in a component, as a share of what came in. It bounds the error.
const NEGLIGIBLE: f64 = 1e-13;
/// Elimination may make this many entries, and as many again for each state.
const FILL: (usize, usize) = (20_000_000, 16);

/// Also returns the chance of ending in each state.
pub fn analyze(graph: &Graph, guard: &Guard) -> Result<(Analysis, Vec<f64>), Stop> {
    let mut mass = vec![0.0; graph.states()];
    mass[graph.start] = 1.0;
    let mut analysis = Analysis { can_run_for_ever: false, endless_probability: 0.0 };
    let (order, mut firsts) = components(graph);
    let mut end = order.len();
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
        let mut moves = members.iter().flat_map(|state| graph.moves(*state as usize));
        if moves.any(|(next, _)| members.binary_search(next).is_err()) {
            drain(&members, graph, &mut mass, FILL.0 + FILL.1 * members.len(), guard)?;
        } else {
            analysis.endless_probability += members.iter().map(|state| mass[*state as usize]).sum::<f64>();
        }
    }
    analysis.endless_probability = analysis.endless_probability.min(1.0);
    Ok((analysis, mass))
}

/// Tarjan's algorithm, with its stack on the heap. Returns the states, and where each component starts among them.
/// A component comes before all that lead to it.
fn components(graph: &Graph) -> (Vec<u32>, Vec<usize>) {
    const DONE: u32 = u32::MAX;
    let (mut order, mut firsts, mut open) = (Vec::new(), Vec::new(), vec![graph.start as u32]);
    // For an open state, one more than the lowest place in `open` that it is known to reach.
    let mut lowest = vec![0; graph.states()];
    lowest[graph.start] = 1;
    let mut path = vec![(graph.start, 0, 0)];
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

/// Moves all the mass of a component, which has a way out, to the states beyond it. `members` are sorted.
fn drain(members: &[u32], graph: &Graph, mass: &mut [f64], mut fill: usize, guard: &Guard) -> Result<(), Stop> {
    let inside = |state: &u32| members.binary_search(state).ok();
    let entered: f64 = members.iter().map(|state| mass[*state as usize]).sum();
    let mut rows: Vec<BTreeMap<u32, f64>> = vec![BTreeMap::new(); members.len()];
    let mut sources: Vec<BTreeSet<usize>> = vec![BTreeSet::new(); members.len()];
    for (member, state) in members.iter().enumerate() {
        if member % 1024 == 0 {
            guard.check()?;
        }
        // Staying put changes nothing about where a run ends.
        for (next, chance) in graph.moves(*state as usize).iter().filter(|(next, _)| next != state) {
            *rows[member].entry(*next).or_default() += chance;
            if let Some(next) = inside(next) {
                sources[next].insert(member);
            }
        }
    }
    let pass_on = |member: usize, row: &BTreeMap<u32, f64>, mass: &mut [f64]| {
        let (own, total) = (std::mem::take(&mut mass[members[member] as usize]), row.values().sum::<f64>());
        row.iter().for_each(|(next, chance)| mass[*next as usize] += own * (chance / total));
        total
    };

    let mut queue: BinaryHeap<_> = (0..members.len()).map(|member| Reverse((0, member))).collect();
    while let Some(Reverse((believed, member))) = queue.pop() {
        let cost = rows[member].len() * sources[member].len();
        if cost > believed {
            queue.push(Reverse((cost, member)));
            continue;
        }
        let Some(left) = fill.checked_sub(cost) else { break };
        if cost > 64 || member % 256 == 0 {
            guard.check()?;
        }
        fill = left;
        let row = std::mem::take(&mut rows[member]);
        let total = pass_on(member, &row, mass);
        for next in row.keys().filter_map(inside) {
            sources[next].remove(&member);
        }
        for source in std::mem::take(&mut sources[member]) {
            let through = rows[source].remove(&members[member]).unwrap_or_default();
            for (next, chance) in row.iter().filter(|(next, _)| **next != members[source]) {
                *rows[source].entry(*next).or_default() += through * (chance / total);
                if let Some(next) = inside(next) {
                    sources[next].insert(source);
                }
            }
            // Only proportions matter, and without this a long way out could make them all underflow.
            let sum: f64 = rows[source].values().sum();
            if sum < 1e-50 {
                rows[source].values_mut().for_each(|chance| *chance /= sum);
            }
        }
    }

    let left: Vec<usize> = (0..members.len()).filter(|member| !rows[*member].is_empty()).collect();
    while left.iter().map(|member| mass[members[*member] as usize]).sum::<f64>() > NEGLIGIBLE * entered {
        guard.check()?;
        for member in &left {
            pass_on(*member, &rows[*member], mass);
        }
    }
    Ok(())
}
