//! Lists the functions and labels of a Rejoice text, for a user of the REPL who asks what is defined.
//!
//! Those are the parts of the earlier entries that a later one can still reach by name.

use bumpalo::Bump;
use burlap_engine::base::{Guard, Source, Stop};

use super::syntax::{self, Span, Statement};

/// Returns one line for each function, and then one for each label of the top level, with the instructions up to the
/// next label.
pub fn list(source: &Source, guard: &Guard) -> Result<Vec<String>, Stop> {
    let arena = Bump::new();
    let syntax = syntax::parse(source, &arena, guard)?;
    let text = |span: &Span| source.text()[span.clone()].lines().map(str::trim).collect::<Vec<_>>().join(" ");
    // The label that a `'` makes is written as part of its instruction.
    let written = |statement: &Statement| match statement {
        Statement::Label(_, span) if text(span) == "'" => None,
        Statement::Label(_, name) => Some(format!("@{}", text(name))),
        Statement::Instruction { span, .. } => Some(text(span)),
    };
    let mut functions = Vec::new();
    let mut labelled: Vec<String> = Vec::new();
    for block in &syntax.blocks {
        let statements = block.statements.iter().filter_map(written);
        if let Some((_, name)) = &block.function {
            functions
                .push([format!(": {}", text(name))].into_iter().chain(statements).collect::<Vec<_>>().join(" ") + " ;");
            continue;
        }
        for statement in statements {
            if statement.starts_with('@') {
                labelled.push(statement);
            } else if let Some(line) = labelled.last_mut() {
                line.extend([" ", &statement]);
            }
        }
    }
    Ok([functions, labelled].concat())
}
