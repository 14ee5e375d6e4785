//! Checking that what was read of a function means what GCC holds. Its dump leaves some things out.

use rtlssa_rtl::{Function, Mode};
use rustc_hash::FxHashSet;

use crate::gcc::{self, ModeSize};
use crate::hosts::Hosts;
use crate::obstacle::Obstacle;

pub(crate) fn check(func: &Function, hosts: &Hosts) -> Result<(), Obstacle> {
    let machine = func.machine();
    let mut modes = FxHashSet::default();
    for &(id, rtx) in hosts.exprs() {
        let expr = func.expr(id);
        let mode = expr.mode();
        if modes.insert(mode) && !has_size_of_its_name(mode, hosts) {
            return Err(Obstacle::Unmodelled(format!("the size of mode {mode}")));
        }
        // We take two external names for two objects. With LTO, GCC may know better.
        if let Some(symbol) = expr.as_symbol()
            && gcc::is_external_alias(rtx)
        {
            let name = symbol.name;
            return Err(Obstacle::Unmodelled(format!("the alias `{name}` of another partition")));
        }
        // A group of RISC-V's vector registers is printed as the first of them.
        if let Some(reg) = expr.as_reg() {
            let count = if machine.is_hard(reg) { machine.reg_count(reg, mode) } else { 0 };
            if count != gcc::hard_regs_in(rtx) {
                return Err(Obstacle::Unmodelled(format!("the extent of {expr}")));
            }
        }
    }
    Ok(())
}

/// We know a mode only by its name, but options such as `-msve-vector-bits` resize some.
fn has_size_of_its_name(mode: Mode, hosts: &Hosts) -> bool {
    let Some(theirs) = hosts.names.mode(mode) else { return false };
    let ModeSize { least, is_scalable } = gcc::mode_size(theirs);
    mode.size().unwrap_or(0) == least && mode.is_scalable() == is_scalable
}
