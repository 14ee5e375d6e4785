//! Working out edges from the insns, where a dump does not list them.
//!
//! Where the insns leave a choice, every possible edge is kept and marked as guessed.

use rtlssa_cfg::{BlockFlags, BlockId, EdgeFlags, EdgeId, EdgeOrigin};
use rustc_hash::FxHashSet;

use super::blocks::{Placed, PlacedBlock};
use crate::read::error::{Parsed, inconsistent};
use crate::read::listing::{EXIT, Listing};
use crate::read::{Cause, limits};
use crate::{
    Assumption, Code, Destination, Doubt, Flow, Function, Insn, InsnKind, InsnUid, Layout,
    RegNoteKind, RtxFlags,
};

#[derive(Clone, Copy)]
struct Successor {
    dest: BlockId,
    flags: EdgeFlags,
    doubt: Option<Doubt>,
}

/// The blocks that control may reach in ways that no insn spells out.
#[derive(Default)]
struct Targets {
    labelled: Vec<BlockId>,
    /// Those whose labels must be kept, as their addresses may be taken.
    preserved: Vec<BlockId>,
    landing_pads: Vec<BlockId>,
    /// Those that a nonlocal goto or `__builtin_longjmp` may enter.
    receivers: Vec<BlockId>,
    /// Those whose labels have more uses than the text shows.
    table_entries: Vec<BlockId>,
    /// Whether `table_entries` are exactly the entries of the only table that is not printed.
    is_only_table: bool,
}

impl Targets {
    fn new(func: &Function, listing: &Listing) -> Self {
        let mut targets = Self::default();
        let referenced: FxHashSet<_> = listing.label_refs.iter().collect();
        let mut unprinted_tables = FxHashSet::default();
        for block in func.real_blocks() {
            if let Some(Flow::Table { label, .. }) = func.last_insn(block).map(Insn::flow)
                && func.jump_table(label).is_none()
            {
                unprinted_tables.insert(label);
            }
            let Some(insn) = func.block_label(block) else { continue };
            targets.labelled.push(block);
            let label = insn.as_label().unwrap_or_default();
            let is_preserved = insn.flags().contains(RtxFlags::IN_STRUCT);
            // Being preserved counts as a use.
            if label.unseen_uses > i32::from(is_preserved) {
                targets.table_entries.push(block);
            }
            if is_preserved {
                targets.preserved.push(block);
                if label.name.is_none() && !referenced.contains(&insn.uid()) {
                    targets.landing_pads.push(block);
                }
                if func.nondebug_insns(block).any(is_blockage) {
                    targets.receivers.push(block);
                }
            }
        }
        targets.is_only_table = unprinted_tables.len() == 1 && !targets.table_entries.is_empty();
        if targets.table_entries.is_empty() {
            targets.table_entries.clone_from(&targets.labelled);
        }
        // In a function that has a receiver, each call that could go there ends its block.
        let is_inner_call =
            |block| func.nondebug_insns(block).rev().skip(1).any(may_goto_nonlocally);
        if !targets.receivers.is_empty()
            && !listing.is_snippet
            && func.real_blocks().any(is_inner_call)
        {
            targets.receivers.clear();
        }
        targets
    }
}

/// Every receiver has one, to keep the scheduler from moving code above its new frame pointer.
fn is_blockage(insn: Insn<'_>) -> bool {
    matches!(insn.pattern().code(), Code::UnspecVolatile | Code::AsmInput)
}

fn may_goto_nonlocally(insn: Insn<'_>) -> bool {
    let region = insn.find_note(RegNoteKind::EhRegion).and_then(|region| region.as_int());
    insn.kind() == InsnKind::Call && region != Some(i32::MIN.into())
}

/// Collects the successors of one block at a time.
struct Finder<'a> {
    func: &'a Function,
    placed: &'a Placed,
    targets: Targets,
    is_snippet: bool,
    /// Only one block may fall to the exit.
    exit_is_taken: bool,
    found: Vec<Successor>,
    /// How many successors came from a list that any number of jumps may share.
    guesses: usize,
    max_guesses: u32,
}

impl<'a> Finder<'a> {
    fn new(func: &'a Function, listing: &Listing, placed: &'a Placed) -> Self {
        let exit_is_taken = placed.blocks.iter().any(|block| block.falls_to == Some(EXIT));
        let targets = Targets::new(func, listing);
        let is_snippet = listing.is_snippet;
        Self {
            func,
            placed,
            targets,
            is_snippet,
            exit_is_taken,
            found: Vec::new(),
            guesses: 0,
            max_guesses: limits::GUESSED_EDGES,
        }
    }

    fn add(&mut self, dest: BlockId, flags: EdgeFlags, doubt: Option<Doubt>) {
        if doubt.is_some() {
            self.guesses += 1;
        }
        self.found.push(Successor { dest, flags, doubt });
    }

