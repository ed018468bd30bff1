//! Copies terms between the two heaps of a thread that runs Modal's rules as compiled calls.
//!
//! The ordinary interpreter has a term as [`Item`]s in its [`Workspace`], and the calls have it as [`Value`]s in a
//! [`ValueHeap`]. [`Intake::take_in`] turns an item into a value. [`give_back`] turns a whole evaluation into items again, by
//! filling in the symbolic terms of its block and its frames. For example, a block for `(fib (v0))` over a frame for
//! `(plus _ (fib (v0)))` becomes `(plus (fib (8)) (fib (7)))`, which is the term that the cursor would have had.
//!
//! Both keep the sharing of parts, since a term can be exponentially larger than its graph, and neither recurses on the
//! depth of a value.

use rustc_hash::FxHashMap;

use super::heap::ValueHeap;
use super::program::{OUTERMOST, Program, continuation_of};
use super::rule_book::RuleBook;
use super::signature::Signature;
use super::state::CallState;
use super::symbolic::Symbolic;
use super::value::{ANCHORED, MOST_FIELDS, PENDING, Value};
use crate::rewrite::fast::core::Workspace;
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::ItemStatus;
use crate::rewrite::fast::stamp::Stamp;

/// Why a term was not taken on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// A list in the term has been marked for a worker or the memo.
    Expected,
    /// The term has a lambda, and the code was made on the assumption that there are none.
    Lambda,
    /// The term has more items than the budget allows.
    TooLarge,
}

/// The lists among the first this many items of a term are copied each time that they occur. That loses little sharing, and
/// spares a small term the table of lists.
const SMALL_TERM: usize = 128;

/// Turns items into values. A program may hand over thousands of small terms, so what can serve again is kept.
#[derive(Default)]
pub struct Intake {
    /// The value of each atom that has been met, by its index in the cursor's heap.
    words: FxHashMap<u32, Value>,
    /// The stamp of the heap that those indices are valid for.
    stamp: Option<Stamp>,
    /// Each entry is an unfinished list, and where the values of its items start in `values`.
    open: Vec<(Item, usize)>,
    values: Vec<Value>,
}

impl Intake {
    /// Must be called when the values are for another machine from now on.
    pub fn forget_words(&mut self) {
        self.stamp = None;
    }

    /// Returns the value for the term `root`. Each item that is visited is taken off the `budget`.
    pub fn take_in(
        &mut self,
        root: Item,
        workspace: &Workspace,
        book: &RuleBook,
        heap: &mut ValueHeap,
        budget: &mut usize,
    ) -> Result<Value, Refusal> {
        if self.stamp.replace(workspace.heap.stamp()) != Some(workspace.heap.stamp()) {
            self.words = FxHashMap::default();
        }
        self.open.clear();
        self.open.shrink_to(SMALL_TERM);
        self.values.clear();
        self.values.shrink_to(SMALL_TERM);
        let mut lists = FxHashMap::default();
        let large_below = budget.saturating_sub(SMALL_TERM);
        let mut item = root;
        loop {
            *budget = budget.checked_sub(1).ok_or(Refusal::TooLarge)?;
            if !item.is_list() {
                let leaf = self.leaf(item, workspace, book)?;
                self.values.push(leaf);
            } else if status(item, workspace) == Some(ItemStatus::Expected) {
                return Err(Refusal::Expected);
            } else if let Some(value) = lists.get(&item.payload()) {
                self.values.push(*value);
            } else {
                self.open.push((item, self.values.len()));
            }
            item = loop {
                let Some(&(list, start)) = self.open.last() else { return Ok(self.values[0]) };
                if let Some(next) = workspace.heap.items(list).get(self.values.len() - start) {
                    break *next;
                }
                let value = list_value(list, &self.values[start..], workspace, book, heap)?;
                if *budget < large_below {
                    lists.insert(list.payload(), value);
                }
                self.values.truncate(start);
                self.values.push(value);
                self.open.pop();
            };
        }
    }

    /// Returns the value of a word, number or lambda.
    fn leaf(&mut self, item: Item, workspace: &Workspace, book: &RuleBook) -> Result<Value, Refusal> {
        let look_up = || book.signature.value_of(&workspace.heap.leaf_term(item));
        let value = if item.kind() == Kind::Atom {
            *self.words.entry(item.payload()).or_insert_with(look_up)
        } else {
            look_up()
        };
        if value.is_lambda() && !book.has_lambdas { Err(Refusal::Lambda) } else { Ok(value) }
    }
}

/// Allocates the value for a list whose items have these values.
fn list_value(
    list: Item,
    items: &[Value],
    workspace: &Workspace,
    book: &RuleBook,
    heap: &mut ValueHeap,
) -> Result<Value, Refusal> {
    if items.len() > MOST_FIELDS {
        return Err(Refusal::TooLarge);
    }
    let key = book.signature.list_key(items.first().copied(), items.len());
    let flags = match items.iter().any(|item| item.is_anchored()) {
        false => 0,
        true if is_settled(list, workspace) => ANCHORED,
        true => ANCHORED | PENDING,
    };
    Ok(heap.list(Value(key.0 | flags), items[usize::from(key.head().is_some())..].iter().copied()))
}

