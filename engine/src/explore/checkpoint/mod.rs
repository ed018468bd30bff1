//! Saving a search in a folder, and resuming it from there, on any number of threads and *ranks* (processes).
//!
//! A checkpoint is made at a moment when no states are on their way between ranks. It holds every state that was found,
//! and says which are expanded. [`file`] has the frame of each file, [`sections`] its body, [`legacy`] the bodies of
//! earlier versions, and [`folder`] the names of the files.
//!
//! One process writes one file, `search.checkpoint`. Ranks first write a *share* each, which is a file with their own
//! states, under a name that no earlier checkpoint had. Only when all have does rank 0 replace `search.checkpoint` by
//! one that names those shares, and only then are the older shares removed. So whenever a rank dies, the file names a
//! whole checkpoint.
//!
//! All of that assumes that no other search uses the folder, which a [`Claim`] sees to.

mod claim;
mod file;
mod folder;
mod legacy;
mod sections;

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::file::{LATEST, Opened, damaged};
use self::folder::{remove_other_shares, share_in};
use super::identity::Identity;
use super::space::Space;
use super::states::States;
use crate::base::{Guard, Stop};
use crate::devices::files::unwritable;
use crate::explore::ranks::cluster::Cluster;

pub use self::claim::Claim;
pub use self::folder::path_in;

/// The settings with which a search is saved and resumed.
#[derive(Clone, Debug)]
pub struct Checkpoints {
    /// The folder to write to.
    pub folder: PathBuf,
    /// The folder to start from, or None to start afresh. Among ranks, the setting of rank 0 decides whether the search
    /// resumes.
    pub resume: Option<PathBuf>,
    /// The least time between two saves while the search is running.
    pub interval: Duration,
    /// The inputs of this search. A checkpoint with other inputs is refused.
    pub identity: Identity,
    /// The hold on `folder`, which lasts as long as any copy of these settings.
    pub claim: Arc<Claim>,
}

/// The header of a checkpoint or a share of the present version, which is 3.
#[derive(Clone, Serialize, Deserialize)]
struct Header {
    identity: Identity,
    /// The version of the states' bytes, as [`Space::encoding`] gives it.
    encoding: u32,
    /// The depth of the level that was being expanded.
    depth: u64,
    /// The number of moves that all ranks together had made.
    transitions: u64,
    /// The random name that the shares have in common, and their number. None means that the states are in this file.
    shares: Option<(u64, usize)>,
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Stop {
    Stop::fault(format!("cannot resume from {}: {cause}", path.display()))
}

/// Opens a file of a checkpoint, after verifying its checksum.
fn open(path: &Path, guard: &Guard) -> Result<Opened, Stop> {
    let opened = Opened::at(path, Some(guard));
    guard.check().and(opened.map_err(|error| refusal(path, error)))
}

impl Checkpoints {
    /// Returns how the states are encoded in the checkpoint to resume from, so that the space can be set up to match.
    /// None means that there is no checkpoint, or that it cannot be read; reading it for the search will then report
    /// the cause. In files before version 3, the version stands for the encoding.
    pub fn encoding(&self) -> Option<u32> {
        let opened = Opened::at(&path_in(self.resume.as_deref()?), None).ok()?;
        if opened.version < LATEST {
            Some(opened.version)
        } else {
            opened.header().ok().map(|header: Header| header.encoding)
        }
    }

    /// Saves the search. `transitions` is the total of all ranks. Every rank must call this, and all fail if one does.
    pub(super) fn write(
        &self,
        states: &States,
        transitions: u64,
        space: &dyn Space,
        cluster: Cluster,
    ) -> Result<(), Stop> {
        // Every rank draws a random name for this save, and all use that of rank 0.
        let name = cluster.gather(RandomState::new().hash_one(()))?[0];
        let shares = (cluster.count() > 1).then_some((name, cluster.count()));
        let header = Header {
            identity: self.identity.clone(),
            encoding: space.encoding(),
            depth: states.depth,
            transitions,
            shares,
        };
        let path = if shares.is_some() { share_in(&self.folder, name, cluster.rank()) } else { path_in(&self.folder) };
        let folder = std::fs::create_dir_all(&self.folder).map_err(|error| unwritable(&self.folder, &error));
        let written = cluster.agree(
            folder.and_then(|()| file::write(&path, &header, |file| sections::write(file, states, space.pieces()))),
        );
        if shares.is_some() {
            // A full disk should not stay so for the sake of half a checkpoint.
            if let Err(stop) = written {
                drop(std::fs::remove_file(&path));
                return Err(stop);
            }
            cluster.agree(if cluster.rank() == 0 {
                file::write(&path_in(&self.folder), &header, |_| Ok(()))
            } else {
                Ok(())
            })?;
        } else {
            written?;
        }
        remove_other_shares(&self.folder, Some(name));
        Ok(())
    }

