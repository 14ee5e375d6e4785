//! What each block does to the registers, taken as a whole.

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, RegSet};

use crate::implicit::CallKills;
use crate::{AccessTable, Artificial};

#[derive(Clone, Debug, Default)]
pub(crate) struct BlockSummary {
    /// Read before anything in the block writes them: LR's "use".
    pub(crate) exposed: RegSet,
    /// Given a value: LIVE's "gen".
    pub(crate) set: RegSet,
    /// Clobbered by a pattern: LIVE's "kill".
    pub(crate) clobbered: RegSet,
    /// Clobbered by a pattern or by a call. With `set`, LR's "def".
    pub(crate) destroyed: RegSet,
}

pub(crate) type Summaries = IdMap<BlockId, BlockSummary>;

pub(crate) fn summarize(func: &Function, accesses: &AccessTable, kills: &CallKills) -> Summaries {
    let bound = func.cfg().block_bound();
    let mut summaries: Summaries =
        std::iter::repeat_with(BlockSummary::default).take(bound).collect::<Vec<_>>().into();
    for block in func.blocks() {
        let BlockSummary { exposed, set, clobbered, destroyed } = &mut summaries[block];
        let artificial = Artificial::of(func, block);
        set.clone_from(artificial.defs());
        for (_, insn) in accesses.block(block) {
            for reg in insn.reads.iter().filter_map(|read| read.live_reg()) {
                if !set.contains(reg) && !destroyed.contains(reg) {
                    exposed.insert(reg);
                }
            }
            for write in insn.writes {
                let Some(reg) = write.live_reg() else { continue };
                if write.is_set() {
                    set.insert(reg);
                } else {
                    clobbered.insert(reg);
                    destroyed.insert(reg);
                }
            }
            if let Some(killed) = kills.of(insn) {
                destroyed.union_with(killed);
            }
        }
        let mut read_at_end = artificial.uses().clone();
        read_at_end.subtract(set);
        read_at_end.subtract(destroyed);
        exposed.union_with(&read_at_end);
    }
    summaries
}
