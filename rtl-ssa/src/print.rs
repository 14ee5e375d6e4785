//! The form as text, for debugging.

use std::fmt;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::BlockId;

use crate::{BbInfo, DefInfo, EbbInfo, InsnInfo, InsnRole, PhiInfo, Ssa, UseInfo};

impl InsnInfo<'_> {
    /// The insn's name, by GCC's numbers: `insn:12`, `phi:4`, `head:4`, `end:4` or `entry`.
    pub fn name(self, func: &Function) -> impl fmt::Display + use<> {
        let block = func.cfg()[self.data.block].number().0;
        let (kind, number) = match (self.rtl(), self.role()) {
            (Some(insn), _) => ("insn", Some(func.insn(insn).uid().0)),
            (None, InsnRole::Phi) => ("phi", Some(block)),
            (None, InsnRole::Head) => ("head", Some(block)),
            (None, _) if self.data.block == BlockId::ENTRY => ("entry", None),
            (None, _) => ("end", Some(block)),
        };
        InsnName { kind, number }
    }
}

struct InsnName {
    kind: &'static str,
    number: Option<u32>,
}

impl fmt::Display for InsnName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => write!(f, "{}:{number}", self.kind),
            None => f.write_str(self.kind),
        }
    }
}

impl fmt::Debug for InsnInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rtl() {
            Some(insn) => insn.fmt(f),
            None => write!(f, "{:?}({:?})", self.role(), self.data.block),
        }
    }
}

impl fmt::Debug for BbInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id().fmt(f)
    }
}

impl fmt::Debug for EbbInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.bbs()).finish()
    }
}

impl fmt::Debug for DefInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.is_set() { "" } else { "clobber " };
        write!(f, "{mark}{}@{:?}", self.resource(), self.insn())
    }
}

impl fmt::Debug for PhiInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = phi", self.resource())?;
        f.debug_list().entries(self.inputs()).finish()
    }
}

impl fmt::Debug for UseInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.def() {
            Some(def) => def.fmt(f),
            None => write!(f, "{}@undefined", self.resource()),
        }
    }
}

/// Prints a line for each phi and each insn, with its definitions and its uses.
impl fmt::Debug for Ssa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for ebb in self.ebbs() {
            writeln!(f, "ebb {ebb:?}")?;
            for phi in ebb.phis() {
                writeln!(f, "  {phi:?}")?;
            }
            for insn in ebb.bbs().flat_map(BbInfo::all_insns) {
                let defs: Vec<_> = insn.defs().collect();
                let uses: Vec<_> = insn.uses().collect();
                writeln!(f, "  {insn:?}: {defs:?} <- {uses:?}")?;
            }
        }
        Ok(())
    }
}
