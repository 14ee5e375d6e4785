//! Choosing the machine that a text is for.

use std::sync::Arc;

use super::evidence::Evidence;
use super::signs::Signs;
use crate::machine::VIRTUAL_REGS;
use crate::{Arch, Assumption, HardReg, Machine, Mode, RegNo, RegWidth, Unmodelled};

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub(crate) enum Wanted {
    #[default]
    Any,
    /// A variant of it is still recognised.
    Arch(Arch),
    /// The compiler has vouched for its byte order and its word size.
    Confirmed(Arch),
    Machine(Arc<Machine>),
}

/// A machine, and what choosing it assumes.
#[derive(Clone)]
pub(crate) struct Choice {
    pub(crate) machine: Arc<Machine>,
    pub(crate) assumption: Option<Assumption>,
}

/// Every release of GCC agrees on a target's registers below this number.
const STABLE_REGS: u32 = 64;

/// The machine that fits `evidence` best. `stated` is what the caller knows about it.
pub(super) fn choose(evidence: &Evidence, wanted: &Wanted, stated: Option<Unmodelled>) -> Choice {
    let arch = match wanted {
        Wanted::Machine(machine) => return Choice { machine: machine.clone(), assumption: None },
        Wanted::Arch(arch) | Wanted::Confirmed(arch) => Some(*arch),
        Wanted::Any if stated == Some(Unmodelled::UnknownTarget) => None,
        Wanted::Any => match family(evidence) {
            Some(Arch::X86_64) => Some(x86_arch(evidence)),
            other => other,
        },
    };
    let Some(arch) = arch else {
        let machine = unknown_machine(evidence);
        let has_summary = evidence.summary.is_some();
        let word_size = machine.word_size();
        let assumption = Some(Assumption::UnknownTarget { has_summary, word_size });
        return Choice { machine: Arc::new(machine), assumption };
    };
    let mut machine = match arch {
        Arch::Aarch64 => aarch64_release(evidence),
        Arch::X86_64 | Arch::I386 if has_apx_numbering(evidence) => {
            Machine::clone(&arch.releases()[1])
        }
        _ => Machine::clone(&arch.machine()),
    };
    let has_more_regs = fits(arch, evidence) && add_newer_regs(&mut machine, evidence);
    if let Some(why) = stated.or_else(|| variant(&machine, evidence, wanted)) {
        machine.pointer_mode = evidence.pointer_mode().unwrap_or(machine.pointer_mode);
        machine.mark_unmodelled(why);
        if why == Unmodelled::Convention && evidence.summary.is_none() {
            machine.call_abis[0] = machine.unknown_call_abi();
            machine.callee_saved.clear();
        }
    }
    let assumption = if has_more_regs { Some(Assumption::UnknownRegisters) } else { None };
    Choice { machine: Arc::new(machine), assumption }
}

/// Whether `evidence` leaves open nothing that more text could show.
pub(super) fn is_conclusive(evidence: &Evidence) -> bool {
    let is_little_endian = evidence.signs.contains(Signs::LOW_PART_FIRST);
    if evidence.summary.is_none() || evidence.symbol_mode.is_none() {
        return false;
    }
    match family(evidence) {
        Some(Arch::X86_64) => true,
        Some(Arch::Aarch64) => is_little_endian && evidence.signs.contains(Signs::WIDE_POINTER),
        Some(_) => is_little_endian,
        None => false,
    }
}

/// Whether two functions may come from one compiler.
pub(super) fn may_be_one_machine(a: &Evidence, b: &Evidence) -> bool {
    let is_blank = |evidence: &Evidence| {
        stable_regs(evidence).next().is_none() && evidence.unnumbered.is_empty()
    };
    is_blank(a) || is_blank(b) || family(a) == family(b)
}

/// The first instruction set whose registers fit. x86-64 stands for i386 too.
fn family(evidence: &Evidence) -> Option<Arch> {
    [Arch::X86_64, Arch::Aarch64, Arch::Riscv64].into_iter().find(|&arch| fits(arch, evidence))
}

