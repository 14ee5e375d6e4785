//! The memory references of an insn.

use rtlssa_rtl::{Code, Expr, ExprId, Function, InsnKind, Mode, RtxFlags};
use rtlssa_ssa::{InsnInfo, Resource, SsaInsnId};

use super::Base;
use crate::Chrec;

/// One read or write of memory: GCC's `data_reference`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataRef {
    /// The insn that makes it.
    pub insn: SsaInsnId,
    /// Its `mem`. A call, a volatile `asm` or a barrier has none, and may touch anything.
    pub mem: Option<ExprId>,
    /// Whether it writes. An insn that updates memory has a read and a write.
    pub is_write: bool,
    /// How many bytes it covers.
    pub size: Option<u64>,
    /// What its address is a multiple of, in bytes.
    pub alignment: u32,
    /// The object that it is in.
    pub base: Base,
    /// Its address, with the evolution in all loops around it.
    pub address: Option<Chrec>,
    /// The same taken apart, if it is affine.
    pub access: Option<AccessFunction>,
}

/// An address that is `origin + offset` plus each loop's iteration number times its step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessFunction {
    /// The symbols and values in it, which do not change in the nest.
    pub origin: Chrec,
    /// The constant, in bytes.
    pub offset: i64,
    /// The step in bytes for each loop around the reference, from the function's outermost one.
    pub steps: Vec<i64>,
}

impl DataRef {
    fn new(insn: SsaInsnId, mem: Option<Expr<'_>>, is_write: bool) -> Self {
        let bits = mem.and_then(Expr::mem_attrs).map_or(8, |attrs| attrs.align);
        Self {
            insn,
            mem: mem.map(Expr::id),
            is_write,
            size: mem.and_then(size_of),
            alignment: (bits / 8).max(1),
            base: Base::Unknown,
            address: None,
            access: None,
        }
    }

    /// Adds the references of `insn` to `all`, with their addresses not yet worked out.
    pub(super) fn collect(func: &Function, insn: InsnInfo<'_>, all: &mut Vec<Self>) {
        let Some(rtl) = insn.rtl().map(|id| func.insn(id)) else { return };
        let anything = |is_write| Self::new(insn.id(), None, is_write);
        if rtl.kind() == InsnKind::Call {
            // Even a const function reads, and may overwrite, its arguments on the stack.
            let has_stack = rtl.usage().flat_map(Expr::walk).any(|part| part.code() == Code::Mem);
            let writes = has_stack || insn.find_def(Resource::MEMORY).is_some();
            let reads = insn.find_use(Resource::MEMORY).is_some();
            if reads || writes {
                all.push(anything(writes));
            }
            return;
        }
        if rtl.pattern().walk().any(is_barrier) {
            all.push(anything(true));
            return;
        }
        let mut todo = vec![(rtl.pattern(), Place::default())];
        while let Some((expr, place)) = todo.pop() {
            if expr.code() == Code::Mem {
                let reference = |is_write| {
                    let mut reference = Self::new(insn.id(), Some(expr), is_write);
                    if place.may_spill {
                        reference.size = None;
                    }
                    reference
                };
                // A write to a part reads the rest.
                if !place.is_written || place.is_part {
                    all.push(reference(false));
                }
                if place.is_written {
                    all.push(reference(true));
                }
            }
            for (index, operand) in expr.operands().enumerate() {
                todo.push((operand, place.inside(expr, index)));
            }
        }
    }
}

/// What an insn does with one of its parts.
#[derive(Clone, Copy, Default)]
struct Place {
    is_written: bool,
    /// Only some of its bits are meant.
    is_part: bool,
    /// The bits that are meant may lie outside it.
    may_spill: bool,
}

impl Place {
    fn inside(self, expr: Expr<'_>, operand: usize) -> Self {
        match (expr.code(), operand) {
            (Code::Set | Code::Clobber, 0) => Self { is_written: true, ..Self::default() },
            (Code::Parallel | Code::ExprList, _) => self,
            (Code::StrictLowPart | Code::Subreg, 0) => Self { is_part: true, ..self },
            (Code::ZeroExtract | Code::SignExtract, 0) => {
                let end = match (expr.operand(1).as_int(), expr.operand(2).as_int()) {
                    (Some(size), Some(start)) if start >= 0 => size.checked_add(start),
                    _ => None,
                };
                let room = expr.operand(0).mode().int_bits().unwrap_or(0);
                Self { is_part: true, may_spill: end.is_none_or(|end| end > room.into()), ..self }
            }
            _ => Self::default(),
        }
    }
}

fn is_barrier(expr: Expr<'_>) -> bool {
    match expr.code() {
        // With a mode, it is only the constraint of an operand.
        Code::AsmInput => expr.mode() == Mode::VOID,
        Code::UnspecVolatile => true,
        Code::AsmOperands => expr.is_volatile(),
        Code::Mem => {
            expr.operand(0).code() == Code::Scratch
                || expr.mem_attrs().is_some_and(|attrs| attrs.alias_set < 0)
        }
        _ => false,
    }
}

pub(super) fn is_read_only(mem: Expr<'_>) -> bool {
    mem.flags().contains(RtxFlags::UNCHANGING)
}

fn size_of(mem: Expr<'_>) -> Option<u64> {
    let size = match mem.mode() {
        Mode::BLK => mem.mem_attrs()?.size?.to_constant()?.try_into().ok(),
        mode if mode.is_scalable() => None,
        mode => mem.pool().machine()?.size_of(mode).map(u64::from),
    };
    size.filter(|&size| size > 0)
}
