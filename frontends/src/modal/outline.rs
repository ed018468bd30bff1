//! The definitions at the top level of a text, as they are written. The notes on likely slips are made from these.
//!
//! Terms have no places, so this works on lexemes. It stops after the last `<>`, and so never reads a long term at the end.

use std::iter::Peekable;
use std::ops::Range;

use burlap_engine::rewrite::{DEFINE, UNDEFINE};
use burlap_engine::store::{Lexeme, lexemes};

use super::dialect::Dialect;
use super::tree_syntax;

/// The outline is made before the limits of a run apply, so it leaves out the definitions after this many lexemes.
const MOST_TOKENS: usize = 1 << 19;

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub lexeme: Lexeme<'a>,
    /// Its offset in the text.
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn word(&self) -> Option<&'a str> {
        if let Lexeme::Word(word) = self.lexeme { Some(word) } else { None }
    }

    /// The prefix and the name, if it is a register when it stands in a left side.
    pub fn register(&self, dialect: Dialect) -> Option<(&'a str, &'a str)> {
        let (prefix, name) = self.word()?.split_once('?')?;
        let is_register = if dialect == Dialect::Tree { prefix.is_empty() } else { !name.is_empty() };
        is_register.then_some((prefix, name))
    }
}

/// Cuts the first item off some tokens whose parentheses match. It is empty at the end of a list.
pub fn split_item<'t, 'a>(tokens: &'t [Token<'a>]) -> (&'t [Token<'a>], &'t [Token<'a>]) {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        match token.lexeme {
            Lexeme::Close if depth == 0 => break,
            Lexeme::Close => depth -= 1,
            Lexeme::Open | Lexeme::OpenLambda => depth += 1,
            Lexeme::Word(_) => {}
        }
        if depth == 0 {
            return tokens.split_at(index + 1);
        }
    }
    (&[], tokens)
}

/// A list's contents, or else the item itself.
pub fn contents<'t, 'a>(item: &'t [Token<'a>]) -> &'t [Token<'a>] {
    match item {
        [Token { lexeme: Lexeme::Open, .. }, inner @ .., _] => inner,
        _ => item,
    }
}

#[derive(Clone, Copy)]
pub struct Definition<'t, 'a> {
    /// The offset of its `<>`.
    pub start: usize,
    /// The patterns of its left side, of which there is at least one.
    pub left: &'t [Token<'a>],
    pub right: &'t [Token<'a>],
}

#[derive(Default)]
pub struct Outline<'a> {
    pub dialect: Dialect,
    tokens: Vec<Token<'a>>,
    /// The offset of each `<>`, and where its two items lie among the tokens.
    definitions: Vec<(usize, Range<usize>, Range<usize>)>,
    /// True if the text has more than definitions and comments.
    pub has_term: bool,
}

/// A parenthesis has no partner. The reader reports that, and notes beside its error would only confuse.
struct Unbalanced;

impl<'a> Outline<'a> {
    pub fn of(text: &'a str, dialect: Dialect) -> Self {
        let mut outline = Self { dialect, ..Self::default() };
        let last_definition = text.rfind(DEFINE).unwrap_or(0);
        let read = match dialect {
            Dialect::String => outline.read(lexemes(text).peekable(), last_definition),
            Dialect::Tree => outline.read(tree_syntax::lexemes(text).peekable(), last_definition),
        };
        if read.is_ok() { outline } else { Self { dialect, has_term: true, ..Self::default() } }
    }

    /// The definitions that add a rule which could fire, the oldest first.
    pub fn definitions(&self) -> impl Iterator<Item = Definition<'_, 'a>> + Clone {
        self.definitions.iter().filter_map(|(start, left, right)| {
            let (left, right) = (&self.tokens[left.clone()], &self.tokens[right.clone()]);
            let (left, could_fire) = match self.dialect {
                Dialect::String => (contents(left), !contents(left).is_empty()),
                Dialect::Tree => (left, left.len() > 1),
            };
            could_fire.then_some(Definition { start: *start, left, right })
        })
    }

    fn read(
        &mut self,
        mut lexemes: Peekable<impl Iterator<Item = (Lexeme<'a>, Range<usize>)>>,
        last_definition: usize,
    ) -> Result<(), Unbalanced> {
        while let Some(&(lexeme, Range { start, .. })) = lexemes.peek() {
            let kept = self.tokens.len();
            let removes_rule = lexeme == Lexeme::Word(UNDEFINE) && self.dialect == Dialect::String;
            if lexeme == Lexeme::Word(DEFINE) {
                lexemes.next();
                let (left, right) = (self.read_side(&mut lexemes)?, self.read_side(&mut lexemes)?);
                if self.tokens.len() >= MOST_TOKENS {
                    self.has_term = true;
                    break;
                }
                self.definitions.push((start, left, right));
                continue;
            }
            self.has_term |= !removes_rule && lexeme != Lexeme::OpenLambda;
            if self.has_term && start >= last_definition {
                break;
            }
            let item = self.read_item(&mut lexemes)?;
            if removes_rule {
                self.read_side(&mut lexemes)?;
            } else if self.is_comment(&self.tokens[item]) {
                self.read_item(&mut lexemes)?;
            } else {
                self.has_term = true;
            }
            self.tokens.truncate(kept);
        }
        Ok(())
    }

    /// True for a lambda that erases the item after it, such as `?(?-)`.
    fn is_comment(&self, item: &[Token]) -> bool {
        let [Token { lexeme: Lexeme::OpenLambda, .. }, sides @ .., _] = item else { return false };
        let (left, right) = split_item(sides);
        let takes_any_item = matches!(contents(left), [only] if matches!(only.register(self.dialect), Some(("", _))));
        takes_any_item && contents(right).is_empty()
    }

    fn read_side(
        &mut self,
        lexemes: &mut Peekable<impl Iterator<Item = (Lexeme<'a>, Range<usize>)>>,
    ) -> Result<Range<usize>, Unbalanced> {
        let is_empty = self.dialect == Dialect::String && matches!(lexemes.peek(), Some((Lexeme::Word(DEFINE), _)));
        if is_empty { Ok(0..0) } else { self.read_item(lexemes) }
    }

    /// Adds the tokens of the next item, as far as there is room, and returns where they lie.
    fn read_item(
        &mut self,
        lexemes: &mut impl Iterator<Item = (Lexeme<'a>, Range<usize>)>,
    ) -> Result<Range<usize>, Unbalanced> {
        let first = self.tokens.len();
        let mut depth = 0usize;
        for (lexeme, span) in lexemes {
            if self.tokens.len() < MOST_TOKENS {
                self.tokens.push(Token { lexeme, start: span.start });
            }
            match lexeme {
                Lexeme::Open | Lexeme::OpenLambda => depth += 1,
                Lexeme::Close => depth = depth.checked_sub(1).ok_or(Unbalanced)?,
                Lexeme::Word(_) => {}
            }
            if depth == 0 {
                break;
            }
        }
        if depth == 0 { Ok(first..self.tokens.len()) } else { Err(Unbalanced) }
    }
}
