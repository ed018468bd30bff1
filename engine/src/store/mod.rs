//! The data that every language shares: hash-consed terms, their plain text, and multisets of symbols.
//!
//! A [`Term`] is a word, a list or a lambda. The [`Store`] of a run makes equal terms one node, so comparing two terms
//! takes constant time, and a term can be far longer as text than it is in memory. Terms can also be very deep, so code
//! goes through them with a [`Walk`] and not by recursion. A [`Bag`] is the state of the multiset languages. A [`Draft`]
//! holds lists that are only on their way to an engine, and so are not worth interning.

mod bag;
mod draft;
mod numeral;
mod print;
mod read;
mod short_word;
mod table;
mod term;
mod walk;

pub use bag::{Bag, SymbolId};
pub use draft::{Draft, PartId, PartView};
pub use print::{ListStyle, Printer, text_of, unescape};
pub use read::{Lexeme, is_separator, lexemes};
pub use table::Store;
pub use term::{Term, View, text_length};
pub use walk::{Visit, Walk};

pub(crate) use term::mix;
