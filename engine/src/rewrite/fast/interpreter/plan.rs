//! Plans: the right sides of common rules as straight-line code, which is the interpreter's quick way to take a step.
//!
//! A [`Plan`] works on a small array of *slots*, each of which holds one item, the handle of a term in the heap. It
//! runs in fixed stages, so it has no dispatch, and allocates nothing but the new lists and words. Machine code is made
//! from plans too. The rule `<> (go (s ?n)) (go (p ?n))` has this plan:
//!
//! ```text
//! constants  slot 0 = go, slot 1 = p
//! takes      slot 2 = item 1 of the match
//! unpacks    slot 3 = item 1 of the list in slot 2
//! lists      slot 4 = a new list of slots 1 and 3
//! outputs    slots 4 and 0, the last item first
//! ```
//!
//! A plan may decline a step, as when its arithmetic overflows. It does so before it has changed the term, and the
//! general writer then takes the step.

use crate::rewrite::alu::Operator;
use crate::rewrite::fast::core::{Cursor, Workspace};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::{CompiledRule, Glued, QuickWrite, TemplatePart};
use crate::store::Term;

/// How many slots a plan has. The number is a power of two, so that a mask replaces the bounds check.
const SLOTS: usize = 64;

/// The index of one of a plan's slots.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PlanSlot(u8);

/// The items in a plan's slots.
struct Slots([Item; SLOTS]);

impl Slots {
    #[inline(always)]
    fn get(&self, slot: PlanSlot) -> Item {
        self.0[usize::from(slot.0) % SLOTS]
    }

    #[inline(always)]
    fn set(&mut self, slot: PlanSlot, item: Item) {
        self.0[usize::from(slot.0) % SLOTS] = item;
    }
}

/// The stage for a right side that writes `?:` and has two or more operands, `?0`, `?1` and so on. It folds the
/// operands from the left, and declines if `?:` has not bound an operator.
pub struct PlanArithmetic {
    /// The slot of the word that `?:` matched, with its prefix.
    pub operator: PlanSlot,
    /// The length in bytes of that prefix. The operator must be all that follows it.
    pub prefix_length: u32,
    /// The slot of `?0`.
    pub first: PlanSlot,
    /// The slots of the other operands, in order.
    pub others: Box<[PlanSlot]>,
    pub result: PlanSlot,
}

/// How a new word is made.
enum Spelling {
    /// The new word is the word in the slot, without a prefix of this many bytes.
    Rest(PlanSlot, usize),
    /// The new word joins these pieces. Their register numbers are slots here.
    Glue(Box<[Glued]>),
}

/// The code for one right side, made for one heap and one automaton. The fields are its stages, in the order that they
/// run.
pub struct Plan {
    /// The slots that are filled once, when the plan is made. Only they hold anything between steps.
    pub constants: Vec<PlanSlot>,
    /// Each entry loads the item at a place of the match's top level into a slot.
    pub takes: Vec<(u32, PlanSlot)>,
    /// Each entry has the slot of a list, a place in that list, and the slot into which the item there is loaded.
    pub unpacks: Vec<(PlanSlot, u32, PlanSlot)>,
    /// Each entry makes a new word, and puts it in a slot.
    words: Vec<(Spelling, PlanSlot)>,
    pub arithmetic: Option<PlanArithmetic>,
    /// Each entry has the slots of a new list's items, and the slot for that list. Inner lists come first.
    pub lists: Vec<(Box<[PlanSlot]>, PlanSlot)>,
    /// The slots that replace the match. The last comes first, as the cursor's right stack wants them.
    pub outputs: Vec<PlanSlot>,
    slots: Slots,
}

