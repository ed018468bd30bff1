//! Emitting machine code for the states of Modal's automaton, and for the directives in which a search ends. The code
//! does what `Cursor::read` and `Interpreter::act` do.
//!
//! The term lies on two stacks that meet at the *cursor*. To read an item is to move it from the right stack to the
//! left one, where it lies with the automaton's state after it. The block of a state reads one item, and branches on
//! the item's *class* to the block of the next state. A final state stands for a *directive*: enter a list, close the
//! innermost open list (a *frame*), or fire a rule. Its block does that and goes on searching. `mod.rs` has a worked
//! example.
//!
//! Only what the [`Samples`] have seen is compiled. Anywhere else the code *gives way*: it returns the state at which
//! the interpreter must go on, or [`State::STALE`] if the interpreter must read the next item itself.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};

use super::emitter::{ENTRY, Emitter, ITEM, Live};
use super::registers::Registers;
use super::rule::{RuleEmitter, Written};
use super::samples::{BranchSite, Samples};
use crate::jit::Assembler;
use crate::rewrite::fast::core::{Frame, LeftEntry, Workspace};
use crate::rewrite::fast::interpreter::LoadedRules;
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::{Action, Directive, Shapes, State};

const FRAME: i64 = size_of::<Frame>() as i64;
const ENTRY_STATE: i64 = offset_of!(LeftEntry, state) as i64;
/// How many likely cases are tried one by one, before a jump through a table.
const LONGEST_CHAIN: usize = 4;
/// Lists up to this length are copied without a loop.
const LONGEST_UNROLLED: i64 = 8;

/// Emits the whole function. Returns the items that the function expects in its table of constants.
pub fn emit(
    workspace: &Workspace,
    rules: &LoadedRules,
    samples: &Samples,
    profile: bool,
    assembler: &mut Assembler,
) -> Vec<Item> {
    let mut code = Emitter::new(assembler);
    let unknown = code.bail;
    let resume = code.block();
    code.jump(resume);
    let mut search = SearchEmitter {
        code,
        workspace,
        rules,
        samples,
        profile,
        blocks: BTreeMap::new(),
        constants: Vec::new(),
        resume,
        unknown,
    };

    let states: Vec<State> =
        workspace.automaton.search_states().filter(|state| samples.has(BranchSite::Read(*state))).collect();
    search.dispatch(&states);
    for state in &states {
        search.state(*state);
    }
    // The code of a directive can lead to further ones.
    let mut emitted: BTreeSet<State> = states.into_iter().collect();
    loop {
        let reached: Vec<State> = search.blocks.keys().copied().filter(|state| emitted.insert(*state)).collect();
        if reached.is_empty() {
            break;
        }
        for state in reached {
            if state.is_final() {
                search.directive(state);
            } else {
                search.cold_state(state);
            }
        }
    }
    search.give_way(unknown, State::STALE);

    search.constants
}

/// The two ways into the code of a state.
#[derive(Clone, Copy)]
struct StateBlocks {
    /// The code comes here with an item just read, whose entry on the left stack does not have the state yet.
    arrive: Block,
    /// The code comes here if the left stack has the state already. A directive uses this block for its action proper.
    proceed: Block,
}

struct SearchEmitter<'a, 'b> {
    code: Emitter<'a, 'b>,
    workspace: &'a Workspace,
    rules: &'a LoadedRules,
    profile: bool,
    samples: &'a Samples,
    /// The blocks of every state that the code so far jumps to.
    blocks: BTreeMap<State, StateBlocks>,
    constants: Vec<Item>,
    /// This block goes on from the state on top of the left stack.
    resume: Block,
    /// This block gives way because the next transition is not known.
    unknown: Block,
}

impl SearchEmitter<'_, '_> {
    fn blocks_of(&mut self, state: State) -> StateBlocks {
        *self
            .blocks
            .entry(state)
            .or_insert_with(|| StateBlocks { arrive: self.code.block(), proceed: self.code.block() })
    }

    /// Fills `block` so that it returns `state` to the interpreter.
    fn give_way(&mut self, block: Block, state: State) {
        self.code.begin(block);
        let state = self.code.constant(state.bits().into());
        self.code.leave(state);
    }

