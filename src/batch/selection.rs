//! Which programs a batch runs.

use std::path::PathBuf;

use burlap_engine::base::Stop;
use walkdir::{DirEntry, WalkDir};

use crate::language::Language;

#[derive(Clone, Debug)]
pub struct Selection {
    pub paths: Vec<PathBuf>,
    /// If there are any, a program's path must hold one of them.
    pub filter: Vec<String>,
    /// Which of how many equal shares to run, counting from 1.
    pub shard: (usize, usize),
}

pub struct Entry {
    pub path: PathBuf,
    /// The error says why the path cannot be run.
    pub language: Result<Language, String>,
}

impl Selection {
    /// The programs to run, in order of path.
    pub fn entries(&self) -> Result<Vec<Entry>, Stop> {
        let mut entries = Vec::new();
        for root in &self.paths {
            root.metadata().map_err(|error| Stop::fault(format!("cannot read {}: {error}", root.display())))?;
            let is_visible =
                |found: &DirEntry| found.depth() == 0 || !found.file_name().as_encoded_bytes().starts_with(b".");
            let walk = WalkDir::new(root).follow_links(true).into_iter().filter_entry(is_visible);
            entries.extend(walk.filter_map(|found| match found {
                Ok(found) => entry(found),
                Err(error) => {
                    // A link back to a folder above hides nothing, and nor does a broken one with another extension.
                    let path = error.path().filter(|path| path.is_dir() || Language::of_path(path).is_some())?;
                    Some(Entry {
                        path: path.to_owned(),
                        language: Err(format!("cannot read it: {}", error.io_error()?)),
                    })
                }
            }));
        }
        entries.sort_by(|one, other| one.path.cmp(&other.path));
        entries.dedup_by(|one, other| one.path == other.path);
        let is_wanted = |entry: &Entry| self.filter.iter().any(|text| entry.path.to_string_lossy().contains(text));
        match entries.len() {
            0 => {
                return Err(Stop::fault(format!(
                    "found no file with one of the extensions {}",
                    Language::extensions()
                )));
            }
            _ if self.filter.is_empty() => {}
            _ => entries.retain(is_wanted),
        }
        if entries.is_empty() {
            return Err(Stop::fault("no program's path holds the text of --filter"));
        }
        let (index, count) = self.shard;
        if !(1..=count).contains(&index) {
            return Err(Stop::fault(format!("there is no share {index} of {count}")));
        }
        Ok(entries.into_iter().skip(index - 1).step_by(count).collect())
    }
}

fn entry(found: DirEntry) -> Option<Entry> {
    let language = match Language::of_path(found.path()) {
        _ if found.file_type().is_dir() => return None,
        // Opening a pipe could block for ever.
        Some(_) if !found.file_type().is_file() => Err("it is not a regular file".to_owned()),
        Some(language) => Ok(language),
        None if found.depth() == 0 => Err(format!("it has none of the extensions {}", Language::extensions())),
        None => return None,
    };
    Some(Entry { path: found.into_path(), language })
}
