//! Translates REC's conditional rules, which are evaluated innermost, into unconditional rules that Modal applies
//! outermost. This module decides which rules to make, and [`super::encoding`] spells them as terms of Modal.
//!
//! A finished value is wrapped as `(= value)`, and every rule waits for such arguments. Take these rules:
//!
//! ```text
//! put(N, nil) -> cons(N, nil)
//! put(N, cons(M, L)) -> cons(M, put(N, L))  if lt(M, N) = true
//! put(N, cons(M, L)) -> cons(N, cons(M, L)) if lt(M, N) = false
//! ```
//!
//! They become these rules of Modal, with left sides on the left. A name with `!` is a call, and one with `?` is a
//! register, which is Modal's word for a variable. Here the registers keep the variables' own names.
//!
//! ```text
//! (put! (= ?N) (= nil))           (= (cons ?N nil))
//! (put! (= ?N) (= (cons ?M ?L)))  (put!1 (lt! (= ?M) (= ?N)) ?M ?N ?L)
//! (put! (= ?A) (= ?B))            (= (put ?A ?B))                        no rule matches
//! (put!1 (= true) ?M ?N ?L)       (cons! (= ?M) (put! (= ?N) (= ?L)))
//! (put!1 (= false) ?M ?N ?L)      (= (cons ?N (cons ?M ?L)))
//! (put!1 (= ?T) ?M ?N ?L)         (= (put ?N (cons ?M ?L)))              both conditions failed
//! (cons! (= ?A) (= ?B))           (= (cons ?A ?B))
//! ```
//!
//! - A **group** is a run of consecutive rules with one left side, such as the last two. The left side is matched once.
//! - A **helper** is an auxiliary function such as `put!1`. It has some terms evaluated, which are its **subjects**, and
//!   carries along just the other values that its branches use. A helper with a single branch evaluates repeated calls
//!   ahead of the term that uses them.
//! - A **switch** is a helper that evaluates what a run of conditions tests, and branches on the value.
//! - A **tier** is a run of groups in which no group whose conditions can all fail overlaps a later one. A call that has
//!   matched a group cannot go back to try the next rules of the same head. So each tier has a head of its own, and hands
//!   a call that it cannot take to the next tier. The last tier leaves such a call as data.
//!
//! No rule is ever copied, so the number of lowered rules is linear in the size of the program. A rule with a thousand
//! conditions may have a thousand values to carry through each of its helpers. To keep those rules short too, many
//! values travel as one **bundle**, which only the helpers that need something from it take apart.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::store::Draft;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::encoding::{Encoded, Encoder, Encodings, ModalProgram};
use super::queries::QueryWriter;
use super::sharing::{self, Repetition, ShapeFinder};
use super::signature::{Signature, Symbol};
use super::terms::{Condition, Head, Rule, TermId, TermTable, Uses};

/// The most tests in a switch, and the most groups that can fail in a tier. Both are compared pair by pair, so this
/// bound keeps the lowering from taking quadratic time.
const MOST_COMPARED: usize = 256;
/// The most values that a helper carries one by one. More than these are put into a bundle.
const MOST_CARRIED: usize = 32;
/// How many values each layer of a bundle holds, besides the next layer.
const BUNDLE_LAYER: usize = 16;
/// Each condition of a rule repeats the term that the call becomes if the condition fails. In a rule with more
/// conditions than this, a large such term is put into a helper of its own.
const MOST_REPEATS: usize = 8;

/// A rule, after its index among all the rules of the program.
type NumberedRule<'a> = (usize, &'a Rule);

/// What a call turns into next.
#[derive(Clone, Copy)]
struct Branch {
    term: TermId,
    /// The number of the REC rule that has applied once this branch is taken, or None if no rule has yet.
    origin: Option<usize>,
}

impl From<TermId> for Branch {
    fn from(term: TermId) -> Self {
        Self { term, origin: None }
    }
}

/// What a helper can find the values of its subjects to be. Each finding becomes the left side of one rule.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    /// The value of the only subject is this term.
    Constant(TermId),
    /// The values of the two subjects are equal.
    Same,
    /// The values are any at all. This finding comes last, so it takes what the others have left.
    Anything,
}

