//! Choosing the machine that a text is for.

use std::sync::Arc;

use super::evidence::Evidence;
use crate::machine::VIRTUAL_REGS;
use crate::{Arch, Assumption, HardReg, Machine, Mode, RegNo, RegWidth};

/// What the user asked for.
#[derive(Clone, Debug)]
pub(super) enum Wanted {
    Any,
    Arch(Arch),
    Machine(Arc<Machine>),
}

/// Every release of GCC agrees on a target's registers below this number.
const STABLE_REGS: u32 = 64;

/// The machine, if `text`, the start of an input, leaves no doubt about it.
pub(super) fn likely_machine(text: &str, wanted: &Wanted) -> Option<Arc<Machine>> {
    if let Wanted::Machine(machine) = wanted {
        return Some(machine.clone());
    }
    let evidence = Evidence::gather(text);
    let shows_width = evidence.summary.is_some() || evidence.pointer_mode.is_some();
    let (machine, assumption) = choose(&evidence, wanted);
    (!evidence.numbered.is_empty() && shows_width && assumption.is_none()).then_some(machine)
}

/// The machine that fits `text` best, and what that choice assumes.
pub(super) fn machine(text: &str, wanted: &Wanted) -> (Arc<Machine>, Option<Assumption>) {
    choose(&Evidence::gather(text), wanted)
}

fn choose(evidence: &Evidence<'_>, wanted: &Wanted) -> (Arc<Machine>, Option<Assumption>) {
    let known = match wanted {
        Wanted::Machine(machine) => return (machine.clone(), None),
        Wanted::Arch(arch) => Some(Arc::unwrap_or_clone(arch.machine())),
        Wanted::Any => [x86_arch(evidence), Arch::Aarch64, Arch::Riscv64]
            .into_iter()
            .map(|arch| Arc::unwrap_or_clone(arch.machine()))
            .find(|machine| fits(machine, evidence)),
    };
    let Some(mut machine) = known else {
        let machine = unknown_machine(evidence);
        let (has_summary, word_size) = (evidence.summary.is_some(), machine.word_size());
        return (Arc::new(machine), Some(Assumption::UnknownTarget { has_summary, word_size }));
    };
    if evidence.pointer_mode == Some(Mode::SI) && matches!(wanted, Wanted::Any) {
        narrow_pointers(&mut machine);
    }
    if has_apx_numbering(evidence) {
        machine = machine.with_apx_regs();
    }
    let has_more_regs = fits(&machine, evidence) && add_newer_regs(&mut machine, evidence);
    (Arc::new(machine), has_more_regs.then_some(Assumption::UnknownRegisters))
}

fn x86_arch(evidence: &Evidence<'_>) -> Arch {
    const R8: RegNo = RegNo(36);
    const R15: RegNo = RegNo(43);
    let is_32_bit = match &evidence.summary {
        // Both 64-bit conventions pass an argument there.
        Some(summary) => !summary.entry_defs.contains(R8),
        None => {
            evidence.pointer_mode == Some(Mode::SI)
                && evidence.numbered.range(R8..=R15).next().is_none()
        }
    };
    if is_32_bit { Arch::I386 } else { Arch::X86_64 }
}

fn fits(machine: &Machine, evidence: &Evidence<'_>) -> bool {
    let mut stable =
        evidence.numbered.range(..RegNo(STABLE_REGS)).filter(|(_, name)| !name.is_empty());
    let is_named = |(&reg, &name): (&RegNo, &&str)| machine.reg_name(reg) == Some(name);
    if stable.clone().next().is_some() {
        return stable.all(is_named);
    }
    let newest = machine.clone().with_apx_regs();
    let has_names = evidence.unnumbered.iter().all(|name| newest.find_reg(name).is_some())
        && evidence.numbered.iter().all(|(&reg, &name)| newest.reg_name(reg) == Some(name));
    let has_numbers = match (evidence.first_pseudo, evidence.lowest_pseudo) {
        (Some(first), _) => first == machine.first_pseudo() || first == newest.first_pseudo(),
        // No machine has so few registers: these are hard ones, written without their names.
        (_, Some(lowest)) if lowest.0 < STABLE_REGS => true,
        (_, lowest) => lowest.is_none_or(|lowest| lowest >= machine.first_ordinary_pseudo()),
    };
    has_names && has_numbers
}

