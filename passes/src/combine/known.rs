//! The bits of a value that are known to be zero, or to be copies of its sign.

use rtlssa_rtl::{Code, CodeClass, Expr, Function, Mode, RegNo};
use rtlssa_ssa::{Attempt, DefInfo, Pattern, Value};

use super::bits::{Bit, Bits, ones, width_of};

/// How many definitions are looked at for one register.
const MAX_DEFS: u32 = 12;

/// What is known of an integer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Known {
    /// The bits that may be set.
    nonzero: u64,
    /// The lowest bit of the run of equal bits at the top.
    sign: u32,
}

impl Known {
    fn nothing(width: u32) -> Self {
        Self { nonzero: ones(width), sign: width - 1 }
    }

    fn unsigned(nonzero: u64, width: u32) -> Self {
        let nonzero = nonzero & ones(width);
        Self { nonzero, sign: (64 - nonzero.leading_zeros()).min(width - 1) }
    }

    fn constant(value: i64, width: u32) -> Self {
        let sign = 64 - (value ^ value >> 63).leading_zeros();
        Self { nonzero: value as u64 & ones(width), sign: sign.min(width - 1) }
    }

    /// What holds of both.
    fn or(self, other: Self) -> Self {
        Self { nonzero: self.nonzero | other.nonzero, sign: self.sign.max(other.sign) }
    }

    /// `bits`, which are of this value, with one name for all that are known to be equal.
    pub(super) fn apply(self, bits: &Bits) -> Bits {
        Bits::from_fn(bits.width, |index| match bits.get(index) {
            Bit::Source(it) if self.nonzero >> it & 1 == 0 => Bit::Zero,
            Bit::Source(it) => Bit::Source(it.min(self.sign as u8)),
            other => other,
        })
    }

    /// What is known of `expr`, which has `width` bits, given what `of_reg` knows of registers.
    fn of(expr: Expr<'_>, width: u32, of_reg: &mut dyn FnMut(RegNo, Mode) -> Option<Self>) -> Self {
        let nothing = Self::nothing(width);
        if let Some(value) = expr.as_int() {
            return Self::constant(value, width);
        }
        let Some((source, bits)) = Bits::trace(expr) else { return nothing };
        if source.id() != expr.id() {
            let inner = width_of(source.mode()).map_or(nothing, |it| Self::of(source, it, of_reg));
            let bits = inner.apply(&bits);
            let top = bits.get(width - 1);
            let copies = bits.iter().rev().take_while(|&it| it == top && it != Bit::Undefined);
            let sign = width - copies.count().max(1) as u32;
            return Self { nonzero: bits.mask(|it| it != Bit::Zero), sign };
        }
        if let Some(reg) = expr.as_reg() {
            return of_reg(reg, expr.mode()).unwrap_or(nothing);
        }
        let mut operand = |index| Self::of(expr.operand(index), width, of_reg);
        match expr.code() {
            Code::Ior | Code::Xor => operand(0).or(operand(1)),
            Code::Not => Self { nonzero: ones(width), ..operand(0) },
            Code::IfThenElse => operand(1).or(operand(2)),
            Code::And => {
                let (left, right) = (operand(0), operand(1));
                let both = Self::unsigned(left.nonzero & right.nonzero, width);
                Self { sign: both.sign.min(left.or(right).sign), ..both }
            }
            Code::Plus => {
                let either = operand(0).or(operand(1));
                let nonzero = ones(65 - either.nonzero.leading_zeros()) & ones(width);
                Self { nonzero, sign: (either.sign + 1).min(width - 1) }
            }
            code if code.class() == CodeClass::Comparison => match expr.pool().true_value() {
                Some(value) => Self::constant(value, width).or(Self::constant(0, width)),
                None => nothing,
            },
            _ => nothing,
        }
    }

    /// What is known of the value of `def`, when it is read in `mode`.
    fn of_def(func: &Function, def: DefInfo<'_>, mode: Mode, fuel: &mut u32) -> Option<Self> {
        *fuel = fuel.checked_sub(1)?;
        let def = def.look_through_degenerate_phi();
        if let Some(phi) = def.as_phi() {
            let mut inputs = phi.inputs().map(|it| Self::of_def(func, it.def()?, mode, fuel));
            let first = inputs.next()??;
            return inputs.try_fold(first, |all, input| Some(all.or(input?)));
        }
        let (insn, reg) = (def.insn(), def.resource().as_reg()?);
        let mut sets = func.insn(insn.rtl()?).pattern().effects().filter_map(Expr::as_set);
        let (dest, src) = sets.find(|set| set.0.as_reg() == Some(reg))?;
        // The first register of a pair has the high word on a big-endian machine.
        let machine = func.machine();
        let is_low_part = machine.reg_lsb(mode, reg, dest.mode(), reg) == Some(0)
            && (!machine.is_hard(reg) || machine.can_change_mode(reg, dest.mode(), mode));
        if mode != dest.mode() && !is_low_part {
            return None;
        }
        let (written, read) = (width_of(dest.mode())?, width_of(mode)?);
        let known = Self::of(src, written, &mut |reg, mode| {
            let def = insn.find_use(reg).filter(|_| is_one_reg(func, reg, mode))?.def()?;
            Self::of_def(func, def, mode, fuel)
        });
        let part = Self { nonzero: known.nonzero & ones(read), sign: known.sign.min(read - 1) };
        (read <= written).then_some(part)
    }
}

fn is_one_reg(func: &Function, reg: RegNo, mode: Mode) -> bool {
    func.machine().reg_count(reg, mode) == 1
}

/// What the spellings of one pattern may rely on.
pub(super) struct Facts {
    regs: Vec<(RegNo, Mode, Known)>,
}

impl Facts {
    pub(super) fn about<'a>(attempt: &Attempt<'a, '_>, pattern: &Pattern<'a>) -> Self {
        let (func, whole) = (attempt.func(), attempt.expr(pattern));
        let fields = whole.walk().filter(|&it| Bits::is_field(it));
        let mut regs: Vec<(RegNo, Mode, Known)> = Vec::new();
        for part in fields.flat_map(Expr::walk) {
            let (Some(reg), mode) = (part.as_reg(), part.mode()) else { continue };
            let Some(Value::Def(def)) = pattern.value_of(reg) else { continue };
            if is_one_reg(func, reg, mode) && regs.iter().all(|it| (it.0, it.1) != (reg, mode)) {
                let known = Known::of_def(func, attempt.ssa().def(def), mode, &mut { MAX_DEFS });
                regs.extend(known.map(|known| (reg, mode, known)));
            }
        }
        Self { regs }
    }

    /// What is known of `expr`, which has `width` bits.
    pub(super) fn of(&self, expr: Expr<'_>, width: u32) -> Known {
        Known::of(expr, width, &mut |reg, mode| {
            self.regs.iter().find(|it| (it.0, it.1) == (reg, mode)).map(|it| it.2)
        })
    }
}
