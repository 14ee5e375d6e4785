//! Load and store pairs: two accesses to neighbouring bytes become one insn.

use rtlssa_rtl::Function;
use rtlssa_ssa::{Base, BbInfo, Editor, InsnChange, InsnInfo, MoveRange, Refusal, SsaInsnId, rtx};
use rustc_hash::FxHashMap;

use crate::{Context, Log, Totals};

/// How many insns apart the two accesses may be. It keeps the time linear.
const MAX_DISTANCE: usize = 32;

/// What two accesses must share to make a pair.
#[derive(PartialEq, Eq, Hash)]
struct Kind {
    base: Base,
    size: i64,
    is_store: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Access {
    offset: i64,
    /// How many insns of its block come before it.
    position: usize,
}

/// Joins two loads or two stores of a block that are side by side in memory, where the machine has
/// an instruction for both, such as AArch64's `ldp` and `stp`. It works before and after register
/// allocation.
pub fn pair(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("pair", func, |editor, log| {
        let blocks: Vec<Vec<_>> = editor.bbs().map(|bb| insns_of(bb)).collect();
        for insns in blocks {
            for (size, accesses) in accesses_by_kind(editor, &insns) {
                pair_up(editor, log, &insns, size, accesses);
            }
        }
    })
}

fn insns_of(bb: BbInfo<'_>) -> Vec<SsaInsnId> {
    bb.nondebug_insns().map(InsnInfo::id).collect()
}

/// The accesses of each kind with their size, in the order in which the kinds first occur.
fn accesses_by_kind(editor: &Editor<'_>, insns: &[SsaInsnId]) -> Vec<(i64, Vec<Access>)> {
    let mut kinds = FxHashMap::<Kind, Vec<Access>>::default();
    for (position, &insn) in insns.iter().enumerate() {
        if let Some((kind, offset)) = classify(editor, editor.insn(insn)) {
            kinds.entry(kind).or_default().push(Access { offset, position });
        }
    }
    let mut lists: Vec<_> = kinds.into_iter().map(|(kind, list)| (kind.size, list)).collect();
    lists.sort_by_key(|(_, list)| list[0].position);
    lists
}

fn classify(editor: &Editor<'_>, insn: InsnInfo<'_>) -> Option<(Kind, i64)> {
    let memory = editor.memory();
    let access = memory.plain_load(insn).or_else(|| memory.plain_store(insn))?;
    let size = access.size()?.try_into().ok()?;
    Some((
        Kind { base: access.base()?.clone(), size, is_store: access.is_store() },
        access.offset(),
    ))
}

/// Goes up from the lowest address, so that four neighbours make two pairs in whatever order they
/// come.
fn pair_up(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    insns: &[SsaInsnId],
    size: i64,
    accesses: Vec<Access>,
) {
    let mut unpaired = std::collections::BTreeSet::from_iter(accesses);
    while let Some(low) = unpaired.pop_first() {
        let Some(offset) = low.offset.checked_add(size) else { return };
        let first = Access { offset, position: low.position.saturating_sub(MAX_DISTANCE) };
        let last = Access { offset, position: low.position + MAX_DISTANCE };
        let mut partners: Vec<_> = unpaired.range(first..=last).copied().collect();
        partners.sort_by_key(|high| high.position.abs_diff(low.position));
        for high in partners {
            if join(editor, log, insns[low.position], insns[high.position]).is_ok() {
                unpaired.remove(&high);
                break;
            }
        }
    }
}

/// The editor finds a place between the two at which both accesses are right.
fn join(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    low: SsaInsnId,
    high: SsaInsnId,
) -> Result<(), Refusal> {
    let first = editor.insn(low).min(editor.insn(high));
    let second = editor.insn(low).max(editor.insn(high));
    let between = MoveRange::new(first, second);
    let (first, second) = (first.id(), second.id());
    let (low, high) = (editor.pattern(low), editor.pattern(high));

    let mut attempt = editor.attempt();
    let both = attempt.make(rtx!((parallel [low high])))?;
    attempt.change(InsnChange::new(first, both).move_range(between).keeps_values());
    attempt.delete(second);
    log.commit(attempt)
}
