//! Passes that change the control flow in every way, to no purpose.

use rtlssa::cfg::{BlockFlags, BlockId, EdgeFlags, EdgeId};
use rtlssa::passes::{Context, Totals};
use rtlssa::rtl::{
    Code, EditError, Flow, Function, Insn, InsnId, Layout, Mode, NoteKind, RtxFlags,
};

/// Makes random edits that keep the function's meaning. Debug insns do not sway them.
pub(crate) fn scramble(func: &mut Function, context: &Context<'_>) -> Totals {
    let mut unique = Vec::new();
    context.run("scramble", func, |editor, _| {
        let insns = editor.func().chain().filter(|insn| insn.kind().is_nondebug());
        unique.extend(insns.filter(|&insn| !editor.target().can_copy(insn)).map(Insn::id));
    });
    let size = func.chain().filter(|insn| insn.kind().is_nondebug()).count();
    let mut random = fastrand::Rng::with_seed(size as u64);
    for _ in 0..func.real_blocks().count().clamp(8, 60) {
        let before = func.clone();
        // Many edits are refused, and then change nothing.
        _ = edit(func, &unique, &mut random);
        if has_stranded_block(func) {
            *func = before;
        }
    }
    Totals::default()
}

/// Whether only cold paths lead to some hot block. GCC would make it cold, which not every edge allows.
fn has_stranded_block(func: &Function) -> bool {
    let cfg = func.cfg();
    let is_reached = cfg.blocks_on_hot_paths();
    let is_hot = |block: &BlockId| cfg[*block].flags.contains(BlockFlags::HOT_PARTITION);
    func.real_blocks().filter(is_hot).any(|block| !is_reached[block])
}

/// `unique` are the insns that the target forbids to copy.
fn edit(
    func: &mut Function,
    unique: &[InsnId],
    random: &mut fastrand::Rng,
) -> Result<(), EditError> {
    let blocks: Vec<BlockId> = func.real_blocks().collect();
    let block = blocks[random.usize(..blocks.len())];
    let preds: Vec<EdgeId> = func.cfg().preds(block).to_vec();
    let Some(&edge) = random.choice(&preds) else { return Ok(()) };
    let src = func.cfg()[edge].src();
    match random.u8(..12) {
        0 | 1 => _ = func.split_edge(edge)?,
        2 | 3 => {
            let insns: Vec<_> = func.nondebug_insns(block).map(Insn::id).collect();
            let Some(insn) = random.choice(insns) else { return Ok(()) };
            func.split_block(insn)?;
        }
        4 | 5 if can_copy(func, unique, block) => _ = func.duplicate_block(edge)?,
        6 => _ = func.funnel_edges(&preds[..=random.usize(..preds.len())])?,
        7 => func.merge_blocks(src, block)?,
        8 => {
            func.remove_forwarders();
            func.remove_unreachable_blocks();
        }
        9 if func.layout() == Layout::Free => {
            func.move_block_before(block, blocks[random.usize(..blocks.len())])?;
        }
        9 => _ = func.force_nonfallthru(edge)?,
        10 => _ = func.factor_computed_jumps()?,
        11 => _ = func.unfactor_computed_jumps(8),
        _ => {}
    }
    Ok(())
}

/// An epilogue may be copied, but a function has only one prologue.
fn can_copy(func: &Function, unique: &[InsnId], block: BlockId) -> bool {
    let is_epilogue = func.cfg().succ_blocks(block).eq([BlockId::EXIT]);
    func.insns(block).all(|insn| {
        let is_in_frame = insn.flags().contains(RtxFlags::FRAME_RELATED);
        !unique.contains(&insn.id())
            && !insn.is_note(NoteKind::PrologueEnd)
            && (is_epilogue || !is_in_frame)
    })
}

/// Gives each jump from the cold section a copy of the hot block that it leads to.
pub(crate) fn cool(func: &mut Function, _: &Context<'_>) -> Totals {
    for edge in func.cfg().edges().collect::<Vec<_>>() {
        let cfg = func.cfg();
        let leaves_cold = cfg[edge].flags.contains(EdgeFlags::CROSSING)
            && cfg[cfg[edge].src()].flags.contains(BlockFlags::COLD_PARTITION);
        if leaves_cold && can_copy(func, &[], cfg[edge].dest()) {
            _ = func.duplicate_block(edge);
        }
    }
    Totals::default()
}

/// Removes each edge of a jump table or a computed jump that leads to a call of `never`.
pub(crate) fn prune(func: &mut Function, _: &Context<'_>) -> Totals {
    for edge in func.cfg().edges().collect::<Vec<_>>() {
        if !func.cfg().contains_edge(edge) || !calls_never(func, func.cfg()[edge].dest()) {
            continue;
        }
        let src = func.cfg()[edge].src();
        match func.last_insn(src).map(Insn::flow) {
            Some(Flow::Table { .. }) => func.remove_branch_edge(edge).expect("the table is shown"),
            Some(Flow::Computed) => jump_directly(func, src),
            _ => {}
        }
    }
    func.remove_unreachable_blocks();
    Totals::default()
}

/// Makes the computed jump of `block` go to the first successor that does not call `never`.
fn jump_directly(func: &mut Function, block: BlockId) {
    let dest = func.cfg().succ_blocks(block).find(|&dest| !calls_never(func, dest));
    let label = func.ensure_label(dest.expect("there is another label"));
    let jump = func.last_insn(block).expect("it has a jump").id();
    let pool = func.exprs_mut();
    let (pc, target) = (pool.nullary(Code::Pc, Mode::VOID), pool.label_ref(Mode::VOID, label));
    let pattern = pool.set(pc, target);
    func.insn_mut(jump).set_pattern(pattern);
    func.purge_dead_edges([block]);
}

fn calls_never(func: &Function, block: BlockId) -> bool {
    let mut parts = func.nondebug_insns(block).flat_map(|insn| insn.pattern().walk());
    parts.any(|part| part.as_symbol().is_some_and(|symbol| symbol.name == "never"))
}
