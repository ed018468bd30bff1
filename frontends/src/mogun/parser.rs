//! Compiles Mogun's tokens to the engine's flat code, in one pass.
//!
//! A *body* is the code of a word `: name ... ;`, of a quotation `[ ... ]`, or of the top level. The bodies that are
//! being read lie on a stack, so deep nesting needs no recursion. A body has *branches* between `|`, each with a
//! *guard* before its `--`. The code of a body is laid out when it closes, since only a body of several branches needs
//! code for its guards.
//!
//! A *shuffler* names the top values of the stack, and a quotation *captures* the names that it uses from outside. In
//! `1 ( >x ) [ [ x ] ]`, the shuffler binds `x` at depth 0. The outer quotation captures it from there, although it
//! does not use `x` itself, so that the inner one can capture it from the outer.
//!
//! In an error message, `{}` stands for the token at fault.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::stack::RecipePart;
use burlap_engine::stack::checked::classes::Classes;
use burlap_engine::stack::checked::code::{
    self, Binding, Body, Capture, Instruction, NameLocation, Operation, Program, Shuffler,
};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::declarations::{self, SlotCheck, class_named};
use super::tokens::{TokenCursor, is_integer, is_name};

/// The classes that every program starts with. The engine's `classes.rs` knows some of them by their position here, so
/// the order must not change.
const PRELUDE_CLASSES: &str = "
    CLASS: integer { min -inf } { max +inf } ;  CLASS: sgn ;
    CLASS: negative < sgn ;  CLASS: zero < sgn ;  CLASS: positive < sgn ;
    CLASS: uint ? integer { min 0 } ;
    CLASS: fixed { bitcount uint } ;  CLASS: sfixed = fixed ;  CLASS: ufixed = fixed ;
    MIMIC: integer sgn  MIMIC: ufixed integer  MIMIC: sfixed integer";

/// A body that is being read.
#[derive(Default)]
struct OpenBody<'a> {
    /// The index of the body in the program.
    body: usize,
    finished_branches: Vec<Branch>,
    /// The branch that is being read.
    branch: Branch,
    /// The names that the shufflers of that branch have given so far.
    names: Vec<&'a str>,
}

#[derive(Default)]
struct Branch {
    code: Vec<Instruction>,
    /// How many instructions come before the `--`, or None if there is no `--`.
    guard_length: Option<usize>,
}

/// A name that a shuffler has given, in a branch that is still being read.
#[derive(Clone, Copy)]
struct NameInScope {
    binding: Binding,
    /// The index of the shuffler's body in [`Parser::open`].
    depth: usize,
    /// How many names its branch had given before this one.
    number: usize,
}

struct Parser<'a> {
    program: Program,
    tokens: TokenCursor<'a>,
    /// The bodies that are being read, from the top level inwards.
    open: Vec<OpenBody<'a>>,
    /// The words of the prelude and those defined so far.
    words: FxHashMap<&'a str, Operation>,
    /// The bindings of each name, from the oldest. The last one hides the others.
    scopes: FxHashMap<&'a str, Vec<NameInScope>>,
    slot_checks: Vec<SlotCheck>,
}

fn prelude_classes(context: &Context) -> Result<Classes, Stop> {
    let source = Source::new("prelude", PRELUDE_CLASSES);
    let mut tokens = TokenCursor::new(&source, context)?;
    let mut classes = Classes::default();
    while tokens.next < tokens.texts.len() {
        // A token is left, so `take` cannot fail, and the form that it would blame does not matter.
        match tokens.take(0)? {
            "CLASS:" => declarations::class(&mut tokens, &mut classes, &mut Vec::new())?,
            _ => declarations::mimic(&mut tokens, &mut classes)?,
        }
    }
    Ok(classes)
}

/// Compiles a source. The tokens are returned too, because the code refers to them by index.
pub fn parse<'a>(source: &'a Source, context: &Context) -> Result<(Program, TokenCursor<'a>), Stop> {
    let tokens = TokenCursor::new(source, context)?;
    let classes = prelude_classes(context)?;
    let program =
        Program { bodies: vec![Body::default()], classes, tokens: Vec::new(), references: FxHashMap::default() };
    let words = code::PRELUDE.iter().cloned().collect();
    let mut parser = Parser {
        program,
        tokens,
        open: vec![OpenBody::default()],
        words,
        scopes: FxHashMap::default(),
        slot_checks: Vec::new(),
    };
    let mut work = 0;
    while parser.tokens.next < parser.tokens.texts.len() {
        work += parser.read_token()?;
        if work > 1024 {
            context.guard.check()?;
            work = 0;
        }
    }
    if let [_, .., innermost] = &parser.open[..] {
        return Err(parser.tokens.unclosed(parser.program.bodies[innermost.body].tokens.start));
    }
    parser.close()?;
    declarations::check_slots(&parser.slot_checks, &parser.program.classes, &parser.tokens)?;
    parser.program.tokens = std::mem::take(&mut parser.tokens.words);
    Ok((parser.program, parser.tokens))
}

