//! The world of a test run, in which whatever is unknown is an input.

mod compare;
mod host;
mod volatile;

use std::ops::RangeInclusive;

use rtlssa_rtl::{Expr, Insn, InsnUid, Machine, Mode, RegNo, RegNoteKind, RtxFlags, Stage};
use rustc_hash::FxHashMap;

use super::excuse::UNKNOWN_CONSTANT;
use super::history::{History, Step, Timing};
use super::inputs::{InputPlace, Inputs, Kind, NewValue, UNCHANGING, is_pointer};
use super::relation::Relation;
use super::search::Log;
use super::setjmp::SavePoint;
use super::stack::{Reach, Stack, Variables, is_direct};
use super::trace::{Event, Finding, Record, Slot};
use super::unmodelled;
use crate::address::{Space, Symbols};
use crate::cpu::{Access, Frame, Host};
use crate::memory::{Memory, bytes};
use crate::value::{Value, mix};
use crate::{Data, Fault};

/// Why a run ends before the function does.
pub(super) enum Stop {
    Fault(Fault),
    /// The input breaks the promise of a promoted subreg. It might keep it with this value.
    BrokenPromise(Option<NewValue>),
    /// A note has told what is in the constant pool, and the input had something else there.
    FoundConstant,
    /// The revised function has done all that the original did before it was cut short.
    EndOfTrace,
    /// The revised function differs from the original in this way.
    Differs(Box<Finding>),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What earlier runs have shown, and what the user has supplied.
pub(super) struct Knowledge<'d> {
    data: Option<&'d Data>,
    space: &'static Space,
    pub(super) is_big_endian: bool,
    pointer_mode: Mode,
    /// The places of the symbols that the data does not define.
    outside: Symbols,
    /// What notes have said about read-only memory.
    noted: Memory,
    pub(super) variables: Variables,
    pub(super) relation: Relation<'d>,
    /// Whether callees leave alone what lies below the addresses that they are given.
    pub(super) callees_spare_below: bool,
}

impl<'d> Knowledge<'d> {
    pub(super) fn new(data: Option<&'d Data>, machine: &Machine, relation: Relation<'d>) -> Self {
        let is_big_endian = machine.order.bytes_big_endian;
        Self {
            data,
            space: Space::of(machine),
            is_big_endian,
            pointer_mode: machine.pointer_mode,
            outside: data.map(|data| data.outside.clone()).unwrap_or_default(),
            noted: Memory::new(is_big_endian),
            variables: Variables::default(),
            relation,
            callees_spare_below: false,
        }
    }

    /// Whether `address` is that of the function `name`.
    pub(super) fn is_named(&self, address: u64, name: &str) -> bool {
        address.is_multiple_of(self.space.symbol_size)
            && self.outside.name_near(self.space, address) == Some(name)
    }

    /// Whether `address` is at a label of the compiler's own that the data does not define.
    pub(super) fn is_in_pool(&self, address: u64) -> bool {
        self.outside.name_near(self.space, address).is_some_and(|name| name.starts_with(['.', '$']))
    }
}

pub(super) struct World<'w, 'd, 'a> {
    space: &'static Space,
    pub(super) inputs: &'w mut Inputs,
    pub(super) knowledge: &'w mut Knowledge<'d>,
    /// What the original did, if this is the revised function's run.
    pub(super) expected: Option<&'w Record>,
    /// What the original has done so far, if this is its run.
    pub(super) record: Record,
    pub(super) history: History,
    pub(super) event_count: usize,
    pub(super) log: Log,
    /// What has been written outside the stack since the last call.
    heap: Memory,
    pub(super) stack: Stack,
    /// From here up, the stack has what the caller has put there.
    callers_stack: u64,
    /// The stack pointer, and the addresses that it may have.
    stack_pointer: Option<(RegNo, RangeInclusive<u64>)>,
    /// How much is safe below the stack pointer, and where that ends now.
    red_zone: Option<u64>,
    lowest_safe: u64,
    /// What the registers that the revised function's prologue saves had at the entry.
    pub(super) promised: Vec<(Slot, Value)>,
    pub(super) save_point: Option<Box<SavePoint<'a>>>,
    /// How many calls and memory barriers there have been.
    pub(super) calls: u32,
    /// How many volatile asms and unspecs have run.
    operations: u32,
    /// Whether one of those has changed the rounding mode from the usual one.
    rounds_otherwise: bool,
    /// The last volatile load of the current insn, and what it gave. A pattern may repeat an operand.
    volatile_load: Option<(u64, u32, Value)>,
    /// What the parts of a split volatile access have stored so far, and how many bytes they have had.
    split_access: Option<Value>,
    split_bytes: u32,
    /// How often each branch that may be forced has run.
    forcible_runs: FxHashMap<InsnUid, u64>,
    pub(super) steps: u64,
    step_limit: u64,
    pub(super) insn: Option<Insn<'a>>,
}

