//! What each block does to the registers, taken as a whole.
//!
//! Registers go in words of 64, as in a [`RegSet`]. A block has a summary only for the words that
//! it refers to, so the size of the whole follows the number of accesses.

use std::iter::successors;

use rtlssa_rtl::cfg::{BlockId, IdMap, define_id};
use rtlssa_rtl::{Function, RegSet};

use crate::InsnAccesses;
use crate::implicit::CallKills;

define_id! {
    struct SummaryId = "summary"
}

/// What one block does to one word of registers.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub(crate) block: BlockId,
    /// The summary of the same word in an earlier block.
    earlier: Option<SummaryId>,
    /// Read before anything in the block writes them: LR's "use".
    pub(crate) exposed: u64,
    /// Set, clobbered or killed by a call: LR's "def".
    pub(crate) written: u64,
    /// Given a value: LIVE's "gen".
    pub(crate) set: u64,
    /// Clobbered by a pattern: LIVE's "kill".
    pub(crate) clobbered: u64,
}

impl Summary {
    const fn empty(block: BlockId, earlier: Option<SummaryId>) -> Self {
        Self { block, earlier, exposed: 0, written: 0, set: 0, clobbered: 0 }
    }

    #[inline]
    fn add_reads(&mut self, regs: u64) {
        self.exposed |= regs & !self.written;
    }
}

/// What each word starts with, as the entry is the first block.
const FIRST_SUMMARY: Summary = Summary::empty(BlockId::ENTRY, None);

/// The summaries of all blocks, in a list for each word. Blocks are added one after the other.
pub(crate) struct Summaries {
    /// By word, the head of its list.
    latest: Vec<Summary>,
    earlier: IdMap<SummaryId, Summary>,
}

impl Summaries {
    pub(crate) fn new(func: &Function) -> Self {
        let mut summaries = Self {
            latest: Vec::with_capacity(16),
            earlier: IdMap::with_capacity(3 * func.cfg().block_bound()),
        };
        // These are live even if no block refers to their word.
        func.implicit_regs().always_live.for_each_word(|word, _| summaries.reach(word));
        summaries
    }

    pub(crate) fn add_artificial_defs(&mut self, block: BlockId, regs: &RegSet) {
        regs.for_each_word(|word, regs| {
            let summary = self.entry(block, word);
            summary.written |= regs;
            summary.set |= regs;
        });
    }

    #[inline]
    pub(crate) fn add_artificial_uses(&mut self, block: BlockId, regs: &RegSet) {
        regs.for_each_word(|word, regs| self.entry(block, word).add_reads(regs));
    }

    #[inline]
    pub(crate) fn add_insn(&mut self, block: BlockId, insn: InsnAccesses<'_>, kills: &CallKills) {
        for read in insn.reads {
            let Some(reg) = read.live_reg() else { continue };
            let (word, bit) = RegSet::locate(reg);
            self.entry(block, word).add_reads(bit);
        }
        for write in insn.writes {
            let Some(reg) = write.live_reg() else { continue };
            let (word, bit) = RegSet::locate(reg);
            let summary = self.entry(block, word);
            summary.written |= bit;
            if write.is_set() {
                summary.set |= bit;
            } else {
                summary.clobbered |= bit;
            }
        }
        if let Some(killed) = kills.of(insn) {
            killed.for_each_word(|word, regs| self.entry(block, word).written |= regs);
        }
    }

    /// The summary of `word` in `block`, which is the block that is being summarized.
    #[inline(always)]
    fn entry(&mut self, block: BlockId, word: u32) -> &mut Summary {
        if word as usize >= self.latest.len() {
            self.reach(word);
        }
        let latest = &mut self.latest[word as usize];
        if latest.block != block {
            let earlier = self.earlier.push(*latest);
            *latest = Summary::empty(block, Some(earlier));
        }
        latest
    }

    #[cold]
    fn reach(&mut self, word: u32) {
        self.latest.resize(self.latest.len().max(word as usize + 1), FIRST_SUMMARY);
    }

    /// No register is live in this word or a later one.
    pub(crate) fn word_bound(&self) -> u32 {
        self.latest.len() as u32
    }

    /// The summaries of `word`, from the last block to the first.
    #[inline]
    pub(crate) fn of_word(&self, word: u32) -> impl Iterator<Item = &Summary> {
        successors(self.latest.get(word as usize), |summary| Some(&self.earlier[summary.earlier?]))
    }
}
