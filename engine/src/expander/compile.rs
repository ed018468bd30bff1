//! Compiles the patterns and templates of Nimic's macros to postfix code, and matches patterns.
//!
//! `#x` is a variable. `!` marks a *force*: a part of a template that is run until no macro applies to it, before the
//! rest is filled in. The code follows the *view* of each group, which is its items as the infix operators regroup
//! them.
//!
//! ```text
//! pattern   (f #x)            Plain(f)  Variable(0)  Group(2)
//! template  (g !#x (a b))     Plain(g)  Variable(0)  Force  Plain((a b))  Group(3)
//! ```
//!
//! The expander fills a template by running its code forwards, on a stack of values. [`Macro::bind`] matches a pattern
//! by running its code backwards, which takes the term apart. Neither recurses.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::operators::Operators;
use super::term;
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

/// One instruction of postfix code. The comments say what each does in a template.
#[derive(Clone)]
pub enum Instruction {
    /// Pushes this term. In a pattern it is always a symbol; in a template it may be a group that needs no filling.
    Plain(Term),
    /// Pushes the value of the variable with this index.
    Variable(usize),
    /// Replaces the top so many values with a group of them.
    Group(usize),
    /// Runs the top value until no macro applies to it. In a pattern, a force matches nothing.
    Force,
}

/// The variables of a pattern, in order of first appearance, which gives each its index.
pub type VariableNames = IndexSet<Term, FxBuildHasher>;

/// What a macro does when it fires. All but `Fill` are primitives.
#[derive(Clone)]
pub enum MacroAction {
    /// Fills this template.
    Fill(Arc<[Instruction]>),
    /// `macro`, which adds a macro.
    Define,
    /// `replace`, which fills a term as a template, with a value in the place of a symbol.
    Replace,
    /// `rassoc`, which declares an operator.
    Declare,
    /// `bash`, which runs a command and reads its output as a term.
    Shell,
    /// `get user input`, which reads a line as a term.
    Input,
}

/// A macro that the program has defined, or a primitive.
pub struct Macro {
    pattern: Vec<Instruction>,
    /// The plain symbols among the items of the pattern's outermost group, each with its position. A pattern that is a
    /// plain symbol has that symbol at position 0. The index of macros files the macro under one of these.
    pub keywords: Vec<(usize, Term)>,
    pub names: VariableNames,
    pub action: MacroAction,
    /// The pattern and, unless this is a primitive, the template, as they were given.
    pub source: Vec<Term>,
    /// How often the macro has fired, for the profile.
    pub fired: u64,
}

/// Compiles a pattern or a template. `symbol` gives the instruction for each symbol, and so decides which are
/// variables.
fn compile(
    term: &Term,
    operators: &Operators,
    context: &Context,
    mut symbol: impl FnMut(Term) -> Instruction,
) -> Result<Vec<Instruction>, Stop> {
    enum Work {
        Term(Term),
        Instruction(Instruction),
    }
    let mut code = Vec::new();
    // A term here is still to be compiled, and an instruction is ready to be emitted. The next one is last.
    let mut pending = vec![Work::Term(term.clone())];
    let mut next_check = 4096;
    while let Some(next) = pending.pop() {
        // A term that shares its parts can be small in memory and still have a vast code.
        if code.len() + pending.len() >= next_check {
            next_check += 4096;
            context.guard.check()?;
            context.guard.room_for(2 * (size_of_val(&code[..]) + size_of_val(&pending[..])) as u64)?;
        }
        let term = match next {
            Work::Instruction(finished) => {
                code.push(finished);
                continue;
            }
            Work::Term(term) => term,
        };
        if let Some(items) = term.list() {
            let view = operators.view(items, &context.store);
            let start = pending.len();
            let mut count = 0;
            let mut rest = view.iter().cloned();
            while let Some(item) = rest.next() {
                // A lone `!` forces the item after it, and the two count as one item.
                let forced = if item.symbol() == Some("!") { rest.next() } else { None };
                match forced {
                    Some(forced) => pending.extend([Work::Term(forced), Work::Instruction(Instruction::Force)]),
                    None => pending.push(Work::Term(item)),
                }
                count += 1;
            }
            pending.push(Work::Instruction(Instruction::Group(count)));
            pending[start..].reverse();
        } else if let Some(forced) =
            term.symbol().and_then(|text| text.strip_prefix('!')).filter(|rest| !rest.is_empty())
        {
            code.extend([symbol(context.store.word(forced)), Instruction::Force]);
        } else {
            code.push(symbol(term));
        }
    }
    Ok(code)
}

