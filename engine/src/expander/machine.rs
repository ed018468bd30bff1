//! The run loop of Nimic's expander. A step is one macro or primitive that fires.
//!
//! To step a term, the expander steps its first item if it can. Otherwise the latest macro that matches replaces the
//! term. A term that cannot step is *stuck*. The term being looked at is the *focus*, and the way back from it to the
//! whole term is a stack of frames, so nothing recurses and no step searches from the top. With a macro from `(greet)`
//! to `hello`:
//!
//! ```text
//! focus            frames
//! ((greet) you)    0        go into the first item
//! (greet)          1        go into the first item
//! greet            2        no macro matches, so go back out
//! (greet)          1        the macro fires
//! hello            1        no macro matches, so go back out
//! (hello you)      0        no macro matches, and the run is done
//! ```
//!
//! A template may have *forces*, marked `!`: parts that must be run until they are stuck before the template is
//! finished. At a force the half-filled template becomes a frame, and the forced term becomes the focus.

use std::ops::Range;
use std::sync::Arc;

use dashu_int::UBig;

use super::compile::{self, Instruction, Macro, MacroAction, VariableNames};
use super::index::MacroIndex;
use super::operators::Operators;
use super::term;
use crate::base::{Reservation, Source, Stop, abridge};
use crate::devices::Devices;
use crate::machine::{Context, Machine, Pause};
use crate::store::{Store, Term, Visit, Walk};

/// Reads a text as one term. The frontend supplies it, for the patterns of the primitives, for what a shell command
/// prints, and for a line of input.
pub type ReadTerm = fn(&Source, &Context) -> Result<Term, Stop>;

/// One level of the way from the focus back to the whole term.
enum Frame {
    /// The focus is the first item of this group.
    Head(Term),
    /// The focus is being forced, and this template is waiting for the result.
    Fill(Filling),
}

/// A template that is partly filled.
struct Filling {
    template: Arc<[Instruction]>,
    /// The index of the template's next instruction.
    next: usize,
    /// Where the values of the template's variables start in [`Expander::values`].
    variables: usize,
    /// Where the terms that the template has built so far start there, directly after the variables.
    built: usize,
}

/// What is known of the focus.
enum FocusState {
    /// Nothing is known yet.
    Unvisited,
    /// The focus has no first item that can step, so the macros are to be tried on the focus itself.
    HeadIsStuck,
    /// The macro with this index matches the focus, with these values for its variables.
    Redex(usize, Vec<Term>),
    /// The focus cannot step.
    Stuck,
}

/// A running Nimic program.
pub struct Expander {
    focus: Term,
    focus_state: FocusState,
    /// The way from the whole term to the focus, with the innermost frame last.
    frames: Vec<Frame>,
    /// While a prelude runs, the items that are to follow its result in the group that runs next. Otherwise None.
    sequel: Option<Vec<Term>>,
    /// The stack of the templates that are being filled: for each, its variables and then what it has built.
    values: Vec<Term>,
    /// The primitives and then the macros, with the latest last.
    macros: Vec<Macro>,
    index: MacroIndex,
    operators: Operators,
    /// The uses of `macro` and `rassoc` so far, in order, from which the REPL makes the same definitions again. A
    /// `macro` is a list of its two sides, and a `rassoc` is a lambda of its level and symbol.
    declarations: Vec<Term>,
    /// The word `defined`, which is the result of `macro` and `rassoc`.
    defined: Term,
    steps: u64,
    /// A rough measure of the work done since the limits were last checked.
    work: usize,
    /// The memory of the macros, and of the templates that `replace` is filling.
    macro_bytes: usize,
    read: ReadTerm,
    context: Context,
    memory: Reservation,
}

impl Filling {
    /// Returns the memory of the template if nothing else counts it. A macro's template is counted with the macro, but
    /// the template that `replace` makes belongs to this filling alone.
    fn unshared_bytes(&self) -> usize {
        if Arc::strong_count(&self.template) == 1 { size_of_val(&*self.template) } else { 0 }
    }

    /// Runs the template's code on the stack `values`, to its end or to just past the next force. Returns true if it
    /// stopped at a force, with the term to be forced on top of the stack.
    ///
    /// `variable` fetches a value, given that stack and an index into [`Expander::values`].
    fn run(&mut self, variable: impl Fn(&[Term], usize) -> Term, values: &mut Vec<Term>, store: &Store) -> bool {
        while let Some(code) = self.template.get(self.next) {
            self.next += 1;
            let value = match code {
                Instruction::Plain(term) => term.clone(),
                Instruction::Variable(index) => variable(values, self.variables + index),
                Instruction::Group(count) => store.list(values.drain(values.len() - count..)),
                Instruction::Force => return true,
            };
            values.push(value);
        }
        false
    }
}

