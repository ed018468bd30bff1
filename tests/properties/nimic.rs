//! This test compares burlap's macro expander for Nimic with a model, which reads Nimic's specification as recursive
//! functions on trees. On each random program that the model finishes, the two must have the same result and step
//! count.
//!
//! A Nimic program is one tree, which is rewritten until no step applies. `(macro pattern template)` defines a macro,
//! in which `#x` is a variable. A part of a template that is marked with `!` is *forced*: it is run to its end as the
//! template is filled in. `(rassoc level operator)` declares an infix operator that groups to the right, and
//! `(replace template symbol value)` substitutes a value for a symbol.

use burlap::{Language, Status};
use fastrand::Rng;

use crate::constructs::{self, Checklist};
use crate::harness::{Case, Coverage, plain_fast, seeds};
use crate::modal_programs::pick;

#[derive(Clone, PartialEq)]
enum Tree {
    Symbol(String),
    Group(Vec<Tree>),
    /// This part of a template is run when the template is filled in. Only [`Plain::compile`] makes such a part.
    Force(Box<Tree>),
}

use Tree::{Force, Group, Symbol};

/// This list pairs each variable of a pattern with the tree that it matched. If a variable is repeated, its first value
/// counts.
type Values = Vec<(String, Tree)>;

/// This is the model of the expander. It is *plain* in that it follows the specification with no optimization.
#[derive(Default)]
struct Plain {
    /// Each macro is a pattern and a template. The newest comes last, and is tried first.
    macros: Vec<(Tree, Tree)>,
    /// Each entry is a level and the operator that was declared at that level.
    operators: Vec<(String, Tree)>,
    steps: u64,
    /// This counts the forced parts that took at least one step, so that the test can tell that forcing was exercised.
    forces: u64,
}

fn symbol(text: &str) -> Tree {
    Symbol(text.to_owned())
}

/// Makes one tree of `items`. A single item stays as it is, and any other number of items become a group.
fn pack(items: &[Tree]) -> Tree {
    if let [item] = items { item.clone() } else { Group(items.to_vec()) }
}

/// Groups `items` to the right around `operator`, so that `a b + c + d` becomes `(a b) + (c + d)`.
fn split(items: &[Tree], operator: &Tree) -> Vec<Tree> {
    let Some(cut) = items.iter().position(|item| item == operator) else { return items.to_vec() };
    vec![pack(&items[..cut]), operator.clone(), pack(&split(&items[cut + 1..], operator))]
}

/// Writes `tree` as Nimic source. The tree must hold no [`Force`].
fn text(tree: &Tree) -> String {
    match tree {
        Symbol(name) => name.clone(),
        Group(items) => format!("({})", items.iter().map(text).collect::<Vec<_>>().join(" ")),
        Force(_) => unreachable!(),
    }
}

impl Plain {
    /// Returns the items of a group as a pattern sees them, which is split at the declared operators. The lowest level
    /// splits first, and within a level the newest operator does.
    fn view(&self, items: &[Tree]) -> Vec<Tree> {
        let mut operators: Vec<_> = self.operators.iter().rev().collect();
        operators.sort_by_key(|(level, _)| level);
        operators.iter().fold(items.to_vec(), |items, (_, operator)| split(&items, operator))
    }

    /// Prepares a pattern or a template: applies the operators that are declared now, and turns each `!` mark into a
    /// [`Force`].
    fn compile(&self, tree: &Tree) -> Tree {
        match tree {
            Symbol(name) if name.len() > 1 && name.starts_with('!') => Force(symbol(&name[1..]).into()),
            Group(items) => {
                let (mut view, mut compiled) = (self.view(items).into_iter(), Vec::new());
                while let Some(item) = view.next() {
                    let forced = if item == symbol("!") { view.next() } else { None };
                    compiled
                        .push(forced.map_or_else(|| self.compile(&item), |forced| Force(self.compile(&forced).into())));
                }
                Group(compiled)
            }
            _ => tree.clone(),
        }
    }

    /// Tells whether `pattern` matches `tree`, and adds what its variables matched to `values`.
    fn matches(&self, pattern: &Tree, tree: &Tree, values: &mut Values) -> bool {
        match (pattern, tree) {
            (Symbol(name), _) if name.starts_with('#') => {
                values.push((name.clone(), tree.clone()));
                true
            }
            (Group(patterns), Group(items)) => {
                let view = self.view(items);
                view.len() == patterns.len()
                    && patterns.iter().zip(&view).all(|(pattern, item)| self.matches(pattern, item, values))
            }
            _ => matches!(pattern, Symbol(_)) && pattern == tree,
        }
    }

    /// Puts `values` into `template`, and runs its forced parts. Returns `None` if such a run fails or grows too long.
    fn fill(&mut self, template: &Tree, values: &Values) -> Option<Tree> {
        match template {
            Symbol(name) => {
                Some(values.iter().find(|(variable, _)| variable == name).map_or(template, |(_, value)| value).clone())
            }
            Group(items) => items.iter().map(|item| self.fill(item, values)).collect::<Option<_>>().map(Group),
            Force(content) => {
                let (content, before) = (self.fill(content, values)?, self.steps);
                self.run(content).inspect(|_| self.forces += u64::from(self.steps > before))
            }
        }
    }

