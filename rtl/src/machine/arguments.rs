//! Where a call puts its integer arguments.

use serde::{Deserialize, Serialize};

use crate::{Machine, RegNo};

/// How integers are passed, beyond [`Machine::int_args`].
///
/// An integer of up to a word takes the next of those registers, or else the next word of the stack.
/// A narrower one is in the low bits.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Passing {
    /// The offset of the first word on the stack. What lies below it is room for the registers.
    pub first_slot: u32,
    /// Whether an `unsigned int` is sign-extended to a word.
    pub sign_extends_unsigned: bool,
    /// What the caller calls each of [`Machine::int_args`], if the machine has register windows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) outgoing_regs: Vec<u32>,
    /// The register for the address of a result in memory. Without one, that is the first argument.
    pub(super) result_address: Option<u32>,
    /// How an integer of two words is passed, if the machine has such a type.
    pub pair: Option<PairPassing>,
}

/// How an integer of two words is passed and returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PairPassing {
    /// Whether the caller passes the address of a copy instead.
    pub is_by_reference: bool,
    /// Whether it starts at an even one of [`Machine::int_args`].
    pub is_even_in_regs: bool,
    /// Whether it starts at an even word of the stack.
    pub is_even_on_stack: bool,
    /// What happens when only one register is left.
    pub last_reg: LastReg,
    /// Whether a function returns it at an address that the caller passes.
    pub is_returned_in_memory: bool,
}

/// What becomes of the last register for arguments, when an integer of two words comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LastReg {
    /// It takes the first word, and the second goes on the stack.
    Split,
    /// It stays empty.
    Skipped,
    /// It is kept for a later argument.
    Kept,
}

/// Where one word of an argument is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArgumentPlace {
    /// In a register, as the callee numbers it.
    Reg(RegNo),
    /// So many bytes into the caller's outgoing arguments.
    Stack(u32),
}

/// Hands out the places of one call's integer arguments, from the first.
///
/// ```
/// use rtlssa_rtl::{Arch, ArgumentPlace::{Reg, Stack}, RegNo};
///
/// let machine = Arch::from_name("arm").unwrap().machine();
/// let mut places = machine.argument_places();
/// assert_eq!(places.word(), Some(Reg(RegNo(0))));
/// assert_eq!(places.pair(), Some([Reg(RegNo(2)), Reg(RegNo(3))]));
/// assert_eq!(places.word(), Some(Stack(0)));
/// assert_eq!(places.pair(), Some([Stack(8), Stack(12)]));
/// ```
#[derive(Clone, Debug)]
pub struct ArgumentPlaces<'m> {
    machine: &'m Machine,
    /// An index into [`Machine::int_args`].
    next_reg: usize,
    /// `None` if the machine does not say how the stack is used.
    next_slot: Option<u32>,
}

impl ArgumentPlaces<'_> {
    /// The place of an integer of up to a word, if the machine says.
    pub fn word(&mut self) -> Option<ArgumentPlace> {
        let Some(&reg) = self.machine.int_args.get(self.next_reg) else { return self.slot() };
        self.next_reg += 1;
        Some(ArgumentPlace::Reg(reg))
    }

    fn slot(&mut self) -> Option<ArgumentPlace> {
        let offset = self.next_slot?;
        self.next_slot = offset.checked_add(self.machine.word_size());
        Some(ArgumentPlace::Stack(offset))
    }

    /// The places of an integer of two words, in the order that the words have in memory. It is
    /// `None` if the machine does not say, or passes the integer by reference.
    pub fn pair(&mut self) -> Option<[ArgumentPlace; 2]> {
        let pair = self.machine.pair_passing()?;
        if pair.is_by_reference {
            return None;
        }
        let count = self.machine.int_args.len();
        let first =
            if pair.is_even_in_regs { self.next_reg.next_multiple_of(2) } else { self.next_reg };
        if first + 2 <= count || first + 1 == count && pair.last_reg == LastReg::Split {
            self.next_reg = first;
            return Some([self.word()?, self.word()?]);
        }
        if pair.last_reg != LastReg::Kept {
            self.next_reg = count;
        }
        if pair.is_even_on_stack {
            self.next_slot = self.next_slot?.checked_next_multiple_of(2 * self.machine.word_size());
        }
        Some([self.slot()?, self.slot()?])
    }
}

impl Machine {
    /// The places of a call's integer arguments.
    pub fn argument_places(&self) -> ArgumentPlaces<'_> {
        let next_slot = self.passing.as_ref().map(|passing| passing.first_slot);
        ArgumentPlaces { machine: self, next_reg: 0, next_slot }
    }

    /// How an integer of two words is passed, if that is known.
    pub fn pair_passing(&self) -> Option<PairPassing> {
        self.passing.as_ref()?.pair
    }

    /// What a caller calls the register that its callee calls `reg`. With register windows, they
    /// differ for the registers of arguments and results.
    pub fn outgoing_reg(&self, reg: RegNo) -> RegNo {
        let Some(passing) = &self.passing else { return reg };
        let mut pairs = self.int_args.iter().zip(&passing.outgoing_regs);
        pairs.find(|&(&own, _)| own == reg).map_or(reg, |(_, &outgoing)| RegNo(outgoing))
    }

    /// The register in which a function finds the address for a result in memory. If there is none,
    /// the address is the first argument.
    pub fn result_address_reg(&self) -> Option<RegNo> {
        self.passing.as_ref()?.result_address.map(RegNo)
    }
}
