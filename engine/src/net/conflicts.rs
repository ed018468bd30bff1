//! Proving from a net's arcs that the order of firing does not matter, so that the net has at most one deadlock.
//!
//! One transition can disable another only by lowering a place that the other needs, or by raising a place that
//! inhibits the other. If no transition does either, any two that are enabled can fire in either order, with the same
//! result. The frontends of nets offer this proof to the explorer, since it needs no search.

use super::model::Net;
use super::structure::Structure;
use crate::base::abridge;
use crate::explore::Confluence;

/// Returns a proof of confluence or else names the first conflict. A conflict does not show that the order matters.
pub fn confluence(net: &Net) -> Confluence {
    let structure = Structure::of(net);
    // Each place lists the first two transitions that need it (at index 0), and the first two that it inhibits (at
    // index 1). Two are enough to find one that differs from any given transition.
    let mut testers = vec![[Vec::new(), Vec::new()]; structure.places.len()];
    let effects =
        structure.events.iter().flat_map(|event| event.effects.iter().map(|effect| (event.transition, effect)));
    for (transition, effect) in effects.clone() {
        let [needing, inhibited] = &mut testers[effect.place];
        if effect.least > 0 && needing.len() < 2 {
            needing.push(transition);
        }
        if effect.is_inhibited() && inhibited.len() < 2 {
            inhibited.push(transition);
        }
    }
    let name = |transition: usize| {
        let transition = &net.transitions[transition];
        let line = transition.line.map(|line| format!(" on line {line}"));
        format!("`{}`{}", abridge(&transition.name), line.unwrap_or_default())
    };
    for (transition, effect) in effects.filter(|(_, effect)| effect.change != 0) {
        let endangered = &testers[effect.place][usize::from(effect.change > 0)];
        if let Some(&other) = endangered.iter().find(|other| **other != transition) {
            let place = abridge(&net.places[structure.places[effect.place]].name);
            let transition = name(transition);
            let other = name(other);
            return Confluence::Unproved(format!(
                "The arcs alone prove nothing, since {transition} can disable {other}, by `{place}`."
            ));
        }
    }
    Confluence::Proved("The net has no conflict: no transition can disable another.".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::testing::net;

    #[test]
    fn only_a_transition_that_can_disable_another_is_a_conflict() {
        let is_proved = |transitions| matches!(confluence(&net(&[1, 1, 0], transitions)), Confluence::Proved(_));
        assert!(is_proved(&["a>c", "b>c"]));
        assert!(is_proved(&["ab>ac", "ac>a"]), "both only read `a`");
        assert!(!is_proved(&["a>b", "a>c"]), "both take `a`");
        assert!(!is_proved(&["a>c", "bC>"]), "the first fills `c`, which inhibits the second");
    }
}
