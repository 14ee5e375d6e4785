//! What the interpreter knows of a port beyond its machine file, for others who give RTL a meaning.

use rtlssa_rtl::{Expr, Function, Mode, RegKind, RegNo, Stage, View};

use crate::cpu::{Virtual, result_regs, stack_regs, uses_hard_frame_pointer};
use crate::family::{Family, Meaning};

/// The facts of a function's port that neither its RTL nor its machine file states.
#[derive(Clone, Copy)]
pub struct Port<'a> {
    func: &'a Function,
    family: &'static Family,
}

impl<'a> Port<'a> {
    /// The facts that hold in `func`.
    pub fn of(func: &'a Function) -> Self {
        Self { func, family: Family::of(func.machine()) }
    }

    /// Whether `expr` is an unspec that only keeps GCC from reordering insns.
    pub fn is_tie(self, expr: Expr<'_>) -> bool {
        let View::Unspec(name, _) = expr.view() else { return false };
        let names = ["BLOCKAGE", "TIE", "PRLG_STK", "PROLOGUE_USE", "ENDBR"];
        matches!(self.family.meaning(expr), Some(Meaning::Barrier))
            && names.iter().any(|end| name.ends_with(end))
    }

    /// Whether `expr` is the tie that a fence becomes if the machine needs no instruction for it.
    pub fn blocks_memory(self, expr: Expr<'_>) -> bool {
        matches!(expr.view(), View::Unspec(name, _) if name.ends_with("MEMORY_BLOCKAGE"))
    }

    /// Whether a division by zero, or one that overflows, traps.
    pub fn division_traps(self) -> bool {
        self.family.division_traps
    }

    /// What a comparison of vectors or in a float mode gives if it holds, if that is known.
    pub fn vector_truth(self) -> Option<i8> {
        self.family.vector_truth
    }

    /// Whether a floating-point or vector register keeps a narrower value in its low bits.
    pub fn keeps_scalars_low(self) -> bool {
        self.family.keeps_scalars_low
    }

    /// How many bytes below the stack pointer are safe from signal handlers, if that is known.
    pub fn red_zone(self) -> Option<u64> {
        (self.family.red_zone)(self.func.machine())
    }

    /// Whether the patterns may count `reg` from the top of a stack of registers, as on the x87.
    pub fn may_be_stacked(self, reg: RegNo) -> bool {
        self.func.stage() == Stage::WithPrologue
            && stack_regs(self.func.machine()).is_some_and(|regs| regs.contains(reg))
    }

    /// The bits of its count that a shift of `width` bits looks at, if GCC may count on that.
    pub fn shift_mask(self, width: u32) -> Option<u64> {
        self.family.shift_mask(self.func, width)
    }

    /// Whether `reg` keeps one value for the whole program, whatever GCC says of calls.
    pub fn is_program_reg(self, reg: RegNo) -> bool {
        let machine = self.func.machine();
        let pointers = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer];
        machine.fixed_regs.contains(reg)
            && machine.hard_reg(reg).is_some_and(|hard| hard.kind == RegKind::General)
            && !pointers.contains(&Some(reg))
    }

    /// Whether the pseudo `reg` may have a value although no insn has set it.
    pub fn is_given_pseudo(self, reg: RegNo) -> bool {
        let machine = self.func.machine();
        self.func.name().assembler == "snippet"
            || (self.family.has_pic_pseudo)(machine) && reg == machine.first_ordinary_pseudo()
    }

    /// The registers that point into the stack when the function is entered.
    pub fn stack_pointers(self) -> Vec<RegNo> {
        let machine = self.func.machine();
        let mut pointers = Vec::from_iter(machine.stack_pointer);
        if self.func.stage() == Stage::Unallocated {
            pointers.extend(machine.frame_pointer.into_iter().chain(machine.arg_pointer));
            pointers.extend(Virtual::POINTERS.map(|which| which.reg(machine)));
        }
        if uses_hard_frame_pointer(self.func) {
            pointers.extend(machine.hard_frame_pointer);
        }
        pointers
    }

    /// The virtual registers that move with the stack pointer.
    pub fn moving_pointers(self) -> [RegNo; 2] {
        [Virtual::OutgoingArgs, Virtual::StackDynamic].map(|which| which.reg(self.func.machine()))
    }

    /// The registers that hold the function's result.
    pub fn results(self) -> Vec<(RegNo, Mode)> {
        let regs = result_regs(self.func).into_iter();
        regs.filter_map(|reg| Some((reg.as_reg()?, reg.mode()))).collect()
    }
}
