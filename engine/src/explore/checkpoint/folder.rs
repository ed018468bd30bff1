//! The names of the files in a checkpoint folder, and the removal of those that no checkpoint needs.
//!
//! A checkpoint is a saved search. If several processes (*ranks*) made the search, each saves its states in a *share*.
//! A *job* is all the processes of one search, and each of them holds a lock file while it runs.
//!
//! The folder may hold its user's files too, so only a name of exactly the form that a search writes is ever removed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::devices::files::{link_target, replaced_name};

const CHECKPOINT: &str = "search.checkpoint";

/// Returns the path of the checkpoint's main file in a folder.
pub fn path_in(folder: &Path) -> PathBuf {
    folder.join(CHECKPOINT)
}

/// Returns the path of the file with one rank's states. `name` is the random number of the save that wrote it.
pub fn share_in(folder: &Path, name: u64, rank: usize) -> PathBuf {
    folder.join(format!("search-{name:016x}-{rank}.share"))
}

/// Returns the path of the file that one rank of a job keeps locked.
pub fn lock_in(folder: &Path, job: u64, rank: usize) -> PathBuf {
    folder.join(format!("search-{job:016x}-{rank}.lock"))
}

/// Returns the job that a file of [`lock_in`] belongs to, or None for any other file.
pub fn job_of_lock(path: &Path) -> Option<u64> {
    number_in(name_of(path)?, ".lock")
}

/// Returns the number in a file name of the form `search-NUMBER-RANK` with this ending, or None for any other name.
fn number_in(file_name: &str, ending: &str) -> Option<u64> {
    let (number, rank) = file_name.strip_prefix("search-")?.strip_suffix(ending)?.split_once('-')?;
    u64::from_str_radix(number, 16).ok().filter(|_| number.len() == 16 && rank.parse::<usize>().is_ok())
}

fn name_of(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}

/// Lists the files in a folder. A folder that cannot be listed counts as empty.
pub fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn remove_where(folder: &Path, is_unwanted: impl Fn(&str) -> bool) {
    for path in files_in(folder).filter(|path| name_of(path).is_some_and(&is_unwanted)) {
        // Another rank may have removed it first.
        drop(fs::remove_file(path));
    }
}

/// Removes the shares of every save but the one whose name is `kept`. With None, all shares are removed.
pub fn remove_other_shares(folder: &Path, kept: Option<u64>) {
    remove_where(folder, |file_name| number_in(file_name, ".share").is_some_and(|name| Some(name) != kept));
}

/// Removes the hidden files that a search was writing when it was killed. No other job may be saving in the folder.
pub fn remove_unfinished_files(folder: &Path) {
    remove_where(folder, |file_name| replaced_name(file_name).is_some_and(|name| number_in(name, ".share").is_some()));
    if let Ok(checkpoint) = link_target(&path_in(folder))
        && let Some((parent, name)) = checkpoint.parent().zip(name_of(&checkpoint))
    {
        remove_where(parent, |file_name| replaced_name(file_name) == Some(name));
    }
}
