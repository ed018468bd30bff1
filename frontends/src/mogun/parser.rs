//! From tokens to flat code, in one pass, with the open bodies on a stack.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::stack::Part;
use burlap_engine::stack::checked::classes::Classes;
use burlap_engine::stack::checked::code::{self, Binding, Body, Capture, Item, Operation, Place, Program, Shuffler};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::declarations::{self, Fit, class_named};
use super::tokens::{Tokens, is_integer, is_name};

/// The machine knows these classes by their places in this order.
const PRELUDE_CLASSES: &str = "
    CLASS: integer { min -inf } { max +inf } ;  CLASS: sgn ;
    CLASS: negative < sgn ;  CLASS: zero < sgn ;  CLASS: positive < sgn ;
    CLASS: uint ? integer { min 0 } ;
    CLASS: fixed { bitcount uint } ;  CLASS: sfixed = fixed ;  CLASS: ufixed = fixed ;
    MIMIC: integer sgn  MIMIC: ufixed integer  MIMIC: sfixed integer";

/// A body that is being read.
#[derive(Default)]
struct Open<'a> {
    body: usize,
    /// Its finished branches: the items, and how many of those are the guard if there is a `--`.
    branches: Vec<(Vec<Item>, Option<usize>)>,
    items: Vec<Item>,
    guard_length: Option<usize>,
    /// These are the names of the present branch.
    names: Vec<&'a str>,
}

struct Parser<'a> {
    program: Program,
    tokens: Tokens<'a>,
    /// The top level is always the first.
    open: Vec<Open<'a>>,
    words: FxHashMap<&'a str, Operation>,
    /// For each name, its bindings from the oldest: the depth of the body, and its number in the branch.
    scopes: FxHashMap<&'a str, Vec<(Binding, usize, usize)>>,
    fits: Vec<Fit>,
}

fn prelude_classes(context: &Context) -> Result<Classes, Stop> {
    let source = Source::new("prelude", PRELUDE_CLASSES);
    let (mut tokens, mut classes) = (Tokens::new(&source, context)?, Classes::default());
    while tokens.next < tokens.texts.len() {
        match tokens.take(0)? {
            "CLASS:" => declarations::class(&mut tokens, &mut classes, &mut Vec::new())?,
            _ => declarations::mimic(&mut tokens, &mut classes)?,
        }
    }
    Ok(classes)
}

pub fn parse<'a>(source: &'a Source, context: &Context) -> Result<(Program, Tokens<'a>), Stop> {
    let (tokens, classes) = (Tokens::new(source, context)?, prelude_classes(context)?);
    let program =
        Program { bodies: vec![Body::default()], classes, tokens: Vec::new(), references: FxHashMap::default() };
    let words = code::PRELUDE.iter().cloned().collect();
    let mut parser =
        Parser { program, tokens, open: vec![Open::default()], words, scopes: FxHashMap::default(), fits: Vec::new() };
    let mut work = 0;
    while parser.tokens.next < parser.tokens.texts.len() {
        work += parser.token()?;
        if work > 1024 {
            context.guard.check()?;
            work = 0;
        }
    }
    if let [_, .., innermost] = &parser.open[..] {
        return Err(parser.tokens.unclosed(parser.program.bodies[innermost.body].tokens.start));
    }
    parser.close()?;
    declarations::check_fits(&parser.fits, &parser.program.classes, &parser.tokens)?;
    parser.program.tokens = std::mem::take(&mut parser.tokens.words);
    Ok((parser.program, parser.tokens))
}

impl<'a> Parser<'a> {
    fn innermost(&mut self) -> &mut Open<'a> {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    /// Reads one token, or the form that it starts. Returns a measure of the work.
    fn token(&mut self) -> Result<usize, Stop> {
        let (Program { classes, bodies, .. }, tokens) = (&mut self.program, &mut self.tokens);
        let (token, text, depth) = (tokens.next, tokens.take(0)?, self.open.len() - 1);
        let open = &mut self.open[depth];
        let closing = if bodies[open.body].is_definition { ";" } else { "]" };
        let has_restarted = matches!(open.items.last(), Some(Item { operation: Operation::Restart, .. }));
        let operation = match text {
            "|" | "--" | "rec" if depth == 0 => {
                return Err(tokens.refuse_last("{} belongs in a body, not in top-level code"));
            }
            "|" => return Ok(self.end_branch()),
            _ if depth > 0 && text == closing => return self.close(),
            _ if has_restarted => return Err(tokens.refuse_last("{} follows `rec`, which must end its branch")),
            "--" if open.guard_length.replace(open.items.len()).is_none() => return Ok(1),
            "--" => return Err(tokens.refuse_last("this is the second {} in its branch")),
            ":" | "CLASS:" | "MIMIC:" if depth > 0 => {
                return Err(tokens.refuse_last("{} belongs at the top level only"));
            }
            "CLASS:" => return declarations::class(tokens, classes, &mut self.fits).map(|()| 64),
            "MIMIC:" => return declarations::mimic(tokens, classes).map(|()| 1),
            ":" | "[" => {
                if text == ":" {
                    self.words.insert(tokens.take_name(token)?, Operation::Word(bodies.len()));
                }
                self.open.push(Open { body: bodies.len(), ..Open::default() });
                bodies.push(Body { tokens: token..token, is_definition: text == ":", ..Body::default() });
                return Ok(1);
            }
            "(" => self.shuffler(token)?,
            "rec" => Operation::Restart,
            _ if is_integer(text) => Operation::Literal(tokens.integer()?),
            _ if text.starts_with(':') => Operation::Check(class_named(&text[1..], classes, tokens)?),
            _ if text.starts_with('>') => {
                let class = class_named(&text[1..], classes, tokens)?;
                let refusal = |()| tokens.refuse_last("the cast {} needs a class whose `bitcount` is from 1 to 63");
                classes.bitcount(class).transpose().map(|_| Operation::Cast(class)).map_err(refusal)?
            }
            _ if !is_name(text) => return Err(tokens.refuse_last("this {} is misplaced")),
            _ => {
                self.resolve(token, text).ok_or_else(|| self.tokens.refuse_last("there is no word or name {} here"))?
            }
        };
        self.innermost().items.push(Item { operation, token: Some(token) });
        Ok(1)
    }

