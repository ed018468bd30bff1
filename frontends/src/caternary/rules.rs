//! The optimizer's rules file.

use std::ops::Range;

use burlap_engine::base::{Source, Stop, abridge};
use burlap_engine::machine::Context;
use burlap_engine::peephole::{Piece, Rule, Variable};
use indexmap::IndexMap;

use super::syntax::{Lexeme, scan};

const ARROW: &str = "\" -> \"";

#[derive(Default)]
pub struct Rules {
    pub rules: Vec<Rule>,
    /// The line and text of each.
    pub listing: Vec<(usize, String)>,
}

/// Whether each is a run variable, by name.
type Kinds = IndexMap<String, bool>;

impl Rules {
    pub fn read(source: &Source, context: &Context) -> Result<Self, Stop> {
        let mut rules = Self::default();
        for (index, (line, start)) in source.trimmed_lines().enumerate() {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let sides = line.strip_prefix('"').and_then(|line| line.strip_suffix('"')?.split_once(ARROW));
            let malformed =
                || source.diagnose(start..start + line.len(), "expected a rule, \"PATTERN\" -> \"REPLACEMENT\"");
            let (middle, mut kinds) = (start + 1 + sides.ok_or_else(malformed)?.0.len(), Kinds::new());
            let pattern = side(source, start + 1..middle, &mut kinds, true, context)?;
            let replacement = side(source, middle + ARROW.len()..start + line.len() - 1, &mut kinds, false, context)?;
            rules.rules.push(Rule { pattern, replacement, variables: variables(kinds) });
            rules.listing.push((index + 1, line.to_owned()));
        }
        Ok(rules)
    }
}

/// The pattern, out of a rule's text.
pub fn pattern_text(rule: &str) -> &str {
    rule[1..].split(ARROW).next().unwrap_or_default()
}

/// A pattern written by itself.
pub fn pattern(source: &Source, context: &Context) -> Result<Rule, Stop> {
    let mut kinds = Kinds::new();
    let pattern = side(source, 0..source.text().len(), &mut kinds, true, context)?;
    Ok(Rule { pattern, replacement: Vec::new(), variables: variables(kinds) })
}

fn variables(kinds: Kinds) -> Vec<Variable> {
    kinds
        .into_iter()
        .map(|(name, is_run)| Variable { name: format!("${}{name}", if is_run { "*" } else { "" }), is_run })
        .collect()
}

fn side(
    source: &Source,
    part: Range<usize>,
    kinds: &mut Kinds,
    binds: bool,
    context: &Context,
) -> Result<Vec<Piece>, Stop> {
    let mut pieces = Vec::new();
    let scanned = scan(source, part, context, |lexeme, span| {
        pieces.push(match lexeme {
            Lexeme::Open => Piece::Open,
            Lexeme::Close => Piece::Close,
            Lexeme::Word(word) if word.starts_with('$') => {
                let refuse = |cause| source.diagnose(span, format!("the variable `{}` {cause}", abridge(word)));
                Piece::Variable(variable(&word[1..], kinds, binds).map_err(refuse)?)
            }
            Lexeme::Word(word) => Piece::Word(context.store.word(word)),
        });
        Ok(())
    });
    scanned.map(|()| pieces)
}

fn variable(written: &str, kinds: &mut Kinds, binds: bool) -> Result<usize, &'static str> {
    let (name, is_run) = written.strip_prefix('*').map_or((written, false), |name| (name, true));
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match kinds.get_full(name) {
        _ if !is_plain || name.bytes().next().is_none_or(|first| first.is_ascii_digit()) => {
            Err("needs a name of letters, digits and underscores that starts with no digit")
        }
        Some((index, _, kind)) if *kind == is_run => Ok(index),
        Some(_) => Err("is used both as a single variable and as a run variable"),
        None if binds => Ok(kinds.insert_full(name.to_owned(), is_run).0),
        None => Err("is not in the pattern"),
    }
}
