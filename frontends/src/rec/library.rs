//! Finding and reading the libraries that a program names, and those that they name.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Source, Stop, abridge};
use rustc_hash::FxHashSet;

use super::outline::Outline;

pub struct File<'a> {
    pub source: Cow<'a, Source>,
    pub outline: Outline,
}

/// Each file once, after those that it names. The program's own is last.
pub fn files<'a>(program: &'a Source, guard: &Guard) -> Result<Vec<File<'a>>, Stop> {
    let file = |source: Cow<'a, Source>| Outline::of(&source).map(|outline| File { source, outline });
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
        let Some(path) = find(name, source, program) else {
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

/// It is the same for all the paths of one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// It is empty for the working directory.
fn folder_of(source: &Source) -> &Path {
    source.path().and_then(Path::parent).unwrap_or(Path::new(""))
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn find(name: &str, importer: &Source, program: &Source) -> Option<PathBuf> {
    let (wanted, own) = (format!("{name}.rec"), importer.path().map(identity));
    let folders = [importer, program].map(folder_of).into_iter().flat_map(|home| [home.to_owned(), home.join("lib")]);
    let mut found = folders.filter_map(|folder| find_in(&folder, &wanted));
    let first = found.next()?;
    // A program may have the name of its library in lib/.
    let is_other = |path: &PathBuf| Some(identity(path)) != own;
    Some(if is_other(&first) { first } else { found.find(is_other).unwrap_or(first) })
}

/// The exact spelling wins, then lower case, and then the first in order of name.
fn find_in(folder: &Path, wanted: &str) -> Option<PathBuf> {
    let lower = wanted.to_lowercase();
    [wanted, &lower].into_iter().map(|name| folder.join(name)).find(|path| path.is_file()).or_else(|| {
        let names = or_current(folder).read_dir().ok()?.flatten().map(|entry| entry.file_name());
        let alike = names.filter(|name| name.to_string_lossy().to_lowercase() == lower);
        alike.map(|name| folder.join(name)).filter(|path| path.is_file()).min()
    })
}
