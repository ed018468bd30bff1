//! The first pass over a REC file, which reads its header and sorts its lines into sections.
//!
//! A file opens with `REC-SPEC Name : Libraries` and closes with `END-SPEC`. In between, a keyword such as SORTS or
//! RULES starts each section. The lines themselves are read later, by [`super::signature`] and [`super::reader`],
//! because a name may be used before it is declared, and in another file.

use burlap_engine::base::{Diagnostic, Source};

use super::scanner::{Scanner, Span, is_in_names, lines};

/// Where the parts of one file lie. Each span is one line without its comment, unless its field says otherwise.
#[derive(Default)]
pub struct Outline {
    /// The names of libraries, which follow the colon of the header.
    pub libraries: Vec<Span>,
    pub sorts: Vec<Span>,
    /// The lines of both CONS (constructors) and OPNS (functions). They are kept together because a symbol's rules
    /// decide how it behaves, and its section does not.
    pub symbols: Vec<Span>,
    pub variables: Vec<Span>,
    pub rules: Vec<Span>,
    pub evaluations: Vec<Evaluation>,
}

/// An entry of the section EVAL, which lists the terms to evaluate.
pub enum Evaluation {
    /// A line that holds one term.
    Term(Span),
    /// An AWK script that prints more terms. `keyword` is the word META, and `script` is all the text from the end of
    /// that word's line to END-META.
    Meta { keyword: Span, script: Span },
}

impl Outline {
    /// Outlines a file whose `#include` lines have already been expanded.
    pub fn of(source: &Source) -> Result<Self, Diagnostic> {
        let text = source.text();
        let mut lines = lines(source);
        let first = lines.next().ok_or_else(|| source.unclosed(0..0, "expected `REC-SPEC`, but the text is empty"))?;
        let mut outline = Self { libraries: header(source, first)?, ..Self::default() };
        let mut section = "";
        while let Some(line) = lines.next() {
            match (&text[line.clone()], section) {
                (keyword @ ("SORTS" | "CONS" | "OPNS" | "VARS" | "RULES" | "EVAL"), _) => section = keyword,
                ("END-SPEC", _) => {
                    return match lines.next() {
                        None => Ok(outline),
                        Some(more) => Err(source.diagnose(more, "this follows END-SPEC")),
                    };
                }
                ("META", "EVAL") => {
                    let Some(end) = lines.find(|line| &text[line.clone()] == "END-META") else {
                        return Err(source.diagnose(line, "this META has no END-META"));
                    };
                    let start = text[line.end..].find('\n').map_or(line.end, |length| line.end + length);
                    outline.evaluations.push(Evaluation::Meta { keyword: line, script: start..end.start });
                }
                ("META", _) => return Err(source.diagnose(line, "META belongs in EVAL")),
                (other, _) if other.starts_with("REC-SPEC") => {
                    let message = "this is a second header; to use a whole specification, name it as a library \
                                   in the first one, as in `REC-SPEC Name : Library`";
                    return Err(source.diagnose(line, message));
                }
                (_, "SORTS") => outline.sorts.push(line),
                (_, "CONS" | "OPNS") => outline.symbols.push(line),
                (_, "VARS") => outline.variables.push(line),
                (_, "RULES") => outline.rules.push(line),
                (_, "EVAL") => outline.evaluations.push(Evaluation::Term(line)),
                _ => return Err(source.diagnose(line, "expected a keyword such as SORTS, alone on its line")),
            }
        }
        let end = text.trim_end().len();
        Err(source.unclosed(end..end, "the text ends without END-SPEC"))
    }
}

/// Reads the line `REC-SPEC Name : Libraries`, and returns the span of each library's name.
fn header(source: &Source, line: Span) -> Result<Vec<Span>, Diagnostic> {
    let mut scanner = Scanner::new(source, &line);
    if !scanner.take_keyword("REC-SPEC") {
        // More text could mend this error, because a file that includes this one could have the header.
        return Err(Diagnostic { is_unfinished: true, ..scanner.expected("`REC-SPEC`") });
    }
    let Some((_, names)) = source.text()[line.clone()].split_once(':') else { return Ok(Vec::new()) };
    let mut libraries = Vec::new();
    let mut start = line.end - names.len();
    let is_gap = |next: char| next.is_whitespace() || next == ',';
    for piece in names.split_inclusive(is_gap) {
        let name = piece.trim_end_matches(is_gap);
        let span = start..start + name.len();
        // The name becomes the name of a file, so it must not be a path that leads out of the folder.
        if !name.chars().all(|next| is_in_names(next) || next == '-') {
            return Err(source.diagnose(span, "expected the name of a library, without a folder or an extension"));
        }
        if !name.is_empty() {
            libraries.push(span);
        }
        start += piece.len();
    }
    Ok(libraries)
}
