//! This module generates random conditional rewrite systems, writes them in REC, the format of the Rewrite Engines
//! Competition, and evaluates them. The tests of `rec.rs` compare burlap with these evaluations.
//!
//! All systems have the same few symbols. A rule looks like `g(s(X),Y) -> f(X) if f(Y) = a and-if X <> b`, and a *call*
//! is a term whose head is a function. The evaluator is as plain as can be, and shares no code with burlap. It
//! evaluates the arguments of a call first, and then applies the first rule that matches and whose conditions hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use fastrand::Rng;

/// Each constructor has a name and a number of arguments. [`Maker::term`] relies on the two constants coming first.
const CONSTRUCTORS: [(&str, usize); 4] = [("a", 0), ("b", 0), ("s", 1), ("p", 2)];
/// Each function has a name and a number of arguments. [`Maker::term`] relies on the constant coming first.
const FUNCTIONS: [(&str, usize); 4] = [("k", 0), ("f", 1), ("g", 2), ("h", 2)];
const VARIABLES: [&str; 3] = ["X", "Y", "X1"];

/// A term is the name of a symbol or variable, and its arguments.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(&'static str, Vec<Term>);

impl Term {
    fn is_variable(&self) -> bool {
        VARIABLES.contains(&self.0)
    }

    fn is_call(&self) -> bool {
        FUNCTIONS.iter().any(|(name, _)| *name == self.0)
    }

    /// Lists this term first, and then every term inside it.
    fn subterms(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.1.iter().flat_map(Self::subterms)).collect()
    }

    /// Tells whether some subterm for which `is_counted` holds occurs twice.
    fn repeats(&self, is_counted: fn(&Self) -> bool) -> bool {
        let mut seen = BTreeSet::new();
        self.subterms().into_iter().any(|term| is_counted(term) && !seen.insert(term))
    }

    /// Tells whether this pattern matches `value`, and adds to `bindings`. A repeated variable must match equal terms.
    fn matches(&self, value: &Self, bindings: &mut Bindings) -> bool {
        if self.is_variable() {
            return bindings.entry(self.0).or_insert_with(|| value.clone()) == value;
        }
        self.0 == value.0 && self.1.iter().zip(&value.1).all(|(pattern, value)| pattern.matches(value, bindings))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments: Vec<_> = self.1.iter().map(Self::to_string).collect();
        if arguments.is_empty() {
            formatter.write_str(self.0)
        } else {
            write!(formatter, "{}({})", self.0, arguments.join(","))
        }
    }
}

/// The bindings map each variable's name to its value.
type Bindings = BTreeMap<&'static str, Term>;

struct Rule {
    left: Term,
    right: Term,
    /// Each condition compares the normal forms of two terms. They must be equal if the flag is true, and differ if it
    /// is false.
    conditions: Vec<(Term, bool, Term)>,
}

/// A system is a list of rules, and the terms to evaluate with them.
pub struct System {
    rules: Vec<Rule>,
    terms: Vec<Term>,
}

/// A maker generates random terms. It often repeats a call that it has made, because burlap shares the work of repeated
/// calls.
struct Maker<'a> {
    random: &'a mut Rng,
    /// The terms may use these variables.
    variables: Vec<&'static str>,
    /// The terms may call these functions.
    functions: &'static [(&'static str, usize)],
    /// This is the chance, in percent, that a symbol is a function and not a constructor.
    calls: u8,
    /// These calls have been made so far, and may be repeated.
    made: Vec<Term>,
}

