//! Making machine code at run time, through cranelift. Modal's automaton, its calls and the multiset machine each use
//! this, and each has an interpreter to fall back on.
//!
//! A compiler asks its [`CompileSchedule`] whether compiling is due. It then writes one function with an [`Assembler`],
//! and gets an [`Executable`]. The function's only argument points at a `#[repr(C)]` struct, called its *registers*,
//! which holds everything that the code may read or write. The test `live_fields_are_written_back` below is a complete
//! example.

#![allow(unsafe_code)]

mod assembler;
mod schedule;

use std::sync::Mutex;
use std::time::Duration;

use cranelift_codegen::ir::{AbiParam, types::I64};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use crate::base::Guard;

pub use self::assembler::Assembler;
pub use self::schedule::{Backoff, CompileSchedule};

/// One compiled function, which takes a pointer to its `Registers` and returns a 64-bit word.
pub struct Executable<Registers> {
    function: unsafe extern "C" fn(*mut Registers) -> u64,
    /// This field owns the memory that `function` points into. The lock is never taken, and only lets threads share the
    /// function although a module cannot be shared.
    _memory: Mutex<CodeMemory>,
}

/// Frees the memory that a cranelift module has allocated, also when compiling fails half way. By itself a module would
/// leak it.
struct CodeMemory(Option<JITModule>);

/// Whether compiling this many of cranelift's instructions fits well within what is left of the limits.
fn is_affordable(instructions: usize, guard: &Guard) -> bool {
    const FIRST_BYTES: u64 = 1 << 20;
    const BYTES_PER_INSTRUCTION: u64 = 600;
    const TIME_PER_INSTRUCTION: Duration = Duration::from_micros(5);
    let time = TIME_PER_INSTRUCTION * u32::try_from(instructions).unwrap_or(u32::MAX);
    FIRST_BYTES + BYTES_PER_INSTRUCTION * instructions as u64 <= guard.free_memory() / 2
        && guard.time_left().is_none_or(|left| time <= left / 4)
}

/// The settings for cranelift. None if cranelift does not know one of them.
fn flags() -> Option<settings::Flags> {
    let mut flags = settings::builder();
    // A frame larger than a page could otherwise step over the guard page of the thread's stack.
    flags.set("enable_probestack", "true").ok()?;
    flags.set("probestack_strategy", "inline").ok()?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    flags.set("opt_level", "speed").ok()?;
    Some(settings::Flags::new(flags))
}

impl<Registers> Executable<Registers> {
    /// Compiles the function that `emit` writes, and returns it with the result of `emit`. None if this processor has
    /// no back end, the system gives no executable memory, or the run is too near its limit of time or memory.
    pub fn build<T>(guard: &Guard, emit: impl FnOnce(&mut Assembler) -> T) -> Option<(Self, T)> {
        Self::build_if(guard, emit, |_| true)
    }

    /// Like [`Self::build`], but also gives None if `is_worth` rejects the number of instructions that were emitted.
    /// Emitting is a small part of the cost, so the caller can afford to decide by the true number.
    pub fn build_if<T>(
        guard: &Guard,
        emit: impl FnOnce(&mut Assembler) -> T,
        is_worth: impl FnOnce(usize) -> bool,
    ) -> Option<(Self, T)> {
        if cfg!(any(not(target_pointer_width = "64"), target_endian = "big")) {
            return None;
        }
        let isa = cranelift_native::builder().ok()?.finish(flags()?).ok()?;
        let mut memory = CodeMemory(None);
        let module = memory.0.insert(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())));
        let mut context = module.make_context();
        context.func.signature.params.push(AbiParam::new(I64));
        context.func.signature.returns.push(AbiParam::new(I64));

        let mut scratch = FunctionBuilderContext::new();
        let mut assembler = Assembler::new(FunctionBuilder::new(&mut context.func, &mut scratch));
        let emitted = emit(&mut assembler);
        assembler.builder.seal_all_blocks();
        assembler.builder.finalize(module.target_config());

        let instructions = context.func.dfg.num_insts();
        if !is_worth(instructions) || !is_affordable(instructions, guard) {
            return None;
        }
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        let address = module.get_finalized_function(id);
        // SAFETY: The function was given this signature above, in the platform's own calling convention.
        let function =
            unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Registers) -> u64>(address) };
        Some((Self { function, _memory: Mutex::new(memory) }, emitted))
    }

    /// # Safety
    /// Every access that the emitted code makes through `registers` must be valid.
    pub unsafe fn call(&self, registers: &mut Registers) -> u64 {
        // SAFETY: The code lives as long as `self`; the rest is the caller's promise.
        unsafe { (self.function)(registers) }
    }
}

impl Drop for CodeMemory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: The only pointer into this memory is the `function` of the executable that owns `self`.
            unsafe { module.free_memory() }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Context;
    use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};

    #[test]
    fn live_fields_are_written_back() {
        let (executable, ()) = Executable::<[u64; 2]>::build(&Context::default().guard, |code| {
            let (counter, result) = (code.live_field(0), code.field(8));
            code.increase(counter, 5);
            code.leave(result);
        })
        .unwrap();
        let mut registers = [1, 7];
        // SAFETY: The code touches only the two words.
        assert_eq!((unsafe { executable.call(&mut registers) }, registers), (7, [6, 7]));
    }

    #[test]
    fn a_frame_of_many_pages_is_probed_and_usable() {
        assert!(flags().unwrap().enable_probestack());
        let (executable, ()) = Executable::<u64>::build(&Context::default().guard, |code| {
            let slot =
                code.builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 256 << 10, 3));
            let (lowest, value) = (code.ins().stack_addr(I64, slot, 0), code.field(0));
            code.store(value, lowest, 0);
            let loaded = code.load(lowest, 0);
            code.leave(loaded);
        })
        .unwrap();
        // SAFETY: The code touches only the word and its own frame.
        assert_eq!(unsafe { executable.call(&mut 9) }, 9);
    }

    /// Only the verifier, which release builds leave out, makes this function fail.
    #[test]
    #[cfg(debug_assertions)]
    fn a_function_that_cannot_be_compiled_is_declined() {
        let returns_nothing = Executable::<u64>::build(&Context::default().guard, |code| code.ins().return_(&[]));
        assert!(returns_nothing.is_none());
    }
}
