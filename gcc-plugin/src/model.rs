//! The machine of the current function, as the running compiler describes it.

use std::cell::RefCell;
use std::sync::Arc;

use rtlssa_rtl::{Machine, RegNo};
use rustc_hash::FxHashMap;

use crate::gcc::{self, MachineKey};
use crate::obstacle::Obstacle;

/// With each, a function must give back registers that GCC's record of its convention calls
/// clobbered, or it has no prologue to save any.
const CONVENTION_ATTRIBUTES: [&str; 7] = [
    "interrupt",
    "interrupt_handler",
    "isr",
    "signal",
    "naked",
    "no_caller_saved_registers",
    "cmse_nonsecure_entry",
];

/// Why the plugin must stay idle in this compilation, if it must. GCC has settled the answer only
/// once it compiles a function.
pub(crate) fn reason_to_idle() -> Option<&'static str> {
    let oddities = gcc::oddities();
    if oddities.has_wide_bytes {
        Some("bytes of more than eight bits")
    } else if oddities.has_register_windows {
        Some("register windows")
    } else if oddities.needs_truncation {
        Some("truncations that take an instruction")
    } else {
        None
    }
}

/// The machines of the functions so far. Most files have one, but an attribute can give a function
/// another instruction set or another convention.
#[derive(Default)]
pub(crate) struct Machines(RefCell<FxHashMap<MachineKey, Arc<Machine>>>);

impl Machines {
    pub(crate) fn current(&self) -> Result<Arc<Machine>, Obstacle> {
        check_convention()?;
        let key = gcc::machine_key();
        if let Some(known) = self.0.borrow().get(&key) {
            return Ok(known.clone());
        }
        let machine = Arc::new(export()?);
        self.0.borrow_mut().insert(key, machine.clone());
        Ok(machine)
    }
}

fn export() -> Result<Machine, Obstacle> {
    let mut machine = Machine::from_toml(&gcc::machine_file())?;
    // The file has the usual convention, and this function's may be another.
    let regs = RegNo(0).range(gcc::hard_reg_count());
    let saved = regs.filter(|&reg| gcc::must_preserve(reg.0) && machine.link_reg != Some(reg));
    machine.callee_saved = saved.collect();
    Ok(machine)
}

/// Checks that GCC's dataflow knows all that the current function owes to its caller.
fn check_convention() -> Result<(), Obstacle> {
    for attribute in CONVENTION_ATTRIBUTES {
        if gcc::has_attribute(attribute.into()) {
            return Err(Obstacle::Unmodelled(format!("the convention `{attribute}`")));
        }
    }
    if gcc::oddities().may_switch_vector_length {
        return Err(Obstacle::Unmodelled("the state of SME".into()));
    }
    Ok(())
}
