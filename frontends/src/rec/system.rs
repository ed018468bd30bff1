//! A whole program, with its libraries, read and checked.

use std::sync::Arc;

use burlap_engine::base::{Guard, Source, Stop, abridge_to};

use super::library::{self, File};
use super::meta;
use super::outline::Evaluation;
use super::reader::Reader;
use super::scanner::{Scanner, lines};
use super::signature::Signature;
use super::terms::{Rule, TermId, Terms};

/// How much of a rule the profile and the trace show.
const LABEL_CHARACTERS: usize = 400;

pub struct System {
    pub signature: Signature,
    pub terms: Terms,
    /// Those of the libraries come first.
    pub rules: Vec<Rule>,
    /// There is one for each rule.
    pub labels: Vec<Label>,
    pub evaluated: Vec<TermId>,
}

/// A rule as its author knows it.
pub struct Label {
    /// It ends with the name of the file, if that is a library or is included.
    pub text: String,
    pub line: usize,
}

impl System {
    pub fn read(source: &Source, allows_shell: bool, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let files = library::files(source, guard)?;
        let is_library = files.last().is_some_and(|program| program.outline.evaluations.is_empty());
        Self::of_files(&files, allows_shell, guard).map_err(|mut stop| {
            if let Stop::Fault(fault) = &mut stop
                && fault.is_unfinished
                && is_library
            {
                fault.message += "; if this file is a library, run a program that names it";
            }
            stop
        })
    }

    fn of_files(files: &[File], allows_shell: bool, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let (signature, mut terms) = (Signature::read(files)?, Terms::new(guard));
        let (mut rules, mut labels, mut evaluated) = (Vec::new(), Vec::new(), Vec::new());
        for (file, File { source, outline }) in files.iter().enumerate() {
            let (is_library, line_of) = (file + 1 < files.len(), source.line_finder());
            for line in &outline.rules {
                guard.check()?;
                rules.push(Reader::new(Scanner::new(source, line), file, &signature, &mut terms).rule()?);
                let text = abridge_to(&source.text()[line.clone()], LABEL_CHARACTERS).replace(char::is_control, " ");
                let home = source.file_at(line.start);
                let home = if is_library || home != source.name() { format!("  (in {home})") } else { String::new() };
                labels.push(Label { text: text + &home, line: line_of(line.start) });
            }
            let mut read = |source: &Source, line: &_| {
                evaluated.push(Reader::new(Scanner::new(source, line), file, &signature, &mut terms).closed_term()?);
                guard.check()
            };
            for evaluation in outline.evaluations.iter().filter(|_| !is_library) {
                match evaluation {
                    Evaluation::Term(line) => read(source, line)?,
                    Evaluation::Meta { keyword, script } => {
                        let printed = meta::expand(source, keyword, script, allows_shell, guard)?;
                        lines(&printed).try_for_each(|line| read(&printed, &line))?;
                    }
                }
            }
        }
        Ok(Self { signature, terms, rules, labels, evaluated })
    }
}
