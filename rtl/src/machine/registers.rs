//! The hard registers: their names, and what each can hold.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::{Machine, Mode, ModeClass, RegNo, RegSet};

/// The registers that stand between the hard ones and the pseudos until GCC lays out the frame.
pub(crate) const VIRTUAL_REGS: [&str; 6] = [
    "virtual-incoming-args",
    "virtual-stack-vars",
    "virtual-stack-dynamic",
    "virtual-outgoing-args",
    "virtual-cfa",
    "virtual-preferred-stack-boundary",
];

/// How much of a value one hard register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegWidth {
    /// So many bytes; a wider value goes on into the next registers.
    Bytes(u32),
    /// No one number of bytes. Most values take one register: ask [`Machine::reg_count`].
    Whole,
}

/// What a hard register is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RegKind {
    /// Integers and addresses: GCC's `GENERAL_REGS`, and the pointers to the frame.
    General,
    /// Floats, and often vectors.
    Float,
    /// Condition codes.
    Flags,
    /// Anything else, such as a predicate, an accumulator or a link register.
    Other,
}

/// One hard register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardReg {
    /// The name that dumps print; empty if the number is not in use.
    pub name: String,
    /// How much it holds.
    pub width: RegWidth,
    /// What it is for.
    pub kind: RegKind,
    /// Shared by the registers that behave alike.
    pub(super) modes: Arc<RegModes>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct RegModes {
    /// `None` if it holds any.
    pub(super) holds: Option<FxHashSet<Mode>>,
    /// For a `Whole` register, the modes that take more than one. `None` if nobody has said.
    pub(super) counts: Option<FxHashMap<Mode, u32>>,
    /// Whether a mode of condition codes is among those. Many insns ask, and this spares a search.
    pub(super) splits_flags: bool,
}

/// The changes from each of some modes to each of some others, in some registers.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct ModeChanges {
    pub(super) regs: RegSet,
    pub(super) from: FxHashSet<Mode>,
    pub(super) to: FxHashSet<Mode>,
}

/// One of GCC's register classes, such as `GENERAL_REGS`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RegClass {
    /// The name that constraints and dumps use.
    pub name: String,
    /// Its registers.
    pub regs: RegSet,
}

impl HardReg {
    /// A register that holds any mode. It is a general one if it has a width in bytes.
    pub fn new(name: impl Into<String>, width: RegWidth) -> Self {
        let kind = if width == RegWidth::Whole { RegKind::Other } else { RegKind::General };
        Self { name: name.into(), width, kind, modes: Arc::default() }
    }
}

impl Machine {
    /// Adds hard registers with the next free numbers, and returns those.
    pub fn add_regs(
        &mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
        width: RegWidth,
    ) -> Vec<RegNo> {
        let first = self.first_pseudo();
        self.regs.extend(names.into_iter().map(|name| HardReg::new(name, width)));
        first.range(self.first_pseudo().0 - first.0).collect()
    }

    /// One more than the highest hard register: GCC's `FIRST_PSEUDO_REGISTER`.
    #[inline]
    pub fn first_pseudo(&self) -> RegNo {
        RegNo(self.regs.len() as u32)
    }

    /// The first pseudo after the virtual registers.
    #[inline]
    pub fn first_ordinary_pseudo(&self) -> RegNo {
        RegNo((self.regs.len() + VIRTUAL_REGS.len()) as u32)
    }

    /// The virtual register that points to the local variables until GCC lays out the frame.
    pub fn virtual_stack_vars(&self) -> RegNo {
        RegNo(self.first_pseudo().0 + 1)
    }

    /// Whether `reg` is a hard register.
    #[inline]
    pub fn is_hard(&self, reg: RegNo) -> bool {
        reg < self.first_pseudo()
    }

    /// The facts of `reg`, if it is a hard register.
    #[inline]
    pub fn hard_reg(&self, reg: RegNo) -> Option<&HardReg> {
        self.regs.get(reg.0 as usize)
    }

    /// The name of a hard or virtual register.
    #[inline]
    pub fn reg_name(&self, reg: RegNo) -> Option<&str> {
        match self.hard_reg(reg) {
            Some(hard) if hard.name.is_empty() => None,
            Some(hard) => Some(&hard.name),
            None => VIRTUAL_REGS.get(reg.0 as usize - self.regs.len()).copied(),
        }
    }

    /// The first hard or virtual register called `name`. PowerPC has several of each name.
    pub fn find_reg(&self, name: &str) -> Option<RegNo> {
        RegNo(0).range(self.first_ordinary_pseudo().0).find(|&reg| self.reg_name(reg) == Some(name))
    }

    /// How many registers a value of `mode` takes if it starts in `reg`. A pseudo holds anything.
    #[inline]
    pub fn reg_count(&self, reg: RegNo, mode: Mode) -> u32 {
        let Some(hard) = self.hard_reg(reg) else { return 1 };
        // Most values fit one register, and that takes no division to see.
        let fits = match (mode.class(), hard.width) {
            (ModeClass::Int, RegWidth::Bytes(width)) => {
                mode.size().is_some_and(|size| size <= width)
            }
            (ModeClass::Cc, _) => !hard.modes.splits_flags,
            _ => false,
        };
        if fits {
            return 1;
        }
        self.hard_reg_count(hard, mode).min(self.first_pseudo().0 - reg.0)
    }

    fn hard_reg_count(&self, hard: &HardReg, mode: Mode) -> u32 {
        if let Some(counts) = &hard.modes.counts
            && self.has_mode(mode)
        {
            return counts.get(&mode).copied().unwrap_or(1);
        }
        match (hard.width, mode.class()) {
            (_, ModeClass::Cc) => 1,
            (_, ModeClass::Vector) if mode.vectors() > 1 => mode.vectors(),
            (RegWidth::Bytes(width), _) => self.size_of(mode).unwrap_or(1).div_ceil(width.max(1)),
            (RegWidth::Whole, ModeClass::Complex) => 2,
            (RegWidth::Whole, _) => 1,
        }
    }

    /// A mode that fills the hard register `reg` and no other; a word's if no integer mode does.
    pub fn raw_mode(&self, reg: RegNo) -> Mode {
        match self.hard_reg(reg).map(|hard| hard.width) {
            Some(RegWidth::Bytes(width)) => {
                Mode::int(width.saturating_mul(8)).unwrap_or(self.word_mode)
            }
            _ => self.word_mode,
        }
    }

    /// Whether a value of `mode` may start in `reg`, under the options that the machine was taken
    /// with. A pseudo holds anything.
    pub fn can_hold(&self, reg: RegNo, mode: Mode) -> bool {
        let holds = self.hard_reg(reg).and_then(|hard| hard.modes.holds.as_ref());
        holds.is_none_or(|holds| holds.contains(&mode))
    }

    /// Whether a `from` value in `reg` may be read as a `to` value, as a `subreg` would.
    /// Of a mode that the register cannot hold nothing is known, and the answer is yes.
    pub fn can_change_mode(&self, reg: RegNo, from: Mode, to: Mode) -> bool {
        let is_listed = |changes: &ModeChanges| {
            changes.regs.contains(reg) && changes.from.contains(&from) && changes.to.contains(&to)
        };
        from == to || !self.cannot_change.iter().any(is_listed)
    }
}
