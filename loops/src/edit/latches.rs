//! Telling whether the latches of one header close one loop or several.

use rtlssa_cfg::{EdgeId, Quality};

use crate::{LoopEditor, LoopId, Order};

/// More latches than this are taken for the cases of a dispatch, and so for one loop.
const MAX_LATCHES: usize = 8;

/// A measured latch closes a subloop if all others together take at most one in this many trips.
const RARE: u128 = 8;

/// Fewer measured trips than this say nothing.
const MIN_TRIPS: u128 = 10;

impl LoopEditor<'_> {
    /// Where one latch of several closes a subloop, gives the loop a new header and leaves the old
    /// one to the subloop. Tells whether there was any such.
    pub(super) fn split_off_subloops(&mut self) -> bool {
        let mut plans = Vec::new();
        for id in self.loops.iter(Order::OutermostFirst) {
            let Some(inner) = self.subloop_latch(id) else { continue };
            let mut others = self.func.cfg().preds(self.loops[id].header()).to_vec();
            others.retain(|&edge| edge != inner);
            if self.can_move_all(&others) {
                plans.push((id, others));
            }
        }
        if plans.is_empty() {
            return false;
        }
        for (id, edges) in plans {
            self.loops.loops[id].header = self.funnel(id, edges);
        }
        self.follow_graph();
        true
    }

    fn subloop_latch(&self, id: LoopId) -> Option<EdgeId> {
        if !(2..=MAX_LATCHES).contains(&self.loops[id].latches().len()) {
            return None;
        }
        let latches = self.latch_edges(id);
        let measured = |&edge: &EdgeId| {
            let count = self.func.cfg().edge_count(edge)?;
            if count.quality() < Quality::Adjusted {
                return None;
            }
            Some((u128::from(count.value()), edge))
        };
        let trips: Vec<_> = latches.iter().map(measured).collect::<Option<_>>().unwrap_or_default();
        let total: u128 = trips.iter().map(|&(count, _)| count).sum();
        if total < MIN_TRIPS {
            return self.latch_with_own_counters(id, &latches);
        }
        let (most, busiest) = trips.into_iter().max()?;
        if (total - most) * RARE <= total { Some(busiest) } else { None }
    }

    /// The latch that comes before all others, if it steps registers and no other latch brings the
    /// same step. A shared step is the mark of a `continue`.
    fn latch_with_own_counters(&self, id: LoopId, latches: &[EdgeId]) -> Option<EdgeId> {
        let cfg = self.func.cfg();
        let leads = |first: EdgeId, other: EdgeId| {
            // The linear layout, or a simple latch, puts a forwarder after the block that decides.
            let src = cfg[first].src();
            let decider = if self.func.is_forwarder(src) { self.dom.parent(src) } else { None };
            self.dom.dominates(decider.unwrap_or(src), cfg[other].src())
        };
        let phis = self.ssa.bb(self.loops[id].header()).ebb().phis();
        let phis = phis.filter(|phi| !phi.is_degenerate() && !phi.resource().is_memory());
        latches.iter().copied().find(|&first| {
            let others = || latches.iter().copied().filter(|&other| other != first);
            let mut stepped = phis.clone().filter_map(|phi| {
                let value = phi.input_value(&cfg[first])?;
                let is_stepped = value != phi.def() && self.loops.contains(id, value.bb().id());
                if is_stepped { Some((phi, value)) } else { None }
            });
            others().all(|other| leads(first, other) && !leads(other, first))
                && stepped.clone().next().is_some()
                && stepped.all(|(phi, value)| {
                    others().all(|other| phi.input_value(&cfg[other]) != Some(value))
                })
        })
    }
}
