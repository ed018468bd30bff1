//! Stands in for `window/` in a build without the feature `window`, with the same interface, so that `display.rs`
//! compiles either way. Opening a window always fails. `window/mod.rs` says what each method does in a real window.

use std::error::Error;
use std::time::{Duration, Instant};

use super::events::{Awaited, Event};
use super::screen::Screen;

/// A window that cannot exist. The type has no values, so no method but `open` can be called.
pub enum Window {}

impl Window {
    pub fn open(_title: &str, _screen: &Screen) -> Result<Self, Box<dyn Error>> {
        Err("burlap was built without the feature `window`".into())
    }

    pub fn waker(&self) -> Box<dyn Fn() + Send + Sync> {
        match *self {}
    }

    pub fn wait(&mut self, _at_most: Duration, _screen: &Screen) -> Result<(), Box<dyn Error>> {
        match *self {}
    }

    pub fn next_event(&mut self, _awaited: Awaited, _now: Instant) -> Result<Event, Option<Duration>> {
        match *self {}
    }

    pub fn is_closed(&self) -> bool {
        match *self {}
    }

    pub fn request_redraw(&mut self, _screen: &Screen) {
        match *self {}
    }
}
