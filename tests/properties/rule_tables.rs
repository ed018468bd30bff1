//! Property tests of the tables in Modal's fast engine, which hold rules whose left sides differ only in some words.
//!
//! A new entry of a table keeps the automaton and all that is known about the term. So the programs here leave failed
//! look-ups everywhere (on the left, in closed lists, around the cursor and in data that rules carry), and then define
//! and remove entries for them, among older and younger rules that match at the same place.

use burlap::Language;
use burlap_engine::machine::Strategy;
use fastrand::Rng;

use crate::harness::{Case, Coverage, plain_cursor, plain_fast, seeds, usual};

/// The forms of left side that the programs keep as tables. Each `K` stands for a key.
const FORMS: [&str; 13] = [
    "seen K",
    "(seen K)",
    "K seen",
    "seen K K",
    "seen (K)",
    "(seen (K K))",
    "seen K ?x",
    "(seen K ?x)",
    "?x (seen K)",
    "(seen K) (to ?x)",
    "seen-K",
    "(to seen-K)",
    "((seen K) ?x)",
];

/// Every program starts with these rules. `up` and `down` become keys, `1` changes from one key to another in some
/// programs, and the others copy, carry, compare and spend time.
const PRELUDE: &str = "<> (do ?.) ?. <> (up) 2 <> ((down)) a <> (twice ?x) ((?x ?x)) <> (carry ?x ?y) (?y (kept ?x))
    <> ((wait (s ?n) ?x)) ((wait ?n ?x)) <> ((wait z ?x)) ?x";

struct Generator<'a> {
    random: &'a mut Rng,
    forms: [&'static str; 2],
    /// How many rules have been written, so that each can have a right side of its own.
    rules: usize,
}

impl Generator<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    /// Returns one of the program's forms, with each key taken from `keys`.
    fn form(&mut self, keys: &[&'static str]) -> String {
        let form = self.forms[usize::from(self.random.u8(..4) == 0)];
        let keys = if form.contains('-') { &keys[..3] } else { keys };
        form.chars().map(|letter| if letter == 'K' { self.pick(keys).to_owned() } else { letter.to_string() }).collect()
    }

    /// Returns the left side of an entry or, now and then, of a rule that matches where several entries do.
    fn left_side(&mut self) -> String {
        if self.random.u8(..7) == 0 { self.form(&["?k", "?k", "?j", "2"]) } else { self.form(&["1", "2", "a", "300"]) }
    }

    fn change(&mut self) -> String {
        let left = self.left_side();
        self.rules += 1;
        let right = match self.random.u8(..8) {
            0 => self.pick(&["1", "2", "a", "up"]).to_owned(),
            1 if left.contains("?x") => format!("r{} ?x", self.rules),
            _ => format!("r{}", self.rules),
        };
        match self.random.u8(..12) {
            0 | 1 => format!("do (>< ({left}))"),
            2 => {
                let any = self.form(&["?k"; 3]);
                format!("do (>< ({any}) <> ({left}) ({right}) <> ({any}) none)")
            }
            3 => format!("do (<> ({left}) ({right}) <> ({left}) again >< ({left}))"),
            _ => format!("do (<> ({left}) ({right}))"),
        }
    }

    fn items(&mut self, depth: u32) -> String {
        let count = self.random.usize(1..4);
        (0..count).map(|_| self.item(depth)).collect::<Vec<_>>().join(" ")
    }

    fn item(&mut self, depth: u32) -> String {
        match self.random.u8(..if depth == 0 { 6 } else { 13 }) {
            0..=2 => self.change(),
            3..=7 => {
                let look_up = self.form(&["1", "2", "a", "300", "1", "2", "a", "up", "(down)"]);
                let rest = if depth == 0 { "b".to_owned() } else { format!("({})", self.items(depth - 1)) };
                look_up.replace("?x", &rest)
            }
            8 => format!("twice ({})", self.items(depth - 1)),
            9 => format!("carry ({}) ({})", self.items(depth - 1), self.items(depth - 1)),
            10 => {
                let turns = self.random.usize(..40);
                format!("(wait {}z{} ({}))", "(s ".repeat(turns), ")".repeat(turns), self.items(depth - 1))
            }
            _ => format!("({})", self.items(depth - 1)),
        }
    }
}

