//! A rule as flat code, and its matcher, which backtracks on a stack of its own.

use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Word(Term),
    /// Variables are numbered in order of first appearance in the pattern.
    Variable(usize),
    Open,
    Close,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The name is as it is written, with its `$`.
    pub name: String,
    /// It takes any number of items, not one.
    pub is_run: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub pattern: Vec<Piece>,
    pub replacement: Vec<Piece>,
    pub variables: Vec<Variable>,
}

/// A match that changes something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    /// How many items it replaces.
    pub width: usize,
    pub written: Vec<Term>,
}

impl Rule {
    /// How many items it looks at, unless that has no bound.
    pub fn width(&self) -> Option<usize> {
        let (mut width, mut depth) = (0, 0);
        for piece in &self.pattern {
            match piece {
                Piece::Variable(index) if depth == 0 && self.variables[*index].is_run => return None,
                Piece::Close => depth -= 1,
                _ => (width, depth) = (width + usize::from(depth == 0), depth + usize::from(*piece == Piece::Open)),
            }
        }
        Some(width)
    }
}

/// A run variable that has shorter lengths left to try.
struct Choice<'a> {
    piece: usize,
    rest: &'a [Term],
    /// This is the length that was tried last.
    length: usize,
    depth: usize,
    bound: usize,
}

/// Scratch space for the tries of one scan.
pub struct Matcher<'a> {
    rule: &'a Rule,
    context: &'a Context,
    /// What the run variables may still try.
    pub budget: u64,
    /// Whether one of them has failed for lack of it.
    pub is_exhausted: bool,
    pub bindings: Vec<&'a [Term]>,
    /// For each open bracket: what follows it, and how many choices there were before it.
    open: Vec<(&'a [Term], usize)>,
    choices: Vec<Choice<'a>>,
    work: usize,
}

impl<'a> Matcher<'a> {
    pub fn new(rule: &'a Rule, budget: u64, context: &'a Context) -> Self {
        let (bindings, open, choices) = Default::default();
        Self { rule, context, budget, is_exhausted: false, bindings, open, choices, work: 0 }
    }

    /// Looks at the limits once enough has been done.
    #[inline]
    fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.work += work;
        if self.work < 1 << 14 {
            return Ok(());
        }
        self.work = 0;
        self.context.guard.check()
    }

    fn bind(&mut self, variable: usize, items: &'a [Term]) -> bool {
        let Some(earlier) = self.bindings.get(variable) else {
            self.bindings.push(items);
            return true;
        };
        self.work += if earlier.len() == items.len() { items.len() } else { 0 };
        *earlier == items
    }

    /// How many of the first items the pattern's first match takes.
    pub fn width_of_match(&mut self, items: &'a [Term]) -> Result<Option<usize>, Stop> {
        let Rule { pattern, variables, .. } = self.rule;
        self.bindings.clear();
        self.open.clear();
        self.choices.clear();
        let (mut next, mut rest) = (0, items);
        while let Some(piece) = pattern.get(next) {
            self.spend(1)?;
            let fits = match piece {
                Piece::Word(word) => rest.split_off_first() == Some(word),
                Piece::Variable(index) if variables[*index].is_run => {
                    // Backtracking into it at once tries its first length.
                    let (depth, bound) = (self.open.len(), self.bindings.len());
                    self.choices.push(Choice { piece: next, rest, length: rest.len() + 1, depth, bound });
                    false
                }
                Piece::Variable(index) => rest.split_off(..1).is_some_and(|item| self.bind(*index, item)),
                Piece::Open => rest.split_off_first().and_then(Term::list).is_some_and(|inner| {
                    self.open.push((std::mem::replace(&mut rest, inner), self.choices.len()));
                    true
                }),
                Piece::Close => self.open.pop().is_some_and(|(after, choices)| {
                    // The first match of a bracket's contents is final, even if it leaves some over.
                    self.choices.truncate(choices);
                    std::mem::replace(&mut rest, after).is_empty()
                }),
            };
            let Some((piece, after)) = (if fits { Some((next, rest)) } else { self.backtrack()? }) else {
                return Ok(None);
            };
            (next, rest) = (piece + 1, after);
        }
        Ok(Some(items.len() - rest.len()))
    }

    /// The run variable that fits with a shorter length, and what follows that.
    fn backtrack(&mut self) -> Result<Option<(usize, &'a [Term])>, Stop> {
        while let Some(choice) = self.choices.last_mut() {
            let (Some(length), Piece::Variable(variable)) =
                (choice.length.checked_sub(1), &self.rule.pattern[choice.piece])
            else {
                self.choices.pop();
                continue;
            };
            let Some(budget) = self.budget.checked_sub(1) else {
                self.is_exhausted = true;
                break;
            };
            (self.budget, choice.length) = (budget, length);
            let (piece, (taken, after)) = (choice.piece, choice.rest.split_at(length));
            self.open.truncate(choice.depth);
            self.bindings.truncate(choice.bound);
            self.spend(1)?;
            if self.bind(*variable, taken) {
                return Ok(Some((piece, after)));
            }
        }
        Ok(None)
    }

    /// The first match at the start of `items`, unless substituting it would leave them as they are.
    #[inline]
    pub fn change(&mut self, items: &'a [Term]) -> Result<Option<Found>, Stop> {
        let Some(width) = self.width_of_match(items)? else { return Ok(None) };
        let (mut written, mut starts) = (Vec::new(), Vec::new());
        for piece in &self.rule.replacement {
            match piece {
                Piece::Word(word) => written.push(word.clone()),
                Piece::Variable(index) => {
                    let taken = self.bindings[*index];
                    if taken.len() > 256 {
                        self.context.guard.room_for(2 * (size_of_val(&written[..]) + size_of_val(taken)) as u64)?;
                    }
                    written.extend_from_slice(taken);
                }
                Piece::Open => starts.push(written.len()),
                Piece::Close => {
                    let bracket = self.context.store.list(written.drain(starts.pop().unwrap_or_default()..));
                    written.push(bracket);
                }
            }
        }
        self.spend(written.len())?;
        Ok((written != items[..width]).then_some(Found { width, written }))
    }
}
