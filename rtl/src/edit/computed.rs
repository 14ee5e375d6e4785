//! Factoring computed jumps into one, and the reverse.
//!
//! With `m` computed jumps to `n` labels, the factored graph has `m + n` edges instead of `m * n`,
//! but the code takes one more jump each time.

use rtlssa_cfg::{BlockId, EdgeFlags, EdgeId, EdgeOrigin, Probability, Quality};

use super::{EditError, require};
use crate::{Code, Expr, ExprId, Flow, Function, InsnKind, Mode, Position, Stage};

impl Function {
    /// Where the computed jump that ends `block` takes its address from.
    fn computed_target(&self, block: BlockId) -> Option<Expr<'_>> {
        let jump = self.last_insn(block)?;
        if !matches!(jump.flow(), Flow::Computed) || jump.landing_pad().is_some() {
            return None;
        }
        let (_, target) = jump.single_set()?;
        Some(target)
    }

    /// Makes all computed jumps go through one, and returns its new block. With fewer than two
    /// there is nothing to do.
    pub fn factor_computed_jumps(&mut self) -> Result<Option<BlockId>, EditError> {
        let jumps =
            self.real_blocks().filter_map(|block| Some((block, self.computed_target(block)?.id())));
        let jumps: Vec<(BlockId, ExprId)> = jumps.collect();
        let &[(model, first), _, ..] = jumps.as_slice() else { return Ok(None) };
        let mut edges = jumps.iter().flat_map(|&(block, _)| self.cfg.succs(block));
        require(
            edges.all(|&edge| self.cfg[edge].origin != EdgeOrigin::Guessed),
            EditError::GuessedEdge,
        )?;
        let is_shared = jumps.iter().all(|&(_, target)| self.expr(target) == self.expr(first));
        require(is_shared || self.stage() == Stage::Unallocated, EditError::NeedsPseudo)?;

        let dispatcher = self.new_block_after(model);
        let address = if is_shared { first } else { self.new_address_reg() };
        self.join_edges(dispatcher, jumps.iter().map(|&(block, _)| block));
        for &(block, target) in &jumps {
            let Some(last) = self.last_insn(block) else { continue };
            let jump = last.id();
            let location = last.location();
            if !is_shared {
                let pattern = self.exprs.set(address, target);
                let copy = self.create_insn(InsnKind::Plain, pattern);
                self.insn_mut(copy).set_location(location);
                self.place_insn(copy, Position::Before(jump));
            }
            self.remove_insn(jump);
            self.add_sure_fallthru(block, dispatcher);
        }
        let pc = self.exprs.nullary(Code::Pc, Mode::VOID);
        let pattern = self.exprs.set(pc, address);
        let jump = self.create_insn(InsnKind::Jump, pattern);
        self.place_insn(jump, Position::End(dispatcher));
        for &(block, _) in &jumps {
            self.fix_jumps(block);
        }
        self.fix_jumps(dispatcher);
        Ok(Some(dispatcher))
    }

    fn new_address_reg(&mut self) -> ExprId {
        let mode = self.machine().pointer_mode;
        let reg = self.new_pseudo();
        self.exprs.reg(mode, reg)
    }

    /// Replaces the edges out of `blocks` by one from `dispatcher` to each of their destinations.
    fn join_edges(&mut self, dispatcher: BlockId, blocks: impl Iterator<Item = BlockId> + Clone) {
        self.cfg[dispatcher].count = blocks
            .clone()
            .map(|block| self.cfg[block].count)
            .reduce(|a, b| Some(a? + b?))
            .flatten();
        // Each edge weighs as its count or, where there are none, as its probability.
        let has_runs = self.cfg[dispatcher].count.is_some_and(|count| count.value() != 0);
        let mut weights = self.cfg.block_map(None::<u64>);
        let edges: Vec<EdgeId> = blocks.flat_map(|block| self.cfg.succs(block)).copied().collect();
        for &edge in &edges {
            let dest = self.cfg[edge].dest();
            let chance = self.cfg[edge].probability;
            let count = self.cfg.edge_count(edge).map(|count| count.value());
            let weight = if has_runs { count } else { chance.map(|chance| chance.value().into()) };
            if weights[dest].is_none() {
                self.cfg.add_new_edge(dispatcher, dest, EdgeFlags::ABNORMAL);
            }
            weights[dest] = Some(weights[dest].unwrap_or(0).saturating_add(weight.unwrap_or(0)));
        }
        for edge in edges.into_iter().rev() {
            self.cfg.remove_edge(edge);
        }
        let total = weights.iter().filter_map(|(_, weight)| *weight).fold(0, u64::saturating_add);
        for edge in self.cfg.succs(dispatcher).to_vec() {
            let weight = weights[self.cfg[edge].dest()].unwrap_or(0);
            self.cfg[edge].probability = Probability::from_ratio(weight, total, Quality::Guessed);
        }
    }

    /// Copies each block that ends in a computed jump and has at most `max_insns` instructions
    /// into its predecessors, and counts the copies.
    pub fn unfactor_computed_jumps(&mut self, max_insns: usize) -> usize {
        let is_dispatcher = |&block: &BlockId| {
            self.computed_target(block).is_some()
                && self.nondebug_insns(block).nth(max_insns).is_none()
        };
        let mut copies = 0;
        for dispatcher in self.real_blocks().filter(is_dispatcher).collect::<Vec<_>>() {
            // By position, as making room for one copy can replace the edge of another.
            for index in (0..self.cfg.preds(dispatcher).len()).rev() {
                let edge = self.cfg.preds(dispatcher)[index];
                let is_last = self.cfg.preds(dispatcher).len() == 1;
                let src = self.cfg[edge].src();
                let mut own = dispatcher;
                if !is_last {
                    let Ok(copy) = self.duplicate_block(edge) else { continue };
                    own = copy;
                    copies += 1;
                }
                // A predecessor with other ways out keeps its copy as a block of its own.
                _ = self.merge_blocks(src, own);
            }
        }
        copies
    }
}
