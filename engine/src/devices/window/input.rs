//! Turns what happens in a window into the events that a Modal program can wait for.
//!
//! The mouse gives `(Move (x y buttons))` and `(Touch (x y buttons))`, the keyboard gives `(Key (modifiers word))` and
//! `(Dpad (modifiers 0))`, and the clock gives `(Tic n)` sixty times a second.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use winit::event::MouseButton;
use winit::keyboard::{Key, NamedKey};

use crate::devices::events::{Awaited, Event, EventKind, TICKS_PER_SECOND};
use crate::store::is_separator;

/// A program that falls behind by this many events sees only the last of a run of moves.
const MERGE_MOVES_FROM: usize = 64;
/// Beyond this many unread events, the oldest are dropped.
const LONGEST_QUEUE: usize = 4096;

/// The state of the mouse and the keyboard, and the events that the program has not read yet.
#[derive(Default)]
pub struct Controls {
    queue: VecDeque<Event>,
    /// The pixel of the screen that the mouse points at.
    pointer: (i32, i32),
    /// A bit for each mouse button that is down: left, middle, right.
    buttons: u8,
    /// A bit for each key of the pad that is down, in the order of [`Self::press`].
    modifiers: u8,
    /// The ticks count from the program's first wait.
    started: Option<Instant>,
    /// Ticks are not queued: one that is overtaken by the next is dropped.
    next_tick: u64,
}

impl Controls {
    fn push(&mut self, event: Event) {
        if self.queue.len() >= MERGE_MOVES_FROM && event.kind == EventKind::Move {
            self.queue.pop_back_if(|last| last.kind == EventKind::Move);
        }
        self.queue.drain(..(self.queue.len() + 1).saturating_sub(LONGEST_QUEUE));
        self.queue.push_back(event);
    }

    fn push_mouse(&mut self, kind: EventKind) {
        self.push(Event::new(kind, format_args!("({} {} {})", self.pointer.0, self.pointer.1, self.buttons)));
    }

    pub fn point(&mut self, pixel: (i32, i32)) {
        if std::mem::replace(&mut self.pointer, pixel) != pixel {
            self.push_mouse(EventKind::Move);
        }
    }

    pub fn click(&mut self, button: MouseButton, is_down: bool) {
        let bit =
            [MouseButton::Left, MouseButton::Middle, MouseButton::Right].iter().position(|known| *known == button);
        if bit.is_some_and(|bit| switch(&mut self.buttons, bit, is_down)) {
            self.push_mouse(EventKind::Touch);
        }
    }

    pub fn press(&mut self, key: &Key, is_down: bool) {
        use NamedKey::{Alt, ArrowDown, ArrowLeft, ArrowRight, ArrowUp, Control, Home, Shift};
        let pad = [Control, Alt, Shift, Home, ArrowUp, ArrowDown, ArrowLeft, ArrowRight];
        if let Some(bit) = pad.iter().position(|known| key == known) {
            if switch(&mut self.modifiers, bit, is_down) {
                self.push(Event::new(EventKind::Dpad, format_args!("({} 0)", self.modifiers)));
            }
        } else if let Some(word) = key_word(key).filter(|_| is_down) {
            self.push(Event::new(EventKind::Key, format_args!("({} {word})", self.modifiers)));
        }
    }

    /// Returns the next event of the awaited kind, and drops the others before it. If there is none yet, the error says how
    /// long it is to the next tick, or is none if ticks are not awaited.
    pub fn next(&mut self, awaited: Awaited, now: Instant) -> Result<Event, Option<Duration>> {
        let elapsed = now - *self.started.get_or_insert(now);
        if let Some(event) = std::iter::from_fn(|| self.queue.pop_front()).find(|event| awaited.accepts(event.kind)) {
            return Ok(event);
        }
        let tick = (elapsed.as_micros() * u128::from(TICKS_PER_SECOND) / 1_000_000) as u64;
        let due = std::mem::replace(&mut self.next_tick, tick + 1);
        match awaited.accepts(EventKind::Tic) {
            true if tick >= due => Ok(Event::tick(tick)),
            true => {
                Err(Some(Duration::from_micros((due * 1_000_000).div_ceil(TICKS_PER_SECOND)).saturating_sub(elapsed)))
            }
            false => Err(None),
        }
    }
}

/// Sets or clears a bit, and returns whether that changed it.
fn switch(bits: &mut u8, bit: usize, is_on: bool) -> bool {
    let changed = *bits & !(1 << bit) | u8::from(is_on) << bit;
    std::mem::replace(bits, changed) != changed
}

/// Spells a key as one word, so that a file of recorded events can hold it. Returns none for a key that programs do not see.
fn key_word(key: &Key) -> Option<&str> {
    Some(match key.as_ref() {
        Key::Named(NamedKey::Space) => r"\s",
        Key::Named(NamedKey::Enter) => r"\n",
        Key::Named(NamedKey::Tab) => r"\t",
        Key::Named(NamedKey::Backspace) => "backspace",
        Key::Named(NamedKey::Delete) => "delete",
        Key::Named(NamedKey::Escape) => "escape",
        Key::Character("\\") => r"\\",
        Key::Character("(") => "open-paren",
        Key::Character(")") => "close-paren",
        Key::Character(text)
            if !text.is_empty() && !text.contains(|next| is_separator(next) || "()".contains(next)) =>
        {
            text
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn next(controls: &mut Controls, kind: &str, now: Instant) -> Result<String, Option<Duration>> {
        controls.next(Awaited::named(kind).unwrap(), now).map(|event| event.text)
    }

    #[test]
    fn a_slow_program_drops_ticks() {
        let (mut controls, start) = (Controls::default(), Instant::now());
        assert_eq!(next(&mut controls, "Tic", start).unwrap(), "(Tic 0)");
        assert_eq!(next(&mut controls, "Any", start), Err(Some(Duration::from_micros(16_667))));
        assert_eq!(next(&mut controls, "Any", start + Duration::from_millis(1500)).unwrap(), "(Tic 30)");
        assert!(next(&mut controls, "Any", start + Duration::from_millis(1501)).is_err());
        assert_eq!(next(&mut controls, "Key", start + Duration::from_secs(2)), Err(None));
    }

    #[test]
    fn keys_carry_the_modifiers_that_are_held() {
        let (mut controls, now) = (Controls::default(), Instant::now());
        for key in
            [NamedKey::Shift.into(), NamedKey::ArrowUp.into(), NamedKey::ArrowUp.into(), Key::Character("(".into())]
        {
            controls.press(&key, true);
        }
        let events = ["(Dpad (4 0))", "(Dpad (20 0))", "(Key (20 open-paren))"];
        assert_eq!(events.map(|_| next(&mut controls, "Any", now).unwrap()), events);
    }

    #[test]
    fn unread_input_takes_bounded_memory_and_keeps_its_clicks() {
        let mut controls = Controls::default();
        controls.click(MouseButton::Right, true);
        (0..100_000).for_each(|x| controls.point((x, 0)));
        assert_eq!((controls.queue.len(), &*controls.queue[0].text), (MERGE_MOVES_FROM, "(Touch (0 0 4))"));
        (0..100_000).for_each(|press| controls.click(MouseButton::Left, press % 2 == 0));
        assert_eq!(controls.queue.len(), LONGEST_QUEUE);
    }
}
