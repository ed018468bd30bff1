//! Flattens the pages of a PNML net into one list of nodes and arcs, from which [`super::reader`] builds the net.
//!
//! PNML is the XML format of Petri nets, and its *nodes* are places and transitions. A page normally only groups its
//! nodes. The editor WoPeD also uses pages for *subprocesses*: a page that holds a `<net>` takes the place of the
//! transition that has the page's id. That net repeats the *border places*, which are the places that the transition is
//! joined to, and gives each copy the id of the original.

use burlap_engine::base::Stop;
use roxmltree::Node;
use rustc_hash::FxHashSet;

use super::xml::{Xml, attribute, shown, tag};

/// The message for a second `<net>` that is not a subprocess.
pub const SEVERAL_NETS: &str = "a file of several nets is not supported; save each net in a file of its own";

/// The elements of a net, from all its pages. Each list is in the document's order.
pub struct NetContents<'a> {
    /// The net itself, which comes first, and then its pages and the nets of its subprocesses.
    pub containers: Vec<Node<'a, 'a>>,
    /// The places, transitions, references and arcs. A *reference* is an element that gives a node another id.
    pub members: Vec<Node<'a, 'a>>,
    /// The copies of border places that subprocesses hold. These are not among the members.
    pub repeated_places: Vec<Node<'a, 'a>>,
}

/// A node or an arc, with the id of the subprocess that it is drawn in, if any.
struct Member<'a> {
    element: Node<'a, 'a>,
    subprocess: Option<&'a str>,
}

/// True for `<arc>`, and for the likes of `<inputArc>` and `<inhibitorArc>`.
pub fn is_arc(element: Node) -> bool {
    tag(element) == "arc" || tag(element).ends_with("Arc")
}

/// True for a place, a transition, a reference or an arc.
pub fn is_member(element: Node) -> bool {
    matches!(tag(element), "place" | "transition" | "referencePlace" | "referenceTransition") || is_arc(element)
}

/// Gathers the elements of a net from all its pages, however deeply they nest, with each subprocess in place of its
/// transition.
pub fn flatten<'a>(xml: &Xml, net: Node<'a, 'a>) -> Result<NetContents<'a>, Stop> {
    let mut containers = vec![net];
    let mut members = Vec::new();
    let mut subprocess_pages = Vec::new();
    // Each entry of this stack is a container, its children still to visit, and the id of the subprocess that it is in.
    let mut open = vec![(net, net.children(), None)];
    while let Some((container, children, subprocess)) = open.last_mut() {
        let container = *container;
        let mut subprocess = *subprocess;
        let Some(element) = children.next() else {
            open.pop();
            continue;
        };
        match tag(element) {
            "page" => {}
            "net" if tag(container) == "page" => {
                subprocess = Some(id_of(container));
                subprocess_pages.push(container);
            }
            "net" => return Err(xml.error(element, SEVERAL_NETS)),
            "module" | "instance" => return Err(xml.error(element, "modules are not supported")),
            _ => {
                if is_member(element) {
                    members.push(Member { element, subprocess });
                }
                continue;
            }
        }
        containers.push(element);
        open.push((element, element.children(), subprocess));
    }
    let mut contents = NetContents { containers, members: Vec::new(), repeated_places: Vec::new() };
    if subprocess_pages.is_empty() {
        contents.members = members.iter().map(|member| member.element).collect();
    } else {
        splice_subprocesses(xml, &subprocess_pages, &members, &mut contents)?;
    }
    Ok(contents)
}

/// Adds `members` to the contents, except for the transitions that subprocesses replace and the arcs of those. Copies
/// of border places are set apart. `pages` are the pages that hold a subprocess.
fn splice_subprocesses<'a>(
    xml: &Xml,
    pages: &[Node<'a, 'a>],
    members: &[Member<'a>],
    contents: &mut NetContents<'a>,
) -> Result<(), Stop> {
    let with_tag = |name: &'static str| members.iter().filter(move |member| tag(member.element) == name);
    let transitions: FxHashSet<_> = with_tag("transition").map(|member| id_of(member.element)).collect();
    let mut subprocesses = FxHashSet::default();
    for &page in pages {
        if !transitions.contains(id_of(page)) {
            let id = shown(id_of(page));
            return Err(xml.error(page, format!("this page holds a subprocess, but no transition has its id, `{id}`")));
        } else if !subprocesses.insert(id_of(page)) {
            return Err(xml.error(page, format!("`{}` has two subprocesses", shown(id_of(page)))));
        }
    }
    // A subprocess replaces its transition only if it contains a transition itself. Otherwise its author has yet to
    // draw it, and the outer transition stays in the net.
    let replaced: FxHashSet<_> = with_tag("transition").filter_map(|member| member.subprocess).collect();
    // Each entry is a subprocess with a place that is drawn in it.
    let inner_places: FxHashSet<_> =
        with_tag("place").filter_map(|member| Some((member.subprocess?, id_of(member.element)))).collect();

    // Each entry is a subprocess with one of its border places.
    let mut borders = FxHashSet::default();
    for arc in members.iter().map(|member| member.element).filter(|element| is_arc(*element)) {
        let [source, target] = ends_of(arc);
        for (subprocess, place) in [(source, target), (target, source)] {
            if replaced.contains(subprocess) && !inner_places.contains(&(subprocess, place)) {
                let (subprocess, place) = (shown(subprocess), shown(place));
                let message = format!("this arc joins `{place}` to the subprocess `{subprocess}`, whose page lacks it");
                return Err(xml.error(arc, message));
            } else if subprocesses.contains(subprocess) {
                borders.insert((subprocess, place));
            }
        }
    }

    for &Member { element, subprocess } in members {
        let is_replaced = match tag(element) {
            "transition" => replaced.contains(id_of(element)),
            _ => is_arc(element) && ends_of(element).iter().any(|end| replaced.contains(end)),
        };
        if tag(element) == "place" && subprocess.is_some_and(|id| borders.contains(&(id, id_of(element)))) {
            contents.repeated_places.push(element);
        } else if !is_replaced {
            contents.members.push(element);
        }
    }
    Ok(())
}

/// Returns the id of an element. A missing id is empty here; the reader refuses it later, where it matters.
fn id_of<'a>(element: Node<'a, 'a>) -> &'a str {
    attribute(element, "id").unwrap_or_default().trim()
}

/// Returns the ids of an arc's source and target.
fn ends_of<'a>(arc: Node<'a, 'a>) -> [&'a str; 2] {
    ["source", "target"].map(|end| attribute(arc, end).unwrap_or_default().trim())
}
