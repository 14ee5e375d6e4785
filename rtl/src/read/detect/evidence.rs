//! What a text gives away about its machine.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::numbering;
use super::ports::{self, Sign};
use super::shapes::{Shapes, flags_and_mode, small_size};
use crate::dump_syntax::{self as syntax, SUMMARY, SUMMARY_SETS};
use crate::machine::VIRTUAL_REGS;
use crate::read::limits;
use crate::read::parse::Form;
use crate::read::scan::{Cursor, raw, summary_lines};
use crate::{Arch, ImplicitRegs, RegNo, Unmodelled};

/// Hardly a port has so few registers: a lower number is a hard register, written without its name.
const LEAST_PSEUDO: u32 = 24;

/// An origin below this may be another hard register, as when x87 registers become a stack.
const LEAST_ORIGINAL: u32 = 82;

/// How many different summaries are kept.
const MAX_SUMMARIES: usize = 64;

#[derive(Clone, Default)]
pub(super) struct Evidence {
    /// Whether GCC wrote the text, so that its numbers are those of one machine.
    pub(super) is_dump: bool,
    /// The machine that our own printer has named.
    pub(super) stated: Option<Arch>,
    /// Whether our own printer has said that it knew no machine for the text.
    pub(super) is_stated_unknown: bool,
    /// The hard registers that were seen with both a number and a name.
    pub(super) numbered: BTreeMap<RegNo, String>,
    /// Those of the compact form, which has no numbers.
    pub(super) unnumbered: Vec<String>,
    /// By name, the size of the widest integer that an expression has in each hard register.
    pub(super) widest_ints: BTreeMap<String, i64>,
    /// Where the virtual registers start.
    pub(super) first_pseudo: Option<RegNo>,
    lowest_pseudo: Option<RegNo>,
    /// The lowest few registers that allocated ones name as their origins.
    origins: BTreeSet<RegNo>,
    /// Whether any register names one, in the text of a single function.
    has_origins: bool,
    /// The size of the widest register that is marked as a pointer.
    marked_size: Option<i64>,
    pub(super) shapes: Shapes,
    pub(super) signs: Vec<&'static Sign>,
    pub(super) summaries: Vec<ImplicitRegs>,
}

impl Evidence {
    pub(super) fn gather(text: &str, form: Form) -> Self {
        let strings: Vec<_> = raw::raw_strings(text.as_bytes(), 0..text.len()).flatten().collect();
        let find = |needle| raw::find_between(text, needle, strings.iter().cloned());
        let facts = our_facts(text, form, find(syntax::OUR_FACTS)).unwrap_or_default();
        let stated = |key| facts.split_whitespace().find_map(|fact| fact.strip_prefix(key));
        let unmodelled = stated(syntax::UNMODELLED_KEY)
            .and_then(|name| syntax::value_of(&syntax::UNMODELLED, name));
        let mut evidence = Self {
            is_dump: matches!(form, Form::Dump { .. }),
            stated: stated(syntax::TARGET_KEY).and_then(Arch::from_name),
            is_stated_unknown: unmodelled == Some(Unmodelled::UnknownTarget),
            ..Self::default()
        };
        if let Some(offset) = find(SUMMARY).next() {
            evidence.add_summary(text, offset);
        }
        let mut seen = FxHashSet::default();
        for offset in find("(reg") {
            let reg = Cursor::new(text, offset + "(reg".len());
            // The same registers come again and again. One more byte shows what follows an `st(1)`.
            let piece = reg.through(b')').and_then(|piece| reg.bytes().get(..=piece.len()));
            if piece.is_none_or(|piece| seen.insert(piece)) {
                evidence.add_reg(reg);
            }
        }
        evidence.shapes = Shapes::find(text, &strings, evidence.has_origins);
        // Each sign takes a search of the whole text. A summary names enough registers to rule out
        // the other ports.
        let has_summary =
            evidence.is_dump && !evidence.summaries.is_empty() && !evidence.is_blank();
        let fitting = if has_summary { numbering::fitting(&evidence) } else { Vec::new() };
        evidence.signs = ports::signs_in(text, &strings, |usual| {
            fitting.is_empty() || fitting.iter().any(|&arch| numbering::are_related(usual, arch))
        });
        evidence
    }

