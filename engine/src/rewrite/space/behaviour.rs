//! What a Modal rule may do, whatever it is applied to. The arguments that the order of moves does not matter, in
//! `confluence.rs` and `persistent.rs`, rest on this summary. It errs on the side of saying that a rule may do
//! something.
//!
//! A *register* such as `?x` binds an item on the left side and writes it on the right. It may have a *prefix*, as in
//! `$?x`, which binds the rest of a word that starts with `$`. A few *special* registers act when they are written:
//! `?:` computes or prints, `?~` and `?_` read text from outside, `?^` joins words, `?*` explodes one, and `?.` unwraps
//! a list. A *built-in* is a definition `<>`, an undefinition `><` or a lambda.
//!
//! For example, `(twice ?x) -> (?x ?x)` copies its register twice without inspecting it, so it makes no difference
//! whether a move inside `?x` comes before or after. `(eq ?x ?x) -> yes` inspects its register, so there it does.

use rustc_hash::FxHashMap;

use crate::rewrite::rule::{Register, Rule, changes_rules};
use crate::rewrite::tree::{TELL, written};
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Term, Visit, Walk};

/// What a rule does with the value of one register.
#[derive(Clone, Copy, Debug, Default)]
pub struct RegisterUse {
    /// True if the rule compares the value, takes it apart, computes with it or hands it to a device.
    pub is_inspected: bool,
    /// How often the right side names the register.
    pub copies: usize,
}

/// A summary of what one rule may do.
#[derive(Debug, Default)]
pub struct Behaviour {
    /// The use of each register of the left side, by its name.
    pub registers: FxHashMap<String, RegisterUse>,
    /// True if the left side names a register twice, and so compares two values.
    pub has_repeated_register: bool,
    /// True if the rule always puts one item in the place of one, so that no list changes its length.
    pub is_one_for_one: bool,
    /// True if the rule may compute with the ALU, print or read.
    pub uses_device: bool,
    /// True if the rule writes `<>`, `><` or a lambda, or text from outside that could be one.
    pub writes_built_in: bool,
    /// True if the rule may join words, or parts of them, in a way that spells `<>` or `><`, or starts a lambda.
    pub fuses_words: bool,
    /// True if the rule writes what follows a prefix, which may be a new word.
    pub strips_prefix: bool,
    /// True if a side is too large to be looked through. Only `writes_built_in` is then set too, which rules out every
    /// proof.
    pub is_vast: bool,
}

/// True if the item is `<>`, `><` or a lambda.
pub fn is_built_in(item: &Term) -> bool {
    item.lambda().is_some() || item.symbol().is_some_and(changes_rules)
}

impl Behaviour {
    pub fn of(rule: &Rule) -> Self {
        const MOST_TEXT: u64 = 1 << 22;
        if rule.left.iter().chain(&rule.right).any(|item| item.text_length() > MOST_TEXT) {
            return Self { is_vast: true, writes_built_in: true, ..Self::default() };
        }
        let mut behaviour = Self::default();
        // These are the names of the registers that have a prefix, and of those that are alone in a list and may bind
        // nothing.
        let mut prefixed = Vec::new();
        let mut lone = Vec::new();
        for visit in Walk::new(&rule.left) {
            match visit {
                Visit::Word(word) if let Some(Register { prefix, name }) = Register::of(word) => {
                    let is_repeated = behaviour.registers.contains_key(name);
                    behaviour.has_repeated_register |= is_repeated;
                    behaviour.registers.entry(name.to_owned()).or_default().is_inspected |=
                        is_repeated || !prefix.is_empty();
                    if !prefix.is_empty() {
                        prefixed.push(name);
                    }
                }
                Visit::Open(list) => lone.extend(list.list().and_then(Register::lone)),
                _ => {}
            }
        }
        let names = Vec::from_iter(behaviour.registers.keys().cloned());
        let parts_of = |word| pieces(Term::symbol(word).unwrap_or_default(), names.iter().map(String::as_str));
        for visit in Walk::new(&rule.right) {
            let (Visit::Word(item) | Visit::Open(item)) = visit else { continue };
            behaviour.writes_built_in |= is_built_in(item);
            behaviour.note_word(&parts_of(item), &prefixed);
        }
        if behaviour.uses_device {
            // A device reads the registers with numeric names as its operands, though the right side does not name
            // them.
            let operands =
                behaviour.registers.iter_mut().filter(|(name, _)| name.bytes().all(|byte| byte.is_ascii_digit()));
            for (_, usage) in operands {
                usage.is_inspected = true;
            }
        }
        behaviour.is_one_for_one = match (&rule.left[..], written(&rule.right)) {
            ([_], [item]) => match parts_of(item)[..] {
                [] | [WordPiece::Text(_)] => true,
                [WordPiece::Register(name)] => {
                    ![&SPECIAL_REGISTERS[..], &prefixed, &lone].iter().any(|names| names.contains(&name))
                }
                _ => false,
            },
            _ => false,
        };
        behaviour
    }