    fn shuffler(&mut self, opening: usize) -> Result<Operation, Stop> {
        let (tokens, mut named, mut pushed) = (&mut self.tokens, IndexMap::new(), Vec::new());
        loop {
            let (token, entry) = (tokens.next, tokens.take(opening)?);
            let name = entry.strip_prefix(['<', '>']).unwrap_or(entry);
            match entry {
                ")" => break,
                _ if !is_name(name) => return Err(tokens.refuse_last("{} cannot be a name")),
                _ if !entry.starts_with('<') && named.insert(name, token).is_some() => {
                    return Err(tokens.refuse_last("this shuffler names {} twice"));
                }
                _ => pushed.extend((!entry.starts_with('>')).then_some((name, token))),
            }
        }
        let part = |(name, token)| {
            named
                .get_index_of(name)
                .map(Part::Push)
                .ok_or_else(|| tokens.refuse(token, "{} copies a name that this shuffler lacks"))
        };
        let parts = pushed.into_iter().map(part).collect::<Result<_, _>>()?;
        let depth = self.open.len() - 1;
        for (name, token) in &named {
            self.scopes.entry(name).or_default().push((*token, depth, self.open[depth].names.len()));
            self.open[depth].names.push(name);
        }
        Ok(Operation::Shuffler(Box::new(Shuffler { names: named.into_keys().map(str::to_owned).collect(), parts })))
    }

    /// A name is captured by every body between its shuffler and here.
    fn resolve(&mut self, token: usize, text: &str) -> Option<Operation> {
        let bodies = &mut self.program.bodies;
        let is_in_definition = self.open.get(1).is_some_and(|open| bodies[open.body].is_definition);
        let visible = self
            .scopes
            .get(text)
            .and_then(|bindings| bindings.last())
            .filter(|(_, depth, _)| *depth > 0 || !is_in_definition);
        let Some(&(binding, depth, number)) = visible else { return self.words.get(text).cloned() };
        let inner = &self.open[depth + 1..];
        let has_it = inner.iter().rposition(|open| bodies[open.body].captures.contains_key(&binding));
        let mut place = has_it
            .and_then(|index| bodies[inner[index].body].captures.get_index_of(&binding))
            .map_or(Place::Own(number), Place::Captured);
        for open in &inner[has_it.map_or(0, |index| index + 1)..] {
            place =
                Place::Captured(bodies[open.body].captures.insert_full(binding, Capture { from: place, uses: 0 }).0);
        }
        if let Some(open) = inner.last() {
            bodies[open.body].captures[&binding].uses += 1;
            self.program.references.insert(token, binding);
        }
        Some(Operation::Name(place))
    }

    fn end_branch(&mut self) -> usize {
        let open = self.innermost();
        open.branches.push((std::mem::take(&mut open.items), open.guard_length.take()));
        std::mem::take(&mut open.names).into_iter().map(|name| self.scopes.get_mut(name).map(Vec::pop)).count() + 1
    }

    fn close(&mut self) -> Result<usize, Stop> {
        self.end_branch();
        let (Open { body, branches, .. }, bodies, tokens) =
            (self.open.pop().unwrap_or_default(), &mut self.program.bodies, &self.tokens);
        let (count, mut code, silent) = (branches.len(), Vec::new(), |operation| Item { operation, token: None });
        let is_shuffling =
            matches!(&branches[..], [(items, None)] if items.iter().all(|item| item.operation.only_shuffles(bodies)));
        for (index, (mut items, guard_length)) in branches.into_iter().enumerate() {
            if count > 1 {
                let guard = &items[..guard_length.unwrap_or(items.len())];
                if let Some(token) =
                    guard.iter().find(|item| !item.operation.only_shuffles(bodies)).and_then(|item| item.token)
                {
                    return Err(tokens.refuse(
                        token,
                        "{} cannot be in a guard, which holds only shufflers, names, class checks and shuffling words",
                    ));
                }
                items.insert(guard.len(), silent(Operation::Commit));
                code.push(silent(Operation::Try((index + 1 < count).then_some(code.len() + items.len() + 2))));
            }
            code.extend(items.into_iter().chain([silent(Operation::Return)]));
        }
        let own = &mut bodies[body];
        (own.code, own.tokens.end, own.is_shuffling) = (code, tokens.next, is_shuffling && own.is_definition);
        if body > 0 {
            own.text_length = tokens.span(own.tokens.end - 1).end - tokens.span(own.tokens.start).start;
        }
        let uses: Vec<_> = own.captures.values().map(|capture| (capture.from, capture.uses)).collect();
        let item = (!own.is_definition)
            .then_some(Item { operation: Operation::Quotation(body), token: Some(own.tokens.start) });
        if let Some(outer) = self.open.last_mut() {
            outer.items.extend(item);
            for (from, uses) in &uses {
                if let Place::Captured(index) = from {
                    bodies[outer.body].captures[*index].uses += uses;
                }
            }
        }
        Ok(1 + uses.len())
    }
}
