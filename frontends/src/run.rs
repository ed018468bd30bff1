//! What a language provides so that its programs can run.
//!
//! The `burlap` library loads a source through [`Runnable`] and gets a [`Session`]. It advances the session's machine,
//! which takes the steps, and asks the session for whatever needs the source text: the lines of a trace, the rows of a
//! profile, and the place of an error.

use burlap_engine::UBig;
use burlap_engine::base::{Diagnostic, Guard, Remark, Source, Stop};
use burlap_engine::machine::{Context, Machine, Strategy};
use burlap_engine::rewrite::paths::Path;

/// How many bytes of the state are reported when a run is cut short.
pub const CUT_RESULT_BYTES: usize = 64 << 10;

/// A language, with its options, whose programs can run.
pub trait Runnable: Sync {
    /// Reads a program and makes it ready for its first step. `strategy` chooses between the reference machine and the
    /// fast one, and says which optimizations the fast one may use.
    fn load<'a>(
        &self,
        source: &'a Source,
        strategy: &Strategy,
        context: &Context,
    ) -> Result<Box<dyn Session + 'a>, Stop>;

    /// Returns warnings about a text that runs, but may not mean what its author thinks.
    fn notes(&self, _source: &Source) -> Vec<String> {
        Vec::new()
    }

    /// True if the text has nothing to run, and only declares things for other programs.
    fn is_library(&self, _source: &Source) -> bool {
        false
    }
}

/// A loaded program: a machine, and what is needed to report on it in terms of the source.
pub trait Session {
    fn machine(&mut self) -> &mut dyn Machine;

    /// Returns the line of the trace for the step that the machine is paused at, or None if the language traces a step
    /// only after it is taken.
    fn trace_before(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// Returns the line of the trace for the single step just taken, or None if the language traces a step before it is
    /// taken.
    fn trace_after(&mut self) -> Result<Option<String>, Stop> {
        Ok(None)
    }

    /// Returns how often each rule or instruction has fired, in source order.
    fn profile(&mut self) -> Vec<ProfileRow>;

    /// Returns the path by which the engine ran each row of [`Self::profile`], or None for a row that never fired. It is
    /// empty if the engine does not tell paths apart.
    fn paths(&mut self) -> Vec<Option<Path>> {
        Vec::new()
    }

    /// Adds to an error the place of the step that failed, if that is known.
    fn locate(&mut self, fault: Diagnostic) -> Diagnostic {
        fault
    }

    /// Turns a remark, which is a warning that the machine made as it ran, into a note with a place in the source.
    fn explain(&self, remark: Remark) -> Diagnostic {
        remark.into()
    }
}

/// How often one rule or instruction has fired.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProfileRow {
    /// The rule or instruction, as the language writes it.
    pub text: String,
    /// Its line in the source, or None if it has no known line, as when it was made while the program ran.
    pub line: Option<usize>,
    pub fired: UBig,
}

/// Returns the whole text of the machine's state, or an error if that would not fit the memory limit.
pub fn whole_text(machine: &mut dyn Machine, guard: &Guard) -> Result<String, Stop> {
    // Most states are small, and measuring one costs more than printing it.
    const SURELY_FITS: usize = 1 << 20;
    let text = machine.text(SURELY_FITS);
    // A cut falls between characters, so a text that was cut may be a few bytes short of the limit.
    if text.len() + char::MAX_LEN_UTF8 < SURELY_FITS {
        return Ok(text);
    }
    guard.room_for(machine.text_length())?;
    Ok(machine.text(usize::MAX))
}
