//! Builds the engine's [`Net`] from the text of a PNML file. [`read`] is the entry point, and drives the other modules
//! of this folder.
//!
//! Places and transitions are the *nodes*, and arcs name them by id. A document may spread its nodes over pages, which
//! only group them, and a `<referencePlace>` or `<referenceTransition>` is another id for a node. A page may also hold
//! a *subprocess*: a subnet that replaces one transition, and draws the places around that transition again.

use std::collections::BTreeMap;

use burlap_engine::base::{Diagnostic, Guard, Source, Stop};
use burlap_engine::net::{MOST_TOKENS, Net, Place, Tokens, Transition};
use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};

use super::extensions::{Extensions, note_on_type, type_of};
use super::labels::{CountReader, label, labels, too_many};
use super::pages::{self, NetContents, SEVERAL_NETS};
use super::vocabulary::UnknownLabels;
use super::xml::{Xml, attribute, child, is_schema_type, shown, tag};
use crate::spelling::{distinct, one_line, spelling};

/// Reads a net. Warnings about whatever in the file may make the results mislead are left as notes with the guard,
/// which keeps the run's limits and its notes for the user.
pub fn read(source: &Source, guard: &Guard) -> Result<Net, Stop> {
    let xml = &Xml::parse(source, guard)?;
    let element = only_net(xml)?;
    let extensions = Extensions::of_net(xml, element)?;
    let contents = pages::flatten(xml, element)?;
    let net = build(source, &Elements::gather(xml, &contents, guard)?, extensions, guard)?;

    let mut unknown = UnknownLabels::default();
    for &owner in contents.containers.iter().chain(&contents.members).chain(&contents.repeated_places) {
        guard.check()?;
        unknown.inspect(owner);
    }
    let notes = note_on_type(xml, element).into_iter().chain(unknown.notes(xml));
    for note in notes.chain(note_on_missing_tokens(xml, element, &net)) {
        guard.note(note);
    }
    Ok(net)
}

/// Returns a warning if nothing can fire because the net has no tokens. Tools for process mining save a workflow net
/// so, and take a token in its source place for granted.
fn note_on_missing_tokens(xml: &Xml, element: Node, net: &Net) -> Option<Diagnostic> {
    let is_empty = net.places.iter().all(|place| place.tokens == 0);
    if !is_empty || net.transitions.is_empty() || net.transitions.iter().any(|transition| transition.inputs.is_empty())
    {
        return None;
    }
    let filled: FxHashSet<_> =
        net.transitions.iter().flat_map(|transition| &transition.outputs).map(|tokens| tokens.place).collect();
    let start = (0..net.places.len()).find(|place| !filled.contains(place));
    let example = start.map(|place| format!(", such as `{}`", shown(&net.places[place].name))).unwrap_or_default();
    let message =
        format!("no place has a token, so nothing can fire; give an <initialMarking> to where the net starts{example}");
    Some(xml.diagnose(element, message))
}

/// Builds the net from its elements, and refuses those whose labels would change what it can do.
fn build<'a>(
    source: &Source,
    elements: &Elements<'a>,
    mut extensions: Extensions<'a>,
    guard: &Guard,
) -> Result<Net, Stop> {
    let xml = elements.xml;
    let mut counts = CountReader::new(xml);
    let mut net = Net::default();
    let line_of = source.line_finder();
    for (place, name) in elements.places.iter().zip(names(&elements.places)) {
        guard.check()?;
        extensions.check_place(*place)?;
        net.places.push(Place { name: spelling(&name), tokens: counts.marking(*place)? });
    }
    for &repeated in &elements.repeated_places {
        extensions.check_place(repeated)?;
        let tokens = counts.marking(repeated)?;
        let NodeRef::Place(place) = elements.target(repeated, "id")? else {
            return Err(xml.error(repeated, duplicate(elements.required(repeated, "id")?)));
        };
        let outside = net.places[place].tokens;
        if tokens != 0 && tokens != outside {
            let message =
                format!("this place is marked with {tokens} in its subprocess, but with {outside} outside it");
            return Err(xml.error(repeated, message));
        }
    }
    for (transition, name) in elements.transitions.iter().zip(names(&elements.transitions)) {
        guard.check()?;
        extensions.check_transition(*transition)?;
        net.transitions.push(Transition {
            name,
            line: Some(line_of(xml.offset(*transition))),
            inputs: Vec::new(),
            outputs: Vec::new(),
            inhibitors: Vec::new(),
        });
    }
    add_arcs(&mut net, elements, &extensions, &mut counts, guard)?;
    Ok(net)
}

