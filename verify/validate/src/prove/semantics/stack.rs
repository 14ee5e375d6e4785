//! The private parts of the stack, which are treated like registers.
//!
//! As long as no address in the stack escapes, all of it is private. Otherwise only the spill slots,
//! the saved registers and the outgoing arguments are.

use std::collections::BTreeMap;

use bitflags::bitflags;
use rtlssa_rtl::{Machine, RegNo};
use rustc_hash::FxHashMap;

use super::{Result, Side, unmodelled};
use crate::prove::term::{Span, Term, Terms};

/// Some bytes at a constant distance from where a register pointed at the entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::prove) struct Slot {
    pub(in crate::prove) base: RegNo,
    pub(in crate::prove) offset: i64,
    pub(in crate::prove) size: u32,
}

impl Slot {
    pub(in crate::prove) fn end(self) -> i64 {
        self.offset + i64::from(self.size)
    }

    pub(in crate::prove) fn between(self, start: i64, end: i64) -> Self {
        Self { offset: start, size: (end - start) as u32, ..self }
    }

    /// Whether it is surely in the function's own frame, and not in its caller's.
    pub(super) fn is_local(self, machine: &Machine) -> bool {
        let base = Some(self.base);
        base == machine.stack_pointer && self.end() <= 0
            || base == machine.frame_pointer
                && ![machine.arg_pointer, machine.hard_frame_pointer].contains(&base)
            || self.base == machine.virtual_stack_vars()
    }

    fn bytes(self) -> impl Iterator<Item = (RegNo, i64)> {
        (self.offset..self.end()).map(move |offset| (self.base, offset))
    }
}

/// What has been stored in the private parts. No two slots overlap.
#[derive(Clone, Default)]
pub(in crate::prove) struct Cells(BTreeMap<Slot, Term>);

impl Cells {
    pub(in crate::prove) fn slots(&self) -> impl Iterator<Item = Slot> {
        self.0.keys().copied()
    }

    pub(in crate::prove) fn has(&self, slot: Slot) -> bool {
        self.0.contains_key(&slot)
    }

    fn overlapping(&self, slot: Slot) -> Vec<(Slot, Term)> {
        let first = slot.between(slot.offset - 16, slot.offset - 16);
        let near = self.0.range(first..slot.between(slot.end(), slot.end()));
        near.filter(|(own, _)| own.end() > slot.offset).map(|(&own, &value)| (own, value)).collect()
    }

    pub(in crate::prove) fn read(&self, terms: &mut Terms, machine: &Machine, slot: Slot) -> Term {
        if let Some(&value) = self.0.get(&slot) {
            return value;
        }
        let mut parts = Vec::new();
        let mut position = slot.offset;
        for (own, value) in self.overlapping(slot) {
            if position < own.offset {
                parts.push(unwritten(terms, machine, slot.between(position, own.offset)));
                position = own.offset;
            }
            let end = own.end().min(slot.end());
            parts.push(terms.bytes(value, (position - own.offset) as u32, (end - position) as u32));
            position = end;
        }
        if position < slot.end() {
            parts.push(unwritten(terms, machine, slot.between(position, slot.end())));
        }
        terms.concat_in_memory(parts)
    }

    pub(in crate::prove) fn write(&mut self, terms: &mut Terms, slot: Slot, value: Term) {
        for (own, old) in self.overlapping(slot) {
            self.0.remove(&own);
            for (start, end) in [(own.offset, slot.offset), (slot.end(), own.end())] {
                if start < end {
                    let rest = terms.bytes(old, (start - own.offset) as u32, (end - start) as u32);
                    self.0.insert(own.between(start, end), rest);
                }
            }
        }
        self.0.insert(slot, terms.abbreviate(value));
    }

    /// Forgets what starts below `top`, as a callee's frame does.
    pub(super) fn drop_below(&mut self, top: Slot) {
        let lowest = Slot { offset: i64::MIN, ..top };
        while let Some((&slot, _)) = self.0.range(lowest..Slot { size: 0, ..top }).next() {
            self.0.remove(&slot);
        }
    }
}

fn unwritten(terms: &mut Terms, machine: &Machine, slot: Slot) -> Term {
    if slot.is_local(machine) {
        return terms.undefined(slot.size * 8);
    }
    let memory = terms.apply("stack at the entry", 0, &[]);
    let base = terms.stack(slot.base, machine.size_of(machine.pointer_mode).unwrap_or(8) * 8);
    terms.load(memory, Span { base, offset: slot.offset, size: slot.size })
}

