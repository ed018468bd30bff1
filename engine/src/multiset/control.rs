//! Where a fraction program is, and what it still has to do. Calls and jumps happen here, between steps.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::program::{Address, Program};
use super::urn::Urn;
use crate::store::SymbolId;

/// Functions or labels in written order, each with how many copies were noted.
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
    /// While there is an urn, up to half of the calls may have no copy left. Otherwise no count is zero.
    pub calls: Noted,
    pub jumps: Noted,
    /// Where to go on if there is no jump.
    pub resume: Address,
    /// It has the counts of the calls, if they are many and are drawn at random; and how many of them are zero.
    urn: Option<(Urn, usize)>,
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
    let mut left = noted.iter().filter(|(_, copies)| !copies.is_zero()).map(|(symbol, _)| *symbol);
    left.next().is_some_and(|first| left.any(|symbol| symbol != first))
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
        self.stack.push(Frame::Pending(Box::new(Pending { calls, jumps, resume, urn: None, bytes })));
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
                Some(Frame::Pending(pending)) => {
                    let first = pending.options().iter().position(|(_, copies)| !copies.is_zero());
                    self.choose(first.unwrap_or_default(), true, program);
                }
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
        let is_used_up = copies.is_zero() || again && program.code[self.at].is_none();
        match &mut pending.urn {
            Some((urn, zeros)) if !again && 2 * (*zeros + 1) < pending.calls.len() => {
                urn.take(option);
                *zeros += usize::from(is_used_up);
            }
            urn => {
                is_used_up.then(|| pending.calls.remove(option));
                urn.take().inspect(|_| pending.calls.retain(|(_, copies)| !copies.is_zero()));
            }
        }
        if pending.calls.is_empty() && !differ(&pending.jumps) {
            let resume = pending.jumps.first().map_or(pending.resume, |(label, _)| program.target(*label));
            self.pending_bytes -= pending.bytes;
            self.stack.pop();
            // A call in last place takes no memory.
            self.stack.extend(program.code[resume].is_some().then_some(Frame::Resume(resume)));
        }
    }

    /// The urn of the calls that are to be chosen from, if they are many. Without one, a draw goes through them.
    pub fn urn(&mut self) -> Option<&Urn> {
        const FEW: usize = 8;
        let Some(Frame::Pending(pending)) = self.stack.last_mut() else { return None };
        if pending.urn.is_none() && pending.calls.len() > FEW {
            pending.urn = Urn::new(pending.calls.iter().map(|(_, copies)| copies.try_into().ok())).map(|urn| (urn, 0));
        }
        pending.urn.as_ref().map(|(urn, _)| urn)
    }

    /// The options of the choice that it stands at.
    pub fn options(&self) -> &[(SymbolId, UBig)] {
        if let Some(Frame::Pending(pending)) = self.stack.last() { pending.options() } else { &[] }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.stack[..]) + self.pending_bytes
    }
}
