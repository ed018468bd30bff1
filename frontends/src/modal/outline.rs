//! The outline of a Modal text: the definitions `<> left right` at its top level, as they are written.
//!
//! `slips.rs` makes its warnings about likely mistakes from the outline. A warning needs a place, and terms have none,
//! so the outline is made of lexemes. An *item* is a word, a list or a lambda, and so is a balanced run of lexemes.
//! Reading stops after the last `<>`, and so never goes through a long term at the end.

use std::iter::Peekable;
use std::ops::Range;

use burlap_engine::rewrite::{DEFINE, UNDEFINE};
use burlap_engine::store::{Lexeme, lexemes};

use super::dialect::Dialect;
use super::tree_syntax;

/// The outline is made before the limits of a run apply, so it leaves out the definitions after this many lexemes.
const MOST_TOKENS: usize = 1 << 19;

/// A lexeme with its place.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub lexeme: Lexeme<'a>,
    /// The lexeme's offset in the text.
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn word(&self) -> Option<&'a str> {
        if let Lexeme::Word(word) = self.lexeme { Some(word) } else { None }
    }

    /// If the token would be a register (a variable) in a left side, returns the text before its `?` and its name.
    /// `$?x` has the prefix `$` and the name `x`. The tree dialect has no prefixes.
    pub fn register(&self, dialect: Dialect) -> Option<(&'a str, &'a str)> {
        let (prefix, name) = self.word()?.split_once('?')?;
        let is_register = if dialect == Dialect::Tree { prefix.is_empty() } else { !name.is_empty() };
        is_register.then_some((prefix, name))
    }
}

/// Splits some tokens into their first item and the rest. The item is empty at the end of a list or of the tokens.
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

/// Returns a list without its parentheses, or any other item as it is.
pub fn contents<'t, 'a>(item: &'t [Token<'a>]) -> &'t [Token<'a>] {
    match item {
        [Token { lexeme: Lexeme::Open, .. }, inner @ .., _] => inner,
        _ => item,
    }
}

/// One `<> left right` of the text.
#[derive(Clone, Copy)]
pub struct Definition<'t, 'a> {
    /// The offset of the `<>`.
    pub start: usize,
    /// The patterns of the left side, of which there is at least one. In the string dialect a list's outer parentheses
    /// are left out.
    pub left: &'t [Token<'a>],
    /// The right side as it is written, with any outer parentheses.
    pub right: &'t [Token<'a>],
}

/// A definition as the outline keeps it, with its sides as ranges of [`Outline::tokens`].
struct DefinitionSpans {
    /// The offset of the `<>` in the text.
    start: usize,
    left: Range<usize>,
    right: Range<usize>,
}

#[derive(Default)]
pub struct Outline<'a> {
    pub dialect: Dialect,
    /// The tokens of the sides of all the definitions.
    tokens: Vec<Token<'a>>,
    definitions: Vec<DefinitionSpans>,
    /// True if the text has more than definitions, removals and comments, or if it could not all be outlined.
    pub has_term: bool,
}

/// The error for a parenthesis without a partner. The reader reports that, and notes beside its error would only
/// confuse.
struct Unbalanced;

impl<'a> Outline<'a> {
    /// Outlines a text. If it meets an unmatched parenthesis, the outline has no definitions.
    pub fn of(text: &'a str, dialect: Dialect) -> Self {
        let mut outline = Self { dialect, ..Self::default() };
        let last_definition = text.rfind(DEFINE).unwrap_or(0);
        let read = match dialect {
            Dialect::String => outline.read(lexemes(text).peekable(), last_definition),
            Dialect::Tree => outline.read(tree_syntax::lexemes(text).peekable(), last_definition),
        };
        if read.is_ok() { outline } else { Self { dialect, has_term: true, ..Self::default() } }
    }

    /// Returns the definitions that add a rule which could fire, the oldest first. That leaves out an empty left side
    /// and, in the tree dialect, one that is a word.
    pub fn definitions(&self) -> impl Iterator<Item = Definition<'_, 'a>> + Clone {
        self.definitions.iter().filter_map(|DefinitionSpans { start, left, right }| {
            let (left, right) = (&self.tokens[left.clone()], &self.tokens[right.clone()]);
            let (left, could_fire) = match self.dialect {
                Dialect::String => (contents(left), !contents(left).is_empty()),
                Dialect::Tree => (left, left.len() > 1),
            };
            could_fire.then_some(Definition { start: *start, left, right })
        })
    }

    /// Reads the top level, and keeps only the tokens of definitions. `last_definition` is the offset of the last `<>`.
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
                let left = self.read_side(&mut lexemes)?;
                let right = self.read_side(&mut lexemes)?;
                if self.tokens.len() >= MOST_TOKENS {
                    self.has_term = true;
                    break;
                }
                self.definitions.push(DefinitionSpans { start, left, right });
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

    /// True for a lambda that erases the item after it, such as `?(?-)`, which is how the string dialect writes a
    /// comment.
    fn is_comment(&self, item: &[Token]) -> bool {
        let [Token { lexeme: Lexeme::OpenLambda, .. }, sides @ .., _] = item else { return false };
        let (left, right) = split_item(sides);
        let takes_any_item = matches!(contents(left), [only] if matches!(only.register(self.dialect), Some(("", _))));
        takes_any_item && contents(right).is_empty()
    }

    /// Reads one side of a definition as [`Self::read_item`] does. In the string dialect a side is empty if `<>` comes
    /// next.
    fn read_side(
        &mut self,
        lexemes: &mut Peekable<impl Iterator<Item = (Lexeme<'a>, Range<usize>)>>,
    ) -> Result<Range<usize>, Unbalanced> {
        let is_empty = self.dialect == Dialect::String && matches!(lexemes.peek(), Some((Lexeme::Word(DEFINE), _)));
        if is_empty { Ok(0..0) } else { self.read_item(lexemes) }
    }

    /// Reads the next item, adds its tokens as far as there is room, and returns their range in `tokens`.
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
