//! Parses Rejoice's text into a syntax tree, which `resolve.rs` then turns into a program.
//!
//! An *instruction* is a numerator and perhaps a denominator, as in `cake/[egg^2 flour]`. Each of the two is a *bag* of
//! *items*, and an item is a name or a number with an optional exponent. `@name` is a label, and `: name ... ;` is a
//! function. A *block* is the statements of one function, or of the top level. `'a/b` repeats while it applies: it is
//! parsed as a fresh label, and an instruction that has that label first in its numerator.
//!
//! The tree is made of many small pieces and is dropped as soon as it is resolved, so it lies in an arena.

use std::ops::Range;

use bumpalo::Bump;
use burlap_engine::UBig;
use burlap_engine::base::{Guard, Remark, Source, Stop, abridge};
use burlap_engine::store::is_separator;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::spelling::ends_word;

/// A range of bytes of the source.
pub type Span = Range<usize>;
pub type Items<'a> = bumpalo::collections::Vec<'a, Item>;

/// Anything that becomes a symbol, and so is given a prime number. The text has its quotes removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name<'a> {
    /// An ordinary name, which may also be that of a function or a label.
    Plain(&'a str),
    /// `.text`, which prints the text.
    Print(&'a str),
    /// `.#name`, which prints how often the name is in the bag.
    PrintCount(&'a str),
    /// The label that a `'` makes. It is known by the offset of the `'`, so no two are equal.
    Mark(usize),
}

/// The base or the exponent of an item.
#[derive(Clone, Debug)]
pub enum Atom {
    /// An index into [`Syntax::names`].
    Name(usize),
    Number(UBig),
}

/// One item of a bag: `base^exponent`. An exponent that is not written is 1, and a name stands for its count in the
/// bag.
#[derive(Clone, Debug)]
pub struct Item {
    pub base: Atom,
    pub exponent: Atom,
    pub span: Span,
}

pub enum Statement<'a> {
    /// A label on the next instruction: the index of its name, and the span of that name or of the `'`.
    Label(usize, Span),
    Instruction {
        numerator: Items<'a>,
        denominator: Items<'a>,
        span: Span,
    },
}

#[derive(Default)]
pub struct Block<'a> {
    /// The index and the span of the function's name, or None for the top level.
    pub function: Option<(usize, Span)>,
    pub statements: Vec<Statement<'a>>,
}

pub struct Syntax<'a> {
    /// The distinct names in order of first appearance, which is the order in which they get their primes.
    pub names: IndexSet<Name<'a>, FxBuildHasher>,
    /// The top level, and then each function.
    pub blocks: Vec<Block<'a>>,
}

pub fn parse<'a>(source: &'a Source, arena: &'a Bump, guard: &'a Guard) -> Result<Syntax<'a>, Stop> {
    let mut parser = Parser { source, arena, guard, at: 0, items_read: 0, names: IndexSet::default() };
    let mut blocks = vec![Block::default()];
    // The offset of the `:` of the function that is being read, if any.
    let mut function = None;
    while let Some(next) = parser.skip_blanks()? {
        let start = parser.at;
        let block = if function.is_some() { blocks.len() - 1 } else { 0 };
        match parser.punctuation() {
            Some(':') if function.is_some() => {
                return Err(parser.error_here("functions do not nest: end the one before with `;`"));
            }
            Some(':') => {
                parser.at += 1;
                parser.skip_blanks()?;
                blocks.push(Block { function: Some(parser.defined_name(start)?), statements: Vec::new() });
                function = Some(start);
            }
            Some(_) if function.is_none() => return Err(parser.error_here("this `;` ends no function")),
            Some(_) => {
                function = None;
                parser.at += 1;
            }
            None if next == '@' => {
                parser.at += 1;
                let (name, span) = parser.defined_name(start)?;
                blocks[block].statements.push(Statement::Label(name, span));
            }
            None => parser.instruction(&mut blocks[block].statements)?,
        }
        parser.expect_blank(&[])?;
    }
    match function {
        Some(start) => {
            Err(source.unclosed(start..start + 1, "this function is never ended by a `;` that stands alone").into())
        }
        None => Ok(Syntax { names: parser.names, blocks }),
    }
}

