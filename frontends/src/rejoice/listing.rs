//! A program together with its text, for the reports that quote it.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Address, Control, Frame, Noted};
use burlap_engine::store::Bag;

use super::resolve::{Resolved, resolve};

/// How many of the instructions that remain a line of the trace shows.
const SHOWN_INSTRUCTIONS: usize = 100;

pub struct Listing<'a> {
    pub resolved: Resolved,
    pub source: &'a Source,
}

impl<'a> Listing<'a> {
    pub fn read(source: &'a Source, context: &Context) -> Result<Self, Stop> {
        Ok(Self { resolved: resolve(source, context)?, source })
    }

    /// An instruction as it is written, on one line.
    pub fn instruction(&self, address: Address) -> String {
        let lines = self.source.text()[self.resolved.spans[address].clone()].lines();
        lines.map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// The line of each address.
    pub fn lines(&self) -> Vec<usize> {
        self.resolved.spans.iter().map(|span| span.start).map(self.source.line_finder()).collect()
    }

    fn rest_of_block(&self, address: Address) -> impl Iterator<Item = String> {
        (address..)
            .take_while(|address| self.resolved.program.code[*address].is_some())
            .map(|address| self.instruction(address))
    }

    fn noted(&self, noted: &Noted) -> Option<String> {
        let bag: Bag = noted.iter().cloned().collect();
        (!noted.is_empty()).then(|| format!("[{}]", self.resolved.program.bag_text(&bag, usize::MAX)))
    }

    /// The instructions that remain, in this block and then in its callers.
    pub fn remaining(&self, control: &Control) -> String {
        let callers = control.stack.iter().rev().flat_map(|frame| {
            let (calls, jumps, resume) = match frame {
                Frame::Resume(address) => (None, None, *address),
                Frame::Pending(pending) => (self.noted(&pending.calls), self.noted(&pending.jumps), pending.resume),
            };
            let resume = if jumps.is_some() { self.resolved.program.end() } else { resume };
            calls.into_iter().chain(jumps).chain(self.rest_of_block(resume))
        });
        let mut shown: Vec<_> = self.rest_of_block(control.at).chain(callers).take(SHOWN_INSTRUCTIONS + 1).collect();
        if let Some(excess) = shown.get_mut(SHOWN_INSTRUCTIONS) {
            *excess = "…".to_owned();
        }
        shown.join(" ")
    }
}
