//! Where to find a file that another one names, as a library or in an `#include`.

use std::path::{Path, PathBuf};

use burlap_engine::base::Source;

/// A path that is the same for all the paths of one file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The folder of a text's file. It is empty for the working directory.
pub fn folder_of(source: &Source) -> &Path {
    source.path().and_then(Path::parent).unwrap_or(Path::new(""))
}

pub fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// Looks beside the importer and in the `lib/` there, and then likewise for the program.
pub fn find(wanted: &Path, importer: &Source, program: &Source) -> Option<PathBuf> {
    let (inner, name, own) = (wanted.parent()?, wanted.file_name()?.to_str()?, importer.path().map(identity));
    let folders = [importer, program].map(folder_of).into_iter().flat_map(|home| [home.to_owned(), home.join("lib")]);
    let mut found = folders.filter_map(|folder| find_in(&folder.join(inner), name));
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
