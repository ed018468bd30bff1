//! Emits machine code that jumps by a value of the compiled calls, or by that value's key.
//!
//! The commonest cases are tried one by one. The others go through a table, which is indexed by the part of the value
//! that is numbered densely: the integer, the index of a word, or the class of a word or a head.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, Value as Word};
use cranelift_frontend::Switch;

use crate::jit::Assembler;
use crate::rewrite::fast::calls::value::{CLASS_SHIFT, KEY_BITS, Key};

/// Up to this many cases are tried one by one.
const LONGEST_CHAIN: usize = 4;
/// The bits that index a table.
const INDEX_BITS: u64 = (1 << 31) - 1;

pub struct Case {
    /// The key or the value for which the case is taken.
    pub label: u64,
    pub target: Block,
    /// How often the interpreter has taken the case.
    pub weight: u64,
}

/// What the labels of a switch are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Labels {
    Keys,
    Values,
}

/// Emits a jump to the case for `value`, or else to `otherwise`.
pub fn emit_switch(code: &mut Assembler, value: Word, labels: Labels, mut cases: Vec<Case>, otherwise: Block) {
    // An integer is its own key, and no integer equals the key of anything else even if both are masked.
    let masked = if labels == Labels::Keys { code.masked(value, KEY_BITS as i64) } else { value };
    let subject = |case: &Case| if Key(case.label).is_integer() { value } else { masked };
    cases.sort_by_key(|case| std::cmp::Reverse(case.weight));
    let total: u64 = cases.iter().map(|case| case.weight).sum();
    let common = cases.iter().take(LONGEST_CHAIN).take_while(|case| case.weight > total / 5).count();
    let rare = cases.split_off(if cases.len() <= LONGEST_CHAIN { cases.len() } else { common });
    for case in &cases {
        code.branch_on(subject(case), IntCC::Equal, case.label as i64, case.target);
    }
    let (integers, others): (Vec<_>, Vec<_>) = rare.into_iter().partition(|case| Key(case.label).is_integer());
    emit_table(code, value, 1, integers);
    emit_table(code, masked, if labels == Labels::Keys { CLASS_SHIFT } else { 1 }, others);
    code.jump(otherwise);
}

/// Emits a jump to the case whose label is `subject`, by way of up to 31 bits from `shift` on. If there is no such case, the
/// code goes on in the block that is the present one afterwards.
fn emit_table(code: &mut Assembler, subject: Word, shift: u32, cases: Vec<Case>) {
    let mut groups = BTreeMap::<u64, Vec<Case>>::new();
    for case in cases {
        groups.entry(case.label >> shift & INDEX_BITS).or_default().push(case);
    }
    let (Some((&first, _)), Some((&last, _))) = (groups.first_key_value(), groups.last_key_value()) else { return };
    let missing = code.block();
    let blocks: BTreeMap<_, _> = groups.keys().map(|index| (*index, code.block())).collect();
    let index = code.shifted(subject, -i64::from(shift));
    let index = if shift == CLASS_SHIFT { index } else { code.masked(index, INDEX_BITS as i64) };
    if last - first < 4 * groups.len() as u64 + 8 {
        let targets: Vec<_> = (first..=last).map(|index| blocks.get(&index).copied().unwrap_or(missing)).collect();
        let index = code.plus(index, (first as i64).wrapping_neg());
        code.jump_by_table(index, &targets, missing);
    } else {
        let mut switch = Switch::new();
        blocks.iter().for_each(|(index, block)| switch.set_entry((*index).into(), *block));
        switch.emit(&mut code.builder, index, missing);
    }
    // The index leaves some bits out, so the whole label is compared after all.
    for (index, group) in groups {
        code.begin(blocks[&index]);
        for case in group {
            code.branch_on(subject, IntCC::Equal, case.label as i64, case.target);
        }
        code.jump(missing);
    }
    code.begin(missing);
}
