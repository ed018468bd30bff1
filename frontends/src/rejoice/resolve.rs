//! Turns Rejoice's syntax tree into a program for the engine's fraction machine.
//!
//! **Names become symbols.** The distinct names take the primes 2, 3, 5, ... in order of first appearance, and a number
//! stands for its prime factors. A symbol is the index of its prime among those that the program has. In `hen egg 3/2
//! 7`, the symbols 0, 1 and 2 have the primes 2 (`hen`), 3 (`egg`) and 7 (no name), so `3/2` trades a hen for an egg.
//!
//! **Functions and labels become addresses.** An address is an index into the code. The code has the instructions of
//! each *block*, first the top level and then each function, with a None after each block to end it.

use std::collections::BTreeSet;
use std::sync::Arc;

use bumpalo::Bump;
use burlap_engine::UBig;
use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Amount, Instruction, Program, Role, Symbol};
use burlap_engine::store::{Bag, Store, SymbolId, unescape};
use rustc_hash::FxHashMap;

use super::syntax::{self, Atom, Item, Name, Span, Statement, Syntax};
use crate::primes::{TOO_HARD, factor};
use crate::spelling::spelling;

/// The engine's program, with what the frontend must remember about its source.
pub struct Resolved {
    pub program: Arc<Program>,
    /// Where the instruction at each address stands in the source. The span is empty for the end of a block.
    pub spans: Vec<Span>,
    /// The span of the first function, or else of the first label or printing word, and a plural noun for its kind. A
    /// program that has one cannot be read as a Petri net.
    pub first_control: Option<(Span, &'static str)>,
    /// The address of the first instruction that is written with a denominator, but has nothing in it, as in `a/[]`.
    pub first_empty_denominator: Option<usize>,
    /// The prime of each symbol, in rising order.
    pub primes: Vec<u64>,
}

/// Parses and resolves a source.
pub fn resolve(source: &Source, context: &Context) -> Result<Resolved, Stop> {
    let arena = Bump::new();
    let syntax = syntax::parse(source, &arena, &context.guard)?;
    let mut resolver = Resolver::new(&syntax, source, context)?;
    resolver.place_definitions()?;
    let mut code = Vec::new();
    let mut spans = Vec::new();
    let mut first_empty_denominator = None;
    for (block, contents) in syntax.blocks.iter().enumerate() {
        for statement in &contents.statements {
            if let Statement::Instruction { numerator, denominator, span } = statement {
                let numerator = resolver.amounts(numerator, block)?;
                let denominator = resolver.amounts(denominator, block)?;
                if denominator.is_empty() && source.text()[span.clone()].contains('/') {
                    first_empty_denominator.get_or_insert(code.len());
                }
                code.push(Some(Instruction { numerator, denominator }));
                spans.push(span.clone());
            }
        }
        code.push(None);
        spans.push(0..0);
    }
    let first_control = first_control(&syntax);
    Ok(Resolved {
        program: Arc::new(Program { symbols: resolver.symbols, code }),
        spans,
        first_control,
        first_empty_denominator,
        primes: resolver.primes,
    })
}

/// Finds the value of [`Resolved::first_control`].
fn first_control(syntax: &Syntax) -> Option<(Span, &'static str)> {
    let prints = |item: &&Item| match item.base {
        Atom::Name(name) => matches!(syntax.names[name], Name::Print(_) | Name::PrintCount(_)),
        Atom::Number(_) => false,
    };
    let control = |statement: &Statement| match statement {
        Statement::Label(_, span) => Some((span.clone(), "labels")),
        Statement::Instruction { numerator, denominator, .. } => {
            Some((numerator.iter().chain(denominator).find(prints)?.span.clone(), "printing"))
        }
    };
    let function = syntax.blocks.iter().find_map(|block| Some((block.function.clone()?.1, "functions")));
    function.or_else(|| syntax.blocks[0].statements.iter().find_map(control))
}

/// Reads a source that is only a bag, such as the one that a search is to find, with the names and primes of `program`.
pub fn resolve_bag(source: &Source, program: &Resolved, context: &Context) -> Result<Bag, Stop> {
    let arena = Bump::new();
    let syntax = syntax::parse(source, &arena, &context.guard)?;
    let refuse = |span: &Span, message: &str| Stop::from(source.diagnose(span.clone(), message));
    let not_a_bag = |span: &Span| refuse(span, "expected a bag with plain counts, such as `red^2 blue`");
    if let Some((span, _)) = first_control(&syntax) {
        return Err(not_a_bag(&span));
    }
    let mut bag = Bag::default();
    for statement in &syntax.blocks[0].statements {
        let Statement::Instruction { numerator, denominator, span } = statement else { continue };
        for item in numerator {
            let (Atom::Number(times), true) = (&item.exponent, denominator.is_empty()) else {
                return Err(not_a_bag(span));
            };
            let unknown = || refuse(&item.span, "the program can never put this in its bag");
            let symbols = &program.program.symbols;
            // Each factor is a symbol, or None if the program has no such symbol, and a power.
            let factors: Vec<(Option<usize>, usize)> = match &item.base {
                Atom::Name(name) => {
                    let Name::Plain(text) = syntax.names[*name] else { return Err(unknown()) };
                    let word = context.store.word(&spelling(text));
                    vec![(symbols.iter().position(|symbol| symbol.name == word), 1)]
                }
                Atom::Number(number) => factor(number)
                    .ok_or_else(unknown)?
                    .into_iter()
                    .map(|(prime, power)| (program.primes.binary_search(&prime).ok(), power))
                    .collect(),
            };
            for (symbol, power) in factors {
                let symbol = symbol.filter(|symbol| symbols[*symbol].role == Role::Counter).and_then(SymbolId::new);
                bag.add(symbol.ok_or_else(unknown)?, &(times * power));
            }
        }
    }
    Ok(bag)
}

struct Resolver<'a> {
    syntax: &'a Syntax<'a>,
    source: &'a Source,
    /// The prime factors of each number that is the base of an item, each with its power.
    factors: FxHashMap<&'a UBig, Vec<(u64, usize)>>,
    /// Each symbol's prime, in rising order: those of the names, then any others that numbers have.
    primes: Vec<u64>,
    symbols: Vec<Symbol>,
    /// The index of the block that each label is in, by the label's symbol.
    label_blocks: FxHashMap<usize, usize>,
}

