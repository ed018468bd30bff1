//! A rule compiled once for all threads: its pattern, and its right side as a flat array.

use std::sync::Arc;

use smallvec::SmallVec;

use super::closure::OpenLambda;
use super::pattern::Pattern;
use crate::base::{Guard, Stop};
use crate::rewrite::rule::{Rule, operand_index};
use crate::rewrite::tree::TELL;
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Term, Visit, Walk};

/// Registers are indices into [`Pattern::registers`].
pub enum TemplatePart {
    Open,
    Close,
    Constant(Term),
    Register(usize),
    /// `?.`
    Unpack(usize),
    /// Anything rarer is left to the reference engine's writer, which is given only the registers that it will read.
    Delegated {
        term: Term,
        registers: SmallVec<[usize; 4]>,
        /// It is tried first.
        quick_write: Option<QuickWrite>,
    },
}

/// A quicker way to write the commonest of the rarer parts.
pub enum QuickWrite {
    /// A word of text and ordinary registers, such as `#?n`.
    Glue(Vec<Glued>),
    Lambda(Arc<OpenLambda>),
    /// `?:`, which prints a list without interning it.
    Send(usize),
}

pub enum Glued {
    Text(Box<str>),
    Register(usize),
}

pub struct CompiledRule {
    pub rule: Rule,
    /// A lambda has no number.
    pub number: Option<u64>,
    pub pattern: Pattern,
    pub template: Vec<TemplatePart>,
}

impl CompiledRule {
    pub fn new(rule: Rule, number: Option<u64>, guard: &Guard) -> Result<Self, Stop> {
        let pattern = Pattern::compile(&rule.left, guard)?;
        let mut template = Vec::new();
        let mut walk = Walk::new(&rule.right);
        while let Some(visit) = walk.next() {
            if template.len() % 4096 == 4095 {
                guard.room_for(2 * size_of_val(&template[..]) as u64)?;
            }
            template.push(match visit {
                Visit::Close(_) => TemplatePart::Close,
                Visit::Open(list) if list.has_question_mark() && list.list().is_some() => TemplatePart::Open,
                Visit::Open(term) => {
                    walk.leave();
                    whole_part(term, &pattern, guard)?
                }
                Visit::Word(word) => whole_part(word, &pattern, guard)?,
            });
        }
        drop(walk);
        Ok(Self { rule, number, pattern, template })
    }

    pub fn bytes(&self) -> usize {
        // Half as much again for the vectors' spare room, and more for the entries of the index.
        2 * (size_of::<Self>() + size_of_val(&self.pattern.nodes[..]) + size_of_val(&self.template[..]))
    }
}

fn quick_write(term: &Term, pattern: &Pattern) -> Option<QuickWrite> {
    let Some(word) = term.symbol() else { return OpenLambda::of(term, pattern).map(Arc::new).map(QuickWrite::Lambda) };
    if word == "?:" {
        return pattern.registers.get_index_of(":").map(QuickWrite::Send);
    }
    let glued = |piece| match piece {
        WordPiece::Text(TELL) => None,
        WordPiece::Text(text) => Some(Glued::Text(text.into())),
        WordPiece::Register(name) if SPECIAL_REGISTERS.contains(&name) => None,
        WordPiece::Register(name) => pattern.registers.get_index_of(name).map(Glued::Register),
    };
    pieces(word, pattern.registers.keys().map(|name| &**name))
        .into_iter()
        .map(glued)
        .collect::<Option<_>>()
        .map(QuickWrite::Glue)
}

fn whole_part(term: &Term, pattern: &Pattern, guard: &Guard) -> Result<TemplatePart, Stop> {
    let names = pattern.registers.keys().map(|name| &**name);
    if let Some(name) = term.symbol().and_then(|word| word.strip_prefix('?'))
        && let Some(register) = pattern.registers.get_index_of(name)
    {
        if name == "." {
            return Ok(TemplatePart::Unpack(register));
        } else if !SPECIAL_REGISTERS.contains(&name) {
            return Ok(TemplatePart::Register(register));
        }
    }
    let mut registers: SmallVec<[usize; 4]> = SmallVec::new();
    let mut mention = |register: usize| registers.extend((!registers.contains(&register)).then_some(register));
    let mut walk = Walk::new(std::slice::from_ref(term));
    let mut visits = 0u32;
    while let Some(visit) = walk.next() {
        visits = visits.wrapping_add(1);
        if visits.is_multiple_of(4096) {
            guard.check()?;
        }
        match visit {
            Visit::Open(inner) if !inner.has_question_mark() => walk.leave(),
            Visit::Word(word) if word.has_question_mark() => {
                for piece in pieces(word.symbol().unwrap_or_default(), names.clone()) {
                    let WordPiece::Register(name) = piece else { continue };
                    let is_read = |other: &str| other == name || name == ":" && operand_index(other).is_some();
                    names.clone().enumerate().filter(|(_, other)| is_read(other)).for_each(|(index, _)| mention(index));
                }
            }
            _ => {}
        }
    }
    Ok(if registers.is_empty() {
        TemplatePart::Constant(term.clone())
    } else {
        TemplatePart::Delegated { term: term.clone(), registers, quick_write: quick_write(term, pattern) }
    })
}
