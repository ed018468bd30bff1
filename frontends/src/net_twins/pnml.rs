//! A net in the standard's grammar for place/transition nets. Ids are made up, so names only ever appear as text.

use burlap_engine::net::{Net, Tokens};

use crate::spelling::{distinct, one_line, unquoted};

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">
    <page id="page">
"#;

pub fn write(net: &Net) -> String {
    let mut twin = OPENING.to_owned();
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
        for (list, is_output, kind) in [
            (&transition.inputs, false, ""),
            (&transition.outputs, true, ""),
            (&transition.inhibitors, false, "<type value=\"inhibitor\"/>"),
        ] {
            for Tokens { place, count: weight } in list {
                let ends = match is_output {
                    true => format!("source=\"t{index}\" target=\"p{place}\""),
                    false => format!("source=\"p{place}\" target=\"t{index}\""),
                };
                twin += &format!("      <arc id=\"a{arcs}\" {ends}>{}{kind}</arc>\n", count("inscription", *weight, 1));
                arcs += 1;
            }
        }
    }
    twin + "    </page>\n  </net>\n</pnml>\n"
}

fn count(label: &str, count: u64, default: u64) -> String {
    if count == default { String::new() } else { format!("<{label}><text>{count}</text></{label}>") }
}

/// XML has no way to write control characters, U+FFFE or U+FFFF.
fn escaped(name: &str) -> String {
    let name = one_line(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    name.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
