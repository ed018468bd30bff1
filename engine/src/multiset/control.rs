//! The control state of the fraction machine: which instruction is next, and the stack of what is still to be done.
//!
//! An instruction that applies does not call or jump at once. It *notes* the functions and labels of its numerator,
//! each with a number of copies. Every noted copy of a function is then called, and after that one of the noted labels
//! is jumped to. All this happens here, between steps, and costs no step. Where the noted names differ, there is a
//! *choice*, which `choice.rs` settles for a run and `space.rs` explores.
//!
//! For example, `[F G L]` pushes a frame with the calls `F G` and the jump `L`, and [`Control::settle`] offers the
//! choice of `F` or `G`. If `G` is chosen, it runs, and at its end the frame has only `F` left. So `F` is entered with
//! no choice, and the frame is replaced by the address of `L`, to which `F` returns.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::program::{Address, Program};
use super::urn::Urn;
use crate::store::SymbolId;

/// Functions or labels in written order, each with how many copies of it were noted.
pub type Noted = Vec<(SymbolId, UBig)>;

/// The calls and jumps that an instruction noted when it applied.
#[derive(Default)]
pub struct Sequel {
    pub calls: Noted,
    pub jumps: Noted,
}

/// An entry of the stack, which says what to do when the running block ends.
#[derive(Clone, Debug)]
pub enum Frame {
    /// The program goes on at this address.
    Resume(Address),
    /// The program makes the next of an instruction's calls or jumps.
    Pending(Box<Pending>),
}

/// The calls and jumps that one instruction has noted, and that are not yet made.
#[derive(Clone, Debug)]
pub struct Pending {
    /// No count here is zero, except that while there is an urn, up to half of the calls may have no copy left.
    pub calls: Noted,
    /// One of these is taken when no call is left.
    pub jumps: Noted,
    /// The address at which to go on if there is no jump.
    pub resume: Address,
    /// If the calls are many and are drawn at random, this has their counts in a form that is quick to draw from, and
    /// how many of the calls have no copy left. Those stay in `calls`, so that the urn's indices hold.
    urn: Option<(Urn, usize)>,
    /// The memory that this frame added to [`Control::pending_bytes`].
    bytes: usize,
}

/// Where a run is, and what it still has to do.
#[derive(Clone, Debug, Default)]
pub struct Control {
    /// The address of the next instruction. If it is the end of a block, the stack says what comes next.
    pub at: Address,
    pub stack: Vec<Frame>,
    /// How many frames at the bottom of the stack [`Self::settle`] has not looked at. A user sets this to the depth of
    /// the stack, and can later tell whether the steps in between depended on the older frames.
    pub lowest: usize,
    /// About how much memory the pending frames hold outside the stack itself.
    pending_bytes: usize,
}

/// What the machine must do next.
pub enum Next<'a> {
    /// The instruction at this address is to be tried.
    Try(Address),
    /// One of these calls or jumps is to be passed to [`Control::choose`]. They have at least two different names.
    Choose(&'a Noted),
    Done,
}

/// True if at least two different names have a copy left, so that there is a choice.
fn differ(noted: &Noted) -> bool {
    let mut left = noted.iter().filter(|(_, copies)| !copies.is_zero()).map(|(symbol, _)| *symbol);
    left.next().is_some_and(|first| left.any(|symbol| symbol != first))
}

impl Pending {
    /// Returns the calls, or the jumps once no call is left.
    fn options(&self) -> &Noted {
        if self.calls.is_empty() { &self.jumps } else { &self.calls }
    }
}

impl Control {
    /// Goes past the instruction that was just tried, and pushes the calls and jumps that it noted, if any.
    pub fn proceed(&mut self, Sequel { calls, jumps }: Sequel, program: &Program) {
        self.at += 1;
        if !calls.is_empty() || !jumps.is_empty() {
            self.push_pending(calls, jumps, self.at);
            self.at = program.end();
        }
    }

    /// Pushes a frame of calls and jumps. If there is no jump, the program goes on at `resume` after the calls.
    pub fn push_pending(&mut self, calls: Noted, jumps: Noted, resume: Address) {
        let noted = calls.iter().chain(&jumps).map(|entry| 4 * size_of_val(entry) + entry.1.bit_len() / 8);
        let bytes = size_of::<Pending>() + noted.sum::<usize>();
        self.pending_bytes += bytes;
        self.stack.push(Frame::Pending(Box::new(Pending { calls, jumps, resume, urn: None, bytes })));
    }

