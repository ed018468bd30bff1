//! Closures, which let the fast engine write a lambda with bound values in it without compiling a new lambda each time.
//!
//! A Modal lambda `?(left right)` is a rule that is tried once, on the items after it. A right side may write a lambda
//! that has registers (variables) of the outer rule in its body:
//!
//! ```text
//! <> (add ?n) (?(?x (?x ?n `+)))
//! ```
//!
//! This rule writes a different lambda for each `?n`. The body is compiled only once, as an [`OpenLambda`] whose left
//! side is `?n ?x`, as if `?n` were one more item that it takes. A [`Closure`] pairs that code with the value of `?n`.
//! It becomes a real term only when it must be printed, compared or stored.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::pattern::Pattern;
use crate::rewrite::rule::{Rule, operand_index};
use crate::rewrite::write::{SPECIAL_REGISTERS, WordPiece, pieces};
use crate::store::{Store, Term, Visit, Walk};

/// A lambda with more bytes of text than this gets no closures, and is written out in full each time.
const LONGEST_TEXT: u64 = 4096;

/// A lambda in a right side, whose body may use registers of the outer rule. Those registers are *captured*.
pub struct OpenLambda {
    /// The lambda as the right side has it, with the captured registers still in place.
    pub term: Term,
    /// The lambda as a rule, with the captured registers put at the start of its left side.
    pub rule: Rule,
    /// The numbers that the captured registers have in the pattern of the outer rule.
    pub captured: Vec<usize>,
}

impl OpenLambda {
    /// Prepares the lambda `term`, from the rule whose left side is `outer`. Returns None unless binding the captured
    /// registers when the lambda fires gives the same result as replacing them when it is written.
    pub fn of(term: &Term, outer: &Pattern) -> Option<Self> {
        let [left, right] = term.lambda().filter(|_| term.text_length() <= LONGEST_TEXT)? else { return None };
        let mut captured = IndexMap::new();
        for (side, is_body) in [(left, false), (right, right.list().is_some())] {
            for visit in Walk::new(std::slice::from_ref(side)) {
                let Visit::Word(word) = visit else { continue };
                match pieces(word.symbol().unwrap_or_default(), outer.registers.keys().map(|name| &**name))[..] {
                    [] | [WordPiece::Text(_)] => {}
                    // A special register must act when the outer rule fires. A captured operand, such as `?0`, would
                    // wrongly count as an operand for a `?:` of the lambda's own.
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

/// An open lambda, with the values that the outer rule bound to its captured registers.
pub struct Closure {
    pub lambda: Arc<OpenLambda>,
    /// One value for each captured register. No value has a `?` in it, so the lambda's own registers cannot reach into
    /// them.
    pub values: SmallVec<[Term; 2]>,
    store: Arc<Store>,
    /// Caches the result of [`Self::term`].
    term: OnceLock<Term>,
}

impl Closure {
    pub fn new(lambda: &Arc<OpenLambda>, values: SmallVec<[Term; 2]>, store: &Arc<Store>) -> Self {
        Self { lambda: Arc::clone(lambda), values, store: Arc::clone(store), term: OnceLock::new() }
    }

    /// Returns the lambda with the values written into it, as the reference engine would have made it.
    #[cold]
    pub fn term(&self) -> &Term {
        self.term.get_or_init(|| {
            let mut items = Vec::new();
            // For each open list, where its items start in `items`.
            let mut starts = Vec::new();
            for visit in Walk::new(std::slice::from_ref(&self.lambda.term)) {
                match visit {
                    Visit::Word(word) => {
                        let mut captured = self.lambda.rule.left.iter().zip(&self.values);
                        let value = captured.find(|(register, _)| *register == word);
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