/// Fills in the inputs, outputs and inhibitors of the net's transitions. The weights of parallel arcs add up, except that
/// the least of parallel inhibitor arcs decides.
fn add_arcs<'a>(
    net: &mut Net,
    elements: &Elements<'a>,
    extensions: &Extensions<'a>,
    counts: &mut CountReader<'a>,
    guard: &Guard,
) -> Result<(), Stop> {
    let xml = elements.xml;
    let mut weights = BTreeMap::<Connection, u64>::new();
    let mut ids = FxHashSet::default();
    for &arc in &elements.arcs {
        guard.check()?;
        let connection = elements.connection(arc)?;
        extensions.check_arc(arc)?;
        // The editors WoPeD and PIPE give different arcs one id, so only a true copy is refused.
        if let Some(id) = attribute(arc, "id")
            && !ids.insert((id, connection))
        {
            return Err(xml.error(arc, duplicate(id)));
        }
        let weight = counts.weight(arc)?;
        let total = match (connection.role, weights.get(&connection)) {
            (ArcRole::Inhibitor, _) if weight == 0 => {
                return Err(xml.error(arc, "an inhibitor arc needs a weight of at least 1"));
            }
            (_, None) => weight,
            (ArcRole::Inhibitor, Some(earlier)) => weight.min(*earlier),
            (_, Some(earlier)) => weight + earlier,
        };
        if total > MOST_TOKENS {
            return Err(xml.error(arc, too_many()));
        }
        weights.insert(connection, total);
    }
    for (Connection { transition, role, place }, count) in weights.into_iter().filter(|(_, count)| *count > 0) {
        let transition = &mut net.transitions[transition];
        let list = match role {
            ArcRole::Input => &mut transition.inputs,
            ArcRole::Output => &mut transition.outputs,
            ArcRole::Inhibitor => &mut transition.inhibitors,
        };
        list.push(Tokens { place, count });
    }
    Ok(())
}

/// Returns the one `<net>` of the document, which is the root or a child of the root.
fn only_net<'a>(xml: &'a Xml<'a>) -> Result<Node<'a, 'a>, Stop> {
    let root = xml.root();
    let mut nets = [root].into_iter().chain(root.children()).filter(|element| tag(*element) == "net");
    match (nets.next(), nets.next()) {
        (Some(net), None) => Ok(net),
        (_, Some(second)) => Err(xml.error(second, SEVERAL_NETS)),
        (None, _) => Err(xml.error(root, format!("expected PNML, but this <{}> holds no <net>", shown(tag(root))))),
    }
}

/// Returns the message for an id that is used twice.
fn duplicate(id: &str) -> String {
    format!("duplicate id: `{}` is used twice", shown(id))
}

/// Returns what reports call these nodes: their names if all have distinct ones, and else their ids.
fn names<'a>(nodes: &[Node<'a, 'a>]) -> Vec<String> {
    let names: Vec<_> = nodes.iter().filter_map(|node| Some(label(*node, "name")?.text)).collect();
    if names.iter().collect::<FxHashSet<_>>().len() == nodes.len() {
        return names;
    }
    distinct(nodes.iter().map(|node| one_line(attribute(*node, "id").unwrap_or_default())))
}

/// What an arc's place is to its transition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum ArcRole {
    Input,
    Output,
    Inhibitor,
}

/// What an arc joins, by index. Parallel arcs have equal connections. The order of the fields is such that sorting by
/// it sorts each transition's lists by place, as [`Net`] requires.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Connection {
    transition: usize,
    role: ArcRole,
    place: usize,
}

/// What an id stands for: a place or a transition by its index, or a reference that has not been followed yet.
#[derive(Clone, Copy)]
enum NodeRef<'a> {
    Place(usize),
    Transition(usize),
    Reference(Node<'a, 'a>),
}

/// The elements of all pages, each kind in the document's order.
struct Elements<'a> {
    xml: &'a Xml<'a>,
    places: Vec<Node<'a, 'a>>,
    /// The places that subprocesses draw again. Each has the id of a member of `places`.
    repeated_places: Vec<Node<'a, 'a>>,
    transitions: Vec<Node<'a, 'a>>,
    references: Vec<Node<'a, 'a>>,
    arcs: Vec<Node<'a, 'a>>,
    /// What each id stands for. No id stands for a reference once [`Self::gather`] has returned.
    targets: FxHashMap<&'a str, NodeRef<'a>>,
    /// True if the net's type is that of the editor Yasper, whose inhibitor arcs point the other way.
    is_from_yasper: bool,
}

impl<'a> Elements<'a> {
    /// Sorts the contents of a net by kind, and resolves the ids of its nodes.
    fn gather(xml: &'a Xml<'a>, contents: &NetContents<'a>, guard: &Guard) -> Result<Self, Stop> {
        let mut elements = Self {
            xml,
            places: Vec::new(),
            repeated_places: contents.repeated_places.clone(),
            transitions: Vec::new(),
            references: Vec::new(),
            arcs: Vec::new(),
            targets: FxHashMap::default(),
            is_from_yasper: type_of(contents.containers[0]).starts_with("epnml"),
        };
        for &member in &contents.members {
            guard.check()?;
            elements.add(member)?;
        }
        elements.follow_references()?;
        Ok(elements)
    }

