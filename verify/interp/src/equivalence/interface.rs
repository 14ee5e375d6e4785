//! The registers through which a function meets its caller.

use rtlssa_rtl::{Expr, Function, Insn, Mode, RegKind, RegNo, RegSet, Stage};

use super::Equivalence;
use super::inputs::{Kind, is_pointer};
use super::trace::Slot;
use crate::cpu::{Piece, result_regs, width_of};
use crate::wide::is_wide;
use crate::{Fault, Promotion};

pub(super) struct Interface {
    pub(super) inputs: Vec<InputReg>,
    /// The parts of those that hold values of more than 128 bits.
    pub(super) wide_inputs: Vec<Piece>,
    /// What is compared at the return.
    pub(super) outputs: Vec<Slot>,
    /// If only the revised function has a prologue, what it must give back as it found it.
    pub(super) preserved: Vec<Slot>,
}

/// A register that has a value on entry.
#[derive(Clone, Copy)]
pub(super) struct InputReg {
    pub(super) reg: RegNo,
    pub(super) kind: Kind,
    pub(super) width: u32,
    pub(super) promotion: Option<Promotion>,
}

impl Interface {
    pub(super) fn new(
        original: &Function,
        revised: &Function,
        options: &Equivalence<'_>,
    ) -> Result<Self, Fault> {
        let machine = original.machine();
        // A snippet starts in the middle of a function, where any register may have a value.
        let is_snippet = original.name().assembler == "snippet";
        let given = given_by_caller(original);
        let mut inputs = Vec::new();
        let mut wide_inputs = Vec::<Piece>::new();
        let mut named = RegSet::new();
        let insns = original.chain().chain(revised.chain());
        for insn in insns.filter(|insn| insn.kind().is_nondebug()) {
            for expr in insn.usage().chain([insn.pattern()]).flat_map(Expr::walk) {
                let Some(first) = expr.as_reg() else { continue };
                if !is_snippet && !machine.is_hard(first) {
                    continue;
                }
                if is_wide(expr.mode()) && (is_snippet || given.contains(first)) {
                    for piece in Piece::all(machine, first, expr.mode()).unwrap_or_default() {
                        let is_same =
                            |old: &Piece| (old.reg, old.chunk) == (piece.reg, piece.chunk);
                        if piece.chunk > 0 && !wide_inputs.iter().any(is_same) {
                            wide_inputs.push(piece);
                        }
                    }
                }
                for reg in first.range(machine.reg_count(first, expr.mode())) {
                    let is_first_mention = named.insert(reg);
                    if is_first_mention && (is_snippet || given.contains(reg)) {
                        inputs.push(InputReg::new(reg, expr, insn, original, options));
                    }
                }
            }
        }
        // Calls read the global registers, such as PowerPC's `vscr`, without naming them.
        for reg in original.global_regs().iter().filter(|&reg| !named.contains(reg)) {
            let width = Slot::whole(machine, reg).width();
            inputs.push(InputReg { reg, kind: Kind::Integer, width, promotion: None });
        }
        for promotion in options.unit.unwrap_or(&crate::Unit::new()).promotions(original) {
            if let Some(input) = inputs.iter_mut().find(|input| input.reg == promotion.reg) {
                input.width = promotion.bits;
                input.promotion = Some(promotion);
            }
        }
        let mut preserved = Vec::new();
        if original.stage() != Stage::WithPrologue && revised.stage() == Stage::WithPrologue {
            let regs = preserved_regs(revised, &named);
            preserved.extend(regs.iter().map(|reg| Slot::whole(machine, reg)));
        }
        Ok(Self { inputs, wide_inputs, outputs: outputs(original, &named, options)?, preserved })
    }

    /// The registers that the caller may read, whether or not they are compared at the return.
    pub(super) fn output_regs(&self, func: &Function) -> Vec<RegNo> {
        let mut regs: Vec<_> = func.implicit_regs().exit_uses.iter().collect();
        for &slot in self.outputs.iter().chain(&self.preserved) {
            match slot {
                Slot::Register(reg, mode, _) => {
                    regs.extend(reg.range(func.machine().reg_count(reg, mode)))
                }
                Slot::Piece(piece) => regs.push(piece.reg),
                Slot::Stack(..) => {}
            }
        }
        regs
    }
}

