//! The store that every language shares: interned symbols, hash-consed terms, and bags.

mod bag;
mod numeral;
mod print;
mod read;
mod short_word;
mod table;
mod term;
mod walk;

pub use bag::{Bag, SymbolId};
pub use print::{Printer, text_of, unescape};
pub use read::{Lexeme, is_separator, lexemes};
pub use table::Store;
pub use term::{Term, View, text_length};
pub use walk::{Visit, Walk};

pub(crate) use term::mix;
