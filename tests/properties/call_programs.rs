//! This module generates random Modal programs whose rules define functions over constructors. The fast engine runs
//! such rules as calls, on a stack of their own, and `modal.rs` checks that it still takes the reference engine's
//! steps.
//!
//! Modal rewrites the outermost match first. Most of these programs force their arguments to be evaluated first, by
//! wrapping each finished value as `(= value)`. Here are a rule of the function `f0`, and the rule that applies the
//! constructor `s` to a finished value. A word such as `?a` is a register, which is Modal's word for a variable.
//!
//! ```text
//! <> ((f0 (= (s ?a)))) ((s! (f0 (= ?a))))
//! <> ((s! (= ?a))) ((= (s ?a)))
//! ```
//!
//! Some programs also have *traps*: rules and terms that break this style, and so could mislead an engine that assumes
//! it.

use fastrand::Rng;

use crate::modal_programs::pick;

/// Each constructor has a name and a number of fields. `s` is listed twice so that it is drawn twice as often.
const CONSTRUCTORS: [(&str, usize); 6] = [("z", 0), ("nil", 0), ("7", 0), ("s", 1), ("s", 1), ("cons", 2)];

/// A generator holds the choices that apply to the whole of one program. In its methods, `bound` lists the registers
/// that the rule's left side binds, and `depth` limits the nesting.
struct Generator<'a> {
    random: &'a mut Rng,
    /// The function `f0` takes `arities[0]` arguments, and so on.
    arities: Vec<usize>,
    /// This template says how a finished value is written, with `_` in place of the value.
    wrapper: &'static str,
    /// This is the chance, in percent, that a part of a rule departs from the functional style.
    oddity: u8,
}

/// Returns a program with one to four functions, perhaps some traps, and a term that calls the functions.
pub fn functions(random: &mut Rng) -> String {
    let arities = (0..random.usize(1..5)).map(|_| [0, 1, 1, 1, 2, 2, 2, 3][random.usize(..8)]).collect();
    let (wrapper, oddity) = (["(= _)", "(= _)", "(= _)", "_"][random.usize(..4)], [0, 0, 2, 8][random.usize(..4)]);
    let mut generator = Generator { random, arities, wrapper, oddity };
    let mut rules = Vec::from_iter((0..generator.arities.len()).map(|function| generator.function(function)));
    for (name, fields) in [("s", "?a"), ("cons", "?a ?b")] {
        let arguments = Vec::from_iter(fields.split(' ').map(|field| generator.wrap(field))).join(" ");
        rules.push(format!("<> (({name}! {arguments})) ({})", generator.wrap(&format!("({name} {fields})"))));
    }
    let traps = [
        "<> ((s (s (s z)))) three",
        "<> ((s! (f0 ?x))) caught",
        "<> (mark (f1 ?x ?y)) caught",
        "<> (same ?x ?x) equal",
        "<> ((?f (= nil))) ((= z))",
        "<> (?x 7) (?x z)",
        "<> n?x z",
        "<> ((= f?x)) ((= z))",
        "<> ((f1 z)) ((= nil))",
        "<> loud (?(?: ?:) hello)",
        "<> teach (<> ((f0 ?x)) ((= z)))",
        "<> (?0 ?1 `?:) ?:",
    ];
    rules.extend(traps.iter().filter(|_| generator.random.u8(..100) < 3 * oddity).map(|trap| (*trap).to_owned()));
    generator.random.shuffle(&mut rules);
    let calls = [(); 2].map(|()| generator.call(&[], 2));
    let form =
        pick(generator.random, &["@", "@", "@ %", "@ @ @", "(w @ %)", "mark @", "same @ %", "@ >< ((s! (= ?a))) @"]);
    format!("{}\n{}", rules.join("\n"), form.replace('@', &calls[0]).replace('%', &calls[1]))
}

/// Writes a call of `name`. A call without arguments is a bare word.
fn application(name: &str, arguments: &str) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("({name} {arguments})") }
}

