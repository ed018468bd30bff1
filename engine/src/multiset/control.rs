//! Where a fraction program is, and what it still has to do. Calls and jumps happen here, between steps.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::program::{Address, Program};
use crate::store::SymbolId;

/// Functions or labels in written order, each with how many copies were noted. No count is zero.
pub type Noted = Vec<(SymbolId, UBig)>;

/// What an instruction that applied leaves to do.
#[derive(Default)]
pub struct Sequel {
    pub calls: Noted,
    pub jumps: Noted,
}

#[derive(Clone, Debug)]
pub enum Frame {
    Resume(Address),
    Pending(Box<Pending>),
}

/// What is left of one instruction's calls and jumps.
#[derive(Clone, Debug)]
pub struct Pending {
    pub calls: Noted,
    pub jumps: Noted,
    /// Where to go on if there is no jump.
    pub resume: Address,
    bytes: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Control {
    /// At the end of a block, the stack says what comes next.
    pub at: Address,
    pub stack: Vec<Frame>,
    /// How many frames of the stack have not been touched since this was last set.
    pub lowest: usize,
    pending_bytes: usize,
}

pub enum Next<'a> {
    Try(Address),
    /// Between at least two different names.
    Choose(&'a Noted),
    Done,
}

fn differ(noted: &Noted) -> bool {
    noted.iter().any(|(symbol, _)| *symbol != noted[0].0)
}

impl Pending {
    fn options(&self) -> &Noted {
        if self.calls.is_empty() { &self.jumps } else { &self.calls }
    }
}

impl Control {
    /// Goes past the instruction that was just tried.
    pub fn proceed(&mut self, Sequel { calls, jumps }: Sequel, program: &Program) {
        self.at += 1;
        if !calls.is_empty() || !jumps.is_empty() {
            self.push_pending(calls, jumps, self.at);
            self.at = program.end();
        }
    }

    pub fn push_pending(&mut self, calls: Noted, jumps: Noted, resume: Address) {
        let noted = calls.iter().chain(&jumps).map(|entry| 4 * size_of_val(entry) + entry.1.bit_len() / 8);
        let bytes = size_of::<Pending>() + noted.sum::<usize>();
        self.pending_bytes += bytes;
        self.stack.push(Frame::Pending(Box::new(Pending { calls, jumps, resume, bytes })));
    }

    /// Returns, calls and jumps until it comes to an instruction, a choice or the end.
    pub fn settle(&mut self, program: &Program) -> Next<'_> {
        while program.code[self.at].is_none() {
            self.lowest = self.lowest.min(self.stack.len().saturating_sub(1));
            match self.stack.last() {
                None => return Next::Done,
                Some(&Frame::Resume(address)) => {
                    self.at = address;
                    self.stack.pop();
                }
                Some(Frame::Pending(pending)) if differ(pending.options()) => break,
                Some(Frame::Pending(_)) => self.choose(0, true, program),
            }
        }
        match self.stack.last() {
            Some(Frame::Pending(pending)) if program.code[self.at].is_none() => Next::Choose(pending.options()),
            _ => Next::Try(self.at),
        }
    }

    /// Takes one of the options. If it is sure to be taken `again` and is an empty function, all its copies go at
    /// once: they take no steps, so no limit on steps could end them.
    pub fn choose(&mut self, option: usize, again: bool, program: &Program) {
        let Some(Frame::Pending(pending)) = self.stack.last_mut() else { return };
        self.at = program.target(pending.options()[option].0);
        if pending.calls.is_empty() {
            self.pending_bytes -= pending.bytes;
            self.stack.pop();
            return;
        }
        let copies = &mut pending.calls[option].1;
        *copies -= 1u8;
        if copies.is_zero() || again && program.code[self.at].is_none() {
            pending.calls.remove(option);
        }
        if pending.calls.is_empty() && !differ(&pending.jumps) {
            let resume = pending.jumps.first().map_or(pending.resume, |(label, _)| program.target(*label));
            self.pending_bytes -= pending.bytes;
            self.stack.pop();
            // A call in last place takes no memory.
            self.stack.extend(program.code[resume].is_some().then_some(Frame::Resume(resume)));
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.stack[..]) + self.pending_bytes
    }
}
