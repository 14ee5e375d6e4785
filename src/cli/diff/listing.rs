//! A function as one list of what is compared: the head of each block, and its insns.

use std::ops::Range;

use crate::cfg::BlockId;
use crate::rtl::{Function, Insn, InsnKind, InsnUid, NoteKind};
use rustc_hash::FxHashMap;

use super::sides::{Both, Partners, Side};
use super::tokens::{self, Token};

pub(super) struct Entry<'a> {
    pub(super) block: BlockId,
    /// `None` for the head of the block.
    pub(super) insn: Option<Insn<'a>>,
    /// That of a head is the uid of the block's note, which outlasts any renumbering.
    pub(super) uid: Option<InsnUid>,
    pub(super) pattern: Vec<Token<'a>>,
}

impl Entry<'_> {
    pub(super) fn is_nondebug(&self) -> bool {
        self.insn.is_some_and(|insn| insn.kind().is_nondebug())
    }
}

/// The first entry is the head of the entry block, and the last that of the exit.
pub(super) struct Listing<'a> {
    pub(super) func: &'a Function,
    pub(super) entries: Vec<Entry<'a>>,
}

/// Which entry is which, by index.
pub(super) type Pairing = Partners<usize>;

impl<'a> Listing<'a> {
    pub(super) fn new(func: &'a Function, with_debug: bool) -> Self {
        let is_compared = |insn: &Insn<'_>| {
            insn.kind().is_nondebug() || with_debug && insn.kind() == InsnKind::Debug
        };
        let mut entries = Vec::new();
        for block in func.blocks() {
            let note = func.insns(block).find(|insn| insn.is_note(NoteKind::BasicBlock));
            entries.push(Entry { block, insn: None, uid: note.map(Insn::uid), pattern: vec![] });
            let insns = func.insns(block).chain(func.trailer(block)).filter(is_compared);
            entries.extend(insns.map(|insn| Entry {
                block,
                insn: Some(insn),
                uid: Some(insn.uid()),
                pattern: tokens::pattern(insn),
            }));
        }
        Self { func, entries }
    }

    /// Where each block's entries are.
    pub(super) fn spans(&self) -> FxHashMap<BlockId, Range<usize>> {
        let mut spans = FxHashMap::default();
        for (index, entry) in self.entries.iter().enumerate() {
            spans.entry(entry.block).or_insert(index..index).end = index + 1;
        }
        spans
    }
}

/// The pairs, in their old order.
pub(super) fn pairs<'a>(
    listings: &Both<Listing<'_>>,
    pairing: &'a Pairing,
) -> impl Iterator<Item = Both<usize>> + Clone + use<'a> {
    (0..listings.old.entries.len())
        .filter_map(|old| Some(Both { old, new: pairing.of(Side::Old, old)? }))
}

impl<'a> Both<Listing<'a>> {
    pub(super) fn entries(&self, pair: Both<usize>) -> Both<&Entry<'a>> {
        Both::from_fn(|side| &self[side].entries[pair[side]])
    }

    pub(super) fn blocks(&self, pair: Both<usize>) -> Both<BlockId> {
        self.entries(pair).map(|entry| entry.block)
    }
}
