//! These tests check the page of `burlap explore --html` as a reader sees it in Chromium.
//!
//! Chromium is slow to start, so one launch serves all the tests. It opens each page in a frame, and makes the visit
//! of the same name in `page/visits.js`. A test then compares what its visits saw with what they should have.

use std::process::Command;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::drawings::MARKUP;
use crate::harness::{Folder, project};

/// The visits to make, each group with the arguments of `explore` that draw its page.
const VISITS: &[(&str, &[&str])] = &[
    ("--free --analyze markup.modal", &["markup"]),
    ("--free philosophers.rejoice", &["searchInNet", "wideOverview", "fit", "changesInBag", "keys", "phone"]),
    ("race.modal", &["searchInTerms"]),
    ("two-locks.pnml", &["route", "arrowsOfLocks", "deadlock"]),
    ("--analyze random-walk.rejoice", &["randomWalk"]),
    ("--free --analyze twins.rejoice", &["twinMoves"]),
    ("--free chain.rejoice", &["deepOverview"]),
    ("--free long.modal", &["changesInTerm"]),
    ("--free vast.rejoice", &["changesInVastBag"]),
    ("--free tangle.modal", &["arrowsOfTangle"]),
    ("failure.modal", &["failure"]),
    ("--free cube.rejoice", &["thousands", "legend"]),
];

/// Six dining philosophers, with 729 states and two deadlocks. Some of their numbers begin with those of others.
fn philosophers() -> String {
    let seats = [1, 2, 10, 11, 20, 21];
    let start = seats.map(|seat| format!("Think_{seat} Fork_{seat}\n")).concat();
    let transitions = seats.iter().zip(seats.iter().cycle().skip(1)).map(|(seat, next)| {
        format!(
            "Left_{seat}/[Think_{seat} Fork_{seat}] Right_{seat}/[Think_{seat} Fork_{next}]
            Eat_{seat}/[Left_{seat} Fork_{next}] Eat_{seat}/[Right_{seat} Fork_{seat}]
            [Think_{seat} Fork_{seat} Fork_{next}]/Eat_{seat}\n"
        )
    });
    start + &Vec::from_iter(transitions).concat()
}

/// A graph of 23 states whose moves go forwards, far back, sideways and to the same state.
fn tangle() -> String {
    let rules = (0..23).flat_map(|from| [(from + 1) % 23, from * 2 % 23].map(|to| format!("<> s{from} s{to}\n")));
    Vec::from_iter(rules).concat() + "s0"
}

fn programs() -> Folder {
    let filler = "words that stay the same ".repeat(20);
    let many_symbols = Vec::from_iter((0..600).map(|number| format!("symbol{number}"))).join(" ");
    let corpus = |path: &str| std::fs::read(project("corpus").join(path)).unwrap();
    Folder::with("markup.modal", MARKUP)
        .and("philosophers.rejoice", philosophers())
        .and("race.modal", corpus("modal/exploration/race.modal"))
        .and("two-locks.pnml", corpus("pnml/two-locks.pnml"))
        .and("random-walk.rejoice", corpus("rejoice/random/random-walk.rejoice"))
        .and("twins.rejoice", "a [b x]/a [x b]/a c/a")
        .and("chain.rejoice", "a^899 b/a")
        .and("long.modal", format!("<> (n 0) (n 1) <> (n 0) (n 2) {filler} (n 0) {filler}"))
        .and("vast.rejoice", format!("first {many_symbols} last^2 last^3/first"))
        .and("tangle.modal", tangle())
        .and("failure.modal", "<> a b <> (b ?~) (?~) a c")
        .and("cube.rejoice", "a^15 b^15 c^15 x/a x/b x/c")
}

/// Opens a file in Chromium, and returns the document's title once it has loaded.
fn title_in_browser(folder: &Folder, file: &str) -> String {
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--dump-dom"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox.
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser.args(is_root.then_some("--no-sandbox")).arg(format!("--user-data-dir={}", folder.path("user").display()));
    let document = String::from_utf8(browser.arg(folder.path(file)).output().unwrap().stdout).unwrap();
    document.split_once("<title>").unwrap().1.split_once("</title>").unwrap().0.to_owned()
}

/// What each visit saw, by its name.
static SEEN: LazyLock<Value> = LazyLock::new(|| {
    let folder = programs();
    let mut pages = Vec::new();
    for (arguments, visits) in VISITS {
        let ran = folder.run(&format!("explore --html page.html {arguments}"));
        assert_eq!(ran.code, Some(i32::from(visits.contains(&"failure"))), "{ran:?}");
        for name in *visits {
            let (width, height) = if *name == "phone" { (390, 844) } else { (1280, 800) };
            pages.push(json!({ "name": name, "html": folder.read("page.html"), "width": width, "height": height }));
        }
    }
    let scripts = [include_str!("page/reader.js"), include_str!("page/visits.js")].concat();
    let pages = Value::from(pages).to_string().replace('<', "\\u003c");
    let host = format!("<!doctype html><meta charset=utf-8><body><script>{scripts}visitAll({pages})</script>");
    let title = title_in_browser(&folder.and("host.html", host), "host.html");
    serde_json::from_slice(&Vec::from_iter(title.split(',').map(|byte| byte.parse::<u8>().unwrap()))).unwrap()
});