    fn add_all(
        &mut self,
        pick: fn(&Targets) -> &[BlockId],
        flags: EdgeFlags,
        doubt: Option<Doubt>,
    ) {
        let dests = pick(&self.targets);
        self.guesses += dests.len();
        self.found.extend(dests.iter().map(|&dest| Successor { dest, flags, doubt }));
        if self.is_snippet {
            self.add(BlockId::EXIT, EdgeFlags::empty(), Some(Doubt::OutsideSnippet));
        }
    }

    fn add_label(&mut self, label: InsnUid, from: &PlacedBlock) -> Parsed<()> {
        match self.func.label(label) {
            // A jump that can never go there may still name a label that was deleted.
            Some(label) if label.kind() != InsnKind::Label => {}
            Some(label) => {
                if let Some(dest) = label.block() {
                    self.add(dest, EdgeFlags::empty(), None);
                }
            }
            None if self.is_snippet => {
                self.add(BlockId::EXIT, EdgeFlags::empty(), Some(Doubt::OutsideSnippet))
            }
            None => {
                return Err(inconsistent!(
                    from.offset,
                    "the function has no label {label} to jump to"
                ));
            }
        }
        Ok(())
    }

    /// Adds every successor but the one that the block falls through to.
    fn add_jumps(&mut self, block: &PlacedBlock) -> Parsed<()> {
        let Some(insn) = self.func.last_insn(block.id) else { return Ok(()) };
        let plain = EdgeFlags::empty();
        let abnormal = EdgeFlags::ABNORMAL;
        match insn.flow() {
            Flow::Goto(dest) | Flow::Branch { dest, .. } => match dest {
                Destination::Label(label) => self.add_label(label, block)?,
                Destination::Exit => self.add(BlockId::EXIT, plain, None),
            },
            Flow::Table { label, default } => {
                if let Some(entries) = self.func.jump_table_entries(label) {
                    for entry in entries {
                        self.guesses += 1;
                        self.add_label(entry, block)?;
                    }
                } else {
                    let doubt =
                        if self.targets.is_only_table { None } else { Some(Doubt::JumpTables) };
                    self.add_all(|targets| &targets.table_entries, plain, doubt);
                }
                if let Some(default) = default {
                    self.add_label(default, block)?;
                }
            }
            Flow::AsmGoto(labels) => {
                for label in labels.filter_map(|label_ref| label_ref.as_label()) {
                    self.add_label(label, block)?;
                }
            }
            Flow::Indirect(label) => self.add_label(label, block)?,
            Flow::Computed => {
                self.add_all(|targets| &targets.preserved, abnormal, Some(Doubt::ComputedJump))
            }
            Flow::SibCall => self.add(BlockId::EXIT, EdgeFlags::SIBCALL | abnormal, None),
            Flow::Unknown => {
                self.add(BlockId::EXIT, abnormal, Some(Doubt::UnknownJump));
                self.add_all(|targets| &targets.labelled, abnormal, Some(Doubt::UnknownJump));
            }
            Flow::Next | Flow::NonLocalGoto | Flow::Stop => {}
        }

        let by_call = if insn.kind() == InsnKind::Call { EdgeFlags::ABNORMAL_CALL } else { plain };
        if insn.landing_pad().is_some() {
            let is_only_pad = self.targets.landing_pads.len() == 1;
            let doubt = if is_only_pad { None } else { Some(Doubt::LandingPads) };
            self.add_all(
                |targets| &targets.landing_pads,
                EdgeFlags::EH | abnormal | by_call,
                doubt,
            );
        }
        if may_goto_nonlocally(insn) && !self.targets.receivers.is_empty() {
            self.add_all(
                |targets| &targets.receivers,
                abnormal | by_call,
                Some(Doubt::NonLocalGoto),
            );
        }
        self.check_guesses(block)
    }

    fn check_guesses(&self, block: &PlacedBlock) -> Parsed<()> {
        if self.guesses > self.max_guesses as usize {
            let what = "the number of edges to work out (-blocks-details lists them)";
            return Err(Cause::Limit { what, limit: self.max_guesses.into() }.at(block.offset));
        }
        Ok(())
    }

    fn can_fall_through(&self, block: BlockId) -> bool {
        self.func.last_insn(block).is_none_or(|insn| insn.flow().can_fall_through())
            && !self.func.trailer(block).any(|insn| insn.kind() == InsnKind::Barrier)
    }

