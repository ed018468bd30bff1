//! [`Options`], the builder that says how to run a program: its limits, its speed, its input, its permissions and the
//! settings of its language.
//!
//! Each method stores its setting where the engine or a language's frontend reads it. The flags of the `burlap` command
//! are calls of these methods.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use burlap_engine::base::{self, Capacity, Limits, Stop};
use burlap_engine::devices::{Console, EventSource, Input, Peripherals, Permissions, Script};
use burlap_engine::machine::Strategy;
use burlap_engine::multiset::Policy;
use burlap_engine::stack::combinator::CustomOperator;
use burlap_frontends::modal;

use crate::count::Count;
use crate::language::Frontends;
use crate::operator::Stack;
use crate::source::Source;

/// Which evaluator runs a program. Both give the same status, result, output and step count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The optimized engine, which is the default.
    Fast,
    /// The simple engine that follows the specification step by step, against which the fast one is tested.
    Reference,
}

/// How Rejoice decides when several calls, or several jumps, are possible at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Take the first in written order. This is the default.
    First,
    /// Draw one at random from this seed. A seed gives the same draws on every platform.
    Random(u64),
    /// End the run with an error.
    Error,
}

/// The two languages that go by the name of Modal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Rules match neighbours in a sequence, and there are lambdas and devices. This is the default.
    String,
    /// Rules take one list to one term, and there are numerals.
    Tree,
}

/// The settings of a run or a search. Start from [`Options::new`], and chain the methods that you need. The defaults
/// are those of the command line. An option that the program's language [does not have](crate::Language::has_option) is
/// ignored.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) limits: Limits,
    /// The choice of engine, and the switches of its fast paths.
    pub(crate) strategy: Strategy,
    /// The settings that belong to one language each.
    pub(crate) frontends: Frontends,
    pub(crate) permissions: Permissions,
    pub(crate) trace: bool,
    /// Whether the report gets what the program prints.
    pub(crate) keeps_output: bool,
    /// Whether the report gets the text of the final state.
    pub(crate) keeps_result: bool,
    /// Where to save the last picture on Modal's screen, if anywhere.
    pub(crate) screen_file: Option<PathBuf>,
    /// Where to record the events that a Modal program gets, if anywhere.
    pub(crate) events_file: Option<PathBuf>,
    /// The text that the program reads, or `None` for the standard input of the process.
    input: Option<String>,
    /// The script of events to give a Modal program, if there is one.
    pub(crate) events: Option<Source>,
    /// How many ticks of the clock to give a Modal program after the script, if any.
    pub(crate) frames: Option<u64>,
    /// Why no window may open, as a clause for messages, or `None` if one may.
    reason_for_no_window: Option<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            strategy: Strategy::default(),
            frontends: Frontends::default(),
            permissions: Permissions::default(),
            trace: false,
            keeps_output: true,
            keeps_result: true,
            screen_file: None,
            events_file: None,
            input: Some(String::new()),
            events: None,
            frames: None,
            reason_for_no_window: Some("it has no window".to_owned()),
        }
    }
}

impl Options {
    /// Makes the default options: no limit on steps or time, a million digits, all cores, and 4 GiB of memory or, if
    /// that is less, a safe share of what the system allows the process.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the run after exactly this many steps, with [`Limit::Steps`](crate::Limit::Steps), unless it is done by
    /// then.
    pub fn max_steps(mut self, steps: u128) -> Self {
        self.limits.steps = Some(steps.into());
        self
    }

    /// Like [`Self::max_steps`], for a count of any size.
    pub fn max_steps_count(mut self, steps: Count) -> Self {
        self.limits.steps = Some(steps.0);
        self
    }

