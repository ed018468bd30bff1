//! From the elements of a document to a net. Pages only group nodes, and a reference is another id for its node.

use std::collections::BTreeMap;

use burlap_engine::base::{Diagnostic, Guard, Source, Stop};
use burlap_engine::net::{MOST_TOKENS, Net, Place, Tokens, Transition};
use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};

use super::extensions::{Extensions, note_on_type, type_of};
use super::labels::{Counts, label, labels, too_many};
use super::pages::{self, Contents, SEVERAL_NETS};
use super::vocabulary::UnknownLabels;
use super::xml::{Xml, attribute, child, is_schema_type, shown, tag};
use crate::spelling::{distinct, one_line, spelling};

/// Reads a net, and leaves notes with the guard on whatever in the file may make the results mislead.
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
    notes.chain(note_on_missing_tokens(xml, element, &net)).for_each(|note| guard.note(note));
    Ok(net)
}

/// Tools for process mining save a workflow net without tokens, and take one in its source place for granted.
fn note_on_missing_tokens(xml: &Xml, element: Node, net: &Net) -> Option<Diagnostic> {
    let is_empty = net.places.iter().all(|place| place.tokens == 0);
    if !is_empty || net.transitions.is_empty() || net.transitions.iter().any(|own| own.inputs.is_empty()) {
        return None;
    }
    let filled: FxHashSet<_> = net.transitions.iter().flat_map(|own| &own.outputs).map(|tokens| tokens.place).collect();
    let start = (0..net.places.len()).find(|place| !filled.contains(place));
    let example = start.map(|place| format!(", such as `{}`", shown(&net.places[place].name))).unwrap_or_default();
    let message =
        format!("no place has a token, so nothing can fire; give an <initialMarking> to where the net starts{example}");
    Some(xml.diagnose(element, message))
}

fn build<'a>(
    source: &Source,
    elements: &Elements<'a>,
    mut extensions: Extensions<'a>,
    guard: &Guard,
) -> Result<Net, Stop> {
    let (xml, mut counts) = (elements.xml, Counts::new(elements.xml));
    let (mut net, line_of) = (Net::default(), source.line_finder());
    for (place, name) in elements.places.iter().zip(names(&elements.places)) {
        guard.check()?;
        extensions.check_place(*place)?;
        net.places.push(Place { name: spelling(&name), tokens: counts.marking(*place)? });
    }
    for &repeated in &elements.repeated_places {
        extensions.check_place(repeated)?;
        let tokens = counts.marking(repeated)?;
        let Target::Place(place) = elements.target(repeated, "id")? else {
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
    let (mut weights, mut ids) = (BTreeMap::<Link, u64>::new(), FxHashSet::default());
    for &arc in &elements.arcs {
        guard.check()?;
        let link = elements.link(arc)?;
        extensions.check_arc(arc)?;
        // WoPeD and PIPE give different arcs one id, so only a true copy is refused.
        if let Some(id) = attribute(arc, "id").filter(|id| !ids.insert((*id, link))) {
            return Err(xml.error(arc, duplicate(id)));
        }
        let weight = counts.weight(arc)?;
        let total = match (link.role, weights.get(&link)) {
            (Role::Inhibitor, _) if weight == 0 => {
                return Err(xml.error(arc, "an inhibitor arc needs a weight of at least 1"));
            }
            (_, None) => weight,
            (Role::Inhibitor, Some(earlier)) => weight.min(*earlier),
            (_, Some(earlier)) => weight + earlier,
        };
        if total > MOST_TOKENS {
            return Err(xml.error(arc, too_many()));
        }
        weights.insert(link, total);
    }
    for (Link { transition, role, place }, count) in weights.into_iter().filter(|(_, count)| *count > 0) {
        let transition = &mut net.transitions[transition];
        let list = match role {
            Role::Input => &mut transition.inputs,
            Role::Output => &mut transition.outputs,
            Role::Inhibitor => &mut transition.inhibitors,
        };
        list.push(Tokens { place, count });
    }
    Ok(net)
}

fn only_net<'a>(xml: &'a Xml<'a>) -> Result<Node<'a, 'a>, Stop> {
    let root = xml.root();
    let mut nets = [root].into_iter().chain(root.children()).filter(|element| tag(*element) == "net");
    match (nets.next(), nets.next()) {
        (Some(net), None) => Ok(net),
        (_, Some(second)) => Err(xml.error(second, SEVERAL_NETS)),
        (None, _) => Err(xml.error(root, format!("expected PNML, but this <{}> holds no <net>", shown(tag(root))))),
    }
}

fn duplicate(id: &str) -> String {
    format!("duplicate id: `{}` is used twice", shown(id))
}

/// The names of the nodes if all have distinct ones, and else their ids.
fn names<'a>(nodes: &[Node<'a, 'a>]) -> Vec<String> {
    let names: Vec<_> = nodes.iter().filter_map(|node| Some(label(*node, "name")?.text)).collect();
    if names.iter().collect::<FxHashSet<_>>().len() == nodes.len() {
        return names;
    }
    distinct(nodes.iter().map(|node| one_line(attribute(*node, "id").unwrap_or_default())))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Role {
    Input,
    Output,
    Inhibitor,
}

/// What an arc joins. The order of the fields sorts each transition's lists by place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Link {
    transition: usize,
    role: Role,
    place: usize,
}

