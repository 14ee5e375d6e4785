//! Volatile accesses, asms and unspecs, and the ways in which GCC may change them all the same.

use rtlssa_rtl::{Code, Expr, Insn, Mode, Stage, View};

use crate::Unit;
use crate::cpu::{Access, Host};
use crate::equivalence::inputs::{InputPlace, Kind};
use crate::equivalence::trace::{Action, Event, differs};
use crate::equivalence::unmodelled;
use crate::value::{Value, mask, mix};

use super::{Stop, World};

impl<'a> World<'_, '_, 'a> {
    /// A volatile asm or unspec runs.
    pub(super) fn volatile_operation(
        &mut self,
        expr: Expr<'a>,
        subject: Value,
        is_barrier: bool,
    ) -> Result<(), Stop> {
        // A prologue has barriers of its own, and late passes add marks and pools of constants.
        let is_mark = is_empty_asm(expr);
        if let (Some(expected), Some(insn)) = (self.expected, self.insn)
            && (is_mark || matches!(expr.view(), View::Unspec(..)))
        {
            let relation = &self.knowledge.relation;
            let next = expected.trace.get(self.event_count);
            let is_next = next.is_some_and(|event| {
                event.action == Action::VolatileOperation && !differs(event.subject, subject)
            });
            if relation.is_new(insn) && !is_next {
                if is_barrier || is_mark && insn.function().stage() != Stage::Unallocated {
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

    /// Whether `access` counts as the event `action`.
    pub(super) fn is_volatile(&mut self, access: Access<'_>, action: Action) -> bool {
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
    pub(super) fn volatile_access(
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
            && let offset =
                address.wrapping_sub(whole.subject.bits as u64) & mask(self.space.width) as u64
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
}

/// Whether `expr` is an asm that does nothing, like the one that `-fzero-call-used-regs` adds.
fn is_empty_asm(expr: Expr<'_>) -> bool {
    matches!(expr.view(), View::Asm(asm) if asm.template.is_empty() && expr.mode() == Mode::VOID)
}