    /// Stops the run after about this long, with [`Limit::Time`](crate::Limit::Time).
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Limits the bytes that this run holds, its output and the text of its result included. A limit that the
    /// system would not honour is lowered to one that it does.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = bytes.min(Capacity::get().most);
        self
    }

    /// Returns the limit on memory that is in force, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.limits.memory
    }

    /// Leaves the report's result empty, which saves the time and memory of printing a large state.
    pub fn no_result(mut self) -> Self {
        self.keeps_result = false;
        self
    }

    /// Says that the process does nothing but this one run or search, and ends after it. The memory limit then also
    /// bounds its resident size, and no time is spent on freeing the last state.
    pub fn whole_process(mut self) -> Self {
        self.limits.whole_process = true;
        self
    }

    /// Limits the decimal digits of any one integer or count. A limit of 0 is taken as 1.
    pub fn max_digits(mut self, digits: u64) -> Self {
        self.limits.digits = digits.max(1);
        self
    }

    /// Ends the run, with [`Status::Interrupted`](crate::Status::Interrupted), soon after the flag is set.
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.limits.interrupt = flag;
        self
    }

    /// Chooses the evaluator.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.strategy.reference = engine == Engine::Reference;
        self
    }

    /// Sets how many threads may evaluate. 0 is taken as 1.
    pub fn threads(mut self, threads: usize) -> Self {
        self.strategy.threads = threads.max(1);
        self
    }

    /// Sets whether Modal may skip the steps of a subtree that it has evaluated before. This is on by default, and the
    /// skipped steps still count.
    pub fn memoize(mut self, memoize: bool) -> Self {
        self.strategy.memoize = memoize;
        self
    }

    /// Sets whether Rejoice and FRACTRAN may apply many rounds of a loop at once. This is on by default, and the
    /// skipped steps still count.
    pub fn accelerate(mut self, accelerate: bool) -> Self {
        self.strategy.accelerate = accelerate;
        self
    }

    /// Sets whether Modal and REC may compile their rules into calls, instead of rewriting the term in
    /// place. This is on by default.
    pub fn calls(mut self, calls: bool) -> Self {
        self.strategy.calls = calls;
        self
    }

    /// Sets whether rules and instructions that fire often may be compiled to machine code. This is on by default, but
    /// does nothing without the feature `jit`.
    pub fn compile(mut self, compile: bool) -> Self {
        self.strategy.compile = compile;
        self
    }

    /// Sets whether to count how often each rule or instruction fires, for [`Report::profile`](crate::Report::profile).
    pub fn profile(mut self, profile: bool) -> Self {
        self.strategy.profile = profile;
        self
    }

    /// Sets whether to describe every step to [`Observer::trace`](crate::Observer::trace).
    pub fn trace(mut self, trace: bool) -> Self {
        self.trace = trace;
        self
    }

    /// Leaves what the program prints out of the report, so that only the [`Observer`](crate::Observer) gets it.
    pub fn stream_output(mut self) -> Self {
        self.keeps_output = false;
        self
    }

    /// Chooses Modal's dialect. Without this, a text that looks like the tree dialect gets a [note](crate::Report::notes).
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.frontends.modal.dialect = Some(match dialect {
            Dialect::String => modal::Dialect::String,
            Dialect::Tree => modal::Dialect::Tree,
        });
        self
    }

    /// Gives Nimic a prelude. This text runs first, until it is stuck, and its definitions are kept. What then runs is
    /// one group, made of the prelude's result, `;` and the program.
    pub fn prelude(self, text: &str) -> Self {
        self.prelude_from(Source::new("<prelude>", text))
    }

    /// Like [`Self::prelude`], for a text that has a name for error messages.
    pub fn prelude_from(mut self, source: Source) -> Self {
        self.frontends.nimic.prelude = Some(source.0);
        self
    }

    /// Sets the number that a FRACTRAN program starts from, which may be a product such as `2^100*3^7`. By default it
    /// is 2.
    pub fn start(mut self, product: impl Into<String>) -> Self {
        self.frontends.fractran.start = Some(product.into());
        self
    }

    /// Stops a run of Rejoice or FRACTRAN as soon as it is proved [endless](crate::Report::is_endless). Such a run always has
    /// the fast engine and its acceleration, and no machine code, so that where it stops depends on no other option.
    pub fn detect_endless(mut self) -> Self {
        self.frontends.rejoice.detects_endless = true;
        self.frontends.fractran.detects_endless = true;
        self
    }

    /// Sets how Rejoice decides when several calls, or several jumps, are possible at once.
    pub fn choice(mut self, choice: Choice) -> Self {
        self.frontends.rejoice.choice = match choice {
            Choice::First => Policy::First,
            Choice::Random(seed) => Policy::Random { seed },
            Choice::Error => Policy::Error,
        };
        self
    }

    /// Sets the text that the program reads as its standard input. By default that is empty.
    pub fn input(mut self, text: impl Into<String>) -> Self {
        self.input = Some(text.into());
        self
    }

    /// Lets the program read the standard input of the process.
    pub fn standard_input(mut self) -> Self {
        self.input = None;
        self
    }

    /// Sets the events, such as key presses, that a Modal program gets. The text is in the notation of an events file.
    pub fn events(self, text: impl Into<String>) -> Self {
        self.events_from(Source::new("<events>", &text.into()))
    }

    /// Like [`Self::events`], for a text that has a name for error messages.
    pub fn events_from(mut self, source: Source) -> Self {
        self.events = Some(source);
        self
    }

    /// Gives a Modal program this many ticks of its clock, after any other events.
    pub fn frames(mut self, frames: u64) -> Self {
        self.frames = Some(frames);
        self
    }

    /// Opens a window when a Modal program that has no other events draws or waits. That needs the feature `window`,
    /// and works once in a process, on its main thread.
    pub fn window(mut self) -> Self {
        self.reason_for_no_window = None;
        self
    }

    /// Opens no window, as by default. A program that then waits for an event fails with the message "the program waits
    /// for an event, but `reason`; ...".
    pub fn no_window(mut self, reason: impl Into<String>) -> Self {
        self.reason_for_no_window = Some(reason.into());
        self
    }

    /// Saves the last picture on Modal's screen as a PNG file. The run does not start unless the file can be written.
    pub fn save_screen(mut self, path: impl Into<PathBuf>) -> Self {
        self.screen_file = Some(path.into());
        self
    }

    /// Writes the events that a Modal program gets to a file, as they come.
    pub fn save_events(mut self, path: impl Into<PathBuf>) -> Self {
        self.events_file = Some(path.into());
        self
    }

    /// Lets the program read any file, and names the folder that relative paths start from.
    pub fn allow_import(mut self, folder: impl Into<PathBuf>) -> Self {
        self.permissions.imports = Some(folder.into());
        self
    }

    /// Lets Nimic's `bash` run any command, and REC's META run awk. The command shares the standard error of the process.
    pub fn allow_shell(mut self) -> Self {
        self.permissions.shell = true;
        self.frontends.rec.allows_shell = true;
        self
    }

    /// Sets the optimizer's rules, which rewrite a Caternary program before it runs. The text is in the notation of a
    /// rules file.
    pub fn rules(self, text: &str) -> Self {
        self.rules_from(Source::new("<rules>", text))
    }

    /// Like [`Self::rules`], for a text that has a name for error messages.
    pub fn rules_from(mut self, source: Source) -> Self {
        self.frontends.caternary.rules = Some(source.0);
        self
    }

    /// Only rewrites a Caternary program by the [rules](Self::rules). The rewritten tokens are the result, and are not
    /// run.
    pub fn optimize_only(mut self) -> Self {
        self.frontends.caternary.optimize_only = true;
        self
    }

    /// Limits how many lengths the run variables of a Caternary rule, which match any number of tokens, may try in one
    /// scan.
    pub fn max_backtracks(mut self, tries: u64) -> Self {
        self.frontends.caternary.max_backtracks = Some(tries);
        self
    }

    /// Adds an operator to Caternary, or replaces one.
    ///
    /// ```
    /// use burlap::{Language, Options, Program};
    ///
    /// let options = Options::new().operator("LENGTH", |stack| {
    ///     let elements = stack.pop()?.elements().ok_or("it needs a sequence")?;
    ///     stack.push(stack.word(elements.len()));
    ///     Ok(())
    /// });
    /// assert_eq!(Program::new(Language::Caternary, "[a b c] LENGTH 1 ADD").run(&options).result(), "4");
    /// ```
    pub fn operator(
        mut self,
        name: &str,
        action: impl Fn(&mut Stack) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        let custom = CustomOperator(Arc::new(move |lent| Stack::lend(lent, |stack| action(stack))));
        self.frontends.caternary.operators.push((name.to_owned(), custom));
        self
    }

    /// This method is for burlap's own tests, and is no part of its API. `eager` drops every threshold of the fast
    /// paths to its floor, and with `take_turns` the evaluator and the workers have no threads.
    #[doc(hidden)]
    pub fn testing(mut self, eager: bool, take_turns: bool) -> Self {
        self.strategy.eager = eager;
        self.strategy.take_turns = take_turns;
        self
    }

    /// For burlap's own tests: the evaluator waits until a worker's thread has had a turn at each job that it offers.
    #[doc(hidden)]
    pub fn testing_workers(mut self, wait_for_workers: bool) -> Self {
        self.strategy.wait_for_workers = wait_for_workers;
        self
    }

    /// The seed of Rejoice's random choice, or `None` if its choices are not random.
    pub(crate) fn seed(&self) -> Option<u64> {
        match self.frontends.rejoice.choice {
            Policy::Random { seed } => Some(seed),
            _ => None,
        }
    }

    /// The texts that a run reads besides its program.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &base::Source> {
        let Frontends { caternary, nimic, .. } = &self.frontends;
        self.events.iter().map(|events| &events.0).chain(&caternary.rules).chain(&nimic.prelude).map(|source| &**source)
    }

    /// Parses the events and ticks that were given beforehand. Returns `None` if there are none.
    pub(crate) fn script(&self) -> Result<Option<Script>, Stop> {
        Ok(Script::new(self.events.as_ref().map(|events| &*events.0), self.frames)?)
    }

    /// Describes the devices of a run: where its output goes, where its input and events come from, and what it is
    /// allowed. `name` is that of the program, for the title of a window.
    pub(crate) fn peripherals<'a>(&self, name: &str, console: &'a mut dyn Console) -> Result<Peripherals<'a>, Stop> {
        let events = match (self.script()?, &self.reason_for_no_window) {
            (Some(script), _) => EventSource::Script(script),
            (None, Some(reason)) => EventSource::None(reason.clone()),
            (None, None) => EventSource::Window(format!("{name} - burlap")),
        };
        let input = self.input.clone().map_or(Input::Standard, Input::text);
        let takes_turns = self.strategy.take_turns && !matches!(events, EventSource::Window(_));
        Ok(Peripherals {
            permissions: self.permissions.clone(),
            events,
            takes_turns,
            ..Peripherals::new(console, input)
        })
    }
}
