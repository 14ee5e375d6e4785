//! The world of a test run, in which whatever is unknown is an input.

use std::ops::RangeInclusive;

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{
    Code, CodeClass, Expr, Insn, InsnKind, InsnUid, Machine, Mode, ModeClass, RegNo, RegNoteKind,
    RtxFlags, Stage, View,
};

use super::excuse::UNKNOWN_CONSTANT;
use super::history::{History, Step, Timing};
use super::inputs::{InputPlace, Inputs, Kind, NewValue, UNCHANGING, is_pointer};
use super::relation::Relation;
use super::search::Log;
use super::setjmp::SavePoint;
use super::stack::{Reach, Stack, Variables, is_direct};
use super::trace::{Action, Event, Finding, Record, Slot, differs};
use super::unmodelled;
use crate::address::{Space, Symbols};
use crate::cpu::{Access, Frame, Host, Operation, width_of};
use crate::family::{Family, Meaning};
use crate::memory::{Memory, bytes};
use crate::ops::Scalar;
use crate::value::{MAX_WIDTH, Value, mask, mix, mix_text, mix_wide};
use crate::{Data, Fault, Unit};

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
    /// What the parts of a split volatile access have stored so far, and how many bytes they have had.
    split_access: Option<Value>,
    split_bytes: u32,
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
            split_access: None,
            split_bytes: 0,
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

    /// A volatile asm or unspec runs.
    fn volatile_operation(
        &mut self,
        expr: Expr<'a>,
        subject: Value,
        is_barrier: bool,
    ) -> Result<(), Stop> {
        // A prologue has barriers of its own, and late passes add marks and pools of constants.
        if let (Some(expected), Some(insn), View::Unspec(..)) =
            (self.expected, self.insn, expr.view())
        {
            let relation = &self.knowledge.relation;
            let next = expected.trace.get(self.event_count);
            let is_next = next.is_some_and(|event| {
                event.action == Action::VolatileOperation && !differs(event.subject, subject)
            });
            if relation.is_new(insn) && !is_next {
                if is_barrier {
                    return Ok(());
                }
                if relation.is_new_operation(expr) && insn.function().stage() != Stage::Unallocated
                {
                    self.note_unmodelled(unmodelled::NEW_OPERATION);
                    return Ok(());
                }
            }
        }
        self.operations += 1;
        if !is_barrier && self.knowledge.relation.unit.is_some_and(Unit::has_rounding_math) {
            let key = mix(!2, self.event_count as u64);
            self.rounds_otherwise =
                self.inputs.keyed(key, InputPlace::Result, Kind::Integer, 1).bits != 0;
        }
        let event = Event::new(Action::VolatileOperation, subject);
        let is_all_memory = |part: Expr<'_>| {
            part.code() == Code::Mem
                && part.mode() == Mode::BLK
                && part.operand(0).code() == Code::Scratch
        };
        if self.insn.is_some_and(|insn| insn.pattern().walk().any(is_all_memory)) {
            return self.run_other_code(event, None);
        }
        self.emit(event, None)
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
        } else {
            Value::junk(Self::JUNK)
        };
        value.blend(missing, before)
    }

    /// How the revised function's event differs from the original's, if it does.
    fn difference(
        &mut self,
        expected: &Event,
        actual: &Event,
        frame: Option<&Frame<'_>>,
    ) -> Option<Box<Finding>> {
        let action = expected.action;
        if actual.action != action {
            let description = format!("{} comes instead of {action}", actual.action);
            return Some(Finding::new(description, "the next event", action, actual.action));
        }
        if differs(expected.subject, actual.subject) {
            return Some(match action {
                Action::Call => {
                    let [old, new] = [expected, actual].map(|event| self.name_of(event.subject));
                    Finding::new("another function is called", "the callee", old, new)
                }
                Action::VolatileOperation => Finding::new(
                    "a volatile operation or its operands differ",
                    "the next event",
                    action,
                    "another, or other operands",
                ),
                _ => {
                    let what = format!("the address of {action}");
                    Finding::of_values(what, expected.subject, actual.subject)
                }
            });
        }
        let finding = if differs(expected.stored, actual.stored) {
            Finding::of_values("the value", expected.stored, actual.stored)
        } else if let Some(finding) = self.difference_in_slots(expected, frame) {
            finding
        } else {
            self.difference_in_memory(&expected.memory, &actual.memory)?
        };
        Some(finding.at(action))
    }

    fn name_of(&self, callee: Value) -> String {
        let name = self.knowledge.outside.name_near(self.space, callee.bits as u64);
        name.map_or_else(|| format!("{:#x}", callee.bits), str::to_owned)
    }

    fn difference_in_slots(
        &mut self,
        event: &Event,
        frame: Option<&Frame<'_>>,
    ) -> Option<Box<Finding>> {
        for &(slot, expected) in &event.slots {
            match slot {
                Slot::Register(reg, mode, width) => {
                    let Some(frame) = frame else { continue };
                    let actual = frame.read(reg, mode, width);
                    if differs(expected, actual) && !is_popped_link(reg, frame) {
                        let name =
                            frame.machine.reg_name(reg).map_or(reg.to_string(), str::to_owned);
                        let what = format!("{name}:{mode}");
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
                Slot::Piece(piece) => {
                    let Some(frame) = frame else { continue };
                    let actual = frame.read_piece(piece);
                    if differs(expected, actual) {
                        let name = frame.machine.display_reg(piece.reg);
                        let what = format!("{name}, from bit {} up,", piece.chunk * MAX_WIDTH);
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
                Slot::Stack(address, size) => {
                    let actual = self.stack_contents(address, size, Kind::Integer);
                    if differs(expected, actual) {
                        let what = memory_at(address);
                        return Some(Finding::of_values(what, expected, actual).in_slot(slot));
                    }
                }
            }
        }
        None
    }

    /// Compares what the two versions have written outside the stack since the last call.
    fn difference_in_memory(
        &mut self,
        original: &Memory,
        revised: &Memory,
    ) -> Option<Box<Finding>> {
        for word in original.words().chain(revised.words()) {
            let (mut expected, unwritten_by_original) = original.read(word, 8);
            let (mut actual, unwritten_by_revised) = revised.read(word, 8);
            // Where only one version has written, the other has left what the input had there.
            let one_sided = unwritten_by_original ^ unwritten_by_revised;
            if one_sided != 0 {
                let before = self.inputs.overwritten(word, self.calls, one_sided);
                expected = expected.blend(unwritten_by_original & one_sided, before);
                actual = actual.blend(unwritten_by_revised & one_sided, before);
            }
            if differs(expected, actual) {
                let finding = Finding::of_values(memory_at(word), expected, actual);
                return Some(finding.in_slot(Slot::Stack(word, 8)));
            }
        }
        None
    }

    /// A value that depends only on how many events there have been.
    fn after_event(&mut self, kind: Kind, width: u32) -> Value {
        self.inputs.keyed(mix(self.event_count as u64, 0), InputPlace::Result, kind, width)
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

    /// Whether `access` counts as the event `action`.
    fn is_volatile(&mut self, access: Access<'_>, action: Action) -> bool {
        let merged = &self.knowledge.relation.merged_accesses;
        let key = (access.address, self.event_count);
        if !access.mem.is_volatile() {
            if !merged.is_empty() {
                self.record.ordinary_accesses.insert(key);
            }
            return false;
        }
        let Some(expected) = self.expected else { return true };
        if merged.contains(&access.mem.id()) && expected.ordinary_accesses.contains(&key) {
            let is_next = expected.trace.get(self.event_count).is_some_and(|event| {
                event.action == action && event.subject.bits == access.address.into()
            });
            // If the original has made both, the ordinary one came first.
            if self.record.ordinary_accesses.insert(key) || !is_next {
                return false;
            }
        }
        !self.is_probe(access.address)
    }

    /// Makes the event of a volatile load, or of a store of a value. Returns what a load gives.
    fn volatile_access(
        &mut self,
        access: Access<'a>,
        stored: Option<Value>,
    ) -> Result<Value, Stop> {
        let Access { address, size, mem, .. } = access;
        let action = if stored.is_some() { Action::VolatileStore } else { Action::VolatileLoad };
        let mut event = Event { size, ..Event::new(action, address.into()) };
        event.stored = stored.unwrap_or_default();
        // An access of several words may be split, and its parts may come in any order.
        let next = self.expected.and_then(|expected| expected.trace.get(self.event_count));
        let word = self.insn.map_or(0, |insn| insn.function().machine().word_size());
        let mut start = 0;
        if let Some(whole) = next
            && whole.action == action
            && whole.size > word.max(size)
            && let Some(offset) = address.checked_sub(whole.subject.bits as u64)
            && offset < whole.size.into()
            && offset as u32 + size <= whole.size
        {
            let offset = offset as u32;
            start =
                8 * if self.knowledge.is_big_endian { whole.size - size - offset } else { offset };
            let so_far = self.split_access.take().unwrap_or(Value::junk(Self::JUNK));
            let part = stored.unwrap_or_default();
            let so_far = so_far.with_field(start, size * 8, part).truncate(whole.size * 8);
            self.split_bytes += size;
            event = Event { size: whole.size, stored: so_far, ..Event::new(action, whole.subject) };
            if self.split_bytes < whole.size {
                self.split_access = Some(so_far);
            }
        }
        let key = mix(self.event_count as u64 + 1, 0);
        let width = event.size * 8;
        if self.split_access.is_none() {
            self.split_bytes = 0;
            self.emit(event, None)?;
        }
        if stored.is_some() || self.space.stack.contains(&address) {
            return Ok(Value::default());
        }
        Ok(self
            .inputs
            .keyed(key, InputPlace::Result, self.kind_of(mem), width)
            .field(start, size * 8))
    }

    /// Whether a volatile access to `address` is one with which a new prologue probes the stack.
    fn is_probe(&self, address: u64) -> bool {
        let relation = &self.knowledge.relation;
        let is_nameless = |insn: Insn<'_>| {
            insn.pattern().walk().filter_map(Expr::mem_attrs).all(|attrs| attrs.source.is_none())
        };
        relation.adds_prologue
            && self.space.stack.contains(&address)
            && self.insn.is_some_and(|insn| relation.is_new(insn) && is_nameless(insn))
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

/// Whether `reg` is the link register, and the function has returned without it.
///
/// ```text
/// (parallel [(return) (set (reg sp) ...) (set (reg pc) (mem (reg sp)))])
/// ```
fn is_popped_link(reg: RegNo, frame: &Frame<'_>) -> bool {
    let Some(insn) = frame.insn else { return false };
    Some(reg) == frame.machine.link_reg
        && insn.kind() == InsnKind::Jump
        && frame.func.stage() == Stage::WithPrologue
        && frame.family.may_return_without_link
}

/// Whether `insn` stores to `mem` the register that it increments there. RTL leaves that undefined.
///
/// ```text
/// (set (mem (pre_inc (reg x0))) (reg x0))
/// ```
fn stores_own_address(insn: Insn<'_>, mem: Expr<'_>) -> bool {
    let address = mem.operand(0);
    if mem.code() != Code::Mem || address.code().class() != CodeClass::AutoInc {
        return false;
    }
    let reg = address.operand(0).as_reg();
    // x86 defines a push of the stack pointer.
    reg != insn.function().machine().stack_pointer
        && insn.single_set().is_some_and(|(_, src)| src.as_reg() == reg)
}

fn memory_at(address: u64) -> String {
    format!("the memory at {address:#x}")
}

impl<'a> Host<'a> for World<'_, '_, 'a> {
    type Stop = Stop;

    const JUNK: u128 = 0xa5c3_96e1_d2b4_87f1_9b6d_e3a7_c5d9_b1eb;
    const CHECKS_NOTES: bool = true;

    fn symbol(&mut self, name: &'a str) -> Result<u64, Fault> {
        match self.knowledge.data {
            Some(data) => data.place(name, self.space, &mut self.knowledge.outside),
            None => self.knowledge.outside.place(self.space, name),
        }
    }

    fn load(&mut self, access: Access<'a>) -> Result<Value, Stop> {
        let Access { address, size, mem, .. } = access;
        let is_stack = self.space.stack.contains(&address);
        // The first word of a thread's own address space is its address in the usual one.
        if mem.operand(0).as_int() == Some(0)
            && mem.mem_attrs().is_some_and(|attrs| attrs.address_space != 0)
        {
            return Ok(address.into());
        }
        if self.is_volatile(access, Action::VolatileLoad) {
            let value = self.volatile_access(access, None)?;
            if !is_stack {
                self.touch(access, "a load from")?;
                return Ok(value);
            }
        }
        self.touch(access, "a load from")?;
        self.history.steps.push(Step::Load(address, size));
        if let Some(data) = self.knowledge.data
            && data.is_read_only(address)
            && let Some(value) = data.read(address, size)
        {
            return Ok(value);
        }
        if !is_stack && mem.flags().contains(RtxFlags::UNCHANGING) {
            return self.load_read_only(access);
        }
        if is_stack {
            return Ok(self.stack_contents(address, size, self.kind_of(mem)));
        }
        self.log.note_access(access, self.calls, false);
        self.note_timing(mix(address, self.calls.into()), self.operations);
        let (value, missing) = self.heap.read(address, size);
        if missing == 0 {
            return Ok(value);
        }
        Ok(value.blend(missing, self.inputs.load(address, self.calls, size, self.kind_of(mem))))
    }

    fn on_unused_load(&mut self, access: Access<'a>) -> Result<(), Stop> {
        self.touch(access, "a load from")
    }

    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), Stop> {
        let Access { address, size, mem, .. } = access;
        if self.is_volatile(access, Action::VolatileStore) {
            self.volatile_access(access, Some(value))?;
        }
        self.touch(access, "a store to the memory at")?;
        let value = if self.insn.is_some_and(|insn| stores_own_address(insn, mem)) {
            Value::junk(Self::JUNK).truncate(size * 8)
        } else {
            value
        };
        self.history.steps.push(Step::Store(address, size));
        if self.space.stack.contains(&address) {
            self.stack.write(address, size, value);
            if let Some(insn) = self.insn
                && self.is_original()
            {
                self.stack.note_store(insn, access);
            }
        } else {
            self.stack.hand_out(value);
            self.heap.write(address, size, value);
            self.log.note_access(access, self.calls, true);
        }
        Ok(())
    }

    #[inline]
    fn tick(&mut self) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps > self.step_limit {
            Err(Fault::StepLimit(self.step_limit).into())
        } else {
            Ok(())
        }
    }

    fn opaque(&mut self, expr: Expr<'a>, digest: Value) -> Result<Value, Stop> {
        let kind = Kind::of(expr.mode(), false);
        let width = width_of(expr.mode()).unwrap_or(MAX_WIDTH);
        if expr.is_volatile() {
            self.volatile_operation(expr, digest, false)?;
            return Ok(self.after_event(kind, width));
        }
        self.history.has_guessed |= !matches!(expr.code(), Code::Unspec | Code::AsmOperands);
        // Such values are often addresses, as of thread-local variables, and those must not meet.
        let kind =
            if width == self.space.width && kind == Kind::Integer { Kind::Pointer } else { kind };
        let value = self.inputs.keyed(digest.bits as u64, InputPlace::Result, kind, width);
        Ok(value.undefined_if(!digest.is_defined()))
    }

    fn memory_digest(&mut self) -> Value {
        let mut digest = Value::from(mix(self.calls.into(), 1));
        for word in self.heap.words() {
            // A store that changes nothing may be deleted.
            let (value, gaps) = self.heap.read(word, 8);
            let before = self.inputs.overwritten(word, self.calls, !gaps);
            let change = (value.bits ^ before.bits) & !gaps & mask(64);
            if change != 0 {
                digest.bits ^= u128::from(mix_wide(word, change));
            }
            digest = digest.undefined_if(!value.is_defined());
        }
        digest
    }

    fn allow_guess(&mut self, _: impl FnOnce() -> Fault) -> Result<(), Stop> {
        self.history.has_guessed = true;
        Ok(())
    }

    fn table_entry(&mut self, label: InsnUid, index: Value) -> Result<Option<BlockId>, Fault> {
        let Some(table) = self.knowledge.relation.tables[self.side()].get(&label) else {
            return Ok(None);
        };
        let count = table.entries.len();
        let mut position = index.bits as usize;
        if !table.is_real {
            position = position.checked_rem(count).ok_or(Fault::Unreachable)?;
        }
        let entry = table.entries.get(position).copied();
        self.on_switch(index, count);
        let entry = entry.ok_or(Fault::BadJump(self.space.table(label) + position as u64))?;
        Ok(Some(entry.ok_or(Fault::UnprintedTable(label))?))
    }

    fn uses_undefined(&mut self, _: Option<InsnUid>) -> Result<(), Stop> {
        if self.is_original() {
            return Err(Fault::Undefined.into());
        }
        self.history.steps.push(Step::Undefined);
        Ok(())
    }

    fn on_promotion(
        &mut self,
        subreg: Expr<'a>,
        found: Value,
        promised: Value,
    ) -> Result<(), Stop> {
        // The two versions make the same promise if it has the same insn, register or value.
        let low = found.truncate(width_of(subreg.mode())?);
        let keys = [
            self.insn.map(|insn| mix(0, insn.uid().0.into())),
            subreg.operand(0).as_reg().map(|reg| mix(1, reg.0.into())),
            found.origin.index().map(|index| mix_wide(mix(2, index as u64), low.bits)),
        ];
        let mut keys = keys.into_iter().flatten();
        let Some(expected) = self.expected else {
            if !found.is_defined() {
                return Ok(());
            }
            if found.bits == promised.bits {
                self.record.promises.extend(keys);
                return Ok(());
            }
            // If an input value came here unchanged, it can be extended as promised.
            if let Some(index) = found.origin.index()
                && self.inputs.values[index].bits as u32 == found.bits as u32
            {
                return Err(Stop::BrokenPromise(Some(NewValue { index, bits: promised.bits })));
            }
            return Err(Stop::BrokenPromise(None));
        };
        if !low.is_defined() || !differs(promised, found) {
            return Ok(());
        }
        if keys.any(|key| expected.promises.contains(&key)) {
            let how = Finding::of_values("the register of a promoted subreg", promised, found);
            return Err(Stop::Differs(how));
        }
        self.note_unmodelled(unmodelled::NEW_PROMISE);
        Ok(())
    }

    fn on_note(&mut self, found: Value, noted: Value) -> Result<(), Stop> {
        if (found.bits ^ noted.bits) & !found.undefined & !noted.undefined == 0 {
            return Ok(());
        }
        match self.expected {
            None => self.record.has_false_note = true,
            // The input is one that GCC has ruled out.
            Some(expected) if expected.has_false_note => {}
            Some(_) => {
                return Err(Stop::Differs(Finding::of_values(
                    "the value of a REG_EQUAL note",
                    found,
                    noted,
                )));
            }
        }
        Ok(())
    }

    fn on_volatile(&mut self, expr: Expr<'a>) -> Result<(), Stop> {
        // These only mark where a pool of constants is, or is to be.
        let meaning =
            self.insn.and_then(|insn| Family::of(insn.function().machine()).meaning(expr));
        if matches!(meaning, Some(Meaning::Constant(_) | Meaning::PoolEntry(_))) {
            return Ok(());
        }
        let name = match expr.view() {
            View::Unspec(name, _) => name,
            _ => expr.code().name(),
        };
        self.volatile_operation(expr, mix_text(0, name).into(), true)
    }

    #[inline]
    fn on_result(&mut self, value: Value, width: u32) {
        if !value.is_defined() && value.is_unknown(width) {
            self.history.steps.push(Step::Undefined);
        } else if self.history.is_detailed {
            let defined = value.bits & !value.undefined & mask(width);
            self.history.steps.push(Step::Result(mix_wide(0, defined)));
        }
    }

    #[inline]
    fn on_operation(&mut self, expr: Expr<'a>, value: Value) -> Value {
        use Code::*;
        let code = expr.code();
        let may_round = matches!(
            code,
            Plus | Minus | Mult | Div | Sqrt | Fma | FloatTruncate | Float | UnsignedFloat | Unspec
        );
        // An operation is known in both versions by its result. Unrelated ones often give zero.
        if !may_round || value.bits == 0 || !value.is_defined() {
            return value;
        }
        if expr.mode().element().class() == ModeClass::Float {
            self.note_timing(mix_wide(0, value.bits), self.calls + self.operations);
        } else if code == Unspec {
            self.note_timing(mix_wide(1, value.bits), self.operations);
        }
        // A result that uses its last bits is taken to have been rounded.
        let is_rounded =
            code != Unspec && expr.mode().class() == ModeClass::Float && value.bits & 0xff != 0;
        if is_rounded && self.rounds_otherwise {
            return self::Value { bits: value.bits ^ 1, ..value };
        }
        value
    }

    #[inline]
    fn on_insn(&mut self, insn: Insn<'a>, regs: &[Value]) {
        self.follow_stack_pointer(insn, regs);
        self.insn = Some(insn);
        self.inputs.insn = insn.uid();
        self.log.note_insn(insn);
        self.history.steps.push(Step::Insn(insn.id()));
    }

    #[inline]
    fn on_block(&mut self, block: BlockId) {
        self.history.steps.push(Step::Block(block));
        self.log.note_block(block, self.inputs.values.len());
    }

    #[inline]
    fn derive(&mut self, operation: Operation, a: Value, b: Value, result: Value) -> Value {
        self.log.derive(operation, a, b, result)
    }

    #[inline]
    fn on_compare(&mut self, scalar: Scalar, a: Value, b: Value) {
        self.log.note_equality(scalar, a, b);
    }

    fn on_switch(&mut self, index: Value, count: usize) {
        self.log.note_switch(index, count);
    }
}
