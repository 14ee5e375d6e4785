//! Carrying out the queued changes to the graph, with the profile and the debug insns.
//!
//! Each step takes time in the size of the blocks that it changes. What needs a pass over the
//! function is done once for the batch.

use rtlssa_rtl::cfg::{BlockId, Count, DfsOrder, DomTree, EdgeFlags, EdgeId, Probability};
use rtlssa_rtl::{Code, Function, InsnKind, Position};
use rustc_hash::FxHashSet;

use super::{FlowQueue, IfBlock};
use crate::{Editor, InsnInfo, Ssa, UseKind};

/// What threading has left to tidy.
#[derive(Default)]
struct Threaded {
    /// The blocks that have lost their tests, copies or not, in the order of their paths.
    blocks: Vec<BlockId>,
    copies: FxHashSet<BlockId>,
    /// The edges into and out of those blocks.
    edges: Vec<EdgeId>,
}

impl Editor<'_> {
    /// Changes the graph. `purged` are the blocks that may have edges which cannot be taken. The form
    /// is stale afterwards.
    pub(in crate::edit) fn apply_flow_changes(&mut self, queue: FlowQueue, purged: Vec<BlockId>) {
        let mut tidied_edges = FxHashSet::default();
        for if_block in &queue.flattened {
            tidied_edges.extend(flatten(self.func, if_block));
        }
        let mut has_lost_edges = !purged.is_empty() && self.func.purge_dead_edges(purged);

        // An edit fails only where an earlier one has removed its edge or its branch.
        for &edge in &queue.dead_table_edges {
            has_lost_edges |= self.func.remove_branch_edge(edge).is_ok();
        }
        for &block in &queue.inverted {
            _ = self.func.swap_branch_edges(block);
        }
        let mut threaded = Threaded::default();
        for thread in &queue.threads {
            threaded.add(self.func, self.ssa, &thread.path);
        }

        if has_lost_edges || queue.cleans_up || !threaded.blocks.is_empty() {
            self.func.remove_unreachable_blocks();
        }
        if !threaded.blocks.is_empty() || !queue.dead_table_edges.is_empty() {
            self.func.recompute_counts();
        }
        threaded.blocks.retain(|&block| self.func.cfg().contains(block));
        if !threaded.blocks.is_empty() {
            self.rebuild();
            self.delete_dead_insns(&threaded.blocks);
            threaded.blocks.reverse();
            self.func.remove_forwarders_among(&threaded.blocks);
            tidied_edges.extend(threaded.edges);
        }
        if queue.cleans_up {
            self.func.remove_forwarders();
        }
        if queue.cleans_up || !tidied_edges.is_empty() || !queue.merged_edges.is_empty() {
            merge_blocks(self.func, |func, edge| {
                let falls = func.cfg()[edge].flags.contains(EdgeFlags::FALLTHRU);
                queue.merged_edges.contains(&edge)
                    || falls && (queue.cleans_up || tidied_edges.contains(&edge))
            });
        }
    }

    /// Attempts do it, so that debug insns and notes are restated.
    fn delete_dead_insns(&mut self, blocks: &[BlockId]) {
        let insns = blocks.iter().flat_map(|&block| self.bb(block).nondebug_insns());
        let insns: Vec<_> = insns.map(InsnInfo::id).collect();
        for insn in insns.into_iter().rev() {
            if self.insn(insn).is_deleted() || !self.is_removable(insn) {
                continue;
            }
            let mut attempt = self.attempt();
            attempt.delete(insn);
            if let Ok(checked) = attempt.restrict_movement().and_then(|placed| placed.recog()) {
                checked.commit();
            }
        }
    }

    /// Leads each edge to another block, and builds the form again.
    pub(super) fn redirect_now(&mut self, edges: &[(EdgeId, BlockId)]) {
        for &(edge, dest) in edges {
            if !self.func.cfg().contains_edge(edge) {
                continue;
            }
            // With no count to move, the edit does not work out the whole profile each time.
            let src = self.func.cfg()[edge].src();
            let count = self.func.block_mut(src).count.take();
            _ = self.func.redirect_edge(edge, dest);
            self.func.block_mut(src).count = count;
        }
        self.forget_bypassed_values();
        self.func.remove_unreachable_blocks();
        self.func.recompute_counts();
        self.has_changed = true;
        self.rebuild();
    }

    /// Gives up the debug insns and notes that a new path reaches without the value they mention.
    fn forget_bypassed_values(&mut self) {
        let dom = DomTree::dominators(self.func.cfg());
        for insn in self.ssa.all_insns() {
            let Some(rtl) = insn.rtl() else { continue };
            let uses = insn.uses().filter(|use_| use_.kind() == UseKind::Debug);
            let mut defs = uses.filter_map(|use_| use_.def());
            if defs.all(|def| dom.dominates(def.bb().id(), insn.bb().id())) {
                continue;
            }
            self.func.reset_debug_insn(rtl);
            self.func.insn_mut(rtl).retain_notes(|note| !note.kind.is_equivalence());
        }
    }
}

