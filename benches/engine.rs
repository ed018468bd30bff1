//! These micro-benchmarks time four parts of the engine, so that a change of speed can be traced to one of them: the
//! store of terms, Modal's matcher, Rejoice's bags, and the I/O actor.
//!
//! Run them with `cargo bench --bench engine`. Whole programs are timed by `burlap bench` instead.

use std::hint::black_box;
use std::io;

use burlap::{Language, Options, Program};
use burlap_engine::UBig;
use burlap_engine::devices::{self, Console, Input, Peripherals};
use burlap_engine::machine::Context;
use burlap_engine::store::{Bag, SymbolId, Term};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

/// One iteration handles this many terms, symbols or requests.
const ITEMS: u64 = 10_000;
/// One iteration that runs a program takes this many steps.
const STEPS: u64 = 1_000_000;

/// Times the store, which keeps one copy of each term. The first benchmark adds a chain of new lists and frees it
/// again. The second builds a chain that is already held, so that each list is only looked up.
fn store(criterion: &mut Criterion) {
    let store = Context::default().store;
    let chain = || (0..ITEMS as i64).fold(store.word("end"), |rest, item| store.list([Term::integer(item), rest]));
    let mut group = criterion.benchmark_group("store");
    group.throughput(Throughput::Elements(ITEMS));
    group.bench_function("intern and sweep", |bencher| {
        bencher.iter(|| {
            drop(chain());
            store.sweep();
        });
    });
    let _held = chain();
    group.bench_function("find", |bencher| bencher.iter(chain));
}

/// Times Modal on a ring of rules, each of which leads to the next. The time of a step should not depend on the number
/// of rules.
fn matcher(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("matcher");
    group.throughput(Throughput::Elements(STEPS)).sample_size(20);
    for rules in [2, 20, 200] {
        let ring = (0..rules).map(|rule| format!("<> (w{rule} (?x ?y)) (w{} (?y ?x))\n", (rule + 1) % rules));
        let program = Program::new(Language::Modal, &(ring.collect::<String>() + "w0 (a b)"));
        let options = Options::new().max_steps(STEPS.into()).memoize(false).threads(1);
        group.bench_function(BenchmarkId::new("rules", rules), |bencher| bencher.iter(|| program.run(&options)));
    }
}

/// Times adding symbols to a bag, which is a multiset, and then a Rejoice loop that is made to take each of its steps.
fn bag(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("bag");
    let symbols = || (0..ITEMS as usize).filter_map(|item| SymbolId::new(item % 16));
    group.throughput(Throughput::Elements(ITEMS));
    group
        .bench_function("add", |bencher| bencher.iter(|| symbols().map(|symbol| (symbol, UBig::ONE)).collect::<Bag>()));
    let program = Program::new(Language::Rejoice, "a @Loop [b n Loop]/a [a Loop]/b");
    let options = Options::new().max_steps(STEPS.into()).accelerate(false);
    group.throughput(Throughput::Elements(STEPS));
    group.bench_function("fractions", |bencher| bencher.iter(|| program.run(&options)));
}

/// This console discards what is printed, so that no terminal is timed.
struct Sink;

impl Console for Sink {
    fn print(&mut self, text: &str) -> io::Result<()> {
        black_box(text);
        Ok(())
    }
}

/// Times requests to the I/O actor, the thread that owns the devices. Writes are sent in batches, while each read waits
/// for a reply.
fn actor(criterion: &mut Criterion) {
    let guard = Context::default().guard;
    let serve = |request: fn(&mut dyn devices::Devices) -> bool| {
        let mut sink = Sink;
        let peripherals = Peripherals::new(&mut sink, Input::text(""));
        assert!(devices::serve(peripherals, &guard, |devices| (0..ITEMS).all(|_| request(devices))).unwrap().result);
    };
    let mut group = criterion.benchmark_group("actor");
    group.throughput(Throughput::Elements(ITEMS)).sample_size(20);
    group.bench_function("batched write", |bencher| bencher.iter(|| serve(|devices| devices.print("word").is_ok())));
    group.bench_function("read and reply", |bencher| bencher.iter(|| serve(|devices| devices.read_line().is_ok())));
}

criterion_group!(benches, store, matcher, bag, actor);
criterion_main!(benches);
