//! Putting a listing's insns into blocks.

use std::ops::Range;

use rtlssa_cfg::{BlockId, BlockNumber};
use rustc_hash::FxHashMap;

use crate::insn::Extra;
use crate::read::Cause;
use crate::read::error::{Parsed, inconsistent};
use crate::read::listing::{ENTRY, EXIT, EdgeDetail, ListedEdge, ListedInsn, Listing, UNNUMBERED};
use crate::{
    DelaySlot, ExprId, Flow, Function, Insn, InsnKind, InsnUid, Layout, NoteKind, Position,
};

/// The blocks that were made, for finding their edges.
pub(super) struct Placed {
    pub(super) blocks: Vec<PlacedBlock>,
    by_number: NumberMap<BlockId>,
}

impl Placed {
    #[inline]
    pub(super) fn numbered(&self, number: BlockNumber) -> Option<BlockId> {
        self.by_number.get(number.0)
    }

    /// The block at the other end of `edge`. [`check_listed`] has seen that there is one.
    #[inline]
    pub(super) fn other_end(&self, edge: &ListedEdge) -> BlockId {
        self.numbered(edge.other).expect("the block is listed")
    }
}

pub(super) struct PlacedBlock {
    pub(super) id: BlockId,
    /// Where its last insn is in the text.
    pub(super) offset: usize,
    pub(super) falls_to: Option<BlockNumber>,
}

/// A block to be: its number if the text gives one, and its part of `Listing::insns`.
struct Span {
    number: Option<BlockNumber>,
    insns: Range<usize>,
}

/// A table by the numbers of insns or of blocks. GCC's are small, and need no hashing.
struct NumberMap<T> {
    small: Vec<Option<T>>,
    large: FxHashMap<u32, T>,
}

type NumberSet = NumberMap<()>;

impl<T: Copy> NumberMap<T> {
    fn new(count: usize) -> Self {
        Self { small: vec![None; 4 * count + 16], large: FxHashMap::default() }
    }

    /// Tells whether `number` is new.
    #[inline]
    fn insert(&mut self, number: u32, value: T) -> bool {
        match self.small.get_mut(number as usize) {
            Some(place) => place.replace(value).is_none(),
            None => self.large.insert(number, value).is_none(),
        }
    }

    #[inline]
    fn get(&self, number: u32) -> Option<T> {
        match self.small.get(number as usize) {
            Some(&value) => value,
            None => self.large.get(&number).copied(),
        }
    }
}

impl NumberSet {
    /// Adds the `uid` of the insn at `offset`, or gives it the next if it has none.
    #[inline(always)]
    fn number(&mut self, uid: &mut InsnUid, next_uid: &mut u32, offset: usize) -> Parsed<()> {
        if *uid == UNNUMBERED {
            *uid = InsnUid(*next_uid);
            *next_uid += 1;
        } else if !self.insert(uid.0, ()) {
            return Err(inconsistent!(offset, "there is an insn {uid} already"));
        }
        Ok(())
    }
}

/// Checks that the listed blocks are whole and distinct. Those of a snippet need not be, and are
/// then forgotten.
pub(super) fn check_listed(listing: &mut Listing, end: usize) -> Parsed<()> {
    let result = find_listed_fault(listing, end);
    let covers_start = listing.blocks.first().is_some_and(|first| {
        first.first_insn == 0 && listing.preds(first).iter().any(|edge| edge.other == ENTRY)
    });
    let covers_end =
        listing.blocks.last().is_some_and(|last| last.end_insn == Some(listing.insns.len()));
    if listing.is_snippet && !(result.is_ok() && covers_start && covers_end) {
        listing.blocks.clear();
        listing.edges.clear();
        return Ok(());
    }
    result
}

fn find_listed_fault(listing: &Listing, end: usize) -> Parsed<()> {
    let mut numbers = NumberSet::new(listing.blocks.len());
    numbers.insert(ENTRY.0, ());
    numbers.insert(EXIT.0, ());
    for (index, block) in listing.blocks.iter().enumerate() {
        let number = block.number;
        let is_last = index + 1 == listing.blocks.len();
        if !numbers.insert(number.0, ()) {
            return Err(inconsistent!(block.offset, "there is a block {number} already"));
        }
        if block.end_insn.is_some() {
            continue;
        }
        if is_last {
            return Err(
                Cause::Truncated(format!("before the successors of block {number}")).at(end)
            );
        }
        return Err(inconsistent!(block.offset, "block {number} has no list of successors"));
    }
    match listing.edges.iter().find(|edge| numbers.get(edge.other.0).is_none()) {
        Some(edge) => Err(inconsistent!(edge.offset, "there is no block {}", edge.other)),
        None => Ok(()),
    }
}

