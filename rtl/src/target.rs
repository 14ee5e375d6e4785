//! What a pass may ask of a machine: whether it has an instruction, and what that costs.

use std::sync::Arc;

use rtlssa_cfg::{BlockId, Hotness};

use crate::{Code, Expr, ExprId, ExprPool, Insn, Mode, RegNo, Stage};

/// A machine's instructions. A machine description gives one, and so can a host compiler.
///
/// It need not be `Sync`, as GCC's own is not.
pub trait Target {
    /// Whether `pattern` is an instruction. Once registers are allocated, its operands must
    /// satisfy the instruction's constraints too.
    fn recog(&self, pattern: Expr<'_>, context: &RecogContext) -> Recog;

    /// For a `pattern` that is refused: a part of it, such as `plus:V4SI`, that this target does not
    /// describe at all, although the machine may have it. By default nothing is left out.
    fn undescribed_part(&self, pattern: Expr<'_>) -> Option<String> {
        _ = pattern;
        None
    }

    /// What the instruction `pattern` costs, if that is known. By default it is not, and passes
    /// take all instructions to cost the same.
    fn cost(&self, pattern: Expr<'_>, context: &RecogContext) -> Option<Cost> {
        _ = (pattern, context);
        None
    }

    /// Whether `test`, such as `ge`, may be made on the flags that `compare` sets in its mode.
    ///
    /// A machine may have an instruction that gets only some flags of that mode right. By default,
    /// each does all that its pattern says.
    #[doc(alias = "SELECT_CC_MODE")]
    fn allows_test(&self, compare: Expr<'_>, test: Code) -> bool {
        _ = (compare, test);
        true
    }

    /// Whether a value of `mode` may be in the hard register `reg`. `recog` need not check that. By
    /// default, any value may be in any register.
    #[doc(alias = "hard_regno_mode_ok")]
    fn can_hold(&self, reg: RegNo, mode: Mode) -> bool {
        _ = (reg, mode);
        true
    }

    /// Whether the hard register `reg`, when it is set in the mode `from` and read in the mode
    /// `to`, gives the same low bytes. By default it does.
    #[doc(alias = "REG_CAN_CHANGE_MODE_P")]
    fn can_change_mode(&self, reg: RegNo, from: Mode, to: Mode) -> bool {
        _ = (reg, from, to);
        true
    }

    /// Whether what `insn` computes may be computed by another insn. It may not if the insn's
    /// assembly defines a label, for example. By default it may.
    #[doc(alias = "cannot_copy_insn_p")]
    fn can_copy(&self, insn: Insn<'_>) -> bool {
        _ = insn;
        true
    }
}

/// What code is to be good at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// Running fast.
    #[default]
    Speed,
    /// Being small.
    Size,
}

impl From<Hotness> for Goal {
    fn from(hotness: Hotness) -> Self {
        if hotness == Hotness::MaybeHot { Self::Speed } else { Self::Size }
    }
}

/// What a machine's answers depend on besides the pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecogContext {
    /// How far the function has come.
    pub stage: Stage,
    /// What the insn's block is optimised for.
    pub goal: Goal,
    /// What the function as a whole is optimised for. A cold block in it does not change that.
    pub function_goal: Goal,
    /// Whether the insn is a tail call.
    pub is_sibcall: bool,
    /// Whether an instruction that needs further clobbers will do.
    pub may_add_clobbers: bool,
    /// Whether a volatile memory reference is a valid operand. GCC's combiner says no.
    pub allows_volatile: bool,
}

impl Default for RecogContext {
    fn default() -> Self {
        Self {
            stage: Stage::default(),
            goal: Goal::default(),
            function_goal: Goal::default(),
            is_sibcall: false,
            may_add_clobbers: false,
            allows_volatile: true,
        }
    }
}

impl RecogContext {
    /// The context of `insn` where it stands.
    pub fn of(insn: Insn<'_>) -> Self {
        let place = Self::in_block(insn.function(), insn.block().unwrap_or(BlockId::ENTRY));
        Self { is_sibcall: insn.is_sibcall(), ..place }
    }

    /// The context of an insn in `block` that is no tail call.
    pub fn in_block(func: &crate::Function, block: BlockId) -> Self {
        let goal = func.cfg()[block].hotness.into();
        // Every block of a function that is unlikely to run says so, and the first only then.
        let first = func.cfg().succ_blocks(BlockId::ENTRY).next();
        let is_unlikely =
            first.is_some_and(|first| func.cfg()[first].hotness == Hotness::NeverExecuted);
        let function_goal = if is_unlikely { Goal::Size } else { Goal::Speed };
        Self { stage: func.stage(), goal, function_goal, ..Self::default() }
    }
}

/// Whether a pattern is an instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Recog {
    /// It is.
    Yes(Recognized),
    /// It is not.
    No,
    /// That cannot be told without the function or the flag that is named.
    Unknown(String),
}

/// The instruction that a pattern is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recognized {
    /// The name of the machine's pattern. An asm, a `use` and a `clobber` have none.
    pub name: Option<Arc<str>>,
    /// What must be added to the pattern first.
    pub clobbers: Vec<AddedClobber>,
}

impl Recognized {
    /// The instruction called `name`, once `clobbers` are added.
    pub fn new(name: Arc<str>, clobbers: Vec<AddedClobber>) -> Self {
        Self { name: Some(name), clobbers }
    }

    /// `pattern` with the clobbers added. `rtlssa_ssa::recog_with_clobbers` asks and adds in one
    /// call.
    pub fn complete(&self, pool: &mut ExprPool, pattern: ExprId) -> ExprId {
        if self.clobbers.is_empty() {
            return pattern;
        }
        let mut effects: Vec<_> = pool.get(pattern).effects().map(Expr::id).collect();
        for clobber in &self.clobbers {
            let dest = match *clobber {
                AddedClobber::Reg(mode, reg) => pool.reg(mode, reg),
                AddedClobber::Scratch(mode) => pool.nullary(Code::Scratch, mode),
            };
            effects.push(pool.clobber(dest));
        }
        pool.parallel(&effects)
    }
}

/// A clobber that an instruction has and a pattern lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddedClobber {
    /// Of a hard register, such as the flags.
    Reg(Mode, RegNo),
    /// Of a register that the allocator will choose.
    Scratch(Mode),
}

/// The cost of an instruction in GCC's units, in which a simple one costs 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cost(pub u32);

impl Cost {
    /// The cost of `count` simple instructions: GCC's `COSTS_N_INSNS`.
    pub const fn insns(count: u32) -> Self {
        Self(4 * count)
    }
}
