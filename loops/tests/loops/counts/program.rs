//! Small RISC-V functions, written as text.

use rtlssa_rtl::{Function, read_str};

pub(crate) const CODES: [&str; 10] =
    ["eq", "ne", "ltu", "leu", "gtu", "geu", "lt", "le", "gt", "ge"];

#[derive(Default)]
pub(crate) struct Program(String);

impl Program {
    pub(crate) fn set(&mut self, dest: &str, src: &str) -> &mut Self {
        self.0 += &format!("(cinsn (set {dest} {src}))\n");
        self
    }

    /// `step` has the mode of `counter`.
    pub(crate) fn add(&mut self, counter: &str, step: &str) -> &mut Self {
        self.set(counter, &format!("(plus:{} {counter} {step})", &counter["(reg:".len()..][..2]))
    }

    pub(crate) fn label(&mut self, label: u32) -> &mut Self {
        self.0 += &format!("(clabel {})\n", label + FIRST_LABEL);
        self
    }

    pub(crate) fn jump_if(&mut self, code: &str, a: &str, b: &str, label: u32) -> &mut Self {
        let target = format!("(label_ref {})", label + FIRST_LABEL);
        self.0 +=
            &format!("(cjump_insn (set (pc) (if_then_else ({code} {a} {b}) {target} (pc))))\n");
        self
    }

    pub(crate) fn finish(&mut self) -> Function {
        self.set("(reg:DI a0)", &int(0));
        let text = format!("(function \"f\" (insn-chain\n{}))", self.0);
        read_str(&text).unwrap_or_else(|error| panic!("{error} in\n{text}")).remove(0)
    }
}

/// Above the uids of the insns.
const FIRST_LABEL: u32 = 100_000;

pub(crate) fn int(value: i128) -> String {
    format!("(const_int {value})")
}

pub(crate) fn reg(mode: &str, number: u32) -> String {
    format!("(reg:{mode} <{number}>)")
}

pub(crate) fn argument(mode: &str, index: usize) -> String {
    format!("(reg:{mode} a{index})")
}

/// `i = base; do { } while ((i += step) code bound)`.
pub(crate) fn counted(mode: &str, base: &str, step: &str, code: &str, bound: &str) -> Function {
    let i = reg(mode, 1);
    Program::default().set(&i, base).label(1).add(&i, step).jump_if(code, &i, bound, 1).finish()
}
