//! Nimic, by Sandy Maguire and David Rusu: one term, rewritten by macros until it is stuck.

use burlap_engine::base::{Source, Stop};
use burlap_engine::expander::{self, Action, Expander};
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::store::{Lexeme, Term};

use crate::run::{ProfileRow, Session, whole_text};
use crate::step::{ReplState, Steppable, SteppedSession};
use crate::step_view::{SHOWN, StepView, shorten};

/// The first in the order of trying is last.
const PRIMITIVES: [(&str, Action); 4] = [
    ("bash #c", Action::Shell),
    ("rassoc #n #s", Action::Declare),
    ("replace #t #s #v", Action::Replace),
    ("macro #p #t", Action::Define),
];

#[derive(Clone, Debug, Default)]
pub struct Nimic;

impl Steppable for Nimic {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        _: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let expander = Expander::new(read(source, context)?, &PRIMITIVES, &earlier.definitions, read, context)?;
        Ok(Box::new(NimicSession { expander, context: context.clone() }))
    }
}

/// A file's terms, packed.
fn read(source: &Source, context: &Context) -> Result<Term, Stop> {
    let (text, mut rest) = (source.text(), source.text());
    let lexemes = std::iter::from_fn(|| {
        rest = rest.trim_start();
        let end = rest.find(|next: char| next.is_whitespace() || next == '(' || next == ')').unwrap_or(rest.len());
        let (word, start) = (rest.get(..end.max(1))?, text.len() - rest.len());
        rest = &rest[word.len()..];
        let lexeme = match word {
            "(" => Lexeme::Open,
            ")" => Lexeme::Close,
            _ => Lexeme::Word(word),
        };
        Some((lexeme, start..start + word.len()))
    });
    Ok(expander::pack(&context.store.read_lexemes(source, lexemes, &context.guard)?, &context.store))
}

struct NimicSession {
    expander: Expander,
    context: Context,
}

impl NimicSession {
    /// The text before and after the focus, as far as the stepper shows it.
    fn surroundings(&self) -> [String; 2] {
        // No program can write a symbol with a space in it.
        const HOLE: &str = "\u{0} \u{0}";
        const MOST_BYTES: usize = 4 << 20;
        let (term, goes_on) = self.expander.around(self.context.store.word(HOLE), SHOWN);
        let whole = expander::text(&[term], MOST_BYTES);
        let (before, after) = whole.split_once(HOLE).unwrap_or(("…", "…"));
        let start = before.floor_char_boundary(before.len().saturating_sub(SHOWN));
        let dots = if start > 0 || goes_on { "…" } else { "" };
        [format!("{dots}{}", &before[start..]), shorten(|limit| after[..after.floor_char_boundary(limit)].to_owned())]
    }
}

impl Session for NimicSession {
    fn machine(&mut self) -> &mut dyn Machine {
        &mut self.expander
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(Some(format!(
            "{}    by {}",
            whole_text(&mut self.expander, &self.context.guard)?,
            self.rule_ahead().unwrap_or_default()
        )))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        self.expander
            .macros()
            .iter()
            .map(|own| ProfileRow { text: own.text(), line: None, fired: own.fired.into() })
            .collect()
    }
}

impl SteppedSession for NimicSession {
    fn rule_ahead(&mut self) -> Option<String> {
        self.expander.redex().map(|(found, _)| found.text())
    }

    fn view(&mut self) -> Result<StepView, Stop> {
        let Some((found, values)) = self.expander.redex() else { return Ok(StepView::default()) };
        let value = |value: &Term| shorten(|limit| expander::text(std::slice::from_ref(value), limit));
        let registers = found.names.iter().map(value).zip(values.iter().map(value)).collect();
        let around = self.surroundings();
        Ok(StepView::of_match(&found.text(), &value(&found.source[0]), around, registers, |next| {
            matches!(next, ' ' | '(' | ')')
        }))
    }

    fn repl_state(&mut self) -> ReplState {
        ReplState { definitions: self.expander.declarations().to_vec(), ..ReplState::default() }
    }
}
