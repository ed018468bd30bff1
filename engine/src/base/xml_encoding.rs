//! The encoding that an XML document declares for itself.

use encoding_rs::{DecoderResult, Encoding, UTF_8};

/// The declared encoding, unless the bytes are better read as UTF-8.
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

/// The error is the text before the first bytes that the encoding does not have.
pub(super) fn decode(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if result == DecoderResult::InputEmpty { Ok(text) } else { Err(text) }
}
