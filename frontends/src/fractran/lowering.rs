//! A FRACTRAN program as one loop of the fraction machine. A counter holds the exponent of each factor.
//!
//! ```text
//! 9/2, 25/3        @Start [three^2 Start]/two [five^2 Start]/three
//! ```

use std::collections::BTreeMap;
use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Amount, Instruction, Program, Role, Symbol};
use burlap_engine::store::{Bag, SymbolId};

use super::factors::Base;
use super::syntax::{self, Fraction};

pub struct Lowered {
    /// Its last symbol is the label, and the others are the factors in rising order.
    pub program: Arc<Program>,
    pub start: Bag,
    /// There is one for each instruction.
    pub fractions: Vec<Fraction>,
}

pub fn lower(source: &Source, start: &str, Context { store, guard }: &Context) -> Result<Lowered, Stop> {
    let (fractions, start) =
        (syntax::fractions(source, guard)?, syntax::product(&Source::new("--start", start), guard)?);
    let numbers = fractions.iter().flat_map(|fraction| [&fraction.numerator, &fraction.denominator]);
    let base = Base::of(numbers.chain(start.iter().map(|(number, _)| number)), guard)?;
    let counters =
        base.factors.iter().map(|factor| Symbol { name: store.number(factor.clone().into()), role: Role::Counter });
    let symbols = Vec::from_iter(counters.chain([Symbol { name: store.word("Start"), role: Role::Label(0) }]));
    let amount =
        |(index, power): (usize, usize)| Some(Amount { symbol: SymbolId::new(index)?, times: power.into(), per: None });
    let instruction = |Fraction { numerator, denominator, .. }: &Fraction| {
        // A fraction counts in lowest terms.
        let mut powers = BTreeMap::from_iter(base.powers(numerator).iter().map(|(index, power)| (*index, (*power, 0))));
        base.powers(denominator).iter().for_each(|(index, power)| powers.entry(*index).or_default().1 = *power);
        let above = powers
            .iter()
            .filter(|(_, (above, below))| above > below)
            .map(|(index, (above, below))| (*index, above - below));
        let below = powers
            .iter()
            .filter(|(_, (above, below))| above < below)
            .map(|(index, (above, below))| (*index, below - above));
        let numerator = above.chain([(base.factors.len(), 1)]).filter_map(amount).collect();
        Some(Instruction { numerator, denominator: below.filter_map(amount).collect() })
    };
    let powers = start.iter().flat_map(|(number, exponent)| {
        base.powers(number).iter().map(move |(index, power)| (*index, exponent * *power))
    });
    let start: Bag = powers.filter_map(|(index, power): (_, UBig)| Some((SymbolId::new(index)?, power))).collect();
    start.iter().try_for_each(|(_, count)| guard.check_digits(count))?;
    let program = Arc::new(Program { symbols, code: fractions.iter().map(instruction).chain([None]).collect() });
    Ok(Lowered { program, start, fractions })
}

impl Lowered {
    /// The same program in Rejoice, where the factor 2 is `p2`.
    pub fn rejoice(&self) -> String {
        let item = |symbol: SymbolId, count: &UBig| {
            let Symbol { role, .. } = self.program.symbol(symbol);
            let name =
                format!("{}{}", if *role == Role::Counter { "p" } else { "" }, self.program.symbol(symbol).text());
            if count.is_one() { name } else { format!("{name}^{count}") }
        };
        let bag = |amounts: &[Amount]| {
            Vec::from_iter(amounts.iter().map(|amount| item(amount.symbol, &amount.times))).join(" ")
        };
        // Naming every factor first makes the bag print in their order.
        let counters = self.program.symbol_ids().take(self.program.symbols.len() - 1);
        let start = Vec::from_iter(counters.map(|symbol| item(symbol, &self.start.count(symbol)))).join(" ");
        let line = |Instruction { numerator, denominator }: &Instruction| match &denominator[..] {
            [] => format!("[{}]\n", bag(numerator)),
            _ => format!("[{}]/[{}]\n", bag(numerator), bag(denominator)),
        };
        format!("[{start}]\n@Start\n{}", String::from_iter(self.program.code.iter().flatten().map(line)))
    }
}