struct Parser<'a> {
    source: &'a Source,
    arena: &'a Bump,
    guard: &'a Guard,
    /// The offset of the next character.
    at: usize,
    /// How many items have been read, so that the limits can be checked now and then.
    items_read: usize,
    names: IndexSet<Name<'a>, FxBuildHasher>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    /// Moves past this ASCII character if it comes next, and returns whether it did.
    fn eat(&mut self, character: char) -> bool {
        let found = self.peek() == Some(character);
        self.at += usize::from(found);
        found
    }

    fn error(&self, span: Span, message: impl Into<String>) -> Stop {
        self.source.diagnose(span, message).into()
    }

    fn error_here(&self, message: impl Into<String>) -> Stop {
        self.error(self.at..self.at + self.peek().map_or(0, char::len_utf8), message)
    }

    /// Skips white space and `( comments )`, and returns the next character, or None at the end of the text.
    fn skip_blanks(&mut self) -> Result<Option<char>, Stop> {
        loop {
            self.at = self.source.text().len() - self.rest().trim_start_matches(is_separator).len();
            if self.peek() != Some('(') {
                return Ok(self.peek());
            }
            let Some(close) = self.rest().find(')') else {
                return Err(self.source.unclosed(self.at..self.at + 1, "this `(` is never closed").into());
            };
            self.at += close + 1;
        }
    }

    /// Fails unless white space, a comment, the end of the text or one of the characters in `or` comes next.
    fn expect_blank(&self, or: &[char]) -> Result<(), Stop> {
        match self.peek() {
            Some(next) if !is_separator(next) && next != '(' && !or.contains(&next) => Err(self.unexpected(next)),
            _ => Ok(()),
        }
    }

    /// Makes the error for a character that cannot come next, with a hint at where it belongs.
    fn unexpected(&self, character: char) -> Stop {
        self.error_here(match character {
            '/' => "this `/` is out of place: an instruction has at most one, with a bag directly on each side".into(),
            '^' => "this `^` is out of place: an exponent directly follows one name or number".into(),
            ']' | ')' => format!("this `{character}` closes nothing"),
            '[' => "this `[` is out of place: bags neither nest nor touch".into(),
            '@' | '\'' => format!("this `{character}` is out of place: it belongs before a whole instruction"),
            _ => format!("expected white space before `{character}`"),
        })
    }

    /// Returns the `:` or `;` that comes next, if it stands alone and is not the start of a name.
    fn punctuation(&self) -> Option<char> {
        let after = self.rest().strip_prefix([':', ';'])?;
        let stands_alone = after.chars().next().is_none_or(|next| is_separator(next) || next == '(');
        if stands_alone { self.peek() } else { None }
    }

    /// Parses one instruction and adds it to `statements`, after its label if it starts with `'`.
    fn instruction(&mut self, statements: &mut Vec<Statement<'a>>) -> Result<(), Stop> {
        let start = self.at;
        let mut numerator = Items::new_in(self.arena);
        let mut denominator = Items::new_in(self.arena);
        if self.eat('\'') {
            let mark = self.names.insert_full(Name::Mark(start)).0;
            statements.push(Statement::Label(mark, start..self.at));
            numerator.push(Item { base: Atom::Name(mark), exponent: Atom::Number(UBig::ONE), span: start..self.at });
        }
        self.bag(&mut numerator)?;
        if self.eat('/') {
            self.bag(&mut denominator)?;
        }
        statements.push(Statement::Instruction { numerator, denominator, span: start..self.at });
        Ok(())
    }

    /// Parses one item, or any number of them in `[ ]`, and adds them to `items`.
    fn bag(&mut self, items: &mut Items<'a>) -> Result<(), Stop> {
        let start = self.at;
        if !self.eat('[') {
            items.push(self.item()?);
            return Ok(());
        }
        loop {
            match self.skip_blanks()? {
                Some(']') => break,
                Some(next) if next != '[' && self.punctuation().is_none() => items.push(self.item()?),
                None => return Err(self.source.unclosed(start..start + 1, "this `[` is never closed").into()),
                _ => return Err(self.error(start..start + 1, "this `[` is never closed")),
            }
            if self.peek() == Some('/') {
                return Err(self.error(start..start + 1, "this `[` is not closed before the `/`"));
            }
            self.expect_blank(&[']'])?;
        }
        self.at += 1;
        Ok(())
    }

    fn item(&mut self) -> Result<Item, Stop> {
        self.items_read += 1;
        if self.items_read.is_multiple_of(4096) {
            self.guard.check()?;
            self.guard.room_for(4 * (self.items_read * size_of::<Item>()) as u64)?;
        }
        let start = self.at;
        let base = self.word("a name, a number or a bag")?;
        if matches!(&base, Atom::Number(number) if number.is_zero()) {
            return Err(self.error(start..self.at, "0 has no prime factors; the empty bag is `[]` or 1"));
        }
        let exponent_start = self.at + 1;
        let exponent = if self.eat('^') { self.word("an exponent")? } else { Atom::Number(UBig::ONE) };
        // An exponent such as `-1` or `0.5` is a valid name, but its author surely meant a number.
        if let (Atom::Name(_), Some(written)) = (&exponent, self.source.text().get(exponent_start..self.at))
            && written.contains(|character: char| character.is_ascii_digit())
            && written.parse::<f64>().is_ok()
        {
            let message = || {
                format!("`{}` is read as a name, and stands for its count; a number has only digits", abridge(written))
            };
            self.guard.remark(|| Remark::Placed(self.source.diagnose(exponent_start..self.at, message())));
        }
        Ok(Item { base, exponent, span: start..self.at })
    }

    /// Parses the name of a function or label whose `:` or `@` is at the offset `sign`. Returns its index and its span.
    fn defined_name(&mut self, sign: usize) -> Result<(usize, Span), Stop> {
        let start = self.at;
        let mark = &self.source.text()[sign..=sign];
        if self.peek().is_none_or(ends_word) || self.punctuation().is_some() {
            return Err(self.error(sign..sign + 1, format!("this `{mark}` needs a name after it")));
        }
        match self.word("a name")? {
            Atom::Name(name) if matches!(self.names[name], Name::Plain(_)) => Ok((name, start..self.at)),
            _ => {
                let written = abridge(&self.source.text()[start..self.at]);
                Err(self.error(start..self.at, format!("`{mark}` needs a name, and `{written}` is not one")))
            }
        }
    }

    /// Parses a name or a number. If there is none, the error says that `expected` was expected.
    fn word(&mut self, expected: &str) -> Result<Atom, Stop> {
        let start = self.at;
        let raw = self.rest();
        let before = self.source.text()[..start].chars().next_back().filter(|before| "/^'".contains(*before));
        match (self.peek(), before) {
            (Some(next @ ('@' | '\'')), _) => return Err(self.unexpected(next)),
            (Some(next), _) if !ends_word(next) => {}
            (Some(next), None) => return Err(self.unexpected(next)),
            (_, before) => {
                let before = before.unwrap_or_default();
                return Err(self.error(start - 1..start, format!("expected {expected} directly after this `{before}`")));
            }
        }
        let mut text = bumpalo::collections::String::new_in(self.arena);
        while let Some(next) = self.peek().filter(|next| !ends_word(*next)) {
            if next == '"' {
                let (quoted, _) =
                    self.rest()[1..].split_once('"').ok_or_else(|| self.error_here("this `\"` is never closed"))?;
                text.push_str(quoted);
                self.at += quoted.len() + 1;
            } else {
                text.push(next);
            }
            self.at += next.len_utf8();
        }
        // Quoted characters have no special meaning, so the kind of word is read from the source.
        let raw = &raw[..self.at - start];
        let text = text.into_bump_str();
        if let Some(number) = number(raw) {
            return Ok(Atom::Number(number));
        }
        let name = if raw.starts_with(".#") && raw.len() > 2 {
            Name::PrintCount(&text[2..])
        } else if raw.starts_with('.') {
            Name::Print(&text[1..])
        } else {
            Name::Plain(text)
        };
        Ok(Atom::Name(self.names.insert_full(name).0))
    }
}

/// Returns the value of a word that has only digits, or None for any other word.
pub fn number(word: &str) -> Option<UBig> {
    if word.bytes().all(|byte| byte.is_ascii_digit()) { word.parse().ok() } else { None }
}
