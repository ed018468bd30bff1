//! Writes a Petri net in Promela, the language of the model checker SPIN.
//!
//! The model has a variable for each place, and one process that loops for ever and fires a transition in each step. So
//! it has one state for each marking. A transition that moves a token from the first place to the second becomes this
//! *option* of the loop:
//!
//! ```text
//! :: d_step { p0 >= 1 -> p0 = p0 - 1; p1 = p1 + 1 } /* its name */
//! ```
//!
//! Identifiers are made up, so the user's names only ever appear in comments.

use burlap_engine::base::{Guard, Stop, abridge};
use burlap_engine::net::{Net, Tokens, Transition};

use super::bounds::{bounds, changes};
use crate::spelling::one_line;

/// Promela's types, from the smallest: the name, the largest value, and the size in bytes.
const TYPES: [(&str, i128, usize); 3] = [("byte", 255, 1), ("short", 32767, 2), ("int", LARGEST_INT, 4)];
const LARGEST_INT: i128 = i32::MAX as i128;
/// Room in SPIN's state vector for its own fields and the process.
const VECTOR_OVERHEAD: usize = 64;
/// The most places that plain statements change in one step. SPIN refuses a `d_step` of 2,048 statements, and a change
/// to a place can take two.
const MOST_CHANGES: usize = 1000;
/// The most options in one list. SPIN's parser runs out of stack at about 20,000.
const MOST_OPTIONS: usize = 5000;

/// Returns the text of the model. Fails if a marking or a weight does not fit Promela's `int`.
pub fn write(net: &Net, guard: &Guard) -> Result<String, Stop> {
    let bounds = bounds(net, guard)?;
    let mut variables = String::new();
    let mut vector_bytes = VECTOR_OVERHEAD;
    for (index, (place, bound)) in net.places.iter().zip(&bounds).enumerate() {
        check_size(place.tokens, &place.name)?;
        let fitting = TYPES.into_iter().find(|(_, most, _)| bound.is_some_and(|bound| bound <= *most));
        let (kind, _, bytes) = fitting.unwrap_or(TYPES[2]);
        variables += &format!("{kind} p{index} = {}; {}\n", place.tokens, comment(&place.name));
        vector_bytes += bytes;
    }
    let mut twin = format!(
        "/* A Petri net. To count its markings:\n     \
         spin -a FILE && sed 's/%9.8g states/%.0f states/' pan.c > count.c &&\n     \
         gcc -O2 -DSAFETY -DBFS -DNOREDUCE -DVECTORSZ={} -o pan count.c && ./pan -m2000000000\n   \
         Without sed, pan rounds a count to 8 digits. Without -m, it stops at the depth 10000.\n   \
         Remove the label `end` to have a deadlock reported as an invalid end state. */\n\
         {variables}\nactive proctype net() {{\nend:\n  do\n",
        vector_bytes.next_multiple_of(1024)
    );
    // An `if` that starts an option adds its own options to those of the loop, and adds no state.
    let (opening, closing) = if net.transitions.len() > MOST_OPTIONS { ("  :: if\n", "  fi\n") } else { ("", "") };
    for group in net.transitions.chunks(MOST_OPTIONS) {
        twin += opening;
        for transition in group {
            guard.check()?;
            twin += &loop_option(transition, &bounds)?;
        }
        twin += closing;
    }
    Ok(twin + if net.transitions.is_empty() { "  :: false\n  od\n}\n" } else { "  od\n}\n" })
}

/// Writes the line that fires a transition in one step. `bounds` has the most tokens of each place, where that is
/// known. A place that might overflow an `int` gets an assertion, so that SPIN reports that and does not miscount.
fn loop_option(transition: &Transition, bounds: &[Option<i128>]) -> Result<String, Stop> {
    for tokens in transition.inputs.iter().chain(&transition.outputs).chain(&transition.inhibitors) {
        check_size(tokens.count, &transition.name)?;
    }
    let needs = transition.inputs.iter().map(|Tokens { place, count }| format!("p{place} >= {count}"));
    let bars = transition.inhibitors.iter().map(|Tokens { place, count }| format!("p{place} < {count}"));
    let condition = joined(needs.chain(bars), " && ", "true");

    let changes = changes(transition);
    let assertion = |&(place, change): &(usize, i128)| {
        let may_overflow = change > 0 && bounds[place].is_none_or(|bound| bound > LARGEST_INT);
        may_overflow.then(|| format!("p{place} <= {}", LARGEST_INT - change))
    };
    let sign = |change: i128| if change < 0 { '-' } else { '+' };
    let updates = if changes.len() <= MOST_CHANGES {
        let update = |entry @ &(place, change): &(usize, i128)| {
            let check = assertion(entry).map(|fits| format!("assert({fits}); ")).unwrap_or_default();
            format!("{check}p{place} = p{place} {} {}", sign(change), change.abs())
        };
        joined(changes.iter().map(update), "; ", "skip")
    } else {
        // A block of embedded C counts as one statement, however many variables it sets.
        let update = |&(place, change): &(usize, i128)| format!("now.p{place} {}= {};", sign(change), change.abs());
        let block = |changes: &[(usize, i128)]| {
            let fits = joined(changes.iter().filter_map(assertion), " && ", "true");
            format!("assert({fits}); c_code {{ {} }}", joined(changes.iter().map(update), " ", ""))
        };
        joined(changes.chunks(MOST_CHANGES).map(block), "; ", "skip")
    };
    Ok(format!("  :: d_step {{ {condition} -> {updates} }} {}\n", comment(&transition.name)))
}

/// Fails if a count does not fit Promela's `int`. `owner` is the name of its place or transition, for the message.
fn check_size(count: u64, owner: &str) -> Result<(), Stop> {
    if i128::from(count) <= LARGEST_INT {
        return Ok(());
    }
    let owner = abridge(&one_line(owner));
    Err(Stop::fault(format!("Promela counts only to {LARGEST_INT}, and `{owner}` needs {count}")))
}

/// Joins the parts with `between`, or returns `if_none` if there are none.
fn joined(parts: impl Iterator<Item = String>, between: &str, if_none: &str) -> String {
    let parts: Vec<_> = parts.collect();
    if parts.is_empty() { if_none.to_owned() } else { parts.join(between) }
}

/// Writes a name as a comment, which nothing in the name can close.
fn comment(name: &str) -> String {
    format!("/* {} */", one_line(name).replace("*/", "* /").replace("/*", "/ *"))
}
