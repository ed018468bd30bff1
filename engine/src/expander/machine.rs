//! Evaluation, with the way back to the whole term on a stack. A step is one macro or primitive that fires.

use std::ops::Range;
use std::sync::Arc;

use dashu_int::UBig;

use super::compile::{self, Action, Code, Macro, Names};
use super::index::Index;
use super::operators::Operators;
use super::term;
use crate::base::{Reservation, Source, Stop, abridge};
use crate::devices::Devices;
use crate::machine::{Context, Machine, Pause};
use crate::store::{Store, Term, Visit, Walk};

/// Reads a text as one term. The frontend supplies it, for the patterns of the primitives and for what a command prints.
pub type Reader = fn(&Source, &Context) -> Result<Term, Stop>;

enum Frame {
    /// The focus is the first item of this group.
    Head(Term),
    /// The focus is being forced by this template.
    Fill(Fill),
}

struct Fill {
    template: Arc<[Code]>,
    next: usize,
    /// Where its variables start among the values, and where what it has built starts.
    variables: usize,
    built: usize,
}

/// What is known of the focus.
enum Phase {
    New,
    /// Its first item cannot step.
    Headless,
    /// The macro that matches it, and the values of its variables.
    Redex(usize, Vec<Term>),
    Stuck,
}

pub struct Expander {
    focus: Term,
    phase: Phase,
    frames: Vec<Frame>,
    /// While a prelude runs: the items that follow its result, in the group that runs next.
    sequel: Option<Vec<Term>>,
    values: Vec<Term>,
    /// The latest macro is last.
    macros: Vec<Macro>,
    index: Index,
    operators: Operators,
    /// The uses of `macro` and `rassoc` so far, in order, which make the same definitions again.
    declarations: Vec<Term>,
    defined: Term,
    steps: u64,
    work: usize,
    macro_bytes: usize,
    read: Reader,
    context: Context,
    memory: Reservation,
}

impl Fill {
    /// A macro's template is counted with the macro, but that of `replace` belongs to this frame alone.
    fn own_bytes(&self) -> usize {
        if Arc::strong_count(&self.template) == 1 { size_of_val(&*self.template) } else { 0 }
    }

    /// Goes on to the end, or past the next force. Returns whether it met one.
    fn run(&mut self, variable: impl Fn(&[Term], usize) -> Term, values: &mut Vec<Term>, store: &Store) -> bool {
        while let Some(code) = self.template.get(self.next) {
            self.next += 1;
            let value = match code {
                Code::Plain(term) => term.clone(),
                Code::Variable(index) => variable(values, self.variables + index),
                Code::Group(count) => store.list(values.drain(values.len() - count..)),
                Code::Force => return true,
            };
            values.push(value);
        }
        false
    }
}

impl Expander {
    /// Of the `primitives`, the last is tried first.
    pub fn new(
        term: Term,
        primitives: &[(&str, Action)],
        declarations: &[Term],
        read: Reader,
        context: &Context,
    ) -> Result<Self, Stop> {
        let mut expander = Self {
            focus: term,
            phase: Phase::New,
            frames: Vec::new(),
            sequel: None,
            values: Vec::new(),
            macros: Vec::new(),
            index: Index::default(),
            operators: Operators::default(),
            declarations: Vec::new(),
            defined: context.store.word("defined"),
            steps: 0,
            work: 0,
            macro_bytes: 0,
            read,
            context: context.clone(),
            memory: Reservation::new(&context.guard),
        };
        for (pattern, action) in primitives {
            let source = vec![read(&Source::new("", pattern), context)?];
            expander.add(Macro::new(source, action.clone(), &expander.operators, context)?);
        }
        for declaration in declarations {
            declaration.list().map(|sides| expander.define(sides)).transpose()?;
            declaration.lambda().map(|parts| expander.declare(parts)).transpose()?;
        }
        Ok(expander)
    }

    /// Once the term is stuck, it goes on with the group of that term and these.
    pub fn followed_by(self, sequel: Vec<Term>) -> Self {
        Self { sequel: Some(sequel), ..self }
    }

    /// Whether it has yet to come to what [`Self::followed_by`] gave.
    pub fn is_in_prelude(&self) -> bool {
        self.sequel.is_some()
    }

    /// The macro that it is paused at, or that has failed, and the values of its variables.
    pub fn redex(&self) -> Option<(&Macro, &[Term])> {
        if let Phase::Redex(index, values) = &self.phase { Some((&self.macros[*index], values)) } else { None }
    }

