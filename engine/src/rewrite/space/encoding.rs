//! A state of a Modal search as bytes: the live rules, the term and the output so far. The explorer stores, compares
//! and sends states only in this form, so equal states must give equal bytes.
//!
//! In the *shared* form, large lists, the rules and all but the end of the output are *pieces*: byte strings that are
//! stored once for the whole search, and that a state names by a *key*, their digest. The *flat* form has everything in
//! the state itself. It is for random runs, which keep no state, and for resuming checkpoints that were saved in this
//! form.
//!
//! ```text
//! flat:    rules | term | output
//! shared:  keys (of the rules, the earlier output and the term's large lists) | flags | term | end of the output
//! ```
//!
//! In both forms, a state that still has the rules of the start leaves them out.

use std::borrow::Cow;

use crate::base::Stop;
use crate::explore::bytes::{Reader, push_number, push_slice};
use crate::explore::codec::Codec;
use crate::explore::piece_codec::{Draft, PieceCodec};
use crate::explore::pieces::{PieceKey, Pieces, join, split};
use crate::machine::Context;
use crate::rewrite::Rule;
use crate::store::Term;

/// The output is cut into pieces of this size, each of which starts with the key of the one before.
const OUTPUT_BLOCK: usize = 256;
/// This bit of a shared state's flags says that its first key is that of its rules.
const HAS_RULES: u8 = 1;
/// This bit says that the next key is that of the latest full block of output.
const HAS_EARLIER_OUTPUT: u8 = 2;

/// All of a state but its term, still encoded, so that a move can copy it to the next state as it is.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// The bytes that [`Encoding::write_rules`] gave, or no bytes for the rules of the start.
    pub rules: &'a [u8],
    /// The key of the latest full block of output, if the form is shared and there is such a block.
    earlier_output: Option<PieceKey>,
    /// The output after that block.
    output: &'a [u8],
}

/// One thread's reader and writer of states.
pub enum Encoding<'a> {
    Flat(Codec),
    /// The draft is a buffer for the state that is being written.
    Shared(PieceCodec<'a>, Draft),
}

impl<'a> Encoding<'a> {
    /// Makes an encoding that writes each of `words` as its index. It uses the shared form if `pieces` is given.
    pub fn new(words: &[String], pieces: Option<&'a Pieces>, context: &Context) -> Self {
        let codec = Codec::new(words, &context.store);
        match pieces {
            Some(pieces) => Self::Shared(PieceCodec::new(codec, pieces), Draft::default()),
            None => Self::Flat(codec),
        }
    }

    /// Drops the cache of the lists that are pieces, so that the store can free their terms.
    pub fn forget(&mut self) {
        if let Self::Shared(codec, _) = self {
            codec.forget();
        }
    }

    /// Encodes some rules, oldest first. Their numbers are no part of a state; only their order is. In the shared form
    /// the result is the key of a piece.
    pub fn write_rules<'b>(&mut self, rules: impl ExactSizeIterator<Item = &'b Rule>) -> Result<Vec<u8>, Stop> {
        let mut draft = Draft::default();
        push_number(&mut draft.body, rules.len() as u64);
        let sides = rules.flat_map(|rule| [&rule.left, &rule.right]);
        match self {
            Self::Flat(codec) => {
                for side in sides {
                    codec.write(side, &mut draft.body);
                }
                Ok(draft.body)
            }
            Self::Shared(codec, _) => {
                for side in sides {
                    codec.write(side, &mut draft)?;
                }
                Ok(codec.seal(&draft.keys, &draft.body)?.to_vec())
            }
        }
    }

    /// Decodes what [`Self::write_rules`] gave.
    pub fn read_rules(&mut self, bytes: &[u8], context: &Context) -> Result<Vec<Rule>, Stop> {
        let piece;
        let (mut keys, mut body) = match self {
            Self::Flat(_) => (&[][..], Reader(bytes)),
            Self::Shared(codec, _) => {
                piece = codec.pieces.get(&Reader(bytes).array())?;
                split(&piece)
            }
        };
        let count = body.number();
        let mut side = || match self {
            Self::Flat(codec) => Ok(codec.read(&mut body, &context.store)),
            Self::Shared(codec, _) => codec.read(&mut keys, &mut body, context),
        };
        (0..count).map(|_| Ok(Rule { left: side()?, right: side()? })).collect()
    }

    /// Replaces `bytes` by the state that has these surroundings and terms, with `printed` added to its output.
    pub fn write(
        &mut self,
        around: Surroundings,
        terms: &[Term],
        printed: &str,
        bytes: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        bytes.clear();
        let (codec, draft) = match self {
            Self::Shared(codec, draft) => (codec, draft),
            Self::Flat(codec) => {
                push_slice(bytes, around.rules);
                codec.write(terms, bytes);
                bytes.extend(around.output.iter().chain(printed.as_bytes()));
                return Ok(());
            }
        };
        let mut output = Cow::Borrowed(around.output);
        let mut earlier = around.earlier_output;
        if !printed.is_empty() {
            output.to_mut().extend_from_slice(printed.as_bytes());
        }
        let (blocks, rest) = output.as_chunks::<OUTPUT_BLOCK>();
        for block in blocks {
            earlier = Some(codec.seal(earlier.as_slice(), block)?);
        }
        draft.keys.clear();
        for key in [around.rules.first_chunk(), earlier.as_ref()].into_iter().flatten() {
            draft.keys.push(*key);
        }
        draft.body.clear();
        draft.body.push(
            (HAS_RULES * u8::from(!around.rules.is_empty())) | (HAS_EARLIER_OUTPUT * u8::from(earlier.is_some())),
        );
        codec.write(terms, draft)?;
        join(&draft.keys, &draft.body, bytes);
        bytes.extend_from_slice(rest);
        Ok(())
    }

    /// Decodes the term of a state, and finds its other parts.
    pub fn read<'b>(&mut self, state: &'b [u8], context: &Context) -> Result<(Surroundings<'b>, Vec<Term>), Stop> {
        match self {
            Self::Flat(codec) => {
                let mut body = Reader(state);
                let rules = body.slice();
                let terms = codec.read(&mut body, &context.store);
                Ok((Surroundings { rules, earlier_output: None, output: body.0 }, terms))
            }
            Self::Shared(codec, _) => {
                let (mut keys, mut body) = split(state);
                let [flags] = body.array();
                let mut key = |flag: u8| if flags & flag != 0 { keys.split_off_first() } else { None };
                let rules = key(HAS_RULES).map_or(&[][..], |key| key);
                let earlier_output = key(HAS_EARLIER_OUTPUT).copied();
                let terms = codec.read(&mut keys, &mut body, context)?;
                Ok((Surroundings { rules, earlier_output, output: body.0 }, terms))
            }
        }
    }

    /// Returns all that was printed on the way to a state, by following the chain of blocks backwards.
    pub fn output(&self, around: Surroundings) -> Result<Vec<u8>, Stop> {
        let mut backwards = Vec::new();
        let mut earlier = around.earlier_output;
        while let (Self::Shared(codec, _), Some(key)) = (self, earlier) {
            let piece = codec.pieces.get(&key)?;
            let (keys, _) = split(&piece);
            earlier = keys.first().copied();
            backwards.push(piece);
        }
        let blocks = backwards.iter().rev().map(|piece| split(piece).1.0);
        Ok(Vec::from_iter(blocks.chain([around.output])).concat())
    }
}
