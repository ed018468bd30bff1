//! Finds the Modal rules that never fire, because an older rule matches wherever they do, for the warnings of
//! `slips.rs`.
//!
//! The older left sides lie in a trie of their lexemes, in which all registers (variables) are alike. A left side is
//! looked up by following both its own lexemes and the branches for a register, so the work follows the length of the
//! text and not the number of pairs of rules. Each older rule that this leads to is then compared with it exactly.
//!
//! For example, `<> (size ?n) big` adds the path `size`, register. The look-up for `<> (size 0) none` follows `size`,
//! lets the register take `0`, and comes to the older rule, which does cover it. The exact comparison is needed because
//! `eq ?x ?x` has the same path as `eq ?x ?y`, but does not cover `eq 0 1`.

use burlap_engine::rewrite::UNDEFINE;
use burlap_engine::store::{Lexeme, is_separator, lexemes};
use rustc_hash::{FxHashMap, FxHashSet};

use super::dialect::Dialect;
use super::outline::{Definition, Outline, Token, split_item};

/// The look-up of a left side is given up after this much work for each of its lexemes.
const WORK_PER_TOKEN: usize = 32;

/// The label of an edge of the trie, which stands for one token of a left side.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum TrieEdge<'a> {
    Word(&'a str),
    Register,
    Open,
    Close,
}

impl<'a> TrieEdge<'a> {
    fn of(token: &Token<'a>, dialect: Dialect) -> Self {
        match token.lexeme {
            Lexeme::Word(_) if token.register(dialect).is_some() => Self::Register,
            Lexeme::Word(word) => Self::Word(word),
            Lexeme::Open | Lexeme::OpenLambda => Self::Open,
            Lexeme::Close => Self::Close,
        }
    }
}

#[derive(Default)]
struct TrieNode {
    /// The newest rule whose left side ends here, as an index into [`Trie::rules`], which links it to the older ones.
    newest_rule: Option<u32>,
    /// The node that a register leads to.
    after_register: Option<u32>,
}

struct Trie<'t, 'a> {
    dialect: Dialect,
    /// The nodes, with the root first.
    nodes: Vec<TrieNode>,
    /// The node that each node leads to by each label, for all labels but a register.
    edges: FxHashMap<(u32, TrieEdge<'a>), u32>,
    /// Each rule, with the index of the next older one that ends at the same node.
    rules: Vec<(Definition<'t, 'a>, Option<u32>)>,
}

impl<'t, 'a> Trie<'t, 'a> {
    fn insert(&mut self, rule: Definition<'t, 'a>) {
        let mut node = 0;
        for token in rule.left {
            let fresh = self.nodes.len() as u32;
            node = match TrieEdge::of(token, self.dialect) {
                TrieEdge::Register => *self.nodes[node as usize].after_register.get_or_insert(fresh),
                edge => *self.edges.entry((node, edge)).or_insert(fresh),
            };
            if node == fresh {
                self.nodes.push(TrieNode::default());
            }
        }
        let older = self.nodes[node as usize].newest_rule.replace(self.rules.len() as u32);
        self.rules.push((rule, older));
    }

