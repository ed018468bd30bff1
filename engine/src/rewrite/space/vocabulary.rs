//! Which words the states of a program can hold. The answer errs on one side: a word that is ruled out never occurs.
//!
//! A state has the words of the first term and of the right sides, and those that rules make: numbers from the ALU, the
//! characters of an exploded word, what follows a prefix, and words that are joined from others.

use rustc_hash::FxHashSet;

use super::behaviour::is_built_in;
use super::start::Start;
use crate::rewrite::rule::{DEFINE, Register, UNDEFINE};
use crate::rewrite::tree::{plain, written};
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Term, Visit, Walk};

/// Each word, list and lambda in the terms that is not yet in `seen`. They are added to it.
pub fn new_items<'a>(terms: &'a [Term], seen: &mut FxHashSet<&'a Term>) -> Vec<&'a Term> {
    let (mut walk, mut items) = (Walk::new(terms), Vec::new());
    while let Some(visit) = walk.next() {
        match visit {
            Visit::Word(item) | Visit::Open(item) if seen.insert(item) => items.push(item),
            Visit::Open(_) => walk.leave(),
            _ => {}
        }
    }
    items
}

/// The first word of a pattern that no state can hold, if there is one.
pub fn impossible_word(pattern: &[Term], start: &Start) -> Option<String> {
    let vocabulary = PossibleWords::of(start);
    let items = new_items(pattern, &mut FxHashSet::default());
    let mut words = items.into_iter().filter(|item| item.items().is_none() && Register::of(item).is_none());
    words.find(|word| !vocabulary.may_hold(word))?.word().map(|text| plain(text.into_owned()))
}

#[derive(Default)]
struct PossibleWords<'a> {
    /// All that stands in the first term or in a right side.
    written: FxHashSet<&'a Term>,
    makes_numbers: bool,
    makes_characters: bool,
    strips_prefixes: bool,
    /// The text before and after the register, for each word that joins one register to text.
    affixes: Vec<(&'a str, &'a str)>,
    makes_any_word: bool,
}

impl<'a> PossibleWords<'a> {
    fn of(Start { rules, terms, .. }: &'a Start) -> Self {
        let mut vocabulary = Self::default();
        new_items(terms, &mut vocabulary.written);
        for rule in rules {
            let left = new_items(&rule.left, &mut FxHashSet::default());
            let registers = Vec::from_iter(left.into_iter().filter_map(Register::of));
            for item in new_items(written(&rule.right), &mut FxHashSet::default()) {
                vocabulary.written.insert(item);
                let parts = pieces(item.symbol().unwrap_or_default(), registers.iter().map(|own| own.name));
                vocabulary.add_written_word(&parts, &registers);
            }
        }
        if vocabulary.may_define_rules() {
            vocabulary.add_later_rules();
        }
        vocabulary
    }

    /// Takes in a word of a right side, whose left side has these registers.
    fn add_written_word(&mut self, parts: &[WordPiece<'a>], registers: &[Register]) {
        let (before, name, after) = match *parts {
            [] | [WordPiece::Text(_)] => return,
            [WordPiece::Register(name)] => ("", name, ""),
            [WordPiece::Text(before), WordPiece::Register(name)] => (before, name, ""),
            [WordPiece::Register(name), WordPiece::Text(after)] => ("", name, after),
            [WordPiece::Text(before), WordPiece::Register(name), WordPiece::Text(after)] => (before, name, after),
            _ => {
                self.makes_any_word = true;
                return;
            }
        };
        if parts.len() > 1 {
            self.affixes.push((before, after));
            self.makes_any_word |= SPECIAL_REGISTERS.contains(&name);
        }
        self.add_register(name, registers.iter().any(|own| own.name == name && !own.prefix.is_empty()));
    }

    fn add_register(&mut self, name: &str, has_prefix: bool) {
        match name {
            ":" => self.makes_numbers = true,
            "^" | "~" | "_" => self.makes_any_word = true,
            _ => {
                self.makes_characters |= name == "*";
                self.strips_prefixes |= has_prefix;
            }
        }
    }

    /// True if a state may hold a definition or a lambda, also one that is spelled from parts of words.
    fn may_define_rules(&self) -> bool {
        let ends_in_one = |word: &str| self.strips_prefixes && (word.ends_with(DEFINE) || word.ends_with(UNDEFINE));
        let could_spell_one = |text: &str| text.contains(['<', '>', '?']);
        self.written.iter().any(|item| is_built_in(item) || item.symbol().is_some_and(ends_in_one))
            || self.affixes.iter().any(|(before, after)| could_spell_one(before) || could_spell_one(after))
    }

    /// Any word with a `?` may come to stand on either side of a later rule, beside any other such word.
    fn add_later_rules(&mut self) {
        let registers = Vec::from_iter(self.written.iter().copied().filter_map(Register::of));
        let names = FxHashSet::from_iter(registers.iter().map(|own| own.name));
        self.makes_any_word |= !self.affixes.is_empty() || self.strips_prefixes;
        for Register { prefix, name } in registers {
            // If `?x` is bound, then `?xs` joins its value to an `s`.
            let is_joined = name.contains('?') || name.char_indices().any(|(end, _)| names.contains(&name[..end]));
            self.makes_any_word |= is_joined || !prefix.is_empty();
            let first = name.chars().next().map_or(0, char::len_utf8);
            self.add_register(&name[..first], false);
        }
    }

    fn may_hold(&self, word: &Term) -> bool {
        let text = word.word().unwrap_or_default();
        let is_number = text.strip_prefix('-').unwrap_or(&text).bytes().all(|byte| byte.is_ascii_digit());
        // A list in a frame leaves the text around it as words of their own.
        let fits = |(before, after): &(&str, &str)| {
            text == *before || text == *after || text.starts_with(before) && text.ends_with(after)
        };
        let is_ending = || self.written.iter().filter_map(|item| item.word()).any(|own| own.ends_with(&*text));
        self.makes_any_word
            || self.written.contains(word)
            || self.makes_numbers && is_number
            || self.makes_characters && text.chars().count() == 1
            || self.affixes.iter().any(fits)
            || self.strips_prefixes && (!self.affixes.is_empty() || is_ending())
    }
}
