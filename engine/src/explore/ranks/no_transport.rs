//! The stand-in for the module `transport` in a build without the feature `cluster`, which cannot spread a search over
//! several processes (*ranks*).
//!
//! [`Ranks::join`] always fails, and [`Ranks`] has no values. Its other methods exist only so that the search compiles
//! unchanged.

use std::sync::Arc;
use std::time::Duration;

use super::hosts::Hosts;
use super::messages::{Arrival, Message};
use crate::base::{Guard, Stop};
use crate::explore::identity::Identity;

#[derive(Debug)]
pub enum Ranks {}

impl Ranks {
    pub fn join(_: &Hosts, _own: usize, _: &Identity, _patience: Duration, _: &Arc<Guard>) -> Result<Self, Stop> {
        Err(Stop::fault("a search cannot be spread over ranks: burlap was built without the feature `cluster`"))
    }

    pub(crate) fn own(&self) -> usize {
        match *self {}
    }

    pub(crate) fn count(&self) -> usize {
        match *self {}
    }

    pub(crate) fn post(&self, _rank: usize, _: Message) {
        match *self {}
    }

    pub(crate) fn close(&self, _: Vec<Message>) {
        match *self {}
    }

    pub(crate) fn try_receive(&self) -> Option<Message> {
        match *self {}
    }

    pub(crate) fn has_arrivals(&self) -> bool {
        match *self {}
    }

    pub(crate) fn receive(&self) -> Result<Arrival, Stop> {
        match *self {}
    }

    pub(crate) fn alarm(&self, _: &Stop) {
        match *self {}
    }

    pub(crate) fn exchanges(&self) -> u64 {
        match *self {}
    }

    pub(crate) fn sent_bytes(&self) -> u64 {
        match *self {}
    }
}
