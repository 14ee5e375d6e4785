//! The analysis of one function.

use std::sync::Arc;

use rtlssa_rtl::cfg::{BlockId, BlockSet, DfsOrder};
use rtlssa_rtl::{Function, RegSet, Revision};

use crate::implicit::{CallKills, find_special_blocks};
use crate::liveness::{LiveDifferences, LiveSets, solve_liveness};
use crate::local::Summaries;
use crate::table::TableBuilder;
use crate::ur::Ur;
use crate::{AccessTable, Artificial, Solution, solve};

/// A function's accesses, and its LR and LIVE sets.
///
/// It is a plain value, true of the function as it was when the value was built. The methods that
/// take the function again panic if it has been edited since.
#[derive(Clone, Debug)]
pub struct Dataflow {
    revision: Revision,
    accesses: AccessTable,
    pub(crate) call_kills: CallKills,
    special_blocks: BlockSet,
    lr: Arc<Solution<RegSet>>,
    live: LiveDifferences,
}

impl Dataflow {
    /// Scans `func` and solves LR and LIVE.
    pub fn build(func: &Function) -> Self {
        Self::with_search(func, &DfsOrder::forward(func.cfg()))
    }

    /// The same, reusing a forward search of the graph, such as a dominator tree's.
    pub fn with_search(func: &Function, search: &DfsOrder) -> Self {
        let _span = tracing::debug_span!("dataflow", function = func.name().assembler).entered();
        let call_kills = CallKills::new(func);
        let (special_blocks, edge_flags) = find_special_blocks(func.cfg());
        let (accesses, summaries) = scan(func, &call_kills, &special_blocks);
        let (lr, live) = solve_liveness(func, search, &summaries, edge_flags);
        let lr = Arc::new(lr);
        Self { revision: func.revision(), accesses, call_kills, special_blocks, lr, live }
    }

    /// The state of the function that was analysed.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    #[track_caller]
    pub(crate) fn assert_describes(&self, func: &Function) {
        assert!(self.revision == func.revision(), "the function changed after it was analysed");
    }

    /// What each insn reads and writes.
    #[inline]
    pub fn accesses(&self) -> &AccessTable {
        &self.accesses
    }

    /// Whether `block` is the entry, the exit, or reached by an exception or a nonlocal goto.
    ///
    /// Any other block has no [artificial](crate::Artificial) definitions, and the usual uses.
    #[inline]
    pub fn is_special(&self, block: BlockId) -> bool {
        self.special_blocks.contains(block)
    }

    /// The LR sets of all blocks, in a form that another analysis can keep without a copy.
    pub fn lr(&self) -> &Arc<Solution<RegSet>> {
        &self.lr
    }

    /// The registers that may be read, before any write, from the start of `block` on.
    #[inline]
    pub fn lr_in(&self, block: BlockId) -> &RegSet {
        self.lr.block_in(block)
    }

    /// The same from the end of `block` on.
    #[inline]
    pub fn lr_out(&self, block: BlockId) -> &RegSet {
        self.lr.block_out(block)
    }

    /// The registers of [`lr_in`](Self::lr_in) that may have been given a value.
    #[inline]
    pub fn live_in(&self, block: BlockId) -> &RegSet {
        match self.live_if_not_lr(block) {
            Some(sets) => &sets.live_in,
            None => self.lr_in(block),
        }
    }

    /// The registers of [`lr_out`](Self::lr_out) that may have been given a value.
    #[inline]
    pub fn live_out(&self, block: BlockId) -> &RegSet {
        match self.live_if_not_lr(block) {
            Some(sets) => &sets.live_out,
            None => self.lr_out(block),
        }
    }

    #[inline]
    fn live_if_not_lr(&self, block: BlockId) -> Option<&LiveSets> {
        self.live.get(block)?.as_deref()
    }

    /// Solves UR: which registers may have been given a value, whether or not anything reads it.
    ///
    /// The answer can have the size of blocks times registers, so it is found only on request.
    pub fn ur(&self, func: &Function) -> Solution<RegSet> {
        self.assert_describes(func);
        let _span = tracing::debug_span!("ur", function = func.name().assembler).entered();
        solve(&Ur { func, accesses: &self.accesses }, func.cfg(), &DfsOrder::forward(func.cfg()))
    }
}

/// Looks at each insn once, for both the table and the summaries.
fn scan(func: &Function, kills: &CallKills, special_blocks: &BlockSet) -> (AccessTable, Summaries) {
    let mut table = TableBuilder::new(func);
    let mut summaries = Summaries::new(func);
    for block in func.blocks() {
        let mut read_at_end = &func.implicit_regs().block_uses;
        if special_blocks.contains(block) {
            let artificial = Artificial::of(func, block);
            summaries.add_artificial_defs(block, artificial.defs());
            read_at_end = artificial.uses();
        }
        for insn in func.real_insns(block) {
            summaries.add_insn(block, table.add_insn(insn), kills);
        }
        table.end_block(block);
        summaries.add_artificial_uses(block, read_at_end);
    }
    (table.finish(), summaries)
}
