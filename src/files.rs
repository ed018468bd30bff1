//! Writes the files that options name, such as a picture of the screen, a drawing of a search or a JUnit report.
//!
//! Callers use [`check_outputs`] before the work starts, so that a bad path wastes no time, and [`write()`] or
//! [`create`] when they have something to save. A path may also be a named pipe or a device.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use burlap_engine::base::{Guard, Limit, Stop};
use burlap_engine::devices::files::{link_target, unwritable};

use crate::language::Language;
use crate::outlet::Outlet;

/// A value that tells a regular file from all others, by whichever name or link it is reached. Returns `None` if the
/// path leads to no regular file.
#[cfg(unix)]
fn identity(path: &Path) -> Option<impl Eq + use<>> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().filter(|found| found.is_file()).map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<impl Eq + use<>> {
    path.canonicalize().ok().filter(|path| path.is_file())
}

/// Finds out, before long work, whether its results could be saved to `outputs`, and leaves those paths as they were.
/// No output may replace one of the `inputs`, a program or another output, because a mistake such as `--html *.modal`
/// would then cost the user a file.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), Stop> {
    let outputs = Vec::from_iter(outputs);
    // Without outputs there is nothing to protect, so the inputs, which may be many, are not looked at.
    let inputs = inputs.into_iter().take_while(|_| !outputs.is_empty()).filter_map(|input| identity(input.as_ref()));
    let inputs = Vec::from_iter(inputs.chain(identity("/dev/stdin".as_ref())));
    for (index, path) in outputs.iter().enumerate() {
        let existing = identity(path);
        let target = path.canonicalize().unwrap_or_default();
        let is_same = |other: &&PathBuf| {
            if path.exists() {
                existing.is_some() && identity(other) == existing
            } else {
                link_target(other).ok() == link_target(path).ok()
            }
        };
        let objection = match (&existing, Language::of_path(path).or(Language::of_path(target))) {
            (Some(existing), _) if inputs.contains(existing) => "it is an input of this command".to_owned(),
            (Some(_), Some(language)) => format!("it would replace a {} program", language.name()),
            _ if outputs[..index].iter().any(is_same) => "two options name it".to_owned(),
            _ => {
                check_writable(path)?;
                continue;
            }
        };
        return Err(unwritable(path, &io::Error::other(objection)));
    }
    Ok(())
}

/// Whether the path is a named pipe or a device, such as `/dev/stdout`. Opening or writing one can block.
fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Tries whether the path could be written, without changing a file that is there or leaving a new one.
fn check_writable(path: &Path) -> Result<(), Stop> {
    let checked = if is_stream(path) {
        // The reader of a named pipe would take a trial opening for the whole of the output.
        Ok(())
    } else if path.exists() {
        OpenOptions::new().append(true).open(path).map(drop)
    } else {
        link_target(path)
            .and_then(|target| File::create_new(&target).map(drop).and_then(|()| std::fs::remove_file(target)))
    };
    checked.map_err(|error| unwritable(path, &error))
}

/// Opens a file to write it anew. An existing file keeps its links and its mode. If the path is a pipe that nothing
/// reads, the guard's interrupt and time limit end the wait.
pub(crate) fn create<'a>(path: &Path, guard: &'a Guard) -> Result<Box<dyn Write + 'a>, Stop> {
    let created = if is_stream(path) {
        let path = path.to_owned();
        let should_stop = || matches!(guard.check(), Err(Stop::Interrupted | Stop::Limit(Limit::Time(_))));
        Outlet::new(|| File::create(path), should_stop).map(|outlet| Box::new(outlet) as _)
    } else {
        File::create(path).map(|file| Box::new(file) as _)
    };
    created.map_err(|error| unwritable(path, &error))
}

/// Writes a whole file, which is opened as by [`create`] and filled by `contents`.
pub(crate) fn write(
    path: &Path,
    guard: &Guard,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Stop> {
    let mut file = BufWriter::new(create(path, guard)?);
    contents(&mut file).and_then(|()| file.flush()).map_err(|error| unwritable(path, &error))
}
