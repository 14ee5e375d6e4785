//! Solving LR and LIVE, for one word of 64 registers at a time.
//!
//! The sets are then plain integers, and only the blocks where the word is live are visited. A
//! block is queued again only when it gains a register, so no shape of graph makes that happen
//! more than 64 times.

use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::cfg::{BlockId, Cfg, DfsOrder, EdgeFlags, IdMap};
use rtlssa_rtl::{Function, ImplicitRegs, RegSet};

use crate::Solution;
use crate::local::Summaries;

/// The LIVE sets of one block.
#[derive(Clone, Debug, Default)]
pub(crate) struct LiveSets {
    pub(crate) live_in: RegSet,
    pub(crate) live_out: RegSet,
}

/// The LIVE sets of the blocks where they differ from the LR sets.
pub(crate) type LiveDifferences = IdMap<BlockId, Option<Box<LiveSets>>>;

/// LR for the current word in one block.
#[derive(Clone, Copy, Default)]
struct LrState {
    lr_in: u64,
    lr_out: u64,
    written: u64,
    is_queued: bool,
    is_visited: bool,
}

/// Which registers of the current word may have a value in one block.
#[derive(Clone, Copy, Default)]
struct LiveState {
    defined_in: u64,
    defined_out: u64,
    clobbered: u64,
}

struct Liveness<'a> {
    cfg: &'a Cfg,
    implicit: &'a ImplicitRegs,
    search: &'a DfsOrder,
    summaries: &'a Summaries,
    /// Whether a block cannot be reached, or an edge is fake or an exception's.
    has_unusual_paths: bool,
    lr_states: IdMap<BlockId, LrState>,
    /// Empty until some register may be read with no value.
    live_states: IdMap<BlockId, LiveState>,
    /// The blocks whose states the current word has changed.
    visited: Vec<BlockId>,
    queue: Vec<BlockId>,
    /// The registers of the current word that some block writes without giving them a value.
    destroyed: u64,
    lr: Solution<RegSet>,
    /// What LR has and LIVE lacks.
    undefined: LiveDifferences,
}

/// Solves LR and LIVE. `edge_flags` has the flags of all the function's edges.
pub(crate) fn solve_liveness(
    func: &Function,
    search: &DfsOrder,
    summaries: &Summaries,
    edge_flags: EdgeFlags,
) -> (Solution<RegSet>, LiveDifferences) {
    let cfg = func.cfg();
    assert!(search.is_current(cfg), "the graph changed after it was searched");
    let mut liveness = Liveness {
        cfg,
        implicit: func.implicit_regs(),
        search,
        summaries,
        has_unusual_paths: edge_flags.intersects(EdgeFlags::EH | EdgeFlags::FAKE)
            || search.postorder().len() < cfg.block_bound(),
        lr_states: cfg.block_map(LrState::default()),
        live_states: IdMap::default(),
        visited: Vec::with_capacity(cfg.block_bound()),
        queue: Vec::with_capacity(cfg.block_bound()),
        destroyed: 0,
        lr: Solution::with_defaults(cfg),
        undefined: LiveDifferences::default(),
    };
    for word in 0..summaries.word_bound() {
        let always_live = liveness.implicit.always_live.word(word);
        if always_live == 0 && summaries.of_word(word).all(|summary| summary.exposed == 0) {
            continue;
        }
        liveness.solve_lr(word, always_live);
        // LIVE differs from LR only for these, and most functions have none.
        let maybe_undefined = liveness.maybe_undefined(word);
        if maybe_undefined != 0 {
            liveness.solve_live(word, maybe_undefined);
            liveness.store_undefined(word, maybe_undefined);
        }
        liveness.store_lr(word);
    }
    let live = liveness.live_differences();
    (liveness.lr, live)
}

