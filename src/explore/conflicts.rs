//! Which options of a search go together.
//!
//! [`RULES`] is the only place that says so. A [`Search`](crate::Search) is checked against it before it starts, the
//! notes use it to suggest only options that could be added, and the command line derives its own refusals from
//! [`SearchOption::conflicts_with`].
//!
//! A *shortcut* is an option that answers a narrower question with less work than a search of every state. With most
//! other options it would give a wrong answer, or none, so its rule lists the few that it allows.

use burlap_engine::base::Stop;

use self::SearchOption::{
    Analyze, Checkpoint, Cluster, Count, Decide, Draw, Find, First, Imports, List, MaxDepth, MaxStates, MaxSteps,
    Reduce, Replay, Samples,
};

/// An option of a search that does not go with every other. A user interface can ask [`Self::conflicts_with`] in order
/// to refuse a combination before it reads any file.
///
/// ```
/// use burlap::SearchOption;
///
/// assert!(SearchOption::First.conflicts_with(SearchOption::Analyze));
/// assert!(!SearchOption::First.conflicts_with(SearchOption::Reduce));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchOption {
    /// [`Search::count`](crate::Search::count).
    Count,
    /// [`Search::decide`](crate::Search::decide).
    Decide,
    /// [`Search::replay`](crate::Search::replay).
    Replay,
    /// [`Search::first`](crate::Search::first).
    First,
    /// [`Search::reduce`](crate::Search::reduce).
    Reduce,
    /// [`Search::find`](crate::Search::find).
    Find,
    /// [`Search::analyze`](crate::Search::analyze).
    Analyze,
    /// [`Search::samples`](crate::Search::samples).
    Samples,
    /// [`Search::list`](crate::Search::list).
    List,
    /// [`Search::draw`](crate::Search::draw), or any method that implies it.
    Draw,
    /// [`Search::max_states`](crate::Search::max_states).
    MaxStates,
    /// [`Search::max_depth`](crate::Search::max_depth).
    MaxDepth,
    /// [`Search::checkpoint`](crate::Search::checkpoint) or [`Search::resume`](crate::Search::resume).
    Checkpoint,
    /// [`Search::cluster`](crate::Search::cluster).
    Cluster,
    /// [`Options::max_steps`](crate::Options::max_steps).
    MaxSteps,
    /// [`Options::allow_import`](crate::Options::allow_import).
    Imports,
}