impl Plan {
    /// Makes the plan for a rule. Returns None if the rule is too large, or its right side needs the general writer.
    pub fn compile(compiled: &CompiledRule, workspace: &mut Workspace) -> Option<Self> {
        if compiled.template.len() > 4 * SLOTS || compiled.pattern.nodes.len() > 4 * SLOTS {
            return None;
        }
        let plan = Self {
            constants: Vec::new(),
            takes: Vec::new(),
            unpacks: Vec::new(),
            words: Vec::new(),
            arithmetic: None,
            lists: Vec::new(),
            outputs: Vec::new(),
            slots: Slots([Item::OPEN; SLOTS]),
        };
        let mut planner = Planner { compiled, plan, used: 0, nodes: vec![None; compiled.pattern.nodes.len()] };
        // For each open list, where its items start in `outputs`.
        let mut starts = Vec::new();
        for part in &compiled.template {
            let slot = match part {
                TemplatePart::Open => {
                    starts.push(planner.plan.outputs.len());
                    continue;
                }
                TemplatePart::Close => {
                    let items = planner.plan.outputs.split_off(starts.pop()?);
                    let slot = planner.fresh()?;
                    planner.plan.lists.push((items.into(), slot));
                    slot
                }
                TemplatePart::Constant(term) => planner.constant(term, workspace)?,
                TemplatePart::Register(register) => planner.register(*register)?,
                TemplatePart::Delegated { quick_write: Some(QuickWrite::Glue(pieces)), .. } => planner.glue(pieces)?,
                TemplatePart::Delegated { term, .. } if term.symbol() == Some("?:") => planner.arithmetic()?,
                TemplatePart::Unpack(_) | TemplatePart::Delegated { .. } => return None,
            };
            planner.plan.outputs.push(slot);
        }
        planner.plan.outputs.reverse();
        Some(planner.plan)
    }

    /// Writes the right side for the match that starts at `first` on the cursor's left stack. Returns None if it
    /// declines.
    #[inline(always)]
    pub fn run(&mut self, first: usize, cursor: &mut Cursor, workspace: &mut Workspace) -> Option<()> {
        let slots = &mut self.slots;
        for &(place, slot) in &self.takes {
            slots.set(slot, cursor.left_item(first + place as usize));
        }
        for &(list, place, slot) in &self.unpacks {
            // Nothing is there when `(?x)` matched `()`.
            slots.set(slot, *workspace.heap.items(slots.get(list)).get(place as usize)?);
        }
        for (spelling, slot) in &self.words {
            slots.set(*slot, spelling.make(slots, workspace)?);
        }
        if let Some(arithmetic) = &self.arithmetic {
            let value = arithmetic.compute(slots, workspace)?;
            slots.set(arithmetic.result, workspace.integer(value));
        }
        for (items, slot) in &self.lists {
            let list = workspace.list(items.iter().map(|item| slots.get(*item)));
            slots.set(*slot, list);
        }
        cursor.push_backwards(self.outputs.iter().map(|slot| slots.get(*slot)));
        Some(())
    }

    /// Returns true if the plan spells new words, which machine code cannot do.
    #[cfg(feature = "jit")]
    pub fn makes_words(&self) -> bool {
        !self.words.is_empty()
    }

    /// Returns the item in one of the slots of `constants`.
    pub fn constant(&self, slot: PlanSlot) -> Item {
        self.slots.get(slot)
    }

    /// Lets a collection move the constants.
    pub fn keep_constants(&mut self, mut keep: impl FnMut(Item) -> Item) {
        for &slot in &self.constants {
            self.slots.set(slot, keep(self.slots.get(slot)));
        }
    }
}

impl Spelling {
    /// Makes the word, or returns None if the general writer must take the step.
    #[inline(never)]
    fn make(&self, slots: &Slots, workspace: &mut Workspace) -> Option<Item> {
        match self {
            Self::Rest(word, length) => {
                let word = workspace.heap.leaf_term(slots.get(*word));
                let text = word.word()?;
                let rest = text.get(*length..)?;
                if rest.is_empty() { None } else { Some(workspace.word(rest)) }
            }
            Self::Glue(pieces) => workspace.glue(pieces, |slot| Some(slots.get(PlanSlot(slot as u8)))),
        }
    }
}

impl PlanArithmetic {
    /// Returns the result, or None if there is no operator, a divisor is zero, or a number is too large for 64 bits or
    /// for the limit on digits.
    #[inline(always)]
    fn compute(&self, slots: &Slots, workspace: &Workspace) -> Option<i64> {
        let heap = &workspace.heap;
        let largest = workspace.largest_integer();
        // An operand that is no number counts as 0, but the user may be owed a note about it, which only the
        // general writer can give.
        let operand = |slot| match slots.get(slot) {
            item if item.kind() == Kind::Integer => heap.operand(item),
            item => heap.operand(item).filter(|_| {
                !workspace.context.guard.wants_remark() || heap.atom(item).is_some_and(|atom| atom.is_number)
            }),
        };
        let word = heap.atom(slots.get(self.operator)).filter(|word| word.before_operator == self.prefix_length)?;
        let operator = Operator::ALL.get(word.operator as usize)?;
        let mut value = operand(self.first)?;
        for &other in &self.others {
            value = operator.apply_small(value, operand(other)?)?;
            if value.unsigned_abs() > largest {
                return None;
            }
        }
        Some(value)
    }
}

