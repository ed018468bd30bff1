//! Reads the labels of a PNML file, in each of the forms that editors write. A *label* is a property of a place, a
//! transition or an arc, which is its *owner*. [`labels`] finds the text of any label, and [`CountReader`] reads
//! markings and weights for [`super::reader`]. ProM, pm4py, ReConNet, PIPE and TAPAAL are tools that write PNML.
//!
//! For example, these all give a place three tokens:
//!
//! ```xml
//! <place id="p"><initialMarking><text>3</text></initialMarking></place>
//! <place id="p"><initialMarking><value>Default,3</value></initialMarking></place>
//! <place id="p" initialMarking="3"/>
//! ```

use burlap_engine::base::Stop;
use burlap_engine::net::MOST_TOKENS;
use roxmltree::Node;

use super::xml::{Xml, attribute, child, own_text, shown, tag};
use crate::spelling::one_line;

/// One occurrence of a label in the document.
pub struct Label<'a> {
    /// The value of the label, with its white space reduced to single spaces. It is never empty.
    pub text: String,
    /// The element that errors point to.
    pub element: Node<'a, 'a>,
}

/// Returns the owner's labels with this name, leaving out empty ones: the attribute first, and then the child elements.
pub fn labels<'a>(owner: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Label<'a>> {
    let as_attribute = attribute(owner, name).map(|text| Label { text: one_line(text), element: owner });
    // Inside `<toolspecific>`, ProM and pm4py write a label as `<property key="NAME">`.
    let is_property = move |child| tag(owner) == "toolspecific" && attribute(child, "key") == Some(name);
    let elements = owner.children().filter(move |child| tag(*child) == name || is_property(*child)).map(|element| {
        let text = match child(element, "text").or_else(|| child(element, "value")) {
            Some(inner) => own_text(inner),
            None => attribute(element, "value").map_or_else(|| own_text(element), str::to_owned),
        };
        Label { text: one_line(&text), element }
    });
    as_attribute.into_iter().chain(elements).filter(|label| !label.text.is_empty())
}

/// Returns the first of the owner's [`labels`] with this name.
pub fn label<'a>(owner: Node<'a, 'a>, name: &'static str) -> Option<Label<'a>> {
    labels(owner, name).next()
}

/// Returns the labels with this name on the owner, and then those in its `<toolspecific>` elements.
pub fn labels_anywhere<'a>(owner: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Label<'a>> {
    labels(owner, name).chain(tools(owner).flat_map(move |tool| labels(tool, name)))
}

fn tools<'a>(owner: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    owner.children().filter(|child| tag(*child) == "toolspecific")
}

/// Returns the weights that ReConNet gives an arc inside `<toolspecific>`. That editor uses the inscription for the
/// arc's name, which is `undefined` at first. What another tool calls a weight there may be something else, such as a
/// probability.
pub fn tool_weights<'a>(arc: Node<'a, 'a>) -> Vec<Label<'a>> {
    let is_unnamed = || label(arc, "inscription").is_some_and(|label| label.text == "undefined");
    let is_reconnet = |tool: Node| attribute(tool, "tool").is_some_and(|name| name.eq_ignore_ascii_case("ReConNet"));
    let inscriptions = arc.children().filter(|child| tag(*child) == "inscription");
    let tools = tools(arc).chain(inscriptions.flat_map(tools)).filter(|tool| is_reconnet(*tool) || is_unnamed());
    tools.flat_map(|tool| labels(tool, "weight")).collect()
}

/// Reads the numbers of tokens in one net: the initial markings of places, and the weights of arcs.
pub struct CountReader<'a> {
    xml: &'a Xml<'a>,
    /// The class of the first tokens that had one. PIPE names a class before each count, as in `Default,3`. A net that
    /// uses only one class is not coloured.
    class: Option<String>,
}

impl<'a> CountReader<'a> {
    pub fn new(xml: &'a Xml<'a>) -> Self {
        Self { xml, class: None }
    }

    /// Returns how many tokens a place starts with, which is 0 if no label says.
    pub fn marking(&mut self, place: Node<'a, 'a>) -> Result<u64, Stop> {
        self.check_plain(place, &["initialMarking", "marking"])?;
        Ok(self.agreed(labels(place, "initialMarking").chain(labels(place, "marking")))?.unwrap_or(0))
    }

