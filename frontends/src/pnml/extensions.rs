//! Checks what editors add to place/transition nets: colours, capacities, guards, time and priorities.
//!
//! burlap implements none of these, and to ignore one could give the wrong markings. So an addition is accepted only
//! where it changes no reachable marking, as an infinite capacity does, and is an error otherwise. [`super::reader`]
//! calls a check for the net and for each place, transition and arc. A *label* is any property of such an element.
//! TAPAAL, SEPIA, ReConNet and Tina are editors.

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

/// Checks the elements of one net, and remembers what the checks of later elements depend on.
pub struct Extensions<'a> {
    xml: &'a Xml<'a>,
    /// True if the file says `isColored="false"`. TAPAAL does so when its colour labels only repeat the plain ones.
    is_colourless: bool,
    /// The timing of the first transition, which all the others must share. It is None until that one has been checked.
    timing: Option<Timing>,
}

/// Returns the last part of the URI of a net's type, in lower case and without an extension. For `P/T net` that is `t
/// net`.
pub fn type_of(net: Node) -> String {
    let uri = attribute(net, "type").unwrap_or_default().trim().trim_end_matches('/');
    uri.rsplit('/').next().and_then(|last| last.split('.').next()).unwrap_or_default().to_ascii_lowercase()
}

/// Returns a warning if the net's type is not known to be plain. Unless [`Extensions::of_net`] refuses the type, the
/// net's labels then decide whether it can be read.
pub fn note_on_type(xml: &Xml, net: Node) -> Option<Diagnostic> {
    let written = shown(attribute(net, "type")?);
    let message = format!("the net type `{written}` is unknown, so this is read as a place/transition net");
    (!PLAIN_TYPES.contains(&type_of(net).as_str())).then(|| xml.diagnose(net, message))
}

impl<'a> Extensions<'a> {
    /// Starts the checks of a net, and refuses the types of net that have colours or capacities.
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

    /// Refuses a place with colours, a capacity or a time invariant.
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

    /// Refuses a transition with a guard, a special type, urgency or a time constraint, and one whose priority or delay
    /// differs from that of the first transition.
    pub fn check_transition(&mut self, transition: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(transition, &["condition"])?;
        self.check(transition, "guard", "guards, as in coloured nets,", |text| text == "true")?;
        self.check(transition, "type", "special transitions", |text| matches!(text, "and" | "normal"))?;
        self.check(transition, "urgent", "urgent transitions, which stop time,", |text| text == "false")?;
        self.check_delays(transition)?;
        let timing = Timing::of(transition);
        if let Some(first) = &self.timing {
            if let Some(message) = timing.conflict_with(first) {
                return Err(self.xml.error(transition, message));
            }
        } else {
            self.timing = Some(timing);
        }
        Ok(())
    }

    /// Refuses an arc with colours or a time constraint.
    pub fn check_arc(&self, arc: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(arc, &["hlinscription"])?;
        self.check_listed_colours(arc, "inscription")?;
        self.check(arc, "inscription", "time intervals", |text| !is_interval(text) || is_any_time(text))?;
        self.check_delays(arc)
    }

    /// Refuses any child element with one of these names, which belong to coloured nets.
    fn check_colours(&self, owner: Node, names: &[&str]) -> Result<(), Stop> {
        let coloured = owner.children().find(|child| !self.is_colourless && names.contains(&tag(*child)));
        coloured.map_or(Ok(()), |label| Err(self.xml.error(label, COLOURED)))
    }

    /// Refuses a list of colours in the label `name`. SEPIA lists coloured tokens beside the text of a count, which is
    /// only the number of black ones.
    fn check_listed_colours(&self, owner: Node, name: &str) -> Result<(), Stop> {
        let counts = owner.children().filter(|label| tag(*label) == name);
        let list = counts.flat_map(|label| label.children()).find(|list| tag(*list) == "colors" && has_content(*list));
        list.map_or(Ok(()), |list| Err(self.xml.error(list, COLOURED)))
    }

    /// Refuses every interval of time but that from 0 to infinity. Besides the forms in plain text, this reads Tina's,
    /// which is MathML: `<interval><cn>0</cn><ci>infty</ci></interval>`.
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

    /// Refuses the owner's labels called `name`, as [`Self::check_labels`] does.
    fn check(
        &self,
        owner: Node<'a, 'a>,
        name: &'static str,
        feature: &str,
        is_harmless: impl Fn(&str) -> bool,
    ) -> Result<(), Stop> {
        self.check_labels(labels(owner, name), name, feature, is_harmless)
    }

    /// Refuses the first of the labels whose text, in lower case, is not harmless. The message calls the label `name`,
    /// and says that `feature`, which is a plural, is not supported.
    fn check_labels(
        &self,
        mut labels: impl Iterator<Item = Label<'a>>,
        name: &str,
        feature: &str,
        is_harmless: impl Fn(&str) -> bool,
    ) -> Result<(), Stop> {
        let Some(label) = labels.find(|label| !is_harmless(&label.text.to_ascii_lowercase())) else { return Ok(()) };
        let message = format!("{feature} are not supported, and this {name} is `{}`", shown(&label.text));
        Err(self.xml.error(label.element, message))
    }
}

fn has_content(element: Node) -> bool {
    element.first_element_child().is_some() || !own_text(element).trim().is_empty()
}

/// True for the ways in which editors write infinity. The `w` stands for ω.
fn is_infinite(text: &str) -> bool {
    matches!(text, "inf" | "infty" | "infinity" | "w" | "∞")
}

/// True if the text is the interval from 0 to infinity, such as `[0,inf)` or `[0,w[`.
fn is_any_time(text: &str) -> bool {
    text.replace(' ', "").strip_prefix("[0,").and_then(|end| end.strip_suffix([')', '[', ']'])).is_some_and(is_infinite)
}
