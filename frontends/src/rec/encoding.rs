//! Writes REC's terms, and the unconditional rules that [`super::lowering`] makes, as terms and rules of Modal.
//!
//! Modal rewrites the outermost match first, but REC evaluates arguments first. So a finished value is wrapped as `(=
//! data)`, and each left side asks for wrapped arguments. A *helper* is an auxiliary function that the lowering made,
//! and a *stuck* call is one that no rule applies to. With `plus` a function and `s` a constructor, `s(plus(X, z))` is
//! written as `(s! (plus! (= ?x0) (= z)))`.
//!
//! | Modal | Stands for |
//! |---|---|
//! | `z`, `(s z)` | Data: constructors and stuck calls |
//! | `(= data)` | A finished value |
//! | `(f! a b)` | A call of `f`, or the constructor `f` waiting for its arguments |
//! | `(f!3 a b)` | A call of a helper of `f` |
//! | `(!bundle a b)` | Values that helpers carry along together |
//! | `?x0`, `?t0` | A variable of the left side; a value that a helper was given |
//!
//! No name of REC has a `!`, `=` or `?`, so none of these can be taken for another.

use burlap_engine::base::Stop;
use burlap_engine::machine::Context;
use burlap_engine::rewrite::DEFINE;
use burlap_engine::store::{Draft, Term};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::signature::{Signature, Symbol};
use super::terms::{Head, TermId, TermTable};

/// The word that marks a finished value.
pub const FINISHED: &str = "=";
/// The word that heads the items which print a normal form.
pub const PRINT: &str = "!print";

/// The Modal program that a REC program becomes.
pub struct ModalProgram {
    /// The three items `<> left right` of each rule's definition, in the order in which the machine numbers the rules.
    pub definitions: Vec<[Term; 3]>,
    /// For each definition, the number of the REC rule that has applied when it fires, or None if it is only auxiliary.
    pub origins: Vec<Option<usize>>,
    /// One item for each term to evaluate. The item prints the term's normal form, and vanishes.
    pub items: Draft,
}

/// A term of REC, written as a term of Modal.
#[derive(Clone)]
pub enum Encoded {
    /// A value that needs no evaluation. It is not yet wrapped in `(= ...)`.
    Data(Term),
    /// A term that the machine will rewrite to `(= data)`.
    Call(Term),
}

/// What to write for each term within one rule. The map has the terms that were encoded before, and those whose values
/// the left side has bound to registers, which are Modal's variables.
pub type Encodings = FxHashMap<TermId, Encoded>;

/// Builds a [`ModalProgram`], rule by rule.
pub struct Encoder<'a> {
    signature: &'a Signature,
    context: &'a Context,
    /// The word [`FINISHED`].
    finished: Term,
    /// The word [`PRINT`].
    print: Term,
    /// The word of Modal for each head that has been written so far.
    words: FxHashMap<Head, Term>,
    /// How many helpers have been made.
    helpers: usize,
    /// The constructors that have a call among their arguments somewhere. Each needs a rule that builds the data once
    /// the arguments are finished.
    pub waiting: IndexSet<Symbol, FxBuildHasher>,
    /// This becomes [`ModalProgram::definitions`].
    definitions: Vec<[Term; 3]>,
    /// This becomes [`ModalProgram::origins`].
    origins: Vec<Option<usize>>,
}

impl<'a> Encoder<'a> {
    pub fn new(signature: &'a Signature, context: &'a Context) -> Self {
        let [finished, print] = [FINISHED, PRINT].map(|word| context.store.word(word));
        Self {
            signature,
            context,
            finished,
            print,
            words: FxHashMap::default(),
            helpers: 0,
            waiting: IndexSet::default(),
            definitions: Vec::new(),
            origins: Vec::new(),
        }
    }

    /// Makes the head of a new helper, whose first `evaluated` arguments are to be evaluated. The helper is named after
    /// `owner`, the function that it helps, which is None if it serves a term to evaluate.
    pub fn helper(&mut self, owner: Option<Symbol>, evaluated: usize) -> Head {
        self.helpers += 1;
        let head = Head::Helper { number: self.helpers, evaluated };
        let name = format!("{}!{}", owner.map_or("", |owner| self.signature.name(owner)), self.helpers);
        self.words.insert(head, self.context.store.word(&name));
        head
    }

    /// Returns the head of a constructor that waits for calls among its arguments, and notes that it needs a rule.
    pub fn waiting_head(&mut self, constructor: Symbol) -> Head {
        self.waiting.insert(constructor);
        Head::Call(constructor)
    }