    fn add_fall_through(&mut self, block: &PlacedBlock) -> Parsed<()> {
        let flags = EdgeFlags::FALLTHRU;
        let next = self.func.next_block(block.id).unwrap_or(BlockId::EXIT);
        if let Some(number) = block.falls_to {
            match self.placed.numbered(number) {
                Some(dest) if dest != BlockId::ENTRY => self.add(dest, flags, None),
                _ if self.is_snippet => self.add(BlockId::EXIT, flags, Some(Doubt::OutsideSnippet)),
                _ => {
                    return Err(inconsistent!(
                        block.offset,
                        "there is no block {number} to fall to"
                    ));
                }
            }
            return Ok(());
        }
        if !self.can_fall_through(block.id) {
            return Ok(());
        }
        // GCC prints no hint after the last block, so that may fall to any.
        if next == BlockId::EXIT && self.exit_is_taken && self.func.layout() == Layout::Free {
            for dest in &self.placed.blocks {
                self.add(dest.id, flags, Some(Doubt::LastBlock));
            }
        } else {
            self.add(next, flags, None);
        }
        Ok(())
    }
}

/// Adds all the edges of a function whose text lists none.
pub(super) fn add_edges(func: &mut Function, listing: &Listing, placed: &Placed) -> Parsed<()> {
    let mut finder = Finder::new(func, listing, placed);
    finder.add(func.next_block(BlockId::ENTRY).unwrap_or(BlockId::EXIT), EdgeFlags::FALLTHRU, None);
    let mut ends = vec![(BlockId::ENTRY, 1)];
    for block in &placed.blocks {
        finder.add_jumps(block)?;
        finder.add_fall_through(block)?;
        ends.push((block.id, finder.found.len()));
    }
    let Finder { found, targets, .. } = finder;

    let mut start = 0;
    for (src, end) in ends {
        for &successor in &found[start..end] {
            add_edge(func, src, successor);
        }
        start = end;
    }
    mark_receivers(func, &targets);
    Ok(())
}

fn add_edge(func: &mut Function, src: BlockId, Successor { dest, flags, doubt }: Successor) {
    let origin = if doubt.is_some() { EdgeOrigin::Guessed } else { EdgeOrigin::Derived };
    // Edges are added source by source, so one between the same blocks would be the last into
    // `dest`.
    if let Some(&last) = func.cfg.preds(dest).last()
        && func.cfg[last].src() == src
    {
        let existing = &mut func.cfg[last];
        existing.flags |= flags;
        existing.origin = existing.origin.min(origin);
    } else {
        let edge = func.cfg.add_new_edge(src, dest, flags);
        func.cfg[edge].origin = origin;
    }
    if let Some(doubt) = doubt {
        func.assume(Assumption::GuessedEdges(doubt));
    }
}

/// Gives their kinds to edges that were listed by their ends alone.
pub(super) fn add_flags(func: &mut Function, listing: &Listing, placed: &Placed) -> Parsed<()> {
    let mut finder = Finder::new(func, listing, placed);
    finder.max_guesses = limits::WEIGHED_EDGES;
    let mut flags: Vec<_> =
        func.cfg.succs(BlockId::ENTRY).iter().map(|&edge| (edge, EdgeFlags::FALLTHRU)).collect();
    let mut jumps_to = func.cfg.block_map(None);
    for block in &placed.blocks {
        finder.add_jumps(block)?;
        for found in &finder.found {
            jumps_to[found.dest] = Some(found.flags | jumps_to[found.dest].unwrap_or_default());
        }

        let succs = func.cfg.succs(block.id);
        let jump_flags = |&edge: &EdgeId| jumps_to[func.cfg[edge].dest()];
        let unexplained = succs.iter().find(|edge| jump_flags(edge).is_none());
        // A branch may go to the very block that it falls to.
        let is_to_next =
            |&&edge: &&EdgeId| Some(func.cfg[edge].dest()) == func.next_block(block.id);
        let shared = succs.iter().filter(|edge| jump_flags(edge) == Some(EdgeFlags::empty()));
        let falls = unexplained.or(shared.clone().find(is_to_next)).or(shared.clone().next());
        let can_fall = finder.can_fall_through(block.id);
        for edge in succs {
            if can_fall && Some(edge) == falls {
                flags.push((*edge, EdgeFlags::FALLTHRU));
            } else {
                flags.push((*edge, jump_flags(edge).unwrap_or_default()));
            }
        }
        for found in finder.found.drain(..) {
            jumps_to[found.dest] = None;
        }
    }
    let targets = finder.targets;
    for (edge, flags) in flags {
        func.cfg[edge].flags = flags;
    }
    mark_receivers(func, &targets);
    Ok(())
}

fn mark_receivers(func: &mut Function, targets: &Targets) {
    for &block in &targets.receivers {
        let is_goto =
            |&edge: &EdgeId| func.cfg[edge].flags == EdgeFlags::ABNORMAL | EdgeFlags::ABNORMAL_CALL;
        if func.cfg.preds(block).iter().any(is_goto) {
            func.cfg[block].flags |= BlockFlags::NON_LOCAL_GOTO_TARGET;
        }
    }
}
