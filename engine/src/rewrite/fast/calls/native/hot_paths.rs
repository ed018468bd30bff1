//! Chooses the paths of the compiled calls that are worth machine code, by how often the interpreter has taken them.

use std::sync::atomic::Ordering::Relaxed;

use crate::rewrite::fast::calls::program::{Program, SegmentEnd, SegmentId, Test};

pub struct HotPaths {
    /// For each segment, how often the hot paths through it have been taken. A segment with 0 is not compiled.
    weights: Vec<u64>,
    /// About how many instructions the hot paths have.
    pub size: usize,
    /// How often they have been taken, all together.
    pub visits: u64,
}

impl HotPaths {
    /// Finds the paths that have been taken at least `least` times.
    pub fn of(program: &Program, least: u32) -> Self {
        let mut weights = vec![0; program.segments.len()];
        let mut size = 0;
        // A branch leads only to later segments, so one pass from the end finds all the weights.
        for (id, segment) in program.segments.iter().enumerate().rev() {
            let (weight, end_size) = match &segment.end {
                SegmentEnd::Exit(_) => (0, 0),
                SegmentEnd::Jump(jump) => {
                    let visits = Some(segment.visits.load(Relaxed)).filter(|visits| *visits >= least);
                    (visits.map_or(0, u64::from), 4 + jump.pushed.len() + jump.arguments.len())
                }
                SegmentEnd::Branch(branch) => {
                    let keys = if let Test::AmongKeys(_, keys) = &branch.test { keys.len() / 4 } else { 0 };
                    (branch.cases.iter().map(|(_, case)| weights[*case as usize]).sum(), 2 + keys)
                }
            };
            weights[id] = weight;
            if weight > 0 {
                size += segment.instructions.len() + end_size;
            }
        }
        let visits = program.roots.iter().flatten().map(|root| weights[*root as usize]).sum();
        Self { weights, size, visits }
    }

    pub fn weight(&self, segment: SegmentId) -> u64 {
        self.weights[segment as usize]
    }
}
