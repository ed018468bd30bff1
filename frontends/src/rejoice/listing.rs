//! A compiled Rejoice program together with its source, for the trace, the stepper and the reports that quote
//! instructions.
//!
//! An *address* is an index into the program's code, and a *block* is the code of one function or of the top level.

use burlap_engine::base::{Source, Stop};
use burlap_engine::machine::Context;
use burlap_engine::multiset::{Address, Control, Frame, Noted};
use burlap_engine::store::Bag;

use super::resolve::{Resolved, resolve};

/// A line of the trace shows at most this many of the instructions that remain.
const SHOWN_INSTRUCTIONS: usize = 100;

pub struct Listing<'a> {
    pub resolved: Resolved,
    pub source: &'a Source,
}

impl<'a> Listing<'a> {
    pub fn read(source: &'a Source, context: &Context) -> Result<Self, Stop> {
        Ok(Self { resolved: resolve(source, context)?, source })
    }

    /// Returns an instruction as it is written, on one line.
    pub fn instruction(&self, address: Address) -> String {
        let lines = self.source.text()[self.resolved.spans[address].clone()].lines();
        lines.map(str::trim).collect::<Vec<_>>().join(" ")
    }

    /// Returns the line of the source for each address.
    pub fn lines(&self) -> Vec<usize> {
        self.resolved.spans.iter().map(|span| span.start).map(self.source.line_finder()).collect()
    }

    /// Returns the text of each instruction from this address to the end of its block.
    fn rest_of_block(&self, address: Address) -> impl Iterator<Item = String> {
        (address..)
            .take_while(|address| self.resolved.program.code[*address].is_some())
            .map(|address| self.instruction(address))
    }

    /// Prints the calls or the jumps that an instruction has still to make as a bag, or returns None if there are none.
    fn noted_as_bag(&self, noted: &Noted) -> Option<String> {
        let bag: Bag = noted.iter().cloned().collect();
        (!noted.is_empty()).then(|| format!("[{}]", self.resolved.program.bag_text(&bag, usize::MAX)))
    }

    /// Prints what remains to be run: the rest of the present block, and then for each caller its waiting calls and
    /// jumps and the rest of its block.
    pub fn remaining(&self, control: &Control) -> String {
        let callers = control.stack.iter().rev().flat_map(|frame| {
            let (calls, jumps, resume) = match frame {
                Frame::Resume(address) => (None, None, *address),
                Frame::Pending(pending) => {
                    (self.noted_as_bag(&pending.calls), self.noted_as_bag(&pending.jumps), pending.resume)
                }
            };
            // After a jump the caller does not go on where it left off, so nothing more of its block is shown.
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
