//! Setting up a search that outgrows one sitting or one machine: its checkpoints, and the connection to its other
//! processes.
//!
//! A *checkpoint* is a folder in which a search saves its states, so that it can be resumed. A *rank* is one of the
//! processes that share a search. Both rely on an [`Identity`], a list of digests of everything that decides what the
//! search finds, to refuse a checkpoint or a rank that belongs to another search. The builder methods of
//! [`Search`](crate::Search) fill in these settings.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use burlap_engine::base::{Guard, Stop};
use burlap_engine::explore::{Checkpoints, Claim, Hosts, Identity, Ranks, agree, checkpoint_path};

use crate::observer::Observer;
use crate::source::Source;

const DEFAULT_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);
const DEFAULT_RANK_TIMEOUT: Duration = Duration::from_secs(30);
/// A shorter timeout than this is raised to it, since even a healthy rank may be silent for that long.
const LEAST_RANK_TIMEOUT: Duration = Duration::from_millis(100);

/// Where a search is saved, and with which processes it is shared. By default it is neither.
#[derive(Clone, Debug, Default)]
pub(super) struct Scale {
    /// The folder to save in. With None, a search that is resumed keeps saving in the folder that it came from.
    pub checkpoint: Option<PathBuf>,
    /// The folder with the checkpoint to go on from.
    pub resume: Option<PathBuf>,
    pub checkpoint_interval: Option<Duration>,
    /// The hosts file, which lists the address of each rank, and the index of this process in that list.
    pub cluster: Option<(Source, usize)>,
    pub rank_timeout: Option<Duration>,
}

impl Scale {
    /// Returns the folder in which the search is saved, if it is.
    pub fn checkpoint_folder(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    /// Returns the checkpoint files that are read or written, so that no drawing is saved over one.
    pub fn checkpoint_files(&self) -> impl Iterator<Item = PathBuf> {
        self.checkpoint.iter().chain(&self.resume).map(|folder| checkpoint_path(folder))
    }

    /// Locks the checkpoint folder against other searches, and settles whether the search starts from it. Returns None
    /// if the search is not saved. Every rank must call this.
    pub fn claim_checkpoints(
        &self,
        identity: &Identity,
        ranks: Option<&Ranks>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Checkpoints>, Stop> {
        let Some(folder) = self.checkpoint_folder() else { return Ok(None) };
        let claim = Arc::new(Claim::new(folder, self.resume.as_deref(), ranks)?);
        let path = checkpoint_path(folder);
        let resumes_in_place = self.resume.as_deref().is_some_and(|resume| is_same_folder(resume, folder));
        let would_overwrite = path.exists() && !resumes_in_place;
        let refusal =
            || Stop::fault(format!("{} is there already; go on from it with --resume, or remove it", path.display()));
        agree(ranks, if would_overwrite { Err(refusal()) } else { Ok(()) })?;

        // Naming one folder for both purposes means "resume if possible", so that a script can repeat the same command.
        let mut resume = self.resume.clone();
        if !path.exists() && resumes_in_place && self.checkpoint.is_some() {
            if self.cluster.as_ref().is_none_or(|(_, rank)| *rank == 0) {
                observer.note(&format!("there is no {} yet, so the search starts afresh", path.display()));
            }
            resume = None;
        }
        let interval = self.checkpoint_interval.unwrap_or(DEFAULT_CHECKPOINT_INTERVAL);
        Ok(Some(Checkpoints { folder: folder.to_owned(), resume, interval, identity: identity.clone(), claim }))
    }

    /// Connects to the other ranks, all of which must have the same `identity`. Returns None if the search is not
    /// shared.
    pub fn join_ranks(&self, identity: &Identity, guard: &Arc<Guard>) -> Result<Option<Ranks>, Stop> {
        let Some((ref file, rank)) = self.cluster else { return Ok(None) };
        let hosts = Hosts::read(&file.0)?;
        if rank >= hosts.count() {
            let last = hosts.count() - 1;
            return Err(Stop::fault(format!("there is no --rank {rank}: {} has the ranks 0 to {last}", file.name())));
        }
        let patience = self.rank_timeout.unwrap_or(DEFAULT_RANK_TIMEOUT).max(LEAST_RANK_TIMEOUT);
        Ranks::join(&hosts, rank, identity, patience, guard).map(Some)
    }
}

fn is_same_folder(one: &Path, other: &Path) -> bool {
    one == other || one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}