/// Builds a plan. Each method returns the slot that will hold the item it was asked for, or None if no plan can be
/// made.
struct Planner<'a> {
    compiled: &'a CompiledRule,
    plan: Plan,
    /// How many slots have been given out.
    used: u8,
    /// For each node of the pattern, the slot into which its item is loaded, if it is needed.
    nodes: Vec<Option<PlanSlot>>,
}

impl Planner<'_> {
    /// Gives out an unused slot.
    fn fresh(&mut self) -> Option<PlanSlot> {
        self.used += 1;
        (usize::from(self.used) <= SLOTS).then_some(PlanSlot(self.used - 1))
    }

    /// Puts a constant in a slot, unless one has it already.
    fn constant(&mut self, term: &Term, workspace: &mut Workspace) -> Option<PlanSlot> {
        let item = workspace.import(term);
        if let Some(&slot) = self.plan.constants.iter().find(|slot| self.plan.slots.get(**slot) == item) {
            return Some(slot);
        }
        let slot = self.fresh()?;
        self.plan.slots.set(slot, item);
        self.plan.constants.push(slot);
        Some(slot)
    }

    /// Loads the item that a node matched, and the lists on the way to it.
    fn load(&mut self, node: usize) -> Option<PlanSlot> {
        let pattern = &self.compiled.pattern;
        let mut outer = None;
        for node in pattern.ancestry(node).collect::<Vec<_>>().into_iter().rev() {
            if self.nodes[node].is_none() {
                let place = pattern.nodes[node].place as u32;
                let slot = self.fresh()?;
                match outer {
                    Some(list) => self.plan.unpacks.push((list, place, slot)),
                    None => self.plan.takes.push((place, slot)),
                }
                self.nodes[node] = Some(slot);
            }
            outer = self.nodes[node];
        }
        outer
    }

    /// Loads what a register bound. For one with a prefix, that is a new word.
    fn register(&mut self, register: usize) -> Option<PlanSlot> {
        let node = self.compiled.pattern.registers[register];
        match (self.load(node)?, self.compiled.pattern.prefix_length(node)) {
            (slot, 0) => Some(slot),
            (slot, length) => self.word(Spelling::Rest(slot, length)),
        }
    }

    fn glue(&mut self, pieces: &[Glued]) -> Option<PlanSlot> {
        let piece = |piece: &Glued| match piece {
            Glued::Text(text) => Some(Glued::Text(text.clone())),
            Glued::Register(register) => Some(Glued::Register(self.register(*register)?.0.into())),
        };
        let pieces = pieces.iter().map(piece).collect::<Option<_>>()?;
        self.word(Spelling::Glue(pieces))
    }

    fn word(&mut self, spelling: Spelling) -> Option<PlanSlot> {
        let slot = self.fresh()?;
        self.plan.words.push((spelling, slot));
        Some(slot)
    }

    /// Adds the stage for `?:`. If the right side has `?:` several times, they share one result.
    fn arithmetic(&mut self) -> Option<PlanSlot> {
        if self.plan.arithmetic.is_none() {
            let pattern = &self.compiled.pattern;
            let node = *pattern.registers.get(":")?;
            let registers = (0..).map_while(|index| pattern.registers.get_index_of(index.to_string().as_str()));
            let operands: Vec<PlanSlot> = registers.map(|register| self.register(register)).collect::<Option<_>>()?;
            let (first, others) = operands.split_first().filter(|(_, others)| !others.is_empty())?;
            self.plan.arithmetic = Some(PlanArithmetic {
                operator: self.load(node)?,
                prefix_length: pattern.prefix_length(node).try_into().ok()?,
                first: *first,
                others: others.into(),
                result: self.fresh()?,
            });
        }
        self.plan.arithmetic.as_ref().map(|arithmetic| arithmetic.result)
    }
}
