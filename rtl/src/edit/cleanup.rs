//! Removing blocks that never run or do nothing.

use rtlssa_cfg::{BlockId, DfsOrder, EdgeFlags, EdgeId};

use super::layout::ids;
use crate::{Code, Flow, Function, InsnId, InsnKind, Layout, NoteKind};

impl Function {
    /// Deletes the blocks that no path from the entry reaches, and counts them.
    pub fn remove_unreachable_blocks(&mut self) -> usize {
        let search = DfsOrder::forward(&self.cfg);
        let unreachable: Vec<_> =
            self.real_blocks().filter(|&block| !search.contains(block)).collect();
        self.delete_blocks(&unreachable);
        unreachable.len()
    }

    /// Whether `block` only passes control on to another.
    pub fn is_forwarder(&self, block: BlockId) -> bool {
        let &[edge] = self.cfg.succs(block) else { return false };
        let only_jumps = self
            .nondebug_insns(block)
            .all(|it| it.is_plain_jump() && matches!(it.flow(), Flow::Goto(_)));
        !block.is_fixed()
            && self.cfg[edge].dest() != block
            && only_jumps
            && self.require_movable(edge).is_ok()
    }

    /// Sends edges past the blocks that only pass control on, deletes those that are left with no
    /// predecessor, and counts them. An edge that cannot be redirected keeps its forwarder.
    pub fn remove_forwarders(&mut self) -> usize {
        let (mut removed, mut touched) = (0, Vec::new());
        // Later blocks first, so that no edge is moved along a chain one step at a time.
        for &block in DfsOrder::forward(&self.cfg).postorder() {
            // These notes must stay on the paths that they mark.
            let has_marks = self
                .insns(block)
                .any(|it| it.is_note(NoteKind::PrologueEnd) || it.is_note(NoteKind::EpilogueBeg));
            if has_marks || !self.is_forwarder(block) {
                continue;
            }
            let dest = self.cfg[self.cfg.succs(block)[0]].dest();
            for edge in self.cfg.preds(block).to_vec().into_iter().rev() {
                if self.can_bypass(edge, dest) {
                    if let Some(count) = self.cfg.edge_count(edge) {
                        self.change_count(block, |own| own - count);
                    }
                    let src = self.cfg[edge].src();
                    if self.retarget(edge, dest) != edge {
                        self.drop_needless_jump(src);
                    }
                    touched.push(src);
                }
            }
            if self.cfg.preds(block).is_empty() {
                self.hand_on_debug_insns(block, dest);
                touched.push(self.erase_block(block));
                removed += 1;
            }
        }
        touched.retain(|&block| self.cfg.contains(block));
        touched.sort_unstable();
        touched.dedup();
        touched.into_iter().for_each(|block| self.settle(block));
        removed
    }

    fn can_bypass(&self, edge: EdgeId, dest: BlockId) -> bool {
        let (src, forwarder) = (self.cfg[edge].src(), self.cfg[edge].dest());
        // Otherwise the edge would need another block just like this one.
        let needs_it = self.layout() == Layout::Linear
            && self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU)
            && self.last_insn(forwarder).is_some()
            && !self.has_room_for_jump(src)
            && self.cfg.find_edge(src, dest).is_none();
        !needs_it
            && !self.crosses_sections(forwarder, dest)
            && self.require_redirectable(edge, dest).is_ok()
    }

    /// What they say held only on one path into `dest`, so there their variables become unknown.
    fn hand_on_debug_insns(&mut self, forwarder: BlockId, dest: BlockId) {
        let binds = self
            .insns(forwarder)
            .filter(|it| it.kind() == InsnKind::Debug && it.pattern().code() == Code::VarLocation);
        for bind in ids(binds.rev()).into_iter().filter(|_| dest != BlockId::EXIT) {
            self.reset_debug_insn(bind);
            self.place_insn(bind, self.after_opening(dest));
        }
    }

    /// Makes a debug insn say that its variable's value is not known.
    pub fn reset_debug_insn(&mut self, insn: InsnId) {
        let pattern = self.insn(insn).pattern();
        if pattern.code() == Code::VarLocation {
            let (pattern, zero) = (pattern.id(), self.exprs.int(0));
            let unknown = self.exprs.clobber(zero);
            let pattern = self.exprs.with_operands(pattern, &[unknown]);
            self.insn_mut(insn).set_pattern(pattern);
        }
    }
}
