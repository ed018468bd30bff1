//! A Modal state as bytes: the live rules, the term and the output.
//!
//! In the shared form, large lists, the rules and all but the end of the output are pieces. The flat form has everything
//! in the state. It is for random runs, which keep no state, and for checkpoints of version 1.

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
/// The first byte of a shared state's body says which of these its first keys are.
const HAS_RULES: u8 = 1;
const HAS_EARLIER_OUTPUT: u8 = 2;

/// All of a state but its term.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// What [`Encoding::write_rules`] gave, or nothing for the rules of the start.
    pub rules: &'a [u8],
    earlier_output: Option<PieceKey>,
    output: &'a [u8],
}

pub enum Encoding<'a> {
    Flat(Codec),
    Shared(PieceCodec<'a>, Draft),
}

impl<'a> Encoding<'a> {
    pub fn new(words: &[String], pieces: Option<&'a Pieces>, context: &Context) -> Self {
        let codec = Codec::new(words, &context.store);
        match pieces {
            Some(pieces) => Self::Shared(PieceCodec::new(codec, pieces), Draft::default()),
            None => Self::Flat(codec),
        }
    }

    pub fn forget(&mut self) {
        if let Self::Shared(codec, _) = self {
            codec.forget();
        }
    }

    /// Their numbers are no part of a state; only their order is.
    pub fn write_rules<'b>(&mut self, rules: impl ExactSizeIterator<Item = &'b Rule>) -> Result<Vec<u8>, Stop> {
        let mut draft = Draft::default();
        push_number(&mut draft.body, rules.len() as u64);
        let mut sides = rules.flat_map(|rule| [&rule.left, &rule.right]);
        match self {
            Self::Flat(codec) => {
                sides.for_each(|side| codec.write(side, &mut draft.body));
                Ok(draft.body)
            }
            Self::Shared(codec, _) => {
                sides.try_for_each(|side| codec.write(side, &mut draft))?;
                Ok(codec.seal(&draft.keys, &draft.body)?.to_vec())
            }
        }
    }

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
        let (mut output, mut earlier) = (Cow::Borrowed(around.output), around.earlier_output);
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

    pub fn read<'b>(&mut self, state: &'b [u8], context: &Context) -> Result<(Surroundings<'b>, Vec<Term>), Stop> {
        let (rules, earlier_output, terms, mut body);
        match self {
            Self::Flat(codec) => {
                body = Reader(state);
                (rules, earlier_output, terms) = (body.slice(), None, codec.read(&mut body, &context.store));
            }
            Self::Shared(codec, _) => {
                let mut keys;
                (keys, body) = split(state);
                let [flags] = body.array();
                let mut key = |flag: u8| if flags & flag != 0 { keys.split_off_first() } else { None };
                (rules, earlier_output) = (key(HAS_RULES).map_or(&[][..], |key| key), key(HAS_EARLIER_OUTPUT).copied());
                terms = codec.read(&mut keys, &mut body, context)?;
            }
        }
        Ok((Surroundings { rules, earlier_output, output: body.0 }, terms))
    }

    /// All that has been printed.
    pub fn output(&self, around: Surroundings) -> Result<Vec<u8>, Stop> {
        let (mut backwards, mut earlier) = (Vec::new(), around.earlier_output);
        while let (Self::Shared(codec, _), Some(key)) = (self, earlier) {
            earlier = split(backwards.push_mut(codec.pieces.get(&key)?)).0.first().copied();
        }
        let blocks = backwards.iter().rev().map(|piece| split(piece).1.0);
        Ok(Vec::from_iter(blocks.chain([around.output])).concat())
    }
}
