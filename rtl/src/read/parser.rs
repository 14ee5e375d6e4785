//! The state of parsing one function.

use std::sync::Arc;

use rtlssa_cfg::{BlockFlags, BlockNumber, Count, EdgeFlags, EdgeOrigin, Hotness, Probability};
use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::limits;
use crate::expr::pool::ModeIndex;
use crate::{
    ExprId, Function, FunctionName, ImplicitRegs, InsnId, InsnUid, Layout, Location, Machine,
    RegNo, Stage, Text, Unmodelled,
};

/// How sure it is that the text is for the parser's machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// The file as a whole is, so any sign to the contrary is reason to detect it afresh.
    Likely,
    /// It was detected from this very text, or the user chose it.
    Settled,
}

/// Turns text into a function's expressions and insns, and lists what it says about their blocks.
pub(super) struct Parser<'t> {
    pub(super) cursor: Cursor<'t>,
    pub(super) func: Function,
    pub(super) listing: Listing,
    pub(super) machine: Arc<Machine>,
    pub(super) fit: Fit,
    pub(super) depth: u32,
    /// The elements of the vectors that are open.
    pub(super) elements: Vec<ExprId>,
    /// How many expressions `repeated xN` has stood for, and may.
    pub(super) repeats: usize,
    pub(super) max_repeats: usize,
    /// The highest register since it was last cleared.
    pub(super) highest_reg: RegNo,
    pub(super) modes: Vec<(&'t str, ModeIndex)>,
    pub(super) files: FxHashMap<&'t str, Text>,
    pub(super) last_file: Option<(&'t str, Text)>,
    /// The expressions that the compact form numbered for `reuse_rtx`.
    pub(super) reusable: FxHashMap<u32, ExprId>,
}

impl<'t> Parser<'t> {
    pub(super) fn new(text: &'t str, name: FunctionName, machine: Arc<Machine>, fit: Fit) -> Self {
        Self {
            cursor: Cursor::new(text, 0),
            func: Function::new(name, machine.clone()),
            listing: Listing::default(),
            machine,
            fit,
            depth: 0,
            elements: Vec::new(),
            repeats: 0,
            max_repeats: text.len() + limits::REPEATS as usize,
            highest_reg: RegNo(0),
            modes: Vec::new(),
            files: FxHashMap::default(),
            last_file: None,
            reusable: FxHashMap::default(),
        }
    }

    /// Makes room for what a listing of `len` bytes usually holds, so that few tables must grow.
    pub(super) fn reserve_for(&mut self, len: usize) {
        // Past this size growing is cheap, since the system moves pages and not bytes.
        let insns = len.min(1 << 20) / 256;
        self.func.reserve(insns);
        self.listing.insns.reserve(insns);
        self.listing.blocks.reserve(insns / 4);
        self.listing.edges.reserve(insns / 2);
    }

    #[inline]
    pub(super) fn file(&mut self, name: &'t str) -> Text {
        if let Some((_, file)) = self.last_file.filter(|&(last, _)| last == name) {
            return file;
        }
        let file = *self.files.entry(name).or_insert_with(|| self.func.exprs.add_text(name));
        self.last_file = Some((name, file));
        file
    }
}

/// What a text says besides the insns themselves.
#[derive(Default)]
pub(super) struct Listing {
    pub(super) insns: Vec<ListedInsn>,
    pub(super) blocks: Vec<ListedBlock>,
    pub(super) edges: Vec<ListedEdge>,
    pub(super) detail: EdgeDetail,
    /// Whether this may be only a part of a function.
    pub(super) is_snippet: bool,
    /// Each label that the pattern of an instruction or a table names.
    pub(super) label_refs: Vec<InsnUid>,
    /// The `[N uses]` of each label that has it.
    pub(super) label_uses: Vec<(InsnId, i32)>,
    /// Whether the last block header said "maybe hot".
    pub(super) said_hot: bool,
    /// Whether the last block's liveness has begun and not ended.
    pub(super) awaits_live_out: bool,
    /// Whether the text ends in a list of successors, with nothing to show that it is whole.
    pub(super) may_lack_successors: bool,
    /// The highest register in any instruction's pattern.
    pub(super) highest_reg: Option<RegNo>,
    pub(super) summary: Option<ImplicitRegs>,
    /// What the compact form gives as the function's result: `(nil)` if it says there is none.
    pub(super) result: Option<ExprId>,
    pub(super) stage: Option<Stage>,
    pub(super) layout: Option<Layout>,
    pub(super) unmodelled: Option<Unmodelled>,
    pub(super) has_non_call_exceptions: bool,
}

/// How much the listed edges say.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum EdgeDetail {
    /// Their ends, as with `-blocks`.
    #[default]
    Ends,
    /// Their flags and rounded probabilities too, as with `-blocks-details`.
    Full,
    /// Their flags, and each may be listed at only one end, as in the compact form.
    Compact,
}

pub(super) struct ListedInsn {
    pub(super) id: InsnId,
    pub(super) offset: usize,
    /// The block in the insn's head, or in a note's `[bb N]`.
    pub(super) block: Option<BlockNumber>,
    /// The block in a "pc falls through" hint after it.
    pub(super) falls_to: Option<BlockNumber>,
}

pub(super) struct ListedBlock {
    pub(super) number: BlockNumber,
    pub(super) offset: usize,
    pub(super) count: Option<Count>,
    pub(super) hotness: Hotness,
    pub(super) flags: BlockFlags,
    /// Indices into `Listing::insns`. The end is known once the successors begin.
    pub(super) first_insn: usize,
    pub(super) end_insn: Option<usize>,
    /// Indices into `Listing::edges`: the predecessors, then the successors.
    pub(super) first_pred: usize,
    pub(super) first_succ: usize,
    pub(super) end_succ: usize,
}

impl ListedBlock {
    /// A block that starts at the present end of `listing`.
    pub(super) fn new(number: BlockNumber, offset: usize, listing: &Listing) -> Self {
        let edge = listing.edges.len();
        Self {
            number,
            offset,
            count: None,
            hotness: Hotness::default(),
            flags: BlockFlags::empty(),
            first_insn: listing.insns.len(),
            end_insn: None,
            first_pred: edge,
            first_succ: edge,
            end_succ: edge,
        }
    }
}

pub(super) struct ListedEdge {
    /// The block at the other end.
    pub(super) other: BlockNumber,
    pub(super) offset: usize,
    pub(super) flags: EdgeFlags,
    pub(super) probability: Option<Probability>,
    /// Whether the probability was "never" or "always", which are not rounded.
    pub(super) is_certain: bool,
    pub(super) count: Option<Count>,
    pub(super) location: Option<Location>,
    pub(super) origin: EdgeOrigin,
}

impl ListedEdge {
    pub(super) fn new(other: BlockNumber, offset: usize) -> Self {
        let (flags, origin) = (EdgeFlags::empty(), EdgeOrigin::Printed);
        Self {
            other,
            offset,
            flags,
            probability: None,
            is_certain: false,
            count: None,
            location: None,
            origin,
        }
    }
}

pub(super) const ENTRY: BlockNumber = BlockNumber(0);
pub(super) const EXIT: BlockNumber = BlockNumber(1);

impl Listing {
    pub(super) fn preds(&self, block: &ListedBlock) -> &[ListedEdge] {
        &self.edges[block.first_pred..block.first_succ]
    }

    pub(super) fn succs(&self, block: &ListedBlock) -> &[ListedEdge] {
        &self.edges[block.first_succ..block.end_succ]
    }
}
