//! Dominator and post-dominator trees.

use smallvec::SmallVec;

use crate::{BlockId, Cfg, DfsOrder, IdMap};

/// A block's place in the tree. Its subtree is `preorder[start..start + size]`.
#[derive(Clone, Copy, Debug, Default)]
struct Node {
    parent: Option<BlockId>,
    start: u32,
    /// Zero for a block outside the tree.
    size: u32,
    depth: u32,
}

/// The dominator or post-dominator tree, numbered so that [`dominates`](Self::dominates) takes
/// constant time.
///
/// Unreachable blocks are not in the dominator tree: they dominate nothing and nothing dominates
/// them. The post-dominator tree holds every block; see [`DfsOrder::backward`] for how.
#[derive(Clone, Debug)]
pub struct DomTree {
    dfs: DfsOrder,
    nodes: IdMap<BlockId, Node>,
    preorder: Vec<BlockId>,
}

impl DomTree {
    /// Finds which blocks lie on every path from the entry to each block.
    pub fn dominators(cfg: &Cfg) -> Self {
        Self::new(cfg, DfsOrder::forward(cfg))
    }

    /// Finds which blocks lie on every path from each block to the exit.
    pub fn post_dominators(cfg: &Cfg) -> Self {
        Self::new(cfg, DfsOrder::backward(cfg))
    }

    fn new(cfg: &Cfg, dfs: DfsOrder) -> Self {
        let mut nodes = cfg.block_map(Node::default());
        let idoms = immediate_dominators(cfg, &dfs);
        for (&block, &idom) in dfs.preorder().iter().zip(&idoms).skip(1) {
            nodes[block].parent = Some(dfs.preorder()[idom as usize]);
        }

        // Postorder sees a subtree before its root, so `start` can first hold the size of the
        // siblings that come later in reverse postorder.
        for &block in dfs.postorder() {
            nodes[block].size += 1;
            if let Some(parent) = nodes[block].parent {
                nodes[block].start = nodes[parent].size;
                nodes[parent].size += nodes[block].size;
            }
        }
        let mut preorder = dfs.preorder().to_vec();
        for block in dfs.reverse_postorder() {
            if let Some(parent) = nodes[block].parent {
                let parent = nodes[parent];
                let node = &mut nodes[block];
                node.start = parent.start + parent.size - node.start - node.size;
                node.depth = parent.depth + 1;
                preorder[node.start as usize] = block;
            }
        }
        Self { dfs, nodes, preorder }
    }

    /// Whether `cfg` has the blocks and edges that the tree was built from.
    pub fn is_current(&self, cfg: &Cfg) -> bool {
        self.dfs.is_current(cfg)
    }

    /// The search that the tree was built from.
    pub fn dfs(&self) -> &DfsOrder {
        &self.dfs
    }

    /// The entry for dominators, the exit for post-dominators.
    pub fn root(&self) -> BlockId {
        self.preorder[0]
    }

    /// Whether `block` is in the tree.
    #[inline]
    pub fn contains(&self, block: BlockId) -> bool {
        self.nodes[block].size != 0
    }

    /// The immediate dominator (or post-dominator) of `block`.
    #[inline]
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.nodes[block].parent
    }

    /// The blocks whose parent is `block`, in reverse postorder.
    pub fn children(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        let mut rest = self.subtree(block).get(1..).unwrap_or_default();
        std::iter::from_fn(move || {
            let child = *rest.first()?;
            rest = &rest[self.nodes[child].size as usize..];
            Some(child)
        })
    }

    /// `block` and all that it dominates, each after its own dominators.
    #[inline]
    pub fn subtree(&self, block: BlockId) -> &[BlockId] {
        let Node { start, size, .. } = self.nodes[block];
        &self.preorder[start as usize..][..size as usize]
    }

    /// The whole tree, each block after its dominators and siblings in reverse postorder.
    pub fn preorder(&self) -> &[BlockId] {
        &self.preorder
    }

    /// The number of blocks that strictly dominate `block`.
    #[inline]
    pub fn depth(&self, block: BlockId) -> usize {
        self.nodes[block].depth as usize
    }

    /// Whether `above` is `below` or one of its ancestors.
    #[inline]
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (above, below) = (&self.nodes[above], &self.nodes[below]);
        // One unsigned comparison tests both ends of the subtree's range.
        below.size != 0 && below.start.wrapping_sub(above.start) < above.size
    }

    /// Whether `above` dominates `below` and is another block.
    #[inline]
    pub fn strictly_dominates(&self, above: BlockId, below: BlockId) -> bool {
        above != below && self.dominates(above, below)
    }

    /// The deepest block that dominates both `a` and `b`.
    pub fn nearest_common_dominator(&self, a: BlockId, b: BlockId) -> Option<BlockId> {
        std::iter::successors(Some(a), |&block| self.parent(block))
            .find(|&block| self.dominates(block, b))
    }
}

/// The Semi-NCA algorithm (Georgiadis, 2005). Blocks go by their preorder numbers throughout.
fn immediate_dominators(cfg: &Cfg, dfs: &DfsOrder) -> Vec<u32> {
    let mut forest = Forest::new(dfs.parents());
    // These are the semi-dominators at first.
    let mut idoms = dfs.parents().to_vec();
    for (number, &block) in dfs.preorder().iter().enumerate().skip(1).rev() {
        let preds = cfg.neighbors(block, dfs.direction().reverse());
        let mut semi = idoms[number];
        // A lone predecessor is the parent, or else the parent is the root.
        if preds.len() > 1 {
            for pred in preds.filter_map(|pred| dfs.preorder_number(pred)) {
                let is_earlier = pred <= number;
                semi = semi.min(if is_earlier {
                    pred as u32
                } else {
                    forest.lowest_semi(pred, number)
                });
            }
        }
        idoms[number] = semi;
        forest.links[number].lowest_semi = semi;
    }

    for (number, &parent) in dfs.parents().iter().enumerate().skip(1) {
        let semi = idoms[number];
        let mut idom = parent;
        while idom > semi {
            idom = idoms[idom as usize];
        }
        idoms[number] = idom;
    }
    idoms
}

#[derive(Clone, Copy)]
struct Link {
    ancestor: u32,
    /// The lowest semi-dominator from here up to, but not including, `ancestor`.
    lowest_semi: u32,
}

/// The search tree, with paths compressed as they are walked.
struct Forest {
    links: Vec<Link>,
    path: SmallVec<[usize; 16]>,
}

impl Forest {
    fn new(parents: &[u32]) -> Self {
        let links =
            parents.iter().map(|&ancestor| Link { ancestor, lowest_semi: u32::MAX }).collect();
        Self { links, path: SmallVec::new() }
    }

    /// The lowest semi-dominator among `node` and its ancestors numbered above `limit`.
    fn lowest_semi(&mut self, mut node: usize, limit: usize) -> u32 {
        while self.links[node].ancestor as usize > limit {
            self.path.push(node);
            node = self.links[node].ancestor as usize;
        }
        let mut top = self.links[node];
        while let Some(below) = self.path.pop() {
            top.lowest_semi = top.lowest_semi.min(self.links[below].lowest_semi);
            self.links[below] = top;
        }
        top.lowest_semi
    }
}
