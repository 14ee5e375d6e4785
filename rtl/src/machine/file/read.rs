//! Making a machine of a parsed file, unless the file contradicts itself.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use toml::Spanned;

use super::lists::mode_named;
use super::schema::{self, ByMode, Extension, File, Group, ModeName, Modes, Regs};
use super::{Checked, Fault, fault, manual};
use crate::machine::modes::{ModeFacts, ModeTable};
use crate::machine::registers::{ModeChanges, RegModes};
use crate::{
    CallAbi, Code, CompareMode, HardReg, Machine, Mode, ModeClass, RegClass, RegKind, RegNo,
    RegSet, RegWidth, limits,
};

pub(super) fn machine(file: &File) -> Checked<Machine> {
    let mut machine = Machine::new(&file.name, Mode::VOID);
    machine.port.clone_from(&file.port);
    machine.compiler.clone_from(&file.compiler);
    machine.order = file.order;
    machine.arithmetic = *file.arithmetic.get_ref();
    machine.types = *file.types.get_ref();
    machine.stack = *file.stack.get_ref();
    machine.modes = Arc::new(mode_table(&file.modes)?);
    machine.word_mode = machine.integer_mode(&file.word_mode)?;
    machine.pointer_mode = machine.integer_mode(&file.pointer_mode)?;
    machine.check_numbers(file)?;
    machine.read_registers(&file.registers)?;
    machine.check_word(&file.word_mode)?;
    machine.read_convention(&file.convention)?;
    machine.read_passing(file)?;
    machine.read_assembler(file)?;
    machine.read_call_abis(file)?;
    if let Some(codes) = &file.condition_codes {
        machine.float_compare_modes = machine.condition_modes(&codes.float_compare_modes)?;
        machine.carry_modes = machine.condition_modes(&codes.carry_modes)?;
    }
    for entry in &file.compare_modes {
        let mode = machine.read_compare_mode(entry)?;
        machine.compare_modes.push(mode);
    }
    manual::add(&mut machine, &file.manual)?;
    Ok(machine)
}

fn mode(name: &ModeName) -> Checked<Mode> {
    mode_named(name.get_ref()).map_err(|message| fault(name, message))
}

fn no_such_mode<T>(at: &Spanned<T>, mode: Mode) -> Fault {
    fault(at, format!("the table `modes.size` has no mode `{mode}`"))
}

fn mode_table(tables: &schema::ModeTables) -> Checked<ModeTable> {
    /// Stores each value of `values` among the facts of its mode.
    fn fill<T: Copy>(
        table: &mut ModeTable,
        values: &ByMode<T>,
        store: impl Fn(&mut ModeFacts, T),
    ) -> Checked<()> {
        for (name, &value) in values {
            let mode = mode(name)?;
            store(table.get_mut(&mode).ok_or_else(|| no_such_mode(name, mode))?, value);
        }
        Ok(())
    }

    let mut sizes = tables.size.iter().chain(&tables.natural_size);
    if let Some((name, _)) = sizes.find(|&(_, &size)| size == 0) {
        return Err(fault(name, "a size cannot be zero"));
    }
    let mut table = ModeTable::default();
    for (name, &size) in &tables.size {
        let (mode, size) = (mode(name)?, u32::from(size));
        if let (ModeClass::Int, Some(usual)) = (mode.class(), mode.size())
            && size != usual
        {
            return Err(fault(name, format!("`{mode}` has {usual} bytes, not {size}")));
        }
        table.insert(mode, ModeFacts { size, ..ModeFacts::default() });
    }
    fill(&mut table, &tables.natural_size, |facts, size| facts.natural_size = Some(size.into()))?;
    fill(&mut table, &tables.shift_mask, |facts, mask| facts.shift_mask = Some(mask.into()))?;
    fill(&mut table, &tables.clz_at_zero, |facts, value| facts.clz_at_zero = Some(value))?;
    fill(&mut table, &tables.ctz_at_zero, |facts, value| facts.ctz_at_zero = Some(value))?;
    fill(&mut table, &tables.load_extension, |facts, extension| {
        facts.load_extension = Some(match extension {
            Extension::ZeroExtend => Code::ZeroExtend,
            Extension::SignExtend => Code::SignExtend,
        });
    })?;
    Ok(table)
}