impl<'a> Resolver<'a> {
    /// Factors the program's numbers, and makes a symbol for each prime.
    fn new(syntax: &'a Syntax<'a>, source: &'a Source, context: &Context) -> Result<Self, Stop> {
        let mut factors = FxHashMap::default();
        for statement in syntax.blocks.iter().flat_map(|block| &block.statements) {
            let Statement::Instruction { numerator, denominator, .. } = statement else { continue };
            for Item { base, span, .. } in numerator.iter().chain(denominator) {
                if let Atom::Number(number) = base
                    && !factors.contains_key(number)
                {
                    context.guard.check()?;
                    let written = abridge(&source.text()[span.clone()]);
                    let refusal =
                        || source.diagnose(span.clone(), format!("{written} is too hard to factor: {TOO_HARD}"));
                    factors.insert(number, factor(number).ok_or_else(refusal)?);
                }
            }
        }
        let mut primes: BTreeSet<u64> = factors.values().flatten().map(|(prime, _)| *prime).collect();
        primes.extend(num_prime::nt_funcs::nprimes(syntax.names.len().max(8)).into_iter().take(syntax.names.len()));
        let mut resolver = Self {
            syntax,
            source,
            factors,
            primes: Vec::from_iter(primes),
            symbols: Vec::new(),
            label_blocks: FxHashMap::default(),
        };
        resolver.symbols = (0..resolver.primes.len()).map(|index| resolver.symbol(index, &context.store)).collect();
        Ok(resolver)
    }

