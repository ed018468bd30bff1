//! The whole term, put together from the machine's frames. A force that is still to finish is a lambda, and prints as `!`.

use std::ops::Range;

use burlap_engine::store::{Printer, Store, Term, Visit, Walk};

use super::machine::{Expander, Fill, Frame};
use crate::scene::{SHOWN, shorten};

pub fn with_head(group: &Term, head: &Term, store: &Store) -> Term {
    match group.contents() {
        [first, rest @ ..] if first != head => store.list(std::iter::once(head).chain(rest).cloned()),
        _ => group.clone(),
    }
}

pub fn text(terms: &[Term], limit: usize) -> String {
    let mut printer = Printer::new(limit);
    for visit in Walk::new(terms) {
        match visit {
            _ if printer.is_full() => break,
            Visit::Word(word) => printer.terms(std::slice::from_ref(word)),
            Visit::Open(term) => printer.open(if term.list().is_some() { "(" } else { "!" }),
            Visit::Close(term) if term.list().is_some() => printer.close(')'),
            Visit::Close(_) => {}
        }
    }
    printer.finish()
}

impl Expander {
    /// The text before and after the focus, as far as the stepper shows it.
    pub fn surroundings(&self) -> [String; 2] {
        // No program can write a symbol with a space in it.
        const HOLE: &str = "\u{0} \u{0}";
        const MOST_BYTES: usize = 4 << 20;
        let nearest = self.frames.len().saturating_sub(SHOWN);
        let whole = text(&[self.wrap(self.context.store.word(HOLE), nearest..self.frames.len())], MOST_BYTES);
        let (before, after) = whole.split_once(HOLE).unwrap_or(("…", "…"));
        let start = before.floor_char_boundary(before.len().saturating_sub(SHOWN));
        let dots = if start > 0 || nearest > 0 { "…" } else { "" };
        [format!("{dots}{}", &before[start..]), shorten(|limit| after[..after.floor_char_boundary(limit)].to_owned())]
    }

    /// A term in the place of the focus, within some of the frames.
    pub fn wrap(&self, mut term: Term, frames: Range<usize>) -> Term {
        let store = &self.context.store;
        let first_value = |frame: &Frame| if let Frame::Fill(fill) = frame { Some(fill.variables) } else { None };
        let mut end = self.frames[frames.end..].iter().find_map(first_value).unwrap_or(self.values.len());
        for frame in self.frames[frames].iter().rev() {
            term = match frame {
                Frame::Head(group) => with_head(group, &term, store),
                Frame::Fill(fill) => {
                    let mut built = self.values[fill.built..std::mem::replace(&mut end, fill.variables)].to_vec();
                    let mut rest = Fill { template: fill.template.clone(), ..*fill };
                    let mut forced = Some(term);
                    while let Some(content) = forced {
                        built.push(store.lambda([content]));
                        forced = rest
                            .run(|_, index| self.values[index].clone(), &mut built, store)
                            .then(|| built.pop())
                            .flatten();
                    }
                    built.swap_remove(0)
                }
            };
        }
        term
    }
}
