//! Writing the files that options name.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use burlap_engine::base::Stop;
use burlap_engine::devices::files::unwritable;

use crate::language::Language;

/// What tells a regular file from all others, by whichever name or link it is reached.
#[cfg(unix)]
fn identity(path: &Path) -> Option<impl Eq + use<>> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().filter(|found| found.is_file()).map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<impl Eq + use<>> {
    path.canonicalize().ok().filter(|path| path.is_file())
}

/// Finds out before long work whether its results could be saved, and leaves the paths as they were. None may replace
/// an input, a program or another of them: a slip such as `--html *.modal` would cost a file.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), Stop> {
    let outputs = Vec::from_iter(outputs);
    let inputs = inputs.into_iter().take_while(|_| !outputs.is_empty()).filter_map(|input| identity(input.as_ref()));
    let inputs = Vec::from_iter(inputs.chain(identity("/dev/stdin".as_ref())));
    for (index, path) in outputs.iter().enumerate() {
        let (own, target) = (identity(path), path.canonicalize().unwrap_or_default());
        let is_same =
            |other: &&PathBuf| if path.exists() { own.is_some() && identity(other) == own } else { other == path };
        let objection = match (&own, Language::of_path(path).or(Language::of_path(target))) {
            (Some(own), _) if inputs.contains(own) => "it is an input of this command".to_owned(),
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

fn check_writable(path: &Path) -> Result<(), Stop> {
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
