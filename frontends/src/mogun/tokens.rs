//! The tokens of a file, and a cursor over them.

use std::ops::Range;
use std::sync::Arc;

use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::stack::checked::code::{Item, Operation, Program};
use burlap_engine::store::{Store, Term};

const RESERVED: [&str; 12] = [";", "[", "]", "(", ")", "{", "}", "|", "--", "rec", "CLASS:", "MIMIC:"];

pub struct Tokens<'a> {
    pub source: &'a Source,
    /// The comments are left out.
    pub texts: Vec<&'a str>,
    /// The same, as words of the store.
    pub words: Vec<Term>,
    pub next: usize,
    store: Arc<Store>,
}

pub fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_name(text: &str) -> bool {
    !(text.is_empty() || is_integer(text) || text.starts_with([':', '<', '>']) || RESERVED.contains(&text))
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source, context: &Context) -> Result<Self, Stop> {
        let words = || source.text().lines().flat_map(|line| line.split_whitespace().take_while(|word| *word != "!"));
        // Each becomes an item of code too.
        context.guard.room_for(words().count() as u64 * 80)?;
        let (texts, store): (Vec<_>, _) = (words().collect(), Arc::clone(&context.store));
        Ok(Self { source, words: texts.iter().map(|text| store.word(text)).collect(), texts, next: 0, store })
    }

    pub fn intern(&self, name: &str) -> Term {
        self.store.word(name)
    }

    /// An item as it is written, or the start of it.
    pub fn item_text(&self, item: &Item, program: &Program) -> String {
        const MOST_TOKENS: usize = 40;
        let Some(first) = item.token else { return String::new() };
        let texts = &self.texts[first..];
        let length = match item.operation {
            Operation::Quotation(body) => program.bodies[body].tokens.len(),
            Operation::Shuffler(_) => texts.iter().take_while(|text| **text != ")").count() + 1,
            _ => 1,
        };
        texts[..length.min(MOST_TOKENS)].join(" ") + if length > MOST_TOKENS { " …" } else { "" }
    }

    pub fn span(&self, token: usize) -> Range<usize> {
        let start = self.texts[token].as_ptr().addr() - self.source.text().as_ptr().addr();
        start..start + self.texts[token].len()
    }

    /// `{}` in the message stands for the token.
    pub fn refuse(&self, token: usize, message: &str) -> Stop {
        let message = message.replacen("{}", &format!("`{}`", abridge(self.texts[token])), 1);
        self.source.diagnose(self.span(token), message).into()
    }

    /// Refuses the token that was taken last.
    pub fn refuse_last(&self, message: &str) -> Stop {
        self.refuse(self.next - 1, message)
    }

    pub fn unclosed(&self, opening: usize) -> Stop {
        self.source.unclosed(self.span(opening), format!("this `{}` is never finished", self.texts[opening])).into()
    }

    /// The next token of the form that `opening` began.
    pub fn take(&mut self, opening: usize) -> Result<&'a str, Stop> {
        let text = self.texts.get(self.next).ok_or_else(|| self.unclosed(opening))?;
        self.next += 1;
        Ok(text)
    }

    pub fn take_name(&mut self, opening: usize) -> Result<&'a str, Stop> {
        Some(self.take(opening)?).filter(|name| is_name(name)).ok_or_else(|| self.refuse_last("{} cannot be a name"))
    }

    /// The value of the integer that was taken last.
    pub fn integer(&self) -> Result<i64, Stop> {
        self.texts[self.next - 1].parse().map_err(|_| self.refuse_last("the literal {} does not fit in 64 signed bits"))
    }
}
