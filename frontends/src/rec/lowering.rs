//! Conditional rules, evaluated innermost, as unconditional rules that Modal applies outermost.
//!
//! A finished value is wrapped as `(= value)`, and every rule waits for such arguments. Take these rules:
//!
//! ```text
//! put(N, nil) -> cons(N, nil)
//! put(N, cons(M, L)) -> cons(M, put(N, L))  if lt(M, N) = true
//! put(N, cons(M, L)) -> cons(N, cons(M, L)) if lt(M, N) = false
//! ```
//!
//! With the variables' own names for registers, they become:
//!
//! ```text
//! (put! (= ?N) (= nil))           (= (cons ?N nil))
//! (put! (= ?N) (= (cons ?M ?L)))  (put!1 (lt! (= ?M) (= ?N)) ?M ?N ?L)
//! (put! (= ?A) (= ?B))            (= (put ?A ?B))                        the call is stuck
//! (put!1 (= true) ?M ?N ?L)       (cons! (= ?M) (put! (= ?N) (= ?L)))
//! (put!1 (= false) ?M ?N ?L)      (= (cons ?N (cons ?M ?L)))
//! (put!1 (= ?T) ?M ?N ?L)         (= (put ?N (cons ?M ?L)))              both conditions failed
//! (cons! (= ?A) (= ?B))           (= (cons ?A ?B))
//! ```
//!
//! - A **group** is a run of rules with one left side. It is matched once.
//! - A **switch** such as `put!1` evaluates what a run of conditions tests, and branches on the value. A helper with
//!   a single branch evaluates repeated calls. Each carries along just the values that its branches use.
//! - A **tier** is a run of groups in which none that can fail overlaps a later one. Each has a head of its own, and
//!   hands a call that it cannot take to the next.
//!
//! No rule is ever copied, so the number of lowered rules is linear in the size of the program. A rule with a thousand
//! conditions may have a thousand values to carry through each of its helpers. To keep those rules short too, many
//! values travel as one **bundle**, which only the helpers that need something from it take apart.

use std::collections::BTreeMap;

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::encoding::{Code, Encoder, Lowered, Scope};
use super::sharing::{self, Repetition};
use super::signature::{Signature, Symbol};
use super::terms::{Condition, Head, Rule, TermId, Terms, Uses};

/// The most tests in a switch, and the most groups that can fail in a tier. Both are compared pair by pair.
const MOST_COMPARED: usize = 256;
/// The most values that a helper carries one by one. More than these are put into a bundle.
const MOST_CARRIED: usize = 32;
/// How many values each layer of a bundle holds.
const BUNDLE_LAYER: usize = 16;
/// The most conditions of a rule that may each repeat a large term for the case that they fail.
const MOST_REPEATS: usize = 8;

/// A rule, with its number.
type Numbered<'a> = (usize, &'a Rule);

/// What a call turns into next.
#[derive(Clone, Copy)]
struct Branch {
    term: TermId,
    /// The rule that has applied once this branch is taken.
    origin: Option<usize>,
}

impl From<TermId> for Branch {
    fn from(term: TermId) -> Self {
        Self { term, origin: None }
    }
}

/// What a helper can find its evaluated arguments to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    /// Its one argument is this.
    Constant(TermId),
    /// Its two arguments are equal.
    Same,
    Anything,
}

/// A condition, as a question about the values of one term or two.
struct Test {
    subjects: Vec<TermId>,
    finding: Finding,
    wants_equal: bool,
}

impl Test {
    fn of(Condition { sides: [first, second], wants_equal }: Condition, terms: &Terms) -> Self {
        let (subjects, finding) = match (terms.is_constant(first), terms.is_constant(second)) {
            (_, true) => (vec![first], Finding::Constant(second)),
            (true, false) => (vec![second], Finding::Constant(first)),
            (false, false) => (vec![first, second], Finding::Same),
        };
        Self { subjects, finding, wants_equal }
    }

