//! Events, and the files that hold them.

use std::ops::Range;

use crate::base::{Diagnostic, Source, abridge};
use crate::store::{Lexeme, lexemes};

/// The first line of a recording. A file without one is read as version 1.
pub const RECORDING_HEADER: &str = "(burlap-events 1)";
pub const TICKS_PER_SECOND: u64 = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Move,
    Touch,
    Key,
    Dpad,
    Tic,
}

/// What a program waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Awaited(Option<EventKind>);

impl Awaited {
    pub fn named(word: &str) -> Option<Self> {
        Some(Self(Some(match word {
            "Any" => return Some(Self(None)),
            "Move" => EventKind::Move,
            "Touch" => EventKind::Touch,
            "Key" => EventKind::Key,
            "Dpad" => EventKind::Dpad,
            "Tic" => EventKind::Tic,
            _ => return None,
        })))
    }

    pub fn accepts(self, kind: EventKind) -> bool {
        self.0.is_none_or(|awaited| awaited == kind)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: EventKind,
    /// The list that the program gets.
    pub text: String,
}

impl Event {
    /// `details` is its second item.
    pub fn new(kind: EventKind, details: impl std::fmt::Display) -> Self {
        Self { kind, text: format!("({kind:?} {details})") }
    }

    pub fn tick(count: u64) -> Self {
        Self::new(EventKind::Tic, count % TICKS_PER_SECOND)
    }
}

/// Events that are known beforehand, and come without delay: those of a file, then some ticks.
#[derive(Clone, Debug, Default)]
pub struct Script {
    events: std::vec::IntoIter<Event>,
    ticks: Range<u64>,
}

impl Script {
    /// None if there is neither a file nor a number of frames.
    pub fn new(file: Option<&Source>, frames: Option<u64>) -> Result<Option<Self>, Diagnostic> {
        let events = file.map(parse).transpose()?.unwrap_or_default().into_iter();
        Ok((file.is_some() || frames.is_some()).then_some(Self { events, ticks: 0..frames.unwrap_or(0) }))
    }

    /// Drops the events before it.
    pub(super) fn next(&mut self, awaited: Awaited) -> Option<Event> {
        let tick = || awaited.accepts(EventKind::Tic).then(|| self.ticks.next().map(Event::tick)).flatten();
        self.events.find(|event| awaited.accepts(event.kind)).or_else(tick)
    }
}

fn parse(source: &Source) -> Result<Vec<Event>, Diagnostic> {
    let mut rest = lexemes(source.text());
    let mut events = Vec::new();
    while let Some((first, start)) = rest.next() {
        let refuse = |span, message: &str| Err(source.diagnose(span, message));
        let (Lexeme::Open, Some((Lexeme::Word(name), span))) = (first, rest.next()) else {
            return refuse(start, "expected an event, such as (Tic 0) or (Key (0 a))");
        };
        let Some(Awaited(Some(kind))) = Awaited::named(name) else {
            if name != "burlap-events" {
                return refuse(span, &format!("`{}` is none of Move, Touch, Key, Dpad and Tic", abridge(name)));
            } else if words(&mut rest, "n )").is_none_or(|version| version != ["1"]) {
                return refuse(span, "this burlap reads only version 1 of event recordings");
            }
            continue;
        };
        let (form, example) = match kind {
            EventKind::Move | EventKind::Touch => ("( n n n ) )", "(x y buttons)), with three numbers"),
            EventKind::Key | EventKind::Dpad => ("( n word ) )", "(mod char)), with a number and a word"),
            EventKind::Tic => ("n )", "n), with a number"),
        };
        let Some(details) = words(&mut rest, form).map(|words| words.join(" ")) else {
            return refuse(span, &format!("this event should read ({name} {example}"));
        };
        events.push(Event::new(kind, if kind == EventKind::Tic { details } else { format!("({details})") }));
    }
    Ok(events)
}

/// Reads what `form` describes, and returns its words. An `n` is a number.
fn words<'a>(rest: &mut impl Iterator<Item = (Lexeme<'a>, Range<usize>)>, form: &str) -> Option<Vec<&'a str>> {
    let mut words = Vec::new();
    for expected in form.split(' ') {
        match (expected, rest.next()?.0) {
            ("(", Lexeme::Open) | (")", Lexeme::Close) => {}
            ("word", Lexeme::Word(word)) => words.push(word),
            ("n", Lexeme::Word(word)) if word.parse::<i64>().is_ok() => words.push(word),
            _ => return None,
        }
    }
    Some(words)
}