    /// Makes the symbol with this index. A function or label starts as a plain counter, until `place_definitions` runs.
    fn symbol(&self, index: usize, store: &Store) -> Symbol {
        let (name, role) = match self.syntax.names.get_index(index) {
            None => (self.primes[index].to_string(), Role::Counter),
            Some(Name::Plain(text)) => (spelling(text), Role::Counter),
            Some(Name::Mark(_)) => ("'".to_owned(), Role::Counter),
            Some(Name::Print(text)) => (format!(".{}", spelling(text)), Role::Print(unescape((*text).to_owned()))),
            Some(Name::PrintCount(text)) => {
                let by_prime = || self.primes.binary_search(&syntax::number(text)?.try_into().ok()?).ok();
                let counted = self.syntax.names.get_index_of(&Name::Plain(text)).or_else(by_prime);
                (format!(".#{}", spelling(text)), Role::PrintCount(counted.and_then(SymbolId::new)))
            }
        };
        Symbol { name: store.word(&name), role }
    }

    /// Gives the symbol of each function and label its role and its address, and refuses a name that is defined twice.
    fn place_definitions(&mut self) -> Result<(), Stop> {
        let mut definitions = Vec::new();
        let mut address = 0;
        for (block, contents) in self.syntax.blocks.iter().enumerate() {
            if let Some((name, span)) = &contents.function {
                definitions.push((*name, span, Role::Function(address)));
            }
            for statement in &contents.statements {
                match statement {
                    Statement::Label(name, span) => {
                        definitions.push((*name, span, Role::Label(address)));
                        self.label_blocks.insert(*name, block);
                    }
                    Statement::Instruction { .. } => address += 1,
                }
            }
            // The end of a block has an address too.
            address += 1;
        }
        definitions.sort_by_key(|(_, span, _)| span.start);
        for (name, span, role) in definitions {
            if std::mem::replace(&mut self.symbols[name].role, role) != Role::Counter {
                let message = format!("`{}` is defined twice", abridge(&self.symbols[name].text()));
                return Err(self.source.diagnose(span.clone(), message).into());
            }
        }
        Ok(())
    }

    /// Resolves one side of an instruction of the block with index `block`. A number gives an amount for each prime
    /// factor.
    fn amounts(&self, items: &[Item], block: usize) -> Result<Vec<Amount>, Stop> {
        let mut amounts = Vec::new();
        for item in items {
            let (times, per) = match &item.exponent {
                Atom::Number(times) => (times.clone(), None),
                Atom::Name(name) => (UBig::ONE, Some(self.usable(*name, item, block)?)),
            };
            match &item.base {
                Atom::Name(name) => amounts.push(Amount { symbol: self.usable(*name, item, block)?, times, per }),
                Atom::Number(number) => {
                    for (prime, power) in &self.factors[number] {
                        let symbol = self.usable(self.primes.partition_point(|lower| lower < prime), item, block)?;
                        amounts.push(Amount { symbol, times: &times * *power, per });
                    }
                }
            }
        }
        Ok(amounts)
    }

    /// Returns the id of a symbol that `item` uses in this block. It is an error if the symbol is a label of another
    /// block.
    fn usable(&self, symbol: usize, item: &Item, block: usize) -> Result<SymbolId, Stop> {
        let refuse = |message: String| Stop::from(self.source.diagnose(item.span.clone(), message));
        if let Some(&label_block) = self.label_blocks.get(&symbol).filter(|label_block| **label_block != block) {
            let place = match &self.syntax.blocks[label_block].function {
                Some((function, _)) => format!("in the function `{}`", abridge(&self.symbols[*function].text())),
                None => "at the top level".to_owned(),
            };
            let name = abridge(&self.symbols[symbol].text());
            return Err(refuse(format!("the label `{name}` is {place}, and can be used only there")));
        }
        SymbolId::new(symbol).ok_or_else(|| refuse("the program has too many names".to_owned()))
    }
}
