//! Which programs a batch runs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_frontends::fractran;
use walkdir::{DirEntry, WalkDir};

use super::expectation;
use crate::language::Language;

#[derive(Clone, Debug)]
pub struct Selection {
    pub paths: Vec<PathBuf>,
    /// If there are any, a program's path must hold one of them.
    pub filter: Vec<String>,
    /// Which of how many equal shares to run, counting from 1.
    pub shard: (usize, usize),
    /// That of the files that are named. In folders, only its programs are taken.
    pub language: Option<Language>,
    /// Each file is a list of FRACTRAN programs.
    pub each_line: bool,
}

pub struct Entry {
    pub path: PathBuf,
    /// The error says why the path cannot be run.
    pub language: Result<Language, String>,
    /// For a line of a list: its program, and the steps that it should take.
    pub listed: Option<(Source, Option<UBig>)>,
}

impl Selection {
    /// The programs to run, in order of path, and warnings about the files beside them.
    pub fn entries(&self, guard: &Guard) -> Result<(Vec<Entry>, Vec<String>), Stop> {
        let (mut entries, mut warnings) = (Vec::new(), BTreeSet::new());
        let language = self.language.or(self.each_line.then_some(Language::Fractran));
        for root in &self.paths {
            root.metadata().map_err(|error| Stop::fault(format!("cannot read {}: {error}", root.display())))?;
            let is_visible =
                |found: &DirEntry| found.depth() == 0 || !found.file_name().as_encoded_bytes().starts_with(b".");
            let walk = WalkDir::new(root).follow_links(true).into_iter().filter_entry(is_visible);
            entries.extend(walk.filter_map(|found| match found {
                Ok(found) => {
                    let beside =
                        (found.depth() == 0).then(|| found.path().with_extension("toml")).filter(|path| path.is_file());
                    warnings.extend(expectation::stray(beside.as_deref().unwrap_or(found.path())));
                    entry(found, language)
                }
                Err(error) => {
                    // A link back to a folder above hides nothing, and nor does a broken one with another extension.
                    let path = error.path().filter(|path| path.is_dir() || Language::of_path(path).is_some())?;
                    Some(Entry {
                        path: path.to_owned(),
                        language: Err(format!("cannot read it: {}", error.io_error()?)),
                        listed: None,
                    })
                }
            }));
        }
        entries.sort_by(|one, other| one.path.cmp(&other.path));
        entries.dedup_by(|one, other| one.path == other.path);
        if self.each_line {
            entries = entries
                .into_iter()
                .map(|entry| lines_of(entry, guard))
                .collect::<Result<Vec<_>, _>>()?
                .into_iter()
                .flatten()
                .collect();
        }
        let is_wanted = |entry: &Entry| self.filter.iter().any(|text| entry.path.to_string_lossy().contains(text));
        match entries.len() {
            0 if self.each_line => return Err(Stop::fault("found no line with a program")),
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
        Ok((entries.into_iter().skip(index - 1).step_by(count).collect(), warnings.into_iter().collect()))
    }
}

fn lines_of(entry: Entry, guard: &Guard) -> Result<Vec<Entry>, Stop> {
    match entry.language {
        Ok(Language::Fractran) => {}
        Ok(_) => return Err(Stop::misuse(format!("--each-line is for FRACTRAN, and {} is not", entry.path.display()))),
        Err(_) => return Ok(vec![entry]),
    }
    let list = Source::open(&entry.path, guard)?;
    let line = |(text, number): (&str, usize)| {
        let ((program, steps), mut path) = (fractran::listed(text)?, entry.path.clone().into_os_string());
        path.push(format!(":{number}"));
        Some(Entry {
            path: path.into(),
            language: Ok(Language::Fractran),
            listed: Some((list.part(number, program), steps)),
        })
    };
    Ok(list.text().lines().zip(1..).filter_map(line).collect())
}

fn entry(found: DirEntry, named: Option<Language>) -> Option<Entry> {
    let own = Language::of_path(found.path()).filter(|own| named.is_none_or(|named| named == *own));
    let language = match named.filter(|_| found.depth() == 0).or(own) {
        _ if found.file_type().is_dir() => return None,
        // Opening a pipe could block for ever.
        Some(_) if !found.file_type().is_file() => Err("it is not a regular file".to_owned()),
        Some(language) => Ok(language),
        None if found.depth() == 0 => Err(format!("it has none of the extensions {}", Language::extensions())),
        None => return None,
    };
    Some(Entry { path: found.into_path(), language, listed: None })
}
