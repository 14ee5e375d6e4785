//! Deciding where phis go.
//!
//! A join needs a phi for each live resource that is defined on the way down the dominator tree
//! from its immediate dominator to one of its predecessors. That gives the pruned iterated
//! dominance frontier. The frontiers themselves are never built, as in a deep nest of loops their
//! size is quadratic: the tree is worked from the leaves up, and its paths are compressed.

use rtlssa_dataflow::{Artificial, Resource, ResourceMap};
use rtlssa_rtl::RegSet;
use rtlssa_rtl::cfg::{BlockId, IdMap};

use super::{Inputs, incoming_defs};
use crate::data::{PhiKind, Run};

/// The phis that are not degenerate.
pub(super) struct PlacedPhis {
    pub(super) phis: Vec<(Resource, PhiKind)>,
    /// Each block's part of `phis`, which is sorted by resource.
    pub(super) runs: IdMap<BlockId, Run>,
    /// How many definitions each resource has, these phis included. It stops at 255.
    pub(super) def_counts: ResourceMap<u8>,
}

#[derive(Clone, Default)]
struct ResourceSet {
    regs: RegSet,
    memory: bool,
}

impl ResourceSet {
    #[inline]
    fn insert(&mut self, resource: Resource) {
        match resource.as_reg() {
            Some(reg) => _ = self.regs.insert(reg),
            None => self.memory = true,
        }
    }

    #[inline]
    fn clear(&mut self) {
        self.regs.clear();
        self.memory = false;
    }

    #[inline]
    fn union_with(&mut self, other: &Self) -> bool {
        let gains_memory = other.memory && !self.memory;
        self.memory |= other.memory;
        self.regs.union_with(&other.regs) || gains_memory
    }
}

/// A block in the forest of the dominator subtrees that are done.
#[derive(Default)]
struct Node {
    above: Option<BlockId>,
    /// What this block and those between it and `above` define. Registers that cannot need a phi
    /// may be missing.
    defined: ResourceSet,
}

struct Placer<'a> {
    inputs: Inputs<'a>,
    /// Sorted.
    pins: Vec<(BlockId, Resource)>,
    nodes: IdMap<BlockId, Node>,
    path: Vec<BlockId>,
    needed: ResourceSet,
    placed: PlacedPhis,
}

pub(super) fn place(inputs: Inputs<'_>, pins: &[(BlockId, Resource)]) -> PlacedPhis {
    let Inputs { func, dom, dataflow } = inputs;
    let mut pins = pins.to_vec();
    pins.sort_unstable();
    let mut def_counts = ResourceMap::for_function(func);
    for write in dataflow.accesses().all_writes() {
        if write.is_for_ssa() {
            count(&mut def_counts, write.resource());
        }
    }
    let nodes = std::iter::repeat_with(Node::default).take(func.cfg().block_bound());
    let mut placer = Placer {
        inputs,
        pins,
        nodes: nodes.collect::<Vec<_>>().into(),
        path: Vec::with_capacity(16),
        needed: ResourceSet::default(),
        placed: PlacedPhis {
            phis: Vec::with_capacity(func.cfg().block_bound()),
            runs: func.cfg().block_map(Run::default()),
            def_counts,
        },
    };
    let has_joins = func.cfg().blocks().any(|block| placer.may_have_phis(block));
    placer.collect_definitions(has_joins);
    if !has_joins {
        return placer.placed;
    }

    let mut joins = Vec::with_capacity(16);
    for &parent in dom.preorder().iter().rev() {
        if dom.subtree(parent).len() == 1 {
            continue;
        }
        joins.clear();
        for child in dom.children(parent) {
            if placer.may_have_phis(child) {
                joins.push(child);
            }
        }
        if !joins.is_empty() {
            placer.place_at_siblings(parent, &mut joins);
        }
        for child in dom.children(parent) {
            placer.nodes[child].above = Some(parent);
        }
    }
    let mut placed = placer.placed;
    for &(resource, _) in &placed.phis {
        count(&mut placed.def_counts, resource);
    }
    placed
}

#[inline]
fn count(counts: &mut ResourceMap<u8>, resource: Resource) {
    let count = &mut counts[resource];
    *count = count.saturating_add(1);
}

