//! Adding what GCC cannot tell: first what is bundled for the port, then the file's own table.

use toml::Spanned;

use super::schema::Manual;
use super::{Checked, fault};
use crate::machine::bundled::PORTS;
use crate::{FlagsMeaning, Machine, ModeClass, RegNo};

pub(super) fn add(machine: &mut Machine, own: &Manual) -> Checked<()> {
    if let Some(mut bundled) = of_port(&machine.port) {
        // An old release lacks some of the registers and modes.
        let has_reg = |name: &Spanned<String>| machine.find_reg(name.get_ref()).is_some();
        bundled.other_args.retain(has_reg);
        bundled.other_results.retain(has_reg);
        bundled.compare_modes.retain(|entry| machine.read_compare_mode(entry).is_ok());
        apply(machine, &bundled)?;
    }
    apply(machine, own)
}

fn of_port(port: &str) -> Option<Manual> {
    let (file, text) = PORTS.iter().find(|(file, _)| file.strip_suffix(".toml") == Some(port))?;
    Some(toml::from_str(text).unwrap_or_else(|error| panic!("the bundled {file}: {error}")))
}

fn apply(machine: &mut Machine, manual: &Manual) -> Checked<()> {
    if manual.call_abi_unspec.is_some() {
        machine.call_abi_unspec.clone_from(&manual.call_abi_unspec);
    }
    let shifts = manual.call_abi_shifts.iter();
    let in_force = shifts.filter(|shift| shift.since <= machine.compiler.release);
    if let Some(latest) = in_force.max_by_key(|shift| shift.since) {
        machine.call_abi_shifts = vec![latest.shift.into()];
    }
    for id in manual.usual_call_abis.iter().copied().map(usize::from) {
        // What the compiler itself has said of a convention counts for more.
        if id >= machine.call_abis.len() {
            machine.call_abis.resize(id, machine.unknown_call_abi());
            machine.call_abis.push(machine.call_abis[0].clone());
        }
    }
    machine.other_args = extended(machine, &machine.other_args, &manual.other_args)?;
    machine.float_results = extended(machine, &machine.float_results, &manual.other_results)?;

    for (modes, meaning) in [
        (&manual.plain_flags, FlagsMeaning::Plain),
        (&manual.inverted_carry_flags, FlagsMeaning::InvertedCarry),
        (&manual.carry_flags, FlagsMeaning::Carry),
    ] {
        let Some(modes) = modes else { continue };
        for &mode in &modes.get_ref().0 {
            if mode.class() != ModeClass::Cc {
                return Err(fault(modes, format!("`{mode}` is no mode of the condition codes")));
            }
            machine.flags_meanings.retain(|&(old, _)| old != mode);
            machine.flags_meanings.push((mode, meaning));
        }
    }

    let mut modes = Vec::new();
    for entry in &manual.compare_modes {
        modes.push(machine.read_compare_mode(entry)?);
    }
    machine.compare_modes.retain(|old| modes.iter().all(|new| new.mode() != old.mode()));
    machine.compare_modes.splice(..0, modes);
    Ok(())
}

/// `regs`, and then those of `names` that it lacks.
fn extended(machine: &Machine, regs: &[RegNo], names: &[Spanned<String>]) -> Checked<Vec<RegNo>> {
    let mut regs = regs.to_vec();
    for name in names {
        let unknown = || fault(name, format!("no register is called `{name}`"));
        let reg = machine.find_reg(name.get_ref()).ok_or_else(unknown)?;
        if !regs.contains(&reg) {
            regs.push(reg);
        }
    }
    Ok(regs)
}