    /// The primitives and then the macros, in order of definition.
    pub fn macros(&self) -> &[Macro] {
        &self.macros
    }

    /// Given to [`Self::new`], these make the same definitions again.
    pub fn declarations(&self) -> &[Term] {
        &self.declarations
    }

    /// `hole` in the place of the focus, within at most `levels` enclosing terms; and whether there are more of those.
    pub fn around(&self, hole: Term, levels: usize) -> (Term, bool) {
        let nearest = self.frames.len().saturating_sub(levels);
        (self.wrap(hole, nearest..self.frames.len()), nearest > 0)
    }

    /// A term in the place of the focus, within some of the frames.
    fn wrap(&self, mut term: Term, frames: Range<usize>) -> Term {
        let store = &self.context.store;
        let first_value = |frame: &Frame| if let Frame::Fill(fill) = frame { Some(fill.variables) } else { None };
        let mut end = self.frames[frames.end..].iter().find_map(first_value).unwrap_or(self.values.len());
        for frame in self.frames[frames].iter().rev() {
            term = match frame {
                Frame::Head(group) => term::with_head(group, &term, store),
                Frame::Fill(fill) => {
                    let mut built = self.values[fill.built..std::mem::replace(&mut end, fill.variables)].to_vec();
                    let mut rest = Fill { template: fill.template.clone(), ..*fill };
                    let mut forced = Some(term);
                    while let Some(content) = forced {
                        built.push(store.lambda([content]));
                        forced = rest
                            .run(|_, index| self.values[index].clone(), &mut built, store)
                            .then(|| built.pop())
                            .flatten();
                    }
                    built.swap_remove(0)
                }
            };
        }
        term
    }

    fn add(&mut self, new: Macro) {
        (self.macro_bytes, self.work) = (self.macro_bytes + new.bytes(), self.work + new.bytes() / 16);
        self.index.add(self.macros.len(), &new);
        self.macros.push(new);
    }

    fn define(&mut self, sides: &[Term]) -> Result<(), Stop> {
        self.add(Macro::new(sides.to_vec(), Action::Define, &self.operators, &self.context)?);
        self.declarations.push(self.context.store.list(sides.iter().cloned()));
        Ok(())
    }

    fn declare(&mut self, parts: &[Term]) -> Result<(), Stop> {
        let level = parts[0].word().filter(|level| level.len() == 1).and_then(|level| level.parse().ok());
        let Some(level @ 1..) = level.filter(|_| parts[1].list().is_none()) else {
            let given = abridge(&term::text(parts, 300));
            return Err(Stop::fault(format!("`rassoc` needs a level from 1 to 9 and a symbol, not `{given}`")));
        };
        self.operators.declare(level, &parts[1]);
        self.declarations.push(self.context.store.lambda(parts.iter().cloned()));
        Ok(())
    }

    fn shell(&self, command: &[Term], devices: &mut dyn Devices) -> Result<Term, Stop> {
        // No system takes a command as long as this.
        if command[0].text_length() > 16 << 20 {
            return Err(Stop::fault("the command for `bash` is too long"));
        }
        let (mut text, mut depth) = (String::new(), 0);
        for visit in Walk::new(command) {
            match visit {
                Visit::Open(_) => depth += 1,
                Visit::Close(_) => depth -= 1,
                Visit::Word(word) => text += &word.word().unwrap_or_default(),
            }
            text.extend((depth > 0 && !matches!(visit, Visit::Open(_))).then_some(' '));
        }
        (self.read)(&devices.shell(&text)?, &self.context).map_err(|stop| match stop {
            Stop::Fault(_) => {
                Stop::fault(format!("`bash` printed an unmatched parenthesis, for `{}`", abridge(text.trim_end())))
            }
            stop => stop,
        })
    }

    fn input(&self, devices: &mut dyn Devices) -> Result<Term, Stop> {
        let line =
            devices.read_line()?.ok_or_else(|| Stop::fault("`get user input` has come to the end of the input"))?;
        (self.read)(&Source::new("", &line), &self.context).map_err(|stop| match stop {
            Stop::Fault(_) => {
                Stop::fault(format!("`get user input` read an unmatched parenthesis, in `{}`", abridge(line.trim())))
            }
            stop => stop,
        })
    }