/// Fails at the `key` of `table`, unless it `is_right`.
fn require<T>(is_right: bool, table: &Spanned<T>, key: &'static str, why: &str) -> Checked<()> {
    if is_right {
        return Ok(());
    }
    Err(Fault { key: Some(key), ..fault(table, format!("`{key}` {why}")) })
}

/// Each step takes the parts of the machine that those before it have filled in.
impl Machine {
    fn known_mode(&self, name: &ModeName) -> Checked<Mode> {
        let mode = mode(name)?;
        if self.has_mode(mode) { Ok(mode) } else { Err(no_such_mode(name, mode)) }
    }

    fn integer_mode(&self, name: &ModeName) -> Checked<Mode> {
        let mode = self.known_mode(name)?;
        let is_integer = matches!(mode.class(), ModeClass::Int | ModeClass::PartialInt);
        if !is_integer || mode == Mode::BI || mode.size() > Some(16) {
            return Err(fault(name, format!("`{mode}` is no integer mode of 8 to 128 bits")));
        }
        Ok(mode)
    }

    fn mode_set(&self, modes: &Modes) -> Checked<FxHashSet<Mode>> {
        match modes.get_ref().0.iter().find(|&&mode| !self.has_mode(mode)) {
            Some(&mode) => Err(no_such_mode(modes, mode)),
            None => Ok(modes.get_ref().0.iter().copied().collect()),
        }
    }

    fn check_numbers(&self, file: &File) -> Checked<()> {
        let Self { arithmetic, types, stack, .. } = self;
        let is_true = arithmetic.store_flag_value != 0;
        require(is_true, &file.arithmetic, "store_flag_value", "cannot be 0, which means false")?;
        for (key, bits) in [
            ("int_bits", types.int_bits),
            ("long_bits", types.long_bits),
            ("pointer_bits", types.pointer_bits),
        ] {
            require((8..=128).contains(&bits), &file.types, key, "must be from 8 to 128")?;
        }
        let is_longer = types.long_bits >= types.int_bits;
        require(is_longer, &file.types, "long_bits", "is less than `int_bits`")?;
        let fits = self.size_of(self.pointer_mode) >= Some(types.pointer_bits / 8);
        require(fits, &file.types, "pointer_bits", "is more than `pointer_mode` holds")?;
        require(stack.boundary.is_power_of_two(), &file.stack, "boundary", "is no power of two")
    }

    fn read_passing(&mut self, file: &File) -> Checked<()> {
        let Some(table) = &file.passing else { return Ok(()) };
        let passing = table.get_ref();
        let exists = |&reg: &u32| self.is_hard(RegNo(reg));
        let outgoing = &passing.outgoing_regs;
        let is_matched = outgoing.is_empty() || outgoing.len() == self.int_args.len();
        let why = "must have a register for each of `int_args`";
        require(is_matched && outgoing.iter().all(exists), table, "outgoing_regs", why)?;
        require(
            passing.result_address.iter().all(exists),
            table,
            "result_address",
            "is no register",
        )?;
        self.passing = Some(passing.clone());
        Ok(())
    }

    fn read_assembler(&mut self, file: &File) -> Checked<()> {
        let Some(table) = &file.assembler else { return Ok(()) };
        let are_sizes = table.get_ref().integers.values().all(|size| (1..=8).contains(size));
        require(are_sizes, table, "integers", "must have sizes from 1 to 8")?;
        self.assembler.clone_from(table.get_ref());
        Ok(())
    }

    fn check_reg<T>(&self, at: &Spanned<T>, reg: RegNo) -> Checked<()> {
        if self.is_hard(reg) {
            return Ok(());
        }
        let count = self.regs.len();
        Err(fault(at, format!("there is no register {}: `names` lists {count}", reg.0)))
    }

    fn role(&self, number: &schema::Reg) -> Checked<Option<RegNo>> {
        let Some(number) = number else { return Ok(None) };
        let reg = RegNo(*number.get_ref());
        self.check_reg(number, reg)?;
        Ok(Some(reg))
    }

