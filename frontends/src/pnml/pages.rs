//! Flattening the pages of a net into one list of nodes and arcs.
//!
//! A page normally only groups its nodes. The editor WoPeD also uses pages for *subprocesses*: a page that holds a
//! `<net>` takes the place of the transition that has the page's id. That net repeats the *border places*, which are the
//! places that the transition is joined to, under their own ids.

use burlap_engine::base::Stop;
use roxmltree::Node;
use rustc_hash::FxHashSet;

use super::xml::{Xml, attribute, shown, tag};

pub const SEVERAL_NETS: &str = "a file of several nets is not supported; save each net in a file of its own";

/// All that a net holds. Each list is in the document's order.
pub struct Contents<'a> {
    /// The net, its pages, and the nets of its subprocesses.
    pub containers: Vec<Node<'a, 'a>>,
    /// The places, transitions, references and arcs.
    pub members: Vec<Node<'a, 'a>>,
    /// The repetitions of border places, which are not among the members.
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

pub fn flatten<'a>(xml: &Xml, net: Node<'a, 'a>) -> Result<Contents<'a>, Stop> {
    let (mut containers, mut members, mut subprocess_pages) = (vec![net], Vec::new(), Vec::new());
    let mut open = vec![(net, net.children(), None)];
    while let Some((container, children, subprocess)) = open.last_mut() {
        let (container, mut subprocess) = (*container, *subprocess);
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
    let mut contents = Contents { containers, members: Vec::new(), repeated_places: Vec::new() };
    if subprocess_pages.is_empty() {
        contents.members = members.iter().map(|member| member.element).collect();
    } else {
        splice_subprocesses(xml, &subprocess_pages, &members, &mut contents)?;
    }
    Ok(contents)
}

/// Adds the members to the contents, but not the transitions that subprocesses replace, nor the arcs of those.
fn splice_subprocesses<'a>(
    xml: &Xml,
    pages: &[Node<'a, 'a>],
    members: &[Member<'a>],
    contents: &mut Contents<'a>,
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
    // A subprocess that has no transition is still to be drawn, so its own transition stands for it.
    let replaced: FxHashSet<_> = with_tag("transition").filter_map(|member| member.subprocess).collect();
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
        if tag(element) == "place" && subprocess.is_some_and(|own| borders.contains(&(own, id_of(element)))) {
            contents.repeated_places.push(element);
        } else if !is_replaced {
            contents.members.push(element);
        }
    }
    Ok(())
}

/// A missing id is empty here. The reader refuses it later, where it matters.
fn id_of<'a>(element: Node<'a, 'a>) -> &'a str {
    attribute(element, "id").unwrap_or_default().trim()
}

fn ends_of<'a>(arc: Node<'a, 'a>) -> [&'a str; 2] {
    ["source", "target"].map(|end| attribute(arc, end).unwrap_or_default().trim())
}
