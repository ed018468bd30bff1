//! Finds the calls that a REC term repeats, so that [`super::lowering`] can have each evaluated only once.
//!
//! A *call* is an application of a function that has rules. Modal's machine would evaluate each copy of a call apart,
//! so repeated calls are evaluated ahead of the term around them, in *stages*. If `g` and `h` are functions, then
//! `f(h(g(X)), h(g(X)), g(X))` has two stages: first `g(X)`, and then `h(g(X))`, which needs the value of the first.
//!
//! Each stage costs a rule of Modal. A script can generate thousands of terms to evaluate, but these have few *shapes*
//! between them, so the rules are made once for each shape. The shape of `f(g(a), g(a), b)` is `f(X0, X0, X1)`, and the
//! terms `g(a)` and `b` fill its *holes* `X0` and `X1`.

use burlap_engine::base::Stop;

use super::terms::{Head, Subterms, TermId, TermTable};

/// A term with more holes than this is not given a shape: few other terms would have that shape, and its rule would
/// have many arguments.
const MOST_HOLES: usize = 32;

/// Lists the subterms to evaluate before `roots`, stage by stage. The terms of a stage need only those of earlier
/// stages.
///
/// A subterm with calls is listed if the roots repeat it, or if it lies inside a root and `is_wanted_later`. Terms for
/// which `is_known` holds have been evaluated already, and are not looked into.
pub fn stages(
    terms: &TermTable,
    roots: &[TermId],
    is_known: impl Fn(TermId) -> bool,
    is_wanted_later: impl Fn(TermId) -> bool,
) -> Vec<Vec<TermId>> {
    let is_finished = |term| !terms.has_call(term) || is_known(term);
    let mut uses = Subterms::default();
    terms.list_subterms(roots, is_finished, &mut uses);
    let is_shared = |term, count| count > 1 || !roots.contains(&term) && is_wanted_later(term);
    let mut stages: Vec<Vec<TermId>> = Vec::new();
    let mut stagings = Vec::new();
    list_stagings(terms, &uses, is_finished, is_shared, &mut stagings);
    for ((term, _), staging) in uses.counted.iter().zip(stagings) {
        if staging.is_early {
            stages.resize_with(stages.len().max(staging.stages_inside + 1), Vec::new);
            stages[staging.stages_inside].push(*term);
        }
    }
    stages
}

/// How a term without variables repeats its calls.
pub enum Repetition<'a> {
    /// The term repeats no call.
    None,
    /// The shape of the term, and the subterm that fills each hole, by the number of the hole's variable. The shape
    /// holds the part of the term that lies above its repeated calls.
    Shape(TermId, &'a [TermId]),
    /// The term repeats calls, but its shape would have more than [`MOST_HOLES`] holes.
    TooManyHoles,
}

/// Finds the shapes of terms. Its vectors are kept from one term to the next only to save allocations.
#[derive(Default)]
pub struct ShapeFinder {
    uses: Subterms,
    /// The staging of each subterm, by its index in `uses`.
    stagings: Vec<Staging>,
    /// What stands for each subterm in the shape, by its index in `uses`, or None if nothing does so far.
    shapes: Vec<Option<TermId>>,
    holes: Vec<TermId>,
    /// The arguments of the part of the shape that is being made.
    arguments: Vec<TermId>,
}

impl ShapeFinder {
    /// Splits a term without variables into a shape and the subterms for its holes, if the term repeats a call.
    pub fn shape_of(&mut self, terms: &mut TermTable, root: TermId) -> Result<Repetition<'_>, Stop> {
        let Self { uses, stagings, shapes, holes, arguments } = self;
        let is_finished = |term| !terms.has_call(term);
        terms.list_subterms(&[root], is_finished, uses);
        if uses.counted.iter().all(|(term, count)| *count == 1 || is_finished(*term)) {
            return Ok(Repetition::None);
        }
        list_stagings(terms, uses, is_finished, |_, count| count > 1, stagings);
        shapes.clear();
        shapes.resize(uses.counted.len(), None);
        holes.clear();
        let mut shape = root;
        for (index, &(term, _)) in uses.counted.iter().enumerate() {
            if stagings[index].stages_inside == 0 {
                continue;
            }
            arguments.clear();
            for place in 0..terms.arguments(term).len() {
                let argument = terms.arguments(term)[place];
                let known = &mut shapes[index_in_walk(terms, uses, argument)];
                arguments.push(match *known {
                    Some(inner) => inner,
                    None if holes.len() == MOST_HOLES => return Ok(Repetition::TooManyHoles),
                    None => {
                        holes.push(argument);
                        *known.insert(terms.add(Head::Variable(holes.len() - 1), &[])?)
                    }
                });
            }
            shape = terms.add(terms.head(term), arguments)?;
            shapes[index] = Some(shape);
        }
        Ok(Repetition::Shape(shape, holes))
    }
}

/// When one subterm is evaluated.
#[derive(Clone, Copy, Default)]
struct Staging {
    /// True if the subterm is evaluated in a stage, before the terms around it.
    is_early: bool,
    /// True if the subterm has a call that no stage evaluates, and which is therefore left to the term around it.
    is_pending: bool,
    /// How many stages must come before the subterm can be evaluated.
    stages_inside: usize,
}

/// Returns the index of a term in a walk.
fn index_in_walk(terms: &TermTable, uses: &Subterms, term: TermId) -> usize {
    uses.place_of(terms, term).expect("a walk has the arguments of all that it looked inside")
}

/// Works out the [`Staging`] of each term in `uses`, in the same order, which has a term after its arguments. A term
/// that `is_finished` needs no evaluation. `is_shared` is given a term and the number of its uses. The
/// results replace what `all` had.
fn list_stagings(
    terms: &TermTable,
    uses: &Subterms,
    is_finished: impl Fn(TermId) -> bool,
    is_shared: impl Fn(TermId, usize) -> bool,
    all: &mut Vec<Staging>,
) {
    all.clear();
    for &(term, count) in &uses.counted {
        let mut staging = Staging::default();
        if !is_finished(term) {
            let mut has_work = !matches!(terms.head(term), Head::Data(_));
            for inner in terms.arguments(term).iter().map(|argument| all[index_in_walk(terms, uses, *argument)]) {
                has_work |= inner.is_pending;
                staging.stages_inside = staging.stages_inside.max(inner.stages_inside + usize::from(inner.is_early));
            }
            staging.is_early = has_work && is_shared(term, count);
            staging.is_pending = has_work && !staging.is_early;
        }
        all.push(staging);
    }
}
