//! Which effects of a run came to be compared: a walk backwards from the events that matched.

use std::ops::Range;

use rtlssa_rtl::cfg::{BlockId, DomTree};
use rtlssa_rtl::{Function, InsnId, InsnKind, Machine, RegNo, RegSet};
use rustc_hash::FxHashMap;

use super::history::Step;
use super::registers::Accesses;
use super::trace::{Action, Event, Slot};
use crate::address::Space;
use crate::memory::bytes;

/// Something that an insn does, and that a test can see.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    /// It runs without a fault.
    Running,
    Register(RegNo),
    Memory,
    /// It decides what runs next.
    Control,
}

/// What happens later to a byte of memory.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Compared,
    /// It is stored again, in the stretch of straight code with this number.
    Overwritten(usize),
    /// A callee overwrites it.
    Lost,
}

/// What lasts from run to run of one version.
pub(super) struct Slicer<'a> {
    func: &'a Function,
    post_dominators: DomTree,
    accesses: FxHashMap<InsnId, Accesses>,
}

impl<'a> Slicer<'a> {
    pub(super) fn new(func: &'a Function) -> Self {
        let post_dominators = DomTree::post_dominators(func.cfg());
        Self { func, post_dominators, accesses: FxHashMap::default() }
    }

    /// Calls `compared` for each effect in `steps` that one of the `matched` events depends on.
    pub(super) fn slice(
        &mut self,
        steps: &[Step],
        matched: &[Event],
        is_complete: bool,
        mut compared: impl FnMut(InsnId, Effect),
    ) {
        let is_matched = |step: &Step| matches!(step, Step::Event(index) if *index < matched.len());
        let Some(last) = steps.iter().rposition(is_matched) else { return };
        let mut later = Later {
            is_complete,
            stack_range: Space::of(self.func.machine()).stack.clone(),
            ..Later::default()
        };
        let mut end = last + 1;
        for position in (0..end).rev() {
            match steps[position] {
                Step::Block(block) => {
                    later.entries.insert(block, position);
                    later.stretch += 1;
                }
                // The return comes after the last insn's writes, unlike a call.
                Step::Event(index) if matched[index].action == Action::Return => {
                    later.show(&matched[index], position, self.func.machine());
                }
                Step::Insn(insn) => {
                    let done = &steps[position + 1..end];
                    self.step_back(insn, position, done, matched, &mut later, &mut compared);
                    end = position;
                }
                _ => {}
            }
        }
    }

    /// Takes `later` back over one insn, which did what is in `done`.
    fn step_back(
        &mut self,
        id: InsnId,
        position: usize,
        done: &[Step],
        matched: &[Event],
        later: &mut Later,
        compared: &mut impl FnMut(InsnId, Effect),
    ) {
        let insn = self.func.insn(id);
        let accesses = self.accesses.entry(id).or_insert_with(|| Accesses::of(insn));
        let is_defined = !done.iter().any(|step| matches!(step, Step::Undefined));
        let mut is_needed = false;
        compared(id, Effect::Running);
        for reg in accesses.writes() {
            if later.regs.remove(reg) && is_defined {
                compared(id, Effect::Register(reg));
                is_needed = true;
            }
        }
        if let (InsnKind::Jump, Some(block)) = (insn.kind(), insn.block()) {
            // A branch matters if something that matters runs before its ways join again.
            let matters = if self.func.cfg().succs(block).len() < 2 {
                later.is_complete
            } else {
                let join = self.post_dominators.parent(block);
                let join_position = join.and_then(|join| later.entries.get(&join));
                join_position.is_none_or(|&position| later.next_needed < position)
            };
            if matters {
                compared(id, Effect::Control);
                is_needed = true;
            }
        }
        let mut has_event = false;
        for &step in done.iter().rev() {
            match step {
                Step::Store(address, size) => {
                    let StoreFate { is_compared, is_replaced } = later.store(address, size);
                    if is_compared && is_defined || is_replaced {
                        compared(id, Effect::Memory);
                    }
                    is_needed |= is_compared && is_defined;
                }
                Step::Overwrite(address, size) => later.set(address, size, Fate::Lost),
                Step::Event(index) if matched[index].action != Action::Return => {
                    later.show(&matched[index], position, self.func.machine());
                    // A volatile store or a barrier is compared as the event itself.
                    if is_defined {
                        compared(id, Effect::Memory);
                    }
                    has_event = true;
                }
                _ => {}
            }
        }
        for &step in done {
            if let Step::Load(address, size) = step {
                later.load(address, size, is_needed || has_event);
            }
        }
        if is_needed || has_event {
            later.next_needed = position;
            later.regs.extend(accesses.reads.iter().copied());
        }
        // An event says for itself which of its arguments were compared.
        if is_needed && !has_event {
            later.regs.extend(accesses.arguments.iter().copied());
        }
    }
}

/// What the rest of a run depends on.
#[derive(Default)]
struct Later {
    is_complete: bool,
    stack_range: Range<u64>,
    regs: RegSet,
    stack: FxHashMap<u64, Fate>,
    heap: FxHashMap<u64, Fate>,
    /// Whether an event shows all memory outside the stack.
    shows_heap: bool,
    /// The position of the first step that matters.
    next_needed: usize,
    /// The position of the first entry into each block.
    entries: FxHashMap<BlockId, usize>,
    /// The number of the current stretch of straight code. A block, an event or a load ends one.
    stretch: usize,
}

/// What the rest of a run makes of a store.
struct StoreFate {
    /// Whether some byte of it is compared.
    is_compared: bool,
    /// Whether all its bytes are stored again on every path.
    is_replaced: bool,
}

impl Later {
    fn fates(&mut self, address: u64) -> &mut FxHashMap<u64, Fate> {
        if self.stack_range.contains(&address) { &mut self.stack } else { &mut self.heap }
    }

    fn set(&mut self, address: u64, size: u32, fate: Fate) {
        self.fates(address).extend(bytes(address, size).map(|byte| (byte, fate)));
    }

    /// Makes all that `event` compares needed.
    fn show(&mut self, event: &Event, position: usize, machine: &Machine) {
        self.next_needed = position;
        self.stretch += 1;
        if event.shows_memory {
            self.shows_heap = true;
            self.heap.clear();
        }
        for &(slot, value) in &event.slots {
            if value.is_unknown(slot.width()) {
                continue;
            }
            match slot {
                Slot::Register(reg, mode, _) => {
                    self.regs.extend(reg.range(machine.reg_count(reg, mode)))
                }
                Slot::Piece(piece) => self.regs.extend([piece.reg]),
                Slot::Stack(address, size) => self.set(address, size, Fate::Compared),
            }
        }
    }

    fn load(&mut self, address: u64, size: u32, is_needed: bool) {
        if is_needed {
            self.set(address, size, Fate::Compared);
        } else {
            // A store before this is not simply replaced by one after it.
            self.stretch += 1;
        }
    }

    fn store(&mut self, address: u64, size: u32) -> StoreFate {
        let is_shown = self.shows_heap && !self.stack_range.contains(&address);
        let replaced = Fate::Overwritten(self.stretch);
        let mut is_compared = false;
        let mut is_replaced = true;
        for byte in bytes(address, size) {
            let fate = self.fates(address).insert(byte, replaced);
            is_compared |= fate.map_or(is_shown, |fate| fate == Fate::Compared);
            is_replaced &= fate == Some(replaced);
        }
        StoreFate { is_compared, is_replaced }
    }
}
