//! This module generates random Modal programs in the styles that people write: rules of several items, arithmetic,
//! conditionals with unevaluated branches, lambdas, glued operators, repeated registers, and constructors around
//! unfinished calls. The fast engine compiles such rules into calls, and `calls.rs` checks that it still takes the
//! reference engine's steps.
//!
//! Each function counts its first argument down, so most programs end, after a recursion that other threads can share:
//!
//! ```text
//! <> (f0 (0) ?a) (?a)
//! <> (f0 (?n) ?a) (plus (f0 (?n 1 `-) 3) (if (?n 2 `<) (?a) (f0 (?n 1 `-) ?n)))
//! ```
//!
//! Some programs also have *traps*: work that never ends, fails, prints or changes the rules, whether it is needed or not.

use fastrand::Rng;

use crate::modal_programs::pick;

/// The rules that the random functions can use. A program has most of them, in a random order.
const LIBRARY: [&str; 23] = [
    "<> (plus (?a) (?b)) (?a ?b `+)",
    "<> (sum3 (?a) (?b) (?c)) (?a ?b `+ ?c `^)",
    "<> (sum4 (?a) (?b) (?c) (?d)) (?a ?b `+ ?c `- ?d `^) <> ((double (?x))) ((?x) (?x))",
    "<> (first (?a) ?b) ?a",
    "<> (second ?a (?b)) ?b",
    "<> (say (?:)) (?: 1)",
    "<> (spin ?n) (spin ?n)",
    "<> (grow ?n) (s (grow (?n)))",
    "<> (twice ?x) (plus ?x ?x)",
    "<> (if (0) ?t ?.) ?. <> (if (?c) ?. ?f) ?.",
    "<> (operate ?op (?a) (?b)) (?a ?b `?op)",
    "<> (cons (?h) (?t)) ((?h ?t))",
    "<> (head ((?h ?t))) ?h <> (head (?other)) 0",
    "<> (same (?x) (?x)) 1 <> (same (?x) (?y)) 0",
    "<> (alike ?x ?x) 1",
    "<> (fetch ?x (?x ?v ?rest)) ?v <> (fetch ?x (?y ?v ?rest)) (fetch ?x ?rest) <> (fetch ?x ?y) 0",
    "<> (count (s (s ?n))) (plus (2) (count ?n)) <> (count (s (?z))) 1 <> (count (?z)) 0",
    "<> (peano (0)) z <> (peano (?n)) (s (peano (?n 1 `-)))",
    "<> ((boxed (int ?a) (int ?b))) (?a ?b `*) <> ((box (?a))) ((int ?a))",
    "<> ((left ?a) (right ?b)) (?a ?b `-)",
    "<> (tag (?n)) (untag n?n) <> (untag n?v) ?v",
    "<> (size -?n) ?n <> (size ?n) ?n <> (absolute (?n)) (size ?n)",
    "<> (apply (?f) (?x)) (?f ?x) <> (apply (?f ?g) (?x)) (?x) <> (run (?.)) ?. <> (maybe (?x)) (second (0) (?x 1))",
];

const TRAPS: [&str; 5] = [
    "<> teach (<> (plus (1) (?b)) 9 4)",
    "<> (?x 7 7) 7",
    "<> ((s (s (s ?n))) count) 3",
    "<> (plus (f0 ?x) ?y) 5",
    "<> (?0 ?1 ?2 ?: fold) ?:",
];

/// The first numbers are for everyday arithmetic, and the others lie at the edges of 32, 63 and 64 bits.
const NUMBERS: [&str; 16] = [
    "0",
    "1",
    "2",
    "7",
    "-1",
    "-3",
    "#1f",
    "2147483647",
    "-2147483649",
    "3037000500",
    "4611686018427387903",
    "4611686018427387904",
    "-4611686018427387904",
    "9223372036854775807",
    "-9223372036854775808",
    "9223372036854775808",
];
const EVERYDAY_NUMBERS: usize = 6;

