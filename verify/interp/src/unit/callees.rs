//! The registers that the functions of a unit destroy. With `-fipa-ra`, a caller keeps values in the
//! others.

use rtlssa_rtl::{
    Code, CodeClass, Expr, Function, Insn, InsnKind, RegNoteKind, RegSet, SymbolFlags,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::address::plain_name;

#[derive(Clone, Debug, Default)]
pub(super) struct Callees {
    by_name: FxHashMap<String, Callee>,
}

#[derive(Clone, Debug, Default)]
struct Callee {
    /// What its own insns write, and what its calls destroy whatever their callees do.
    written: RegSet,
    /// The functions of the unit that it calls.
    calls: Vec<String>,
}

/// The function that `call` calls, if GCC may know which registers that destroys.
pub(crate) fn known_callee(call: Insn<'_>) -> Option<&str> {
    let callee = call.find_note(RegNoteKind::CallDecl)?.as_symbol()?;
    let is_here =
        callee.flags.contains(SymbolFlags::LOCAL) && !callee.flags.contains(SymbolFlags::EXTERNAL);
    if is_here { Some(plain_name(callee.name)) } else { None }
}

/// The registers that `insn` itself writes. For a call, those include the ones that the linker's
/// stubs may use.
fn written_by(insn: Insn<'_>) -> RegSet {
    let machine = insn.function().machine();
    let mut written = RegSet::new();
    let clobbers = insn.usage().filter(|entry| entry.code() == Code::Clobber);
    for part in insn.pattern().walk().chain(clobbers) {
        let writes = matches!(part.code(), Code::Set | Code::Clobber)
            || part.code().class() == CodeClass::AutoInc;
        if !writes {
            continue;
        }
        let is_place = |part: &Expr<'_>| matches!(part.code(), Code::Reg | Code::Mem);
        let Some(dest) = part.operand(0).walk().find(is_place) else { continue };
        if let Some(reg) = dest.as_reg() {
            written.extend(reg.range(machine.reg_count(reg, dest.mode())));
        }
    }
    written
}

/// What `call` destroys, whatever a function of the unit does.
pub(crate) fn surely_destroyed(call: Insn<'_>) -> RegSet {
    let func = call.function();
    let mut destroyed = written_by(call);
    if known_callee(call).is_some() {
        destroyed.extend(func.machine().flags_reg);
    } else {
        destroyed.union_with(&func.call_abi(call.call_abi().unwrap_or_default()).clobbered);
    }
    destroyed
}

impl Callees {
    pub(super) fn add(&mut self, func: &Function) {
        let mut callee = Callee::default();
        for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
            callee.written.union_with(&written_by(insn));
            if insn.kind() == InsnKind::Call {
                callee.written.union_with(&surely_destroyed(insn));
                callee.calls.extend(known_callee(insn).map(str::to_owned));
            }
        }
        callee.calls.sort_unstable();
        callee.calls.dedup();
        self.by_name.insert(plain_name(&func.name().assembler).to_owned(), callee);
    }

    pub(super) fn destroyed_by(&self, call: Insn<'_>) -> Option<RegSet> {
        let mut destroyed = surely_destroyed(call);
        let Some(name) = known_callee(call) else { return Some(destroyed) };
        // A callee restores the rest.
        let mut left = call.function().call_abi(Default::default()).clobbered.clone();
        let own = call.function().call_abi(call.call_abi().unwrap_or_default());
        left = left.iter().filter(|&reg| own.may_clobber(reg)).collect();
        let mut seen = FxHashSet::from_iter([name]);
        let mut pending = vec![name];
        while let Some(name) = pending.pop()
            && !left.is_empty()
        {
            let callee = self.by_name.get(name)?;
            destroyed.extend(left.intersection(&callee.written));
            left.subtract(&callee.written);
            let calls = callee.calls.iter().map(String::as_str);
            pending.extend(calls.filter(|&name| seen.insert(name)));
        }
        Some(destroyed)
    }
}
