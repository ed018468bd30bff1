//! Writing terms and unconditional rules as those of Modal.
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
use burlap_engine::store::Term;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::signature::{Signature, Symbol};
use super::terms::{Head, TermId, Terms};

/// A program of Modal.
#[derive(Default)]
pub struct Lowered {
    /// The three items of each definition, in the order in which the machine numbers them.
    pub definitions: Vec<[Term; 3]>,
    /// For each definition, the number of the rule of REC that has applied when it fires.
    pub origins: Vec<Option<usize>>,
    /// Each prints one normal form, and vanishes.
    pub items: Vec<Term>,
}

#[derive(Clone)]
pub enum Code {
    Data(Term),
    Call(Term),
}

/// What is written for the terms whose values are at hand, and for those that were encoded before.
pub type Scope = FxHashMap<TermId, Code>;

pub struct Encoder<'a> {
    signature: &'a Signature,
    context: &'a Context,
    finished: Term,
    print: Term,
    words: FxHashMap<Head, Term>,
    helpers: usize,
    /// The constructors that stand over a call somewhere. Each needs a rule that builds it.
    pub waiting: IndexSet<Symbol, FxBuildHasher>,
    pub lowered: Lowered,
}

impl<'a> Encoder<'a> {
    pub fn new(signature: &'a Signature, context: &'a Context) -> Self {
        let [finished, print] = ["=", "!print"].map(|word| context.store.word(word));
        let (words, helpers, waiting, lowered) = Default::default();
        Self { signature, context, finished, print, words, helpers, waiting, lowered }
    }

    /// A new function, named after the one that it helps.
    pub fn helper(&mut self, owner: Option<Symbol>, evaluated: usize) -> Head {
        self.helpers += 1;
        let head = Head::Helper { number: self.helpers, evaluated };
        let name = format!("{}!{}", owner.map_or("", |owner| self.signature.name(owner)), self.helpers);
        self.words.insert(head, self.context.store.word(&name));
        head
    }

    fn word(&mut self, head: Head) -> Term {
        let spell = || match head {
            Head::Variable(number) => format!("?x{number}"),
            Head::Data(symbol) => self.signature.name(symbol).to_owned(),
            Head::Call(symbol) => format!("{}!", self.signature.name(symbol)),
            Head::Bundle { .. } => "!bundle".to_owned(),
            Head::Helper { .. } => unreachable!("a helper is named when it is made"),
        };
        self.words.entry(head).or_insert_with(|| self.context.store.word(&spell())).clone()
    }

    /// The register for a helper's argument.
    pub fn register(&self, place: usize) -> Code {
        Code::Data(self.context.store.word(&format!("?t{place}")))
    }

    /// The item that ends as `(= data)`.
    fn value(&self, code: &Code) -> Term {
        match code {
            Code::Data(data) => self.context.store.list([self.finished.clone(), data.clone()]),
            Code::Call(call) => call.clone(),
        }
    }

    fn call<'c>(&mut self, head: Head, arguments: impl Iterator<Item = &'c Code>) -> Term {
        let evaluated = if let Head::Helper { evaluated, .. } = head { evaluated } else { usize::MAX };
        let word = self.word(head);
        let arguments = arguments.enumerate().map(|(place, code)| match code {
            Code::Data(carried) if place >= evaluated => carried.clone(),
            _ => self.value(code),
        });
        self.context.store.list(std::iter::once(word).chain(arguments))
    }

    pub fn encode(&mut self, terms: &Terms, root: TermId, scope: &mut Scope) -> Result<Code, Stop> {
        let mut pending = vec![root];
        while let Some(&term) = pending.last() {
            let (node, height) = (&terms[term], pending.len());
            if scope.contains_key(&term) {
                pending.pop();
                continue;
            }
            pending.extend(node.arguments.iter().filter(|argument| !scope.contains_key(argument)));
            if pending.len() > height {
                continue;
            }
            let arguments = node.arguments.iter().map(|argument| &scope[argument]);
            let code = match node.head {
                Head::Call(_) | Head::Helper { .. } => Code::Call(self.call(node.head, arguments)),
                Head::Data(symbol) if arguments.clone().any(|code| matches!(code, Code::Call(_))) => {
                    self.waiting.insert(symbol);
                    Code::Call(self.call(Head::Call(symbol), arguments))
                }
                head if node.arguments.is_empty() => Code::Data(self.word(head)),
                head => {
                    let arguments = arguments.map(|(Code::Data(term) | Code::Call(term))| term.clone());
                    let word = self.word(head);
                    Code::Data(self.context.store.list(std::iter::once(word).chain(arguments)))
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

    /// Adds a rule, after those that its head has already.
    pub fn define(&mut self, head: Head, patterns: &[Code], right: &Code, origin: Option<usize>) -> Result<(), Stop> {
        let sides = (self.call(head, patterns.iter()), self.value(right));
        self.add_definition(sides, origin);
        self.context.guard.check()
    }

    fn add_definition(&mut self, (left, right): (Term, Term), origin: Option<usize>) {
        let store = &self.context.store;
        self.lowered.definitions.push([store.word(DEFINE), store.list([left]), store.list([right])]);
        self.lowered.origins.push(origin);
    }

    /// The item that prints this, once it is finished.
    pub fn printing(&self, code: &Code) -> Term {
        self.context.store.list([self.print.clone(), self.value(code)])
    }

    /// Adds the rule that prints.
    pub fn finish(mut self) -> Lowered {
        let console = self.context.store.word("?:");
        self.add_definition((self.printing(&Code::Data(console.clone())), console), None);
        self.lowered
    }
}
