//! Parses one line of REC as a rule or as a term to evaluate, and checks its sorts in the same pass.
//!
//! A rule has the form `LEFT -> RIGHT if A = B and-if C <> D`, with any number of conditions. [`super::system`] makes a
//! [`RuleReader`] for each line, once the declarations of all files have been gathered in the [`Signature`].

use burlap_engine::base::{Diagnostic, Stop, abridge};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::scanner::{Name, Scanner};
use super::signature::{Declaration, Signature, Sort, Symbol};
use super::terms::{Condition, Head, Rule, TermId, TermTable};

/// What a term is in its line. The role decides which names are variables, and whether functions are to be called.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TermRole {
    /// The left side of a rule. It binds variables, and its functions are matched as data.
    Left,
    /// A right side, or a side of a condition. It may use only the variables that the left side has bound.
    Right,
    /// A term of the section EVAL, which has no variables.
    Evaluated,
}

/// A symbol whose arguments are being read.
struct OpenApplication<'a> {
    name: Name<'a>,
    symbol: Symbol,
    declaration: &'a Declaration,
    /// The index of the symbol's first argument on the stack of finished terms.
    start: usize,
}

/// Reads one line, and adds the terms in it to the table.
pub struct RuleReader<'a> {
    scanner: Scanner<'a>,
    /// The number of the file that the line is in. That file's VARS take precedence over those of other files.
    file: usize,
    signature: &'a Signature,
    terms: &'a mut TermTable,
    /// The variables that the left side has bound so far, with their sorts. A variable's index here is its number.
    bound: IndexMap<&'a str, Sort, FxBuildHasher>,
}

impl<'a> RuleReader<'a> {
    pub fn new(scanner: Scanner<'a>, file: usize, signature: &'a Signature, terms: &'a mut TermTable) -> Self {
        Self { scanner, file, signature, terms, bound: IndexMap::default() }
    }

    /// Reads the whole line as a term without variables.
    pub fn closed_term(mut self) -> Result<TermId, Stop> {
        let (term, _) = self.term(TermRole::Evaluated, None)?;
        self.scanner.require(self.scanner.is_at_end(), "one term on a line")?;
        Ok(term)
    }

