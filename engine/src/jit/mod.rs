//! Machine code at run time, through cranelift. Each engine that uses it has an interpreter to fall back on.

#![allow(unsafe_code)]

mod assembler;

use cranelift_codegen::ir::{AbiParam, types::I64};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

pub use self::assembler::Assembler;

/// One function, which takes a pointer to its `Registers` and returns a word.
pub struct Executable<Registers> {
    function: unsafe extern "C" fn(*mut Registers) -> u64,
    /// Owns the memory of `function`.
    module: Option<JITModule>,
}

impl<Registers> Executable<Registers> {
    /// None where this processor has no back end, or the system gives no executable memory.
    pub fn build<T>(emit: impl FnOnce(&mut Assembler) -> T) -> Option<(Self, T)> {
        if cfg!(any(not(target_pointer_width = "64"), target_endian = "big")) {
            return None;
        }
        let mut flags = settings::builder();
        flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
        flags.set("opt_level", "speed").ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut context = module.make_context();
        context.func.signature.params.push(AbiParam::new(I64));
        context.func.signature.returns.push(AbiParam::new(I64));

        let mut scratch = FunctionBuilderContext::new();
        let mut assembler = Assembler::new(FunctionBuilder::new(&mut context.func, &mut scratch));
        let emitted = emit(&mut assembler);
        assembler.builder.seal_all_blocks();
        assembler.builder.finalize(module.target_config());

        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        let defined = module.define_function(id, &mut context);
        debug_assert!(defined.is_ok(), "{defined:?}");
        defined.ok()?;
        module.finalize_definitions().ok()?;
        let address = module.get_finalized_function(id);
        // SAFETY: It was given this signature above, in the platform's own calling convention.
        let function =
            unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Registers) -> u64>(address) };
        Some((Self { function, module: Some(module) }, emitted))
    }

    /// # Safety
    /// Every access that the emitted code makes through `registers` must be valid.
    pub unsafe fn call(&self, registers: &mut Registers) -> u64 {
        // SAFETY: The code lives as long as `self`; the rest is the caller's promise.
        unsafe { (self.function)(registers) }
    }
}

impl<Registers> Drop for Executable<Registers> {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `function` is the only pointer into this memory, and it goes with `self`.
            unsafe { module.free_memory() }
        }
    }
}
