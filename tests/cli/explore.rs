//! `burlap explore`

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Folder, project};

/// It has an outcome at every depth, and no end.
pub const ENDLESS: &str = "<> (go) (stop) <> (go) (x go) go";
const MARKUP: &str = r#"<> (a) (</script><script>document.title='hacked'</script>) <> (a) ("\N\ &lt; <!--) a"#;

fn corpus(path: &str) -> Folder {
    let name = format!("p.{}", path.rsplit('.').next().unwrap());
    Folder::with(&name, std::fs::read(project("corpus").join(path)).unwrap())
}

fn results(report: &Value) -> Vec<&str> {
    report["outcomes"].as_array().unwrap().iter().map(|outcome| outcome["result"].as_str().unwrap()).collect()
}

#[test]
fn the_report_says_where_outcomes_part() {
    let ran = Folder::with("p.modal", "<> (go) (a b c) <> (a b) x <> (b c) y go").run("explore --analyze p.modal");
    let report = "\
4 states, 3 transitions, depth 2. The search is complete.
2 outcomes: the order matters.
Every run ends.
Their paths part at depth 1, in: a b c
    go
    (go) (a b c) at 1  =>  a b c

.. a y  (depth 2, probability 0.5)
    (b c) (y) at 2  =>  a y

.. x c  (depth 2, probability 0.5)
    (a b) (x) at 1  =>  x c
";
    assert_eq!((ran.code, ran.output.as_str()), (Some(0), report));
}

#[test]
fn a_deadlock_is_found_with_its_path() {
    let folder = corpus("rejoice/petri-nets/philosophers.rejoice");
    let mut command = folder.command("explore --json --free p.rejoice --find");
    let report = crate::harness::finish(command.arg("waits1 waits2 waits3").spawn().unwrap()).json();
    assert_eq!(report["witness"].as_array().unwrap().len(), 4);
    assert_eq!(folder.run("explore --json --free p.rejoice --find eats1^2").json()["witness"], Value::Null);
}

#[test]
fn samples_repeat_and_come_near_the_probability() {
    let folder = corpus("rejoice/random/random-walk.rejoice");
    let [one, four] = [1, 4].map(|threads| {
        folder.run(&format!("explore --json --samples 5000 --seed 3 -j {threads} p.rejoice")).json()["outcomes"].take()
    });
    assert_eq!(one, four);
    // The gambler's ruin gives 7 in 31.
    assert!((one[0]["count"].as_f64().unwrap() / 5000.0 - 7.0 / 31.0).abs() < 0.03, "{one}");
    let exact = folder.run("explore --json --analyze p.rejoice").json()["outcomes"][0]["probability"].as_f64();
    assert!((exact.unwrap() - 7.0 / 31.0).abs() < 1e-12);
}

#[test]
fn an_infinite_space_ends_at_each_limit_with_its_findings() {
    let folder = Folder::with("p.modal", ENDLESS);
    for limit in ["--max-states 50", "--max-depth 9", "--max-steps 9", "--timeout 300ms", "--max-memory 48M"] {
        let ran = folder.run(&format!("explore --free --analyze {limit} p.modal"));
        ran.assert_fails(3, limit.split(' ').next().unwrap());
        // How far it comes in a given time depends on the machine.
        let has_findings = ran.output.contains(".. x stop") || limit.starts_with("--timeout");
        assert!(ran.output.contains("The search is incomplete") && has_findings, "{ran:?}");
        assert!(!ran.output.contains("probability"), "{ran:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_keeps_the_findings() {
    let folder = Folder::with("p.modal", ENDLESS);
    let child = folder.spawn("explore --free p.modal");
    crate::harness::wait_until_busy(&child);
    crate::harness::signal(&child, "INT");
    let ran = crate::harness::finish(child);
    assert!(ran.code == Some(130) && ran.output.contains("is incomplete") && ran.output.contains(".. stop"), "{ran:?}");
}

#[test]
fn a_failing_move_is_shown_with_its_path() {
    let report = Folder::with("p.modal", "<> (a) (read x) <> (read ?~) ?~ a").run("explore --json p.modal").json();
    assert_eq!((&report["status"], &report["failure"]), (&json!("error"), &json!(["a", "read x"])));
    assert!(report["error"].as_str().unwrap().contains("?~"));
}

#[test]
fn a_large_graph_is_drawn_as_its_paths() {
    let folder = Folder::with("p.rejoice", "a^20 b^20 c^20 x/a x/b x/c");
    let report = folder.run("explore --json --free --dot g.dot p.rejoice").json();
    assert_eq!((&report["states"], results(&report)), (&json!(9261), vec!["x^60"]));
    let dot = std::fs::read_to_string(folder.path("g.dot")).unwrap();
    assert!(dot.contains("only the paths") && dot.matches(" -> ").count() == 60, "{dot}");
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
    assert_eq!(texts, ["a", "</script><script>document.title='hacked'</script>", r#""\N\ &lt; <!--"#]);
}

/// Uses the page as a reader would, and leaves what it saw as the title.
const READER: &str = r##"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const seen = { title: document.title, states: all(".state text").length, views: [] };
const view = () => seen.views.push(byId("view").getAttribute("transform"));
seen.goals = all("#goals button").map((button) => {
  button.click();
  return [byId("state").firstChild.firstChild.data, all(".state.lit").length, all(".move.lit").length];
});
all(".state")[0].dispatchEvent(new MouseEvent("click"));
seen.moves = all("#moves button").length;
view();
graph.dispatchEvent(new WheelEvent("wheel", { deltaY: -100 }));
view();
graph.dispatchEvent(new PointerEvent("pointermove", { buttons: 1, movementX: 30 }));
view();
document.title = [...new TextEncoder().encode(JSON.stringify(seen))].join();
</script>"##;

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_in_a_browser_and_words_stay_text() {
    let folder = Folder::with("p.modal", MARKUP);
    assert_eq!(folder.run("explore --free --html g.html p.modal").code, Some(0));
    let page = std::fs::read_to_string(folder.path("g.html")).unwrap() + READER;
    let folder = folder.and("g.html", page);
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--dump-dom"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox.
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser.args(is_root.then_some("--no-sandbox")).arg(format!("--user-data-dir={}", folder.path("user").display()));
    let dom = String::from_utf8(browser.arg(folder.path("g.html")).output().unwrap().stdout).unwrap();
    let title = dom.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0;
    let seen: Value =
        serde_json::from_slice(&title.split(',').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>()).unwrap();
    assert_eq!(
        (&seen["title"], &seen["states"], &seen["moves"]),
        (&json!("p.modal - burlap explore"), &json!(3), &json!(2))
    );
    let goals = json!([[r#""\N\ &lt; <!--"#, 2, 1], ["</script><script>document.title='hacked'</script>", 2, 1]]);
    assert_eq!(seen["goals"], goals);
    assert!(seen["views"][0] != seen["views"][1] && seen["views"][1] != seen["views"][2], "{seen}");
}
