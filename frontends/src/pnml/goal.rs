//! Reads the goal of a search in a net: the tokens that a marking must have at least, as given to `explore --find`.
//!
//! A goal is written as a marking prints. `ready^2 "in use"` asks for two tokens in the place `ready` and one in `in
//! use`. Square brackets may enclose the whole, and the counts of a place that is named twice add up.

use std::collections::BTreeMap;

use burlap_engine::base::{Source, Stop};
use burlap_engine::net::{Goal, MOST_TOKENS, Net, Tokens};
use burlap_engine::store::is_separator;
use rustc_hash::FxHashMap;

use super::labels::{too_many, whole_number};
use super::xml::shown;
use crate::spelling::unquoted;

/// Parses a goal, and looks up the places that it names in the net.
pub fn read(pattern: &Source, net: &Net) -> Result<Goal, Stop> {
    let places: FxHashMap<_, _> = net.places.iter().map(|place| unquoted(&place.name)).zip(0..).collect();
    let mut counts = BTreeMap::<usize, u64>::new();
    let whole = pattern.text().trim_end_matches(is_separator);
    let is_bracketed = whole.trim_start_matches(is_separator).starts_with('[') && whole.ends_with(']');
    let text = &whole[..whole.len() - usize::from(is_bracketed)];
    let mut rest = &text.trim_start_matches(is_separator)[usize::from(is_bracketed)..];
    loop {
        rest = rest.trim_start_matches(is_separator);
        if rest.is_empty() {
            let wanted = counts.into_iter().filter(|(_, count)| *count > 0);
            return Ok(wanted.map(|(place, count)| Tokens { place, count }).collect());
        }
        let start = text.len() - rest.len();
        let (item, after) = split_outside_quotes(rest, is_separator);
        let refuse = |message: String| pattern.diagnose(start..start + item.len(), message);
        if item.matches('"').count() % 2 == 1 {
            return Err(refuse("this `\"` is never closed".to_owned()).into());
        }
        let (name, exponent) = split_outside_quotes(item, |character| character == '^');
        let name = unquoted(name);
        let place = places.get(&name).ok_or_else(|| refuse(unknown(&name, net)))?;
        let count = counts.entry(*place).or_default();
        *count += exponent.strip_prefix('^').map_or(Ok(1), whole_number).map_err(refuse)?;
        if *count > MOST_TOKENS {
            return Err(refuse(too_many()).into());
        }
        rest = after;
    }
}

/// Returns the message for a name that no place has. It gives examples, since the places may go by their ids where the
/// user expects their names.
fn unknown(name: &str, net: &Net) -> String {
    let examples: Vec<_> = net.places.iter().take(3).map(|place| format!("`{}`", shown(&place.name))).collect();
    let hint = if examples.is_empty() { "" } else { "; its places go by names such as " };
    format!("the net has no place `{}`{hint}{}", shown(name), examples.join(", "))
}

/// Splits a text before the first character outside double quotes for which `is_end` holds, or else at its end.
fn split_outside_quotes(text: &str, is_end: impl Fn(char) -> bool) -> (&str, &str) {
    let mut is_quoted = false;
    let end = text.find(|character| {
        is_quoted ^= character == '"';
        !is_quoted && is_end(character)
    });
    text.split_at(end.unwrap_or(text.len()))
}
