//! The world of a test run, in which whatever is unknown is an input.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Expr, Insn, InsnUid, RtxFlags};

use super::inputs::{InputPlace, Inputs, Kind};
use super::search::{Log, Probe};
use super::stack::Stack;
use super::trace::{Action, Event, Slot, contrast, departs};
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
    constants: &'w mut Constants<'d>,
    /// What the original did, if this is the revised function's run.
    expected: Option<&'w [Event]>,
    /// The original's events.
    pub(super) trace: Vec<Event>,
    pub(super) event_count: usize,
    pub(super) log: Log,
    /// What has been written outside the stack since the last call.
    heap: Memory,
    pub(super) stack: Stack,
    pub(super) calls: u32,
    pub(super) steps: u64,
    step_limit: u64,
    pub(super) insn: Option<Insn<'a>>,
}

impl<'w, 'd, 'a> World<'w, 'd, 'a> {
    pub(super) fn new(
        inputs: &'w mut Inputs,
        constants: &'w mut Constants<'d>,
        expected: Option<&'w [Event]>,
        step_limit: u64,
    ) -> Self {
        let (trace, log, heap, stack) = Default::default();
        let (event_count, calls, steps, insn) = (0, 0, 0, None);
        Self {
            inputs,
            constants,
            expected,
            trace,
            event_count,
            log,
            heap,
            stack,
            calls,
            steps,
            step_limit,
            insn,
        }
    }

    pub(super) fn is_original(&self) -> bool {
        self.expected.is_none()
    }

    /// The original's version of the last event.
    pub(super) fn last_event(&self) -> &Event {
        &self.expected.unwrap_or(&self.trace)[self.event_count - 1]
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
        if event.action.shows_memory() {
            event.memory = std::mem::take(&mut self.heap);
        }
        match self.expected {
            None => {
                (event.insn, event.progress) = (self.insn.map(Insn::uid), self.log.path.len());
                self.trace.push(event);
            }
            Some(expected) => {
                let expected = expected.get(self.event_count).ok_or(Stop::CaughtUp)?;
                if let Some(how) = self.departure(expected, &event, frame) {
                    return Err(Stop::Differs(how));
                }
            }
        }
        self.event_count += 1;
        match self.expected {
            Some(expected) if expected.len() == self.event_count => Err(Stop::CaughtUp),
            _ => Ok(()),
        }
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
        let in_slot = |&(slot, value): &(Slot, Value)| {
            let frame = frame?;
            let what = || match slot {
                Slot::Register(reg, mode, _) => {
                    format!(
                        "{}:{mode}",
                        frame.machine.reg_name(reg).map_or(reg.to_string(), str::to_owned)
                    )
                }
                Slot::Stack(address, _) => in_memory(address),
            };
            check(&what, value, self.read_slot(slot, frame))
        };
        let stored = check(&|| "the value".to_owned(), expected.stored, actual.stored);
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
        let Access { address, size, mem, noted } = access;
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

    fn symbol(&mut self, name: &'a str) -> u64 {
        self.constants.data.map_or_else(|| address::symbol(name), |data| data.address(name))
    }

    fn load(&mut self, access: Access<'a>) -> Result<Value, Stop> {
        let Access { address, size, mem, .. } = access;
        let is_stack = STACK.contains(&address);
        if mem.is_volatile() {
            self.happen(Event::new(Action::VolatileLoad, address.into()), None)?;
            if !is_stack {
                return Ok(self.after_event(0, InputPlace::Result, self.kind_of(mem), size * 8));
            }
        }
        let data = self.constants.data.filter(|data| data.is_read_only(address));
        if let Some(value) = data.and_then(|data| data.read(address, size)) {
            return Ok(value);
        }
        if !is_stack && mem.flags().contains(RtxFlags::UNCHANGING) {
            return self.load_read_only(access);
        }
        if !is_stack {
            self.log_access(access, false);
        }
        let (value, missing) =
            if is_stack { &self.stack.memory } else { &self.heap }.read(address, size);
        if missing == 0 {
            return Ok(value);
        }
        let before = match is_stack {
            true if address < STACK_TOP && !self.stack.is_filled => Value::junk(Self::JUNK),
            true => self.inputs.load(address, TIMELESS, size, self.kind_of(mem)),
            false => self.inputs.load(address, self.calls, size, self.kind_of(mem)),
        };
        Ok(value.blend(missing, before))
    }

    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), Stop> {
        let Access { address, size, mem, .. } = access;
        if mem.is_volatile() {
            let event = Event::new(Action::VolatileStore, address.into());
            self.happen(Event { stored: value, ..event }, None)?;
        }
        if STACK.contains(&address) {
            self.stack.memory.write(address, size, value);
            if self.is_original() {
                self.stack.note_owner(address, size, mem);
            }
        } else {
            self.stack.has_escaped |= STACK.contains(&(value.bits as u64));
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
            self.happen(Event::new(Action::VolatileOperation, digest), None)?;
            return Ok(self.after_event(0, InputPlace::Result, kind, width));
        }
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
        Ok(())
    }

    fn uses_undefined(&mut self, _: Option<InsnUid>) -> Result<(), Stop> {
        if self.is_original() { Err(Fault::Undefined.into()) } else { Ok(()) }
    }

    fn breaks_promotion(&mut self, found: Value, promised: u128) -> Result<(), Stop> {
        if !self.is_original() {
            return Ok(());
        }
        let is_source = |&index: &usize| self.inputs.cells[index].bits as u32 == found.bits as u32;
        Err(Stop::Invalid(found.origin.index().filter(is_source).map(|index| (index, promised))))
    }

    fn on_volatile(&mut self, expr: Expr<'a>) -> Result<(), Stop> {
        let subject = mix_text(0, expr.code().name());
        self.happen(Event::new(Action::VolatileOperation, subject.into()), None)
    }

    #[inline]
    fn on_insn(&mut self, insn: Insn<'a>, _: &[Value]) {
        self.insn = Some(insn);
    }

    #[inline]
    fn on_block(&mut self, block: BlockId) {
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
