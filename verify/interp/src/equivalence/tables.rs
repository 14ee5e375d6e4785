//! Jump tables that a dump does not print.
//!
//! In cfglayout mode a dump shows only the edges of a table jump. Both versions must still take
//! each index to the same place, so an unprinted table is made from the other version's. If neither
//! is printed, the index counts round the original's edges.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Flow, Function, Insn, InsnUid};
use rustc_hash::{FxHashMap, FxHashSet};

use super::changes::instructions;

/// How many blocks that only lead on are followed.
const MAX_FORWARDERS: usize = 8;

/// What stands for an unprinted table.
pub(super) struct Table {
    /// There is `None` where the block has no clear counterpart in this version.
    pub(super) entries: Vec<Option<BlockId>>,
    /// Whether the entries are those of the real table, so that no index may go past them.
    pub(super) is_real: bool,
}

/// By the label of the table.
pub(super) type Tables = FxHashMap<InsnUid, Table>;

/// The unprinted tables of the original and of the revised function.
pub(super) fn of(original: &Function, revised: &Function) -> [Tables; 2] {
    let mut tables = [Tables::default(), Tables::default()];
    let new_jumps: FxHashMap<_, _> = table_jumps(revised).collect();
    for (label, old) in table_jumps(original) {
        let printed = |jump: Insn<'_>| printed_entries(jump.function(), label);
        let Some(&new) = new_jumps.get(&label) else {
            // Cross-jumping may have put an equal table in its place, with its edges in any order.
            if printed(old).is_none() && !new_jumps.is_empty() {
                tables[0].insert(label, Table { entries: vec![None], is_real: false });
            }
            continue;
        };
        let (side, table) = match (printed(old), printed(new)) {
            (Some(_), Some(_)) => continue,
            (Some(blocks), None) => (1, translate(&blocks, old, new, true)),
            (None, Some(blocks)) => (0, translate(&blocks, new, old, true)),
            (None, None) => (1, translate(&successors(old), old, new, false)),
        };
        tables[side].insert(label, table);
    }
    tables
}

fn table_jumps(func: &Function) -> impl Iterator<Item = (InsnUid, Insn<'_>)> {
    let ends = func.real_blocks().filter_map(|block| func.nondebug_insns(block).next_back());
    ends.filter_map(|insn| match insn.flow() {
        Flow::Table { label, .. } => Some((label, insn)),
        _ => None,
    })
}

fn printed_entries(func: &Function, label: InsnUid) -> Option<Vec<BlockId>> {
    func.jump_table_entries(label)?.map(|entry| func.label(entry)?.block()).collect()
}

fn successors(jump: Insn<'_>) -> Vec<BlockId> {
    let cfg = jump.function().cfg();
    let edges = jump.block().into_iter().flat_map(|block| cfg.succs(block)).map(|&edge| &cfg[edge]);
    let real = edges.filter(|edge| !edge.flags.intersects(EdgeFlags::EH | EdgeFlags::FAKE));
    real.map(|edge| edge.dest()).collect()
}

/// The successors of `to` that stand for `blocks`, which are successors of `from`.
fn translate(blocks: &[BlockId], from: Insn<'_>, to: Insn<'_>, is_real: bool) -> Table {
    let (own, others) = (successors(from), successors(to));
    let (from, to) = (from.function(), to.function());
    let old_uids: FxHashSet<_> = instructions(from).map(Insn::uid).collect();
    // A block on a split edge has only new insns.
    let is_new = |insn: Insn<'_>| !old_uids.contains(&insn.uid());
    let chains: Vec<_> = others.iter().map(|&block| marks(to, block, is_new)).collect();
    let mut by_mark = FxHashMap::default();
    // A successor's own marks go before those of the blocks that it leads to.
    for depth in 0..2 * MAX_FORWARDERS {
        for (chain, &block) in chains.iter().zip(&others) {
            if let Some(&Some(mark)) = chain.get(depth) {
                by_mark.entry(mark).or_insert(block);
            }
        }
    }
    let mut twins = FxHashMap::default();
    for &block in &own {
        let mut marks = marks(from, block, |_| false).into_iter().flatten();
        twins.extend(marks.find_map(|mark| Some((block, *by_mark.get(&mark)?))));
    }
    let lost: Vec<_> = own.iter().filter(|block| !twins.contains_key(block)).collect();
    if let [&lost] = lost[..] {
        let is_left = |block: &&BlockId| twins.values().all(|twin| twin != *block);
        if let [&left] = others.iter().filter(is_left).collect::<Vec<_>>()[..] {
            twins.insert(lost, left);
        }
    }
    Table { entries: blocks.iter().map(|block| twins.get(block).copied()).collect(), is_real }
}

/// The uids of the label and of the first insn of `block`, and the same for the blocks that it leads
/// to with nothing but jumps and insns that `may_skip`.
fn marks(
    func: &Function,
    mut block: BlockId,
    may_skip: impl Fn(Insn<'_>) -> bool,
) -> Vec<Option<InsnUid>> {
    let mut marks = Vec::new();
    for _ in 0..MAX_FORWARDERS {
        let work = || func.nondebug_insns(block).filter(|it| !matches!(it.flow(), Flow::Goto(_)));
        marks.push(func.block_label(block).map(Insn::uid));
        marks.push(work().next().map(Insn::uid));
        let &[edge] = func.cfg().succs(block) else { break };
        if !work().all(&may_skip) {
            break;
        }
        block = func.cfg()[edge].dest();
    }
    marks
}
