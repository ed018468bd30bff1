//! A run of a REC program, as the `burlap` crate drives it through [`Session`] and [`Machine`].
//!
//! The program is *lowered*, that is, translated into rules of Modal, and Modal's rewriter does the work. This module
//! hides the translation from the user: normal forms are printed in REC's notation, and the trace and the profile name
//! the rules that the author wrote.

use burlap_engine::UBig;
use burlap_engine::base::Stop;
use burlap_engine::devices::{Devices, PrintableList};
use burlap_engine::machine::{Context, Counters, Machine, Pause, Strategy};
use burlap_engine::rewrite::paths::Path;
use burlap_engine::rewrite::space::rewriter_with_draft;
use burlap_engine::rewrite::{Rewriter, Step};
use burlap_engine::store::ListStyle;

use super::encoding::ModalProgram;
use super::lowering::lower;
use super::system::{RuleLabel, System};
use crate::run::{ProfileRow, Session};

/// Modal's rewriter, loaded with a lowered program.
pub struct RecSession {
    rewriter: Box<dyn Rewriter>,
    /// For each lowered rule, the index in `labels` of the REC rule that has applied when it fires. None marks an
    /// auxiliary rule, such as one that only starts to test a condition.
    origins: Vec<Option<usize>>,
    labels: Vec<RuleLabel>,
}

impl RecSession {
    pub fn new(system: System, strategy: &Strategy, context: &Context) -> Result<Self, Stop> {
        let System { signature, terms, rules, labels, evaluated } = system;
        let ModalProgram { definitions, origins, items } = lower(&signature, terms, &rules, &evaluated, context)?;
        let definitions = definitions.into_iter().flatten().collect();
        Ok(Self { rewriter: rewriter_with_draft(definitions, &items, strategy, context), origins, labels })
    }
}

/// A Modal program takes one step to define each rule. For REC those first `origins.len()` steps are part of loading,
/// so they are not counted.
impl Machine for RecSession {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        let until = until.map(|until| until + self.origins.len());
        self.rewriter.advance(until.as_ref(), &mut NormalForms(devices))
    }

    fn steps(&self) -> UBig {
        self.rewriter.steps().max(self.origins.len().into()) - self.origins.len()
    }

    fn text_length(&mut self) -> u64 {
        self.rewriter.text_length()
    }

    fn text(&mut self, limit: usize) -> String {
        self.rewriter.text(limit)
    }

    fn counters(&self) -> Counters {
        self.rewriter.counters()
    }
}

impl Session for RecSession {
    fn machine(&mut self) -> &mut dyn Machine {
        self
    }

    fn trace_after(&mut self) -> Result<Option<String>, Stop> {
        let Some(Step::Rule(number, _)) = self.rewriter.last_step() else { return Ok(None) };
        let label = self.origins[number as usize].map(|origin| &self.labels[origin]);
        Ok(label.map(|RuleLabel { text, line }| format!("{line}: {text}")))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let row =
            |label: &RuleLabel| ProfileRow { text: label.text.clone(), line: Some(label.line), fired: UBig::ZERO };
        let mut rows: Vec<_> = self.labels.iter().map(row).collect();
        for ((_, fired), origin) in self.rewriter.profile().rules.into_iter().zip(&self.origins) {
            if let Some(origin) = origin {
                rows[*origin].fired += fired;
            }
        }
        rows
    }

    fn paths(&mut self) -> Vec<Option<Path>> {
        let paths = self.rewriter.paths();
        let mut rows = vec![None; self.labels.len()];
        for (number, origin) in (0..).zip(&self.origins) {
            if let (Some(origin), Some(path)) = (origin, paths.get(&Some(number))) {
                // The number of a lowered rule would mean nothing to the author.
                rows[*origin] =
                    Some(if let Path::Cursor(cause) = path { Path::Cursor(cause.obstacle.into()) } else { *path });
            }
        }
        rows
    }
}

/// Wraps the run's devices, and turns each term that Modal's machine prints into the notation of REC.
struct NormalForms<'a>(&'a mut dyn Devices);

impl Devices for NormalForms<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.0.print(&line_of(text))
    }

    fn print_list(&mut self, list: &dyn PrintableList) -> Result<(), Stop> {
        list.write(ListStyle::Application, &mut |piece| self.0.print(piece))?;
        self.0.print("\n")
    }

    fn pulse(&mut self, steps: &UBig) -> Result<(), Stop> {
        self.0.pulse(steps)
    }
}

/// Turns `f a (g b)`, which is a term without its outer parentheses, into `f(a,g(b))` and a line end.
fn line_of(printed: &str) -> String {
    let mut line = String::with_capacity(printed.len() + 2);
    // While the head of a list is being copied, the next space becomes `(`. Any other space becomes `,`.
    let mut is_in_head = true;
    for character in printed.chars() {
        match character {
            '(' => is_in_head = true,
            ' ' => line.push(if std::mem::take(&mut is_in_head) { '(' } else { ',' }),
            _ => line.push(character),
        }
    }
    line + if is_in_head { "\n" } else { ")\n" }
}
