//! Making up a machine for a text whose registers no bundled machine has.

use super::evidence::Evidence;
use super::ports;
use crate::machine::VIRTUAL_REGS;
use crate::{Machine, Mode, RegNo, RegWidth, Unmodelled};

/// A value in the last named register may go on into unnamed ones.
const SPARE_REGS: u32 = 8;

/// The mode of an address, if the text shows it.
pub(super) fn pointer_mode(evidence: &Evidence) -> Option<Mode> {
    Mode::int(u32::try_from(evidence.pointer_size()? * 8).ok()?)
}

pub(super) fn machine(evidence: &Evidence) -> Machine {
    let mut machine =
        Machine::new("the unknown target", pointer_mode(evidence).unwrap_or(Mode::DI));
    machine.unmodelled = Some(Unmodelled::UnknownTarget);
    let width = RegWidth::Bytes(machine.word_size());
    let named = evidence.numbered.last_key_value().map_or(0, |(reg, _)| reg.0 + 1);
    let room = evidence
        .lowest_pseudo()
        .map_or(u32::MAX, |lowest| lowest.0.saturating_sub(VIRTUAL_REGS.len() as u32));
    let count =
        evidence.first_pseudo.map_or(room.min(named + SPARE_REGS), |first| first.0).max(named);
    let name = |reg| evidence.numbered.get(&reg).cloned().unwrap_or_default();
    machine.add_regs(RegNo(0).range(count).map(name), width);
    // With no numbers to go by, neighbours in the list need not be neighbours in the machine.
    machine.add_regs(evidence.unnumbered.iter().cloned(), RegWidth::Whole);

    let summary = evidence.summaries.first().cloned().unwrap_or_default();
    let named_sp = ports::stack_pointer_names().iter().find_map(|name| machine.find_reg(name));
    machine.stack_pointer = named_sp.or(summary.always_live.iter().next());
    let mut pointers = summary.always_live.iter().filter(|&reg| Some(reg) != machine.stack_pointer);
    machine.frame_pointer = pointers.clone().filter(|&reg| summary.exit_uses.contains(reg)).last();
    machine.arg_pointer = pointers.find(|&reg| !summary.exit_uses.contains(reg));
    if evidence.summaries.is_empty() {
        machine.call_abis[0] = machine.unknown_call_abi();
    }
    machine
}
