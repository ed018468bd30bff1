//! A loaded Mogun program, as the trace, the profile, the stepper and the REPL see it.
//!
//! The engine's stack machine does the running, and knows the source only by the indices of its tokens. This module
//! turns those indices back into text and lines.

use burlap_engine::base::{Diagnostic, Stop, abridge};
use burlap_engine::machine::Machine;
use burlap_engine::stack::StackMachine;
use burlap_engine::stack::checked::code::Operation;
use burlap_engine::stack::checked::{Evaluator, Frame, value};

use super::tokens::TokenCursor;
use crate::run::{ProfileRow, Session};
use crate::step::{ReplState, SteppedSession};
use crate::step_view::{self, StepView, shorten};

pub struct MogunSession<'a> {
    pub machine: StackMachine<Evaluator>,
    pub tokens: TokenCursor<'a>,
}

impl Session for MogunSession<'_> {
    fn machine(&mut self) -> &mut dyn Machine {
        &mut self.machine
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(Some(step_view::trace_line(self.view()?)))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let program = &self.machine.instructions.program;
        let line_of = self.tokens.source.line_finder();
        let instructions = program.bodies.iter().flat_map(|body| &body.code);
        let mut instructions: Vec<_> =
            instructions.filter_map(|instruction| Some((instruction.token?, instruction))).collect();
        instructions.sort_by_key(|(token, _)| *token);
        let row = |(token, instruction)| ProfileRow {
            text: abridge(&self.tokens.instruction_text(instruction, program)),
            line: Some(line_of(self.tokens.span(token).start)),
            fired: self.machine.instructions.fired[token].into(),
        };
        instructions.into_iter().map(row).collect()
    }

    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        match self.machine.instructions.token {
            Some(token) => self.tokens.source.diagnose(self.tokens.span(token), fault.message),
            None => fault,
        }
    }
}

impl SteppedSession for MogunSession<'_> {
    fn rule_ahead(&mut self) -> Option<String> {
        let program = &self.machine.instructions.program;
        Some(match self.machine.stacks.frame()? {
            Frame::Body(body) => {
                abridge(&self.tokens.instruction_text(&program.bodies[body.body].code[body.next], program))
            }
            Frame::Times { .. } => "times".to_owned(),
        })
    }

    fn view(&mut self) -> Result<StepView, Stop> {
        let word = self.rule_ahead().unwrap_or_default();
        let program = &self.machine.instructions.program;
        // The names of the values that the step takes, and the rest of its branch. A round of `times` has neither.
        let mut names = Vec::new();
        let mut code = String::new();
        if let Some(Frame::Body(frame)) = self.machine.stacks.frame() {
            let instructions = &program.bodies[frame.body].code[frame.next..];
            names = match &instructions[0].operation {
                Operation::Shuffler(shuffler) => shuffler.names.iter().map(|name| abridge(name)).collect(),
                operation => step_view::letters(operation.inputs()),
            };
            let rest =
                instructions[1..].iter().take_while(|instruction| !matches!(instruction.operation, Operation::Return));
            let texts = rest
                .filter(|instruction| instruction.token.is_some())
                .take(40)
                .map(|instruction| self.tokens.instruction_text(instruction, program));
            code = shorten(|_| texts.collect::<Vec<_>>().join(" "));
        }
        Ok(StepView::of_stack(&self.machine.stacks.values, &names, &word, code, |values, limit| {
            value::text(values, program, limit)
        }))
    }

    /// Leaves the whole text, which holds the words and classes, with the values of the top-level names and the stack.
    fn repl_state(&mut self) -> ReplState {
        let text = self.tokens.source.text().to_owned();
        ReplState {
            text,
            definitions: self.machine.instructions.names.clone(),
            state: self.machine.stacks.values.clone(),
        }
    }
}
