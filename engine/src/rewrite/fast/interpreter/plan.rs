//! The common kind of rule as straight-line code over a small file of slots: no dispatch, and no allocation but the
//! new lists. A plan may decline, before it has changed anything; the general writer then takes the step.

use crate::rewrite::alu::Operator;
use crate::rewrite::fast::core::{Cursor, Workspace};
use crate::rewrite::fast::item::{Item, Kind};
use crate::rewrite::fast::rules::{CompiledRule, Glued, QuickWrite, TemplatePart};
use crate::store::Term;

/// A power of two, so that a mask replaces the bounds check.
const SLOTS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PlanSlot(u8);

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

/// `?:` with operands, in case it binds an operator.
pub struct PlanArithmetic {
    pub operator: PlanSlot,
    pub prefix_length: u32,
    pub first: PlanSlot,
    pub others: Box<[PlanSlot]>,
    pub result: PlanSlot,
}

/// How a new word is made.
enum Spelling {
    /// What is left of a word without this many bytes.
    Rest(PlanSlot, usize),
    /// Its registers are slots.
    Glue(Box<[Glued]>),
}

/// The fields are its stages, in order.
pub struct Plan {
    /// These slots are filled once, and only they hold anything between steps.
    pub constants: Vec<PlanSlot>,
    /// A matched item's place, and its slot.
    pub takes: Vec<(u32, PlanSlot)>,
    /// A list, a place in it, and that item's slot.
    pub unpacks: Vec<(PlanSlot, u32, PlanSlot)>,
    words: Vec<(Spelling, PlanSlot)>,
    pub arithmetic: Option<PlanArithmetic>,
    /// The items of a new list, and its slot.
    pub lists: Vec<(Box<[PlanSlot]>, PlanSlot)>,
    /// The last output comes first, as the cursor's right stack wants them.
    pub outputs: Vec<PlanSlot>,
    slots: Slots,
}

impl Plan {
    pub fn compile(compiled: &CompiledRule, workspace: &mut Workspace) -> Option<Self> {
        if compiled.template.len() > 4 * SLOTS || compiled.pattern.nodes.len() > 4 * SLOTS {
            return None;
        }
        let (constants, takes, unpacks, words, lists, outputs) = Default::default();
        let plan = Self {
            constants,
            takes,
            unpacks,
            words,
            arithmetic: None,
            lists,
            outputs,
            slots: Slots([Item::OPEN; SLOTS]),
        };
        let mut planner = Planner { compiled, plan, used: 0, nodes: vec![None; compiled.pattern.nodes.len()] };
        let mut starts = Vec::new();
        for part in &compiled.template {
            let slot = match part {
                TemplatePart::Open => {
                    starts.push(planner.plan.outputs.len());
                    continue;
                }
                TemplatePart::Close => {
                    let (items, slot) = (planner.plan.outputs.split_off(starts.pop()?), planner.fresh()?);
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

    /// Writes the right side for the match that starts at `first` on the left stack.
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

    /// Machine code cannot.
    #[cfg(feature = "jit")]
    pub fn makes_words(&self) -> bool {
        !self.words.is_empty()
    }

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
    #[inline(never)]
    fn make(&self, slots: &Slots, workspace: &mut Workspace) -> Option<Item> {
        match self {
            Self::Rest(word, length) => {
                let word = workspace.heap.leaf_term(slots.get(*word));
                word.word()?.get(*length..).filter(|rest| !rest.is_empty()).map(|rest| workspace.word(rest))
            }
            Self::Glue(pieces) => workspace.glue(pieces, |slot| Some(slots.get(PlanSlot(slot as u8)))),
        }
    }
}

impl PlanArithmetic {
    #[inline(always)]
    fn compute(&self, slots: &Slots, workspace: &Workspace) -> Option<i64> {
        let (heap, largest) = (&workspace.heap, workspace.largest_integer());
        // Only the general writer can remark on an operand that is no number.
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

struct Planner<'a> {
    compiled: &'a CompiledRule,
    plan: Plan,
    used: u8,
    /// The slot of each node of the pattern that is loaded.
    nodes: Vec<Option<PlanSlot>>,
}

impl Planner<'_> {
    fn fresh(&mut self) -> Option<PlanSlot> {
        self.used += 1;
        (usize::from(self.used) <= SLOTS).then_some(PlanSlot(self.used - 1))
    }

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
                let (place, slot) = (pattern.nodes[node].place as u32, self.fresh()?);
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
        self.fresh().inspect(|slot| self.plan.words.push((spelling, *slot)))
    }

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