fn x86_arch(evidence: &Evidence) -> Arch {
    const R8: RegNo = RegNo(36);
    const R15: RegNo = RegNo(43);
    let is_32_bit = match &evidence.summary {
        // Both 64-bit conventions pass an argument there.
        Some(summary) => !summary.entry_defs.contains(R8),
        None => {
            evidence.pointer_mode() == Some(Mode::SI)
                && evidence.numbered.range(R8..=R15).next().is_none()
                && !evidence.signs.contains(Signs::SYSV_ENTRY)
        }
    };
    if is_32_bit { Arch::I386 } else { Arch::X86_64 }
}

fn stable_regs(evidence: &Evidence) -> impl Iterator<Item = (&RegNo, &String)> {
    evidence.numbered.range(..RegNo(STABLE_REGS)).filter(|(_, name)| !name.is_empty())
}

fn fits(arch: Arch, evidence: &Evidence) -> bool {
    if stable_regs(evidence).next().is_none() {
        return arch.releases().iter().any(|machine| fits_release(machine, evidence));
    }
    let machine = arch.machine();
    stable_regs(evidence).all(|(&reg, name)| machine.reg_name(reg) == Some(name))
}

fn fits_release(machine: &Machine, evidence: &Evidence) -> bool {
    let mut named = evidence.numbered.iter().filter(|(_, name)| !name.is_empty());
    let has_names = evidence.unnumbered.iter().all(|name| machine.find_reg(name).is_some())
        && named.all(|(&reg, name)| machine.reg_name(reg) == Some(name));
    let has_numbers = match (evidence.first_pseudo, evidence.lowest_pseudo) {
        (Some(first), _) => first == machine.first_pseudo(),
        // No machine has so few registers: these are hard ones, written without their names.
        (_, Some(lowest)) if lowest.0 < STABLE_REGS => true,
        (_, lowest) => lowest.is_none_or(|lowest| lowest >= machine.first_ordinary_pseudo()),
    };
    has_names && has_numbers
}

/// The release decides what the number that names a call's convention means.
fn aarch64_release(evidence: &Evidence) -> Machine {
    const VG: RegNo = RegNo(67);
    /// These have other numbers from GCC 15 on.
    const FFR: [RegNo; 2] = [RegNo(84), RegNo(85)];
    let fits_summary = |machine: &Machine| match &evidence.summary {
        Some(summary) if summary.eh_clobbers.contains(FFR[0]) => {
            summary.eh_clobbers.contains(VG) == machine.call_abis[0].clobbered.contains(VG)
        }
        _ => true,
    };
    let all = Arch::Aarch64.releases();
    let fitting: Vec<_> = all
        .iter()
        .filter(|machine| fits_release(machine, evidence) && fits_summary(machine))
        .collect();
    let mut machine = Machine::clone(fitting.first().map_or(&all[0], |oldest| oldest));
    machine.call_abi_shifts = fitting.iter().map(|machine| machine.call_abi_shifts[0]).collect();
    if fitting.len() > 1 {
        // The releases differ on these, and a summary that we print must not point to one.
        for abi in &mut machine.call_abis {
            for reg in [VG, FFR[0], FFR[1]] {
                abi.clobbered.remove(reg);
                abi.maybe_clobbered.insert(reg);
            }
        }
    }
    machine
}

/// How the text's target differs from `machine`, whose registers it has.
fn variant(machine: &Machine, evidence: &Evidence, wanted: &Wanted) -> Option<Unmodelled> {
    let arch = machine.arch?;
    let has = |sign| evidence.signs.contains(sign);
    if !matches!(wanted, Wanted::Confirmed(_)) {
        if has_other_width(machine, evidence, wanted) {
            return Some(Unmodelled::WordSize);
        }
        let has_either_order = matches!(arch, Arch::Aarch64 | Arch::Riscv64);
        if has_either_order && has(Signs::LOW_PART_LAST) && !has(Signs::LOW_PART_FIRST) {
            return Some(Unmodelled::BigEndian);
        }
    }
    // A summary gives each function's own convention.
    let is_windows = has(Signs::MS_ENTRY) || has(Signs::MS_CALL) && !has(Signs::SYSV_ENTRY);
    if arch == Arch::X86_64 && evidence.summary.is_none() && is_windows {
        return Some(Unmodelled::Convention);
    }
    None
}

