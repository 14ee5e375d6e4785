//! Tying each insn and expression that was read to GCC's own object.

use std::cell::RefCell;
use std::num::NonZeroU64;

use rtlssa_cfg::id::Id;
use rtlssa_rtl::{
    CallAbi, Code, Expr, ExprId, Function, HostHandle, Insn, InsnId, InsnKind, InsnUid, Mode,
    RegNo, RegNoteKind, RegSet, RtxFlags,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::gcc::{self, MachineMode, Rtx, RtxCode, RtxInsn};
use crate::obstacle::Obstacle;

/// GCC's numbers for the codes and modes that have been asked for.
#[derive(Default)]
pub(crate) struct Names {
    codes: RefCell<FxHashMap<Code, Option<RtxCode>>>,
    modes: RefCell<FxHashMap<Mode, Option<MachineMode>>>,
}

impl Names {
    pub(crate) fn code(&self, code: Code) -> Option<RtxCode> {
        *self.codes.borrow_mut().entry(code).or_insert_with(|| RtxCode::named(code.name()))
    }

    pub(crate) fn mode(&self, mode: Mode) -> Option<MachineMode> {
        *self.modes.borrow_mut().entry(mode).or_insert_with(|| MachineMode::named(mode.name()))
    }
}

/// GCC's objects. A handle is a position in one of the lists, so a pass cannot forge a pointer.
#[derive(Default)]
pub(crate) struct Hosts {
    exprs: Vec<(ExprId, Rtx)>,
    insns: Vec<(InsnId, RtxInsn)>,
    by_uid: FxHashMap<InsnUid, RtxInsn>,
    symbols: FxHashMap<String, Rtx>,
    /// The unspecs that GCC has split into a `high` and a `lo_sum`.
    split_addresses: FxHashSet<ExprId>,
    /// Registers from this one on were made by a pass. GCC may have others of their numbers.
    first_new_reg: u32,
    pub(crate) names: Names,
}

/// How an expression stands to one of GCC's.
pub(crate) enum Origin {
    /// It is that one, unchanged.
    Same(Rtx),
    /// It is a copy with other operands or flags.
    Derived(Rtx),
}

fn next_handle<T>(list: &[T]) -> HostHandle {
    HostHandle(NonZeroU64::MIN.saturating_add(list.len() as u64))
}

fn look_up<T: Copy>(list: &[T], handle: HostHandle) -> Option<T> {
    list.get(usize::try_from(handle.0.get() - 1).ok()?).copied()
}

impl Hosts {
    /// Ties `func`, which was read from the dump of GCC's current function, to that function.
    pub(crate) fn tie(func: &mut Function) -> Result<Self, Obstacle> {
        let by_uid = gcc::insns().map(|insn| (InsnUid(gcc::uid(insn)), insn)).collect();
        let mut hosts = Self { by_uid, first_new_reg: func.reg_bound().0, ..Self::default() };
        for id in (0..func.insn_bound()).map(InsnId::from_index) {
            let uid = func.insn(id).uid();
            hosts.tie_insn(func, id).ok_or(Obstacle::Misread(uid))?;
        }
        Ok(hosts)
    }

    /// Each expression that was read, with GCC's.
    pub(crate) fn exprs(&self) -> &[(ExprId, Rtx)] {
        &self.exprs
    }

    pub(crate) fn origin(&self, expr: Expr<'_>) -> Option<Origin> {
        let (id, rtx) = look_up(&self.exprs, expr.host()?)?;
        Some(if id == expr.id() { Origin::Same(rtx) } else { Origin::Derived(rtx) })
    }

    /// GCC's insn that `insn` is, or is a copy of.
    pub(crate) fn insn(&self, insn: Insn<'_>) -> Option<RtxInsn> {
        let (_, host) = look_up(&self.insns, insn.host()?)?;
        Some(host)
    }

    /// The insn that was read from that one.
    pub(crate) fn original(&self, insn: Insn<'_>) -> Option<InsnId> {
        let (id, _) = look_up(&self.insns, insn.host()?)?;
        Some(id)
    }

    pub(crate) fn label(&self, uid: InsnUid) -> Option<RtxInsn> {
        self.by_uid.get(&uid).copied()
    }

    pub(crate) fn symbol(&self, name: &str) -> Option<Rtx> {
        self.symbols.get(name).copied()
    }

    pub(crate) fn is_new_reg(&self, reg: RegNo) -> bool {
        reg.0 >= self.first_new_reg
    }

    /// Whether `expr` has the whole of an address that GCC has split in two.
    pub(crate) fn has_rejoined_address(&self, expr: Expr<'_>) -> bool {
        if self.split_addresses.is_empty() || matches!(expr.code(), Code::High | Code::LoSum) {
            return false;
        }
        self.split_addresses.contains(&expr.id())
            || expr.operands().any(|operand| self.has_rejoined_address(operand))
    }

    /// Gives `None` if the insn does not have the shape of GCC's.
    fn tie_insn(&mut self, func: &mut Function, id: InsnId) -> Option<()> {
        let insn = *self.by_uid.get(&func.insn(id).uid())?;
        func.insn_mut(id).set_host(next_handle(&self.insns));
        self.insns.push((id, insn));
        if func.insn(id).kind() == InsnKind::Call {
            let abi = func.add_call_abi(call_abi(insn));
            func.insn_mut(id).set_call_abi(abi);
        }
        if !func.insn(id).kind().is_real() {
            return Some(());
        }
        // A port keeps these in order by ties that name their base registers, and may rewrite them
        // later. The editor neither changes nor copies an insn that is frame-related.
        if gcc::is_in_prologue_or_epilogue(insn) {
            let flags = func.insn(id).flags() | RtxFlags::FRAME_RELATED;
            func.insn_mut(id).set_flags(flags);
        }

        let mut pairs = vec![(func.insn(id).pattern().id(), gcc::pattern(insn)?)];
        let links: Vec<_> = gcc::notes(insn).collect();
        if func.insn(id).notes().len() != links.len() {
            return None;
        }
        for (note, link) in func.insn(id).notes().zip(links) {
            // GCC makes these afresh, and their modes mean nothing.
            if matches!(note.kind, RegNoteKind::Dead | RegNoteKind::Unused) {
                continue;
            }
            if let Some(value) = gcc::note_value(link) {
                pairs.push((note.value.id(), value));
            }
        }
        while let Some((id, rtx)) = pairs.pop() {
            self.tie_expr(func, id, rtx, &mut pairs)?;
        }
        Some(())
    }

    /// Adds the operands to `pairs`.
    fn tie_expr(
        &mut self,
        func: &mut Function,
        id: ExprId,
        rtx: Rtx,
        pairs: &mut Vec<(ExprId, Rtx)>,
    ) -> Option<()> {
        let expr = func.expr(id);
        if self.names.code(expr.code())? != gcc::code(rtx) {
            return None;
        }
        // A list holds more than expressions, and GCC does not count the register of an entry value
        // as an operand.
        let is_opaque = matches!(expr.code(), Code::InsnList | Code::IntList | Code::EntryValue);
        if !is_opaque && expr.operands().len() > 0 {
            let theirs = gcc::operands(rtx, expr.operands().len())?;
            for (ours, theirs) in expr.operands().zip(theirs) {
                if let Some(theirs) = theirs {
                    pairs.push((ours.id(), theirs));
                }
            }
        }
        if expr.code() == Code::LoSum && expr.operand(1).code() == Code::Unspec {
            self.split_addresses.insert(expr.operand(1).id());
        }
        if let Some(symbol) = expr.as_symbol() {
            self.symbols.insert(symbol.name.into(), rtx);
        }
        func.exprs_mut().set_host(id, next_handle(&self.exprs));
        self.exprs.push((id, rtx));
        Some(())
    }
}

/// The registers that `call` clobbers, as GCC knows them.
fn call_abi(call: RtxInsn) -> CallAbi {
    let clobbers = gcc::call_clobbers(call);
    let mut abi = CallAbi::default();
    abi.clobbered = chosen_regs(&clobbers.whole);
    abi.maybe_clobbered = chosen_regs(&clobbers.in_part);
    abi
}

fn chosen_regs(is_chosen: &[bool]) -> RegSet {
    RegNo(0).range(is_chosen.len() as u32).filter(|reg| is_chosen[reg.0 as usize]).collect()
}