    /// Puts an element into the list of its kind, and records the id of a node or a reference.
    fn add(&mut self, element: Node<'a, 'a>) -> Result<(), Stop> {
        let (target, list) = match tag(element) {
            "place" => (NodeRef::Place(self.places.len()), &mut self.places),
            "transition" => (NodeRef::Transition(self.transitions.len()), &mut self.transitions),
            "referencePlace" | "referenceTransition" => (NodeRef::Reference(element), &mut self.references),
            _ => {
                self.arcs.push(element);
                return Ok(());
            }
        };
        list.push(element);
        let id = self.required(element, "id")?;
        if self.targets.insert(id, target).is_some() {
            return Err(self.xml.error(element, duplicate(id)));
        }
        Ok(())
    }

    /// Returns the trimmed value of an attribute that the element must have.
    fn required(&self, element: Node<'a, 'a>, name: &str) -> Result<&'a str, Stop> {
        let missing = || self.xml.error(element, format!("this <{}> has no `{name}`", shown(tag(element))));
        attribute(element, name).map(str::trim).ok_or_else(missing)
    }

    /// Returns the node whose id is the value of the element's attribute `name`.
    fn target(&self, element: Node<'a, 'a>, name: &str) -> Result<NodeRef<'a>, Stop> {
        let id = self.required(element, name)?;
        let dangling = || format!("the {name} `{}` is the id of no place or transition", shown(id));
        self.targets.get(id).copied().ok_or_else(|| self.xml.error(element, dangling()))
    }

    /// Makes each reference's id stand for a place or a transition. A chain is walked only once.
    fn follow_references(&mut self) -> Result<(), Stop> {
        for &first in &self.references {
            let mut chain = Vec::new();
            let mut target = NodeRef::Reference(first);
            while let NodeRef::Reference(reference) = target {
                if chain.len() == self.references.len() {
                    return Err(self.xml.error(reference, "this reference is in a cycle, and leads to no node"));
                }
                chain.push(reference);
                target = self.target(reference, "ref")?;
            }
            for reference in chain {
                if (tag(reference) == "referencePlace") != matches!(target, NodeRef::Place(_)) {
                    let message = format!("this <{}> refers to the other kind of node", tag(reference));
                    return Err(self.xml.error(reference, message));
                }
                self.targets.insert(self.required(reference, "id")?, target);
            }
        }
        Ok(())
    }

    /// True if any of the ways to give an arc's kind makes it an inhibitor arc. Other special kinds, such as reset
    /// arcs, are errors.
    fn inhibits(&self, arc: Node<'a, 'a>) -> Result<bool, Stop> {
        let written = ["type", "arctype", "arcType"].into_iter().flat_map(|name| labels(arc, name));
        // The kind may also be part of the tag or of the schema's class, as in `xsi:type="ptnet:InhibitorArc"`.
        let classes = arc.attributes().filter(is_schema_type).filter_map(|class| class.value().rsplit(':').next());
        let of_names = classes.chain([tag(arc)]).map(|name| name.strip_suffix("Arc").unwrap_or(name).to_owned());
        let mut inhibits = false;
        for kind in of_names.chain(written.map(|label| label.text)) {
            match kind.to_ascii_lowercase().as_str() {
                "" | "arc" | "pt" | "normal" | "regular" | "timed" | "input" | "output" => {}
                "inhibitor" | "tapninhibitor" => inhibits = true,
                _ => return Err(self.xml.error(arc, format!("{} arcs are not supported", shown(&kind)))),
            }
        }
        Ok(inhibits)
    }

    /// True if an inhibitor arc may lead from the transition to the place. The editor Yasper writes one so, with
    /// `<type><text>inhibitor</text></type>`.
    fn is_in_yaspers_form(&self, arc: Node) -> bool {
        self.is_from_yasper || child(arc, "type").is_some_and(|label| child(label, "text").is_some())
    }

    /// Works out which place and transition an arc joins, and in which role.
    fn connection(&self, arc: Node<'a, 'a>) -> Result<Connection, Stop> {
        let inhibits = self.inhibits(arc)?;
        let message = match (self.target(arc, "source")?, self.target(arc, "target")?) {
            (NodeRef::Place(place), NodeRef::Transition(transition)) => {
                return Ok(Connection {
                    transition,
                    role: if inhibits { ArcRole::Inhibitor } else { ArcRole::Input },
                    place,
                });
            }
            (NodeRef::Transition(transition), NodeRef::Place(place)) if !inhibits => {
                return Ok(Connection { transition, role: ArcRole::Output, place });
            }
            (NodeRef::Transition(transition), NodeRef::Place(place)) if self.is_in_yaspers_form(arc) => {
                return Ok(Connection { transition, role: ArcRole::Inhibitor, place });
            }
            (NodeRef::Transition(_), NodeRef::Place(_)) => "an inhibitor arc must lead from a place to a transition",
            (NodeRef::Place(_), _) => "this arc joins two places",
            _ => "this arc joins two transitions",
        };
        Err(self.xml.error(arc, message))
    }
}
