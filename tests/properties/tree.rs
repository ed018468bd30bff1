//! This test compares both engines with a plain model of Modal's tree dialect, on random programs at random step
//! limits. The model has its own terms, reader and printer, so it also checks the code that the two engines share.
//!
//! In the tree dialect, `<> left right` defines a rule whose sides are single terms, and a rule rewrites only lists. A
//! word that starts with `?` is a *register*, which is a variable, and a rule prints whatever its register `?:`
//! matches. A numeral stands for `0` inside that many lists, so `2` is `((0))`.

use std::collections::HashMap;

use burlap::{Dialect, Language, Status};
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::constructs::{self, Checklist};
use crate::harness::{Case, Coverage, plain_fast, seeds};
use crate::modal_programs::pick;

#[derive(Clone, PartialEq)]
enum Tree {
    Word(&'static str),
    List(Vec<Tree>),
}

use Tree::{List, Word};

/// Writes a sequence of trees as source text.
fn text(trees: &[Tree]) -> String {
    let item = |tree: &Tree| match tree {
        Word(word) => word.to_string(),
        List(items) => format!("({})", text(items)),
    };
    Vec::from_iter(trees.iter().map(item)).join(" ")
}

/// Returns `tree` with each numeral replaced by the nested lists that it stands for.
fn with_numerals(tree: &Tree) -> Tree {
    match tree {
        Word(word) if let Ok(number) = word.parse::<u8>() => (0..number).fold(Word("0"), |inner, _| List(vec![inner])),
        Word(_) => tree.clone(),
        List(items) => List(items.iter().map(with_numerals).collect()),
    }
}

/// Returns the terms of a program that is given line by line. A `<>` with fewer than two more terms on its line starts
/// a comment, and is dropped with the rest of the line.
fn read(lines: &[Vec<Tree>]) -> Vec<Tree> {
    let mut terms = Vec::new();
    for mut line in lines.iter().map(Vec::as_slice) {
        while let Some(taken) =
            line.first().and_then(|first| line.split_off(..if *first == Word("<>") { 3 } else { 1 }))
        {
            terms.extend(taken.iter().map(with_numerals));
        }
    }
    terms
}

/// The values map each register to the tree that it matched.
type Values = HashMap<&'static str, Tree>;

/// Tells whether `pattern` matches `tree`, and adds to `values`. A repeated register must match equal trees.
fn matches(pattern: &Tree, tree: &Tree, values: &mut Values) -> bool {
    match (pattern, tree) {
        (Word(name), _) if name.starts_with('?') => values.entry(name).or_insert_with(|| tree.clone()) == tree,
        (List(patterns), List(items)) => {
            patterns.len() == items.len()
                && patterns.iter().zip(items).all(|(pattern, item)| matches(pattern, item, values))
        }
        _ => pattern == tree,
    }
}

/// Returns `tree` with each bound register replaced by its value.
fn fill(tree: &Tree, values: &Values) -> Tree {
    match tree {
        Word(word) => values.get(word).unwrap_or(tree).clone(),
        List(items) => List(items.iter().map(|item| fill(item, values)).collect()),
    }
}

/// The model holds what a run has defined and printed so far.
#[derive(Clone, Default)]
struct Model {
    /// Each rule is a left side and a right side. The oldest comes first, and is tried first.
    rules: Vec<(Tree, Tree)>,
    output: String,
}

impl Model {
    /// Makes the leftmost, outermost definition or rewrite in `items`. Returns false if there is none to make.
    fn step(&mut self, items: &mut Vec<Tree>) -> bool {
        for index in 0..items.len() {
            if items[index] == Word("<>") {
                if let [_, left, right] = &Vec::from_iter(items.drain(index..items.len().min(index + 3)))[..] {
                    self.rules.push((left.clone(), right.clone()));
                }
                return true;
            }
            for (left, right) in self.rules.iter().filter(|(left, _)| matches!(left, List(_))) {
                let mut values = Values::new();
                if matches(left, &items[index], &mut values) {
                    self.output += &match values.get("?:") {
                        Some(Word(word)) => word.replace("\\\\", " ").replace("\\n", "\n").replace("\\s", " "),
                        list => list
                            .map(|list| text(std::slice::from_ref(list)).matches('(').count().to_string())
                            .unwrap_or_default(),
                    };
                    items[index] = fill(right, &values);
                    return true;
                }
            }
            if let List(inner) = &mut items[index]
                && self.step(inner)
            {
                return true;
            }
        }
        false
    }
}

/// A program uses the first few of these words. Several mean something in Modal's usual dialect, and must mean nothing
/// here.
const WORDS: [&str; 12] = ["a", "0", "b", "1", "><", "a?x", "002", "x\\ny\\s", "+", "-1", "\\\\n", "quit"];
/// A program uses the first few of these registers. Of those that are special in the usual dialect, only `?:` is so
/// here.
const REGISTERS: [&str; 9] = ["?x", "?y", "?x", "?:", "?", "?xy", "?.", "?0", "?*"];

/// A generator holds the words, registers and left sides of one program. In its methods, `depth` limits the nesting.
struct Generator<'a> {
    random: &'a mut Rng,
    words: &'static [&'static str],
    registers: &'static [&'static str],
    lefts: Vec<Tree>,
}

