//! Making a [`Function`] of GCC's current one, with each part tied to GCC's own object.

use rtlssa_rtl::{Arch, Exceptions, Function, Layout, Reader, Stage, Unit};

use crate::hosts::Hosts;
use crate::obstacle::Obstacle;
use crate::{faithful, gcc, model};

/// Parses GCC's dump of its current function.
fn read(arch: Arch) -> Result<Function, Obstacle> {
    let text = gcc::print();
    let parse = |mut reader: Reader<&[u8]>| -> Result<Function, Obstacle> {
        Ok(reader.next().ok_or(Obstacle::NotPrinted)??.parse()?)
    };
    let func = parse(Reader::new(&*text).with_confirmed_arch(arch))?;
    match model::with_more_saved_regs(func.machine()) {
        Some(machine) => parse(Reader::new(&*text).with_machine(machine.into())),
        None => Ok(func),
    }
}

pub(crate) fn import(arch: Arch) -> Result<(Function, Hosts), Obstacle> {
    let facts = gcc::facts();
    if facts.has_throwing_insns {
        return Err(Obstacle::ThrowingInsns);
    }
    model::check_convention()?;
    let mut func = read(arch)?;
    if facts.may_delete_throws {
        func.set_exceptions(Exceptions::DELETABLE);
    }
    if facts.pointers_wrap {
        func.set_unit(Unit::default().with_options("-fwrapv-pointer").into());
    }
    func.set_layout(if facts.is_linear { Layout::Linear } else { Layout::Free });
    func.set_stage(match (facts.is_allocated, facts.has_prologue) {
        (false, _) => Stage::Unallocated,
        (true, false) => Stage::Allocated,
        (true, true) => Stage::WithPrologue,
    });

    let hosts = Hosts::tie(&mut func)?;
    faithful::check(&func, &hosts)?;
    Ok((func, hosts))
}