    fn has_subjects_of(&self, other: &Self) -> bool {
        self.subjects == other.subjects || self.subjects.iter().rev().eq(&other.subjects)
    }

    fn holds(&self, finding: Finding) -> bool {
        (finding == self.finding) == self.wants_equal
    }
}

/// The terms that one helper evaluates.
struct Stage {
    subjects: Vec<TermId>,
    known_before: usize,
}

/// The stages that lead up to a test, and the test's own.
struct Approach(Vec<Stage>, Stage);

pub fn lower(
    signature: &Signature,
    terms: Terms,
    rules: &[Rule],
    evaluated: &[TermId],
    context: &Context,
) -> Result<Lowered, Stop> {
    let encoder = Encoder::new(signature, context);
    let (known, for_failure) = Default::default();
    let mut lowering = Lowering { signature, terms, encoder, owner: None, known, for_failure, bundles: 0 };
    let mut functions = BTreeMap::<Symbol, Vec<Numbered>>::new();
    rules.iter().enumerate().for_each(|numbered| functions.entry(numbered.1.function).or_default().push(numbered));
    functions.iter().try_for_each(|(function, rules)| lowering.function(*function, rules))?;
    lowering.evaluate(evaluated)?;
    for constructor in std::mem::take(&mut lowering.encoder.waiting) {
        lowering.hand_on(constructor, Head::Call(constructor), Head::Data(constructor))?;
    }
    Ok(lowering.encoder.finish())
}

struct Lowering<'a> {
    signature: &'a Signature,
    terms: Terms,
    encoder: Encoder<'a>,
    /// The function whose rules are being lowered.
    owner: Option<Symbol>,
    /// The terms with calls that have been evaluated on the way to the branch at hand, in that order. Helpers are
    /// planned forwards, which adds to it, and then made backwards, which takes away.
    known: IndexSet<TermId, FxBuildHasher>,
    /// What the rule at hand needs if one of its later conditions fails. Each of those carries these values, so they
    /// stay out of bundles, where they would be repeated.
    for_failure: Uses,
    /// How many layers of bundles have been made.
    bundles: usize,
}

