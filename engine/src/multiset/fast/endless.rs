//! The message that ends a run of a fraction program once the run is proved never to end.
//!
//! The proofs are made by the parts of the fast engine that skip over loops, `acceleration.rs` and `nests/`: a loop is
//! endless if no number of rounds makes one of its tests come out otherwise. This module only puts that into a
//! sentence, which names the loop's instructions and the counts that it changes.

use std::collections::BTreeSet;

use crate::base::{Limit, Stop, abridge};
use crate::multiset::program::{Address, Program};
use crate::store::SymbolId;

/// A sentence names no more instructions or symbols than this.
const MOST_NAMED: usize = 8;

/// The request that a run stop at a proof that it is endless. It holds the source text of each instruction, by address.
pub struct Endless(pub Vec<String>);

/// Joins names as in "`a`, `b` and `c`". Those beyond [`MOST_NAMED`] are only counted.
fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let mut names = Vec::from_iter(names.take(MOST_NAMED).map(|name| format!("`{}`", abridge(&name))));
    if more > 0 {
        names.push(format!("{more} more"));
    }
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}

impl Endless {
    /// Makes the reason for stopping, from the instructions that apply in a round and the symbols whose counts a round
    /// changes. `is_nested` says that the loop has loops inside.
    pub fn verdict(
        &self,
        applied: impl Iterator<Item = Address>,
        changed: impl Iterator<Item = SymbolId>,
        is_nested: bool,
        program: &Program,
    ) -> Stop {
        let instructions = list(BTreeSet::from_iter(applied).into_iter().map(|address| self.0[address].clone()));
        let changed =
            list(Vec::from_iter(changed).into_iter().map(|symbol| program.symbol(symbol).text().into_owned()));
        let why = if changed.is_empty() {
            "comes back to its start with every count as it was".to_owned()
        } else {
            format!("changes only the count of {changed}, and never so that one of its tests comes out otherwise")
        };
        let nested = if is_nested { "nested " } else { "" };
        Limit::Endless(format!("each round of the {nested}loop of {instructions} {why}")).into()
    }
}
