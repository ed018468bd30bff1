//! Writes a Petri net as a Rejoice program for `explore --free`, which lets the program's fractions fire in any order.
//!
//! The program is a bag with the initial marking, and then a fraction `[outputs]/[inputs]` for each transition. A net
//! in which `pack` turns two `item`s into a `box` becomes:
//!
//! ```text
//! [item^4 box^0]
//! [box]/[item^2] ( pack )
//! ```

use burlap_engine::base::{Guard, Stop, abridge};
use burlap_engine::net::{Net, Tokens};

use crate::spelling::{distinct, one_line, spelling, unquoted};

/// Returns the text of the program. Fails if the net has an inhibitor arc, which Rejoice cannot express.
pub fn write(net: &Net, guard: &Guard) -> Result<String, Stop> {
    // No name of Rejoice can hold a `"`.
    let names = distinct(net.places.iter().map(|place| unquoted(&place.name).replace('"', "'")));
    let names: Vec<_> = names.iter().map(|name| spelling(name)).collect();
    let bag = |tokens: &[Tokens]| {
        let item = |Tokens { place, count }: &Tokens| match count {
            1 => names[*place].clone(),
            _ => format!("{}^{count}", names[*place]),
        };
        format!("[{}]", tokens.iter().map(item).collect::<Vec<_>>().join(" "))
    };
    // Empty places are listed too, since a bag prints in order of first appearance.
    let marking: Vec<_> =
        net.places.iter().enumerate().map(|(index, place)| Tokens { place: index, count: place.tokens }).collect();
    let mut twin = format!("( A Petri net, for burlap explore --free. )\n{}\n", bag(&marking));
    for transition in &net.transitions {
        guard.check()?;
        guard.room_for(2 * twin.len() as u64)?;
        let name = one_line(&transition.name);
        if !transition.inhibitors.is_empty() {
            let name = abridge(&name);
            return Err(Stop::fault(format!("Rejoice has no inhibitor arcs, and the transition `{name}` has one")));
        }
        // A fraction with an empty denominator would be part of the initial marking, so it asks for zero of something.
        let inputs = match transition.inputs.is_empty() {
            true => format!("{}^0", names.first().map_or("nothing", String::as_str)),
            false => bag(&transition.inputs),
        };
        let comment = name.replace('(', "{").replace(')', "}");
        twin += &format!("{}/{inputs} ( {comment} )\n", bag(&transition.outputs));
    }
    Ok(twin)
}
