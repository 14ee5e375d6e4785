//! The two functions, and the hints on which block of one is which of the other.

use rtlssa_dataflow::Dataflow;
use rtlssa_interp::FrameMap;
use rtlssa_rtl::cfg::{BlockId, BlockNumber, DfsOrder, EdgeFlags, IdMap};
use rtlssa_rtl::{Function, InsnKind, InsnUid, Mode, NoteKind, RegNo, RegSet, Stage};
use rustc_hash::FxHashMap;

use super::CutPoint;
use super::limits::refuse_unmodelled;
use crate::prove::semantics::{Obstacle, Result, Side, Version, unmodelled};

/// What a block keeps from pass to pass.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    /// The uid of the note that starts it.
    Note(InsnUid),
    Number(BlockNumber),
}

fn identity(func: &Function, block: BlockId) -> Identity {
    let mut first = func.insns(block).take_while(|insn| !insn.kind().is_real());
    match first.find(|insn| insn.is_note(NoteKind::BasicBlock)) {
        Some(note) => Identity::Note(note.uid()),
        None => Identity::Number(func.cfg()[block].number()),
    }
}

pub(in crate::prove) struct Pair<'a> {
    versions: [Version<'a>; 2],
    pub(super) frames: FrameMap,
    liveness: [Dataflow; 2],
    /// Each block's place in reverse postorder.
    ranks: [IdMap<BlockId, usize>; 2],
    /// The same block of the other version.
    twins: [IdMap<BlockId, Option<BlockId>>; 2],
    /// The registers that the revised function changes and must give back.
    pub(super) restored: RegSet,
    /// What is compared at the return, beside the result.
    pub(super) outputs: Vec<(RegNo, Mode)>,
}

impl<'a> Pair<'a> {
    pub(in crate::prove) fn new(
        original: &'a Function,
        revised: &'a Function,
        outputs: &[(RegNo, Mode)],
    ) -> Result<Self> {
        if original.machine().name != revised.machine().name {
            return Err(unmodelled("functions for different machines"));
        }
        let mut versions =
            [Version::new(Side::Original, original), Version::new(Side::Revised, revised)];
        for version in &versions {
            refuse_unmodelled(version)?;
        }
        let frames =
            FrameMap::between(original, revised).map_err(|why| Obstacle(why.to_string()))?;
        for &(reg, base, offset) in frames.pointers() {
            let is_moving = versions[0].port.moving_pointers().contains(&reg);
            if is_moving && Some(base) == original.machine().stack_pointer {
                versions[0].moving_pointers.push((reg, offset));
            }
        }
        for version in &mut versions {
            let [outgoing, _] = version.port.moving_pointers();
            version.moving_pointers.push((outgoing, version.machine.stack.pointer_offset.into()));
        }

        let funcs = [original, revised];
        let mut twins = funcs.map(|func| func.cfg().block_map(None));
        let blocks = revised.real_blocks().map(|block| (identity(revised, block), block));
        let mut by_identity: FxHashMap<_, _> = blocks.collect();
        for block in original.real_blocks() {
            if let Some(twin) = by_identity.remove(&identity(original, block)) {
                twins[0][block] = Some(twin);
                twins[1][twin] = Some(block);
            }
        }
        Ok(Self {
            versions,
            frames,
            liveness: funcs.map(Dataflow::build),
            ranks: funcs.map(ranks),
            twins,
            restored: restored_regs(revised),
            outputs: [outputs, &live_out_pseudos(original)].concat(),
        })
    }

