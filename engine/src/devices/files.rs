//! Access to files: reading one that a program imports, and replacing one so that it is never seen half written.
//!
//! The checkpoints of a search and the recorded expectations of `burlap batch` are written with [`replace`].

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

use crate::base::{Guard, SettingFault, Source, Stop, abridge};

/// Returns the text of the file `name`, relative to `folder`, or None if there is no such file. Without a folder,
/// imports are refused.
pub fn import(name: &str, folder: Option<&Path>, guard: &Guard) -> Result<Option<Source>, Stop> {
    let path = folder.ok_or_else(|| SettingFault::ImportForbidden { name: abridge(name) })?.join(name);
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(Stop::fault(error.to_string())),
        Ok(found) if found.is_file() => Source::open(&path, guard).map(Some),
        // Opening a pipe or a device could block for ever.
        Ok(found) if !found.is_dir() => Err(Stop::fault("it is not a regular file")),
        _ => Ok(None),
    }
}

/// Makes the error for a file that could not be written.
pub fn unwritable(path: &Path, error: &io::Error) -> Stop {
    Stop::fault(format!("cannot write {}: {error}", path.display()))
}

/// Returns the path that a write to `path` ends up at, after any symbolic links. No file need be there yet.
pub fn link_target(path: &Path) -> io::Result<PathBuf> {
    /// Linux follows no more symbolic links in a row than this.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..=MOST_LINKS {
        match path.read_link() {
            Ok(target) => path = path.parent().unwrap_or(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Replaces a file in one step: whenever the process dies, the path has either all of its old contents or all of the new.
/// The file keeps its mode. If the path is a symbolic link, the link stays and its target is replaced.
pub fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Stop> {
    let written = link_target(path).and_then(|target| {
        if target.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut file = BufWriter::new(AtomicWriteFile::open(target)?);
        contents(&mut file)?;
        file.into_inner().map_err(io::IntoInnerError::into_error)?.commit()
    });
    written.map_err(|error| unwritable(path, &error))
}

/// Where a file system has no unnamed files, [`replace`] writes to `.NAME.XXXXXX` first, with six random letters or digits,
/// and a process that is killed leaves that file behind. Given such a file name, this returns `NAME`.
pub fn replaced_name(file_name: &str) -> Option<&str> {
    let (name, random) = file_name.strip_prefix('.')?.rsplit_once('.')?;
    (random.len() == 6 && random.bytes().all(|byte| byte.is_ascii_alphanumeric())).then_some(name)
}
