//! Finding the registers that hold the parts of an expression when a loop is entered.

use rtlssa_cfg::{BlockId, EdgeId};
use rtlssa_rtl::{ExprId, Function, Mode, Position, RegNo};
use rtlssa_ssa::{DefId, DefInfo, InsnRole};

use crate::{Chrec, Chrecs, LoopId, Node, Scev};

/// A register whose low bits hold a value.
#[derive(Clone, Copy)]
pub(super) struct Holder {
    pub(super) reg: RegNo,
    /// Where it must be copied, if it does not keep the value as far as the loop.
    pub(super) copy_at: Option<Position>,
}

/// What an analysis knew, in a form that outlives it.
pub(super) struct Holders {
    pub(super) pool: Chrecs,
    known: Vec<(Chrec, Holder)>,
}

impl Holders {
    /// For the parts of `wanted`, on the edge `entry` into the loop `id`.
    pub(super) fn new(scev: &Scev<'_>, id: LoopId, entry: EdgeId, wanted: &[Chrec]) -> Self {
        let pool = scev.chrecs();
        let ssa = scev.ssa();
        let parts = || wanted.iter().flat_map(|&whole| pool.walk(whole));
        let leaves = parts().filter_map(|part| match pool[part] {
            Node::Value(def, _) => Some((def, part)),
            _ => None,
        });
        let mut defs: Vec<_> = scev.expansions().chain(leaves).collect();
        // The latest comes first, as its life has to grow least.
        defs.sort_unstable_by_key(|&(def, value)| {
            (std::cmp::Reverse(ssa.def(def).insn()), value, def)
        });
        let defined = defs
            .into_iter()
            .filter_map(|(def, value)| Some((value, holder(scev, id, entry, def)?)));
        let initial = parts().filter_map(|part| {
            let Node::Initial(phi, _) = pool[part] else { return None };
            let phi = ssa.def(phi);
            if phi.bb().id() != scev.loops()[id].header() {
                return None;
            }
            Some((part, Holder { reg: phi.resource().as_reg()?, copy_at: None }))
        });
        let mut known: Vec<_> = initial.chain(defined).collect();
        known.sort_by_key(|(_, holder)| holder.copy_at.is_some());
        Self { pool: pool.clone(), known }
    }

    pub(super) fn of(&mut self, value: Chrec) -> Option<Holder> {
        let width = self.pool.width(value);
        let pool = &mut self.pool;
        let mut holds = |held| pool.width(held) >= width && pool.truncate(held, width) == value;
        self.known.iter().find(|&&(held, _)| holds(held)).map(|&(_, holder)| holder)
    }
}

fn holder(scev: &Scev<'_>, id: LoopId, entry: EdgeId, def: DefId) -> Option<Holder> {
    let func = scev.func();
    let ssa = scev.ssa();
    let loops = scev.loops();
    let def = ssa.def(def);
    let edge = &func.cfg()[entry];
    let reg = def.resource().as_reg()?;
    let machine = func.machine();
    let comes_before =
        def.bb().dominates(ssa.bb(edge.dest())) && !loops.contains(id, def.bb().id());
    if !comes_before || !def.is_set() {
        return None;
    }

    // The allocator needs the lives of its hard registers to stay short.
    let pointers = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer];
    let may_live_on = !machine.is_hard(reg) || pointers.contains(&Some(reg));
    let is_available = edge.src() == BlockId::ENTRY
        || may_live_on && ssa.is_available(func, def, ssa.bb(edge.src()).end_insn());
    Some(Holder { reg, copy_at: if is_available { None } else { Some(just_after(func, def)?) } })
}

fn just_after(func: &Function, def: DefInfo<'_>) -> Option<Position> {
    let cfg = func.cfg();
    let block = def.bb().id();
    match (def.insn().rtl(), def.insn().role()) {
        (Some(insn), _) => {
            let is_last = func.last_insn(block).is_some_and(|last| last.id() == insn);
            let may_leave = cfg.succs(block).iter().any(|&edge| cfg[edge].flags.is_complex());
            let ends_block = func.insn(insn).ends_block() || is_last && may_leave;
            if ends_block { None } else { Some(Position::After(insn)) }
        }
        (None, InsnRole::End) => {
            // The entry defines the arguments, and can hold no insn.
            if block != BlockId::ENTRY {
                return None;
            }
            let first = cfg.succ_blocks(block).next()?;
            if cfg.preds(first).len() == 1 { Some(func.after_opening(first)) } else { None }
        }
        (None, _) => Some(func.after_opening(block)),
    }
}

impl Holder {
    /// The whole register: a pseudo in its only mode, and a hard register as a word.
    pub(super) fn expr(self, func: &mut Function) -> Option<(ExprId, Mode)> {
        if func.machine().is_hard(self.reg) {
            let word = func.machine().word_mode;
            return Some((func.exprs_mut().reg(word, self.reg), word));
        }
        let insns = func.chain().filter(|insn| insn.kind().is_nondebug());
        let mut parts = insns.flat_map(|insn| insn.pattern().walk());
        let reg = parts.find(|part| part.as_reg() == Some(self.reg))?;
        Some((reg.id(), reg.mode()))
    }
}
