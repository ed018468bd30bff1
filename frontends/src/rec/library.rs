//! Finding and reading the libraries that a program names, and those that they name.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Source, Stop, abridge};
use rustc_hash::FxHashSet;

use super::include;
use super::outline::Outline;
use super::paths::{find, folder_of, identity, or_current};

pub struct File<'a> {
    /// Its text, with that of the files which it includes.
    pub source: Cow<'a, Source>,
    pub outline: Outline,
}

/// Each file once, after those that it names. The program's own is last.
pub fn files<'a>(program: &'a Source, guard: &Guard) -> Result<Vec<File<'a>>, Stop> {
    let file = |source: Cow<'a, Source>| -> Result<File<'a>, Stop> {
        let source = include::expand(source, program, guard)?;
        Ok(File { outline: Outline::of(&source)?, source })
    };
    let mut seen: FxHashSet<PathBuf> = program.path().map(identity).into_iter().collect();
    // Each open file has the number of its libraries that were looked for.
    let (mut open, mut files) = (vec![(file(Cow::Borrowed(program))?, 0)], Vec::new());
    while let Some((File { source, outline }, done)) = open.last_mut() {
        guard.check()?;
        let Some(span) = outline.libraries.get(*done).cloned() else {
            files.extend(open.pop().map(|(file, _)| file));
            continue;
        };
        *done += 1;
        let name = &source.text()[span.clone()];
        let Some(path) = find(Path::new(&format!("{name}.rec")), source, program) else {
            let (name, home) = (abridge(name), or_current(folder_of(source)).display());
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