impl Generator<'_> {
    /// Returns a random tree of words and registers.
    fn pattern(&mut self, depth: usize) -> Tree {
        match self.random.u8(..10) {
            0..4 if depth > 0 => List((0..self.random.usize(..3)).map(|_| self.pattern(depth - 1)).collect()),
            0..8 => Word(pick(self.random, self.registers)),
            _ => Word(pick(self.random, self.words)),
        }
    }

    /// Returns `pattern` with a random term in place of each register.
    fn instance(&mut self, pattern: &Tree, depth: usize) -> Tree {
        match pattern {
            Word(word) if word.starts_with('?') => self.term(depth),
            Word(_) => pattern.clone(),
            List(items) => List(items.iter().map(|item| self.instance(item, depth)).collect()),
        }
    }

    /// Returns a right side or some data. The term is mostly an instance of a left side, so that rules fire, and
    /// sometimes a list with a definition, which may be cut short.
    fn term(&mut self, depth: usize) -> Tree {
        let left = self.lefts[self.random.usize(..self.lefts.len())].clone();
        match self.random.u8(..20) {
            0 if depth > 0 => {
                List([Word("<>"), self.pattern(2), self.term(depth - 1), Word("a")][..self.random.usize(1..5)].to_vec())
            }
            0..12 if depth > 0 => self.instance(&left, depth - 1),
            _ => self.pattern(1),
        }
    }
}

/// Returns the lines of a program: up to five rules, and up to three lines of data, some of which end in a comment.
fn program(random: &mut Rng) -> Vec<Vec<Tree>> {
    let (words, registers) = (&WORDS[..random.usize(2..=WORDS.len())], &REGISTERS[..random.usize(2..=REGISTERS.len())]);
    let mut generator = Generator { random, words, registers, lefts: Vec::new() };
    for _ in 0..generator.random.usize(1..6) {
        let arguments = Vec::from_iter((0..generator.random.usize(..3)).map(|_| generator.pattern(2)));
        let head = Word(pick(generator.random, &["f", "g", "h"]));
        let left =
            if generator.random.u8(..8) == 0 { generator.pattern(2) } else { List([vec![head], arguments].concat()) };
        generator.lefts.push(left);
    }
    let mut lines =
        Vec::from_iter(generator.lefts.clone().into_iter().map(|left| vec![Word("<>"), left, generator.term(2)]));
    for _ in 0..generator.random.usize(1..4) {
        let comment = [Word("<>"), generator.term(1)];
        let line = [&[generator.term(3)], &comment[..[0, 0, 0, 1, 2][generator.random.usize(..5)]]].concat();
        lines.insert(
            if generator.random.u8(..4) == 0 { generator.random.usize(..=lines.len()) } else { lines.len() },
            line,
        );
    }
    lines
}

#[test]
fn the_engines_agree_with_a_plain_model() {
    let (mut coverage, mut checklist) = (Coverage::default(), Checklist::new(constructs::TREE_DIALECT));
    for seed in seeds(1500) {
        let random = &mut Rng::with_seed(seed);
        let (lines, most_steps) = (program(random), random.u64(..60));
        let (mut terms, mut model, mut steps) = (read(&lines), Model::default(), 0);
        while steps < most_steps && text(&terms).len() < 2000 && model.step(&mut terms) {
            steps += 1;
        }
        let status = if model.clone().step(&mut terms.clone()) { Status::Limit } else { Status::Done };
        let source = Vec::from_iter(lines.iter().map(|line| text(line))).join("\n").replace("? (", "?(");
        let case =
            Case::new(Language::Modal, source, steps).with(|options| options.dialect(Dialect::Tree).profile(true));
        checklist.read(&case.text);
        let other = Strategy { compile: seed % 4 == 0, memoize: true, threads: 2, ..plain_fast() };
        let seen = case.agree(&[plain_fast(), other], &mut coverage).expect("the terms are small");
        assert_eq!(
            (seen.status, seen.result, seen.output, seen.steps),
            (status, Some(text(&terms)), model.output, steps.to_string()),
            "\n{}",
            case.text
        );
        coverage.note(
            "rule_made_at_run_time",
            model.rules.len() > lines.iter().filter(|line| line.len() == 3 && line[0] == Word("<>")).count(),
        );
    }
    coverage.assert_reached(&["done", "step_limit", "output", "rule_made_at_run_time"], 50);
    coverage.assert_reached(&["memo_hits", "speculations_used", "compiled_call_steps", "call_steps"], 10);
    checklist.assert_complete();
}
