//! Sets up and drives one run. Every run goes through here, whether a `Program`, a `Repl` or a batch asks for it.
//!
//! A run has two sides. The *evaluator* loads the program as a `Session` and advances its machine. The *actor*, which
//! is the calling thread, does all the input and output that the evaluator asks of its `Devices`. [`Launch::run`] joins
//! the two, and then gathers what both have to say into a [`Report`].

use std::io;
use std::sync::Arc;

use burlap_engine::UBig;
use burlap_engine::base::{Guard, Limit, Source, Stop, contain};
use burlap_engine::devices::{self, Console, Devices, Recorder, Served};
use burlap_engine::machine::{Context, Pause};
use burlap_frontends::run::{CUT_RESULT_BYTES, Session, whole_text};

use crate::count::Count;
use crate::error::Error;
use crate::files;
use crate::observer::{Observer, Progress};
use crate::options::Options;
use crate::report::{ProfileRow, Report};
use crate::rule_path::RulePath;
use crate::wording;

/// The console to which the actor sends a program's text. It passes everything on to the caller's observer.
struct Relay<'a> {
    observer: &'a mut dyn Observer,
    /// Keeps the output for the report. It is `None` if the output is only streamed.
    recorder: Option<Recorder>,
    guard: &'a Guard,
}

impl Console for Relay<'_> {
    fn print(&mut self, text: &str) -> io::Result<()> {
        if let Some(recorder) = &mut self.recorder {
            recorder.print(text)?;
        }
        self.observer.print(text)
    }

    fn trace(&mut self, lines: &str) -> io::Result<()> {
        self.observer.trace(lines)
    }

    fn progress(&mut self, steps: &UBig) {
        self.observer.progress(&Progress::new(steps, self.guard));
    }

    fn waiting(&mut self) {
        self.observer.waiting();
    }

    fn warn_no_window(&mut self, reason: &str) {
        self.observer.note(&wording::no_window(reason));
    }
}

/// Everything that a run needs before it starts.
pub(crate) struct Launch<'a> {
    pub source: &'a Source,
    pub options: &'a Options,
    /// The limits and the store of terms. The store may outlast the run, as it does in a REPL.
    pub context: &'a Context,
    /// The frontend's notes on the text, which the observer gets before the run starts.
    pub notes: Vec<String>,
}

