//! What the registers in a text give away about its machine. No line of a dump names that.

use std::collections::BTreeMap;

use super::signs::{self, Signs, flags_and_mode};
use crate::dump_syntax::{SUMMARY, SUMMARY_SETS};
use crate::machine::VIRTUAL_REGS;
use crate::read::limits;
use crate::read::scan::{Cursor, raw, summary_lines};
use crate::{ImplicitRegs, Mode, RegNo};

#[derive(Clone, Default)]
pub(super) struct Evidence {
    /// The hard registers that were seen with both a number and a name.
    pub(super) numbered: BTreeMap<RegNo, String>,
    /// Those of the compact form, which has no numbers.
    pub(super) unnumbered: Vec<String>,
    /// Where the virtual registers start.
    pub(super) first_pseudo: Option<RegNo>,
    pub(super) lowest_pseudo: Option<RegNo>,
    /// The widest mode of a register that is marked as a pointer.
    pub(super) marked_mode: Option<Mode>,
    /// The widest mode of a symbol.
    pub(super) symbol_mode: Option<Mode>,
    pub(super) signs: Signs,
    pub(super) summary: Option<ImplicitRegs>,
}

impl Evidence {
    pub(super) fn gather(text: &str) -> Self {
        let mut evidence = Self { signs: signs::find(text), ..Self::default() };
        if let Some(offset) = raw::find_outside(text, SUMMARY).next() {
            evidence.add_summary(text, offset);
        }
        for offset in raw::find_outside(text, "(reg") {
            evidence.add_reg(Cursor::new(text, offset + "(reg".len()));
        }
        for offset in raw::find_outside(text, "(symbol_ref") {
            let mode = flags_and_mode(&mut Cursor::new(text, offset + "(symbol_ref".len()));
            evidence.symbol_mode = wider(evidence.symbol_mode, mode.map(|(_, mode)| mode));
        }
        evidence
    }

    /// Adds what another function of the same file shows, but for its summary.
    pub(super) fn absorb(&mut self, other: &Self) {
        for (&reg, name) in &other.numbered {
            self.numbered.entry(reg).or_insert_with(|| name.clone());
        }
        for name in &other.unnumbered {
            self.add_unnumbered(name);
        }
        self.first_pseudo = self.first_pseudo.or(other.first_pseudo);
        if let Some(lowest) = other.lowest_pseudo {
            self.add_pseudo(lowest);
        }
        self.marked_mode = wider(self.marked_mode, other.marked_mode);
        self.symbol_mode = wider(self.symbol_mode, other.symbol_mode);
        self.signs |= other.signs;
    }

    /// The mode of an address. Symbols tell best: x32 keeps pointers in wider registers.
    pub(super) fn pointer_mode(&self) -> Option<Mode> {
        self.symbol_mode.or(self.marked_mode)
    }

    fn add_summary(&mut self, text: &str, offset: usize) {
        let summary = self.summary.insert(ImplicitRegs::default());
        for mut line in summary_lines(text, offset) {
            let Some(index) = line.summary_title() else { continue };
            let (_, set) = SUMMARY_SETS[index];
            while let Ok(Some((reg, name))) = line.listed_reg()
                && reg.0 <= limits::HARD_REGISTER
            {
                set(summary).insert(reg);
                self.numbered.insert(reg, name.into());
            }
        }
    }

    /// Looks at what follows a `(reg`. It may be cut short or not be RTL at all.
    fn add_reg(&mut self, mut reg: Cursor<'_>) -> Option<()> {
        let (flags, mode) = flags_and_mode(&mut reg)?;
        let number =
            if reg.at_digit() { reg.number("", limits::REGISTER).ok().map(RegNo) } else { None };
        reg.skip_space();
        let name = reg.reg_name();
        if !matches!(reg.peek(), Some(b')' | b'[')) {
            return None;
        }

        if flags.contains("/f") {
            self.marked_mode = wider(self.marked_mode, Some(mode));
        }
        match (number, VIRTUAL_REGS.iter().position(|&virtual_reg| virtual_reg == name)) {
            (Some(number), _) if name.is_empty() => self.add_pseudo(number),
            (Some(number), _) if number.0 > limits::HARD_REGISTER => {}
            (Some(number), Some(index)) => {
                self.first_pseudo = number.0.checked_sub(index as u32).map(RegNo)
            }
            (Some(number), None) => {
                self.numbered.entry(number).or_insert_with(|| name.into());
                // RV64 passes even an `int` in DImode.
                if mode == Mode::SI && RISCV_ORDINARY_REGS.contains(&number.0) {
                    self.signs |= Signs::LIKE_RV32;
                }
                // After allocation, pseudos live on only as the origins of hard registers.
                if reg.eat(b'[') && (reg.eat_str("orig:") || reg.at_digit()) {
                    let original = RegNo(reg.number("", limits::REGISTER).ok()?);
                    if original.0 >= LEAST_ORIGINAL {
                        self.add_pseudo(original);
                    }
                }
            }
            (None, None) if !name.is_empty() && !name.starts_with('<') => {
                self.add_unnumbered(name);
            }
            (None, _) => {}
        }
        Some(())
    }

    fn add_unnumbered(&mut self, name: &str) {
        let has_room = self.unnumbered.len() < limits::HARD_REGISTER as usize;
        if has_room && !self.unnumbered.iter().any(|known| known == name) {
            self.unnumbered.push(name.into());
        }
    }

    fn add_pseudo(&mut self, reg: RegNo) {
        self.lowest_pseudo = Some(self.lowest_pseudo.map_or(reg, |lowest| lowest.min(reg)));
    }
}

fn wider(a: Option<Mode>, b: Option<Mode>) -> Option<Mode> {
    if b.and_then(Mode::int_bits) > a.and_then(Mode::int_bits) { b } else { a }
}

/// From `t0` on: calls clobber `ra` in SImode.
const RISCV_ORDINARY_REGS: std::ops::Range<u32> = 5..32;

/// An origin below this may be another hard register, as when x87 registers become a stack.
const LEAST_ORIGINAL: u32 = 82;
