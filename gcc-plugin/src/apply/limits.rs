//! The functions that GCC cannot be given.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockFlags, BlockId, Edge, EdgeFlags};
use rtlssa_rtl::{Flow, Function, Insn, InsnKind, RtxFlags};

use super::journal::Journal;
use crate::calls::CallInserter;
use crate::gcc;
use crate::hosts::Hosts;
use crate::obstacle::Obstacle;

pub(super) fn check(
    before: &Function,
    after: &Function,
    hosts: &Hosts,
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
    let facts = gcc::facts();
    // GCC frees it in `loop2_done`, before the first of our positions.
    if facts.has_loop_tree && journal.is_reshaped() {
        return Err(Obstacle::Unmodelled("a loop tree at this position".into()));
    }
    check_new_calls(after)?;
    for block in after.real_blocks() {
        check_unseen_table(before, after, block)?;
    }
    for edge in after.cfg().edges() {
        let new = &after.cfg()[edge];
        let is_old = edge.index() < before.cfg().edge_bound();
        let crossed_before = is_old && crosses(before, &before.cfg()[edge]);
        if crosses(after, new) && !crossed_before && !can_cross(before, after, hosts, new) {
            return Err(Obstacle::BadCrossing(after.cfg()[new.src()].number()));
        }
    }
    check_cooled_blocks(before, after, hosts)
}

/// GCC moves a block to the cold section if only cold blocks lead to it. It mends an edge that then
/// falls to the other section, but no other edge.
fn check_cooled_blocks(before: &Function, after: &Function, hosts: &Hosts) -> Result<(), Obstacle> {
    let cfg = after.cfg();
    let is_cold = |block: BlockId| cfg[block].flags.contains(BlockFlags::COLD_PARTITION);
    if !after.real_blocks().any(is_cold) {
        return Ok(());
    }
    let stays_hot = cfg.blocks_on_hot_paths();
    for edge in cfg.edges().map(|edge| &cfg[edge]) {
        let will_cross =
            edge.dest() != BlockId::EXIT && stays_hot[edge.src()] != stays_hot[edge.dest()];
        let is_mended = edge.flags.contains(EdgeFlags::FALLTHRU);
        if will_cross
            && !crosses(after, edge)
            && !is_mended
            && !can_cross(before, after, hosts, edge)
        {
            return Err(Obstacle::BadCrossing(cfg[edge.src()].number()));
        }
    }
    Ok(())
}

fn check_new_calls(func: &Function) -> Result<(), Obstacle> {
    let is_new_call = |insn: &Insn<'_>| insn.kind() == InsnKind::Call && insn.host().is_none();
    let calls: Vec<_> = func.chain().filter(is_new_call).collect();
    if calls.is_empty() {
        return Ok(());
    }
    if !gcc::can_add_calls() {
        return Err(Obstacle::FixedFrame);
    }
    // call hook                         ; new
    // call g                            ; GCC left our first argument in its register for this
    let inserter = CallInserter::new(func);
    match calls.into_iter().find_map(|call| inserter.lost_reg(call)) {
        Some(reg) => Err(Obstacle::LostReg(func.machine().reg_name(reg).unwrap_or("?").into())),
        None => Ok(()),
    }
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
    (cfg[edge.src()].flags | cfg[edge.dest()].flags).contains(BlockFlags::SECTIONS)
}

/// The linker may put the hot and the cold section far apart, and each has its own table of
/// landing pads. GCC's own passes let an unconditional jump cross on every target.
fn can_cross(before: &Function, after: &Function, hosts: &Hosts, edge: &Edge) -> bool {
    if edge.flags.intersects(EdgeFlags::FALLTHRU | EdgeFlags::EH) {
        return false;
    }
    let Some(jump) = after.last_insn(edge.src()) else { return false };
    if matches!(jump.flow(), Flow::Goto(_) | Flow::Computed | Flow::Indirect(_)) {
        return true;
    }
    let original = hosts.original(jump).map(|id| before.insn(id));
    let crossed_in_gcc = original.is_some_and(|jump| jump.flags().contains(RtxFlags::JUMP));
    crossed_in_gcc || gcc::facts().has_long_branches
}
