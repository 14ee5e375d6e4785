//! The guards that test chrecs when a loop is entered.

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Code, ExprId, Machine, Mode, Position, RecogContext};
use rtlssa_ssa::{Emitter, Rtx, rtx};
use rustc_hash::FxHashMap;

use super::holders::Holders;
use super::lower::Place;
use crate::{Chrec, Chrecs, Guard, LoopEditError, LoopEditor, LoopId};

/// The edge into a loop.
pub(super) struct Entry<'e, 'f> {
    editor: &'e mut LoopEditor<'f>,
    header: BlockId,
    holders: Holders,
    /// The registers that have been found for chrecs.
    found: FxHashMap<Chrec, ExprId>,
    /// Insns that save values for the guards, at earlier places.
    copies: Vec<(Position, ExprId)>,
}

impl<'e, 'f> Entry<'e, 'f> {
    pub(super) fn new(editor: &'e mut LoopEditor<'f>, id: LoopId, holders: Holders) -> Self {
        let header = editor.loops[id].header();
        Self { editor, header, holders, found: FxHashMap::default(), copies: Vec::new() }
    }

    /// A guard for each comparison. They must run in order, as each uses the results of the last.
    pub(super) fn guards(mut self, tests: &[Rtx<'_>]) -> Result<Vec<Guard>, LoopEditError> {
        let editor = self.editor;
        let context = RecogContext::in_block(editor.func, self.header);
        let live = editor.ssa.bb(self.header).lr_in().clone();
        let mut emitter = Emitter::new(editor.func, editor.target, context, live);
        let mut guards = Vec::new();
        for test in tests {
            let test = test.build(emitter.pool(), None)?;
            let condition = emitter.force_condition(test)?;
            let copies = std::mem::take(&mut self.copies);
            guards.push(Guard { copies, ..Guard::new(emitter.take_insns(), condition) });
        }
        Ok(guards)
    }

    fn register(&mut self, chrec: Chrec) -> Result<Option<ExprId>, LoopEditError> {
        if let Some(&reg) = self.found.get(&chrec) {
            return Ok(Some(reg));
        }
        let Some(holder) = self.holders.of(chrec) else { return Ok(None) };
        let (mut reg, mode) = holder.expr(self.editor.func).ok_or(LoopEditError::NotComputable)?;
        if let Some(position) = holder.copy_at {
            let pseudo = self.editor.new_pseudo()?;
            let copy = self.editor.exprs_mut().reg(mode, pseudo);
            let set = rtx!(self.editor.exprs_mut(), (set copy reg));
            let set = self.editor.check_pattern(set, self.header)?;
            // Whatever else it clobbered might be live there.
            if self.editor.func.expr(set).code() != Code::Set {
                return Err(LoopEditError::NotComputable);
            }
            self.copies.push((position, set));
            reg = copy;
        }
        self.found.insert(chrec, reg);
        Ok(Some(reg))
    }
}

impl Place for Entry<'_, '_> {
    fn chrecs(&self) -> &Chrecs {
        &self.holders.pool
    }

    fn machine(&self) -> &Machine {
        self.editor.func.machine()
    }

    fn held(&mut self, chrec: Chrec) -> Result<Option<(Rtx<'static>, Mode)>, LoopEditError> {
        let Some(reg) = self.register(chrec)? else { return Ok(None) };
        let reg = self.editor.func.expr(reg);
        Ok(Some((Rtx::expr(reg), reg.mode())))
    }
}
