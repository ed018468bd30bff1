//! Decodes an XML document by the encoding that it declares, as in `<?xml version="1.0" encoding="ISO-8859-1"?>`.
//!
//! `Source::decode` tries this first, because the editors of Petri nets save PNML files in many encodings.

use encoding_rs::{DecoderResult, Encoding, UTF_8};

/// The encoding that the document declares, or `None` if it declares no known one or is better read as UTF-8.
///
/// Editors often save UTF-8 under an old declaration, and text in a one-byte encoding is hardly ever valid UTF-8 by
/// chance. A declaration that can be read here is not in UTF-16, whatever it says.
pub(super) fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let (_, after) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding = Encoding::for_label_no_replacement(after.split(['"', '\'']).nth(1)?.as_bytes())?.output_encoding();
    let is_utf8 = encoding == UTF_8 || encoding.is_single_byte() && str::from_utf8(bytes).is_ok();
    (!is_utf8).then_some(encoding)
}

/// Decodes all the bytes. If some are not valid in the encoding, the error is the text that comes before them.
pub(super) fn decode(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if result == DecoderResult::InputEmpty { Ok(text) } else { Err(text) }
}
