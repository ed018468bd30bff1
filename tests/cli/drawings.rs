//! These tests cover the graph of states that `burlap explore --dot` writes: how much of a large graph is drawn, and
//! that a program's words stay text in it. The page of `--html` is tested in `page.rs`.

use std::process::Command;

use serde_json::Value;

use crate::harness::Folder;

/// A Modal program whose outcomes would be markup in HTML and in DOT.
pub const MARKUP: &str = r#"<> (a) (</script><script>document.title='hacked'</script>) <> (a) ("\N\ &lt; <!--) a"#;

#[test]
fn a_large_graph_is_drawn_as_its_first_levels_and_its_paths() {
    let folder =
        Folder::with("p.rejoice", "a^20 b^20 c^20 x/a x/b x/c").and("q.rejoice", "a^20 b^20 c^20 x/a x/b x/c x/x");
    let drawn = |options: &str| {
        let ran = folder.run(&format!("explore --free --dot g.dot {options}"));
        let dot = std::fs::read_to_string(folder.path("g.dot")).unwrap();
        assert_eq!(ran.errors.contains("--max-drawn"), dot.contains("of the 9261 states are drawn"), "{ran:?}");
        (dot.lines().filter(|line| line.starts_with("  s") && !line.contains(" -> ")).count(), dot.contains("x^60"))
    };
    assert_eq!([drawn("q.rejoice"), drawn("--max-drawn 10000 q.rejoice")], [(5000, false), (9261, true)]);
    assert!(matches!(drawn("--max-drawn 100 p.rejoice"), (101..=160, true)));
    folder.run("explore --html none/g.html p.rejoice").assert_fails(1, "cannot write none/g.html");
}

#[test]
#[ignore = "needs Graphviz"]
fn words_stay_text_in_dot() {
    let folder = Folder::with("p.modal", MARKUP);
    assert_eq!(folder.run("explore --free --dot g.dot p.modal").code, Some(0));
    let drawn = Command::new("dot").arg("-Tjson").arg(folder.path("g.dot")).output().unwrap();
    let graph: Value = serde_json::from_slice(&drawn.stdout).unwrap();
    let text = |node: &Value| node["_ldraw_"].as_array().unwrap().last().unwrap()["text"].clone();
    let texts: Vec<_> = graph["objects"].as_array().unwrap().iter().map(text).collect();
    assert_eq!(texts, ["a", r#""\N\ &lt; <!--"#, "</script><script>document.title='hacked'</script>"]);
}