    /// Returns the word of Modal that stands for a head.
    pub fn word(&mut self, head: Head) -> Term {
        let spell = || match head {
            Head::Variable(number) => format!("?x{number}"),
            Head::Data(symbol) => self.signature.name(symbol).to_owned(),
            Head::Call(symbol) => format!("{}!", self.signature.name(symbol)),
            Head::Bundle { .. } => "!bundle".to_owned(),
            Head::Helper { .. } => unreachable!("a helper is named when it is made"),
        };
        self.words.entry(head).or_insert_with(|| self.context.store.word(&spell())).clone()
    }

    /// Returns the register that binds a helper's argument at this position.
    pub fn register(&self, place: usize) -> Encoded {
        Encoded::Data(self.context.store.word(&format!("?t{place}")))
    }

    /// Returns a term that is `(= data)`, or that the machine will rewrite to that form.
    fn value(&self, code: &Encoded) -> Term {
        match code {
            Encoded::Data(data) => self.context.store.list([self.finished.clone(), data.clone()]),
            Encoded::Call(call) => call.clone(),
        }
    }

    /// Writes a call, or the left side that matches one. The values that a helper only carries along are not wrapped.
    fn call<'c>(&mut self, head: Head, arguments: impl Iterator<Item = &'c Encoded>) -> Term {
        let evaluated = if let Head::Helper { evaluated, .. } = head { evaluated } else { usize::MAX };
        let word = self.word(head);
        let arguments = arguments.enumerate().map(|(place, code)| match code {
            Encoded::Data(carried) if place >= evaluated => carried.clone(),
            _ => self.value(code),
        });
        self.context.store.list(std::iter::once(word).chain(arguments))
    }

    /// Writes a term as one of Modal. A subterm that `scope` has is written as it says there, and all others are added
    /// to it.
    pub fn encode(&mut self, terms: &TermTable, root: TermId, scope: &mut Encodings) -> Result<Encoded, Stop> {
        let mut pending = vec![root];
        while let Some(&term) = pending.last() {
            let height = pending.len();
            if scope.contains_key(&term) {
                pending.pop();
                continue;
            }
            pending.extend(terms.arguments(term).iter().filter(|argument| !scope.contains_key(argument)));
            if pending.len() > height {
                // Some arguments must be encoded first. The term stays on the stack, and is looked at again after them.
                continue;
            }
            let arguments = terms.arguments(term).iter().map(|argument| &scope[argument]);
            let code = match terms.head(term) {
                Head::Call(_) | Head::Helper { .. } => Encoded::Call(self.call(terms.head(term), arguments)),
                Head::Data(symbol) if arguments.clone().any(|code| matches!(code, Encoded::Call(_))) => {
                    let head = self.waiting_head(symbol);
                    Encoded::Call(self.call(head, arguments))
                }
                head if terms.arguments(term).is_empty() => Encoded::Data(self.word(head)),
                head => {
                    let arguments = arguments.map(|(Encoded::Data(term) | Encoded::Call(term))| term.clone());
                    let word = self.word(head);
                    Encoded::Data(self.context.store.list(std::iter::once(word).chain(arguments)))
                }
            };
            scope.insert(term, code);
            pending.pop();
            if scope.len().is_multiple_of(4096) {
                self.context.guard.check()?;
            }
        }
        Ok(scope[&root].clone())
    }

    /// Adds the rule that rewrites a call of `head` on `patterns` to `right`. It is tried after the rules added before
    /// it. `origin` is the number of the REC rule that has applied when it fires, if any.
    pub fn define(
        &mut self,
        head: Head,
        patterns: &[Encoded],
        right: &Encoded,
        origin: Option<usize>,
    ) -> Result<(), Stop> {
        let left = self.call(head, patterns.iter());
        self.add_definition(left, self.value(right), origin);
        self.context.guard.check()
    }

    fn add_definition(&mut self, left: Term, right: Term, origin: Option<usize>) {
        let store = &self.context.store;
        self.definitions.push([store.word(DEFINE), store.list([left]), store.list([right])]);
        self.origins.push(origin);
    }

    /// Returns an item that waits for the value of `code`, and then prints it.
    pub fn printing(&self, code: &Encoded) -> Term {
        self.context.store.list([self.print.clone(), self.value(code)])
    }

    /// Adds the rule for `!print`, and returns the program with these items. That rule prints by way of `?:`, Modal's register for the
    /// console.
    pub fn finish(mut self, items: Draft) -> ModalProgram {
        let console = self.context.store.word("?:");
        self.add_definition(self.printing(&Encoded::Data(console.clone())), console, None);
        ModalProgram { definitions: self.definitions, origins: self.origins, items }
    }
}
