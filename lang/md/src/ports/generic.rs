//! The port of a machine that has no code here. It knows what the machine file says.
//!
//! Everything else is unknown, even where most ports agree: a guess could give a wrong answer.

use rtlssa_rtl::{Code, Expr, Machine, Mode, RegKind, RegNo, Unmodelled};

use crate::port::{Answers, Options};
use crate::{Env, Hooks, Port, Truth};

/// What [`Port::new`] takes for granted, and a port's C or its options may change.
const PORTS_OWN: [&str; 5] =
    ["optimize", "STACK_PUSH_CODE", "STACK_POP_CODE", "TARGET_SUPPORTS_WIDE_INT", "GENERAL_REGS"];

/// What is only a guess if the reader has made up the machine from a dump.
const GUESSED: &str = "BYTES_BIG_ENDIAN WORDS_BIG_ENDIAN BITS_BIG_ENDIAN UNITS_PER_WORD Pmode \
    ptr_mode word_mode FIRST_PSEUDO_REGISTER LAST_VIRTUAL_REGISTER ALL_REGS STORE_FLAG_VALUE \
    SHIFT_COUNT_TRUNCATED subreg_lowpart_p";

pub(super) fn install(port: &mut Port) {
    let machine = port.machine.clone();
    for name in ["pic", "pie"] {
        port.feature(name, "flag_pic", &[]);
    }
    port.forget_features();
    for name in PORTS_OWN {
        port.forget(name);
    }
    port.define("optimize_size", "flag_all_for_size");
    // GCC may have matched an insn while it stood in a hotter or a colder place.
    for scope in ["insn", "bb", "function"] {
        let name = format!("optimize_{scope}_for_size_p");
        port.define(&name, "flag_all_for_size || maybe_hot_insn_p");
        port.define(&format!("optimize_{scope}_for_speed_p"), &format!("!{name} ()"));
    }
    if machine.unmodelled == Some(Unmodelled::UnknownTarget) {
        for name in GUESSED.split_whitespace() {
            port.forget(name);
        }
    } else {
        classes(port, &machine);
    }
    port.set_hooks(FromMachine);
    port.set_options(FromMachine);
}

fn classes(port: &mut Port, machine: &Machine) {
    // Many ports have another name for this class, and then it is not listed.
    let all = RegNo(0).range(machine.first_pseudo().0);
    port.class("GENERAL_REGS", all.filter(|&reg| kind(machine, reg) == Some(RegKind::General)));
    for class in &machine.reg_classes {
        port.class(&class.name, class.regs.iter());
    }
}

fn kind(machine: &Machine, reg: RegNo) -> Option<RegKind> {
    machine.regs.get(reg.0 as usize).map(|hard| hard.kind)
}

struct FromMachine;

impl Hooks for FromMachine {
    fn is_immediate(&self, env: &Env<'_>, mode: Mode, constant: Expr<'_>) -> Truth {
        env.predicate("legitimate_constant_p", constant, mode)
    }

    /// The file is for one set of options, and others may give a register more modes.
    fn is_operand(&self, env: &Env<'_>, reg: RegNo, mode: Mode) -> Truth {
        let machine = env.machine();
        let is_ordinary = match kind(machine, reg) {
            Some(RegKind::General) => true,
            _ => !machine.fixed_regs.contains(reg) && machine.unmodelled.is_none(),
        };
        if is_ordinary && machine.can_hold(reg, mode) {
            return Truth::True;
        }
        Truth::unknown("operand_reg_set")
    }

    fn can_hold(&self, env: &Env<'_>, reg: RegNo, mode: Mode) -> bool {
        env.machine().can_hold(reg, mode)
    }

    fn can_change_mode(&self, env: &Env<'_>, reg: RegNo, from: Mode, to: Mode) -> bool {
        env.machine().can_change_mode(reg, from, to)
    }

    fn allows_test(&self, env: &Env<'_>, compare: Expr<'_>, test: Code) -> bool {
        env.listed_mode_serves(compare, test).unwrap_or(false)
    }
}

/// `flag_pic` is 2 for the options in capitals, and some ports tell the two apart.
impl Options for FromMachine {
    fn apply(&self, port: &mut Port, word: &str) -> Result<bool, String> {
        let is_large = matches!(word, "PIC" | "PIE");
        if is_large {
            port.set("flag_pic", 2);
        }
        Ok(is_large)
    }

    fn follow(&self, port: &mut Port, answers: &Answers) {
        port.set("flag_pic", answers.number("__PIC__").unwrap_or(0));
    }
}
