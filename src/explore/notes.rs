//! The notes of an exploration: sentences that say where its findings may mislead, and which option would help.
//!
//! They are made once the search has ended, and a user reads them through `Exploration::notes`, or on standard error.
//! They name the flags of `burlap explore`. No note changes a status or a finding.

use burlap_engine::base::{Guard, Limits, Remark, Source, Stop, abridge};
use burlap_engine::explore::{Answer, Findings, ReportPart, Verdict};
use burlap_engine::machine::Context;
use burlap_frontends::explore::{Explorable, SpaceOptions};

use super::conflicts::{SearchOption, could_add};
use super::search::Search;
use crate::language::Language;
use crate::options::Options;

/// Returns all the notes on the `findings` of a search, in the order in which they are shown.
pub fn notes(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    findings: &Findings,
    guard: &Guard,
) -> Vec<String> {
    let Ok(frontend) = options.frontends.explorable(language) else { return Vec::new() };
    // The frontend reads the program again. It fitted the limits once, but they may be used up by now, so they are
    // lifted.
    let context = &Context::new(Guard::new(Limits { memory: u64::MAX, ..Limits::default() }));
    let mut notes = Vec::new();
    let has_started = findings.states > 0 || findings.stop.is_none();
    if has_started {
        notes.extend(frontend.notes(source, &search.space, has_seen_no_move(findings), context));
    }
    if let Some(Remark::Placed(remark)) = guard.take_remark() {
        notes.push(remark.to_string());
    }
    if findings.has_skipped_rule {
        let note = "in some state a younger rule also matched, and was skipped: only the oldest rule that matches at a \
                    position is a move; --free tries them all, and may reach more states";
        notes.push(note.to_owned());
    }
    if let Some(pattern) = &search.space.find {
        for dropped in search.dropped_patterns.iter().filter(|dropped| *dropped != pattern) {
            let [kept, dropped] = [abridge(pattern), abridge(dropped)];
            notes.push(format!("a search has one --find, the last: it looked for `{kept}`, and not for `{dropped}`"));
        }
        if findings.states > 0 && findings.witness().is_none() {
            let space = SpaceOptions { imports: options.permissions.imports.clone(), ..search.space.clone() };
            if let Some(word) = frontend.impossible_word(source, &space, &options.strategy, context) {
                let word = abridge(&word);
                notes.push(format!(
                    "no state can match --find, since the program neither starts with `{word}` nor writes it"
                ));
            }
        }
    }
    note_what_is_missing(search, findings, &mut notes);
    suggest_shortcuts(frontend, options, search, findings, &mut notes);
    notes
}

/// Returns true if the question was settled without a single move: either the start has none, or the rules alone proved
/// that the order does not matter. The program may then not mean what its author thinks.
fn has_seen_no_move(findings: &Findings) -> bool {
    let is_proved = findings.decision().is_some_and(|decision| decision.verdict == Verdict::AtMostOneOutcome);
    findings.is_complete && findings.transitions == 0 || is_proved && findings.states == 0
}

/// Adds a note for each part of the report that is incomplete.
fn note_what_is_missing(search: &Search, findings: &Findings, notes: &mut Vec<String>) {
    if let Some(part) = findings.unfinished {
        let loss = match part {
            ReportPart::Outcomes => "the outcomes were listed, so some are missing, and all their paths",
            ReportPart::Paths => "the paths were told, so some are missing",
            ReportPart::Drawing => "the graph was drawn, so states are missing from it",
            ReportPart::Analysis => "the states were analyzed, so there are no probabilities",
        };
        notes.push(format!("the work was cut short while {loss}"));
    }
    // States that were cut because the caller asked for that need no note.
    if findings.has_cut_states && search.request.shown_bytes.is_none() {
        notes.push("the states on the paths do not all fit in --max-memory; those that are cut end in `…`".to_owned());
    }
    if let Some(graph) = findings.drawing()
        && (graph.states.len() as u64) < findings.states
    {
        notes.push(format!(
            "the drawing has {} of the {} states: the first levels, and the paths that fit; raise that with --max-drawn",
            graph.states.len(),
            findings.states
        ));
    }
}

/// After a search that ended at a limit, names the options that might answer the same question with less work.
fn suggest_shortcuts(
    frontend: &dyn Explorable,
    options: &Options,
    search: &Search,
    findings: &Findings,
    notes: &mut Vec<String>,
) {
    let has_met_limit = matches!(findings.stop, Some(Stop::Limit(_))) && findings.states > 0 && !findings.is_complete;
    if !has_met_limit || matches!(findings.answer, Answer::Samples { .. }) {
        return;
    }
    let given = search.given_options(options);
    let mut suggest = |shortcut: SearchOption, advice: &str| {
        if could_add(shortcut, &given) {
            notes.push(advice.to_owned());
        }
    };
    suggest(SearchOption::Decide, "--decide says whether the order matters, often without a search");
    if findings.outcome_count > 0 {
        suggest(SearchOption::First, "--first stops at a nearest outcome");
    }
    if frontend.can_reduce(&search.space) {
        suggest(SearchOption::Reduce, "--reduce finds the same outcomes in fewer states");
    }
    if frontend.is_net(&search.space) {
        suggest(SearchOption::Count, "--count gives a net's figures without listing its states");
    }
}
