use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use burlap_engine::devices::Permissions;
use burlap_engine::guard::Limits;
use burlap_engine::multiset::Policy;
use burlap_engine::source::Source;
use burlap_frontends::caternary::Custom;
use burlap_frontends::language::Settings;

use crate::Stack;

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

/// How to run a program. The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) limits: Limits,
    pub(crate) settings: Settings,
    pub(crate) input: String,
    pub(crate) permissions: Permissions,
    pub(crate) events: Option<String>,
    pub(crate) frames: Option<u64>,
}

impl Options {
    /// The defaults: no limit on steps or time, 4 GiB of memory, a million digits, all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops after exactly this many steps.
    pub fn max_steps(mut self, steps: u128) -> Self {
        self.limits.steps = Some(steps.into());
        self
    }

    /// Stops after about this long.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Limits the bytes that this run holds, its output and the text of its result included.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = bytes;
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
        self.settings.strategy.reference = engine == Engine::Reference;
        self
    }

    /// How many threads may evaluate. At least 1.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.strategy.threads = threads.max(1);
        self
    }

    /// Whether Modal may skip the steps of a subtree that it has evaluated before.
    pub fn memoize(mut self, memoize: bool) -> Self {
        self.settings.strategy.memoize = memoize;
        self
    }

    /// Whether Rejoice may apply many rounds of a loop at once.
    pub fn accelerate(mut self, accelerate: bool) -> Self {
        self.settings.strategy.accelerate = accelerate;
        self
    }

    /// Chooses Rejoice's policy.
    pub fn choice(mut self, choice: Choice) -> Self {
        self.settings.choice = match choice {
            Choice::First => Policy::First,
            Choice::Random(seed) => Policy::Random { seed },
            Choice::Error => Policy::Error,
        };
        self
    }

    /// The text that the program reads as its standard input.
    pub fn input(mut self, text: impl Into<String>) -> Self {
        self.input = text.into();
        self
    }

    /// The events that a Modal program gets, in the notation of an events file. The library opens no window.
    pub fn events(mut self, text: impl Into<String>) -> Self {
        self.events = Some(text.into());
        self
    }

    /// Gives a Modal program this many ticks, after any other events.
    pub fn frames(mut self, frames: u64) -> Self {
        self.frames = Some(frames);
        self
    }

    /// Lets the program read any file, and names the folder that relative paths start from.
    pub fn allow_import(mut self, folder: impl Into<PathBuf>) -> Self {
        self.permissions.imports = Some(folder.into());
        self
    }

    /// Lets Nimic's `bash` run any command.
    pub fn allow_shell(mut self) -> Self {
        self.permissions.shell = true;
        self
    }

    /// The rules that rewrite a Caternary program before it runs, in the notation of a rules file.
    pub fn rules(mut self, text: &str) -> Self {
        self.settings.optimization.rules = Some(Arc::new(Source::new("<rules>", text)));
        self
    }

    /// Makes Caternary's rewritten tokens the result.
    pub fn optimize_only(mut self) -> Self {
        self.settings.optimization.only = true;
        self
    }

    /// How many lengths the run variables of a Caternary rule may try in one scan.
    pub fn max_backtracks(mut self, tries: u64) -> Self {
        self.settings.optimization.max_backtracks = Some(tries);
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
        let custom = Custom(Arc::new(move |bench| Stack::lend(bench, |stack| action(stack))));
        self.settings.operators.push((name.to_owned(), custom));
        self
    }
}
