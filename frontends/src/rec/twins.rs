//! A program as text for other tools.

use burlap_engine::base::{Guard, Stop};
use burlap_engine::machine::Context;
use burlap_engine::store::{text_length, text_of};

use super::encoding::{Code, Encoder};
use super::lowering::lower;
use super::signature::Sort;
use super::system::System;
use super::terms::{Condition, Head, TermId};

/// The lowered program. It prints each normal form on a line, as Modal writes terms.
pub fn modal(system: System, context: &Context) -> Result<String, Stop> {
    let System { signature, terms, rules, evaluated, .. } = system;
    let lowered = lower(&signature, terms, &rules, &evaluated, context)?;
    let line_end = Encoder::new(&signature, context).printing(&Code::Data(context.store.word("\\n")));
    let items: Vec<_> = lowered.items.into_iter().map(|item| [item, line_end.clone()]).collect();
    let mut twin = String::new();
    for line in lowered.definitions.iter().map(|items| &items[..]).chain(items.iter().map(|items| &items[..])) {
        context.guard.check()?;
        context.guard.room_for(text_length(line).saturating_add(twin.len() as u64).saturating_mul(2))?;
        twin.extend([&text_of(line, usize::MAX), "\n"]);
    }
    Ok(twin)
}

/// The prelude's BOOL would claim names such as `true`, so the module declares the built-in inequality for itself.
const MAUDE_OPENING: &str = "\
set include BOOL off .
set show command off .
set show stats off .
fmod REC is
  sort Answer? .
  ops yes? no? : -> Answer? [ctor] .
  op differ? : Universal Universal -> Answer? [poly (1 2) special (id-hook EqualitySymbol
    term-hook equalTerm (no?) term-hook notEqualTerm (yes?))] .
";

/// A functional module, and a reduction for each term.
pub fn maude(system: &System, guard: &Guard) -> Result<String, Stop> {
    let (signature, mut twin) = (&system.signature, MAUDE_OPENING.to_owned());
    twin.extend(signature.sort_names().map(|sort| format!("  sort {} .\n", maude_name(sort))));
    for symbol in signature.symbols() {
        let (name, declaration) = (maude_name(signature.name(symbol)), signature.declaration(symbol));
        let attribute = if declaration.has_rules { "" } else { " [ctor]" };
        twin += &format!("  op {name} : {}{attribute} .\n", signature.arrow(declaration, maude_name));
    }
    let mut add = |line: String| {
        twin += &line;
        guard.check().and_then(|()| guard.room_for(2 * twin.len() as u64))
    };
    for rule in &system.rules {
        let text = |term| maude_term(system, term, &rule.variables, guard);
        let condition = |&Condition { sides: [first, second], wants_equal }| {
            let (first, second) = (text(first)?, text(second)?);
            Ok(if wants_equal { format!("{first} = {second}") } else { format!("differ?({first}, {second}) = yes?") })
        };
        let conditions = rule.conditions.iter().map(condition).collect::<Result<Vec<_>, Stop>>()?.join(" /\\ ");
        let equation = format!("{} = {}", text(rule.left)?, text(rule.right)?);
        add(if conditions.is_empty() {
            format!("  eq {equation} .\n")
        } else {
            format!("  ceq {equation} if {conditions} .\n")
        })?;
    }
    add("endfm\n".to_owned())?;
    for term in &system.evaluated {
        add(format!("reduce in REC : {} .\n", maude_term(system, *term, &[], guard)?))?;
    }
    Ok(twin + "quit\n")
}

/// Maude reads `_` as the place of an argument and `"` as a quote. A `$` guards what it would read as its own.
fn maude_name(name: &str) -> String {
    let is_reserved =
        name.starts_with(['_', '\'']) || matches!(name, "Universal" | "from" | "if" | "endfm" | "jbo" | "endo");
    format!("{}{}", if is_reserved { "$" } else { "" }, name.replace('_', "-").replace('"', "^"))
}

fn maude_term(system: &System, root: TermId, variables: &[Sort], guard: &Guard) -> Result<String, Stop> {
    let (mut text, mut pending) = (String::new(), vec![("", Some(root))]);
    while let Some((mark, term)) = pending.pop() {
        text += mark;
        let Some(node) = term.map(|term| &system.terms[term]) else { continue };
        text += &match node.head {
            Head::Variable(number) => {
                format!("X{number}:{}", maude_name(system.signature.sort_name(variables[number])))
            }
            Head::Data(symbol) | Head::Call(symbol) => maude_name(system.signature.name(symbol)),
            Head::Helper { .. } | Head::Bundle { .. } => unreachable!("only the lowering makes helpers and bundles"),
        };
        guard.room_for(2 * text.len() as u64)?;
        pending.extend(node.arguments.first().map(|_| (")", None)));
        let arguments = node.arguments.iter().enumerate().rev();
        pending.extend(arguments.map(|(place, argument)| (if place == 0 { "(" } else { ", " }, Some(*argument))));
    }
    Ok(text)
}
