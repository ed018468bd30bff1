//! Puts into words by which path Modal's fast engine ran a rule and, if that was a slow one, what the user could change.

use burlap_engine::rewrite::paths::{Cause, Obstacle, Path};

/// How the fast engine took most steps of one rule of Modal or REC. See [`Report::rule_path`](crate::Report::rule_path).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RulePath {
    /// `calls` for compiled calls, which are the fastest path. `reused` for steps that the memo or another thread supplied.
    /// `cursor` for the general path, which is several times slower than calls. `reference` for the reference engine.
    pub name: &'static str,
    /// Why the rule took a slow path, and what would avoid that. It is `None` for the fast paths.
    pub reason: Option<String>,
}

impl RulePath {
    pub(crate) fn new(path: Path) -> Self {
        let (name, reason) = match path {
            Path::Calls => ("calls", None),
            Path::Reused => ("reused", None),
            Path::Cursor(cause) => ("cursor", Some(explain(cause))),
            Path::Reference => {
                let reason = "a left side overlaps itself too often for the automaton; match less of the term at once";
                ("reference", Some(reason.to_owned()))
            }
        };
        Self { name, reason }
    }
}

/// Says why the calls have left steps to the cursor.
fn explain(Cause { obstacle, rule }: Cause) -> String {
    let rule = rule.map_or("a rule".to_owned(), |number| format!("rule {number:02}"));
    match obstacle {
        Obstacle::SwitchedOff => "calls are off; leave out --no-calls".to_owned(),
        Obstacle::Early => {
            "these steps came before the calls set in, or while the memo was looking; nothing needs to change".to_owned()
        }
        Obstacle::NoAnchor => format!(
            "the left side of {rule} has only registers and numbers, so any data could match it; give it a word of its own"
        ),
        Obstacle::LargeRule => format!("{rule} is too large or too deep to compile; split it into smaller rules"),
        Obstacle::SpecialRegister => format!(
            "{rule} prints, reads, draws, or uses `?^` or `?*`, which stops the calls each time; do more work between \
             such steps"
        ),
        Obstacle::RuleChange => {
            "`<>` or `><` keeps changing the rules, which discards their code; define them first, and pass what changes as \
             an argument"
                .to_owned()
        }
        Obstacle::LongSequence => {
            "the steps lie in a long flat sequence; keep data in nested lists, and put each call in parentheses".to_owned()
        }
        Obstacle::Comparison => {
            "a repeated register compares terms that still have steps in them; make its rule wait for finished values, as \
             in `same (?x) (?x)`"
                .to_owned()
        }
        Obstacle::Number => {
            "arithmetic met a number beyond 2^62, or an operand that is no number; take remainders sooner if you can"
                .to_owned()
        }
        Obstacle::Variety => {
            "a prefix, a joined word or `?.` meets too many different words or lengths; tag values with lists, as in \
             `(int 5)`"
                .to_owned()
        }
        Obstacle::Closure => {
            "a lambda with bound values is kept as data, or has captured an unfinished term; use a named rule instead"
                .to_owned()
        }
        Obstacle::Unprofitable => {
            "each piece of work is too short for the data that must be copied to the calls; do more work in one list"
                .to_owned()
        }
    }
}
