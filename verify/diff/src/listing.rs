//! A function as one list of what is compared: the head of each block, and its insns.

use std::ops::Range;

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Function, Insn, InsnKind, InsnUid, NoteKind};
use rustc_hash::FxHashMap;

use crate::partners::Partners;
use crate::sides::{Both, Side};
use crate::tokens::{self, Token};

pub(crate) struct Entry<'a> {
    pub(crate) block: BlockId,
    /// `None` for the head of the block.
    pub(crate) insn: Option<Insn<'a>>,
    /// That of a head is the uid of the block's note, which outlasts any renumbering.
    pub(crate) uid: Option<InsnUid>,
    pub(crate) pattern: Vec<Token<'a>>,
}

impl Entry<'_> {
    pub(crate) fn is_head(&self) -> bool {
        self.insn.is_none()
    }

    pub(crate) fn is_nondebug(&self) -> bool {
        self.insn.is_some_and(|insn| insn.kind().is_nondebug())
    }
}

/// The first entry is the head of the entry block, and the last that of the exit.
pub(crate) struct Listing<'a> {
    pub(crate) func: &'a Function,
    pub(crate) entries: Vec<Entry<'a>>,
}

/// Which entry is which, by index.
pub(crate) type Pairing = Partners<usize>;

impl<'a> Listing<'a> {
    pub(crate) fn new(func: &'a Function, with_debug: bool) -> Self {
        let is_compared = |insn: &Insn<'_>| {
            insn.kind().is_nondebug() || with_debug && insn.kind() == InsnKind::Debug
        };
        let mut entries = Vec::new();
        for block in func.blocks() {
            let note = func.insns(block).find(|insn| insn.is_note(NoteKind::BasicBlock));
            entries.push(Entry { block, insn: None, uid: note.map(Insn::uid), pattern: vec![] });
            for insn in func.insns(block).chain(func.trailer(block)).filter(is_compared) {
                let pattern = tokens::pattern(insn);
                entries.push(Entry { block, insn: Some(insn), uid: Some(insn.uid()), pattern });
            }
        }
        Self { func, entries }
    }

    /// Where each block's entries are.
    pub(crate) fn spans(&self) -> FxHashMap<BlockId, Range<usize>> {
        let mut spans = FxHashMap::default();
        for (index, entry) in self.entries.iter().enumerate() {
            let span = spans.entry(entry.block).or_insert(index..index);
            span.end = index + 1;
        }
        spans
    }
}

/// The pairs, in their old order.
pub(crate) fn pairs<'a>(
    listings: &Both<Listing<'_>>,
    pairing: &'a Pairing,
) -> impl Iterator<Item = Both<usize>> + use<'a> {
    (0..listings.old.entries.len()).filter_map(|old| pairing.pair_of(Side::Old, old))
}

impl<'a> Both<Listing<'a>> {
    pub(crate) fn entries(&self, pair: Both<usize>) -> Both<&Entry<'a>> {
        Both::from_fn(|side| &self[side].entries[pair[side]])
    }

    pub(crate) fn blocks(&self, pair: Both<usize>) -> Both<BlockId> {
        self.entries(pair).map(|entry| entry.block)
    }
}
