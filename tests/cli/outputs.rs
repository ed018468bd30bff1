//! These tests check that burlap's output damages nothing. An option that names a file to write never replaces an input
//! or a program, a file keeps its link and its mode, and the final state starts on a line of its own.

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

#[test]
#[cfg(unix)]
fn a_file_is_written_through_its_link_and_keeps_its_mode() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with("p.modal", "<> (dot ?: ?0 ?1 ?2) ?: dot pixel 1 2 #ff0000")
        .and("q.modal", "<> a b a")
        .and("kept/expected", "result = 'old'")
        .and("kept/picture.png", "old")
        .and("kept/report", "old");
    folder.run("explore --checkpoint kept --max-states 1 q.modal").assert_fails(3, "--resume kept");
    std::fs::create_dir(folder.path("saved")).unwrap();
    symlink("expected", folder.path("kept/between")).unwrap();
    let links = [
        ("p.modal.toml", "kept/between"),
        ("p.modal.png", "kept/picture.png"),
        ("report.xml", "kept/report"),
        ("saved/search.checkpoint", "../kept/search.checkpoint"),
    ];
    let before = links.map(|(link, target)| {
        symlink(target, folder.path(link)).unwrap();
        std::fs::set_permissions(folder.path(link), PermissionsExt::from_mode(0o640)).unwrap();
        std::fs::read(folder.path(link)).unwrap()
    });
    symlink("kept/new.dot", folder.path("graph.dot")).unwrap();
    assert_eq!(folder.run("batch --bless --junit report.xml p.modal").code, Some(0));
    assert_eq!(folder.run("explore --resume saved --dot graph.dot q.modal").code, Some(0));
    for ((link, _), before) in links.into_iter().zip(before) {
        let path = folder.path(link);
        assert!(path.is_symlink() && std::fs::read(&path).unwrap() != before, "{link}");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640, "{link}");
    }
    assert!(folder.read("kept/new.dot").contains("->"));

    std::fs::remove_file(folder.path("p.modal.png"))
        .and_then(|()| symlink("q.modal", folder.path("p.modal.png")))
        .unwrap();
    assert!(
        folder.run("batch --bless p.modal").output.contains("no .png file") && folder.read("q.modal") == "<> a b a"
    );
}