impl<'a> Parser<'a> {
    fn innermost(&mut self) -> &mut OpenBody<'a> {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    /// Reads one token, or the whole form that it starts. Returns a rough measure of the work done, by which the caller
    /// decides when to check the limits.
    fn read_token(&mut self) -> Result<usize, Stop> {
        let Program { classes, bodies, .. } = &mut self.program;
        let tokens = &mut self.tokens;
        let token = tokens.next;
        let text = tokens.take(0)?;
        let depth = self.open.len() - 1;
        let open = &mut self.open[depth];
        let closing = if bodies[open.body].is_definition { ";" } else { "]" };
        let has_restarted = matches!(open.branch.code.last(), Some(Instruction { operation: Operation::Restart, .. }));
        let operation = match text {
            "|" | "--" | "rec" if depth == 0 => {
                return Err(tokens.refuse_last("{} belongs in a body, not in top-level code"));
            }
            "|" => return Ok(self.end_branch()),
            _ if depth > 0 && text == closing => return self.close(),
            _ if has_restarted => return Err(tokens.refuse_last("{} follows `rec`, which must end its branch")),
            "--" if open.branch.guard_length.is_none() => {
                open.branch.guard_length = Some(open.branch.code.len());
                return Ok(1);
            }
            "--" => return Err(tokens.refuse_last("this is the second {} in its branch")),
            ":" | "CLASS:" | "MIMIC:" if depth > 0 => {
                return Err(tokens.refuse_last("{} belongs at the top level only"));
            }
            "CLASS:" => return declarations::class(tokens, classes, &mut self.slot_checks).map(|()| 64),
            "MIMIC:" => return declarations::mimic(tokens, classes).map(|()| 1),
            ":" | "[" => {
                if text == ":" {
                    self.words.insert(tokens.take_name(token)?, Operation::Word(bodies.len()));
                }
                self.open.push(OpenBody { body: bodies.len(), ..OpenBody::default() });
                bodies.push(Body { tokens: token..token, is_definition: text == ":", ..Body::default() });
                return Ok(1);
            }
            "(" => self.shuffler(token)?,
            "rec" => Operation::Restart,
            _ if is_integer(text) => Operation::Literal(tokens.integer()?),
            _ if text.starts_with(':') => Operation::Check(class_named(&text[1..], classes, tokens)?),
            _ if text.starts_with('>') => {
                let class = class_named(&text[1..], classes, tokens)?;
                if let Some(Err(())) = classes.bitcount(class) {
                    return Err(tokens.refuse_last("the cast {} needs a class whose `bitcount` is from 1 to 63"));
                }
                Operation::Cast(class)
            }
            _ if !is_name(text) => return Err(tokens.refuse_last("this {} is misplaced")),
            _ => {
                self.resolve(token, text).ok_or_else(|| self.tokens.refuse_last("there is no word or name {} here"))?
            }
        };
        self.innermost().branch.code.push(Instruction { operation, token: Some(token) });
        Ok(1)
    }

    /// Reads the rest of the shuffler whose `(` is the token `opening`, and brings its names into scope. `X` names a
    /// value that stays, `>X` names one that leaves, and `<X` pushes a copy of this shuffler's `X`.
    fn shuffler(&mut self, opening: usize) -> Result<Operation, Stop> {
        let tokens = &mut self.tokens;
        // The names of the values taken and of the values put back, each with its token.
        let mut named = IndexMap::new();
        let mut pushed = Vec::new();
        loop {
            let token = tokens.next;
            let entry = tokens.take(opening)?;
            let name = entry.strip_prefix(['<', '>']).unwrap_or(entry);
            match entry {
                ")" => break,
                _ if !is_name(name) => return Err(tokens.refuse_last("{} cannot be a name")),
                _ if !entry.starts_with('<') && named.insert(name, token).is_some() => {
                    return Err(tokens.refuse_last("this shuffler names {} twice"));
                }
                _ if entry.starts_with('>') => {}
                _ => pushed.push((name, token)),
            }
        }
        let part = |(name, token)| {
            named
                .get_index_of(name)
                .map(RecipePart::Push)
                .ok_or_else(|| tokens.refuse(token, "{} copies a name that this shuffler lacks"))
        };
        let parts = pushed.into_iter().map(part).collect::<Result<_, _>>()?;
        let depth = self.open.len() - 1;
        for (name, token) in &named {
            let number = self.open[depth].names.len();
            self.scopes.entry(name).or_default().push(NameInScope { binding: *token, depth, number });
            self.open[depth].names.push(name);
        }
        Ok(Operation::Shuffler(Box::new(Shuffler { names: named.into_keys().map(str::to_owned).collect(), parts })))
    }

