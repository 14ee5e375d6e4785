//! Noticing that a dump was cut after a function's last insn, where no link shows it.

use rtlssa_cfg::{BlockId, EdgeFlags};

use super::Cause;
use super::listing::FALL_THROUGH_HINT;
use crate::dump_syntax::HEADER;
use crate::{Destination, Flow, Function};

pub(super) fn truncated() -> Cause {
    Cause::Truncated("in the lines after the function's last insn".into())
}

/// Whether `text` ends in the start of a line that would have mattered.
pub(super) fn has_cut_line(text: &str) -> bool {
    let line = text.rsplit('\n').next().unwrap_or_default().trim();
    !line.is_empty() && (HEADER.starts_with(line) || FALL_THROUGH_HINT.starts_with(line))
}

/// Whether `text` has the blank line that GCC puts after a block. Editors may trim it.
pub(super) fn has_blank_line(text: &str) -> bool {
    text[text.trim_end().len()..].matches('\n').count() > 1
}

/// Whether the last block has the edges that its last insn calls for, each listed in full.
pub(super) fn has_last_successors(func: &Function) -> bool {
    let (cfg, Some(block)) = (func.cfg(), func.real_blocks().last()) else { return true };
    let edges = || cfg.succs(block).iter().map(|&edge| &cfg[edge]);
    let has = |flag| edges().any(|edge| edge.flags.contains(flag));
    let has_edges = match func.nondebug_insns(block).next_back().map_or(Flow::Next, |it| it.flow())
    {
        Flow::Goto(Destination::Exit) => edges().any(|edge| edge.dest() == BlockId::EXIT),
        Flow::SibCall => has(EdgeFlags::SIBCALL),
        Flow::Branch { .. } => has(EdgeFlags::FALLTHRU) && edges().count() > 1,
        flow => has(EdgeFlags::FALLTHRU) || !flow.can_fall_through(),
    };
    has_edges && (cfg[block].count.is_none() || edges().all(|edge| edge.probability.is_some()))
}
