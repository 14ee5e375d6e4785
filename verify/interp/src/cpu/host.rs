//! What a running function needs from outside itself.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Code, Expr, Insn, InsnUid};

use crate::Fault;
use crate::ops::Scalar;
use crate::value::{Origin, Value};

/// A read or a write of up to 16 bytes.
#[derive(Clone, Copy)]
pub(crate) struct Access<'a> {
    pub(crate) address: u64,
    pub(crate) size: u32,
    pub(crate) mem: Expr<'a>,
    /// What a read of read-only memory gives, according to the insn's `REG_EQUAL` note.
    pub(crate) noted: Option<u128>,
    /// Whether the address is known to come from an input.
    pub(crate) is_computed: bool,
    pub(crate) origin: Origin,
}

impl<'a> Access<'a> {
    #[inline]
    pub(super) fn new(mem: Expr<'a>, address: Value, size: u32) -> Self {
        let is_computed = address.origin.index().is_some();
        let origin = address.origin;
        Self { address: address.bits as u64, size, mem, noted: None, is_computed, origin }
    }

    /// A part of `mem`, which starts at `base`. The attributes of `mem` give no place to a later part.
    pub(crate) fn within(mem: Expr<'a>, base: Value, address: Value, size: u32) -> Self {
        let access = Self::new(mem, address, size);
        Self { is_computed: access.is_computed || address.bits != base.bits, ..access }
    }
}

/// How a value is computed from one or two others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// With the types of its operand and its result.
    Unary(Code, Scalar, Scalar),
    Binary(Code, Scalar),
    /// The condition codes for two values.
    Compare(Scalar),
    /// Whether a comparison holds in some condition codes.
    Test(Code),
    /// The arm of an `if_then_else`, which is the second operand, that the first has chosen.
    Select,
    /// So many bytes of a table in static memory, at an address.
    Lookup(u32),
}

/// The world around a function.
pub(crate) trait Host<'a> {
    /// Why a run ends early.
    type Stop: From<Fault>;

    /// The value of undefined bits.
    const JUNK: u128;

    /// Whether to call [`Self::on_note`].
    const CHECKS_NOTES: bool = false;

    /// Whether the run must do what the hardware would, and not merely the same for two versions.
    const IS_REAL: bool = false;

    /// The address of a symbol.
    fn symbol(&mut self, name: &'a str) -> Result<u64, Fault>;

    fn load(&mut self, access: Access<'a>) -> Result<Value, Self::Stop>;

    fn store(&mut self, access: Access<'a>, value: Value) -> Result<(), Self::Stop>;

    /// Counts one step, and stops the run at the limit.
    fn tick(&mut self) -> Result<(), Self::Stop>;

    /// The value of an operation that is not modelled. `digest` is a hash of it and its operands.
    fn opaque(&mut self, expr: Expr<'a>, digest: Value) -> Result<Value, Self::Stop>;

    /// A hash of all memory, as an operand of an operation that is not modelled.
    fn memory_digest(&mut self) -> Value {
        Value::new(0)
    }

    /// Asks to go on in a way that is repeatable but may not be the real one.
    fn allow_guess(&mut self, why: impl FnOnce() -> Fault) -> Result<(), Self::Stop>;

    /// Where entry `index` of the unprinted table at `label` leads, if an earlier dump shows that.
    fn known_table_entry(&self, _label: InsnUid, _index: u64) -> Option<BlockId> {
        None
    }

    /// Where entry `index` of the unprinted table at `label` leads, if the host has a guess.
    fn table_entry(&mut self, _label: InsnUid, _index: Value) -> Result<Option<BlockId>, Fault> {
        Ok(None)
    }

    /// A number that stands for `target`, the address of a label that is not known.
    fn way_to(&mut self, target: Value) -> Value {
        target
    }

    /// A branch or an address depends on undefined bits.
    fn uses_undefined(&mut self, insn: Option<InsnUid>) -> Result<(), Self::Stop>;

    /// A promoted subreg is read. Its register holds `found`, and should hold `promised`.
    fn on_promotion(
        &mut self,
        subreg: Expr<'a>,
        found: Value,
        promised: Value,
    ) -> Result<(), Self::Stop>;

    /// The machine may make this load, although the insn does not use its value.
    fn on_unused_load(&mut self, _access: Access<'a>) -> Result<(), Self::Stop> {
        Ok(())
    }

    /// The current insn writes `value`, which has `width` bits.
    fn on_result(&mut self, _value: Value, _width: u32) {}

    /// The current insn has set a register to `found`, and its `REG_EQUAL` note gives `noted`.
    fn on_note(&mut self, _found: Value, _noted: Value) -> Result<(), Self::Stop> {
        Ok(())
    }

    /// An operation that is neither a register nor an integer has given `value`. Returns the value
    /// to go on with.
    #[inline]
    fn on_operation(&mut self, _expr: Expr<'a>, value: Value) -> Value {
        value
    }

    /// A volatile operation that is modelled, or that has no value, takes place.
    fn on_volatile(&mut self, _expr: Expr<'a>) -> Result<(), Self::Stop> {
        Ok(())
    }

    /// Gives back `result`, which `operation` has made of `a` and `b`. A host that steers its runs
    /// notes that in the origin.
    #[inline]
    fn derive(&mut self, _operation: Operation, _a: Value, _b: Value, result: Value) -> Value {
        result
    }

    fn on_insn(&mut self, _insn: Insn<'a>, _regs: &[Value]) {}

    fn on_block(&mut self, _block: BlockId) {}

    /// What runs next depends on whether two values are equal, although no jump tests that.
    fn on_compare(&mut self, _scalar: Scalar, _a: Value, _b: Value) {}

    /// A jump goes one of `count` ways, according to `index`.
    fn on_switch(&mut self, _index: Value, _count: usize) {}
}
