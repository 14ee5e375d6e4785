//! The jumps and barriers that follow from where blocks stand.

use rtlssa_cfg::{BlockFlags, BlockId, EdgeFlags, EdgeId, EdgeOrigin, Probability};

use super::{EditError, require};
use crate::insn::Extra;
use crate::{
    Code, ExprId, Flow, Function, Insn, InsnId, InsnKind, JumpTarget, Layout, Mode, Note, NoteKind,
    Position, RtxFlags, Stage,
};

impl Function {
    /// Goes over to `layout`, adding or removing simple jumps and barriers. Blocks keep their
    /// order.
    pub fn convert_layout(&mut self, layout: Layout) -> Result<(), EditError> {
        let is_guessed_fall = |edge: EdgeId| {
            self.cfg[edge].origin == EdgeOrigin::Guessed
                && self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU)
        };
        require(!self.cfg.edges().any(is_guessed_fall), EditError::GuessedEdge)?;
        require(!self.has_delay_slots(), EditError::DelaySlots)?;
        self.set_layout(layout);
        for block in self.blocks().collect::<Vec<_>>() {
            self.fix_jumps(block);
        }
        Ok(())
    }

    /// Puts `block` before `next`, in the free layout.
    pub fn move_block_before(&mut self, block: BlockId, next: BlockId) -> Result<(), EditError> {
        self.require_real_block(block)?;
        require(self.cfg.contains(next), EditError::NotInFunction)?;
        require(next != BlockId::ENTRY, EditError::FixedBlock)?;
        require(self.layout() == Layout::Free, EditError::LinearLayout)?;
        if block != next {
            self.reorder_block(block, next);
        }
        Ok(())
    }

    /// Makes a fall-through edge a jump. Returns the block made to hold the jump, if its source
    /// cannot; `edge` then falls to that block.
    pub fn force_nonfallthru(&mut self, edge: EdgeId) -> Result<Option<BlockId>, EditError> {
        self.require_movable(edge)?;
        require(self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU), EditError::NotFallthru)?;
        let can_return = self.stage() == Stage::WithPrologue;
        require(self.cfg[edge].dest() != BlockId::EXIT || can_return, EditError::JumpToExit)?;
        Ok(self.make_jump(edge))
    }

    pub(super) fn require_real_block(&self, block: BlockId) -> Result<(), EditError> {
        require(self.cfg.contains(block), EditError::NotInFunction)?;
        require(!self.has_delay_slots(), EditError::DelaySlots)?;
        require(!block.is_fixed(), EditError::FixedBlock)
    }

    /// Whether nothing but notes stands between `block` and `dest`.
    pub(super) fn comes_straight_after(&self, block: BlockId, dest: BlockId) -> bool {
        self.next_block(block) == Some(dest)
            && !self.trailer(block).any(|insn| insn.kind() == InsnKind::JumpTable)
    }

    pub(super) fn crosses_sections(&self, src: BlockId, dest: BlockId) -> bool {
        (self.cfg[src].flags & BlockFlags::SECTIONS) | (self.cfg[dest].flags & BlockFlags::SECTIONS)
            == BlockFlags::SECTIONS
    }

    /// Whether control could fall from `src` to `dest` as the blocks stand. In the linear layout,
    /// `dest` must be the exit, or come next in the same section with no jump table in the way.
    #[doc(alias = "can_fallthru")]
    pub fn can_fall_through(&self, src: BlockId, dest: BlockId) -> bool {
        self.layout() == Layout::Free
            || dest == BlockId::EXIT
            || self.comes_straight_after(src, dest) && !self.crosses_sections(src, dest)
    }

    /// Whether a jump can be added to `block` itself.
    pub(super) fn has_room_for_jump(&self, block: BlockId) -> bool {
        !block.is_fixed()
            && self.cfg.succs(block).len() == 1
            && !self.last_insn(block).is_some_and(Insn::ends_block)
    }

    /// Gives `block` just the jump and the barrier that its edges need in the present layout.
    pub(super) fn fix_jumps(&mut self, block: BlockId) {
        if let [only] = *self.cfg.succs(block) {
            let is_goto =
                self.last_insn(block).is_some_and(|last| matches!(last.flow(), Flow::Goto(_)));
            if !is_goto || self.can_fall_through(block, self.cfg[only].dest()) {
                self.drop_needless_jump(block);
            }
        }
        if let Some(edge) = self.cfg.fallthru_edge(block)
            && !self.can_fall_through(block, self.cfg[edge].dest())
        {
            self.make_jump(edge);
        } else {
            self.fix_barrier_and_crossing(block);
        }
    }

    /// Updates the barrier after `block`, and the marks of jumps between sections.
    fn fix_barrier_and_crossing(&mut self, block: BlockId) {
        let falls = self.cfg.fallthru_edge(block).is_some();
        let is_wanted = self.layout() == Layout::Linear && !falls && block != BlockId::EXIT;
        let barriers = ids(self.trailer(block).filter(|insn| insn.kind() == InsnKind::Barrier));
        if !is_wanted {
            for barrier in barriers {
                self.remove_insn(barrier);
            }
        } else if barriers.is_empty() {
            let barrier = self.create_insn(InsnKind::Barrier, ExprId::NIL);
            let first = self.trailer(block).next().map(Insn::id);
            self.place_insn(barrier, first.map_or(Position::Trailer(block), Position::Before));
        }

        let mut any_crosses = false;
        for index in 0..self.cfg.succs(block).len() {
            let edge = self.cfg.succs(block)[index];
            let crosses = self.crosses_sections(block, self.cfg[edge].dest());
            self.cfg[edge].flags.set(EdgeFlags::CROSSING, crosses);
            any_crosses |= crosses;
        }
        if let Some(jump) = self.last_jump(block).map(Insn::id) {
            self.insns[jump].flags.set(RtxFlags::JUMP, any_crosses);
        }
    }

    /// Removes the jump of a block with one plain successor, which then falls through. Any other
    /// jump stays.
    pub(super) fn drop_needless_jump(&mut self, block: BlockId) {
        let Some(jump) = self.last_insn(block) else { return };
        let &[edge] = self.cfg.succs(block) else { return };
        if !jump.is_plain_jump()
            || self.cfg[edge].flags.is_complex()
            || self.cfg[edge].origin == EdgeOrigin::Guessed
        {
            return;
        }
        let location = jump.location();
        self.remove_jump(jump.id());
        self.cfg[edge].flags |= EdgeFlags::FALLTHRU;
        *self.edge_locations.get_or_grow(edge) = self.edge_location(edge).or(location);
    }

    /// Removes `jump`, and its table if it has one.
    pub(super) fn remove_jump(&mut self, jump: InsnId) {
        if let Flow::Table { label, .. } = self.insn(jump).flow()
            && let Some(table) = self.jump_table(label).map(Insn::id)
            && let Some(label) = self.label(label).map(Insn::id)
        {
            self.remove_insn(table);
            // The insns that load the table's address are dead now, but still there.
            self.turn_into_note(label);
        }
        self.remove_insn(jump);
    }

    /// Keeps a label that nothing jumps to, so that its address and name still mean something.
    pub(super) fn turn_into_note(&mut self, label: InsnId) {
        let Some(details) = self.insn(label).as_label() else { return };
        let name = match details.name {
            Some(name) => format!("(\"{}\")", self.exprs.text(name)),
            None => "\"\"".to_owned(),
        };
        let text = Some(self.exprs.add_text(&name));
        let label_number = Some(details.number);
        self.insns[label].kind = InsnKind::Note;
        self.details[label].extra =
            Extra::Note(Note { kind: NoteKind::DeletedLabel, text, label_number });
    }

    fn make_jump(&mut self, edge: EdgeId) -> Option<BlockId> {
        let (src, dest) = (self.cfg[edge].src(), self.cfg[edge].dest());
        let location = self.edge_location(edge);
        let jump_block =
            if self.has_room_for_jump(src) { None } else { Some(self.put_block_on(edge)) };
        let block = jump_block.unwrap_or(src);
        let (pattern, target) = if dest == BlockId::EXIT {
            (self.exprs.nullary(Code::SimpleReturn, Mode::VOID), JumpTarget::SimpleReturn)
        } else {
            let label = self.ensure_label(dest);
            let pc = self.exprs.nullary(Code::Pc, Mode::VOID);
            let target = self.exprs.label_ref(Mode::VOID, label);
            (self.exprs.set(pc, target), JumpTarget::Label(label))
        };
        let jump = self.create_insn(InsnKind::Jump, pattern);
        self.insn_mut(jump).set_jump_target(Some(target)).set_location(location);
        self.place_insn(jump, Position::End(block));
        let edge = self.cfg.succs(block)[0];
        self.cfg[edge].flags -= EdgeFlags::FALLTHRU;
        self.fix_barrier_and_crossing(src);
        self.fix_barrier_and_crossing(block);
        jump_block
    }

    /// An empty block with no edges before `next`, as hot as `like` and in its section.
    pub(super) fn new_block(&mut self, next: BlockId, like: BlockId) -> BlockId {
        let block = self.add_block_before(next);
        let note = self.create_note(NoteKind::BasicBlock);
        self.place_insn(note, Position::End(block));
        let like = if like.is_fixed() { self.next_block(block).unwrap_or(like) } else { like };
        self.cfg[block].flags = BlockFlags::RTL | self.cfg[like].flags & BlockFlags::SECTIONS;
        self.cfg[block].hotness = self.cfg[like].hotness;
        block
    }

    /// An empty block that `block` could fall to. It takes over what stood after `block`.
    pub(super) fn new_block_after(&mut self, block: BlockId) -> BlockId {
        let new = self.new_block(self.next_block(block).unwrap_or(BlockId::EXIT), block);
        if block != BlockId::ENTRY {
            self.move_insns(ids(self.trailer(block)), Position::Trailer(new));
        }
        new
    }

    /// An empty block, with the count of `edge`, where `edge` can best lead to it.
    pub(super) fn new_block_for(&mut self, edge: EdgeId) -> BlockId {
        let (src, dest) = (self.cfg[edge].src(), self.cfg[edge].dest());
        let block = if self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU) {
            self.new_block_after(src)
        } else {
            self.new_block(dest, dest)
        };
        self.cfg[block].count = self.cfg.edge_count(edge);
        block
    }

    /// Makes `edge` lead to a new block that falls to its old destination. The caller must fix
    /// the jumps.
    pub(super) fn put_block_on(&mut self, edge: EdgeId) -> BlockId {
        let block = self.new_block_for(edge);
        let dest = self.cfg[edge].dest();
        // Added first, it takes over the old edge's place among the predecessors.
        self.add_sure_fallthru(block, dest);
        self.retarget(edge, block);
        block
    }

    pub(super) fn add_sure_fallthru(&mut self, src: BlockId, dest: BlockId) -> EdgeId {
        let edge = self.cfg.add_new_edge(src, dest, EdgeFlags::FALLTHRU);
        self.cfg[edge].probability = Some(Probability::ALWAYS);
        edge
    }

    pub(super) fn move_insns(&mut self, insns: Vec<InsnId>, position: Position) {
        for insn in insns {
            self.place_insn(insn, position);
        }
    }
}

pub(super) fn ids<'a>(insns: impl Iterator<Item = Insn<'a>>) -> Vec<InsnId> {
    insns.map(Insn::id).collect()
}
