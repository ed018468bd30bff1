//! Emitting machine code for one step of a Modal rule, after the automaton has found the match.
//!
//! The rule comes as a [`Plan`]: straight-line code that takes the matched items into *slots*, unpacks lists, does any
//! arithmetic, builds lists and writes the result. The machine code does what [`Plan::run`] does, with the slots in the
//! processor's registers. Every new item needs its *class*, which is what the automaton knows of it. The class is
//! worked out while compiling where that is possible, and otherwise the code looks it up in the automaton's table.
//!
//! For example, the step of `<> (swap ?x ?y) (?y ?x)` loads two items from the cursor's left stack, stores them on the
//! right stack, moves the tops of both stacks and counts the step. A *guard* comes first, which *bails* to the
//! interpreter if the slice of steps has ended.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use rustc_hash::FxHashMap;

use super::emitter::{ENTRY, Emitter, ITEM, Live};
use super::registers::Registers;
use crate::rewrite::alu::Operator;
use crate::rewrite::fast::core::{Atom, Workspace};
use crate::rewrite::fast::interpreter::{Plan, PlanArithmetic, PlanSlot};
use crate::rewrite::fast::item::{Class, Item, Kind};
use crate::rewrite::fast::rules::{COLUMNS, RuleSlot, SMALL_INTEGERS, State};

/// With more large numbers than this in the patterns, every large result is left to the interpreter.
const MOST_NOTICED_INTEGERS: usize = 8;
const STATE: i64 = size_of::<State>() as i64;

/// An item on top of the right stack, with its class if that is always the same.
pub type Written = (Value, Option<Class>);

/// Emits the code of one step.
pub struct RuleEmitter<'a, 'b, 'c> {
    code: &'a mut Emitter<'b, 'c>,
    workspace: &'a Workspace,
    /// The items that the whole function loads from its table of constants. The step adds those that it needs.
    constants: &'a mut Vec<Item>,
    /// The value of each slot that has been filled so far.
    values: FxHashMap<PlanSlot, Value>,
    /// The classes of those slots whose class is the same at every step.
    classes: FxHashMap<PlanSlot, Class>,
}

/// The automaton's state part of the way through a new list.
#[derive(Clone, Copy)]
enum Classified {
    /// The state is the same at every step.
    Known(State),
    /// The code works the state out when it runs.
    Computed(Value),
}

impl<'a, 'b, 'c> RuleEmitter<'a, 'b, 'c> {
    pub fn new(code: &'a mut Emitter<'b, 'c>, workspace: &'a Workspace, constants: &'a mut Vec<Item>) -> Self {
        Self { code, workspace, constants, values: FxHashMap::default(), classes: FxHashMap::default() }
    }

    /// Emits the step for a match of `width` items that started `back` items ago. Until the last guard has passed, the
    /// code writes only unused cells. For a profile, `counted` is where the step is counted. Returns the items that the
    /// code writes, in reading order.
    pub fn step(&mut self, plan: &Plan, counted: Option<RuleSlot>, back: i64, width: i64) -> Vec<Written> {
        let code = &mut *self.code;
        let clock = code.get(Live::Clock);
        let pause_at = code.field(offset_of!(Registers, pause_at));
        code.bail_if(clock, IntCC::Equal, pause_at);
        let growth = plan.outputs.len() as i64 - width;
        if growth > 0 {
            let room = code.get(Live::Room);
            code.bail_on(room, IntCC::UnsignedLessThan, growth);
        }
        let cells: i64 = plan.lists.iter().map(|(items, _)| items.len() as i64 + 1).sum();
        if cells > 0 {
            let cells = code.constant(cells);
            code.need_cells(cells);
        }
        self.load(plan, back);
        if let Some(arithmetic) = &plan.arithmetic {
            let result = self.compute(arithmetic);
            self.values.insert(arithmetic.result, result);
        }
        let mut offset = self.code.get(Live::CellsUsed);
        for (items, slot) in &plan.lists {
            let list = self.list(items, offset, plan);
            self.values.insert(*slot, list);
            offset = self.code.plus(offset, items.len() as i64 + 1);
        }

        let right = self.code.get(Live::Right);
        for (place, slot) in plan.outputs.iter().enumerate() {
            let item = self.value(*slot, plan);
            self.code.store(item, right, (back - width + place as i64) * ITEM);
        }
        let code = &mut *self.code;
        code.set(Live::CellsUsed, offset);
        code.add(Live::Left, -back * ENTRY);
        code.add(Live::Right, (back + growth) * ITEM);
        code.add(Live::Room, -growth);
        code.add(Live::Clock, 1);
        if let Some(slot) = counted {
            let counts = code.field(offset_of!(Registers, fired));
            let one = code.constant(1);
            code.add_in_memory(one, counts, i64::from(slot.0) * 8);
        }
        plan.outputs.iter().rev().map(|slot| (self.values[slot], self.classes.get(slot).copied())).collect()
    }

