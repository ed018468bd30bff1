//! Mogun, after Keyholder's design: a checked stack language in the manner of Factor.

mod check;
mod classes;
mod code;
mod declarations;
mod evaluator;
mod parser;
mod tokens;
mod value;

use burlap_engine::machine::{Context, Machine};
use burlap_engine::source::{Diagnostic, Source, abridge};
use burlap_engine::stack::StackMachine;
use burlap_engine::stop::Stop;

use self::code::Operation;
use self::evaluator::{Evaluator, Frame};
use crate::language::{Frontend, Legacy, ProfileRow, Session, Settings};
use crate::scene::{self, Scene, shorten};

#[derive(Debug)]
pub struct Mogun;

impl Frontend for Mogun {
    fn name(&self) -> &'static str {
        "mogun"
    }

    fn load<'a>(
        &self,
        source: &'a Source,
        settings: &Settings,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop> {
        let (program, legacy) = (parser::parse(source, context)?, &settings.legacy);
        // In the REPL the earlier code has run already.
        let is_new = |address: &usize| {
            program.bodies[0].code[*address]
                .token
                .is_none_or(|token| program.tokens.span(token).start >= legacy.text.len())
        };
        let start = (0..program.bodies[0].code.len()).find(is_new).unwrap_or_default();
        check::check(&program, (start > 0 || !legacy.state.is_empty()).then_some(start), &context.guard)?;
        let (evaluator, first) = Evaluator::new(program, start, legacy.definitions.clone(), context);
        let mut machine = StackMachine::new(evaluator, legacy.state.clone(), context);
        machine.stacks.tasks.push(first);
        Ok(Box::new(machine))
    }
}

impl Session for StackMachine<Evaluator<'_>> {
    fn machine(&mut self) -> &mut dyn Machine {
        self
    }

    fn rule_ahead(&mut self) -> Option<String> {
        let program = &self.dialect.program;
        Some(match self.stacks.frame()? {
            Frame::Body(body) => abridge(&program.item_text(&program.bodies[body.body].code[body.next])),
            Frame::Times { .. } => "times".to_owned(),
        })
    }

    fn scene(&mut self) -> Result<Scene, Stop> {
        let (word, program) = (self.rule_ahead().unwrap_or_default(), &self.dialect.program);
        let (mut names, mut code) = (Vec::new(), String::new());
        if let Some(Frame::Body(frame)) = self.stacks.frame() {
            let items = &program.bodies[frame.body].code[frame.next..];
            names = match &items[0].operation {
                Operation::Shuffler(shuffler) => shuffler.names.iter().map(|name| abridge(name)).collect(),
                operation => scene::letters(operation.inputs()),
            };
            let rest = items[1..].iter().take_while(|item| !matches!(item.operation, Operation::Return));
            let texts = rest.filter(|item| item.token.is_some()).take(40).map(|item| program.item_text(item));
            code = shorten(|_| texts.collect::<Vec<_>>().join(" "));
        }
        Ok(Scene::of_stack(&self.stacks.values, &names, &word, code, |values, limit| {
            value::text(values, program, limit)
        }))
    }

    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(Some(scene::trace_line(self.scene()?)))
    }

    fn profile(&mut self) -> Vec<ProfileRow> {
        let program = &self.dialect.program;
        let (line_of, items) = (program.tokens.source.line_finder(), program.bodies.iter().flat_map(|body| &body.code));
        let mut items: Vec<_> = items.filter_map(|item| Some((item.token?, item))).collect();
        items.sort_by_key(|(token, _)| *token);
        let row = |(token, item)| ProfileRow {
            text: abridge(&program.item_text(item)),
            line: Some(line_of(program.tokens.span(token).start)),
            fired: self.dialect.fired[token].into(),
        };
        items.into_iter().map(row).collect()
    }

    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        let tokens = &self.dialect.program.tokens;
        self.dialect.token.map_or(fault.clone(), |token| tokens.source.diagnose(tokens.span(token), fault.message))
    }

    fn legacy(&mut self) -> Legacy {
        let text = self.dialect.program.tokens.source.text().to_owned();
        Legacy { text, definitions: self.dialect.names.clone(), state: self.stacks.values.clone() }
    }
}