/// Gives a number to each insn that lacks one, and works out each label's unseen uses.
pub(super) fn number_insns(func: &mut Function, listing: &Listing) -> Parsed<()> {
    let mut uids = NumberSet::new(listing.insns.len());
    for &ListedInsn { id, offset, .. } in &listing.insns {
        uids.number(&mut func.insns[id].uid, &mut func.next_uid, offset)?;
        if func.has_delay_slots
            && let Some(uid) = &mut func.details[id].sequence
        {
            uids.number(uid, &mut func.next_uid, offset)?;
        }
    }

    let mut seen = FxHashMap::<InsnUid, i32>::default();
    seen.reserve(listing.label_uses.len());
    for &label in &listing.label_refs {
        *seen.entry(label).or_default() += 1;
    }
    for &(id, uses) in &listing.label_uses {
        if let Extra::Label(label) = &mut func.details[id].extra {
            label.unseen_uses = uses.saturating_sub(*seen.get(&func.insns[id].uid).unwrap_or(&0));
        }
    }
    Ok(())
}

/// Makes the blocks, and puts each insn in one or in the trailer of the one before it.
pub(super) fn place(func: &mut Function, listing: &Listing) -> Placed {
    let listed = listing.blocks.iter().map(|block| Span {
        number: Some(block.number),
        insns: block.first_insn..block.end_insn.unwrap_or(block.first_insn),
    });
    let spans =
        if listing.blocks.is_empty() { find_spans(func, listing) } else { listed.collect() };

    func.reserve_blocks(spans.len());
    let by_number = NumberMap::new(spans.len());
    let mut placed = Placed { blocks: Vec::with_capacity(spans.len()), by_number };
    placed.by_number.insert(ENTRY.0, BlockId::ENTRY);
    placed.by_number.insert(EXIT.0, BlockId::EXIT);
    let mut highest = spans.iter().filter_map(|span| span.number).max().unwrap_or(EXIT).max(EXIT);
    let mut previous = BlockId::ENTRY;
    let mut next_insn = 0;
    for span in spans {
        let number = match span.number {
            Some(number) if placed.numbered(number).is_none() => number,
            _ => {
                highest.0 += 1;
                highest
            }
        };
        let id = func.add_numbered_block(number);
        let between = &listing.insns[next_insn..span.insns.start];
        let inside = &listing.insns[span.insns.clone()];
        for insn in between {
            func.place_insn(insn.id, Position::Trailer(previous));
        }
        func.fill_block(id, inside.iter().map(|insn| insn.id));
        // A block must have something in it to be printed.
        if inside.is_empty() {
            let note = func.create_note(NoteKind::BasicBlock);
            func.place_insn(note, Position::End(id));
        }
        let falls_to = inside.iter().rev().find_map(|insn| insn.falls_to);
        placed.blocks.push(PlacedBlock {
            id,
            offset: inside.last().map_or(0, |insn| insn.offset),
            falls_to,
        });
        placed.by_number.insert(number.0, id);
        previous = id;
        next_insn = span.insns.end;
    }
    for insn in &listing.insns[next_insn..] {
        func.place_insn(insn.id, Position::Trailer(previous));
    }
    if func.insn_bound() == 0 {
        let note = func.create_note(NoteKind::Deleted);
        func.place_insn(note, Position::Trailer(BlockId::ENTRY));
    }

    for (listed, placed) in listing.blocks.iter().zip(&placed.blocks) {
        let block = &mut func.cfg[placed.id];
        block.flags = listed.flags;
        if listing.detail == EdgeDetail::Full {
            block.count = listed.count;
            block.hotness = listed.hotness;
        }
    }
    placed
}