    fn reg_list<T: FromIterator<RegNo>>(&self, regs: &Regs) -> Checked<T> {
        let mut seen = RegSet::new();
        for &reg in &regs.get_ref().0 {
            self.check_reg(regs, reg)?;
            if seen.contains(reg) {
                return Err(fault(regs, format!("register {} is listed twice", reg.0)));
            }
            seen.insert(reg);
        }
        Ok(regs.get_ref().0.iter().copied().collect())
    }

    fn read_registers(&mut self, file: &schema::Registers) -> Checked<()> {
        if file.names.get_ref().len() > limits::HARD_REGISTER as usize {
            let message = format!("the limit is {} hard registers", limits::HARD_REGISTER);
            return Err(fault(&file.names, message));
        }
        let all = self.add_regs(file.names.get_ref(), RegWidth::Whole);
        let mut grouped = RegSet::new();
        for group in &file.groups {
            let model = self.group_model(group)?;
            for reg in self.reg_list::<Vec<_>>(&group.regs)? {
                if grouped.contains(reg) {
                    let message = format!("register {} is in an earlier group", reg.0);
                    return Err(fault(&group.regs, message));
                }
                grouped.insert(reg);
                let hard = &mut self.regs[reg.0 as usize];
                *hard = HardReg { name: std::mem::take(&mut hard.name), ..model.clone() };
            }
        }
        if let Some(reg) = all.into_iter().find(|&reg| !grouped.contains(reg)) {
            return Err(fault(&file.names, format!("register {} is in no group", reg.0)));
        }
        let mut cannot_change = Vec::new();
        for changes in &file.cannot_change {
            let (from, to) = (self.mode_set(&changes.from)?, self.mode_set(&changes.to)?);
            cannot_change.push(ModeChanges { regs: self.reg_list(&changes.regs)?, from, to });
        }
        self.cannot_change = cannot_change.into();

        self.stack_pointer = self.role(&file.stack_pointer)?;
        self.frame_pointer = self.role(&file.frame_pointer)?;
        self.hard_frame_pointer = self.role(&file.hard_frame_pointer)?;
        self.arg_pointer = self.role(&file.arg_pointer)?;
        self.link_reg = self.role(&file.link)?;
        self.flags_reg = self.role(&file.flags)?;
        self.pic_reg = self.role(&file.pic)?;
        self.static_chain = self.role(&file.static_chain)?;
        for role in [&file.link, &file.flags, &file.static_chain].into_iter().flatten() {
            self.check_not_stack_pointer(role, &[RegNo(*role.get_ref())])?;
        }
        self.fixed_regs = self.reg_list(&file.fixed)?;
        for (name, regs) in &file.classes {
            let regs = self.reg_list(regs)?;
            self.reg_classes.push(RegClass { name: name.clone(), regs });
        }
        Ok(())
    }

    fn check_word(&self, name: &ModeName) -> Checked<()> {
        let general = self.regs.iter().filter(|hard| hard.kind == RegKind::General);
        let widths: Vec<_> = general.map(|hard| hard.width).collect();
        let has_bytes = widths.iter().any(|&width| width != RegWidth::Whole);
        if has_bytes && !widths.contains(&RegWidth::Bytes(self.word_size())) {
            return Err(fault(name, format!("no general register has the `width` of `{name}`")));
        }
        Ok(())
    }

    /// A register of `group`, with no name.
    fn group_model(&self, group: &Group) -> Checked<HardReg> {
        let width = match &group.width {
            Some(width) if *width.get_ref() == 0 => {
                return Err(fault(width, "a width cannot be zero"));
            }
            Some(width) if group.counts.is_some() => {
                return Err(fault(width, "a group has `width` or `counts`, not both"));
            }
            Some(width) => RegWidth::Bytes(*width.get_ref()),
            None => RegWidth::Whole,
        };
        let mut modes = RegModes::default();
        if let Some(counts) = &group.counts {
            let list = &counts.get_ref().0;
            if let Some(&(mode, _)) = list.iter().find(|&&(mode, _)| !self.has_mode(mode)) {
                return Err(no_such_mode(counts, mode));
            }
            modes.splits_flags = list.iter().any(|(mode, _)| mode.class() == ModeClass::Cc);
            modes.counts = Some(list.iter().copied().collect());
        }
        modes.holds = group.holds.as_ref().map(|holds| self.mode_set(holds)).transpose()?;
        Ok(HardReg { name: String::new(), width, kind: group.kind, modes: Arc::new(modes) })
    }