/// A condition, as a question about the values of one term or two. `f(X) = true` has the one subject `f(X)`, and asks
/// for the constant `true`. `f(X) <> Y` has two subjects, and holds unless they are the same.
struct ConditionTest {
    /// The terms to evaluate.
    subjects: Vec<TermId>,
    finding: Finding,
    /// True if the condition holds when `finding` is found, and false if it holds in all other cases.
    wants_equal: bool,
}

impl ConditionTest {
    fn of(Condition { sides: [first, second], wants_equal }: Condition, terms: &TermTable) -> Self {
        let (subjects, finding) = match (terms.is_constant(first), terms.is_constant(second)) {
            (_, true) => (vec![first], Finding::Constant(second)),
            (true, false) => (vec![second], Finding::Constant(first)),
            (false, false) => (vec![first, second], Finding::Same),
        };
        Self { subjects, finding, wants_equal }
    }

    /// True if both tests evaluate the same terms, in either order, so that one switch can decide both.
    fn has_subjects_of(&self, other: &Self) -> bool {
        self.subjects == other.subjects || self.subjects.iter().rev().eq(&other.subjects)
    }

    /// True if the condition holds when a switch over its subjects comes to this finding.
    fn holds(&self, finding: Finding) -> bool {
        (finding == self.finding) == self.wants_equal
    }
}

/// The terms that one helper evaluates.
struct Stage {
    subjects: Vec<TermId>,
    /// The length that [`Lowering::known`] had before these subjects were added to it.
    known_before: usize,
}

/// All that must be evaluated to decide a test.
struct Approach {
    /// The stages that come first, and evaluate the calls inside the subjects that are needed more than once.
    shared_calls: Vec<Stage>,
    /// The stage that evaluates the subjects of the test.
    test: Stage,
}

/// Returns a Modal program that defines `rules`, and prints the normal form of each term in `evaluated`.
pub fn lower(
    signature: &Signature,
    terms: TermTable,
    rules: &[Rule],
    evaluated: &[TermId],
    context: &Context,
) -> Result<ModalProgram, Stop> {
    let encoder = Encoder::new(signature, context);
    let mut lowering = Lowering {
        signature,
        terms,
        encoder,
        owner: None,
        known: IndexSet::default(),
        for_failure: Uses::default(),
        bundles: 0,
    };
    let mut functions = BTreeMap::<Symbol, Vec<NumberedRule>>::new();
    for (number, rule) in rules.iter().enumerate() {
        functions.entry(rule.function).or_default().push((number, rule));
    }
    for (function, rules) in &functions {
        lowering.function(*function, rules)?;
    }
    let queries = lowering.evaluate(evaluated, context)?;
    // A constructor that waits for calls among its arguments becomes data once they are finished.
    for constructor in std::mem::take(&mut lowering.encoder.waiting) {
        lowering.hand_on(constructor, Head::Call(constructor), Head::Data(constructor))?;
    }
    Ok(lowering.encoder.finish(queries))
}

/// The state of the translation of one program.
struct Lowering<'a> {
    signature: &'a Signature,
    terms: TermTable,
    encoder: Encoder<'a>,
    /// The function whose rules are being lowered, after which helpers are named. It is None for the terms to evaluate.
    owner: Option<Symbol>,
    /// The terms with calls that will have been evaluated on the way to the current branch, in that order.
    ///
    /// A helper must know which values its branches use, so the last helper is made first. Helpers are therefore
    /// planned forwards, which adds to this set, and then made backwards, which takes away from it.
    known: IndexSet<TermId, FxBuildHasher>,
    /// The terms that the current rule needs if a condition after its first fails. The helper of each such condition
    /// carries these values, so they stay out of bundles, where they would be repeated.
    for_failure: Uses,
    /// How many layers of bundles have been made.
    bundles: usize,
}

