//! A net as a model for SPIN: a variable for each place, and one process that fires a transition in each step.
//!
//! Identifiers are made up, so names only ever appear in comments.

use burlap_engine::base::{Guard, Stop, abridge};
use burlap_engine::net::{Net, Tokens};

use super::bounds::{bounds, changes};
use crate::spelling::one_line;

/// Promela's types, each with the most that it holds and the bytes that it takes.
const TYPES: [(&str, i128, usize); 3] = [("byte", 255, 1), ("short", 32767, 2), ("int", MOST, 4)];
const MOST: i128 = i32::MAX as i128;
/// Room in SPIN's state vector for its own fields and the process.
const VECTOR_OVERHEAD: usize = 64;

pub fn write(net: &Net, guard: &Guard) -> Result<String, Stop> {
    let bounds = bounds(net, guard)?;
    let (mut variables, mut vector) = (String::new(), VECTOR_OVERHEAD);
    for (index, (place, bound)) in net.places.iter().zip(&bounds).enumerate() {
        check_size(place.tokens, &place.name)?;
        let fitting = TYPES.into_iter().find(|(_, most, _)| bound.is_some_and(|bound| bound <= *most));
        let (kind, _, bytes) = fitting.unwrap_or(TYPES[2]);
        variables += &format!("{kind} p{index} = {}; {}\n", place.tokens, comment(&place.name));
        vector += bytes;
    }
    let mut twin = format!(
        "/* A Petri net. To count its markings:\n   \
         spin -a FILE && gcc -O2 -DSAFETY -DBFS -DNOREDUCE -DVECTORSZ={} -o pan pan.c && ./pan\n   \
         Remove the label `end` to have a deadlock reported as an invalid end state. */\n\
         {variables}\nactive proctype net() {{\nend:\n  do\n",
        vector.next_multiple_of(1024)
    );
    for transition in &net.transitions {
        guard.check()?;
        let mut arcs = transition.inputs.iter().chain(&transition.outputs).chain(&transition.inhibitors);
        arcs.try_for_each(|tokens| check_size(tokens.count, &transition.name))?;
        let needs = transition.inputs.iter().map(|Tokens { place, count }| format!("p{place} >= {count}"));
        let bars = transition.inhibitors.iter().map(|Tokens { place, count }| format!("p{place} < {count}"));
        let condition = joined(needs.chain(bars), " && ", "true");
        let update = |(place, change): (usize, i128)| match bounds[place] {
            _ if change < 0 => format!("p{place} = p{place} - {}", -change),
            Some(..=MOST) => format!("p{place} = p{place} + {change}"),
            _ => format!("assert(p{place} <= {}); p{place} = p{place} + {change}", MOST - change),
        };
        let updates = joined(changes(transition).into_iter().map(update), "; ", "skip");
        twin += &format!("  :: d_step {{ {condition} -> {updates} }} {}\n", comment(&transition.name));
    }
    Ok(twin + if net.transitions.is_empty() { "  :: false\n  od\n}\n" } else { "  od\n}\n" })
}

fn check_size(count: u64, owner: &str) -> Result<(), Stop> {
    if i128::from(count) <= MOST {
        return Ok(());
    }
    let owner = abridge(&one_line(owner));
    Err(Stop::fault(format!("Promela counts only to {MOST}, and `{owner}` needs {count}")))
}

fn joined(parts: impl Iterator<Item = String>, between: &str, if_none: &str) -> String {
    let parts: Vec<_> = parts.collect();
    if parts.is_empty() { if_none.to_owned() } else { parts.join(between) }
}

fn comment(name: &str) -> String {
    format!("/* {} */", one_line(name).replace("*/", "* /").replace("/*", "/ *"))
}
