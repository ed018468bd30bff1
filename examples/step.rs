//! Goes to the end of a run, and then back through it: `cargo run --example step`

use burlap::{Language, Move, Options, Program, Stepper};

fn main() -> Result<(), burlap::Error> {
    // `<> (b a) (a b)` is a Modal rule that rewrites `b a` to `a b`. The rest, `b b a`, is the term to rewrite.
    let program = Program::new(Language::Modal, "<> (b a) (a b) b b a");
    let mut stepper = Stepper::new(&program, &Options::new())?;
    assert_eq!(stepper.go(Move::End).ending(), Some("done"));
    for expected in ["b a b", "b b a"] {
        let snapshot = stepper.go(Move::By(-1));
        let state: String = snapshot.state().map(|(_, text)| text).collect();
        let rule: String = snapshot.rule().map(|(_, text)| text).collect();
        println!("after {} steps: {state}, and next {rule}", snapshot.steps());
        assert_eq!(state, expected);
    }
    Ok(())
}
