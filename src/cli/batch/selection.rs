//! Which programs a batch runs.

use std::path::PathBuf;

use burlap_engine::stop::Stop;
use burlap_frontends::language::{self, Language};
use clap::{Args, ValueHint};
use walkdir::{DirEntry, WalkDir};

#[derive(Args)]
pub struct Selection {
    /// Programs, and folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Only the programs whose path holds TEXT; may be given several times
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// Only the I-th of N equal shares, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
}

pub struct Entry {
    pub path: PathBuf,
    /// Or why the path cannot be run.
    pub language: Result<Language, String>,
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or("expected I/N with I from 1 to N, such as 2/8".into())
}

impl Selection {
    /// In order of path.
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
                    let path = error.path().filter(|path| path.is_dir() || language::of_path(path).is_some())?;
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
                    language::extensions()
                )));
            }
            _ if self.filter.is_empty() => {}
            _ => entries.retain(is_wanted),
        }
        if entries.is_empty() {
            return Err(Stop::fault("no program's path holds the text of --filter"));
        }
        let (index, count) = self.shard.unwrap_or((1, 1));
        Ok(entries.into_iter().skip(index - 1).step_by(count).collect())
    }
}

fn entry(found: DirEntry) -> Option<Entry> {
    let language = match language::of_path(found.path()) {
        _ if found.file_type().is_dir() => return None,
        // Opening a pipe could block for ever.
        Some(_) if !found.file_type().is_file() => Err("it is not a regular file".to_owned()),
        Some(language) => Ok(language),
        None if found.depth() == 0 => Err(format!("it has none of the extensions {}", language::extensions())),
        None => return None,
    };
    Some(Entry { path: found.into_path(), language })
}
