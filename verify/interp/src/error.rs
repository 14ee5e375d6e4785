//! Why a run stops early.

use std::fmt;

use rtlssa_rtl::{Function, InsnUid};

/// A run that gave no result: where it stopped, and why.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{site}: {fault}")]
pub struct RunError {
    pub(crate) site: Site,
    pub(crate) fault: Fault,
}

impl RunError {
    /// Where the run stopped.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// Why it stopped.
    pub fn fault(&self) -> &Fault {
        &self.fault
    }
}

/// A place in a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// The function's assembler name.
    pub function: String,
    /// The insn that ran last, if any has.
    pub insn: Option<InsnUid>,
}

impl Site {
    pub(crate) fn new(func: &Function, insn: Option<InsnUid>) -> Self {
        Self { function: func.name().assembler.clone(), insn }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in `{}`", self.function)?;
        if let Some(uid) = self.insn {
            write!(f, ", insn {uid}")?;
        }
        Ok(())
    }
}

/// What stops a run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// An operation, a mode or a machine that the interpreter does not model.
    #[error("unsupported: {0}")]
    Unsupported(String),
    /// A jump through a table that the dump leaves out. This is the table's label.
    #[error("the jump table at label {0} is not printed in this dump")]
    UnprintedTable(InsnUid),
    /// Control falls out of the last block, and the dump does not say to which other.
    #[error("the edge out of the last block is not printed in this dump")]
    UnprintedEdge,
    /// A read of a variable or a pooled constant whose contents were not supplied.
    #[error("the contents of `{0}` are not in the dump")]
    MissingData(String),
    /// A call of a function that was not supplied.
    #[error("the called function `{0}` is not in the dump")]
    MissingFunction(String),
    /// An access to an address that belongs to no object.
    #[error("no object is at address {0:#x}")]
    BadAddress(u64),
    /// A jump or a call to something that is neither a label nor a function.
    #[error("no code is at address {0:#x}")]
    BadJump(u64),
    /// A division by zero, or one that overflows, on a machine where those trap.
    #[error("the division traps")]
    Division,
    /// A call of `exit`, with its status.
    #[error("the program exits with status {0}")]
    Exit(i32),
    /// A `trap_if` whose condition holds.
    #[error("the program traps")]
    Trap,
    /// Control reaches the end of a block that has no way out, as at `__builtin_unreachable`.
    #[error("control reaches a point that the compiler took to be unreachable")]
    Unreachable,
    /// A `longjmp` through a buffer that was never set, or whose function has returned.
    #[error("`longjmp` is given a buffer that no active call has set")]
    DeadJumpBuffer,
    /// A branch or an address depends on undefined bits.
    #[error("a branch or an address depends on undefined bits")]
    Undefined,
    /// A `subreg/s` of a register that does not hold the promised extension.
    #[error("a promoted subreg's register is not extended")]
    BrokenPromotion,
    /// The run took all the steps that it was allowed.
    #[error("no result after {0} steps")]
    StepLimit(u64),
    /// Calls nest too deeply, or the program writes too much memory.
    #[error("out of {0}")]
    OutOf(&'static str),
}

impl Fault {
    /// Whether the compiled code would go wrong too. Any other fault is a limit of the interpreter.
    pub fn is_of_the_program(&self) -> bool {
        use Fault::*;
        matches!(
            self,
            BadAddress(_)
                | BadJump(_)
                | Division
                | Exit(_)
                | Trap
                | Unreachable
                | DeadJumpBuffer
                | StepLimit(_)
        )
    }
}
