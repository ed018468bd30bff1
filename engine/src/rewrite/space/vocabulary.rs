//! Working out which words the states of a Modal program can hold. If the pattern that a search looks for has a word
//! that can never occur, the frontend can say so without searching. The answer errs on one side only: a word that is
//! ruled out never occurs.
//!
//! A state has the words of the first term and of the right sides, and those that rules make from what their
//! *registers* (`?x`) hold: numbers from the ALU, the characters of an exploded word, what follows a prefix, and words
//! that are joined from others. For example, a right side with `old-?x` is taken to make any word that starts with
//! `old-`.

use rustc_hash::FxHashSet;

use super::behaviour::is_built_in;
use super::start::Start;
use crate::rewrite::rule::{DEFINE, Register, UNDEFINE};
use crate::rewrite::tree::{plain, written};
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Term, Visit, Walk};

/// Returns each word, list and lambda in the terms, at any depth, that is not yet in `seen`, and adds it to `seen`. A
/// list that was seen is not entered, so shared parts are gone through once.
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

/// Returns the first word of a pattern that no state can hold, if there is one.
pub fn impossible_word(pattern: &[Term], start: &Start) -> Option<String> {
    let vocabulary = PossibleWords::of(start);
    let items = new_items(pattern, &mut FxHashSet::default());
    let mut words = items.into_iter().filter(|item| item.items().is_none() && Register::of(item).is_none());
    words.find(|word| !vocabulary.may_hold(word))?.word().map(|text| plain(text.into_owned()))
}

/// A description of a set of words that includes all that a program can make.
#[derive(Default)]
struct PossibleWords<'a> {
    /// Every item that stands in the first term or in a right side.
    written: FxHashSet<&'a Term>,
    /// True if a rule may use the ALU, by `?:`.
    makes_numbers: bool,
    /// True if a rule may explode a word into its characters, by `?*`.
    makes_characters: bool,
    /// True if a rule may write the rest of a word whose prefix it has matched.
    strips_prefixes: bool,
    /// The text before and after the register, for each word of a right side that joins one register to text.
    affixes: Vec<(&'a str, &'a str)>,
    /// True if the rules are beyond this analysis, so that no word can be ruled out.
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
                let parts = pieces(item.symbol().unwrap_or_default(), registers.iter().map(|register| register.name));
                vocabulary.add_written_word(&parts, &registers);
            }
        }
        if vocabulary.may_define_rules() {
            vocabulary.add_later_rules();
        }
        vocabulary
    }

    /// Records what a word of a right side can make, given its parts and the registers of its left side.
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
        self.add_register(name, registers.iter().any(|register| register.name == name && !register.prefix.is_empty()));
    }

    /// Records the new words that writing the register with this name can make.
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

    /// Allows for the rules that may be defined during the run. Any word with a `?` may come to stand on either side of
    /// such a rule, beside any other such word.
    fn add_later_rules(&mut self) {
        let registers = Vec::from_iter(self.written.iter().copied().filter_map(Register::of));
        let names = FxHashSet::from_iter(registers.iter().map(|register| register.name));
        self.makes_any_word |= !self.affixes.is_empty() || self.strips_prefixes;
        for Register { prefix, name } in registers {
            // If `?x` is bound, then `?xs` joins its value to an `s`.
            let is_joined = name.contains('?') || name.char_indices().any(|(end, _)| names.contains(&name[..end]));
            self.makes_any_word |= is_joined || !prefix.is_empty();
            let first = name.chars().next().map_or(0, char::len_utf8);
            self.add_register(&name[..first], false);
        }
    }

    /// Returns false only if no state can hold the word.
    fn may_hold(&self, word: &Term) -> bool {
        let text = word.word().unwrap_or_default();
        let is_number = text.strip_prefix('-').unwrap_or(&text).bytes().all(|byte| byte.is_ascii_digit());
        // If the register holds a list, the text before and after it is left as words of their own.
        let fits = |(before, after): &(&str, &str)| {
            text == *before || text == *after || text.starts_with(before) && text.ends_with(after)
        };
        let is_ending = || self.written.iter().filter_map(|item| item.word()).any(|longer| longer.ends_with(&*text));
        self.makes_any_word
            || self.written.contains(word)
            || self.makes_numbers && is_number
            || self.makes_characters && text.chars().count() == 1
            || self.affixes.iter().any(fits)
            || self.strips_prefixes && (!self.affixes.is_empty() || is_ending())
    }
}