    /// Reads the whole line as a rule.
    pub fn rule(mut self) -> Result<Rule, Stop> {
        let (left, sort) = self.term(TermRole::Left, None)?;
        let Head::Data(function) = self.terms.head(left) else { unreachable!("a lone variable was refused") };
        if !self.scanner.take("->") && !self.scanner.take("=") {
            return Err(self.scanner.expected("`->`").into());
        }
        let (right, _) = self.term(TermRole::Right, Some(sort))?;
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

    /// Reads `A = B` or `A <> B`, which older files write as `A -><- B` and `A ->/<- B`.
    fn condition(&mut self) -> Result<Condition, Stop> {
        let (first, sort) = self.term(TermRole::Right, None)?;
        let wants_equal = self.scanner.take("=") || self.scanner.take("-><-");
        if !wants_equal && !self.scanner.take("<>") && !self.scanner.take("->/<-") {
            return Err(self.scanner.expected("`=` or `<>`").into());
        }
        Ok(Condition { sides: [first, self.term(TermRole::Right, Some(sort))?.0], wants_equal })
    }

    /// Reads a term, and returns it with its sort. `wanted` is the sort that the term must have, or None if any will
    /// do.
    ///
    /// A term may be very deep, so the parser keeps stacks of its own instead of recursing: `open` has the symbols
    /// whose `)` is still to come, and `finished` has the arguments that were read for them so far.
    fn term(&mut self, role: TermRole, mut wanted: Option<Sort>) -> Result<(TermId, Sort), Stop> {
        let mut open = SmallVec::<[OpenApplication; 8]>::new();
        let mut finished = SmallVec::<[TermId; 16]>::new();
        loop {
            let name = self.scanner.name().ok_or_else(|| self.scanner.expected("a term"))?;
            let has_arguments = self.scanner.take("(") && !self.scanner.take(")");
            let (mut term, mut sort) = if !has_arguments && self.is_variable(name, role) {
                self.variable(name, role, wanted)?
            } else {
                let (symbol, declaration) = self.symbol(name, has_arguments, wanted)?;
                if has_arguments {
                    open.push(OpenApplication { name, symbol, declaration, start: finished.len() });
                    wanted = declaration.arguments.first().copied();
                    continue;
                }
                self.apply(symbol, declaration, role, &[])?
            };
            // A term is complete. Close the applications that end with it, until one of them needs another argument.
            loop {
                let Some(innermost) = open.last() else { return Ok((term, sort)) };
                let OpenApplication { symbol, declaration, start, .. } = *innermost;
                finished.push(term);
                let given = finished.len() - start;
                wanted = declaration.arguments.get(given).copied();
                if self.scanner.take(")") {
                    if wanted.is_some() {
                        return Err(self.wrong_number(innermost.name, symbol, &given.to_string()).into());
                    }
                    (term, sort) = self.apply(symbol, declaration, role, &finished[start..])?;
                    finished.truncate(start);
                    open.pop();
                } else if !self.scanner.take_comma() {
                    return Err(self.scanner.expected("`,` or `)`").into());
                } else if wanted.is_none() {
                    return Err(self.wrong_number(innermost.name, symbol, "more").into());
                } else {
                    break;
                }
            }
        }
    }

    /// Makes the term of a symbol with these arguments, and returns it with its sort.
    #[inline(always)]
    fn apply(
        &mut self,
        symbol: Symbol,
        declaration: &Declaration,
        role: TermRole,
        arguments: &[TermId],
    ) -> Result<(TermId, Sort), Stop> {
        let head =
            if declaration.has_rules && role != TermRole::Left { Head::Call(symbol) } else { Head::Data(symbol) };
        Ok((self.terms.add(head, arguments)?, declaration.result))
    }

    /// Looks a name up as a symbol, with its declaration. Checks its sort, and that arguments follow it exactly if it takes some.
    #[inline(always)]
    fn symbol(
        &self,
        name: Name,
        has_arguments: bool,
        wanted: Option<Sort>,
    ) -> Result<(Symbol, &'a Declaration), Diagnostic> {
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
        self.check_sort(name, declaration.result, wanted)?;
        Ok((symbol, declaration))
    }

    /// True if a name without arguments is to be read as a variable. A name that is declared both as a variable and as
    /// a constant means the constant wherever a variable is impossible: in EVAL, and where the left side has not bound
    /// it.
    fn is_variable(&self, name: Name, role: TermRole) -> bool {
        let is_declared = || self.signature.variable_sorts(name.text, self.file).next().is_some();
        match role {
            TermRole::Left => is_declared(),
            TermRole::Right => {
                self.bound.contains_key(name.text) || self.signature.symbol(name.text).is_none() && is_declared()
            }
            TermRole::Evaluated => false,
        }
    }

    /// Makes the term of a variable, and returns it with its sort. The first use in a left side binds the variable.
    fn variable(&mut self, name: Name<'a>, role: TermRole, wanted: Option<Sort>) -> Result<(TermId, Sort), Stop> {
        let (number, sort) = match self.bound.get_full(name.text) {
            Some((number, _, sort)) => (number, *sort),
            None if role != TermRole::Left => {
                return Err(self.scanner.refuse(name, "is not bound by the left side").into());
            }
            None => {
                // The name may be declared with several sorts, so the wanted one is preferred. No sort is wanted only
                // at the root of the left side, where a variable cannot stand.
                let declared = self.signature.variable_sorts(name.text, self.file);
                let fittest = declared.max_by_key(|sort| Some(*sort) == wanted).filter(|_| wanted.is_some());
                let sort =
                    fittest.ok_or_else(|| self.scanner.refuse(name, "is a variable, and cannot be a left side"))?;
                (self.bound.insert_full(name.text, sort).0, sort)
            }
        };
        self.check_sort(name, sort, wanted)?;
        Ok((self.terms.add(Head::Variable(number), &[])?, sort))
    }

    /// Fails if a sort is wanted and the name has another.
    #[inline]
    fn check_sort(&self, name: Name, sort: Sort, wanted: Option<Sort>) -> Result<(), Diagnostic> {
        match wanted {
            Some(wanted) if wanted != sort => Err(self.wrong_sort(name, sort, wanted)),
            _ => Ok(()),
        }
    }

    #[cold]
    fn wrong_sort(&self, name: Name, sort: Sort, wanted: Sort) -> Diagnostic {
        let [sort, wanted] = [sort, wanted].map(|sort| abridge(self.signature.sort_name(sort)));
        self.scanner.refuse(name, &format!("has the sort {sort}, but {wanted} is needed here"))
    }

    /// Makes the error for a wrong number of arguments. `given` is a number, or a word such as "more".
    #[cold]
    fn wrong_number(&self, name: Name, symbol: Symbol, given: &str) -> Diagnostic {
        let wanted = match self.signature.declaration(symbol).arguments.len() {
            0 => "no arguments".to_owned(),
            1 => "1 argument".to_owned(),
            count => format!("{count} arguments"),
        };
        self.scanner.refuse(name, &format!("takes {wanted}, but is given {given}"))
    }
}
