//! The labels that the reader knows, and notes on all the others.
//!
//! Editors add labels of their own, and some of those change what a net can do. So a label is never passed over in
//! silence unless it is listed here, either as one that the reader takes into account or as one that is harmless.
//! A label may be an attribute or an element, and may stand on its owner or inside the owner's `<toolspecific>`.

use burlap_engine::base::Diagnostic;
use indexmap::IndexMap;
use roxmltree::{Attribute, Node};
use rustc_hash::FxBuildHasher;

use super::labels::tool_weights;
use super::pages::{is_arc, is_member};
use super::timing;
use super::xml::{Xml, attribute, is_schema_type, own_text, shown, tag};

/// How many kinds of unknown label get a note each. One more note counts the rest.
const MOST_NOTES: usize = 10;

/// Names, comments and layout, which mean nothing for the markings wherever they stand.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "id", "name", "graphics", "description", "documentation", "comment", "label", "orientation", "angle", "arcpath",
    "spline", "displayName", "positionX", "positionY", "nameOffsetX", "nameOffsetY", "markingOffsetX", "markingOffsetY",
    "tokengraphics", "schemaLocation", "noNamespaceSchemaLocation",
];

/// The harmless labels that ProM, pm4py and WoPeD put inside `<toolspecific>`. WoPeD's operators only say how to draw
/// the plain transitions that it saves for them.
#[rustfmt::skip]
const HARMLESS_IN_TOOLS: &[&str] = &[
    "tool", "version", "localNodeID", "activity", "logevent", "invisible", "trainingData", "timeUnit", "operator",
    "subprocess", "probability", "displayProbabilityOn", "displayProbabilityPosition", "bounds", "scale", "treeWidth",
    "treeWidthRight", "treeHeightOverview", "treePanelVisible", "overviewPanelVisible", "verticalLayout", "resources",
    "simulations", "partnerLinks", "variables",
];

/// The labels of one kind of element, besides those that are harmless everywhere.
struct Vocabulary {
    /// What a note calls the element.
    noun: &'static str,
    /// Labels whose text the reader takes or refuses.
    read: &'static [&'static str],
    /// The same, for labels inside `<toolspecific>`.
    read_in_tools: &'static [&'static str],
    /// Elements that [`super::extensions`] judges as a whole.
    judged: &'static [&'static str],
    /// Labels that change no reachable marking.
    harmless: &'static [&'static str],
}

const NET: Vocabulary = Vocabulary {
    noun: "net",
    read: &[],
    read_in_tools: &[],
    judged: &["page", "net"],
    // Declarations of tokens, colours and variables do nothing until a node uses them, which is refused there.
    harmless: &[
        "type",
        "active",
        "finalmarkings",
        "labels",
        "token",
        "tokenclass",
        "tokencolors",
        "declaration",
        "variables",
        "definition",
        "stategroup",
    ],
};

const PLACE: Vocabulary = Vocabulary {
    noun: "place",
    read: &["initialMarking", "marking", "capacity", "initialCapacity", "invariant"],
    read_in_tools: &["capacity", "initialCapacity"],
    judged: &["type", "hlinitialMarking", "hlinitialmarking", "capacities"],
    harmless: &["placeName"],
};

const TRANSITION: Vocabulary = Vocabulary {
    noun: "transition",
    read: &["guard", "type", "urgent", "delay", "interval", "time", "timed", "priority", "weight"],
    read_in_tools: &["priority", "weight", "distribution", "distributionType"],
    judged: &["condition"],
    harmless: &[
        "rate",
        "infiniteServer",
        "firingMode",
        "player",
        "invisible",
        "transitionName",
        "transitionLabel",
        "transitionRenew",
        "readVariable",
        "writeVariable",
        "distribution",
        "distributionType",
    ],
};

const ARC: Vocabulary = Vocabulary {
    noun: "arc",
    read: &["source", "target", "inscription", "weight", "type", "arctype", "arcType", "delay", "interval", "time"],
    read_in_tools: &[],
    judged: &["hlinscription"],
    harmless: &["tagged"],
};

const REFERENCE: Vocabulary =
    Vocabulary { noun: "reference", read: &["ref"], read_in_tools: &[], judged: &[], harmless: &[] };

/// Where a label stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    OnOwner,
    /// Inside a label that is read, where only its text is expected.
    InLabel,
    InTool,
}

/// What to do about one label.
enum Treatment {
    Accept,
    /// The label is known, but might hold others that are not.
    LookInside(Position),
    Note,
}

/// Gathers the unknown labels of a net.
#[derive(Default)]
pub struct UnknownLabels<'a> {
    /// For the noun of an owner and the description of a label: the first element with it, and how often it is there.
    found: IndexMap<(&'static str, String), (Node<'a, 'a>, usize), FxBuildHasher>,
}

