//! These tests cover Petri nets in PNML from the command line: the forms that editors save, refusals, encodings,
//! `--find` and batches. They also check *twins*, which are nets converted to another format, such as Promela for Spin.

use serde_json::{Value, json};

use crate::harness::{Folder, project};

const NODES: &str = "<place id='a' initialMarking='4'/><place id='b'/><transition id='t'/>";
const ARCS: &str = "<arc source='a' target='t'/><arc source='t' target='b'/>";

/// The body starts on line 2. In it, `NODES` and `ARCS` stand for a net that moves 4 tokens from `a` to `b`.
pub fn net(body: &str) -> String {
    format!("<pnml><net id='n'>\n{}\n</net></pnml>", body.replace("NODES", NODES).replace("ARCS", ARCS))
}

pub fn explore(contents: impl AsRef<[u8]>) -> Value {
    Folder::with("n.pnml", contents).run("explore --json n.pnml").json()
}

#[track_caller]
pub fn assert_ends_in(contents: impl AsRef<[u8]>, result: &str) {
    let report = explore(&contents);
    assert_eq!(report["outcomes"][0]["result"], result, "{}\n{report}", String::from_utf8_lossy(contents.as_ref()));
}

#[track_caller]
pub fn assert_refused(contents: &str, line: usize, cause: &str) {
    let report = explore(contents);
    let error = report["error"].as_str().unwrap_or_default();
    assert!(error.starts_with(&format!("n.pnml:{line}:")) && error.contains(cause), "wanted {cause:?}: {report}");
}

#[test]
fn the_forms_of_editors_are_read() {
    for (body, result) in [
        ("", "[]"),
        ("ARCS NODES", "b^4"),
        ("<page>NODES</page><page><page>ARCS</page></page>", "b^4"),
        ("<page><place id='z' initialMarking='1'/></page><place id='y' initialMarking='1'/>", "z y"),
        ("NODES ARCS <arc source='a' target='t' inscription='2'/>", "a b"),
        ("NODES ARCS <arc source='b' target='t' weight='0'/>", "b^4"),
        ("NODES <arc id='x' source='a' target='t'/><arc id='x' source='t' target='b'/>", "b^4"),
        ("NODES <inputArc source='a' target='t' inscription='[0,inf)' weight='3'/>", "a"),
        ("NODES <arc source='a' target='t' type='normal' inscription='1' weight='3'/>", "a"),
        ("NODES ARCS <arc source='b' target='t'><arctype><text>inhibitor</text></arctype></arc>", "a^3 b"),
        ("NODES ARCS <arc source='b' target='t' type='tapnInhibitor' inscription='[0,inf)' weight='2'/>", "a^2 b^2"),
        (
            "NODES ARCS <inhibitorArc source='b' target='t' weight='2'/><inhibitorArc source='b' target='t' weight='3'/>",
            "a^2 b^2",
        ),
        (
            "NODES <referenceTransition id='r' ref='s'/><referenceTransition id='s' ref='t'/><arc source='a' target='r'/>",
            "[]",
        ),
        (
            "NODES ARCS <toolspecific><place id='a'/></toolspecific><finalmarkings><place idref='b'/></finalmarkings>",
            "b^4",
        ),
        (
            "<place id='a'><initialMarking><graphics/><text> 1<!-- c -->&#50;<![CDATA[3]]>\n</text></initialMarking></place>",
            "a^123",
        ),
        ("<place id='a'><initialMarking><value>Default,3,Red,0</value></initialMarking></place>", "a^3"),
        ("<place id='a'><initialMarking><value/></initialMarking><capacity><value>0</value></capacity></place>", "[]"),
        ("<place id='a' name='two  words' initialMarking='1' invariant='&lt; inf'/>", "\"two words\""),
        ("<place id='a' name='x' initialMarking='1'/><place id='7' initialMarking='1'/>", "a \"7\""),
        ("<x:place xmlns:x='u' id='a'><x:initialMarking><x:text>2</x:text></x:initialMarking></x:place>", "a^2"),
        (
            "NODES ARCS <transition id='u' urgent='false'><delay><interval closure='closed-open'><cn>0</cn><ci>infty</ci>\
          </interval></delay></transition><arc source='b' target='u'/>",
            "[]",
        ),
    ] {
        assert_ends_in(net(body), result);
    }
    assert_ends_in(format!("\n<?xml version='1.0'?>{}\0", net("NODES ARCS")), "b^4");
    let entities = "<!DOCTYPE pnml [<!ENTITY n '2'><!ENTITY m '&n;&n;'>]>";
    assert_ends_in(entities.to_owned() + &net("<place id='a' initialMarking='&m;'/>"), "a^22");
    let dotted = net("<place id='a' initialMarking='1'><type><text>dot</text></type></place>");
    assert_ends_in(dotted.replace("</pnml>", "<feature isColored='false'/></pnml>"), "a");
}

