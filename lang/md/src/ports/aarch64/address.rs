//! The addressing modes.

use rtlssa_ceval::Truth;
use rtlssa_rtl::{Code, Expr, Mode, PolyInt, RegNo, View};

use super::symbol::{self, Reach};
use super::{ELIMINABLE, GENERAL, STACK_POINTER, vector};
use crate::{Env, Strictness};

/// What kind of instruction makes the access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Single,
    /// `ldp` or `stp`, where the mode is that of one register.
    Pair,
    /// `ldp` or `stp`, where the mode is that of both.
    Halves,
}

/// An address, taken apart but not yet checked. The first part is the base.
#[derive(Clone, Copy)]
pub(super) enum Address<'a> {
    Offset(Expr<'a>, PolyInt),
    Indexed(Expr<'a>, Index<'a>),
    /// The base moves by `step`, before or after the access. `None` is the size of the access.
    Writeback {
        base: Expr<'a>,
        code: Code,
        step: Option<i64>,
    },
    /// A page, and the symbol whose low 12 bits are added to it.
    Low(Expr<'a>, Expr<'a>),
    Literal(Expr<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Index<'a> {
    pub(super) reg: Expr<'a>,
    /// How its low 32 bits are widened, if the rest is ignored.
    pub(super) extension: Option<Code>,
    pub(super) shift: u32,
}

fn is_reg(expr: Expr<'_>) -> bool {
    matches!(expr.code(), Code::Reg | Code::Subreg)
}

/// A left shift by a constant, which an address writes as a product.
pub(super) fn as_scaled(expr: Expr<'_>) -> Option<(Expr<'_>, u32)> {
    let View::Binary(code, value, amount) = expr.view() else { return None };
    let amount = u64::try_from(amount.as_int()?).ok()?;
    match code {
        Code::Mult if amount.is_power_of_two() => Some((value, amount.ilog2())),
        Code::Ashift if amount < 64 => Some((value, amount as u32)),
        _ => None,
    }
}

impl<'a> Index<'a> {
    fn of(expr: Expr<'a>) -> Option<Self> {
        let (value, shift) = as_scaled(expr).unwrap_or((expr, 0));
        let index = match value.view() {
            _ if value.mode() != Mode::DI => return None,
            View::Unary(code @ (Code::SignExtend | Code::ZeroExtend), reg)
                if reg.mode() == Mode::SI =>
            {
                Self { reg, extension: Some(code), shift }
            }
            // Combine writes a zero extension under a shift as a mask over it.
            View::Binary(Code::And, scaled, mask) if value == expr => {
                let (reg, shift) = as_scaled(scaled)?;
                if mask.as_int() != Some(0xffff_ffff << shift) {
                    return None;
                }
                Self { reg, extension: Some(Code::ZeroExtend), shift }
            }
            _ => Self { reg: value, extension: None, shift },
        };
        if is_reg(index.reg) { Some(index) } else { None }
    }
}

impl<'a> Address<'a> {
    pub(super) fn of(address: Expr<'a>) -> Option<Self> {
        use Code::*;
        Some(match address.view() {
            View::Reg(_) | View::Subreg(..) => Self::Offset(address, 0.into()),
            View::Binary(Plus, left, right) => match right.view() {
                View::Int(offset) => Self::Offset(left, offset.into()),
                View::PolyInt(offset) => Self::Offset(left, offset),
                // Only the base can be a pointer with a fixed role.
                _ if !is_reg(left) || is_stack_or_frame(right) => {
                    Self::Indexed(right, Index::of(left)?)
                }
                _ => Self::Indexed(left, Index::of(right)?),
            },
            View::Unary(code @ (PreInc | PreDec | PostInc | PostDec), base) => {
                Self::Writeback { base, code, step: None }
            }
            View::Binary(code @ (PreModify | PostModify), base, sum)
                if sum.code() == Plus && sum.operand(0) == base =>
            {
                Self::Writeback { base, code, step: Some(sum.operand(1).as_int()?) }
            }
            View::Binary(LoSum, page, symbol) => Self::Low(page, symbol),
            View::Symbol(_) | View::Label(_) | View::Unary(Const, _) => Self::Literal(address),
            _ => return None,
        })
    }
}

fn is_stack_or_frame(expr: Expr<'_>) -> bool {
    expr.as_reg().is_some_and(|RegNo(reg)| reg == STACK_POINTER || ELIMINABLE.contains(&reg))
}

/// Whether allocation will replace this register, and mend whatever offset results.
fn is_provisional(env: &Env<'_>, base: Expr<'_>) -> bool {
    let virtuals = env.machine().first_pseudo()..env.machine().first_ordinary_pseudo();
    base.as_reg().is_some_and(|reg| ELIMINABLE.contains(&reg.0) || virtuals.contains(&reg))
}

/// For `ldur` and for writeback: 9 signed bits.
pub(super) fn is_unscaled(offset: i64) -> bool {
    (-256..256).contains(&offset)
}

/// Whether `offset` is `size` times one of `counts`.
pub(super) fn is_multiple(offset: i64, size: i64, counts: std::ops::Range<i64>) -> bool {
    size > 0 && offset % size == 0 && counts.contains(&(offset / size))
}

/// For `ldp` and `stp`: 7 signed bits, which count registers of `size` bytes.
pub(super) fn is_pair_offset(offset: i64, size: i64) -> bool {
    is_multiple(offset, size, -64..64)
}

/// How many times the number of 128-bit parts in a vector `value` is, if it is such a multiple.
pub(super) fn per_quadword(value: PolyInt) -> Option<i64> {
    if value.constant == value.scaled { Some(value.scaled) } else { None }
}

pub(super) fn size_of(mode: Mode) -> i64 {
    mode.size().unwrap_or(0).into()
}

/// Whether a value of `mode` can be loaded from `address`.
pub(super) fn is_valid(
    env: &Env<'_>,
    mode: Mode,
    address: Expr<'_>,
    access: Access,
    strictness: Strictness,
) -> Truth {
    let is_loose = strictness == Strictness::Loose;
    let is_general = |expr: Expr<'_>| {
        let reg = if is_loose && expr.code() == Code::Subreg { expr.operand(0) } else { expr };
        reg.as_reg().is_some_and(|number| {
            GENERAL.contains(&number.0) || is_loose && !env.machine().is_hard(number)
        })
    };
    let is_base = |base: Expr<'_>| is_general(base) || is_stack_or_frame(base);
    let size = if access == Access::Halves { size_of(mode) / 2 } else { size_of(mode) };
    // A 128-bit scalar may end up in two X registers or in one Q register, and must suit both.
    let is_wide = mode == Mode::TI || mode == Mode::TF;
    let is_pair = access != Access::Single;
    let fits_pair = |offset| matches!(size, 4 | 8 | 16) && is_pair_offset(offset, size);
    let fits_single = |offset| is_unscaled(offset) || is_multiple(offset, size, 0..4096);
    let can_index = !is_pair && (size < 16 || vector::is_simd(mode));

    let Some(parts) = Address::of(address) else { return Truth::False };
    Truth::from(match parts {
        _ if access == Access::Halves && !matches!(size, 4 | 8) => false,
        Address::Offset(base, _) if base == address => is_base(base),
        _ if vector::is_tuple(mode) => {
            address.code() == Code::PostInc && is_base(address.operand(0))
        }
        Address::Offset(base, _) if is_loose && is_provisional(env, base) => true,
        Address::Offset(base, offset) if mode.is_scalable() => {
            let counts = if mode.element() == Mode::BI { -256..256 } else { -8..8 };
            is_base(base)
                && per_quadword(offset).is_some_and(|length| is_multiple(length, size, counts))
        }
        Address::Indexed(base, index) if mode.is_scalable() => {
            let is_scaled =
                mode.element() != Mode::BI && 1 << index.shift == size_of(mode.element());
            is_base(base) && is_general(index.reg) && index.extension.is_none() && is_scaled
        }
        _ if mode.is_scalable() => false,
        Address::Offset(base, offset) => {
            let fits = |offset| match size {
                0 => false,
                _ if is_wide => is_pair_offset(offset, 8) && fits_single(offset),
                _ if is_pair => fits_pair(offset),
                64 => is_pair_offset(offset, 8) && is_pair_offset(offset + 48, 8),
                _ => fits_single(offset),
            };
            is_base(base) && offset.to_constant().is_some_and(fits)
        }
        Address::Indexed(base, index) => {
            // The machine could scale by 16 too, but GCC 12 does not.
            let is_scaled = index.shift == 0 || index.shift <= 3 && 1 << index.shift == size;
            can_index && is_base(base) && is_general(index.reg) && is_scaled
        }
        Address::Writeback { base, step, .. } => {
            let fits = |step| {
                (!is_wide && !is_pair || fits_pair(step))
                    && (is_pair && !is_wide || is_unscaled(step))
            };
            is_base(base) && step.is_none_or(fits)
        }
        Address::Literal(constant) => {
            !is_pair && !is_wide && size >= 4 && symbol::is_literal(env, constant)
        }
        Address::Low(page, constant) => {
            return Truth::from(can_index && is_base(page))
                .and(|| is_low_part_scalable(env, address, constant, size));
        }
    })
}

