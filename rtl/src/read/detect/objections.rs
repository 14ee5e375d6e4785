//! What speaks against a text's being for a machine that has its registers.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::convention::{is_kind, is_other_convention};
use super::evidence::Evidence;
use super::numbering::misnamed_regs;
use super::ports::{Port, Sign};
use super::shapes::{ArgumentCopy, Part};
use crate::{Machine, Mode, RegKind, RegNo, RegSet};

bitflags::bitflags! {
    /// The ways in which a text contradicts a machine.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(super) struct Objections: u8 {
        const WORD_SIZE = 1;
        const BYTE_ORDER = 1 << 1;
        const CONVENTION = 1 << 2;
        /// It is plainly for another machine of the same port.
        const RELATIVE = 1 << 3;
    }
}

/// One machine, and all that it is judged by.
pub(super) struct Case<'a> {
    pub(super) machine: &'a Machine,
    /// The machines that it competes with, and itself.
    pub(super) candidates: &'a [Arc<Machine>],
    pub(super) evidence: &'a Evidence,
    /// The compiler's options, as far as they are known.
    pub(super) options: &'a [String],
}

impl Case<'_> {
    pub(super) fn objections(&self) -> Objections {
        let mut objections = Objections::empty();
        let is_big_endian = self.machine.order.bytes_big_endian;
        let has_other_order = self.shown_order().is_some_and(|shown| shown != is_big_endian);
        objections.set(Objections::WORD_SIZE, self.has_other_pointers());
        objections.set(Objections::BYTE_ORDER, has_other_order && self.has_either_order());
        objections.set(Objections::CONVENTION, self.has_other_convention());
        objections.set(Objections::RELATIVE, self.is_for_relative());
        objections
    }

    /// How much the text has that is possible on the machine, but rare.
    pub(super) fn oddity(&self) -> usize {
        usize::from(self.has_odd_widths()) + self.half_word_args() + self.skipped_args()
    }

    fn port(&self) -> &'static Port {
        Port::of(self.machine)
    }

    fn relatives(&self) -> impl Iterator<Item = &Arc<Machine>> {
        self.candidates.iter().filter(|other| other.port == self.machine.port)
    }

    fn word_size(&self) -> i64 {
        self.machine.word_size().into()
    }

    /// What the options say of `fact`, or else what the signs in the text do.
    fn signs<T>(&self, fact: impl Fn(&'static Sign) -> Option<T>) -> Vec<T> {
        if let Some(stated) = self.port().stated(self.options, &fact) {
            return vec![stated];
        }
        let seen = self.port().signs.iter().filter(|sign| self.evidence.has_sign(sign));
        seen.filter_map(fact).collect()
    }

    /// Whether GCC can make code for the machine's port in both byte orders.
    pub(super) fn has_either_order(&self) -> bool {
        let own = self.machine.order.bytes_big_endian;
        self.port().has_order(!own)
            || self.relatives().any(|other| other.order.bytes_big_endian != own)
    }

    /// Whether the text is big-endian, if it shows that.
    pub(super) fn shown_order(&self) -> Option<bool> {
        let shapes = &self.evidence.shapes;
        let stated = self.signs(|sign| sign.big_endian).pop();
        stated.or(self.order_of(&shapes.subregs)).or(self.order_of(&shapes.origins))
    }

    /// A part that is smaller than a word must be the low part of one.
    fn order_of(&self, parts: &BTreeSet<Part>) -> Option<bool> {
        let mut shown = None;
        for &Part { size, whole, offset } in parts {
            let word = whole.min(self.word_size());
            if size < word && offset % word == 0 {
                return Some(false);
            } else if size < word && (offset + size) % word == 0 {
                shown = Some(true);
            }
        }
        shown
    }

    fn has_other_pointers(&self) -> bool {
        let bits = self.machine.types.pointer_bits;
        if self.signs(|sign| sign.pointer_bits).iter().any(|&shown| shown != bits) {
            return true;
        }
        let size = i64::from(bits / 8);
        let address_size = self.machine.pointer_mode.size().map_or(size, i64::from);
        let shapes = &self.evidence.shapes;
        let is_narrow = |sizes: &BTreeSet<i64>| sizes.first().is_some_and(|&least| least < size);
        // With ILP32 on AArch64, addresses have 64 bits although pointers have 32.
        let has_narrow_pointers = !shapes.stored_pointer_sizes.contains(&size)
            && (is_narrow(&shapes.stored_pointer_sizes) || is_narrow(&shapes.symbol_sizes));
        has_narrow_pointers
            || is_narrow(&shapes.address_sizes)
            || self.evidence.pointer_size().is_some_and(|shown| shown != address_size)
            || self.names_missing_reg()
            || self.has_impossible_argument()
    }

    /// Whether an argument comes in a register that is too narrow for it. OpenRISC has the names of
    /// AVR's registers, and as many.
    fn has_impossible_argument(&self) -> bool {
        self.evidence.shapes.argument_copies.iter().flatten().any(|copy| {
            copy.size > self.machine.word_size()
                && is_kind(self.machine, copy.reg, RegKind::General)
                && !self.machine.int_args.contains(&copy.reg)
                && Mode::int(copy.size.saturating_mul(8)).is_some_and(|mode| {
                    self.machine.has_mode(mode) && !self.machine.can_hold(copy.reg, mode)
                })
        })
    }

    /// Whether an insn has a register that only the port's wider machine can use, as `r8` on i386.
    fn names_missing_reg(&self) -> bool {
        let wider = self.relatives().filter(|other| other.word_size() > self.machine.word_size());
        let wider: Vec<_> = wider.collect();
        self.general_regs().any(|(reg, _)| {
            self.machine.fixed_regs.contains(reg)
                && wider.iter().any(|other| !other.fixed_regs.contains(reg))
        })
    }

    /// The general registers in the insns, each with the size of its widest integer.
    fn general_regs(&self) -> impl Iterator<Item = (RegNo, i64)> {
        let seen = self.evidence.widest_ints.iter();
        let regs = seen.filter_map(|(name, &size)| Some((self.machine.find_reg(name)?, size)));
        regs.filter(|&(reg, _)| self.is_general_somewhere(reg))
    }

    fn is_general_somewhere(&self, reg: RegNo) -> bool {
        self.relatives().any(|machine| is_kind(machine, reg, RegKind::General))
    }

    fn has_odd_widths(&self) -> bool {
        // A call may clobber the link register in any mode.
        let regs = self.general_regs().filter(|&(reg, _)| Some(reg) != self.machine.link_reg);
        let widest = regs.map(|(_, size)| size).max().unwrap_or(0);
        let widest = widest.max(self.evidence.shapes.widest_result);
        // Such a machine passes even an `int` as a whole word.
        let uses_whole_words = self.machine.arithmetic.word_register_operations;
        // Where all is computed in 32 bits, a value of 64 may well be in a pair of registers.
        let computes_halves = self.word_size() == 8 && self.evidence.shapes.widest_result == 4;
        let uses_halves = widest == self.word_size() / 2 || computes_halves;
        widest > self.word_size() || uses_whole_words && uses_halves
    }

    /// How many arguments come in half a register, where the machine passes whole words. They tell
    /// RV32 from RV64 when a `long long` in a pair of registers looks like a word.
    fn half_word_args(&self) -> usize {
        // A small structure comes in half a register on RV64 too.
        let computes_words = self.evidence.shapes.widest_result >= self.word_size();
        if computes_words || !self.machine.arithmetic.word_register_operations {
            return 0;
        }
        let copies = self.evidence.shapes.argument_copies.iter().flatten();
        let is_half = |copy: &&ArgumentCopy| {
            copy.is_integer && copy.size == 4 && self.machine.word_size() == 8
        };
        copies.filter(is_half).filter(|copy| self.machine.int_args.contains(&copy.reg)).count()
    }

    fn has_other_convention(&self) -> bool {
        let Evidence { summaries, shapes, .. } = self.evidence;
        if self.signs(|sign| sign.other_convention).contains(&true) {
            return true;
        }
        let is_foreign = |summary| is_other_convention(self.machine, summary);
        if !summaries.is_empty() && summaries.iter().all(is_foreign) {
            return true;
        }
        // On Windows, nothing is passed in `di`, and a function that uses it saves it.
        let copied = shapes.argument_copies.iter().flatten().map(|copy| copy.reg);
        let passed = shapes.call_uses.iter().flat_map(|uses| uses.iter());
        copied.chain(passed).chain(shapes.unsaved.iter()).any(|reg| {
            !self.machine.int_args.contains(&reg)
                && self.machine.callee_saved.contains(reg)
                && self.relatives().any(|other| other.int_args.contains(&reg))
        })
    }

    /// How many of the first registers for arguments are passed over by functions and calls that
    /// use later ones. System V passes an argument in `cx` only after three others.
    fn skipped_args(&self) -> usize {
        let args = &self.machine.int_args;
        let shapes = &self.evidence.shapes;
        let first_used = |uses: &RegSet| args.iter().position(|&reg| uses.contains(reg));
        let by_calls = shapes.call_uses.iter().filter_map(first_used);
        let by_entries = shapes.argument_copies.iter().map(|copies| self.skipped_on_entry(copies));
        by_calls.chain(by_entries).sum()
    }

    fn skipped_on_entry(&self, copies: &[ArgumentCopy]) -> usize {
        /// The first copy has this uid. Those of unused arguments may be gone.
        const FIRST_UID: u32 = 2;
        let regs_for = |size: u32| size.div_ceil(self.machine.word_size()) as usize;
        let mut skipped = 0;
        let mut next_uid = FIRST_UID;
        let mut room = 0;
        for copy in copies {
            room += copy.uid.saturating_sub(next_uid) as usize * regs_for(8);
            next_uid = copy.uid + 1;
            match self.machine.int_args.iter().position(|&arg| arg == copy.reg) {
                Some(position) => skipped += position.saturating_sub(room),
                None if self.is_general_somewhere(copy.reg) => skipped += 1,
                None => {}
            }
            room += regs_for(copy.size);
        }
        skipped
    }

    fn is_for_relative(&self) -> bool {
        let named = self.signs(|sign| sign.machine.as_ref());
        if !named.is_empty() {
            return !named.contains(&&self.machine.name);
        }
        // On MIPS, the byte order decides which of `hi` and `lo` comes first.
        let misnamed =
            |machine: &Machine| machine.arch.map(|arch| misnamed_regs(arch, self.evidence));
        let own = misnamed(self.machine);
        if own > Some(0) && self.relatives().any(|other| misnamed(other) < own) {
            return true;
        }
        // Until allocation, each block uses the register that would point to the frame.
        let is_shown = |machine: &Machine| {
            let pointer = machine.hard_frame_pointer;
            let mut summaries = self.evidence.summaries.iter();
            summaries.any(|summary| pointer.is_some_and(|reg| summary.block_uses.contains(reg)))
        };
        !is_shown(self.machine) && self.relatives().any(|other| is_shown(other))
    }
}