impl<'w, 'd, 'a> World<'w, 'd, 'a> {
    pub(super) fn new(
        inputs: &'w mut Inputs,
        knowledge: &'w mut Knowledge<'d>,
        expected: Option<&'w Record>,
        step_limit: u64,
    ) -> Self {
        let Knowledge { space, is_big_endian, .. } = *knowledge;
        Self {
            space,
            inputs,
            knowledge,
            expected,
            record: Record::default(),
            history: History::default(),
            event_count: 0,
            log: Log::new(),
            heap: Memory::new(is_big_endian),
            stack: Stack::new(space, is_big_endian),
            callers_stack: space.stack_top,
            stack_pointer: None,
            red_zone: None,
            lowest_safe: 0,
            promised: Vec::new(),
            save_point: None,
            calls: 0,
            operations: 0,
            rounds_otherwise: false,
            volatile_load: None,
            split_access: None,
            split_bytes: 0,
            forcible_runs: FxHashMap::default(),
            steps: 0,
            step_limit,
            insn: None,
        }
    }

    pub(super) fn is_original(&self) -> bool {
        self.expected.is_none()
    }

    /// 0 for the original, and 1 for the revised function.
    pub(super) fn side(&self) -> usize {
        usize::from(!self.is_original())
    }

    pub(super) fn read_slot(&mut self, slot: Slot, frame: &Frame<'_>) -> Value {
        match slot {
            Slot::Register(reg, mode, width) => frame.read(reg, mode, width),
            Slot::Piece(piece) => frame.read_piece(piece),
            // A tail call may pass on arguments where they are.
            Slot::Stack(address, size) if self.is_callers(address) => {
                self.stack_contents(address, size, Kind::Integer)
            }
            Slot::Stack(address, size) => self.stack.read(address, size, Self::JUNK),
        }
    }

    fn is_callers(&self, address: u64) -> bool {
        address >= self.callers_stack && self.knowledge.relation.knows_arguments
    }

    /// Notes the bounds of the stack of `frame`, which has just been entered.
    pub(super) fn watch_stack(&mut self, frame: &Frame<'_>, return_address: u64) {
        self.callers_stack = return_address;
        let Some(reg) = frame.machine.stack_pointer else { return };
        let start = frame.get(reg).bits as u64;
        let has_prologue = frame.func.stage() == Stage::WithPrologue;
        // An epilogue may pop the arguments.
        let highest = if has_prologue { self.space.stack.end } else { start };
        self.stack_pointer = Some((reg, self.space.stack.start..=highest));
        self.red_zone = (frame.family.red_zone)(frame.machine);
        if !self.knowledge.relation.knows_arguments {
            self.callers_stack = start;
        }
    }

    /// A signal may come before any insn, and its handler uses the stack.
    #[inline]
    fn follow_stack_pointer(&mut self, insn: Insn<'a>, regs: &[Value]) {
        let Some((reg, bounds)) = &self.stack_pointer else { return };
        let pointer = regs[reg.0 as usize].truncate(self.space.width).bits as u64;
        // The input may give any size to `alloca`.
        if !bounds.contains(&pointer) {
            self.stack.has_overrun |= insn.function().name().assembler != "snippet";
            return;
        }
        let Some(red_zone) = self.red_zone else { return };
        self.lowest_safe = pointer - red_zone;
        if insn.function().stage() == Stage::WithPrologue {
            self.stack.destroy_below(self.lowest_safe);
        }
    }

