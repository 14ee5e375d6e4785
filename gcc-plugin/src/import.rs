//! Making a [`Function`] of GCC's current one, with each part tied to GCC's own object.

use std::sync::Arc;

use rtlssa_rtl::{
    Code, Exceptions, Function, InsnKind, InsnUid, Layout, Machine, Mode, Promotion, Reader, RegNo,
    Stage, Unit,
};

use crate::hosts::Hosts;
use crate::model::Machines;
use crate::obstacle::Obstacle;
use crate::{faithful, gcc};

/// While it lives, GCC's chain has its jump tables, so that a pass can see and change them.
struct ShownTables;

impl ShownTables {
    fn new() -> Self {
        gcc::show_tables();
        Self
    }
}

impl Drop for ShownTables {
    fn drop(&mut self) {
        gcc::hide_tables();
    }
}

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

fn promotion(theirs: &gcc::Promotion) -> Option<Promotion> {
    if !theirs.is_promoted {
        return None;
    }
    Some(Promotion {
        code: if theirs.is_unsigned { Code::ZeroExtend } else { Code::SignExtend },
        from: Mode::from_name(&theirs.from.read())?,
        to: Mode::from_name(&theirs.to.read())?,
    })
}

/// Records which arguments and results the convention extends. A dump does not show types.
fn add_promotions(func: &mut Function, hosts: &Hosts) {
    for parameter in gcc::parameters() {
        let theirs = gcc::promotion_of_parameter(parameter);
        if let Some(promotion) = promotion(&theirs) {
            func.set_promotion_at_entry(RegNo(theirs.reg), promotion);
        }
    }
    let mut results = Vec::new();
    for call in func.chain().filter(|insn| insn.kind() == InsnKind::Call) {
        if let Some(host) = hosts.insn(call)
            && let Some(promotion) = promotion(&gcc::promotion_of_result(host))
        {
            results.push((call.id(), promotion));
        }
    }
    for (call, promotion) in results {
        func.set_promotion_of_result(call, promotion);
    }
}

pub(crate) fn import(machines: &Machines) -> Result<(Function, Hosts), Obstacle> {
    let facts = gcc::facts();
    let _tables = ShownTables::new();
    let mut func = read(machines.current()?)?;
    func.reserve_uids_below(InsnUid(facts.uid_bound));
    reserve_pic_reg(&mut func);
    let mut exceptions = Exceptions::empty();
    exceptions.set(Exceptions::NON_CALL, facts.has_throwing_insns);
    exceptions.set(Exceptions::DELETABLE, facts.may_delete_throws);
    func.set_exceptions(exceptions);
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
    add_promotions(&mut func, &hosts);
    Ok((func, hosts))
}
