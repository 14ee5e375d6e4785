//! Making a file of a machine.

use toml::Spanned;

use super::lists::List;
use super::schema::{self, Extension, File, Manual, ModeTables, Modes, Regs, Shift, VERSION};
use crate::machine::registers::ModeChanges;
use crate::{CallAbi, Code, CompareMode, FlagsMeaning, HardReg, Machine, Mode, RegNo, RegWidth};

fn unplaced<T>(value: T) -> Spanned<T> {
    Spanned::new(0..0, value)
}

fn regs(regs: impl IntoIterator<Item = RegNo>) -> Regs {
    unplaced(List(regs.into_iter().collect()))
}

fn sorted<'a>(modes: impl IntoIterator<Item = &'a Mode>) -> Modes {
    let mut modes: Vec<_> = modes.into_iter().copied().collect();
    modes.sort_by(|a, b| a.name().cmp(b.name()));
    unplaced(List(modes))
}

pub(super) fn file(machine: &Machine) -> File {
    let call_abi = |(id, abi): (usize, &CallAbi)| schema::CallAbi {
        id: unplaced(id as u8),
        clobbered: regs(abi.clobbered.iter()),
        maybe_clobbered: regs(abi.maybe_clobbered.iter()),
    };
    let shift =
        machine.call_abi_shifts.first().map(|&shift| Shift { since: 0, shift: shift as u8 });
    File {
        version: unplaced(VERSION),
        name: machine.name.clone(),
        port: machine.port.clone(),
        word_mode: unplaced(machine.word_mode.to_string()),
        pointer_mode: unplaced(machine.pointer_mode.to_string()),
        order: machine.order,
        arithmetic: unplaced(machine.arithmetic),
        types: unplaced(machine.types),
        stack: unplaced(machine.stack),
        registers: registers(machine),
        convention: convention(machine),
        passing: machine.passing.clone().map(unplaced),
        assembler: Some(unplaced(machine.assembler.clone())),
        call_abis: unplaced(machine.call_abis.iter().enumerate().map(call_abi).collect()),
        condition_codes: Some(schema::ConditionCodes {
            float_compare_modes: unplaced(List(machine.float_compare_modes.clone())),
            carry_modes: unplaced(List(machine.carry_modes.clone())),
        }),
        compare_modes: Vec::new(),
        modes: mode_tables(machine),
        // Here the modes keep their order, whatever is bundled for the port.
        manual: Manual {
            call_abi_unspec: machine.call_abi_unspec.clone(),
            call_abi_shifts: shift.into_iter().collect(),
            compare_modes: machine.compare_modes.iter().copied().map(compare_mode).collect(),
            plain_flags: flags_modes(machine, FlagsMeaning::Plain),
            inverted_carry_flags: flags_modes(machine, FlagsMeaning::InvertedCarry),
            carry_flags: flags_modes(machine, FlagsMeaning::Carry),
            ..Manual::default()
        },
        compiler: machine.compiler.clone(),
    }
}

fn flags_modes(machine: &Machine, wanted: FlagsMeaning) -> Option<Modes> {
    let meanings = machine.flags_meanings.iter().filter(|&&(_, meaning)| meaning == wanted);
    let modes: Vec<_> = meanings.map(|&(mode, _)| mode).collect();
    if modes.is_empty() { None } else { Some(unplaced(List(modes))) }
}

fn registers(machine: &Machine) -> schema::Registers {
    let role = |reg: Option<RegNo>| reg.map(|reg| unplaced(reg.0));
    let changes = |changes: &ModeChanges| schema::ModeChanges {
        regs: regs(changes.regs.iter()),
        from: sorted(&changes.from),
        to: sorted(&changes.to),
    };
    let classes = machine.reg_classes.iter();
    schema::Registers {
        names: unplaced(machine.regs.iter().map(|hard| hard.name.clone()).collect()),
        stack_pointer: role(machine.stack_pointer),
        frame_pointer: role(machine.frame_pointer),
        hard_frame_pointer: role(machine.hard_frame_pointer),
        arg_pointer: role(machine.arg_pointer),
        link: role(machine.link_reg),
        flags: role(machine.flags_reg),
        pic: role(machine.pic_reg),
        static_chain: role(machine.static_chain),
        fixed: regs(machine.fixed_regs.iter()),
        classes: classes.map(|class| (class.name.clone(), regs(class.regs.iter()))).collect(),
        groups: groups(machine),
        cannot_change: machine.cannot_change.iter().map(changes).collect(),
    }
}

