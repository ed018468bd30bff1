//! Compiles a rule once for all threads: its left side to a [`Pattern`], and its right side to a *template*.
//!
//! A template is a flat array of parts in reading order. The interpreter's writer goes through it at each step, or a
//! plan is compiled from it. In `<> (f ?x) (g (?x (a b)) #?x)`, the right side becomes:
//!
//! ```text
//! Constant g, Open, Register 0, Constant (a b), Close, Delegated #?x
//! ```
//!
//! Only constants, plain registers (Modal's variables) and `?.` have parts of their own. The rest is *delegated* to the
//! reference engine's writer, so that its meaning is defined in one place. That covers words that are glued from text
//! and registers, lambdas with registers inside, and the other special registers, such as `?:`.

use std::sync::Arc;

use smallvec::SmallVec;

use super::closure::OpenLambda;
use super::pattern::Pattern;
use crate::base::{Guard, Stop};
use crate::rewrite::rule::{Rule, operand_index};
use crate::rewrite::tree::TELL;
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Term, Visit, Walk};

/// One part of a right side. Registers are given as indices into [`Pattern::registers`].
pub enum TemplatePart {
    /// Starts a list that has to be built, because it may have a register inside.
    Open,
    /// Ends the list that was started last.
    Close,
    /// Writes a term that has no bound register in it.
    Constant(Term),
    /// Writes what a register bound.
    Register(usize),
    /// Writes the items of the list that `?.` bound, or the word as it is.
    Unpack(usize),
    /// Has the reference engine's writer write `term`.
    Delegated {
        term: Term,
        /// The registers that writing `term` reads. Only their values are copied to the shared store for it.
        registers: SmallVec<[usize; 4]>,
        /// A quicker way to write `term`, which is tried first.
        quick_write: Option<QuickWrite>,
    },
}

/// A way to write one of the commonest delegated parts without the reference engine. It may decline at any step.
pub enum QuickWrite {
    /// Spells a word from text and ordinary registers, such as `#?n`.
    Glue(Vec<Glued>),
    /// Makes a closure in place of a new lambda.
    Lambda(Arc<OpenLambda>),
    /// Prints the list that `?:` bound, without interning it first. The number is that of the register `?:`.
    Send(usize),
}

/// One piece of a glued word. `#?n` has the text `#` and the register `n`.
pub enum Glued {
    Text(Box<str>),
    Register(usize),
}

/// A rule or lambda with both its sides compiled. It refers to no heap, so threads can share it.
pub struct CompiledRule {
    pub rule: Rule,
    /// The rule's number in the order of definition, or None for a lambda.
    pub number: Option<u64>,
    pub pattern: Pattern,
    pub template: Vec<TemplatePart>,
}

impl CompiledRule {
    /// Compiles both sides. It fails only if the run reaches one of its limits meanwhile.
    pub fn new(rule: Rule, number: Option<u64>, guard: &Guard) -> Result<Self, Stop> {
        let pattern = Pattern::compile(&rule.left, guard)?;
        // A table may hold millions of rules, whose right sides are mostly a word or two.
        let mut template = Vec::with_capacity(rule.right.len().min(4));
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

    /// Estimates the memory that the rule takes.
    pub fn bytes(&self) -> usize {
        // The factor allows for the vectors' spare room, and for the rule's entries in the index.
        2 * (size_of::<Self>() + size_of_val(&self.pattern.nodes[..]) + size_of_val(&self.template[..]))
    }
}

/// Returns the quick way to write a delegated word or lambda, if it has one.
fn quick_write(term: &Term, pattern: &Pattern) -> Option<QuickWrite> {
    let Some(word) = term.symbol() else {
        let lambda = OpenLambda::of(term, pattern)?;
        return Some(QuickWrite::Lambda(Arc::new(lambda)));
    };
    if word == "?:" {
        return pattern.registers.get_index_of(":").map(QuickWrite::Send);
    }
    let mut glued = Vec::new();
    for piece in pieces(word, pattern.registers.keys().map(|name| &**name)) {
        glued.push(match piece {
            WordPiece::Text(TELL) => return None,
            WordPiece::Text(text) => Glued::Text(text.into()),
            WordPiece::Register(name) if SPECIAL_REGISTERS.contains(&name) => return None,
            WordPiece::Register(name) => Glued::Register(pattern.registers.get_index_of(name)?),
        });
    }
    Some(QuickWrite::Glue(glued))
}

/// Compiles a term that becomes a single part: a word, a lambda, or a list with no `?` in it.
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
                    for (index, other) in names.clone().enumerate() {
                        // `?:` also reads the operands `?0`, `?1` and so on.
                        let is_read = other == name || name == ":" && operand_index(other).is_some();
                        if is_read && !registers.contains(&index) {
                            registers.push(index);
                        }
                    }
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
