//! Checking that what was read of a function means what GCC holds. Its dump leaves some things out.

use rtlssa_rtl::{Function, Machine, Mode};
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
        if modes.insert(mode) && !has_known_size(mode, hosts, machine) {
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

/// We know the lanes of a vector only by its name, but options such as `-msve-vector-bits` resize
/// some vectors.
fn has_known_size(mode: Mode, hosts: &Hosts, machine: &Machine) -> bool {
    let Some(theirs) = hosts.names.mode(mode) else { return false };
    let ModeSize { least, is_scalable, is_vector } = gcc::mode_size(theirs);
    let ours = if is_vector { mode.size() } else { machine.size_of(mode) };
    ours.unwrap_or(0) == least && mode.is_scalable() == is_scalable
}
