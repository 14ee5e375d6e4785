//! What each block does to the registers, taken as a whole.

use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{Function, RegSet};

use crate::implicit::CallKills;
use crate::{AccessTable, Artificial};

#[derive(Clone, Debug, Default)]
pub(crate) struct BlockSummary {
    /// Read before anything in the block writes them: LR's "use".
    pub(crate) exposed: RegSet,
    /// Set or destroyed: LR's "def".
    pub(crate) written: RegSet,
    /// Clobbered by a pattern or by a call.
    pub(crate) destroyed: RegSet,
}

pub(crate) type Summaries = IdMap<BlockId, BlockSummary>;

pub(crate) fn summarize(func: &Function, accesses: &AccessTable, kills: &CallKills) -> Summaries {
    let mut summaries = func.cfg().block_map(BlockSummary::default());
    for block in func.blocks() {
        let BlockSummary { exposed, written, destroyed } = &mut summaries[block];
        let artificial = Artificial::of(func, block);
        written.clone_from(artificial.defs());
        for (_, insn) in accesses.block(block) {
            for reg in insn.reads.iter().filter_map(|read| read.live_reg()) {
                if !written.contains(reg) {
                    exposed.insert(reg);
                }
            }
            for write in insn.writes {
                let Some(reg) = write.live_reg() else { continue };
                written.insert(reg);
                if !write.is_set() {
                    destroyed.insert(reg);
                }
            }
            if let Some(killed) = kills.of(insn) {
                destroyed.union_with(killed);
                written.union_with(killed);
            }
        }
        let mut read_at_end = artificial.uses().clone();
        read_at_end.subtract(written);
        exposed.union_with(&read_at_end);
    }
    summaries
}

/// What blocks do to the registers' values. Few functions need this, so it is not stored.
#[derive(Clone, Copy)]
pub(crate) struct Writes<'a> {
    pub(crate) func: &'a Function,
    pub(crate) accesses: &'a AccessTable,
}

impl Writes<'_> {
    /// The registers that `block` gives a value: LIVE's "gen".
    pub(crate) fn set(self, block: BlockId) -> RegSet {
        let mut set = Artificial::of(self.func, block).defs().clone();
        let writes = self.accesses.block_writes(block).iter();
        set.extend(writes.filter(|write| write.is_set()).filter_map(|write| write.live_reg()));
        set
    }

    /// Those that its patterns clobber: LIVE's "kill".
    pub(crate) fn clobbered(self, block: BlockId) -> RegSet {
        let writes = self.accesses.block_writes(block).iter();
        writes.filter(|write| !write.is_set()).filter_map(|write| write.live_reg()).collect()
    }
}