#[test]
fn what_cannot_be_read_is_refused_by_name_with_its_line() {
    for (body, cause) in [
        ("NODES <place id='t'/>", "duplicate id: `t`"),
        ("NODES <arc id='x' source='a' target='t'/><arc id='x' source='a' target='t'/>", "duplicate id: `x`"),
        ("<place/>", "no `id`"),
        ("NODES <arc source='a' target='nowhere'/>", "`nowhere`"),
        ("NODES <arc source='a'/>", "no `target`"),
        ("NODES <arc source='a' target='b'/>", "two places"),
        ("NODES <arc source='t' target='t'/>", "two transitions"),
        ("NODES <inhibitorArc source='t' target='a'/>", "from a place"),
        ("NODES <inhibitorArc source='a' target='t' weight='0'/>", "at least 1"),
        ("NODES <arc source='a' target='t'><type value='reset'/></arc>", "reset arcs"),
        ("NODES <transportArc source='a' transition='t' target='b'/>", "transport arcs"),
        ("NODES <arc source='a' target='t' inscription='[2,5]'/>", "time"),
        ("NODES <arc source='a' target='t' inscription='2' weight='3'/>", "weight 3"),
        ("NODES ARCS <arc source='a' target='t' weight='9223372036854775807'/>", "more than"),
        ("<referencePlace id='r' ref='s'/><referencePlace id='s' ref='r'/>", "cycle"),
        ("<referencePlace id='r' ref='gone'/>", "`gone`"),
        ("NODES <referencePlace id='r' ref='t'/>", "other kind"),
        ("<place id='a' initialMarking='-1'/>", "`-1`"),
        ("<place id='a' initialMarking='1,000'/>", "`1,000`"),
        ("<place id='a' initialMarking='9223372036854775808'/>", "more than"),
        ("<place id='a' initialMarking='1'><initialMarking>2</initialMarking></place>", "came before"),
        ("<place id='a'><initialMarking><token/></initialMarking></place>", "<token>"),
        ("<place id='a' initialMarking='Default,1'/><place id='b' initialMarking='Red,1'/>", "coloured"),
        ("<place id='a'><hlinitialMarking/></place>", "coloured"),
        ("<place id='a'><capacity><value>3</value></capacity></place>", "capacity"),
        ("<place id='a' invariant='&lt;= 5'/>", "time"),
        ("<transition id='t' urgent='true'/>", "urgent"),
        ("<transition id='t' guard='x &gt; 1'/>", "guard"),
        ("<transition id='t'><delay><interval><cn>1</cn><cn>2</cn></interval></delay></transition>", "time"),
        ("<transition id='t' timed='true'/><transition id='u' timed='false'/>", "timed"),
        ("<transition id='t' priority='1'/><transition id='u' priority='2'/>", "priorities"),
        ("</net><net id='m'>", "several nets"),
        ("<place id='a'></transition>", "XML"),
    ] {
        assert_refused(&net(body), 2, cause);
    }
    assert_refused(&net("").replace("id='n'", "type='grammar/symmetricnet'"), 1, "coloured");
    assert_refused("<svg/>", 1, "no <net>");
    assert_refused("", 1, "no XML");
    assert_refused("<pnml>\n<net>\n<place id='a", 3, "cut short");
    assert_refused("<pnml>\n<net>\n<place id='a'/>", 3, "cut short");
}

