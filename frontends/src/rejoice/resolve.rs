//! From syntax to an engine program: primes for names, addresses for functions and labels.

use std::collections::BTreeSet;
use std::sync::Arc;

use bumpalo::Bump;
use burlap_engine::UBig;
use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Amount, Instruction, Program, Role, Symbol};
use burlap_engine::store::{Bag, Store, SymbolId, unescape};
use rustc_hash::FxHashMap;

use super::syntax::{self, Base, Item, Name, Span, Statement, Syntax};
use crate::primes::{TOO_HARD, factor};
use crate::spelling::spelling;

pub struct Resolved {
    pub program: Arc<Program>,
    /// Each address has its place in the source, which is empty at the end of a block.
    pub spans: Vec<Span>,
    /// The first function, label or printing word, and which of those it is.
    pub first_control: Option<(Span, &'static str)>,
    /// The first instruction that is written with a denominator, but has nothing in it.
    pub first_empty_denominator: Option<usize>,
    /// The prime of each symbol, in rising order.
    pub primes: Vec<u64>,
}

pub fn resolve(source: &Source, context: &Context) -> Result<Resolved, Stop> {
    let arena = Bump::new();
    let syntax = syntax::parse(source, &arena, &context.guard)?;
    let mut resolver = Resolver::new(&syntax, source, context)?;
    resolver.place_definitions()?;
    let (mut code, mut spans, mut first_empty_denominator) = (Vec::new(), Vec::new(), None);
    for (block, contents) in syntax.blocks.iter().enumerate() {
        for statement in &contents.statements {
            if let Statement::Instruction { numerator, denominator, span } = statement {
                let (numerator, denominator) =
                    (resolver.amounts(numerator, block)?, resolver.amounts(denominator, block)?);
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

fn first_control(syntax: &Syntax) -> Option<(Span, &'static str)> {
    let prints = |item: &&Item| matches!(item.base, Base::Name(name) if matches!(syntax.names[name], Name::Print(_) | Name::PrintCount(_)));
    let control = |statement: &Statement| match statement {
        Statement::Label(_, span) => Some((span.clone(), "labels")),
        Statement::Instruction { numerator, denominator, .. } => {
            Some((numerator.iter().chain(denominator).find(prints)?.span.clone(), "printing"))
        }
    };
    let function = syntax.blocks.iter().find_map(|block| Some((block.function.clone()?.1, "functions")));
    function.or_else(|| syntax.blocks[0].statements.iter().find_map(control))
}

/// A bag written by itself, with the names and primes of a program.
pub fn resolve_bag(source: &Source, program: &Resolved, context: &Context) -> Result<Bag, Stop> {
    let arena = Bump::new();
    let syntax = syntax::parse(source, &arena, &context.guard)?;
    let refuse = |span: &Span, message: &str| Stop::from(source.diagnose(span.clone(), message));
    let not_a_bag = |span: &Span| refuse(span, "expected a bag with plain counts, such as `red^2 blue`");
    first_control(&syntax).map_or(Ok(()), |(span, _)| Err(not_a_bag(&span)))?;
    let mut bag = Bag::default();
    for statement in &syntax.blocks[0].statements {
        let Statement::Instruction { numerator, denominator, span } = statement else { continue };
        for item in numerator {
            let (Base::Number(times), true) = (&item.exponent, denominator.is_empty()) else {
                return Err(not_a_bag(span));
            };
            let unknown = || refuse(&item.span, "the program can never put this in its bag");
            let symbols = &program.program.symbols;
            let factors: Vec<(Option<usize>, usize)> = match &item.base {
                Base::Name(name) => {
                    let Name::Plain(text) = syntax.names[*name] else { return Err(unknown()) };
                    let word = context.store.word(&spelling(text));
                    vec![(symbols.iter().position(|symbol| symbol.name == word), 1)]
                }
                Base::Number(number) => factor(number)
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
    factors: FxHashMap<&'a UBig, Vec<(u64, usize)>>,
    /// Each symbol's prime, in rising order: those of the names, then any others that numbers have.
    primes: Vec<u64>,
    symbols: Vec<Symbol>,
    /// The block that each label is in.
    homes: FxHashMap<usize, usize>,
}

impl<'a> Resolver<'a> {
    fn new(syntax: &'a Syntax<'a>, source: &'a Source, context: &Context) -> Result<Self, Stop> {
        let mut factors = FxHashMap::default();
        for statement in syntax.blocks.iter().flat_map(|block| &block.statements) {
            let Statement::Instruction { numerator, denominator, .. } = statement else { continue };
            for Item { base, span, .. } in numerator.iter().chain(denominator) {
                if let Base::Number(number) = base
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
            homes: FxHashMap::default(),
        };
        resolver.symbols = (0..resolver.primes.len()).map(|index| resolver.symbol(index, &context.store)).collect();
        Ok(resolver)
    }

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

    fn place_definitions(&mut self) -> Result<(), Stop> {
        let mut definitions = Vec::new();
        let mut address = 0;
        for (block, contents) in self.syntax.blocks.iter().enumerate() {
            definitions.extend(contents.function.iter().map(|(name, span)| (*name, span, Role::Function(address))));
            for statement in &contents.statements {
                match statement {
                    Statement::Label(name, span) => {
                        definitions.push((*name, span, Role::Label(address)));
                        self.homes.insert(*name, block);
                    }
                    Statement::Instruction { .. } => address += 1,
                }
            }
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

    fn amounts(&self, items: &[Item], block: usize) -> Result<Vec<Amount>, Stop> {
        let mut amounts = Vec::new();
        for item in items {
            let (times, per) = match &item.exponent {
                Base::Number(times) => (times.clone(), None),
                Base::Name(name) => (UBig::ONE, Some(self.usable(*name, item, block)?)),
            };
            match &item.base {
                Base::Name(name) => amounts.push(Amount { symbol: self.usable(*name, item, block)?, times, per }),
                Base::Number(number) => {
                    for (prime, power) in &self.factors[number] {
                        let symbol = self.usable(self.primes.partition_point(|lower| lower < prime), item, block)?;
                        amounts.push(Amount { symbol, times: &times * *power, per });
                    }
                }
            }
        }
        Ok(amounts)
    }

    fn usable(&self, symbol: usize, item: &Item, block: usize) -> Result<SymbolId, Stop> {
        let refuse = |message: String| Stop::from(self.source.diagnose(item.span.clone(), message));
        if let Some(&home) = self.homes.get(&symbol).filter(|home| **home != block) {
            let place = match &self.syntax.blocks[home].function {
                Some((function, _)) => format!("in the function `{}`", abridge(&self.symbols[*function].text())),
                None => "at the top level".to_owned(),
            };
            let name = abridge(&self.symbols[symbol].text());
            return Err(refuse(format!("the label `{name}` is {place}, and can be used only there")));
        }
        SymbolId::new(symbol).ok_or_else(|| refuse("the program has too many names".to_owned()))
    }
}
