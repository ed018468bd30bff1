//! A program of the fraction machine, with every name resolved. The Rejoice and FRACTRAN frontends build it, and both
//! engines and the explorer run it.
//!
//! The machine has a *bag*, which is a multiset of symbols. An instruction such as `[b^3 Loop]/a` applies if the bag
//! holds its denominator, here one `a`. It then takes that out, adds three `b`, and jumps to `Loop`. An exponent may be
//! *variable*: `x^n` stands for as many `x` as the bag has `n` before the instruction.

use dashu_int::UBig;
use std::borrow::Cow;

use crate::store::{Bag, Printer, SymbolId, Term};

/// An index into [`Program::code`].
pub type Address = usize;

/// What happens when a symbol is in a numerator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// The symbol goes into the bag.
    Counter,
    /// The text is printed.
    Print(String),
    /// The count of another symbol is printed. `None` stands for a name that occurs nowhere else, whose count is 0.
    PrintCount(Option<SymbolId>),
    /// The function that starts at this address is called.
    Function(Address),
    /// The program jumps to this address, once the instruction's calls have returned.
    Label(Address),
}

#[derive(Clone, Debug)]
pub struct Symbol {
    /// The symbol's name, as a word of the store.
    pub name: Term,
    pub role: Role,
}

/// One factor of a numerator or denominator: `times` copies of `symbol`.
#[derive(Clone, Debug)]
pub struct Amount {
    pub symbol: SymbolId,
    pub times: UBig,
    /// With a variable exponent, the copies are multiplied by the count of this symbol.
    pub per: Option<SymbolId>,
}

/// A fraction. If the bag holds the denominator, that is taken out, and the numerator takes effect in written order.
#[derive(Clone, Debug, Default)]
pub struct Instruction {
    pub numerator: Vec<Amount>,
    pub denominator: Vec<Amount>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The symbols by their ids, which is also the order in which a bag prints them.
    pub symbols: Vec<Symbol>,
    /// The *blocks* of instructions: the top level, and then each function. A `None` ends each block.
    pub code: Vec<Option<Instruction>>,
}

impl Symbol {
    pub fn text(&self) -> Cow<'_, str> {
        self.name.word().unwrap_or_default()
    }
}

impl Instruction {
    /// Lists the factors that have a variable exponent, each as its symbol and the symbol whose count is the exponent.
    /// Those of the denominator come first.
    pub fn variable_amounts(&self) -> impl Iterator<Item = (SymbolId, SymbolId)> {
        self.denominator.iter().chain(&self.numerator).filter_map(|amount| Some((amount.symbol, amount.per?)))
    }
}

impl Program {
    /// True if the instruction at an address may print when it applies.
    pub fn prints(&self, address: Address) -> bool {
        let mut written = self.code[address].iter().flat_map(|instruction| &instruction.numerator);
        written.any(|amount| matches!(self.symbol(amount.symbol).role, Role::Print(_) | Role::PrintCount(_)))
    }

    /// Lists the calls and jumps of the instruction at an address whose number is given by a variable exponent, as in
    /// `L^n`. Where such an instruction leads depends on the bag, and not only on whether it applies.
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

    /// Returns the address that ends the last block. Going there makes the machine look at its stack for what comes
    /// next.
    pub fn end(&self) -> Address {
        self.code.len() - 1
    }

    /// Returns the address that a function or label leads to, or [`Self::end`] for any other symbol.
    pub fn target(&self, symbol: SymbolId) -> Address {
        match self.symbol(symbol).role {
            Role::Function(address) | Role::Label(address) => address,
            _ => self.end(),
        }
    }

    /// Prints a bag as in `blue red^2`, or as `[]` if it is empty. The text is cut to `limit` bytes.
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

    /// Returns the length of [`Self::bag_text`], or a little more, without printing the counts.
    pub fn bag_text_length(&self, bag: &Bag) -> u64 {
        use dashu_int::ops::BitTest;
        bag.iter()
            .map(|(symbol, count)| (self.symbol(symbol).name.text_length() as usize + count.bit_len() / 3 + 3) as u64)
            .sum::<u64>()
            + 2
    }
}
