//! A loaded Mogun program, as the trace, the profile, the stepper and the REPL see it.

use burlap_engine::base::{Diagnostic, Stop, abridge};
use burlap_engine::machine::Machine;
use burlap_engine::stack::StackMachine;
use burlap_engine::stack::checked::code::Operation;
use burlap_engine::stack::checked::{Evaluator, Frame, value};

use super::tokens::Tokens;
use crate::run::{ProfileRow, Session};
use crate::step::{ReplState, SteppedSession};
use crate::step_view::{self, StepView, shorten};

pub struct MogunSession<'a> {
    pub machine: StackMachine<Evaluator>,
    pub tokens: Tokens<'a>,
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
        let (line_of, items) = (self.tokens.source.line_finder(), program.bodies.iter().flat_map(|body| &body.code));
        let mut items: Vec<_> = items.filter_map(|item| Some((item.token?, item))).collect();
        items.sort_by_key(|(token, _)| *token);
        let row = |(token, item)| ProfileRow {
            text: abridge(&self.tokens.item_text(item, program)),
            line: Some(line_of(self.tokens.span(token).start)),
            fired: self.machine.instructions.fired[token].into(),
        };
        items.into_iter().map(row).collect()
    }

    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        let tokens = &self.tokens;
        self.machine
            .instructions
            .token
            .map_or(fault.clone(), |token| tokens.source.diagnose(tokens.span(token), fault.message))
    }
}

impl SteppedSession for MogunSession<'_> {
    fn rule_ahead(&mut self) -> Option<String> {
        let program = &self.machine.instructions.program;
        Some(match self.machine.stacks.frame()? {
            Frame::Body(body) => abridge(&self.tokens.item_text(&program.bodies[body.body].code[body.next], program)),
            Frame::Times { .. } => "times".to_owned(),
        })
    }

    fn view(&mut self) -> Result<StepView, Stop> {
        let (word, program) = (self.rule_ahead().unwrap_or_default(), &self.machine.instructions.program);
        let (mut names, mut code) = (Vec::new(), String::new());
        if let Some(Frame::Body(frame)) = self.machine.stacks.frame() {
            let items = &program.bodies[frame.body].code[frame.next..];
            names = match &items[0].operation {
                Operation::Shuffler(shuffler) => shuffler.names.iter().map(|name| abridge(name)).collect(),
                operation => step_view::letters(operation.inputs()),
            };
            let rest = items[1..].iter().take_while(|item| !matches!(item.operation, Operation::Return));
            let texts =
                rest.filter(|item| item.token.is_some()).take(40).map(|item| self.tokens.item_text(item, program));
            code = shorten(|_| texts.collect::<Vec<_>>().join(" "));
        }
        Ok(StepView::of_stack(&self.machine.stacks.values, &names, &word, code, |values, limit| {
            value::text(values, program, limit)
        }))
    }

    fn repl_state(&mut self) -> ReplState {
        let text = self.tokens.source.text().to_owned();
        ReplState {
            text,
            definitions: self.machine.instructions.names.clone(),
            state: self.machine.stacks.values.clone(),
        }
    }
}
