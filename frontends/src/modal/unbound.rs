//! Finds the registers (variables) of a Modal rule's right side that its left side does not bind, for the warnings of
//! `slips.rs`.
//!
//! Modal writes such a register as plain text, which in `<> (first ?x) ?y` is surely a mistake. But a rule that writes
//! another rule or a lambda relies on it: in `<> (make ?k) (<> (get ?k ?v) ?v)`, the `?v` belongs to the rule that is
//! written. So a register also counts as bound if any written left side has it, or if the program passes patterns
//! around as data, which a later rule may make into a left side.

use burlap_engine::rewrite::{DEFINE, SPECIAL_REGISTERS, UNDEFINE};
use burlap_engine::store::Lexeme;
use rustc_hash::FxHashSet;

use super::dialect::Dialect;
use super::outline::{Definition, Outline, Token, contents, split_item};

type RegisterNames<'a> = FxHashSet<&'a str>;

/// How much of a left side that a rule writes can come from the writing rule's registers. The more can, the less is
/// known about which registers that left side binds.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum PassedPatterns {
    /// The written left side has no register that the writing rule fills in.
    #[default]
    None,
    /// Some of it is filled in, as `?key` is in `<> (table ?key) ?value`. The value of such a register is seldom a
    /// pattern.
    Part,
    /// All of it is filled in, as in `?(?pattern ?body)`, so it could bind any register.
    Whole,
}

/// What the right sides of a program say about the rules and lambdas that they write.
#[derive(Default)]
struct WrittenRules<'a> {
    /// The registers of the written left sides, but for those that the writing rule fills in.
    registers: RegisterNames<'a>,
    /// The most that is filled in of any written left side.
    passed_patterns: PassedPatterns,
}

/// Returns the names of the registers that a definition's left side binds.
fn bound_names<'a>(definition: Definition<'_, 'a>, dialect: Dialect) -> RegisterNames<'a> {
    definition.left.iter().filter_map(|token| Some(token.register(dialect)?.1)).collect()
}

impl<'a> WrittenRules<'a> {
    /// Takes note of each left side that follows a `<>`, a `><` or a `?(` in this definition's right side.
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
            let (filled, unfilled): (Vec<_>, Vec<_>) = names.partition(|name| bound.contains(name));
            self.registers.extend(unfilled);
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

/// True if the text after a `?` is one of the names. In the string dialect it need only start with one, since a
/// register may be joined to the text after it.
fn is_bound(text: &str, names: &RegisterNames, dialect: Dialect) -> bool {
    /// This bounds the work on a very long word.
    const LONGEST_JOINED_NAME: usize = 64;
    let mut starts = text.char_indices().take(LONGEST_JOINED_NAME).map(|(end, _)| &text[..end]);
    names.contains(text) || dialect == Dialect::String && starts.any(|start| names.contains(start))
}

/// Returns the name of the register that a word seems to mean, if any. The question mark of `why?!` or `page?id` is
/// taken for text.
fn meant_register<'a>(token: &Token<'a>, dialect: Dialect) -> Option<&'a str> {
    let (prefix, name) = token.register(dialect)?;
    let is_name = name.starts_with(char::is_alphanumeric) || prefix.is_empty() && SPECIAL_REGISTERS.contains(&name);
    (is_name && !prefix.ends_with(char::is_alphanumeric)).then_some(name)
}

/// Returns the first unbound register of each rule that has one: its token, and its name.
pub fn unbound_registers<'a>(outline: &Outline<'a>) -> impl Iterator<Item = (Token<'a>, &'a str)> {
    let dialect = outline.dialect;
    let mut written = WrittenRules::default();
    for definition in outline.definitions() {
        written.add(definition, dialect);
    }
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
        let mut seen = RegisterNames::default();
        let is_passed_on =
            written.passed_patterns == PassedPatterns::Part && free.iter().any(|(_, name)| !seen.insert(name));
        free.first().copied().filter(|_| !is_passed_on)
    })
}