    /// Records an event of the original, or checks one of the revised function.
    pub(super) fn emit(&mut self, mut event: Event, frame: Option<&Frame<'_>>) -> Result<(), Stop> {
        if event.shows_memory {
            event.memory = self.heap.take();
        }
        match self.expected {
            None => {
                event.insn = self.insn.map(Insn::uid);
                event.blocks_entered = self.log.path.len();
                self.record.trace.push(event);
            }
            Some(expected) => {
                let expected = expected.trace.get(self.event_count).ok_or(Stop::EndOfTrace)?;
                if let Some(how) = self.difference(expected, &event, frame) {
                    return Err(Stop::Differs(how));
                }
            }
        }
        self.history.steps.push(Step::Event(self.event_count));
        self.event_count += 1;
        match self.expected {
            Some(expected) if expected.trace.len() == self.event_count => Err(Stop::EndOfTrace),
            _ => Ok(()),
        }
    }

    /// Lets other code run at `event`. It sees the event's slots and all memory that it can reach,
    /// and then changes that memory.
    pub(super) fn run_other_code(
        &mut self,
        mut event: Event,
        frame: Option<&Frame<'_>>,
    ) -> Result<(), Stop> {
        event.shows_memory = true;
        // Both versions go by the original's view, as an argument that it leaves undefined may be
        // anything in the other.
        if self.is_original() {
            let arguments =
                event.slots.iter().filter_map(|&(_, value)| self.stack.as_pointer(value));
            event.exposure = self.stack.expose(arguments.collect(), &self.knowledge.variables);
            if self.knowledge.callees_spare_below {
                event.exposure.stores.retain(|store| store.reach != Reach::Below);
            }
            for store in &event.exposure.stores {
                self.record.has_written_below |= store.reach == Reach::Below;
                // A store to another variable may be dead, for all that the dump tells.
                if store.reach == Reach::Certain && !event.ends_frame {
                    let value = self.stack.read(store.address, store.size, Self::JUNK);
                    event.slots.push((Slot::Stack(store.address, store.size), value));
                }
            }
        }
        self.emit(event, frame)?;
        self.calls += 1;
        let exposure = &self.expected.unwrap_or(&self.record).trace[self.event_count - 1].exposure;
        self.stack.overwrite(exposure);
        for store in &exposure.stores {
            self.history.steps.push(Step::Overwrite(store.address, store.size));
        }
        Ok(())
    }

    /// What a load from the stack gives.
    pub(super) fn stack_contents(&mut self, address: u64, size: u32, kind: Kind) -> Value {
        let (value, missing) = self.stack.memory.read(address, size);
        if missing == 0 {
            return value;
        }
        let variables = &self.knowledge.variables;
        let is_constant = || {
            let is_return_address = self.is_callers(address) && address < self.space.stack_top;
            is_return_address
                || variables.constant_arguments.contains(&address)
                || address >= self.callers_stack && self.stack.is_out_of_reach(address, variables)
        };
        let before = if self.stack.is_filled(address) && !is_constant() {
            self.inputs.load(address, self.calls, size, kind)
        } else if address >= self.callers_stack {
            self.inputs.load(address, UNCHANGING, size, kind)
        } else if self.is_original() {
            Value::junk(Self::JUNK)
        } else {
            Value::junk(self.inputs.junk().unwrap_or(Self::JUNK))
        };
        value.blend(missing, before)
    }

    /// A value that depends only on how many events there have been.
    fn after_event(&mut self, kind: Kind, width: u32) -> Value {
        self.inputs.keyed(mix(self.event_count as u64, 0), InputPlace::Result, kind, width)
    }

    /// Whether to force the current insn, if it is a branch that may be. Both versions go by how
    /// often it has run, so it does not matter if one has inverted it.
    fn forces(&mut self) -> Option<Value> {
        let branch = self.inputs.insn;
        if !self.inputs.may_force(branch) {
            return None;
        }
        let count = self.forcible_runs.entry(branch).or_default();
        *count += 1;
        let key = mix(mix(!3, branch.0.into()), *count);
        let forces = self.inputs.keyed(key, InputPlace::Forces, Kind::Rare, 1);
        if forces.bits != 0 {
            self.history.is_forced = true;
            // A note may rest on the condition.
            self.record.has_false_note = true;
        }
        Some(forces)
    }