/// What an access shows about the bytes that it touches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A spill, a saved register or an outgoing argument.
    Private,
    /// It names a variable.
    Named,
    Unknown,
}

bitflags! {
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    struct Marks: u8 {
        const ORIGINAL_PRIVATE = 1 << 0;
        const ORIGINAL_NAMED = 1 << 1;
        const ORIGINAL_UNKNOWN = 1 << 2;
        const REVISED_PRIVATE = 1 << 3;
        /// The revised function stores there, other than to save a register.
        const REVISED_STORE = 1 << 4;
    }
}

impl Marks {
    const ORIGINAL: Self =
        Self::ORIGINAL_PRIVATE.union(Self::ORIGINAL_NAMED).union(Self::ORIGINAL_UNKNOWN);

    /// The revised function is believed only about bytes that the original leaves alone.
    fn is_private(self) -> bool {
        if self.intersects(Self::ORIGINAL) {
            return self.contains(Self::ORIGINAL_PRIVATE) && !self.contains(Self::ORIGINAL_NAMED);
        }
        self.contains(Self::REVISED_PRIVATE)
    }
}

/// How the two versions use the stack. It lasts from sweep to sweep.
#[derive(Default)]
pub(in crate::prove) struct StackUse {
    /// Whether a pointer may lead into the stack.
    has_escaped: bool,
    marks: FxHashMap<(RegNo, i64), Marks>,
    /// Whether this sweep has taken some bytes for private that are not, or the other way round.
    pub(in crate::prove) is_stale: bool,
}

impl StackUse {
    pub(in crate::prove) fn has_escaped(&self) -> bool {
        self.has_escaped
    }

    pub(in crate::prove) fn escape(&mut self) {
        self.is_stale |= !self.has_escaped;
        self.has_escaped = true;
    }

    pub(super) fn note(&mut self, slot: Slot, side: Side, purpose: Purpose) {
        let marks = match (side, purpose) {
            (Side::Original, Purpose::Private) => Marks::ORIGINAL_PRIVATE,
            (Side::Original, Purpose::Named) => Marks::ORIGINAL_NAMED,
            (Side::Original, Purpose::Unknown) => Marks::ORIGINAL_UNKNOWN,
            (Side::Revised, Purpose::Private) => Marks::REVISED_PRIVATE,
            (Side::Revised, _) => Marks::empty(),
        };
        self.mark(slot, marks);
    }

    pub(super) fn note_revised_store(&mut self, slot: Slot) {
        self.mark(slot, Marks::REVISED_STORE);
    }

    fn mark(&mut self, slot: Slot, marks: Marks) {
        for byte in slot.bytes() {
            let own = self.marks.entry(byte).or_insert(marks);
            self.is_stale |= self.has_escaped && own.is_private() != (*own | marks).is_private();
            *own |= marks;
        }
    }

    /// Whether the original has stored to `slot` other than to spill or save a register.
    pub(super) fn may_be_argument(&self, slot: Slot) -> bool {
        let marks = self.marks.get(&(slot.base, slot.offset));
        marks.is_some_and(|marks| marks.intersects(Marks::ORIGINAL_UNKNOWN | Marks::ORIGINAL_NAMED))
    }

    /// Whether the bytes of `slot`, which have been noted, are private.
    pub(super) fn is_private(&self, slot: Slot) -> Result<bool> {
        if !self.has_escaped {
            return Ok(true);
        }
        let private = slot.bytes().filter(|byte| self.marks[byte].is_private()).count();
        if private != 0 && private != slot.size as usize && !self.is_stale {
            return Err(unmodelled("an access to both a variable and a private part of the frame"));
        }
        Ok(private != 0)
    }

    /// Whether the revised function writes to a part of its caller's frame that the original leaves
    /// alone. Only a function with a prologue shows where that frame starts.
    pub(in crate::prove) fn harms_caller(&self, machine: &Machine, has_prologue: bool) -> bool {
        self.marks.iter().any(|(&(base, offset), marks)| {
            let is_callers = has_prologue && offset >= 0
                || Some(base) == machine.arg_pointer
                    && machine.arg_pointer != machine.frame_pointer;
            is_callers && marks.contains(Marks::REVISED_STORE) && !marks.intersects(Marks::ORIGINAL)
        })
    }
}
