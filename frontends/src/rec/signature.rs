//! The signature of a REC program: the sorts, symbols and variables that all its files declare.
//!
//! A name may be used before it is declared, and in any file, so the whole signature is read before any rule.
//! [`super::reader`] then checks rules and terms against it. Declarations look like this:
//!
//! ```text
//! SORTS      CONS (or OPNS)       VARS
//!   Nat        z : -> Nat           X Y : Nat
//!              s : Nat -> Nat
//! ```

use burlap_engine::base::{Diagnostic, Source, abridge};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::library::SpecificationFile;
use super::scanner::{Name, Scanner, Span};

/// A sort, by its index in the [`Signature`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sort(usize);

/// A constructor or a function, by its index in the [`Signature`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(usize);

impl Symbol {
    pub fn index(self) -> usize {
        self.0
    }
}

/// The sorts that a symbol takes and gives.
pub struct Declaration {
    pub arguments: Vec<Sort>,
    pub result: Sort,
    /// True if the symbol heads the left side of some rule. A function without rules behaves as a constructor.
    pub has_rules: bool,
}

/// A name of up to 16 bytes, as three numbers that are quicker to hash and compare than its text. They are the length,
/// and bytes from the start and from the end, which overlap if the name is short.
#[derive(PartialEq, Eq, Hash)]
struct ShortName(u64, u64, u8);

impl ShortName {
    /// Returns None if the name is empty or too long.
    #[inline(always)]
    fn of(name: &str) -> Option<Self> {
        let bytes = name.as_bytes();
        let (start, end) = match bytes.len() {
            1..4 => (u16::from_le_bytes([bytes[0], bytes[bytes.len() / 2]]).into(), bytes[bytes.len() - 1].into()),
            4..8 => (u32::from_le_bytes(*bytes.first_chunk()?).into(), u32::from_le_bytes(*bytes.last_chunk()?).into()),
            8..=16 => (u64::from_le_bytes(*bytes.first_chunk()?), u64::from_le_bytes(*bytes.last_chunk()?)),
            _ => return None,
        };
        Some(Self(start, end, bytes.len() as u8))
    }
}

/// The declarations of all the files of a program. Sorts and symbols are in the order of their first declaration.
#[derive(Default)]
pub struct Signature {
    sorts: IndexSet<Box<str>, FxBuildHasher>,
    symbols: IndexMap<Box<str>, Declaration, FxBuildHasher>,
    /// This finds the symbols that have short names. Looking names up is much of the work of reading a long file.
    short_names: FxHashMap<ShortName, Symbol>,
    /// For the name of each variable, every sort that it was given, with the number of the file that gave it.
    variables: FxHashMap<Box<str>, Vec<(usize, Sort)>>,
}

impl Signature {
    /// Reads the declarations in three passes: the sorts, then the symbols and variables, which need the sorts, and
    /// last the heads of the rules, to learn which symbols have rules. A file's number is its index in `files`.
    pub fn read(files: &[SpecificationFile]) -> Result<Self, Diagnostic> {
        let mut signature = Self::default();
        for SpecificationFile { source, outline } in files {
            for line in &outline.sorts {
                signature.declare_sorts(source, line)?;
            }
        }
        for (file, SpecificationFile { source, outline }) in files.iter().enumerate() {
            for line in &outline.symbols {
                signature.declare_symbols(source, line)?;
            }
            for line in &outline.variables {
                signature.declare_variables(source, line, file)?;
            }
        }
        let short_name = |symbol| Some((ShortName::of(signature.name(symbol))?, symbol));
        signature.short_names = signature.symbols().filter_map(short_name).collect();
        for SpecificationFile { source, outline } in files {
            for head in outline.rules.iter().filter_map(|line| Scanner::new(source, line).name()) {
                if let Some(declaration) = signature.symbols.get_mut(head.text) {
                    declaration.has_rules = true;
                }
            }
        }
        Ok(signature)
    }

    fn declare_sorts(&mut self, source: &Source, line: &Span) -> Result<(), Diagnostic> {
        let mut scanner = Scanner::new(source, line);
        self.sorts.extend(scanner.names().into_iter().map(|name| name.text.into()));
        scanner.require(scanner.is_at_end(), "the name of a sort")
    }

    /// Reads a line such as `plus times : Nat Nat -> Nat`. A symbol may be declared again, but only with the same
    /// sorts.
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

    /// Reads a line of one or more declarations such as `X Y : Nat`.
    fn declare_variables(&mut self, source: &Source, line: &Span, file: usize) -> Result<(), Diagnostic> {
        let scanner = &mut Scanner::new(source, line);
        while !scanner.is_at_end() {
            let names = declared_names(scanner)?;
            let sort = self.read_sort(scanner)?;
            for name in names {
                let sorts = self.variables.entry(name.text.into()).or_default();
                if sorts.last() != Some(&(file, sort)) {
                    sorts.push((file, sort));
                }
            }
            scanner.take_comma();
        }
        Ok(())
    }

    fn read_sort(&self, scanner: &mut Scanner) -> Result<Sort, Diagnostic> {
        let name = scanner.name().ok_or_else(|| scanner.expected("a sort"))?;
        self.sort(name, scanner)
    }

    /// Looks a name up as a sort. The scanner is only there to make the error.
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

    #[inline(always)]
    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        match ShortName::of(name) {
            Some(short) => self.short_names.get(&short).copied(),
            None => self.symbols.get_index_of(name).map(Symbol),
        }
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        self.symbols.get_index(symbol.0).expect("symbols are made only here").0
    }

    pub fn declaration(&self, symbol: Symbol) -> &Declaration {
        &self.symbols[symbol.0]
    }

    /// Writes the sorts of a symbol, as in `Nat Nat -> Bool`, passing the name of each through `spell`.
    pub fn arrow(&self, declaration: &Declaration, spell: impl Fn(&str) -> String) -> String {
        let arguments: String = declaration.arguments.iter().map(|sort| spell(self.sort_name(*sort)) + " ").collect();
        format!("{arguments}-> {}", spell(self.sort_name(declaration.result)))
    }

    /// Returns the sorts that a name may have as a variable in this file. There are none if it is no variable there.
    ///
    /// If the file's own VARS declare the name, only those count. Otherwise the VARS of other files count, unless a
    /// constant has the name.
    pub fn variable_sorts(&self, name: &str, file: usize) -> impl Iterator<Item = Sort> {
        let declared = self.variables.get(name).map_or(&[][..], Vec::as_slice);
        let hides_other_files = declared.iter().any(|(home, _)| *home == file)
            || !declared.is_empty() && self.symbols.get(name).is_some_and(|symbol| symbol.arguments.is_empty());
        declared.iter().filter(move |(home, _)| *home == file || !hides_other_files).map(|(_, sort)| *sort)
    }
}

/// Takes one or more names, and the colon after them.
fn declared_names<'a>(scanner: &mut Scanner<'a>) -> Result<Vec<Name<'a>>, Diagnostic> {
    let names = scanner.names();
    scanner.require(!names.is_empty(), "a name to declare")?;
    if scanner.take(":") { Ok(names) } else { Err(scanner.expected("`:`")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_names_that_differ_in_one_byte_or_in_length_stay_apart() {
        let mut seen = rustc_hash::FxHashSet::default();
        for length in 1..=16 {
            for changed in 0..=length {
                let name: String = (0..length).map(|place| if place == changed { 'b' } else { 'a' }).collect();
                assert!(seen.insert(ShortName::of(&name).unwrap()), "{name}");
            }
        }
        assert!(ShortName::of(&"a".repeat(17)).is_none());
    }
}
