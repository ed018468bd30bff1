//! Lists the labels that the PNML reader knows, and makes a note, which is a warning for the user, on all the others. A
//! *label* is a property of a net, a page, a node or an arc, which is the label's *owner*.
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

/// The harmless labels that the tools ProM, pm4py and WoPeD put inside `<toolspecific>`. WoPeD's operators only say how
/// to draw the plain transitions that it saves for them.
#[rustfmt::skip]
const HARMLESS_IN_TOOLS: &[&str] = &[
    "tool", "version", "localNodeID", "activity", "logevent", "invisible", "trainingData", "timeUnit", "operator",
    "subprocess", "probability", "displayProbabilityOn", "displayProbabilityPosition", "bounds", "scale", "treeWidth",
    "treeWidthRight", "treeHeightOverview", "treePanelVisible", "overviewPanelVisible", "verticalLayout", "resources",
    "simulations", "partnerLinks", "variables",
];

/// The labels of one kind of element, besides those that are harmless everywhere.
struct KnownLabels {
    /// What a note calls the element.
    noun: &'static str,
    /// Labels whose text the reader takes or refuses.
    read: &'static [&'static str],
    /// Labels inside `<toolspecific>` whose text the reader takes or refuses.
    read_in_tools: &'static [&'static str],
    /// Elements that are accepted or refused as a whole elsewhere, mostly by [`super::extensions`], and so are not
    /// looked into.
    judged: &'static [&'static str],
    /// Labels that change no reachable marking.
    harmless: &'static [&'static str],
}

const NET: KnownLabels = KnownLabels {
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

const PLACE: KnownLabels = KnownLabels {
    noun: "place",
    read: &["initialMarking", "marking", "capacity", "initialCapacity", "invariant"],
    read_in_tools: &["capacity", "initialCapacity"],
    judged: &["type", "hlinitialMarking", "hlinitialmarking", "capacities"],
    harmless: &["placeName"],
};

const TRANSITION: KnownLabels = KnownLabels {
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

const ARC: KnownLabels = KnownLabels {
    noun: "arc",
    read: &["source", "target", "inscription", "weight", "type", "arctype", "arcType", "delay", "interval", "time"],
    read_in_tools: &[],
    judged: &["hlinscription"],
    harmless: &["tagged"],
};

const REFERENCE: KnownLabels =
    KnownLabels { noun: "reference", read: &["ref"], read_in_tools: &[], judged: &[], harmless: &[] };

/// Where a label stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LabelPosition {
    /// The label is an attribute or a child of its owner.
    OnOwner,
    /// The label is inside another that is read, where only the text of that one is expected.
    InLabel,
    /// The label is inside a `<toolspecific>` element.
    InTool,
}

/// What to do about one label.
enum Treatment {
    /// The label needs no note, and neither does anything inside it.
    Accept,
    /// The label is known, but might hold others that are not. Those would stand at this position.
    LookInside(LabelPosition),
    /// The label is unknown, and gets a note.
    Note,
}

/// Where one kind of unknown label was found.
struct Sightings<'a> {
    /// The element at which the label was first found.
    first: Node<'a, 'a>,
    count: usize,
}

/// Gathers the unknown labels of a net.
#[derive(Default)]
pub struct UnknownLabels<'a> {
    /// The key is the noun for the label's owner, such as "place", and the note's description of the label.
    found: IndexMap<(&'static str, String), Sightings<'a>, FxBuildHasher>,
}

impl<'a> UnknownLabels<'a> {
    /// Records the unknown labels of a net, a page, a node or an arc.
    pub fn inspect(&mut self, owner: Node<'a, 'a>) {
        let known = match tag(owner) {
            "net" | "page" => &NET,
            "place" => &PLACE,
            "transition" => &TRANSITION,
            _ if is_arc(owner) => &ARC,
            _ => &REFERENCE,
        };
        let mut pending = vec![(owner, LabelPosition::OnOwner)];
        while let Some((element, position)) = pending.pop() {
            let mut note = |at: Node<'a, 'a>, label: String| {
                let label =
                    if position == LabelPosition::OnOwner { label } else { format!("{label} in {}", opening(element)) };
                self.found.entry((known.noun, label)).or_insert(Sightings { first: at, count: 0 }).count += 1;
            };
            for found in element.attributes().filter(|found| !known.knows_attribute(owner, found, position)) {
                note(element, format!("the attribute `{}`", shown(found.name())));
            }
            if position != LabelPosition::InLabel && !own_text(element).trim().is_empty() {
                note(element, "the text".to_owned());
            }
            for child in element.children().filter(Node::is_element) {
                match known.treatment(owner, child, position) {
                    Treatment::Accept => {}
                    Treatment::LookInside(position) => pending.push((child, position)),
                    Treatment::Note => note(child, format!("the label {}", opening(child))),
                }
            }
        }
    }

