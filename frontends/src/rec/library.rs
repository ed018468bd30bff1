//! Gathers the files of a REC program: the one being run, the libraries that its header names, and theirs in turn.
//!
//! The header `REC-SPEC Name : One Another` names the libraries `One.rec` and `Another.rec`. Unlike an included file, a
//! library is a whole specification, and it is read only once however many files name it.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Source, Stop, abridge};
use rustc_hash::FxHashSet;

use super::include;
use super::outline::Outline;
use super::paths::{find, folder_of, identity, or_current};

/// One file of a program, split into its sections.
pub struct SpecificationFile<'a> {
    /// The text of the file, with its `#include` lines expanded. The spans of `outline` point into this text.
    pub source: Cow<'a, Source>,
    pub outline: Outline,
}

/// Returns each file of a program once, after the libraries that it names (unless they name each other). The program's
/// own file is last.
pub fn files<'a>(program: &'a Source, guard: &Guard) -> Result<Vec<SpecificationFile<'a>>, Stop> {
    let file = |source: Cow<'a, Source>| -> Result<SpecificationFile<'a>, Stop> {
        let source = include::expand(source, program, guard)?;
        Ok(SpecificationFile { outline: Outline::of(&source)?, source })
    };
    let mut seen: FxHashSet<PathBuf> = program.path().map(identity).into_iter().collect();
    // This is the stack of a depth-first search. Each file on it comes with how many of its libraries were looked for.
    let mut open = vec![(file(Cow::Borrowed(program))?, 0)];
    let mut files = Vec::new();
    while let Some((SpecificationFile { source, outline }, done)) = open.last_mut() {
        guard.check()?;
        let Some(span) = outline.libraries.get(*done).cloned() else {
            if let Some((finished, _)) = open.pop() {
                files.push(finished);
            }
            continue;
        };
        *done += 1;
        let name = &source.text()[span.clone()];
        let Some(path) = find(Path::new(&format!("{name}.rec")), source, program) else {
            let name = abridge(name);
            let home = or_current(folder_of(source)).display();
            let message = format!("cannot find the library `{name}`: there is no {name}.rec in `{home}` or its lib/");
            return Err(source.diagnose(span, message).into());
        };
        if seen.insert(identity(&path)) {
            open.push((file(Cow::Owned(Source::open(&path, guard)?))?, 0));
        }
    }
    Ok(files)
}

/// True if a file is only there to be used by others: it has no terms to evaluate, or it is a fragment to be included.
pub fn is_library(source: &Source, guard: &Guard) -> bool {
    let Ok(whole) = include::expand(Cow::Borrowed(source), source, guard) else { return false };
    match Outline::of(&whole) {
        Ok(outline) => outline.evaluations.is_empty(),
        Err(_) => include::is_included_nearby(source, guard),
    }
}
