//! These benchmarks time burlap's Caternary, a concatenative stack language, beside the crate `caternary`, on the same
//! programs. Each side is timed from source text to printed result, so parsing and printing count for both.
//!
//! Run them with `cargo bench --bench caternary`.

mod peer;

use burlap::{Language, Options, Program};
use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};

/// Each of the optimizer's rules is a pattern and its replacement.
const RULES: [(&str, &str); 4] = [("DUP DROP", ""), ("SWAP SWAP", ""), ("0 ADD", ""), ("$x $y SWAP NIP", "$x")];

/// Times burlap and the crate on `text`, after checking that their answers agree. `peer` does the crate's work between
/// parsing and printing.
fn compare(
    criterion: &mut Criterion,
    name: &str,
    text: &str,
    options: &Options,
    peer: impl Fn(Vec<caternary::Token>) -> Vec<caternary::Token>,
) {
    let ours = || Program::new(Language::Caternary, text).run(options).result().to_owned();
    let theirs = || peer::text(&peer(caternary::parse(text).unwrap()));
    assert_eq!(ours(), theirs());
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.bench_function("burlap", |bencher| bencher.iter(ours));
    group.bench_function("crate", |bencher| bencher.iter(theirs));
}

/// Times the peephole optimizers on 100,000 tokens, with something to rewrite in every 200. The rewrites are that
/// sparse because the crate keeps a copy of the program for each of them.
fn optimizer(criterion: &mut Criterion) {
    let redexes = ["1 2 DUP DROP", "1 2 SWAP SWAP", "1 2 0 ADD", "1 2 SWAP NIP"];
    let text: String = (0..500).map(|block| format!("{}{} ", "7 x MUL y ".repeat(49), redexes[block % 4])).collect();
    let (mut optimizer, mut rules) = (caternary::Optimizer::new(), String::new());
    for (pattern, replacement) in RULES {
        optimizer.add_rule(pattern, replacement).unwrap();
        rules += &format!("\"{pattern}\" -> \"{replacement}\"\n");
    }
    compare(criterion, "optimizer", &text, &Options::new().rules(&rules).optimize_only(), |tokens| {
        optimizer.optimize(tokens)
    });
}

/// Times the evaluators on straight-line arithmetic, on a recursive Fibonacci function, and on operators over a long
/// sequence.
fn evaluator(criterion: &mut Criterion) {
    let numbers: String = (0..20_000).map(|number| format!("{number} ")).collect();
    let programs = [
        ("straight", format!("0 {}", "3 DUP MUL ADD ".repeat(25_000))),
        (
            "recursive",
            "20 [OVER 2 LT [DROP] [2DUP SWAP 1 SUB SWAP DUP CALL ROT 2 SUB ROT DUP CALL ADD] IF] DUP CALL".to_owned(),
        ),
        ("sequences", format!("[{numbers}] [DUP MUL] MAP [EVEN] FILTER 0 [ADD] FOLD")),
    ];
    let evaluator = peer::evaluator();
    for (name, text) in programs {
        compare(criterion, name, &text, &Options::new(), |tokens| peer::tokens(&evaluator.eval(&tokens).unwrap()));
    }
}

criterion_group!(benches, optimizer, evaluator);
criterion_main!(benches);
