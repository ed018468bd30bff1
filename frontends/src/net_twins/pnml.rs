//! Writes a Petri net as PNML, in the standard's grammar for place/transition nets, for other tools to read.
//!
//! The ids are made up (`p0`, `t0`, `a0`), so the user's names only ever appear as escaped text.

use burlap_engine::net::{Net, Tokens};

use crate::spelling::{distinct, one_line, unquoted};

/// The standard's types for nets without inhibitor arcs, and with them.
const PLAIN_TYPE: &str = "http://www.pnml.org/version-2009/grammar/ptnet";
const INHIBITOR_TYPE: &str = "http://www.pnml.org/version-2009/extensions/inhibitorptnet";

/// A tool takes an inhibitor arc for an ordinary one unless it finds its own spelling, so every spelling is written.
/// TAPAAL reads the attribute, the standard and pm4py have `<arctype>`, and GreatSPN reads `<type>`.
const INHIBITOR_ATTRIBUTE: &str = r#" type="inhibitor""#;
const INHIBITOR_LABELS: &str = r#"<arctype><text>inhibitor</text></arctype><type value="inhibitor"/>"#;

/// Returns the text of a PNML file that holds the net.
pub fn write(net: &Net) -> String {
    let has_inhibitors = net.transitions.iter().any(|transition| !transition.inhibitors.is_empty());
    let mut twin = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="net" type="{}">
    <page id="page">
"#,
        if has_inhibitors { INHIBITOR_TYPE } else { PLAIN_TYPE }
    );
    let names = distinct(net.places.iter().map(|place| escaped(&unquoted(&place.name))));
    for (index, (place, name)) in net.places.iter().zip(names).enumerate() {
        let marking = count("initialMarking", place.tokens, 0);
        twin += &format!("      <place id=\"p{index}\"><name><text>{name}</text></name>{marking}</place>\n");
    }
    let names = distinct(net.transitions.iter().map(|transition| escaped(&transition.name)));
    for (index, name) in names.iter().enumerate() {
        twin += &format!("      <transition id=\"t{index}\"><name><text>{name}</text></name></transition>\n");
    }
    let mut arcs = 0;
    for (index, transition) in net.transitions.iter().enumerate() {
        for (list, is_output, attribute, labels) in [
            (&transition.inputs, false, "", ""),
            (&transition.outputs, true, "", ""),
            (&transition.inhibitors, false, INHIBITOR_ATTRIBUTE, INHIBITOR_LABELS),
        ] {
            for Tokens { place, count: weight } in list {
                let ends = match is_output {
                    true => format!("source=\"t{index}\" target=\"p{place}\""),
                    false => format!("source=\"p{place}\" target=\"t{index}\""),
                };
                twin += &format!(
                    "      <arc id=\"a{arcs}\" {ends}{attribute}>{}{labels}</arc>\n",
                    count("inscription", *weight, 1)
                );
                arcs += 1;
            }
        }
    }
    twin + "    </page>\n  </net>\n</pnml>\n"
}

/// Writes the element `label` with a number of tokens in it, or nothing if that number is the default.
fn count(label: &str, count: u64, default: u64) -> String {
    if count == default { String::new() } else { format!("<{label}><text>{count}</text></{label}>") }
}

/// Makes a name safe as the text of an element. XML has no way to write control characters, U+FFFE or U+FFFF, so those
/// are replaced.
fn escaped(name: &str) -> String {
    let name = one_line(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    name.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
