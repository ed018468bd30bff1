//! `burlap batch`

mod bless;
mod compare;
mod expectation;
mod report;
mod selection;
mod trial;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Duration;

use burlap_engine::guard::Limits;
use burlap_engine::machine::{Strategy, thread_pool};
use burlap_engine::stop::Stop;
use burlap_frontends::language::Settings;
use burlap_frontends::run::Status;
use clap::Args;

use self::report::Reporter;
use self::selection::{Entry, Selection};
use self::trial::{Conditions, Trial};
use super::arguments::{LimitArguments, PermissionArguments, SpeedArguments};
use super::{Usage, files, messages};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Args)]
#[command(
    after_help = "Each program has its own limits; the default --timeout is 60s. Expectations for NAME.modal are in \
                        NAME.modal.toml, which --bless writes."
)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Record what each program does as its expectations
    #[arg(long)]
    bless: bool,
    /// Report only the programs that fail, and the totals
    #[arg(short, long)]
    quiet: bool,
    /// Print one line of JSON for each program instead of the report
    #[arg(long)]
    json: bool,
    /// Also write a JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    permissions: PermissionArguments,
    #[command(flatten)]
    limits: LimitArguments,
    #[command(flatten)]
    speed: SpeedArguments,
}

pub fn main(arguments: &Arguments) -> Result<Status, Usage> {
    Ok(run(arguments).unwrap_or_else(|stop| messages::conclude(&stop)))
}

fn run(arguments: &Arguments) -> Result<Status, Stop> {
    let entries = arguments.selection.entries()?;
    arguments.junit.as_deref().map_or(Ok(()), files::check_writable)?;
    let (limits, strategy) = (arguments.limits.limits(), arguments.speed.strategy());
    let threads = strategy.threads.min(entries.len()).max(1);
    let conditions = Conditions {
        limits: Limits {
            time: limits.time.or(Some(DEFAULT_TIMEOUT)),
            whole_process: false,
            interrupt: super::interrupt_flag(),
            ..limits
        },
        settings: Settings {
            strategy: Strategy { threads: strategy.threads / threads, ..strategy },
            ..Settings::default()
        },
        permissions: arguments.permissions.permissions(),
        bless: arguments.bless,
    };
    let mut reporter = Reporter::new(arguments, entries.len());
    match in_order(&entries, threads, &conditions, &mut reporter) {
        // The exit code and the JUnit report still tell of what was reported.
        Err(Stop::OutputClosed) => reporter.finish(false),
        outcome => outcome.and_then(|()| reporter.finish(conditions.limits.interrupt.load(Relaxed))),
    }
}

/// Tries the entries in parallel, and reports each as soon as all before it are done.
fn in_order(entries: &[Entry], threads: usize, conditions: &Conditions, reporter: &mut Reporter) -> Result<(), Stop> {
    let pool = thread_pool(threads)?;
    let (next, interrupt): (_, &AtomicBool) = (&AtomicUsize::new(0), &conditions.limits.interrupt);
    let (finished, inbox) = mpsc::channel();
    pool.in_place_scope(|scope| {
        // One task for each thread: a thread that stole a second program while it waited would run up the first one's clock.
        scope.spawn_broadcast(move |_, _| {
            let claimed = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            for index in claimed.take_while(|index| *index < entries.len() && !interrupt.load(Relaxed)) {
                drop(finished.send((index, Trial::of(&entries[index], conditions))));
            }
        });
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (index, trial) in inbox {
            reporter.advance();
            early.insert(index, trial);
            while let Some(trial) = early.remove(&due) {
                reporter.report(&entries[due], &trial).inspect_err(|_| interrupt.store(true, Relaxed))?;
                due += 1;
            }
        }
        Ok(())
    })
}
