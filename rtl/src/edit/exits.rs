//! Which edges a block's last insn calls for.

use rtlssa_cfg::{BlockId, Edge, EdgeFlags};
use smallvec::SmallVec;

use crate::{Code, Destination, Expr, Flow, Function, Insn, InsnKind, InsnUid};

/// The ways out of a block, by its last insn.
pub(super) struct Exits<'a> {
    last: Option<Insn<'a>>,
    pub(super) flow: Flow<'a>,
    /// The blocks that it names, sorted.
    pub(super) targets: SmallVec<[BlockId; 2]>,
    /// A label that it names and that starts no block.
    pub(super) missing_label: Option<InsnUid>,
    has_unprinted_table: bool,
}

impl<'a> Exits<'a> {
    pub(super) fn of(func: &'a Function, block: BlockId) -> Self {
        let last = func.last_insn(block);
        let flow = last.map_or(Flow::Next, Insn::flow);
        let mut exits = Self {
            last,
            flow: flow.clone(),
            targets: SmallVec::new(),
            missing_label: None,
            has_unprinted_table: false,
        };
        match flow {
            Flow::Goto(dest) | Flow::Branch { dest, .. } => match dest {
                Destination::Label(label) => exits.add_labels(func, [label]),
                Destination::Exit => exits.targets.push(BlockId::EXIT),
            },
            Flow::Indirect(label) => exits.add_labels(func, [label]),
            Flow::AsmGoto(labels) => exits.add_labels(func, labels.filter_map(Expr::as_label)),
            Flow::Table { label, default } => {
                let entries = func.jump_table_entries(label);
                exits.has_unprinted_table = entries.is_none();
                exits.add_labels(func, entries.into_iter().flatten().chain(default));
            }
            _ => {}
        }
        exits.targets.sort_unstable();
        exits
    }

    fn add_labels(&mut self, func: &Function, labels: impl IntoIterator<Item = InsnUid>) {
        for uid in labels {
            let label = func.label(uid);
            // A table may keep a deleted label as the entry for a case that cannot happen.
            if label.is_some_and(|label| label.kind() != InsnKind::Label) {
                continue;
            }
            match label.and_then(Insn::block) {
                Some(block) => self.targets.push(block),
                None => self.missing_label = Some(uid),
            }
        }
    }

    pub(super) fn jumps_to(&self, block: BlockId) -> bool {
        self.has_unprinted_table || self.targets.binary_search(&block).is_ok()
    }

    /// Whether the last insn can take `edge`, as the kind of edge that its flags say it is.
    pub(super) fn allows(&self, edge: &Edge) -> bool {
        let is = |flag| edge.flags.contains(flag);
        let is_call = self.last.is_some_and(|last| last.kind() == InsnKind::Call);
        match self.flow {
            _ if is(EdgeFlags::FAKE) => true,
            _ if is(EdgeFlags::EH) => self.last.is_some_and(|last| last.landing_pad().is_some()),
            _ if is(EdgeFlags::SIBCALL) => {
                self.last.is_some_and(Insn::is_sibcall) && edge.dest() == BlockId::EXIT
            }
            _ if is(EdgeFlags::ABNORMAL_CALL) => is_call,
            _ if is(EdgeFlags::FALLTHRU) => self.flow.can_fall_through(),
            Flow::Computed | Flow::Unknown => true,
            // GCC calls the edges of an asm goto or a table abnormal if they once were.
            _ => self.jumps_to(edge.dest()) || is(EdgeFlags::ABNORMAL) && is_call,
        }
    }
}

impl Insn<'_> {
    /// Whether control may leave the block here, so that no other instruction can follow.
    pub fn ends_block(self) -> bool {
        self.kind() == InsnKind::Jump
            || !matches!(self.flow(), Flow::Next)
            || self.landing_pad().is_some()
    }

    /// Whether this is a jump that does nothing but choose among labels, so that it can go once
    /// they are all the same.
    pub(super) fn is_plain_jump(self) -> bool {
        let is_to_labels = match self.flow() {
            Flow::Goto(dest) | Flow::Branch { dest, .. } => dest != Destination::Exit,
            flow => matches!(flow, Flow::Next | Flow::Indirect(_) | Flow::Table { .. }),
        };
        let sets_only_pc =
            |(dest, src): (Expr<'_>, Expr<'_>)| dest.code() == Code::Pc && !src.has_side_effects();
        self.kind() == InsnKind::Jump
            && is_to_labels
            && self.landing_pad().is_none()
            && self.single_set().is_some_and(sets_only_pc)
    }
}

impl Function {
    /// The last instruction of `block`, which is the only one that may leave it. Only the insns in
    /// its [delay slots](crate::DelaySlot) can follow it.
    #[inline]
    pub fn last_insn(&self, block: BlockId) -> Option<Insn<'_>> {
        self.nondebug_insns(block).rfind(|insn| !insn.follows_its_jump())
    }

    /// The jump that ends `block`.
    pub(super) fn last_jump(&self, block: BlockId) -> Option<Insn<'_>> {
        let last = self.last_insn(block)?;
        if last.kind() == InsnKind::Jump { Some(last) } else { None }
    }
}
