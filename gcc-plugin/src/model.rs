//! Whether the compiler's machine, and a function's convention, are ones that rtlssa models.

use rtlssa_rtl::{Arch, Machine, RegNo};

use crate::gcc::{self, Port};
use crate::obstacle::Obstacle;

/// Each changes where a function finds its arguments, or what it must give back unchanged.
const CONVENTION_ATTRIBUTES: [&str; 5] =
    ["ms_abi", "interrupt", "naked", "no_caller_saved_registers", "preserve_none"];

/// The instruction set of this compilation, or why the plugin must stay idle in it.
pub(crate) fn arch() -> Result<Arch, String> {
    let Port { triple, word_bits, pointer_bits, is_big_endian, has_usual_convention } = gcc::port();
    let triple = triple.read();
    let name = triple.split('-').next().unwrap_or_default();
    let unmodelled = match Arch::from_name(name) {
        None => format!("the target {triple}"),
        Some(_) if is_big_endian => "big-endian code".into(),
        Some(_) if word_bits != 64 => format!("code with {word_bits}-bit words"),
        Some(_) if pointer_bits != 64 => format!("code with {pointer_bits}-bit pointers"),
        Some(_) if !has_usual_convention => "this calling convention".into(),
        Some(arch) => return Ok(arch),
    };
    Err(format!(
        "the plugin is idle, as it does not model {unmodelled}; it works on little-endian 64-bit \
         ELF code for x86-64 (System V), AArch64 and RISC-V (lp64d)"
    ))
}

/// Checks that the current function is entered and left as its machine's usual ones are.
pub(crate) fn check_convention() -> Result<(), Obstacle> {
    for attribute in CONVENTION_ATTRIBUTES {
        if gcc::has_attribute(attribute.into()) {
            return Err(Obstacle::Unmodelled(format!("the convention `{attribute}`")));
        }
    }
    if gcc::may_switch_vector_length() {
        return Err(Obstacle::Unmodelled("the state of SME".into()));
    }
    Ok(())
}

/// The machine for the current function, if that must preserve more registers than `usual` says.
/// It must under AArch64's vector conventions, and under `-fcall-saved-REG`.
pub(crate) fn with_more_saved_regs(usual: &Machine) -> Option<Machine> {
    let is_known = |reg| usual.callee_saved.contains(reg) || usual.link_reg == Some(reg);
    let regs = RegNo(0).range(gcc::hard_reg_count());
    let more: Vec<_> = regs.filter(|&reg| gcc::must_preserve(reg.0) && !is_known(reg)).collect();
    if more.is_empty() {
        return None;
    }
    let mut machine = usual.clone();
    machine.callee_saved.extend(more);
    Some(machine)
}
