//! Nimic, by Sandy Maguire and David Rusu: one term, rewritten by macros until it is stuck.

mod compile;
mod index;
mod machine;
mod operators;
mod state;

use burlap_engine::machine::{Context, Machine};
use burlap_engine::source::Source;
use burlap_engine::stop::Stop;
use burlap_engine::store::{Lexeme, Term};

use self::machine::Expander;
use crate::language::{Frontend, Legacy, ProfileRow, Session, Settings};
use crate::run::whole_text;
use crate::scene::{Scene, shorten};

#[derive(Debug)]
pub struct Nimic;

impl Frontend for Nimic {
    fn name(&self) -> &'static str {
        "nimic"
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        Ok(Box::new(Expander::new(read(source, context)?, &settings.legacy.definitions, context)?))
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
    Ok(operators::pack(&context.store.read_lexemes(source, lexemes, &context.guard)?, &context.store))
}

impl Session for Expander {
    fn machine(&mut self) -> &mut dyn Machine {
        self
    }

    fn rule_ahead(&mut self) -> Option<String> {
        self.redex().map(|(found, _)| found.text())
    }

    fn scene(&mut self) -> Result<Scene, Stop> {
        let Some((found, values)) = self.redex() else { return Ok(Scene::default()) };
        let value = |value: &Term| shorten(|limit| state::text(std::slice::from_ref(value), limit));
        let registers = found.names.iter().map(value).zip(values.iter().map(value)).collect();
        let around = self.surroundings();
        Ok(Scene::of_match(&found.text(), &value(&found.source[0]), around, registers, |next| {
            matches!(next, ' ' | '(' | ')')
        }))
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        let guard = std::sync::Arc::clone(&self.context.guard);
        Ok(Some(format!("{}    by {}", whole_text(self, &guard)?, self.rule_ahead().unwrap_or_default())))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        self.macros.iter().map(|own| ProfileRow { text: own.text(), line: None, fired: own.fired.into() }).collect()
    }

    fn legacy(&mut self) -> Legacy {
        Legacy { definitions: self.declarations.clone(), ..Legacy::default() }
    }
}
