//! Proving from a net's arcs that it has at most one deadlock.
//!
//! If no transition can disable another, any two that are enabled can fire in either order, with the same result.

use super::model::Net;
use super::structure::Structure;
use crate::base::abridge;
use crate::explore::Confluence;

pub fn confluence(net: &Net) -> Confluence {
    let structure = Structure::of(net);
    // For each place: the first two events that need it, and the first two that it inhibits.
    let mut testers = vec![[Vec::new(), Vec::new()]; structure.places.len()];
    let effects =
        structure.events.iter().flat_map(|event| event.effects.iter().map(|effect| (event.transition, effect)));
    for (transition, effect) in effects.clone() {
        let groups = testers[effect.place].iter_mut().zip([effect.least > 0, effect.is_inhibited()]);
        groups.filter(|(group, tests)| *tests && group.len() < 2).for_each(|(group, _)| group.push(transition));
    }
    let name = |transition: usize| {
        let transition = &net.transitions[transition];
        let line = transition.line.map(|line| format!(" on line {line}"));
        format!("`{}`{}", abridge(&transition.name), line.unwrap_or_default())
    };
    for (transition, effect) in effects.filter(|(_, effect)| effect.change != 0) {
        if let Some(&other) =
            testers[effect.place][usize::from(effect.change > 0)].iter().find(|other| **other != transition)
        {
            let place = abridge(&net.places[structure.places[effect.place]].name);
            let (transition, other) = (name(transition), name(other));
            return Confluence::Unproved(format!(
                "The arcs alone prove nothing, since {transition} can disable {other}, by `{place}`."
            ));
        }
    }
    Confluence::Proved("The net has no conflict: no transition can disable another.".to_owned())
}