impl<'a> UnknownLabels<'a> {
    /// Looks at the labels of a net, a page, a node or an arc.
    pub fn inspect(&mut self, owner: Node<'a, 'a>) {
        let vocabulary = match tag(owner) {
            "net" | "page" => &NET,
            "place" => &PLACE,
            "transition" => &TRANSITION,
            _ if is_arc(owner) => &ARC,
            _ => &REFERENCE,
        };
        let mut pending = vec![(owner, Position::OnOwner)];
        while let Some((element, position)) = pending.pop() {
            let mut note = |at: Node<'a, 'a>, label: String| {
                let label =
                    if position == Position::OnOwner { label } else { format!("{label} in {}", opening(element)) };
                self.found.entry((vocabulary.noun, label)).or_insert((at, 0)).1 += 1;
            };
            for found in element.attributes().filter(|found| !vocabulary.knows_attribute(owner, found, position)) {
                note(element, format!("the attribute `{}`", shown(found.name())));
            }
            if position != Position::InLabel && !own_text(element).trim().is_empty() {
                note(element, "the text".to_owned());
            }
            for child in element.children().filter(Node::is_element) {
                match vocabulary.treatment(owner, child, position) {
                    Treatment::Accept => {}
                    Treatment::LookInside(position) => pending.push((child, position)),
                    Treatment::Note => note(child, format!("the label {}", opening(child))),
                }
            }
        }
    }

    pub fn notes(&self, xml: &Xml) -> Vec<Diagnostic> {
        let mut notes = Vec::new();
        for ((noun, label), (element, count)) in self.found.iter().take(MOST_NOTES) {
            let others = if *count > 1 { format!(", here and in {} more", count - 1) } else { String::new() };
            let message = format!(
                "{label} of this {noun} is unknown and is ignored{others}; \
                 if it decides what can fire, the results are not those of your net"
            );
            notes.push(xml.diagnose(*element, message));
        }
        if let Some((_, (element, _))) = self.found.get_index(MOST_NOTES) {
            let message = format!("{} more kinds of label are unknown and are ignored", self.found.len() - MOST_NOTES);
            notes.push(xml.diagnose(*element, message));
        }
        notes
    }
}

impl Vocabulary {
    fn knows_attribute(&self, owner: Node, found: &Attribute, position: Position) -> bool {
        if is_schema_type(found) {
            // The reader takes an arc's kind from its schema type. Any other type should only repeat the element's tag.
            let class = found.value().rsplit(':').next().unwrap_or_default().to_ascii_lowercase();
            let class = class.strip_prefix("pt").unwrap_or(&class);
            let is_container = matches!(tag(owner), "net" | "page");
            return is_arc(owner)
                || is_container
                || position != Position::OnOwner
                || class.eq_ignore_ascii_case(tag(owner));
        }
        found.namespace() == Some(roxmltree::NS_XML_URI)
            || position == Position::InLabel && matches!(found.name(), "value" | "key")
            || self.is_harmless(owner, found.name(), position)
            || self.is_read(owner, found.name(), position)
    }

    fn treatment(&self, owner: Node, element: Node, position: Position) -> Treatment {
        let name = match tag(element) {
            "toolspecific" if attribute(element, "tool") == Some("nupn") => return Treatment::Accept,
            "toolspecific" => return Treatment::LookInside(Position::InTool),
            "property" if position == Position::InTool => attribute(element, "key").unwrap_or_default(),
            name => name,
        };
        let is_judged = match position {
            Position::OnOwner => {
                self.judged.contains(&name) || matches!(tag(owner), "net" | "page") && is_member(element)
            }
            Position::InLabel => {
                let label = element.parent().map_or("", tag);
                matches!(
                    (label, name),
                    (_, "text" | "value") | ("initialMarking" | "inscription", "colors") | ("delay", "interval")
                )
            }
            // WoPeD gives every transition a time, which is 0 until the user sets it.
            Position::InTool => name == "time" && own_text(element).trim() == "0",
        };
        if is_judged || self.is_harmless(owner, name, position) {
            Treatment::Accept
        } else if self.is_read(owner, name, position) {
            Treatment::LookInside(Position::InLabel)
        } else {
            Treatment::Note
        }
    }

    fn is_harmless(&self, owner: Node, name: &str, position: Position) -> bool {
        HARMLESS.contains(&name)
            || match position {
                Position::OnOwner => self.harmless.contains(&name),
                Position::InLabel => false,
                Position::InTool => HARMLESS_IN_TOOLS.contains(&name),
            }
            || position != Position::InLabel && is_parameter(owner, name)
    }

    fn is_read(&self, owner: Node, name: &str, position: Position) -> bool {
        match position {
            Position::OnOwner => self.read.contains(&name),
            Position::InLabel => false,
            Position::InTool if is_arc(owner) => name == "weight" && !tool_weights(owner).is_empty(),
            Position::InTool => self.read_in_tools.contains(&name),
        }
    }
}

/// True if the label is a number of a transition's distribution, which [`timing`] compares with the others.
fn is_parameter(owner: Node, name: &str) -> bool {
    timing::PARAMETERS.contains(&name) && tag(owner) == "transition" && timing::distribution(owner).is_some()
}

/// The opening tag of an element, with only the attribute that tells it from its like.
fn opening(element: Node) -> String {
    let telling = ["tool", "key"].into_iter().find_map(|name| Some((name, attribute(element, name)?)));
    let telling = telling.map(|(name, value)| format!(" {name}=\"{}\"", shown(value))).unwrap_or_default();
    format!("<{}{telling}>", shown(tag(element)))
}