/// x32 and AArch64's ILP32 keep their 64-bit registers; RV32 does not.
fn narrow_pointers(machine: &mut Machine) {
    machine.pointer_mode = Mode::SI;
    if machine.arch == Some(Arch::Riscv64) {
        (machine.name, machine.arch, machine.word_mode) = ("riscv32".into(), None, Mode::SI);
        let general = machine.regs.iter_mut().filter(|reg| !reg.name.starts_with('f'));
        general.for_each(|reg| reg.width = RegWidth::Bytes(4));
    }
}

/// Whether an x86 text comes from GCC 14 or later.
fn has_apx_numbering(evidence: &Evidence<'_>) -> bool {
    const R16: RegNo = RegNo(76);
    const FIRST_PSEUDO: RegNo = RegNo(92);
    let names_r16_up =
        |name: &&str| name.strip_prefix('r').and_then(|it| it.parse().ok()) >= Some(16u32);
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
fn add_newer_regs(machine: &mut Machine, evidence: &Evidence<'_>) -> bool {
    let before = machine.regs.clone();
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let count = evidence.first_pseudo.map_or(0, |first| first.0).max(named) as usize;
    let unnamed = HardReg { name: String::new(), width: RegWidth::Whole };
    machine.regs.resize(count.max(before.len()), unnamed);
    for (reg, name) in evidence.numbered.iter().filter(|(_, name)| !name.is_empty()) {
        machine.regs[reg.0 as usize].name = (*name).into();
    }
    let added = RegNo(before.len() as u32).range(count.saturating_sub(before.len()) as u32);
    machine.call_abis.iter_mut().for_each(|abi| abi.maybe_clobbered.extend(added.clone()));
    machine.regs != before
}

fn unknown_machine(evidence: &Evidence<'_>) -> Machine {
    /// A value in the last named register may go on into unnamed ones.
    const SPARE_REGS: u32 = 8;
    let mut machine = Machine::new("the unknown target", evidence.pointer_mode.unwrap_or(Mode::DI));
    let width = RegWidth::Bytes(machine.word_size());
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let room = evidence
        .lowest_pseudo
        .map_or(u32::MAX, |it| it.0.saturating_sub(VIRTUAL_REGS.len() as u32));
    let count =
        evidence.first_pseudo.map_or(room.min(named + SPARE_REGS), |first| first.0).max(named);
    let name = |reg| evidence.numbered.get(&reg).copied().unwrap_or_default();
    machine.add_regs(RegNo(0).range(count).map(name), width);
    // With no numbers to go by, neighbours in the list need not be neighbours in the machine.
    machine.add_regs(evidence.unnumbered.iter().copied(), RegWidth::Whole);

    let summary = evidence.summary.clone().unwrap_or_default();
    let named_sp = ["sp", "$sp", "%sp"].into_iter().find_map(|name| machine.find_reg(name));
    machine.stack_pointer = named_sp.or(summary.always_live.iter().next());
    let mut pointers = summary.always_live.iter().filter(|&reg| Some(reg) != machine.stack_pointer);
    machine.frame_pointer = pointers.clone().filter(|&reg| summary.exit_uses.contains(reg)).last();
    machine.arg_pointer = pointers.find(|&reg| !summary.exit_uses.contains(reg));
    if evidence.summary.is_none() {
        let regs = RegNo(0).range(machine.first_pseudo().0);
        machine.call_abis[0].maybe_clobbered =
            regs.filter(|&reg| Some(reg) != machine.stack_pointer).collect();
    }
    machine
}
