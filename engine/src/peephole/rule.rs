//! A rule of Caternary's optimizer, and the matcher that tries it at one position of a sequence.
//!
//! An *item* is a word or a bracket of items. In a pattern, `$x` takes one item, and the *run variable* `$*x` takes any
//! number, the most first. The matcher backtracks over those lengths on a stack of its own, so it never recurses.
//!
//! For example, take the pattern `$*x END` and the items `a END b`. `$*x` takes three items and then two, and each time
//! `END` fails. When it takes only `a`, the pattern matches, with a width of 2. Each length that is tried costs 1 from
//! a *budget*, here 3 in all. A match fails when the budget runs out, which bounds the exponential cases.

use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

/// One token of a side of a rule. The sides are flat, with `Open` and `Close` for the two ends of a bracket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RuleToken {
    Word(Term),
    /// An index into [`Rule::variables`], which are in order of first appearance in the pattern.
    Variable(usize),
    Open,
    Close,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The name as it is written, with its `$` or `$*`.
    pub name: String,
    /// True if the variable takes any number of items, and false if it takes exactly one.
    pub is_run: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub pattern: Vec<RuleToken>,
    pub replacement: Vec<RuleToken>,
    pub variables: Vec<Variable>,
}

/// The change that a match makes to the sequence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Splice {
    /// How many items the match removes.
    pub width: usize,
    /// The items that take their place.
    pub written: Vec<Term>,
}

impl Rule {
    /// Returns how many top-level items a match takes, or None if a run variable outside all brackets leaves that open.
    pub fn width(&self) -> Option<usize> {
        let mut width = 0;
        let mut depth = 0;
        for token in &self.pattern {
            match token {
                RuleToken::Variable(index) if depth == 0 && self.variables[*index].is_run => return None,
                RuleToken::Close => depth -= 1,
                _ => {
                    if depth == 0 {
                        width += 1;
                    }
                    if *token == RuleToken::Open {
                        depth += 1;
                    }
                }
            }
        }
        Some(width)
    }
}

/// A run variable that may have shorter lengths left to try, with what is needed to go back to it.
struct ChoicePoint<'a> {
    /// The index of the variable's token in the pattern.
    token: usize,
    /// The items from which the variable takes its run.
    rest: &'a [Term],
    /// The length that was tried last.
    length: usize,
    /// How many brackets were open at the variable.
    depth: usize,
    /// How many variables had been bound before it.
    bound: usize,
}

/// Tries one rule at one position after another. The tries share the budget and reuse the buffers.
pub struct Matcher<'a> {
    rule: &'a Rule,
    context: &'a Context,
    /// How many more lengths the run variables may try.
    pub budget: u64,
    /// True once a try has failed because the budget had run out.
    pub is_exhausted: bool,
    /// The items that each variable has taken, by the variable's index. They are complete after a match.
    pub bindings: Vec<&'a [Term]>,
    /// For each bracket that the match is inside: the items after it, and how many choice points there were before it.
    open: Vec<(&'a [Term], usize)>,
    choices: Vec<ChoicePoint<'a>>,
    /// The work done since the limits of the run were last checked. It has nothing to do with the budget.
    work: usize,
}

impl<'a> Matcher<'a> {
    pub fn new(rule: &'a Rule, budget: u64, context: &'a Context) -> Self {
        let (bindings, open, choices) = Default::default();
        Self { rule, context, budget, is_exhausted: false, bindings, open, choices, work: 0 }
    }

