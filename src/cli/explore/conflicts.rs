//! Teaching clap which flags of `burlap explore` do not go together.
//!
//! The library knows which options conflict. This module only says which flag stands for which option, so that clap can
//! refuse a bad pair as a wrong use of the command line, with exit code 2, before any file is read.

use burlap::SearchOption;
use clap::Arg;

/// The id of each argument that can conflict with another, which is the name of its field, and the option that it
/// gives.
const OPTIONS: [(&str, SearchOption); 18] = [
    ("count", SearchOption::Count),
    ("decide", SearchOption::Decide),
    ("replay", SearchOption::Replay),
    ("first", SearchOption::First),
    ("reduce", SearchOption::Reduce),
    ("find", SearchOption::Find),
    ("analyze", SearchOption::Analyze),
    ("samples", SearchOption::Samples),
    ("list", SearchOption::List),
    ("dot", SearchOption::Draw),
    ("html", SearchOption::Draw),
    ("max_states", SearchOption::MaxStates),
    ("max_depth", SearchOption::MaxDepth),
    ("checkpoint", SearchOption::Checkpoint),
    ("resume", SearchOption::Checkpoint),
    ("hosts", SearchOption::Cluster),
    ("max_steps", SearchOption::MaxSteps),
    ("allow_import", SearchOption::Imports),
];

/// Returns the argument with all its conflicts declared.
pub fn with_conflicts(argument: Arg) -> Arg {
    let Some((_, option)) = OPTIONS.iter().find(|(id, _)| argument.get_id() == id) else { return argument };
    let conflicting = OPTIONS.iter().filter(|(_, other)| option.conflicts_with(*other));
    argument.conflicts_with_all(conflicting.map(|(id, _)| *id))
}
