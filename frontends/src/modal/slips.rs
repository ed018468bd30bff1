//! Warnings about *slips*: what Modal allows, but an author seldom means. They change nothing about a run.
//!
//! Modal has no undefined names, so a mistake in a rule only gives another result. Each function here returns the notes
//! for one kind of slip, as text with a place. They work on the `Outline`, which lists the top-level definitions of the
//! text. The *ALU* is Modal's arithmetic, which a rule such as ``<> (?0 ?1 `?:) ?:`` calls through the register `?:`.

use burlap_engine::base::{Diagnostic, Remark, Source, abridge};
use burlap_engine::rewrite::is_misspelled_operator;
use burlap_engine::store::{Lexeme, lexemes};
use rustc_hash::FxHashSet;

use super::dialect::Dialect;
use super::outline::{Definition, Outline, Token};
use super::shadowed::shadowed_rules;
use super::unbound::unbound_registers;
use crate::spelling::one_line;

/// A generated program may repeat one slip in thousands of rules, so only the first few of each kind get a note.
const MOST_NOTES: usize = 5;

/// Warns of a register (a variable) in a right side that the left side does not bind.
pub fn on_unbound_registers(outline: &Outline, source: &Source) -> Vec<String> {
    let note = |(token, name): (Token, &str)| {
        let message = format!("the left side does not bind `?{}`, so the rule writes it as text", abridge(name));
        source.diagnose(token.start..token.start, message).to_string()
    };
    unbound_registers(outline).take(MOST_NOTES).map(note).collect()
}

/// Warns of a rule that never fires, because an older one matches wherever it does.
pub fn on_shadowed_rules(outline: &Outline, source: &Source) -> Vec<String> {
    let text = source.text();
    // A comment with either text marks the rules as alternatives for a search, in which the younger ones fire too.
    if text.contains("--free") || text.contains("(burlap:") {
        return Vec::new();
    }
    let left_side = |Definition { left, .. }: Definition| {
        let end = left.last().map_or(0, |last| last.start + last.word().map_or(1, str::len));
        abridge(&one_line(&text[left[0].start..end]))
    };
    let note = |(rule, older): (Definition, Definition)| {
        let message = format!(
            "the rule for `{}` never fires, since the older rule for `{}` on line {} matches wherever it does",
            left_side(rule),
            left_side(older),
            source.line_finder()(older.start)
        );
        source.diagnose(rule.start..rule.start, message).to_string()
    };
    shadowed_rules(outline, text).take(MOST_NOTES).map(note).collect()
}

/// Returns the prefix of `?:` in a rule that could use the ALU, such as the backquote of `` ?0 ?1 `?: ``.
fn prefix_of_operator<'a>(rule: Definition<'_, 'a>) -> Option<&'a str> {
    let registers = || rule.left.iter().filter_map(|token| token.register(Dialect::String));
    let (prefix, _) = registers().find(|(prefix, name)| *name == ":" && !prefix.is_empty())?;
    registers().any(|(_, name)| name == "0").then_some(prefix)
}

/// Warns of a word that looks like an operator of the ALU but is none, as in `` `<= ``. This is for searches: a run
/// remarks on such an operator when it comes to it, but a search keeps no remarks, so the text is looked through for
/// such a word after the prefix of an ALU rule.
pub fn on_unknown_operators(outline: &Outline, source: &Source) -> Vec<String> {
    if outline.dialect == Dialect::Tree {
        return Vec::new();
    }
    let prefixes = FxHashSet::from_iter(outline.definitions().filter_map(prefix_of_operator));
    if prefixes.is_empty() {
        return Vec::new();
    }
    // A word that some left side names has a rule of its own. The others get one note each.
    let mut known = FxHashSet::from_iter(outline.definitions().flat_map(|rule| rule.left).filter_map(Token::word));
    let notes = lexemes(source.text()).filter_map(|(lexeme, span)| {
        let Lexeme::Word(word) = lexeme else { return None };
        // A prefix is a character or two, so the starts of the word are looked up.
        let mut splits = word.char_indices().take(8).map(|(at, _)| word.split_at(at));
        let (_, operator) = splits.find(|(start, rest)| is_misspelled_operator(rest) && prefixes.contains(start))?;
        let message = Diagnostic::from(Remark::Operator(operator.to_owned())).message;
        let is_new = known.insert(word);
        is_new.then(|| source.diagnose(span, message).to_string())
    });
    notes.take(MOST_NOTES).collect()
}
