//! Which value a resource is sure to hold at an insn.

use rtlssa_dataflow::Resource;
use rtlssa_rtl::cfg::{EdgeFlags, EdgeId};
use rtlssa_rtl::{CallAbi, Function, RegNo};

use crate::{DefInfo, InsnInfo, Ssa};

/// Whether `edge` is taken by an exception, and that destroys `reg`.
pub(crate) fn is_clobbered_on_edge(func: &Function, edge: EdgeId, reg: RegNo) -> bool {
    func.cfg()[edge].flags.contains(EdgeFlags::EH) && func.implicit_regs().eh_clobbers.contains(reg)
}

impl Ssa {
    /// The first call after `after` and up to `through` whose convention `is_wanted`.
    pub(crate) fn first_call<'a>(
        &'a self,
        after: InsnInfo<'a>,
        through: InsnInfo<'a>,
        is_wanted: impl Fn(&CallAbi) -> bool,
    ) -> Option<InsnInfo<'a>> {
        let lists = self.calls.iter().filter(|list| is_wanted(&list.abi));
        let next_calls = lists.filter_map(|list| {
            let passed = list.calls.partition_point(|&call| self.insn_at(call) <= after);
            list.calls.get(passed).map(|&call| self.insn_at(call))
        });
        next_calls.filter(|&call| call <= through).min()
    }

    /// The first call that comes strictly between two insns and may change `reg` by its convention.
    /// Takes logarithmic time for each convention.
    pub fn call_clobber_between<'a>(
        &'a self,
        reg: RegNo,
        after: InsnInfo<'a>,
        before: InsnInfo<'a>,
    ) -> Option<InsnInfo<'a>> {
        self.first_call(after, before.prev()?, |abi| abi.may_clobber(reg))
    }

    /// The set whose value `resource` is sure to hold just before `insn`: the one that a new use
    /// there would see. It is never a degenerate phi.
    ///
    /// `None` means that there is no such set, or that it is not known: a call or an exception
    /// may have changed the register, or values meet and there is no phi because nothing reads
    /// them. The cost is logarithmic for each EBB between the set and `insn` in the dominator
    /// tree, and constant for a pseudo with one definition.
    pub fn available_value<'a>(
        &'a self,
        func: &Function,
        resource: impl Into<Resource>,
        insn: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        self.assert_describes(func);
        let resource = resource.into();
        let call_clobbered = self.as_call_clobbered(resource);
        // Phis take effect before anything else can happen in their EBB.
        let mut point = if insn == insn.ebb().phi_insn() { insn } else { insn.prev()? };
        if call_clobbered.is_none()
            && let Some(only) = self.single_dominating_def(resource)
        {
            return if only.insn().dominates(point) { Some(only) } else { None };
        }
        loop {
            let ebb = point.ebb();
            let first = ebb.first_bb();
            // Phis are made only for what is live, and know nothing of calls.
            let trusts_phis = call_clobbered.is_none()
                && resource.as_reg().is_none_or(|reg| first.lr_in().contains(reg));
            let local = match self.last_def_up_to(resource, point) {
                Some(def) if def.ebb() == ebb && (trusts_phis || !def.is_degenerate_phi()) => {
                    Some(def)
                }
                _ => None,
            };
            let since = local.map_or(ebb.phi_insn(), DefInfo::insn);
            if let Some(reg) = call_clobbered
                && self.first_call(since, point, |abi| abi.may_clobber(reg)).is_some()
            {
                return None;
            }
            if let Some(def) = local {
                return if def.is_set() { Some(def.look_through_degenerate_phi()) } else { None };
            }

            let comes_from_dominator = match (func.cfg().preds(first.id()), resource.as_reg()) {
                (&[edge], Some(reg)) => !is_clobbered_on_edge(func, edge, reg),
                _ => trusts_phis,
            };
            if !comes_from_dominator {
                return None;
            }
            point = first.idom()?.end_insn();
        }
    }

    /// Whether the value of `set` is sure to be still in its resource just before `insn`. For a
    /// value in several registers, ask about each.
    pub fn is_available<'a>(
        &'a self,
        func: &Function,
        set: DefInfo<'a>,
        insn: InsnInfo<'a>,
    ) -> bool {
        self.available_value(func, set.resource(), insn) == Some(set.look_through_degenerate_phi())
    }
}
