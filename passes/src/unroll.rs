//! Unrolling: a counted loop tests its counter less often, or not at all.

use rtlssa_cfg::{EdgeId, Hotness};
use rtlssa_loops::{Duplication, LoopEditError, LoopEditor, LoopId, Order, Placement, Shapes};
use rtlssa_rtl::Function;

use crate::{Context, Totals};

/// How many insns all the copies in a loop may have together.
const MAX_INSNS: u64 = 200;
const MAX_FACTOR: u64 = 8;
/// How many iterations a loop may have to be peeled completely.
const MAX_PEELED: u64 = 16;
/// How many loops of a function are unrolled. Each costs a pass over the function.
const MAX_LOOPS: usize = 64;

#[derive(Clone, Copy)]
enum Plan {
    /// The latch runs so often.
    PeelAll(usize),
    Unroll(usize),
}

/// Unrolls the innermost loops that are small, may be hot and have an exit with a count. One with a
/// few iterations is peeled completely. Any other runs up to eight iterations a trip, after the
/// remainder.
///
/// The comparisons that lose their jumps stay, for [`dce`](crate::dce()) to delete.
pub fn unroll(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run_on_loops("unroll", func, |editor, log| {
        for id in candidates(editor) {
            editor.require(Shapes::PREHEADERS | Shapes::SINGLE_LATCHES);
            let Some((exit, plan)) = choose(editor, id) else { continue };
            _ = match plan {
                Plan::PeelAll(count) => {
                    let what = format!("peel all {} iterations of loop {id}", count + 1);
                    log.edit_loop(editor, &what, |editor| peel_all(editor, id, exit, count))
                }
                Plan::Unroll(factor) => {
                    let what = format!("unroll loop {id} by {factor}");
                    log.edit_loop(editor, &what, |editor| editor.unroll(id, exit, factor).map(drop))
                }
            };
        }
    })
}

/// The busiest first.
fn candidates(editor: &LoopEditor<'_>) -> Vec<LoopId> {
    let loops = editor.loops();
    let mut scev = editor.scev();
    let header = |id: LoopId| &editor.func().cfg()[loops[id].header()];
    let mut found: Vec<_> = loops.iter(Order::OnlyInnermost).collect();
    found.sort_by_key(|&id| std::cmp::Reverse(header(id).count.map(|count| count.value())));
    let suits = |&id: &LoopId| {
        header(id).hotness == Hotness::MaybeHot
            && 2 * size(editor, id) <= MAX_INSNS
            && scev.best_exit(id).is_some()
    };
    found.into_iter().filter(suits).take(MAX_LOOPS).collect()
}

fn size(editor: &LoopEditor<'_>, id: LoopId) -> u64 {
    let func = editor.func();
    editor.loops().weight(func.cfg(), id, |block| func.nondebug_insns(block).count() as u64)
}

fn choose(editor: &LoopEditor<'_>, id: LoopId) -> Option<(EdgeId, Plan)> {
    // Telling latches apart may have given it a subloop, and peeling another may have cut it off.
    if !editor.loops().exists(id) || !editor.loops()[id].is_innermost() {
        return None;
    }
    let room = MAX_INSNS / size(editor, id).max(1);
    let mut scev = editor.scev();
    let (exit, found) = scev.best_exit(id)?;
    let is_exact = [found.assumptions, found.noloop, found.infinite] == [None; 3];
    if is_exact
        && let Some(count) = scev.chrecs().as_const(found.count)
        && count < room.min(MAX_PEELED).into()
    {
        return Some((exit, Plan::PeelAll(count as usize)));
    }
    // The unrolled loop should make at least two trips.
    let most = found.max.map_or(room, |max| (max / 2).min(room.into()) as u64).min(MAX_FACTOR);
    if most < 2 {
        return None;
    }
    Some((exit, Plan::Unroll(1 << most.ilog2())))
}

fn peel_all(
    editor: &mut LoopEditor<'_>,
    id: LoopId,
    exit: EdgeId,
    count: usize,
) -> Result<(), LoopEditError> {
    let test = editor.func().cfg()[exit].src();
    let staying = |editor: &LoopEditor<'_>| {
        let cfg = editor.func().cfg();
        let mut edges = cfg.succs(test).iter().copied();
        edges.find(|&edge| !editor.loops().is_exit(cfg, id, edge)).ok_or(LoopEditError::NotAnExit)
    };
    editor.func().can_remove_branch_edge(staying(editor)?)?;
    if count > 0 {
        let peeling = Duplication::new(Placement::Entry, count).without_exit(exit, 1..=count);
        editor.duplicate_body(id, &peeling)?;
    }
    // What is left of the loop is its last iteration.
    editor.remove_path(staying(editor)?)
}
