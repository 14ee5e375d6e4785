//! The conditions of edges, seen through the condition codes.

use std::rc::Rc;

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId};
use rtlssa_rtl::{Code, Expr, Flow, Mode, ModeClass, View};
use rtlssa_ssa::{AccessFlags, InsnInfo};

use super::{Constraint, NoCount};
use crate::scev::unspecs::failed_by_skipped_compare;
use crate::tree::only;
use crate::{Chrec, LoopId, Scev, Width};

/// How many dominators of a header are searched for tests that guard its loop.
const MAX_GUARD_DISTANCE: usize = 32;

/// How many blocks above an exit that may be skipped are searched for the tests that skip it.
const MAX_BYPASS_DISTANCE: usize = 8;

/// How many parts a test may have. Chained conditional compares make large ones.
const MAX_TEST_SIZE: u32 = 512;

impl<'a> Scev<'a> {
    /// The test under which the exit `edge` is not taken.
    pub(super) fn staying_test(&mut self, id: LoopId, edge: EdgeId) -> Result<Chrec, NoCount> {
        if !self.loops().is_exit(self.func().cfg(), id, edge) {
            return Err(NoCount::NotAnExit);
        } else if self.constraint(id) == Some(Constraint::Infinite) {
            return Err(NoCount::Infinite);
        }
        let leaves = self.edge_test(edge)?;
        Ok(self.chrecs_mut().not(leaves))
    }

    /// Tests that hold whenever the loop is entered, the earliest first.
    pub(super) fn guards(&mut self, id: LoopId) -> Rc<[Chrec]> {
        if let Some(known) = self.counts.guards.get(&id) {
            return Rc::clone(known);
        }
        let header = self.ssa().bb(self.loops()[id].header());
        let loops = self.loops();
        let above = std::iter::successors(Some(header), |bb| bb.idom()).take(MAX_GUARD_DISTANCE);
        let edges: Vec<_> = above.filter_map(|bb| self.only_way_into(bb.id())).collect();
        let mut guards = Vec::new();
        for edge in edges.into_iter().rev() {
            if let Ok(test) = self.edge_test(edge)
                && loops.strictly_encloses(self.chrecs().scope(test).id(), id)
            {
                guards.push(test);
            }
        }
        let guards = Rc::from(guards);
        self.counts.guards.insert(id, Rc::clone(&guards));
        guards
    }

    /// A test that holds in the iterations of the loop `id` that do not reach `exit`, if a short
    /// chain of tests leads there.
    pub(super) fn bypassing_test(&mut self, id: LoopId, exit: EdgeId) -> Option<Chrec> {
        let cfg = self.func().cfg();
        let mut edge = exit;
        let mut bypasses = self.chrecs_mut().truth(false);
        for _ in 0..MAX_BYPASS_DISTANCE {
            if self.loops().innermost(cfg[edge].src()) != id {
                break;
            } else if self.is_always_passed(id, &[edge]) {
                return Some(bypasses);
            }
            edge = self.only_way_into(cfg[edge].src())?;
            if cfg.succs(cfg[edge].src()).len() > 1 {
                let leads_on = self.edge_test(edge).ok()?;
                let turns_off = self.chrecs_mut().not(leads_on);
                bypasses = self.chrecs_mut().or(bypasses, turns_off);
            }
        }
        None
    }

    pub(crate) fn only_way_into(&self, block: BlockId) -> Option<EdgeId> {
        let cfg = self.func().cfg();
        match self.loops().headed_by(block) {
            Some(id) => only(self.loops().entry_edges(cfg, id)),
            None => only(cfg.preds(block).iter().copied()),
        }
    }

    /// The test under which the jump at the end of its source takes `edge`.
    pub(crate) fn edge_test(&mut self, edge: EdgeId) -> Result<Chrec, NoCount> {
        let cfg = self.func().cfg();
        let block = cfg[edge].src();
        let falls_through = |edge: EdgeId| cfg[edge].flags.contains(EdgeFlags::FALLTHRU);
        let is_fork = matches!(*cfg.succs(block), [a, b] if falls_through(a) != falls_through(b));
        if !is_fork || cfg[edge].flags.is_complex() {
            return Err(NoCount::NotABranch);
        }
        let jump = self.func().last_insn(block).ok_or(NoCount::NotABranch)?;
        let Flow::Branch { condition, jumps_if, .. } = jump.flow() else {
            return Err(NoCount::NotABranch);
        };
        let insn = self.ssa().rtl_insn(jump.id()).ok_or(NoCount::NotABranch)?;
        if condition.code().reversed().is_none() {
            return Err(NoCount::UnknownTest);
        }
        let test = self.expand(insn, condition, Width::BIT).ok_or(NoCount::UnknownTest)?;
        if self.chrecs().size(test) > MAX_TEST_SIZE {
            return Err(NoCount::UnknownTest);
        }
        let test = self.chrecs_mut().plain_test(test);
        let test = self.with_low_parts(test);
        if self.chrecs().size(test) > MAX_TEST_SIZE {
            return Err(NoCount::UnknownTest);
        }
        Ok(if jumps_if == falls_through(edge) { self.chrecs_mut().not(test) } else { test })
    }

