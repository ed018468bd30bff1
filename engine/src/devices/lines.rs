//! Cuts a program's input into lines, for `input.rs`.
//!
//! The input is UTF-8, unless a byte-order mark says that it is UTF-16. A line may end with LF, CR or CR LF.

use std::io::{BufRead, ErrorKind};

use encoding_rs::{Decoder, DecoderResult, UTF_8};

use crate::base::{Guard, Stop};

/// The state of decoding one stream. It takes no byte beyond a line's end, and waits for none, because the rest may be
/// for another reader, or may not have been typed yet.
#[derive(Default)]
pub struct Lines {
    /// The decoder, which switches encoding at a byte-order mark. It is None before the first read, and after the input
    /// has ended.
    decoder: Option<Decoder>,
    /// True if the last line ended with CR, so that an LF which comes next is part of that line end.
    is_after_return: bool,
}

impl Lines {
    /// Returns the next line, or None at the end of the input. The line's end, if it has one, is given as `\n`.
    pub fn next(&mut self, input: &mut impl BufRead, guard: &Guard) -> Result<Option<String>, Stop> {
        let mut line = String::new();
        let room = guard.free_memory() / 4;
        loop {
            let decoder = self.decoder.get_or_insert_with(|| UTF_8.new_decoder());
            let bytes = match input.fill_buf() {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                bytes => bytes.map_err(|error| Stop::fault(format!("cannot read standard input: {error}")))?,
            };
            // In UTF-16 only the decoder can tell a line's end, so it gets one byte at a time. A first byte of
            // 0xfe or 0xff may start the byte-order mark of UTF-16.
            let is_end = |byte: &u8| b"\r\n".contains(byte);
            let is_wide = decoder.encoding() != UTF_8 || bytes.first().is_some_and(|byte| *byte >= 0xfe);
            let length = if is_wide {
                bytes.len().min(1)
            } else {
                bytes.iter().position(is_end).map_or(bytes.len(), |end| end + 1)
            };
            line.reserve(3 * length + 8);
            let (result, taken) =
                decoder.decode_to_string_without_replacement(&bytes[..length], &mut line, length == 0);
            input.consume(taken);
            if !line.is_empty() && self.is_after_return {
                self.is_after_return = false;
                if line == "\n" {
                    line.clear();
                }
            }
            let encoding = decoder.encoding().name();
            if length == 0 {
                // The input has ended, which finishes the decoder. A terminal can go on after Ctrl-D, with a new one.
                self.decoder = None;
            }
            if result != DecoderResult::InputEmpty {
                return Err(Stop::fault(format!("standard input is not valid {encoding}")));
            } else if line.len() as u64 > room {
                return Err(guard.out_of_memory());
            } else if line.ends_with(['\r', '\n']) {
                self.is_after_return = line.pop() == Some('\r');
                return Ok(Some(line + "\n"));
            } else if length == 0 {
                return Ok(Some(line).filter(|line| !line.is_empty()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_lines_in_pieces_of_any_size() {
        let marked = "\u{feff}é\r\n\r𝄞\u{0a0d}\rb\n\nz";
        let [little, big] =
            [u16::to_le_bytes, u16::to_be_bytes].map(|bytes| Vec::from_iter(marked.encode_utf16().flat_map(bytes)));
        let guard = Guard::new(Default::default());
        for (bytes, piece) in [marked.as_bytes(), &marked.as_bytes()[3..], &little, &big]
            .into_iter()
            .flat_map(|bytes| [1, 2, 3, 99].map(|piece| (bytes, piece)))
        {
            let (mut lines, mut input) = (Lines::default(), std::io::BufReader::with_capacity(piece, bytes));
            let all = Vec::from_iter(std::iter::from_fn(|| lines.next(&mut input, &guard).unwrap()));
            assert_eq!(all, ["é\n", "\n", "𝄞\u{0a0d}\n", "b\n", "\n", "z"]);
        }
        assert!(
            [&b"caf\xe9\n"[..], b"\xff\xfea"].iter().all(|bytes| Lines::default().next(&mut &**bytes, &guard).is_err())
        );
    }
}
