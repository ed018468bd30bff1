//! A fraction program, with every name resolved.

use dashu_int::UBig;
use std::borrow::Cow;

use crate::store::{Bag, Printer, SymbolId, Term};

/// An index into [`Program::code`].
pub type Address = usize;

/// What happens when a symbol is in a numerator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// It goes into the bag.
    Counter,
    Print(String),
    /// Prints a count, which is 0 for a name that occurs nowhere else.
    PrintCount(Option<SymbolId>),
    Function(Address),
    Label(Address),
}

#[derive(Clone, Debug)]
pub struct Symbol {
    /// The word of the store that it prints as.
    pub name: Term,
    pub role: Role,
}

/// A symbol, `times` times, for each `per` that is in the bag.
#[derive(Clone, Debug)]
pub struct Amount {
    pub symbol: SymbolId,
    pub times: UBig,
    pub per: Option<SymbolId>,
}

#[derive(Clone, Debug, Default)]
pub struct Instruction {
    pub numerator: Vec<Amount>,
    pub denominator: Vec<Amount>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// In the order in which a bag prints.
    pub symbols: Vec<Symbol>,
    /// The top level, then each function. A none ends each of them.
    pub code: Vec<Option<Instruction>>,
}

impl Symbol {
    pub fn text(&self) -> Cow<'_, str> {
        self.name.word().unwrap_or_default()
    }
}

impl Instruction {
    /// Each symbol that has a variable exponent, with the symbol that this counts. Those of the denominator come first.
    pub fn variable_amounts(&self) -> impl Iterator<Item = (SymbolId, SymbolId)> {
        self.denominator.iter().chain(&self.numerator).filter_map(|amount| Some((amount.symbol, amount.per?)))
    }
}

impl Program {
    /// Whether the instruction at an address may print when it applies.
    pub fn prints(&self, address: Address) -> bool {
        let mut written = self.code[address].iter().flat_map(|instruction| &instruction.numerator);
        written.any(|amount| matches!(self.symbol(amount.symbol).role, Role::Print(_) | Role::PrintCount(_)))
    }

    /// The calls and jumps of the instruction at an address whose number is given by a variable exponent, as in `L^n`.
    /// Where such an instruction leads depends on the bag, and not only on whether it applies.
    pub fn variable_calls_and_jumps(&self, address: Address) -> impl Iterator<Item = &Amount> {
        let written = self.code[address].iter().flat_map(|instruction| &instruction.numerator);
        written.filter(|amount| {
            amount.per.is_some() && matches!(self.symbol(amount.symbol).role, Role::Function(_) | Role::Label(_))
        })
    }

    pub fn symbol(&self, symbol: SymbolId) -> &Symbol {
        &self.symbols[symbol.index()]
    }

    pub fn symbol_ids(&self) -> impl Iterator<Item = SymbolId> {
        (0..self.symbols.len()).filter_map(SymbolId::new)
    }

    /// An address that ends a block.
    pub fn end(&self) -> Address {
        self.code.len() - 1
    }

    /// Where a function or label leads.
    pub fn target(&self, symbol: SymbolId) -> Address {
        match self.symbol(symbol).role {
            Role::Function(address) | Role::Label(address) => address,
            _ => self.end(),
        }
    }

    /// `blue red^2`, or `[]`, cut to `limit` bytes.
    pub fn bag_text(&self, bag: &Bag, limit: usize) -> String {
        let mut printer = Printer::new(limit);
        if bag.iter().next().is_none() {
            printer.word("[]");
        }
        for (symbol, count) in bag.iter() {
            match self.symbol(symbol).text() {
                _ if printer.is_full() => break,
                name if *count == UBig::ONE => printer.word(name),
                name => printer.word(format_args!("{name}^{count}")),
            }
        }
        printer.finish()
    }

    /// The length of [`Self::bag_text`], or a little more.
    pub fn bag_text_length(&self, bag: &Bag) -> u64 {
        use dashu_int::ops::BitTest;
        bag.iter()
            .map(|(symbol, count)| (self.symbol(symbol).name.text_length() as usize + count.bit_len() / 3 + 3) as u64)
            .sum::<u64>()
            + 2
    }
}
