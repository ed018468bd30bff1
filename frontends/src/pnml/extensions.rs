//! What editors add to place/transition nets. An addition is accepted only where it changes no reachable marking.

use burlap_engine::base::{Diagnostic, Stop};
use roxmltree::Node;

use super::labels::{Label, is_interval, labels, labels_anywhere};
use super::timing::Timing;
use super::xml::{Xml, attribute, child, own_text, shown, tag};

const COLOURED: &str = "coloured nets are not supported; unfold this one to a place/transition net";

/// The types of net that say nothing beyond places, transitions and arcs. Each arc's own kind is checked later.
#[rustfmt::skip]
const PLAIN_TYPES: &[&str] = &[
    "", "ptnet", "ptnetb", "pt", "t net", "t", "pnmlcoremodel", "inhibitorptnet", "resetptnet", "resetinhibitorptnet",
    "epnml-1",
];

pub struct Extensions<'a> {
    xml: &'a Xml<'a>,
    /// TAPAAL says so when its colour labels only repeat the plain ones.
    is_colourless: bool,
    /// The timing of the first transition, which all the others must share.
    timing: Option<Timing>,
}

/// The last part of the URI of a net's type, in lower case and without an extension. For `P/T net` that is `t net`.
pub fn type_of(net: Node) -> String {
    let uri = attribute(net, "type").unwrap_or_default().trim().trim_end_matches('/');
    uri.rsplit('/').next().and_then(|last| last.split('.').next()).unwrap_or_default().to_ascii_lowercase()
}

/// A note if the net is of a type that is neither plain nor refused. Its labels then decide whether it can be read.
pub fn note_on_type(xml: &Xml, net: Node) -> Option<Diagnostic> {
    let written = shown(attribute(net, "type")?);
    let message = format!("the net type `{written}` is unknown, so this is read as a place/transition net");
    (!PLAIN_TYPES.contains(&type_of(net).as_str())).then(|| xml.diagnose(net, message))
}

impl<'a> Extensions<'a> {
    pub fn of_net(xml: &'a Xml<'a>, net: Node) -> Result<Self, Stop> {
        let kind = type_of(net);
        if ["symmetric", "highlevel", "hlpn", "colo"].iter().any(|word| kind.contains(word)) {
            return Err(xml.error(net, COLOURED));
        }
        // These are the types that SEPIA and its editor WOLFGANG have besides `ptnet`.
        if matches!(kind.as_str(), "cpnet" | "cwnet" | "ifnet" | "ptcnet") {
            let message =
                format!("the net type `{kind}` is not supported: it is for coloured nets, or nets with capacities");
            return Err(xml.error(net, message));
        }
        let is_colourless = child(xml.root(), "feature").and_then(|tag| attribute(tag, "isColored")) == Some("false");
        Ok(Self { xml, is_colourless, timing: None })
    }

    pub fn check_place(&self, place: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(place, &["type", "hlinitialMarking", "hlinitialmarking"])?;
        self.check_listed_colours(place, "initialMarking")?;
        if let Some(list) = child(place, "capacities").filter(|list| has_content(*list)) {
            return Err(self.xml.error(list, "capacities are not supported, and this place has a list of them"));
        }
        for name in ["capacity", "initialCapacity"] {
            // ReConNet writes Java's largest integer for a place that has no capacity.
            let is_none = |text: &str| matches!(text, "0" | "2147483647") || is_infinite(text);
            self.check_labels(labels_anywhere(place, name), name, "capacities", is_none)?;
        }
        self.check(place, "invariant", "time invariants", |text| is_infinite(text.trim_start_matches(['<', ' '])))
    }

    pub fn check_transition(&mut self, transition: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(transition, &["condition"])?;
        self.check(transition, "guard", "guards, as in coloured nets,", |text| text == "true")?;
        self.check(transition, "type", "special transitions", |text| matches!(text, "and" | "normal"))?;
        self.check(transition, "urgent", "urgent transitions, which stop time,", |text| text == "false")?;
        self.check_delays(transition)?;
        let timing = Timing::of(transition);
        match &self.timing {
            Some(first) => {
                timing.conflict_with(first).map_or(Ok(()), |message| Err(self.xml.error(transition, message)))
            }
            None => {
                self.timing = Some(timing);
                Ok(())
            }
        }
    }

    pub fn check_arc(&self, arc: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(arc, &["hlinscription"])?;
        self.check_listed_colours(arc, "inscription")?;
        self.check(arc, "inscription", "time intervals", |text| !is_interval(text) || is_any_time(text))?;
        self.check_delays(arc)
    }

    fn check_colours(&self, owner: Node, names: &[&str]) -> Result<(), Stop> {
        let coloured = owner.children().find(|child| !self.is_colourless && names.contains(&tag(*child)));
        coloured.map_or(Ok(()), |label| Err(self.xml.error(label, COLOURED)))
    }

    /// SEPIA lists coloured tokens beside the text of a count, which is only the number of black ones.
    fn check_listed_colours(&self, owner: Node, name: &str) -> Result<(), Stop> {
        let counts = owner.children().filter(|label| tag(*label) == name);
        let list = counts.flat_map(|label| label.children()).find(|list| tag(*list) == "colors" && has_content(*list));
        list.map_or(Ok(()), |list| Err(self.xml.error(list, COLOURED)))
    }

    /// Tina writes an interval in MathML, as `<interval><cn>0</cn><ci>infty</ci></interval>`.
    fn check_delays(&self, owner: Node<'a, 'a>) -> Result<(), Stop> {
        for name in ["delay", "interval", "time"] {
            self.check(owner, name, "time constraints", is_any_time)?;
        }
        let Some(interval) = child(owner, "delay").and_then(|delay| child(delay, "interval")) else { return Ok(()) };
        let ends: Vec<_> = interval.children().filter(Node::is_element).collect();
        let is_closed = attribute(interval, "closure").is_none_or(|closure| closure.starts_with("closed"));
        let is_endless = |end: Node| tag(end) == "infinity" || is_infinite(own_text(end).trim());
        match ends[..] {
            [from, to] if is_closed && own_text(from).trim() == "0" && is_endless(to) => Ok(()),
            _ => Err(self.xml.error(interval, "time constraints are not supported, and this delay is one")),
        }
    }

    /// Refuses a label unless its text, in lower case, is harmless.
    fn check(
        &self,
        owner: Node<'a, 'a>,
        name: &'static str,
        feature: &str,
        is_harmless: impl Fn(&str) -> bool,
    ) -> Result<(), Stop> {
        self.check_labels(labels(owner, name), name, feature, is_harmless)
    }

    fn check_labels(
        &self,
        mut labels: impl Iterator<Item = Label<'a>>,
        name: &str,
        feature: &str,
        is_harmless: impl Fn(&str) -> bool,
    ) -> Result<(), Stop> {
        labels.find(|label| !is_harmless(&label.text.to_ascii_lowercase())).map_or(Ok(()), |label| {
            let message = format!("{feature} are not supported, and this {name} is `{}`", shown(&label.text));
            Err(self.xml.error(label.element, message))
        })
    }
}

fn has_content(element: Node) -> bool {
    element.first_element_child().is_some() || !own_text(element).trim().is_empty()
}

fn is_infinite(text: &str) -> bool {
    matches!(text, "inf" | "infty" | "infinity" | "w" | "∞")
}

/// Whether it is the interval from 0 to infinity.
fn is_any_time(text: &str) -> bool {
    text.replace(' ', "").strip_prefix("[0,").and_then(|end| end.strip_suffix([')', '[', ']'])).is_some_and(is_infinite)
}
