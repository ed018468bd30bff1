//! Saves a search at a limit, and resumes it: `cargo run --example checkpoint`

use burlap::{Language, Options, Program, Search, Status};

fn main() -> std::io::Result<()> {
    let folder = std::env::temp_dir().join(format!("burlap-example-{}", std::process::id()));
    let (net, options) = (Program::new(Language::Rejoice, "a^20 b/a c/b"), Options::new());

    let first = net.explore(&options, &Search::new().free().max_depth(10).checkpoint(&folder));
    println!("{} states, and then: {:?}", first.states(), first.error().map(|error| error.to_string()));
    assert_eq!(first.status(), Status::Limit);

    let rest = net.explore(&options, &Search::new().free().resume(&folder));
    println!("{} states in all", rest.states());
    assert_eq!((rest.is_complete(), rest.states()), (true, 231));
    std::fs::remove_dir_all(folder)
}
