//! Switches the fast paths off one by one, which changes only the time: `cargo run --example fast_paths`

use burlap::{Engine, Language, Options, Program};

const FIBONACCI: &str = "
    <> (?0 ?1 `?:) ?:
    <> ((fib (n 0))) ((n 0))
    <> ((fib (n 1))) ((n 1))
    <> ((fib (n ?k))) ((add (fib (n ?k 1 `-)) (fib (n ?k 2 `-))))
    <> ((add (n ?a) (n ?b))) ((n ?a ?b `+))
    (fib (n 20))";

fn main() {
    let program = Program::new(Language::Modal, FIBONACCI);
    let variants = [
        ("the defaults", Options::new()),
        ("no memo", Options::new().memoize(false)),
        ("no memo, one thread", Options::new().memoize(false).threads(1)),
        ("nor machine code", Options::new().memoize(false).threads(1).compile(false)),
        ("the reference engine", Options::new().engine(Engine::Reference)),
    ];
    for (name, options) in variants {
        let report = program.run(&options);
        println!("{name}: {} after {} steps, in {:.1?}", report.result(), report.steps(), report.elapsed());
        assert_eq!((report.result(), report.steps().to_u64()), ("(n 6765)", Some(65_676)));
    }
}
