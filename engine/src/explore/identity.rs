//! The inputs that two searches must have in common to count as the same search.
//!
//! A checkpoint (a saved search) stores an [`Identity`], and the ranks (the processes that share a search) send each
//! other theirs. So states of different programs are never mixed, and a refusal can name the input that differs.

use serde::{Deserialize, Serialize};

/// For each input that is given: the name by which a message calls it, and a digest of its value. Checkpoints hold
/// these names, so they must not change.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Identity(Vec<(String, u128)>);

impl Identity {
    /// Adds an input, unless its `value` is None. An absent input leaves no trace, so a later release can add a new
    /// optional input and still read older checkpoints.
    pub fn with(mut self, name: &str, value: Option<impl ToString>) -> Self {
        if let Some(value) = value {
            self.0.push((name.to_owned(), xxhash_rust::xxh3::xxh3_128(value.to_string().as_bytes())));
        }
        self
    }

    /// Returns the name of an input that differs, or that only one side has. None means that the searches are the same.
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
