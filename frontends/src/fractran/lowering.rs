//! Translates a FRACTRAN program into one loop of Rejoice's fraction machine.
//!
//! The machine holds a bag of symbols, and tries its instructions in order. An instruction `[A]/[B]` applies if the bag
//! holds `B`, and replaces that by `A`. Here the bag is FRACTRAN's number, with a counter for the exponent of each
//! factor. Every instruction also yields the label `Start`, which makes the machine jump back to the first one. So
//! `9/2, 25/3` becomes this, in Rejoice's notation:
//!
//! ```text
//! @Start
//! [p3^2 Start]/[p2]
//! [p5^2 Start]/[p3]
//! ```

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Amount, Instruction, Program, Role, Symbol};
use burlap_engine::store::{Bag, SymbolId};

use super::factors::CoprimeBase;
use super::syntax::{self, Fraction};

/// A FRACTRAN program as the fraction machine runs it.
pub struct LoweredFractran {
    /// The loop. Its symbols are the factors in rising order, and last the label `Start`.
    pub program: Arc<Program>,
    /// The factors of the number to start from.
    pub start: Bag,
    /// The fraction that each instruction stands for, as it was written.
    pub fractions: Vec<Fraction>,
}

/// Parses and translates a program. `start` is the text of the number to start from.
pub fn lower(source: &Source, start: &str, Context { store, guard }: &Context) -> Result<LoweredFractran, Stop> {
    let fractions = syntax::fractions(source, guard)?;
    let start = syntax::product(&Source::new("--start", start), guard)?;
    let numbers = fractions.iter().flat_map(|fraction| [&fraction.numerator, &fraction.denominator]);
    let base = CoprimeBase::of(numbers.chain(start.iter().map(|(number, _)| number)), guard)?;
    let counters =
        base.factors.iter().map(|factor| Symbol { name: store.number(factor.clone().into()), role: Role::Counter });
    let symbols = Vec::from_iter(counters.chain([Symbol { name: store.word("Start"), role: Role::Label(0) }]));

    let powers = start.iter().flat_map(|(number, exponent)| {
        base.powers(number).iter().map(move |(index, power)| (*index, exponent * *power))
    });
    let start: Bag = powers.filter_map(|(index, power): (_, UBig)| Some((SymbolId::new(index)?, power))).collect();
    for (_, count) in start.iter() {
        guard.check_digits(count)?;
    }
    // The None after the instructions ends the program, which is where the machine gets to if no fraction applies.
    let code = fractions.iter().map(|fraction| Some(instruction(fraction, &base))).chain([None]).collect();
    Ok(LoweredFractran { program: Arc::new(Program { symbols, code }), start, fractions })
}

/// Makes the instruction that multiplies by a fraction, and then jumps back to the start. The fraction is reduced to lowest
/// terms, since `6/4` must apply to 2 just as `3/2` does.
fn instruction(fraction: &Fraction, base: &CoprimeBase) -> Instruction {
    // For the index of each factor, this has its exponents above and below the bar.
    let mut exponents = BTreeMap::<usize, (usize, usize)>::new();
    for &(index, power) in base.powers(&fraction.numerator) {
        exponents.entry(index).or_default().0 = power;
    }
    for &(index, power) in base.powers(&fraction.denominator) {
        exponents.entry(index).or_default().1 = power;
    }
    let mut numerator = Vec::new();
    let mut denominator = Vec::new();
    for (index, (above, below)) in exponents {
        match above.cmp(&below) {
            Ordering::Greater => numerator.push((index, above - below)),
            Ordering::Less => denominator.push((index, below - above)),
            Ordering::Equal => {}
        }
    }
    let start_label = base.factors.len();
    numerator.push((start_label, 1));
    let amount =
        |(index, power): (usize, usize)| Some(Amount { symbol: SymbolId::new(index)?, times: power.into(), per: None });
    Instruction {
        numerator: numerator.into_iter().filter_map(amount).collect(),
        denominator: denominator.into_iter().filter_map(amount).collect(),
    }
}

impl LoweredFractran {
    /// Writes the same program in Rejoice, where the factor 2 is called `p2`.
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
