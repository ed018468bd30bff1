//! The files that a program imports.

use std::io::ErrorKind;
use std::path::Path;

use crate::guard::Guard;
use crate::source::Source;
use crate::stop::Stop;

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
