//! The messages that name a flag of the `burlap` command.
//!
//! The engine knows nothing of the command line. When a limit is reached, or a setting is to blame for a fault, the engine
//! reports a typed cause, and this module words it. Users of the library get the same messages as users of the command.

use burlap_engine::base::{Capacity, Diagnostic, Limit, SettingFault, Stop, format_duration};

/// Says which limit was reached, and which flag raises it, if any does.
pub(crate) fn limit(limit: &Limit) -> String {
    let flag = match limit {
        Limit::Memory(bytes) if *bytes == Capacity::get().most => {
            return format!("{limit}; the system allows this process no more, whatever the --max-memory");
        }
        Limit::Steps(_) => "--max-steps",
        Limit::Time(_) => "--timeout",
        Limit::Memory(_) => "--max-memory",
        Limit::Digits(_) => "--max-digits",
        Limit::States(_) => "--max-states",
        Limit::Depth(_) => "--max-depth",
        Limit::Tokens(_) | Limit::Unbounded(_) | Limit::Endless(_) => return limit.to_string(),
    };
    format!("{limit}; raise it with {flag}")
}

/// Says what went wrong, and which flag caused it or would avoid it.
pub(crate) fn setting_fault(fault: &SettingFault) -> String {
    match fault {
        SettingFault::ImportForbidden { name } => {
            format!("`?_` cannot import `{name}`: reading files is off; allow it with -a (--allow-import)")
        }
        SettingFault::ShellForbidden { command } => {
            format!("`bash` is off; allow it with --allow-shell, for the command `{command}`")
        }
        SettingFault::NoEvents { reason } => {
            format!("the program waits for an event, but {reason}; give it some with --events FILE or --frames N")
        }
        SettingFault::ChoiceForbidden { symbols } => {
            format!("there is a choice between `{}`, which --choice error forbids", symbols.join("` and `"))
        }
        SettingFault::GoalTooLarge => {
            "a place/transition net cannot have a count beyond 63 bits, as `--find` has".to_owned()
        }
        SettingFault::MalformedMove { text } => {
            format!("--replay takes the numbers of moves, such as 2,1x3,4, and `{text}` is none")
        }
        SettingFault::NoSuchMove { number, depth, count } => {
            format!("--replay asks for move {number} at depth {depth}, where there are {count}")
        }
        SettingFault::RanksMissing { ranks, patience } => {
            let patience = format_duration(*patience);
            format!("no word from {} within {patience}; raise that with --rank-timeout", ranks.join(" and "))
        }
        SettingFault::RankSilent { rank, patience } => {
            let patience = format_duration(*patience);
            format!("{rank} has been silent for {patience} (--rank-timeout), so the search is abandoned")
        }
    }
}

/// Warns that a program draws although no window could be opened. `reason` is a clause that says why none could.
pub(crate) fn no_window(reason: &str) -> String {
    format!("warning: no window shows the drawing, because {reason}; --screen OUT.png saves it")
}

/// Lets `locate` give a fault of either kind its place in the program's text. Any other stop is returned as it is.
pub(crate) fn locate_fault(stop: Stop, locate: impl FnOnce(Diagnostic) -> Diagnostic) -> Stop {
    match stop {
        Stop::Fault(fault) => locate(fault).into(),
        Stop::SettingFault(fault) => locate(Diagnostic::new(setting_fault(&fault))).into(),
        other => other,
    }
}