impl InputReg {
    /// The values that suit `reg`, judging by `expr` in `insn`, which is its first mention.
    fn new(
        reg: RegNo,
        expr: Expr<'_>,
        insn: Insn<'_>,
        original: &Function,
        options: &Equivalence<'_>,
    ) -> Self {
        let machine = original.machine();
        let is_copied_to_pointer =
            insn.pattern().as_set().is_some_and(|(dest, src)| src == expr && is_pointer(dest));
        let is_marked = is_pointer(expr) || is_copied_to_pointer;
        let kind = Kind::of(expr.mode(), is_marked && expr.mode() == machine.pointer_mode);
        let is_wide = machine.reg_count(reg, Mode::TI) == 1 && expr.mode().size() > Some(8);
        let is_int =
            options.has_int_arguments && kind == Kind::Integer && machine.int_args.contains(&reg);
        let width = match (is_wide, is_int) {
            (true, _) => 128,
            (false, true) => 32,
            (false, false) if !machine.is_hard(reg) && expr.mode().size() > Some(4) => 64,
            (false, false) => Slot::whole(machine, reg).width(),
        };
        Self { reg, kind, width, promotion: None }
    }
}

/// The hard registers that have a value when `func` is entered.
fn given_by_caller(func: &Function) -> RegSet {
    let machine = func.machine();
    let mut given = func.implicit_regs().entry_defs.clone();
    given.union_with(&machine.callee_saved);
    given.union_with(&func.global_regs());
    given.extend(machine.int_args.iter().chain(&machine.float_args).copied());
    // The prologue may be meant to leave the address of the arguments in the second.
    given.extend([machine.link_reg, machine.static_chain].into_iter().flatten());
    // Such as the pointers to a thread's data and to the global offset table.
    let may_point = |reg: &RegNo| {
        matches!(machine.regs[reg.0 as usize].kind, RegKind::General | RegKind::Other)
    };
    given.extend(machine.fixed_regs.iter().filter(may_point));
    // The pointers into the frame are no inputs.
    for reg in [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer] {
        let is_ordinary = reg == machine.hard_frame_pointer && func.stage() != Stage::Unallocated;
        if let (Some(reg), false) = (reg, is_ordinary) {
            given.remove(reg);
        }
    }
    given
}

/// The registers that `func`, which has its prologue, gives back to its caller unchanged.
fn preserved_regs(func: &Function, named: &RegSet) -> RegSet {
    let machine = func.machine();
    let mut kept = RegSet::new();
    // With register windows, the return itself gives the caller its registers back.
    if machine.int_args.iter().any(|&reg| machine.outgoing_reg(reg) != reg) {
        return kept;
    }
    kept.extend(named.intersection(&machine.callee_saved));
    kept.subtract(&func.call_abi(Default::default()).clobbered);
    kept.subtract(&func.global_regs());
    // Under some conventions, it is the caller that restores the pointer to its offset table.
    if let Some(reg) = machine.pic_reg.filter(|&reg| {
        func.call_abi(Default::default()).may_clobber(reg) || machine.fixed_regs.contains(reg)
    }) {
        kept.remove(reg);
    }
    kept.extend(machine.stack_pointer);
    kept.extend(machine.link_reg.filter(|&reg| named.contains(reg)));
    kept
}

/// What is compared at the return. `named` has the registers that either version mentions.
fn outputs(func: &Function, named: &RegSet, options: &Equivalence<'_>) -> Result<Vec<Slot>, Fault> {
    let machine = func.machine();
    let mut outputs = Vec::new();
    for result in result_regs(func) {
        outputs.extend(Slot::of_register(result, machine)?);
    }
    let mut kept = func.global_regs();
    if func.stage() == Stage::WithPrologue {
        kept.union_with(&preserved_regs(func, named));
    }
    kept.extend(func.implicit_regs().exit_uses.iter().filter(|&reg| !machine.is_hard(reg)));
    for reg in kept.iter() {
        outputs.push(Slot::whole(machine, reg));
    }
    for &(reg, mode) in &options.outputs {
        outputs.push(Slot::Register(reg, mode, width_of(mode)?));
    }
    Ok(outputs)
}
