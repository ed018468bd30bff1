//! Stands in for the transport in a build without the feature `cluster`. No search can be joined.

use std::time::Duration;

use serde_bytes::ByteBuf;

use super::hosts::Hosts;
use super::identity::Identity;
use crate::base::{Guard, Stop};

#[derive(Debug)]
pub enum Ranks {}

impl Ranks {
    pub fn join(_: &Hosts, _own: usize, _: &Identity, _patience: Duration, _: &Guard) -> Result<Self, Stop> {
        Err(Stop::fault("a search cannot be spread over ranks: burlap was built without the feature `cluster`"))
    }

    pub(super) fn own(&self) -> usize {
        match *self {}
    }

    pub(super) fn count(&self) -> usize {
        match *self {}
    }

    pub(super) fn exchange(&self, _posts: Vec<Vec<ByteBuf>>) -> Result<Vec<Vec<ByteBuf>>, Stop> {
        match *self {}
    }

    pub(super) fn sent_bytes(&self) -> u64 {
        match *self {}
    }

    pub(super) fn leave(&self) {
        match *self {}
    }
}
