//! What editors add to place/transition nets. An addition is accepted only where it changes no reachable marking.

use burlap_engine::base::Stop;
use roxmltree::Node;

use super::labels::{is_interval, label, labels};
use super::xml::{Xml, child, own_text, shown, tag};

const COLOURED: &str = "coloured nets are not supported; unfold this one to a place/transition net";

pub struct Extensions<'a> {
    xml: &'a Xml<'a>,
    /// TAPAAL says so when its colour labels only repeat the plain ones.
    is_colourless: bool,
    /// Whether the first transition is stochastic, and its priority. If all are alike, none goes before another.
    precedence: Option<(bool, Option<String>)>,
}

impl<'a> Extensions<'a> {
    pub fn of_net(xml: &'a Xml<'a>, net: Node) -> Result<Self, Stop> {
        let kind = net.attribute("type").unwrap_or_default().to_ascii_lowercase();
        let kind = kind.trim_end_matches('/').rsplit('/').next().unwrap_or_default();
        if ["symmetric", "highlevel", "hlpn", "colo"].iter().any(|word| kind.contains(word)) {
            return Err(xml.error(net, COLOURED));
        }
        let is_colourless = child(xml.root(), "feature").and_then(|tag| tag.attribute("isColored")) == Some("false");
        Ok(Self { xml, is_colourless, precedence: None })
    }

    pub fn check_place(&self, place: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(place, &["type", "hlinitialMarking", "hlinitialmarking"])?;
        self.check(place, "capacity", "capacities", |text| text == "0" || is_infinite(text))?;
        self.check(place, "invariant", "time invariants", |text| is_infinite(text.trim_start_matches(['<', ' '])))
    }

    pub fn check_transition(&mut self, transition: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(transition, &["condition"])?;
        self.check(transition, "guard", "guards, as in coloured nets,", |text| text == "true")?;
        self.check(transition, "type", "special transitions", |text| matches!(text, "and" | "normal"))?;
        self.check(transition, "urgent", "urgent transitions, which stop time,", |text| text == "false")?;
        self.check_delays(transition)?;
        let is_stochastic = label(transition, "timed").is_some_and(|label| label.text.eq_ignore_ascii_case("true"));
        let priority = label(transition, "priority").map(|label| label.text).filter(|_| !is_stochastic);
        let first = self.precedence.get_or_insert_with(|| (is_stochastic, priority.clone()));
        let message = if first.0 != is_stochastic {
            "timed transitions beside immediate ones are not supported"
        } else if first.1 != priority {
            "priorities are not supported, and this transition's differs from the first one's"
        } else {
            return Ok(());
        };
        Err(self.xml.error(transition, message))
    }

    pub fn check_arc(&self, arc: Node<'a, 'a>) -> Result<(), Stop> {
        self.check_colours(arc, &["hlinscription"])?;
        self.check(arc, "inscription", "time intervals", |text| !is_interval(text) || is_any_time(text))?;
        self.check_delays(arc)
    }

    fn check_colours(&self, owner: Node, names: &[&str]) -> Result<(), Stop> {
        let coloured = owner.children().find(|child| !self.is_colourless && names.contains(&tag(*child)));
        coloured.map_or(Ok(()), |label| Err(self.xml.error(label, COLOURED)))
    }

    /// Tina writes an interval in MathML, as `<interval><cn>0</cn><ci>infty</ci></interval>`.
    fn check_delays(&self, owner: Node<'a, 'a>) -> Result<(), Stop> {
        for name in ["delay", "interval", "time"] {
            self.check(owner, name, "time constraints", is_any_time)?;
        }
        let Some(interval) = child(owner, "delay").and_then(|delay| child(delay, "interval")) else { return Ok(()) };
        let ends: Vec<_> = interval.children().filter(Node::is_element).collect();
        let is_closed = interval.attribute("closure").is_none_or(|closure| closure.starts_with("closed"));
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
        labels(owner, name).find(|label| !is_harmless(&label.text.to_ascii_lowercase())).map_or(Ok(()), |label| {
            let message = format!("{feature} are not supported, and this {name} is `{}`", shown(&label.text));
            Err(self.xml.error(label.element, message))
        })
    }
}

fn is_infinite(text: &str) -> bool {
    matches!(text, "inf" | "infty" | "infinity" | "w" | "∞")
}

/// Whether it is the interval from 0 to infinity.
fn is_any_time(text: &str) -> bool {
    text.replace(' ', "").strip_prefix("[0,").and_then(|end| end.strip_suffix([')', '[', ']'])).is_some_and(is_infinite)
}