    /// Returns the weight of an arc, which is 1 if no label says. The standard's label for it is `inscription`, but
    /// some editors write `weight`, or both.
    pub fn weight(&mut self, arc: Node<'a, 'a>) -> Result<u64, Stop> {
        self.check_plain(arc, &["inscription", "weight"])?;
        let of_tools = tool_weights(arc);
        let may_be_named = !of_tools.is_empty();
        let weight = self.agreed(labels(arc, "weight").chain(of_tools))?;
        // Beside a weight, TAPAAL's inscription is an interval of time or a constant 1, and ReConNet's is a name.
        let is_count = |label: &Label| {
            let is_name = may_be_named && whole_number(&label.text).is_err();
            !is_name && !is_interval(&label.text) && (weight.is_none() || label.text != "1")
        };
        match (weight, self.agreed(labels(arc, "inscription").filter(is_count))?) {
            (Some(weight), Some(inscription)) if weight != inscription && weight != 1 => {
                Err(self.xml.error(arc, format!("this arc has the weight {weight}, but the inscription {inscription}")))
            }
            (weight, inscription) => Ok(inscription.or(weight).unwrap_or(1)),
        }
    }

    /// Fails if a label with one of these names holds elements in place of a number. A count in a form that is not
    /// understood must not pass for a missing one.
    fn check_plain(&self, owner: Node, names: &[&str]) -> Result<(), Stop> {
        for label in owner.children().filter(|child| names.contains(&tag(*child))) {
            let text = child(label, "text").or_else(|| child(label, "value"));
            let is_strange = |inner: &Node| inner.is_element() && !matches!(tag(*inner), "graphics" | "toolspecific");
            if let Some(inner) = text.unwrap_or(label).children().find(is_strange) {
                let message = format!("expected a whole number in <{}>, not <{}>", tag(label), shown(tag(inner)));
                return Err(self.xml.error(inner, message));
            }
        }
        Ok(())
    }

    /// Returns the count that all these labels give, or None if there are no labels. Fails if they disagree.
    fn agreed(&mut self, labels: impl Iterator<Item = Label<'a>>) -> Result<Option<u64>, Stop> {
        let mut agreed = None;
        for label in labels {
            let count = self.count(&label).map_err(|message| self.xml.error(label.element, message))?;
            if let Some(earlier) = agreed
                && earlier != count
            {
                return Err(self.xml.error(label.element, format!("this says {count}, but {earlier} came before")));
            }
            agreed = Some(count);
        }
        Ok(agreed)
    }

    /// Reads a plain number, or PIPE's list of classes and numbers, such as `Default,3,Red,0`. An error is the message
    /// alone.
    fn count(&mut self, label: &Label) -> Result<u64, String> {
        let parts: Vec<_> = label.text.split(',').map(str::trim).collect();
        let (pairs, rest) = parts.as_chunks();
        // A class must have a letter in it. Otherwise `1,000` would be read as zero tokens of the class `1`.
        if !rest.is_empty() || !pairs.iter().all(|[class, _]| class.contains(char::is_alphabetic)) {
            return whole_number(&label.text);
        }
        let mut total = 0;
        for [class, count] in pairs {
            let count = whole_number(count)?;
            if count > 0 && (total > 0 || self.class.get_or_insert_with(|| (*class).to_owned()) != class) {
                return Err(format!("coloured nets are not supported, and `{}` is a second colour", shown(class)));
            }
            total += count;
        }
        Ok(total)
    }
}

/// True if the text starts like an interval of time, such as `[0,inf)`.
pub fn is_interval(text: &str) -> bool {
    text.starts_with(['[', '(', ']'])
}

/// Parses a number of tokens, up to [`MOST_TOKENS`]. An error is the message alone.
pub fn whole_number(text: &str) -> Result<u64, String> {
    let digits = text.strip_prefix('+').unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(format!("expected a whole number of tokens, not `{}`", shown(text)));
    }
    digits.parse().ok().filter(|count| *count <= MOST_TOKENS).ok_or_else(too_many)
}

/// Returns the message for a count above [`MOST_TOKENS`].
pub fn too_many() -> String {
    format!("this makes more than {MOST_TOKENS} tokens, which is the most that a place can hold")
}
