//! Taking uses from their definitions, and giving them the right ones again.

use rtlssa_rtl::cfg::Cfg;
use rtlssa_rtl::cfg::id::Id;

use crate::data::PhiKind;
use crate::ids::{DefKey, UseKey};
use crate::{DefInfo, InsnInfo, Resource, Ssa, UseInfo, UseKind};

impl Ssa {
    /// The nearest definition that dominates the place just after `point`. Where the resource is
    /// live, that is the one which reaches the place.
    pub(crate) fn dominating_def<'a>(
        &'a self,
        resource: Resource,
        mut point: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        loop {
            let latest = self.last_def_up_to(resource, point)?;
            if latest.insn().dominates(point) {
                return Some(latest);
            }
            // `latest` is on another branch. The dominators that come after it have no definition.
            let mut bb = point.bb().idom()?;
            while bb.head_insn() > latest.insn() {
                bb = bb.idom()?;
            }
            point = bb.end_insn();
        }
    }

    /// The value that a debug use by `insn` can be sure of. The builder has the same rule.
    ///
    /// ```text
    /// ax = 1
    /// call f
    /// debug x => ax                     ; has no value
    /// ```
    pub(crate) fn debug_value<'a>(
        &'a self,
        resource: Resource,
        insn: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        let point = insn.prev()?;
        let value = self.certain_def(resource, point)?;
        if !value.is_set() {
            return None;
        }
        if let Some(reg) = self.as_call_clobbered(resource) {
            // Only this EBB is searched for calls. No call before it clobbers what is live into it.
            let ebb = insn.ebb();
            if value.ebb() != ebb && !ebb.first_bb().lr_in().contains(reg) {
                return None;
            }
            let since = value.insn().max(ebb.phi_insn());
            if self.first_call(since, point, |abi| abi.may_clobber(reg)).is_some() {
                return None;
            }
        }
        Some(value)
    }

    /// The definition that reaches the place just after `point`, calls aside, if no missing phi
    /// leaves that in doubt. It is never a degenerate phi.
    ///
    /// ```text
    /// r90 = 1
    /// if r91 == 0 goto L1
    /// r90 = 2
    /// L1:                               ; r90 is dead, so it has no phi
    /// debug x => r90                    ; in doubt, although `r90 = 1` dominates
    /// ```
    pub(crate) fn certain_def<'a>(
        &'a self,
        resource: Resource,
        point: InsnInfo<'a>,
    ) -> Option<DefInfo<'a>> {
        let ebb = point.ebb();
        let latest = self.last_def_up_to(resource, point)?;
        let is_certain = latest.ebb() == ebb
            || resource.as_reg().is_none_or(|reg| ebb.first_bb().lr_in().contains(reg))
            || self.single_dominating_def(resource).is_some();
        if !is_certain {
            return None;
        }
        Some(self.dominating_def(resource, point)?.look_through_degenerate_phi())
    }

    /// Makes the nondebug uses of `set` undefined, and adds them to `unlinked`. A degenerate phi is
    /// removed, and its own uses are added instead.
    pub(crate) fn unlink_nondebug_uses(&mut self, set: DefKey, unlinked: &mut Vec<UseKey>) {
        for kind in [UseKind::Real, UseKind::Phi] {
            while let Some(use_) = self.defs[set].uses[kind as usize].last {
                match self.use_at(use_).phi() {
                    Some(phi) if phi.is_degenerate() => {
                        let phi = phi.key;
                        self.unlink_nondebug_uses(phi, unlinked);
                        self.remove_phi(phi, &mut Vec::new());
                    }
                    _ => {
                        self.unlink_use(use_);
                        unlinked.push(use_);
                    }
                }
            }
        }
    }

    /// The insn just after which a use takes its value, unless no value can come from there. For
    /// the input of a phi, that is the end of the predecessor.
    pub(crate) fn reading_point<'a>(
        &'a self,
        cfg: &Cfg,
        use_: UseInfo<'a>,
    ) -> Option<InsnInfo<'a>> {
        if use_.kind() != UseKind::Phi {
            return use_.insn().prev();
        }
        // The phi may have been removed or replaced since the use was unlinked.
        let phi = use_.phi()?;
        let first_input = phi.inputs().next()?;
        let position = use_.key.index().checked_sub(first_input.key.index())?;
        if position >= phi.inputs().len() {
            return None;
        }
        let edge = *cfg.preds(phi.bb().id()).get(position)?;
        let pred = self.bb(cfg[edge].src());
        if pred.is_reachable() { Some(pred.end_insn()) } else { None }
    }

    /// Gives an undefined nondebug use the value that reaches it. All phis but degenerate ones must
    /// be in place.
    pub(crate) fn link_to_reaching_def(&mut self, cfg: &Cfg, use_: UseKey) {
        let read = self.use_at(use_);
        let Some(point) = self.reading_point(cfg, read) else { return };
        let Some(def) = self.dominating_def(read.resource(), point) else { return };
        if def.is_set() {
            self.link_to_value(use_, def.look_through_degenerate_phi().key);
        }
    }

    /// Gives an undefined use the value of `set`. A real use must see the only definition or one in
    /// its own EBB, so it may need a degenerate phi.
    pub(crate) fn link_to_value(&mut self, use_: UseKey, set: DefKey) {
        let read = self.use_at(use_);
        let resource = read.resource();
        let ebb = read.insn().ebb();
        let is_direct = read.kind() != UseKind::Real
            || self.def_at(set).ebb() == ebb
            || self.single_dominating_def(resource).is_some();
        let def = if is_direct {
            set
        } else if let Some(phi) = ebb.find_phi(resource) {
            phi.key
        } else {
            let (phi, inputs) = self.add_phi(ebb.key, resource, PhiKind::Degenerate, 1);
            for input in inputs.keys() {
                self.link_use(input, set);
            }
            phi
        };
        self.link_use(use_, def);
    }
}
