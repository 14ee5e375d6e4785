//! The registers through which a function meets its caller.

use rtlssa_rtl::{Expr, Function, Insn, Mode, RegKind, RegNo, RegSet, Stage};

use super::Equivalence;
use super::inputs::{Kind, is_pointer};
use super::trace::Slot;
use crate::Fault;
use crate::cpu::{Entry, result_regs, width_of};

pub(super) struct Interface {
    pub(super) inputs: Vec<InputReg>,
    /// What is compared at the return.
    pub(super) outputs: Vec<Slot>,
    /// Both versions go by what the original shows.
    pub(super) entry: Entry,
}

/// A register that has a value on entry.
#[derive(Clone, Copy)]
pub(super) struct InputReg {
    pub(super) reg: RegNo,
    pub(super) kind: Kind,
    pub(super) width: u32,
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
        let mut named = RegSet::new();
        let insns = original.chain().chain(revised.chain());
        for insn in insns.filter(|insn| insn.kind().is_nondebug()) {
            for expr in insn.usage().chain([insn.pattern()]).flat_map(Expr::walk) {
                let Some(first) = expr.as_reg() else { continue };
                if !is_snippet && !machine.is_hard(first) {
                    continue;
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
            inputs.push(InputReg { reg, kind: Kind::Integer, width });
        }
        let mut entry = Entry::of(original);
        entry.has_locals = true;
        Ok(Self { inputs, outputs: outputs(original, &named, options)?, entry })
    }

    /// The registers that the caller may read, whether or not they are compared at the return.
    pub(super) fn output_regs(&self, func: &Function) -> Vec<RegNo> {
        let mut regs: Vec<_> = func.implicit_regs().exit_uses.iter().collect();
        for &slot in &self.outputs {
            if let Slot::Register(reg, mode, _) = slot {
                regs.extend(reg.range(func.machine().reg_count(reg, mode)));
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
        Self { reg, kind, width }
    }
}

/// The hard registers that have a value when `func` is entered.
fn given_by_caller(func: &Function) -> RegSet {
    let machine = func.machine();
    let mut given = func.implicit_regs().entry_defs.clone();
    given.union_with(&machine.callee_saved);
    given.union_with(&func.global_regs());
    given.extend(machine.int_args.iter().chain(&machine.float_args).copied());
    // Such as the pointers to a thread's data and to the global offset table.
    let is_general = |reg: &RegNo| machine.regs[reg.0 as usize].kind == RegKind::General;
    given.extend(machine.fixed_regs.iter().filter(is_general));
    given
}

/// What is compared at the return. `named` has the registers that either version mentions.
fn outputs(func: &Function, named: &RegSet, options: &Equivalence<'_>) -> Result<Vec<Slot>, Fault> {
    let machine = func.machine();
    let mut outputs = Vec::new();
    for result in result_regs(func) {
        outputs.push(Slot::of_register(result)?);
    }
    let mut kept = func.global_regs();
    if func.stage() == Stage::WithPrologue {
        // With register windows, the return itself gives the caller its registers back.
        let has_windows = machine.int_args.iter().any(|&reg| machine.outgoing_reg(reg) != reg);
        if !has_windows {
            kept.extend(named.intersection(&machine.callee_saved));
        }
        kept.extend(machine.stack_pointer);
        kept.extend(machine.link_reg);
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
