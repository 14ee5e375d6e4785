//! The registers that the functions of a unit destroy. With `-fipa-ra`, a caller keeps values in the
//! others.

use rtlssa_rtl::{Code, CodeClass, Expr, Function, Insn, InsnKind, RegNoteKind, RegSet};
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

/// The function that `call` calls, if the allocator may know which registers that destroys.
fn known_callee(call: Insn<'_>) -> Option<&str> {
    let func = call.function();
    let usual = func.call_abi(Default::default());
    let own = func.call_abi(call.call_abi()?);
    if !own.maybe_clobbered.intersects(&usual.clobbered) {
        return None;
    }
    Some(plain_name(call.find_note(RegNoteKind::CallDecl)?.as_symbol()?.name))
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

fn destroyed_by_convention(call: Insn<'_>) -> RegSet {
    call.function().call_abi(call.call_abi().unwrap_or_default()).clobbered.clone()
}

impl Callees {
    pub(super) fn add(&mut self, func: &Function) {
        let mut callee = Callee::default();
        for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
            callee.written.union_with(&written_by(insn));
            if insn.kind() == InsnKind::Call {
                callee.written.union_with(&destroyed_by_convention(insn));
                callee.calls.extend(known_callee(insn).map(str::to_owned));
            }
        }
        callee.calls.sort_unstable();
        callee.calls.dedup();
        self.by_name.insert(plain_name(&func.name().assembler).to_owned(), callee);
    }

    pub(super) fn destroyed_by(&self, call: Insn<'_>) -> Option<RegSet> {
        let mut destroyed = destroyed_by_convention(call);
        destroyed.union_with(&written_by(call));
        let Some(name) = known_callee(call) else { return Some(destroyed) };
        // A callee restores the rest.
        let mut left = call.function().call_abi(Default::default()).clobbered.clone();
        left.intersect_with(&call.function().call_abi(call.call_abi()?).maybe_clobbered);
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
