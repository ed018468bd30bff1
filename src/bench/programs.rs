//! Finds the programs for a benchmark problem that has a `glob`, in a folder that the user names.
//!
//! This lets a suite of `burlap bench` run on files that it does not ship, such as those of a public competition.

use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Source, Stop};
use glob::{MatchOptions, Pattern};

use crate::language::{Frontends, Language};

/// Returns the name and the absolute path of each file that matches, in order of path. The name is the path within
/// `folder`, without its extension. Libraries are left out, and it is an error if nothing is left.
pub fn matching(folder: &Path, glob: &str) -> Result<Vec<(String, PathBuf)>, Stop> {
    let unreadable = |error: &dyn std::error::Error| Stop::fault(format!("cannot read {}: {error}", folder.display()));
    let root = folder.read_dir().and_then(|_| std::path::absolute(folder)).map_err(|error| unreadable(&error))?;
    let literal = root.to_str().ok_or_else(|| Stop::fault(format!("the path {} is not UTF-8", root.display())))?;
    let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
    let paths = glob::glob_with(&format!("{}/{glob}", Pattern::escape(literal)), options)
        .map_err(|error| Stop::fault(format!("`{glob}` is no glob: {}", error.msg)))?;
    let mut programs = Vec::new();
    for path in paths {
        let path = path.map_err(|error| unreadable(&error))?;
        if path.is_file() && !is_library(&path) {
            programs.push((path.strip_prefix(&root).unwrap_or(&path).with_extension("").display().to_string(), path));
        }
    }
    if programs.is_empty() {
        return Err(Stop::fault(format!("no program in {} matches `{glob}`", folder.display())));
    }
    Ok(programs)
}

/// True if the file is only there for other programs to use, as a REC file without terms to evaluate is. A file that
/// cannot be read counts as a program, so that its runs report why.
fn is_library(path: &Path) -> bool {
    Language::of_path(path).is_some_and(|language| {
        let source = Source::open(path, &Guard::new(Default::default()));
        source.is_ok_and(|source| Frontends::default().runnable(language).is_library(&source))
    })
}
