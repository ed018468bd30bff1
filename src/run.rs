//! The one place where a run is set up and driven, whoever asks for it.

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
use crate::wording;

/// The actor's console. It passes all that it hears on to an observer.
struct Relay<'a> {
    observer: &'a mut dyn Observer,
    /// None if the output is only streamed.
    recorder: Option<Recorder>,
    guard: &'a Guard,
}

impl Console for Relay<'_> {
    fn print(&mut self, text: &str) -> io::Result<()> {
        self.recorder.iter_mut().try_for_each(|recorder| recorder.print(text))?;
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

/// A run that has not started. The store of its context may outlast it.
pub(crate) struct Launch<'a> {
    pub source: &'a Source,
    pub options: &'a Options,
    pub context: &'a Context,
    /// What the frontend has to say about the text.
    pub notes: Vec<String>,
}

impl Launch<'_> {
    /// The calling thread serves as the I/O actor meanwhile. `when_done` sees the session if no step applies any more.
    pub fn run<S: Session + ?Sized>(
        self,
        observer: &mut dyn Observer,
        load: impl FnOnce() -> Result<Box<S>, Stop> + Send,
        when_done: impl FnOnce(&mut S) + Send,
    ) -> Report {
        let (options, guard) = (self.options, &self.context.guard);
        self.notes.iter().for_each(|note| observer.note(&format!("note: {note}")));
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
            (report.elapsed, report.peak_memory) = (guard.elapsed(), guard.peak_memory());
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
        report.stop = report.stop.filter(|stop| *stop != Stop::Quit || ending.is_none()).or(ending);
        report.notes.iter().for_each(|note| relay.observer.note(&format!("note: {note}")));
        report.notes.splice(..0, self.notes);
        report.output = relay.recorder.map(Recorder::into_output).unwrap_or_default();
        if report.has_started() {
            let saved =
                options.screen_file.as_ref().map(|path| files::write(path, guard, |file| screen.write_png(file)));
            report.stop = saved.and_then(Result::err).or(report.stop);
            report.screen = Some(Arc::new(screen));
        }
        report
    }

    /// Whatever can go wrong with the files does so before the run starts.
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

    fn evaluate(&self, session: &mut (impl Session + ?Sized), devices: &mut dyn Devices) -> Report {
        let guard = &self.context.guard;
        let limit = guard.limits().steps.as_ref();
        let pause =
            if self.options.trace { trace(session, limit, devices) } else { session.machine().advance(limit, devices) };
        let mut stop = match pause {
            Ok(Pause::Done) => None,
            Ok(Pause::AtStep) => Some(Limit::Steps(session.machine().steps()).into()),
            Err(stop) => Some(wording::locate_fault(stop, |fault| session.locate(fault))),
        };
        let machine = session.machine();
        let whole = match stop {
            _ if !self.options.keeps_result => Some(String::new()),
            None | Some(Stop::Quit | Stop::Limit(Limit::Steps(_))) => {
                whole_text(machine, guard).map_err(|limit| stop = Some(limit)).ok()
            }
            Some(Stop::Fault(_)) => whole_text(machine, guard).ok(),
            Some(_) => None,
        };
        let result = Some(whole.unwrap_or_else(|| machine.text(CUT_RESULT_BYTES)));
        let (steps, counters) = (machine.steps(), machine.counters());
        let rows = if self.options.strategy.profile { session.profile() } else { Vec::new() };
        let profile =
            rows.into_iter().map(|row| ProfileRow { text: row.text, line: row.line, fired: Count(row.fired) });
        let notes = Vec::from_iter(guard.take_remark().map(|remark| session.explain(remark).to_string()));
        Report { result, steps, counters, notes, profile: profile.collect(), ..Report::blank(stop) }
    }
}

fn trace(
    session: &mut (impl Session + ?Sized),
    limit: Option<&UBig>,
    devices: &mut dyn Devices,
) -> Result<Pause, Stop> {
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
