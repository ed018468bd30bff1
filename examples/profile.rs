//! Lists how often each instruction fired: `cargo run --example profile`

use burlap::{Language, Options, Program};

fn main() {
    // This Rejoice program starts with 1000 `n`s. `'half/n^2` turns two `n`s into a `half`, and its `'` repeats that
    // for as long as it can. `odd/n` then finds no `n` left.
    let program = Program::new(Language::Rejoice, "n^1000\n'half/n^2\nodd/n");
    let report = program.run(&Options::new().profile(true));
    for row in report.profile() {
        println!("{:>4}  line {}: {}", row.fired, row.line.unwrap_or_default(), row.text);
    }
    assert!(report.profile().iter().map(|row| row.fired.to_u64()).eq([1, 500, 0].map(Some)));
}