fn program(random: &mut Rng) -> String {
    let forms = [(); 2].map(|()| FORMS[random.usize(..FORMS.len())]);
    let mut generator = Generator { random, forms, rules: 0 };
    let extra = generator.pick(&["", "", "<> 1 a", "<> 1 300", "<> ((?y) (?y)) same", "<> (carry ?x) ((?x))"]);
    let parts: Vec<_> = (0..generator.random.usize(3..12)).map(|_| generator.items(2)).collect();
    format!("{PRELUDE} {extra}\n{}", parts.join("\n"))
}

/// Runs each program to its end, and again with a step limit that falls somewhere in that run.
fn check(cases: u64, strategies: &[Strategy]) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in seeds(cases) {
        let random = &mut Rng::with_seed(seed);
        let case = Case::new(Language::Modal, program(random), 400).with(|options| options.profile(random.bool()));
        let Some(seen) = case.agree(strategies, &mut coverage) else { continue };
        let (limit, is_traced) = (random.u64(..=seen.steps.parse::<u64>().unwrap()), random.u8(..8) == 0);
        case.with(|options| options.max_steps(limit.into()).trace(is_traced)).agree(strategies, &mut coverage);
    }
    coverage
}

#[test]
fn entries_apply_wherever_a_look_up_has_failed() {
    let coverage = check(500, &[plain_cursor(), plain_fast(), Strategy { eager: false, ..plain_fast() }]);
    coverage.assert_reached(&["table_entries", "table_steps", "table_returns", "done", "step_limit"], 200);
}

#[test]
fn the_memo_and_the_workers_respect_tables() {
    let strategies =
        [Strategy { memoize: true, ..plain_fast() }, Strategy { memoize: true, threads: 2, ..plain_cursor() }];
    check(200, &strategies).assert_reached(&["table_steps", "memo_hits", "speculations_used"], 10);
}

#[test]
fn machine_code_respects_tables() {
    check(60, &[Strategy { compile: true, ..plain_cursor() }]).assert_reached(&["table_steps", "compiled_steps"], 10);
}

/// Machine code runs here while entries are added. It closes lists with failed look-ups in them, changes a key inside a
/// list, and computes large keys.
#[test]
fn a_hot_loop_sees_each_new_entry() {
    let text = "<> (?0 ?1 `?:) ?: <> (put (?k)) (<> ((seen ?k)) hit) <> one two <> two three <> three four
        <> (loop (3600)) () <> (loop (3500)) (put (three) loop (3501))
        <> (loop (?n)) (((seen one)) ((seen ?n 2 `*)) ((seen ?n 1 `- 2 `*)) wait ?n)
        <> (wait ?n) (pick (?n 32 `%) ?n) <> (pick (0) ?n) (put (?n 2 `*) ready ?n) <> (pick (?r) ?n) (ready ?n)
        <> ((?a) (?b) (?c) ready ?n) (loop (?n 1 `+))
        put (1) put (3) put (5) loop (200)";
    let mut coverage = Coverage::default();
    let case = Case::new(Language::Modal, text.to_owned(), 50_000).with(|options| options.profile(true));
    case.agree(&[usual()], &mut Coverage::default());
    case.agree(&[Strategy { calls: false, ..usual() }], &mut coverage);
    coverage.assert_reached(&["table_steps", "table_returns", "compiled_steps", "done"], 1);
}

#[test]
fn a_growing_table_needs_only_a_few_automata() {
    for form in FORMS {
        let entry = form.replace('K', "?n");
        let text = format!(
            "<> (?0 ?1 `?:) ?: <> (fill (300)) () <> (fill (?n)) (<> ({entry}) yes {} fill (?n 1 `+)) fill (0)",
            entry.replace("?x", "b")
        );
        let (seen, counters) = Case::new(Language::Modal, text, 10_000).run(&usual());
        assert_eq!(seen.result, Some(["yes"; 300].join(" ")), "{form}");
        assert!(counters.iter().any(|(name, count)| *name == "automata" && *count < 10), "{form}: {counters:?}");
    }
}