/// How the calls of a function are written.
#[derive(Clone, Copy)]
enum Notation {
    Prefix,
    Postfix,
    /// The whole call is one list, so the function's rules have one item on the left.
    Parenthesized,
}

/// A generator holds the choices that apply to the whole of one program. In its methods, `bound` lists the registers
/// that stand for values, and `depth` limits the nesting.
struct Generator<'a> {
    random: &'a mut Rng,
    /// The notation of the function `f0`, and so on.
    notations: Vec<Notation>,
    /// The chance, in percent, that an expression is a trap.
    oddity: u8,
    /// The chance, in percent, that a number lies at an edge.
    edginess: u8,
    /// Each expression has one of these forms. A program uses only a few, so that each comes up often in it.
    forms: Vec<&'static str>,
}

/// In these forms, `@` stands for an expression, `$` for a value, `%` for a recursive call, and `&` for an operator.
const FORMS: [&str; 33] = [
    "plus (%) (%)",
    "plus (@) (%)",
    "sum3 (%) (@) (%)",
    "sum4 (double (%)) (%) (plus (1) (%))",
    "plus ($ $ `&) (%)",
    "plus (%) ($ $ `& $ `&)",
    "first (%) (@)",
    "second (@) (%)",
    "twice (@)",
    "if (@) (@) (%)",
    "if ($ $ `<) (%) (@)",
    "operate & (@) (%)",
    "head (cons (%) (@))",
    "same (@) (%)",
    "same (cons (@) ($)) (cons ($) (@))",
    "alike (@) ($)",
    "first (alike (plus (?n 0 `+) (1)) (plus (?n) (1))) (%)",
    "fetch $ ($ 5 ($ 6 none))",
    "count (peano (@))",
    "count (s (s (%)))",
    "plus (%) (say (@))",
    "(boxed (box (%)) (box (@)))",
    "(left $) (right $)",
    "tag (@)",
    "absolute (@)",
    "?((?v) (plus (?v) (%))) $",
    "?((?v ?v) (1)) $ $",
    "?((0) (% skip)) $",
    "?(($ ?w) (?w)) $ $",
    "?((?v) (?((?w) (?v ?w `&)) $)) $",
    "run ((?((?v) (?v $ `&)) $))",
    "run ((@))",
    "maybe ()",
];

const ODD_FORMS: [&str; 14] = [
    "spin $",
    "grow $",
    "say (@)",
    "teach",
    "$ 0 `/",
    "word $ `+",
    "$ $ $ & fold",
    "@ @",
    "",
    "(@ (@))",
    "first ($) (spin $)",
    "first (%) (1 0 `/)",
    "apply (absolute) ((@))",
    "apply (?(?x ?x) $) ($)",
];

/// Returns a program with one to three functions, the rules that they use, and a term that calls them.
pub fn program(random: &mut Rng) -> String {
    let forms = (0..random.usize(2..7)).map(|_| pick(random, &FORMS)).collect();
    generate(random, forms)
}

/// Returns a program whose functions mostly make several calls that do not depend on each other.
pub fn independent_calls(random: &mut Rng) -> String {
    let forms = vec![FORMS[0], pick(random, &FORMS[..4]), pick(random, &FORMS[..9]), pick(random, &FORMS)];
    generate(random, forms)
}

