//! Finding the calls that a term repeats, so that each is evaluated once.

use burlap_engine::base::Stop;
use smallvec::SmallVec;

use super::terms::{Head, TermId, Terms, Uses};

/// A term with more holes than this is not worth a shape: few others would have it, and its rule would be wide.
const MOST_HOLES: usize = 32;

/// What to evaluate before the roots, in stages. The terms of a stage need only those of earlier stages.
///
/// They are those that the roots repeat, and those inside the roots that are wanted later too.
pub fn stages(
    terms: &Terms,
    roots: &[TermId],
    is_known: impl Fn(TermId) -> bool,
    is_wanted_later: impl Fn(TermId) -> bool,
) -> Vec<Vec<TermId>> {
    let is_finished = |term| !terms.has_call(term) || is_known(term);
    let uses = terms.walk(roots, is_finished);
    let is_shared = |term, count| count > 1 || !roots.contains(&term) && is_wanted_later(term);
    let mut stages: Vec<Vec<TermId>> = Vec::new();
    for (term, facts) in uses.keys().zip(survey(terms, &uses, is_finished, is_shared)) {
        if facts.is_early {
            stages.resize_with(stages.len().max(facts.stages_inside + 1), Vec::new);
            stages[facts.stages_inside].push(*term);
        }
    }
    stages
}

/// A closed term as a shape with variables, and the terms for those. The shape holds all that leads to a repeated call.
///
/// Generated terms have few shapes between them, so they can share the rules that share their calls.
pub enum Repetition {
    None,
    Shape(TermId, Vec<TermId>),
    TooManyHoles,
}

pub fn shape_of(terms: &mut Terms, root: TermId) -> Result<Repetition, Stop> {
    let is_finished = |term| !terms.has_call(term);
    let uses = terms.walk(&[root], is_finished);
    if uses.iter().all(|(term, count)| *count == 1 || is_finished(*term)) {
        return Ok(Repetition::None);
    }
    let facts = survey(terms, &uses, is_finished, |_, count| count > 1);
    // Each term's place in the shape, by its place in the walk.
    let (mut shapes, mut holes) = (vec![None; uses.len()], Vec::new());
    let mut shape = root;
    for (index, &term) in uses.keys().enumerate().filter(|(index, _)| facts[*index].stages_inside > 0) {
        let mut arguments = terms[term].arguments.clone();
        for argument in &mut arguments {
            let known = &mut shapes[place(&uses, *argument)];
            *argument = match *known {
                Some(inner) => inner,
                None if holes.len() == MOST_HOLES => return Ok(Repetition::TooManyHoles),
                None => {
                    holes.push(*argument);
                    *known.insert(terms.add(Head::Variable(holes.len() - 1), [])?)
                }
            };
        }
        shape = terms.add(terms[term].head, arguments)?;
        shapes[index] = Some(shape);
    }
    Ok(Repetition::Shape(shape, holes))
}

#[derive(Clone, Copy, Default)]
struct Facts {
    /// It is evaluated in a stage of its own, before the terms around it.
    is_early: bool,
    /// It has a call that is left to the term around it.
    is_pending: bool,
    /// How many stages must come before it.
    stages_inside: usize,
}

fn place(uses: &Uses, term: TermId) -> usize {
    uses.get_index_of(&term).expect("a walk has the arguments of all that it looked inside")
}

/// The facts of each term of the walk, in its order.
fn survey(
    terms: &Terms,
    uses: &Uses,
    is_finished: impl Fn(TermId) -> bool,
    is_shared: impl Fn(TermId, usize) -> bool,
) -> SmallVec<[Facts; 16]> {
    let mut all = SmallVec::<[Facts; 16]>::new();
    for (&term, &count) in uses {
        let mut facts = Facts::default();
        if !is_finished(term) {
            let mut has_work = !matches!(terms[term].head, Head::Data(_));
            for inner in terms[term].arguments.iter().map(|argument| all[place(uses, *argument)]) {
                has_work |= inner.is_pending;
                facts.stages_inside = facts.stages_inside.max(inner.stages_inside + usize::from(inner.is_early));
            }
            facts.is_early = has_work && is_shared(term, count);
            facts.is_pending = has_work && !facts.is_early;
        }
        all.push(facts);
    }
    all
}
