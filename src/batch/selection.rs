//! Decides which programs a batch runs: it walks the user's paths, and then applies the filters and the shard.
//!
//! A file in a folder is taken if its extension is that of a language. A path that should be a program but cannot be
//! run is selected too, with the reason, so that it is reported as a failure and does not end the batch.

use std::collections::BTreeSet;
use std::path::PathBuf;

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Source, Stop};
use burlap_frontends::fractran;
use walkdir::{DirEntry, WalkDir};

use super::expectation;
use crate::language::Language;

/// The settings of a batch that choose its programs.
#[derive(Clone, Debug)]
pub struct Selection {
    /// The programs, and the folders to search for programs.
    pub paths: Vec<PathBuf>,
    /// If there are any texts here, a program's path must hold one of them.
    pub filter: Vec<String>,
    /// `(i, n)` keeps every n-th program, starting from the i-th and counting from 1.
    pub shard: (usize, usize),
    /// If set, the files in `paths` are taken to be in this language, and only its programs are taken from folders.
    pub language: Option<Language>,
    /// True if each file is a list of FRACTRAN programs, one on a line.
    pub each_line: bool,
}

/// One program that the batch will run.
pub struct SelectedProgram {
    /// The program's file, or `FILE:LINE` for a line of a list.
    pub path: PathBuf,
    /// The program's language, or else why the path cannot be run.
    pub language: Result<Language, String>,
    /// For a line of a list: the text of its program, and the steps that it should take if the line says.
    pub listed: Option<(Source, Option<UBig>)>,
}

impl Selection {
    /// Returns the programs to run, in order of path, and warnings about files of expectations that no program uses.
    pub fn entries(&self, guard: &Guard) -> Result<(Vec<SelectedProgram>, Vec<String>), Stop> {
        let mut entries = Vec::new();
        let mut warnings = BTreeSet::new();
        let language = self.language.or(self.each_line.then_some(Language::Fractran));
        for root in &self.paths {
            root.metadata().map_err(|error| Stop::fault(format!("cannot read {}: {error}", root.display())))?;
            let is_visible =
                |found: &DirEntry| found.depth() == 0 || !found.file_name().as_encoded_bytes().starts_with(b".");
            let walk = WalkDir::new(root).follow_links(true).into_iter().filter_entry(is_visible);
            for found in walk {
                match found {
                    Ok(found) => {
                        // The walk does not visit the files beside a program that is named itself, so look there too.
                        let beside = (found.depth() == 0)
                            .then(|| found.path().with_extension("toml"))
                            .filter(|path| path.is_file());
                        warnings.extend(expectation::stray(beside.as_deref().unwrap_or(found.path())));
                        entries.extend(entry(found, language));
                    }
                    Err(error) => entries.extend(unreadable_entry(&error)),
                }
            }
        }
        entries.sort_by(|one, other| one.path.cmp(&other.path));
        entries.dedup_by(|one, other| one.path == other.path);
        if self.each_line {
            for list in std::mem::take(&mut entries) {
                entries.extend(lines_of(list, guard)?);
            }
        }
        let is_wanted =
            |entry: &SelectedProgram| self.filter.iter().any(|text| entry.path.to_string_lossy().contains(text));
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

/// Replaces a file that lists FRACTRAN programs by an entry for each line that has one.
fn lines_of(entry: SelectedProgram, guard: &Guard) -> Result<Vec<SelectedProgram>, Stop> {
    match entry.language {
        Ok(Language::Fractran) => {}
        Ok(_) => return Err(Stop::misuse(format!("--each-line is for FRACTRAN, and {} is not", entry.path.display()))),
        Err(_) => return Ok(vec![entry]),
    }
    let list = Source::open(&entry.path, guard)?;
    let line = |(text, number): (&str, usize)| {
        let (program, steps) = fractran::listed(text)?;
        let mut path = entry.path.clone().into_os_string();
        path.push(format!(":{number}"));
        Some(SelectedProgram {
            path: path.into(),
            language: Ok(Language::Fractran),
            listed: Some((list.part(number, program), steps)),
        })
    };
    Ok(list.text().lines().zip(1..).filter_map(line).collect())
}

/// Makes the entry for something that the walk found, or returns None if it is to be passed over. `named` is the
/// language that the user asked for, if any. A path at depth 0 is one that the user gave.
fn entry(found: DirEntry, named: Option<Language>) -> Option<SelectedProgram> {
    let by_extension = Language::of_path(found.path()).filter(|language| named.is_none_or(|named| named == *language));
    let language = match named.filter(|_| found.depth() == 0).or(by_extension) {
        _ if found.file_type().is_dir() => return None,
        // Opening a pipe could block for ever.
        Some(_) if !found.file_type().is_file() => Err("it is not a regular file".to_owned()),
        Some(language) => Ok(language),
        None if found.depth() == 0 => Err(format!("it has none of the extensions {}", Language::extensions())),
        None => return None,
    };
    Some(SelectedProgram { path: found.into_path(), language, listed: None })
}

/// Makes a failing entry for a path that the walk could not read. Returns None if the error hides no program: a link back
/// to a folder above does not, and nor does a broken link whose extension is that of no language.
fn unreadable_entry(error: &walkdir::Error) -> Option<SelectedProgram> {
    let path = error.path().filter(|path| path.is_dir() || Language::of_path(path).is_some())?;
    let reason = format!("cannot read it: {}", error.io_error()?);
    Some(SelectedProgram { path: path.to_owned(), language: Err(reason), listed: None })
}
