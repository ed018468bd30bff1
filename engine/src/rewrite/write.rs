//! Writes the right side of a Modal rule, by copying it with each bound register (variable) replaced.
//!
//! The reference engine writes every step this way, and the fast engine hands over the parts that it has no quick way
//! for. A word that mixes text and registers, such as `#?n`, is *glued*: its pieces are joined as text, which is then
//! read again. Six *special* registers act on their value each time that they are written:
//!
//! | Register | Writes |
//! |---|---|
//! | `?.` | The items of a list |
//! | `?^` | All the words inside the value, joined into one |
//! | `?*` | The characters of a word, or the items of a list, nested as `a (b (c ()))` |
//! | `?:` | The result of arithmetic or the screen's reply. By default it prints the value, and writes nothing |
//! | `?~` | An event or a line of input |
//! | `?_` | The items of the file that the value names |

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;
use smallvec::SmallVec;

use super::alu::{self, Operator};
use super::rule::Bindings;
use super::tree;
use crate::base::{Remark, Source, Stop, abridge};
use crate::devices::drawing::{clamped, operand_names};
use crate::devices::{Awaited, Devices, Drawing};
use crate::machine::Context;
use crate::store::{Term, View, Visit, Walk, text_length, text_of, unescape};

/// The names of the registers that act when they are written.
pub const SPECIAL_REGISTERS: [&str; 6] = [".", "^", "*", ":", "~", "_"];

/// A generous estimate of the memory that `?*` takes for each character or item.
const EXPLODED_ITEM_BYTES: u64 = 256;