/// What one option says about the others.
#[derive(Clone, Copy)]
enum Rule {
    /// The option is a shortcut, and refuses all others but these. So a new option is refused until it is known to be
    /// safe.
    AllowsOnly(&'static [SearchOption]),
    /// The option refuses these.
    Refuses(&'static [SearchOption]),
    /// The option leaves these without effect. The library lets that pass, but a user interface should refuse it.
    Ignores(&'static [SearchOption]),
}

/// The options that restrict others. If a search breaks several rules, the first is reported.
const RULES: [(SearchOption, Rule); 8] = [
    (Count, Rule::AllowsOnly(&[Find, Imports])),
    (Decide, Rule::AllowsOnly(&[MaxStates, MaxDepth, MaxSteps, Imports])),
    (Replay, Rule::AllowsOnly(&[MaxDepth, MaxSteps, Imports])),
    (First, Rule::AllowsOnly(&[Reduce, List, Draw, MaxStates, MaxDepth, Checkpoint, Cluster, MaxSteps, Imports])),
    (Reduce, Rule::AllowsOnly(&[First, List, Draw, MaxStates, MaxDepth, Checkpoint, Cluster, MaxSteps, Imports])),
    // An imported file could differ on another machine, or at a later time. An analysis and a drawing need all the
    // states in one process, and random runs keep no states to share or to save.
    (Cluster, Rule::Refuses(&[Samples, Imports, Analyze, Draw])),
    (Checkpoint, Rule::Refuses(&[Samples, Imports])),
    (Samples, Rule::Ignores(&[Find, Analyze, Draw, MaxStates])),
];

impl Rule {
    /// Returns true if the rule of the option `owner` objects to the option `other`.
    fn objects_to(self, owner: SearchOption, other: SearchOption) -> bool {
        match self {
            Self::AllowsOnly(allowed) => other != owner && !allowed.contains(&other),
            Self::Refuses(others) | Self::Ignores(others) => others.contains(&other),
        }
    }
}

impl SearchOption {
    /// Every option, in the order in which a conflict with a shortcut is looked for.
    pub(super) const ALL: [Self; 16] = [
        Count, Decide, Replay, First, Reduce, Find, Analyze, Samples, List, Draw, MaxStates, MaxDepth, Checkpoint,
        Cluster, MaxSteps, Imports,
    ];

    /// Returns true if it is a mistake to give both options. A search refuses every such pair, except that
    /// [`Search::samples`](crate::Search::samples) just ignores a pattern, an analysis, a drawing and a limit on
    /// states.
    pub fn conflicts_with(self, other: Self) -> bool {
        RULES.iter().any(|&(owner, rule)| {
            owner == self && rule.objects_to(self, other) || owner == other && rule.objects_to(other, self)
        })
    }

    /// Returns true if the option says what the user wants to know, and not just how the search is made.
    fn is_part_of_the_question(self) -> bool {
        matches!(self, Count | Decide | Replay | First | Reduce | Find | Analyze)
    }

    /// Returns the flags of `burlap explore` that stand for the option, for use in a message.
    fn flags(self) -> &'static str {
        match self {
            Count => "--count",
            Decide => "--decide",
            Replay => "--replay",
            First => "--first",
            Reduce => "--reduce",
            Find => "--find",
            Analyze => "--analyze",
            Samples => "--samples",
            List => "--list",
            Draw => "--dot or --html",
            MaxStates => "--max-states",
            MaxDepth => "--max-depth",
            Checkpoint => "--checkpoint or --resume",
            Cluster => "--hosts",
            MaxSteps => "--max-steps",
            Imports => "--allow-import",
        }
    }

    /// Returns what the option is called in a message such as "a search over ranks cannot have an analysis".
    fn phrase(self) -> &'static str {
        match self {
            Cluster => "over ranks",
            Checkpoint => "with checkpoints",
            Samples => "samples",
            Imports => "imports",
            Analyze => "an analysis",
            Draw => "a drawing",
            other => other.flags(),
        }
    }
}

/// Fails if two of the `given` options cannot be used together, with a message that names them.
pub(super) fn refuse_conflicts(given: &[SearchOption]) -> Result<(), Stop> {
    for (owner, rule) in RULES.into_iter().filter(|(owner, _)| given.contains(owner)) {
        match rule {
            Rule::AllowsOnly(_) => {
                if let Some(other) = given.iter().find(|other| rule.objects_to(owner, **other)) {
                    return Err(Stop::fault(format!("{} cannot be used with {}", owner.flags(), other.flags())));
                }
            }
            Rule::Refuses(others) => {
                if let Some(other) = others.iter().find(|other| given.contains(other)) {
                    return Err(Stop::fault(format!("a search {} cannot have {}", owner.phrase(), other.phrase())));
                }
            }
            Rule::Ignores(_) => {}
        }
    }
    Ok(())
}

/// Returns true if `shortcut` is worth suggesting: it is not among the `given` options, and it answers the same
/// question. Options that only say how a search is made, such as its limits, are no obstacle, because a user would drop
/// them.
pub(super) fn could_add(shortcut: SearchOption, given: &[SearchOption]) -> bool {
    !given.contains(&shortcut)
        && !given.iter().any(|option| option.is_part_of_the_question() && option.conflicts_with(shortcut))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_conflict_is_refused_unless_samples_ignore_the_other_option() {
        let is_ignored = |one, other| one == Samples && [Find, Analyze, Draw, MaxStates].contains(&other);
        for one in SearchOption::ALL {
            for other in SearchOption::ALL {
                let is_refused = refuse_conflicts(&[one, other]).is_err();
                let is_mistake = is_refused || is_ignored(one, other) || is_ignored(other, one);
                assert_eq!(one.conflicts_with(other), is_mistake, "{one:?} and {other:?}");
                assert!(!(is_refused && is_ignored(one, other)), "{one:?} and {other:?}");
            }
        }
    }

    #[test]
    fn a_shortcut_is_suggested_despite_a_limit_but_not_for_another_question() {
        assert!(could_add(Count, &[Find, MaxStates]));
        assert!(!could_add(Decide, &[Find]));
        assert!(!could_add(Reduce, &[Reduce]));
    }
}
