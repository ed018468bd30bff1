//! A search between two rounds, as one file. Rounds depend on nothing else, so it goes on exactly as it would have.
//!
//! Version 1: the magic line, the version in 4 bytes, the header's length in 8, the header in postcard, each shard's records,
//! and the XXH3-64 of all that in 8 bytes. Numbers are little-endian. The hash tables are rebuilt.
//!
//! Version 2 is laid out alike. It is for nets, whose states are packed by `net/layout.rs` and not in half bytes.
//!
//! Version 3 is for Modal, whose states share [pieces](super::pieces). Those follow the records, each after its length in
//! 8 bytes, and a length of 0 ends them.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::identity::Identity;
use super::position::SearchPosition;
use super::shard::{SHARDS, Shard, StateId};
use super::space::Space;
use crate::base::{Guard, Stop};
use crate::devices::files::{replace, unwritable};

const MAGIC: &[u8] = b"burlap checkpoint\n";
const VERSIONS: RangeInclusive<u32> = 1..=3;

#[derive(Clone, Debug)]
pub struct Checkpoints {
    /// The folder to write to.
    pub folder: PathBuf,
    /// The folder to start from.
    pub resume: Option<PathBuf>,
    pub interval: Duration,
    pub identity: Identity,
}

#[derive(Serialize, Deserialize)]
struct Header {
    identity: Identity,
    position: SearchPosition,
    finals: Vec<(StateId, u64)>,
    /// How many bytes each shard's records take.
    lengths: Vec<u64>,
}

pub struct Saved {
    pub position: SearchPosition,
    pub finals: Vec<(StateId, u64)>,
    pub shards: Vec<Shard>,
}

/// The file in a folder.
pub fn path_in(folder: &Path) -> PathBuf {
    folder.join("search.checkpoint")
}

impl Checkpoints {
    /// The version of the checkpoint to resume from. What is wrong with one is told when it is read.
    pub fn version(&self) -> Option<u32> {
        version_of(&mut File::open(path_in(self.resume.as_deref()?)).ok()?).ok()
    }

    pub(super) fn write(
        &self,
        space: &dyn Space,
        position: &SearchPosition,
        finals: &[(StateId, u64)],
        records: &[&[u8]],
    ) -> Result<(), Stop> {
        let lengths = records.iter().map(|records| records.len() as u64).collect();
        let header =
            Header { identity: self.identity.clone(), position: position.clone(), finals: finals.to_vec(), lengths };
        std::fs::create_dir_all(&self.folder).map_err(|error| unwritable(&self.folder, &error))?;
        replace(&path_in(&self.folder), |file| {
            let (header, mut checksum) = (postcard::to_stdvec(&header).map_err(io::Error::other)?, Xxh3::new());
            let mut put = |part: &[u8]| {
                checksum.update(part);
                file.write_all(part)
            };
            let (version, length) = (space.checkpoint_version().to_le_bytes(), (header.len() as u64).to_le_bytes());
            [MAGIC, &version, &length, &header].iter().chain(records).try_for_each(|part| put(part))?;
            if let Some(pieces) = space.pieces() {
                pieces.try_for_each(|piece| put(&(piece.len() as u64).to_le_bytes()).and_then(|()| put(piece)))?;
                put(&[0; 8])?;
            }
            file.write_all(&checksum.digest().to_le_bytes())
        })
    }

    /// Reads the checkpoint, if the search is to resume from one.
    pub(super) fn read(&self, space: &dyn Space, guard: &Guard) -> Result<Option<Saved>, Stop> {
        let Some(path) = self.resume.as_deref().map(path_in) else { return Ok(None) };
        let refuse =
            |cause: &dyn std::fmt::Display| Stop::fault(format!("cannot resume from {}: {cause}", path.display()));
        let mut file = File::open(&path).map(BufReader::new).map_err(|error| refuse(&error))?;
        let header = verified_header(&mut file).map_err(|error| refuse(&error))?;
        if let Some(name) = self.identity.difference(&header.identity) {
            return Err(refuse(&format_args!("it is of a search with another {name}")));
        } else if self.version() != Some(space.checkpoint_version()) {
            return Err(refuse(&damaged()));
        }
        let (mut shards, mut bytes) = (Vec::new(), 0);
        for length in header.lengths {
            guard.check()?;
            guard.room_for(bytes.max(guard.used_memory()) - guard.used_memory() + 2 * length)?;
            let records = take(&mut file, length).map_err(|error| refuse(&error))?;
            bytes += shards.push_mut(Shard::of_records(records).ok_or_else(|| refuse(&damaged()))?).bytes() as u64;
        }
        while let Some(pieces) = space.pieces() {
            guard.check()?;
            match take(&mut file, 8)
                .and_then(|length| take(&mut file, number(length)))
                .map_err(|error| refuse(&error))?
            {
                piece if piece.is_empty() => break,
                piece => pieces.insert(&piece).map(drop)?,
            }
        }
        Ok(Some(Saved { position: header.position, finals: header.finals, shards }))
    }
}

fn damaged() -> io::Error {
    io::Error::other("it is damaged")
}

fn take(file: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(length).read_to_end(&mut bytes)? as u64 == length { Ok(bytes) } else { Err(damaged()) }
}

fn number(bytes: Vec<u8>) -> u64 {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

fn version_of(file: &mut impl Read) -> io::Result<u32> {
    if take(file, MAGIC.len() as u64)? != MAGIC {
        return Err(io::Error::other("it is damaged, or no checkpoint"));
    }
    Ok(number(take(file, 4)?) as u32)
}

/// Nothing in the file is trusted before all of it has been checked. Leaves it at the first shard.
fn verified_header(file: &mut BufReader<File>) -> io::Result<Header> {
    let (version, start, mut checksum) = (version_of(file)?, file.stream_position()?, Xxh3::new());
    if !VERSIONS.contains(&version) {
        let latest = VERSIONS.end();
        return Err(io::Error::other(format!(
            "it is damaged, or of version {version}; this burlap reads up to version {latest}"
        )));
    }
    let mut left = file.get_ref().metadata()?.len().saturating_sub(8);
    file.rewind()?;
    while left > 0 {
        let part = take(file, left.min(1 << 20))?;
        checksum.update(&part);
        left -= part.len() as u64;
    }
    if number(take(file, 8)?) != checksum.digest() {
        return Err(io::Error::other("it is damaged: its checksum is wrong"));
    }
    file.seek(io::SeekFrom::Start(start))?;
    let length = number(take(file, 8)?);
    let header: Header = postcard::from_bytes(&take(file, length)?).map_err(|_| damaged())?;
    if [header.lengths.len(), header.position.levels.len()] == [SHARDS; 2] { Ok(header) } else { Err(damaged()) }
}