impl Lowering<'_> {
    /// Lowers all the rules of one function, tier by tier.
    fn function(&mut self, function: Symbol, rules: &[NumberedRule]) -> Result<(), Stop> {
        self.owner = Some(function);
        let arity = self.signature.declaration(function).arguments.len();
        let most_general = self.most_general(Head::Data(function), arity)?;
        let tiers = self.tiers(rules);
        let mut head = Head::Call(function);
        for (index, tier) in tiers.iter().enumerate() {
            let next =
                if index + 1 < tiers.len() { self.encoder.helper(self.owner, arity) } else { Head::Data(function) };
            for group in tier {
                let patterns = self.terms.arguments(group[0].1.left).to_vec();
                let otherwise = self.terms.add(next, &patterns)?;
                let branch = self.group(group, otherwise.into())?;
                self.define(head, &patterns, branch)?;
            }
            // Unless some left side matches every call, a last rule must pass on the calls that match none.
            if tier.iter().all(|group| group[0].1.left != most_general) {
                self.hand_on(function, head, next)?;
            }
            head = next;
        }
        Ok(())
    }

    /// Splits the rules of one function into tiers, each of which is a list of groups.
    fn tiers<'r>(&self, rules: &'r [NumberedRule<'r>]) -> Vec<Vec<&'r [NumberedRule<'r>]>> {
        let mut tiers = Vec::new();
        let mut tier = Vec::new();
        // These are the left sides of the groups in `tier` that can fail, because all their rules have conditions.
        let mut fallible = Vec::new();
        for group in rules.chunk_by(|(_, one), (_, other)| one.left == other.left) {
            let left = group[0].1.left;
            if fallible.len() == MOST_COMPARED || fallible.iter().any(|earlier| self.terms.may_overlap(*earlier, left))
            {
                tiers.push(std::mem::take(&mut tier));
                fallible.clear();
            }
            tier.push(group);
            if group.iter().all(|(_, rule)| !rule.conditions.is_empty()) {
                fallible.push(left);
            }
        }
        tiers.push(tier);
        tiers
    }

    /// Returns the term that applies `head` to distinct variables, and so matches every call.
    fn most_general(&mut self, head: Head, arity: usize) -> Result<TermId, Stop> {
        let variables = (0..arity).map(|number| self.terms.add(Head::Variable(number), &[]));
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        self.terms.add(head, &variables)
    }

    /// Defines the rule that replaces the head `from` by `to`, whatever the arguments. `symbol` gives their number.
    fn hand_on(&mut self, symbol: Symbol, from: Head, to: Head) -> Result<(), Stop> {
        let term = self.most_general(to, self.signature.declaration(symbol).arguments.len())?;
        let variables = self.terms.arguments(term).to_vec();
        self.define(from, &variables, term.into())
    }

    /// Defines the rule that rewrites a call of `head` on `patterns` to the branch.
    fn define(&mut self, head: Head, patterns: &[TermId], branch: Branch) -> Result<(), Stop> {
        let mut scope = Encodings::default();
        let mut encode = |term: &TermId| self.encoder.encode(&self.terms, *term, &mut scope);
        let patterns = patterns.iter().map(&mut encode).collect::<Result<Vec<_>, _>>()?;
        let right = encode(&branch.term)?;
        self.encoder.define(head, &patterns, &right, branch.origin)
    }

    /// Returns what a call becomes once it matches the left side of this group, and defines the helpers for that.
    /// `otherwise` is what the call becomes if no rule of the group applies.
    fn group(&mut self, rules: &[NumberedRule], mut otherwise: Branch) -> Result<Branch, Stop> {
        // The first rule without conditions always applies, so the rules after it are never reached.
        let (conditional, rest) =
            rules.split_at(rules.iter().take_while(|(_, rule)| !rule.conditions.is_empty()).count());
        let sides = conditional.iter().flat_map(|(_, rule)| &rule.conditions).flat_map(|condition| condition.sides);
        let roots: Vec<_> = sides.chain(rules.iter().map(|(_, rule)| rule.right)).collect();
        let uses = self.terms.walk(&roots, |term| !self.terms.has_call(term));
        let first_tests: Vec<_> =
            conditional.iter().map(|rule| (ConditionTest::of(rule.1.conditions[0], &self.terms), *rule)).collect();
        // A rule with more conditions ends its switch, since it may yet fail and need a way into the next rule.
        let runs = first_tests
            .chunk_by(|(one, (_, rule)), (other, _)| rule.conditions.len() == 1 && one.has_subjects_of(other));
        // Plan the switches in the order in which they run, and then make them from the last to the first.
        let mut switches = Vec::new();
        for run in runs.flat_map(|run| run.chunks(MOST_COMPARED)) {
            let (first_test, _) = &run[0];
            switches.push((self.approach(first_test, &uses), run));
        }
        if let Some(unconditional) = rest.first() {
            otherwise = self.right_side(*unconditional)?;
        }
        for (approach, run) in switches.into_iter().rev() {
            let mut cases = Vec::new();
            for (test, rule) in run {
                cases.push((test, self.after_first_condition(*rule, otherwise, &uses)?));
            }
            otherwise = self.switch(approach, &cases, otherwise)?;
        }
        Ok(otherwise)
    }

    /// Returns what a call becomes once the first condition of a rule has held: a chain of switches over the other
    /// conditions, which ends in the right side. Each of those leads to `otherwise` if its condition fails.
    fn after_first_condition(
        &mut self,
        rule: NumberedRule,
        mut otherwise: Branch,
        uses: &Uses,
    ) -> Result<Branch, Stop> {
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
        let tests: Vec<_> =
            rule.1.conditions[1..].iter().map(|condition| ConditionTest::of(*condition, &self.terms)).collect();
        let approaches: Vec<_> = tests.iter().map(|test| self.approach(test, uses)).collect();
        let mut branch = self.right_side(rule)?;
        self.for_failure = for_failure;
        for (test, approach) in tests.iter().zip(approaches).rev() {
            branch = self.switch(approach, &[(test, branch)], otherwise)?;
        }
        self.for_failure.clear();
        Ok(branch)
    }

    /// Returns the branch that applies a rule whose conditions have all held.
    fn right_side(&mut self, (number, rule): NumberedRule) -> Result<Branch, Stop> {
        Ok(Branch { term: self.share(rule.right)?, origin: Some(number) })
    }

    /// Returns a term with the same value that evaluates no call twice, and defines the helpers for that.
    fn share(&mut self, term: TermId) -> Result<TermId, Stop> {
        let stages = self.plan(&[term], |_| false);
        self.after_stages(stages, term)
    }

    /// Plans the stages that evaluate, ahead of `roots`, the calls that they repeat or that are wanted later too.
    fn plan(&mut self, roots: &[TermId], is_wanted_later: impl Fn(TermId) -> bool) -> Vec<Stage> {
        let stages = sharing::stages(&self.terms, roots, |term| self.known.contains(&term), is_wanted_later);
        stages.into_iter().map(|subjects| self.stage(subjects)).collect()
    }

    /// Plans a helper that evaluates `subjects`, which count as known until that helper is made.
    fn stage(&mut self, subjects: Vec<TermId>) -> Stage {
        let known_before = self.known.len();
        self.known.extend(subjects.iter().filter(|subject| self.terms.has_call(**subject)));
        Stage { subjects, known_before }
    }

    /// Plans the evaluation of a test. `uses` covers the whole group, and so tells which calls are needed again later.
    fn approach(&mut self, test: &ConditionTest, uses: &Uses) -> Approach {
        let stages = self.plan(&test.subjects, |term| uses.get(&term).is_some_and(|count| *count > 1));
        Approach { shared_calls: stages, test: self.stage(test.subjects.clone()) }
    }

    /// Makes a helper for each planned stage, and returns a term that goes through them in order and then becomes
    /// `last`.
    fn after_stages(&mut self, stages: Vec<Stage>, last: TermId) -> Result<TermId, Stop> {
        let mut term = last;
        for stage in stages.into_iter().rev() {
            term = self.helper(stage, &[(Finding::Anything, term.into())])?;
        }
        Ok(term)
    }

    /// Makes a switch that takes the first case whose test holds, or else `otherwise`, and returns the branch that
    /// enters it. All the tests have the same subjects.
    fn switch(
        &mut self,
        approach: Approach,
        cases: &[(&ConditionTest, Branch)],
        otherwise: Branch,
    ) -> Result<Branch, Stop> {
        let mut branches: Vec<(Finding, Branch)> = Vec::new();
        for finding in cases.iter().map(|(test, _)| test.finding).chain([Finding::Anything]) {
            if branches.iter().all(|(earlier, _)| *earlier != finding) {
                let taken = cases.iter().find(|(test, _)| test.holds(finding));
                branches.push((finding, taken.map_or(otherwise, |(_, branch)| *branch)));
            }
        }
        let call = self.helper(approach.test, &branches)?;
        self.after_stages(approach.shared_calls, call).map(Branch::from)
    }

    /// Makes the helper of a planned stage, with a rule for each branch, and returns its call. The arguments are the
    /// subjects, and then the values that the branches need.
    fn helper(
        &mut self,
        Stage { subjects, known_before }: Stage,
        branches: &[(Finding, Branch)],
    ) -> Result<TermId, Stop> {
        // The helper carries each value that a branch uses and that is not among its subjects.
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
            let mut patterns: Vec<Encoded> = (0..values.len()).map(|place| self.encoder.register(place)).collect();
            match finding {
                Finding::Constant(value) => {
                    patterns[0] = self.encoder.encode(&self.terms, *value, &mut Encodings::default())?
                }
                Finding::Same => patterns[1] = patterns[0].clone(),
                Finding::Anything => {}
            }
            // In the right side, each value is written as the pattern that matched it.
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
            Some(bundle) => self.terms.add(head, &[subjects, loose, vec![bundle]].concat()),
            None => self.terms.add(head, &values),
        }
    }

    /// True if a helper can be given this term as a value, and need not build it. `known_before` calls were evaluated
    /// before the helper's own subjects.
    ///
    /// A bundle that holds one of those subjects cannot have been made yet, so the helper makes it from its parts.
    fn is_at_hand(&self, term: TermId, known_before: usize) -> bool {
        match self.terms.head(term) {
            Head::Variable(_) => true,
            Head::Bundle { known, .. } => known <= known_before,
            _ => self.known.contains(&term),
        }
    }

    /// Lists the terms that a helper has to write to build `roots`, down to constants and the values that it is given.
    /// `known_before` is as for [`Self::is_at_hand`].
    fn parts_of(&self, roots: &[TermId], known_before: usize) -> Uses {
        self.terms.walk(roots, |term| self.is_at_hand(term, known_before) || self.terms.is_constant(term))
    }

    /// Nests values that are at hand into one term, in layers, or returns None if there are no values. The newest lie
    /// outermost, so that the helper which evaluates one of them has to make only that layer, and takes the older
    /// layers as they are.
    fn bundle(&mut self, mut values: Vec<TermId>) -> Result<Option<TermId>, Stop> {
        values.sort_by_cached_key(|value| self.known_with(*value));
        let mut bundle: Option<TermId> = None;
        for layer in values.chunks(BUNDLE_LAYER) {
            self.bundles += 1;
            let head = Head::Bundle { number: self.bundles, known: self.known_with(layer[layer.len() - 1]) };
            bundle = Some(self.terms.add(head, &[layer, bundle.as_slice()].concat())?);
        }
        Ok(bundle)
    }

    /// Returns how many calls have been evaluated when this value is first at hand. For a variable that is 0.
    fn known_with(&self, value: TermId) -> usize {
        match self.terms.head(value) {
            Head::Bundle { known, .. } => known,
            _ => self.known.get_index_of(&value).map_or(0, |index| index + 1),
        }
    }

    /// Returns an item for each term to evaluate, which prints its normal form. Terms that repeat calls in the same
    /// pattern, which [`sharing`] calls their shape, use the same helper.
    fn evaluate(&mut self, evaluated: &[TermId], context: &Context) -> Result<Draft, Stop> {
        self.owner = None;
        let mut queries = QueryWriter::new(context)?;
        let mut shapes = FxHashMap::default();
        let mut finder = ShapeFinder::default();
        for &term in evaluated {
            match finder.shape_of(&mut self.terms, term)? {
                Repetition::None => queries.add(&self.terms, term, &mut self.encoder)?,
                Repetition::TooManyHoles => {
                    let staged = self.share(term)?;
                    queries.add(&self.terms, staged, &mut self.encoder)?;
                }
                Repetition::Shape(shape, holes) => {
                    let head = match shapes.entry(shape) {
                        Entry::Occupied(known) => *known.get(),
                        Entry::Vacant(new) => *new.insert(self.fill(shape, holes.len())?),
                    };
                    queries.add_call(&self.terms, head, holes, &mut self.encoder)?;
                }
            }
        }
        Ok(queries.draft)
    }

    /// Makes a helper that evaluates its arguments and puts them into the holes of a shape, and returns its head.
    fn fill(&mut self, shape: TermId, holes: usize) -> Result<Head, Stop> {
        let head = self.encoder.helper(None, holes);
        let left = self.most_general(head, holes)?;
        let right = self.share(shape)?;
        let variables = self.terms.arguments(left).to_vec();
        self.define(head, &variables, right.into())?;
        Ok(head)
    }
}