    pub(in crate::prove) fn version(&self, side: Side) -> &Version<'a> {
        &self.versions[side as usize]
    }

    pub(in crate::prove) fn has_moved_frame(&self) -> bool {
        self.frames.pointers().iter().any(|&(reg, base, offset)| reg != base || offset != 0)
    }

    pub(super) fn func(&self, side: Side) -> &'a Function {
        self.version(side).func
    }

    pub(super) fn rank(&self, point: CutPoint) -> [usize; 2] {
        [self.ranks[0][point[0]], self.ranks[1][point[1]]]
    }

    pub(super) fn twin(&self, side: Side, block: BlockId) -> Option<BlockId> {
        self.twins[side as usize][block]
    }

    /// Whether `block` has a twin, and paths meet at one of the two.
    pub(super) fn is_join(&self, side: Side, block: BlockId) -> bool {
        let Some(twin) = self.twin(side, block) else { return false };
        let point = if side == Side::Original { [block, twin] } else { [twin, block] };
        Side::BOTH.iter().any(|&side| self.func(side).cfg().preds(point[side as usize]).len() > 1)
    }

    /// The registers that are worth keeping at the start of `block`.
    pub(super) fn live_regs(&self, side: Side, block: BlockId) -> RegSet {
        let version = self.version(side);
        let mut live = self.liveness[side as usize].lr_in(block).clone();
        live.extend(version.machine.stack_pointer);
        if version.func.stage() == Stage::Unallocated {
            live.extend(version.port.stack_pointers());
        }
        // To dataflow, a landing pad sets these itself.
        if version.func.cfg().has_pred_with(block, EdgeFlags::EH) {
            live.extend(version.machine.eh_data.iter().copied());
        }
        live.extend(self.outputs.iter().map(|&(reg, _)| reg));
        if side == Side::Revised {
            live.union_with(&self.restored);
        }
        live
    }

    /// The first block from `block` on that does more than jump to another.
    pub(super) fn skip_forwarders(&self, side: Side, mut block: BlockId) -> BlockId {
        const MAX_FORWARDERS: usize = 8;
        let func = self.func(side);
        for _ in 0..MAX_FORWARDERS {
            let is_empty = func.nondebug_insns(block).all(|insn| insn.kind() == InsnKind::Jump);
            match func.cfg().succs(block) {
                &[edge] if is_empty => block = func.cfg()[edge].dest(),
                _ => break,
            }
        }
        block
    }

    /// Whether the two seem to be the same place.
    pub(super) fn look_alike(&self, [original, revised]: CutPoint) -> bool {
        let beyond = self.skip_forwarders(Side::Original, original);
        self.twin(Side::Original, original) == Some(revised)
            || self.twin(Side::Original, beyond)
                == Some(self.skip_forwarders(Side::Revised, revised))
    }
}

fn ranks(func: &Function) -> IdMap<BlockId, usize> {
    let mut ranks = func.cfg().block_map(usize::MAX);
    for (rank, block) in DfsOrder::forward(func.cfg()).reverse_postorder().enumerate() {
        ranks[block] = rank;
    }
    ranks
}

/// The pseudos that a function which was written by hand gives its caller.
fn live_out_pseudos(func: &Function) -> Vec<(RegNo, Mode)> {
    let mut pseudos = func.implicit_regs().exit_uses.clone();
    let mut outputs = Vec::new();
    if pseudos.iter().all(|reg| func.machine().is_hard(reg)) {
        return outputs;
    }
    for part in func.chain().flat_map(|insn| insn.pattern().walk()) {
        if let Some(reg) = part.as_reg()
            && !func.machine().is_hard(reg)
            && pseudos.remove(reg)
        {
            outputs.push((reg, part.mode()));
        }
    }
    outputs
}

/// Before there is a prologue, a function need not give any register back.
fn restored_regs(func: &Function) -> RegSet {
    let machine = func.machine();
    let mut mentioned = RegSet::new();
    if func.stage() != Stage::WithPrologue {
        return mentioned;
    }
    let mut has_calls = false;
    for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
        has_calls |= insn.kind() == InsnKind::Call;
        for part in insn.usage().chain([insn.pattern()]).flat_map(|expr| expr.walk()) {
            let Some(reg) = part.as_reg() else { continue };
            mentioned.extend(reg.range(machine.reg_count(reg, part.mode())));
        }
    }
    let mut restored = mentioned.common(&machine.callee_saved);
    restored.subtract(&func.global_regs());
    restored.extend(machine.link_reg.filter(|&reg| has_calls || mentioned.contains(reg)));
    restored.extend(machine.stack_pointer);
    restored
}
