//! Making a function's edges, with their probabilities.

use rtlssa_cfg::id::Id;
use rtlssa_cfg::{BlockId, Count, EdgeFlags, EdgeId, EdgeOrigin, Probability, Quality};

use super::blocks::Placed;
use super::derive;
use crate::insn::branch_probability_note;
use crate::read::error::{Parsed, inconsistent};
use crate::read::listing::{ENTRY, EdgeDetail, ListedEdge, Listing};
use crate::{Destination, Flow, Function, Insn, InsnKind, Layout, RegNoteKind};

pub(super) fn connect(func: &mut Function, listing: &Listing, placed: &Placed) -> Parsed<()> {
    // The free layout has no barriers, and its dumps leave out the notes between blocks.
    let is_linear_sign = |insn: Insn<'_>| matches!(insn.kind(), InsnKind::Barrier | InsnKind::Note);
    let looks_linear = func.blocks().any(|block| func.trailer(block).any(is_linear_sign));
    let apparent_layout = if looks_linear { Layout::Linear } else { Layout::Free };
    func.set_layout(listing.layout.unwrap_or(apparent_layout));

    let is_listed = !listing.edges.is_empty();
    match listing.detail {
        _ if !is_listed => derive::add_edges(func, listing, placed)?,
        EdgeDetail::Compact => add_compact_edges(func, listing, placed)?,
        EdgeDetail::Full => add_listed_edges(func, listing, placed)?,
        EdgeDetail::Ends => {
            add_listed_edges(func, listing, placed)?;
            derive::add_flags(func, listing, placed)?;
        }
    }
    // What we printed has its exact probabilities, and its layout stated.
    if listing.layout.is_none() {
        set_probabilities(func, is_listed && listing.detail == EdgeDetail::Full);
        if !falls_only_to_next(func) {
            func.set_layout(Layout::Free);
        }
    }
    let incoming = func.cfg.preds(BlockId::EXIT).iter().map(|&edge| func.cfg.edge_count(edge));
    let add = |a: Count, b: Count| Count::new(a.value() + b.value(), a.quality().min(b.quality()));
    func.cfg[BlockId::EXIT].count = incoming.reduce(|a, b| Some(add(a?, b?))).flatten();
    Ok(())
}

fn falls_only_to_next(func: &Function) -> bool {
    func.blocks().all(|block| {
        let dest = func.cfg.fallthru_edge(block).map(|edge| func.cfg[edge].dest());
        dest.is_none_or(|dest| dest == BlockId::EXIT || Some(dest) == func.next_block(block))
    })
}

fn check_ends(src: BlockId, dest: BlockId, edge: &ListedEdge) -> Parsed<()> {
    if src == BlockId::EXIT || dest == BlockId::ENTRY {
        return Err(inconsistent!(edge.offset, "no edge can enter the entry or leave the exit"));
    }
    Ok(())
}

fn add_compact_edges(func: &mut Function, listing: &Listing, placed: &Placed) -> Parsed<()> {
    let blocks = listing.blocks.iter().zip(placed.blocks.iter().map(|block| block.id));
    let other = |edge: &ListedEdge| placed.other_end(edge);
    for (listed, id) in blocks.clone() {
        for succ in listing.succs(listed) {
            check_ends(id, other(succ), succ)?;
            func.add_edge(id, other(succ), succ.flags);
        }
    }
    for (listed, id) in blocks.clone() {
        for pred in listing.preds(listed) {
            check_ends(other(pred), id, pred)?;
            func.add_edge(other(pred), id, pred.flags);
        }
    }
    if func.cfg.succs(BlockId::ENTRY).is_empty() {
        func.add_edge(BlockId::ENTRY, placed.blocks[0].id, EdgeFlags::FALLTHRU);
    }
    // Phis list their inputs in the order of the predecessors, so that is kept where it is given.
    for (listed, id) in blocks {
        let in_order = listing.preds(listed).iter().take(func.cfg.preds(id).len());
        for (index, pred) in in_order.enumerate() {
            if let Some(edge) = func.cfg.find_edge(other(pred), id) {
                func.cfg.set_dest_index(edge, index);
            }
        }
    }
    Ok(())
}

fn add_listed_edges(func: &mut Function, listing: &Listing, placed: &Placed) -> Parsed<()> {
    let blocks = listing.blocks.iter().zip(placed.blocks.iter().map(|block| block.id));
    for (listed, id) in blocks.clone() {
        for edge in listing.preds(listed).iter().filter(|edge| edge.other == ENTRY) {
            let is_sure = edge
                .probability
                .is_some_and(|probability| probability.value() == Probability::BASE);
            func.cfg[BlockId::ENTRY].count = if is_sure { edge.count } else { None };
            add_listed_edge(func, listing, BlockId::ENTRY, id, edge)?;
        }
    }
    if func.cfg.succs(BlockId::ENTRY).is_empty() {
        return Err(inconsistent!(
            listing.edges[0].offset,
            "no block has the entry as a predecessor"
        ));
    }
    for (listed, id) in blocks.clone() {
        for edge in listing.succs(listed) {
            add_listed_edge(func, listing, id, placed.other_end(edge), edge)?;
        }
    }

    let mut edge_from = func.cfg.block_map(None::<EdgeId>);
    for (listed, id) in blocks {
        let preds = listing.preds(listed);
        let number = listed.number;
        for &edge in func.cfg.preds(id) {
            edge_from[func.cfg[edge].src()] = Some(edge);
        }
        let differ = |offset| {
            inconsistent!(
                offset,
                "block {number}'s predecessors differ from the blocks that list it as a successor"
            )
        };
        if preds.len() != func.cfg.preds(id).len() {
            return Err(differ(listed.offset));
        }
        for (index, pred) in preds.iter().enumerate() {
            let edge = edge_from[placed.other_end(pred)].take();
            func.cfg.set_dest_index(edge.ok_or_else(|| differ(pred.offset))?, index);
        }
    }
    Ok(())
}

