//! Creating induction variables.

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{Code, Mode, RegNo};
use rtlssa_ssa::{DefId, DefInfo, Editor, InsnChange, MoveRange, Refusal};

use crate::{LoopEditError, LoopEditor, LoopId};

/// The base or the step of a new induction variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IvOperand {
    /// A constant, sign-extended from the variable's mode as every `const_int` is.
    Int(i64),
    /// A set or a phi whose register holds it, in the variable's mode, in the preheader.
    Value(DefId),
}

/// What [`LoopEditor::create_iv`] made.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NewIv {
    /// The new pseudo.
    pub reg: RegNo,
    /// Its phi in the header: `{base, +, step}`.
    pub before: DefId,
    /// Its increment: `{base + step, +, step}`.
    pub after: DefId,
}

/// A variable to be made.
#[derive(Clone, Copy)]
struct Plan {
    mode: Mode,
    base: IvOperand,
    step: IvOperand,
    preheader: BlockId,
    position: BlockId,
}

impl LoopEditor<'_> {
    /// Where an increment is best put: in the block of the exit test if only an empty latch follows
    /// that, so that the test can use the new value and the latch stays empty; else in the latch.
    #[doc(alias = "standard_iv_increment_position")]
    pub fn increment_position(&self, id: LoopId) -> Result<BlockId, LoopEditError> {
        let latch = self.real_loop(id)?.latch().ok_or(LoopEditError::SeveralLatches(id))?;
        let cfg = self.func.cfg();
        let &[edge] = cfg.preds(latch) else { return Ok(latch) };
        let test = cfg[edge].src();
        let is_better = self.func.is_forwarder(latch)
            && self.runs_once(id, test)
            && cfg.succs(test).iter().any(|&edge| self.loops.is_exit(cfg, id, edge));
        Ok(if is_better { test } else { latch })
    }

    fn runs_once(&self, id: LoopId, block: BlockId) -> bool {
        self.loops.runs_once_each_iteration(&self.dom, self.irreducible(), id, block)
    }

    /// Makes a pseudo that starts as `base`, and gains `step` as late in the block `position` as it
    /// can. A step that the target cannot add as a constant is loaded in the preheader.
    pub fn create_iv(
        &mut self,
        id: LoopId,
        mode: Mode,
        [base, step]: [IvOperand; 2],
        position: BlockId,
    ) -> Result<NewIv, LoopEditError> {
        let header = self.real_loop(id)?.header();
        let preheader = self.preheader(id).ok_or(LoopEditError::NoPreheader(id))?;
        if !self.runs_once(id, position) {
            return Err(LoopEditError::NotEachIteration(id));
        }
        let plan = Plan { mode, base, step, preheader, position };
        let reg = self.change(|editor, _, _| match step {
            IvOperand::Int(_) => plan.make(editor, false).or_else(|_| plan.make(editor, true)),
            IvOperand::Value(_) => plan.make(editor, true),
        })?;
        let before = self.ssa.bb(header).ebb().find_phi(reg).map(|phi| phi.id());
        let after = self.ssa.bb(position).nondebug_insns().find_map(|insn| insn.find_def(reg));
        let (before, after) = before.zip(after.map(DefInfo::id)).expect("both were just made");
        Ok(NewIv { reg, before, after })
    }
}

impl Plan {
    fn make(self, editor: &mut Editor<'_>, loads_step: bool) -> Result<RegNo, Refusal> {
        let [outside, inside] =
            [self.preheader, self.position].map(|block| MoveRange::bb(editor.bb(block)));
        let mut attempt = editor.attempt();
        let [base, step] = [self.base, self.step].map(|operand| match operand {
            IvOperand::Int(value) => Ok(attempt.int(value)),
            IvOperand::Value(def) => attempt.value(self.mode, def),
        });
        let counter = attempt.new_pseudo(self.mode)?;
        let mut step = step?;
        let reg = attempt.expr(&counter).as_reg().expect("a pseudo is a register");
        let start = attempt.set(&counter, &base?)?;
        attempt.change(InsnChange::insert(start, outside));
        if loads_step {
            let holder = attempt.new_pseudo(self.mode)?;
            let load = attempt.set(&holder, &step)?;
            attempt.change(InsnChange::insert(load, outside));
            step = holder;
        }
        let sum = attempt.binary(Code::Plus, self.mode, &counter, &step)?;
        let increment = attempt.set(&counter, &sum)?;
        attempt.change(InsnChange::insert(increment, inside));
        attempt.restrict_movement()?.recog()?.commit();
        Ok(reg)
    }
}
