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
            .all(|insn| insn.is_plain_jump() && matches!(insn.flow(), Flow::Goto(_)));
        !block.is_fixed()
            && self.cfg[edge].dest() != block
            && only_jumps
            && self.require_movable(edge).is_ok()
    }

    /// Sends edges past the blocks that only pass control on, deletes those that are left with no
    /// predecessor, and counts them. An edge that cannot be redirected keeps its forwarder.
    pub fn remove_forwarders(&mut self) -> usize {
        // Later blocks first, so that no edge is moved along a chain one step at a time.
        self.remove_forwarders_among(DfsOrder::forward(&self.cfg).postorder())
    }

    /// The same for just `blocks`, in their order.
    pub fn remove_forwarders_among(&mut self, blocks: &[BlockId]) -> usize {
        let mut removed = 0;
        let mut touched = Vec::new();
        for &block in blocks {
            if !self.cfg.contains(block) {
                continue;
            }
            // These notes must stay on the paths that they mark.
            let marks = [NoteKind::FunctionBeg, NoteKind::PrologueEnd, NoteKind::EpilogueBeg];
            let has_marks =
                self.insns(block).any(|insn| marks.iter().any(|&mark| insn.is_note(mark)));
            if has_marks || !self.is_forwarder(block) {
                continue;
            }
            let dest = self.cfg[self.cfg.succs(block)[0]].dest();
            for edge in self.cfg.preds(block).to_vec().into_iter().rev() {
                if !self.can_bypass(edge, dest) {
                    continue;
                }
                if let Some(count) = self.cfg.edge_count(edge) {
                    self.change_count(block, |own| own - count);
                }
                let src = self.cfg[edge].src();
                let was_merged = self.retarget(edge, dest) != edge;
                if was_merged {
                    self.drop_needless_jump(src);
                }
                touched.push(src);
            }
            if self.cfg.preds(block).is_empty() {
                self.move_debug_binds(block, dest);
                touched.push(self.erase_block(block));
                removed += 1;
            }
        }
        touched.retain(|&block| self.cfg.contains(block));
        touched.sort_unstable();
        touched.dedup();
        for block in touched {
            self.fix_jumps(block);
        }
        removed
    }

    fn can_bypass(&self, edge: EdgeId, dest: BlockId) -> bool {
        let src = self.cfg[edge].src();
        let forwarder = self.cfg[edge].dest();
        // Otherwise the edge would need another block just like this one.
        let needs_forwarder = self.layout() == Layout::Linear
            && self.cfg[edge].flags.contains(EdgeFlags::FALLTHRU)
            && self.last_insn(forwarder).is_some()
            && !self.has_room_for_jump(src)
            && self.cfg.find_edge(src, dest).is_none();
        !needs_forwarder
            && !self.crosses_sections(forwarder, dest)
            && self.require_redirectable(edge, dest).is_ok()
    }

    /// Moves the debug binds of `forwarder` to `dest`, and resets them: their values held on only
    /// one path into `dest`.
    fn move_debug_binds(&mut self, forwarder: BlockId, dest: BlockId) {
        if dest == BlockId::EXIT {
            return;
        }
        let binds = self.insns(forwarder).filter(|insn| {
            insn.kind() == InsnKind::Debug && insn.pattern().code() == Code::VarLocation
        });
        for bind in ids(binds.rev()) {
            self.reset_debug_insn(bind);
            self.place_insn(bind, self.after_opening(dest));
        }
    }

    /// Makes a debug insn say that its variable's value is not known.
    pub fn reset_debug_insn(&mut self, insn: InsnId) {
        let pattern = self.insn(insn).pattern();
        if pattern.code() == Code::VarLocation {
            let pattern = pattern.id();
            let zero = self.exprs.int(0);
            let unknown = self.exprs.clobber(zero);
            let pattern = self.exprs.with_operands(pattern, &[unknown]);
            self.insn_mut(insn).set_pattern(pattern);
        }
    }
}
