//! Writes a REC program as a *twin*: a program in another notation that computes the same normal forms.
//!
//! `burlap convert` prints a twin in Modal or in Maude, and benchmarks run the one in Maude to compare times and
//! answers.

use burlap_engine::base::{Guard, Stop};
use burlap_engine::machine::Context;
use burlap_engine::store::{text_length, text_of};

use super::encoding::{Encoded, Encoder};
use super::lowering::lower;
use super::signature::Sort;
use super::system::System;
use super::terms::{Condition, Head, TermId};

/// Writes the Modal program that burlap itself runs for this system. The twin prints each normal form on a line, in
/// Modal's notation.
pub fn modal(system: System, context: &Context) -> Result<String, Stop> {
    let System { signature, terms, rules, evaluated, .. } = system;
    let lowered = lower(&signature, terms, &rules, &evaluated, context)?;
    let line_end = Encoder::new(&signature, context).printing(&Encoded::Data(context.store.word("\\n")));
    let items: Vec<_> = lowered.items.intern(&context.store).into_iter().map(|item| [item, line_end.clone()]).collect();
    let mut twin = String::new();
    for line in lowered.definitions.iter().map(|items| &items[..]).chain(items.iter().map(|items| &items[..])) {
        context.guard.check()?;
        context.guard.room_for(text_length(line).saturating_add(twin.len() as u64).saturating_mul(2))?;
        twin.extend([&text_of(line, usize::MAX), "\n"]);
    }
    Ok(twin)
}

/// The start of every twin in Maude. The prelude's BOOL would claim names such as `true`, so it is switched off, and
/// the module declares the built-in inequality for itself, as `differ?`.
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

/// Writes a functional module of Maude, and then a `reduce` command for each term to evaluate.
pub fn maude(system: &System, guard: &Guard) -> Result<String, Stop> {
    let signature = &system.signature;
    let mut twin = MAUDE_OPENING.to_owned();
    twin.extend(signature.sort_names().map(|sort| format!("  sort {} .\n", maude_name(sort))));
    for symbol in signature.symbols() {
        let name = maude_name(signature.name(symbol));
        let declaration = signature.declaration(symbol);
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

/// Spells a name so that Maude accepts it. Maude reads `_` as the place of an argument and `"` as a quote, so those are
/// replaced. A `$` is put before a name that Maude would misread, such as one of its keywords.
fn maude_name(name: &str) -> String {
    let is_reserved =
        name.starts_with(['_', '\'']) || matches!(name, "Universal" | "from" | "if" | "endfm" | "jbo" | "endo");
    format!("{}{}", if is_reserved { "$" } else { "" }, name.replace('_', "-").replace('"', "^"))
}

/// Writes a term in Maude's notation. `variables` has the sort of each variable, by its number.
fn maude_term(system: &System, root: TermId, variables: &[Sort], guard: &Guard) -> Result<String, Stop> {
    let mut text = String::new();
    // Each entry of this stack is punctuation to write, and the term to write after it, if any.
    let mut pending = vec![("", Some(root))];
    while let Some((mark, term)) = pending.pop() {
        text += mark;
        let Some(term) = term else { continue };
        let arguments = system.terms.arguments(term);
        text += &match system.terms.head(term) {
            Head::Variable(number) => {
                format!("X{number}:{}", maude_name(system.signature.sort_name(variables[number])))
            }
            Head::Data(symbol) | Head::Call(symbol) => maude_name(system.signature.name(symbol)),
            Head::Helper { .. } | Head::Bundle { .. } => unreachable!("only the lowering makes helpers and bundles"),
        };
        guard.room_for(2 * text.len() as u64)?;
        if !arguments.is_empty() {
            pending.push((")", None));
        }
        for (place, argument) in arguments.iter().enumerate().rev() {
            pending.push((if place == 0 { "(" } else { ", " }, Some(*argument)));
        }
    }
    Ok(text)
}
