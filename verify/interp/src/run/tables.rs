//! The jump tables that dumps leave out from `into_cfglayout` until `outof_cfglayout`.
//!
//! Each is carried along from the last dump that printed it. An entry is given up as soon as it is
//! not plain where a pass has redirected it.

use rtlssa_rtl::cfg::BlockId;
use rtlssa_rtl::{Flow, Function, Insn, InsnKind, InsnUid};
use rustc_hash::FxHashMap;

/// The most empty blocks that an entry is followed through.
const MAX_FORWARDERS: usize = 8;

/// By function and by the table's label, the label of each entry if that is known.
#[derive(Clone, Debug, Default)]
pub(super) struct Tables(FxHashMap<String, FxHashMap<InsnUid, Vec<Option<InsnUid>>>>);

impl Tables {
    /// Takes the next version of a function, which was `old` before.
    pub(super) fn update(&mut self, old: Option<&Function>, new: &Function) {
        let tables = self.0.entry(new.name().assembler.clone()).or_default();
        for jump in new.chain().filter(|insn| insn.kind() == InsnKind::Jump) {
            let (Flow::Table { label, .. }, Some(block)) = (jump.flow(), jump.block()) else {
                continue;
            };
            if let Some(entries) = new.jump_table_entries(label) {
                tables.insert(label, entries.map(Some).collect());
            } else if let (Some(entries), Some(old)) = (tables.get_mut(&label), old) {
                let before = entries.clone();
                for entry in entries {
                    *entry = entry.and_then(|target| follow(target, &before, old, new, block));
                }
            }
        }
    }

    pub(super) fn entry(&self, func: &Function, table: InsnUid, index: usize) -> Option<BlockId> {
        let label = (*self.0.get(&func.name().assembler)?.get(&table)?.get(index)?)?;
        block_of(func, label)
    }
}

fn block_of(func: &Function, label: InsnUid) -> Option<BlockId> {
    func.label(label)?.block()
}

/// Where the jump that ends `block` of `new` goes for the one of `entries` that was `target` in `old`.
fn follow(
    mut target: InsnUid,
    entries: &[Option<InsnUid>],
    old: &Function,
    new: &Function,
    block: BlockId,
) -> Option<InsnUid> {
    for _ in 0..MAX_FORWARDERS {
        // The edge is still there, or a new block has been put on it.
        let leads_there = |&successor: &BlockId| {
            let own = new.block_label(successor).map(Insn::uid);
            let is_new =
                own.is_some_and(|own| old.label(own).is_none() && !entries.contains(&Some(own)));
            let next = new.cfg().single_succ(successor);
            own == Some(target) || is_new && next.is_some() && next == block_of(new, target)
        };
        let candidates: Vec<_> = new.cfg().succ_blocks(block).filter(leads_there).collect();
        match candidates[..] {
            [only] => return new.block_label(only).map(Insn::uid),
            [] => {}
            _ => return None,
        }
        // An empty block has been bypassed.
        let bypassed = block_of(old, target)?;
        if old.nondebug_insns(bypassed).any(|insn| !matches!(insn.flow(), Flow::Goto(_))) {
            return None;
        }
        target = old.block_label(old.cfg().single_succ(bypassed)?)?.uid();
    }
    None
}
