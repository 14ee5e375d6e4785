//! What a pass need not try once GCC's own combiner has been over a function.

use rtlssa_rtl::cfg::id::Id;
use rtlssa_rtl::{Function, Insn, Stage};
use rtlssa_ssa::{DefInfo, Editor, InsnInfo, UseInfo, UseKind};

/// The insns that GCC's combiner has seen.
#[derive(Clone, Copy)]
pub(crate) struct Combined {
    insn_bound: usize,
}

impl Combined {
    pub(crate) fn all_of(func: &Function) -> Self {
        Self { insn_bound: func.insn_bound() }
    }

    pub(crate) fn includes(self, insn: InsnInfo<'_>) -> bool {
        insn.rtl().is_some_and(|id| id.index() < self.insn_bound)
    }

    /// Whether no insn has been added to `func` since.
    pub(crate) fn includes_all_of(self, func: &Function) -> bool {
        func.insn_bound() == self.insn_bound
    }
}

/// Whether `def` is the second of the two copies that GCC's combiner makes of a hard register. The
/// allocator merges them, and does better if they are left alone.
///
/// ```text
/// r120 = di
/// r87 = r120                        ; the uses of r87 need not read r120
/// ```
pub(crate) fn is_second_copy(editor: &Editor<'_>, def: DefInfo<'_>) -> bool {
    let copied_reg = |insn: InsnInfo<'_>| {
        let (_, src) = editor.rtl(insn.id()).and_then(Insn::single_set)?;
        src.as_reg()
    };
    let Some(reg) = copied_reg(def.insn()) else { return false };
    let Some(first) = def.insn().find_use(reg).and_then(UseInfo::value) else { return false };
    first.use_count(UseKind::Real) == 1
        && copied_reg(first.insn()).is_some_and(|reg| editor.is_unallocated_hard_reg(reg))
}

/// Whether a register that `def` is made from has another value at `place`. After allocation most
/// attempts fail for that reason, and this finds it without making one.
pub(crate) fn lacks_input_at(editor: &Editor<'_>, def: DefInfo<'_>, place: InsnInfo<'_>) -> bool {
    if editor.func().stage() == Stage::Unallocated {
        return false;
    }
    let is_lost = |input: UseInfo<'_>| {
        let resource = input.resource();
        // If the insn overwrites its own input, that comes back when the insn goes.
        let matters =
            !resource.is_memory() && resource != def.resource() && !editor.is_reserved(resource);
        matters
            && input.def().is_some_and(|value| !editor.is_available(editor.func(), value, place))
    };
    def.insn().uses().filter(|input| input.kind() == UseKind::Real).any(is_lost)
}
