//! Texts that come from outside, such as programs and event files. This is the one place that decodes them.
//!
//! Parsers work with byte offsets into [`Source::text`], and [`Source::diagnose`] turns a range of offsets into a
//! message with a file, a line and a column. For example, in a source named `f` with the text `"ab\ncd"`, the range
//! `4..5` is `f:2:2`.
//!
//! A source can also be pieced together from several files, as when a REC program includes others. It then records the
//! origin of each piece, so that messages still point to the right file and line.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::diagnostic::{Diagnostic, KEPT_CHARACTERS, TextPlace};
use super::guard::Guard;
use super::stop::Stop;
use super::xml_encoding;

/// A decoded text and its name. Its only line end is `\n`, and it has no byte-order mark.
#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call the text: the path of its file, or a name such as `<stdin>`.
    name: String,
    text: String,
    path: Option<PathBuf>,
    /// Where the parts of the text come from, in order. A text that is simply the file `name` needs none.
    origins: Vec<Origin>,
}

/// Says that the text from the offset `start` on is that of another file, or of a later line.
#[derive(Clone, Debug)]
struct Origin {
    start: usize,
    file: String,
    line: usize,
}

impl Source {
    /// Makes a source from decoded text. A byte-order mark is dropped, and `\r\n` and `\r` become `\n`.
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
        Self { name: name.to_owned(), text, path: None, origins: Vec::new() }
    }

    /// Makes a source of `text`, a part of this source that starts at line number `line`. Messages about it will point
    /// there.
    pub fn part(&self, line: usize, text: &str) -> Self {
        Self { origins: vec![Origin { start: 0, file: self.name.clone(), line }], ..Self::new(&self.name, text) }
    }

    /// Makes an empty source with the name and the path of this one, to [`append`](Self::append) to.
    pub fn emptied(&self) -> Self {
        Self { path: self.path.clone(), ..Self::new(&self.name, "") }
    }

    /// Adds whole `lines`, which start at line number `line` of `file`. Messages about them will point there.
    pub fn append(&mut self, file: &str, line: usize, lines: &str) {
        self.origins.push(Origin { start: self.text.len(), file: file.to_owned(), line });
        self.text.push_str(lines);
        if !lines.is_empty() && !lines.ends_with('\n') {
            self.text.push('\n');
        }
    }

    /// About how many bytes of memory the source takes.
    pub fn size(&self) -> usize {
        self.text.capacity() + self.origins.capacity() * (size_of::<Origin>() + self.name.len())
    }

    /// Decodes UTF-8, or UTF-16 with a byte-order mark. An XML declaration may stand in for the mark, or name another
    /// encoding. The error points to the first bytes that cannot be decoded.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let refuse = |before: &str, cause: &str| {
            let source = Self::new(name, before);
            let end = source.text.len();
            source.diagnose(end..end, format!("{cause}; save the file as UTF-8"))
        };
        if let Some(encoding) = xml_encoding::declared(bytes) {
            let invalid = |before: String| refuse(&before, &format!("this is not valid {}", encoding.name()));
            return xml_encoding::decode(encoding, bytes).map(|text| Self::new(name, &text)).map_err(invalid);
        }
        let (body, unit): (_, fn([u8; 2]) -> u16) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(refuse("", "the text is UTF-32")),
            [0xff, 0xfe, body @ ..] => (body, u16::from_le_bytes),
            [0xfe, 0xff, body @ ..] => (body, u16::from_be_bytes),
            [b'<', 0, b'?', 0, b'x', 0, ..] => (bytes, u16::from_le_bytes),
            [0, b'<', 0, b'?', 0, b'x', ..] => (bytes, u16::from_be_bytes),
            // NUL is valid UTF-8, so without this the text would be misread as one-letter words.
            [0, 1..=255, ..] | [1..=255, 0, _, 0, ..] => {
                return Err(refuse("", "the text looks like UTF-16 without a byte-order mark"));
            }
            _ => {
                return str::from_utf8(bytes).map(|text| Self::new(name, text)).map_err(|error| {
                    let (valid, rest) = bytes.split_at(error.valid_up_to());
                    refuse(&String::from_utf8_lossy(valid), &format!("the byte 0x{:02x} is not valid UTF-8", rest[0]))
                });
            }
        };
        let (pairs, odd_byte) = body.as_chunks();
        let mut text = String::new();
        for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
            text.push(character.map_err(|_| refuse(&text, "this is neither valid UTF-16 nor UTF-8"))?);
        }
        if odd_byte.is_empty() {
            Ok(Self::new(name, &text))
        } else {
            Err(refuse(&text, "the UTF-16 text is cut short"))
        }
    }

    /// Does what [`Self::decode`] does, but keeps the bytes as the text if they need no change.
    fn decode_owned(name: &str, bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        // A byte-order mark, and every sign of UTF-16, shows in the first four bytes.
        let is_plain = |byte: &u8| byte.is_ascii() && *byte != 0;
        if !bytes.iter().take(4).all(is_plain) || xml_encoding::declared(&bytes).is_some() || bytes.contains(&b'\r') {
            return Self::decode(name, &bytes);
        }
        match String::from_utf8(bytes) {
            Ok(mut text) => {
                text.shrink_to_fit();
                Ok(Self { text, ..Self::new(name, "") })
            }
            Err(error) => Self::decode(name, error.as_bytes()),
        }
    }

    /// Reads and decodes a stream. It fails at half of the run's free memory, because a device may have no end, and the
    /// bytes and the decoded text have to fit together.
    pub fn read(name: &str, reader: impl Read, guard: &Guard) -> Result<Self, Stop> {
        let room = guard.free_memory() / 2;
        let mut bytes = Vec::with_capacity(8 << 10);
        reader.take(room).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
        if bytes.len() as u64 == room {
            return Err(guard.out_of_memory());
        }
        let mut source = Self::decode_owned(name, bytes)?;
        // Some tools of DOS and Windows, such as `copy`, end a text with Ctrl-Z.
        if source.text.ends_with('\x1a') {
            source.text.pop();
        }
        Ok(source)
    }

    /// Reads and decodes a file, as [`Self::read`] does a stream.
    pub fn open(path: &Path, guard: &Guard) -> Result<Self, Stop> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        Ok(Self { path: Some(path.to_owned()), ..Self::read(&name, file, guard)? })
    }

    /// The file that the text was read from, or `None` if it did not come from [`Self::open`].
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Yields each line without the white space around it, together with the offset at which the trimmed line starts.
    pub fn trimmed_lines(&self) -> impl Iterator<Item = (&str, usize)> {
        self.text.split('\n').scan(0, |offset, line| {
            let start = *offset + line.len() - line.trim_start().len();
            *offset += line.len() + 1;
            Some((line.trim(), start))
        })
    }

    /// The name of the file that the text at this offset comes from.
    pub fn file_at(&self, offset: usize) -> &str {
        origin_at(&self.origins, offset).map_or(&self.name, |origin| &origin.file)
    }

    /// The number that the line at this offset has in its own file.
    pub fn line_at(&self, offset: usize) -> usize {
        let (start, line) = origin_at(&self.origins, offset).map_or((0, 1), |origin| (origin.start, origin.line));
        line + self.text[start..offset].matches('\n').count()
    }

    /// Returns a function that does what [`Self::line_at`] does in logarithmic time, for a caller with many offsets.
    pub fn line_finder(&self) -> impl Fn(usize) -> usize + use<> {
        let ends: Vec<usize> = self.text.match_indices('\n').map(|(offset, _)| offset).collect();
        let ends_before = move |offset| ends.partition_point(|end| *end < offset);
        let origins = self.origins.clone();
        move |offset| {
            let (start, line) = origin_at(&origins, offset).map_or((0, 1), |origin| (origin.start, origin.line));
            line + ends_before(offset) - ends_before(start)
        }
    }

    /// Makes a message that points to a range of bytes of the text. Its excerpt is the line on which the range starts,
    /// cut on both sides if it is long.
    pub fn diagnose(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let (earlier, later) = self.text.split_at(span.start);
        let before = earlier.rsplit('\n').next().unwrap_or_default();
        let after = later.split('\n').next().unwrap_or_default();
        let before_kept =
            before.char_indices().rev().nth(KEPT_CHARACTERS).map_or(before, |(offset, _)| &before[offset..]);
        let after_kept = after.char_indices().nth(KEPT_CHARACTERS).map_or(after, |(offset, _)| &after[..offset]);
        let ellipsis = |kept: &str, whole: &str| if kept.len() < whole.len() { "…" } else { "" };
        let lead = format!("{}{before_kept}", ellipsis(before_kept, before));
        let place = TextPlace {
            file: self.file_at(span.start).to_owned(),
            line: self.line_at(span.start),
            column: before.chars().count() + 1,
            span: lead.len()..lead.len() + span.len().min(after_kept.len()),
            excerpt: format!("{lead}{after_kept}{}", ellipsis(after_kept, after)),
        };
        Diagnostic { place: Some(Box::new(place)), ..Diagnostic::new(message) }
    }

    /// Like [`Self::diagnose`], for a fault that more text could put right, such as an open parenthesis.
    pub fn unclosed(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_unfinished: true, ..self.diagnose(span, message) }
    }
}

