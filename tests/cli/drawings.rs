//! `burlap explore --dot` and `--html`

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::Folder;

const MARKUP: &str = r#"<> (a) (</script><script>document.title='hacked'</script>) <> (a) ("\N\ &lt; <!--) a"#;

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

/// What a reader can see and do, for the scripts below.
const READER: &str = r##"
const all = (selector) => [...document.querySelectorAll(selector)];
const shown = () => document.querySelector("#state pre").firstChild.data;
const press = (key, target = document.body) => target.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const click = (element) => element.dispatchEvent(new MouseEvent("click"));
const seen = {};
"##;

/// Draws a program, runs a script on the page, and returns what that left in `seen`.
fn browse(folder: Folder, options: &str, script: &str) -> Value {
    assert_eq!(folder.run(&format!("explore --free --html g.html {options}")).code, Some(0));
    let tell = "document.title = [...new TextEncoder().encode(JSON.stringify(seen))].join();";
    let page =
        std::fs::read_to_string(folder.path("g.html")).unwrap() + &format!("<script>{READER}{script}{tell}</script>");
    let folder = folder.and("g.html", page);
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--dump-dom"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox.
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser.args(is_root.then_some("--no-sandbox")).arg(format!("--user-data-dir={}", folder.path("user").display()));
    let dom = String::from_utf8(browser.arg(folder.path("g.html")).output().unwrap().stdout).unwrap();
    let title = dom.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0;
    serde_json::from_slice(&title.split(',').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>()).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn words_stay_text_on_the_page_and_outcomes_have_their_probabilities() {
    let script = r##"
        seen.title = document.title;
        seen.goals = all("#goals button").map((button) => (button.click(), [shown(), all(".state.lit").length, all(".move.lit").length]));
        seen.chances = all(".remark").map((remark) => remark.textContent);"##;
    let goals = json!([[r#""\N\ &lt; <!--"#, 2, 1], ["</script><script>document.title='hacked'</script>", 2, 1]]);
    assert_eq!(
        browse(Folder::with("p.modal", MARKUP), "--analyze p.modal", script),
        json!({ "title": "p.modal - burlap explore", "goals": goals, "chances": ["0.5", "0.5", "p = 0.5", "p = 0.5"] })
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_page_of_thousands_of_states_opens_legibly_and_obeys_search_clicks_and_keys() {
    let script = r##"
        const count = () => all(".state").length;
        seen.opened = [count(), shown(), all(".state.final").length, all(".state text")[0].getBoundingClientRect().height >= 11];
        seen.keys = ["ArrowRight", "ArrowDown", "ArrowLeft", "End", "Home"].map((key) => (press(key), byId("place").textContent));
        press("/");
        document.activeElement.value = "c^9 a^7 b^8";
        document.activeElement.dispatchEvent(new Event("input"));
        seen.matches = all("#matches button").length;
        press("Enter", document.activeElement);
        seen.found = shown();
        const before = count();
        click(all(".state.chosen")[0]);
        seen.clicked = [count() - before >= 3, all("#moves button").length, all("#sources button").length];
        const place = view.getAttribute("transform");
        graph.dispatchEvent(new WheelEvent("wheel", { deltaY: -100, ctrlKey: true }));
        seen.zoomed = place !== view.getAttribute("transform");"##;
    let keys = ["move 1 of 45", "move 2 of 45", "move 1 of 45", "move 45 of 45", "move 0 of 45"];
    assert_eq!(
        browse(Folder::with("p.rejoice", "a^15 b^15 c^15 x/a x/b x/c"), "p.rejoice", script),
        json!({
            "opened": [6, "a^15 b^15 c^15", 1, true], "keys": keys, "matches": 1, "found": "a^7 b^8 c^9 x^21",
            "clicked": [true, 3, 3], "zoomed": true,
        })
    );
}
