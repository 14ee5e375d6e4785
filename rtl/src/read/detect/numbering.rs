//! Which bundled machines, and which of their releases, number their registers as a text does.

use std::sync::Arc;

use super::evidence::Evidence;
use super::ports;
use crate::machine::VIRTUAL_REGS;
use crate::{Arch, HardReg, Machine, RegNo, RegSet, RegWidth};

/// Recent releases of GCC agree on a target's registers below this number.
const STABLE_REGS: u32 = 64;

/// The first few pseudos are nearly always in use, so the lowest is within this many of the first.
const SPARE_PSEUDOS: u32 = 8;

/// Hardly any file leaves so many of the first pseudos unused.
const UNUSED_PSEUDOS: u32 = 32;

/// The names of a machine's hard registers, by number. They are known without parsing its file.
type Names = [&'static str];

/// The bundled machines that have the text's registers, the likeliest first.
pub(super) fn fitting(evidence: &Evidence) -> Vec<Arch> {
    let all = ports::in_order_of_likelihood().iter().copied();
    let exact: Vec<_> =
        all.clone().filter(|arch| arch.reg_names().any(|names| fits(names, evidence))).collect();
    // MIPS has the registers of Alpha and some more, and is no later release of it.
    let may_be_later = |arch: Arch| {
        (exact.is_empty() || exact.iter().any(|&other| are_related(arch, other)))
            && arch.reg_names().any(|names| fits_if_extended(names, evidence))
    };
    all.filter(|&arch| exact.contains(&arch) || may_be_later(arch)).collect()
}

/// Those of [`fitting`] that are worth parsing.
pub(super) fn candidates(evidence: &Evidence, port: Option<&str>) -> Vec<Arch> {
    let mut found = fitting(evidence);
    if let Some(port) = port {
        let own: Vec<_> =
            found.iter().copied().filter(|arch| arch.machine().port == port).collect();
        if !own.is_empty() {
            return own;
        }
    }
    let is_close = |arch: &Arch| arch.reg_names().any(|names| fits_closely(names, evidence));
    let close: Vec<_> = found.iter().copied().filter(is_close).collect();
    if evidence.is_blank() {
        // Parsing every file would find nothing to choose by.
        found.truncate(1);
    } else if !close.is_empty() {
        // Several ports have an `r1`, but their pseudos start far apart.
        found.retain(|&arch| close.iter().any(|&other| are_related(arch, other)));
    } else if evidence.is_dump
        && evidence.summaries.is_empty()
        && found.iter().any(|&other| !are_related(found[0], other))
        && let Some(lowest) = evidence.lowest_pseudo()
    {
        // Names that are so common may as well be those of a port that has no file.
        let is_near = |names: &Names| lowest.0 < first_ordinary(names) + UNUSED_PSEUDOS;
        found.retain(|arch| arch.reg_names().any(is_near));
    }
    found
}

/// The bundled machines that have the registers of `arch`, the likeliest first.
pub(super) fn relatives(arch: Arch) -> Vec<Arch> {
    let all = ports::in_order_of_likelihood().iter().copied();
    all.filter(|&other| are_related(arch, other)).collect()
}

/// How many of the text's registers have other names in the release of `arch` that is most like it.
pub(super) fn misnamed_regs(arch: Arch, evidence: &Evidence) -> usize {
    let count = |names: &Names| {
        let differs = |&(reg, name): &(RegNo, &str)| {
            names.get(reg.0 as usize).is_some_and(|&own| own != name)
        };
        evidence.named().filter(differs).count()
    };
    if arch.reg_names().any(|names| fits(names, evidence)) {
        return 0;
    }
    arch.reg_names().map(count).min().unwrap_or(0)
}

pub(super) fn are_related(a: Arch, b: Arch) -> bool {
    let stable = |arch: Arch| {
        let names = arch.reg_names().next().unwrap_or_default();
        &names[..names.len().min(STABLE_REGS as usize)]
    };
    a == b || stable(a) == stable(b)
}

/// Whether the text's registers are all among `names`, and its pseudos come after them.
fn fits(names: &Names, evidence: &Evidence) -> bool {
    evidence.named().all(|(reg, name)| names.get(reg.0 as usize) == Some(&name))
        && evidence.numbered.keys().next_back().is_none_or(|last| (last.0 as usize) < names.len())
        && evidence.unnumbered.iter().all(|name| names.contains(&name.as_str()))
        && evidence.first_pseudo.is_none_or(|first| first.0 as usize == names.len())
        && has_room_for_pseudos(names, evidence)
}

/// Whether the text may come from a later release, which has more registers than `names`.
fn fits_if_extended(names: &Names, evidence: &Evidence) -> bool {
    let mut stable = evidence.named().filter(|(reg, _)| reg.0 < STABLE_REGS).peekable();
    // With fewer registers, nothing is sure to stay as it is.
    names.len() >= STABLE_REGS as usize
        && stable.peek().is_some()
        && stable.all(|(reg, name)| names[reg.0 as usize] == name)
        && evidence.first_pseudo.is_none_or(|first| first.0 as usize >= names.len())
        && has_room_for_pseudos(names, evidence)
}

fn has_room_for_pseudos(names: &Names, evidence: &Evidence) -> bool {
    // Whoever writes RTL by hand may leave out the name of a hard register, or pick any number.
    let is_reliable = evidence.is_dump || evidence.is_blank();
    let has_no_name =
        |reg: RegNo| reg.0 >= first_ordinary(names) || names.get(reg.0 as usize) == Some(&"");
    !is_reliable || evidence.lowest_pseudo().is_none_or(has_no_name)
}

/// Whether the text's pseudos start about where they do after `names`.
fn fits_closely(names: &Names, evidence: &Evidence) -> bool {
    let usual = first_ordinary(names)..first_ordinary(names) + SPARE_PSEUDOS;
    let is_close = |lowest: RegNo| usual.contains(&lowest.0);
    fits(names, evidence)
        && (evidence.first_pseudo.is_some() || evidence.lowest_pseudo().is_some_and(is_close))
}

fn first_ordinary(names: &Names) -> u32 {
    (names.len() + VIRTUAL_REGS.len()) as u32
}

/// The first release of `arch` that has the text's registers, or else the usual one.
pub(super) fn likeliest(arch: Arch, evidence: &Evidence) -> Arc<Machine> {
    match arch.reg_names().position(|names| fits(names, evidence)) {
        None | Some(0) => arch.machine(),
        Some(index) => arch.releases()[index].clone(),
    }
}

/// The machine `arch` as the text's release has it, and whether it had to get further registers.
pub(super) fn release(arch: Arch, evidence: &Evidence) -> (Arc<Machine>, bool) {
    let usual = arch.machine();
    let fitting = arch.reg_names().enumerate().filter(|(_, names)| fits(names, evidence));
    let fitting: Vec<_> = fitting.collect();
    let is_usual = |names: &Names| names.iter().eq(usual.regs.iter().map(|reg| &reg.name));
    // Spare the other files, if nothing points to them.
    if let Some((_, likeliest)) = fitting.first()
        && is_usual(likeliest)
        && (fitting.len() == 1 || has_clobbers_of(&usual, evidence))
    {
        return (usual, false);
    }
    if fitting.is_empty() {
        if !arch.reg_names().any(|names| fits_if_extended(names, evidence)) {
            return (usual, false);
        }
        let mut machine = Machine::clone(&usual);
        if arch.releases().iter().any(|other| other.call_abi_shifts != usual.call_abi_shifts) {
            machine.call_abi_shifts.clear();
        }
        let has_more = add_newer_regs(&mut machine, evidence);
        return (Arc::new(machine), has_more);
    }

    let releases: Vec<_> = fitting.iter().map(|&(index, _)| &arch.releases()[index]).collect();
    if let Some(&exact) = releases.iter().find(|machine| has_clobbers_of(machine, evidence)) {
        return (exact.clone(), false);
    }
    if releases.iter().any(|other| other.call_abi_shifts != releases[0].call_abi_shifts) {
        return (Arc::new(in_doubt(&releases)), false);
    }
    let is_close = |(_, names): &(usize, &Names)| fits_closely(names, evidence);
    let closest =
        if evidence.summaries.is_empty() { fitting.iter().position(is_close) } else { None };
    (releases[closest.unwrap_or(0)].clone(), false)
}

/// Whether a summary agrees with `machine` on the registers that releases may differ in.
fn has_clobbers_of(machine: &Machine, evidence: &Evidence) -> bool {
    let high = |regs: &RegSet| regs.iter().filter(|reg| reg.0 >= STABLE_REGS).collect::<RegSet>();
    let clobbered = high(&machine.call_abis[0].clobbered);
    evidence.summaries.iter().any(|summary| high(&summary.eh_clobbers) == clobbered)
}

/// The first of `releases`, with what holds for the calls of them all.
fn in_doubt(releases: &[&Arc<Machine>]) -> Machine {
    let mut machine = Machine::clone(releases[0]);
    let shifts = releases.iter().flat_map(|release| &release.call_abi_shifts);
    machine.call_abi_shifts = shifts.copied().collect();
    // The releases differ on these, and a summary that we print must not point to one.
    let special = machine.fixed_regs.iter().filter(|reg| reg.0 >= STABLE_REGS);
    let special: RegSet = special.filter(|&reg| Some(reg) != machine.flags_reg).collect();
    let doubtful = special.common(&machine.call_abis[0].clobbered);
    for abi in &mut machine.call_abis {
        abi.clobbered.subtract(&doubtful);
        abi.maybe_clobbered.union_with(&doubtful);
    }
    machine
}

/// Adds the registers that the text has and `machine` lacks, and tells whether there were any.
fn add_newer_regs(machine: &mut Machine, evidence: &Evidence) -> bool {
    let before = machine.regs.clone();
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let count = evidence.first_pseudo.map_or(0, |first| first.0).max(named) as usize;
    machine.regs.resize(count.max(before.len()), HardReg::new("", RegWidth::Whole));
    for (reg, name) in evidence.named() {
        machine.regs[reg.0 as usize].name = name.into();
    }
    let added = RegNo(before.len() as u32).range(count.saturating_sub(before.len()) as u32);
    for abi in &mut machine.call_abis {
        abi.maybe_clobbered.extend(added.clone());
    }
    machine.regs != before
}