impl Expander {
    /// Makes an expander for a term. Each of the `primitives` is the text of a pattern and an action, and the last is
    /// tried first. `declarations` come from [`Self::declarations`] of an earlier entry of the REPL.
    pub fn new(
        term: Term,
        primitives: &[(&str, MacroAction)],
        declarations: &[Term],
        read: ReadTerm,
        context: &Context,
    ) -> Result<Self, Stop> {
        let mut expander = Self {
            focus: term,
            focus_state: FocusState::Unvisited,
            frames: Vec::new(),
            sequel: None,
            values: Vec::new(),
            macros: Vec::new(),
            index: MacroIndex::default(),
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
            if let Some(sides) = declaration.list() {
                expander.define(sides)?;
            } else if let Some(parts) = declaration.lambda() {
                expander.declare(parts)?;
            }
        }
        Ok(expander)
    }

    /// Makes the present term a prelude: once it is stuck, the run goes on with a group of that result and `sequel`.
    pub fn followed_by(self, sequel: Vec<Term>) -> Self {
        Self { sequel: Some(sequel), ..self }
    }

    /// True until the run comes to the items that [`Self::followed_by`] gave.
    pub fn is_in_prelude(&self) -> bool {
        self.sequel.is_some()
    }

    /// Returns the macro that the run is paused at, or that has just failed, and the values of its variables.
    pub fn redex(&self) -> Option<(&Macro, &[Term])> {
        if let FocusState::Redex(index, values) = &self.focus_state {
            Some((&self.macros[*index], values))
        } else {
            None
        }
    }

    /// Returns the primitives and then the macros, in order of definition.
    pub fn macros(&self) -> &[Macro] {
        &self.macros
    }

    /// Returns the terms that make the same macros and operators again when they are given to [`Self::new`].
    pub fn declarations(&self) -> &[Term] {
        &self.declarations
    }

    /// Returns the surroundings of the focus for the stepper: at most `levels` enclosing terms, with `hole` in the
    /// place of the focus. The bool is true if there are more levels outside those.
    pub fn around(&self, hole: Term, levels: usize) -> (Term, bool) {
        let nearest = self.frames.len().saturating_sub(levels);
        (self.wrap(hole, nearest..self.frames.len()), nearest > 0)
    }

    /// Rebuilds the term that a range of the frames stands for, with `term` inside the innermost of them. A half-filled
    /// template is filled to its end on a copy, with each unfinished force wrapped in a lambda, which prints as `!`.
    fn wrap(&self, mut term: Term, frames: Range<usize>) -> Term {
        let store = &self.context.store;
        let first_value = |frame: &Frame| if let Frame::Fill(fill) = frame { Some(fill.variables) } else { None };
        // The values of a template end where those of the next template inwards start.
        let mut end = self.frames[frames.end..].iter().find_map(first_value).unwrap_or(self.values.len());
        for frame in self.frames[frames].iter().rev() {
            term = match frame {
                Frame::Head(group) => term::with_head(group, &term, store),
                Frame::Fill(fill) => {
                    let mut built = self.values[fill.built..end].to_vec();
                    end = fill.variables;
                    let mut rest = Filling { template: fill.template.clone(), ..*fill };
                    let mut forced = Some(term);
                    while let Some(content) = forced {
                        built.push(store.lambda([content]));
                        let is_forcing = rest.run(|_, index| self.values[index].clone(), &mut built, store);
                        forced = if is_forcing { built.pop() } else { None };
                    }
                    built.swap_remove(0)
                }
            };
        }
        term
    }

    fn add(&mut self, new: Macro) {
        self.macro_bytes += new.bytes();
        self.work += new.bytes() / 16;
        self.index.add(self.macros.len(), &new);
        self.macros.push(new);
    }

    /// Carries out `macro`, whose two `sides` are the pattern and the template.
    fn define(&mut self, sides: &[Term]) -> Result<(), Stop> {
        self.add(Macro::new(sides.to_vec(), MacroAction::Define, &self.operators, &self.context)?);
        self.declarations.push(self.context.store.list(sides.iter().cloned()));
        Ok(())
    }

    /// Carries out `rassoc`, whose two `parts` are the level and the symbol.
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

