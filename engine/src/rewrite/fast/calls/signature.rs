//! Analysing a set of Modal rules to find which lists are calls of functions, and which are data. The machine that runs
//! rules as functions is built on the resulting [`Signature`].
//!
//! A *function* is a word, or a head word and a length, that whole left sides match and that no other pattern can. So
//! nothing around a call can tell one call from another. Every other rule gets an *anchor*: a word or prefix without
//! which it cannot match. The machine takes on no term with an anchor in it, so it never needs to consider those rules.
//!
//! For example, take the left sides `(f ?x)`, `(g (h ?x))` and `(h z)`. Then `f` and `g` are functions. But `(h …)` is
//! not, because the pattern of `g` can see it, so the third rule gets the anchor `h`.
//!
//! The signature also gives a [`Tag`] to each word that a pattern tests for, and to each kind of list. A pattern's
//! variables, such as `?x`, are called *registers*, as in the rest of the Modal engine.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::value::{Tag, Value};
use crate::rewrite::fast::rules::{CompiledRule, Pattern, PatternTest, RuleIndex};
use crate::rewrite::rule::changes_rules;
use crate::store::Term;

/// What a tag stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constructor {
    Word(Term),
    /// The fields are the items after the head or, without one, all the items.
    List {
        head: Option<Term>,
        length: usize,
    },
}

/// An index into [`Signature::functions`].
pub type FunctionId = usize;

/// The rules of one function.
pub struct Function {
    /// The oldest rule is first, which is the order in which they are tried.
    pub rules: Vec<Arc<CompiledRule>>,
    /// For each argument, whether every rule looks at it. No rule matches while such an argument is still a call.
    pub is_strict: Vec<bool>,
}

/// The tags, functions and anchors of one set of rules.
#[derive(Default)]
pub struct Signature {
    /// The constructor of each tag. The first one belongs to the first tag after the reserved ones.
    constructors: IndexSet<Constructor, FxBuildHasher>,
    /// How many fields each tag has, the reserved tags included.
    arities: Vec<u32>,
    /// The lengths of the list patterns that start with a register. Lists of these lengths have no head.
    headless_lengths: FxHashSet<usize>,
    /// The lengths of the list patterns that have a head.
    headed_lengths: FxHashSet<usize>,
    functions: IndexMap<Tag, Function, FxBuildHasher>,
    function_heads: FxHashSet<Term>,
    anchors: FxHashSet<Term>,
    anchor_prefixes: IndexSet<Box<str>, FxBuildHasher>,
    /// The words that have no tag of their own. A value with [`Tag::OTHER_WORD`] has an index into this set.
    other_words: IndexSet<Term, FxBuildHasher>,
}

/// The length of the list pattern at a node, and the test of its first item if it has one. None if the node is no list.
fn list_at(pattern: &Pattern, node: usize) -> Option<(usize, Option<&PatternTest>)> {
    let PatternTest::List { length, .. } = pattern.nodes[node].test else { return None };
    Some((length, (length > 0).then(|| &pattern.nodes[node + 1].test)))
}

impl Signature {
    /// Analyses the rules in `index`. None if there is no function, or if some other rule has no anchor.
    pub fn of(index: &RuleIndex) -> Option<Self> {
        let mut signature = Self { arities: vec![0; Tag::RESERVED], ..Self::default() };
        let mut rules: Vec<_> = index.rules().collect();
        rules.sort_unstable_by_key(|rule| rule.number);
        let nodes = || rules.iter().flat_map(|rule| (0..rule.pattern.nodes.len()).map(|node| (&rule.pattern, node)));
        for (pattern, node) in nodes() {
            if let Some((length, Some(PatternTest::Register { .. }))) = list_at(pattern, node) {
                signature.headless_lengths.insert(length);
            }
        }
        // These are the tags that a pattern tests for anywhere but as a whole left side. None of them can be a function.
        let mut visible = FxHashSet::default();
        let mut heads = FxHashSet::default();
        let mut prefixes = FxHashSet::default();
        for (pattern, node) in nodes() {
            let tag = signature.declare(pattern, node);
            if let Some(tag) = tag
                && (node > 0 || pattern.width > 1)
            {
                visible.insert(tag);
            }
            match &pattern.nodes[node].test {
                PatternTest::Word(word) if tag.is_none() => {
                    heads.insert(word);
                }
                PatternTest::Register { prefix, .. } if !prefix.is_empty() => {
                    prefixes.insert(prefix);
                }
                _ => {}
            }
        }
        // A bare word can be a function only if no pattern can match it as a head or by a prefix either.
        let is_hidden = |word: &Term| {
            let text = word.word().unwrap_or_default();
            !heads.contains(word)
                && !prefixes.iter().any(|prefix| text.starts_with(&***prefix))
                && !changes_rules(&text)
        };
        for rule in &rules {
            let root = signature.declare(&rule.pattern, 0).filter(|tag| !visible.contains(tag));
            let head = |tag| match &rule.pattern.nodes[0].test {
                PatternTest::Word(word) => is_hidden(word).then_some(word),
                _ => signature.head(tag),
            };
            match root.and_then(|tag| Some((tag, head(tag)?.clone()))) {
                Some((tag, head)) => signature.add_rule(tag, head, rule),
                None => signature.add_anchor(&rule.pattern)?,
            }
        }
        (!signature.functions.is_empty()).then_some(signature)
    }

