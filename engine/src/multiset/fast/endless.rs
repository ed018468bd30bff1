//! Ending a run that is proved never to end, with a sentence that says why.

use std::collections::BTreeSet;

use crate::base::{Limit, Stop, abridge};
use crate::multiset::program::{Address, Program};
use crate::store::SymbolId;

/// A sentence names no more instructions or symbols than this.
const MOST_NAMED: usize = 8;

/// A run that has this is asked to stop at a proof. It holds the text of each instruction.
pub struct Endless(pub Vec<String>);

fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(MOST_NAMED);
    let mut names = Vec::from_iter(names.take(MOST_NAMED).map(|name| format!("`{}`", abridge(&name))));
    names.extend((more > 0).then(|| format!("{more} more")));
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}

impl Endless {
    /// From the instructions that apply in a round, and the counts that a round changes.
    pub fn verdict(
        &self,
        applied: impl Iterator<Item = Address>,
        changed: impl Iterator<Item = SymbolId>,
        is_nested: bool,
        program: &Program,
    ) -> Stop {
        let instructions = list(BTreeSet::from_iter(applied).into_iter().map(|address| self.0[address].clone()));
        let why =
            match list(Vec::from_iter(changed).into_iter().map(|symbol| program.symbol(symbol).text().into_owned())) {
                changed if changed.is_empty() => "comes back to its start with every count as it was".to_owned(),
                changed => format!(
                    "changes only the count of {changed}, and never so that one of its tests comes out otherwise"
                ),
            };
        Limit::Endless(format!(
            "each round of the {}loop of {instructions} {why}",
            if is_nested { "nested " } else { "" }
        ))
        .into()
    }
}
