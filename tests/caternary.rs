//! These tests compare burlap's Caternary, a concatenative stack language, with the crate `caternary`, which is an
//! independent implementation. The two readers, evaluators and peephole optimizers get the same seeded random input,
//! and must give the same text or both fail. The module `peer` supplies the values and the arithmetic that the crate
//! leaves to its user.
//!
//! The last test covers an operator that a user of the library has defined.

#[path = "../benches/peer/mod.rs"]
mod peer;

use burlap::{Engine, Language, Options, Program, Report, Status};
use fastrand::Rng;

/// Yields a seeded generator for each of `usual` cases. The environment variable `BURLAP_CASES` multiplies that number.
fn seeds(usual: u64) -> impl Iterator<Item = Rng> {
    (0..usual * std::env::var("BURLAP_CASES").map_or(1, |factor| factor.parse().unwrap())).map(Rng::with_seed)
}

/// Runs `text` in burlap, with little memory, so that a program that explodes ends soon.
fn run(text: &str, options: &Options) -> Report {
    Program::new(Language::Caternary, text).run(&options.clone().max_memory(4 << 20).testing(false, true))
}

/// Returns up to `most` random tokens. Each is one of `words`, or a quotation in brackets, nested at most `depth` deep.
fn tokens(random: &mut Rng, words: &[&str], most: usize, depth: usize) -> String {
    let token = |random: &mut Rng| match random.usize(..5) {
        0 if depth > 0 => format!("[{}]", tokens(random, words, 3, depth - 1)),
        _ => random.choice(words).unwrap().to_string(),
    };
    (0..random.usize(..=most)).map(|_| token(random)).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_readers_agree() {
    let mut refused = 0;
    for mut random in seeds(4000) {
        let text: String = (0..random.usize(..10))
            .filter_map(|_| random.choice("[]'\"\\\\ \n\u{a0}an$`#é".chars().collect::<Vec<_>>()))
            .collect();
        let (report, theirs) = (run(&text, &Options::new().optimize_only()), caternary::parse(&text));
        assert_eq!(
            (report.status() == Status::Done).then(|| report.result().to_owned()),
            theirs.as_ref().ok().map(|tokens| peer::text(tokens)),
            "{text:?}"
        );
        // The printed text does not show where one word ends and the next begins, but a run takes one step for each
        // token.
        if let Ok(tokens) = &theirs {
            assert_eq!(run(&text, &Options::new()).steps().to_u64(), Some(tokens.len() as u64), "{text:?}");
        }
        refused += usize::from(theirs.is_err());
    }
    assert!(refused > 100);
}

/// Most random programs fail at once. So a program is grown piece by piece, and keeps only the pieces with which it
/// still runs. Each operator must have succeeded at least once by the end.
#[test]
fn the_evaluators_agree() {
    let operators = "DUP DROP SWAP OVER ROT NIP TUCK 2DUP 2DROP 2SWAP 2OVER CALL DIP KEEP BI BI* BI@ CLEAVE SPREAD COMPOSE CURRY \
                     IF WHEN UNLESS MAP FILTER EACH FOLD ADD SUB MUL DIV MOD LT GT EVEN EQ";
    let operators: Vec<_> = operators.split(' ').collect();
    let common = [
        "0",
        "1",
        "-1",
        "+07",
        "2",
        "false",
        "x",
        "-9223372036854775808",
        "DUP",
        "DROP",
        "ADD",
        "EVEN",
        "[1]",
        "[DUP]",
    ];
    let (evaluator, mut succeeded) = (peer::evaluator(), std::collections::BTreeSet::new());
    for mut random in seeds(400) {
        let mut text = String::new();
        for _ in 0..30 {
            let operator = *random.choice(&operators).unwrap();
            let brackets: Vec<_> =
                (0..random.usize(..4)).map(|_| format!("[{}]", tokens(&mut random, &common, 2, 1))).collect();
            let longer = format!("{text} {} {} {operator}", tokens(&mut random, &common, 2, 1), brackets.join(" "));
            let report = run(&longer, &Options::new().max_steps(400));
            if report.status() == Status::Limit {
                continue;
            }
            let theirs =
                evaluator.eval(&caternary::parse(&longer).unwrap()).ok().map(|stack| peer::text(&peer::tokens(&stack)));
            assert_eq!((report.status() == Status::Done).then(|| report.result().to_owned()), theirs, "{longer}");
            if theirs.is_some() {
                succeeded.insert(operator);
                text = longer;
            }
        }
    }
    assert_eq!(succeeded.len(), operators.len());
}

/// Each rule has a budget of backtracks for matching variables such as `$*r`, which take any number of tokens. The test
/// requires many cases with several rewrites, and many in which the budget changes the result.
#[test]
fn the_optimizers_agree() {
    let (words, variables) = (["a", "b", "c"], ["$x", "$y", "$*r", "$*s"]);
    let (mut rewritten, mut budgeted) = (0, 0);
    for mut random in seeds(3000) {
        let (mut optimizer, mut rules) = (caternary::Optimizer::new(), String::new());
        for _ in 0..random.usize(1..4) {
            let pattern = tokens(&mut random, &[&words[..], &words, &variables].concat(), 4, 2);
            let bound = variables.into_iter().filter(|variable| pattern.contains(variable));
            let replacement = tokens(&mut random, &words.into_iter().chain(bound).collect::<Vec<_>>(), 3, 1);
            optimizer.add_rule(&pattern, &replacement).unwrap();
            rules += &format!("\"{pattern}\" -> \"{replacement}\"\n");
        }
        let (text, budget) =
            (tokens(&mut random, &words, 12, 2), random.choice([0, 1, 3, 8, 20, 60, 100_000]).unwrap());
        optimizer.set_max_backtracks(budget);
        let options = Options::new().rules(&rules).optimize_only().max_steps(12);
        let report = run(&text, &options.clone().max_backtracks(budget as u64));
        if report.status() == Status::Done && report.result().len() < 2000 {
            let theirs = peer::text(&optimizer.optimize(caternary::parse(&text).unwrap()));
            assert_eq!(report.result(), theirs, "{text}\n{rules}{budget}");
            rewritten += usize::from(report.steps().to_u64() > Some(1));
            budgeted += usize::from(run(&text, &options.engine(Engine::Reference)).result() != theirs);
        }
    }
    assert!(rewritten > 100 && budgeted > 100, "{rewritten} {budgeted}");
}

#[test]
fn an_operator_that_fails_leaves_the_stack_alone() {
    let options = Options::new().operator("TWICE", |stack| {
        let (quotation, count) = (stack.pop()?, stack.pop()?);
        stack.push(stack.quotation([count.clone()]));
        stack.push(stack.word(count.integer().ok_or("no number")?));
        stack.call(quotation.clone());
        stack.call(quotation);
        Ok(())
    });
    assert_eq!(run("3 [DUP MUL] TWICE", &options).result(), "[3] 81");
    let report = run("x [DUP] TWICE", &options);
    assert_eq!(
        (report.result(), &*report.error().unwrap().to_string()),
        ("x [DUP]", "<text>:1:9: `TWICE` failed: no number")
    );
}
