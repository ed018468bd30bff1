//! The frame that the files of a checkpoint (a saved search) have in every version. Numbers are little-endian.
//!
//! ```text
//! the magic line | the version, 4 bytes | the header's length, 8 bytes | the header, in postcard | the body | the checksum, 8 bytes
//! ```
//!
//! The checksum is the XXH3-64 of all that comes before it. The callers give the header and the body their meaning.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::Xxh3;

use crate::base::{Guard, Stop};
use crate::devices::files::replace;

const MAGIC: &[u8] = b"burlap checkpoint\n";
/// The version that is written. All earlier versions can still be read.
pub const LATEST: u32 = 3;

pub fn damaged() -> io::Error {
    io::Error::other("it is damaged")
}

/// A writer that keeps the checksum of all that passes through it.
struct Summed<'a>(&'a mut dyn Write, Xxh3);

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        self.1.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes a file of the latest version, whose `body` the callback supplies. An earlier file at `path` is replaced only
/// once the new one is whole.
pub fn write(
    path: &Path,
    header: &impl Serialize,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Stop> {
    replace(path, |file| {
        let header = postcard::to_stdvec(header).map_err(io::Error::other)?;
        let mut summed = Summed(file, Xxh3::new());
        summed.write_all(&[MAGIC, &LATEST.to_le_bytes(), &(header.len() as u64).to_le_bytes(), &header].concat())?;
        body(&mut summed)?;
        summed.0.write_all(&summed.1.digest().to_le_bytes())
    })
}

/// A file whose header has been read, and which stands at the start of its body.
pub struct Opened {
    pub version: u32,
    header: Vec<u8>,
    pub body: BufReader<File>,
}

/// Reads exactly `length` bytes. The buffer grows only with what is read, so a damaged length cannot exhaust the
/// memory.
pub fn take(file: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(length).read_to_end(&mut bytes)? as u64 == length { Ok(bytes) } else { Err(damaged()) }
}

/// Reads a little-endian number of up to 8 bytes.
fn number(bytes: Vec<u8>) -> u64 {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

impl Opened {
    /// Opens a file. If a guard is given, the checksum of the whole file is verified first. That ends early at a limit,
    /// with an error that says the file is damaged, so the caller must check the guard before it trusts an error.
    pub fn at(path: &Path, checked_within: Option<&Guard>) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        if take(&mut file, MAGIC.len() as u64)? != MAGIC {
            return Err(io::Error::other("it is damaged, or no checkpoint"));
        }
        let version = number(take(&mut file, 4)?) as u32;
        let start = file.stream_position()?;
        let size = file.get_ref().metadata()?.len();
        if !(1..=LATEST).contains(&version) {
            return Err(io::Error::other(format!(
                "it is damaged, or of version {version}; this burlap reads up to version {LATEST}"
            )));
        } else if let Some(guard) = checked_within {
            let mut left = size.saturating_sub(8);
            let mut checksum = Xxh3::new();
            file.rewind()?;
            while left > 0 && guard.check().is_ok() {
                let part = take(&mut file, left.min(1 << 20))?;
                checksum.update(&part);
                left -= part.len() as u64;
            }
            if number(take(&mut file, 8)?) != checksum.digest() {
                return Err(io::Error::other("it is damaged: its checksum is wrong"));
            }
            file.seek(io::SeekFrom::Start(start))?;
        }
        let length = number(take(&mut file, 8)?);
        if length >= size {
            return Err(damaged());
        }
        Ok(Self { version, header: take(&mut file, length)?, body: file })
    }

    pub fn header<T: DeserializeOwned>(&self) -> io::Result<T> {
        postcard::from_bytes(&self.header).map_err(|_| damaged())
    }
}