    /// Returns a rule of the trie that matches wherever this left side does. None means that there is no such rule, or
    /// that the look-up was given up as too costly.
    fn covering(&self, left: &[Token<'a>]) -> Option<Definition<'t, 'a>> {
        let mut work = WORK_PER_TOKEN * left.len();
        let mut pending = vec![(0, left)];
        while let Some((node, rest)) = pending.pop() {
            let TrieNode { newest_rule, after_register } = self.nodes[node as usize];
            let mut next_rule = newest_rule;
            while let Some(index) = next_rule {
                let (older, next) = self.rules[index as usize];
                if covers(older.left, left, self.dialect) {
                    return Some(older);
                }
                work = work.checked_sub(left.len())?;
                next_rule = next;
            }
            work = work.checked_sub(1)?;
            let Some((token, after)) = rest.split_first() else { continue };
            if let Some(next) = after_register.filter(|_| token.lexeme != Lexeme::Close) {
                let (item, after_item) = split_item(rest);
                work = work.checked_sub(item.len())?;
                pending.push((next, after_item));
            }
            if let Some(next) = self.edges.get(&(node, TrieEdge::of(token, self.dialect))) {
                pending.push((*next, after));
            }
        }
        None
    }
}

/// True if the patterns `general` match at the start of all items that the patterns `special` match.
fn covers<'a>(general: &[Token<'a>], mut special: &[Token<'a>], dialect: Dialect) -> bool {
    let mut bindings = FxHashMap::<&str, (&str, &[Token])>::default();
    for token in general {
        let Some((prefix, name)) = token.register(dialect) else {
            if special.split_off_first().is_none_or(|other| other.lexeme != token.lexeme) {
                return false;
            }
            continue;
        };
        let item;
        (item, special) = split_item(special);
        // A register with a prefix, such as `$?x`, takes only words that are sure to start with that prefix.
        let known_start = match item {
            [] => return false,
            [word] => word.register(dialect).map(|(prefix, _)| prefix).or(word.word()).unwrap_or_default(),
            _ => "",
        };
        // A register that is met again must take the same pattern as it did the first time.
        let (first_prefix, first_item) = *bindings.entry(name).or_insert((prefix, item));
        let is_same = first_item.iter().map(|other| other.lexeme).eq(item.iter().map(|other| other.lexeme));
        if !known_start.starts_with(prefix) || first_prefix != prefix || !is_same {
            return false;
        }
    }
    true
}

/// The rules that a `><` anywhere in the text may remove. Such a rule shadows nothing for certain.
#[derive(Default)]
struct Removals<'a> {
    /// The first word of the left side after each `><`.
    first_words: FxHashSet<&'a str>,
    /// True if what follows some `><` does not start with a plain word, so that it could name any rule.
    may_remove_any: bool,
}

impl<'a> Removals<'a> {
    fn of(text: &'a str) -> Self {
        let is_boundary = |next: char| is_separator(next) || next == '(' || next == ')';
        let mut removals = Self::default();
        for (start, _) in text.match_indices(UNDEFINE) {
            let (before, after) = (&text[..start], &text[start + UNDEFINE.len()..]);
            if before.chars().next_back().into_iter().chain(after.chars().next()).all(is_boundary) {
                match lexemes(after).find(|(lexeme, _)| *lexeme != Lexeme::Open) {
                    Some((Lexeme::Word(word), _)) if !word.contains('?') => {
                        removals.first_words.insert(word);
                    }
                    _ => removals.may_remove_any = true,
                }
            }
        }
        removals
    }

    fn may_remove(&self, left: &[Token]) -> bool {
        self.may_remove_any || left.iter().find_map(Token::word).is_some_and(|word| self.first_words.contains(word))
    }
}

/// Returns each rule that never fires, paired with an older rule that fires in its place.
pub fn shadowed_rules<'t, 'a>(
    outline: &'t Outline<'a>,
    text: &'a str,
) -> impl Iterator<Item = (Definition<'t, 'a>, Definition<'t, 'a>)> {
    let dialect = outline.dialect;
    let removals = if dialect == Dialect::String { Removals::of(text) } else { Removals::default() };
    let mut older = Trie { dialect, nodes: vec![TrieNode::default()], edges: FxHashMap::default(), rules: Vec::new() };
    // Nothing matches a lambda, so a left side with one neither fires nor shadows.
    let has_no_lambda = |rule: &Definition| rule.left.iter().all(|token| token.lexeme != Lexeme::OpenLambda);
    outline.definitions().filter(has_no_lambda).filter_map(move |rule| {
        let covering = older.covering(rule.left);
        if covering.is_none() && !removals.may_remove(rule.left) {
            older.insert(rule);
        }
        Some((rule, covering?))
    })
}
