//! A net, as its frontends give it.

/// No marking or weight is larger.
pub const MOST_TOKENS: u64 = i64::MAX as u64;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Net {
    /// In the order in which a state prints.
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
}

impl Net {
    /// Whether no search could go deep enough to take a place past [`MOST_TOKENS`]. None holds 2³⁶ states.
    pub fn cannot_overflow(&self) -> bool {
        let mut outputs = self.transitions.iter().flat_map(|transition| &transition.outputs);
        self.places.iter().all(|place| place.tokens < 1 << 62) && outputs.all(|output| output.count < 1 << 26)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// It is printed as it is.
    pub name: String,
    pub tokens: u64,
}

/// Each list has at most one entry for a place, is sorted by place, and has no count of 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transition {
    pub name: String,
    /// Where it stands in the source.
    pub line: Option<usize>,
    pub inputs: Vec<Tokens>,
    pub outputs: Vec<Tokens>,
    /// It needs fewer tokens than these.
    pub inhibitors: Vec<Tokens>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tokens {
    pub place: usize,
    pub count: u64,
}

/// A state to look for has at least these tokens.
pub type Goal = Vec<Tokens>;
