//! The world of a test run, in which whatever is unknown is an input.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, Expr, Insn, InsnUid, Mode, ModeClass, RtxFlags};

use super::blind_spots::{self, Timing};
use super::inputs::{InputPlace, Inputs, Kind};
use super::ledger::Course;
use super::search::{Log, Probe};
use super::slice::Step;
use super::stack::{Reach, Stack, Variables, as_pointer};
use super::trace::{Action, Event, Record, Slot, contrast, departs};
use crate::address::{self, HEAP, STACK, STACK_TOP, SYMBOL_SIZE};
use crate::cpu::{Access, Frame, Host, width_of};
use crate::memory::Memory;
use crate::ops::Scalar;
use crate::value::{MAX_WIDTH, Value, mask, mix, mix_text, mix_wide};
use crate::{Data, Fault};

/// Stands for the number of calls, for memory that no call changes.
const TIMELESS: u32 = u32::MAX;

pub(super) enum Stop {
    Fault(Fault),
    /// The input breaks a promise. The cell with this index would keep it if it were changed so.
    Invalid(Option<(usize, u128)>),
    /// A note has told what is in the constant pool, and the input had something else there.
    Learnt,
    /// The revised function has done all that the original did before it was cut short.
    CaughtUp,
    /// The revised function departs from the original in this way.
    Differs(String),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What lasts from run to run.
#[derive(Default)]
pub(super) struct Constants<'d> {
    data: Option<&'d Data>,
    /// What notes have said about read-only memory.
    noted: Memory,
    pub(super) variables: Variables,
    /// Whether callees leave alone what lies below the addresses that they are given.
    pub(super) spares_below: bool,
}

impl<'d> Constants<'d> {
    pub(super) fn new(data: Option<&'d Data>) -> Self {
        Self { data, ..Self::default() }
    }

    /// How many words notes have told.
    pub(super) fn count(&self) -> usize {
        self.noted.word_count()
    }
}

pub(super) struct World<'w, 'd, 'a> {
    pub(super) inputs: &'w mut Inputs,
    pub(super) constants: &'w mut Constants<'d>,
    /// What the original did, if this is the revised function's run.
    pub(super) expected: Option<&'w Record>,
    /// What the original has done so far, if this is its run.
    pub(super) record: Record,
    pub(super) course: Course,
    pub(super) event_count: usize,
    pub(super) log: Log,
    /// What has been written outside the stack since the last call.
    heap: Memory,
    pub(super) stack: Stack,
    /// How many calls and memory barriers there have been.
    pub(super) calls: u32,
    /// How many volatile asms and unspecs have run.
    operations: u32,
    pub(super) steps: u64,
    step_limit: u64,
    pub(super) insn: Option<Insn<'a>>,
}

impl<'w, 'd, 'a> World<'w, 'd, 'a> {
    pub(super) fn new(
        inputs: &'w mut Inputs,
        constants: &'w mut Constants<'d>,
        expected: Option<&'w Record>,
        step_limit: u64,
    ) -> Self {
        Self {
            inputs,
            constants,
            expected,
            record: Record::default(),
            course: Course::default(),
            event_count: 0,
            log: Log::default(),
            heap: Memory::default(),
            stack: Stack::default(),
            calls: 0,
            operations: 0,
            steps: 0,
            step_limit,
            insn: None,
        }
    }

    pub(super) fn is_original(&self) -> bool {
        self.expected.is_none()
    }

    pub(super) fn read_slot(&self, slot: Slot, frame: &Frame<'_>) -> Value {
        match slot {
            Slot::Register(reg, mode, width) => frame.read(reg, mode, width),
            Slot::Stack(address, size) => self.stack.read(address, size, Self::JUNK),
        }
    }

    /// Records an event of the original, or checks one of the revised function.
    pub(super) fn happen(
        &mut self,
        mut event: Event,
        frame: Option<&Frame<'_>>,
    ) -> Result<(), Stop> {
        if event.shows_memory {
            event.memory = std::mem::take(&mut self.heap);
        }
        match self.expected {
            None => {
                (event.insn, event.progress) = (self.insn.map(Insn::uid), self.log.path.len());
                self.record.trace.push(event);
            }
            Some(expected) => {
                let expected = expected.trace.get(self.event_count).ok_or(Stop::CaughtUp)?;
                if let Some(how) = self.departure(expected, &event, frame) {
                    return Err(Stop::Differs(how));
                }
            }
        }
        self.course.steps.push(Step::Event(self.event_count));
        self.event_count += 1;
        match self.expected {
            Some(expected) if expected.trace.len() == self.event_count => Err(Stop::CaughtUp),
            _ => Ok(()),
        }
    }

