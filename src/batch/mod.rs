//! Runs every program under some paths, in parallel, and checks each against its expectations, as `burlap batch` does.
//!
//! The *expectations* of `gcd.modal` are in the file `gcd.modal.toml` beside it, which says what the program is given
//! and what it must do. To *bless* a program is to record what it does now as its expectations. Each program's run and
//! its verdict make a [`Trial`].
//!
//! ```no_run
//! use burlap::{Options, batch::Batch};
//!
//! let totals = Batch::new(["corpus"]).run(&Options::new(), |_, _| {}, |trial| {
//!     println!("{} {}", trial.verdict.name(), trial.path.display());
//!     Ok(())
//! })?;
//! println!("{}", totals.status.name());
//! # Ok::<(), burlap::Error>(())
//! ```

mod bless;
mod compare;
mod expectation;
mod json;
mod junit;
mod memory;
mod selection;
mod trial;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use burlap_engine::base::{Guard, Limits, Stop};
use burlap_engine::devices::write_failure;
use burlap_engine::machine::thread_pool;

use self::memory::SharedMemory;
use self::selection::{SelectedProgram, Selection};
use crate::error::{Error, Status};
use crate::files;
use crate::language::Language;
use crate::options::Options;

pub use self::trial::{Trial, Verdict};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// Which programs to run, and what to write about them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Batch {
    selection: Selection,
    bless: bool,
    junit: Option<PathBuf>,
}

/// What a whole batch came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Totals {
    /// How the batch ended. The status is an error if any program failed, or was found endless and not expected to be.
    pub status: Status,
    /// How many programs there were to run.
    pub programs: usize,
    /// How many of the programs that were reported got each verdict.
    pub verdicts: BTreeMap<Verdict, usize>,
    /// How long it all took.
    pub elapsed: Duration,
    /// A message for each file that looks like expectations, but that no program uses.
    pub warnings: Vec<String>,
}

