//! A program that is typed in one entry at a time. An entry that does not finish changes nothing.

use std::sync::Arc;

use burlap_engine::devices::Peripherals;
use burlap_engine::guard::Guard;
use burlap_engine::machine::Context;
use burlap_engine::source::Source;

use crate::language::{Language, Legacy, Settings};
use crate::run::{self, Record};

/// How many entries can be undone.
const MOST_UNDONE: usize = 100;

pub struct Dialogue {
    language: Language,
    pub settings: Settings,
    earlier: Vec<Legacy>,
    context: Context,
}

impl Dialogue {
    /// The limits hold for each entry.
    pub fn new(language: Language, settings: Settings, guard: &Arc<Guard>) -> Self {
        Self { language, settings, earlier: Vec::new(), context: Context::new(Arc::clone(guard)) }
    }

    pub fn enter(&mut self, name: &str, entry: &str, peripherals: Peripherals) -> Record {
        let source = Source::new(name, &(self.settings.legacy.text.clone() + entry));
        self.context.guard.restart();
        let mut legacy = None;
        let record = run::run_in(&self.context, self.language, &source, &self.settings, peripherals, |session| {
            legacy = Some(session.legacy())
        });
        match legacy.filter(|_| record.stop.is_none()) {
            Some(legacy) if legacy.text.is_empty() => self.replace(legacy),
            Some(legacy) => self.replace(Legacy { text: legacy.text + "\n", ..legacy }),
            None => self.context.store.sweep(),
        }
        record
    }

    fn replace(&mut self, legacy: Legacy) {
        self.earlier.push(std::mem::replace(&mut self.settings.legacy, legacy));
        self.earlier.drain(..self.earlier.len().saturating_sub(MOST_UNDONE));
    }

    /// Empties the state, and keeps the definitions.
    pub fn clear(&mut self) {
        self.replace(Legacy { state: Vec::new(), ..self.settings.legacy.clone() });
    }

    pub fn reset(&mut self) {
        self.replace(Legacy::default());
    }

    /// Returns whether there was anything to undo.
    pub fn undo(&mut self) -> bool {
        self.earlier.pop().map(|legacy| self.settings.legacy = legacy).is_some()
    }
}
