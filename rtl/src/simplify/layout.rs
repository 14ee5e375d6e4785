//! Reading and writing subregs, bit-fields and truth values in the way of the pool's machine.

use std::sync::LazyLock;

use crate::{Code, CodeClass, Expr, ExprId, ExprPool, Machine, Mode, View};

/// The bits that a `zero_extract` or a `sign_extract` takes from its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitField {
    /// The lowest of them, counted from the least significant end.
    pub lsb: u32,
    /// How many they are.
    pub size: u32,
}

impl Expr<'_> {
    /// For a `subreg`: the lowest bit of its operand that it has. That is 0 for a low part and for
    /// a paradoxical subreg, in either byte order.
    pub fn subreg_lsb(self) -> Option<u32> {
        let View::Subreg(inner, byte) = self.view() else { return None };
        let byte = byte.to_constant()?.try_into().ok()?;
        self.pool().machine_or_plain().subreg_lsb(self.mode(), inner.mode(), byte)
    }

    /// For a `zero_extract` or a `sign_extract`: its field, if that is constant and lies inside the
    /// first operand. A field of memory may reach beyond the mode of its `mem`.
    pub fn bit_field(self) -> Option<BitField> {
        if self.code().class() != CodeClass::BitField {
            return None;
        }
        let number = |index| u32::try_from(self.operand(index).as_int()?).ok();
        let size = number(1)?;
        let machine = self.pool().machine_or_plain();
        let lsb = machine.field_lsb(self.operand(0).mode(), size, number(2)?)?;
        Some(BitField { lsb, size })
    }
}

impl ExprPool {
    /// A pool without a machine is little-endian, with 64-bit words and no hard registers.
    pub(crate) fn machine_or_plain(&self) -> &Machine {
        static PLAIN: LazyLock<Machine> = LazyLock::new(|| Machine::new("plain", Mode::DI));
        self.machine().unwrap_or_else(|| &PLAIN)
    }

    /// The value of a comparison that holds, in an integer mode: 1 or -1. `None` if the machine
    /// has another value, or is not known.
    #[doc(alias = "STORE_FLAG_VALUE")]
    pub fn true_value(&self) -> Option<i64> {
        let machine = self.machine_or_plain();
        let value = machine.arithmetic.store_flag_value;
        if machine.is_known() && matches!(value, 1 | -1) { Some(value) } else { None }
    }

    /// `(code:mode whole size position)` for the bits `field` of `whole`, if it has them.
    pub fn extraction(
        &mut self,
        code: Code,
        mode: Mode,
        whole: ExprId,
        field: BitField,
    ) -> Option<ExprId> {
        let from = self.get(whole).mode();
        let position = self.machine_or_plain().field_lsb(from, field.size, field.lsb)?;
        let operands = [whole, self.int(field.size.into()), self.int(position.into())];
        Some(self.operation(code, mode, &operands))
    }

    /// The `subreg` that is the low part of `whole` in `mode`, with nothing simplified.
    pub fn lowpart_subreg(&mut self, mode: Mode, whole: ExprId) -> Option<ExprId> {
        let byte = self.machine_or_plain().lowpart_offset(mode, self.get(whole).mode())?;
        Some(self.subreg(mode, whole, byte))
    }
}