    /// Lists the parts of a word of the right side that are written as they stand, because they are no registers.
    pub fn texts<'a>(&self, word: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let parts = pieces(word, self.registers.keys().map(String::as_str));
        parts.into_iter().filter_map(|part| if let WordPiece::Text(text) = part { Some(text) } else { None })
    }

    /// Records what one word of the right side may do, given its parts and the names of the registers with a prefix.
    fn note_word(&mut self, parts: &[WordPiece], prefixed: &[&str]) {
        let mut registers = 0;
        for part in parts {
            match *part {
                WordPiece::Text(TELL) => self.uses_device = true,
                WordPiece::Text(text) => self.fuses_words |= parts.len() > 1 && text.contains(['<', '>', '?']),
                WordPiece::Register(name) => {
                    registers += 1;
                    self.uses_device |= matches!(name, ":" | "~" | "_");
                    self.writes_built_in |= matches!(name, "~" | "_");
                    self.fuses_words |= name == "^" || registers > 1;
                    self.strips_prefix |= name != ":" && prefixed.contains(&name);
                    if let Some(usage) = self.registers.get_mut(name) {
                        usage.copies += 1;
                        usage.is_inspected |= parts.len() > 1 || SPECIAL_REGISTERS.contains(&name);
                    }
                }
            }
        }
    }
}

/// True if some item matches both patterns, when repeated registers are taken for distinct ones.
pub fn unify(one: &Term, other: &Term) -> bool {
    let mut pending = vec![(one, other)];
    while let Some((one, other)) = pending.pop() {
        let takes = |register: Register, pattern: &Term| match Register::of(pattern) {
            Some(other) => register.prefix.starts_with(other.prefix) || other.prefix.starts_with(register.prefix),
            None => register.prefix.is_empty() || pattern.word().is_some_and(|word| word.starts_with(register.prefix)),
        };
        let agree = match (Register::of(one), Register::of(other), one.list().zip(other.list())) {
            (Some(register), ..) => takes(register, other),
            (_, Some(register), _) => takes(register, one),
            (.., Some((one, other))) => {
                pending.extend(one.iter().zip(other));
                one.len() == other.len()
                    || one.len() + other.len() == 1 && Register::lone(one).or(Register::lone(other)).is_some()
            }
            _ => one == other,
        };
        if !agree {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    fn read(text: &str, Context { store, guard }: &Context) -> Vec<Term> {
        store.read_leniently(text, guard).unwrap()
    }

    #[test]
    fn a_rule_is_one_for_one_only_if_it_can_write_nothing_else() {
        let context = Context::default();
        let is_one_for_one = |text: &str| Behaviour::of(&Rule::read(&read(text, &context)).0).is_one_for_one;
        assert!(["a b", "((f ?x)) ?x", "((f (?x))) ((?x))"].into_iter().all(is_one_for_one));
        assert!(
            !["a ()", "(a b) c", "((f (?x))) ?x", "((f ?.)) ?.", "($?x) ?x", "((f ?x)) a?x"]
                .into_iter()
                .any(is_one_for_one)
        );
    }

    #[test]
    fn patterns_unify_through_prefixes_and_empty_lists() {
        let context = Context::default();
        let unifies =
            |text: &str| matches!(&read(text, &context)[..], [one, other] if unify(one, other) && unify(other, one));
        assert!(["(?x) ()", "$?x $a", "$?x $a?y", "(f ?x b) (f (g) ?y)"].into_iter().all(unifies));
        assert!(!["($?x) ()", "$?x a", "$?x ($)", "(f ?x) (f ?x ?y)"].into_iter().any(unifies));
    }
}
