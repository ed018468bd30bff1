//! These tests run FRACTRAN from the command line. They cover its notations, files that list many programs, and
//! `--detect-endless`, which stops a run once it is proved never to end.

use serde_json::Value;

use crate::harness::Folder;

#[test]
fn a_list_gets_a_verdict_for_each_line() {
    let list = "# a list\r\n[9/2, 25/3, 1/5] 7\r\n\r\n[3/2] 2\r\n[3/2, 4/3]  # grows\r\n(3/2 1/3)\r\n[3/2, 5/]\r\n";
    let ran = Folder::with("list.txt", list).run("batch --json --each-line --detect-endless list.txt");
    let lines = Vec::from_iter(ran.output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let verdicts =
        Vec::from_iter(lines.iter().map(|line| format!("{} {}", line["path"], line["verdict"]).replace(['"'], "")));
    assert_eq!(
        verdicts,
        ["list.txt:2 passed", "list.txt:4 failed", "list.txt:5 endless", "list.txt:6 ran", "list.txt:7 failed"]
    );
    assert!(
        lines[2]["endless"] == true
            && lines[2]["status"] == "limit"
            && lines[2]["error"].as_str().unwrap().contains("`4/3`")
    );
    assert!(lines[4]["error"].as_str().unwrap().starts_with("list.txt:7:9: expected a whole number"), "{}", lines[4]);
}

#[test]
fn a_factor_too_large_to_split_is_kept_whole() {
    let [one, other] = [(1u128 << 89) - 1, (1 << 107) - 1].map(burlap_engine::UBig::from);
    let folder = Folder::with("p.fractran", format!("{}/2", &one * &other))
        .and("q.fractran", format!("{}/2 5/{one}", &one * &other));
    assert_eq!(folder.run("--json --start 4 p.fractran").json()["result"], format!("{}^2", &one * &other));
    assert_eq!(folder.run("--json q.fractran").json()["result"], format!("5*{other}"));
    folder.run("--start 2^ p.fractran").assert_fails(1, "--start:1:3");
}

#[test]
fn an_endless_run_stops_at_the_same_step_whatever_the_options() {
    for text in ["@L [.x a L]", ": F [F x] y ; F", "a @L [a^a L]", "@L n @A [m A]/n @B [n B]/m L", "@L [.#n n L]"] {
        let folder = Folder::with("p.rejoice", text);
        let [usual, plain] = ["", "--engine reference --no-accel -j 1"].map(|options| {
            let mut report = folder.run(&format!("--json --detect-endless {options} p.rejoice")).json();
            report["stats"].take();
            report
        });
        assert!(usual == plain && usual["endless"] == true && usual["status"] == "limit", "{usual}");
        assert_eq!(folder.run("--json --max-steps 1000 p.rejoice").json()["endless"], Value::Null);
    }
    Folder::with("p.modal", "a").run("--detect-endless p.modal").assert_fails(2, "--detect-endless");
}

#[test]
fn the_notations_of_web_pages_and_papers_are_read() {
    for text in [
        "// two turns into nine\n9 / 2 // 1 of 2\n25/3 % the last",
        "9/2, 25/3.",
        "(9/2; 25/3).",
        "{9/2, and 25/3}",
        "[9//2, 25%3]",
        "9\u{2044}2\u{a0}25\u{2215}3",
        "3*3/2 5^2/3",
        "(3·3)/2, (5 × 5)/(3)",
        r"\frac92, \dfrac{5^{2}}{3}.",
        r"$$ \left\{ \frac{3 \cdot 3}{2} \quad {25 \over 3} \right\} $$",
        r"{\displaystyle \left({\frac {9}{2}},{\frac {25}{3}}\right)}",
        r"\[ \tfrac{9}{2},\; \tfrac{25}{3}. \]",
    ] {
        let folder = Folder::with("p.fractran", text);
        let report = folder.run("--json --profile p.fractran").json();
        assert!(report["result"] == "5^4" && report["stats"]["profile"][1]["text"] == "25/3", "{text}: {report}");
    }
    let list = "// a list\n[9//2, 25//3] 3 // halts\n{(3*3)/2, 25/3} 3\n\\frac{9}{2} 25/3 % (odd) 3\n";
    let ran = Folder::with("list.txt", list).run("batch --each-line --lang fractran --max-steps 9 list.txt");
    assert!(ran.output.contains("2 passed, 1 ran"), "{ran:?}");
}

#[test]
fn a_notation_with_two_readings_is_refused() {
    for (text, code, cause) in [
        ("9 // 2", 1, "fraction bar or start a comment"),
        ("9/2.5", 1, "decimal point"),
        ("9/2. 25/3", 1, "nothing after the list"),
        ("9/2, ...", 1, "nothing after the list"),
        ("9/2*3", 1, "parentheses around a denominator"),
        ("[(9, 2), (25, 3)]", 1, "found `(`"),
        ("{{9, 2}, {25, 3}}", 1, "found `{`"),
        (r"\frac{1{,}024}{3}", 1, "expected `}`"),
        (r"{\frac{9}{2}", 1, "expected `}`"),
        (r"\frac{9}{0}", 1, "0 has no factors"),
        ("9^99999999/2", 3, "--max-digits"),
        ("9^99999999999999999999/2", 3, "--max-digits"),
    ] {
        Folder::with("p.fractran", text).run("p.fractran").assert_fails(code, cause);
    }
}
