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

/// LIVE for the `maybe_undefined` alone: UR, cut down to LR at every block.
struct Live<'a> {
    writes: Writes<'a>,
    summaries: &'a Summaries,
    lr: &'a Solution<RegSet>,
    maybe_undefined: &'a RegSet,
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
        if !self.summaries[block].written.intersects(self.maybe_undefined) {
            return;
        }
        let mut fresh = self.writes.set(block).common(self.maybe_undefined);
        fresh.intersect_with(self.lr.block_out(block));
        live.subtract(&self.writes.clobbered(block));
        live.union_with(&fresh);
    }
}

/// The LIVE sets of one block.
#[derive(Clone, Debug)]
pub(crate) struct LiveSets {
    pub(crate) live_in: RegSet,
    pub(crate) live_out: RegSet,
}

/// The LIVE sets of the blocks where they differ from the LR sets.
pub(crate) type LiveDifferences = IdMap<BlockId, Option<Box<LiveSets>>>;

/// Solves LIVE. It differs from LR only for registers that may be read with no value, so only
/// those are propagated and only the differences are stored.
pub(crate) fn solve_live(
    writes: Writes<'_>,
    search: &DfsOrder,
    summaries: &Summaries,
    lr: &Solution<RegSet>,
) -> LiveDifferences {
    let func = writes.func;
    let mut differences = LiveDifferences::default();
    let maybe_undefined = &possibly_undefined(writes, search, summaries, lr);
    if maybe_undefined.is_empty() {
        return differences;
    }
    let defined = solve(&Live { writes, summaries, lr, maybe_undefined }, func.cfg(), search);
    let undefined = |read: &RegSet, defined: &RegSet| {
        let mut regs = maybe_undefined.common(read);
        regs.subtract(defined);
        regs
    };
    for block in func.cfg().blocks() {
        let (lr_in, lr_out) = (lr.block_in(block), lr.block_out(block));
        if !maybe_undefined.intersects(lr_in) && !maybe_undefined.intersects(lr_out) {
            continue;
        }
        let missing_in = undefined(lr_in, defined.block_in(block));
        let missing_out = undefined(lr_out, defined.block_out(block));
        if !missing_in.is_empty() || !missing_out.is_empty() {
            let mut live = Box::new(LiveSets { live_in: lr_in.clone(), live_out: lr_out.clone() });
            live.live_in.subtract(&missing_in);
            live.live_out.subtract(&missing_out);
            *differences.get_or_grow(block) = Some(live);
        }
    }
    differences
}

/// The registers that are in LR at some place where no value need reach them. Any other register
/// has a value wherever it is in LR, by induction along a path from the entry.
fn possibly_undefined(
    writes: Writes<'_>,
    search: &DfsOrder,
    summaries: &Summaries,
    lr: &Solution<RegSet>,
) -> RegSet {
    let func = writes.func;
    let cfg = writes.func.cfg();
    let mut maybe_undefined = lr.block_in(BlockId::ENTRY).clone();
    for block in cfg.blocks() {
        if summaries[block].destroyed.intersects(lr.block_out(block)) {
            let mut lost = summaries[block].destroyed.common(lr.block_out(block));
            lost.subtract(&writes.set(block));
            maybe_undefined.union_with(&lost);
        }

        let ways_in: EdgeFlags = cfg.preds(block).iter().map(|&edge| cfg[edge].flags).collect();
        if !search.contains(block) || ways_in.contains(EdgeFlags::FAKE) {
            maybe_undefined.union_with(lr.block_in(block));
        } else if ways_in.contains(EdgeFlags::EH) {
            maybe_undefined
                .union_with(&func.implicit_regs().eh_clobbers.common(lr.block_in(block)));
        }
    }
    maybe_undefined
}
