//! Which value a resource is sure to hold at an insn.

use rtlssa_dataflow::Resource;
use rtlssa_rtl::cfg::EdgeFlags;
use rtlssa_rtl::{CallAbi, Function, RegNo};

use crate::{DefInfo, InsnInfo, Ssa};

impl Ssa {
    /// The first call after `after` and up to `through` whose convention is of `interest`.
    pub(crate) fn first_call<'a>(
        &'a self,
        after: InsnInfo<'a>,
        through: InsnInfo<'a>,
        interest: impl Fn(&CallAbi) -> bool,
    ) -> Option<InsnInfo<'a>> {
        let lists = self.calls.iter().filter(|list| interest(&list.abi)).map(|list| &list.calls);
        let firsts = lists.filter_map(|calls| {
            calls.get(calls.partition_point(|&call| self.insn(call) <= after)).copied()
        });
        firsts.map(|call| self.insn(call)).min().filter(|&call| call <= through)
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
        let fragile = resource.as_reg().filter(|&reg| self.fragile_regs.contains(reg));
        // Phis take effect before anything else can happen in their EBB.
        let mut point = if insn == insn.ebb().phi_insn() { insn } else { insn.prev()? };
        if let Some(only) = self.single_dominating_def(resource).filter(|_| fragile.is_none()) {
            return only.insn().dominates(point).then_some(only);
        }
        loop {
            let ebb = point.ebb();
            let latest = self.split_defs(resource, |other| other <= point).0;
            let first = ebb.first_bb();
            // Only then do the phis, or the lack of one, vouch for the value that enters.
            let is_tracked = fragile.is_none()
                && resource.as_reg().is_none_or(|reg| first.lr_in().contains(reg));
            let counts = |def: &DefInfo<'_>| is_tracked || !def.is_degenerate_phi();
            let local = latest.filter(|def| def.ebb() == ebb).filter(counts);
            let since = local.map_or(ebb.phi_insn(), DefInfo::insn);
            if let Some(reg) = fragile
                && self.first_call(since, point, |abi| abi.may_clobber(reg)).is_some()
            {
                return None;
            }
            if let Some(def) = local {
                return def.is_set().then(|| def.look_through_degenerate_phi());
            }

            let survives = match (func.cfg().preds(first.id()), resource.as_reg()) {
                (&[edge], Some(reg)) => {
                    !func.cfg()[edge].flags.contains(EdgeFlags::EH)
                        || !func.implicit_regs().eh_clobbers.contains(reg)
                }
                _ => is_tracked,
            };
            point = first.idom().filter(|_| survives)?.end_insn();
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