#[test]
fn entities_are_bounded_and_never_fetched() {
    let with = |declarations: &str, name: &str| {
        format!("<!DOCTYPE pnml [{declarations}]>{}", net(&format!("<place id='a'><name>{name}</name></place>")))
    };
    let doubling: String = (1..40).map(|level| format!("<!ENTITY e{level} '&e{0};&e{0};'>", level - 1)).collect();
    assert_refused(&with(&format!("<!ENTITY e0 'ha'>{doubling}"), "&e39;"), 1, "entity expansion");
    assert_refused(&with("<!ENTITY e '&e;'>", "&e;"), 1, "entity expansion");
    assert_refused(
        &with(&format!("<!ENTITY e '{}'>", "x".repeat(50_000)), &"&e;".repeat(50_000)),
        2,
        "entity expansion",
    );
    assert_refused(&with("<!ENTITY e SYSTEM 'n.pnml'>", "&e;"), 2, "fetched");
}

#[test]
fn deep_pages_and_long_chains_of_references_are_read() {
    const MANY: usize = 100_000;
    assert_ends_in(net(&format!("{}NODES ARCS{}", "<page>".repeat(MANY), "</page>".repeat(MANY))), "b^4");
    let chain: String = (0..MANY).map(|link| format!("<referencePlace id='r{link}' ref='r{}'/>", link + 1)).collect();
    let end = format!("<referencePlace id='r{MANY}' ref='a'/><arc source='r0' target='t'/>");
    assert_ends_in(net(&format!("NODES{chain}{end}")), "[]");
}

#[test]
fn declared_encodings_are_decoded() {
    let text = |encoding: &str| {
        format!("<?xml version='1.0' encoding='{encoding}'?>{}", net("<place id='é' initialMarking='1'/>"))
    };
    let latin = |text: String| text.chars().map(|character| character as u8).collect::<Vec<_>>();
    assert_ends_in(latin(text("ISO-8859-1")), "é");
    assert_ends_in(latin(text("windows-1251")), "й");
    assert_ends_in(text("ISO-8859-1"), "é");
    assert_ends_in(text("UTF-16"), "é");
    for mark in ["", "\u{feff}"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_ends_in((mark.to_owned() + &text("UTF-16")).encode_utf16().flat_map(bytes).collect::<Vec<_>>(), "é");
        }
    }
    for encoding in ["UTF-8", "Shift_JIS"] {
        let ran = Folder::with("n.pnml", latin(text(encoding))).run("explore n.pnml");
        ran.assert_fails(1, &format!("not valid {encoding}"));
        ran.assert_fails(1, "n.pnml:2:");
    }
}

#[test]
fn find_takes_a_bag_of_places() {
    let folder = Folder::with("n.pnml", net("NODES ARCS"));
    for (pattern, states) in [("b^2", 3), ("[\"b\"^3]", 4), ("a", 1)] {
        let report = folder.run(&format!("explore --json n.pnml --find {pattern}")).json();
        assert_eq!(report["witness"].as_array().map(Vec::len), Some(states), "{report}");
    }
    for (pattern, cause) in [("c", "no place `c`"), ("b^x", "`x`"), ("\"b", "never closed")] {
        folder.run(&format!("explore n.pnml --find {pattern}")).assert_fails(1, cause);
    }
}

#[test]
fn commands_that_follow_one_run_point_to_explore() {
    let folder = Folder::with("n.pnml", net("NODES ARCS"));
    for command in ["run", "step", "repl"] {
        let ran = folder.run(&format!("{command} n.pnml"));
        assert!(ran.errors.contains("burlap explore"), "{ran:?}");
    }
}

#[test]
fn what_a_twin_cannot_say_is_an_error() {
    let folder = Folder::with("inhibits.pnml", net("NODES <inhibitorArc source='a' target='t'/>"))
        .and("large.pnml", net("<place id='a' initialMarking='2147483648'/>"))
        .and("jumps.rejoice", "a @Loop Loop/a");
    folder.run("convert --to rejoice inhibits.pnml").assert_fails(1, "no inhibitor arcs");
    folder.run("convert --to maude inhibits.pnml").assert_fails(2, "converts only to");
    folder.run("convert --to promela large.pnml").assert_fails(1, "2147483648");
    folder.run("convert --to pnml jumps.rejoice").assert_fails(1, "labels");
}

