//! Telling from a dataflow summary whether a function follows its machine's convention.

use super::ports::Port;
use crate::{ImplicitRegs, Machine, RegKind, RegNo, RegSet};

/// A summary lists every register that the function's convention passes an argument in, whether or
/// not this function has so many. An attribute can give one function a convention of its own.
pub(crate) fn is_other_convention(machine: &Machine, summary: &ImplicitRegs) -> bool {
    has_other_int_args(machine, summary)
        || has_more_args(machine, summary)
        || has_other_floats(machine, summary)
}

/// Whether some of `regs` are in `set` and some are not. A summary that is written by hand may have
/// none.
fn is_split(set: &RegSet, regs: impl Iterator<Item = RegNo> + Clone) -> bool {
    regs.clone().any(|reg| set.contains(reg)) && !regs.clone().all(|reg| set.contains(reg))
}

fn has_other_int_args(machine: &Machine, summary: &ImplicitRegs) -> bool {
    let args = machine.int_args.iter().copied();
    // Once a prologue saves a register, that is among the entry's definitions as if it held an
    // argument. So an `ms_abi` function may list `si` and `di`, but its calls keep them.
    let clobbered = args.clone().filter(|&reg| machine.call_abis[0].clobbered.contains(reg));
    is_split(&summary.entry_defs, args) || is_split(&summary.eh_clobbers, clobbered)
}

fn has_more_args(machine: &Machine, summary: &ImplicitRegs) -> bool {
    let is_expected = |reg: RegNo| {
        !is_kind(machine, reg, RegKind::General)
            || machine.int_args.iter().any(|&arg| reg == arg || reg == machine.outgoing_reg(arg))
            || machine.other_args.contains(&reg)
            || machine.link_reg == Some(reg)
            || summary.always_live.contains(reg)
    };
    // A port may add one register of its own, such as the callee's address.
    let passed = summary.entry_defs.intersection(&summary.eh_clobbers);
    passed.filter(|&reg| !is_expected(reg)).count() > 1
}

fn has_other_floats(machine: &Machine, summary: &ImplicitRegs) -> bool {
    let Some(&first) = machine.float_args.first() else { return false };
    let has_args = machine.int_args.iter().any(|&reg| summary.entry_defs.contains(reg));
    if !has_args || Port::of(machine).has_no_soft_float {
        return false;
    }
    // Where the float registers are off, or too narrow for a `double`, calls keep none of them.
    let saved = machine.callee_saved.iter().filter(|&reg| is_kind(machine, reg, RegKind::Float));
    let mut saved = saved.peekable();
    !summary.entry_defs.contains(first)
        || saved.peek().is_some() && saved.all(|reg| summary.eh_clobbers.contains(reg))
}

pub(super) fn is_kind(machine: &Machine, reg: RegNo, kind: RegKind) -> bool {
    machine.hard_reg(reg).is_some_and(|hard| hard.kind == kind)
}
