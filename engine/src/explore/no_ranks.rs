//! Stands in for the transport in a build without the feature `cluster`. No search can be joined.

use std::sync::Arc;
use std::time::Duration;

use super::hosts::Hosts;
use super::identity::Identity;
use super::letters::{Arrival, Letter};
use crate::base::{Guard, Stop};

#[derive(Debug)]
pub enum Ranks {}

impl Ranks {
    pub fn join(_: &Hosts, _own: usize, _: &Identity, _patience: Duration, _: &Arc<Guard>) -> Result<Self, Stop> {
        Err(Stop::fault("a search cannot be spread over ranks: burlap was built without the feature `cluster`"))
    }

    pub(super) fn own(&self) -> usize {
        match *self {}
    }

    pub(super) fn count(&self) -> usize {
        match *self {}
    }

    pub(super) fn post(&self, _rank: usize, _: Letter) {
        match *self {}
    }

    pub(super) fn close(&self, _: Vec<Letter>) {
        match *self {}
    }

    pub(super) fn try_receive(&self) -> Option<Letter> {
        match *self {}
    }

    pub(super) fn has_arrivals(&self) -> bool {
        match *self {}
    }

    pub(super) fn receive(&self) -> Result<Arrival, Stop> {
        match *self {}
    }

    pub(super) fn alarm(&self, _: &Stop) {
        match *self {}
    }

    pub(super) fn exchanges(&self) -> u64 {
        match *self {}
    }

    pub(super) fn sent_bytes(&self) -> u64 {
        match *self {}
    }
}
