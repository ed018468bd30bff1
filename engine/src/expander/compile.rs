//! Patterns and templates as postfix code. Filling runs it forwards, and matching backwards.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::operators::Operators;
use super::term;
use crate::base::Stop;
use crate::machine::Context;
use crate::store::Term;

#[derive(Clone)]
pub enum Code {
    /// A symbol or, in a template, any finished term.
    Plain(Term),
    Variable(usize),
    /// It makes a group of the last so many values.
    Group(usize),
    /// It forces the last value.
    Force,
}

pub type Names = IndexSet<Term, FxBuildHasher>;

#[derive(Clone)]
pub enum Action {
    Fill(Arc<[Code]>),
    Define,
    Replace,
    Declare,
    Shell,
    Input,
}

pub struct Macro {
    pattern: Vec<Code>,
    /// The plain symbols of the pattern's own group, by index; or the pattern itself, if it is one.
    pub keywords: Vec<(usize, Term)>,
    pub names: Names,
    pub action: Action,
    /// The pattern and, unless it is a primitive, the template, as they were given.
    pub source: Vec<Term>,
    pub fired: u64,
}

/// `symbol` says what becomes of each plain symbol or variable.
fn compile(
    term: &Term,
    operators: &Operators,
    context: &Context,
    mut symbol: impl FnMut(Term) -> Code,
) -> Result<Vec<Code>, Stop> {
    enum Pending {
        Term(Term),
        Code(Code),
    }
    let (mut code, mut pending) = (Vec::new(), vec![Pending::Term(term.clone())]);
    let mut next_look = 4096;
    while let Some(next) = pending.pop() {
        // Sharing can make a small term vast.
        if code.len() + pending.len() >= next_look {
            next_look += 4096;
            context.guard.check()?;
            context.guard.room_for(2 * (size_of_val(&code[..]) + size_of_val(&pending[..])) as u64)?;
        }
        let term = match next {
            Pending::Code(finished) => {
                code.push(finished);
                continue;
            }
            Pending::Term(term) => term,
        };
        if let Some(items) = term.list() {
            let (view, start, mut count) = (operators.view(items, &context.store), pending.len(), 0);
            let mut rest = view.iter().cloned();
            while let Some(item) = rest.next() {
                match (item.symbol() == Some("!")).then(|| rest.next()).flatten() {
                    Some(forced) => pending.extend([Pending::Term(forced), Pending::Code(Code::Force)]),
                    None => pending.push(Pending::Term(item)),
                }
                count += 1;
            }
            pending.push(Pending::Code(Code::Group(count)));
            pending[start..].reverse();
        } else if let Some(forced) =
            term.symbol().and_then(|text| text.strip_prefix('!')).filter(|rest| !rest.is_empty())
        {
            code.extend([symbol(context.store.word(forced)), Code::Force]);
        } else {
            code.push(symbol(term));
        }
    }
    Ok(code)
}

/// The variables, and any other symbols, that `names` holds get their values when it is filled.
pub fn template(term: &Term, names: &Names, operators: &Operators, context: &Context) -> Result<Arc<[Code]>, Stop> {
    let mut folded: Vec<Code> = Vec::new();
    for code in compile(term, operators, context, |symbol| {
        names.get_index_of(&symbol).map_or(Code::Plain(symbol), Code::Variable)
    })? {
        let plain = |code: &Code| if let Code::Plain(term) = code { Some(term.clone()) } else { None };
        // A group without a variable or a force is built once.
        let items = if let Code::Group(count) = code {
            folded[folded.len() - count..].iter().map(plain).collect()
        } else {
            None::<Vec<_>>
        };
        folded.truncate(folded.len() - items.as_ref().map_or(0, Vec::len));
        folded.push(items.map_or(code, |items| Code::Plain(context.store.list(items))));
    }
    Ok(folded.into())
}

impl Macro {
    /// Its action is to fill the template, if `source` has one.
    pub fn new(source: Vec<Term>, action: Action, operators: &Operators, context: &Context) -> Result<Self, Stop> {
        let mut names = Names::default();
        let pattern = compile(&source[0], operators, context, |symbol| match symbol.symbol() {
            Some(text) if text.starts_with('#') => Code::Variable(names.insert_full(symbol).0),
            _ => Code::Plain(symbol),
        })?;
        let action = source
            .get(1)
            .map(|term| template(term, &names, operators, context))
            .transpose()?
            .map_or(action, Action::Fill);
        let mut outermost: Vec<Option<&Term>> = Vec::new();
        for code in &pattern[..pattern.len() - 1] {
            let (taken, plain) = match code {
                Code::Plain(symbol) => (0, Some(symbol)),
                Code::Variable(_) => (0, None),
                Code::Group(count) => (*count, None),
                Code::Force => (1, None),
            };
            outermost.splice(outermost.len() - taken.., [plain]);
        }
        if let [Code::Plain(symbol)] = &pattern[..] {
            outermost.push(Some(symbol));
        }
        let keywords =
            outermost.into_iter().enumerate().filter_map(|(index, plain)| Some((index, plain?.clone()))).collect();
        Ok(Self { pattern, keywords, names, action, source, fired: 0 })
    }

    pub fn bytes(&self) -> usize {
        let template = if let Action::Fill(template) = &self.action { template.len() } else { 0 };
        2 * size_of::<Self>() + (2 * self.pattern.len() + template) * size_of::<Code>()
    }

    pub fn text(&self) -> String {
        let sides: Vec<_> = self.source.chunks(1).map(|side| term::text(side, 300)).collect();
        if sides.len() == 1 { sides.concat() } else { format!("macro {}", sides.join(" ")) }
    }

    /// The value of each variable, if it matches. `view` is that of the term, if it is a group.
    pub fn bind(&self, term: &Term, view: &[Term], operators: &Operators, context: &Context) -> Option<Vec<Term>> {
        let (mut pending, code) = match self.pattern.split_last()? {
            (Code::Group(count), inner) => {
                let fits = term.list().is_some() && view.len() == *count;
                (fits && self.keywords.iter().all(|(index, symbol)| view[*index] == *symbol))
                    .then(|| (view.to_vec(), inner))?
            }
            (Code::Plain(symbol), _) => return (symbol == term).then(Vec::new),
            _ => (vec![term.clone()], &self.pattern[..]),
        };
        let mut values = vec![Term::integer(0); self.names.len()];
        for code in code.iter().rev() {
            let term = pending.pop()?;
            match code {
                // Going from the right, the leftmost value comes last, and counts.
                Code::Variable(index) => values[*index] = term,
                Code::Plain(symbol) if *symbol == term => {}
                Code::Group(count) => {
                    let view = operators.view(term.list()?, &context.store);
                    pending.extend_from_slice((view.len() == *count).then_some(&*view)?);
                }
                Code::Plain(_) | Code::Force => return None,
            }
        }
        Some(values)
    }
}
