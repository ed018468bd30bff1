//! These tests read PNML as particular editors save it, with their own labels, arcs and subprocesses. A feature that
//! would change the net's meaning must be read or refused, and a label that burlap does not understand must get a note.

use serde_json::Value;

use crate::harness::{Folder, project};
use crate::pnml::{assert_ends_in, assert_refused, explore, net};

fn notes(contents: &str) -> Vec<String> {
    let report = explore(contents);
    assert_eq!(report["status"], "done", "{report}");
    report["notes"].as_array().into_iter().flatten().map(|note| note.as_str().unwrap().to_owned()).collect()
}

fn with_type(kind: &str, body: &str) -> String {
    net(body).replace("id='n'", &format!("type='http://example.org/grammar/{kind}'"))
}

/// A transition with the `<toolspecific>` that ProM and pm4py write.
fn stochastic(id: &str, distribution: &str, parameters: &str, priority: u32) -> String {
    format!(
        "<transition id='{id}'><toolspecific tool='StochasticPetriNet' version='0.2'>\
         <property key='distributionType'>{distribution}</property><property key='priority'>{priority}</property>\
         <property key='distributionParameters'>{parameters}</property><property key='weight'>0.{priority}1</property>\
         </toolspecific></transition>"
    )
}

#[test]
fn colours_and_capacities_are_refused_in_each_spelling() {
    for kind in ["cpnet", "cwnet", "ifnet", "ptcnet"] {
        assert_refused(&with_type(kind, "NODES ARCS"), 1, &format!("`{kind}`"));
    }
    let red = "<text>1</text><colors><color>red</color></colors>";
    for (body, cause) in [
        (format!("<place id='a'><initialMarking>{red}</initialMarking></place>"), "coloured"),
        (format!("NODES <arc source='a' target='t'><inscription>{red}</inscription></arc>"), "coloured"),
        ("<place id='a'><capacities><colorcapacity/></capacities></place>".to_owned(), "capacities"),
        ("<place id='a'><initialCapacity><text>2</text></initialCapacity></place>".to_owned(), "capacities"),
        ("<place id='a'><toolspecific><capacity>2</capacity></toolspecific></place>".to_owned(), "capacities"),
    ] {
        assert_refused(&net(&body), 2, cause);
    }
}

#[test]
fn priorities_and_delays_are_refused_where_they_differ() {
    let tapaal = |id: &str, delay: &str| format!("<transition id='{id}' firingMode='Random' {delay}/>");
    let constant = |id: &str, rest: &str| tapaal(id, &format!("distribution='constant' {rest}"));
    let element =
        |id: &str, end: u32| format!("<transition id='{id}'><distribution type='uniform' b='{end}'/></transition>");
    for (pair, cause) in [
        ([stochastic("t", "IMMEDIATE", "", 1), stochastic("u", "IMMEDIATE", "", 2)], "priorities"),
        ([stochastic("t", "IMMEDIATE", "", 0), stochastic("u", "EXPONENTIAL", "1", 0)], "immediate"),
        ([stochastic("t", "UNIFORM", "1;2", 0), stochastic("u", "UNIFORM", "3;4", 0)], "firing delay"),
        ([constant("t", "value='1'"), constant("u", "value='2'")], "firing delay"),
        ([constant("t", "value='1' weight='inf'"), constant("u", "value='1' weight='1'")], "priorities"),
        ([element("t", 1), element("u", 2)], "firing delay"),
    ] {
        assert_refused(&net(&pair.concat()), 2, cause);
    }
    for pair in [
        [stochastic("t", "IMMEDIATE", "", 2), stochastic("u", "IMMEDIATE", "", 2)],
        [stochastic("t", "EXPONENTIAL", "1", 0), stochastic("u", "EXPONENTIAL", "5", 0)],
        [constant("t", "value='1' weight='2'"), constant("u", "value='1.0' weight='3'")],
    ] {
        assert_eq!(notes(&net(&pair.concat())), [""; 0], "{pair:?}");
    }
}

