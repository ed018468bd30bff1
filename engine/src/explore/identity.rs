//! What two searches must have in common to be one: across ranks, or across a checkpoint.

use serde::{Deserialize, Serialize};

/// A digest of each input that is given, by the name that a message calls it. Checkpoints hold these names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Identity(Vec<(String, u128)>);

impl Identity {
    /// An absent input leaves no trace, so a later release can add one.
    pub fn with(mut self, name: &str, value: Option<impl ToString>) -> Self {
        self.0.extend(value.map(|value| (name.to_owned(), xxhash_rust::xxh3::xxh3_128(value.to_string().as_bytes()))));
        self
    }

    /// The name of an input that differs.
    pub fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let lacking = |one: &'a Self, other: &Self| one.0.iter().find(|part| !other.0.contains(part));
        lacking(self, other).or_else(|| lacking(other, self)).map(|(name, _)| name.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_is_named_whichever_side_has_the_input() {
        let with = |find: Option<&str>| Identity::default().with("program", Some("a")).with("goal", find);
        assert_eq!(with(None).difference(&with(None)), None);
        assert_eq!(with(None).difference(&with(Some("x"))), Some("goal"));
        assert_eq!(with(Some("y")).difference(&with(Some("x"))), Some("goal"));
    }
}
