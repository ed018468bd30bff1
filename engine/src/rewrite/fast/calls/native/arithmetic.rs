//! Emits machine code for Modal's arithmetic on 64 bits, for the compiled calls.
//!
//! Each function jumps to `fail` if the result would not be exact. It may also do so in a rare case that is exact, since
//! the interpreter then decides.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value as Word};

use crate::jit::Assembler;
use crate::rewrite::alu::Operator;

/// Emits an operation on two numbers. `known_second` is the second number, if that is a constant. No result may have a
/// greater magnitude than `largest`.
pub fn emit_operation(
    code: &mut Assembler,
    operator: Operator,
    [first, second]: [Word; 2],
    known_second: Option<i64>,
    largest: u64,
    fail: Block,
) -> Word {
    if matches!(operator, Operator::Divide | Operator::Remainder) && known_second.is_none_or(|it| it == 0 || it == -1) {
        // The processor traps on a divisor of 0, and on -1 if the quotient overflows.
        let shifted = code.plus(second, 1);
        code.branch_on(shifted, IntCC::UnsignedLessThanOrEqual, 1, fail);
    }
    let compare = |code: &mut Assembler, condition| {
        let holds = code.ins().icmp(condition, first, second);
        code.ins().uextend(I64, holds)
    };
    let result = match operator {
        Operator::Add => checked(code, fail, |code| code.ins().sadd_overflow(first, second)),
        Operator::Subtract => checked(code, fail, |code| code.ins().ssub_overflow(first, second)),
        Operator::Multiply => checked(code, fail, |code| code.ins().smul_overflow(first, second)),
        Operator::Divide => code.ins().sdiv(first, second),
        Operator::Remainder => code.ins().srem(first, second),
        Operator::And => code.ins().band(first, second),
        Operator::Or => code.ins().bor(first, second),
        Operator::Xor => code.ins().bxor(first, second),
        Operator::Equal => compare(code, IntCC::Equal),
        Operator::Differs => compare(code, IntCC::NotEqual),
        Operator::Greater => compare(code, IntCC::SignedGreaterThan),
        Operator::Less => compare(code, IntCC::SignedLessThan),
    };
    if let Ok(largest) = i64::try_from(largest) {
        code.branch_on(result, IntCC::SignedGreaterThan, largest, fail);
        code.branch_on(result, IntCC::SignedLessThan, -largest, fail);
    }
    result
}

/// Emits the value for a number, which is the number doubled.
pub fn emit_box(code: &mut Assembler, number: Word, may_overflow: bool, fail: Block) -> Word {
    if may_overflow {
        checked(code, fail, |code| code.ins().sadd_overflow(number, number))
    } else {
        code.shifted(number, 1)
    }
}

/// Emits the number of a value that must be an integer.
pub fn emit_unbox(code: &mut Assembler, value: Word, fail: Block) -> Word {
    let lowest_bit = code.masked(value, 1);
    code.branch_on(lowest_bit, IntCC::NotEqual, 0, fail);
    let one = code.constant(1);
    code.ins().sshr(value, one)
}

/// Emits an operation that gives a result and whether it has overflowed.
fn checked(code: &mut Assembler, fail: Block, operation: impl FnOnce(&mut Assembler) -> (Word, Word)) -> Word {
    let (result, has_overflowed) = operation(code);
    let onward = code.block();
    code.ins().brif(has_overflowed, fail, &[], onward, &[]);
    code.begin(onward);
    result
}
