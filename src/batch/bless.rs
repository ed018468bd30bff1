//! *Blesses* a program of a batch: records what it has just done as its expectations, in the file `PROGRAM.toml` beside
//! it.
//!
//! An existing file is edited, so that it keeps its comments and the keys that say what the program is given. Each file
//! is replaced in one step, so that an interruption leaves none half written.

use std::path::Path;

use burlap_engine::base::Source;
use burlap_engine::base::Stop;
use burlap_engine::devices::files::{link_target, replace, unwritable};
use burlap_engine::explore::{Findings, Outcome};
use burlap_frontends::modal::Dialect;
use toml_edit::{Array, DocumentMut, InlineTable, Item, TableLike, Value};

use super::compare;
use super::expectation::VERSION;
use super::expectation::{Expectation, path_for};
use crate::error::{Error, Status};
use crate::language::{Language, LanguageOption};
use crate::options::Options;
use crate::report::Report;

/// Returns the key and the value for an option of this batch that changes what the program means, unless its
/// expectations set that already. The option must be recorded, because the next batch needs it to get the same result.
pub fn given(
    program: &Path,
    language: Language,
    expected: &Expectation,
    options: &Options,
) -> Option<(&'static str, Value)> {
    let frontends = &options.frontends;
    if language.has_option(LanguageOption::Dialect) && expected.dialect.is_none() {
        (frontends.modal.dialect == Some(Dialect::Tree)).then(|| ("dialect", "tree".into()))
    } else if language.has_option(LanguageOption::Start) && expected.start.is_none() {
        frontends.fractran.start.as_ref().map(|start| ("start", start.into()))
    } else if language.has_option(LanguageOption::Prelude) && expected.prelude.is_none() {
        // Expectations can name only a file beside their program.
        let prelude = frontends.nimic.prelude.as_ref()?.path()?;
        let name = prelude.file_name()?.to_str()?;
        let is_beside = program.with_file_name(name).canonicalize().ok()? == prelude.canonicalize().ok()?;
        is_beside.then(|| ("prelude", name.into()))
    } else {
        None
    }
}

/// Writes a program's expectations, and the picture of its screen if it has one. Returns true if any file had to
/// change.
///
/// `old` is the text from which `expected` was read, if there was a file. `given` comes from [`given`]. `report` tells
/// of the run, and `findings` of the search of the program's states, if there was one.
pub fn record(
    program: &Path,
    expected: &Expectation,
    old: Option<&Source>,
    given: Option<(&str, Value)>,
    report: &Report,
    findings: Option<&Findings>,
) -> Result<bool, Stop> {
    let old = old.map_or("", Source::text);
    let mut document: DocumentMut = old.parse().map_err(|error| Stop::fault(format!("{error}")))?;
    let table = document.as_table_mut();
    set(table, "version", Some(VERSION.into()));
    if let Some((key, value)) = given {
        set(table, key, Some(value));
    }
    if expected.is_search_only {
        set_ending(table, None);
        table.entry("explore").or_insert_with(toml_edit::table);
    } else {
        set_run(table, report);
    }

    let mut has_changed = false;
    if let Some(screen) = report.screen.as_ref().filter(|screen| screen.is_used() || expected.picture.is_some()) {
        let path =
            expected.picture.as_ref().map_or_else(|| program.with_added_extension("png"), |name| name.of(program));
        require_png(&path)?;
        if compare::pixels(&path, screen).is_err() {
            // The folder may come from a stranger, whose symbolic link must not make this overwrite another kind of file.
            require_png(&link_target(&path).map_err(|error| unwritable(&path, &error))?)?;
            replace(&path, |file| screen.write_png(file))?;
            has_changed = true;
        }
        set(table, "picture", path.file_name().map(|name| name.to_string_lossy().as_ref().into()));
    }
    if let Some((table, findings)) = table.get_mut("explore").and_then(Item::as_table_like_mut).zip(findings) {
        set_findings(table, findings);
    }
    let text = document.to_string();
    if text != old {
        replace(&path_for(program), |file| file.write_all(text.as_bytes()))?;
    }
    Ok(has_changed || text != old)
}

fn require_png(path: &Path) -> Result<(), Stop> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        Ok(())
    } else {
        Err(Stop::fault(format!("will not write a picture to {}, which is no .png file", path.display())))
    }
}

/// Sets a key, or removes it if the value is None. A value that is already right keeps its spelling, and any value
/// keeps its comments.
fn set(table: &mut dyn TableLike, key: &str, value: Option<Value>) {
    let Some(mut value) = value else {
        table.remove(key);
        return;
    };
    let Some(old) = table.get_mut(key).and_then(Item::as_value_mut) else {
        table.insert(key, value.into());
        return;
    };
    // Parsing a value again drops its spelling, so that only its meaning is compared.
    let plain = |value: &Value| format!("key = {value}").parse::<toml::Table>().ok();
    if plain(old) != plain(&value) {
        *value.decor_mut() = old.decor().clone();
        *old = value;
    }
}

/// Records the `status` and the `error` of a run or a search. Both are removed if it ended normally.
fn set_ending(table: &mut dyn TableLike, stop: Option<&Stop>) {
    let message = Error::behind(stop).map(|cause| cause.message().to_owned());
    set(table, "status", message.as_ref().map(|_| Status::of(stop).name().into()));
    set(table, "error", message.map(Value::from));
}

fn set_run(table: &mut dyn TableLike, report: &Report) {
    let steps = i64::try_from(&report.steps).map_or_else(|_| report.steps.to_string().into(), Value::from);
    set_ending(table, report.stop.as_ref());
    set(table, "result", report.result.as_ref().map(Value::from));
    set(table, "steps", Some(steps));
    set(table, "output", Some(report.output.as_str().into()));
}

/// Records a search in the table `[explore]`. Each outcome has a line, and probabilities are rounded to ten decimals.
fn set_findings(table: &mut dyn TableLike, findings: &Findings) {
    let outcome = |outcome: &Outcome| {
        let mut fields = InlineTable::from_iter([("result", &outcome.state.text)]);
        if !outcome.state.output.is_empty() {
            fields.insert("output", outcome.state.output.as_str().into());
        }
        if let Some(probability) = outcome.probability {
            fields.insert("probability", ((probability * 1e10).round() / 1e10).into());
        }
        Value::from(fields).decorated("\n    ", "")
    };
    let mut outcomes = Array::new();
    for found in &findings.outcomes {
        outcomes.push_formatted(outcome(found));
    }
    outcomes.set_trailing_comma(true);
    outcomes.set_trailing(if outcomes.is_empty() { "" } else { "\n" });
    set_ending(table, findings.stop.as_ref());
    set(table, "states", Some(findings.states.cast_signed().into()));
    set(table, "transitions", Some(findings.transitions.cast_signed().into()));
    set(table, "outcomes", Some(outcomes.into()));
}