impl<'a> Maker<'a> {
    fn new(random: &'a mut Rng, variables: &[&'static str], calls: u8) -> Self {
        Self { random, variables: variables.into(), functions: &FUNCTIONS, calls, made: Vec::new() }
    }

    /// Returns a term whose new symbols are nested at most `depth` deep. A repeated call may make the term deeper.
    fn term(&mut self, depth: usize) -> Term {
        if !self.made.is_empty() && self.random.u8(..4) == 0 {
            return self.made[self.random.usize(..self.made.len())].clone();
        } else if !self.variables.is_empty() && self.random.usize(..depth + 3) < 2 {
            return Term(self.variables[self.random.usize(..self.variables.len())], Vec::new());
        }
        let is_call = self.random.u8(..100) < self.calls && !self.functions.is_empty();
        let (symbols, constants) = if is_call { (self.functions, 1) } else { (&CONSTRUCTORS[..], 2) };
        let (name, arity) = symbols[self.random.usize(..if depth == 0 { constants } else { symbols.len() })];
        let term = Term(name, (0..arity).map(|_| self.term(depth - 1)).collect());
        self.made.extend(is_call.then(|| term.clone()));
        term
    }

    /// Returns one to three rules with the left side `left`. Their conditions often test the same terms, since burlap
    /// evaluates such a term once for all the rules.
    fn group(&mut self, left: &Term) -> Vec<Rule> {
        let mut tested = (self.term(2), self.term(1));
        let mut rules = Vec::new();
        for _ in 0..self.random.usize(1..4) {
            let mut conditions = Vec::new();
            for _ in 0..[0, 1, 1, 1, 2, 3][self.random.usize(..6)] {
                tested = match self.random.u8(..5) {
                    0 => (tested.1, tested.0),
                    1 | 2 => (tested.0, Term(CONSTRUCTORS[self.random.usize(..2)].0, Vec::new())),
                    _ => (self.term(2), self.term(1)),
                };
                conditions.push((tested.0.clone(), self.random.u8(..3) > 0, tested.1.clone()));
            }
            rules.push(Rule { left: left.clone(), right: self.term(3), conditions });
        }
        rules
    }

    /// Returns `pattern` with a random term in place of each variable, and the same term wherever a variable is
    /// repeated.
    fn instance(&mut self, pattern: &Term, bindings: &mut Bindings) -> Term {
        if pattern.is_variable() {
            return bindings.entry(pattern.0).or_insert_with(|| self.term(1)).clone();
        }
        Term(pattern.0, pattern.1.iter().map(|inner| self.instance(inner, bindings)).collect())
    }
}

impl System {
    /// Returns a system with `terms` terms to evaluate. About two thirds of those are instances of left sides, so that
    /// rules fire.
    pub fn random(random: &mut Rng, terms: usize) -> Self {
        let mut rules = Vec::new();
        for _ in 0..random.usize(3..9) {
            let function = random.usize(..FUNCTIONS.len());
            let ((name, arity), patterns) = (FUNCTIONS[function], &mut Maker::new(random, &VARIABLES, 15));
            let left = Term(name, (0..arity).map(|place| patterns.term(2 - place)).collect());
            let bound: Vec<_> = left.subterms().iter().filter(|term| term.is_variable()).map(|term| term.0).collect();
            // Most rules call only earlier functions, so that most systems end.
            let functions = if random.u8(..8) == 0 { &FUNCTIONS } else { &FUNCTIONS[..function] };
            rules.extend(Maker { functions, ..Maker::new(random, &bound, 50) }.group(&left));
        }
        let maker = &mut Maker::new(random, &[], 40);
        let term = |_| match rules.get(maker.random.usize(..rules.len() * 3 / 2)) {
            Some(rule) => maker.instance(&rule.left, &mut Bindings::new()),
            None => maker.term(3),
        };
        Self { terms: (0..terms).map(term).collect(), rules }
    }

    /// Writes the system as a REC program.
    pub fn text(&self) -> String {
        let declare = |(name, arity): (&str, usize)| format!("{name} : {}-> T\n", "T ".repeat(arity));
        let [constructors, functions] = [CONSTRUCTORS, FUNCTIONS].map(|symbols| symbols.map(declare).concat());
        let variables = VARIABLES.join(" ");
        let mut text =
            format!("REC-SPEC R\nSORTS\nT\nCONS\n{constructors}OPNS\n{functions}VARS\n{variables} : T\nRULES\n");
        for Rule { left, right, conditions } in &self.rules {
            text += &format!("{left} -> {right}");
            for (index, (first, wants_equal, second)) in conditions.iter().enumerate() {
                let (keyword, sign) = (if index == 0 { "if" } else { "and-if" }, if *wants_equal { "=" } else { "<>" });
                text += &format!(" {keyword} {first} {sign} {second}");
            }
            text += "\n";
        }
        text + "EVAL\n" + &self.terms.iter().map(|term| format!("{term}\n")).collect::<String>() + "END-SPEC\n"
    }