    /// Makes returns, calls and jumps until the control comes to an instruction, a choice or the end of the run.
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

    /// Makes the call or jump that has the index `option` in [`Self::options`].
    ///
    /// `again` promises that the same option will be chosen for as long as it has copies. If it is an empty function,
    /// all its copies then go at once: they take no steps, so no limit on steps could end them.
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
                if is_used_up {
                    pending.calls.remove(option);
                }
                // The urn is dropped, and with it the calls that were kept only for its indices.
                if urn.take().is_some() {
                    pending.calls.retain(|(_, copies)| !copies.is_zero());
                }
            }
        }
        if pending.calls.is_empty() && !differ(&pending.jumps) {
            let resume = pending.jumps.first().map_or(pending.resume, |(label, _)| program.target(*label));
            self.pending_bytes -= pending.bytes;
            self.stack.pop();
            // A tail call needs no frame, since its block would only return.
            if program.code[resume].is_some() {
                self.stack.push(Frame::Resume(resume));
            }
        }
    }

    /// Returns an urn for drawing one of the pending calls, and makes it on first use. Returns `None` if the calls are
    /// few or their counts are vast; a draw must then scan [`Self::options`].
    pub fn urn(&mut self) -> Option<&Urn> {
        const FEW: usize = 8;
        let Some(Frame::Pending(pending)) = self.stack.last_mut() else { return None };
        if pending.urn.is_none() && pending.calls.len() > FEW {
            pending.urn = Urn::new(pending.calls.iter().map(|(_, copies)| copies.try_into().ok())).map(|urn| (urn, 0));
        }
        pending.urn.as_ref().map(|(urn, _)| urn)
    }

    /// Returns the calls or jumps of the choice at which the control stands.
    pub fn options(&self) -> &[(SymbolId, UBig)] {
        if let Some(Frame::Pending(pending)) = self.stack.last() { pending.options() } else { &[] }
    }

    /// Estimates the memory of the stack.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.stack[..]) + self.pending_bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiset::testing::{program, symbol};

    /// Returns the control after the first instruction has noted these calls and jumps, with `copies` of each.
    fn after_noting(program: &Program, calls: &[&str], jumps: &[&str], copies: u64) -> Control {
        let noted = |names: &[&str]| names.iter().map(|name| (symbol(program, name), copies.into())).collect();
        let mut control = Control::default();
        control.proceed(Sequel { calls: noted(calls), jumps: noted(jumps) }, program);
        control
    }

    /// Returns the addresses that are tried up to the next choice or the end, if none of them notes anything.
    fn tried(control: &mut Control, program: &Program) -> Vec<Address> {
        let mut addresses = Vec::new();
        while let Next::Try(address) = control.settle(program) {
            addresses.push(address);
            control.proceed(Sequel::default(), program);
        }
        addresses
    }

    #[test]
    fn the_chosen_call_comes_first_then_the_other_and_then_the_jump() {
        let program = program(&["F G L", "skipped", "@L x", "", ":F f", "", ":G g"]);
        let mut control = after_noting(&program, &["F", "G"], &["L"], 1);
        assert!(matches!(control.settle(&program), Next::Choose(options) if options.len() == 2));
        control.choose(1, false, &program);
        assert_eq!(tried(&mut control, &program), [6, 4, 2]);
        assert_eq!(control.bytes(), 0);
    }

    #[test]
    fn each_copy_of_a_function_is_called_but_a_label_is_jumped_to_once() {
        let program = program(&["F^3 L^3", "skipped", "@L x", "", ":F f"]);
        assert_eq!(tried(&mut after_noting(&program, &["F"], &["L"], 3), &program), [4, 4, 4, 2]);
    }

    #[test]
    fn a_tail_call_leaves_no_frame() {
        let program = program(&["F", "", ":F f"]);
        let mut control = after_noting(&program, &["F"], &[], 1);
        assert!(matches!(control.settle(&program), Next::Try(2)));
        assert!(control.stack.is_empty());
    }

    #[test]
    fn all_the_calls_of_an_empty_function_go_at_once() {
        let program = program(&["F", "x", "", ":F"]);
        assert_eq!(tried(&mut after_noting(&program, &["F"], &[], u64::MAX), &program), [1]);
    }
}
