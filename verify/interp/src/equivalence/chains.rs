//! Stretches of blocks that always run together, and which of one version's is which of the other's.
//!
//! Passes number blocks anew, merge them and split them. None of that changes an insn.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags, IdMap};
use rtlssa_rtl::{Flow, Function, Insn, InsnKind, InsnUid};
use rustc_hash::FxHashMap;

/// The chains of the blocks that some path from the entry reaches.
pub(super) struct Chains<'a> {
    func: &'a Function,
    /// Each block is the only way into the next, and leads nowhere else.
    pub(super) all: Vec<Vec<BlockId>>,
    index_of: IdMap<BlockId, Option<usize>>,
}

pub(super) fn successors(func: &Function, block: BlockId) -> impl Iterator<Item = BlockId> {
    let cfg = func.cfg();
    let edges = cfg.succs(block).iter().map(move |&edge| &cfg[edge]);
    edges.filter(|edge| !edge.flags.contains(EdgeFlags::FAKE)).map(|edge| edge.dest())
}

fn only_successor(func: &Function, block: BlockId) -> Option<BlockId> {
    let mut all = successors(func, block);
    if let (Some(only), None) = (all.next(), all.next()) { Some(only) } else { None }
}

impl<'a> Chains<'a> {
    pub(super) fn new(func: &'a Function) -> Self {
        let mut ways_in = func.cfg().block_map(0u32);
        let mut continues = func.cfg().block_map(false);
        let mut pending = vec![BlockId::ENTRY];
        while let Some(block) = pending.pop() {
            let is_straight = !block.is_fixed() && only_successor(func, block).is_some();
            for succ in successors(func, block) {
                ways_in[succ] += 1;
                continues[succ] = ways_in[succ] == 1 && is_straight && !succ.is_fixed();
                if ways_in[succ] == 1 {
                    pending.push(succ);
                }
            }
        }
        let mut chains = Self { func, all: Vec::new(), index_of: func.cfg().block_map(None) };
        let real = func.real_blocks().filter(|&block| ways_in[block] > 0 && !continues[block]);
        for head in [BlockId::ENTRY, BlockId::EXIT].into_iter().chain(real) {
            let next = |&block: &BlockId| only_successor(func, block).filter(|&it| continues[it]);
            let chain: Vec<_> = std::iter::successors(Some(head), next).collect();
            for &block in &chain {
                chains.index_of[block] = Some(chains.all.len());
            }
            chains.all.push(chain);
        }
        chains
    }

    pub(super) fn insns(&self, chain: usize) -> impl Iterator<Item = Insn<'a>> {
        self.all[chain].iter().flat_map(|&block| self.func.nondebug_insns(block))
    }

    /// The chain that runs next from `block` on, past those with nothing but gotos and insns that
    /// `may_skip`.
    pub(super) fn arrival(
        &self,
        block: BlockId,
        may_skip: impl Fn(Insn<'a>) -> bool,
    ) -> Option<usize> {
        /// Empty blocks may form a loop.
        const MAX_SKIPPED: usize = 16;
        let mut chain = self.index_of[block]?;
        for _ in 0..MAX_SKIPPED {
            let is_empty = self.insns(chain).all(|it| is_goto(it) || may_skip(it));
            match only_successor(self.func, *self.all[chain].last()?) {
                Some(next) if is_empty => chain = self.index_of[next]?,
                _ => break,
            }
        }
        Some(chain)
    }

    /// For each chain, the one of `other` that has most of its insns. `homes` says where those are.
    pub(super) fn partners(
        &self,
        other: &Self,
        homes: impl Fn(InsnUid) -> Option<usize>,
    ) -> Vec<Option<usize>> {
        // For each of the other's chains, its best candidate and the votes for that.
        let mut best = vec![(0, None); other.all.len()];
        // The entries and the exits are the first two.
        best[..2].copy_from_slice(&[(1, Some(0)), (1, Some(1))]);
        let mut votes = FxHashMap::<usize, usize>::default();
        let mut unrelated = Vec::new();
        for chain in 2..self.all.len() {
            votes.clear();
            for insn in self.insns(chain) {
                if let Some(home) = homes(insn.uid()) {
                    // Other insns are likelier to have moved than a jump.
                    *votes.entry(home).or_default() +=
                        1 + usize::from(insn.kind() == InsnKind::Jump);
                }
            }
            match votes.iter().map(|(&home, &count)| (count, home)).max() {
                Some((count, home)) if count > best[home].0 => best[home] = (count, Some(chain)),
                Some(_) => {}
                None => unrelated.push(chain),
            }
        }
        // Where all insns are new, only the numbers of the blocks are left to go by.
        let number = |chains: &Self, chain: usize| chains.func.cfg()[chains.all[chain][0]].number();
        let free = (0..other.all.len()).filter(|&home| best[home].1.is_none());
        let free: FxHashMap<_, _> = free.map(|home| (number(other, home), home)).collect();
        let mut partners = vec![None; self.all.len()];
        for chain in unrelated {
            partners[chain] = free.get(&number(self, chain)).copied();
        }
        for (home, &(_, chain)) in best.iter().enumerate() {
            if let Some(chain) = chain {
                partners[chain] = Some(home);
            }
        }
        partners
    }
}

fn is_goto(insn: Insn<'_>) -> bool {
    insn.kind() == InsnKind::Jump && matches!(insn.flow(), Flow::Goto(_))
}
