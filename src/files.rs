//! Writing the files that options name.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use burlap_engine::base::Stop;
use burlap_engine::devices::files::unwritable;

/// Finds out before long work whether its result could be saved, and leaves the path as it was.
pub(crate) fn check_writable(path: &Path) -> Result<(), Stop> {
    let checked = match File::create_new(path) {
        Ok(_) => std::fs::remove_file(path),
        Err(_) if path.exists() => OpenOptions::new().append(true).open(path).map(drop),
        Err(error) => Err(error),
    };
    checked.map_err(|error| unwritable(path, &error))
}

pub(crate) fn write(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Stop> {
    let written =
        File::create(path).map(BufWriter::new).and_then(|mut file| contents(&mut file).and_then(|()| file.flush()));
    written.map_err(|error| unwritable(path, &error))
}
