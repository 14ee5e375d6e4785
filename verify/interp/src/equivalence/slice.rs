//! Which effects of a run came to be compared: a walk backwards from the events that matched.

use rtlssa_rtl::cfg::{BlockId, DomTree};
use rtlssa_rtl::{Function, InsnId, InsnKind, Machine, RegNo, RegSet};
use rustc_hash::FxHashMap;

use super::registers::Accesses;
use super::trace::{Action, Event, Slot};
use crate::address::STACK;

/// One entry in the course of a run. What an insn does follows its own entry.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Block(BlockId),
    Insn(InsnId),
    Load(u64, u32),
    Store(u64, u32),
    /// A callee writes this part of the stack.
    Overwrite(u64, u32),
    /// The insn's result has no defined bit.
    Undefined,
    /// The event with this index in the trace.
    Event(usize),
}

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

    /// Calls `seen` for each effect in `steps` that one of the `matched` events depends on.
    pub(super) fn slice(
        &mut self,
        steps: &[Step],
        matched: &[Event],
        is_complete: bool,
        mut seen: impl FnMut(InsnId, Effect),
    ) {
        let is_matched = |step: &Step| matches!(step, Step::Event(index) if *index < matched.len());
        let Some(last) = steps.iter().rposition(is_matched) else { return };
        let mut later = Later { is_complete, ..Later::default() };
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
                    self.undo(insn, position, done, matched, &mut later, &mut seen);
                    end = position;
                }
                _ => {}
            }
        }
    }

    /// Takes `later` back over one insn, which did what is in `done`.
    fn undo(
        &mut self,
        id: InsnId,
        position: usize,
        done: &[Step],
        matched: &[Event],
        later: &mut Later,
        seen: &mut impl FnMut(InsnId, Effect),
    ) {
        let insn = self.func.insn(id);
        let accesses = self.accesses.entry(id).or_insert_with(|| Accesses::of(insn));
        let is_defined = !done.iter().any(|step| matches!(step, Step::Undefined));
        let mut is_needed = false;
        seen(id, Effect::Running);
        for reg in accesses.writes() {
            if later.regs.remove(reg) && is_defined {
                seen(id, Effect::Register(reg));
                is_needed = true;
            }
        }
        if let (InsnKind::Jump, Some(block)) = (insn.kind(), insn.block()) {
            // A branch matters if something that matters runs before its ways join again.
            let join = self.post_dominators.parent(block).and_then(|join| later.entries.get(&join));
            let matters = match join {
                _ if self.func.cfg().succs(block).len() < 2 => later.is_complete,
                Some(&join) => later.next_needed < join,
                None => true,
            };
            if matters {
                seen(id, Effect::Control);
                is_needed = true;
            }
        }
        let mut has_event = false;
        for &step in done.iter().rev() {
            match step {
                Step::Store(address, size) => {
                    let (is_compared, is_replaced) = later.store(address, size);
                    if is_compared && is_defined || is_replaced {
                        seen(id, Effect::Memory);
                    }
                    is_needed |= is_compared && is_defined;
                }
                Step::Overwrite(address, size) => later.set(address, size, Fate::Lost),
                Step::Event(index) if matched[index].action != Action::Return => {
                    later.show(&matched[index], position, self.func.machine());
                    // A volatile store or a barrier is compared as the event itself.
                    if is_defined {
                        seen(id, Effect::Memory);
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
    regs: RegSet,
    stack: FxHashMap<u64, Fate>,
    heap: FxHashMap<u64, Fate>,
    /// Whether an event shows all memory outside the stack.
    shows_heap: bool,
    /// The position of the first step that matters, and of the first entry into each block.
    next_needed: usize,
    entries: FxHashMap<BlockId, usize>,
    stretch: usize,
}

fn bytes(address: u64, size: u32) -> impl Iterator<Item = u64> {
    (0..u64::from(size)).map(move |offset| address.wrapping_add(offset))
}

impl Later {
    fn fates(&mut self, address: u64) -> &mut FxHashMap<u64, Fate> {
        if STACK.contains(&address) { &mut self.stack } else { &mut self.heap }
    }

    fn set(&mut self, address: u64, size: u32, fate: Fate) {
        self.fates(address).extend(bytes(address, size).map(|byte| (byte, fate)));
    }

    fn show(&mut self, event: &Event, position: usize, machine: &Machine) {
        self.next_needed = position;
        self.stretch += 1;
        if event.shows_memory {
            self.shows_heap = true;
            self.heap.clear();
        }
        for &(slot, value) in &event.slots {
            match slot {
                _ if value.is_unknown(slot.width()) => {}
                Slot::Register(reg, mode, _) => {
                    self.regs.extend(reg.range(machine.reg_count(reg, mode)))
                }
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

    /// Whether some byte of a store is compared, and whether all are replaced on every path.
    fn store(&mut self, address: u64, size: u32) -> (bool, bool) {
        let is_shown = self.shows_heap && !STACK.contains(&address);
        let replaced = Fate::Overwritten(self.stretch);
        let (mut is_compared, mut is_replaced) = (false, true);
        for byte in bytes(address, size) {
            let fate = self.fates(address).insert(byte, replaced);
            is_compared |= fate.map_or(is_shown, |fate| fate == Fate::Compared);
            is_replaced &= fate == Some(replaced);
        }
        (is_compared, is_replaced)
    }
}