impl Batch {
    /// Prepares a batch. Each path is a program, or a folder to search for programs.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let paths = paths.into_iter().map(Into::into).collect();
        Self {
            selection: Selection { paths, filter: Vec::new(), shard: (1, 1), language: None, each_line: false },
            bless: false,
            junit: None,
        }
    }

    /// Runs only the programs whose path holds this text, or that of another filter.
    pub fn filter(mut self, text: impl Into<String>) -> Self {
        self.selection.filter.push(text.into());
        self
    }

    /// Runs only one of `count` equal shares, counting from 1.
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.selection.shard = (index, count);
        self
    }

    /// Takes the files that are named to be in this language, whatever their extensions. In folders, it runs only its programs.
    pub fn language(mut self, language: Language) -> Self {
        self.selection.language = Some(language);
        self
    }

    /// Takes each line of a file as a FRACTRAN program, with the path `FILE:LINE`. A number after its closing bracket is the
    /// steps that it should take.
    pub fn each_line(mut self) -> Self {
        self.selection.each_line = true;
        self
    }

    /// Records what each program does as its expectations.
    pub fn bless(mut self) -> Self {
        self.bless = true;
        self
    }

    /// Writes a JUnit report. The batch does not start unless that can be written.
    pub fn save_junit(mut self, path: impl Into<PathBuf>) -> Self {
        self.junit = Some(path.into());
        self
    }

    /// Runs the batch. Each program has the limits of the options to itself, and by default 60 seconds. The threads are
    /// shared among the programs, and so is the memory that the system allows.
    ///
    /// `progress` is given the number of programs that have finished, and the number of all. `report` gets each trial, in
    /// order of path; if it fails, the remaining programs are interrupted.
    ///
    /// # Errors
    /// If there is no program to run, or a report cannot be written. A broken pipe is no error.
    pub fn run(
        &self,
        options: &Options,
        progress: impl FnMut(usize, usize),
        report: impl FnMut(&Trial) -> io::Result<()>,
    ) -> Result<Totals, Error> {
        self.try_all(options, progress, report).map_err(Error::of)
    }

    fn try_all(
        &self,
        options: &Options,
        progress: impl FnMut(usize, usize),
        mut report: impl FnMut(&Trial) -> io::Result<()>,
    ) -> Result<Totals, Stop> {
        if self.bless && self.selection.each_line {
            return Err(Stop::fault("--bless cannot be used with --each-line"));
        }
        // The time limit is for each program, and not for the batch.
        let guard = Guard::new(Limits { time: None, whole_process: false, ..options.limits.clone() });
        let (entries, warnings) = self.selection.entries(&guard)?;
        let inputs =
            options.inputs().filter_map(|source| Some(source.path()?.to_owned())).chain(self.selection.paths.clone());
        let of_entries = entries.iter().flat_map(|entry| expectation::files_of(&entry.path, &guard));
        files::check_outputs(&self.junit, inputs.chain(of_entries))?;
        let started = Instant::now();
        let mut verdicts = BTreeMap::new();
        let mut cases = Vec::new();
        let reported = self.in_order(&entries, options, progress, |entry, trial| {
            *verdicts.entry(trial.verdict).or_default() += 1;
            if self.junit.is_some() {
                cases.push(junit::test_case(entry, trial));
            }
            report(trial).map_err(|error| write_failure(&error))
        });
        let elapsed = started.elapsed();
        if let Some(path) = &self.junit {
            junit::write(path, cases, elapsed, &guard)?;
        }
        let status = match reported {
            Ok(()) if options.limits.interrupt.load(Relaxed) => Status::Interrupted,
            // Even if the output was closed early, a failure among the programs reported so far makes this an error.
            Ok(()) | Err(Stop::OutputClosed)
                if [Verdict::Failed, Verdict::Endless].iter().any(|verdict| verdicts.contains_key(verdict)) =>
            {
                Status::Error
            }
            Ok(()) | Err(Stop::OutputClosed) => Status::Done,
            Err(stop) => return Err(stop),
        };
        Ok(Totals { status, programs: entries.len(), verdicts, elapsed, warnings })
    }

    /// Runs the entries in parallel, and reports each as soon as all before it are done.
    fn in_order(
        &self,
        entries: &[SelectedProgram],
        options: &Options,
        mut progress: impl FnMut(usize, usize),
        mut report: impl FnMut(&SelectedProgram, &Trial) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let threads = options.strategy.threads.min(entries.len()).max(1);
        // These are the options that each program runs with.
        let mut each = options.clone().threads(options.strategy.threads / threads);
        each.limits = Limits { time: each.limits.time.or(Some(DEFAULT_TIMEOUT)), whole_process: false, ..each.limits };
        each.keeps_output = true;
        each.screen_file = None;
        each.events_file = None;
        // With one thread for each program, a second for its devices would only have to be started and waited for.
        each.strategy.take_turns |= each.strategy.threads == 1;
        let each = &each;
        let pool = thread_pool(threads)?;
        let memory = &SharedMemory::new(threads);
        progress(0, entries.len());
        let next = &AtomicUsize::new(0);
        let interrupt: &AtomicBool = &each.limits.interrupt;
        let (finished, inbox) = mpsc::channel();
        pool.in_place_scope(|scope| {
            // Each thread has one task, which claims programs in turn. With a task for each program, a thread could steal a
            // second program while it waited, and so run up the first one's clock.
            scope.spawn_broadcast(move |_, _| {
                loop {
                    let index = next.fetch_add(1, Relaxed);
                    if index >= entries.len() || interrupt.load(Relaxed) {
                        break;
                    }
                    let trial = memory.lend(each, |options| Trial::of(&entries[index], options, self.bless));
                    drop(finished.send((index, trial)));
                }
            });
            // `due` is the index of the next trial to report, and `early` holds those that have finished ahead of it.
            let mut due = 0;
            let mut early = BTreeMap::new();
            for (index, trial) in inbox {
                early.insert(index, trial);
                progress(due + early.len(), entries.len());
                while let Some(trial) = early.remove(&due) {
                    if let Err(stop) = report(&entries[due], &trial) {
                        interrupt.store(true, Relaxed);
                        return Err(stop);
                    }
                    due += 1;
                }
            }
            Ok(())
        })
    }
}
