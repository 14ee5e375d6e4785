//! The loop tree, and what can be asked of it without walking a body.

use std::fmt;
use std::iter::successors;
use std::num::NonZeroU32;
use std::ops::Index;

use id_arena::Arena;
use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, Cfg, EdgeFlags, EdgeId, GraphRevision, IdMap, define_id};
use smallvec::SmallVec;

define_id! {
    /// A loop. Ids are never reused, and their order says nothing about nesting.
    pub struct LoopId = "loop"
}

impl LoopId {
    /// The fake loop that holds every block. Its header is the entry, and it has no latch.
    pub const ROOT: Self = Self(NonZeroU32::MIN);
}

/// Prints the loop's number, which is 0 for the root.
impl fmt::Display for LoopId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.index().fmt(f)
    }
}

const STALE: &str = "the graph changed after its loops were found";

pub(crate) type Latches = SmallVec<[BlockId; 4]>;

/// A header, with the blocks that it dominates and that can return to it without leaving them.
#[derive(Clone, Debug)]
pub struct Loop {
    pub(crate) header: BlockId,
    pub(crate) latches: Latches,
    pub(crate) block_count: u32,
    pub(crate) parent: Option<LoopId>,
    pub(crate) first_child: Option<LoopId>,
    pub(crate) next_sibling: Option<LoopId>,
    pub(crate) place: Place,
}

/// What follows from the links, kept to make queries fast. [`LoopTree::renumber`] sets it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) depth: u32,
    /// The loop and its subloops have the preorder numbers `start..end`.
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// A superloop, spaced as skew-binary digits are, so that any climb takes logarithmic time.
    pub(crate) skip: LoopId,
}

impl Loop {
    /// A loop that is not yet linked into a tree.
    pub(crate) fn new(header: BlockId, latches: Latches) -> Self {
        Self {
            header,
            latches,
            block_count: 0,
            parent: None,
            first_child: None,
            next_sibling: None,
            place: Place { depth: 0, start: 0, end: 1, skip: LoopId::ROOT },
        }
    }

    /// What stays of a deleted loop. It encloses nothing, and nothing encloses it.
    pub(crate) fn deleted(header: BlockId) -> Self {
        let place = Place { depth: 0, start: u32::MAX, end: u32::MAX, skip: LoopId::ROOT };
        Self { place, ..Self::new(header, Latches::new()) }
    }

    /// The only block by which control enters the loop.
    #[inline]
    pub fn header(&self) -> BlockId {
        self.header
    }

    /// The blocks of the loop that have an edge to its header.
    #[inline]
    pub fn latches(&self) -> &[BlockId] {
        &self.latches
    }

    /// The latch, if there is exactly one.
    #[inline]
    pub fn latch(&self) -> Option<BlockId> {
        only(self.latches.iter().copied())
    }

    /// The number of blocks, those of subloops included.
    pub fn block_count(&self) -> usize {
        self.block_count as usize
    }

    /// The number of superloops: 0 for the root, 1 for an outermost loop.
    #[inline]
    pub fn depth(&self) -> usize {
        self.place.depth as usize
    }

    /// The smallest loop around this one. The root and deleted loops have none.
    #[inline]
    pub fn parent(&self) -> Option<LoopId> {
        self.parent
    }

    /// Whether the loop has no subloop.
    pub fn is_innermost(&self) -> bool {
        self.first_child.is_none()
    }
}

/// The natural loops of a graph and how they nest. Index it with a [`LoopId`].
///
/// As in GCC, back edges to one header make one loop, and a block with an abnormal predecessor is
/// never a header: cycles through it are [`Irreducible`](crate::Irreducible). Unreachable blocks
/// belong to the root alone.
///
/// A tree describes the graph as it was. Whatever takes both panics if a block or an edge has come,
/// gone or moved since, but for [`is_current`](Self::is_current), [`verify`](Self::verify) and
/// [`update`](Self::update), which catches up.
#[derive(Clone, Debug)]
pub struct LoopTree {
    pub(crate) loops: Arena<Loop, LoopId>,
    /// Blocks past the end belong to the root, so a function with no loop needs no table. This is
    /// the only record of a body: moving a block changes one entry and the counts above it.
    pub(crate) innermost: IdMap<BlockId, LoopId>,
    /// The blocks that would be headers but for an abnormal predecessor.
    pub(crate) abnormal_headers: Vec<BlockId>,
    pub(crate) revision: GraphRevision,
}