    /// Evaluates each of the system's terms. Returns `None` if one of them takes too long or grows too large.
    pub fn evaluate(&self) -> Option<Evaluation> {
        let mut evaluation = Evaluation { fired: vec![0; self.rules.len()], ..Evaluation::default() };
        for term in &self.terms {
            evaluation.fuel = 400;
            evaluation.note("call_repeated_in_eval", term.repeats(Term::is_call));
            let normal_form = evaluation.normal_form(&self.rules, term, &Bindings::new())?;
            evaluation.output += &format!("{normal_form}\n");
        }
        Some(evaluation)
    }
}

/// An evaluation records what the plain evaluator did. That evaluator shares no work: it evaluates a call each time
/// that it meets it.
#[derive(Default)]
pub struct Evaluation {
    /// The output has a line for each term, with its normal form.
    pub output: String,
    /// This counts how often each rule has fired.
    pub fired: Vec<u64>,
    /// These name the situations that the evaluation has met, so that a test can require each to occur.
    pub features: BTreeSet<&'static str>,
    /// The evaluation of the current term may visit this many more subterms.
    fuel: usize,
}

impl Evaluation {
    fn note(&mut self, feature: &'static str, is_reached: bool) {
        self.features.extend(is_reached.then_some(feature));
    }

    /// Returns the normal form of `term`, whose variables have their values in `bindings`. A call to which no rule
    /// applies stays as it is. Returns `None` if the fuel runs out, or a term grows too large.
    fn normal_form(&mut self, rules: &[Rule], term: &Term, bindings: &Bindings) -> Option<Term> {
        self.fuel = self.fuel.checked_sub(1)?;
        if term.is_variable() {
            return Some(bindings[term.0].clone());
        }
        let arguments = term.1.iter().map(|argument| self.normal_form(rules, argument, bindings));
        let call = Some(Term(term.0, arguments.collect::<Option<_>>()?)).filter(|call| call.subterms().len() < 200)?;
        let mut failed: Option<&Rule> = None;
        'rules: for (number, rule) in rules.iter().enumerate() {
            let mut bindings = Bindings::new();
            if !rule.left.matches(&call, &mut bindings) {
                continue;
            }
            for (index, (first, wants_equal, second)) in rule.conditions.iter().enumerate() {
                let is_equal =
                    self.normal_form(rules, first, &bindings)? == self.normal_form(rules, second, &bindings)?;
                if is_equal != *wants_equal {
                    self.note("later_condition_failed", index > 0);
                    failed = Some(rule);
                    continue 'rules;
                }
            }
            self.fired[number] += 1;
            self.note_features(rule, failed);
            return self.normal_form(rules, &rule.right, &bindings);
        }
        self.note("stuck_call", call.is_call());
        self.note("stuck_after_a_condition", failed.is_some());
        Some(call)
    }

    /// Notes the features that the firing of `rule` shows. `failed` is the last rule before it that matched the same
    /// call, but had a condition that failed.
    fn note_features(&mut self, rule: &Rule, failed: Option<&Rule>) {
        let tested = |rule: &Rule| rule.conditions.first().map(|(first, ..)| first.clone());
        let is_in_a_condition =
            |term: &Term| rule.conditions.iter().any(|(first, ..)| first.subterms().contains(&term));
        self.note("non_linear_left_side", rule.left.repeats(Term::is_variable));
        self.note("function_in_a_pattern", rule.left.subterms()[1..].iter().any(|term| term.is_call()));
        self.note("call_repeated_on_the_right", rule.right.repeats(Term::is_call));
        self.note(
            "call_of_a_condition_reused",
            rule.right.subterms().iter().any(|term| term.is_call() && is_in_a_condition(term)),
        );
        self.note("several_conditions_held", rule.conditions.len() > 1);
        self.note("overlap_after_a_condition", failed.is_some_and(|failed| failed.left != rule.left));
        self.note(
            "same_term_tested_again",
            failed.is_some_and(|failed| failed.left == rule.left && tested(failed) == tested(rule)),
        );
    }
}