    /// The kind of values that suit a load from `mem` by the current insn.
    fn kind_of(&self, mem: Expr<'_>) -> Kind {
        let dest = self.insn.and_then(|insn| insn.pattern().as_set()).map(|(dest, _)| dest);
        let is_marked = is_pointer(mem) || dest.is_some_and(is_pointer);
        Kind::of(mem.mode(), is_marked && mem.mode() == self.knowledge.pointer_mode)
    }

    fn load_read_only(&mut self, access: Access<'_>) -> Result<Value, Stop> {
        let Access { address, size, mem, noted, .. } = access;
        let (known, missing) = self.knowledge.noted.read(address, size);
        // GCC does not write out a constant once it has folded all its uses. To believe the fold
        // leaves that change unchecked, and lets the run test the others.
        let mut noted = noted;
        if noted.is_none()
            && self.is_original()
            && self.knowledge.is_in_pool(address)
            && let Some(insn) = self.insn
            && let Some(&bits) = self.knowledge.relation.folded_loads.get(&insn.uid())
        {
            self.note_unmodelled(UNKNOWN_CONSTANT);
            noted = Some(bits);
        }
        if missing == 0 {
            return Ok(known);
        }
        // The revised function is believed only about a constant of its own.
        let is_credible = !self.space.heap.contains(&address)
            && (self.is_original() || address % self.space.symbol_size == 0);
        if let Some(bits) = noted
            && is_credible
        {
            self.knowledge.noted.write(address, size, known.blend(missing, Value::new(bits)));
            return Err(Stop::FoundConstant);
        }
        Ok(known.blend(missing, self.inputs.load(address, UNCHANGING, size, self.kind_of(mem))))
    }

    /// Notes that the current insn may be wrong because of `what`, which runs leave out.
    fn note_unmodelled(&mut self, what: &'static str) {
        if let Some(insn) = self.insn {
            self.history.unmodelled.push((insn.id(), what));
        }
    }

    fn note_timing(&mut self, key: u64, period: u32) {
        if let Some(insn) = self.insn {
            let timing = Timing { insn: insn.id(), key, period, events: self.event_count };
            self.history.timings.push(timing);
        }
    }

    /// Notes the memory that the original touches, and keeps the revised function within it.
    fn touch(&mut self, access: Access<'_>, what: &str) -> Result<(), Stop> {
        let Access { address, mem, .. } = access;
        let is_stack = self.space.stack.contains(&address);
        let Some(expected) = self.expected else {
            if is_stack {
                self.knowledge.variables.note(access);
                self.stack.note_member(access);
                let is_equivalent = |insn: Insn<'_>| {
                    insn.function().stage() == Stage::Unallocated
                        && insn.find_note(RegNoteKind::Equiv).is_some_and(|note| note == mem)
                };
                if self.is_callers(address) && self.insn.is_some_and(is_equivalent) {
                    self.knowledge.variables.constant_arguments.extend(bytes(address, access.size));
                }
                if address < self.lowest_safe {
                    let func = self.insn.map(Insn::function);
                    self.stack.has_overrun |= func.is_some_and(|func| !is_direct(mem, func));
                }
            } else {
                self.record.footprint.add(access, self.calls);
            }
            return Ok(());
        };
        if is_stack || !expected.footprint.may_fault(access, self.calls, self.space) {
            return Ok(());
        }
        // `mem/c` cannot trap. GCC may know that an object is there, but the mark may also rest on a
        // test that the access has been moved above.
        let may_be_an_object = self.space.heap.contains(&address) || self.space.is_static(address);
        if may_be_an_object && mem.flags().contains(RtxFlags::CALL) {
            self.note_unmodelled(unmodelled::SAFE_MEMORY);
            return Ok(());
        }
        let access = format!("{what} {address:#x}");
        let description = format!("{access} may fault, and the original makes none by then");
        Err(Stop::Differs(Finding::new(description, access, "none by then", "one that may fault")))
    }
}