    /// Rewrites `tree` until no step applies. Returns `None` if the run fails or grows too long.
    fn run(&mut self, mut tree: Tree) -> Option<Tree> {
        while let Some(next) = self.step(&tree)? {
            tree = next;
        }
        Some(tree)
    }

    /// Takes one step: inside the first item if possible, else by the newest macro that matches, else by a built-in
    /// form.
    ///
    /// Returns `Some(None)` if no step applies. Returns `None` if the step is an error, or if the run has too many
    /// steps or too large a tree, and the test then skips the program.
    fn step(&mut self, tree: &Tree) -> Option<Option<Tree>> {
        (self.steps < 60 && text(tree).len() < 3000).then_some(())?;
        let items = if let Group(items) = tree { &items[..] } else { &[] };
        if let Some(first) = items.first()
            && let Some(stepped) = self.step(first)?
        {
            return Some(Some(Group([&[stepped], &items[1..]].concat())));
        }
        let found = self.macros.iter().rev().find_map(|(pattern, template)| {
            let mut values = Values::new();
            self.matches(pattern, tree, &mut values).then(|| (template.clone(), values))
        });
        let (template, values) = match (found, &self.view(items)[..]) {
            (Some(found), _) => found,
            (_, [name, pattern, template]) if *name == symbol("macro") => {
                self.macros.push((self.compile(pattern), self.compile(template)));
                (symbol("defined"), Values::new())
            }
            (_, [name, template, replaced, value]) if *name == symbol("replace") => {
                let Symbol(replaced) = replaced else { return None };
                (self.compile(template), vec![(replaced.clone(), value.clone())])
            }
            (_, [name, level, operator]) if *name == symbol("rassoc") => {
                (["1", "2"].contains(&&*text(level)) && matches!(operator, Symbol(_))).then_some(())?;
                self.operators.push((text(level), operator.clone()));
                (symbol("defined"), Values::new())
            }
            _ => return Some(None),
        };
        self.steps += 1;
        self.fill(&template, &values).map(Some)
    }
}

/// Returns a random tree of `words`, with groups nested at most `depth` deep.
fn tree(random: &mut Rng, words: &[&str], depth: u32) -> Tree {
    if depth == 0 || random.usize(..3) == 0 {
        return symbol(pick(random, words));
    }
    Group(
        (0..random.usize(..4))
            .map(|_| if random.bool() { tree(random, words, depth - 1) } else { symbol(pick(random, words)) })
            .collect(),
    )
}

/// Returns a random use of `rassoc`, `replace` or `macro`.
fn statement(random: &mut Rng) -> Tree {
    let (plain, template) = (["a", "b", "a", "+", ","], ["a", "b", "c", "#x", "#y", "!#x", "!a", "!b", "!", "+"]);
    let pattern = |random: &mut Rng| tree(random, &["a", "b", "a", "b", "#x", "#y", "+", "!a"], 2);
    Group(match random.usize(..7) {
        0 => vec![symbol("rassoc"), symbol(pick(random, &["1", "2"])), symbol(pick(random, &["+", ","]))],
        2 => vec![
            symbol("macro"),
            Group(["#x", "+", "#y"].map(symbol).into()),
            Group(["c", "#y", "#x"].map(symbol).into()),
        ],
        1 => vec![
            symbol("replace"),
            tree(random, &template, 2),
            symbol(pick(random, &["a", "#x"])),
            tree(random, &plain, 2),
        ],
        _ => vec![symbol("macro"), pattern(random), tree(random, &template, 2)],
    })
}

#[test]
fn the_machine_agrees_with_the_specification() {
    let (mut coverage, mut checklist) = (Coverage::default(), Checklist::new(constructs::NIMIC));
    for seed in seeds(1500) {
        let random = &mut Rng::with_seed(seed);
        let then = |first, second| Group(vec![first, symbol(";"), second]);
        let last = tree(random, &["a", "b", "+", ","], 3);
        let program = (0..random.usize(1..7)).fold(last, |rest, _| then(statement(random), rest));
        // The first macro rewrites `(a ; b)` to `b`, which makes the statements run one after another.
        let program = then(Group(vec![symbol("macro"), then(symbol("#a"), symbol("#b")), symbol("#b")]), program);
        let mut plain = Plain::default();
        let Some(stuck) = plain.run(program.clone()) else { continue };
        let mut case = Case::new(Language::Nimic, text(&program), 1000);
        // The checklist ticks off the constructs of Nimic that this program uses. All must have appeared by the end.
        checklist.read(&case.text);
        case = case.with(|options| options.trace(seed % 4 == 0));
        // `seen` is burlap's run, on the fast engine with most of its optimizations off. `stuck` is the model's result.
        let (seen, whole) = (case.run(&plain_fast()).0, text(&stuck));
        // burlap prints a result without its outermost parentheses.
        let result = if matches!(stuck, Group(_)) { &whole[1..whole.len() - 1] } else { &whole };
        assert_eq!(
            (seen.status, seen.result.as_deref(), seen.steps),
            (Status::Done, Some(result), plain.steps.to_string()),
            "{}",
            case.text
        );
        coverage.note("force", plain.forces > 0);
        coverage.note("operators", plain.operators.len() > 1);
    }
    coverage.assert_reached(&["force", "operators"], 20);
    checklist.assert_complete();
}
