//! The frontend of Nimic, by Sandy Maguire and David Rusu: one term, rewritten by macros until none applies
//! (`docs/nimic.md`).
//!
//! The engine's [`Expander`] does the rewriting. This module gives it the program, which `syntax` reads, and the
//! spelling of the *primitives*, which are the built-in macros. It also shows the run to the trace, the profile, the
//! stepper and the REPL. `places` guesses where in the source an error comes from.

mod places;
mod syntax;

use std::sync::Arc;

use burlap_engine::base::{Diagnostic, Source, Stop};
use burlap_engine::expander::{self, Expander, MacroAction};
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::store::Term;

use self::syntax::read;
use crate::run::{CUT_RESULT_BYTES, ProfileRow, Session, whole_text};
use crate::step::{ReplState, Steppable, SteppedSession};
use crate::step_view::{SHOWN, StepView, shorten};

/// The pattern and the action of each primitive. The expander tries the last one first.
const PRIMITIVES: [(&str, MacroAction); 5] = [
    ("get user input", MacroAction::Input),
    ("bash #c", MacroAction::Shell),
    ("rassoc #n #s", MacroAction::Declare),
    ("replace #t #s #v", MacroAction::Replace),
    ("macro #p #t", MacroAction::Define),
];

/// The language Nimic, with its options.
#[derive(Clone, Debug, Default)]
pub struct Nimic {
    /// A file that runs first. The program then runs in the group of the prelude's result, `;` and the program.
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
        let program = read(source, context)?;
        let new = |term| Expander::new(term, &PRIMITIVES, &earlier.definitions, read, context);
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
    /// Returns the text before and after the term that is about to be rewritten, as far as the stepper shows it.
    fn surroundings(&self) -> [String; 2] {
        // The text is split at this marker. No program can write a symbol with a space in it.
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

    /// Places the error of a primitive at the use in the program or the prelude that is most like the one that failed.
    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        let Some((primitive, values)) = self.expander.redex().filter(|_| fault.place.is_none()) else { return fault };
        let items = Vec::from_iter(primitive.keywords.iter().map(|(_, word)| word).chain(values).cloned());
        let mut sources = Vec::new();
        if !self.expander.is_in_prelude() {
            sources.push(self.source);
        }
        sources.extend(self.prelude.as_deref());
        // The uses of a primitive without variables all look alike, so only the count of firings tells them apart.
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
            .map(|definition| ProfileRow { text: definition.text(), line: None, fired: definition.fired.into() })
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