    /// Adds what another function of the same file shows.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.is_dump |= other.is_dump;
        self.is_stated_unknown |= other.is_stated_unknown;
        self.stated = self.stated.or(other.stated);
        for (&reg, name) in &other.numbered {
            self.numbered.entry(reg).or_insert_with(|| name.clone());
        }
        for name in &other.unnumbered {
            self.add_unnumbered(name);
        }
        for (name, &size) in &other.widest_ints {
            self.add_int(name, size);
        }
        self.first_pseudo = self.first_pseudo.or(other.first_pseudo);
        if let Some(lowest) = other.lowest_pseudo {
            self.add_pseudo(lowest);
        }
        for &origin in &other.origins {
            self.add_origin(origin);
        }
        self.marked_size = self.marked_size.max(other.marked_size);
        self.shapes.absorb(&other.shapes);
        for &sign in &other.signs {
            if !self.has_sign(sign) {
                self.signs.push(sign);
            }
        }
        for summary in &other.summaries {
            if self.summaries.len() < MAX_SUMMARIES && !self.summaries.contains(summary) {
                self.summaries.push(summary.clone());
            }
        }
    }

    pub(super) fn has_sign(&self, sign: &Sign) -> bool {
        self.signs.iter().any(|&seen| std::ptr::eq(seen, sign))
    }

    /// The hard registers that have a number and a name.
    pub(super) fn named(&self) -> impl Iterator<Item = (RegNo, &str)> {
        let named = self.numbered.iter().filter(|(_, name)| !name.is_empty());
        named.map(|(&reg, name)| (reg, name.as_str()))
    }

    /// An origin may be a hard register too, so it counts only where nothing else tells as much.
    pub(super) fn lowest_pseudo(&self) -> Option<RegNo> {
        if self.lowest_pseudo.is_some() || !self.summaries.is_empty() {
            return self.lowest_pseudo;
        }
        self.origins.iter().copied().find(|origin| !self.numbered.contains_key(origin))
    }

    /// Whether no hard register has a name.
    pub(super) fn is_blank(&self) -> bool {
        self.named().next().is_none() && self.unnumbered.is_empty()
    }

    /// The size of an address. Symbols tell best: x32 keeps pointers in wider registers.
    pub(super) fn pointer_size(&self) -> Option<i64> {
        let Shapes { symbol_sizes, address_sizes, .. } = &self.shapes;
        symbol_sizes.last().or(address_sizes.last()).copied().or(self.marked_size)
    }

    fn add_summary(&mut self, text: &str, offset: usize) {
        let mut summary = ImplicitRegs::default();
        for mut line in summary_lines(text, offset) {
            let Some(index) = line.summary_title() else { continue };
            let (_, set) = SUMMARY_SETS[index];
            while let Ok(Some((reg, name))) = line.listed_reg()
                && reg.0 <= limits::HARD_REGISTER
            {
                set(&mut summary).insert(reg);
                self.numbered.insert(reg, name.into());
            }
        }
        self.summaries.push(summary);
    }

    /// Looks at what follows a `(reg`. It may be cut short or not be RTL at all.
    fn add_reg(&mut self, mut reg: Cursor<'_>) -> Option<()> {
        let (flags, mode) = flags_and_mode(&mut reg)?;
        let number =
            if reg.at_digit() { reg.number("", limits::REGISTER).ok().map(RegNo) } else { None };
        // GCC puts a space before a hard register's name even if that is empty, as on SH.
        if reg.rest().starts_with(" )") {
            return None;
        }
        reg.skip_space();
        let name = reg.reg_name();
        if !matches!(reg.peek(), Some(b')' | b'[')) {
            return None;
        }

        self.has_origins |= matches!(reg.bytes(), [b'[', b'o' | b'0'..=b'9', ..]);
        let size = small_size(mode);
        if flags.contains("/f") {
            self.marked_size = self.marked_size.max(size);
        }
        match (number, VIRTUAL_REGS.iter().position(|&virtual_reg| virtual_reg == name)) {
            (Some(number), _) if name.is_empty() => {
                // Only GCC writes attributes, and it leaves no name out.
                if number.0 >= LEAST_PSEUDO || self.is_dump && reg.peek() == Some(b'[') {
                    self.add_pseudo(number);
                }
            }
            (Some(number), _) if number.0 > limits::HARD_REGISTER => {}
            (Some(number), Some(index)) => {
                self.first_pseudo = number.0.checked_sub(index as u32).map(RegNo)
            }
            (Some(number), None) => {
                self.numbered.entry(number).or_insert_with(|| name.into());
                self.add_int(name, size.unwrap_or(0));
                // After allocation, pseudos live on only as the origins of hard registers.
                if reg.eat(b'[') && (reg.eat_str("orig:") || reg.at_digit()) {
                    self.add_origin(RegNo(reg.number("", limits::REGISTER).ok()?));
                }
            }
            (None, None) if !name.is_empty() && !name.starts_with('<') => {
                self.add_unnumbered(name);
                self.add_int(name, size.unwrap_or(0));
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

    fn add_int(&mut self, name: &str, size: i64) {
        if let Some(widest) = self.widest_ints.get_mut(name) {
            *widest = size.max(*widest);
        } else if self.widest_ints.len() < limits::HARD_REGISTER as usize {
            self.widest_ints.insert(name.into(), size);
        }
    }

    fn add_origin(&mut self, reg: RegNo) {
        const KEPT: usize = 16;
        if reg.0 >= LEAST_ORIGINAL && self.origins.insert(reg) && self.origins.len() > KEPT {
            self.origins.pop_last();
        }
    }

    fn add_pseudo(&mut self, reg: RegNo) {
        self.lowest_pseudo = Some(self.lowest_pseudo.map_or(reg, |lowest| lowest.min(reg)));
    }
}

/// What our printer says on its line of the summary, one of `lines`, or on the compact form's first line.
fn our_facts(text: &str, form: Form, mut lines: impl Iterator<Item = usize>) -> Option<&str> {
    match form {
        Form::Compact => Some(text.trim_start().lines().next()?.rsplit_once(";;")?.1),
        _ => text[lines.next()?..].lines().next(),
    }
}