    /// Records some work, and checks the limits of the run once enough has been done.
    #[inline]
    fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.work += work;
        if self.work < 1 << 14 {
            return Ok(());
        }
        self.work = 0;
        self.context.guard.check()
    }

    /// Binds a variable that is met for the first time. For one that is met again, returns whether the items are the
    /// same.
    fn bind(&mut self, variable: usize, items: &'a [Term]) -> bool {
        let Some(earlier) = self.bindings.get(variable) else {
            self.bindings.push(items);
            return true;
        };
        if earlier.len() == items.len() {
            self.work += items.len();
        }
        *earlier == items
    }

    /// Matches the pattern at the start of `items`. Returns how many items the first match takes, or None if there is
    /// no match.
    pub fn width_of_match(&mut self, items: &'a [Term]) -> Result<Option<usize>, Stop> {
        let Rule { pattern, variables, .. } = self.rule;
        self.bindings.clear();
        self.open.clear();
        self.choices.clear();
        let mut next = 0;
        let mut rest = items;
        while let Some(token) = pattern.get(next) {
            self.spend(1)?;
            let fits = match token {
                RuleToken::Word(word) => rest.split_off_first() == Some(word),
                RuleToken::Variable(index) if variables[*index].is_run => {
                    // The variable fails on purpose, so that backtracking tries its first length like any other.
                    self.choices.push(ChoicePoint {
                        token: next,
                        rest,
                        length: rest.len() + 1,
                        depth: self.open.len(),
                        bound: self.bindings.len(),
                    });
                    false
                }
                RuleToken::Variable(index) => rest.split_off(..1).is_some_and(|item| self.bind(*index, item)),
                RuleToken::Open => match rest.split_off_first().and_then(Term::list) {
                    Some(inner) => {
                        self.open.push((rest, self.choices.len()));
                        rest = inner;
                        true
                    }
                    None => false,
                },
                RuleToken::Close => match self.open.pop() {
                    Some((after, choices)) => {
                        // The first match of a bracket's contents is final, even if it leaves some items over.
                        self.choices.truncate(choices);
                        let took_all = rest.is_empty();
                        rest = after;
                        took_all
                    }
                    None => false,
                },
            };
            let Some((token, after)) = (if fits { Some((next, rest)) } else { self.backtrack()? }) else {
                return Ok(None);
            };
            next = token + 1;
            rest = after;
        }
        Ok(Some(items.len() - rest.len()))
    }

    /// Gives the latest run variable its next shorter length that fits, or else goes back to an earlier one. Returns
    /// the index of that variable's token and the items after its run, or None if no length or no budget is left.
    fn backtrack(&mut self) -> Result<Option<(usize, &'a [Term])>, Stop> {
        while let Some(choice) = self.choices.last_mut() {
            let (Some(length), RuleToken::Variable(variable)) =
                (choice.length.checked_sub(1), &self.rule.pattern[choice.token])
            else {
                self.choices.pop();
                continue;
            };
            let Some(budget) = self.budget.checked_sub(1) else {
                self.is_exhausted = true;
                break;
            };
            self.budget = budget;
            choice.length = length;
            let token = choice.token;
            let (taken, after) = choice.rest.split_at(length);
            self.open.truncate(choice.depth);
            self.bindings.truncate(choice.bound);
            self.spend(1)?;
            if self.bind(*variable, taken) {
                return Ok(Some((token, after)));
            }
        }
        Ok(None)
    }

    /// Returns the change that the first match at the start of `items` makes. Returns None if there is no match, or if
    /// the replacement equals what it replaces.
    #[inline]
    pub fn try_rewrite(&mut self, items: &'a [Term]) -> Result<Option<Splice>, Stop> {
        let Some(width) = self.width_of_match(items)? else { return Ok(None) };
        let mut written = Vec::new();
        // Where each unfinished bracket starts in `written`.
        let mut starts = Vec::new();
        for token in &self.rule.replacement {
            match token {
                RuleToken::Word(word) => written.push(word.clone()),
                RuleToken::Variable(index) => {
                    let taken = self.bindings[*index];
                    if taken.len() > 256 {
                        self.context.guard.room_for(2 * (size_of_val(&written[..]) + size_of_val(taken)) as u64)?;
                    }
                    written.extend_from_slice(taken);
                }
                RuleToken::Open => starts.push(written.len()),
                RuleToken::Close => {
                    let bracket = self.context.store.list(written.drain(starts.pop().unwrap_or_default()..));
                    written.push(bracket);
                }
            }
        }
        self.spend(written.len())?;
        Ok((written != items[..width]).then_some(Splice { width, written }))
    }
}
