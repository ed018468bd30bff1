//! Saves a search at a limit, and resumes it: `cargo run --example checkpoint`

use burlap::{Language, Options, Program, Search, Status};

fn main() -> std::io::Result<()> {
    let folder = std::env::temp_dir().join(format!("burlap-example-{}", std::process::id()));
    // This Rejoice program starts with 20 `a`s. The fraction `b/a` turns an `a` into a `b`, and `c/b` a `b` into a `c`.
    let (net, options) = (Program::new(Language::Rejoice, "a^20 b/a c/b"), Options::new());

    // `free` lets the fractions fire in any order, like the transitions of a Petri net. This search stops 10 moves from
    // the start, and saves its states in the folder.
    let first = net.explore(&options, &Search::new().free().max_depth(10).checkpoint(&folder));
    println!("{} states, and then: {:?}", first.states(), first.error().map(|error| error.to_string()));
    assert_eq!(first.status(), Status::Limit);

    let rest = net.explore(&options, &Search::new().free().resume(&folder));
    println!("{} states in all", rest.states());
    // There are 231 ways to divide 20 tokens among `a`, `b` and `c`. The count includes the saved states.
    assert_eq!((rest.is_complete(), rest.states()), (true, 231));
    std::fs::remove_dir_all(folder)
}
