//! Nested sets of blocks that no value leaves but through a phi.

use rtlssa_rtl::cfg::{BlockId, Cfg, IdMap, define_id};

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
        let mut a = self.of(a)?;
        let mut b = self.of(b)?;
        while a != b {
            if a > b {
                a = self.parents[a]?;
            } else {
                b = self.parents[b]?;
            }
        }
        Some(a)
    }

    /// Whether some region holds `from` but not `to`.
    pub(crate) fn is_left(&self, from: BlockId, to: BlockId) -> bool {
        self.common(from, to) != self.of(from)
    }

    /// The blocks that an edge out of a region leads to.
    pub(crate) fn exits(&self, cfg: &Cfg) -> Vec<BlockId> {
        if self.is_empty() {
            return Vec::new();
        }
        let edges = cfg.edges().map(|edge| &cfg[edge]);
        let exits = edges.filter(|edge| self.is_left(edge.src(), edge.dest()));
        exits.map(|edge| edge.dest()).collect()
    }

    /// Puts `block` in the regions that hold both its neighbours.
    pub(crate) fn put_between(&mut self, src: BlockId, block: BlockId, dest: BlockId) {
        if let Some(region) = self.common(src, dest) {
            self.put(block, region);
        }
    }
}
