//! Reading one rule or term, and checking its sorts in the same pass.

use burlap_engine::base::{Diagnostic, Stop, abridge};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::scanner::{Name, Scanner};
use super::signature::{Signature, Sort, Symbol};
use super::terms::{Condition, Head, Rule, TermId, Terms};

/// Where a term stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Left,
    /// A right side, or a side of a condition.
    Right,
    Evaluated,
}

/// A symbol whose arguments are being read.
struct Open<'a> {
    name: Name<'a>,
    symbol: Symbol,
    /// Where its arguments start among the finished terms.
    start: usize,
}

pub struct Reader<'a> {
    scanner: Scanner<'a>,
    /// The number of the file, whose own variables come first.
    file: usize,
    signature: &'a Signature,
    terms: &'a mut Terms,
    /// The variables of the left side.
    bound: IndexMap<&'a str, Sort, FxBuildHasher>,
}

impl<'a> Reader<'a> {
    pub fn new(scanner: Scanner<'a>, file: usize, signature: &'a Signature, terms: &'a mut Terms) -> Self {
        Self { scanner, file, signature, terms, bound: IndexMap::default() }
    }

    pub fn closed_term(mut self) -> Result<TermId, Stop> {
        let (term, _) = self.term(Role::Evaluated, None)?;
        self.scanner.require(self.scanner.is_at_end(), "one term on a line")?;
        Ok(term)
    }

    pub fn rule(mut self) -> Result<Rule, Stop> {
        let (left, sort) = self.term(Role::Left, None)?;
        let Head::Data(function) = self.terms[left].head else { unreachable!("a lone variable was refused") };
        if !self.scanner.take("->") && !self.scanner.take("=") {
            return Err(self.scanner.expected("`->`").into());
        }
        let (right, _) = self.term(Role::Right, Some(sort))?;
        let mut conditions = Vec::new();
        while !self.scanner.is_at_end() {
            let keyword = if conditions.is_empty() { "if" } else { "and-if" };
            if !self.scanner.take_keyword(keyword) {
                return Err(self.scanner.expected(&format!("`{keyword}` or the end of the line")).into());
            }
            conditions.push(self.condition()?);
        }
        Ok(Rule { function, left, right, conditions, variables: self.bound.into_values().collect() })
    }

    fn condition(&mut self) -> Result<Condition, Stop> {
        let (first, sort) = self.term(Role::Right, None)?;
        let wants_equal = self.scanner.take("=") || self.scanner.take("-><-");
        if !wants_equal && !self.scanner.take("<>") && !self.scanner.take("->/<-") {
            return Err(self.scanner.expected("`=` or `<>`").into());
        }
        Ok(Condition { sides: [first, self.term(Role::Right, Some(sort))?.0], wants_equal })
    }

    fn term(&mut self, role: Role, mut wanted: Option<Sort>) -> Result<(TermId, Sort), Stop> {
        let (mut open, mut finished) = (SmallVec::<[Open; 8]>::new(), SmallVec::<[TermId; 16]>::new());
        loop {
            let name = self.scanner.name().ok_or_else(|| self.scanner.expected("a term"))?;
            let has_arguments = self.scanner.take("(") && !self.scanner.take(")");
            let (mut term, mut sort) = if !has_arguments && self.is_variable(name, role) {
                self.variable(name, role, wanted)?
            } else {
                let symbol = self.symbol(name, has_arguments, wanted)?;
                if has_arguments {
                    open.push(Open { name, symbol, start: finished.len() });
                    wanted = self.signature.declaration(symbol).arguments.first().copied();
                    continue;
                }
                self.apply(symbol, role, [])?
            };
            loop {
                let Some(&Open { name, symbol, start }) = open.last() else { return Ok((term, sort)) };
                finished.push(term);
                let given = finished.len() - start;
                wanted = self.signature.declaration(symbol).arguments.get(given).copied();
                if self.scanner.take(")") {
                    if wanted.is_some() {
                        return Err(self.wrong_number(name, symbol, &given.to_string()).into());
                    }
                    (term, sort) = self.apply(symbol, role, finished.drain(start..))?;
                    open.pop();
                } else if !self.scanner.take_comma() {
                    return Err(self.scanner.expected("`,` or `)`").into());
                } else if wanted.is_none() {
                    return Err(self.wrong_number(name, symbol, "more").into());
                } else {
                    break;
                }
            }
        }
    }

