//! Giving a phi to each value that leaves a closed region.
//!
//! ```text
//! L1: r90 = r90 + 1
//!     if r90 < r91 goto L1
//!     r92 = r90                         ; must see a phi of its own block, not the addition
//! ```

use std::collections::BTreeSet;

use rtlssa_rtl::cfg::Cfg;
use rustc_hash::FxHashSet;

use crate::ids::UseKey;
use crate::{Resource, Ssa, UseInfo, UseKind};

impl Ssa {
    /// Whether `use_` takes a register's value out of a region.
    pub(crate) fn leaves_region(&self, cfg: &Cfg, use_: UseInfo<'_>) -> bool {
        if use_.kind() == UseKind::Debug
            || use_.resource().is_memory()
            || use_.phi().is_some_and(|phi| phi.is_degenerate())
        {
            return false;
        }
        let Some(def) = use_.def() else { return false };
        let Some(point) = self.reading_point(cfg, use_) else { return false };
        self.options.regions.is_left(def.look_through_degenerate_phi().bb().id(), point.bb().id())
    }

    /// Gives phis to the values that `uses` take out of a region. Returns the debug uses that this
    /// leaves without a value.
    pub(crate) fn close_regions(&mut self, cfg: &Cfg, uses: &[UseKey]) -> Vec<UseKey> {
        let uses = uses.iter().map(|&use_| self.use_at(use_));
        let leaving = uses.filter(|&use_| self.leaves_region(cfg, use_));
        let resources: BTreeSet<_> = leaving.map(UseInfo::resource).collect();
        let mut undefined = Vec::new();
        for resource in resources {
            let debug_uses = self.defs(resource).flat_map(|def| def.uses(UseKind::Debug));
            let debug_uses: Vec<_> = debug_uses.map(|use_| use_.key).collect();
            self.add_exit_phis(cfg, resource);
            for use_ in debug_uses {
                self.unlink_use(use_);
                match self.debug_value(resource, self.use_at(use_).insn()) {
                    Some(value) => self.link_use(use_, value.key),
                    None => undefined.push(use_),
                }
            }
        }
        undefined
    }

    /// Unlinks all uses of `resource`, places the missing phis, and links the uses again.
    fn add_exit_phis(&mut self, cfg: &Cfg, resource: Resource) {
        let defs = self.defs(resource).filter(|def| !def.is_degenerate_phi());
        let defs: Vec<_> = defs.map(|def| def.key).collect();
        let mut uses = Vec::new();
        for def in defs {
            self.unlink_nondebug_uses(def, &mut uses);
        }

        // Find the blocks through whose starts a value comes to one of the uses.
        let mut todo = Vec::new();
        for &use_ in &uses {
            let Some(point) = self.reading_point(cfg, self.use_at(use_)) else { continue };
            if self.last_def_up_to(resource, point).is_none_or(|def| def.bb() != point.bb()) {
                todo.push(point.bb());
            }
        }
        let mut blocks = FxHashSet::default();
        while let Some(bb) = todo.pop() {
            if !bb.is_reachable() || !blocks.insert(bb.id()) {
                continue;
            }
            let has_phi = bb.ebb().first_bb() == bb && bb.ebb().find_phi(resource).is_some();
            if !has_phi {
                let preds = cfg.pred_blocks(bb.id()).map(|pred| self.bb(pred));
                todo.extend(preds.filter(|pred| pred.last_write(resource).is_none()));
            }
        }

        self.place_phis(cfg, resource, blocks.into_iter().collect(), &mut uses);
        for use_ in uses.into_iter().rev() {
            self.link_to_reaching_def(cfg, use_);
        }
    }
}
