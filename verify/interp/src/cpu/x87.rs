//! Registers that form a stack, as the x87's do after the `stack` pass.
//!
//! The patterns then count registers from the top. A load of the top pushes, and a `REG_DEAD` note
//! pops. No dump says whether a function has come that far.

use rtlssa_rtl::cfg::DfsOrder;
use rtlssa_rtl::{
    Code, Expr, Function, Insn, InsnKind, Machine, RegNo, RegNoteKind, RegSet, Stage,
};

use super::Frame;
use crate::family::Family;
use crate::value::Value;

/// The registers that may become a stack.
pub(crate) fn stack_regs(machine: &Machine) -> Option<&RegSet> {
    let name = Family::of(machine).register_stack_class?;
    machine.reg_classes.iter().find(|class| class.name == name).map(|class| &class.regs)
}

fn dead_regs<'a>(insn: Insn<'a>, regs: &'a RegSet) -> impl Iterator<Item = RegNo> {
    let dead = insn.notes().filter(|note| note.kind == RegNoteKind::Dead);
    dead.filter_map(|note| note.value.as_reg()).filter(|&reg| regs.contains(reg))
}

/// Whether `func` makes no sense with fixed registers, as it reads one that has no value.
///
/// ```text
/// (set (reg:XF st) (mem:XF A))
/// (set (reg:XF st) (mem:XF B))
/// (set (reg:XF st(1)) (plus:XF (reg:XF st(1)) (reg:XF st)))
/// ```
pub(crate) fn has_register_stack(func: &Function) -> bool {
    let (Some(regs), Stage::WithPrologue) = (stack_regs(func.machine()), func.stage()) else {
        return false;
    };
    let among = |expr: Expr<'_>| -> RegSet {
        expr.walk().filter_map(Expr::as_reg).filter(|&reg| regs.contains(reg)).collect()
    };
    if func.chain().all(|insn| !insn.kind().is_nondebug() || among(insn.pattern()).is_empty()) {
        return false;
    }
    let mut ends = func.cfg().block_map(RegSet::new());
    for block in DfsOrder::forward(func.cfg()).reverse_postorder() {
        let mut set = RegSet::new();
        for pred in func.cfg().pred_blocks(block) {
            set.union_with(&ends[pred]);
        }
        for insn in func.nondebug_insns(block) {
            let sets = || insn.pattern().effects().filter_map(Expr::as_set);
            if sets().any(|(_, src)| among(src).iter().any(|reg| !set.contains(reg))) {
                return true;
            }
            // Both parts of a complex result have been pushed, through the top.
            if insn.pattern().code() == Code::Use
                && let used = insn.pattern().operand(0)
                && let Some(first) = used.as_reg()
                && set.contains(first)
                && first
                    .range(func.machine().reg_count(first, used.mode()))
                    .any(|reg| !set.contains(reg))
            {
                return true;
            }
            for reg in dead_regs(insn, regs) {
                set.remove(reg);
            }
            for (dest, _) in sets() {
                let Some(reg) = dest.as_reg().filter(|&reg| regs.contains(reg)) else { continue };
                set.extend(reg.range(func.machine().reg_count(reg, dest.mode())));
            }
        }
        ends[block] = set;
    }
    false
}

/// Whether `insn` may push or pop in a way that only its assembly shows.
pub(crate) fn hides_stack_effect(insn: Insn<'_>, regs: &RegSet) -> bool {
    let is_in_stack = |expr: Expr<'_>| expr.as_reg().is_some_and(|reg| regs.contains(reg));
    let parts = || insn.pattern().walk();
    let is_opaque = |part: Expr<'_>| matches!(part.code(), Code::Unspec | Code::AsmOperands);
    parts().any(is_opaque) && parts().filter(|&part| is_in_stack(part)).count() > 2
        || parts().any(|part| part.code() == Code::AsmOperands) && parts().any(is_in_stack)
}

impl Frame<'_> {
    /// What the registers of the stack hold, from the top.
    #[cold]
    pub(super) fn register_stack(&self, top: RegNo) -> Vec<Value> {
        let depth = stack_regs(self.machine).map_or(0, RegSet::len);
        top.range(depth as u32).map(|reg| self.get(reg)).collect()
    }

    /// Does the pushes and pops of `insn`, which has just run and has found the `old` stack.
    #[cold]
    pub(super) fn move_register_stack(&mut self, insn: Insn<'_>, top: RegNo, old: &[Value]) {
        let Some(regs) = stack_regs(self.machine) else { return };
        let is_in_stack = |expr: Expr<'_>| expr.as_reg().is_some_and(|reg| regs.contains(reg));
        let stack = top.0 as usize..top.0 as usize + regs.len();
        // A scratch register is a free place on the stack, whatever its number.
        for effect in insn.pattern().effects().filter(|effect| effect.code() == Code::Clobber) {
            if let Some(reg) = effect.operand(0).as_reg().filter(|&reg| regs.contains(reg)) {
                self.set(reg, old[(reg.0 - top.0) as usize]);
            }
        }
        let pops = dead_regs(insn, regs).count();
        let mut sets = insn.pattern().effects().filter_map(Expr::as_set);
        if let (Some((dest, src)), None) = (sets.next(), sets.next())
            && dest.as_reg() == Some(top)
            && insn.kind() != InsnKind::Call
            && pops == 0
        {
            let is_converted = matches!(src.code(), Code::FloatExtend | Code::FloatTruncate);
            let is_copy = is_in_stack(if is_converted { src.operand(0) } else { src });
            if is_copy || !src.walk().any(is_in_stack) {
                self.regs[stack.start + 1..stack.end].rotate_right(1);
                self.regs[stack.start + 1] = old[0];
            }
        }
        for _ in 0..pops {
            self.clobber(top);
            self.regs[stack.clone()].rotate_left(1);
        }
    }
}
