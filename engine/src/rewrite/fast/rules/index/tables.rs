//! How the index of rules files the rules that are entries of a [`Table`].
//!
//! The oldest rule wins, but the automaton knows only the rank of a table's heading, which is the number of its first
//! entry. So a rule may join a table only if no live left side of a higher rank can match at the same position. Take
//! these rules, where 1 has begun a table:
//!
//! ```text
//! 1: <> (seen 5) yes
//! 2: <> (seen ?x) no
//! 3: <> (seen 7) yes     cannot join, or it would beat rule 2. After a `>< (seen ?x)` it could.
//! ```

use std::sync::Arc;

use super::{LeftSide, MOST_COMPARED, Rank, RuleChange, RuleIndex};
use crate::rewrite::fast::rules::table::{KeyWords, Table, hash_of, outline};
use crate::rewrite::fast::rules::template::CompiledRule;
use crate::store::Term;

/// Each table may cost a look-up at every position, so there are at most this many with one outline.
const MOST_SIMILAR_TABLES: usize = 32;

impl RuleIndex {
    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    pub fn table(&self, rank: Rank) -> &Table {
        &self.tables[&rank]
    }

    /// Returns how many left sides all the tables have together.
    pub fn table_sizes(&self) -> usize {
        self.tables.values().map(Table::size).sum()
    }

    /// Yields the rank of each table whose heading fits a left side, youngest first, with the words at its keys.
    fn tables_for(&self, left: &[Term]) -> impl Iterator<Item = (Rank, KeyWords)> {
        let ranks = self.has_tables().then(|| self.by_outline.get(&outline(left)?)).flatten();
        ranks.into_iter().flatten().rev().filter_map(|rank| Some((*rank, self.table(*rank).words_of(left)?)))
    }

    /// Makes the youngest rule an entry of a table. Returns None if no table can take it.
    pub(super) fn join_table(&mut self, compiled: &Arc<CompiledRule>) -> Option<RuleChange> {
        let (rank, words) = self.tables_for(&compiled.rule.left).next()?;
        // Any rule that comes to fill a vacancy will be younger than this one.
        let is_rival = |other: &LeftSide| !other.is_vacant && compiled.pattern.overlaps(&other.rule.pattern);
        let mut later = self.left_sides.range(rank + 1..).enumerate();
        if later.any(|(count, (_, other))| count == MOST_COMPARED || is_rival(other)) {
            return None;
        }
        let hash = hash_of(&words);
        self.tables.get_mut(&rank)?.add(words, Arc::clone(compiled));
        Some(RuleChange::NewEntry(rank, hash))
    }

    /// Begins a table whose first entry is the youngest rule. Returns None if there are too many like it.
    pub(super) fn begin_table(&mut self, heading: CompiledRule, first: &Arc<CompiledRule>) -> Option<RuleChange> {
        let rank = heading.number?;
        let mut table = Table::new(Arc::new(heading));
        table.add(table.words_of(&first.rule.left)?, Arc::clone(first));
        let similar = self.by_outline.entry(outline(&first.rule.left)?).or_default();
        if similar.len() == MOST_SIMILAR_TABLES {
            return None;
        }
        similar.push(rank);
        self.live_bytes += table.heading.bytes();
        self.file(LeftSide::of(Arc::clone(&table.heading)));
        self.tables.insert(rank, table);
        Some(RuleChange::NewTable)
    }

    /// Removes the oldest entry with exactly this left side, and returns it. A rule joins only the youngest table that
    /// fits, and none if its left side is filed as an ordinary one. So that entry is in the oldest table that has such
    /// an entry, and no rule with that left side is older.
    pub(super) fn remove_entry(&mut self, left: &[Term]) -> Option<Arc<CompiledRule>> {
        let (rank, words) =
            self.tables_for(left).filter(|(rank, words)| self.table(*rank).get(words).is_some()).last()?;
        let removed = self.tables.get_mut(&rank)?.remove(&words)?;
        self.live_bytes -= removed.bytes();
        Some(removed)
    }

    /// Files every live rule afresh and none in a table, after which a new automaton is needed.
    pub fn dissolve_tables(&mut self) {
        let mut rules: Vec<_> = self.rules().cloned().collect();
        rules.sort_unstable_by_key(|compiled| compiled.number);
        *self = Self::new();
        for compiled in rules {
            self.add(compiled, || None);
        }
    }
}