    /// Returns a note for each kind of unknown label, up to [`MOST_NOTES`], which points at the first of its kind.
    pub fn notes(&self, xml: &Xml) -> Vec<Diagnostic> {
        let mut notes = Vec::new();
        for ((noun, label), Sightings { first, count }) in self.found.iter().take(MOST_NOTES) {
            let others = if *count > 1 { format!(", here and in {} more", count - 1) } else { String::new() };
            let message = format!(
                "{label} of this {noun} is unknown and is ignored{others}; \
                 if it decides what can fire, the results are not those of your net"
            );
            notes.push(xml.diagnose(*first, message));
        }
        if let Some((_, Sightings { first, .. })) = self.found.get_index(MOST_NOTES) {
            let message = format!("{} more kinds of label are unknown and are ignored", self.found.len() - MOST_NOTES);
            notes.push(xml.diagnose(*first, message));
        }
        notes
    }
}

impl KnownLabels {
    /// True if an attribute at this position under `owner` needs no note.
    fn knows_attribute(&self, owner: Node, found: &Attribute, position: LabelPosition) -> bool {
        if is_schema_type(found) {
            // The reader takes an arc's kind from its schema type. Any other type should only repeat the element's tag.
            let class = found.value().rsplit(':').next().unwrap_or_default().to_ascii_lowercase();
            let class = class.strip_prefix("pt").unwrap_or(&class);
            let is_container = matches!(tag(owner), "net" | "page");
            return is_arc(owner)
                || is_container
                || position != LabelPosition::OnOwner
                || class.eq_ignore_ascii_case(tag(owner));
        }
        found.namespace() == Some(roxmltree::NS_XML_URI)
            || position == LabelPosition::InLabel && matches!(found.name(), "value" | "key")
            || self.is_harmless(owner, found.name(), position)
            || self.is_read(owner, found.name(), position)
    }

    /// Decides what to do about an element at this position under `owner`.
    fn treatment(&self, owner: Node, element: Node, position: LabelPosition) -> Treatment {
        let name = match tag(element) {
            // The Model Checking Contest's `nupn` only groups the places into units.
            "toolspecific" if attribute(element, "tool") == Some("nupn") => return Treatment::Accept,
            "toolspecific" => return Treatment::LookInside(LabelPosition::InTool),
            "property" if position == LabelPosition::InTool => attribute(element, "key").unwrap_or_default(),
            name => name,
        };
        let is_judged = match position {
            LabelPosition::OnOwner => {
                self.judged.contains(&name) || matches!(tag(owner), "net" | "page") && is_member(element)
            }
            LabelPosition::InLabel => {
                let label = element.parent().map_or("", tag);
                matches!(
                    (label, name),
                    (_, "text" | "value") | ("initialMarking" | "inscription", "colors") | ("delay", "interval")
                )
            }
            // WoPeD gives every transition a time, which is 0 until the user sets it.
            LabelPosition::InTool => name == "time" && own_text(element).trim() == "0",
        };
        if is_judged || self.is_harmless(owner, name, position) {
            Treatment::Accept
        } else if self.is_read(owner, name, position) {
            Treatment::LookInside(LabelPosition::InLabel)
        } else {
            Treatment::Note
        }
    }

    /// True if a label with this name is known to change no reachable marking, or is checked as part of a distribution.
    fn is_harmless(&self, owner: Node, name: &str, position: LabelPosition) -> bool {
        HARMLESS.contains(&name)
            || match position {
                LabelPosition::OnOwner => self.harmless.contains(&name),
                LabelPosition::InLabel => false,
                LabelPosition::InTool => HARMLESS_IN_TOOLS.contains(&name),
            }
            || position != LabelPosition::InLabel && is_parameter(owner, name)
    }

    /// True if the reader takes or refuses the text of a label with this name.
    fn is_read(&self, owner: Node, name: &str, position: LabelPosition) -> bool {
        match position {
            LabelPosition::OnOwner => self.read.contains(&name),
            LabelPosition::InLabel => false,
            LabelPosition::InTool if is_arc(owner) => name == "weight" && !tool_weights(owner).is_empty(),
            LabelPosition::InTool => self.read_in_tools.contains(&name),
        }
    }
}

/// True if the label is a parameter of the distribution of a transition's delay, which [`timing`] compares between
/// transitions.
fn is_parameter(owner: Node, name: &str) -> bool {
    timing::PARAMETERS.contains(&name) && tag(owner) == "transition" && timing::distribution(owner).is_some()
}

/// Writes the opening tag of an element for a note, with only the attribute that tells it from others of its name.
fn opening(element: Node) -> String {
    let telling = ["tool", "key"].into_iter().find_map(|name| Some((name, attribute(element, name)?)));
    let telling = telling.map(|(name, value)| format!(" {name}=\"{}\"", shown(value))).unwrap_or_default();
    format!("<{}{telling}>", shown(tag(element)))
}
