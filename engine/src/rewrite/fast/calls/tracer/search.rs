//! Finds the next move in a symbolic term, in the order of Modal's reference engine: the leftmost position first, a
//! list's own position before those inside it, and at one position the oldest rule.
//!
//! The search looks at one item, the *focus*. The lists around the focus are represented only by its *demand*, which is
//! the set of shapes that they are waiting for it to have. While the focus has none of those shapes, no step applies
//! further out, and so the leftmost step is at the focus or inside it. A demand may ask for more than is needed, which
//! only makes the search look outside sooner. But the focus must never have a demanded shape when it is entered.

use std::collections::VecDeque;
use std::sync::Arc;

use super::facts::{Facts, Halt, Traced, View};
use super::matching::{Bindings, bind, first_fit, lone_register, probe, probe_all};
use super::writing::{contents, lambda_items};
use crate::rewrite::DEFINE;
use crate::rewrite::fast::calls::program::{DemandId, TOP_LEVEL};
use crate::rewrite::fast::calls::rule_book::RuleId;
use crate::rewrite::fast::calls::shapes::Shape;
use crate::rewrite::fast::calls::surroundings::{Overlay, Surroundings};
use crate::rewrite::fast::calls::symbolic::{Sequence, Symbolic};
use crate::rewrite::fast::calls::value::{FlagTest, Key};
use crate::rewrite::paths::Obstacle;
use crate::rewrite::rule::changes_rules;

/// A step that applies, but whose right side has not been written yet.
pub struct Redex {
    /// None for a lambda.
    pub rule: Option<RuleId>,
    /// How many items the step erases.
    pub width: usize,
    pub right: Vec<Symbolic>,
    pub bindings: Bindings,
}

pub enum Move {
    /// Go on in the list around the focus. The focus is no list with a step in it, or it has a demanded shape.
    Leave,
    /// Do the same, because the search has found no step in the focus, which has these items.
    Settle(Arc<Sequence>),
    /// Rewrite the focus as a whole.
    Replace(Redex),
    /// Take a step at this position among the items of the focus.
    Step(Arc<Sequence>, usize, Redex),
    /// Make the item at this position the focus, under this demand.
    Enter(Arc<Sequence>, usize, DemandId),
}

/// Returns the next move for `focus`, which is what fills a hole of the list around it.
pub fn next_move(facts: &mut Facts, focus: &[Symbolic], demand: DemandId) -> Traced<Move> {
    let book = facts.book;
    let [item] = focus else { return Ok(Move::Leave) };
    if !facts.is_pending(item)? {
        return Ok(Move::Leave);
    }
    let Some(list) = facts.items_of(item)? else { return Ok(Move::Leave) };
    let demanded = facts.recorder.program.shapes(demand);
    let mut rows = VecDeque::from_iter(0..demanded.len());
    if first_fit(facts, &mut rows, |row| &demanded[row..=row], focus)?.is_some() {
        return Ok(Move::Leave);
    }
    let key = if demand == TOP_LEVEL || !book.has_list_rules() { None } else { Some(facts.key_of(item, &list.items)?) };
    if let Some(key) = key
        && let Some(redex) = first_match(facts, book.list_rules(key).to_vec(), focus)?
    {
        return Ok(Move::Replace(redex));
    } else if list.items.len() > book.widest_sequence {
        return Err(Halt::Declined(Obstacle::LongSequence));
    }
    for position in 0..list.items.len() {
        if let Some(redex) = redex_at(facts, &list.items[position..])? {
            return Ok(Move::Step(list, position, redex));
        } else if facts.is_pending(&list.items[position])? {
            let demand = demand_on(facts, &list.items, position, key, demand)?;
            return Ok(Move::Enter(list, position, demand));
        }
    }
    Ok(Move::Settle(list))
}

/// Returns the step at the start of `items`, if there is one. A rule for just a first item that is a list is mostly
/// left for when that list has been entered, so that its code does not depend on the other items.
fn redex_at(facts: &mut Facts, items: &[Symbolic]) -> Traced<Option<Redex>> {
    let book = facts.book;
    let first_word = facts.word_if(&items[0], FlagTest::ANCHORED_WORD)?;
    if matches!(facts.resolve(&items[0]), Symbolic::Closure(_)) || first_word.is_some_and(|word| word.is_lambda()) {
        return lambda_redex(facts, &items[0], &items[1..]).map(Some);
    } else if first_word.is_some_and(|word| book.signature.term_of(word).symbol().is_some_and(changes_rules)) {
        return Err(Halt::Declined(Obstacle::RuleChange));
    }
    let mut rules = Vec::new();
    for carriers in book.carriers.iter().take_while(|carriers| carriers.offset < items.len()) {
        facts.work += 1;
        let carrier = &items[carriers.offset];
        if let Some(word) = facts.word_if(carrier, FlagTest::ANCHORED_WORD)? {
            rules.extend(carriers.by_key.get(&word.key()).into_iter().flatten().chain(&carriers.by_prefix));
        } else if !carriers.list_keys.is_empty() && !facts.is_plain(carrier) {
            if let View::Unknown(variable) = facts.view(carrier) {
                facts.ask_key(variable, Arc::clone(&carriers.list_keys))?;
            }
            if let View::List(list) = facts.view(carrier) {
                rules.extend(carriers.by_key.get(&facts.key_of(carrier, &list.items)?).into_iter().flatten());
            }
        }
    }
    rules.retain(|rule| probe_all(facts, &book.rule(*rule).shapes, items, &mut Vec::new()));
    if !rules.is_empty()
        && book.has_list_rules()
        && facts.is_pending(&items[0])?
        && let Some(list) = facts.items_of(&items[0])?
    {
        rules.extend(book.list_rules(facts.key_of(&items[0], &list.items)?));
    }
    rules.sort_unstable();
    first_match(facts, rules, items)
}

