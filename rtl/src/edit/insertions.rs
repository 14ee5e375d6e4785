//! Insns that are to run when an edge is taken.

use std::collections::BTreeMap;

use rtlssa_cfg::{BlockId, EdgeId};

use super::{EditError, require};
use crate::{Flow, Function, InsnId, Position};

/// Insns that wait on edges: GCC's `insert_insn_on_edge`. A pass can add to it while its analyses
/// are still in use, and commit at its end.
#[derive(Clone, Debug, Default)]
pub struct EdgeInsertions {
    waiting: BTreeMap<EdgeId, Vec<InsnId>>,
}

impl EdgeInsertions {
    /// No insns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has `insn`, made by [`Function::create_insn`], run on `edge` after those added before.
    pub fn add(&mut self, edge: EdgeId, insn: InsnId) {
        self.waiting.entry(edge).or_default().push(insn);
    }

    /// Whether no insn waits.
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Places the insns, splitting only the edges whose ends are both shared with others. If any
    /// cannot be placed, none is, and all go on waiting.
    pub fn commit(&mut self, func: &mut Function) -> Result<(), EditError> {
        require(!func.has_delay_slots(), EditError::DelaySlots)?;
        for (&edge, insns) in &self.waiting {
            require(func.cfg.contains_edge(edge), EditError::NotInFunction)?;
            if func.place_on(edge).is_none() {
                func.require_movable(edge)?;
            }
            for &insn in insns {
                let insn = func.insn(insn);
                require(
                    insn.kind().is_real() && !insn.ends_block(),
                    EditError::EndsBlock(insn.uid()),
                )?;
            }
        }
        for (edge, insns) in std::mem::take(&mut self.waiting) {
            let mut position = match func.place_on(edge) {
                Some(position) => position,
                None => {
                    let block = func.split_edge(edge)?;
                    func.after_opening(block)
                }
            };
            for insn in insns {
                func.place_insn(insn, position);
                position = Position::After(insn);
            }
        }
        Ok(())
    }
}

impl Function {
    /// A place that control passes just when it takes `edge`, if there is one already.
    fn place_on(&self, edge: EdgeId) -> Option<Position> {
        let (src, dest) = (self.cfg[edge].src(), self.cfg[edge].dest());
        if dest != BlockId::EXIT && self.cfg.preds(dest).len() == 1 {
            return Some(self.after_opening(dest));
        }
        if src == BlockId::ENTRY
            || self.cfg.succs(src).len() > 1
            || self.cfg[edge].flags.is_complex()
        {
            return None;
        }
        match self.last_insn(src) {
            Some(jump) if matches!(jump.flow(), Flow::Goto(_)) => Some(Position::Before(jump.id())),
            // Any other jump may read what the insns write.
            Some(last) if last.ends_block() => None,
            _ => Some(Position::End(src)),
        }
    }
}
