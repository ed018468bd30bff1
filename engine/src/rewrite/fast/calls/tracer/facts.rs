//! What the tracer knows about the variables of a symbolic term, and the questions by which it finds out more.
//!
//! The tracer rewrites a symbolic term while a real evaluation waits, so each variable also has an *observed* value.
//! The tracer must not rely on that value unasked. It asks a question, such as "is this a list?", which is answered
//! from the observed value and recorded as a test in the code. The path is then right for every evaluation that gives
//! the same answers. A question whose answer follows from earlier ones records nothing.
//!
//! A term is *plain* if it has no anchor, which is a word that some rule needs. No step applies in a plain term.

use std::sync::Arc;

use super::recorder::Recorder;
use crate::rewrite::alu::Operator;
use crate::rewrite::fast::calls::heap::ValueHeap;
use crate::rewrite::fast::calls::program::{Instruction, OTHERWISE, Register, Test};
use crate::rewrite::fast::calls::rule_book::RuleBook;
use crate::rewrite::fast::calls::signature::Heads;
use crate::rewrite::fast::calls::symbolic::{Extent, Sequence, Symbolic, VariableId};
use crate::rewrite::fast::calls::value::{ANCHORED, FlagTest, Key, PENDING, Value};
use crate::rewrite::paths::Obstacle;
use crate::store::Store;

/// Why the tracer cannot make its next move in the present block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The block has branched enough, so the move belongs in the next block.
    Cut,
    /// The move is for the cursor to make, in every evaluation that takes this path.
    Declined(Obstacle),
    /// An instruction fails on the observed values, though it may succeed on others.
    Failed(Obstacle),
}

pub type Traced<T> = Result<T, Halt>;

/// The outside of a term, as far as it is known.
pub enum View {
    /// A word, a number or a lambda.
    Leaf(Value),
    List(Arc<Sequence>),
    Closure(Arc<Sequence>),
    Unknown(VariableId),
}

/// Where the code finds a variable's value when it first needs it.
#[derive(Clone, Copy)]
enum Source {
    /// The variable has had its register from the start, or it only names a known term.
    Given,
    Field {
        list: VariableId,
        index: u32,
    },
    /// A slot of the frame on top of the stack, at this depth.
    Slot(u32),
    /// The result of arithmetic, which is boxed only if it is needed as a value.
    Number {
        register: Register,
        may_overflow: bool,
    },
}

struct Variable {
    source: Source,
    /// The register with the variable's value, once there is one.
    register: Option<Register>,
    /// The value in the waiting evaluation. It is not used once `known` or `unboxed` is set.
    observed: Value,
    /// If the variable is sure to be an integer: the register with the plain number, and the observed number.
    unboxed: Option<(Register, i64)>,
    /// The term that the variable stands for, if that is known. It is never another variable.
    known: Option<Symbolic>,
    /// The variable's items, once it is known to be a list with the key of the observed one.
    items: Option<Arc<Sequence>>,
    is_plain: bool,
    /// Sets of keys that the variable is known not to have.
    excluded: Vec<Arc<[Key]>>,
    answers: Vec<(FlagTest, bool)>,
}

pub struct Facts<'a> {
    pub book: &'a RuleBook,
    pub store: &'a Store,
    pub recorder: Recorder<'a>,
    pub heap: &'a mut ValueHeap,
    variables: Vec<Variable>,
    /// The most cases of a switch that gets one for each word or each kind of list.
    most_cases: usize,
    /// True once a question of the present move has been one with several likely answers.
    pub has_branched: bool,
    /// While this is set, such a question is not asked, and halts the move instead.
    pub must_not_branch: bool,
    /// The most keys that a switch on this path has had.
    pub widest_switch: usize,
    /// A measure of the time that the trace has taken, in about the time of one step of the cursor.
    pub work: u64,
}

impl<'a> Facts<'a> {
    pub fn new(
        book: &'a RuleBook,
        store: &'a Store,
        recorder: Recorder<'a>,
        heap: &'a mut ValueHeap,
        most_cases: usize,
    ) -> Self {
        let variables = Vec::new();
        Self {
            book,
            store,
            recorder,
            heap,
            variables,
            most_cases,
            has_branched: false,
            must_not_branch: false,
            widest_switch: 0,
            work: 0,
        }
    }

    fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id as usize]
    }

    fn variable_mut(&mut self, id: VariableId) -> &mut Variable {
        &mut self.variables[id as usize]
    }

    fn add(&mut self, source: Source, observed: Value, is_plain: bool) -> VariableId {
        self.work += 2;
        self.variables.push(Variable {
            source,
            register: None,
            observed,
            unboxed: None,
            known: None,
            items: None,
            is_plain,
            excluded: Vec::new(),
            answers: Vec::new(),
        });
        self.variables.len() as VariableId - 1
    }

    /// Adds the next argument of the block. The arguments must come first, so that their ids are their registers.
    pub fn add_argument(&mut self, observed: Value, is_plain: bool) {
        let id = self.add(Source::Given, observed, is_plain);
        self.variable_mut(id).register = Some(id);
    }

    /// Adds the slot at this depth of the stack.
    pub fn add_slot(&mut self, depth: usize, observed: Value, is_plain: bool) -> VariableId {
        self.add(Source::Slot(depth as u32), observed, is_plain)
    }

    /// Returns a variable that stands for the term. When the block ends, each variable is passed on as a value, and
    /// the rest of the term becomes a part of the next block's identity.
    pub fn name(&mut self, term: &Symbolic) -> Symbolic {
        if let Symbolic::Variable(_) = term {
            return term.clone();
        }
        let id = self.add(Source::Given, Value::default(), self.is_plain(term));
        self.variable_mut(id).known = Some(term.clone());
        Symbolic::Variable(id)
    }

    /// Returns the known term in place of a variable that stands for one.
    pub fn resolve<'t>(&'t self, term: &'t Symbolic) -> &'t Symbolic {
        match term {
            Symbolic::Variable(id) => self.variable(*id).known.as_ref().unwrap_or(term),
            _ => term,
        }
    }

    pub fn extent(&self, term: &Symbolic) -> Extent {
        self.resolve(term).extent()
    }

    /// Makes a symbolic list.
    pub fn list(&mut self, items: Vec<Symbolic>, is_settled: bool) -> Symbolic {
        self.work += 4 + items.len() as u64 / 2;
        let extent = Extent::of_list(items.iter().map(|item| self.extent(item)));
        Symbolic::List(Arc::new(Sequence { items: items.into(), is_settled, extent }))
    }

    pub fn view(&self, term: &Symbolic) -> View {
        match self.resolve(term) {
            Symbolic::Constant(list) if list.is_list() => {
                let head = self.book.signature.head(list.key());
                let items = head.into_iter().chain(self.heap.fields(*list).iter().copied()).map(Symbolic::Constant);
                View::List(Arc::new(Sequence { items: items.collect(), is_settled: true, extent: Extent::LEAF }))
            }
            Symbolic::Constant(leaf) => View::Leaf(*leaf),
            Symbolic::List(sequence) => View::List(Arc::clone(sequence)),
            Symbolic::Closure(sequence) => View::Closure(Arc::clone(sequence)),
            Symbolic::Variable(id) => self.variable(*id).items.clone().map_or(View::Unknown(*id), View::List),
        }
    }

    /// True if the term is sure to be plain.
    pub fn is_plain(&self, term: &Symbolic) -> bool {
        match term {
            Symbolic::Constant(value) => !value.is_anchored(),
            Symbolic::Variable(id) => self.is_plain_variable(*id),
            Symbolic::List(list) => !list.extent.has_anchor && list.items.iter().all(|item| self.is_plain(item)),
            Symbolic::Closure(_) => false,
        }
    }

    fn is_plain_variable(&self, mut id: VariableId) -> bool {
        // A part of a plain list is plain.
        loop {
            match self.variable(id) {
                Variable { is_plain: false, source: Source::Field { list, .. }, .. } => id = *list,
                variable => return variable.is_plain,
            }
        }
    }

    /// The key of a list that is a value already, if that key is known.
    pub fn known_key(&self, term: &Symbolic) -> Option<Key> {
        match self.resolve(term) {
            Symbolic::Constant(value) => Some(value.key()),
            Symbolic::Variable(id) => self.variable(*id).items.as_ref().map(|_| self.variable(*id).observed.key()),
            _ => None,
        }
    }

    /// The answer to a question about a variable's flags, if it follows from what is known.
    pub fn answer(&self, id: VariableId, test: FlagTest) -> Option<bool> {
        let variable = self.variable(id);
        let asks_for_anchor = test.expected & (ANCHORED | PENDING) != 0;
        if variable.unboxed.is_some() && test != FlagTest::NEGATIVE || asks_for_anchor && self.is_plain_variable(id) {
            return Some(false);
        }
        variable.answers.iter().find(|(asked, _)| *asked == test).map(|(_, answer)| *answer)
    }

    /// False if an unknown variable is known not to be `sample`. For a list only the sample's key counts.
    pub fn may_be(&self, id: VariableId, sample: Value) -> bool {
        let variable = self.variable(id);
        let contradicts = |&(test, answer): &(FlagTest, bool)| {
            let is_open = sample.is_list() && matches!(test, FlagTest::ANCHORED | FlagTest::PENDING);
            !is_open && test.holds(sample) != answer
        };
        (variable.unboxed.is_none() || sample.as_integer().is_some())
            && !(sample.is_anchored() && self.is_plain_variable(id))
            && !variable.answers.iter().any(contradicts)
            && !variable.excluded.iter().any(|keys| keys.binary_search(&sample.key()).is_ok())
    }

    /// Notes that a question with several likely answers is about to be asked, or halts if none may be.
    fn begin_branch(&mut self) -> Traced<()> {
        if self.must_not_branch {
            return Err(Halt::Cut);
        }
        self.has_branched = true;
        Ok(())
    }

    /// Asks about the flags of a variable that stands for no known term. The answer is mostly no, so only a yes counts
    /// as a branch.
    pub fn ask_flags(&mut self, id: VariableId, test: FlagTest) -> Traced<bool> {
        if let Some(answer) = self.answer(id, test) {
            return Ok(answer);
        }
        let (register, observed) = self.value_of(id)?;
        let answer = test.holds(observed);
        self.recorder.branch(Test::Flags(register, test), answer.into());
        self.has_branched |= answer;
        let variable = self.variable_mut(id);
        variable.answers.push((test, answer));
        variable.is_plain |= test == FlagTest::ANCHORED && !answer;
        Ok(answer)
    }

    /// Asks which of these sorted keys an unknown variable has, if any.
    pub fn ask_key(&mut self, id: VariableId, keys: Arc<[Key]>) -> Traced<()> {
        if self.variable(id).excluded.contains(&keys) {
            return Ok(());
        }
        self.begin_branch()?;
        let (register, observed) = self.value_of(id)?;
        self.widest_switch = self.widest_switch.max(keys.len());
        let is_among = keys.binary_search(&observed.key()).is_ok();
        self.recorder
            .branch(Test::AmongKeys(register, Arc::clone(&keys)), if is_among { observed.key().0 } else { OTHERWISE });
        if is_among {
            self.learn_outside(id, observed);
        } else {
            self.variable_mut(id).excluded.push(keys);
        }
        Ok(())
    }

    /// Notes that a variable is the observed word or integer, or is a list with the key of the observed one.
    fn learn_outside(&mut self, id: VariableId, observed: Value) {
        if !observed.is_list() {
            let variable = self.variable_mut(id);
            variable.known = Some(Symbolic::Constant(observed));
            variable.is_plain = !observed.is_anchored();
            return;
        }
        let mut items = Vec::from_iter(self.book.signature.head(observed.key()).map(Symbolic::Constant));
        for index in 0..observed.field_count() {
            let field = self.heap.field(observed, index);
            items.push(Symbolic::Variable(self.add(Source::Field { list: id, index: index as u32 }, field, false)));
        }
        let items = Sequence { items: items.into(), is_settled: false, extent: Extent::LEAF };
        self.variable_mut(id).items = Some(Arc::new(items));
    }

    /// Asks which word, integer or kind of list an unknown variable is. It must be known whether it is a list.
    fn specialize(&mut self, id: VariableId) -> Traced<()> {
        self.begin_branch()?;
        let (register, observed) = self.value_of(id)?;
        let (test, label) = match observed.is_list() {
            true => (Test::ListKey(register), observed.key().0),
            false => (Test::Exactly(register), observed.0),
        };
        // A place that has seen a few integers is likely to see endlessly many.
        let most_cases = if observed.as_integer().is_some() { self.most_cases.isqrt() } else { self.most_cases };
        if !self.recorder.open_branch(test, label, most_cases) {
            return Err(Halt::Declined(Obstacle::Variety));
        } else if observed.is_list() && observed.field_count() > self.book.widest_sequence {
            return Err(Halt::Declined(Obstacle::LongSequence));
        }
        self.learn_outside(id, observed);
        Ok(())
    }

    /// Returns the word or lambda that a term is, if that passes `test`. Asks which one it is, if need be.
    pub fn word_if(&mut self, term: &Symbolic, test: FlagTest) -> Traced<Option<Value>> {
        if let Symbolic::Variable(id) = *self.resolve(term)
            && self.variable(id).items.is_none()
            && self.ask_flags(id, test)?
        {
            self.specialize(id)?;
        }
        Ok(match self.resolve(term) {
            Symbolic::Constant(word) if test.holds(*word) => Some(*word),
            _ => None,
        })
    }

    /// Returns the whole outside of a term, and asks for whatever is not known of it.
    pub fn inspect(&mut self, term: &Symbolic) -> Traced<View> {
        if let View::Unknown(id) = self.view(term) {
            self.ask_flags(id, FlagTest::LIST)?;
            self.specialize(id)?;
        }
        Ok(self.view(term))
    }

    /// Returns the items of a term, or None if it is no list.
    pub fn items_of(&mut self, term: &Symbolic) -> Traced<Option<Arc<Sequence>>> {
        if let View::Unknown(id) = self.view(term)
            && (self.answer(id, FlagTest::PENDING) == Some(true) || self.ask_flags(id, FlagTest::LIST)?)
        {
            self.specialize(id)?;
        }
        Ok(if let View::List(items) = self.view(term) { Some(items) } else { None })
    }

    /// Returns the key of a list whose items are known. That may take asking whether its first item is a head.
    pub fn key_of(&mut self, list: &Symbolic, items: &[Symbolic]) -> Traced<Key> {
        if let Some(key) = self.known_key(list) {
            return Ok(key);
        }
        let signature = &self.book.signature;
        let first = match (items.first(), signature.heads_of_length(items.len())) {
            (None, _) | (_, Heads::None) => None,
            (Some(first), Heads::OnlyAnchors) => self.word_if(first, FlagTest::ANCHORED_WORD)?,
            (Some(first), Heads::Any) => self.word_if(first, FlagTest::HEAD_WORD)?,
        };
        Ok(signature.list_key(first, items.len()))
    }

    /// True if the term is a list at which or in which a step may apply.
    pub fn is_pending(&mut self, term: &Symbolic) -> Traced<bool> {
        match self.resolve(term) {
            &Symbolic::Variable(id) => {
                Ok(self.ask_flags(id, FlagTest::ANCHORED)? && self.ask_flags(id, FlagTest::PENDING)?)
            }
            list @ Symbolic::List(sequence) => Ok(!sequence.is_settled && !self.is_plain(list)),
            Symbolic::Constant(_) | Symbolic::Closure(_) => Ok(false),
        }
    }

    /// Asks whether two terms are equal. Each must be a constant or a variable that stands for no known term.
    pub fn ask_equal(&mut self, first: &Symbolic, second: &Symbolic) -> Traced<bool> {
        self.begin_branch()?;
        let mut value_of = |term: &Symbolic| match *self.resolve(term) {
            Symbolic::Variable(id) => self.value_of(id),
            Symbolic::Constant(value) => Ok((self.constant(value.0), value)),
            _ => unreachable!("the caller compares symbolic lists item by item"),
        };
        let (first, second) = (value_of(first)?, value_of(second)?);
        let is_equal = self.heap.equal(first.1, second.1);
        self.recorder.branch(Test::Equal(first.0, second.0), is_equal.into());
        Ok(is_equal)
    }

    pub fn constant(&mut self, bits: u64) -> Register {
        self.recorder.define(|to| Instruction::Constant { to, bits })
    }

    /// Returns the register and the observed value of a variable that stands for no known term.
    fn value_of(&mut self, id: VariableId) -> Traced<(Register, Value)> {
        let &Variable { source, register, observed, unboxed, .. } = self.variable(id);
        let observed = match unboxed {
            Some((_, number)) => Value::integer(number).ok_or(Halt::Failed(Obstacle::Number))?,
            None => observed,
        };
        let register = match (register, source) {
            (Some(register), _) => register,
            (None, Source::Field { list, index }) => {
                let list = self.variable(list).register.expect("a list's key was tested in a register");
                self.recorder.define(|to| Instruction::Load { to, list, field: index })
            }
            (None, Source::Slot(depth)) => self.recorder.define(|to| Instruction::Peek { to, depth }),
            (None, Source::Number { register: from, may_overflow }) => {
                self.recorder.define(|to| Instruction::Box { to, from, may_overflow })
            }
            (None, Source::Given) => unreachable!("such a variable has a register, or stands for a known term"),
        };
        self.variable_mut(id).register = Some(register);
        Ok((register, observed))
    }

    /// Returns the register and the observed number of a variable that stands for no known term and must be an integer.
    pub fn unbox(&mut self, id: VariableId) -> Traced<(Register, i64)> {
        if let Some(unboxed) = self.variable(id).unboxed {
            return Ok(unboxed);
        }
        let (from, observed) = self.value_of(id)?;
        let number = observed.as_integer().ok_or(Halt::Failed(Obstacle::Number))?;
        let unboxed = (self.recorder.define(|to| Instruction::Unbox { to, from }), number);
        let variable = self.variable_mut(id);
        variable.unboxed = Some(unboxed);
        variable.is_plain = true;
        Ok(unboxed)
    }

    /// Records an operation on two unboxed numbers, whose observed result is `result`. Returns the variable for that.
    pub fn arithmetic(&mut self, operator: Operator, [first, second]: [Register; 2], result: i64) -> Symbolic {
        let register = self.recorder.define(|to| Instruction::Arithmetic { to, operator, first, second });
        let may_overflow =
            !matches!(operator, Operator::Equal | Operator::Differs | Operator::Greater | Operator::Less);
        let id = self.add(Source::Number { register, may_overflow }, Value::default(), true);
        self.variable_mut(id).unboxed = Some((register, result));
        Symbolic::Variable(id)
    }

    /// Makes a value of a term, by allocating its symbolic lists. Returns its register, and true if it is sure to be
    /// plain.
    pub fn materialize(&mut self, term: &Symbolic) -> Traced<(Register, bool)> {
        match term {
            Symbolic::Constant(value) => Ok((self.constant(value.0), !value.is_anchored())),
            Symbolic::List(list) => self.build(term, list),
            Symbolic::Closure(_) => Err(Halt::Declined(Obstacle::Closure)),
            &Symbolic::Variable(id) => {
                match (self.variable(id).register, self.variable(id).known.clone()) {
                    (Some(_), Some(_)) => {}
                    (None, Some(known)) => {
                        let (register, is_plain) = self.materialize(&known)?;
                        let variable = self.variable_mut(id);
                        variable.register = Some(register);
                        variable.is_plain = is_plain;
                    }
                    (_, None) => self.try_to_show_plain(id)?,
                }
                Ok((self.variable(id).register.expect("each case gives it one"), self.is_plain_variable(id)))
            }
        }
    }

    /// Loads a variable and, if it is likely to be plain, asks whether it is. All the code after that is spared the
    /// question. A lazy program keeps calls as data, so there it would only multiply the paths.
    fn try_to_show_plain(&mut self, id: VariableId) -> Traced<()> {
        let (register, observed) = self.value_of(id)?;
        // A path that is traced again must ask what it asked before, or it would replace the code for the other answer.
        let asks = match self.recorder.is_following() {
            true => self.recorder.known_branch(&Test::Flags(register, FlagTest::ANCHORED)).is_some(),
            false => !observed.is_anchored() && !self.recorder.program.is_lazy,
        };
        if asks {
            self.ask_flags(id, FlagTest::ANCHORED)?;
        }
        Ok(())
    }

    /// Allocates a symbolic list. `term` is that list as a term.
    fn build(&mut self, term: &Symbolic, list: &Sequence) -> Traced<(Register, bool)> {
        let key = self.key_of(term, &list.items)?;
        let mut fields = Vec::new();
        let mut doubtful = Vec::new();
        for item in &list.items[usize::from(key.head().is_some())..] {
            let (register, is_plain) = self.materialize(item)?;
            fields.push(register);
            if !is_plain {
                doubtful.push(register);
            }
        }
        let inherited = if list.is_settled { ANCHORED } else { ANCHORED | PENDING };
        let has_anchor = list.items.iter().any(|item| self.extent(item).has_anchor);
        let is_plain = !has_anchor && doubtful.is_empty();
        let outside = Value(key.0 | if has_anchor { inherited } else { 0 });
        if has_anchor {
            self.recorder.program.is_lazy = true;
            doubtful.clear();
        }
        let (fields, doubtful) = (fields.into(), doubtful.into());
        Ok((self.recorder.define(|to| Instruction::Build { to, outside, fields, doubtful, inherited }), is_plain))
    }
}
