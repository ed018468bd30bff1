//! The rewrite system of a whole REC program: its declarations, its rules and the terms to evaluate.
//!
//! [`System::read`] drives all the parsing and checking, over the program's file and its libraries. The result is then
//! run by [`super::session`], or written for another tool by [`super::twins`].

use std::cell::LazyCell;
use std::sync::Arc;

use burlap_engine::base::{Guard, Source, Stop, abridge_to};

use super::library::{self, SpecificationFile};
use super::meta;
use super::outline::Evaluation;
use super::reader::RuleReader;
use super::scanner::{Scanner, Span, lines};
use super::signature::Signature;
use super::terms::{Rule, TermId, TermTable};

/// How many characters of a rule the profile and the trace show.
const LABEL_CHARACTERS: usize = 400;
/// The limits are checked after this many bytes of terms to evaluate. A check takes as long as reading a short term.
const BYTES_BETWEEN_CHECKS: usize = 4096;

/// A program with its libraries, in which all names and sorts have been checked.
pub struct System {
    pub signature: Signature,
    pub terms: TermTable,
    /// The rules in the order in which they are tried. The rules of libraries come first.
    pub rules: Vec<Rule>,
    /// The label of each rule, at the same index as in `rules`.
    pub labels: Vec<RuleLabel>,
    /// The terms whose normal forms are to be printed. The EVAL sections of libraries are left out.
    pub evaluated: Vec<TermId>,
}

/// How a trace or a profile shows a rule to its author.
pub struct RuleLabel {
    /// The text of the rule. The name of its file follows, if that is a library or an included file.
    pub text: String,
    /// The number of the rule's line in its own file.
    pub line: usize,
}

impl System {
    /// Reads a program and all the files that it names. `allows_shell` lets its META blocks run awk to print more
    /// terms.
    pub fn read(source: &Source, allows_shell: bool, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let files = library::files(source, guard)?;
        let is_library = files.last().is_some_and(|program| program.outline.evaluations.is_empty());
        Self::of_files(&files, allows_shell, guard).map_err(|mut stop| {
            // A library that is run alone may use names which only the programs that name it declare.
            if let Stop::Fault(fault) = &mut stop
                && fault.is_unfinished
                && is_library
            {
                fault.message += "; if this file is a library, run a program that names it";
            }
            stop
        })
    }

    /// Reads files that are already split into sections. The last is the program, and the others are its libraries.
    fn of_files(files: &[SpecificationFile], allows_shell: bool, guard: &Arc<Guard>) -> Result<Self, Stop> {
        let signature = Signature::read(files)?;
        let mut terms = TermTable::new(guard);
        let mut rules = Vec::new();
        let mut labels = Vec::new();
        let mut evaluated = Vec::new();
        for (file, SpecificationFile { source, outline }) in files.iter().enumerate() {
            let is_library = file + 1 < files.len();
            // A generated file may have megabytes of terms and no rule, and then its lines need not be counted.
            let line_of = LazyCell::new(|| source.line_finder());
            for line in &outline.rules {
                guard.check()?;
                rules.push(RuleReader::new(Scanner::new(source, line), file, &signature, &mut terms).rule()?);
                let text = abridge_to(&source.text()[line.clone()], LABEL_CHARACTERS).replace(char::is_control, " ");
                let home = source.file_at(line.start);
                let home = if is_library || home != source.name() { format!("  (in {home})") } else { String::new() };
                labels.push(RuleLabel { text: text + &home, line: line_of(line.start) });
            }
            if is_library {
                continue;
            }
            let mut unchecked_bytes = 0;
            let mut read = |source: &Source, line: &Span| -> Result<(), Stop> {
                evaluated
                    .push(RuleReader::new(Scanner::new(source, line), file, &signature, &mut terms).closed_term()?);
                unchecked_bytes += line.len();
                if unchecked_bytes >= BYTES_BETWEEN_CHECKS {
                    unchecked_bytes = 0;
                    guard.check()?;
                }
                Ok(())
            };
            for evaluation in &outline.evaluations {
                match evaluation {
                    Evaluation::Term(line) => read(source, line)?,
                    Evaluation::Meta { keyword, script } => {
                        let printed = meta::expand(source, keyword, script, allows_shell, guard)?;
                        for line in lines(&printed) {
                            read(&printed, &line)?;
                        }
                    }
                }
            }
        }
        Ok(Self { signature, terms, rules, labels, evaluated })
    }
}