fn groups(machine: &Machine) -> Vec<schema::Group> {
    let mut groups: Vec<(&HardReg, Vec<RegNo>)> = Vec::new();
    for (number, hard) in machine.regs.iter().enumerate() {
        let reg = RegNo(number as u32);
        let is_alike = |model: &HardReg| {
            model.kind == hard.kind && model.width == hard.width && model.modes == hard.modes
        };
        match groups.iter_mut().find(|(model, _)| is_alike(model)) {
            Some((_, members)) => members.push(reg),
            None => groups.push((hard, vec![reg])),
        }
    }
    groups.into_iter().map(|(model, members)| group(model, members)).collect()
}

fn group(model: &HardReg, members: Vec<RegNo>) -> schema::Group {
    let (width, counts) = match model.width {
        RegWidth::Bytes(width) => (Some(unplaced(width)), None),
        RegWidth::Whole => (None, model.modes.counts.as_ref()),
    };
    let counts = counts.map(|counts| {
        let modes = sorted(counts.keys()).into_inner().0;
        unplaced(List(modes.into_iter().map(|mode| (mode, counts[&mode])).collect()))
    });
    schema::Group {
        regs: regs(members),
        kind: model.kind,
        width,
        counts,
        holds: model.modes.holds.as_ref().map(sorted),
    }
}

fn convention(machine: &Machine) -> schema::Convention {
    let list = |list: &[RegNo]| regs(list.iter().copied());
    schema::Convention {
        int_args: list(&machine.int_args),
        float_args: list(&machine.float_args),
        other_args: list(&machine.other_args),
        int_results: list(&machine.int_results),
        float_results: list(&machine.float_results),
        untyped_results: list(&machine.untyped_results),
        eh_data: list(&machine.eh_data),
        callee_saved: regs(machine.callee_saved.iter()),
    }
}

fn compare_mode(mode: CompareMode) -> schema::CompareMode {
    let tests = |is_against_zero| {
        let all = CompareMode::TESTS.into_iter();
        List(all.filter(|&test| mode.supports(test, is_against_zero)).collect())
    };
    let name = unplaced(mode.mode().to_string());
    schema::CompareMode { mode: name, tests: tests(false), against_zero: tests(true) }
}

fn mode_tables(machine: &Machine) -> ModeTables {
    let mut tables = ModeTables::default();
    // A machine that was made by hand names these without listing them.
    let compared = machine.compare_modes.iter().map(|mode| mode.mode());
    let others = machine.float_compare_modes.iter().chain(&machine.carry_modes).copied();
    for mode in compared.chain(others).chain([machine.word_mode, machine.pointer_mode]) {
        tables.size.insert(unplaced(mode.to_string()), mode.size().unwrap_or(1) as u16);
    }
    for (mode, facts) in machine.modes.iter() {
        let name = || unplaced(mode.to_string());
        let extension = |code| match code {
            Code::SignExtend => Extension::SignExtend,
            _ => Extension::ZeroExtend,
        };
        tables.size.insert(name(), facts.size as u16);
        tables.natural_size.extend(facts.natural_size.map(|size| (name(), size as u16)));
        tables.shift_mask.extend(facts.shift_mask.map(|mask| (name(), mask as u32)));
        tables.load_extension.extend(facts.load_extension.map(|code| (name(), extension(code))));
        tables.clz_at_zero.extend(facts.clz_at_zero.map(|value| (name(), value)));
        tables.ctz_at_zero.extend(facts.ctz_at_zero.map(|value| (name(), value)));
    }
    tables
}