#[test]
fn the_arcs_of_each_editor_are_read() {
    let schema = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xsi:type";
    let weighed = |name: &str| {
        format!(
            "<arc source='a' target='t'><inscription><text>{name}</text></inscription>\
             <toolspecific tool='ReConNet'><weight><text>2</text></weight></toolspecific></arc>"
        )
    };
    for (arc, result) in [
        ("<arc source='t' target='b'><type><text>inhibitor</text></type></arc>".to_owned(), "a^3 b"),
        (format!("<arc source='a' target='t' {schema}='ptnet:Arc'/>"), "b^2"),
        (format!("<arc source='b' target='t' {schema}='net:InhibitorArc'/>"), "a^3 b"),
        (format!("<arc source='b' target='t' {schema}='net:Arc' type='inhibitor'/>"), "a^3 b"),
        (format!("<transition id='u' {schema}='ptnet:Transition'/><arc source='b' target='u'/>"), "[]"),
        (weighed("undefined"), "a b"),
        (weighed("feed"), "a b"),
    ] {
        let text = net(&format!("NODES ARCS {arc}"));
        assert_ends_in(&text, result);
        assert_eq!(notes(&text), [""; 0], "{arc}");
    }
    assert_refused(&net(&format!("NODES <arc source='a' target='t' {schema}='net:ResetArc'/>")), 2, "Reset arcs");
    assert_refused(&net("NODES <arc source='a' target='t' inscription='undefined'/>"), 2, "`undefined`");
}

#[test]
fn default_attributes_are_refused() {
    let with = |declarations: &str| format!("<!DOCTYPE pnml [{declarations}]>{}", net("NODES ARCS"));
    assert_refused(&with("<!ATTLIST arc id ID #IMPLIED\nweight CDATA '2'>"), 1, "ATTLIST");
    assert_ends_in(with("<!ATTLIST arc id ID #IMPLIED><!-- <!ATTLIST arc weight CDATA '2'> -->"), "b^4");
}

/// The page of a subprocess that moves tokens between two border places, through a place of its own.
fn subprocess(id: &str, [from, to]: [&str; 2], more: &str) -> String {
    format!(
        "<page id='{id}'><net><place id='{from}'/><place id='{id}.p'/><place id='{to}'/>\
         <transition id='{id}.1'/><transition id='{id}.2'/>\
         <arc source='{from}' target='{id}.1'/><arc source='{id}.1' target='{id}.p'/>\
         <arc source='{id}.p' target='{id}.2'/><arc source='{id}.2' target='{to}'/>{more}</net></page>"
    )
}

#[test]
fn a_subprocess_takes_the_place_of_its_transition() {
    let with = |page: &str| net(&format!("NODES ARCS {page}")).replace("initialMarking='4'", "initialMarking='1'");
    let plain = subprocess("t", ["a", "b"], "");
    let nested = subprocess("t", ["a", "b"], &subprocess("t.2", ["t.p", "b"], ""));
    let marked = |tokens: u32| plain.replace("<place id='a'/>", &format!("<place id='a' initialMarking='{tokens}'/>"));
    let undrawn = "<page id='t'><net><place id='a'/><place id='b'/></net></page>";
    for (page, states) in [(&*plain, 3), (&nested, 4), (&marked(1), 3), (undrawn, 2)] {
        let report = explore(with(page));
        assert!(report["states"] == states && report["transitions"] == states - 1, "{page}\n{report}");
        assert!(report["outcomes"][0]["result"] == "b" && report["notes"].is_null(), "{page}\n{report}");
    }
    assert_refused(&with(&marked(2)), 2, "marked with 2 in its subprocess");
    assert_refused(&with(&subprocess("u", ["a", "b"], "")), 2, "no transition has its id");
    assert_refused(&with(&subprocess("t", ["a", "c"], "")), 2, "joins `b` to the subprocess `t`");
    assert_refused(&with(&format!("<place id='t.p'/>{plain}")), 2, "duplicate id: `t.p`");
}

