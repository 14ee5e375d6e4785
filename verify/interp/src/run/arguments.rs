//! Passing integers by each machine's convention.

use rtlssa_rtl::Arch;

use crate::cpu::Frame;
use crate::memory::Memory;
use crate::value::{Origin, Value};

/// An integer argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Argument {
    /// One of up to 64 bits. RISC-V wants even an unsigned 32-bit one sign-extended.
    Word(u64),
    /// An `__int128`.
    Wide(u128),
}

impl From<i32> for Argument {
    fn from(value: i32) -> Self {
        i64::from(value).into()
    }
}

/// Sign-extends, as RISC-V requires and the others allow.
impl From<u32> for Argument {
    fn from(value: u32) -> Self {
        (value as i32).into()
    }
}

impl From<i64> for Argument {
    fn from(value: i64) -> Self {
        Self::Word(value as u64)
    }
}

impl From<u64> for Argument {
    fn from(value: u64) -> Self {
        Self::Word(value)
    }
}

impl From<u128> for Argument {
    fn from(value: u128) -> Self {
        Self::Wide(value)
    }
}

/// Puts `arguments` in the registers of `frame`, and the rest on the stack.
pub(super) fn pass(arguments: &[Argument], frame: &mut Frame<'_>, memory: &mut Memory) {
    let arch = frame.machine.arch;
    let regs = &frame.machine.int_args;
    let mut next_reg = 0usize;
    let mut next_slot = frame.arguments;
    for (index, &argument) in arguments.iter().enumerate() {
        let (value, words) = match argument {
            Argument::Word(word) => (Value::from(word).with_origin(Origin::new(index)), 1),
            Argument::Wide(wide) => (Value::new(wide), 2),
        };
        if words == 2 && arch == Some(Arch::Aarch64) {
            next_reg = next_reg.next_multiple_of(2);
        }
        let free = regs.len().saturating_sub(next_reg);
        // Only RISC-V splits an argument between a register and the stack.
        let in_regs =
            if free >= words || arch == Some(Arch::Riscv64) { free.min(words) } else { 0 };
        if in_regs == 0 {
            next_slot = next_slot.next_multiple_of(8 * words as u64);
        }
        for word in 0..words {
            let part = value.field(64 * word as u32, 64);
            if word < in_regs {
                frame.set(regs[next_reg], part);
                next_reg += 1;
            } else {
                memory.write(next_slot, 8, part);
                next_slot += 8;
            }
        }
    }
}
