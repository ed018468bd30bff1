//! The files that a program imports, and those that must never be seen half written.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;

use crate::base::{Guard, Source, Stop};

/// None if there is no such file. Without a folder to start from, imports are refused.
pub fn import(name: &str, folder: Option<&Path>, guard: &Guard) -> Result<Option<Source>, Stop> {
    let path = folder.ok_or_else(|| Stop::fault("reading files is off; allow it with -a (--allow-import)"))?.join(name);
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(Stop::fault(error.to_string())),
        Ok(found) if found.is_file() => Source::open(&path, guard).map(Some),
        // Opening a pipe or a device could block for ever.
        Ok(found) if !found.is_dir() => Err(Stop::fault("it is not a regular file")),
        _ => Ok(None),
    }
}

pub fn unwritable(path: &Path, error: &io::Error) -> Stop {
    Stop::fault(format!("cannot write {}: {error}", path.display()))
}

/// Whenever the process dies, the path has either all of its old contents or all of the new.
pub fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Stop> {
    let written = AtomicWriteFile::open(path).map(BufWriter::new).and_then(|mut file| {
        contents(&mut file)?;
        file.into_inner().map_err(io::IntoInnerError::into_error)?.commit()
    });
    written.map_err(|error| unwritable(path, &error))
}