    /// Emits the loads that fill the slots from the matched items, and from the lists among them.
    fn load(&mut self, plan: &Plan, back: i64) {
        let code = &mut *self.code;
        self.classes.extend(plan.constants.iter().map(|slot| (*slot, plan.constant(*slot).class())));
        let left = code.get(Live::Left);
        for &(place, slot) in &plan.takes {
            self.values.insert(slot, code.load(left, (i64::from(place) - back) * ENTRY));
        }
        for &(list, place, slot) in &plan.unpacks {
            let address = code.header(self.values[&list]);
            // The list has the pattern's length, except that `(?x)` also matches `()`.
            if place == 0 {
                let length = code.load_half(address, 4);
                code.bail_on(length, IntCC::Equal, 0);
            }
            self.values.insert(slot, code.load(address, (i64::from(place) + 1) * ITEM));
        }
    }

    /// The value of a slot. A constant is loaded at its first use: from the table if a collection can move it, and else
    /// as an immediate.
    fn value(&mut self, slot: PlanSlot, plan: &Plan) -> Value {
        *self.values.entry(slot).or_insert_with(|| {
            let constant = plan.constant(slot);
            if constant.kind() == Kind::Integer {
                return self.code.constant(constant.bits());
            }
            self.constants.push(constant);
            let constants = self.code.field(offset_of!(Registers, constants));
            self.code.load(constants, (self.constants.len() as i64 - 1) * ITEM)
        })
    }

    /// Emits code that builds a list at the cell `offset` and works out its class. Returns the list's item.
    fn list(&mut self, items: &[PlanSlot], offset: Value, plan: &Plan) -> Value {
        let automaton = &self.workspace.automaton;
        let address = self.code.cell(offset);
        let mut state = Classified::Known(State::CLASSIFY);
        for (place, slot) in items.iter().enumerate() {
            let item = self.value(*slot, plan);
            self.code.store(item, address, (place as i64 + 1) * ITEM);
            state = self.classify(state, item, self.classes.get(slot).copied());
        }
        let class = match self.classify(state, address, Some(automaton.end_class())) {
            Classified::Known(result) => self.code.placed_class(Class(result.result())),
            Classified::Computed(result) => {
                self.code.bail_on(result, IntCC::Equal, State::STALE.bits().into());
                // The shift drops the mark of a final state.
                let placed = self.code.shifted(result, 2);
                self.code.lower_half(placed)
            }
        };
        let length = self.code.constant(items.len() as i64);
        let header = self.code.item(Kind::Integer, length, class);
        self.code.store(header, address, 0);
        self.code.item(Kind::List, offset, class)
    }

    /// Emits one transition of the automaton, for an item of a new list. `class` is the item's class if that is always
    /// the same. A transition that is not known gives the stale state, whose row leads only to itself, so one guard at
    /// the end of the list is enough.
    fn classify(&mut self, state: Classified, item: Value, class: Option<Class>) -> Classified {
        let code = &mut *self.code;
        let automaton = &self.workspace.automaton;
        if let (Classified::Known(state), Some(class)) = (state, class)
            && automaton.known_next(state, class) != State::STALE
        {
            return Classified::Known(automaton.known_next(state, class));
        }
        let rows = code.field(offset_of!(Registers, rows));
        let (row, row_offset) = match state {
            Classified::Known(state) => (rows, i64::from(state.bits()) * COLUMNS as i64 * STATE),
            Classified::Computed(state) => (code.element(rows, state, COLUMNS as i64 * STATE), 0),
        };
        let known_column = class.map(|class| i64::from(class.0.wrapping_sub(automaton.end_class().0)));
        Classified::Computed(match known_column.filter(|column| *column < COLUMNS as i64) {
            Some(column) => code.load_half(row, row_offset + column * STATE),
            None => {
                let column = code.column(item, automaton.end_class());
                code.bail_on(column, IntCC::UnsignedGreaterThanOrEqual, COLUMNS as i64);
                let entry = code.element(row, column, STATE);
                code.load_half(entry, row_offset)
            }
        })
    }