/// A piece of a word in a right side: literal text, or the name of a bound register without its `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordPiece<'a> {
    Text(&'a str),
    Register(&'a str),
}

/// Cuts a word of a right side into text and bound registers. At a `?` the longest bound name wins.
pub fn pieces<'a, 'b>(word: &'a str, bound: impl Iterator<Item = &'b str> + Clone) -> SmallVec<[WordPiece<'a>; 2]> {
    cut_at_registers(word, |after| bound.clone().filter(|name| after.starts_with(name)).map(str::len).max())
}

/// Does the work of [`pieces`]. `longest_name` gives the length of the longest bound name that a text starts with.
fn cut_at_registers(word: &str, longest_name: impl Fn(&str) -> Option<usize>) -> SmallVec<[WordPiece<'_>; 2]> {
    let mut pieces = SmallVec::new();
    let mut done = 0;
    for (mark, _) in word.match_indices('?') {
        let after = &word[mark + 1..];
        if mark >= done
            && let Some(length) = longest_name(after)
        {
            if done < mark {
                pieces.push(WordPiece::Text(&word[done..mark]));
            }
            pieces.push(WordPiece::Register(&after[..length]));
            done = mark + 1 + length;
        }
    }
    if done < word.len() {
        pieces.push(WordPiece::Text(&word[done..]));
    }
    pieces
}

/// Writes the right side of one step.
pub struct Writer<'a, 'b> {
    pub bindings: &'a Bindings<'b>,
    pub context: &'a Context,
    pub devices: &'a mut dyn Devices,
    /// Becomes true when a device is used, which tells the fast engine that the step must not be memoized.
    pub had_effect: bool,
}

impl Writer<'_, '_> {
    /// Copies `right`, with each bound register replaced, left to right.
    pub fn write(&mut self, right: &[Term]) -> Result<Vec<Term>, Stop> {
        let mut written = Vec::new();
        let mut starts = Vec::new();
        let mut walk = Walk::new(right);
        let mut visits = 0u32;
        while let Some(visit) = walk.next() {
            visits = visits.wrapping_add(1);
            if visits.is_multiple_of(4096) {
                self.context.poll()?;
            }
            match visit {
                Visit::Word(word) => self.word(word, &mut written)?,
                Visit::Open(term) if term.has_question_mark() => starts.push(written.len()),
                Visit::Open(term) => {
                    written.push(term.clone());
                    walk.leave();
                }
                Visit::Close(term) => {
                    let copy = self.context.store.like(term, written.drain(starts.pop().unwrap_or_default()..));
                    written.push(copy);
                }
            }
        }
        Ok(written)
    }

    /// Returns the devices, and notes that the step has used them.
    fn device(&mut self) -> &mut dyn Devices {
        self.had_effect = true;
        self.devices
    }

    /// Appends to `written` what one word of the right side becomes.
    fn word(&mut self, word: &Term, written: &mut Vec<Term>) -> Result<(), Stop> {
        let Context { guard, store } = self.context;
        match cut_at_registers(word.symbol().unwrap_or_default(), |after| self.bindings.longest_name(after))[..] {
            [] | [WordPiece::Text(_)] => written.push(word.clone()),
            [WordPiece::Register(name)] => self.register(name, written)?,
            [WordPiece::Register(name), WordPiece::Text(tree::TELL)]
                if let Some(Some(value)) = self.bindings.get(name) =>
            {
                let text = tree::told(value, guard)?;
                self.device().print(&text)?;
            }
            ref pieces => {
                let mut glued = String::new();
                for piece in pieces {
                    match *piece {
                        WordPiece::Text(text) => glued.push_str(text),
                        WordPiece::Register(name) => {
                            let mut items = Vec::new();
                            self.register(name, &mut items)?;
                            guard.room_for(2 * glued.len() as u64)?;
                            glued.push_str(&self.text(&items)?);
                        }
                    }
                }
                written.extend(store.read_leniently(&glued, guard)?);
            }
        }
        Ok(())
    }

    /// Appends to `written` what a bound register becomes. One that bound nothing writes nothing, except that `?~`
    /// still reads.
    fn register(&mut self, name: &str, written: &mut Vec<Term>) -> Result<(), Stop> {
        let value = self.bindings.get(name).and_then(Option::as_ref);
        match (name, value) {
            ("~", _) => written.extend(self.receive(value)?),
            (_, None) => {}
            (".", Some(value)) => {
                self.context.guard.room_for(2 * (size_of_val(&written[..]) + size_of_val(value.contents())) as u64)?;
                written.extend_from_slice(value.contents());
            }
            ("^", Some(value)) => written.extend(self.join(value)?),
            ("*", Some(value)) => written.extend(self.explode(value)?),
            (":", Some(value)) => written.extend(self.send(value)?),
            ("_", Some(value)) => written.extend(self.import(value)?),
            (_, Some(value)) => written.push(value.clone()),
        }
        Ok(())
    }

    /// Returns the text of some terms, if the memory has room for it.
    fn text(&self, terms: &[Term]) -> Result<String, Stop> {
        // The text is copied once more on its way to a word or a device.
        self.context.guard.room_for(text_length(terms).saturating_mul(2))?;
        Ok(text_of(terms, usize::MAX))
    }

    /// Carries out `?^`. Returns None if the value has no words in it.
    fn join(&self, value: &Term) -> Result<Option<Term>, Stop> {
        self.context.guard.room_for(value.letters().saturating_mul(2))?;
        let mut joined = String::new();
        let mut walk = Walk::new(value.contents());
        let mut visits = 0u32;
        while let Some(visit) = walk.next() {
            visits = visits.wrapping_add(1);
            match visit {
                Visit::Word(word) => word.push_word(&mut joined),
                Visit::Open(term) if term.letters() == 0 => walk.leave(),
                Visit::Open(_) | Visit::Close(_) => {}
            }
            if visits.is_multiple_of(4096) {
                self.context.guard.check()?;
            }
        }
        Ok((!joined.is_empty()).then(|| self.context.store.word(&joined)))
    }

    /// Carries out `?*`.
    fn explode(&self, value: &Term) -> Result<Vec<Term>, Stop> {
        let Context { guard, store } = self.context;
        let count = value.list().map_or(value.letters(), |items| items.len() as u64);
        guard.room_for(count.saturating_mul(EXPLODED_ITEM_BYTES))?;
        let items = match value.word() {
            Some(word) => word.chars().map(|character| store.word(character.encode_utf8(&mut [0; 4]))).collect(),
            None => value.contents().to_vec(),
        };
        Ok(items.into_iter().rev().fold(Vec::new(), |rest, item| vec![item, store.list(rest)]))
    }

    /// Carries out `?:`, which computes, uses the screen, quits or prints, according to its value. Returns the reply to
    /// be written, if there is one.
    fn send(&mut self, value: &Term) -> Result<Option<Term>, Stop> {
        let Context { guard, store } = self.context;
        let command = value.symbol().unwrap_or_default();
        let mut operands = self.bindings.operands().map(|value| alu::operand(value.as_ref()));
        if let Some(operator) = Operator::named(command.as_bytes())
            && let Some(first) = operands.next()
        {
            // An operand that is no number counts as 0. That is mostly a mistake, so the user gets a note.
            let is_slip = |operand: &&Term| !matches!(operand.view(), View::Big(_)) && alu::number(operand).is_none();
            if guard.wants_remark()
                && let Some(operand) = self.bindings.operands().flatten().find(is_slip)
            {
                self.devices.permit_remark()?;
                guard.remark(|| Remark::Operand {
                    operand: text_of(std::slice::from_ref(operand), 200),
                    operator: command.to_owned(),
                });
            }
            let result = operands.try_fold(first, |first, second| operator.apply(first, second, guard))?;
            guard.check_digits(&(&result).unsigned_abs())?;
            return Ok(Some(store.number(result)));
        } else if let Some(names) = operand_names(command).filter(|_| self.bindings.get("0").is_some()) {
            return self.use_screen(command, names, &operands.take(names.len()).collect::<SmallVec<[_; 5]>>());
        }
        match command {
            "@size" => {
                let (width, height) = self.device().size()?;
                Ok(Some(store.list([width, height].map(|side| Term::integer(side.into())))))
            }
            "quit" if self.device().has_used_screen() => Err(Stop::Quit),
            _ => {
                if guard.wants_remark() && self.seems_meant_for_the_alu(command) {
                    self.devices.permit_remark()?;
                    guard.remark(|| Remark::Operator(command.to_owned()));
                }
                let text = unescape(self.text(value.contents())?);
                self.device().print(&text)?;
                Ok(None)
            }
        }
    }

    /// True if a word that is about to be printed has an operand and looks like an operator, or is a name with two
    /// numbers.
    fn seems_meant_for_the_alu(&self, command: &str) -> bool {
        let is_name = || !command.is_empty() && command.chars().all(char::is_alphabetic);
        let numbers = || self.bindings.operands().flatten().filter_map(alu::number).count();
        self.bindings.get("0").is_some() && (alu::is_misspelled_operator(command) || is_name() && numbers() >= 2)
    }

    /// Sends a command to the screen. `names` are those of the operands that it needs. Only `@pixel` has a reply, which
    /// is a colour.
    fn use_screen(&mut self, command: &str, names: &[&str], operands: &[IBig]) -> Result<Option<Term>, Stop> {
        if operands.len() < names.len() {
            let wanted = names.len();
            let given = operands.len();
            let names = names.join(" ");
            return Err(Stop::fault(format!("`{command}` needs {wanted} operands ({names}), but has {given}")));
        } else if command == "@pixel" {
            let colour = self.device().pixel(clamped(&operands[0]), clamped(&operands[1]))?;
            return Ok(Some(self.context.store.word(&format!("#{colour:06x}"))));
        }
        self.device().draw(Drawing::new(command, operands)?)?;
        Ok(None)
    }

    /// Carries out `?~`. It waits for an event if the value names a kind of event, and otherwise reads a line, or gives
    /// `EOF`.
    fn receive(&mut self, value: Option<&Term>) -> Result<Vec<Term>, Stop> {
        let text = match value.and_then(Term::symbol).and_then(Awaited::named) {
            Some(awaited) => self.device().event(awaited)?.text,
            None => self.device().read_line()?.unwrap_or_else(|| "EOF".to_owned()),
        };
        self.context.store.read_leniently(&text, &self.context.guard)
    }

    /// Carries out `?_`. If there is no such file, the result is the word `NAF`.
    fn import(&mut self, value: &Term) -> Result<Vec<Term>, Stop> {
        let Context { guard, store } = self.context;
        let name = self.text(value.contents())?;
        let file: Option<Source> = self.device().import(&name).map_err(|stop| match stop {
            Stop::Fault(cause) if cause.place.is_none() => {
                Stop::fault(format!("`?_` cannot import `{}`: {cause}", abridge(&name)))
            }
            other => other,
        })?;
        match file {
            Some(source) => store.read(&source, guard),
            None => Ok(vec![store.word("NAF")]),
        }
    }
}

/// True if `?:` does nothing but print this word, without escapes, in a rule that binds no operands. A long word
/// does not count, since the memory must be checked for it.
pub fn is_printed_as_it_is(word: &str) -> bool {
    word.len() <= 256 && !matches!(word, "@size" | "quit") && !word.contains('\\')
}