fn has_other_width(machine: &Machine, evidence: &Evidence, wanted: &Wanted) -> bool {
    let has = |sign| evidence.signs.contains(sign);
    match (machine.arch, evidence.pointer_mode()) {
        (Some(Arch::Aarch64), _) => has(Signs::NARROW_POINTER) && !has(Signs::WIDE_POINTER),
        (Some(Arch::X86_64 | Arch::Riscv64), _) if has(Signs::NARROW_ADDRESS) => true,
        (_, Some(mode)) => mode != machine.pointer_mode,
        (Some(Arch::Riscv64), None) => {
            // A mere likeness does not count against the user's word.
            let is_in_doubt = !has(Signs::RV64) && matches!(wanted, Wanted::Any);
            has(Signs::RV32) || has(Signs::LIKE_RV32) && is_in_doubt
        }
        _ => false,
    }
}

/// Whether an x86 text comes from GCC 14 or later.
fn has_apx_numbering(evidence: &Evidence) -> bool {
    const R16: RegNo = RegNo(76);
    const FIRST_PSEUDO: RegNo = RegNo(92);
    let names_r16_up = |name: &String| {
        let number = name.strip_prefix('r').and_then(|digits| digits.parse::<u32>().ok());
        number.is_some_and(|number| number >= 16)
    };
    if evidence.numbered.range(R16..).next().is_some()
        || evidence.unnumbered.iter().any(names_r16_up)
    {
        return true;
    }
    match (evidence.first_pseudo, evidence.lowest_pseudo) {
        (Some(first), _) => first == FIRST_PSEUDO,
        // The first few pseudos are nearly always in use.
        (_, Some(lowest)) => evidence.summary.is_none() && (98..106).contains(&lowest.0),
        _ => false,
    }
}

/// Adds the registers that the text has and `machine` lacks, and tells whether there were any.
fn add_newer_regs(machine: &mut Machine, evidence: &Evidence) -> bool {
    let before = machine.regs.clone();
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let count = evidence.first_pseudo.map_or(0, |first| first.0).max(named) as usize;
    let unnamed = HardReg::new("", RegWidth::Whole);
    machine.regs.resize(count.max(before.len()), unnamed);
    for (reg, name) in evidence.numbered.iter().filter(|(_, name)| !name.is_empty()) {
        machine.regs[reg.0 as usize].name = name.clone();
    }
    let added = RegNo(before.len() as u32).range(count.saturating_sub(before.len()) as u32);
    for abi in &mut machine.call_abis {
        abi.maybe_clobbered.extend(added.clone());
    }
    machine.regs != before
}

fn unknown_machine(evidence: &Evidence) -> Machine {
    /// A value in the last named register may go on into unnamed ones.
    const SPARE_REGS: u32 = 8;
    let mut machine =
        Machine::new("the unknown target", evidence.pointer_mode().unwrap_or(Mode::DI));
    machine.unmodelled = Some(Unmodelled::UnknownTarget);
    let width = RegWidth::Bytes(machine.word_size());
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let room = evidence
        .lowest_pseudo
        .map_or(u32::MAX, |lowest| lowest.0.saturating_sub(VIRTUAL_REGS.len() as u32));
    let count =
        evidence.first_pseudo.map_or(room.min(named + SPARE_REGS), |first| first.0).max(named);
    let name = |reg| evidence.numbered.get(&reg).cloned().unwrap_or_default();
    machine.add_regs(RegNo(0).range(count).map(name), width);
    // With no numbers to go by, neighbours in the list need not be neighbours in the machine.
    machine.add_regs(evidence.unnumbered.iter().cloned(), RegWidth::Whole);

    let summary = evidence.summary.clone().unwrap_or_default();
    let named_sp = ["sp", "$sp", "%sp"].into_iter().find_map(|name| machine.find_reg(name));
    machine.stack_pointer = named_sp.or(summary.always_live.iter().next());
    let mut pointers = summary.always_live.iter().filter(|&reg| Some(reg) != machine.stack_pointer);
    machine.frame_pointer = pointers.clone().filter(|&reg| summary.exit_uses.contains(reg)).last();
    machine.arg_pointer = pointers.find(|&reg| !summary.exit_uses.contains(reg));
    if evidence.summary.is_none() {
        machine.call_abis[0] = machine.unknown_call_abi();
    }
    machine
}