    /// Lets other code run at `event`. It sees the event's slots and all memory that it can reach,
    /// and then changes that memory.
    pub(super) fn yield_to_others(
        &mut self,
        mut event: Event,
        frame: Option<&Frame<'_>>,
    ) -> Result<(), Stop> {
        event.shows_memory = true;
        // Both versions go by the original's view, as an argument that it leaves undefined may be
        // anything in the other.
        if self.is_original() {
            let arguments = event.slots.iter().filter_map(|&(_, value)| as_pointer(value));
            event.exposure = self.stack.exposure(arguments, &self.constants.variables, true);
            if self.constants.spares_below {
                event.exposure.stores.retain(|&(.., reach)| reach != Reach::Below);
            }
            for &(address, size, reach) in &event.exposure.stores {
                self.record.has_written_below |= reach == Reach::Below;
                // A store to another variable may be dead, for all that the dump tells.
                if reach == Reach::Certain {
                    let value = self.stack.read(address, size, Self::JUNK);
                    event.slots.push((Slot::Stack(address, size), value));
                }
            }
        }
        self.happen(event, frame)?;
        self.calls += 1;
        let exposure = &self.expected.unwrap_or(&self.record).trace[self.event_count - 1].exposure;
        self.stack.overwrite(exposure);
        let steps =
            exposure.stores.iter().map(|&(address, size, _)| Step::Overwrite(address, size));
        self.course.steps.extend(steps);
        Ok(())
    }

    /// A volatile asm or unspec runs.
    fn operate(&mut self, subject: Value) -> Result<(), Stop> {
        self.operations += 1;
        let event = Event::new(Action::VolatileOperation, subject);
        let is_all_memory = |part: Expr<'_>| {
            part.code() == Code::Mem
                && part.mode() == Mode::BLK
                && part.operand(0).code() == Code::Scratch
        };
        if self.insn.is_some_and(|insn| insn.pattern().walk().any(is_all_memory)) {
            return self.yield_to_others(event, None);
        }
        self.happen(event, None)
    }

    /// What a load from the stack gives.
    pub(super) fn stack_contents(&mut self, address: u64, size: u32, kind: Kind) -> Value {
        let (value, missing) = self.stack.memory.read(address, size);
        if missing == 0 {
            return value;
        }
        let before = if self.stack.is_filled(address) {
            self.inputs.load(address, self.calls, size, kind)
        } else if address >= STACK_TOP {
            self.inputs.load(address, TIMELESS, size, kind)
        } else {
            Value::junk(Self::JUNK)
        };
        value.blend(missing, before)
    }

    fn departure(
        &mut self,
        expected: &Event,
        actual: &Event,
        frame: Option<&Frame<'_>>,
    ) -> Option<String> {
        let action = expected.action;
        if actual.action != action {
            return Some(format!("{} comes instead of {action}", actual.action));
        }
        if departs(expected.subject, actual.subject) {
            return Some(match action {
                Action::Call => "another function is called".to_owned(),
                Action::VolatileOperation => {
                    "a volatile operation or its operands differ".to_owned()
                }
                _ => contrast(
                    format_args!("the address of {action}"),
                    expected.subject,
                    actual.subject,
                ),
            });
        }
        let check = |what: &dyn Fn() -> String, expected, actual| {
            departs(expected, actual)
                .then(|| contrast(format!("at {action}, {}", what()), expected, actual))
        };
        let in_memory = |address: u64| format!("the memory at {address:#x}");
        let stored = check(&|| "the value".to_owned(), expected.stored, actual.stored);
        let in_slot = |&(slot, value): &(Slot, Value)| match slot {
            Slot::Register(reg, mode, width) => {
                let frame = frame?;
                let name = || frame.machine.reg_name(reg).map_or(reg.to_string(), str::to_owned);
                check(&|| format!("{}:{mode}", name()), value, frame.read(reg, mode, width))
            }
            Slot::Stack(address, size) => {
                let contents = self.stack_contents(address, size, Kind::Integer);
                check(&|| in_memory(address), value, contents)
            }
        };
        stored.or_else(|| expected.slots.iter().find_map(in_slot)).or_else(|| {
            expected.memory.words().chain(actual.memory.words()).find_map(|word| {
                let ((old, old_gaps), (new, new_gaps)) =
                    (expected.memory.read(word, 8), actual.memory.read(word, 8));
                let one_sided = old_gaps ^ new_gaps;
                let before = match one_sided {
                    0 => Value::new(0),
                    _ => self.inputs.overwritten(word, self.calls, one_sided),
                };
                let settle = |value: Value, gaps| value.blend(gaps & one_sided, before);
                check(&|| in_memory(word), settle(old, old_gaps), settle(new, new_gaps))
            })
        })
    }

    /// A value that depends only on how many events there have been.
    pub(super) fn after_event(
        &mut self,
        part: u64,
        place: InputPlace,
        kind: Kind,
        width: u32,
    ) -> Value {
        self.inputs.keyed(mix(self.event_count as u64, part), place, kind, width)
    }

    fn kind_of(&self, mem: Expr<'_>) -> Kind {
        let is_pointer = |expr: Expr<'_>| expr.flags().contains(RtxFlags::FRAME_RELATED);
        let dest = self.insn.and_then(|insn| insn.pattern().as_set()).map(|(dest, _)| dest);
        Kind::of(mem.mode(), is_pointer(mem) || dest.is_some_and(is_pointer))
    }

    fn load_read_only(&mut self, access: Access<'_>) -> Result<Value, Stop> {
        let Access { address, size, mem, noted, .. } = access;
        let (known, missing) = self.constants.noted.read(address, size);
        // The revised function is believed only about a constant of its own.
        let is_credible =
            !HEAP.contains(&address) && (self.is_original() || address % SYMBOL_SIZE == 0);
        if let Some(bits) = noted.filter(|_| missing != 0 && is_credible) {
            self.constants.noted.write(address, size, known.blend(missing, Value::new(bits)));
            return Err(Stop::Learnt);
        }
        Ok(match missing {
            0 => known,
            _ => known.blend(missing, self.inputs.load(address, TIMELESS, size, self.kind_of(mem))),
        })
    }

    fn doubt(&mut self, blind_spot: &'static str) {
        self.course.doubts.extend(self.insn.map(|insn| (insn.id(), blind_spot)));
    }

    fn note_timing(&mut self, key: u64, period: u32) {
        if let Some(insn) = self.insn {
            let timing = Timing { insn: insn.id(), key, period, events: self.event_count };
            self.course.timings.push(timing);
        }
    }

    /// Notes the memory that the original touches, and keeps the revised function within it.
    fn touch(&mut self, access: Access<'_>, what: &str) -> Result<(), Stop> {
        let Access { address, mem, .. } = access;
        match (self.expected, STACK.contains(&address)) {
            (None, true) => {
                self.constants.variables.note(access);
                self.stack.note_member(access);
            }
            (None, false) => self.record.footprint.add(access, self.calls),
            (Some(expected), false) if expected.footprint.may_fault(access, self.calls) => {
                // GCC may know that an object is there, but the mark may also rest on a test.
                let is_plausible = HEAP.contains(&address) || address::is_static(address);
                if !is_plausible || !mem.flags().contains(RtxFlags::CALL) {
                    return Err(Stop::Differs(format!(
                        "{what} {address:#x} may fault, and the original makes none by then"
                    )));
                }
                self.doubt(blind_spots::SAFE_MEMORY);
            }
            (Some(_), _) => {}
        }
        Ok(())
    }

    fn log_access(&mut self, access: Access<'_>, is_store: bool) {
        let alias_set = access.mem.mem_attrs().map_or(0, |attrs| attrs.alias_set);
        if self.is_original() && alias_set != 0 {
            self.log.note_access(self.calls, access.address, access.size, alias_set, is_store);
        }
    }
}

