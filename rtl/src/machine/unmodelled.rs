//! Targets whose values cannot be worked out.

use std::fmt;

use crate::{Arch, Machine, Mode, RegWidth};

/// Why a function's values cannot be worked out. Its graph, liveness and SSA form still can, but
/// it can be neither run nor changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unmodelled {
    /// The instruction set is none of [`Arch`].
    UnknownTarget,
    /// The most significant byte comes first.
    BigEndian,
    /// Words or pointers have another size than usual, as with RV32, x32 and ILP32.
    WordSize,
    /// Arguments come in other registers than usual, as with Windows, `ms_abi` and soft float.
    Convention,
}

impl fmt::Display for Unmodelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownTarget => "the target is none of x86_64, i386, aarch64 and riscv64",
            Self::BigEndian => "the target is big-endian, which is not modelled",
            Self::WordSize => {
                "the target's size of words or pointers is not modelled (RV32, x32 or ILP32)"
            }
            Self::Convention => {
                "the calling convention is not modelled (as with Windows, ms_abi or soft float)"
            }
        })
    }
}

impl Machine {
    /// Whether the low part of a value is known to come first, in memory and in a `subreg`.
    pub fn is_little_endian(&self) -> bool {
        let is_unknown =
            matches!(self.unmodelled, Some(Unmodelled::BigEndian | Unmodelled::UnknownTarget));
        !is_unknown && !self.order.bytes_big_endian && !self.order.words_big_endian
    }

    /// Makes this the variant of itself that differs by `why`, unless it is one already.
    pub(crate) fn mark_unmodelled(&mut self, why: Unmodelled) {
        if self.unmodelled.is_some() {
            return;
        }
        self.unmodelled = Some(why);
        match (why, self.arch) {
            // The instructions are the same.
            (Unmodelled::Convention, _) => return,
            (Unmodelled::BigEndian, _) => self.name += "_be",
            (Unmodelled::WordSize, Some(Arch::Riscv64)) => {
                self.name = "riscv32".into();
                self.word_mode = Mode::SI;
                self.pointer_mode = Mode::SI;
                for general in self.regs.iter_mut().take(32) {
                    general.width = RegWidth::Bytes(4);
                }
            }
            (Unmodelled::WordSize, Some(Arch::X86_64)) => self.name = "x32".into(),
            (Unmodelled::WordSize, Some(Arch::Aarch64)) => self.name += "_ilp32",
            _ => {}
        }
        self.arch = None;
    }
}