impl Lowering<'_> {
    fn function(&mut self, function: Symbol, rules: &[Numbered]) -> Result<(), Stop> {
        self.owner = Some(function);
        let arity = self.signature.declaration(function).arguments.len();
        let most_general = self.most_general(Head::Data(function), arity)?;
        let (tiers, mut head) = (self.tiers(rules), Head::Call(function));
        for (index, tier) in tiers.iter().enumerate() {
            let next =
                if index + 1 < tiers.len() { self.encoder.helper(self.owner, arity) } else { Head::Data(function) };
            for group in tier {
                let patterns = self.terms[group[0].1.left].arguments.clone();
                let otherwise = self.terms.add(next, patterns.iter().copied())?;
                let branch = self.group(group, otherwise.into())?;
                self.define(head, &patterns, branch)?;
            }
            if tier.iter().all(|group| group[0].1.left != most_general) {
                self.hand_on(function, head, next)?;
            }
            head = next;
        }
        Ok(())
    }

    fn tiers<'r>(&self, rules: &'r [Numbered<'r>]) -> Vec<Vec<&'r [Numbered<'r>]>> {
        let (mut tiers, mut tier, mut fallible) = (Vec::new(), Vec::new(), Vec::new());
        for group in rules.chunk_by(|(_, one), (_, other)| one.left == other.left) {
            let left = group[0].1.left;
            if fallible.len() == MOST_COMPARED || fallible.iter().any(|earlier| self.terms.may_overlap(*earlier, left))
            {
                tiers.push(std::mem::take(&mut tier));
                fallible.clear();
            }
            tier.push(group);
            fallible.extend(group.iter().all(|(_, rule)| !rule.conditions.is_empty()).then_some(left));
        }
        tiers.push(tier);
        tiers
    }

    /// The head over distinct variables.
    fn most_general(&mut self, head: Head, arity: usize) -> Result<TermId, Stop> {
        let variables = (0..arity).map(|number| self.terms.add(Head::Variable(number), []));
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        self.terms.add(head, variables)
    }

    /// The rule that takes any arguments of the symbol from one head to another.
    fn hand_on(&mut self, symbol: Symbol, from: Head, to: Head) -> Result<(), Stop> {
        let term = self.most_general(to, self.signature.declaration(symbol).arguments.len())?;
        self.define(from, &self.terms[term].arguments.clone(), term.into())
    }

    fn define(&mut self, head: Head, patterns: &[TermId], branch: Branch) -> Result<(), Stop> {
        let mut scope = Scope::default();
        let mut encode = |term: &TermId| self.encoder.encode(&self.terms, *term, &mut scope);
        let (patterns, right) =
            (patterns.iter().map(&mut encode).collect::<Result<Vec<_>, _>>()?, encode(&branch.term)?);
        self.encoder.define(head, &patterns, &right, branch.origin)
    }

    /// What a call becomes once it matches the left side of these rules.
    fn group(&mut self, rules: &[Numbered], mut otherwise: Branch) -> Result<Branch, Stop> {
        let (conditional, rest) =
            rules.split_at(rules.iter().take_while(|(_, rule)| !rule.conditions.is_empty()).count());
        let sides = conditional.iter().flat_map(|(_, rule)| &rule.conditions).flat_map(|condition| condition.sides);
        let roots: Vec<_> = sides.chain(rules.iter().map(|(_, rule)| rule.right)).collect();
        let uses = self.terms.walk(&roots, |term| !self.terms.has_call(term));
        let firsts: Vec<_> =
            conditional.iter().map(|rule| (Test::of(rule.1.conditions[0], &self.terms), *rule)).collect();
        // A rule with more conditions ends its switch, since it may yet fail and need a way into the next rule.
        let runs =
            firsts.chunk_by(|(one, (_, rule)), (other, _)| rule.conditions.len() == 1 && one.has_subjects_of(other));
        let switches: Vec<_> =
            runs.flat_map(|run| run.chunks(MOST_COMPARED)).map(|run| (self.approach(&run[0].0, &uses), run)).collect();
        if let Some(unconditional) = rest.first() {
            otherwise = self.right_side(*unconditional)?;
        }
        for (approach, run) in switches.into_iter().rev() {
            let cases = run.iter().map(|(test, rule)| Ok((test, self.after_first_condition(*rule, otherwise, &uses)?)));
            let cases = cases.collect::<Result<Vec<_>, Stop>>()?;
            otherwise = self.switch(approach, &cases, otherwise)?;
        }
        Ok(otherwise)
    }

    fn after_first_condition(&mut self, rule: Numbered, mut otherwise: Branch, uses: &Uses) -> Result<Branch, Stop> {
        if rule.1.conditions.len() > MOST_REPEATS
            && self.parts_of(&[otherwise.term], self.known.len()).len() > 2 * MOST_CARRIED
        {
            // The large term goes into a helper of its own, so that each condition repeats only a short call.
            let stage = self.stage(Vec::new());
            otherwise = self.helper(stage, &[(Finding::Anything, otherwise)])?.into();
        }
        let has_later_conditions = rule.1.conditions.len() > 1;
        let for_failure =
            if has_later_conditions { self.parts_of(&[otherwise.term], self.known.len()) } else { Uses::default() };
        let tests: Vec<_> = rule.1.conditions[1..].iter().map(|condition| Test::of(*condition, &self.terms)).collect();
        let approaches: Vec<_> = tests.iter().map(|test| self.approach(test, uses)).collect();
        let last = self.right_side(rule)?;
        let mut backwards = tests.iter().zip(approaches).rev();
        self.for_failure = for_failure;
        let first =
            backwards.try_fold(last, |then, (test, approach)| self.switch(approach, &[(test, then)], otherwise));
        self.for_failure.clear();
        first
    }

    fn right_side(&mut self, (number, rule): Numbered) -> Result<Branch, Stop> {
        Ok(Branch { term: self.share(rule.right)?, origin: Some(number) })
    }

    /// A term with the same value, which evaluates no call twice.
    fn share(&mut self, term: TermId) -> Result<TermId, Stop> {
        let stages = self.plan(&[term], |_| false);
        self.after_stages(stages, term)
    }

    fn plan(&mut self, roots: &[TermId], is_wanted_later: impl Fn(TermId) -> bool) -> Vec<Stage> {
        let stages = sharing::stages(&self.terms, roots, |term| self.known.contains(&term), is_wanted_later);
        stages.into_iter().map(|subjects| self.stage(subjects)).collect()
    }

    fn stage(&mut self, subjects: Vec<TermId>) -> Stage {
        let known_before = self.known.len();
        self.known.extend(subjects.iter().filter(|subject| self.terms.has_call(**subject)));
        Stage { subjects, known_before }
    }

    /// `uses` covers the whole group.
    fn approach(&mut self, test: &Test, uses: &Uses) -> Approach {
        let stages = self.plan(&test.subjects, |term| uses.get(&term).is_some_and(|count| *count > 1));
        Approach(stages, self.stage(test.subjects.clone()))
    }

    fn after_stages(&mut self, stages: Vec<Stage>, last: TermId) -> Result<TermId, Stop> {
        stages.into_iter().rev().try_fold(last, |then, stage| self.helper(stage, &[(Finding::Anything, then.into())]))
    }

    /// Takes the first case whose test holds. All the tests have the same subjects.
    fn switch(&mut self, approach: Approach, cases: &[(&Test, Branch)], otherwise: Branch) -> Result<Branch, Stop> {
        let mut branches: Vec<(Finding, Branch)> = Vec::new();
        for finding in cases.iter().map(|(test, _)| test.finding).chain([Finding::Anything]) {
            if branches.iter().all(|(earlier, _)| *earlier != finding) {
                let taken = cases.iter().find(|(test, _)| test.holds(finding));
                branches.push((finding, taken.map_or(otherwise, |(_, branch)| *branch)));
            }
        }
        let Approach(stages, own) = approach;
        let call = self.helper(own, &branches)?;
        self.after_stages(stages, call).map(Branch::from)
    }

    /// Makes a function with a rule for each branch, and returns its call.
    fn helper(
        &mut self,
        Stage { subjects, known_before }: Stage,
        branches: &[(Finding, Branch)],
    ) -> Result<TermId, Stop> {
        let bodies: Vec<_> = branches.iter().map(|(_, branch)| branch.term).collect();
        let used = self.parts_of(&bodies, known_before).into_keys().filter(|term| self.is_at_hand(*term, known_before));
        let mut carried: IndexSet<_, FxBuildHasher> = subjects.iter().copied().collect();
        let distinct_subjects = carried.len();
        carried.extend(used);
        let carried: Vec<_> = carried.into_iter().skip(distinct_subjects).collect();
        let (loose, packable): (Vec<_>, Vec<_>) =
            carried.iter().partition(|value| self.for_failure.contains_key(*value));
        let bundle = if packable.len() > MOST_CARRIED { self.bundle(packable)? } else { None };
        let values: Vec<_> = subjects.iter().copied().chain(carried).collect();
        self.known.truncate(known_before);

        let head = self.encoder.helper(self.owner, subjects.len());
        for (finding, branch) in branches {
            let mut patterns: Vec<Code> = (0..values.len()).map(|place| self.encoder.register(place)).collect();
            match finding {
                Finding::Constant(value) => {
                    patterns[0] = self.encoder.encode(&self.terms, *value, &mut Scope::default())?
                }
                Finding::Same => patterns[1] = patterns[0].clone(),
                Finding::Anything => {}
            }
            let mut scope = values.iter().copied().zip(patterns.iter().cloned()).collect();
            if let Some(bundle) = bundle {
                patterns.truncate(subjects.len());
                for argument in loose.iter().chain([&bundle]) {
                    patterns.push(self.encoder.encode(&self.terms, *argument, &mut scope)?);
                }
            }
            let right = self.encoder.encode(&self.terms, branch.term, &mut scope)?;
            self.encoder.define(head, &patterns, &right, branch.origin)?;
        }
        match bundle {
            Some(bundle) => self.terms.add(head, subjects.into_iter().chain(loose).chain([bundle])),
            None => self.terms.add(head, values),
        }
    }

    /// True if a helper is given this value, where `known_before` calls were evaluated before its own subjects.
    ///
    /// A bundle that holds one of those subjects cannot have been made yet, so the helper makes it from its parts.
    fn is_at_hand(&self, term: TermId, known_before: usize) -> bool {
        match self.terms[term].head {
            Head::Variable(_) => true,
            Head::Bundle { known, .. } => known <= known_before,
            _ => self.known.contains(&term),
        }
    }

    /// The terms that such a helper has to write to make the roots, down to constants and the values that it is given.
    fn parts_of(&self, roots: &[TermId], known_before: usize) -> Uses {
        self.terms.walk(roots, |term| self.is_at_hand(term, known_before) || self.terms.is_constant(term))
    }

    /// Nests values that are at hand into one term, in layers. The newest lie outermost, so that the helper which
    /// evaluates one of them has to make only that layer, and takes the older ones as they are.
    fn bundle(&mut self, mut values: Vec<TermId>) -> Result<Option<TermId>, Stop> {
        values.sort_by_cached_key(|value| self.known_with(*value));
        let mut bundle = None;
        for layer in values.chunks(BUNDLE_LAYER) {
            self.bundles += 1;
            let head = Head::Bundle { number: self.bundles, known: self.known_with(layer[layer.len() - 1]) };
            bundle = Some(self.terms.add(head, layer.iter().copied().chain(bundle))?);
        }
        Ok(bundle)
    }

    /// How many calls have been evaluated when this value is first at hand.
    fn known_with(&self, value: TermId) -> usize {
        match self.terms[value].head {
            Head::Bundle { known, .. } => known,
            _ => self.known.get_index_of(&value).map_or(0, |index| index + 1),
        }
    }

    fn evaluate(&mut self, evaluated: &[TermId]) -> Result<(), Stop> {
        self.owner = None;
        // Closed terms mean the same everywhere, so one scope serves them all.
        let (mut scope, mut shapes) = (Scope::default(), FxHashMap::default());
        for &term in evaluated {
            let term = match sharing::shape_of(&mut self.terms, term)? {
                Repetition::None => term,
                Repetition::TooManyHoles => self.share(term)?,
                Repetition::Shape(shape, holes) => {
                    let head = match shapes.get(&shape) {
                        Some(head) => *head,
                        None => self.fill(shape, holes.len())?,
                    };
                    shapes.insert(shape, head);
                    self.terms.add(head, holes)?
                }
            };
            let code = self.encoder.encode(&self.terms, term, &mut scope)?;
            let item = self.encoder.printing(&code);
            self.encoder.lowered.items.push(item);
        }
        Ok(())
    }

    /// Makes a function that puts its arguments into the holes of a shape.
    fn fill(&mut self, shape: TermId, holes: usize) -> Result<Head, Stop> {
        let head = self.encoder.helper(None, holes);
        let (left, right) = (self.most_general(head, holes)?, self.share(shape)?);
        self.define(head, &self.terms[left].arguments.clone(), right.into()).map(|()| head)
    }
}