#[test]
fn an_unknown_label_gets_a_note_wherever_it_stands() {
    for (body, label) in [
        ("<place id='c' bound='1'/>", "the attribute `bound` of this place"),
        ("<place id='c'>3</place>", "the text of this place"),
        ("<place id='c'><initialMarking><text>0</text><age/></initialMarking></place>", "<age> in <initialMarking>"),
        ("<place id='c'><capacity><most>1</most></capacity></place>", "<most> in <capacity>"),
        ("<transition id='u' a='1'/><arc source='b' target='u'/>", "the attribute `a` of this transition"),
        ("<arc source='a' target='t'><flush/></arc>", "the label <flush> of this arc"),
        (
            "<arc source='a' target='t'><toolspecific tool='X' drains='1'/></arc>",
            "`drains` in <toolspecific tool=\"X\">",
        ),
        ("<arc source='a' target='t'><toolspecific><weight>2</weight></toolspecific></arc>", "<weight> in"),
        ("<place id='c'><toolspecific><property key='fifo'/></toolspecific></place>", "<property key=\"fifo\">"),
        ("<referencePlace id='r' ref='a' initialMarking='1'/>", "`initialMarking` of this reference"),
        ("<page><priorities/></page>", "<priorities> of this net"),
    ] {
        let [note] = &notes(&net(&format!("NODES ARCS {body}")))[..] else { panic!("wanted one note for {body}") };
        assert!(note.starts_with("n.pnml:2:") && note.contains(label), "{note}");
    }
    assert!(notes(&with_type("timednet", "NODES ARCS"))[0].contains("timednet"));

    let places: String = (0..100).map(|index| format!("<place id='p{index}' x{}=''/>", index % 25)).collect();
    let many = notes(&net(&places));
    assert!(many.len() == 11 && many[0].contains("3 more") && many[10].contains("15 more kinds"), "{many:?}");
}

#[test]
fn harmless_labels_get_no_note() {
    let body = "NODES ARCS <name><text>N</text></name><toolspecific tool='nupn'><size places='2'/></toolspecific>\
                <place id='c' positionX='1'><graphics><position x='1'/></graphics><capacities/></place>\
                <transition id='u'><toolspecific tool='WoPeD' version='1'><time>0</time><timeUnit>1</timeUnit>\
                </toolspecific><toolspecific tool='ProM' activity='$invisible$' localNodeID='1'/></transition>\
                <arc source='c' target='u'><arcpath x='1'/></arc><finalmarkings><marking/></finalmarkings>";
    assert_eq!(notes(&net(body)), [""; 0]);
    for name in ["two-locks", "packing-line"] {
        assert_eq!(notes(&std::fs::read_to_string(project(&format!("corpus/pnml/{name}.pnml"))).unwrap()), [""; 0]);
    }
}

#[test]
fn a_net_without_tokens_gets_a_note() {
    let unmarked = |body: &str| net(body).replace("initialMarking='4'", "");
    let [note] = &notes(&unmarked("NODES ARCS"))[..] else { panic!("wanted one note") };
    assert!(note.contains("no place has a token") && note.contains("`a`"), "{note}");
    assert_eq!(notes(&unmarked("NODES <arc source='t' target='b'/><inhibitorArc source='b' target='t'/>")), [""; 0]);
}

#[test]
fn every_command_that_reads_a_net_gives_its_notes_once() {
    let folder = Folder::with("n.pnml", net("NODES ARCS <place id='c' bound='1'/>"));
    let searches = ["", "--count", "--decide", "--reduce"].map(|option| format!("explore {option}"));
    for command in searches.iter().map(String::as_str).chain(["convert --to promela", "batch"]) {
        let ran = folder.run(&format!("{command} n.pnml"));
        let printed = format!("{}{}", ran.output, ran.errors);
        assert!(ran.code == Some(0) && printed.matches("note: n.pnml:2:").count() == 1, "{command}: {ran:?}");
    }
}

#[test]
fn a_twin_with_inhibitor_arcs_has_their_type_and_every_spelling() {
    let twin = |body: &str| Folder::with("n.pnml", net(body)).run("convert --to pnml n.pnml").output;
    let inhibited = twin("NODES ARCS <inhibitorArc source='b' target='t'/>");
    for part in [
        "/extensions/inhibitorptnet\"",
        "target=\"t0\" type=\"inhibitor\">",
        "<arctype><text>inhibitor</text></arctype>",
        "<type value=\"inhibitor\"/>",
    ] {
        assert!(inhibited.contains(part), "{inhibited}");
    }
    assert_ends_in(&inhibited, "a^3 b");
    assert_eq!(explore(&inhibited)["notes"], Value::Null);
    assert!(twin("NODES ARCS").contains("/grammar/ptnet\""));
}

#[test]
fn the_timeout_acts_while_xml_is_parsed() {
    // The parser compares each attribute of an element with all before it, so this small file takes it seconds.
    // Had it come to the end, it would have reported that the file is cut short.
    let attributes: String = (0..60_000).map(|index| format!(" a{index}=''")).collect();
    let folder = Folder::with("n.pnml", format!("<pnml>{}", format!("<x{attributes}/>").repeat(4)));
    let report = folder.run("explore --json --timeout 100ms n.pnml").json();
    assert!(report["status"] == "limit" && report["error"].as_str().unwrap().contains("--timeout"), "{report}");
}
