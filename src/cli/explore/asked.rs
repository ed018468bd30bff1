//! What the command line asked of a search, as far as that shapes the report.

#[derive(Clone, Copy)]
pub struct Asked {
    /// The seed of the random runs, if there were any.
    pub seed: Option<u64>,
    pub finds: bool,
    pub analyzes: bool,
    pub counts: bool,
    pub lists: bool,
    pub replays: bool,
    pub full_paths: bool,
}