fn generate(random: &mut Rng, forms: Vec<&'static str>) -> String {
    let notation =
        |_| [Notation::Prefix, Notation::Prefix, Notation::Postfix, Notation::Parenthesized][random.usize(..4)];
    let notations: Vec<_> = (0..3).map(notation).collect();
    let notations = notations[..random.usize(1..4)].to_vec();
    let (oddity, edginess) = ([0, 0, 3, 12][random.usize(..4)], [0, 0, 10, 50][random.usize(..4)]);
    let mut generator = Generator { random, notations, oddity, edginess, forms };
    let mut rules: Vec<_> = (0..generator.notations.len()).map(|function| generator.function(function)).collect();
    let count = generator.random.u8(3..9).to_string();
    let [one, other] = [(); 2].map(|()| generator.call(&count, &[]));
    let random = generator.random;
    let start = pick(random, &["@", "@", "(@)", "plus (@) (%)", "(@) (%) end", "a b c d e f g h (@) PADDING (%)"]);
    let start = start.replace('@', &one).replace('%', &other).replace("PADDING", &"x ".repeat(40));

    let used = format!("{} {start} plus", rules.join(" "));
    let is_used = |rule: &&str| {
        rule.split([' ', '(', ')'])
            .any(|word| word.len() > 1 && word.starts_with(char::is_alphabetic) && used.contains(word))
    };
    rules.extend(LIBRARY.into_iter().filter(is_used).filter(|_| random.u8(..100) >= oddity / 3).map(str::to_owned));
    rules.extend(TRAPS.into_iter().filter(|_| random.u8(..40) < oddity).map(str::to_owned));
    rules.push("<> (?0 ?1 `?:) ?:".to_owned());
    random.shuffle(&mut rules);
    format!("{}\n{start}", rules.join("\n"))
}

impl Generator<'_> {
    fn spell(&self, function: usize, count: &str, argument: &str) -> String {
        match self.notations[function] {
            Notation::Prefix => format!("f{function} ({count}) {argument}"),
            Notation::Postfix => format!("({count}) {argument} f{function}"),
            Notation::Parenthesized => format!("(f{function} ({count}) {argument})"),
        }
    }

    /// Returns the rules of a function: one for the count 0, perhaps one for another case, and one that recurses.
    fn function(&mut self, function: usize) -> String {
        let mut rules = vec![format!("<> ({}) ({})", self.spell(function, "0", "?a"), self.value(&["?a"]))];
        if self.random.u8(..3) == 0 {
            let (count, argument) = [("1", "?a"), ("?a", "?a"), ("?a", "2")][self.random.usize(..3)];
            rules.push(format!("<> ({}) ({})", self.spell(function, count, argument), self.value(&["?a"])));
        }
        rules.push(format!("<> ({}) ({})", self.spell(function, "?n", "?a"), self.recursion()));
        rules.join("\n")
    }

    /// Returns a right side that surely has a recursive call in it, since short programs reach few paths.
    fn recursion(&mut self) -> String {
        let expression = self.expression(&["?n", "?a"], 2);
        if expression.contains("?n 1 `-") {
            return expression;
        }
        format!("plus ({expression}) ({})", self.call("?n 1 `-", &["?n", "?a"]))
    }

    fn call(&mut self, count: &str, bound: &[&str]) -> String {
        let (function, argument) = (self.random.usize(..self.notations.len()), self.value(bound));
        self.spell(function, count, &argument)
    }

    fn value(&mut self, bound: &[&str]) -> String {
        let numbers = if self.random.u8(..100) < self.edginess { &NUMBERS[..] } else { &NUMBERS[..EVERYDAY_NUMBERS] };
        let options = if !bound.is_empty() && self.random.u8(..3) > 0 { bound } else { numbers };
        pick(self.random, options).to_owned()
    }

    /// Returns a sequence that mostly comes to one number.
    fn expression(&mut self, bound: &[&str], depth: usize) -> String {
        let form = match depth {
            _ if self.random.u8(..100) < self.oddity && depth > 0 => pick(self.random, &ODD_FORMS),
            0 => pick(self.random, &["$", "$ $ `&", "%"]),
            _ => pick(self.random, &self.forms),
        };
        let mut text = String::new();
        for character in form.chars() {
            match character {
                '@' => text += &self.expression(bound, depth - 1),
                '$' => text += &self.value(bound),
                '%' => text += &self.call("?n 1 `-", bound),
                '&' => {
                    text += pick(self.random, &["+", "+", "-", "*", "*", "/", "%", "&", "|", "^", "=", "!", "<", ">"])
                }
                _ => text.push(character),
            }
        }
        text
    }
}