#[test]
fn promela_asserts_where_a_place_may_overflow() {
    let folder = Folder::with("n.pnml", net("NODES <arc source='t' target='b' weight='2'/>"));
    let twin = folder.run("convert --to promela n.pnml").output;
    assert!(
        ["byte p0 = 4;", "int p1 = 0;", "assert(p1 <= 2147483645)"].iter().all(|part| twin.contains(part)),
        "{twin}"
    );
}

#[test]
fn a_batch_explores_nets_and_records_the_search() {
    let folder = Folder::with("n.pnml", net("NODES ARCS"));
    let line = folder.run("batch . --json").json();
    assert_eq!((&line["verdict"], &line["explore"]["states"]), (&json!("ran"), &json!(5)));
    assert_eq!(folder.run("batch . --json --bless").json()["verdict"], "blessed");
    assert_eq!(folder.run("batch . --json").json()["verdict"], "passed");
    let changed = folder.and("n.pnml", net("NODES ARCS ARCS"));
    assert!(changed.run("batch .").output.contains("states: expected 5, got 3"));
    assert!(changed.and("n.pnml.toml", "steps = 1").run("batch .").output.contains("`steps` means nothing"));

    for contents in [&b"<pnml>"[..], b"\xff"] {
        let broken = Folder::with("n.pnml", contents);
        assert_eq!(broken.run("batch . --json --bless").json()["verdict"], "failed");
        assert_eq!(broken.and("n.pnml.toml", "status = 'error'").run("batch . --json").json()["verdict"], "passed");
    }
}

#[test]
fn promela_keeps_its_lists_of_options_short() {
    let transitions: String = (0..21_000).map(|index| format!("<transition id='t{index}'/>")).collect();
    let twin = Folder::with("n.pnml", net(&transitions)).run("convert --to promela n.pnml").output;
    let lengths = Vec::from_iter(twin.split(":: if\n").map(|list| list.matches(":: d_step").count()));
    assert_eq!(lengths, [0, 5000, 5000, 5000, 5000, 1000]);
    assert_eq!(twin.matches("  fi\n").count(), 5);
}

#[cfg(unix)]
#[test]
#[ignore = "needs SPIN and gcc"]
fn the_commands_in_a_promela_twin_count_its_states() {
    let deep = net("NODES ARCS").replace("'4'", "'12000'");
    let output = |index| format!("<place id='o{index}'/><arc source='t' target='o{index}'/>");
    let wide = net(&format!("NODES ARCS {}", (0..2100).map(output).collect::<String>()));
    for (net, states) in [(deep, 12001), (wide, 5)] {
        let folder = Folder::with("n.pnml", net);
        let twin = folder.run("convert --to promela n.pnml").output;
        // Optimizing would only make the test slow.
        let commands = Vec::from_iter(twin.lines().skip(1).take(2)).join("\n").replace("-O2", "-O0");
        let folder = folder.and("FILE", &twin);
        let ran = folder.run_shell(&commands);
        assert!(ran.output.contains(&format!("\n{states} states, stored")), "{commands}\n{}", ran.errors);
        // A count of 9 digits would take too long to reach, so this looks at how it would be printed.
        assert!(folder.read("count.c").contains("\"%.0f states, stored\\n\""));
    }
}

#[test]
#[ignore = "needs SPIN and gcc"]
fn spin_counts_the_same_states() {
    let read = |path: &str| std::fs::read(project(path)).unwrap();
    let folder = Folder::with("suite.toml", read("benches/suites/nets.toml"))
        .and("nets/packing-line.pnml", read("corpus/pnml/packing-line.pnml"))
        .and("nets/grows.pnml", net("NODES ARCS <arc source='t' target='b' weight='20000'/>"))
        .and("nets/deep.pnml", net("NODES ARCS").replace("'4'", "'12000'"))
        .and("nets/idle.pnml", net("<place id='*/ do' initialMarking='1'/><transition id='\\'/>"));
    let report = folder.run("bench suite.toml --programs nets --runs 1 --json").json();
    let results = report["results"].as_array().unwrap();
    assert!(results.len() == 8 && results.iter().all(|result| result["median_seconds"].is_number()), "{report}");
}
