//! Taking uses from their definitions, and giving them the right ones again.

use rtlssa_rtl::cfg::Cfg;
use rtlssa_rtl::cfg::id::Id;

use crate::data::PhiKind;
use crate::{DefId, DefInfo, InsnInfo, Resource, Ssa, UseId, UseInfo, UseKind};

impl Ssa {
    /// The nearest definition that dominates the place just after `point`. Where the resource is
    /// live, that is the one which reaches the place.
    pub(crate) fn dominating_def<'a>(
        &'a self,
        resource: Resource,
        mut point: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        loop {
            let latest = self.split_defs(resource, |insn| insn <= point).0?;
            if latest.insn().dominates(point) {
                return Some(latest);
            }
            // The blocks that this skips come after `latest`, but for the dominators of the exit.
            let mut bb = point.bb().idom()?;
            while bb.head_insn() > latest.insn() {
                bb = bb.idom()?;
            }
            point = bb.end_insn();
        }
    }

    /// The value that a debug use by `insn` can be sure of: the builder's rule.
    pub(crate) fn debug_value<'a>(
        &'a self,
        resource: Resource,
        insn: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        let point = insn.prev()?;
        let value = self.certain_def(resource, point).filter(|def| def.is_set())?;
        let since = value.insn().max(insn.ebb().phi_insn());
        let is_lost = |reg| {
            let is_known = value.ebb() == insn.ebb() || insn.ebb().first_bb().lr_in().contains(reg);
            !is_known || self.first_call(since, point, |abi| abi.may_clobber(reg)).is_some()
        };
        let fragile = resource.as_reg().filter(|&reg| self.fragile_regs.contains(reg));
        (!fragile.is_some_and(is_lost)).then_some(value)
    }

    /// The definition that reaches the place just after `point`, calls aside, if no missing phi
    /// leaves that in doubt. It is never a degenerate phi.
    pub(crate) fn certain_def<'a>(
        &'a self,
        resource: Resource,
        point: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        let (ebb, latest) = (point.ebb(), self.split_defs(resource, |insn| insn <= point).0?);
        let is_certain = latest.ebb() == ebb
            || resource.as_reg().is_none_or(|reg| ebb.first_bb().lr_in().contains(reg))
            || self.single_dominating_def(resource).is_some();
        let def = is_certain.then(|| self.dominating_def(resource, point)).flatten();
        def.map(DefInfo::look_through_degenerate_phi)
    }

    /// Makes the nondebug uses of `set` undefined, and adds them to `orphans`. A degenerate phi
    /// goes, and its own uses are added instead.
    pub(crate) fn orphan_uses(&mut self, set: DefId, orphans: &mut Vec<UseId>) {
        for kind in [UseKind::Real, UseKind::Phi] {
            while let Some(use_) = self.defs[set].uses[kind as usize].last {
                let phi =
                    self.use_(use_).phi().filter(|phi| phi.is_degenerate()).map(|phi| phi.id());
                if let Some(phi) = phi {
                    self.orphan_uses(phi, orphans);
                    self.remove_phi(phi, &mut Vec::new());
                } else {
                    self.unlink_use(use_);
                    orphans.push(use_);
                }
            }
        }
    }

    /// The insn just after which a use takes its value, unless no value can come from there.
    pub(crate) fn reading_point<'a>(
        &'a self,
        cfg: &Cfg,
        use_: UseInfo<'a>,
    ) -> Option<InsnInfo<'a>> {
        if use_.kind() != UseKind::Phi {
            return use_.insn().prev();
        }
        // The phi may have gone since the use lost its definition.
        let phi = use_.phi()?;
        let index = use_.id().index().checked_sub(phi.inputs().next()?.id().index())?;
        let edge = cfg.preds(phi.bb().id()).get(index).filter(|_| index < phi.inputs().len())?;
        let pred = self.bb(cfg[*edge].src());
        pred.is_reachable().then(|| pred.end_insn())
    }

    /// Gives an undefined nondebug use the value that reaches it. All phis but degenerate ones must
    /// be in place.
    pub(crate) fn adopt(&mut self, cfg: &Cfg, use_: UseId) {
        let read = self.use_(use_);
        let def =
            self.reading_point(cfg, read).and_then(|it| self.dominating_def(read.resource(), it));
        if let Some(value) = def.filter(|def| def.is_set()) {
            self.bind(use_, value.look_through_degenerate_phi().id());
        }
    }

    /// Gives an undefined use the value of `set`, through a degenerate phi if it needs one.
    pub(crate) fn bind(&mut self, use_: UseId, set: DefId) {
        let read = self.use_(use_);
        let (resource, ebb) = (read.resource(), read.insn().ebb());
        let is_direct = read.kind() != UseKind::Real
            || self.def(set).ebb() == ebb
            || self.single_dominating_def(resource).is_some();
        let def = if is_direct {
            set
        } else if let Some(phi) = ebb.find_phi(resource) {
            phi.id()
        } else {
            let (phi, input) = self.add_phi(ebb.id(), resource, PhiKind::Degenerate, 1);
            input.ids().for_each(|input| self.link_use(input, set));
            phi
        };
        self.link_use(use_, def);
    }
}