/// What an id stands for.
#[derive(Clone, Copy)]
enum Target<'a> {
    Place(usize),
    Transition(usize),
    Reference(Node<'a, 'a>),
}

/// The elements of all pages, each kind in the document's order.
struct Elements<'a> {
    xml: &'a Xml<'a>,
    places: Vec<Node<'a, 'a>>,
    /// The places that subprocesses draw again. Each has the id of one of the places.
    repeated_places: Vec<Node<'a, 'a>>,
    transitions: Vec<Node<'a, 'a>>,
    references: Vec<Node<'a, 'a>>,
    arcs: Vec<Node<'a, 'a>>,
    targets: FxHashMap<&'a str, Target<'a>>,
    is_from_yasper: bool,
}

impl<'a> Elements<'a> {
    fn gather(xml: &'a Xml<'a>, contents: &Contents<'a>, guard: &Guard) -> Result<Self, Stop> {
        let (places, transitions, references, arcs, targets) = Default::default();
        let repeated_places = contents.repeated_places.clone();
        let is_from_yasper = type_of(contents.containers[0]).starts_with("epnml");
        let mut elements =
            Self { xml, places, repeated_places, transitions, references, arcs, targets, is_from_yasper };
        for &member in &contents.members {
            guard.check()?;
            elements.add(member)?;
        }
        elements.follow_references()?;
        Ok(elements)
    }

    fn add(&mut self, element: Node<'a, 'a>) -> Result<(), Stop> {
        let (target, list) = match tag(element) {
            "place" => (Target::Place(self.places.len()), &mut self.places),
            "transition" => (Target::Transition(self.transitions.len()), &mut self.transitions),
            "referencePlace" | "referenceTransition" => (Target::Reference(element), &mut self.references),
            _ => {
                self.arcs.push(element);
                return Ok(());
            }
        };
        list.push(element);
        let id = self.required(element, "id")?;
        self.targets.insert(id, target).map_or(Ok(()), |_| Err(self.xml.error(element, duplicate(id))))
    }

    fn required(&self, element: Node<'a, 'a>, name: &str) -> Result<&'a str, Stop> {
        let missing = || self.xml.error(element, format!("this <{}> has no `{name}`", shown(tag(element))));
        attribute(element, name).map(str::trim).ok_or_else(missing)
    }

    /// What an attribute of the element names.
    fn target(&self, element: Node<'a, 'a>, name: &str) -> Result<Target<'a>, Stop> {
        let id = self.required(element, name)?;
        let dangling = || format!("the {name} `{}` is the id of no place or transition", shown(id));
        self.targets.get(id).copied().ok_or_else(|| self.xml.error(element, dangling()))
    }

    /// Makes each reference's id stand for a place or a transition. A chain is walked only once.
    fn follow_references(&mut self) -> Result<(), Stop> {
        for &first in &self.references {
            let (mut chain, mut target) = (Vec::new(), Target::Reference(first));
            while let Target::Reference(reference) = target {
                if chain.len() == self.references.len() {
                    return Err(self.xml.error(reference, "this reference is in a cycle, and leads to no node"));
                }
                chain.push(reference);
                target = self.target(reference, "ref")?;
            }
            for reference in chain {
                if (tag(reference) == "referencePlace") != matches!(target, Target::Place(_)) {
                    let message = format!("this <{}> refers to the other kind of node", tag(reference));
                    return Err(self.xml.error(reference, message));
                }
                self.targets.insert(self.required(reference, "id")?, target);
            }
        }
        Ok(())
    }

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

    /// Yasper writes an inhibitor arc from the transition to the place, with `<type><text>inhibitor</text></type>`.
    fn is_in_yaspers_form(&self, arc: Node) -> bool {
        self.is_from_yasper || child(arc, "type").is_some_and(|label| child(label, "text").is_some())
    }

    fn link(&self, arc: Node<'a, 'a>) -> Result<Link, Stop> {
        let inhibits = self.inhibits(arc)?;
        let message = match (self.target(arc, "source")?, self.target(arc, "target")?) {
            (Target::Place(place), Target::Transition(transition)) => {
                return Ok(Link { transition, role: if inhibits { Role::Inhibitor } else { Role::Input }, place });
            }
            (Target::Transition(transition), Target::Place(place)) if !inhibits => {
                return Ok(Link { transition, role: Role::Output, place });
            }
            (Target::Transition(transition), Target::Place(place)) if self.is_in_yaspers_form(arc) => {
                return Ok(Link { transition, role: Role::Inhibitor, place });
            }
            (Target::Transition(_), Target::Place(_)) => "an inhibitor arc must lead from a place to a transition",
            (Target::Place(_), _) => "this arc joins two places",
            _ => "this arc joins two transitions",
        };
        Err(self.xml.error(arc, message))
    }
}
