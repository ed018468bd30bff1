//! Keeping a checkpoint folder to one job. Two jobs in one folder would each remove the other's files.
//!
//! A *job* is one process, or all the *ranks* (processes) of one search. It locks two kinds of empty file:
//!
//! - Rank 0 locks `search.checkpoint.lock`. Of two jobs that start at the same moment, this lets exactly one go on. If
//!   the checkpoint is a link, the lock lies beside its target, which another folder may link to as well.
//! - Every rank locks `search-JOB-RANK.lock`, where `JOB` is a random number that the ranks share, and then looks for
//!   locked files with another number. That finds a job whose rank 0 has died already, or saves on another disk.
//!
//! The system drops a lock when its process ends, however that happens. So a file that a killed job has left stops
//! nobody, and the next job removes it. On a file system that has no locks, every job is let in.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::folder::{self, files_in, path_in};
use crate::base::Stop;
use crate::devices::files::{link_target, unwritable};
use crate::explore::ranks::cluster::Cluster;
use crate::explore::ranks::transport::Ranks;

/// This process's part of a job's hold on a checkpoint folder. Dropping it lets other jobs in.
#[derive(Debug, Default)]
pub struct Claim {
    /// The lock files that this process holds open and locked, with their paths.
    locks: Vec<(PathBuf, File)>,
    /// The folders that had to be made for the locks, innermost first. They are removed again if nothing was saved.
    made_folders: Vec<PathBuf>,
}

impl Claim {
    /// Claims `folder`, and clears what killed jobs left in it. The job is refused if another saves there, or in the
    /// folder to `resume` from. Every rank must call this, and all fail if one does.
    pub fn new(folder: &Path, resume: Option<&Path>, ranks: Option<&Ranks>) -> Result<Self, Stop> {
        let cluster = Cluster { ranks, pieces: None };
        // Every rank draws a random number for the job, and all use that of rank 0.
        let job = cluster.gather(RandomState::new().hash_one(()))?[0];
        let mut claim = Self::default();
        cluster.agree(if cluster.rank() == 0 { claim.lock_checkpoint(folder) } else { Ok(()) })?;
        let alone = claim
            .lock(folder, folder::lock_in(folder, job, cluster.rank()))
            .and_then(|()| resume.into_iter().chain([folder]).try_for_each(|folder| refuse_other_jobs(folder, job)));
        cluster.agree(alone)?;
        folder::remove_unfinished_files(folder);
        Ok(claim)
    }

    /// Takes the lock that lies beside the checkpoint's own file, which only rank 0 does.
    fn lock_checkpoint(&mut self, folder: &Path) -> Result<(), Stop> {
        let checkpoint = link_target(&path_in(folder)).map_err(|error| unwritable(folder, &error))?;
        self.lock(folder, checkpoint.with_added_extension("lock"))
    }

    /// Creates and locks the file at `path`, making `folder` if it is missing. This fails if another job holds the
    /// lock.
    fn lock(&mut self, folder: &Path, path: PathBuf) -> Result<(), Stop> {
        if folder.is_file() {
            return Err(Stop::fault(format!("a checkpoint needs a folder, and {} is a file", folder.display())));
        }
        loop {
            let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
            self.made_folders.extend(folder.ancestors().take_while(is_missing).map(Path::to_owned));
            let file = fs::create_dir_all(folder)
                .and_then(|()| File::options().append(true).create(true).open(&path))
                .map_err(|error| unwritable(folder, &error))?;
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                return Err(in_use(folder));
            }
            // A job that ended just now may have removed the file after it was opened here. A lock on that would stop
            // nobody.
            if is_still_at(&file, &path).map_err(|error| unwritable(&path, &error))? {
                self.locks.push((path, file));
                return Ok(());
            }
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // Each file is removed while it is still locked, so it cannot be one that another job has taken over.
        for (path, _locked) in self.locks.drain(..).rev() {
            drop(fs::remove_file(path));
        }
        for folder in &self.made_folders {
            drop(fs::remove_dir(folder));
        }
    }
}

fn in_use(folder: &Path) -> Stop {
    Stop::fault(format!(
        "the checkpoint in {} is in use by another search; wait until that has ended, or name another folder",
        folder.display()
    ))
}

/// Fails if a rank of another job holds a lock in the folder. Removes the lock files that nobody holds.
fn refuse_other_jobs(folder: &Path, own_job: u64) -> Result<(), Stop> {
    for path in files_in(folder).filter(|path| folder::job_of_lock(path).is_some_and(|job| job != own_job)) {
        let Ok(file) = File::open(&path) else { continue };
        // The lock is a shared one, because the other ranks of this job may be trying the same file.
        match file.try_lock_shared() {
            Err(TryLockError::WouldBlock) => return Err(in_use(folder)),
            Ok(()) | Err(TryLockError::Error(_)) => drop(fs::remove_file(&path)),
        }
    }
    Ok(())
}

/// Returns true if `path` still names the open `file`.
fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    match path.metadata() {
        Ok(named) => Ok(is_same_file(&file.metadata()?, &named)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

#[cfg(unix)]
fn is_same_file(one: &fs::Metadata, other: &fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

#[cfg(not(unix))]
fn is_same_file(one: &fs::Metadata, other: &fs::Metadata) -> bool {
    one.created().ok() == other.created().ok()
}