    /// Emits the rule's arithmetic, and returns the resulting item. The code bails unless every operand and result fits
    /// an item's 32 bits, so no operation can overflow.
    fn compute(&mut self, arithmetic: &PlanArithmetic) -> Value {
        let code = &mut *self.code;
        let word = self.values[&arithmetic.operator];
        code.bail_unless_kind(word, Kind::Atom);
        let atoms = code.field(offset_of!(Registers, atoms));
        let index = code.payload(word);
        let atom = code.element(atoms, index, size_of::<Atom>() as i64);
        let before = code.load_half(atom, offset_of!(Atom, before_operator) as i64);
        code.bail_on(before, IntCC::NotEqual, arithmetic.prefix_length.into());
        let operator = code.load_half(atom, offset_of!(Atom, operator) as i64);

        let largest = self.workspace.largest_integer().min(i32::MAX as u64) as i64;
        let mut value = self.operand(arithmetic.first);
        for other in &arithmetic.others {
            let other = self.operand(*other);
            value = self.apply(operator, value, other);
            // One unsigned comparison tests both ends of the range from `-largest` to `largest`.
            let raised = self.code.plus(value, largest);
            self.code.bail_on(raised, IntCC::UnsignedGreaterThan, 2 * largest);
        }
        let class = self.integer_class(value);
        self.code.item(Kind::Integer, value, class)
    }

    /// The number in a slot. The code bails if the slot holds anything else.
    fn operand(&mut self, slot: PlanSlot) -> Value {
        let item = self.values[&slot];
        self.code.bail_unless_kind(item, Kind::Integer);
        let bits = self.code.constant(32);
        self.code.ins().sshr(item, bits)
    }

    /// Emits a jump on the operator, which is known only when the code runs, and the operation for each case.
    fn apply(&mut self, operator: Value, first: Value, second: Value) -> Value {
        let code = &mut *self.code;
        let (cases, done) = (Operator::ALL.map(|_| code.block()), code.block());
        let result = code.builder.append_block_param(done, I64);
        let not_an_operator = code.bail;
        code.jump_by_table(operator, &cases, not_an_operator);
        for (operator, case) in Operator::ALL.into_iter().zip(cases) {
            code.begin(case);
            let mut compare = |condition| {
                let holds = code.ins().icmp(condition, first, second);
                code.ins().uextend(I64, holds)
            };
            let value = match operator {
                Operator::Equal => compare(IntCC::Equal),
                Operator::Differs => compare(IntCC::NotEqual),
                Operator::Greater => compare(IntCC::SignedGreaterThan),
                Operator::Less => compare(IntCC::SignedLessThan),
                Operator::Add => code.ins().iadd(first, second),
                Operator::Subtract => code.ins().isub(first, second),
                Operator::Multiply => code.ins().imul(first, second),
                Operator::And => code.ins().band(first, second),
                Operator::Or => code.ins().bor(first, second),
                Operator::Xor => code.ins().bxor(first, second),
                Operator::Divide | Operator::Remainder => {
                    // The narrow division is quicker. It would trap on 0, and could on -1.
                    let successor = code.plus(second, 1);
                    code.bail_on(successor, IntCC::UnsignedLessThanOrEqual, 1);
                    let [first, second] = [first, second].map(|value| code.ins().ireduce(I32, value));
                    let narrow = if operator == Operator::Divide {
                        code.ins().sdiv(first, second)
                    } else {
                        code.ins().srem(first, second)
                    };
                    code.ins().sextend(I64, narrow)
                }
            };
            code.ins().jump(done, &[value.into()]);
        }
        code.begin(done);
        result
    }

    /// Emits code that finds the class of an integer, shifted into its place in an item. Small integers have a table. A
    /// large one has the class of any word, unless a pattern mentions it, in which case the code bails.
    fn integer_class(&mut self, value: Value) -> Value {
        let code = &mut *self.code;
        let automaton = &self.workspace.automaton;
        let (small, done) = (code.block(), code.block());
        let result = code.builder.append_block_param(done, I64);
        code.branch_on(value, IntCC::UnsignedLessThan, SMALL_INTEGERS as i64, small);
        let is_large = |noticed: &i64| !(0..SMALL_INTEGERS as i64).contains(noticed);
        let noticed: Option<Vec<i64>> = automaton.index().noticed_integers().map(|all| all.filter(is_large).collect());
        match noticed.filter(|noticed| noticed.len() <= MOST_NOTICED_INTEGERS) {
            Some(noticed) => {
                for integer in noticed {
                    code.bail_on(value, IntCC::Equal, integer);
                }
                let plain = code.placed_class(automaton.word_class());
                code.ins().jump(done, &[plain.into()]);
            }
            None => code.give_up(),
        }
        code.begin(small);
        let table = code.field(offset_of!(Registers, small_integers));
        let entry = code.element(table, value, size_of::<Class>() as i64);
        let class = code.load_half(entry, 0);
        code.bail_on(class, IntCC::Equal, Class::UNKNOWN.0.into());
        let class = code.shifted(class, 2);
        code.ins().jump(done, &[class.into()]);
        code.begin(done);
        result
    }
}
