//! What the command line asked of a search, as far as that shapes the plain report.

/// The flags that change the wording of the report, or what it shows. An `Exploration` does not say which were given.
#[derive(Clone, Copy)]
pub struct Asked {
    /// The seed of the random runs, if there were any.
    pub seed: Option<u64>,
    /// True with `--find`.
    pub finds: bool,
    /// True with `--analyze`.
    pub analyzes: bool,
    /// True with `--count`.
    pub counts: bool,
    /// True if the user gave `--list`, and not if the command limited the list on its own.
    pub lists: bool,
    /// True with `--replay`.
    pub replays: bool,
    /// True with `--full-paths`, which turns off all shortening.
    pub full_paths: bool,
}
