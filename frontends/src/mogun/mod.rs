//! The frontend of Mogun, a checked stack language in the manner of Factor, after Keyholder's design (`docs/mogun.md`).
//!
//! Loading has three stages. `tokens` splits the text, `parser` compiles it with the help of `declarations`, and
//! `check` rejects code that is sure to misuse a value. The engine's stack machine then runs the code, and `session`
//! shows it.
//!
//! In the REPL, each source starts with the text of all earlier entries. That text is compiled again for its
//! definitions, but only the new top-level code runs.

mod check;
mod declarations;
mod parser;
mod session;
mod tokens;

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::{Context, Strategy};
use burlap_engine::stack::StackMachine;
use burlap_engine::stack::checked::Evaluator;

use self::session::MogunSession;
use self::tokens::TokenCursor;
use crate::step::{ReplState, Steppable, SteppedSession};

/// The language Mogun, which has no options.
#[derive(Clone, Debug, Default)]
pub struct Mogun;

impl Steppable for Mogun {
    fn load_after<'a>(
        &self,
        earlier: &ReplState,
        source: &'a Source,
        _: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn SteppedSession + 'a>, Stop> {
        let (program, tokens) = parser::parse(source, context)?;
        // In the REPL the earlier code has run already.
        let is_new = |address: &usize| {
            program.bodies[0].code[*address].token.is_none_or(|token| tokens.span(token).start >= earlier.text.len())
        };
        let start = (0..program.bodies[0].code.len()).find(is_new).unwrap_or_default();
        let resumed = (start > 0 || !earlier.state.is_empty()).then_some(start);
        check::check(&program, &tokens, resumed, &context.guard)?;
        let (evaluator, first) = Evaluator::new(program, start, earlier.definitions.clone(), context);
        let mut machine = StackMachine::new(evaluator, earlier.state.clone(), context);
        machine.stacks.tasks.push(first);
        Ok(Box::new(MogunSession { machine, tokens }))
    }

    /// Lists the words, classes and mimics that the text of the earlier entries declares.
    fn definitions(&self, state: &ReplState, context: &Context) -> Result<Vec<String>, Stop> {
        let source = Source::new("<repl>", &state.text);
        let tokens = TokenCursor::new(&source, context)?.texts;
        let definition_at = |start: usize| {
            let rest = &tokens[start..];
            let length = match rest[0] {
                ":" | "CLASS:" => rest.iter().position(|token| *token == ";")? + 1,
                "MIMIC:" => 3,
                _ => return None,
            };
            Some(rest.get(..length)?.join(" "))
        };
        Ok((0..tokens.len()).filter_map(definition_at).collect())
    }
}
