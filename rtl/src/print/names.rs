//! What text for people calls a register.

use std::fmt;

use crate::{Machine, RegNo};

impl Machine {
    /// What text for people calls `reg`: its name, or `r84` for a pseudo.
    ///
    /// A name that is a number would look like a constant, and PowerPC gives the same one to four
    /// registers. So such a register is shown by its own number, as in `%33`. So is a hard register
    /// that has no name.
    pub fn display_reg(&self, reg: RegNo) -> impl fmt::Display + '_ {
        RegName { reg, name: self.reg_name(reg), is_hard: self.is_hard(reg) }
    }
}

struct RegName<'a> {
    reg: RegNo,
    name: Option<&'a str>,
    is_hard: bool,
}

impl fmt::Display for RegName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name {
            None if self.is_hard => write!(f, "%{}", self.reg.0),
            None => self.reg.fmt(f),
            Some(name) if name.starts_with(|char: char| char.is_ascii_digit()) => {
                write!(f, "%{}", self.reg.0)
            }
            // The name may come from the input.
            Some(name) if name.contains(char::is_control) => name.escape_debug().fmt(f),
            Some(name) => f.write_str(name),
        }
    }
}