/// Once GCC has freed its graph, nothing makes a port put a barrier after a new jump. SH does not.
pub(super) fn add_missing_barriers(func: &mut Function, listing: &Listing) {
    let is_by_hand = listing.is_snippet || listing.detail == EdgeDetail::Compact;
    if is_by_hand || !listing.blocks.is_empty() || func.layout() != Layout::Linear {
        return;
    }
    for listed in listing.insns.iter().filter(|listed| listed.block.is_none()) {
        let insn = func.insn(listed.id);
        if insn.kind() == InsnKind::Jump
            && !insn.flow().can_fall_through()
            && let Some(block) = insn.block()
            && func.next_block(block) != Some(BlockId::EXIT)
            && !func.trailer(block).any(|insn| insn.kind() == InsnKind::Barrier)
        {
            let barrier = func.create_insn(InsnKind::Barrier, ExprId::NIL);
            func.place_insn(barrier, Position::Trailer(block));
        }
    }
}

/// What the insns so far allow the next one to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    /// A part of the last block, which has only a label so far.
    Label,
    /// A part of the last block.
    Insn,
    /// The start of a block, unless it is marked as a part of the last: the last insn may throw.
    Throw,
    /// The start of a block.
    Jump,
    /// The start of a block, but only a label or a block's note can be reached.
    Barrier,
}

/// Finds the blocks from labels, notes and jumps. That works after GCC has freed its graph too,
/// when the block numbers in the insns are stale or gone.
fn find_spans(func: &Function, listing: &Listing) -> Vec<Span> {
    let insn_at = |index: usize| func.insn(listing.insns[index].id);
    let has_block_notes =
        (0..listing.insns.len()).any(|index| insn_at(index).is_note(NoteKind::BasicBlock));
    let is_whole = has_block_notes && !listing.is_snippet && listing.detail != EdgeDetail::Compact;
    let labels_table = |index| {
        let mut rest = (index + 1..listing.insns.len()).map(|index| insn_at(index).kind());
        rest.find(|&kind| kind != InsnKind::Note) == Some(InsnKind::JumpTable)
    };

    // SH puts the base of a table's offsets between the jump and its barrier.
    let is_table_base = |index: usize| {
        let is_table_jump = |insn: Insn<'_>| matches!(insn.flow(), Flow::Table { .. });
        let mut before = (0..index).rev().map(insn_at).filter(|insn| !insn.follows_its_jump());
        index + 1 < listing.insns.len()
            && insn_at(index + 1).kind() == InsnKind::Barrier
            && before.next().is_some_and(is_table_jump)
    };

    let mut spans: Vec<Span> = Vec::new();
    let mut after = After::Jump;
    for (index, listed) in listing.insns.iter().enumerate() {
        let insn = insn_at(index);
        let number = spans.last().and_then(|span| span.number);
        let is_open = matches!(after, After::Label | After::Insn);
        let is_elsewhere = listed.block.zip(number).is_some_and(|(its, open)| its != open);
        let starts_block = match insn.kind() {
            InsnKind::Label if !labels_table(index) && !is_table_base(index) => true,
            InsnKind::Label | InsnKind::Barrier | InsnKind::JumpTable => {
                after = After::Barrier;
                continue;
            }
            InsnKind::Note if insn.is_note(NoteKind::BasicBlock) => {
                after != After::Label || is_elsewhere
            }
            InsnKind::Note if is_open && (listed.block.is_some() || listed.falls_to.is_some()) => {
                false
            }
            InsnKind::Note => continue,
            // Such as the padding before a label.
            _ if after == After::Barrier && is_whole => continue,
            _ if insn.follows_its_jump() => false,
            _ if index > 0 && insn_at(index - 1).delay_slot() == Some(DelaySlot::BeforeCall) => {
                false
            }
            _ if after == After::Throw => listed.block.is_none() || is_elsewhere,
            _ => !is_open || is_elsewhere && !is_whole,
        };
        match spans.last_mut() {
            Some(span) if !starts_block => {
                span.insns.end = index + 1;
                span.number = span.number.or(listed.block);
            }
            _ => spans.push(Span { number: listed.block, insns: index..index + 1 }),
        }
        // Unwinding notes may stand between a label and its block's note.
        let is_before_block_note = after == After::Label && insn.is_note(NoteKind::Cfi);
        if !is_before_block_note && !insn.follows_its_jump() {
            after = after_insn(insn);
        }
    }
    spans
}

fn after_insn(insn: Insn<'_>) -> After {
    match (insn.kind(), insn.flow()) {
        (InsnKind::Label, _) => After::Label,
        (_, Flow::Next) if insn.landing_pad().is_none() => After::Insn,
        (_, Flow::Next | Flow::Stop) => After::Throw,
        _ => After::Jump,
    }
}
