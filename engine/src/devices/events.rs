//! The events that a graphical Modal program can wait for, and the files that record them.
//!
//! An event reaches the program as a list, such as `(Move (10 20 0))`, `(Key (0 a))` or `(Tic 7)`. Events come from the
//! window, or else from a [`Script`]. A file of events holds those same lists, separated by white space.
//! docs/thuesday.md explains their parts.

use std::ops::Range;

use crate::base::{Diagnostic, Source, abridge};
use crate::store::{Lexeme, lexemes};

/// The first line of a recording. A file without one is read as version 1.
pub const RECORDING_HEADER: &str = "(burlap-events 1)";
pub const TICKS_PER_SECOND: u64 = 60;

/// The kinds of event. The name of a variant is also the word that heads the event's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    /// The pointer has moved to another pixel.
    Move,
    /// A mouse button has gone down or up.
    Touch,
    /// A character key is pressed, or repeats.
    Key,
    /// An arrow key, Home, Ctrl, Alt or Shift has gone down or up.
    Dpad,
    /// The clock has ticked.
    Tic,
}

/// The kind of event that a program waits for. None stands for any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Awaited(Option<EventKind>);

impl Awaited {
    /// Returns what a program waits for with this word, or None if the word is neither `Any` nor a kind of event.
    pub fn named(word: &str) -> Option<Self> {
        let kind = match word {
            "Any" => return Some(Self(None)),
            "Move" => EventKind::Move,
            "Touch" => EventKind::Touch,
            "Key" => EventKind::Key,
            "Dpad" => EventKind::Dpad,
            "Tic" => EventKind::Tic,
            _ => return None,
        };
        Some(Self(Some(kind)))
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
    /// Makes the event whose list is `(Kind details)`.
    pub fn new(kind: EventKind, details: impl std::fmt::Display) -> Self {
        Self { kind, text: format!("({kind:?} {details})") }
    }

    /// Makes the event for the clock's tick with this number. The number that the program sees goes round once a
    /// second.
    pub fn tick(count: u64) -> Self {
        Self::new(EventKind::Tic, count % TICKS_PER_SECOND)
    }
}

/// Events that are known beforehand, and come without delay: those of a file, then some ticks.
#[derive(Clone, Debug, Default)]
pub struct Script {
    events: std::vec::IntoIter<Event>,
    /// The numbers of the ticks that are still to come.
    ticks: Range<u64>,
}

impl Script {
    /// Makes a script of the events in `file`, followed by `frames` ticks. Returns None if neither is given.
    pub fn new(file: Option<&Source>, frames: Option<u64>) -> Result<Option<Self>, Diagnostic> {
        let events = file.map(parse).transpose()?.unwrap_or_default().into_iter();
        Ok((file.is_some() || frames.is_some()).then_some(Self { events, ticks: 0..frames.unwrap_or(0) }))
    }

    /// Takes the next event of the awaited kind, and drops the file's events before it. Returns None if none is left.
    pub(super) fn next(&mut self, awaited: Awaited) -> Option<Event> {
        if let Some(event) = self.events.find(|event| awaited.accepts(event.kind)) {
            return Some(event);
        }
        if awaited.accepts(EventKind::Tic) { self.ticks.next().map(Event::tick) } else { None }
    }
}

/// Reads the events of a file, and checks the version in its header if it has one.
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

/// Takes the lexemes that `form` describes, and returns the words among them, or None if they do not fit. In the form,
/// `n` is a number, `word` is any word, and a parenthesis stands for itself.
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