    /// Fills in the states if the search is to resume, and returns true if it is. Every rank must call this, and all
    /// fail if one does.
    pub(super) fn read(
        &self,
        states: &mut States,
        space: &dyn Space,
        cluster: Cluster,
        guard: &Arc<Guard>,
    ) -> Result<bool, Stop> {
        // With shares on disks of their own, only rank 0 has the file that names them. The outer option says whether to
        // resume, and the inner one whether there is a sound header of the present version.
        let local_header = self.resume.as_deref().map(|folder| {
            let opened = Opened::at(&path_in(folder), Some(guard)).ok().filter(|opened| opened.version == LATEST)?;
            opened.header::<Header>().ok()
        });
        let Some(header) = cluster.gather(local_header)?.swap_remove(0) else { return Ok(false) };
        let folder = self.resume.as_deref().unwrap_or(&self.folder);
        let read = match &header {
            Some(header) => self.read_shares(folder, header, states, space, guard).map(|()| header.transitions),
            None => self.read_legacy(&path_in(folder), states, space, guard),
        };
        let transitions = cluster.agree(read)?;
        // The ranks' counts are summed, so only one rank takes on the saved total.
        states.counts.transitions = if cluster.rank() == 0 { transitions } else { 0 };
        if folder.canonicalize().ok() == self.folder.canonicalize().ok() {
            // A save that was killed may have left whole shares that no checkpoint names. The next save needs their
            // room.
            remove_other_shares(folder, header.and_then(|header| header.shares).map(|(name, _)| name));
        }
        Ok(true)
    }

    /// Refuses a checkpoint whose `identity` or `encoding` is not that of this search.
    fn check(&self, path: &Path, identity: &Identity, encoding: u32, space: &dyn Space) -> Result<(), Stop> {
        match self.identity.difference(identity) {
            Some(name) => Err(refusal(path, format_args!("it is of a search with another {name}"))),
            None if encoding != space.encoding() => Err(refusal(path, "it is damaged, or not every rank can read it")),
            None => Ok(()),
        }
    }

    /// Reads a checkpoint of version 1 or 2, and returns its number of transitions. A file of any version that could
    /// not be opened also comes here, where the cause is reported.
    fn read_legacy(
        &self,
        path: &Path,
        states: &mut States,
        space: &dyn Space,
        guard: &Arc<Guard>,
    ) -> Result<u64, Stop> {
        let mut opened = open(path, guard)?;
        let refuse = |error: io::Error| refusal(path, error);
        let header: legacy::LegacyHeader =
            if opened.version < LATEST { opened.header() } else { Err(damaged()) }.map_err(refuse)?;
        self.check(path, &header.identity, opened.version, space)?;
        legacy::read(&header, &mut opened.body, states, guard, refuse).map(|()| header.transitions)
    }

    /// Reads this rank's states from a checkpoint of the present version. If it was written by as many ranks as there
    /// are now, a rank needs only its own share. Otherwise it picks its states from all of them.
    fn read_shares(
        &self,
        folder: &Path,
        header: &Header,
        states: &mut States,
        space: &dyn Space,
        guard: &Arc<Guard>,
    ) -> Result<(), Stop> {
        self.check(&path_in(folder), &header.identity, header.encoding, space)?;
        let paths = match header.shares {
            None => vec![path_in(folder)],
            Some((name, count)) if count == states.partition.ranks => {
                vec![share_in(folder, name, states.partition.own)]
            }
            Some((name, count)) => (0..count).map(|rank| share_in(folder, name, rank)).collect(),
        };
        let mut shares = paths.iter().map(|path| Ok(open(path, guard)?.body)).collect::<Result<Vec<_>, Stop>>()?;
        states.depth = header.depth;
        sections::read(&mut shares, states, space.pieces(), guard, |index, error| refusal(&paths[index], error))
    }
}