    /// Fills the block `resume` with a jump table over the hot `states`, which are in ascending order.
    fn dispatch(&mut self, states: &[State]) {
        let mut targets = vec![self.unknown; states.last().map_or(0, |state| state.bits() as usize + 1)];
        for state in states {
            targets[state.bits() as usize] = self.blocks_of(*state).proceed;
        }
        self.code.begin(self.resume);
        let left = self.code.get(Live::Left);
        let state = self.code.load_half(left, ENTRY_STATE - ENTRY);
        self.code.jump_by_table(state, &targets, self.unknown);
    }

    /// Emits the code that goes on searching after a step or after closing a list. From a likely state, the items just
    /// `written` are read without a test for as long as their classes are known.
    fn resume(&mut self, site: BranchSite, written: &[Written]) {
        let automaton = &self.workspace.automaton;
        let left = self.code.get(Live::Left);
        let found = self.code.load_half(left, ENTRY_STATE - ENTRY);
        for likely in self.samples.likely(site, LONGEST_CHAIN).into_iter().filter(|bits| *bits != State::STALE.bits()) {
            let otherwise = self.code.block();
            self.code.branch_on(found, IntCC::NotEqual, likely.into(), otherwise);
            let mut state = State::from_bits(likely);
            let mut read = 0;
            for &(item, class) in written {
                let next = class.map_or(State::STALE, |class| automaton.known_next(state, class));
                if next == State::STALE {
                    break;
                }
                self.code.store(item, left, read * ENTRY);
                self.code.store_half(next.bits(), left, read * ENTRY + ENTRY_STATE);
                state = next;
                read += 1;
            }
            unread(&mut self.code, -read);
            let StateBlocks { arrive, proceed } = self.blocks_of(state);
            self.code.jump(if state.is_final() { arrive } else { proceed });
            self.code.begin(otherwise);
        }
        self.code.jump(self.resume);
    }

    /// Emits the block that stores a state on the left stack, and begins the block that reads the next item.
    fn begin_state(&mut self, state: State) {
        let StateBlocks { arrive, proceed } = self.blocks_of(state);
        self.code.begin(arrive);
        let left = self.code.get(Live::Left);
        self.code.store_half(state.bits(), left, ENTRY_STATE - ENTRY);
        self.code.jump(proceed);
        self.code.begin(proceed);
    }

    /// Emits a state in which the samples saw nothing read. Its code gives way at once.
    fn cold_state(&mut self, state: State) {
        self.begin_state(state);
        self.code.jump(self.unknown);
    }

    /// Emits a hot state, which reads an item and tests for the likely classes before the other known ones. At a class
    /// with no known transition, the code puts the item back and gives way.
    fn state(&mut self, state: State) {
        let automaton = &self.workspace.automaton;

        let mut transitions: Vec<(usize, Block)> =
            automaton.known_transitions(state).map(|(column, next)| (column, self.blocks_of(next).arrive)).collect();
        self.begin_state(state);
        let code = &mut self.code;
        let (left, right) = (code.get(Live::Left), code.get(Live::Right));
        let item = code.load(right, -ITEM);
        code.store(item, left, offset_of!(LeftEntry, item) as i64);
        unread(code, -1);
        let tag = code.lower_half(item);
        let miss = code.cold_block();
        let class = code.masked(tag, !3);
        for likely in self.samples.likely(BranchSite::Read(state), LONGEST_CHAIN) {
            let column = likely.wrapping_sub(automaton.end_class().0) as usize;
            if let Some((_, next)) = transitions.extract_if(.., |(known, _)| *known == column).next() {
                code.branch_on(class, IntCC::Equal, i64::from(likely) << 2, next);
            }
        }
        let column = code.column(item, automaton.end_class());
        if transitions.len() <= 2 {
            for (known, next) in transitions {
                code.branch_on(column, IntCC::Equal, known as i64, next);
            }
            code.jump(miss);
        } else {
            let mut targets = vec![miss; transitions.last().map_or(0, |(column, _)| column + 1)];
            for (known, next) in transitions {
                targets[known] = next;
            }
            code.jump_by_table(column, &targets, miss);
        }
        code.begin(miss);
        unread(code, 1);
        code.jump(self.unknown);
    }

