//! The accesses of a whole function.

use std::ops::Range;

use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::cfg::{BlockId, IdMap};
use rtlssa_rtl::{CallAbiId, Function, Insn, InsnId};

use crate::{Access, InsnAccesses, InsnProperties, Scanner};

/// An insn, and where its runs start. They end where those of the next entry start.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Means nothing in the entry that ends the table.
    insn: InsnId,
    reads: u32,
    writes: u32,
    properties: InsnProperties,
    call_abi: Option<CallAbiId>,
}

const _: () = assert!(size_of::<Entry>() <= 20);

const UNSCANNED: u32 = u32::MAX;

/// What every instruction and debug insn of a function reads and writes.
#[derive(Clone, Debug)]
pub struct AccessTable {
    reads: Vec<Access>,
    writes: Vec<Access>,
    /// Grouped by block, with one more entry to end the last runs.
    entries: Vec<Entry>,
    blocks: IdMap<BlockId, Range<u32>>,
    positions: IdMap<InsnId, u32>,
}

/// Fills a table, block by block.
pub(crate) struct TableBuilder {
    scanner: Scanner,
    entries: Vec<Entry>,
    blocks: IdMap<BlockId, Range<u32>>,
    positions: IdMap<InsnId, u32>,
    block_start: u32,
}

impl TableBuilder {
    pub(crate) fn new(func: &Function) -> Self {
        let bound = func.insn_bound();
        let mut scanner = Scanner::new(func);
        scanner.reads.reserve(2 * bound);
        scanner.writes.reserve(bound + bound / 2);
        Self {
            scanner,
            entries: Vec::with_capacity(bound + 1),
            blocks: func.cfg().block_map(0..0),
            positions: IdMap::filled(bound, UNSCANNED),
            block_start: 0,
        }
    }

    #[inline]
    fn next_entry(&self) -> Entry {
        Entry {
            insn: InsnId::from_index(0),
            reads: self.scanner.reads.len() as u32,
            writes: self.scanner.writes.len() as u32,
            properties: InsnProperties::empty(),
            call_abi: None,
        }
    }

    /// Scans the next instruction or debug insn.
    #[inline]
    pub(crate) fn add_insn(&mut self, insn: Insn<'_>) -> InsnAccesses<'_> {
        let start = self.next_entry();
        let accesses = self.scanner.append(insn, insn.pattern());
        let InsnAccesses { properties, call_abi, .. } = accesses;
        self.positions[insn.id()] = self.entries.len() as u32;
        self.entries.push(Entry { insn: insn.id(), properties, call_abi, ..start });
        accesses
    }

    /// Gives `block` the insns since the last call.
    #[inline]
    pub(crate) fn end_block(&mut self, block: BlockId) {
        let end = self.entries.len() as u32;
        self.blocks[block] = self.block_start..end;
        self.block_start = end;
    }

    pub(crate) fn finish(mut self) -> AccessTable {
        self.entries.push(self.next_entry());
        let Self { scanner: Scanner { reads, writes, .. }, entries, blocks, positions, .. } = self;
        AccessTable { reads, writes, entries, blocks, positions }
    }
}

impl AccessTable {
    #[inline]
    fn between(&self, entry: &Entry, next: &Entry) -> InsnAccesses<'_> {
        InsnAccesses {
            reads: &self.reads[entry.reads as usize..next.reads as usize],
            writes: &self.writes[entry.writes as usize..next.writes as usize],
            properties: entry.properties,
            call_abi: entry.call_abi,
        }
    }

    fn position(&self, insn: InsnId) -> Option<usize> {
        let position = *self.positions.get(insn)?;
        if position == UNSCANNED { None } else { Some(position as usize) }
    }

    /// How many instructions and debug insns stand before `insn`, which is one of `block`'s.
    pub(crate) fn index_in(&self, block: BlockId, insn: InsnId) -> Option<usize> {
        Some(self.position(insn)? - self.blocks[block].start as usize)
    }

    /// The accesses of `insn`. Labels, notes and insns outside any block have none.
    pub fn insn(&self, insn: InsnId) -> InsnAccesses<'_> {
        match self.position(insn) {
            Some(position) => self.between(&self.entries[position], &self.entries[position + 1]),
            None => InsnAccesses::default(),
        }
    }

    /// The instructions and debug insns of `block`, in order, with their accesses.
    #[inline]
    pub fn block(
        &self,
        block: BlockId,
    ) -> impl DoubleEndedIterator<Item = (InsnId, InsnAccesses<'_>)> + Clone {
        let Range { start, end } = self.blocks[block];
        let entries = &self.entries[start as usize..end as usize + 1];
        let pairs = entries.iter().zip(&entries[1..]);
        pairs.map(|(entry, next)| (entry.insn, self.between(entry, next)))
    }

    /// The writes of all the insns of `block`, in order.
    #[inline]
    pub fn block_writes(&self, block: BlockId) -> &[Access] {
        let Range { start, end } = self.blocks[block];
        let first_write = |entry: u32| self.entries[entry as usize].writes as usize;
        &self.writes[first_write(start)..first_write(end)]
    }

    /// The reads of all insns, block by block in the order of [`Function::blocks`].
    pub fn all_reads(&self) -> &[Access] {
        &self.reads
    }

    /// The writes of all insns, in the same order.
    pub fn all_writes(&self) -> &[Access] {
        &self.writes
    }

    /// The number of instructions and debug insns.
    pub fn insn_count(&self) -> usize {
        self.entries.len() - 1
    }
}
