//! What the world answers when a running function reads, writes or branches.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, CodeClass, Expr, Insn, InsnUid, ModeClass, RtxFlags, View};

use crate::Fault;
use crate::cpu::{Access, Host, Operation, width_of};
use crate::equivalence::history::Step;
use crate::equivalence::inputs::{InputPlace, Kind, NewValue};
use crate::equivalence::trace::{Action, Finding, differs};
use crate::equivalence::unmodelled;
use crate::family::{Family, Meaning};
use crate::ops::Scalar;
use crate::value::{MAX_WIDTH, Value, mask, mix, mix_text, mix_wide};

use super::{Stop, World};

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
        if !is_stack {
            self.log.note_access(access, self.calls, false);
        }
        // The first word of a thread's own address space is its address in the usual one.
        if mem.operand(0).as_int() == Some(0)
            && mem.mem_attrs().is_some_and(|attrs| attrs.address_space != 0)
        {
            return Ok(address.into());
        }
        if self.is_volatile(access, Action::VolatileLoad) {
            let value = match self.volatile_load {
                Some((at, bytes, value)) if (at, bytes) == (address, size) => value,
                _ => self.volatile_access(access, None)?,
            };
            self.volatile_load = Some((address, size, value));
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

    /// As an input, it lets the search send a computed jump anywhere.
    fn way_to(&mut self, target: Value) -> Value {
        self.inputs.keyed(mix_wide(!4, target.bits), InputPlace::Result, Kind::Integer, 16)
    }

    fn uses_undefined(&mut self, _: Option<InsnUid>) -> Result<(), Stop> {
        if self.is_original() {
            return Err(Fault::Undefined.into());
        }
        self.history.steps.push(Step::Undefined);
        self.history.has_used_undefined = true;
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
        self.volatile_load = None;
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
        match operation {
            Operation::Test(_) => {
                if let Some(forces) = self.forces() {
                    return self.log.derive_forcible(operation, a, result, forces);
                }
            }
            Operation::Binary(_, Scalar::Float(format))
            | Operation::Compare(Scalar::Float(format)) => {
                let is_finite = |value: Value| format.decode(value.bits).is_finite();
                self.history.has_non_finite |= !is_finite(a) || !is_finite(b);
            }
            _ => {}
        }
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