/// Readies the arms of a deleted branch to go: all control will take the one that is fallen to.
/// Returns the edges along that one.
fn flatten(func: &mut Function, if_block: &IfBlock) -> Vec<EdgeId> {
    let branch = if_block.branch;
    for arm in if_block.arms() {
        // What a debug insn says held on one of the ways only.
        let debug_insns = func.insns(arm).filter(|insn| insn.kind() == InsnKind::Debug);
        for insn in debug_insns.map(|insn| insn.id()).collect::<Vec<_>>() {
            if func.insn(insn).pattern().code() == Code::VarLocation {
                func.reset_debug_insn(insn);
                func.place_insn(insn, Position::End(branch.block));
            } else {
                func.remove_insn(insn);
            }
        }
    }

    let count = func.cfg()[branch.block].count;
    let mut kept_edges = Vec::new();
    for (edge, arm) in [(branch.if_true, &if_block.then_arm), (branch.if_false, &if_block.else_arm)]
    {
        let is_kept = func.cfg()[edge].flags.contains(EdgeFlags::FALLTHRU);
        if is_kept {
            kept_edges.push(edge);
            kept_edges.extend(arm.iter().flat_map(|&block| func.cfg().succs(block)));
        } else if let Some(probability) = &mut func.edge_mut(edge).probability {
            *probability = Probability::NEVER;
        }
        for &block in arm {
            func.block_mut(block).count =
                if is_kept { count } else { count.and(Some(Count::ZERO)) };
        }
    }
    kept_edges
}

impl Threaded {
    /// Threads `path`, as far as earlier changes of the batch have left it. `old` is the form from
    /// before the batch.
    fn add(&mut self, func: &mut Function, old: &Ssa, path: &[EdgeId]) {
        let mut entry = path[0];
        for &exit in &path[1..] {
            let cfg = func.cfg();
            if !cfg.contains_edge(entry) || !cfg.contains_edge(exit) {
                return;
            }
            let original = cfg[exit].src();
            // The linear layout may have put a block with a jump on the edge.
            while cfg[entry].dest() != original {
                let between = cfg[entry].dest();
                if old.has_block(between) || self.copies.contains(&between) {
                    return;
                }
                entry = cfg.succs(between)[0];
            }

            let index = cfg.succs(original).iter().position(|&edge| edge == exit);
            let index = index.expect("an edge is among the successors of its source");
            let mut block = original;
            if cfg.preds(original).len() > 1 {
                let Ok(copy) = func.duplicate_block(entry) else { return };
                take_share_from(func, exit, func.cfg()[copy].count);
                self.copies.insert(copy);
                block = copy;
            }
            let mut others = func.cfg().succs(block).to_vec();
            let next = others.remove(index);
            for other in others {
                // An exception edge stays.
                _ = func.remove_branch_edge(other);
            }
            self.blocks.push(block);
            self.edges.extend([entry, next]);
            entry = next;
        }
    }
}

/// Corrects the probabilities of a branch whose block has given `share` of its runs to a copy. All
/// of those runs took `edge`.
fn take_share_from(func: &mut Function, edge: EdgeId, share: Option<Count>) {
    let cfg = func.cfg();
    let block = cfg[edge].src();
    let &[first, second] = cfg.succs(block) else { return };
    let other = if first == edge { second } else { first };
    let (Some(share), Some(rest), Some(old)) = (share, cfg[block].count, cfg[edge].probability)
    else {
        return;
    };
    if cfg[other].flags.is_complex() {
        return;
    }
    let Some(new) = ((rest + share).apply(old) - share).probability_in(rest) else { return };
    func.edge_mut(edge).probability = Some(new);
    func.edge_mut(other).probability = Some(new.invert());
    func.note_probabilities(block);
}

/// Merges the blocks at the ends of each edge that `is_wanted`, where that can be done. A chain goes
/// from its start, so that no insn moves twice.
fn merge_blocks(func: &mut Function, is_wanted: impl Fn(&Function, EdgeId) -> bool) {
    for &block in DfsOrder::forward(func.cfg()).postorder().iter().rev() {
        while func.cfg().contains(block)
            && let &[edge] = func.cfg().succs(block)
            && is_wanted(func, edge)
        {
            if func.merge_blocks(block, func.cfg()[edge].dest()).is_err() {
                break;
            }
        }
    }
}