    /// Emits the directive of a final state. The code gives way at a directive that the samples never saw, or that it
    /// has no code for.
    fn directive(&mut self, state: State) {
        let directive = *self.workspace.automaton.directive(state);
        let arrive = self.blocks_of(state).arrive;
        let is_about_table = directive.has_key && directive.action != Action::Finish || directive.is_dormant;
        if is_about_table
            || ![BranchSite::Step, BranchSite::Close, BranchSite::Enter]
                .iter()
                .any(|site| self.samples.has(site(directive)))
        {
            return self.give_way(arrive, state);
        }
        self.code.bail = self.code.cold_block();
        self.code.begin(arrive);
        if directive.shapes != Shapes::NONE && directive.action != Action::Finish {
            // If the open list has come to fit other patterns than before, an outer rule may match, so the list is closed.
            let code = &mut self.code;
            let unchanged = self.blocks[&state].proceed;
            let frame = code.get(Live::Frame);
            let shapes = code.load_half(frame, offset_of!(Frame, shapes) as i64);
            code.branch_on(shapes, IntCC::Equal, directive.shapes.bits().into(), unchanged);
            self.close(directive);
            self.code.begin(unchanged);
        }
        match directive.action {
            Action::Finish => self.close(directive),
            Action::Enter(shapes) => self.enter(shapes, directive),
            Action::Rule { slot, width } if let Some(plan) = self.rules.plan(slot) => {
                let mut rule = RuleEmitter::new(&mut self.code, self.workspace, &mut self.constants);
                let written = rule.step(plan, self.profile.then_some(slot), directive.back.into(), width.into());
                self.resume(BranchSite::Step(directive), &written);
            }
            _ => self.code.give_up(),
        }
        self.give_way(self.code.bail, state);
    }

    /// Emits code that closes the innermost frame: its items move from the left stack to a new list in the heap, and
    /// that list is read next.
    fn close(&mut self, directive: Directive) {
        let code = &mut self.code;
        if directive.is_alone {
            return code.give_up();
        }
        let frame = code.get(Live::Frame);
        let first_frame = code.field(offset_of!(Registers, first_frame));
        code.bail_if(frame, IntCC::Equal, first_frame);
        // A list that has not changed is marked, not copied. That is rare enough for the interpreter.
        let opened_at = code.load(frame, offset_of!(Frame, opened_at) as i64);
        let clock = code.get(Live::Clock);
        code.bail_if(opened_at, IntCC::Equal, clock);

        let left = code.get(Live::Left);
        let used = code.get(Live::CellsUsed);
        let known_length = (directive.shapes != Shapes::NONE).then_some(i64::from(directive.length));
        let (first, length) = match known_length {
            Some(length) => (code.plus(left, -(length + 1) * ENTRY), code.constant(length)),
            None => {
                let base = code.field(offset_of!(Registers, left_base));
                let start = code.load(frame, offset_of!(Frame, start) as i64);
                let (first, closing) = (code.element(base, start, ENTRY), code.plus(left, -ENTRY));
                let bytes = code.ins().isub(closing, first);
                (first, code.shifted(bytes, -i64::from(ENTRY.ilog2())))
            }
        };
        let cells = code.plus(length, 1);
        let now_used = code.need_cells(cells);
        let address = code.cell(used);
        let class = code.placed_class(directive.class);
        let header = code.item(Kind::Integer, length, class);
        code.store(header, address, 0);
        match known_length.filter(|length| *length <= LONGEST_UNROLLED) {
            Some(length) => {
                for place in 0..length {
                    let item = code.load(first, place * ENTRY);
                    code.store(item, address, (place + 1) * ITEM);
                }
            }
            None => {
                let target = code.plus(address, ITEM);
                code.copy_items(length, (first, ENTRY), (target, ITEM));
            }
        }
        let list = code.item(Kind::List, used, class);
        let right = code.get(Live::Right);
        let room = code.get(Live::Room);
        code.store(list, right, 0);
        let opening = code.plus(first, -ENTRY);
        let room = code.ins().iadd(room, cells);
        code.set(Live::Left, opening);
        code.set(Live::Room, room);
        code.set(Live::CellsUsed, now_used);
        code.add(Live::Right, ITEM);
        code.add(Live::Frame, -FRAME);
        self.resume(BranchSite::Close(directive), &[(list, Some(directive.class))]);
    }

