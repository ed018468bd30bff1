//! This test runs every case of `tests/cases/` on both the fast engine and the reference engine. Each TOML file there
//! is named after a language, and lists small programs with the result, output, step count or error that they must
//! give.

use serde::Deserialize;

use crate::harness::{Folder, project};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    source: String,
    #[serde(default)]
    arguments: String,
    #[serde(default)]
    input: String,
    result: Option<String>,
    #[serde(default)]
    output: String,
    steps: Option<u64>,
    /// Part of the message. Without it, the run must be done.
    error: Option<String>,
}

#[test]
fn every_case_holds_on_both_engines() {
    for file in std::fs::read_dir(project("tests/cases")).unwrap().map(|entry| entry.unwrap().path()) {
        let program = format!("case.{}", file.file_stem().unwrap().display());
        let cases: std::collections::BTreeMap<String, Case> =
            toml::from_str(&std::fs::read_to_string(file).unwrap()).unwrap();
        for (name, case) in cases {
            for engine in ["fast", "reference"] {
                let arguments = format!("--json --engine {engine} {} {program}", case.arguments);
                let report = Folder::with(&program, &case.source).feed(&arguments, &case.input).json();
                let holds = report["output"] == case.output
                    && case.result.as_ref().is_none_or(|result| report["result"] == *result)
                    && case.steps.is_none_or(|steps| report["steps"] == steps)
                    && case.error.as_ref().map_or(report["status"] == "done", |part| {
                        report["error"].as_str().is_some_and(|error| error.contains(part))
                    });
                assert!(holds, "{program}: {name} on the {engine} engine: {report}");
            }
        }
    }
}
