//! A short notation for the small fraction programs of unit tests. The real parser is in the frontends' crate, which
//! this crate cannot use.

use std::sync::Arc;

use dashu_int::UBig;

use super::program::{Amount, Instruction, Program, Role, Symbol};
use crate::base::Guard;
use crate::machine::Context;
use crate::store::{Bag, SymbolId};

/// Returns a guard with the default limits.
pub fn guard() -> Arc<Guard> {
    Context::default().guard
}

/// Makes a program with one text for each address, and a last address that ends the last block.
///
/// A text is a fraction without brackets, such as `b^3 x^n Loop / a`, or is empty to end a block. It may start with
/// `@Name` to define a label, or with `:Name` to define a function. A symbol that starts with a dot prints. Symbols are
/// numbered in the order in which the fractions first name them.
pub fn program(texts: &[&str]) -> Program {
    let mut program = Program::default();
    let mut definitions = Vec::new();
    for (address, mut text) in texts.iter().copied().enumerate() {
        if text.starts_with(['@', ':']) {
            let (head, rest) = text.split_once(' ').unwrap_or((text, ""));
            let role = if head.starts_with('@') { Role::Label(address) } else { Role::Function(address) };
            definitions.push((&head[1..], role));
            text = rest;
        }
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, ""));
        let numerator = amounts(&mut program, numerator);
        let denominator = amounts(&mut program, denominator);
        program.code.push(if text.is_empty() { None } else { Some(Instruction { numerator, denominator }) });
    }
    program.code.push(None);
    for (name, role) in definitions {
        let defined = intern(&mut program, name);
        program.symbols[defined.index()].role = role;
    }
    program
}

/// Returns the symbol that has this name in a program.
pub fn symbol(program: &Program, name: &str) -> SymbolId {
    program.symbol_ids().find(|symbol| program.symbol(*symbol).text() == name).expect("the program has the symbol")
}

/// Reads a bag, such as `a^1000 b`, of a program's symbols.
pub fn bag(program: &Program, text: &str) -> Bag {
    factors(text).map(|(name, count)| (symbol(program, name), count.parse().expect("a count is a number"))).collect()
}

/// Splits a text into its factors, each as a name and an exponent.
fn factors(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().map(|factor| factor.split_once('^').unwrap_or((factor, "1")))
}

fn amounts(program: &mut Program, text: &str) -> Vec<Amount> {
    let mut amounts = Vec::new();
    for (name, exponent) in factors(text) {
        let symbol = intern(program, name);
        amounts.push(match exponent.parse::<u64>() {
            Ok(times) => Amount { symbol, times: times.into(), per: None },
            Err(_) => Amount { symbol, times: UBig::ONE, per: Some(intern(program, exponent)) },
        });
    }
    amounts
}

/// Returns the symbol that has this name, and adds it to the program if it is new.
fn intern(program: &mut Program, name: &str) -> SymbolId {
    if program.symbols.iter().all(|symbol| symbol.text() != name) {
        let role = name.strip_prefix('.').map_or(Role::Counter, |text| Role::Print(text.to_owned()));
        program.symbols.push(Symbol { name: Context::default().store.word(name), role });
    }
    symbol(program, name)
}
