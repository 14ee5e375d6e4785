//! Nested sets of blocks that no value leaves but through a phi.

use std::collections::BTreeSet;

use rtlssa_rtl::cfg::{BlockId, Cfg, IdMap, define_id};
use rustc_hash::FxHashSet;

use crate::{DefInfo, InsnInfo, Resource, Ssa, UseId, UseInfo, UseKind};

define_id! {
    /// One of some [`Regions`].
    pub struct RegionId = "region"
}

/// A forest of sets of blocks, for [`BuildOptions::close`](crate::BuildOptions::close).
#[derive(Clone, Debug, Default)]
pub struct Regions {
    parents: IdMap<RegionId, Option<RegionId>>,
    innermost: IdMap<BlockId, Option<RegionId>>,
}

impl Regions {
    /// Adds an empty region, inside `parent` if there is one.
    pub fn add(&mut self, parent: Option<RegionId>) -> RegionId {
        self.parents.push(parent)
    }

    /// Makes `region` the smallest that holds `block`.
    pub fn put(&mut self, block: BlockId, region: RegionId) {
        *self.innermost.get_or_grow(block) = Some(region);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parents.is_empty()
    }

    fn of(&self, block: BlockId) -> Option<RegionId> {
        *self.innermost.get(block)?
    }

    /// The smallest region that holds both. A region has a higher id than those around it.
    fn common(&self, a: BlockId, b: BlockId) -> Option<RegionId> {
        let (mut a, mut b) = (self.of(a)?, self.of(b)?);
        while a != b {
            (a, b) = (self.parents[a.max(b)]?, a.min(b));
        }
        Some(a)
    }

    /// Whether some region holds `from` but not `to`.
    pub(crate) fn is_left(&self, from: BlockId, to: BlockId) -> bool {
        self.common(from, to) != self.of(from)
    }

    /// The blocks that an edge out of a region leads to.
    pub(crate) fn exits(&self, cfg: &Cfg) -> impl Iterator<Item = BlockId> {
        let edges = cfg.edges().take_while(|_| !self.is_empty()).map(|edge| &cfg[edge]);
        edges.filter(|edge| self.is_left(edge.src(), edge.dest())).map(|edge| edge.dest())
    }

    /// Puts `block` in the regions that hold both its neighbours.
    pub(crate) fn put_between(&mut self, [src, block, dest]: [BlockId; 3]) {
        self.common(src, dest).inspect(|&region| self.put(block, region));
    }
}

impl Ssa {
    /// Whether `use_` takes a register's value out of a region.
    pub(crate) fn escapes(&self, cfg: &Cfg, use_: UseInfo<'_>) -> bool {
        let is_exempt = use_.kind() == UseKind::Debug
            || use_.resource().is_memory()
            || use_.phi().is_some_and(|phi| phi.is_degenerate());
        let def = use_.def().filter(|_| !is_exempt).map(DefInfo::look_through_degenerate_phi);
        let ends = def.and_then(|def| Some((def.bb(), self.reading_point(cfg, use_)?.bb())));
        ends.is_some_and(|(from, to)| self.options.regions.is_left(from.id(), to.id()))
    }

    /// Gives phis to the values that `uses` take out of a region. Returns the debug uses that this
    /// leaves without a value.
    pub(crate) fn close_regions(&mut self, cfg: &Cfg, uses: &[UseId]) -> Vec<UseId> {
        let escaping = uses.iter().map(|&use_| self.use_(use_)).filter(|&it| self.escapes(cfg, it));
        let resources: BTreeSet<_> = escaping.map(UseInfo::resource).collect();
        let mut unsure = Vec::new();
        for resource in resources {
            let debug_uses = self.defs(resource).flat_map(|def| def.uses(UseKind::Debug));
            let debug_uses: Vec<_> = debug_uses.map(UseInfo::id).collect();
            self.add_exit_phis(cfg, resource);
            for use_ in debug_uses {
                self.unlink_use(use_);
                match self.debug_value(resource, self.use_(use_).insn()).map(DefInfo::id) {
                    Some(value) => self.link_use(use_, value),
                    None => unsure.push(use_),
                }
            }
        }
        unsure
    }

    fn add_exit_phis(&mut self, cfg: &Cfg, resource: Resource) {
        let defs = self.defs(resource).filter(|def| !def.is_degenerate_phi());
        let mut uses = Vec::new();
        for def in defs.map(DefInfo::id).collect::<Vec<_>>() {
            self.orphan_uses(def, &mut uses);
        }
        let is_local = |point: &InsnInfo<'_>| {
            let latest = self.split_defs(resource, |insn| insn <= *point).0;
            latest.is_some_and(|def| def.bb() == point.bb())
        };
        let points = uses.iter().filter_map(|&use_| self.reading_point(cfg, self.use_(use_)));
        let mut todo: Vec<_> = points.filter(|it| !is_local(it)).map(InsnInfo::bb).collect();
        let mut blocks = FxHashSet::default();
        while let Some(bb) = todo.pop() {
            let has_phi = bb.ebb().first_bb() == bb && bb.ebb().find_phi(resource).is_some();
            if bb.is_reachable() && blocks.insert(bb.id()) && !has_phi {
                let preds = cfg.pred_blocks(bb.id()).map(|pred| self.bb(pred));
                todo.extend(preds.filter(|pred| pred.last_write(resource).is_none()));
            }
        }
        self.place_phis(cfg, resource, blocks.into_iter().collect(), &mut uses);
        uses.into_iter().rev().for_each(|use_| self.adopt(cfg, use_));
    }
}