    fn apply(
        &mut self,
        symbol: Symbol,
        role: Role,
        arguments: impl IntoIterator<Item = TermId>,
    ) -> Result<(TermId, Sort), Stop> {
        let declaration = self.signature.declaration(symbol);
        let head = if declaration.has_rules && role != Role::Left { Head::Call(symbol) } else { Head::Data(symbol) };
        Ok((self.terms.add(head, arguments)?, declaration.result))
    }

    fn symbol(&self, name: Name, has_arguments: bool, wanted: Option<Sort>) -> Result<Symbol, Diagnostic> {
        let Some(symbol) = self.signature.symbol(name.text) else {
            return Err(match self.signature.variable_sorts(name.text, self.file).next() {
                Some(_) if has_arguments => self.scanner.refuse(name, "is a variable, and takes no arguments"),
                Some(_) => self.scanner.refuse(name, "is a variable, but the terms of EVAL must be closed"),
                None => {
                    self.scanner.undeclared(name, if has_arguments { "CONS or OPNS" } else { "CONS, OPNS or VARS" })
                }
            });
        };
        let declaration = self.signature.declaration(symbol);
        if has_arguments == declaration.arguments.is_empty() {
            return Err(self.wrong_number(name, symbol, if has_arguments { "some" } else { "none" }));
        }
        self.check_sort(name, declaration.result, wanted).map(|()| symbol)
    }

    /// Where a constant has a variable's name too, it is meant wherever the variable could not be.
    fn is_variable(&self, name: Name, role: Role) -> bool {
        let is_declared = || self.signature.variable_sorts(name.text, self.file).next().is_some();
        match role {
            Role::Left => is_declared(),
            Role::Right => {
                self.bound.contains_key(name.text) || self.signature.symbol(name.text).is_none() && is_declared()
            }
            Role::Evaluated => false,
        }
    }

    fn variable(&mut self, name: Name<'a>, role: Role, wanted: Option<Sort>) -> Result<(TermId, Sort), Stop> {
        let (number, sort) = match self.bound.get_full(name.text) {
            Some((number, _, sort)) => (number, *sort),
            None if role != Role::Left => {
                return Err(self.scanner.refuse(name, "is not bound by the left side").into());
            }
            None => {
                let declared = self.signature.variable_sorts(name.text, self.file);
                let fittest = declared.max_by_key(|sort| Some(*sort) == wanted).filter(|_| wanted.is_some());
                let sort =
                    fittest.ok_or_else(|| self.scanner.refuse(name, "is a variable, and cannot be a left side"))?;
                (self.bound.insert_full(name.text, sort).0, sort)
            }
        };
        self.check_sort(name, sort, wanted)?;
        Ok((self.terms.add(Head::Variable(number), [])?, sort))
    }

    fn check_sort(&self, name: Name, sort: Sort, wanted: Option<Sort>) -> Result<(), Diagnostic> {
        let Some(wanted) = wanted.filter(|wanted| *wanted != sort) else { return Ok(()) };
        let [sort, wanted] = [sort, wanted].map(|sort| abridge(self.signature.sort_name(sort)));
        Err(self.scanner.refuse(name, &format!("has the sort {sort}, but {wanted} is needed here")))
    }

    fn wrong_number(&self, name: Name, symbol: Symbol, given: &str) -> Diagnostic {
        let wanted = match self.signature.declaration(symbol).arguments.len() {
            0 => "no arguments".to_owned(),
            1 => "1 argument".to_owned(),
            count => format!("{count} arguments"),
        };
        self.scanner.refuse(name, &format!("takes {wanted}, but is given {given}"))
    }
}
