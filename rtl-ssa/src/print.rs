//! The form as text, for debugging.

use std::fmt;

use rtlssa_rtl::Function;
use rtlssa_rtl::cfg::BlockId;

use crate::{BbInfo, DefInfo, EbbInfo, InsnInfo, InsnRole, PhiInfo, Ssa, UseInfo};

impl InsnInfo<'_> {
    /// The insn's name, by GCC's numbers: `insn:12`, `phi:4`, `head:4`, `end:4` or `entry`.
    pub fn name(self, func: &Function) -> impl fmt::Display + use<> {
        let block = func.cfg()[self.data.block].number().0;
        match (self.rtl(), self.role()) {
            (Some(insn), _) => InsnName("insn", Some(func.insn(insn).uid().0)),
            (None, InsnRole::Phi) => InsnName("phi", Some(block)),
            (None, InsnRole::Head) => InsnName("head", Some(block)),
            (None, _) if self.data.block == BlockId::ENTRY => InsnName("entry", None),
            (None, _) => InsnName("end", Some(block)),
        }
    }
}

struct InsnName(&'static str, Option<u32>);

impl fmt::Display for InsnName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)?;
        self.1.map_or(Ok(()), |number| write!(f, ":{number}"))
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
            ebb.phis().try_for_each(|phi| writeln!(f, "  {phi:?}"))?;
            for insn in ebb.bbs().flat_map(BbInfo::all_insns) {
                let (defs, uses): (Vec<_>, Vec<_>) = (insn.defs().collect(), insn.uses().collect());
                writeln!(f, "  {insn:?}: {defs:?} <- {uses:?}")?;
            }
        }
        Ok(())
    }
}
