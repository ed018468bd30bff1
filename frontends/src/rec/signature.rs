//! The sorts, symbols and variables of all the files. A name may be used before it is declared, and in any file.

use burlap_engine::base::{Diagnostic, Source, abridge};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::library::File;
use super::scanner::{Name, Scanner, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sort(usize);

/// A constructor or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(usize);

pub struct Declaration {
    pub arguments: Vec<Sort>,
    pub result: Sort,
    /// Without rules, a function behaves as a constructor.
    pub has_rules: bool,
}

#[derive(Default)]
pub struct Signature {
    sorts: IndexSet<Box<str>, FxBuildHasher>,
    symbols: IndexMap<Box<str>, Declaration, FxBuildHasher>,
    /// Every sort that a name was given, with the number of the file that gave it.
    variables: FxHashMap<Box<str>, Vec<(usize, Sort)>>,
}

impl Signature {
    pub fn read(files: &[File]) -> Result<Self, Diagnostic> {
        let mut signature = Self::default();
        for File { source, outline } in files {
            outline.sorts.iter().try_for_each(|line| signature.declare_sorts(source, line))?;
        }
        for (file, File { source, outline }) in files.iter().enumerate() {
            outline.symbols.iter().try_for_each(|line| signature.declare_symbols(source, line))?;
            outline.variables.iter().try_for_each(|line| signature.declare_variables(source, line, file))?;
        }
        for File { source, outline } in files {
            for head in outline.rules.iter().filter_map(|line| Scanner::new(source, line).name()) {
                signature.symbols.get_mut(head.text).into_iter().for_each(|symbol| symbol.has_rules = true);
            }
        }
        Ok(signature)
    }

    fn declare_sorts(&mut self, source: &Source, line: &Span) -> Result<(), Diagnostic> {
        let mut scanner = Scanner::new(source, line);
        self.sorts.extend(scanner.names().into_iter().map(|name| name.text.into()));
        scanner.require(scanner.is_at_end(), "the name of a sort")
    }

    fn declare_symbols(&mut self, source: &Source, line: &Span) -> Result<(), Diagnostic> {
        let scanner = &mut Scanner::new(source, line);
        let names = declared_names(scanner)?;
        let arguments = scanner.names().into_iter().map(|name| self.sort(name, scanner));
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        if !scanner.take("->") {
            return Err(scanner.expected("a sort or `->`"));
        }
        let result = self.read_sort(scanner)?;
        scanner.require(scanner.is_at_end(), "one declaration on a line")?;
        for name in names {
            let new = Declaration { arguments: arguments.clone(), result, has_rules: false };
            let first = self.symbols.entry(name.text.into()).or_insert(new);
            if (&first.arguments, first.result) != (&arguments, result) {
                let first = abridge(&self.arrow(&self.symbols[name.text], str::to_owned));
                return Err(scanner.refuse(name, &format!("is already declared with other sorts, `{first}`")));
            }
        }
        Ok(())
    }

    fn declare_variables(&mut self, source: &Source, line: &Span, file: usize) -> Result<(), Diagnostic> {
        let scanner = &mut Scanner::new(source, line);
        while !scanner.is_at_end() {
            let (names, sort) = (declared_names(scanner)?, self.read_sort(scanner)?);
            for name in names {
                let sorts = self.variables.entry(name.text.into()).or_default();
                sorts.extend((sorts.last() != Some(&(file, sort))).then_some((file, sort)));
            }
            scanner.take_comma();
        }
        Ok(())
    }

    fn read_sort(&self, scanner: &mut Scanner) -> Result<Sort, Diagnostic> {
        let name = scanner.name().ok_or_else(|| scanner.expected("a sort"))?;
        self.sort(name, scanner)
    }

    fn sort(&self, name: Name, scanner: &Scanner) -> Result<Sort, Diagnostic> {
        self.sorts.get_index_of(name.text).map(Sort).ok_or_else(|| scanner.undeclared(name, "SORTS"))
    }

    pub fn sort_names(&self) -> impl Iterator<Item = &str> {
        self.sorts.iter().map(|name| &**name)
    }

    pub fn sort_name(&self, sort: Sort) -> &str {
        &self.sorts[sort.0]
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + use<> {
        (0..self.symbols.len()).map(Symbol)
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get_index_of(name).map(Symbol)
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        self.symbols.get_index(symbol.0).expect("symbols are made only here").0
    }

    pub fn declaration(&self, symbol: Symbol) -> &Declaration {
        &self.symbols[symbol.0]
    }

    /// The sorts of a symbol, as in `Nat Nat -> Bool`.
    pub fn arrow(&self, declaration: &Declaration, spell: impl Fn(&str) -> String) -> String {
        let arguments: String = declaration.arguments.iter().map(|sort| spell(self.sort_name(*sort)) + " ").collect();
        format!("{arguments}-> {}", spell(self.sort_name(declaration.result)))
    }

    /// The sorts that a name may have as a variable of this file, which are none if it is no variable there.
    /// The file's own VARS hide all else. Those of other files count unless a constant has the name.
    pub fn variable_sorts(&self, name: &str, file: usize) -> impl Iterator<Item = Sort> {
        let declared = self.variables.get(name).map_or(&[][..], Vec::as_slice);
        let is_hidden = declared.iter().any(|(home, _)| *home == file)
            || !declared.is_empty() && self.symbols.get(name).is_some_and(|symbol| symbol.arguments.is_empty());
        declared.iter().filter(move |(home, _)| *home == file || !is_hidden).map(|(_, sort)| *sort)
    }
}

/// The names before a colon.
fn declared_names<'a>(scanner: &mut Scanner<'a>) -> Result<Vec<Name<'a>>, Diagnostic> {
    let names = scanner.names();
    scanner.require(!names.is_empty(), "a name to declare")?;
    if scanner.take(":") { Ok(names) } else { Err(scanner.expected("`:`")) }
}