    /// Returns the tag that a node of a pattern tests for, and makes the tag if it is new. None for a register, a
    /// lambda, or the head of a list.
    pub fn declare(&mut self, pattern: &Pattern, node: usize) -> Option<Tag> {
        let constructor = match (&pattern.nodes[node].test, list_at(pattern, node)) {
            (_, Some((length, Some(PatternTest::Word(head))))) if !self.headless_lengths.contains(&length) => {
                self.headed_lengths.insert(length);
                Constructor::List { head: Some(head.clone()), length }
            }
            (_, Some((length, _))) => Constructor::List { head: None, length },
            (PatternTest::Word(_), _) if self.is_head(pattern, node) => return None,
            (PatternTest::Word(word), _) => Constructor::Word(word.clone()),
            _ => return None,
        };
        Some(self.intern(constructor))
    }

    /// Whether a node is the head of its list, and so no field of it.
    pub fn is_head(&self, pattern: &Pattern, node: usize) -> bool {
        let list =
            pattern.nodes[node].parent.filter(|parent| parent + 1 == node).and_then(|parent| list_at(pattern, parent));
        matches!(list, Some((length, Some(PatternTest::Word(_)))) if !self.headless_lengths.contains(&length))
    }

    fn intern(&mut self, constructor: Constructor) -> Tag {
        let arity = match &constructor {
            Constructor::Word(_) => 0,
            Constructor::List { head, length } => length - usize::from(head.is_some()),
        };
        let (index, is_new) = self.constructors.insert_full(constructor);
        if is_new {
            self.arities.push(arity as u32);
        }
        Tag((index + Tag::RESERVED) as u32)
    }

    fn find(&self, constructor: &Constructor) -> Option<Tag> {
        self.constructors.get_index_of(constructor).map(|index| Tag((index + Tag::RESERVED) as u32))
    }

    fn add_rule(&mut self, tag: Tag, head: Term, rule: &Arc<CompiledRule>) {
        let is_strict = vec![true; self.arity(tag)];
        let function = self.functions.entry(tag).or_insert(Function { rules: Vec::new(), is_strict });
        for node in rule.pattern.nodes.iter().filter(|node| node.parent == Some(0) && node.place > 0) {
            function.is_strict[node.place - 1] &= !matches!(node.test, PatternTest::Register { .. });
        }
        function.rules.push(Arc::clone(rule));
        self.function_heads.insert(head);
    }

    /// Chooses an anchor for a rule that is no function's. None if its left side has no word and no prefix.
    fn add_anchor(&mut self, pattern: &Pattern) -> Option<()> {
        // Numbers and the words inside lists are the likeliest to be ordinary data too, so they are chosen last.
        let commonness = |test: &PatternTest| match test {
            PatternTest::Word(word) => Some(word.symbol().is_none()),
            PatternTest::Register { prefix, .. } if !prefix.is_empty() => Some(false),
            _ => None,
        };
        let candidates = pattern
            .nodes
            .iter()
            .filter_map(|node| Some(((commonness(&node.test)?, node.parent.is_some()), &node.test)));
        match candidates.min_by_key(|(commonness, _)| *commonness)?.1 {
            PatternTest::Word(word) => self.anchors.insert(word.clone()),
            PatternTest::Register { prefix, .. } => self.anchor_prefixes.insert(prefix.clone()),
            _ => false,
        };
        Some(())
    }

    /// True if a word can be part of no step but a function's. That rules out lambdas, anchors, and the words that
    /// change the rules.
    fn is_passive(&self, leaf: &Term) -> bool {
        let has_prefix =
            || leaf.word().is_some_and(|word| self.anchor_prefixes.iter().any(|prefix| word.starts_with(&**prefix)));
        !(leaf.lambda().is_some()
            || leaf.symbol().is_some_and(changes_rules)
            || self.anchors.contains(leaf)
            || !self.anchor_prefixes.is_empty() && has_prefix())
    }