impl Placer<'_> {
    fn pins_at(&self, block: BlockId) -> &[(BlockId, Resource)] {
        let rest = &self.pins[self.pins.partition_point(|&(pinned, _)| pinned < block)..];
        &rest[..rest.partition_point(|&(pinned, _)| pinned == block)]
    }

    #[inline]
    fn may_have_phis(&self, block: BlockId) -> bool {
        let has_pins = || !self.pins.is_empty() && !self.pins_at(block).is_empty();
        self.inputs.func.cfg().preds(block).len() > 1 || has_pins()
    }

    fn collect_definitions(&mut self, has_joins: bool) {
        let Inputs { func, dom, dataflow } = self.inputs;
        let machine = func.machine();
        let counts = &mut self.placed.def_counts;
        let uninitialized = dataflow.lr_in(BlockId::ENTRY);
        let has_uninitialized = uninitialized.iter().any(|reg| !machine.is_hard(reg));
        let is_uninitialized = |reg| has_uninitialized && uninitialized.contains(reg);
        for block in func.cfg().blocks() {
            let defined = &mut self.nodes[block].defined;
            if dataflow.is_special(block) {
                for resource in incoming_defs(dataflow, block, &Artificial::of(func, block)) {
                    count(counts, resource);
                    defined.insert(resource);
                }
            }
            if !has_joins || !dom.contains(block) {
                continue;
            }
            for write in dataflow.accesses().block_writes(block) {
                // Most pseudos have one definition, which dominates their uses.
                let needs_no_phi = write.resource().as_reg().is_some_and(|reg| {
                    !machine.is_hard(reg) && counts[reg.into()] == 1 && !is_uninitialized(reg)
                });
                if !needs_no_phi && write.is_for_ssa() {
                    defined.insert(write.resource());
                }
            }
            defined.regs.shrink_towards(dataflow.lr_out(block));
        }
    }

    /// Places the phis of some children of `parent`, which come in reverse postorder.
    fn place_at_siblings(&mut self, parent: BlockId, joins: &mut [BlockId]) {
        let first_phi = self.placed.phis.len();
        loop {
            let mut changed = false;
            let mut is_irreducible = false;
            for &join in &*joins {
                is_irreducible |= self.find_needed(parent, join);
                changed |= self.nodes[join].defined.union_with(&self.needed);
                self.record_needed(join);
            }
            if !(changed && is_irreducible) {
                return;
            }
            // Siblings feed each other's phis. Facts travel fastest if the rounds alternate.
            self.placed.phis.truncate(first_phi);
            joins.reverse();
        }
    }

    /// Sets `needed` to the phis of `join`, and tells whether a later sibling leads to it.
    fn find_needed(&mut self, parent: BlockId, join: BlockId) -> bool {
        let Inputs { func, dom, dataflow } = self.inputs;
        let mut is_irreducible = false;
        self.needed.clear();
        for pred in func.cfg().pred_blocks(join) {
            if pred == parent || !dom.contains(pred) {
                continue;
            }
            let sibling = self.compress(pred);
            is_irreducible |=
                dom.dfs().postorder_number(sibling) < dom.dfs().postorder_number(join);
            self.needed.union_with(&self.nodes[pred].defined);
            if sibling != pred {
                self.needed.union_with(&self.nodes[sibling].defined);
            }
        }
        for at in 0..self.pins_at(join).len() {
            let (_, resource) = self.pins_at(join)[at];
            self.needed.insert(resource);
        }
        self.needed.regs.intersect_with(dataflow.lr_in(join));
        is_irreducible
    }

    fn record_needed(&mut self, join: BlockId) {
        let start = self.placed.phis.len();
        let memory = if self.needed.memory { Some(Resource::MEMORY) } else { None };
        for resource in self.needed.regs.iter().map(Resource::from).chain(memory) {
            let is_pinned = self.pins.binary_search(&(join, resource)).is_ok();
            let kind = if is_pinned { PhiKind::Pinned } else { PhiKind::Merge };
            self.placed.phis.push((resource, kind));
        }
        self.placed.runs[join] = Run::new(start, self.placed.phis.len());
    }

    /// Finds the root of the subtree that holds `block`, and hangs the path directly from it.
    fn compress(&mut self, mut block: BlockId) -> BlockId {
        while let Some(above) = self.nodes[block].above
            && self.nodes[above].above.is_some()
        {
            self.path.push(block);
            block = above;
        }
        let root = self.nodes[block].above.unwrap_or(block);
        while let Some(below) = self.path.pop() {
            let mut defined = std::mem::take(&mut self.nodes[below].defined);
            defined.union_with(&self.nodes[block].defined);
            // Without this, a long path would take memory for blocks times registers.
            defined.regs.shrink_towards(self.inputs.dataflow.lr_out(below));
            self.nodes[below] = Node { above: Some(root), defined };
            block = below;
        }
        root
    }
}