    /// The bit `(code flags 0)`, where `flags` is a register of condition codes that `insn` reads.
    pub(crate) fn expand_flags(
        &mut self,
        insn: InsnInfo<'a>,
        code: Code,
        flags: Expr<'_>,
    ) -> Option<Chrec> {
        if flags.code() == Code::Cc0 {
            return self.expand_cc0(insn, code);
        }
        let reg = flags.as_reg()?;
        let def = insn.find_use(reg)?.def()?.look_through_degenerate_phi();
        let setter = def.insn();
        // What the setter read must not be from an earlier iteration of a loop that has been left.
        let home = self.loops().innermost(setter.bb().id());
        let is_plain = def.is_set() && !def.flags().contains(AccessFlags::CONDITIONAL);
        if !is_plain || !self.loops().contains(home, insn.bb().id()) {
            return None;
        }
        let sets = self.func().insn(setter.rtl()?).pattern().effects().filter_map(Expr::as_set);
        let (dest, src) = only(sets.filter(|(dest, _)| dest.as_reg() == Some(reg)))?;
        self.nested(|this| this.test_of_source(setter, code, [flags.mode(), dest.mode()], src))
    }

    /// The same for the `cc0` of an old port, which the insn just before sets. A value that is no
    /// `compare` is compared with zero.
    fn expand_cc0(&mut self, insn: InsnInfo<'a>, code: Code) -> Option<Chrec> {
        let setter = insn.prev_nondebug()?;
        let sets = self.func().insn(setter.rtl()?).pattern().effects().filter_map(Expr::as_set);
        let (_, src) = only(sets.filter(|(dest, _)| dest.code() == Code::Cc0))?;
        let (a, b) = match src.view() {
            View::Binary(Code::Compare, left, right) => {
                let width = Width::of(left.mode()).or(Width::of(right.mode()))?;
                (self.expand(setter, left, width)?, self.expand(setter, right, width)?)
            }
            _ => {
                let zero = self.chrecs_mut().constant(Width::of(src.mode())?, 0);
                (self.expand_whole(setter, src)?, zero)
            }
        };
        Some(self.chrecs_mut().test(code, a, b))
    }

    /// The bit that `code` finds in the condition codes `src`, which pass through `modes`.
    fn test_of_source(
        &mut self,
        insn: InsnInfo<'a>,
        code: Code,
        modes: [Mode; 2],
        src: Expr<'_>,
    ) -> Option<Chrec> {
        let machine = self.func().machine();
        match src.view() {
            View::Binary(Code::Compare, left, right) => {
                let width = Width::of(left.mode()).or(Width::of(right.mode()))?;
                let a = self.expand(insn, left, width)?;
                let b = self.expand(insn, right, width)?;
                let serves = |&mode: &Mode| src.serves_test(mode, code);
                // In the modes for a carry, "below" an addend means that the sum carried.
                let is_carry = matches!(code, Code::Ltu | Code::Geu)
                    && modes[0] == modes[1]
                    && machine.carry_modes.contains(&modes[0])
                    && left.code() == Code::Plus
                    && left.operands().any(|addend| self.expand(insn, addend, width) == Some(b));
                if !is_carry && !modes.iter().all(serves) {
                    return None;
                }
                Some(self.chrecs_mut().test(code, a, b))
            }
            View::Ternary(Code::IfThenElse, condition, compare, otherwise) => {
                let fails = failed_by_skipped_compare(otherwise)?;
                let is_made = self.expand(insn, condition, Width::BIT)?;
                let result = self.test_of_source(insn, code, modes, compare)?;
                let pool = self.chrecs_mut();
                if code == fails {
                    return Some(pool.and(is_made, result));
                }
                let is_skipped = pool.not(is_made);
                if code.reversed() == Some(fails) {
                    Some(pool.or(is_skipped, result))
                } else {
                    None
                }
            }
            View::Reg(_) if src.mode().class() == ModeClass::Cc && modes == [src.mode(); 2] => {
                self.expand_flags(insn, code, src)
            }
            _ => None,
        }
    }
}
