//! Reads the rules file of Caternary's optimizer into the engine's rules.
//!
//! ```text
//! # A comment, and then one rule on each line.
//! "[$*body] CALL" -> "$*body"
//! ```
//!
//! Each side is read as a program is. `$x` is a variable that takes one token, and `$*x` is a *run variable*, which
//! takes any number. The pattern of a search is read here too.

use std::ops::Range;

use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::peephole::{Rule, RuleToken, Variable};
use indexmap::IndexMap;

use super::syntax::{Lexeme, scan};

/// What separates the two sides of a rule, with the quotes next to it.
const ARROW: &str = "\" -> \"";

#[derive(Default)]
pub struct RulesFile {
    pub rules: Vec<Rule>,
    /// How each of the rules is written, for reports.
    pub listing: Vec<RuleText>,
}

pub struct RuleText {
    /// The rule's line in the file, counted from 1.
    pub line: usize,
    pub text: String,
}

/// The variables of a rule by name, in order of first appearance, each with true if it is a run variable.
type VariableKinds = IndexMap<String, bool>;

impl RulesFile {
    pub fn read(source: &Source, context: &Context) -> Result<Self, Stop> {
        let mut rules = Self::default();
        for (index, (line, start)) in source.trimmed_lines().enumerate() {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let sides = line.strip_prefix('"').and_then(|line| line.strip_suffix('"')?.split_once(ARROW));
            let malformed =
                || source.diagnose(start..start + line.len(), "expected a rule, \"PATTERN\" -> \"REPLACEMENT\"");
            let (pattern_text, _) = sides.ok_or_else(malformed)?;
            let middle = start + 1 + pattern_text.len();
            let mut kinds = VariableKinds::new();
            let pattern = side(source, start + 1..middle, &mut kinds, true, context)?;
            let replacement = side(source, middle + ARROW.len()..start + line.len() - 1, &mut kinds, false, context)?;
            rules.rules.push(Rule { pattern, replacement, variables: variables(kinds) });
            rules.listing.push(RuleText { line: index + 1, text: line.to_owned() });
        }
        Ok(rules)
    }
}

/// Returns the pattern of a rule, without its quotes, from the text of the whole rule.
pub fn pattern_text(rule: &str) -> &str {
    rule[1..].split(ARROW).next().unwrap_or_default()
}

/// Reads a source that is only a pattern, without quotes around it, as a rule with an empty replacement.
pub fn pattern(source: &Source, context: &Context) -> Result<Rule, Stop> {
    let mut kinds = VariableKinds::new();
    let pattern = side(source, 0..source.text().len(), &mut kinds, true, context)?;
    Ok(Rule { pattern, replacement: Vec::new(), variables: variables(kinds) })
}

fn variables(kinds: VariableKinds) -> Vec<Variable> {
    kinds
        .into_iter()
        .map(|(name, is_run)| Variable { name: format!("${}{name}", if is_run { "*" } else { "" }), is_run })
        .collect()
}

/// Reads one side of a rule from a part of the source. Only a pattern may add variables to `kinds`.
fn side(
    source: &Source,
    part: Range<usize>,
    kinds: &mut VariableKinds,
    is_pattern: bool,
    context: &Context,
) -> Result<Vec<RuleToken>, Stop> {
    let mut tokens = Vec::new();
    scan(source, part, context, |lexeme, span| {
        tokens.push(match lexeme {
            Lexeme::Open => RuleToken::Open,
            Lexeme::Close => RuleToken::Close,
            Lexeme::Word(word) if word.starts_with('$') => {
                let refuse = |cause| source.diagnose(span, format!("the variable `{}` {cause}", abridge(word)));
                RuleToken::Variable(variable(&word[1..], kinds, is_pattern).map_err(refuse)?)
            }
            Lexeme::Word(word) => RuleToken::Word(context.store.word(word)),
        });
        Ok(())
    })?;
    Ok(tokens)
}

/// Returns the index of the variable that is written so after its `$`. An error is the end of a sentence about it.
fn variable(written: &str, kinds: &mut VariableKinds, is_pattern: bool) -> Result<usize, &'static str> {
    let (name, is_run) = written.strip_prefix('*').map_or((written, false), |name| (name, true));
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match kinds.get_full(name) {
        _ if !is_plain || name.bytes().next().is_none_or(|first| first.is_ascii_digit()) => {
            Err("needs a name of letters, digits and underscores that starts with no digit")
        }
        Some((index, _, kind)) if *kind == is_run => Ok(index),
        Some(_) => Err("is used both as a single variable and as a run variable"),
        None if is_pattern => Ok(kinds.insert_full(name.to_owned(), is_run).0),
        None => Err("is not in the pattern"),
    }
}
