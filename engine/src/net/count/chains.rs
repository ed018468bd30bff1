//! Transitions as linked lists of their effects, in the order in which a walk down a decision diagram meets them.
//!
//! The diagram has one *level* for each place, and an *effect* is what a transition needs of one place and does to it.
//! A *chain* lists a transition's effects from its top level down. Chains are hash-consed, so two transitions that do
//! the same to the lower levels share that tail, and what saturation or counting has cached for one serves both.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::net::structure::PlaceEffect;

/// The number of a chain in its [`Chains`].
pub type Chain = u32;

/// The chain that has no effects.
pub const END: Chain = u32::MAX;

/// The chains for one order of the levels.
pub struct Chains {
    /// The level of each place. The lowest is 0.
    levels: Vec<usize>,
    /// Each chain, as its first effect and the rest. The `place` of these effects holds a level, not a place.
    links: IndexSet<(PlaceEffect, Chain), FxBuildHasher>,
}

impl Chains {
    /// Makes an empty set of chains. `order` lists the places from the lowest level up.
    pub fn new(order: &[usize]) -> Self {
        let mut levels = vec![0; order.len()];
        for (level, place) in order.iter().enumerate() {
            levels[*place] = level;
        }
        Self { levels, links: IndexSet::default() }
    }

    /// Returns the chain of these effects, which may come in any order.
    pub fn add(&mut self, effects: impl Iterator<Item = PlaceEffect>) -> Chain {
        let mut effects =
            Vec::from_iter(effects.map(|effect| PlaceEffect { place: self.levels[effect.place], ..effect }));
        effects.sort_unstable();
        effects.into_iter().fold(END, |rest, effect| self.links.insert_full((effect, rest)).0 as Chain)
    }

    /// Returns the top effect of a chain, whose `place` is its level, and the rest. The chain must not be [`END`].
    #[inline]
    pub fn split(&self, chain: Chain) -> (PlaceEffect, Chain) {
        self.links[chain as usize]
    }

    /// Groups some chains by the level at which they start, each [split](Self::split). Repeats and [`END`] are left
    /// out.
    pub fn by_top(&self, chains: &[Chain]) -> Vec<Vec<(PlaceEffect, Chain)>> {
        let mut tops = vec![Vec::new(); self.levels.len()];
        for chain in IndexSet::<_, FxBuildHasher>::from_iter(chains).into_iter().filter(|chain| **chain != END) {
            tops[self.split(*chain).0.place].push(self.split(*chain));
        }
        tops
    }
}
