//! The conditions of edges, seen through the condition codes.

use std::rc::Rc;

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId};
use rtlssa_rtl::{Arch, Code, Expr, Flow, Mode, ModeClass, View};
use rtlssa_ssa::{AccessFlags, InsnInfo};

use super::{Constraint, NoCount};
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
        let (header, loops) = (self.ssa().bb(self.loops()[id].header()), self.loops());
        let above = std::iter::successors(Some(header), |bb| bb.idom()).take(MAX_GUARD_DISTANCE);
        let edges: Vec<_> = above.filter_map(|bb| self.only_way_into(bb.id())).collect();
        let guards = edges.into_iter().rev().filter_map(|edge| {
            let test = self.edge_test(edge).ok()?;
            loops.strictly_encloses(self.chrecs().scope(test).id(), id).then_some(test)
        });
        let guards: Rc<[_]> = guards.collect();
        self.counts.guards.insert(id, Rc::clone(&guards));
        guards
    }

    /// A test that holds in the iterations of the loop `id` that do not reach `exit`, if a short
    /// chain of tests leads there.
    pub(super) fn bypassing_test(&mut self, id: LoopId, exit: EdgeId) -> Option<Chrec> {
        let (cfg, mut edge) = (self.func().cfg(), exit);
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
        let (func, cfg) = (self.func(), self.func().cfg());
        let (block, falls) =
            (cfg[edge].src(), |it: EdgeId| cfg[it].flags.contains(EdgeFlags::FALLTHRU));
        let is_fork = matches!(*cfg.succs(block), [a, b] if falls(a) != falls(b));
        let jump = (is_fork && !cfg[edge].flags.is_complex()).then(|| func.nondebug_insns(block));
        let jump = jump.and_then(|mut insns| insns.next_back()).ok_or(NoCount::NotABranch)?;
        let Flow::Branch { condition, jumps_if, .. } = jump.flow() else {
            return Err(NoCount::NotABranch);
        };
        let insn = self.ssa().rtl_insn(jump.id()).ok_or(NoCount::NotABranch)?;
        let test =
            condition.code().reversed().and_then(|_| self.expand(insn, condition, Width::BIT));
        let test = test.filter(|&it| self.chrecs().size(it) <= MAX_TEST_SIZE);
        let test = self.chrecs_mut().plain_test(test.ok_or(NoCount::UnknownTest)?);
        let test = self.with_low_parts(test);
        (self.chrecs().size(test) <= MAX_TEST_SIZE).then_some(()).ok_or(NoCount::UnknownTest)?;
        Ok(if jumps_if == falls(edge) { self.chrecs_mut().not(test) } else { test })
    }

    /// The bit `(code flags 0)`, where `flags` is a register of condition codes that `insn` reads.
    pub(crate) fn expand_flags(
        &mut self,
        insn: InsnInfo<'a>,
        code: Code,
        flags: Expr<'_>,
    ) -> Option<Chrec> {
        let reg = flags.as_reg()?;
        let def = insn.find_use(reg)?.def()?.look_through_degenerate_phi();
        let setter = def.insn();
        // What the setter read must not be from an earlier iteration of a loop that has been left.
        let home = self.loops().innermost(setter.bb().id());
        let is_plain = def.is_set() && !def.flags().contains(AccessFlags::CONDITIONAL);
        (is_plain && self.loops().contains(home, insn.bb().id())).then_some(())?;
        let sets = self.func().insn(setter.rtl()?).pattern().effects().filter_map(Expr::as_set);
        let (dest, src) = only(sets.filter(|set| set.0.as_reg() == Some(reg)))?;
        self.nested(|this| this.test_of_source(setter, code, [flags.mode(), dest.mode()], src))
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
                let (a, b) = (self.expand(insn, left, width)?, self.expand(insn, right, width)?);
                let is_against_zero = right.as_int() == Some(0);
                let serves = |mode: &Mode| {
                    let mut known = machine.compare_modes.iter();
                    known.any(|it| it.mode() == *mode && it.supports(code, is_against_zero))
                        || *mode == Mode::CC && machine.compare_modes.is_empty()
                };
                // In the modes for a carry, "below" an addend means that the sum carried.
                let is_carry = matches!(code, Code::Ltu | Code::Geu)
                    && modes[0] == modes[1]
                    && matches!(modes[0].name(), "CCC" | "CC_C")
                    && left.code() == Code::Plus
                    && left.operands().any(|it| self.expand(insn, it, width) == Some(b));
                (is_carry || modes.iter().all(serves)).then(|| self.chrecs_mut().test(code, a, b))
            }
            View::Ternary(Code::IfThenElse, condition, compare, otherwise)
                if machine.arch == Some(Arch::Aarch64) =>
            {
                let fails = failed_by_skipped_compare(otherwise)?;
                let is_made = self.expand(insn, condition, Width::BIT)?;
                let result = self.test_of_source(insn, code, modes, compare)?;
                let pool = self.chrecs_mut();
                if code == fails {
                    return Some(pool.and(is_made, result));
                }
                let is_skipped = pool.not(is_made);
                (code.reversed() == Some(fails)).then(|| pool.or(is_skipped, result))
            }
            View::Reg(_) if src.mode().class() == ModeClass::Cc && modes == [src.mode(); 2] => {
                self.expand_flags(insn, code, src)
            }
            _ => None,
        }
    }
}

/// The test that fails on the flags which an AArch64 conditional compare leaves if it is skipped.
fn failed_by_skipped_compare(flags: Expr<'_>) -> Option<Code> {
    use Code::*;
    let View::Unspec("UNSPEC_NZCV", mut operands) = flags.view() else { return None };
    let encodings = [(0, Eq), (2, Geu), (8, Gtu), (10, Ge), (12, Gt)];
    let number = operands.next()?.as_int()?;
    let (_, code) = encodings.into_iter().find(|it| it.0 == number & !1)?;
    if number & 1 == 0 { Some(code) } else { code.reversed() }
}