#[test]
#[ignore = "needs Chromium"]
fn words_stay_text_and_outcomes_have_their_probabilities() {
    let goals = json!([[r#""\N\ &lt; <!--"#, 2, 1], ["</script><script>document.title='hacked'</script>", 2, 1]]);
    let headings = ["#1 · outcome, p = 0.5", "#2 · outcome, p = 0.5"];
    let title = "markup.modal - burlap explore";
    assert_eq!(SEEN["markup"], json!({ "title": title, "goals": goals, "headings": headings }));
}

#[test]
#[ignore = "needs Chromium"]
fn a_page_of_thousands_of_states_opens_legibly_on_the_path_to_its_outcome() {
    let expected = json!({
        "opened": [6, "a^15 b^15 c^15", 1, true],
        "matches": ["a^7 b^8 c^9 x^21"], "place": "move 21 of 21", "moves": 3, "sources": 3,
    });
    assert_eq!(SEEN["thousands"], expected);
}

#[test]
#[ignore = "needs Chromium"]
fn search_matches_whole_words_in_any_case_and_puts_the_exact_state_first() {
    let expected = json!({
        "neighbours": [],
        "anyCase": ["Think_2 Think_11 Think_21 Eat_1 Eat_10 Eat_20"],
        "unfinished": ["Eat_1 Eat_1", "Eat_1 Eat_2", "Eat_1 Eat_10"],
        "nearest": ["Eat_1"],
    });
    assert_eq!(SEEN["searchInNet"], expected);
    let in_terms = &SEEN["searchInTerms"];
    assert_eq!(in_terms["list"][0], "(shared 1)");
    assert!(in_terms["list"].as_array().unwrap().iter().all(|state| state.as_str().unwrap().contains("(shared 1)")));
    assert_eq!(in_terms["numbered"], json!(["load (shared 0) load"]));
    assert_eq!(in_terms["twice"], json!(["load (shared 0) load"]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_route_is_the_one_that_was_taken() {
    let lit = ["Ann takes the disk", "Bob takes the printer"];
    let orders = json!([
        { "after": "after Bob takes the printer", "lit": lit },
        { "after": "after Ann takes the disk", "lit": lit },
    ]);
    assert_eq!(SEEN["route"], json!({ "orders": orders, "roundTheCycle": "move 4 of 4" }));
}

#[test]
#[ignore = "needs Chromium"]
fn every_move_has_a_readable_chance_and_they_add_up() {
    assert_eq!(SEEN["twinMoves"], json!([["[b x]/a · 1/3", "[x b]/a · 1/3", "together · 2/3"], ["c/a · 1/3"]]));
    let labels = [["Landwards · 2/3"; 4], ["Seawards · 1/3"; 4]].concat();
    assert_eq!(SEEN["randomWalk"], json!({ "labels": labels, "overprints": 0 }));
}

#[test]
#[ignore = "needs Chromium"]
fn an_overview_of_hundreds_of_states_can_be_read_and_zoomed_into() {
    let expected = |states: usize, band: &str| {
        json!({
            "inSight": states, "firstBand": band, "legible": true, "arrowsThroughBoxes": 0, "zoomedIn": true,
        })
    };
    assert_eq!(SEEN["wideOverview"], expected(729, "depth 0"));
    assert_eq!(SEEN["deepOverview"], expected(900, "depth 0–37"));
    assert_eq!(SEEN["fit"], json!({ "fitted": { "whole": true, "legible": true }, "afterStep": true }));
}

#[test]
#[ignore = "needs Chromium"]
fn the_successors_of_a_long_state_show_what_was_removed_and_added() {
    let change = ["− Think_1 Fork_1", "+ Left_1"];
    assert_eq!(SEEN["changesInBag"], json!({ "move": change, "box": change }));
    let moves = [["− (n 0)", "+ (n 1)"], ["− (n 0)", "+ (n 2)"]];
    assert_eq!(SEEN["changesInTerm"], json!({ "moves": moves, "boxes": ["+ (n 1)", "+ (n 2)"] }));
    // The page has only the first part of these states, and `last` comes after it.
    assert_eq!(SEEN["changesInVastBag"], json!([["− first", "+ last^3"]]));
}

#[test]
#[ignore = "needs Chromium"]
fn arrows_go_around_boxes() {
    assert_eq!(SEEN["arrowsOfLocks"], json!({ "arrows": 8, "throughBoxes": 0 }));
    // Both moves from `s1` lead to `s2`, and share an arrow.
    assert_eq!(SEEN["arrowsOfTangle"], json!({ "arrows": 45, "throughBoxes": 0 }));
}

#[test]
#[ignore = "needs Chromium"]
fn each_job_takes_a_few_keys_or_taps() {
    let places = ["move 1 of 1", "move 2 of 2", "move 1 of 2", "move 2 of 2", "move 0 of 2", "move 6 of 6"];
    let keys = json!({ "expanded": 10, "places": places, "deadlocks": 2, "focused": 1, "fewTabStops": true });
    assert_eq!(SEEN["keys"], keys);
    let phone =
        json!({ "outcomesInSight": 2, "smallButtons": 0, "toolsInSight": true, "zoomPercent": 200, "dragged": 30 });
    assert_eq!(SEEN["phone"], phone);
}

#[test]
#[ignore = "needs Chromium"]
fn colours_dashes_deadlocks_and_failed_moves_are_explained() {
    let expected = json!({
        "summary": "6 states, 8 moves, 1 deadlock.",
        "remark": ["No transition is enabled, so this marking is a deadlock."],
        "legend": [
            "start", "deadlock", "chosen", "route",
        ],
    });
    assert_eq!(SEEN["deadlock"], expected);
    let marks = ["start", "deadlock", "chosen", "has moves not shown", "route", "moves left out"];
    assert_eq!(SEEN["legend"], json!(marks));
    let failure = &SEEN["failure"];
    assert_eq!((&failure["chosen"], &failure["marked"]), (&json!("b c"), &json!(["#1 · a move fails"])));
    for (part, opening) in [("error", "A move failed: "), ("remark", "A move from this state fails: ")] {
        let message = failure[part].as_str().unwrap();
        assert!(message.starts_with(opening) && message.contains("?~"), "{message}");
    }
}
