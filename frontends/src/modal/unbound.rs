//! Finding the registers of a right side that its left side does not bind. Modal writes such a register as plain text.
//!
//! A rule that writes a rule or a lambda relies on that. So a register also counts as bound if a written left side has it,
//! or if the program passes patterns around as data, which a later rule may make into a left side.

use burlap_engine::rewrite::{DEFINE, SPECIAL_REGISTERS, UNDEFINE};
use burlap_engine::store::Lexeme;
use rustc_hash::FxHashSet;

use super::dialect::Dialect;
use super::outline::{Definition, Outline, Token, contents, split_item};

type Names<'a> = FxHashSet<&'a str>;

/// How much of a left side that a rule writes can come from the rule's own registers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum PassedPatterns {
    #[default]
    None,
    /// As in `<> (table ?key) ?value`. The value of such a register is seldom a pattern.
    Part,
    /// As in `?(?pattern ?body)`.
    Whole,
}

/// What the right sides say about the rules and lambdas that they write.
#[derive(Default)]
struct WrittenRules<'a> {
    /// The registers of their left sides, but for those that the writing rule fills in.
    registers: Names<'a>,
    passed_patterns: PassedPatterns,
}

fn bound_names<'a>(definition: Definition<'_, 'a>, dialect: Dialect) -> Names<'a> {
    definition.left.iter().filter_map(|token| Some(token.register(dialect)?.1)).collect()
}

impl<'a> WrittenRules<'a> {
    fn add(&mut self, definition: Definition<'_, 'a>, dialect: Dialect) {
        let mut bound = None;
        let mut rest = definition.right;
        while let Some((token, after)) = rest.split_first() {
            rest = after;
            if !matches!(token.lexeme, Lexeme::OpenLambda | Lexeme::Word(DEFINE | UNDEFINE)) {
                continue;
            }
            let left;
            (left, rest) = split_item(rest);
            let bound = bound.get_or_insert_with(|| bound_names(definition, dialect));
            let names = contents(left).iter().filter_map(|token| Some(token.register(dialect)?.1));
            let (filled, own): (Vec<_>, Vec<_>) = names.partition(|name| bound.contains(name));
            self.registers.extend(own);
            // A `<>` that ends the right side takes its left side from the term.
            let passed = match filled.len() {
                count if count == contents(left).len() => PassedPatterns::Whole,
                0 => PassedPatterns::None,
                _ => PassedPatterns::Part,
            };
            self.passed_patterns = self.passed_patterns.max(passed);
        }
    }
}

/// True if one of the names takes the start of the text after a `?`. The tree dialect needs all of the text.
fn is_bound(text: &str, names: &Names, dialect: Dialect) -> bool {
    /// This bounds the work on a very long word.
    const LONGEST_JOINED_NAME: usize = 64;
    let mut starts = text.char_indices().take(LONGEST_JOINED_NAME).map(|(end, _)| &text[..end]);
    names.contains(text) || dialect == Dialect::String && starts.any(|start| names.contains(start))
}

/// The name of the register that a word seems to mean. The question mark of `why?!` or `page?id` is taken for text.
fn meant_register<'a>(token: &Token<'a>, dialect: Dialect) -> Option<&'a str> {
    let (prefix, name) = token.register(dialect)?;
    let is_name = name.starts_with(char::is_alphanumeric) || prefix.is_empty() && SPECIAL_REGISTERS.contains(&name);
    (is_name && !prefix.ends_with(char::is_alphanumeric)).then_some(name)
}

/// The first unbound register of each rule that has one, with its name.
pub fn unbound_registers<'a>(outline: &Outline<'a>) -> impl Iterator<Item = (Token<'a>, &'a str)> {
    let dialect = outline.dialect;
    let mut written = WrittenRules::default();
    outline.definitions().for_each(|definition| written.add(definition, dialect));
    outline.definitions().filter_map(move |definition| {
        let mut used =
            definition.right.iter().filter_map(|token| Some((*token, meant_register(token, dialect)?))).peekable();
        if used.peek().is_none() || written.passed_patterns == PassedPatterns::Whole {
            return None;
        }
        let bound = bound_names(definition, dialect);
        let is_free = |name| !is_bound(name, &bound, dialect) && !is_bound(name, &written.registers, dialect);
        let free = Vec::from_iter(used.filter(|(_, name)| is_free(*name)));
        // A pattern that is passed on comes with a body, which uses its registers a second time.
        let mut seen = Names::default();
        let is_passed_on =
            written.passed_patterns == PassedPatterns::Part && free.iter().any(|(_, name)| !seen.insert(name));
        free.first().copied().filter(|_| !is_passed_on)
    })
}
