//! Every construct of each language, against what the generators of random programs write.
//!
//! A property test says nothing about a construct that its programs never contain. So each language has a table here, with
//! a regular expression for each construct, and a test fails if a construct is missing from the generated programs.
//!
//! Spellings that a reader resolves before any engine runs are left to the tests of the readers: REC's libraries, META
//! blocks and older arrows, FRACTRAN's notations, and PNML's dialects. The evaluators of Caternary, Nimic and Mogun have no
//! fast path; tests/caternary.rs checks that each of Caternary's operators has run.

use fastrand::Rng;
use regex_lite::Regex;

use crate::rec_systems::System;
use crate::{call_programs, modal_programs, nests, rejoice_programs};

/// The name of each construct, with an expression that finds it in a program's text.
pub type Constructs = &'static [(&'static str, &'static str)];

const MODAL: Constructs = &[
    ("a definition", r"<> \("),
    ("a definition inside a list", r"\(<> "),
    ("a side that is a lone word", r"<> [a-z]+ [a-z]"),
    ("a side that is missing", r"<>\)|<> <>"),
    ("an empty left side", r"<> \(\) "),
    ("an empty right side", r"(?m)\) \(\)$"),
    ("an undefinition", r">< \("),
    ("a lambda", r"\?\(\S"),
    ("an empty lambda", r"\?\(\)"),
    ("a lambda of one register", r"\?\(\?. "),
    ("a lambda inside a lambda", r"\?\(\?x \?\("),
    ("a lambda in a left side", r"(?m)^<> \([^()]*\?\(a\)"),
    ("a built-in in a left side", r"(?m)^<> \([^()]*(<>|><)"),
    ("a register", r"[ (]\?x[ )]"),
    ("a register with a long name", r"\?xy"),
    ("a repeated register", r"<> \([^()]*\?x \?x"),
    ("a register that is all of a list", r"\(\?x\)"),
    ("a prefix", r"a\?x"),
    ("a prefix that is a digit", r"3\?y"),
    ("a word that joins registers", r"\?\w\?\w"),
    ("a word that ends in a question mark", r"n\?[ )]"),
    ("a word beyond ASCII", "é"),
    ("a word too long to lie in a handle", "a-word-of-many-bytes"),
    ("the register of a list's contents", r"\?\."),
    ("the register that joins", r"\?\^"),
    ("the register that explodes", r"\?\*"),
    ("the register that prints", r"\?\(\?: \?:\)"),
    ("the escapes", r"\\s \\t \\n \\\\"),
    ("a line of input", "wait line"),
    ("an event of any kind", "wait Any"),
    ("an event of one kind", "wait Key"),
    ("a file", "read items"),
    ("a missing file", "read absent"),
    ("a negative operand", r"-\d+ `"),
    ("a hexadecimal operand", r"#[0-9a-f]+ `"),
    ("an operand that is no number", r" [a-d] `"),
    ("an operand at the edge of 32 bits", "2147483647"),
    ("an operand at the edge of 64 bits", "9223372036854775807"),
    ("three operands", r"\?0 \?1 \?2 "),
    ("addition", r"`\+"),
    ("subtraction", "`-"),
    ("multiplication", r"`\*"),
    ("division", "`/"),
    ("remainder", "`%"),
    ("bitwise and", "`&"),
    ("bitwise or", r"`\|"),
    ("bitwise xor", r"`\^"),
    ("the test for equal", "`="),
    ("the test for different", "`!"),
    ("the test for greater", "`>"),
    ("the test for less", "`<"),
    ("a new screen", r"\?n\) size"),
    ("a pixel", r"\) pixel"),
    ("a line", r"\?n\) line"),
    ("a rectangle", r"\) rect"),
    ("a filled rectangle", "fill-rect"),
    ("a circle", r"\) circ"),
    ("a filled circle", "fill-circ"),
    ("reading a pixel", "@pixel"),
    ("reading the screen's size", "@size"),
    ("a command with too few operands", r"\(\?n 1\) line"),
    ("quitting", r"\(stop \(\?n\)\)"),
];

pub const TREE_DIALECT: Constructs = &[
    ("a definition", r"(?m)^<> \("),
    ("a definition inside a list", r"\(<> "),
    ("a definition that lacks its sides", r"\(<>\)"),
    ("a comment", r"(?m) <>$"),
    ("a left side that is a word", r"(?m)^<> [^(]"),
    ("a numeral", "002"),
    ("a bare register", r"\?[ )]"),
    ("a repeated register", r"(?m)^<> \(\w \?x \?x"),
    ("printing", r"(?m)^<> \(\w \?:"),
    ("an escape", r"\\n"),
    ("words that act in the other dialect", r"><|quit|a\?x"),
];