    fn check_not_stack_pointer<T>(&self, at: &Spanned<T>, regs: &[RegNo]) -> Checked<()> {
        match self.stack_pointer {
            Some(reg) if regs.contains(&reg) => {
                Err(fault(at, format!("register {} is the stack pointer", reg.0)))
            }
            _ => Ok(()),
        }
    }

    /// Registers that carry values between functions.
    fn value_regs(&self, regs: &Regs) -> Checked<Vec<RegNo>> {
        self.check_not_stack_pointer(regs, &regs.get_ref().0)?;
        self.reg_list(regs)
    }

    fn read_convention(&mut self, file: &schema::Convention) -> Checked<()> {
        self.int_args = self.value_regs(&file.int_args)?;
        self.float_args = self.value_regs(&file.float_args)?;
        self.other_args = self.value_regs(&file.other_args)?;
        self.int_results = self.value_regs(&file.int_results)?;
        self.float_results = self.value_regs(&file.float_results)?;
        self.untyped_results = self.value_regs(&file.untyped_results)?;
        self.eh_data = self.value_regs(&file.eh_data)?;
        self.callee_saved = self.reg_list(&file.callee_saved)?;
        Ok(())
    }

    fn read_call_abis(&mut self, file: &File) -> Checked<()> {
        let entries = file.call_abis.get_ref();
        let id_of = |entry: &schema::CallAbi| usize::from(*entry.id.get_ref());
        if !entries.iter().any(|entry| id_of(entry) == 0) {
            return Err(fault(&file.call_abis, "no convention has the `id` 0 of the usual one"));
        }
        let count = entries.iter().map(id_of).max().unwrap_or(0) + 1;
        self.call_abis = vec![self.unknown_call_abi(); count];
        for (index, entry) in entries.iter().enumerate() {
            if entries[..index].iter().any(|earlier| id_of(earlier) == id_of(entry)) {
                return Err(fault(&entry.id, "an earlier convention has this `id`"));
            }
            self.check_not_stack_pointer(&entry.clobbered, &entry.clobbered.get_ref().0)?;
            let clobbered: RegSet = self.reg_list(&entry.clobbered)?;
            let maybe_clobbered: RegSet = self.reg_list(&entry.maybe_clobbered)?;
            if let Some(reg) = maybe_clobbered.intersection(&clobbered).next() {
                let message = format!("register {} is among the `clobbered` too", reg.0);
                return Err(fault(&entry.maybe_clobbered, message));
            }
            self.call_abis[id_of(entry)] = CallAbi { clobbered, maybe_clobbered };
        }
        if let Some(reg) = self.callee_saved.intersection(&self.call_abis[0].clobbered).next() {
            let message = format!("register {} is saved, yet the usual call clobbers it", reg.0);
            return Err(fault(&file.convention.callee_saved, message));
        }
        Ok(())
    }

    fn condition_modes(&self, list: &schema::Modes) -> Checked<Vec<Mode>> {
        for &mode in &list.get_ref().0 {
            if !self.has_mode(mode) {
                return Err(no_such_mode(list, mode));
            }
            if matches!(mode.class(), ModeClass::Int | ModeClass::Float | ModeClass::Vector) {
                return Err(fault(list, format!("`{mode}` is no mode of condition codes")));
            }
        }
        Ok(list.get_ref().0.clone())
    }

    pub(super) fn read_compare_mode(&self, entry: &schema::CompareMode) -> Checked<CompareMode> {
        let mode = self.known_mode(&entry.mode)?;
        if matches!(mode.class(), ModeClass::Int | ModeClass::Float | ModeClass::Vector) {
            return Err(fault(&entry.mode, format!("`{mode}` is no mode of condition codes")));
        }
        Ok(CompareMode::new(mode, &entry.tests.0, &entry.against_zero.0))
    }
}