/// The linker divides the low 12 bits by the size of the access, so they must be a multiple of it.
/// RTL does not tell a symbol's alignment, but the `mem` may promise enough.
fn is_low_part_scalable(env: &Env<'_>, address: Expr<'_>, constant: Expr<'_>, size: i64) -> Truth {
    let size = if size == 0 { 8 } else { size };
    let (base, offset) = symbol::split(constant);
    let reach = symbol::reach(env, constant);
    if base.code() != Code::SymbolRef
        || offset % size != 0
        || reach.is_some_and(|reach| reach != Reach::Page)
    {
        return Truth::False;
    }
    let is_promised = |mem: Expr<'_>| {
        mem.code() == Code::Mem
            && mem.operand(0) == address
            && mem.mem_attrs().is_some_and(|attrs| i64::from(attrs.align) >= 8 * size)
    };
    match reach {
        None => Truth::unknown("the size of a symbol"),
        _ if size == 1 || env.pattern().is_some_and(|pattern| pattern.walk().any(is_promised)) => {
            Truth::True
        }
        _ => Truth::unknown("the alignment of a symbol"),
    }
}

/// Whether the memory `second` starts where `first` ends.
pub(super) fn are_adjacent(first: Expr<'_>, second: Expr<'_>) -> Option<bool> {
    if first.code() != Code::Mem || second.code() != Code::Mem {
        return Some(false);
    }
    match (Address::of(first.operand(0))?, Address::of(second.operand(0))?) {
        (Address::Offset(a, low), Address::Offset(b, high)) if a == b => {
            Some(high.to_constant()?.wrapping_sub(low.to_constant()?) == size_of(first.mode()))
        }
        (Address::Writeback { .. }, _) | (_, Address::Writeback { .. }) => Some(false),
        // Two addresses that look unrelated may still be in one variable.
        _ => None,
    }
}
