//! Making a [`Function`] of GCC's current one, with each part tied to GCC's own object.

use std::num::NonZeroU64;

use rtlssa_cfg::id::Id;
use rtlssa_rtl::{
    Arch, CallAbi, Code, Exceptions, Expr, ExprId, Function, HostHandle, Insn, InsnId, InsnKind,
    InsnUid, Layout, Reader, RegNo, RegNoteKind, RegSet, Stage, Unit,
};
use rustc_hash::FxHashMap;

use crate::convert::Names;
use crate::gcc::{self, Rtx, RtxInsn};
use crate::obstacle::Obstacle;
use crate::{faithful, model};

/// GCC's objects. A handle is a position in one of the lists, so a pass cannot forge a pointer.
#[derive(Default)]
pub(crate) struct Hosts {
    exprs: Vec<(ExprId, Rtx)>,
    insns: Vec<RtxInsn>,
    by_uid: FxHashMap<InsnUid, RtxInsn>,
    symbols: FxHashMap<String, Rtx>,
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
        look_up(&self.insns, insn.host()?)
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

    fn tie_insn(&mut self, func: &mut Function, id: InsnId) -> Option<()> {
        let insn = *self.by_uid.get(&func.insn(id).uid())?;
        func.insn_mut(id).set_host(next_handle(&self.insns));
        self.insns.push(insn);
        if func.insn(id).kind() == InsnKind::Call {
            let abi = func.add_call_abi(call_abi(insn));
            func.insn_mut(id).set_call_abi(abi);
        }
        if !func.insn(id).kind().is_real() {
            return Some(());
        }

        let mut pairs = vec![(func.insn(id).pattern().id(), gcc::pattern(insn)?)];
        let links: Vec<_> = notes(insn).collect();
        let ours = Some(func.insn(id).notes()).filter(|notes| notes.len() == links.len())?;
        for (note, link) in ours.zip(links) {
            // GCC makes these afresh, and their modes mean nothing.
            if !matches!(note.kind, RegNoteKind::Dead | RegNoteKind::Unused) {
                pairs.extend(gcc::note_value(link).map(|value| (note.value.id(), value)));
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
            pairs.extend(expr.operands().zip(theirs).filter_map(|it| Some((it.0.id(), it.1?))));
        }
        if let Some(symbol) = expr.as_symbol() {
            self.symbols.insert(symbol.name.into(), rtx);
        }
        func.exprs_mut().set_host(id, next_handle(&self.exprs));
        self.exprs.push((id, rtx));
        Some(())
    }
}

/// The links of the notes of `insn`.
pub(crate) fn notes(insn: RtxInsn) -> impl Iterator<Item = Rtx> {
    std::iter::successors(gcc::next_note(insn, None), move |&it| gcc::next_note(insn, Some(it)))
}

fn call_abi(call: RtxInsn) -> CallAbi {
    let regs = |chosen: Vec<bool>| -> RegSet {
        (0..).map(RegNo).zip(chosen).filter_map(|(reg, is_in)| is_in.then_some(reg)).collect()
    };
    let mut abi = CallAbi::default();
    [abi.clobbered, abi.maybe_clobbered] = gcc::call_clobbers(call).map(regs);
    abi
}

fn read(arch: Arch) -> Result<Function, Obstacle> {
    let text = gcc::print();
    let parse = |mut reader: Reader<&[u8]>| -> Result<Function, Obstacle> {
        Ok(reader.next().ok_or(Obstacle::NotPrinted)??.parse()?)
    };
    let func = parse(Reader::new(&*text).with_confirmed_arch(arch))?;
    match model::with_more_saved_regs(func.machine()) {
        Some(machine) => parse(Reader::new(&*text).with_machine(machine.into())),
        None => Ok(func),
    }
}

pub(crate) fn import(arch: Arch) -> Result<(Function, Hosts), Obstacle> {
    let facts = gcc::facts();
    if facts.has_throwing_insns {
        return Err(Obstacle::ThrowingInsns);
    }
    model::check_convention()?;
    let mut func = read(arch)?;
    if facts.may_delete_throws {
        func.set_exceptions(Exceptions::DELETABLE);
    }
    if facts.pointers_wrap {
        func.set_unit(Unit::default().with_options("-fwrapv-pointer").into());
    }
    func.set_layout(if facts.is_linear { Layout::Linear } else { Layout::Free });
    func.set_stage(match (facts.is_allocated, facts.has_prologue) {
        (false, _) => Stage::Unallocated,
        (true, false) => Stage::Allocated,
        (true, true) => Stage::WithPrologue,
    });

    let insns = std::iter::successors(gcc::next_insn(None), |&it| gcc::next_insn(Some(it)));
    let by_uid = insns.map(|insn| (InsnUid(gcc::uid(insn)), insn)).collect();
    let mut hosts = Hosts { by_uid, first_new_reg: func.reg_bound().0, ..Hosts::default() };
    for id in (0..func.insn_bound()).map(InsnId::from_index) {
        let uid = func.insn(id).uid();
        hosts.tie_insn(&mut func, id).ok_or(Obstacle::Misread(uid))?;
    }
    faithful::check(&func, &hosts)?;
    Ok((func, hosts))
}