impl Launch<'_> {
    /// Loads the program with `load`, runs it, and returns its report. The calling thread serves as the actor
    /// meanwhile. `when_done` is given the session if the run goes on until no step applies.
    pub fn run<S: Session + ?Sized>(
        self,
        observer: &mut dyn Observer,
        load: impl FnOnce() -> Result<Box<S>, Stop> + Send,
        when_done: impl FnOnce(&mut S) + Send,
    ) -> Report {
        let options = self.options;
        let guard = &self.context.guard;
        tell_notes(observer, &self.notes);
        // A REPL uses one guard for all its entries, so an earlier entry may have left a remark.
        guard.take_remark();
        guard.listen_for_remark(true);
        let mut relay = Relay { observer, recorder: options.keeps_output.then(|| Recorder::new(guard)), guard };
        let served = self.serve(&mut relay, |devices| {
            let run = || {
                let mut session = load()?;
                let report = self.evaluate(&mut *session, devices);
                if report.stop.is_none() {
                    when_done(&mut *session);
                }
                if guard.limits().whole_process {
                    // The process is about to end, and freeing a large term takes as long as reading it did.
                    std::mem::forget(session);
                }
                Ok(report)
            };
            let mut report = contain(run).flatten().unwrap_or_else(|stop| Report::blank(Some(stop)));
            report.elapsed = guard.elapsed();
            report.peak_memory = guard.peak_memory();
            if report.stop.is_none() {
                devices.linger();
            }
            report
        });
        let Served { result: mut report, ending, screen } = match served {
            Ok(served) => served,
            Err(stop) => return Report::unstarted(Error::of(stop), options),
        };
        report.seed = options.seed();
        // What ended the devices counts only if the run itself was done or had quit.
        if ending.is_some() && matches!(report.stop, None | Some(Stop::Quit)) {
            report.stop = ending;
        }
        tell_notes(relay.observer, &report.notes);
        report.notes.splice(..0, self.notes);
        report.output = relay.recorder.map(Recorder::into_output).unwrap_or_default();
        if report.has_started() {
            if let Some(path) = &options.screen_file
                && let Err(stop) = files::write(path, guard, |file| screen.write_png(file))
            {
                report.stop = Some(stop);
            }
            report.screen = Some(Arc::new(screen));
        }
        report
    }

    /// Sets up the devices, and serves them while `evaluate` runs. The files to be written are checked first, so that a
    /// bad path is reported before the run starts.
    fn serve(
        &self,
        console: &mut dyn Console,
        evaluate: impl FnOnce(&mut dyn Devices) -> Report + Send,
    ) -> Result<Served<Report>, Stop> {
        let mut recording;
        let mut peripherals = self.options.peripherals(self.source.name(), console)?;
        let inputs = self.options.inputs().chain([self.source]).filter_map(Source::path);
        files::check_outputs(self.options.screen_file.iter().chain(&self.options.events_file), inputs)?;
        if let Some(path) = &self.options.events_file {
            recording = files::create(path, &self.context.guard)?;
            peripherals.recording = Some(&mut recording);
        }
        devices::serve(peripherals, &self.context.guard, evaluate)
    }

    /// Advances a loaded program as far as it goes, and makes the evaluator's part of the report.
    fn evaluate(&self, session: &mut (impl Session + ?Sized), devices: &mut dyn Devices) -> Report {
        let guard = &self.context.guard;
        let limit = guard.limits().steps.as_ref();
        let pause = if self.options.trace {
            advance_with_trace(session, limit, devices)
        } else {
            session.machine().advance(limit, devices)
        };
        let mut stop = match pause {
            Ok(Pause::Done) => None,
            Ok(Pause::AtStep) => Some(Limit::Steps(session.machine().steps()).into()),
            Err(stop) => Some(wording::locate_fault(stop, |fault| session.locate(fault))),
        };
        let machine = session.machine();
        // After an interrupt, or a limit other than that on steps, there may be no time or memory to print the whole state.
        let whole = match stop {
            _ if !self.options.keeps_result => Some(String::new()),
            None | Some(Stop::Quit | Stop::Limit(Limit::Steps(_))) => match whole_text(machine, guard) {
                Ok(text) => Some(text),
                Err(limit) => {
                    stop = Some(limit);
                    None
                }
            },
            Some(Stop::Fault(_)) => whole_text(machine, guard).ok(),
            Some(_) => None,
        };
        let result = Some(whole.unwrap_or_else(|| machine.text(CUT_RESULT_BYTES)));
        let steps = machine.steps();
        let counters = machine.counters();
        let rows = if self.options.strategy.profile { session.profile() } else { Vec::new() };
        let profile =
            rows.into_iter().map(|row| ProfileRow { text: row.text, line: row.line, fired: Count(row.fired) });
        let paths = if self.options.strategy.profile { session.paths() } else { Vec::new() };
        let paths = paths.into_iter().map(|path| path.map(RulePath::new)).collect();
        let notes = Vec::from_iter(guard.take_remark().map(|remark| session.explain(remark).to_string()));
        Report { result, steps, counters, notes, profile: profile.collect(), paths, ..Report::blank(stop) }
    }
}

/// Passes each note to the observer, marked as a note.
pub(crate) fn tell_notes(observer: &mut dyn Observer, notes: &[String]) {
    for note in notes {
        observer.note(&format!("note: {note}"));
    }
}

/// Advances the machine one step at a time, up to `limit` steps, and sends the description of each step to the trace.
fn advance_with_trace(
    session: &mut (impl Session + ?Sized),
    limit: Option<&UBig>,
    devices: &mut dyn Devices,
) -> Result<Pause, Stop> {
    let mut steps = UBig::ZERO;
    let mut pause = session.machine().advance(Some(&steps), devices)?;
    while pause == Pause::AtStep && limit != Some(&steps) {
        if let Some(line) = session.trace_before()? {
            devices.trace(&line)?;
        }
        steps += 1u8;
        pause = session.machine().advance(Some(&steps), devices)?;
        if let Some(line) = session.trace_after()? {
            devices.trace(&line)?;
        }
    }
    Ok(pause)
}
