use std::fmt;
use std::time::Duration;

use burlap_engine::UBig;
use burlap_engine::source::Diagnostic;
use burlap_engine::stop::Stop;
use burlap_frontends::run::{self, Record};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// No step applies any more, or the program quit.
    Done,
    /// A limit of the [`Options`](crate::Options) was reached.
    Limit,
    /// The program is malformed, or a step failed.
    Error,
    /// The interrupt flag was set.
    Interrupted,
}

impl Status {
    pub(crate) fn of(stop: Option<&Stop>) -> Self {
        match run::Status::of(stop) {
            run::Status::Done => Self::Done,
            run::Status::Limit => Self::Limit,
            run::Status::Error => Self::Error,
            run::Status::Interrupted => Self::Interrupted,
        }
    }
}

/// An exact count of any size. It displays in decimal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count(UBig);

impl Count {
    /// The count, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        (&self.0).try_into().ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// What went wrong. It displays as `file:line:column: message`, or as the message alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub(crate) Diagnostic);

impl Error {
    pub(crate) fn of(stop: &Stop) -> Self {
        Self(run::cause(Some(stop)).unwrap_or_else(|| Diagnostic::new("interrupted")))
    }

    /// The line and column, both from 1, if the error has a place in some text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.place.as_ref().map(|place| (place.line, place.column))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Error {}

/// What a run came to.
#[derive(Clone, Debug)]
pub struct Report {
    record: Record,
    output: String,
}

impl Report {
    pub(crate) fn new(record: Record, output: String) -> Self {
        Self { record, output }
    }

    /// How the run ended.
    pub fn status(&self) -> Status {
        Status::of(self.record.stop.as_ref())
    }

    /// The state reached, on one line. Cut to 64 KiB after an interrupt, or a limit other than that on steps.
    pub fn result(&self) -> &str {
        self.record.result.as_deref().unwrap_or_default()
    }

    /// All that the program printed, also before an error or a limit.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// The steps of the plain reading, whether they were performed or skipped.
    pub fn steps(&self) -> Count {
        Count(self.record.steps.clone())
    }

    /// The cause, with [`Status::Error`] or [`Status::Limit`].
    pub fn error(&self) -> Option<Error> {
        self.record.error().map(Error)
    }

    /// The last picture on Modal's screen, as the bytes of a PNG file. None if the program could not be loaded.
    pub fn screen_png(&self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        self.record.screen.as_ref()?.write_png(&mut bytes).ok().map(|()| bytes)
    }

    /// How long the run took.
    pub fn elapsed(&self) -> Duration {
        self.record.elapsed
    }
}
