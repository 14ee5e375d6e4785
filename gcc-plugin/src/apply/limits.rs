//! The functions that GCC cannot be given.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, Edge, EdgeFlags};
use rtlssa_rtl::{Flow, Function, Insn, InsnKind};

use super::journal::{Journal, SECTIONS};
use crate::gcc;
use crate::obstacle::Obstacle;

pub(super) fn check(
    before: &Function,
    after: &Function,
    journal: &Journal,
) -> Result<(), Obstacle> {
    // A pass may have gone round the methods that keep jumps and edges in step.
    if let Err(fault) = after.verify_flow()
        && (journal.is_reshaped() || before.verify_flow().is_ok())
    {
        return Err(fault.into());
    }
    if after.layout() != before.layout() {
        return Err(Obstacle::Inexpressible("another layout".into()));
    }
    if after.cfg().succ_blocks(BlockId::ENTRY).eq([BlockId::EXIT]) {
        return Err(Obstacle::Inexpressible("a function with no blocks".into()));
    }
    let is_new_call = |insn: Insn<'_>| insn.kind() == InsnKind::Call && insn.host().is_none();
    if after.chain().any(is_new_call) && !gcc::can_add_calls() {
        return Err(Obstacle::FixedFrame);
    }
    for block in after.real_blocks() {
        check_unseen_table(before, after, block)?;
    }
    let facts = gcc::facts();
    for edge in after.cfg().edges() {
        let new = &after.cfg()[edge];
        let is_old = edge.index() < before.cfg().edge_bound();
        let crossed_before = is_old && crosses(before, &before.cfg()[edge]);
        if crosses(after, new) && !crossed_before && !can_cross(after, new, &facts) {
            return Err(Obstacle::BadCrossing(after.cfg()[new.src()].number()));
        }
    }
    Ok(())
}

/// A table that GCC keeps far from its jump is not shown to us, so it cannot follow the edges.
fn check_unseen_table(before: &Function, after: &Function, block: BlockId) -> Result<(), Obstacle> {
    let Some(jump) = after.last_insn(block) else { return Ok(()) };
    let Flow::Table { label, .. } = jump.flow() else { return Ok(()) };
    if jump.id().index() >= before.insn_bound() {
        return Err(Obstacle::NewInsn("table jump"));
    }
    if after.jump_table(label).is_none()
        && let Some(old_block) = before.insn(jump.id()).block()
        && !before.cfg().succ_blocks(old_block).eq(after.cfg().succ_blocks(block))
    {
        return Err(Obstacle::Inexpressible(format!("other targets for jump {}", jump.uid())));
    }
    Ok(())
}

fn crosses(func: &Function, edge: &Edge) -> bool {
    let cfg = func.cfg();
    (cfg[edge.src()].flags | cfg[edge.dest()].flags).contains(SECTIONS)
}

/// The linker may put the hot and the cold section far apart, and each has its own table of
/// landing pads.
fn can_cross(func: &Function, edge: &Edge, facts: &gcc::Facts) -> bool {
    if edge.flags.intersects(EdgeFlags::FALLTHRU | EdgeFlags::EH) {
        return false;
    }
    match func.last_insn(edge.src()).map(|jump| jump.flow()) {
        Some(Flow::Goto(_)) => facts.has_long_jumps,
        Some(Flow::Computed | Flow::Indirect(_)) => true,
        _ => facts.has_long_branches,
    }
}
