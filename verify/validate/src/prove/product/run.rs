//! Running one version until it must wait for the other.

use rtlssa_rtl::cfg::{BlockId, EdgeFlags};
use rtlssa_rtl::{Code, Destination, Expr, Flow, Insn, InsnKind, View};

use super::{Path, Sweep};
use crate::prove::semantics::{Call, Obstacle, Result, Side, unmodelled};
use crate::prove::term::Term;

/// Where a version stands.
#[derive(Clone)]
pub(super) enum Position<'a> {
    /// It is about to enter a block.
    Entering(BlockId),
    /// It is in a block, and runs this insn next.
    Within(BlockId, Option<Insn<'a>>),
    /// The condition of this `cond_exec` holds.
    Guarded(BlockId, Insn<'a>),
    /// It is at the start of a block where paths meet, and where the other version may come too.
    Join(BlockId),
    Branch(Box<Branch<'a>>),
    /// It is about to make a call that has effects.
    Call(BlockId, Call<'a>),
    /// It is about to jump through a table or a pointer, to this address.
    Switch(Insn<'a>, Term),
    Return,
    Trap,
    /// It has run off the end of a block, as after `__builtin_unreachable`.
    Unreachable,
    /// The same, after a volatile operation that may have stopped the program.
    Halt,
}

#[derive(Clone)]
pub(super) struct Branch<'a> {
    pub(super) insn: Insn<'a>,
    pub(super) test: Term,
    /// Where it goes on if the test fails, and if it holds.
    pub(super) arms: [Position<'a>; 2],
}

impl<'a> Position<'a> {
    fn branch(insn: Insn<'a>, test: Term, then: Self, otherwise: Self) -> Self {
        Self::Branch(Box::new(Branch { insn, test, arms: [otherwise, then] }))
    }

    /// What the version does here, for a message.
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Call(_, call) => format!("calls at insn {}", call.insn.uid()),
            Self::Switch(insn, _) => format!("jumps at insn {}", insn.uid()),
            Self::Branch(branch) => format!("branches at insn {}", branch.insn.uid()),
            Self::Return => "returns".to_owned(),
            Self::Trap => "traps".to_owned(),
            Self::Unreachable | Self::Halt => "runs off a block".to_owned(),
            _ => "goes on".to_owned(),
        }
    }
}

impl<'a> Sweep<'_, 'a> {
    pub(super) fn start_of(&self, side: Side, block: BlockId) -> Position<'a> {
        Position::Within(block, self.pair.func(side).insns(block).next())
    }

    pub(super) fn advance(
        &mut self,
        side: Side,
        path: &mut Path,
        position: &mut Position<'a>,
    ) -> Result<()> {
        loop {
            *position = match *position {
                Position::Entering(BlockId::EXIT) => Position::Return,
                Position::Entering(block) if self.pair.is_join(side, block) => {
                    Position::Join(block)
                }
                Position::Entering(block) => self.start_of(side, block),
                Position::Within(block, None) => self.fall_through(side, block)?,
                Position::Within(block, Some(insn)) if !insn.kind().is_nondebug() => {
                    Position::Within(block, insn.next())
                }
                Position::Within(block, Some(insn)) => match insn.pattern().view() {
                    View::Binary(Code::CondExec, test, _) if insn.kind() != InsnKind::Jump => {
                        let test = self.executor(side, path, Some(insn)).holds(test)?;
                        let skipped = Position::Within(block, insn.next());
                        Position::branch(insn, test, Position::Guarded(block, insn), skipped)
                    }
                    _ => self.run_insn(side, path, block, insn)?,
                },
                Position::Guarded(block, insn) => self.run_insn(side, path, block, insn)?,
                _ => return Ok(()),
            };
            self.take_step()?;
        }
    }

    fn fall_through(&self, side: Side, block: BlockId) -> Result<Position<'a>> {
        let cfg = self.pair.func(side).cfg();
        let edges = cfg.succs(block).iter().map(|&edge| &cfg[edge]);
        let mut falls = edges.clone().filter(|edge| edge.flags.contains(EdgeFlags::FALLTHRU));
        // Anything is proved of an original that runs off a block, so a damaged edge must not look like that.
        let is_dead_end = block != BlockId::ENTRY
            && edges.clone().all(|edge| edge.flags.intersects(EdgeFlags::EH | EdgeFlags::FAKE));
        match (falls.next(), falls.next()) {
            (None, _) if is_dead_end && self.has_volatile_insn(side, block) => Ok(Position::Halt),
            (None, _) if is_dead_end => Ok(Position::Unreachable),
            (Some(edge), None) => Ok(Position::Entering(edge.dest())),
            _ => Err(Obstacle("the dump does not say where a block falls to".to_owned())),
        }
    }

    fn has_volatile_insn(&self, side: Side, block: BlockId) -> bool {
        let version = self.pair.version(side);
        let mut parts = version.func.nondebug_insns(block).flat_map(|insn| insn.pattern().walk());
        // A basic asm is volatile without saying so.
        let is_basic_asm =
            |insn: Insn<'_>| insn.pattern().effects().any(|effect| effect.code() == Code::AsmInput);
        parts.any(|part| part.is_volatile() && !version.port.is_tie(part))
            || version.func.nondebug_insns(block).any(is_basic_asm)
    }

    fn run_insn(
        &mut self,
        side: Side,
        path: &mut Path,
        block: BlockId,
        insn: Insn<'a>,
    ) -> Result<Position<'a>> {
        if insn.kind() == InsnKind::Jump {
            return self.jump(side, path, block, insn);
        }
        let next = Position::Within(block, insn.next());
        let pattern = insn.pattern().body();
        let mut executor = self.executor(side, path, Some(insn));
        if insn.kind() == InsnKind::Call {
            let call = executor.begin_call(insn)?;
            if call.has_effects() {
                return Ok(Position::Call(block, call));
            }
            executor.call_without_effects(&call)?;
        } else if let View::Binary(Code::TrapIf, test, _) = pattern.view() {
            return Ok(Position::branch(insn, executor.holds(test)?, Position::Trap, next));
        } else {
            executor.perform(pattern)?;
        }
        Ok(next)
    }

    fn jump(
        &mut self,
        side: Side,
        path: &mut Path,
        block: BlockId,
        insn: Insn<'a>,
    ) -> Result<Position<'a>> {
        let func = self.pair.func(side);
        let destination = |dest: Destination| match dest {
            Destination::Exit => Ok(Position::Entering(BlockId::EXIT)),
            Destination::Label(label) => match func.label(label).and_then(Insn::block) {
                Some(block) => Ok(Position::Entering(block)),
                None => Err(unmodelled("a jump to a label that the function lacks")),
            },
        };
        let mut sets = insn.pattern().effects().filter_map(Expr::as_set);
        let target = sets.find(|(dest, _)| dest.code() == Code::Pc).map(|(_, src)| src);
        let position = match (insn.flow(), target) {
            // ARM returns by loading the program counter.
            (Flow::Goto(Destination::Exit), Some(target)) if !target.code().is_return() => {
                return Err(unmodelled("a return to a computed address"));
            }
            (Flow::Goto(Destination::Exit), _) => {
                self.executor(side, path, Some(insn)).begin_return(insn)?;
                Position::Entering(BlockId::EXIT)
            }
            (Flow::Goto(dest), _) => destination(dest)?,
            (Flow::Branch { condition, jumps_if, dest }, _) => {
                let mut test = self.executor(side, path, Some(insn)).holds(condition)?;
                if !jumps_if {
                    test = self.world.logic.terms.not(test);
                }
                Position::branch(insn, test, destination(dest)?, self.fall_through(side, block)?)
            }
            (Flow::Table { .. } | Flow::Computed, Some(target)) => {
                let width = self.pair.version(side).address_width()?;
                Position::Switch(
                    insn,
                    self.executor(side, path, Some(insn)).eval_as(target, width)?,
                )
            }
            _ => return Err(unmodelled(format_args!("the jump at insn {}", insn.uid()))),
        };
        self.executor(side, path, Some(insn)).perform(insn.pattern().body())?;
        Ok(position)
    }
}