const REJOICE: Constructs = &[
    ("a comment", r"\( .* \)"),
    ("a quoted word", r#""two words""#),
    ("a bag without a denominator", r"^[a-e]\^\d+ "),
    ("an empty numerator", r"\[\]/"),
    ("a constant exponent", r"[a-e]\^[1-4][ \]]"),
    ("the exponent 0", r"\^0[ \]]"),
    ("an exponent beyond 64 bits", "18446744073709551616"),
    ("a variable exponent in a numerator", r"[a-e]\^[a-e][^\[]*\]/"),
    ("a variable exponent in a denominator", r"/\[[^\]]*[a-e]\^[a-e]"),
    ("a variable exponent of a function", r"F\^s\d"),
    ("a variable exponent of a label", r"Over\^s\d"),
    ("a variable exponent of a printing word", r"\.x\^s\d"),
    ("a variable exponent of a number", r"1009\^b"),
    ("an exponent that counts a label", r"\^[TFG]2"),
    ("a number that stands for names", r"[ \[]12[ \]]"),
    ("a number with a prime of its own", r"1022117\^2"),
    ("the number 1", r"[ \[]1[ \]]"),
    ("a repeated symbol in a denominator", r"/\[a a[ \]]"),
    ("a function in a denominator", r"/\[[^\]]* F\]"),
    ("a function", ": F "),
    ("an empty function", r"Empty[\]^]"),
    ("a recursive call", r": Down \[Down\]"),
    ("a label in a function", ": F @F1"),
    ("a call with a jump", "Helper Again"),
    ("several copies of a call", r"Helper\^2"),
    ("a choice between calls", "Helper Other"),
    ("a choice between jumps", r"T\d T\d|Over End"),
    ("the repeat mark", r"'\["),
    ("printing text", r"\.x[ \]]"),
    ("printing an escape", r"\.\\s"),
    ("printing a count", r"\.#a"),
];

const FRACTRAN: Constructs = &[
    ("the numerator 1", r"\b1/"),
    ("a fraction that cancels", r"\b[1-9]\d*[02468]/\d*[02468]\b"),
    ("a denominator with a square", r"/(4|9|25)\b"),
    ("a start with powers", r"2\^\d+\*3\^"),
];

const REC: Constructs = &[
    ("a rule without a condition", r"(?m)^[fgh]\(\S* -> \S*$"),
    ("a rule for a constant", "(?m)^k -> "),
    ("a condition of equality", r" if \S* = "),
    ("a condition of difference", r" if \S* <> "),
    ("several conditions", " and-if "),
    ("a repeated variable", r"(?m)^[gh]\(X,X\)"),
    ("a function inside a left side", r"(?m)^[fgh]\([fgh]\(\S* -> "),
    ("a nested constructor in a left side", r"(?m)^[fgh]\(s\([sp]\(\S* -> "),
    ("a constructor around a call", r"-> s\([fgh]\("),
];

pub const CATERNARY_RULES: Constructs = &[
    ("a single variable", r"\$x"),
    ("a run variable", r"\$\*x"),
    ("a repeated single variable", r#""\$x \$x" ->"#),
    ("a repeated run variable", r#"\[\$\*x\] \[\$\*x\]" ->"#),
    ("a bracket in a pattern", r"\].*->"),
    ("a bracket in a replacement", r"->.*\["),
    ("an empty replacement", r#"-> """#),
];

/// The primitive `bash` is missing on purpose, since a random command is no test.
pub const NIMIC: Constructs = &[
    ("a macro", r"\(macro \(?[ab]"),
    ("a variable", "#x"),
    ("a repeated variable", "#x #x"),
    ("a forced variable", "!#x"),
    ("a forced symbol", "![ab]"),
    ("a forced group", r"! \("),
    ("an empty group", r"\(\)"),
    ("a replacement", r"\(replace "),
    ("operators of two levels", r"rassoc 1.*rassoc 2"),
];

/// Mogun's only shortcut is the checker's summary of a shuffling word, so these are the constructs that such a word may have.
pub const MOGUN_SHUFFLES: Constructs = &[
    ("an entry that stays", r"\( A "),
    ("an entry that leaves", ">A"),
    ("an entry that is copied", "<B"),
    ("a name", r"\) A"),
    ("a check of an alias", ":uint"),
    ("a check of a sign", ":zero"),
    ("a check of a declared class", ":metre"),
    ("an earlier shuffling word", ": outer [^;]*inner"),
    ("a shuffling word in a guard", r"outer --"),
];

/// The constructs that no program has contained so far.
pub struct Checklist(Vec<(&'static str, Regex)>);

impl Checklist {
    pub fn new(constructs: Constructs) -> Self {
        Self(constructs.iter().map(|(name, expression)| (*name, Regex::new(expression).unwrap())).collect())
    }

    pub fn read(&mut self, program: &str) {
        self.0.retain(|(_, expression)| !expression.is_match(program));
    }

    pub fn assert_complete(self) {
        let missing = Vec::from_iter(self.0.into_iter().map(|(name, _)| name));
        assert!(missing.is_empty(), "no generated program has {missing:?}");
    }
}

type Generator = fn(&mut Rng) -> String;

/// Each generator comes with a number of seeds, which is no more than the tests that use it take.
fn assert_written(constructs: Constructs, generators: &[(Generator, u64)]) {
    let mut checklist = Checklist::new(constructs);
    for (generate, seeds) in generators {
        (0..*seeds).for_each(|seed| checklist.read(&generate(&mut Rng::with_seed(seed))));
    }
    checklist.assert_complete();
}

#[test]
fn the_generators_write_all_of_modal() {
    use modal_programs::{any, arithmetic, bound_values, devices, late_rules};
    let functions = call_programs::functions;
    assert_written(
        MODAL,
        &[(devices, 200), (arithmetic, 50), (bound_values, 100), (late_rules, 50), (functions, 50), (any, 1200)],
    );
}

#[test]
fn the_generators_write_all_of_rejoice() {
    use rejoice_programs::{any, loops, turning_loop};
    assert_written(REJOICE, &[(turning_loop, 100), (loops, 200), (any, 1000)]);
}

#[test]
fn the_generators_write_all_of_fractran() {
    assert_written(FRACTRAN, &[(|random| <[String; 2]>::from(nests::fractran(random)).join(" "), 100)]);
}

#[test]
fn the_generators_write_all_of_rec() {
    assert_written(REC, &[(|random| System::random(random, 5).text(), 600)]);
}
