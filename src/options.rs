//! How to run a program.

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

/// Which evaluator runs. Both give the same status, result, output and steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The tuned engine, and the default.
    Fast,
    /// The plain reading of the specification.
    Reference,
}

/// How Rejoice settles a choice between calls or between jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// In written order; the default.
    First,
    /// By a draw from this seed, the same on every platform.
    Random(u64),
    /// By ending the run with an error.
    Error,
}

/// The two languages that go by the name of Modal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Rules match neighbours in a sequence, and there are lambdas and devices; the default.
    String,
    /// Rules take one list to one term, and there are numerals.
    Tree,
}

/// How to run a program. The defaults are those of the command line.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) limits: Limits,
    pub(crate) strategy: Strategy,
    pub(crate) frontends: Frontends,
    pub(crate) permissions: Permissions,
    pub(crate) trace: bool,
    pub(crate) keeps_output: bool,
    pub(crate) keeps_result: bool,
    pub(crate) screen_file: Option<PathBuf>,
    pub(crate) events_file: Option<PathBuf>,
    /// None stands for the standard input of the process.
    input: Option<String>,
    pub(crate) events: Option<Source>,
    pub(crate) frames: Option<u64>,
    /// None lets a window open.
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
    /// The defaults: no limit on steps or time, a million digits, all cores, and 4 GiB of memory or, if that is less,
    /// a safe share of what the system allows the process.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops after exactly this many steps.
    pub fn max_steps(mut self, steps: u128) -> Self {
        self.limits.steps = Some(steps.into());
        self
    }

    /// The same, for a count of any size.
    pub fn max_steps_count(mut self, steps: Count) -> Self {
        self.limits.steps = Some(steps.0);
        self
    }

    /// Stops after about this long.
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

    /// The limit on memory, in bytes.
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

    /// Limits the decimal digits of one integer or count. At least 1.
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

    /// How many threads may evaluate. At least 1.
    pub fn threads(mut self, threads: usize) -> Self {
        self.strategy.threads = threads.max(1);
        self
    }

    /// Whether Modal may skip the steps of a subtree that it has evaluated before.
    pub fn memoize(mut self, memoize: bool) -> Self {
        self.strategy.memoize = memoize;
        self
    }

    /// Whether Rejoice may apply many rounds of a loop at once.
    pub fn accelerate(mut self, accelerate: bool) -> Self {
        self.strategy.accelerate = accelerate;
        self
    }

    /// Whether Modal and REC may run the rules that are functions as calls, instead of rewriting the term in place.
    pub fn calls(mut self, calls: bool) -> Self {
        self.strategy.calls = calls;
        self
    }

    /// Whether hot rules and instructions may become machine code. Without the feature `jit` they never do.
    pub fn compile(mut self, compile: bool) -> Self {
        self.strategy.compile = compile;
        self
    }

    /// Whether to count how often each rule or instruction fires, for [`Report::profile`](crate::Report::profile).
    pub fn profile(mut self, profile: bool) -> Self {
        self.strategy.profile = profile;
        self
    }

    /// Whether to give every step to [`Observer::trace`](crate::Observer::trace).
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

    /// Runs this Nimic text until it is stuck, keeps its definitions, and then runs the group of its result, `;` and the program.
    pub fn prelude(self, text: &str) -> Self {
        self.prelude_from(Source::new("<prelude>", text))
    }

    /// The same, from a text that has a name.
    pub fn prelude_from(mut self, source: Source) -> Self {
        self.frontends.nimic.prelude = Some(source.0);
        self
    }

    /// The number that a FRACTRAN program starts from, or a product such as `2^100*3^7`. By default it is 2.
    pub fn start(mut self, product: impl Into<String>) -> Self {
        self.frontends.fractran.start = Some(product.into());
        self
    }

    /// Stops a run of Rejoice or FRACTRAN as soon as it is proved [endless](crate::Report::is_endless). Such a run always has
    /// the fast engine and its acceleration, and no machine code, so that where it stops depends on no other option.
    pub fn detect_endless(mut self) -> Self {
        (self.frontends.rejoice.detects_endless, self.frontends.fractran.detects_endless) = (true, true);
        self
    }

    /// Chooses Rejoice's policy.
    pub fn choice(mut self, choice: Choice) -> Self {
        self.frontends.rejoice.choice = match choice {
            Choice::First => Policy::First,
            Choice::Random(seed) => Policy::Random { seed },
            Choice::Error => Policy::Error,
        };
        self
    }

    /// The text that the program reads as its standard input.
    pub fn input(mut self, text: impl Into<String>) -> Self {
        self.input = Some(text.into());
        self
    }

    /// Lets the program read the standard input of the process.
    pub fn standard_input(mut self) -> Self {
        self.input = None;
        self
    }

    /// The events that a Modal program gets, in the notation of an events file.
    pub fn events(self, text: impl Into<String>) -> Self {
        self.events_from(Source::new("<events>", &text.into()))
    }

    /// The same, from a text that has a name.
    pub fn events_from(mut self, source: Source) -> Self {
        self.events = Some(source);
        self
    }

    /// Gives a Modal program this many ticks, after any other events.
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

    /// Opens no window, as by default. A program that waits for an event fails with "..., but `reason`".
    pub fn no_window(mut self, reason: impl Into<String>) -> Self {
        self.reason_for_no_window = Some(reason.into());
        self
    }

    /// Saves the last picture on Modal's screen as a PNG file. The run does not start unless that can be written.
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
        (self.permissions.shell, self.frontends.rec.allows_shell) = (true, true);
        self
    }

    /// The rules that rewrite a Caternary program before it runs, in the notation of a rules file.
    pub fn rules(self, text: &str) -> Self {
        self.rules_from(Source::new("<rules>", text))
    }

    /// The same, from a text that has a name.
    pub fn rules_from(mut self, source: Source) -> Self {
        self.frontends.caternary.rules = Some(source.0);
        self
    }

    /// Makes Caternary's rewritten tokens the result.
    pub fn optimize_only(mut self) -> Self {
        self.frontends.caternary.optimize_only = true;
        self
    }

    /// How many lengths the run variables of a Caternary rule may try in one scan.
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

    /// For burlap's own tests, and no part of its API. `eager` drops every threshold of the fast paths to its floor, and
    /// with `take_turns` the evaluator and the workers have no threads.
    #[doc(hidden)]
    pub fn testing(mut self, eager: bool, take_turns: bool) -> Self {
        (self.strategy.eager, self.strategy.take_turns) = (eager, take_turns);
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

    /// The events that are known beforehand, if there are any.
    pub(crate) fn script(&self) -> Result<Option<Script>, Stop> {
        Ok(Script::new(self.events.as_ref().map(|events| &*events.0), self.frames)?)
    }

    /// The devices of a run. A window gets the `name` of the program.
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