    /// Emits code that enters a list: it pushes a frame, puts the list's items on the right stack, and searches them.
    fn enter(&mut self, shapes: Shapes, directive: Directive) {
        let back = i64::from(directive.back);
        let search_list = self.blocks_of(State::SEARCH_LIST).arrive;
        let code = &mut self.code;
        let left = code.get(Live::Left);
        let list = code.load(left, -back * ENTRY);
        let address = code.header(list);
        let header = code.load(address, 0);
        // The header may know that no step applies inside. So the code bails unless the item and the header have one class.
        let item_bits = code.lower_half(list);
        let header_bits = code.lower_half(header);
        let expected_bits = code.plus(header_bits, Kind::List as i64 - Kind::Integer as i64);
        code.bail_if(item_bits, IntCC::NotEqual, expected_bits);
        let length = code.payload(header);
        let room = code.get(Live::Room);
        code.bail_if(room, IntCC::UnsignedLessThanOrEqual, length);
        let frame = code.get(Live::Frame);
        let last_frame = code.field(offset_of!(Registers, last_frame));
        code.bail_if(frame, IntCC::Equal, last_frame);

        unread(code, back - 1);
        code.add(Live::Frame, FRAME);
        let (left, right, frame) = (code.get(Live::Left), code.get(Live::Right), code.get(Live::Frame));
        for (top, base, size, field) in [
            (left, offset_of!(Registers, left_base), ENTRY, offset_of!(Frame, start)),
            (right, offset_of!(Registers, right_base), ITEM, offset_of!(Frame, end)),
        ] {
            let base = code.field(base);
            let bytes = code.ins().isub(top, base);
            let height = code.shifted(bytes, -i64::from(size.ilog2()));
            code.store(height, frame, field as i64);
        }
        let clock = code.get(Live::Clock);
        code.store_half(shapes.bits(), frame, offset_of!(Frame, shapes) as i64);
        code.store(list, frame, offset_of!(Frame, original) as i64);
        code.store(clock, frame, offset_of!(Frame, opened_at) as i64);

        let close = Item::CLOSE.with_class(self.workspace.automaton.end_class());
        let (opening, closing) = (code.constant(Item::OPEN.bits()), code.constant(close.bits()));
        code.store(opening, left, -ENTRY);
        code.store(closing, right, 0);
        let room = code.ins().isub(room, length);
        code.set(Live::Room, room);
        code.add(Live::Room, -1);
        let likely = self.samples.likely(BranchSite::Enter(directive), 2).into_iter().map(i64::from);
        for likely in likely.filter(|likely| *likely <= LONGEST_UNROLLED) {
            let otherwise = code.block();
            code.branch_on(length, IntCC::NotEqual, likely, otherwise);
            for place in 0..likely {
                let item = code.load(address, (place + 1) * ITEM);
                code.store(item, right, (likely - place) * ITEM);
            }
            code.add(Live::Right, (likely + 1) * ITEM);
            code.jump(search_list);
            code.begin(otherwise);
        }
        let (first, top) = (code.plus(address, ITEM), code.element(right, length, ITEM));
        code.copy_items(length, (first, ITEM), (top, -ITEM));
        let right = code.plus(top, ITEM);
        code.set(Live::Right, right);
        code.jump(search_list);
    }
}

/// Emits code that moves the cursor back over `count` items, or forwards if `count` is negative. Only the tops of the
/// stacks move; no item is copied.
fn unread(code: &mut Emitter, count: i64) {
    code.add(Live::Left, -count * ENTRY);
    code.add(Live::Right, count * ITEM);
}
