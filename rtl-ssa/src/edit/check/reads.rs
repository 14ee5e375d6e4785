//! Whether each register holds the value that a member means to read.

use rtlssa_rtl::RegNo;
use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rustc_hash::FxHashSet;

use super::{Checker, Obstacle, Pending, Verdict};
use crate::edit::barriers::{Barriers, Path};
use crate::{BbInfo, DefInfo, InsnInfo, Refusal, Resource, Value};

/// How many EBBs are searched for a value, so that the cost does not grow with the function.
const MAX_EBBS: usize = 64;

/// What is met first on the way back from a read.
enum Reach<'a> {
    Fixed(DefInfo<'a>),
    Pending(Pending<'a>),
    Call(InsnInfo<'a>),
    Unknown,
}

impl<'a> Checker<'a> {
    pub(super) fn check_read(self, index: usize, reg: RegNo, value: Value) -> Verdict {
        let resource = Resource::from(reg);
        let obstacle = || Obstacle::new(index, Refusal::ValueUnavailable(resource));
        if self.comes_past_setjmp(index, resource, value) {
            return Err(Obstacle::new(index, Refusal::PassesBarrier));
        }
        if reg >= self.editor.checkpoint.reg_bound() {
            return if self.is_always_set(index, resource) { Ok(()) } else { Err(obstacle()) };
        } else if self.member(index).already_reads(self.ssa, resource, value)
            && !self.group.disturbs(self.ssa, resource)
        {
            return Ok(());
        }
        let culprit = match self.reach(index, reg) {
            Reach::Fixed(def) if def.is_set() && value == Value::Def(def.id()) => return Ok(()),
            Reach::Pending(Pending { write, .. })
                if write.is_set()
                    && (value == Value::FromGroup
                        || Some(value) == write.heir_of.map(Value::Def)) =>
            {
                return Ok(());
            }
            Reach::Fixed(def) => Some(def.insn()),
            Reach::Call(call) => Some(call),
            Reach::Pending(_) | Reach::Unknown => None,
        };
        let source =
            if let Value::Def(def) = value { Some(self.ssa.def(def).insn()) } else { None };
        Err(match source.filter(|&source| source > self.point(index)) {
            Some(source) => obstacle().follow(source),
            None => obstacle().precede(culprit),
        })
    }

    /// When `setjmp` returns again, a register has the value that it had at the `longjmp`.
    ///
    /// ```text
    /// r91 = r90
    /// call setjmp
    /// r92 = r91                         ; must not become r90
    /// r90 = 0
    /// call longjmp
    /// ```
    fn comes_past_setjmp(self, index: usize, resource: Resource, value: Value) -> bool {
        let barriers = &self.editor.barriers;
        if !barriers.present.contains(Barriers::REENTRY)
            || self.editor.is_reserved(resource)
            || self.member(index).already_reads(self.ssa, resource, value)
        {
            return false;
        }
        let is_cut_off = |source: InsnInfo<'a>| {
            let path = barriers.between(self.func, [source, self.point(index)], Barriers::REENTRY);
            !matches!(path, Path::Clear)
        };
        match value {
            Value::Def(def) => is_cut_off(self.ssa.def(def).insn()),
            _ => self.pending(resource).any(|write| is_cut_off(write.anchor)),
        }
    }

    fn reach(self, index: usize, reg: RegNo) -> Reach<'a> {
        let (resource, mut point) = (Resource::from(reg), self.point(index));
        // Members in a dominating EBB come earlier in the order too.
        let earlier = self.pending(resource).filter(|it| it.index < index);
        if let Some(def) = self.lone_def(reg) {
            return match earlier.clone().next() {
                Some(it) if it.anchor.bb().dominates(point.bb()) => Reach::Pending(it),
                _ if self.group.contains(def.insn()) => Reach::Unknown,
                _ if def.insn().dominates(point) => Reach::Fixed(def),
                _ => Reach::Unknown,
            };
        }
        let is_fragile = self.ssa.fragile_regs.contains(reg);
        let trusts_phis = !is_fragile && !self.pending(resource).any(|it| self.changes_block(it));
        for _ in 0..MAX_EBBS {
            let ebb = point.ebb();
            let fixed = self.fixed_def_up_to(resource, point).filter(|def| def.ebb() == ebb);
            let since = fixed.map_or(ebb.phi_insn(), DefInfo::insn);
            let is_between =
                |it: &Pending<'a>| it.anchor >= since && it.anchor.bb().head_insn() <= point;
            let pending = earlier.clone().rfind(is_between);
            let since = pending.map_or(since, |it| it.anchor);
            let call =
                is_fragile.then(|| self.ssa.first_call(since, point, |it| it.may_clobber(reg)));
            let first = ebb.first_bb();
            let is_tracked = trusts_phis && first.lr_in().contains(reg);
            match (call.flatten(), pending, fixed.map(|it| (it, it.look_through_degenerate_phi())))
            {
                (Some(call), ..) => return Reach::Call(call),
                (_, Some(pending), _) => return Reach::Pending(pending),
                (.., Some((def, value))) if def == value => return Reach::Fixed(def),
                (.., Some((_, value))) if is_tracked && !self.group.contains(value.insn()) => {
                    return Reach::Fixed(value);
                }
                _ => {}
            }
            match first.idom().filter(|_| is_tracked || self.has_one_safe_way_in(first, reg)) {
                Some(idom) => point = idom.end_insn(),
                None => break,
            }
        }
        Reach::Unknown
    }

    /// Whether a definition leaves its block, so that phis may be missing for it.
    pub(super) fn changes_block(self, pending: Pending<'a>) -> bool {
        pending.write.heir_of.is_some_and(|def| self.ssa.def(def).bb() != pending.anchor.bb())
    }

    fn has_one_safe_way_in(self, bb: BbInfo<'_>, reg: RegNo) -> bool {
        let cfg = self.func.cfg();
        let &[edge] = cfg.preds(bb.id()) else { return false };
        !cfg[edge].flags.contains(EdgeFlags::EH)
            || !self.func.implicit_regs().eh_clobbers.contains(reg)
    }

    /// Whether every path to the member sets a register that this attempt made.
    fn is_always_set(self, index: usize, resource: Resource) -> bool {
        let (bb, writes) = (self.anchor(index).bb(), self.pending(resource));
        if !writes.clone().all(|it| it.write.is_set()) {
            return false;
        } else if writes.clone().any(|it| it.index < index && it.anchor.bb().dominates(bb)) {
            return true;
        }
        let mut seen: FxHashSet<_> = writes.map(|it| it.anchor.bb().id()).collect();
        let mut todo = vec![bb.id()];
        while let Some(block) = todo.pop().filter(|_| !seen.contains(&BlockId::ENTRY)) {
            todo.extend(self.func.cfg().pred_blocks(block).filter(|&pred| seen.insert(pred)));
        }
        !seen.contains(&BlockId::ENTRY)
    }
}