impl<'a> Host<'a> for World<'_, '_, 'a> {
    type Stop = Stop;

    const JUNK: u128 = 0xa5c3_96e1_d2b4_87f1_9b6d_e3a7_c5d9_b1eb;
    const CHECKS_NOTES: bool = true;

    fn symbol(&mut self, name: &'a str) -> u64 {
        self.constants.data.map_or_else(|| address::symbol(name), |data| data.address(name))
    }

    fn load(&mut self, access: Access<'a>) -> Result<Value, Stop> {
        let Access { address, size, mem, .. } = access;
        let is_stack = STACK.contains(&address);
        if mem.is_volatile() {
            self.happen(Event::new(Action::VolatileLoad, address.into()), None)?;
            if !is_stack {
                self.touch(access, "a load from")?;
                return Ok(self.after_event(0, InputPlace::Result, self.kind_of(mem), size * 8));
            }
        }
        self.touch(access, "a load from")?;
        self.course.steps.push(Step::Load(address, size));
        let data = self.constants.data.filter(|data| data.is_read_only(address));
        if let Some(value) = data.and_then(|data| data.read(address, size)) {
            return Ok(value);
        }
        if !is_stack && mem.flags().contains(RtxFlags::UNCHANGING) {
            return self.load_read_only(access);
        }
        if is_stack {
            return Ok(self.stack_contents(address, size, self.kind_of(mem)));
        }
        self.log_access(access, false);
        self.note_timing(mix(address, self.calls.into()), self.operations);
        let (value, missing) = self.heap.read(address, size);
        if missing == 0 {
            return Ok(value);
        }
        Ok(value.blend(missing, self.inputs.load(address, self.calls, size, self.kind_of(mem))))
    }

    fn on_idle_load(&mut self, access: Access<'a>) -> Result<(), Stop> {
        self.touch(access, "a load from")
    }

    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), Stop> {
        let Access { address, size, mem, .. } = access;
        if mem.is_volatile() {
            let event = Event::new(Action::VolatileStore, address.into());
            self.happen(Event { stored: value, ..event }, None)?;
        }
        self.touch(access, "a store to the memory at")?;
        self.course.steps.push(Step::Store(address, size));
        if STACK.contains(&address) {
            self.stack.memory.write(address, size, value);
            if let (None, Some(insn)) = (self.expected, self.insn) {
                self.stack.note_store(insn, access);
            }
        } else {
            self.stack.hand_out(value);
            self.heap.write(address, size, value);
            self.log_access(access, true);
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
        let (kind, width) =
            (Kind::of(expr.mode(), false), width_of(expr.mode()).unwrap_or(MAX_WIDTH));
        if expr.is_volatile() {
            self.operate(digest)?;
            return Ok(self.after_event(0, InputPlace::Result, kind, width));
        }
        self.course.has_guessed |= !matches!(expr.code(), Code::Unspec | Code::AsmOperands);
        // Such values are often addresses, as of thread-local variables, and those must not meet.
        let kind = if width == 64 && kind == Kind::Integer { Kind::Pointer } else { kind };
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
        self.course.has_guessed = true;
        Ok(())
    }

    fn uses_undefined(&mut self, _: Option<InsnUid>) -> Result<(), Stop> {
        if self.is_original() { Err(Fault::Undefined.into()) } else { Ok(()) }
    }

    fn on_promotion(
        &mut self,
        subreg: Expr<'a>,
        found: Value,
        promised: Value,
    ) -> Result<(), Stop> {
        // A promise is known again by its insn, by its register, or by the value that it is about.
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
            let is_source =
                |&index: &usize| self.inputs.cells[index].bits as u32 == found.bits as u32;
            let source = found.origin.index().filter(is_source);
            return Err(Stop::Invalid(source.map(|index| (index, promised.bits))));
        };
        if !low.is_defined() || !departs(promised, found) {
            return Ok(());
        }
        if keys.any(|key| expected.promises.contains(&key)) {
            let how = contrast("the register of a promoted subreg", promised, found);
            return Err(Stop::Differs(how));
        }
        self.doubt(blind_spots::NEW_PROMISE);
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
                return Err(Stop::Differs(contrast("the value of a REG_EQUAL note", found, noted)));
            }
        }
        Ok(())
    }

    fn on_volatile(&mut self, expr: Expr<'a>) -> Result<(), Stop> {
        self.operate(mix_text(0, expr.code().name()).into())
    }

    #[inline]
    fn on_result(&mut self, value: Value, width: u32) {
        if !value.is_defined() && value.is_unknown(width) {
            self.course.steps.push(Step::Undefined);
        }
    }

    #[inline]
    fn on_operation(&mut self, expr: Expr<'a>, value: Value) {
        use Code::*;
        let code = expr.code();
        let may_round = matches!(
            code,
            Plus | Minus | Mult | Div | Sqrt | Fma | FloatTruncate | Float | UnsignedFloat | Unspec
        );
        // Operations that have nothing to do with each other often give zero.
        if !may_round || value.bits == 0 || !value.is_defined() {
            return;
        }
        if expr.mode().element().class() == ModeClass::Float {
            self.note_timing(mix_wide(0, value.bits), self.calls + self.operations);
        } else if code == Unspec {
            self.note_timing(mix_wide(1, value.bits), self.operations);
        }
    }

    #[inline]
    fn on_insn(&mut self, insn: Insn<'a>, _: &[Value]) {
        self.insn = Some(insn);
        self.course.steps.push(Step::Insn(insn.id()));
    }

    #[inline]
    fn on_block(&mut self, block: BlockId) {
        self.course.steps.push(Step::Block(block));
        if self.is_original() {
            self.log.note_block(block, self.inputs.cells.len());
        }
    }

    #[inline]
    fn on_compare(&mut self, scalar: Scalar, a: Value, b: Value) {
        if let Some(insn) = self.insn.filter(|_| self.is_original()) {
            self.log.note_probe(insn.id(), self.inputs.cells.len(), Probe::compare(scalar, a, b));
        }
    }

    fn on_switch(&mut self, index: Value, count: usize) {
        if let Some(insn) = self.insn.filter(|_| self.is_original()) {
            self.log.note_probe(insn.id(), self.inputs.cells.len(), Probe::switch(index, count));
        }
    }
}