    fn fire(&mut self, index: usize, values: &mut Vec<Term>, devices: &mut dyn Devices) -> Result<(), Stop> {
        match self.macros[index].action.clone() {
            Action::Fill(template) => self.start_filling(template, std::mem::take(values)),
            Action::Replace if values[1].list().is_some() => {
                return Err(Stop::fault("`replace` needs a symbol to replace, not a group"));
            }
            Action::Replace => {
                let template = compile::template(
                    &values[0],
                    &Names::from_iter([values[1].clone()]),
                    &self.operators,
                    &self.context,
                )?;

                self.work += template.len();
                self.start_filling(template, values[2..].to_vec());
            }
            Action::Define => self.focus = self.define(values).map(|()| self.defined.clone())?,
            Action::Declare => self.focus = self.declare(values).map(|()| self.defined.clone())?,
            Action::Shell => self.focus = self.shell(values, devices)?,
            Action::Input => self.focus = self.input(devices)?,
        }
        self.macros[index].fired += 1;
        self.steps += 1;
        Ok(())
    }

    fn start_filling(&mut self, template: Arc<[Code]>, variables: Vec<Term>) {
        let fill = Fill { template, next: 0, variables: self.values.len(), built: self.values.len() + variables.len() };
        self.values.extend(variables);
        self.macro_bytes += fill.own_bytes();
        self.fill(fill);
    }

    /// The focus becomes what is to be forced, or else the filled template.
    fn fill(&mut self, mut fill: Fill) {
        let (start, is_forcing) =
            (fill.next, fill.run(|values, index| values[index].clone(), &mut self.values, &self.context.store));
        self.work += fill.next - start;
        self.focus = self.values.pop().unwrap_or_else(|| self.defined.clone());
        if is_forcing {
            self.frames.push(Frame::Fill(fill));
        } else {
            self.values.truncate(fill.variables);
            self.macro_bytes -= fill.own_bytes();
        }
    }

    fn try_macros(&mut self) -> Phase {
        let view = self.operators.view(self.focus.list().unwrap_or_default(), &self.context.store);
        let items = if self.focus.list().is_some() { &view } else { std::slice::from_ref(&self.focus) };
        self.work += self.focus.contents().len();
        let found = self.index.latest(items, |number| {
            self.work += 1;
            self.macros[number].bind(&self.focus, &view, &self.operators, &self.context)
        });
        found.map_or(Phase::Stuck, |(number, values)| Phase::Redex(number, values))
    }
}

impl Machine for Expander {
    fn advance(&mut self, until: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
        loop {
            self.work += 1;
            if self.work > 1024 {
                self.work = 0;
                let stacks =
                    size_of_val(&self.frames[..]) + size_of_val(&self.values[..]) + size_of_val(&self.declarations[..]);
                self.memory.set(stacks + self.macro_bytes);
                self.context.poll()?;
                devices.pulse(&self.steps())?;
            }
            match std::mem::replace(&mut self.phase, Phase::New) {
                Phase::New => match self.focus.list().and_then(<[Term]>::first).cloned() {
                    Some(first) => self.frames.push(Frame::Head(std::mem::replace(&mut self.focus, first))),
                    None => self.phase = Phase::Headless,
                },
                Phase::Headless => self.phase = self.try_macros(),
                redex @ Phase::Redex(..) if until.is_some_and(|until| *until <= self.steps()) => {
                    self.phase = redex;
                    return Ok(Pause::AtStep);
                }
                Phase::Redex(index, mut values) => {
                    self.fire(index, &mut values, devices).inspect_err(|_| self.phase = Phase::Redex(index, values))?;
                }
                Phase::Stuck => match self.frames.pop() {
                    Some(Frame::Head(group)) => {
                        self.focus = term::with_head(&group, &self.focus, &self.context.store);
                        self.phase = Phase::Headless;
                    }
                    Some(Frame::Fill(fill)) => {
                        self.values.push(self.focus.clone());
                        self.fill(fill);
                    }
                    None if let Some(sequel) = self.sequel.take() => {
                        self.focus = self.context.store.list([self.focus.clone()].into_iter().chain(sequel));
                    }
                    None => {
                        self.phase = Phase::Stuck;
                        return Ok(Pause::Done);
                    }
                },
            }
        }
    }

    fn steps(&self) -> UBig {
        self.steps.into()
    }

    fn text_length(&mut self) -> u64 {
        // Rebuilding the term takes a node or more for each frame.
        if self.context.guard.room_for(self.frames.len() as u64 * 256).is_err() {
            return u64::MAX;
        }
        self.wrap(self.focus.clone(), 0..self.frames.len()).text_length()
    }

    fn text(&mut self, limit: usize) -> String {
        // Every frame but the outermost puts at least one letter before the focus.
        term::text(self.wrap(self.focus.clone(), 0..self.frames.len().min(limit.saturating_add(2))).contents(), limit)
    }
}
