//! Lambdas that hold bound values, without a new lambda for each value.
//!
//! `<> (add ?n) ?(?x (?x ?n `+))` writes a different lambda at every step. Its body is compiled once, as if `?n` were one
//! more item that it takes; a [`Closure`] is that code and the value. It becomes a real term only if somebody looks at it.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::pattern::Pattern;
use crate::rewrite::rule::{Rule, operand_index};
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Store, Term, Visit, Walk};

/// A lambda with more text than this is written out in full.
const LONGEST_TEXT: u64 = 4096;

/// A lambda of a right side, with registers of that rule in its body.
pub struct OpenLambda {
    pub term: Term,
    /// Its left side starts with those registers.
    pub rule: Rule,
    /// Their indices in the pattern of the outer rule.
    pub captured: Vec<usize>,
}

impl OpenLambda {
    /// None unless binding those registers later comes to the same as replacing them now.
    pub fn of(term: &Term, outer: &Pattern) -> Option<Self> {
        let [left, right] = term.lambda().filter(|_| term.text_length() <= LONGEST_TEXT)? else { return None };
        let mut captured = IndexMap::new();
        for (side, is_body) in [(left, false), (right, right.list().is_some())] {
            for visit in Walk::new(std::slice::from_ref(side)) {
                let Visit::Word(word) = visit else { continue };
                match pieces(word.symbol().unwrap_or_default(), outer.registers.keys().map(|name| &**name))[..] {
                    [] | [WordPiece::Text(_)] => {}
                    // An operand that was bound here would also count for a `?:` of the lambda's own.
                    [WordPiece::Register(name)]
                        if is_body && !SPECIAL_REGISTERS.contains(&name) && operand_index(name).is_none() =>
                    {
                        captured.insert(outer.registers.get_index_of(name)?, word.clone());
                    }
                    _ => return None,
                }
            }
        }
        let mut rule = Rule::read(term.lambda()?).0;
        rule.left.splice(..0, captured.values().cloned());
        Some(Self { term: term.clone(), rule, captured: captured.into_keys().collect() })
    }
}

pub struct Closure {
    pub lambda: Arc<OpenLambda>,
    /// None of them has a `?` in it, so the lambda's own registers cannot reach into them.
    pub values: SmallVec<[Term; 2]>,
    store: Arc<Store>,
    term: OnceLock<Term>,
}

impl Closure {
    pub fn new(lambda: &Arc<OpenLambda>, values: SmallVec<[Term; 2]>, store: &Arc<Store>) -> Self {
        Self { lambda: Arc::clone(lambda), values, store: Arc::clone(store), term: OnceLock::new() }
    }

    /// The lambda with the values written into it.
    #[cold]
    pub fn term(&self) -> &Term {
        self.term.get_or_init(|| {
            let (mut items, mut starts) = (Vec::new(), Vec::new());
            for visit in Walk::new(std::slice::from_ref(&self.lambda.term)) {
                match visit {
                    Visit::Word(word) => {
                        let value =
                            self.lambda.rule.left.iter().zip(&self.values).find(|(register, _)| *register == word);
                        items.push(value.map_or(word, |(_, value)| value).clone());
                    }
                    Visit::Open(_) => starts.push(items.len()),
                    Visit::Close(model) => {
                        let copy = self.store.like(model, items.drain(starts.pop().unwrap_or_default()..));
                        items.push(copy);
                    }
                }
            }
            items.swap_remove(0)
        })
    }
}
