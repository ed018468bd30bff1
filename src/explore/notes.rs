//! What a user should know beside the findings: where they may mislead, and which option would help.

use burlap_engine::base::{Guard, Limits, Remark, Source, Stop, abridge};
use burlap_engine::explore::{Findings, ReportPart, Verdict};
use burlap_engine::machine::Context;
use burlap_frontends::explore::SpaceOptions;

use super::search::Search;
use crate::language::Language;
use crate::options::Options;

pub fn notes(
    language: Language,
    source: &Source,
    options: &Options,
    search: &Search,
    findings: &Findings,
    guard: &Guard,
) -> Vec<String> {
    let Ok(frontend) = options.frontends.explorable(language) else { return Vec::new() };
    // The text was read within the limits once.
    let context = &Context::new(Guard::new(Limits { memory: u64::MAX, ..Limits::default() }));
    let has_started = findings.states > 0 || findings.stop.is_none();
    let is_stuck = findings.is_complete && findings.transitions == 0
        || matches!(findings.decision, Some((Verdict::AtMostOneOutcome, _))) && findings.states == 0;
    let mut notes = if has_started { frontend.notes(source, &search.space, is_stuck, context) } else { Vec::new() };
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
            let (dropped, pattern) = (abridge(dropped), abridge(pattern));
            notes
                .push(format!("a search has one --find, the last: it looked for `{pattern}`, and not for `{dropped}`"));
        }
        if findings.states > 0 && findings.witness.is_none() {
            let space = SpaceOptions { imports: options.permissions.imports.clone(), ..search.space.clone() };
            notes.extend(frontend.impossible_word(source, &space, &options.strategy, context).map(|word| {
                let word = abridge(&word);
                format!("no state can match --find, since the program neither starts with `{word}` nor writes it")
            }));
        }
    }
    notes.extend(findings.unfinished.map(|part| {
        let loss = match part {
            ReportPart::Outcomes => "the outcomes were listed, so some are missing, and all their paths",
            ReportPart::Paths => "the paths were told, so some are missing",
            ReportPart::Drawing => "the graph was drawn, so states are missing from it",
            ReportPart::Analysis => "the states were analyzed, so there are no probabilities",
        };
        format!("the work was cut short while {loss}")
    }));
    if findings.has_cut_states && search.request.shown_bytes.is_none() {
        notes.push("the states on the paths do not all fit in --max-memory; those that are cut end in `…`".to_owned());
    }
    if let Some(graph) = findings.drawing.as_ref().filter(|graph| (graph.states.len() as u64) < findings.states) {
        let (drawn, all) = (graph.states.len(), findings.states);
        notes.push(format!("the drawing has {drawn} of the {all} states: the first levels, and the paths that fit; raise that with --max-drawn"));
    }
    if matches!(findings.stop, Some(Stop::Limit(_)))
        && findings.states > 0
        && !findings.is_complete
        && findings.samples.is_none()
    {
        let advice = [
            ("--decide says whether the order matters, often without a search", true),
            ("--first stops at a nearest outcome", findings.outcome_count > 0),
            ("--reduce finds the same outcomes in fewer states", frontend.can_reduce(&search.space)),
            ("--count gives a net's figures without listing its states", frontend.is_net(&search.space)),
        ];
        let applies = |(advice, suits): &(&str, bool)| {
            *suits && advice.split(' ').next().is_some_and(|option| search.could_add(option))
        };
        notes.extend(advice.into_iter().filter(applies).map(|(advice, _)| advice.to_owned()));
    }
    notes
}
