//! Making a [`Function`] of GCC's current one, with each part tied to GCC's own object.

use std::sync::Arc;

use rtlssa_rtl::{Exceptions, Function, Layout, Machine, Reader, Stage, Unit};

use crate::hosts::Hosts;
use crate::model::Machines;
use crate::obstacle::Obstacle;
use crate::{faithful, gcc};

/// Parses GCC's dump of its current function.
fn read(machine: Arc<Machine>) -> Result<Function, Obstacle> {
    let text = gcc::print();
    let mut reader = Reader::new(&*text).with_machine(machine);
    Ok(reader.next().ok_or(Obstacle::NotPrinted)??.parse()?)
}

/// GCC's dataflow stops counting the PIC register as used everywhere once registers are allocated.
/// But later passes and the assembler may still add uses of it, as MIPS does for a long branch.
fn reserve_pic_reg(func: &mut Function) {
    let Some(reg) = func.machine().pic_reg else { return };
    if func.machine().fixed_regs.contains(reg) {
        let implicit = func.implicit_regs_mut();
        implicit.block_uses.insert(reg);
        implicit.eh_block_uses.insert(reg);
    }
}

pub(crate) fn import(machines: &Machines) -> Result<(Function, Hosts), Obstacle> {
    let facts = gcc::facts();
    if facts.has_throwing_insns {
        return Err(Obstacle::ThrowingInsns);
    }
    let mut func = read(machines.current()?)?;
    reserve_pic_reg(&mut func);
    if facts.may_delete_throws {
        func.set_exceptions(Exceptions::DELETABLE);
    }
    if facts.pointers_wrap {
        func.set_unit(Unit::default().with_options("-fwrapv-pointer").into());
    }
    func.set_layout(if facts.is_linear { Layout::Linear } else { Layout::Free });
    func.set_stage(match (facts.is_allocated, facts.has_prologue) {
        (false, _) => Stage::Unallocated,
        (true, false) => Stage::Allocated,
        (true, true) => Stage::WithPrologue,
    });

    let hosts = Hosts::tie(&mut func)?;
    faithful::check(&func, &hosts)?;
    Ok((func, hosts))
}
