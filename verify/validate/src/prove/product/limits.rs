//! The functions about which no proof is tried, because their RTL does not say all that they do.

use rtlssa_interp::Unit;
use rtlssa_rtl::cfg::EdgeFlags;
use rtlssa_rtl::{
    CodeClass, Exceptions, Expr, Function, Insn, InsnKind, Mode, RegKind, RegNo, RegNoteKind,
    RegSet, SymbolFlags,
};
use rustc_hash::FxHashMap;

use crate::prove::semantics::{Obstacle, Result, Version, unmodelled};

pub(super) fn refuse_unmodelled(version: &Version<'_>) -> Result<()> {
    let Version { func, machine, .. } = *version;
    let order = &machine.order;
    if let Some(why) = machine.unmodelled {
        return Err(unmodelled(why));
    }
    if [order.words_big_endian, order.float_words_big_endian].contains(&!order.bytes_big_endian)
        || !machine.stack.grows_down
        || machine.int_args.iter().any(|&reg| machine.outgoing_reg(reg) != reg)
    {
        return Err(unmodelled("mixed byte orders, stacks that grow up or register windows"));
    }
    if func.has_delay_slots() {
        return Err(unmodelled("delay slots"));
    }
    if func.exceptions().contains(Exceptions::NON_CALL) {
        return Err(unmodelled("exceptions from insns other than calls"));
    }
    let cfg = func.cfg();
    let is_nonlocal = |flags: EdgeFlags| {
        flags.contains(EdgeFlags::ABNORMAL_CALL)
            && !flags.intersects(EdgeFlags::EH | EdgeFlags::SIBCALL)
    };
    if cfg.edges().any(|edge| is_nonlocal(cfg[edge].flags)) {
        return Err(unmodelled("nonlocal gotos"));
    }
    let pads = |block| cfg.succs(block).iter().filter(|&&it| cfg[it].flags.contains(EdgeFlags::EH));
    if func.real_blocks().any(|block| pads(block).count() > 1) {
        return Err(Obstacle("the dump does not say which landing pad a call has".to_owned()));
    }

    let mut modes = FxHashMap::default();
    for insn in func.chain().filter(|insn| insn.kind().is_nondebug()) {
        refuse_insn(insn)?;
        refuse_registers(version, insn, &mut modes)?;
    }
    Ok(())
}

/// Two symbols are taken for two objects, which is wrong of an `alias`.
pub(in crate::prove) fn refuse_aliases(funcs: [&Function; 2], unit: &Unit) -> Result<()> {
    let Some(data) = unit.data() else { return Ok(()) };
    let insns = funcs.into_iter().flat_map(Function::chain).filter(|it| it.kind().is_nondebug());
    let mut names = FxHashMap::default();
    for symbol in insns.flat_map(|insn| insn.pattern().walk()).filter_map(Expr::as_symbol) {
        let name = symbol.name;
        if data.defines(name)
            && !symbol.flags.contains(SymbolFlags::FUNCTION)
            && unit.constant(name, 0, 1).is_none()
            && *names.entry(data.address(name)).or_insert(name) != name
        {
            return Err(unmodelled("a variable with two names"));
        }
    }
    Ok(())
}

fn refuse_insn(insn: Insn<'_>) -> Result<()> {
    if insn.find_note(RegNoteKind::SetJmp).is_some() {
        return Err(unmodelled("calls that return twice"));
    }
    if insn.kind() != InsnKind::Call && insn.landing_pad().is_some() {
        return Err(unmodelled("exceptions from insns other than calls"));
    }

    // The machine may do anything with these:
    //     (set (mem (post_inc (reg x0))) (reg x0))
    //     (parallel [(set (reg x1) (mem A)) (set (reg x1) (mem B))])
    let pattern = insn.pattern().body();
    let stack_pointer = insn.function().machine().stack_pointer;
    let count = |expr: Expr<'_>, reg| expr.walk().filter(|part| part.as_reg() == reg).count();
    for part in pattern.walk().filter(|part| part.code().class() == CodeClass::AutoInc) {
        let base = part.operand(0).as_reg();
        let is_repeated = |other: &Expr<'_>| *other == part;
        let in_increments = count(part, base) * pattern.walk().filter(is_repeated).count();
        if base != stack_pointer && count(pattern, base) > in_increments {
            return Err(unmodelled("an insn that uses the register that it auto-increments"));
        }
    }
    let mut set = RegSet::new();
    let mut dests = pattern.effects().filter_map(|effect| effect.as_set()?.0.as_reg());
    if !dests.all(|reg| set.insert(reg)) {
        return Err(unmodelled("an insn that sets one register twice"));
    }
    Ok(())
}

/// `modes` has the mode in which earlier insns have used each floating-point register.
fn refuse_registers(
    version: &Version<'_>,
    insn: Insn<'_>,
    modes: &mut FxHashMap<RegNo, Mode>,
) -> Result<()> {
    let Version { machine, port, .. } = *version;
    for part in insn.pattern().walk() {
        let Some(reg) = part.as_reg() else { continue };
        if machine.hard_reg(reg).is_none_or(|hard| hard.kind == RegKind::General) {
            continue;
        }
        if port.may_be_stacked(reg) {
            return Err(unmodelled("a stack of registers"));
        }
        // PowerPC, for one, keeps a double in the high half of a vector register.
        let is_float = machine.hard_reg(reg).is_some_and(|hard| hard.kind == RegKind::Float);
        if is_float
            && !port.keeps_scalars_low()
            && *modes.entry(reg).or_insert(part.mode()) != part.mode()
        {
            return Err(unmodelled("a floating-point register that is used in two modes"));
        }
    }
    Ok(())
}