impl LoopTree {
    /// Whether `cfg` has the blocks and edges that the tree was made from, and no edge has become
    /// or ceased to be abnormal where that decides a header. The time is linear in the edges to
    /// headers.
    pub fn is_current(&self, cfg: &Cfg) -> bool {
        let mut loops = self.loops.iter().filter(|(_, data)| data.parent.is_some());
        self.revision == cfg.revision()
            && self.abnormal_headers.iter().all(|&block| has_abnormal_pred(cfg, block))
            && !loops.any(|(_, data)| has_abnormal_pred(cfg, data.header))
    }

    /// For an analysis that builds on the whole tree.
    #[track_caller]
    pub(crate) fn assert_current(&self, cfg: &Cfg) {
        assert!(self.is_current(cfg), "{STALE}");
    }

    /// The part of that check which takes constant time.
    #[inline]
    #[track_caller]
    pub(crate) fn assert_same_graph(&self, cfg: &Cfg) {
        assert!(self.revision == cfg.revision(), "{STALE}");
    }

    /// Whether `id` is the root or a loop that has not been deleted. A deleted one has no blocks.
    pub fn exists(&self, id: LoopId) -> bool {
        id == LoopId::ROOT || self.loops.get(id).is_some_and(|data| data.parent.is_some())
    }

    /// The number of loops, not counting the root.
    pub fn len(&self) -> usize {
        self[LoopId::ROOT].place.end as usize - 1
    }

    /// Whether there is no loop but the root.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A side table with `value` for every loop, the root included.
    pub fn loop_map<V: Clone>(&self, value: V) -> IdMap<LoopId, V> {
        IdMap::filled(self.loops.len(), value)
    }

    /// The smallest loop that holds `block`.
    #[inline]
    pub fn innermost(&self, block: BlockId) -> LoopId {
        self.innermost.get(block).copied().unwrap_or(LoopId::ROOT)
    }

    /// The loop whose header is `block`. The root does not count.
    #[inline]
    pub fn headed_by(&self, block: BlockId) -> Option<LoopId> {
        let id = self.innermost(block);
        if id != LoopId::ROOT && self[id].header == block { Some(id) } else { None }
    }

    /// Whether `block` is in the loop or one of its subloops, in constant time.
    #[inline]
    pub fn contains(&self, id: LoopId, block: BlockId) -> bool {
        self.encloses(id, self.innermost(block))
    }

    /// Whether `outer` is `inner` or one of its superloops, in constant time.
    #[inline]
    pub fn encloses(&self, outer: LoopId, inner: LoopId) -> bool {
        let outer = &self[outer].place;
        (outer.start..outer.end).contains(&self[inner].place.start)
    }

    /// Whether `outer` encloses `inner` and is another loop.
    #[inline]
    pub fn strictly_encloses(&self, outer: LoopId, inner: LoopId) -> bool {
        outer != inner && self.encloses(outer, inner)
    }

    /// The loops whose parent is `id`, in reverse postorder of their headers.
    pub fn children(&self, id: LoopId) -> impl Iterator<Item = LoopId> {
        successors(self[id].first_child, |&child| self[child].next_sibling)
    }

    /// The loops around `id`, from its parent out to the root.
    pub fn superloops(&self, id: LoopId) -> impl Iterator<Item = LoopId> {
        successors(self[id].parent, |&outer| self[outer].parent)
    }

    /// The loop of the given depth that encloses `id`, in logarithmic time.
    pub fn superloop_at_depth(&self, id: LoopId, depth: usize) -> Option<LoopId> {
        self.outermost_where(id, |outer| self[outer].depth() >= depth)
    }

    /// The smallest loop that encloses both `a` and `b`, in logarithmic time.
    pub fn common_loop(&self, a: LoopId, b: LoopId) -> LoopId {
        self.outermost_without(a, b).and_then(|last| self[last].parent).unwrap_or(a)
    }

