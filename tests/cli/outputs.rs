//! No option that names a file to write can cost the user another.

use crate::harness::Folder;

#[test]
fn no_output_replaces_an_input_or_a_program() {
    let suite =
        "[[contender]]\nname = 'c'\ncommand = ['cat', '{folder}/notes']\n[[problem]]\nname = 'p'\nprogram = 'plain'";
    let files = [
        ("a.modal", "a"),
        ("b.modal", "b"),
        ("b.modal.toml", "events = 'events'"),
        ("n.PNML", ""),
        ("plain", "a"),
        ("events", ""),
        ("notes", "n"),
        ("s.toml", suite),
    ];
    let folder = files.iter().fold(Folder::new(), |folder, (name, text)| folder.and(name, text));
    std::fs::hard_link(folder.path("plain"), folder.path("link")).unwrap();
    let (input, program) = ("it is an input", "it would replace a");
    for (arguments, cause) in [
        ("explore --html a.modal b.modal", program),
        ("explore --dot n.PNML b.modal", program),
        ("explore --lang modal --dot link plain", input),
        ("explore --lang caternary --rules events --html events plain", input),
        ("explore --dot g --html g a.modal", "two options name it"),
        ("--screen a.modal b.modal", program),
        ("--record ./a.modal a.modal", input),
        ("--record events --events events a.modal", input),
        ("batch --junit a.modal b.modal", program),
        ("batch --junit b.modal.toml .", input),
        ("batch --junit events .", input),
        ("bench --csv s.toml s.toml", input),
        ("bench --svg plain s.toml", input),
        ("bench --svg notes s.toml", input),
        ("bench --markdown a.modal s.toml", program),
    ] {
        folder.run(arguments).assert_fails(1, cause);
    }
    assert!(files.iter().all(|(name, text)| folder.read(name) == *text));
    assert_eq!(folder.run("explore --dot notes a.modal").code, Some(0));
}

#[test]
#[cfg(unix)]
fn the_state_starts_a_line_where_both_streams_meet() {
    let folder = Folder::with("p.rejoice", "pigs^3 .#pigs");
    assert_eq!(folder.run_shell("\"$0\" p.rejoice 2>&1").output, "3\n.. pigs^3\n");
    let apart = folder.run("p.rejoice");
    assert_eq!((&*apart.output, &*apart.errors), ("3", ".. pigs^3\n"));
}