impl Liveness<'_> {
    fn solve_lr(&mut self, word: u32, always_live: u64) {
        let cfg = self.cfg;
        self.destroyed = 0;
        for summary in self.summaries.of_word(word) {
            self.destroyed |= summary.written & !summary.set;
            let is_queued = summary.exposed != 0;
            self.lr_states[summary.block] = LrState {
                lr_in: summary.exposed,
                lr_out: 0,
                written: summary.written,
                is_queued,
                is_visited: true,
            };
            self.visited.push(summary.block);
            if is_queued {
                self.queue.push(summary.block);
            }
        }
        // Facts flow backwards, so the last block goes first.
        self.queue.reverse();
        if always_live != 0 {
            for block in cfg.blocks() {
                if block != BlockId::EXIT {
                    self.add_lr_out(block, always_live);
                }
            }
        }
        let eh_clobbers = self.implicit.eh_clobbers.word(word);
        while let Some(block) = self.queue.pop() {
            let state = &mut self.lr_states[block];
            state.is_queued = false;
            let lr_in = state.lr_in;
            for &edge in cfg.preds(block) {
                let edge = &cfg[edge];
                let lost = if edge.flags.contains(EdgeFlags::EH) { eh_clobbers } else { 0 };
                self.add_lr_out(edge.src(), lr_in & !lost);
            }
        }
    }

    #[inline(always)]
    fn add_lr_out(&mut self, block: BlockId, regs: u64) {
        let state = &mut self.lr_states[block];
        let gained = regs & !state.written & !state.lr_in;
        state.lr_out |= regs;
        state.lr_in |= gained;
        if !state.is_visited {
            state.is_visited = true;
            self.visited.push(block);
        }
        if gained != 0 && !state.is_queued {
            state.is_queued = true;
            self.queue.push(block);
        }
    }

    /// Moves the word into the solution, which leaves the states ready for the next.
    fn store_lr(&mut self, word: u32) {
        for &block in &self.visited {
            let state = std::mem::take(&mut self.lr_states[block]);
            let (lr_in, lr_out) = self.lr.states_mut(block);
            lr_in.push_word(word, state.lr_in);
            lr_out.push_word(word, state.lr_out);
        }
        self.visited.clear();
    }

    /// The registers that are in LR at some place where no value need reach them. Any other
    /// register has a value wherever it is in LR, by induction along a path from the entry.
    fn maybe_undefined(&self, word: u32) -> u64 {
        let mut regs = self.lr_states[BlockId::ENTRY].lr_in;
        if self.destroyed != 0 {
            for summary in self.summaries.of_word(word) {
                regs |= summary.written & !summary.set & self.lr_states[summary.block].lr_out;
            }
        }
        if !self.has_unusual_paths {
            return regs;
        }
        let eh_clobbers = self.implicit.eh_clobbers.word(word);
        for &block in &self.visited {
            let lr_in = self.lr_states[block].lr_in;
            if lr_in == 0 {
                continue;
            }
            if !self.search.contains(block) || self.cfg.has_pred_with(block, EdgeFlags::FAKE) {
                regs |= lr_in;
            } else if self.cfg.has_pred_with(block, EdgeFlags::EH) {
                regs |= lr_in & eh_clobbers;
            }
        }
        regs
    }

    /// Solves LIVE for `regs` alone: UR, cut down to LR at the start of every block.
    fn solve_live(&mut self, word: u32, regs: u64) {
        if self.live_states.is_empty() {
            self.live_states = self.cfg.block_map(LiveState::default());
        }
        for summary in self.summaries.of_word(word) {
            let defined_out = summary.set & regs & self.lr_states[summary.block].lr_out;
            self.live_states[summary.block] =
                LiveState { defined_in: 0, defined_out, clobbered: summary.clobbered };
            if defined_out != 0 {
                self.queue.push(summary.block);
            }
        }
        while let Some(block) = self.queue.pop() {
            let defined_out = self.live_states[block].defined_out;
            for &edge in self.cfg.succs(block) {
                let edge = &self.cfg[edge];
                if edge.flags.contains(EdgeFlags::FAKE) {
                    continue;
                }
                let arriving = defined_out & self.lr_states[edge.dest()].lr_in;
                let state = &mut self.live_states[edge.dest()];
                let gained = arriving & !state.clobbered & !state.defined_out;
                state.defined_in |= arriving;
                state.defined_out |= gained;
                if gained != 0 {
                    self.queue.push(edge.dest());
                }
            }
        }
    }

    /// Records where `regs` have no value, and leaves the states ready for the next word.
    fn store_undefined(&mut self, word: u32, regs: u64) {
        for &block in &self.visited {
            let lr = self.lr_states[block];
            let live = std::mem::take(&mut self.live_states[block]);
            let missing_in = regs & lr.lr_in & !live.defined_in;
            let missing_out = regs & lr.lr_out & !live.defined_out;
            if missing_in != 0 || missing_out != 0 {
                let sets = self.undefined.get_or_grow(block).get_or_insert_default();
                sets.live_in.push_word(word, missing_in);
                sets.live_out.push_word(word, missing_out);
            }
        }
    }

    /// Turns what LIVE lacks into what it has.
    fn live_differences(&mut self) -> LiveDifferences {
        let mut differences = std::mem::take(&mut self.undefined);
        let without = |lr: &RegSet, undefined: &RegSet| {
            let mut live = lr.clone();
            live.subtract(undefined);
            live
        };
        for block in (0..differences.len()).map(BlockId::from_index) {
            if let Some(sets) = &mut differences[block] {
                sets.live_in = without(self.lr.block_in(block), &sets.live_in);
                sets.live_out = without(self.lr.block_out(block), &sets.live_out);
            }
        }
        differences
    }
}
