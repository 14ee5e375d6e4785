//! Which operations can fault or raise an exception.

use super::address::{Address, Base};
use crate::{Code, CodeClass, Expr, ModeClass, RtxFlags};

/// How far from a pointer into the stack memory is taken to be there.
const STACK_REACH: i64 = 256;

impl Expr<'_> {
    /// Whether working out the expression, or the pattern, may trap where it stands. Raising a
    /// floating-point exception counts.
    pub fn may_trap(self) -> bool {
        self.has_trap(true)
    }

    /// Whether it may trap where the program would not have worked it out. GCC's mark on memory
    /// that cannot trap may rest on a test that guards it, so here it counts only at a fixed
    /// address.
    pub fn may_trap_if_moved(self) -> bool {
        self.has_trap(false)
    }

    /// Whether this very operation may depend on the rounding mode or raise a floating-point flag.
    pub fn uses_float_environment(self) -> bool {
        use Code::*;
        let is_arithmetic = match self.code() {
            Unspec | AsmOperands => true,
            Neg | Abs | Copysign | And | Ior | Xor | Not | IfThenElse => false,
            VecMerge | VecSelect | VecConcat | VecDuplicate => false,
            code => {
                !matches!(code.class(), CodeClass::Constant | CodeClass::Object | CodeClass::Extra)
            }
        };
        let is_float = |part: Self| {
            matches!(part.mode().element().class(), ModeClass::Float | ModeClass::DecimalFloat)
        };
        is_arithmetic && self.operands().chain([self]).any(is_float)
    }

    fn has_trap(self, is_in_place: bool) -> bool {
        use Code::*;
        let traps = match self.code() {
            code if code.class() == CodeClass::Constant => return false,
            Call | TrapIf | AsmInput | AsmOperands | Unspec | UnspecVolatile => true,
            Mem => self.is_volatile() || !self.is_accessible(is_in_place),
            Div | Mod | SsDiv => matches!(self.operand(1).as_wide_int(), None | Some(0 | -1)),
            Udiv | Umod | UsDiv => matches!(self.operand(1).as_wide_int(), None | Some(0)),
            _ => self.uses_float_environment(),
        };
        traps || self.operands().any(|operand| operand.has_trap(is_in_place))
    }

    fn is_accessible(self, is_in_place: bool) -> bool {
        let is_marked = self.flags().contains(RtxFlags::CALL);
        if is_marked && is_in_place {
            return true;
        }
        let address = Address::of(self);
        let is_small = super::size_of(self).is_some_and(|size| size <= STACK_REACH as u64);
        let is_ordinary = self.mem_attrs().is_some_and(|attrs| attrs.address_space == 0);
        if !is_ordinary {
            return false;
        }
        match address.base() {
            None => false,
            // A weak symbol may be null, and a dump does not give the size of any.
            Some(Base::Symbol(symbol)) => {
                !symbol.flags().contains(RtxFlags::RETURN_VAL)
                    && (is_marked || address.offset == 0 && self.mode().size().is_some())
            }
            Some(Base::Stack(reg)) => {
                let machine = self.pool().machine_or_plain();
                // Beyond the top of the stack there may be nothing.
                let near = match machine.stack_pointer == Some(reg) {
                    true if machine.stack.grows_down => 0..STACK_REACH,
                    true => -STACK_REACH..1 - super::size_of(self).unwrap_or(0) as i64,
                    false => -STACK_REACH..STACK_REACH,
                };
                let is_near = is_small && near.contains(&address.offset);
                (is_marked || is_near) && !self.has_side_effects()
            }
        }
    }
}
