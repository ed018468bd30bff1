//! Prints every step of a run as it is taken: `cargo run --example trace`

use std::io::{self, Write};

use burlap::{Language, Observer, Options, Program};

struct Tracer;

impl Observer for Tracer {
    fn trace(&mut self, lines: &str) -> io::Result<()> {
        io::stdout().write_all(lines.as_bytes())
    }
}

fn main() {
    // Each `<> left right` is a Modal rule, and `?x` is a variable. These two add Peano numbers, here 2 and 0.
    let program = Program::new(Language::Modal, "<> (add z ?y) ?y <> (add (s ?x) ?y) (add ?x (s ?y)) add (s (s z)) z");
    let report = program.run_with(&Options::new().trace(true), &mut Tracer);
    assert_eq!(report.result(), "(s (s z))");
}