    /// The largest loop that encloses `id` but not `other`.
    pub(crate) fn outermost_without(&self, id: LoopId, other: LoopId) -> Option<LoopId> {
        self.outermost_where(id, |outer| !self.encloses(outer, other))
    }

    /// The last loop from `id` outwards for which `holds` is true. Once false, it must stay so.
    fn outermost_where(&self, mut id: LoopId, holds: impl Fn(LoopId) -> bool) -> Option<LoopId> {
        if !holds(id) {
            return None;
        }
        while let Some(parent) = self[id].parent {
            let skip = self[id].place.skip;
            if holds(skip) {
                id = skip;
            } else if holds(parent) {
                id = parent;
            } else {
                break;
            }
        }
        Some(id)
    }

    /// The edge from the latch to the header, if there is exactly one latch.
    pub fn latch_edge(&self, cfg: &Cfg, id: LoopId) -> Option<EdgeId> {
        self.assert_same_graph(cfg);
        cfg.find_edge(self[id].latch()?, self[id].header)
    }

    /// The edges that come to the header from outside the loop.
    pub fn entry_edges(&self, cfg: &Cfg, id: LoopId) -> impl Iterator<Item = EdgeId> {
        self.assert_same_graph(cfg);
        let preds = cfg.preds(self[id].header).iter().copied();
        preds.filter(move |&edge| !self.contains(id, cfg[edge].src()))
    }

    /// The edge from the preheader, if the loop has one.
    ///
    /// A preheader is the source of the only entry edge, and has no other successor. The entry
    /// block is never one, as no insn can be put there.
    pub fn preheader_edge(&self, cfg: &Cfg, id: LoopId) -> Option<EdgeId> {
        let edge = only(self.entry_edges(cfg, id))?;
        let src = cfg[edge].src();
        if src != BlockId::ENTRY && cfg.succs(src).len() == 1 { Some(edge) } else { None }
    }

    /// Whether `edge` leads out of the loop. [`Exits`](crate::Exits) lists all that do.
    #[inline]
    pub fn is_exit(&self, cfg: &Cfg, id: LoopId, edge: EdgeId) -> bool {
        self.assert_same_graph(cfg);
        self.contains(id, cfg[edge].src()) && !self.contains(id, cfg[edge].dest())
    }

    /// Makes `child`, which has no parent, the first subloop of `parent`.
    pub(crate) fn link(&mut self, parent: LoopId, child: LoopId) {
        self.loops[child].parent = Some(parent);
        self.loops[child].next_sibling = self.loops[parent].first_child.replace(child);
    }

    /// Works out every [`Place`] from the links, in time linear in the number of loops.
    pub(crate) fn renumber(&mut self) {
        let mut number = 1;
        let mut next = self[LoopId::ROOT].first_child;
        while let Some(mut id) = next {
            let parent = self[id].parent.unwrap_or(LoopId::ROOT);
            let near = self[parent].place;
            let middle = self[near.skip].place;
            let far = self[middle.skip].place;
            let strides_match = near.depth - middle.depth == middle.depth - far.depth;
            let skip = if strides_match { middle.skip } else { parent };
            self.loops[id].place = Place { depth: near.depth + 1, start: number, end: 0, skip };
            number += 1;

            next = self[id].first_child;
            // Close each loop that ends here, until one has a later sibling.
            while next.is_none()
                && let Some(parent) = self[id].parent
            {
                self.loops[id].place.end = number;
                next = self[id].next_sibling;
                id = parent;
            }
        }
        self.loops[LoopId::ROOT].place.end = number;
    }
}

impl Index<LoopId> for LoopTree {
    type Output = Loop;

    #[inline]
    fn index(&self, id: LoopId) -> &Loop {
        &self.loops[id]
    }
}

/// Whether an abnormal edge keeps `block` from being a header.
pub(crate) fn has_abnormal_pred(cfg: &Cfg, block: BlockId) -> bool {
    cfg.has_pred_with(block, EdgeFlags::ABNORMAL)
}

/// The item, if there is exactly one.
pub(crate) fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    if items.next().is_none() { Some(first) } else { None }
}
