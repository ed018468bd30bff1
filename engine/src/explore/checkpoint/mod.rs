//! A search between two exchanges, in a folder. It goes on from there on any number of ranks and threads.
//!
//! One process writes one file, `search.checkpoint`. Ranks first write a *share* each, under a name that no earlier checkpoint
//! had. Only when all have does rank 0 replace `search.checkpoint` by one that names those shares, and only then are the older
//! shares removed. So whenever a rank dies, the file names a whole checkpoint.
//!
//! All of that assumes that no other job uses the folder, which a [`Claim`] sees to.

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

#[derive(Clone, Debug)]
pub struct Checkpoints {
    /// The folder to write to.
    pub folder: PathBuf,
    /// The folder to start from. Rank 0 decides whether the search does.
    pub resume: Option<PathBuf>,
    pub interval: Duration,
    pub identity: Identity,
    /// The hold on `folder`, which lasts as long as any copy of these settings.
    pub claim: Arc<Claim>,
}

/// That of version 3.
#[derive(Clone, Serialize, Deserialize)]
struct Header {
    identity: Identity,
    /// As [`Space::encoding`] has it.
    encoding: u32,
    depth: u64,
    transitions: u64,
    /// The name and the number of the shares, unless the states are in this file.
    shares: Option<(u64, usize)>,
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Stop {
    Stop::fault(format!("cannot resume from {}: {cause}", path.display()))
}

fn open(path: &Path, guard: &Guard) -> Result<Opened, Stop> {
    let opened = Opened::at(path, Some(guard));
    guard.check().and(opened.map_err(|error| refusal(path, error)))
}

impl Checkpoints {
    /// How the states are encoded in the checkpoint to resume from. What is wrong with one is told when it is read.
    pub fn encoding(&self) -> Option<u32> {
        let opened = Opened::at(&path_in(self.resume.as_deref()?), None).ok()?;
        if opened.version < LATEST {
            Some(opened.version)
        } else {
            opened.header().ok().map(|header: Header| header.encoding)
        }
    }

    pub(super) fn write(
        &self,
        states: &States,
        transitions: u64,
        space: &dyn Space,
        cluster: Cluster,
    ) -> Result<(), Stop> {
        let name = cluster.gather(RandomState::new().hash_one(()))?[0];
        let shares = (cluster.count() > 1).then_some((name, cluster.count()));
        let header = Header {
            identity: self.identity.clone(),
            encoding: space.encoding(),
            depth: states.depth,
            transitions,
            shares,
        };
        let own = if shares.is_some() { share_in(&self.folder, name, cluster.rank()) } else { path_in(&self.folder) };
        let folder = std::fs::create_dir_all(&self.folder).map_err(|error| unwritable(&self.folder, &error));
        let written = cluster.agree(
            folder.and_then(|()| file::write(&own, &header, |file| sections::write(file, states, space.pieces()))),
        );
        if shares.is_some() {
            // A full disk should not stay so for the sake of half a checkpoint.
            written.inspect_err(|_| drop(std::fs::remove_file(&own)))?;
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

    /// Fills in the states, if the search is to resume. Returns whether it is.
    pub(super) fn read(
        &self,
        states: &mut States,
        space: &dyn Space,
        cluster: Cluster,
        guard: &Arc<Guard>,
    ) -> Result<bool, Stop> {
        // With shares on disks of their own, only rank 0 has the file that names them.
        let header = self
            .resume
            .as_deref()
            .map(|folder| Opened::at(&path_in(folder), Some(guard)).ok().filter(|opened| opened.version == LATEST));
        let header = header.map(|opened| opened.and_then(|opened| opened.header::<Header>().ok()));
        let Some(header) = cluster.gather(header)?.swap_remove(0) else { return Ok(false) };
        let folder = self.resume.as_deref().unwrap_or(&self.folder);
        let read = match &header {
            Some(header) => self.read_shares(folder, header, states, space, guard).map(|()| header.transitions),
            None => self.read_legacy(&path_in(folder), states, space, guard),
        };
        states.counts.transitions = cluster.agree(read).map(|all| if cluster.rank() == 0 { all } else { 0 })?;
        if folder.canonicalize().ok() == self.folder.canonicalize().ok() {
            // A save that was killed may have left whole shares that no checkpoint names. The next save needs their room.
            remove_other_shares(folder, header.and_then(|header| header.shares).map(|(name, _)| name));
        }
        Ok(true)
    }

    fn check(&self, path: &Path, identity: &Identity, encoding: u32, space: &dyn Space) -> Result<(), Stop> {
        match self.identity.difference(identity) {
            Some(name) => Err(refusal(path, format_args!("it is of a search with another {name}"))),
            None if encoding != space.encoding() => Err(refusal(path, "it is damaged, or not every rank can read it")),
            None => Ok(()),
        }
    }

    /// Whatever is wrong with a file of any version comes out here.
    fn read_legacy(
        &self,
        path: &Path,
        states: &mut States,
        space: &dyn Space,
        guard: &Arc<Guard>,
    ) -> Result<u64, Stop> {
        let (mut opened, refuse) = (open(path, guard)?, |error: io::Error| refusal(path, error));
        let header: legacy::LegacyHeader =
            if opened.version < LATEST { opened.header() } else { Err(damaged()) }.map_err(refuse)?;
        self.check(path, &header.identity, opened.version, space)?;
        legacy::read(&header, &mut opened.body, states, guard, refuse).map(|()| header.transitions)
    }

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
