//! Text from outside: the one place that decodes it, and messages that point into it.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::diagnostic::{CONTEXT, Diagnostic, Place};
use super::guard::Guard;
use super::stop::Stop;
use super::xml_encoding;

/// Decoded text in which every line ends with `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    path: Option<PathBuf>,
    /// How many lines of its file come before it.
    lines_before: usize,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
        Self { name: name.to_owned(), text, path: None, lines_before: 0 }
    }

    /// A part of this text that starts the line with this number.
    pub fn part(&self, line: usize, text: &str) -> Self {
        Self { lines_before: line - 1, ..Self::new(&self.name, text) }
    }

    /// Accepts UTF-8, and UTF-16 with a byte-order mark. An XML declaration may stand in for the mark, or name an encoding.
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

    /// Reads to the end, or to the memory limit: a device may have no end.
    pub fn read(name: &str, reader: impl Read, guard: &Guard) -> Result<Self, Stop> {
        let room = guard.free_memory() / 2;
        let mut bytes = Vec::new();
        reader.take(room).read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
        if bytes.len() as u64 == room {
            return Err(guard.out_of_memory());
        }
        Ok(Self::decode(name, &bytes)?)
    }

    pub fn open(path: &Path, guard: &Guard) -> Result<Self, Stop> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        Ok(Self { path: Some(path.to_owned()), ..Self::read(&name, file, guard)? })
    }

    /// The file that it was read from, if any.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Each line without the white space around it, and the offset where that starts.
    pub fn trimmed_lines(&self) -> impl Iterator<Item = (&str, usize)> {
        self.text.split('\n').scan(0, |offset, line| {
            let start = *offset + line.len() - line.trim_start().len();
            *offset += line.len() + 1;
            Some((line.trim(), start))
        })
    }

    /// Finds the lines of many offsets, each in logarithmic time.
    pub fn line_finder(&self) -> impl Fn(usize) -> usize + use<> {
        let ends: Vec<usize> = self.text.match_indices('\n').map(|(offset, _)| offset).collect();
        let first = self.lines_before + 1;
        move |offset| first + ends.partition_point(|end| *end < offset)
    }

    pub fn diagnose(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let (earlier, later) = self.text.split_at(span.start);
        let before = earlier.rsplit('\n').next().unwrap_or_default();
        let after = later.split('\n').next().unwrap_or_default();
        let before_kept = before.char_indices().rev().nth(CONTEXT).map_or(before, |(offset, _)| &before[offset..]);
        let after_kept = after.char_indices().nth(CONTEXT).map_or(after, |(offset, _)| &after[..offset]);
        let ellipsis = |kept: &str, whole: &str| if kept.len() < whole.len() { "…" } else { "" };
        let lead = format!("{}{before_kept}", ellipsis(before_kept, before));
        let place = Place {
            file: self.name.clone(),
            line: self.lines_before + earlier.matches('\n').count() + 1,
            column: before.chars().count() + 1,
            span: lead.len()..lead.len() + span.len().min(after_kept.len()),
            excerpt: format!("{lead}{after_kept}{}", ellipsis(after_kept, after)),
        };
        Diagnostic { place: Some(Box::new(place)), ..Diagnostic::new(message) }
    }

    /// For something that more text could close.
    pub fn unclosed(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_unfinished: true, ..self.diagnose(span, message) }
    }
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
