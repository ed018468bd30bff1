//! Nimic, by Sandy Maguire and David Rusu: one term, rewritten by macros until it is stuck.

mod places;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Diagnostic, Source, Stop};
use burlap_engine::expander::{self, Action, Expander};
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::store::Term;

use self::syntax::read;
use crate::run::{CUT_RESULT_BYTES, ProfileRow, Session, whole_text};
use crate::step::{ReplState, Steppable, SteppedSession};
use crate::step_view::{SHOWN, StepView, shorten};

/// The first in the order of trying is last.
const PRIMITIVES: [(&str, Action); 5] = [
    ("get user input", Action::Input),
    ("bash #c", Action::Shell),
    ("rassoc #n #s", Action::Declare),
    ("replace #t #s #v", Action::Replace),
    ("macro #p #t", Action::Define),
];

#[derive(Clone, Debug, Default)]
pub struct Nimic {
    pub prelude: Option<Arc<Source>>,
}

impl Steppable for Nimic {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        _: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let (program, new) =
            (read(source, context)?, |term| Expander::new(term, &PRIMITIVES, &earlier.definitions, read, context));
        // Later entries of a REPL have the prelude's definitions already.
        let expander = match self.prelude.as_ref().filter(|_| earlier.definitions.is_empty()) {
            Some(prelude) => new(read(prelude, context)?)?.followed_by(vec![context.store.word(";"), program]),
            None => new(program)?,
        };
        Ok(Box::new(NimicSession { expander, source, prelude: self.prelude.clone(), context: context.clone() }))
    }

    fn definitions(&self, state: &ReplState, _: &Context) -> Result<Vec<String>, Stop> {
        // The expander keeps the sides of a macro as a list, and the parts of an operator's declaration as a lambda.
        let text = |declaration: &Term| {
            let keyword = if declaration.list().is_some() { "macro" } else { "rassoc" };
            format!("{keyword} {}", expander::text(declaration.items().unwrap_or_default(), CUT_RESULT_BYTES))
        };
        Ok(state.definitions.iter().map(text).collect())
    }
}

struct NimicSession<'a> {
    expander: Expander,
    source: &'a Source,
    prelude: Option<Arc<Source>>,
    context: Context,
}

impl NimicSession<'_> {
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

impl Session for NimicSession<'_> {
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

    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        let Some((primitive, values)) = self.expander.redex().filter(|_| fault.place.is_none()) else { return fault };
        let items = Vec::from_iter(primitive.keywords.iter().map(|(_, word)| word).chain(values).cloned());
        let sources = Vec::from_iter(
            (!self.expander.is_in_prelude()).then_some(self.source).into_iter().chain(self.prelude.as_deref()),
        );
        let earlier = if values.is_empty() { primitive.fired as usize } else { 0 };
        match items.first().and_then(|_| places::likeliest(&sources, &items, earlier, &self.context)) {
            Some((source, span)) => source.diagnose(span, fault.message),
            None => fault,
        }
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        self.expander
            .macros()
            .iter()
            .map(|own| ProfileRow { text: own.text(), line: None, fired: own.fired.into() })
            .collect()
    }
}

impl SteppedSession for NimicSession<'_> {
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
