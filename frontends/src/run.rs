//! What a language provides so that its programs can run.

use burlap_engine::UBig;
use burlap_engine::base::{Diagnostic, Guard, Remark, Source, Stop};
use burlap_engine::machine::{Context, Machine, Strategy};

/// How much of the state is reported when a run is cut short.
pub const CUT_RESULT_BYTES: usize = 64 << 10;

/// A language, with its options.
pub trait Runnable: Sync {
    fn load<'a>(
        &self,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop>;

    /// What the user should know about the text, although it runs.
    fn notes(&self, _source: &Source) -> Vec<String> {
        Vec::new()
    }

    /// Whether the text has nothing to run, and only declares things for other programs.
    fn is_library(&self, _source: &Source) -> bool {
        false
    }
}

/// A loaded program.
pub trait Session {
    fn machine(&mut self) -> &mut dyn Machine;

    /// The line of the trace for the step that the machine is paused at.
    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// The line of the trace for the single step just taken.
    fn trace_after(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// Every rule or instruction, in source order.
    fn profile(&mut self) -> Vec<ProfileRow>;

    /// Adds the place of the step that failed, where it is known.
    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        fault
    }

    /// Words a remark on the run, with its place.
    fn explain(&self, remark: Remark) -> Diagnostic {
        remark.into()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProfileRow {
    pub text: String,
    /// None for what was made while the program ran.
    pub line: Option<usize>,
    pub fired: UBig,
}

/// The state's text, if it fits the memory limit.
pub fn whole_text(machine: &mut dyn Machine, guard: &Guard) -> Result<String, Stop> {
    // Most states are small, and measuring one costs more than printing it.
    const SURELY_FITS: usize = 1 << 20;
    let text = machine.text(SURELY_FITS);
    if text.len() + char::MAX_LEN_UTF8 < SURELY_FITS {
        return Ok(text);
    }
    guard.room_for(machine.text_length())?;
    Ok(machine.text(usize::MAX))
}