/// Returns the step of the first of `rules` that matches at the start of `items`.
fn first_match(facts: &mut Facts, rules: Vec<RuleId>, items: &[Symbolic]) -> Traced<Option<Redex>> {
    let book = facts.book;
    let mut rows = VecDeque::from(rules);
    while let Some(rule) = first_fit(facts, &mut rows, |rule| &book.rule(rule).shapes, items)? {
        let [left, right] = book.sides(rule).ok_or(Halt::Declined(Obstacle::LargeRule))?;
        let mut bindings = Bindings::new();
        if bind(facts, left, items, &mut bindings)? {
            return Ok(Some(Redex { rule: Some(rule), width: left.len(), right: right.to_vec(), bindings }));
        }
    }
    Ok(None)
}

/// Returns the step of a lambda, which is tried once on the items `after` it and is erased in any case.
fn lambda_redex(facts: &mut Facts, lambda: &Symbolic, after: &[Symbolic]) -> Traced<Redex> {
    let parts = lambda_items(facts, lambda)?;
    let is_define = |part: &Symbolic| matches!(facts.view(part), View::Leaf(word) if facts.book.signature.term_of(word).symbol() == Some(DEFINE));
    // A side is empty where the lambda ends or a `<>` comes.
    let side_count = parts.iter().take(2).take_while(|part| !is_define(part)).count();
    let side = |facts: &mut Facts, index: usize| {
        if index < side_count { contents(facts, &parts[index]) } else { Ok(Vec::new()) }
    };
    let left = side(facts, 0)?;
    let mut bindings = Bindings::new();
    let width = match lone_register(facts, &left) {
        Some(name) if after.is_empty() => {
            bindings.push((name, None));
            1
        }
        _ if !left.is_empty() && bind(facts, &left, after, &mut bindings)? => 1 + left.len(),
        _ => return Ok(Redex { rule: None, width: 1, right: Vec::new(), bindings }),
    };
    Ok(Redex { rule: None, width, right: side(facts, 1)?, bindings })
}

/// Returns the demand on the item at `hole`. No step applies at that position or before it. `key` and `outer` are the
/// key of the list and the demand on it.
fn demand_on(
    facts: &mut Facts,
    items: &[Symbolic],
    hole: usize,
    key: Option<Key>,
    outer: DemandId,
) -> Traced<DemandId> {
    let book = facts.book;
    let anchor = |item| match *facts.resolve(item) {
        Symbolic::Constant(word) if word.is_anchored() => Some(word),
        _ => None,
    };
    let anchors: Vec<_> = items.iter().map(anchor).collect();
    let outer = facts.recorder.program.shapes(outer);
    let mut demand = Vec::new();
    let questions = &mut Vec::new();
    for Overlay { shapes, start } in (Surroundings { anchors: &anchors, key, demand: &outer }).overlays(hole, book) {
        let (before, [awaited, after @ ..]) = shapes.split_at(hole - start) else { continue };
        let facts_of_awaited = book.shapes.facts(*awaited);
        // A word is not awaited, since the search leaves any item that becomes a word.
        let can_change = *book.shapes.shape(*awaited) == Shape::Compared || book.shapes.list_key(*awaited).is_some();
        if !can_change {
            continue;
        } else if first_fit(facts, &mut VecDeque::from([()]), |()| shapes, &items[start..])?.is_some() {
            // All the shapes fit, so the rule has failed on a repeated register. Any step in a compared term may change that.
            if facts_of_awaited.has_compared {
                return Err(Halt::Declined(Obstacle::Comparison));
            }
        } else if probe_all(facts, before, &items[start..], questions)
            && probe_all(facts, after, &items[hole + 1..], questions)
        {
            let has_outline = probe(facts, facts_of_awaited.outline, &items[hole], questions);
            demand.push(if has_outline { *awaited } else { facts_of_awaited.outline });
        }
        questions.clear();
    }
    Ok(facts.recorder.program.demand(demand))
}