impl Generator<'_> {
    /// Draws whether the next part departs from the functional style.
    fn is_odd(&mut self) -> bool {
        self.random.u8(..100) < self.oddity
    }

    /// Writes `value` as a finished value.
    fn wrap(&self, value: &str) -> String {
        self.wrapper.replace('_', value)
    }

    /// Returns the rules of the function with this number. The last rule mostly accepts any values, so that few calls
    /// are stuck.
    fn function(&mut self, function: usize) -> String {
        let (count, arity) = (self.random.usize(1..5), self.arities[function]);
        let rule = |rule| {
            let (mut bound, depth) = (Vec::new(), if rule + 1 == count && !self.is_odd() { 0 } else { 2 });
            let argument = |_| {
                let pattern = self.pattern(&mut bound, depth);
                if self.is_odd() { pattern } else { self.wrap(&pattern) }
            };
            let arguments = Vec::from_iter((0..arity).map(argument)).join(" ");
            format!("<> ({}) ({})", application(&format!("f{function}"), &arguments), self.expression(&bound, 2))
        };
        Vec::from_iter((0..count).map(rule)).join("\n")
    }

    /// Returns a pattern for one value, and adds its new registers to `bound`. A pattern may repeat a register, which
    /// makes the rule test for equality.
    fn pattern(&mut self, bound: &mut Vec<String>, depth: usize) -> String {
        if depth > 0 && self.random.u8(..5) < 3 {
            return self.constructor(|generator| generator.pattern(bound, depth - 1));
        } else if depth > 0 && !bound.is_empty() && self.random.u8(..4) == 0 {
            return bound[self.random.usize(..bound.len())].clone();
        }
        bound.push(format!("?{}", char::from(b'a' + bound.len() as u8)));
        bound[bound.len() - 1].clone()
    }

    /// Returns a random constructor whose fields are made by `field`. An odd one is a list without the constructor's
    /// name.
    fn constructor(&mut self, mut field: impl FnMut(&mut Self) -> String) -> String {
        let (name, arity) = CONSTRUCTORS[self.random.usize(..CONSTRUCTORS.len())];
        let fields = Vec::from_iter((0..arity).map(|_| field(self))).join(" ");
        match arity {
            0 => name.to_owned(),
            _ if self.is_odd() => format!("({fields})"),
            _ => format!("({name} {fields})"),
        }
    }

    /// Returns data made of constructors and bound registers. An odd value is foreign to the functions, and may set off
    /// a trap.
    fn value(&mut self, bound: &[String], depth: usize) -> String {
        match self.random.choice(bound) {
            _ if self.is_odd() => {
                pick(self.random, &["other", "()", "loud", "teach", "(w z)", "(f0)", "s", "-1"]).to_owned()
            }
            Some(register) if depth == 0 || self.random.bool() => register.clone(),
            _ if depth == 0 => "z".to_owned(),
            _ => self.constructor(|generator| generator.value(bound, depth - 1)),
        }
    }

    /// Returns a call of a function, or of `s!` or `cons!`, which build a value from finished arguments. `depth` must
    /// be at least 1.
    fn call(&mut self, bound: &[String], depth: usize) -> String {
        let function = self.random.usize(..self.arities.len());
        let (name, arity) = match self.random.u8(..6) {
            0 => ("s!".to_owned(), 1),
            1 => ("cons!".to_owned(), 2),
            _ => (format!("f{function}"), self.arities[function]),
        };
        application(&name, &Vec::from_iter((0..arity).map(|_| self.expression(bound, depth - 1))).join(" "))
    }

    /// Returns a right side or an argument, which is a call or a finished value. An odd expression has another form,
    /// such as a call inside data, two calls, or nothing at all.
    fn expression(&mut self, bound: &[String], depth: usize) -> String {
        if self.is_odd() {
            let form = pick(self.random, &["_", "(s @)", "(= @)", "(@ z)", "@ @", "", "(other _)"]);
            form.replace('_', &self.value(bound, 1)).replace('@', &self.call(bound, 1))
        } else if depth > 0 && self.random.usize(..4) <= depth {
            self.call(bound, depth)
        } else {
            let value = self.value(bound, if bound.is_empty() { 4 } else { 2 });
            self.wrap(&value)
        }
    }
}