/// Compiles a template whose variables are the symbols in `names`. Any other symbol is plain, even if it starts with
/// `#`.
pub fn template(
    term: &Term,
    names: &VariableNames,
    operators: &Operators,
    context: &Context,
) -> Result<Arc<[Instruction]>, Stop> {
    let variable_or_plain =
        |symbol: Term| names.get_index_of(&symbol).map_or(Instruction::Plain(symbol), Instruction::Variable);
    let plain_term = |instruction: &Instruction| match instruction {
        Instruction::Plain(term) => Some(term.clone()),
        _ => None,
    };
    let mut folded: Vec<Instruction> = Vec::new();
    for instruction in compile(term, operators, context, variable_or_plain)? {
        // A group without a variable or a force is built now, and not each time that the template is filled.
        if let Instruction::Group(count) = instruction
            && let Some(items) = folded[folded.len() - count..].iter().map(plain_term).collect::<Option<Vec<_>>>()
        {
            folded.truncate(folded.len() - count);
            folded.push(Instruction::Plain(context.store.list(items)));
        } else {
            folded.push(instruction);
        }
    }
    Ok(folded.into())
}

impl Macro {
    /// Compiles a macro from `source`, which is its pattern and perhaps a template. With a template the macro fills
    /// that, and `action` is ignored.
    pub fn new(source: Vec<Term>, action: MacroAction, operators: &Operators, context: &Context) -> Result<Self, Stop> {
        let mut names = VariableNames::default();
        let pattern = compile(&source[0], operators, context, |symbol| match symbol.symbol() {
            Some(text) if text.starts_with('#') => Instruction::Variable(names.insert_full(symbol).0),
            _ => Instruction::Plain(symbol),
        })?;
        let action = match source.get(1) {
            Some(term) => MacroAction::Fill(template(term, &names, operators, context)?),
            None => action,
        };
        // Running all but the last instruction leaves the items of the outermost group. Some marks a plain symbol.
        let mut outermost: Vec<Option<&Term>> = Vec::new();
        for code in &pattern[..pattern.len() - 1] {
            let (taken, plain) = match code {
                Instruction::Plain(symbol) => (0, Some(symbol)),
                Instruction::Variable(_) => (0, None),
                Instruction::Group(count) => (*count, None),
                Instruction::Force => (1, None),
            };
            outermost.splice(outermost.len() - taken.., [plain]);
        }
        if let [Instruction::Plain(symbol)] = &pattern[..] {
            outermost.push(Some(symbol));
        }
        let keywords =
            outermost.into_iter().enumerate().filter_map(|(index, plain)| Some((index, plain?.clone()))).collect();
        Ok(Self { pattern, keywords, names, action, source, fired: 0 })
    }

    /// Returns an estimate of the macro's memory, for the memory limit.
    pub fn bytes(&self) -> usize {
        let template = if let MacroAction::Fill(template) = &self.action { template.len() } else { 0 };
        2 * size_of::<Self>() + (2 * self.pattern.len() + template) * size_of::<Instruction>()
    }

    /// Returns the macro's definition for the trace and the profile, or only its pattern if it is a primitive.
    pub fn text(&self) -> String {
        let sides: Vec<_> = self.source.chunks(1).map(|side| term::text(side, 300)).collect();
        if sides.len() == 1 { sides.concat() } else { format!("macro {}", sides.join(" ")) }
    }

    /// Matches a term, and returns the value of each variable, or None if it does not match. If the term is a group,
    /// `view` must be its view, which the caller makes once for all the macros that it tries.
    pub fn bind(&self, term: &Term, view: &[Term], operators: &Operators, context: &Context) -> Option<Vec<Term>> {
        let (mut pending, code) = match self.pattern.split_last()? {
            (Instruction::Group(count), inner) => {
                let fits = term.list().is_some() && view.len() == *count;
                if !fits || self.keywords.iter().any(|(index, symbol)| view[*index] != *symbol) {
                    return None;
                }
                (view.to_vec(), inner)
            }
            (Instruction::Plain(symbol), _) => return (symbol == term).then(Vec::new),
            _ => (vec![term.clone()], &self.pattern[..]),
        };
        let mut values = vec![Term::integer(0); self.names.len()];
        for code in code.iter().rev() {
            let term = pending.pop()?;
            match code {
                // A repeated variable is not compared. Its leftmost value is assigned last, and so counts.
                Instruction::Variable(index) => values[*index] = term,
                Instruction::Plain(symbol) if *symbol == term => {}
                Instruction::Group(count) => {
                    let view = operators.view(term.list()?, &context.store);
                    if view.len() != *count {
                        return None;
                    }
                    pending.extend_from_slice(&view);
                }
                Instruction::Plain(_) | Instruction::Force => return None,
            }
        }
        Some(values)
    }
}
