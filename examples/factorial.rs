//! Computes 25! in Modal and in Rejoice: `cargo run --example factorial`

use burlap::{Language, Options, Program};

const MODAL: &str = "
    <> (?0 ?1 `?:) ?:
    <> (product ?p 0) ?p
    <> (product ?p ?n) (?n 1 `- ?p ?n again)
    <> (?less ?p ?n again) (?p ?n `* ?less resume)
    <> (?p ?n resume) (product ?p ?n)
    product 1 25";

const REJOICE: &str = "
    n^25 product
    @Round  times^n '[next^product]/times
            [product^next]/[product^product next^next]
            [n Round]/n^2 []/n";

fn main() -> Result<(), burlap::Error> {
    for (language, text) in [(Language::Modal, MODAL), (Language::Rejoice, REJOICE)] {
        let report = Program::new(language, text).run(&Options::new().max_steps(10_000));
        if let Some(error) = report.error() {
            return Err(error);
        }
        println!("{language:?}: {} after {} steps", report.result(), report.steps());
    }
    Ok(())
}