    /// The value of a word. None for a word or lambda that is not passive.
    pub fn word(&mut self, leaf: &Term) -> Option<Value> {
        if !self.is_passive(leaf) {
            return None;
        }
        Some(match self.find(&Constructor::Word(leaf.clone())) {
            Some(tag) => Value::new(tag, 0),
            None => Value::new(Tag::OTHER_WORD, self.other_words.insert_full(leaf.clone()).0),
        })
    }

    /// The tag of a list of this length. `first` is its first item, unless that is a list, is unknown or is missing.
    /// None if the list must not be taken on.
    pub fn list(&mut self, first: Option<&Term>, length: usize) -> Option<Tag> {
        // `(?x)` also matches `()`, and then binds nothing.
        if length == 0 && self.headless_lengths.contains(&1) || first.is_some_and(|first| !self.is_passive(first)) {
            return None;
        }
        let headed = first.and_then(|first| self.find(&Constructor::List { head: Some(first.clone()), length }));
        Some(headed.unwrap_or_else(|| self.intern(Constructor::List { head: None, length })))
    }

    /// Whether a list with this tag would have another one if some word came to be its first item.
    pub fn may_get_head(&self, tag: Tag) -> bool {
        self.head(tag).is_none() && self.headed_lengths.contains(&self.arity(tag))
    }

    /// The head that all lists with this tag have. None for the tag of a word, or of a list without a head.
    pub fn head(&self, tag: Tag) -> Option<&Term> {
        let Constructor::List { head, .. } = self.constructors.get_index(tag.index().checked_sub(Tag::RESERVED)?)?
        else {
            return None;
        };
        head.as_ref()
    }

    /// The word that a value stands for. None if the value is a list.
    pub fn word_of(&self, value: Value) -> Option<&Term> {
        if value.tag() == Tag::OTHER_WORD {
            return self.other_words.get_index(value.payload());
        }
        if let Constructor::Word(word) = &self.constructors[value.tag().index() - Tag::RESERVED] {
            Some(word)
        } else {
            None
        }
    }

    pub fn other_word_count(&self) -> usize {
        self.other_words.len()
    }

    /// Forgets all but the first `count` of the words that have no tag. No value may refer to a later one any more.
    pub fn keep_other_words(&mut self, count: usize) {
        self.other_words.truncate(count);
    }

    /// How many fields each tag has.
    pub fn arities(&self) -> &[u32] {
        &self.arities
    }

    pub fn arity(&self, tag: Tag) -> usize {
        self.arities[tag.index()] as usize
    }

    pub fn function_of(&self, tag: Tag) -> Option<FunctionId> {
        self.functions.get_index_of(&tag)
    }

    /// The tag of a function's calls, and the function's rules.
    pub fn function(&self, function: FunctionId) -> (Tag, &Function) {
        let (tag, function) = self.functions.get_index(function).expect("ids come from this signature");
        (*tag, function)
    }

    pub fn function_count(&self) -> usize {
        self.functions.len()
    }

    pub fn is_function_head(&self, word: &Term) -> bool {
        self.function_heads.contains(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;

    /// The heads of the functions, and whether the word `a` may be data.
    fn functions(rules: &[&str]) -> Option<(String, bool)> {
        let context = Context::default();
        let mut signature = Signature::of(&RuleIndex::of(rules, &context))?;
        let heads =
            (0..signature.function_count()).filter_map(|function| signature.head(signature.function(function).0));
        Some((format!("{:?}", Vec::from_iter(heads)), signature.word(&context.store.word("a")).is_some()))
    }

    #[test]
    fn a_head_that_another_pattern_can_see_is_no_function() {
        assert_eq!(functions(&["((f ?x)) a", "((g (h ?x))) a"]), Some(("[f, g]".to_owned(), true)));
        assert_eq!(functions(&["((a ?x)) b", "((g (a ?x))) b"]), Some(("[g]".to_owned(), false)));
        assert_eq!(functions(&["((a ?x)) b", "((g (?x ?y) z)) b"]), Some(("[g]".to_owned(), false)));
    }

    #[test]
    fn a_word_is_a_function_unless_a_pattern_can_see_it() {
        let is_function = |other: &str| {
            let context = Context::default();
            let mut signature = Signature::of(&RuleIndex::of(&["((f ?x)) b", "ab c", other], &context)).unwrap();
            signature.word(&context.store.word("ab")).is_some_and(|word| signature.function_of(word.tag()).is_some())
        };
        assert_eq!(
            ["((g c)) b", "((g ab)) b", "((ab c)) b", "((g a?x)) b"].map(is_function),
            [true, false, false, false]
        );
    }

    #[test]
    fn every_other_rule_needs_an_anchor() {
        assert_eq!(functions(&["((f ?x)) b", "(?x 0 a) b"]), Some(("[f]".to_owned(), false)));
        assert_eq!(functions(&["((f ?x)) b", "(?x ?x) b"]), None);
    }
}
