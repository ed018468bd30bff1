//! Running a program of any language to a record of what happened.

use std::sync::Arc;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::devices::{self, Devices, Peripherals, Screen, Served};
use burlap_engine::guard::Guard;
use burlap_engine::machine::{Context, Counters, Machine, Pause};
use burlap_engine::source::{Diagnostic, Source};
use burlap_engine::stop::{Limit, Stop};

use crate::language::{Language, ProfileRow, Session, Settings};

/// How much of the state is reported when a run is cut short.
pub const CUT_RESULT_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done,
    Limit,
    Error,
    Interrupted,
}

impl Status {
    pub fn of(stop: Option<&Stop>) -> Self {
        match stop {
            None | Some(Stop::Quit | Stop::OutputClosed) => Self::Done,
            Some(Stop::Limit(_)) => Self::Limit,
            Some(Stop::Fault(_)) => Self::Error,
            Some(Stop::Interrupted) => Self::Interrupted,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Limit => "limit",
            Self::Error => "error",
            Self::Interrupted => "interrupted",
        }
    }
}

/// The message that goes with the status "error" or "limit".
pub fn cause(stop: Option<&Stop>) -> Option<Diagnostic> {
    match stop? {
        Stop::Fault(fault) => Some(fault.clone()),
        Stop::Limit(limit) => Some(Diagnostic::new(limit.to_string())),
        Stop::Quit | Stop::OutputClosed | Stop::Interrupted => None,
    }
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    /// None if no step applied any more.
    pub stop: Option<Stop>,
    /// None if the program could not be loaded.
    pub result: Option<String>,
    pub steps: UBig,
    pub counters: Counters,
    pub profile: Vec<ProfileRow>,
    pub elapsed: Duration,
    pub peak_memory: u64,
    /// The last picture, if the program was loaded.
    pub screen: Option<Arc<Screen>>,
}

impl Record {
    /// For a program that never started.
    pub fn refused(stop: Stop) -> Self {
        Self { stop: Some(stop), ..Self::default() }
    }

    pub fn status(&self) -> Status {
        Status::of(self.stop.as_ref())
    }

    pub fn error(&self) -> Option<Diagnostic> {
        cause(self.stop.as_ref())
    }
}

/// The calling thread serves as the I/O actor meanwhile.
pub fn run(
    language: Language,
    source: &Source,
    settings: &Settings,
    guard: &Arc<Guard>,
    peripherals: Peripherals,
) -> Record {
    run_in(&Context::new(Arc::clone(guard)), language, source, settings, peripherals, |_| {})
}

/// With a store that may outlast the run. `when_done` sees the session if no step applies any more.
pub fn run_in(
    context: &Context,
    language: Language,
    source: &Source,
    settings: &Settings,
    peripherals: Peripherals,
    when_done: impl FnOnce(&mut dyn Session) + Send,
) -> Record {
    let guard = &context.guard;
    let Served { result: mut record, ending, screen } = devices::serve(peripherals, guard, |devices| {
        let mut record = match language.load(source, settings, context) {
            Ok(mut session) => {
                let record = evaluate(&mut *session, settings, guard, devices);
                if record.stop.is_none() {
                    when_done(&mut *session);
                }
                if guard.limits().whole_process {
                    // The process is about to end, and freeing a large term takes as long as reading it did.
                    std::mem::forget(session);
                }
                record
            }
            Err(stop) => Record::refused(stop),
        };
        (record.elapsed, record.peak_memory) = (guard.elapsed(), guard.peak_memory());
        if record.stop.is_none() {
            devices.linger();
        }
        record
    });
    record.stop = record.stop.filter(|stop| *stop != Stop::Quit || ending.is_none()).or(ending);
    record.screen = record.result.is_some().then(|| Arc::new(screen));
    record
}

fn evaluate(session: &mut dyn Session, settings: &Settings, guard: &Guard, devices: &mut dyn Devices) -> Record {
    let limit = guard.limits().steps.as_ref();
    let pause = if settings.trace { trace(session, limit, devices) } else { session.machine().advance(limit, devices) };
    let mut stop = match pause {
        Ok(Pause::Done) => None,
        Ok(Pause::AtStep) => Some(Limit::Steps(session.machine().steps()).into()),
        Err(Stop::Fault(fault)) => Some(session.locate(fault).into()),
        Err(stop) => Some(stop),
    };
    let machine = session.machine();
    let whole = match stop {
        None | Some(Stop::Quit | Stop::Limit(Limit::Steps(_))) => {
            whole_text(machine, guard).map_err(|limit| stop = Some(limit)).ok()
        }
        Some(Stop::Fault(_)) => whole_text(machine, guard).ok(),
        Some(_) => None,
    };
    let result = Some(whole.unwrap_or_else(|| machine.text(CUT_RESULT_BYTES)));
    let (steps, counters) = (machine.steps(), machine.counters());
    let profile = if settings.strategy.profile { session.profile() } else { Vec::new() };
    Record { stop, result, steps, counters, profile, ..Record::default() }
}

/// The state's text, if it fits the memory limit.
pub fn whole_text(machine: &mut dyn Machine, guard: &Guard) -> Result<String, Stop> {
    // Most states are small, and measuring one costs more than printing it.
    const SURELY_FITS: usize = 1 << 20;
    let text = machine.text(SURELY_FITS);
    if text.len() + char::MAX_LEN_UTF8 < SURELY_FITS {
        return Ok(text);
    }
    guard.room_for(machine.text_length())?;
    Ok(machine.text(usize::MAX))
}

fn trace(session: &mut dyn Session, limit: Option<&UBig>, devices: &mut dyn Devices) -> Result<Pause, Stop> {
    let mut steps = UBig::ZERO;
    let mut pause = session.machine().advance(Some(&steps), devices)?;
    while pause == Pause::AtStep && limit != Some(&steps) {
        session.trace_before()?.map_or(Ok(()), |line| devices.trace(&line))?;
        steps += 1u8;
        pause = session.machine().advance(Some(&steps), devices)?;
        session.trace_after()?.map_or(Ok(()), |line| devices.trace(&line))?;
    }
    Ok(pause)
}