fn add_listed_edge(
    func: &mut Function,
    listing: &Listing,
    src: BlockId,
    dest: BlockId,
    listed: &ListedEdge,
) -> Parsed<()> {
    check_ends(src, dest, listed)?;
    // Edges are added source by source, so a repeat would be the last into `dest`.
    if func.cfg.preds(dest).last().is_some_and(|&edge| func.cfg[edge].src() == src) {
        return Err(inconsistent!(listed.offset, "this edge is listed twice"));
    }
    let id = func.cfg.add_new_edge(src, dest, listed.flags);
    // Our own printer states the layout, and its probabilities are exact already.
    let is_ours = listing.layout.is_some();
    let finer = if is_ours { None } else { finer_probability(listed, func.cfg[src].count) };
    let edge = &mut func.cfg[id];
    edge.probability = finer.or(listed.probability);
    edge.origin = listed.origin;
    if listed.location.is_some() {
        *func.edge_locations.get_or_grow(id) = listed.location;
    }
    Ok(())
}

/// The printed percentage has one decimal. The counts give more, where they agree with it.
fn finer_probability(edge: &ListedEdge, src_count: Option<Count>) -> Option<Probability> {
    let printed = edge.probability?;
    let ratio =
        Probability::from_ratio(edge.count?.value(), src_count?.value(), printed.quality())?;
    let agrees = ratio.value().abs_diff(printed.value()) <= Probability::BASE / 2000;
    if agrees && !edge.is_certain { Some(ratio) } else { None }
}

/// Takes branches' probabilities from their notes, which are exact. A lone edge is always taken,
/// unless the dump `has_details` and yet gives it no probability.
fn set_probabilities(func: &mut Function, has_details: bool) {
    for block in (0..func.cfg.block_bound()).map(BlockId::from_index) {
        match *func.cfg.succs(block) {
            [only] if !has_details => func.cfg[only].probability = Some(Probability::ALWAYS),
            [first, second] => {
                let Some(jump) = func.last_insn(block) else { continue };
                if !matches!(jump.flow(), Flow::Branch { .. }) {
                    continue;
                }
                let Some(taken) = jump.branch_probability() else { continue };
                for edge in [first, second] {
                    let edge = &mut func.cfg[edge];
                    let value = if edge.flags.contains(EdgeFlags::FALLTHRU) {
                        taken.invert()
                    } else {
                        taken
                    };
                    let quality = edge.probability.unwrap_or(taken).quality();
                    if edge.origin != EdgeOrigin::Guessed {
                        edge.probability = Some(value.with_quality(quality));
                    }
                }
            }
            _ => {}
        }
    }
}

/// Whether the last block has the edges that its last insn calls for, each listed in full. If not,
/// the dump was cut in the list of its successors.
pub(super) fn has_last_successors(func: &Function) -> bool {
    let Some(block) = func.real_blocks().last() else { return true };
    let cfg = func.cfg();
    let edges = || cfg.succs(block).iter().map(|&edge| &cfg[edge]);
    let has = |flag| edges().any(|edge| edge.flags.contains(flag));
    let has_edges = match func.last_insn(block).map_or(Flow::Next, |last| last.flow()) {
        Flow::Goto(Destination::Exit) => edges().any(|edge| edge.dest() == BlockId::EXIT),
        Flow::SibCall => has(EdgeFlags::SIBCALL),
        Flow::Branch { .. } => has(EdgeFlags::FALLTHRU) && edges().count() > 1,
        flow => has(EdgeFlags::FALLTHRU) || !flow.can_fall_through(),
    };
    has_edges && (cfg[block].count.is_none() || edges().all(|edge| edge.probability.is_some()))
}

/// Gives the `REG_BR_PROB` notes of an old release the scale of today's.
pub(super) fn renew_probability_notes(func: &mut Function) {
    const OLD_BASE: u64 = 10_000;
    for link in func.links.iter_mut().filter(|link| link.kind == RegNoteKind::BrProb) {
        let old = func.exprs.get(link.value).as_int().and_then(|old| u64::try_from(old).ok());
        if let Some(old @ ..=OLD_BASE) = old
            && let Some(new) = Probability::from_ratio(old, OLD_BASE, Quality::Guessed)
        {
            link.value = func.exprs.int(branch_probability_note(new));
        }
    }
}