    /// Carries out `bash`. `command` holds one term, whose words are joined with spaces to make the command line.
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
            if depth > 0 && !matches!(visit, Visit::Open(_)) {
                text.push(' ');
            }
        }
        (self.read)(&devices.shell(&text)?, &self.context).map_err(|stop| match stop {
            Stop::Fault(_) => {
                Stop::fault(format!("`bash` printed an unmatched parenthesis, for `{}`", abridge(text.trim_end())))
            }
            stop => stop,
        })
    }

    /// Carries out `get user input`.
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

    /// Takes one step: the macro with this index fires on the focus. If it fails, `values` are left for the error
    /// report.
    fn fire(&mut self, index: usize, values: &mut Vec<Term>, devices: &mut dyn Devices) -> Result<(), Stop> {
        match self.macros[index].action.clone() {
            MacroAction::Fill(template) => self.start_filling(template, std::mem::take(values)),
            MacroAction::Replace if values[1].list().is_some() => {
                return Err(Stop::fault("`replace` needs a symbol to replace, not a group"));
            }
            MacroAction::Replace => {
                let template = compile::template(
                    &values[0],
                    &VariableNames::from_iter([values[1].clone()]),
                    &self.operators,
                    &self.context,
                )?;

                self.work += template.len();
                self.start_filling(template, values[2..].to_vec());
            }
            MacroAction::Define => {
                self.define(values)?;
                self.focus = self.defined.clone();
            }
            MacroAction::Declare => {
                self.declare(values)?;
                self.focus = self.defined.clone();
            }
            MacroAction::Shell => self.focus = self.shell(values, devices)?,
            MacroAction::Input => self.focus = self.input(devices)?,
        }
        self.macros[index].fired += 1;
        self.steps += 1;
        Ok(())
    }

    fn start_filling(&mut self, template: Arc<[Instruction]>, variables: Vec<Term>) {
        let fill =
            Filling { template, next: 0, variables: self.values.len(), built: self.values.len() + variables.len() };
        self.values.extend(variables);
        self.macro_bytes += fill.unshared_bytes();
        self.fill(fill);
    }

    /// Goes on with a template. The focus becomes the next term to be forced, or the finished template if there is
    /// none.
    fn fill(&mut self, mut fill: Filling) {
        let start = fill.next;
        let is_forcing = fill.run(|values, index| values[index].clone(), &mut self.values, &self.context.store);
        self.work += fill.next - start;
        self.focus = self.values.pop().unwrap_or_else(|| self.defined.clone());
        if is_forcing {
            self.frames.push(Frame::Fill(fill));
        } else {
            self.values.truncate(fill.variables);
            self.macro_bytes -= fill.unshared_bytes();
        }
    }

    /// Looks for the latest macro that matches the focus, and returns `Redex` or `Stuck`.
    fn try_macros(&mut self) -> FocusState {
        let view = self.operators.view(self.focus.list().unwrap_or_default(), &self.context.store);
        let items = if self.focus.list().is_some() { &view } else { std::slice::from_ref(&self.focus) };
        self.work += self.focus.contents().len();
        let found = self.index.latest(items, |number| {
            self.work += 1;
            self.macros[number].bind(&self.focus, &view, &self.operators, &self.context)
        });
        found.map_or(FocusState::Stuck, |(number, values)| FocusState::Redex(number, values))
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
            match std::mem::replace(&mut self.focus_state, FocusState::Unvisited) {
                FocusState::Unvisited => match self.focus.list().and_then(<[Term]>::first).cloned() {
                    Some(first) => self.frames.push(Frame::Head(std::mem::replace(&mut self.focus, first))),
                    None => self.focus_state = FocusState::HeadIsStuck,
                },
                FocusState::HeadIsStuck => self.focus_state = self.try_macros(),
                redex @ FocusState::Redex(..) if until.is_some_and(|until| *until <= self.steps()) => {
                    self.focus_state = redex;
                    return Ok(Pause::AtStep);
                }
                FocusState::Redex(index, mut values) => {
                    if let Err(stop) = self.fire(index, &mut values, devices) {
                        self.focus_state = FocusState::Redex(index, values);
                        return Err(stop);
                    }
                }
                FocusState::Stuck => match self.frames.pop() {
                    Some(Frame::Head(group)) => {
                        self.focus = term::with_head(&group, &self.focus, &self.context.store);
                        self.focus_state = FocusState::HeadIsStuck;
                    }
                    Some(Frame::Fill(fill)) => {
                        self.values.push(self.focus.clone());
                        self.fill(fill);
                    }
                    None if let Some(sequel) = self.sequel.take() => {
                        self.focus = self.context.store.list([self.focus.clone()].into_iter().chain(sequel));
                    }
                    None => {
                        self.focus_state = FocusState::Stuck;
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
        // Every frame but the outermost prints at least one letter before the focus.
        // So the deeper frames lie beyond the limit, and can be left out.
        term::text(self.wrap(self.focus.clone(), 0..self.frames.len().min(limit.saturating_add(2))).contents(), limit)
    }
}