/// The origin of the piece that holds this offset, or `None` if the text there is simply that of the source's own file.
fn origin_at(origins: &[Origin], offset: usize) -> Option<&Origin> {
    origins[..origins.partition_point(|origin| origin.start <= offset)].last()
}

fn unreadable(name: &str, error: &io::Error) -> Stop {
    Stop::fault(format!("cannot read {name}: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_accepted_encoding_gives_the_same_text() {
        let marked = "\u{feff}é\r\n𝄞\rz";
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [marked.as_bytes(), &marked.as_bytes()[3..], &little, &big] {
            assert_eq!(Source::decode("f", bytes).unwrap().text(), "é\n𝄞\nz");
        }
    }

    #[test]
    fn other_bytes_are_refused_with_their_place() {
        let message = |bytes: &[u8]| Source::decode("f", bytes).unwrap_err().to_string();
        assert_eq!(message(b"a\r\ncaf\xe9"), "f:2:4: the byte 0xe9 is not valid UTF-8; save the file as UTF-8");
        assert!(message(b"a\0b\0").contains("UTF-16 without a byte-order mark"));
        assert!(message(b"\xff\xfea\0b").starts_with("f:1:2:"));
        assert!(message(b"\xff\xfe\0\0a\0\0\0").contains("UTF-32"));
    }

    #[test]
    fn a_long_line_is_cut_around_the_place() {
        let source = Source::new("f", &format!("{0}!{0}", "é".repeat(1000)));
        let place = source.diagnose(2000..2001, "").place.unwrap();
        assert_eq!((place.column, &place.excerpt[place.span.clone()]), (1001, "!"));
        assert!(place.excerpt.chars().count() < 130);
    }
}
