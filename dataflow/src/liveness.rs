//! The three liveness problems.

use rtlssa_rtl::cfg::{BlockId, DfsOrder, Direction, Edge, EdgeFlags, IdMap};
use rtlssa_rtl::{ImplicitRegs, RegSet};

use crate::local::{Summaries, Writes};
use crate::{Problem, Solution, solve};

/// LR: the registers that may be read before they are next written.
pub(crate) struct Lr<'a> {
    pub(crate) summaries: &'a Summaries,
    pub(crate) implicit: &'a ImplicitRegs,
}

impl Problem for Lr<'_> {
    type State = RegSet;
    const DIRECTION: Direction = Direction::Backward;

    fn initial(&self) -> RegSet {
        RegSet::new()
    }

    #[inline]
    fn seed(&self, block: BlockId, live: &mut RegSet) {
        if block != BlockId::EXIT {
            live.clone_from(&self.implicit.always_live);
        }
    }

    #[inline]
    fn join(&self, edge: &Edge, from: &RegSet, into: &mut RegSet) -> bool {
        if !edge.flags.contains(EdgeFlags::EH) {
            return into.union_with(from);
        }
        let mut survivors = from.clone();
        survivors.subtract(&self.implicit.eh_clobbers);
        into.union_with(&survivors)
    }

    #[inline]
    fn transfer(&self, block: BlockId, live: &mut RegSet) {
        let summary = &self.summaries[block];
        live.subtract(&summary.written);
        live.union_with(&summary.exposed);
    }
}

/// UR: the registers that may have been set. As in GCC, a call leaves a register set, and so does
/// a clobber in a block that also sets it.
pub(crate) struct Ur<'a> {
    pub(crate) writes: Writes<'a>,
}

impl Problem for Ur<'_> {
    type State = RegSet;
    const DIRECTION: Direction = Direction::Forward;

    fn initial(&self) -> RegSet {
        RegSet::new()
    }

    fn join(&self, edge: &Edge, from: &RegSet, into: &mut RegSet) -> bool {
        !edge.flags.contains(EdgeFlags::FAKE) && into.union_with(from)
    }

    fn transfer(&self, block: BlockId, defined: &mut RegSet) {
        defined.subtract(&self.writes.clobbered(block));
        defined.union_with(&self.writes.set(block));
    }
}

/// LIVE for the `suspects` alone: UR, cut down to LR at every block.
struct Live<'a> {
    writes: Writes<'a>,
    summaries: &'a Summaries,
    lr: &'a Solution<RegSet>,
    suspects: &'a RegSet,
}

impl Problem for Live<'_> {
    type State = RegSet;
    const DIRECTION: Direction = Direction::Forward;

    fn initial(&self) -> RegSet {
        RegSet::new()
    }

    #[inline]
    fn join(&self, edge: &Edge, from: &RegSet, into: &mut RegSet) -> bool {
        !edge.flags.contains(EdgeFlags::FAKE)
            && into.union_with(&from.common(self.lr.block_in(edge.dest())))
    }

    #[inline]
    fn transfer(&self, block: BlockId, live: &mut RegSet) {
        if !self.summaries[block].written.intersects(self.suspects) {
            return;
        }
        let mut fresh = self.writes.set(block).common(self.suspects);
        fresh.intersect_with(self.lr.block_out(block));
        live.subtract(&self.writes.clobbered(block));
        live.union_with(&fresh);
    }
}

/// The LIVE sets, in and out, of the blocks where they differ from the LR sets.
pub(crate) type LiveExceptions = IdMap<BlockId, Option<Box<[RegSet; 2]>>>;

/// Solves LIVE. It differs from LR only for registers that may be read with no value, so only
/// those are propagated and only the differences are stored.
pub(crate) fn solve_live(
    writes: Writes<'_>,
    search: &DfsOrder,
    summaries: &Summaries,
    lr: &Solution<RegSet>,
) -> LiveExceptions {
    let (func, mut exceptions) = (writes.func, LiveExceptions::default());
    let suspects = &possibly_undefined(writes, search, summaries, lr);
    if suspects.is_empty() {
        return exceptions;
    }
    let defined = solve(&Live { writes, summaries, lr, suspects }, func.cfg(), search);
    let undefined = |read: &RegSet, defined: &RegSet| {
        let mut regs = suspects.common(read);
        regs.subtract(defined);
        regs
    };
    for block in func.cfg().blocks() {
        let (lr_in, lr_out) = (lr.block_in(block), lr.block_out(block));
        if !suspects.intersects(lr_in) && !suspects.intersects(lr_out) {
            continue;
        }
        let missing_in = undefined(lr_in, defined.block_in(block));
        let missing_out = undefined(lr_out, defined.block_out(block));
        if !missing_in.is_empty() || !missing_out.is_empty() {
            let mut live = Box::new([lr_in.clone(), lr_out.clone()]);
            live[0].subtract(&missing_in);
            live[1].subtract(&missing_out);
            *exceptions.get_or_grow(block) = Some(live);
        }
    }
    exceptions
}

/// The registers that are in LR at some place where no value need reach them. Any other register
/// has a value wherever it is in LR, by induction along a path from the entry.
fn possibly_undefined(
    writes: Writes<'_>,
    search: &DfsOrder,
    summaries: &Summaries,
    lr: &Solution<RegSet>,
) -> RegSet {
    let (func, cfg) = (writes.func, writes.func.cfg());
    let mut suspects = lr.block_in(BlockId::ENTRY).clone();
    for block in cfg.blocks() {
        if summaries[block].destroyed.intersects(lr.block_out(block)) {
            let mut lost = summaries[block].destroyed.common(lr.block_out(block));
            lost.subtract(&writes.set(block));
            suspects.union_with(&lost);
        }

        let ways_in: EdgeFlags = cfg.preds(block).iter().map(|&edge| cfg[edge].flags).collect();
        if !search.contains(block) || ways_in.contains(EdgeFlags::FAKE) {
            suspects.union_with(lr.block_in(block));
        } else if ways_in.contains(EdgeFlags::EH) {
            suspects.union_with(&func.implicit_regs().eh_clobbers.common(lr.block_in(block)));
        }
    }
    suspects
}
