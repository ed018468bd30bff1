//! A place/transition net as plain data: the form in which the frontends hand a net to the search and the counting.
//!
//! A transition is *enabled* if each input place has enough tokens and each inhibitor place has few enough. *Firing* it
//! takes the input tokens and adds the output tokens.

/// The most tokens that a place may hold, and the largest weight of an arc. A change of a count then fits an `i64`.
pub const MOST_TOKENS: u64 = i64::MAX as u64;

/// A place/transition net with inhibitor arcs, and its initial marking.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Net {
    /// The places, in the order in which a marking prints them.
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
}

impl Net {
    /// True if no search could go deep enough to take a place past [`MOST_TOKENS`]. No search holds 2³⁶ states, so no
    /// path is that long, and 2³⁶ firings of less than 2²⁶ tokens each add less than 2⁶².
    pub fn cannot_overflow(&self) -> bool {
        let mut outputs = self.transitions.iter().flat_map(|transition| &transition.outputs);
        self.places.iter().all(|place| place.tokens < 1 << 62) && outputs.all(|output| output.count < 1 << 26)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The name, which is printed as it is, without quoting.
    pub name: String,
    /// The number of tokens in the initial marking.
    pub tokens: u64,
}

/// A transition with its arcs. Each of the three lists has at most one entry for a place, is sorted by place, and has
/// no count of 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transition {
    pub name: String,
    /// The line of the source on which the transition stands, if that is known.
    pub line: Option<usize>,
    /// The tokens that the transition needs, and takes when it fires.
    pub inputs: Vec<Tokens>,
    /// The tokens that firing adds.
    pub outputs: Vec<Tokens>,
    /// The transition is enabled only while each of these places has fewer tokens than the count given.
    pub inhibitors: Vec<Tokens>,
}

/// A number of tokens in one place: the weight of an arc, or a part of a [`Goal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tokens {
    /// An index into [`Net::places`].
    pub place: usize,
    pub count: u64,
}

/// What a search looks for: a marking is a goal if it has at least these tokens.
pub type Goal = Vec<Tokens>;
