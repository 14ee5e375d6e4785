//! Making GCC's chain of insns the same as ours.

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Function, Insn, InsnKind, NoteKind};
use rustc_hash::FxHashSet;

use super::entry::Entry;
use super::journal::Blocks;
use super::planner::{Planner, is_unchanged};
use crate::gcc::{self, RtxInsn};
use crate::obstacle::Obstacle;
use crate::target::GccTarget;

#[derive(Default)]
pub(super) struct Chain {
    deletions: Vec<RtxInsn>,
    /// The labels that become notes.
    retired_labels: Vec<RtxInsn>,
    /// One for the entry, which has only a trailer, and one for each real block.
    stretches: Vec<Stretch<Entry>>,
    has_new_label_refs: bool,
}

/// A block and what stands between it and the next.
struct Stretch<T> {
    block: BlockId,
    is_changed: bool,
    label: Vec<T>,
    /// What follows the block's note.
    body: Vec<T>,
    trailer: Vec<T>,
}

impl<T> Stretch<T> {
    fn map<U>(self, convert: impl Fn(Vec<T>) -> Vec<U>) -> Stretch<U> {
        let Self { block, is_changed, label, body, trailer } = self;
        let (label, body, trailer) = (convert(label), convert(body), convert(trailer));
        Stretch { block, is_changed, label, body, trailer }
    }
}

impl Chain {
    pub(super) fn new(
        before: &Function,
        after: &Function,
        target: &GccTarget<'_>,
    ) -> Result<Self, Obstacle> {
        let mut planner = Planner::new(before, after, target);
        let mut chain = Self::default();
        for block in after.blocks().filter(|&block| block != BlockId::EXIT) {
            let mut stretch = plan_stretch(&mut planner, after, block)?;
            stretch.is_changed = differs(before, after, block);
            chain.stretches.push(stretch);
        }
        let kept: FxHashSet<_> = after.chain().map(Insn::id).collect();
        for old in before.chain() {
            if !kept.contains(&old.id()) {
                if is_deletable(old) {
                    chain.deletions.push(planner.host(old)?);
                }
            } else if old.kind() == InsnKind::Label && after.insn(old.id()).kind() == InsnKind::Note
            {
                chain.retired_labels.push(planner.host(old)?);
            }
        }
        chain.deletions.extend(&planner.replaced);
        chain.has_new_label_refs = planner.has_new_label_refs;
        Ok(chain)
    }

    pub(super) fn is_changed(&self) -> bool {
        self.stretches.iter().any(|stretch| stretch.is_changed)
    }

    pub(super) fn has_new_label_refs(&self) -> bool {
        self.has_new_label_refs
    }

    /// What is not ours ends up at the end of the chain: the notes of dead blocks, and the notes
    /// that GCC never deletes.
    pub(super) fn rebuild(self, blocks: &Blocks) {
        // Copies are made while their originals are still as they were.
        let make = |entries: Vec<Entry>| entries.into_iter().flat_map(Entry::make).collect();
        let stretches: Vec<_> =
            self.stretches.into_iter().map(|stretch| stretch.map(make)).collect();
        for insn in self.deletions {
            gcc::delete(insn);
        }
        for label in self.retired_labels {
            gcc::retire_label(label);
        }
        // A block finds its note by its head, which is about to move.
        let notes: Vec<_> =
            stretches.iter().map(|stretch| note_of(blocks, stretch.block)).collect();

        let mut previous = None;
        for (Stretch { block, is_changed, label, body, trailer }, note) in
            stretches.into_iter().zip(notes)
        {
            let mut inside: Vec<_> = label.into_iter().map(|entry| entry.finish()).collect();
            inside.extend(note);
            inside.extend(body.into_iter().map(|entry| entry.finish()));
            let outside = trailer.into_iter().map(|entry| entry.finish());
            for insn in inside.iter().copied().chain(outside) {
                gcc::place_after(insn, previous);
                previous = Some(insn);
            }
            let (Some(&head), Some(&end)) = (inside.first(), inside.last()) else { continue };
            if is_changed {
                gcc::fill_block(blocks.host(block), head, end);
            }
            if blocks.has_other_edges(block) {
                gcc::note_probability(blocks.host(block));
            }
        }
    }
}

fn note_of(blocks: &Blocks, block: BlockId) -> Option<RtxInsn> {
    if block.is_fixed() { None } else { Some(gcc::block_note(blocks.host(block))) }
}

fn plan_stretch<'a>(
    planner: &mut Planner<'a>,
    after: &'a Function,
    block: BlockId,
) -> Result<Stretch<Entry>, Obstacle> {
    let (mut label, mut body, mut trailer) = (Vec::new(), Vec::new(), Vec::new());
    let mut has_ended = false;
    for insn in after.insns(block).filter(|insn| !insn.is_note(NoteKind::BasicBlock)) {
        let list = match insn.kind() {
            InsnKind::Label if label.is_empty() => &mut label,
            InsnKind::Label => return Err(Obstacle::NewInsn("second label to a block")),
            // In GCC, not even a note may follow a jump in its block.
            InsnKind::Note if has_ended => &mut trailer,
            _ => &mut body,
        };
        list.extend(planner.entry(insn)?);
        has_ended |= insn.ends_block();
    }
    for insn in after.trailer(block) {
        trailer.extend(planner.entry(insn)?);
    }
    Ok(Stretch { block, is_changed: false, label, body, trailer })
}

/// Whether `block` is new, or has other insns than it had.
fn differs(before: &Function, after: &Function, block: BlockId) -> bool {
    if !before.cfg().contains(block) {
        return true;
    }
    let old = before.insns(block).chain(before.trailer(block));
    let new = after.insns(block).chain(after.trailer(block));
    old.clone().count() != new.clone().count()
        || !old.zip(new).all(|(old, new)| is_unchanged(old, new))
}

/// A block's note goes with the block. GCC keeps most other notes even when their code is gone.
fn is_deletable(insn: Insn<'_>) -> bool {
    insn.kind() != InsnKind::Note
        || insn.is_note(NoteKind::Deleted)
        || insn.is_note(NoteKind::EpilogueBeg)
}
