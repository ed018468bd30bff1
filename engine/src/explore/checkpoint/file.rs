//! What the files of all versions have in common: the magic line, the version in 4 bytes, the header's length in 8, the
//! header in postcard, a body, and the XXH3-64 of all that in 8 bytes. Numbers are little-endian.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::Xxh3;

use crate::base::{Guard, Stop};
use crate::devices::files::replace;

const MAGIC: &[u8] = b"burlap checkpoint\n";
pub const LATEST: u32 = 3;

pub fn damaged() -> io::Error {
    io::Error::other("it is damaged")
}

struct Summed<'a>(&'a mut dyn Write, Xxh3);

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|count| self.1.update(&bytes[..*count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn write(
    path: &Path,
    header: &impl Serialize,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Stop> {
    replace(path, |file| {
        let (header, mut summed) = (postcard::to_stdvec(header).map_err(io::Error::other)?, Summed(file, Xxh3::new()));
        summed.write_all(&[MAGIC, &LATEST.to_le_bytes(), &(header.len() as u64).to_le_bytes(), &header].concat())?;
        body(&mut summed)?;
        summed.0.write_all(&summed.1.digest().to_le_bytes())
    })
}

/// A file that stands at the start of its body.
pub struct Opened {
    pub version: u32,
    header: Vec<u8>,
    pub body: BufReader<File>,
}

pub fn take(file: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(length).read_to_end(&mut bytes)? as u64 == length { Ok(bytes) } else { Err(damaged()) }
}

fn number(bytes: Vec<u8>) -> u64 {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

impl Opened {
    /// With a guard, all of the file is checked first. That ends early at a limit, which the caller must then look for.
    pub fn at(path: &Path, checked_within: Option<&Guard>) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        if take(&mut file, MAGIC.len() as u64)? != MAGIC {
            return Err(io::Error::other("it is damaged, or no checkpoint"));
        }
        let (version, start, size) =
            (number(take(&mut file, 4)?) as u32, file.stream_position()?, file.get_ref().metadata()?.len());
        if !(1..=LATEST).contains(&version) {
            return Err(io::Error::other(format!(
                "it is damaged, or of version {version}; this burlap reads up to version {LATEST}"
            )));
        } else if let Some(guard) = checked_within {
            let (mut left, mut checksum) = (size.saturating_sub(8), Xxh3::new());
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
        let length = Some(number(take(&mut file, 8)?)).filter(|length| *length < size).ok_or_else(damaged)?;
        Ok(Self { version, header: take(&mut file, length)?, body: file })
    }

    pub fn header<T: DeserializeOwned>(&self) -> io::Result<T> {
        postcard::from_bytes(&self.header).map_err(|_| damaged())
    }
}