/// What the automaton knows about a list. None if the list has not been classified under the present rules.
fn status(list: Item, workspace: &Workspace) -> Option<ItemStatus> {
    workspace.automaton.is_fresh(list.class()).then(|| workspace.automaton.describe(list.class()).1)
}

/// True if the automaton knows that no step applies in a list, or at it whatever its neighbours are.
fn is_settled(list: Item, workspace: &Workspace) -> bool {
    status(list, workspace) == Some(ItemStatus::Inert) && !workspace.automaton.has_work(list.class())
}

/// Returns the items that an evaluation has come to, and how many distinct lists and words were copied for them. No frame
/// may be marked as forked. The state's heap is overwritten, so it must be cleared afterwards.
pub fn give_back(
    state: &mut CallState,
    program: &Program,
    signature: &Signature,
    workspace: &mut Workspace,
) -> (Vec<Item>, usize) {
    let CallState { heap, stack, height, registers, block, .. } = state;
    let mut copier = Copier { heap, signature, workspace, moved: Vec::new(), unmarked: FxHashMap::default(), made: 0 };
    let mut items = Vec::new();
    copier.instantiate(&program.blocks.get(*block).form.items, registers, &mut items);
    let mut frames = &stack[..*height];
    let mut around = Vec::new();
    while let [below @ .., top] = frames
        && continuation_of(*top) != OUTERMOST
    {
        let continuation = program.continuations.get(continuation_of(*top));
        let slots;
        (frames, slots) = below.split_at(below.len() - continuation.are_plain.len());
        copier.instantiate(&continuation.form.before, slots, &mut around);
        around.append(&mut items);
        copier.instantiate(&continuation.form.after, slots, &mut around);
        items.push(copier.list(&around));
        around.clear();
    }
    (items, copier.made + copier.unmarked.len())
}

/// Makes items of values and of symbolic terms.
struct Copier<'a> {
    heap: &'a mut ValueHeap,
    signature: &'a Signature,
    workspace: &'a mut Workspace,
    /// The copies of lists. A list that has been copied has a mark in its first field, with an index into these.
    moved: Vec<Item>,
    /// The copies of words, which have no cell for a mark, and of constants, which are needed again.
    unmarked: FxHashMap<Value, Item>,
    /// How many lists have been made.
    made: usize,
}

impl Copier<'_> {
    fn list(&mut self, items: &[Item]) -> Item {
        self.made += 1;
        self.workspace.list(items.iter().copied())
    }

    /// Appends the items of symbolic terms whose variables have these values. The tracer has bounded their depth.
    fn instantiate(&mut self, terms: &[Symbolic], variables: &[Value], items: &mut Vec<Item>) {
        for term in terms {
            let start = items.len();
            let item = match term {
                Symbolic::Constant(value) => self.copy(*value, items),
                Symbolic::Variable(variable) => self.copy(variables[*variable as usize], items),
                Symbolic::List(list) => {
                    self.instantiate(&list.items, variables, items);
                    self.list(&items[start..])
                }
                Symbolic::Closure(closure) => {
                    self.instantiate(&closure.items, variables, items);
                    let parts: Vec<_> = items[start..].iter().map(|part| self.workspace.export(*part)).collect();
                    let lambda = self.workspace.context.store.lambda(parts);
                    self.workspace.import(&lambda)
                }
            };
            items.truncate(start);
            items.push(item);
        }
    }

    /// Returns the item for a word, a number, or a list that has been copied. None for any other list.
    #[inline]
    fn known_copy(&mut self, value: Value) -> Option<Item> {
        if let Some(number) = value.as_integer() {
            Some(self.workspace.integer(number))
        } else if self.heap.owns(value) {
            self.heap.field(value, 0).moved_to().map(|index| self.moved[index])
        } else if value.is_list() {
            self.unmarked.get(&value).copied()
        } else {
            Some(*self.unmarked.entry(value).or_insert_with(|| self.workspace.import(&self.signature.term_of(value))))
        }
    }

    /// Returns the item for a value. The end of `items` serves as a stack meanwhile, and is left with more on it.
    fn copy(&mut self, root: Value, items: &mut Vec<Item>) -> Item {
        if let Some(item) = self.known_copy(root) {
            return item;
        }
        // Each entry is an unfinished list, where its items start in `items`, and the index of its next field.
        let mut open: Vec<(Value, usize, usize)> = Vec::new();
        let mut unknown = root;
        loop {
            open.push((unknown, items.len(), 0));
            if let Some(head) = self.signature.head(unknown.key()) {
                items.extend(self.known_copy(head));
            }
            unknown = loop {
                let Some((list, start, next)) = open.last_mut() else { return items[items.len() - 1] };
                if *next < list.field_count() {
                    let field = self.heap.field(*list, *next);
                    *next += 1;
                    match self.known_copy(field) {
                        Some(item) => items.push(item),
                        None => break field,
                    }
                    continue;
                }
                let item = self.list(&items[*start..]);
                items.truncate(*start);
                items.push(item);
                if self.heap.owns(*list) {
                    self.heap.mark_moved(*list, self.moved.len());
                    self.moved.push(item);
                } else {
                    self.unmarked.insert(*list, item);
                }
                open.pop();
            };
        }
    }
}
