//! A run that never ends, in the shape of a lasso: a path from the start to some state, and a loop from there back to
//! it.
//!
//! When the analysis finds that a run can go on for ever, the report shows such a run as an example.

use std::collections::VecDeque;

use super::graph::Graph;

/// The moves of a run that never ends.
pub struct Lasso {
    /// The moves of the path, and then those of the loop. Each is given by its index among the moves of its state.
    pub moves: Vec<usize>,
    /// How many of the moves come before the loop.
    pub loop_start: usize,
}

impl Lasso {
    /// Finds a shortest path to the state with this number, and a shortest loop through it. Returns None if it lies on
    /// no loop.
    pub fn through(state: usize, graph: &Graph) -> Option<Self> {
        let mut moves = if state == 0 { Vec::new() } else { shortest_path(graph, 0, state)? };
        let loop_start = moves.len();
        moves.extend(shortest_path(graph, state, state)?);
        Some(Self { moves, loop_start })
    }
}

/// Returns the indices of the moves of a shortest path that has at least one move, or None if there is no such path.
fn shortest_path(graph: &Graph, from: usize, to: usize) -> Option<Vec<usize>> {
    const UNSEEN: u32 = u32::MAX;
    let mut parents = vec![UNSEEN; graph.states()];
    let mut queue = VecDeque::from([from as u32]);
    while parents[to] == UNSEEN {
        let state = queue.pop_front()?;
        for &(next, _) in graph.moves(state as usize) {
            if parents[next as usize] == UNSEEN {
                parents[next as usize] = state;
                queue.push_back(next);
            }
        }
    }
    let mut moves = Vec::new();
    let mut state = to;
    while moves.is_empty() || state != from {
        let parent = parents[state] as usize;
        moves.push(graph.moves(parent).iter().position(|(next, _)| *next as usize == state)?);
        state = parent;
    }
    moves.reverse();
    Some(moves)
}
