//! Priorities and firing delays, by which an editor lets one enabled transition go before another.
//!
//! burlap fires enabled transitions in any order. That gives the editor's markings only if no transition takes
//! precedence, so a net is accepted only if all of its transitions have the same [`Timing`]. [`super::extensions`] makes
//! that check. A *label* is a property of a transition in the PNML file, and TAPAAL, ProM, pm4py and PIPE are tools that
//! write such files.

use roxmltree::Node;

use super::labels::{label, labels_anywhere};
use super::xml::{attribute, own_text};

/// The labels that give the parameters of the distribution of a transition's delay. The last is that of ProM and pm4py,
/// and the others are TAPAAL's.
pub const PARAMETERS: [&str; 13] = [
    "value",
    "a",
    "b",
    "c",
    "mean",
    "stddev",
    "shape",
    "scale",
    "order",
    "logMean",
    "logStddev",
    "rate",
    "distributionParameters",
];

/// Distributions that can give any positive delay, whatever their parameters, and so rule out no order.
const UNBOUNDED: [&str; 8] =
    ["exponential", "normal", "gaussian", "lognormal", "log normal", "gamma", "erlang", "weibull"];

/// All that could let a transition go before another that is enabled too.
#[derive(PartialEq)]
pub struct Timing {
    delay: Delay,
    /// The priority in its [`canonical`] spelling, or None if the transition has none that counts.
    priority: Option<String>,
    /// The transition's weight if that is zero or infinite. Other weights only make a choice more or less likely.
    decisive_weight: Option<f64>,
}

/// How long a transition waits between being enabled and firing.
#[derive(PartialEq)]
enum Delay {
    /// The transition has no delay.
    Immediate,
    /// The delay can be any positive time.
    Unbounded,
    /// The delay has any other distribution. The strings are its name and then its parameters.
    Bounded(Vec<String>),
}

impl Timing {
    pub fn of(transition: Node) -> Self {
        let text = |name| labels_anywhere(transition, name).next().map(|label| label.text);
        // PIPE saves a priority for its timed transitions too, but does not use it.
        let is_timed = label(transition, "timed").is_some_and(|label| label.text.eq_ignore_ascii_case("true"));
        let weight = text("weight").and_then(|weight| weight.parse::<f64>().ok());
        Self {
            delay: if is_timed { Delay::Unbounded } else { Delay::of(transition) },
            priority: text("priority").filter(|_| !is_timed).map(|priority| canonical(&priority)),
            decisive_weight: weight.filter(|weight| *weight == 0.0 || weight.is_infinite()),
        }
    }

    /// Says why a transition with this timing is refused in a net whose first transition has the timing `first`.
    /// Returns None if the two are the same.
    pub fn conflict_with(&self, first: &Self) -> Option<&'static str> {
        if (self.delay == Delay::Immediate) != (first.delay == Delay::Immediate) {
            Some("timed transitions, which have a firing delay, are not supported beside immediate ones")
        } else if self.delay != first.delay {
            Some("time is not supported, and this transition's firing delay differs from the first one's")
        } else if self.priority != first.priority {
            Some("priorities are not supported, and this transition's differs from the first one's")
        } else if self.decisive_weight != first.decisive_weight {
            Some("priorities are not supported, and a weight of zero or infinity on only some transitions is one")
        } else {
            None
        }
    }
}

impl Delay {
    fn of(transition: Node) -> Self {
        let Some(distribution) = distribution(transition) else { return Self::Immediate };
        if distribution[0] == "immediate" || distribution == ["constant", "0"] {
            Self::Immediate
        } else if UNBOUNDED.contains(&distribution[0].as_str()) {
            Self::Unbounded
        } else {
            Self::Bounded(distribution)
        }
    }
}

/// Returns the name of the distribution of a transition's firing delay, followed by its parameters, or None if the
/// transition has no distribution.
pub fn distribution(transition: Node) -> Option<Vec<String>> {
    let texts = |name: &'static str| labels_anywhere(transition, name).map(|label| canonical(&label.text));
    let mut words: Vec<_> = texts("distribution").chain(texts("distributionType")).collect();
    // An element may hold its own name and parameters, as in `<distribution type="uniform" a="1" b="2"/>`.
    if let Some(element) = transition.children().find(|child| child.tag_name().name() == "distribution") {
        words.splice(..0, attribute(element, "type").map(canonical));
        let parameters = PARAMETERS.iter().filter_map(|name| attribute(element, name)).map(str::to_owned);
        let inner = element.descendants().skip(1).map(own_text).filter(|text| !text.trim().is_empty());
        words.extend(parameters.chain(inner).map(|text| canonical(&text)));
    }
    if words.is_empty() {
        return None;
    }
    words.extend(PARAMETERS.into_iter().flat_map(texts));
    Some(words)
}

/// Spells a number or a word in one way, so that `1` equals `1.0`, and `IMMEDIATE` equals `immediate`.
fn canonical(text: &str) -> String {
    text.trim().parse::<f64>().map_or_else(|_| text.trim().to_lowercase(), |number| number.to_string())
}
