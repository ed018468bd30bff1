//! The programs that a suite takes from a folder of its user's.

use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Source, Stop};
use glob::{MatchOptions, Pattern};

use crate::language::{Frontends, Language};

/// The name and the absolute path of each match, in order of path. Libraries are left out.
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

/// A file that cannot be read is kept, so that its runs report why.
fn is_library(path: &Path) -> bool {
    Language::of_path(path).is_some_and(|language| {
        let source = Source::open(path, &Guard::new(Default::default()));
        source.is_ok_and(|source| Frontends::default().runnable(language).is_library(&source))
    })
}
