//! Listing the moves of a state in a search of a Modal program, and choosing among them if the search is reduced.
//!
//! A *move* is a rule that applies at a position, at any depth, or the first *built-in* of the term: a definition `<>`,
//! an undefinition `><` or a lambda. Nothing after that built-in is a move, so that the text of rules and comments
//! stays intact. With the rule `a -> b`, the term `a (a) <> a c` has three moves: at the first two `a`, and at the
//! `<>`.

use super::behaviour::is_built_in;
use super::index::ItemKey;
use super::persistent::{Reducer, StateMoves, is_silent};
use super::quiet::{LookResult, QuietLists};
use super::rule_set::RuleSet;
use crate::base::Stop;
use crate::explore::Reduction;
use crate::machine::Context;
use crate::rewrite::Bindings;
use crate::rewrite::reference::Position;
use crate::store::Term;

/// Which of the rules that match at one position are moves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RuleChoice {
    Any,
    /// Only the oldest is a move. The younger rules are still tried until one of them has matched too, which sets
    /// `has_skipped`, so that the report can say that the search left something out.
    Oldest {
        has_skipped: bool,
    },
}

/// What one thread of a search keeps about one set of live rules.
pub struct RuleCache {
    pub set: RuleSet,
    /// This is `None` unless the search is reduced, and these rules allow that.
    pub reducer: Option<Reducer>,
    /// The lists that have no move under these rules.
    pub quiet: QuietLists,
}

impl RuleCache {
    /// Calls `take` for each move of a term, from left to right. It gets the position, and the number and the bindings
    /// of the rule, or `None` for a built-in. Returns true if the last move was a built-in.
    pub fn each_move<'a>(
        set: &'a RuleSet,
        quiet: &mut QuietLists,
        terms: &'a [Term],
        rule_choice: &mut RuleChoice,
        context: &Context,
        mut take: impl FnMut(&Position<'a>, Option<(usize, Bindings<'a>)>) -> Result<(), Stop>,
    ) -> Result<bool, Stop> {
        quiet.visit(terms, context, |position, items| {
            if is_built_in(&items[0]) {
                take(position, None)?;
                return Ok(LookResult::Enough);
            }
            let mut found = LookResult::Nothing;
            for number in set.index.candidates(|place| ItemKey::at(items, place)).iter().map(|number| *number as usize)
            {
                if set.has_prefixes(number, items)
                    && let Some(bindings) = set.rules[number].bind(items, &context.store, &context.guard)?
                {
                    match (&found, &mut *rule_choice) {
                        (LookResult::Something, RuleChoice::Oldest { has_skipped }) => *has_skipped = true,
                        _ => {
                            take(position, Some((number, bindings)))?;
                            found = LookResult::Something;
                        }
                    }
                    if *rule_choice == (RuleChoice::Oldest { has_skipped: true }) {
                        break;
                    }
                }
            }
            Ok(found)
        })
    }

    /// Says of each move, in the order of [`Self::each_move`], whether a reduced search takes it. Returns `None` if the
    /// search must take them all, because the term has a built-in or the rules can write one.
    pub fn choose(
        &mut self,
        terms: &[Term],
        rule_choice: &mut RuleChoice,
        reduction: Reduction,
        context: &Context,
    ) -> Result<Option<Vec<bool>>, Stop> {
        let Self { set, reducer: Some(reducer), quiet } = self else { return Ok(None) };
        let mut state_moves = StateMoves::default();
        let has_built_in = Self::each_move(set, quiet, terms, rule_choice, context, |position, matched| {
            if let Some((rule, bindings)) = &matched {
                state_moves.add(position, *rule, is_silent(&set.behaviours()[*rule], bindings));
            }
            Ok(())
        })?;
        if has_built_in {
            return Ok(None);
        }
        Ok(Some(reducer.choose(set, state_moves, *rule_choice == RuleChoice::Any, reduction)))
    }
}
