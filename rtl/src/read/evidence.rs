//! What the registers in a text give away about its machine. No line of a dump names that.

use std::collections::BTreeMap;

use super::annotations::summary_lines;
use super::cursor::Cursor;
use super::{limits, raw};
use crate::dump_syntax::{SUMMARY, SUMMARY_SETS};
use crate::machine::VIRTUAL_REGS;
use crate::{ImplicitRegs, Mode, RegNo};

#[derive(Default)]
pub(super) struct Evidence<'t> {
    /// The hard registers that were seen with both a number and a name.
    pub(super) numbered: BTreeMap<RegNo, &'t str>,
    /// Those of the compact form, which has no numbers.
    pub(super) unnumbered: Vec<&'t str>,
    /// Where the virtual registers start.
    pub(super) first_pseudo: Option<RegNo>,
    pub(super) lowest_pseudo: Option<RegNo>,
    /// The widest mode of a register that is marked as a pointer.
    pub(super) pointer_mode: Option<Mode>,
    pub(super) summary: Option<ImplicitRegs>,
}

impl<'t> Evidence<'t> {
    pub(super) fn gather(text: &'t str) -> Self {
        let mut evidence = Self::default();
        if let Some(offset) = raw::find_outside(text, SUMMARY).next() {
            evidence.add_summary(text, offset);
        }
        for offset in raw::find_outside(text, "(reg") {
            evidence.add_reg(Cursor::new(text, offset + "(reg".len()));
        }
        evidence
    }

    fn add_summary(&mut self, text: &'t str, offset: usize) {
        let summary = self.summary.insert(ImplicitRegs::default());
        for mut line in summary_lines(text, offset) {
            let Some((_, set)) = SUMMARY_SETS.iter().find(|(title, _)| line.eat_str(title)) else {
                continue;
            };
            while let Ok(Some((reg, name))) = line.listed_reg()
                && reg.0 <= limits::HARD_REGISTER
            {
                set(summary).insert(reg);
                self.numbered.insert(reg, name);
            }
        }
    }

    /// Looks at what follows a `(reg`. It may be cut short or not be RTL at all.
    fn add_reg(&mut self, mut reg: Cursor<'t>) -> Option<()> {
        let flags = reg.take_while(|byte| byte == b'/' || byte.is_ascii_lowercase());
        let mode = Mode::from_name(reg.eat_adjacent(b':').then(|| reg.word())?)?;
        let number =
            reg.at_digit().then(|| reg.number("", limits::REGISTER).ok().map(RegNo)).flatten();
        reg.skip_space();
        let name = reg.reg_name();
        reg.peek().filter(|next| b")[".contains(next))?;

        if flags.contains("/f") && mode.int_bits() > self.pointer_mode.and_then(Mode::int_bits) {
            self.pointer_mode = Some(mode);
        }
        match (number, VIRTUAL_REGS.iter().position(|&virtual_reg| virtual_reg == name)) {
            (Some(number), _) if name.is_empty() => self.add_pseudo(number),
            (Some(number), _) if number.0 > limits::HARD_REGISTER => {}
            (Some(number), Some(index)) => {
                self.first_pseudo = number.0.checked_sub(index as u32).map(RegNo)
            }
            (Some(number), None) => {
                self.numbered.entry(number).or_insert(name);
                // After allocation, pseudos live on only as the origins of hard registers.
                if reg.eat(b'[') && (reg.eat_str("orig:") || reg.at_digit()) {
                    let original = RegNo(reg.number("", limits::REGISTER).ok()?);
                    self.add_pseudo(
                        Some(original).filter(|original| original.0 >= LEAST_ORIGINAL)?,
                    );
                }
            }
            (None, None) if !name.is_empty() && !name.starts_with('<') => {
                let has_room = self.unnumbered.len() < limits::HARD_REGISTER as usize;
                self.unnumbered
                    .extend(Some(name).filter(|name| has_room && !self.unnumbered.contains(name)));
            }
            (None, _) => {}
        }
        Some(())
    }

    fn add_pseudo(&mut self, reg: RegNo) {
        self.lowest_pseudo = Some(self.lowest_pseudo.map_or(reg, |lowest| lowest.min(reg)));
    }
}

/// An origin below this may be another hard register, as when x87 registers become a stack.
const LEAST_ORIGINAL: u32 = 82;