    /// Returns the operation for a name or else a word, or None if `text` is neither. A name is captured by every body
    /// between its shuffler and this use. A definition cannot see the names of the top level.
    fn resolve(&mut self, token: usize, text: &str) -> Option<Operation> {
        let bodies = &mut self.program.bodies;
        let is_in_definition = self.open.get(1).is_some_and(|open| bodies[open.body].is_definition);
        let visible = self
            .scopes
            .get(text)
            .and_then(|bindings| bindings.last())
            .filter(|name| name.depth > 0 || !is_in_definition);
        let Some(&NameInScope { binding, depth, number }) = visible else { return self.words.get(text).cloned() };
        let inner = &self.open[depth + 1..];
        // The bodies up to the innermost one that has captured the name need no change.
        let last_captor = inner.iter().rposition(|open| bodies[open.body].captures.contains_key(&binding));
        let mut place = last_captor
            .and_then(|index| bodies[inner[index].body].captures.get_index_of(&binding))
            .map_or(NameLocation::Local(number), NameLocation::Captured);
        for open in &inner[last_captor.map_or(0, |index| index + 1)..] {
            let (index, _) = bodies[open.body].captures.insert_full(binding, Capture { from: place, uses: 0 });
            place = NameLocation::Captured(index);
        }
        if let Some(open) = inner.last() {
            bodies[open.body].captures[&binding].uses += 1;
            self.program.references.insert(token, binding);
        }
        Some(Operation::Name(place))
    }

    /// Finishes the branch that is being read, and takes its names out of scope. Returns a measure of the work done.
    fn end_branch(&mut self) -> usize {
        let open = self.innermost();
        open.finished_branches.push(std::mem::take(&mut open.branch));
        let names = std::mem::take(&mut open.names);
        for name in &names {
            if let Some(bindings) = self.scopes.get_mut(name) {
                bindings.pop();
            }
        }
        names.len() + 1
    }

    /// Finishes the innermost body. A quotation becomes an instruction of the body around it. Returns a measure of the
    /// work done.
    fn close(&mut self) -> Result<usize, Stop> {
        self.end_branch();
        let OpenBody { body, finished_branches, .. } = self.open.pop().unwrap_or_default();
        let bodies = &mut self.program.bodies;
        let tokens = &self.tokens;
        let only_shuffles = match &finished_branches[..] {
            [Branch { code, guard_length: None }] => {
                code.iter().all(|instruction| instruction.operation.only_shuffles(bodies))
            }
            _ => false,
        };
        let code = lay_out(finished_branches, bodies, tokens)?;
        let closed = &mut bodies[body];
        closed.code = code;
        closed.tokens.end = tokens.next;
        closed.is_shuffling = only_shuffles && closed.is_definition;
        if body > 0 {
            closed.text_length = tokens.span(closed.tokens.end - 1).end - tokens.span(closed.tokens.start).start;
        }
        let uses: Vec<_> = closed.captures.values().map(|capture| (capture.from, capture.uses)).collect();
        if let Some(outer) = self.open.last_mut() {
            if !closed.is_definition {
                outer
                    .branch
                    .code
                    .push(Instruction { operation: Operation::Quotation(body), token: Some(closed.tokens.start) });
            }
            // The text of the outer body includes this one, and so its uses of the names that both capture.
            for (from, uses) in &uses {
                if let NameLocation::Captured(index) = from {
                    bodies[outer.body].captures[*index].uses += uses;
                }
            }
        }
        Ok(1 + uses.len())
    }
}

/// Joins the branches of a body into its code. Each ends in `Return`. If there are several, each guard stands between
/// a `Try` and a `Commit`, and may hold only what can be undone.
fn lay_out(branches: Vec<Branch>, bodies: &[Body], tokens: &TokenCursor) -> Result<Vec<Instruction>, Stop> {
    let without_token = |operation| Instruction { operation, token: None };
    let count = branches.len();
    let mut code = Vec::new();
    for (index, mut branch) in branches.into_iter().enumerate() {
        if count > 1 {
            let guard = &branch.code[..branch.guard_length.unwrap_or(branch.code.len())];
            let forbidden = guard.iter().find(|instruction| !instruction.operation.only_shuffles(bodies));
            if let Some(token) = forbidden.and_then(|instruction| instruction.token) {
                return Err(tokens.refuse(
                    token,
                    "{} cannot be in a guard, which holds only shufflers, names, class checks and shuffling words",
                ));
            }
            branch.code.insert(guard.len(), without_token(Operation::Commit));
            // The 2 is for this branch's `Try` and `Return`.
            let next_branch = code.len() + branch.code.len() + 2;
            code.push(without_token(Operation::Try((index + 1 < count).then_some(next_branch))));
        }
        code.extend(branch.code);
        code.push(without_token(Operation::Return));
    }
    Ok(code)
}
