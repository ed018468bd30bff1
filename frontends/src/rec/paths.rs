//! Finds the file that a REC file names, either as a library in its header or in an `#include` line.
//!
//! The *importer* is the file that does the naming, and the *program* is the file that the user asked to run. Letter
//! case is ignored, because a header names the library `Nat` while the file may be `nat.rec`.

use std::path::{Path, PathBuf};

use burlap_engine::base::Source;

/// Returns the canonical path, by which two paths of one file compare equal, or the path itself if that cannot be
/// found.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Returns the folder of the file that a source was read from. The empty path stands for the working directory, which
/// is also the folder of a source that has no file.
pub fn folder_of(source: &Source) -> &Path {
    source.path().and_then(Path::parent).unwrap_or(Path::new(""))
}

/// Replaces the empty path by `.`, which can be listed and shown in a message.
pub fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// Looks for `wanted` in the importer's folder and in the `lib/` there, and then in the program's folder and its `lib/`.
/// Returns None if none of the four has the file.
pub fn find(wanted: &Path, importer: &Source, program: &Source) -> Option<PathBuf> {
    let subfolder = wanted.parent()?;
    let name = wanted.file_name()?.to_str()?;
    let importer_path = importer.path().map(identity);
    let folders = [importer, program].map(folder_of).into_iter().flat_map(|home| [home.to_owned(), home.join("lib")]);
    let mut found = folders.filter_map(|folder| find_in(&folder.join(subfolder), name));
    let first = found.next()?;
    // A program may have the same name as its library in lib/, so the importer itself is only the last resort.
    let is_other = |path: &PathBuf| Some(identity(path)) != importer_path;
    Some(if is_other(&first) { first } else { found.find(is_other).unwrap_or(first) })
}

/// Finds a file in a folder, in any letter case. The exact spelling wins, then lower case, and then the first match in
/// order of name.
fn find_in(folder: &Path, wanted: &str) -> Option<PathBuf> {
    let lower = wanted.to_lowercase();
    [wanted, &lower].into_iter().map(|name| folder.join(name)).find(|path| path.is_file()).or_else(|| {
        let names = or_current(folder).read_dir().ok()?.flatten().map(|entry| entry.file_name());
        let alike = names.filter(|name| name.to_string_lossy().to_lowercase() == lower);
        alike.map(|name| folder.join(name)).filter(|path| path.is_file()).min()
    })
}
