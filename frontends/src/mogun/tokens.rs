//! Splits a Mogun source into tokens, and gives the parser a cursor over them.
//!
//! White space separates tokens, and the token `!` starts a comment that ends with its line. Compiled code refers to a
//! token by its index, so the checker and the session keep the cursor too, to quote tokens and to place errors.

use std::ops::Range;
use std::sync::Arc;

use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::stack::checked::code::{Instruction, Operation, Program};
use burlap_engine::store::{Store, Term};

/// The tokens that belong to the syntax, and so cannot be names.
const RESERVED: [&str; 12] = [";", "[", "]", "(", ")", "{", "}", "|", "--", "rec", "CLASS:", "MIMIC:"];

pub struct TokenCursor<'a> {
    pub source: &'a Source,
    /// The text of each token, as a slice of the source. Comments are left out.
    pub texts: Vec<&'a str>,
    /// Each token as a word of the store. The parser moves these into the program when it has finished.
    pub words: Vec<Term>,
    /// The index of the next token to take.
    pub next: usize,
    store: Arc<Store>,
}

pub fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// True if the text may name a word, a value, a class or a slot.
pub fn is_name(text: &str) -> bool {
    !(text.is_empty() || is_integer(text) || text.starts_with([':', '<', '>']) || RESERVED.contains(&text))
}

impl<'a> TokenCursor<'a> {
    pub fn new(source: &'a Source, context: &Context) -> Result<Self, Stop> {
        let words = || source.text().lines().flat_map(|line| line.split_whitespace().take_while(|word| *word != "!"));
        // The estimate of 80 bytes allows for the instruction that each token becomes.
        context.guard.room_for(words().count() as u64 * 80)?;
        let texts: Vec<_> = words().collect();
        let store = Arc::clone(&context.store);
        Ok(Self { source, words: texts.iter().map(|text| store.word(text)).collect(), texts, next: 0, store })
    }

    /// Returns a name as a word of the store, which is how classes are looked up.
    pub fn intern(&self, name: &str) -> Term {
        self.store.word(name)
    }

    /// Returns an instruction as it is written, cut short if it is a long quotation or shuffler.
    pub fn instruction_text(&self, instruction: &Instruction, program: &Program) -> String {
        const MOST_TOKENS: usize = 40;
        let Some(first) = instruction.token else { return String::new() };
        let texts = &self.texts[first..];
        let length = match instruction.operation {
            Operation::Quotation(body) => program.bodies[body].tokens.len(),
            Operation::Shuffler(_) => texts.iter().take_while(|text| **text != ")").count() + 1,
            _ => 1,
        };
        texts[..length.min(MOST_TOKENS)].join(" ") + if length > MOST_TOKENS { " …" } else { "" }
    }

    /// Returns the bytes of the source that a token takes. Its text is a slice of the source, so its address tells.
    pub fn span(&self, token: usize) -> Range<usize> {
        let start = self.texts[token].as_ptr().addr() - self.source.text().as_ptr().addr();
        start..start + self.texts[token].len()
    }

    /// Makes an error at a token. The first `{}` in the message is replaced by the token, in backquotes.
    pub fn refuse(&self, token: usize, message: &str) -> Stop {
        let message = message.replacen("{}", &format!("`{}`", abridge(self.texts[token])), 1);
        self.source.diagnose(self.span(token), message).into()
    }

    /// Makes an error as [`Self::refuse`] does, at the token that was taken last.
    pub fn refuse_last(&self, message: &str) -> Stop {
        self.refuse(self.next - 1, message)
    }

    /// Makes the error for a source that ends inside the form that starts at the token `opening`.
    pub fn unclosed(&self, opening: usize) -> Stop {
        self.source.unclosed(self.span(opening), format!("this `{}` is never finished", self.texts[opening])).into()
    }

    /// Takes the next token of the form that starts at the token `opening`. It is an error if the source ends first.
    pub fn take(&mut self, opening: usize) -> Result<&'a str, Stop> {
        let text = self.texts.get(self.next).ok_or_else(|| self.unclosed(opening))?;
        self.next += 1;
        Ok(text)
    }

    /// Takes a token as [`Self::take`] does, and refuses it unless it is a name.
    pub fn take_name(&mut self, opening: usize) -> Result<&'a str, Stop> {
        let name = self.take(opening)?;
        if is_name(name) { Ok(name) } else { Err(self.refuse_last("{} cannot be a name")) }
    }

    /// Returns the value of the token that was taken last, which must look like an integer.
    pub fn integer(&self) -> Result<i64, Stop> {
        self.texts[self.next - 1].parse().map_err(|_| self.refuse_last("the literal {} does not fit in 64 signed bits"))
    }
}
