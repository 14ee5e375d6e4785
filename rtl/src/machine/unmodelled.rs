//! Targets whose values cannot be worked out.

use std::fmt;

use crate::Machine;
use crate::read::Port;

/// Why a function's values cannot be worked out. Its graph, liveness and SSA form still can, but
/// it can be neither run nor changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unmodelled {
    /// No machine file describes the instruction set.
    UnknownTarget,
    /// The most significant byte comes first, and in the machine's file it does not.
    BigEndian,
    /// Pointers have another size than in the machine's file, as with x32 and ILP32.
    WordSize,
    /// Arguments come in other registers than in the machine's file, as with `ms_abi` and soft
    /// float.
    Convention,
    /// The condition codes are `cc0`, which no insn is seen to write. GCC 12 removed that.
    Cc0,
    /// The pass `final` has rewritten an insn as it printed it, and the insn's meaning is lost.
    Rewritten,
}

impl fmt::Display for Unmodelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownTarget => "the target is none of the bundled machines",
            Self::BigEndian => "the target is big-endian, and no bundled machine of its port is",
            Self::WordSize => {
                "no bundled machine has the target's size of words or pointers (as with x32 or ILP32)"
            }
            Self::Convention => {
                "the calling convention is not modelled (as with ms_abi or soft float)"
            }
            Self::Rewritten => {
                "the pass `final` has rewritten some insns (use an earlier pass)"
            }
            Self::Cc0 => "the condition codes are `cc0`, which is not modelled",
        })
    }
}

impl Machine {
    /// Makes this the variant of itself that differs by `why`, unless it is one already.
    pub(crate) fn mark_unmodelled(&mut self, why: Unmodelled) {
        if self.unmodelled.is_some() {
            return;
        }
        self.unmodelled = Some(why);
        match why {
            // The instructions are the same.
            Unmodelled::Convention | Unmodelled::Cc0 | Unmodelled::Rewritten => return,
            Unmodelled::BigEndian if !self.order.bytes_big_endian => {
                self.name += "_be";
                self.order.bytes_big_endian = true;
                self.order.words_big_endian = true;
                self.order.reg_words_big_endian = true;
                self.order.float_words_big_endian = true;
            }
            Unmodelled::WordSize => {
                if let Some(name) = &Port::of(self).narrow_pointers {
                    self.name.clone_from(name);
                }
            }
            _ => {}
        }
        self.arch = None;
    }
}
