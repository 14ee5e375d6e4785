//! Keeping the profile right as edges move and go.

use rtlssa_cfg::{BlockId, Count, EdgeFlags, EdgeId, Probability, Quality};

use crate::{Flow, Function, Insn};

/// How far a straight run of blocks is followed before all counts are worked out afresh instead.
const MAX_RUN: usize = 32;

impl Function {
    /// Makes the `REG_BR_PROB` note of the branch that ends `block` agree with its edges. Call it
    /// after changing their probabilities.
    pub fn note_probabilities(&mut self, block: BlockId) {
        let is_branch = |last: &Insn<'_>| matches!(last.flow(), Flow::Branch { .. });
        let Some(branch) = self.last_insn(block).filter(is_branch).map(Insn::id) else { return };
        let mut edges = self.cfg.succs(block).iter().map(|&edge| &self.cfg[edge]);
        let taken =
            edges.find(|edge| !edge.flags.intersects(EdgeFlags::FALLTHRU | EdgeFlags::ABNORMAL));
        let taken = taken.and_then(|edge| edge.probability);
        self.insn_mut(branch).set_branch_probability(taken);
    }

    /// Works out every block's count from the entry's and the probabilities, if there is a profile.
    pub fn recompute_counts(&mut self) {
        self.touch();
        self.cfg.recompute_counts();
    }

    /// The blocks from `start` up to but without `end`, if each leads only to the next.
    fn straight_run(&self, start: BlockId, end: BlockId) -> Option<Vec<BlockId>> {
        let only_succ = |&block: &BlockId| {
            self.cfg.succ_blocks(block).next().filter(|_| self.cfg.succs(block).len() == 1)
        };
        let mut run: Vec<_> = std::iter::successors(Some(start), only_succ).take(MAX_RUN).collect();
        run.truncate(run.iter().position(|&block| block == end)?);
        Some(run)
    }

    /// Accounts for `count` runs that used to go from `src` to `old` and now go to `new`.
    pub(super) fn reroute_count(
        &mut self,
        count: Option<Count>,
        src: BlockId,
        old: BlockId,
        new: BlockId,
    ) {
        let Some(count) = count.filter(|count| count.value() != 0) else { return };
        let run = |start, end| self.straight_run(start, end).filter(|run| !run.contains(&src));
        if let Some(bypassed) = run(old, new) {
            bypassed.into_iter().for_each(|block| self.change_count(block, |own| own - count));
        } else if let Some(detour) = run(new, old) {
            detour.into_iter().for_each(|block| self.change_count(block, |own| own + count));
        } else {
            self.recompute_counts();
        }
    }

    pub(super) fn change_count(&mut self, block: BlockId, change: impl FnOnce(Count) -> Count) {
        self.cfg[block].count = self.cfg[block].count.map(change);
    }

    /// Scales the probabilities of the edges out of `block` so that they add up to certainty.
    pub(super) fn normalize_probabilities(&mut self, block: BlockId) {
        let succs = self.cfg.succs(block).to_vec();
        let value =
            |&edge: &EdgeId| -> Option<u64> { Some(self.cfg[edge].probability?.value().into()) };
        let values: Option<Vec<_>> = succs.iter().map(value).collect();
        match (succs.as_slice(), values) {
            (&[only], _) => self.cfg[only].probability = Some(Probability::ALWAYS),
            (_, Some(values)) => {
                let (total, even) = (
                    values.iter().sum(),
                    Probability::from_ratio(1, succs.len() as u64, Quality::Guessed),
                );
                for (&edge, value) in succs.iter().zip(values) {
                    let quality =
                        self.cfg[edge].probability.map_or(Quality::Guessed, Probability::quality);
                    self.cfg[edge].probability =
                        Probability::from_ratio(value, total, quality.min(Quality::Adjusted))
                            .or(even);
                }
            }
            _ => {}
        }
        self.note_probabilities(block);
    }
}
