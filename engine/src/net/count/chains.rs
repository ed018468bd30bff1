//! Events as chains of effects, from the top level down. Equal ends are one chain, so what is cached for one serves all.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::net::structure::PlaceEffect;

pub type Chain = u32;

/// The chain of no effects.
pub const END: Chain = u32::MAX;

pub struct Chains {
    /// The level of each place. The lowest is 0.
    levels: Vec<usize>,
    /// The first effect of each chain, with its level for a place; and the rest.
    links: IndexSet<(PlaceEffect, Chain), FxBuildHasher>,
}

impl Chains {
    /// `order` has the places, the lowest first.
    pub fn new(order: &[usize]) -> Self {
        let mut levels = vec![0; order.len()];
        order.iter().enumerate().for_each(|(level, place)| levels[*place] = level);
        Self { levels, links: IndexSet::default() }
    }

    pub fn add(&mut self, effects: impl Iterator<Item = PlaceEffect>) -> Chain {
        let mut effects =
            Vec::from_iter(effects.map(|effect| PlaceEffect { place: self.levels[effect.place], ..effect }));
        effects.sort_unstable();
        effects.into_iter().fold(END, |rest, effect| self.links.insert_full((effect, rest)).0 as Chain)
    }

    #[inline]
    pub fn split(&self, chain: Chain) -> (PlaceEffect, Chain) {
        self.links[chain as usize]
    }

    /// For each level, those of some chains that start there, each once.
    pub fn by_top(&self, chains: &[Chain]) -> Vec<Vec<(PlaceEffect, Chain)>> {
        let mut tops = vec![Vec::new(); self.levels.len()];
        for chain in IndexSet::<_, FxBuildHasher>::from_iter(chains).into_iter().filter(|chain| **chain != END) {
            tops[self.split(*chain).0.place].push(self.split(*chain));
        }
        tops
    }
}
