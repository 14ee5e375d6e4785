//! Parts of values.

use super::fold;
use super::term::Term;
use crate::integer::Width;
use crate::{Code, ExprId, ExprPool, Machine, Mode, ModeClass, RegNo, View};

impl ExprPool {
    /// The low part in `mode` of `value`, whose own mode is `from`. If `mode` is wider, the bits
    /// above are undefined. See [`part_of`](Self::part_of).
    pub fn lowpart(&mut self, mode: Mode, value: ExprId, from: Mode) -> Option<ExprId> {
        self.part_from_bit(mode, value, from, 0)
    }

    /// The part in `mode` whose lowest bit is the bit `lsb` of `value`, in either byte order. See
    /// [`part_of`](Self::part_of).
    pub fn part_from_bit(
        &mut self,
        mode: Mode,
        value: ExprId,
        from: Mode,
        lsb: u32,
    ) -> Option<ExprId> {
        if mode == from && lsb == 0 {
            return Some(value);
        }
        let byte = self.machine_or_plain().subreg_offset(mode, from, lsb)?;
        self.part_of(mode, value, from, byte)
    }

    /// The part in `mode` at the subreg offset `byte` of `value`, whose own mode is `from`: GCC's
    /// `simplify_gen_subreg`. It is a `subreg` only if nothing simpler will do, and `None` if RTL
    /// cannot say it.
    ///
    /// ```
    /// use rtlssa_rtl::{ExprPool, Mode};
    ///
    /// let mut pool = ExprPool::new();
    /// let value = pool.int(0x12ff34);
    /// let part = pool.part_of(Mode::QI, value, Mode::SI, 1).unwrap();
    /// assert_eq!(pool.get(part).as_int(), Some(-1));
    /// ```
    pub fn part_of(&mut self, mode: Mode, value: ExprId, from: Mode, byte: u32) -> Option<ExprId> {
        if let Some(simple) = self.simplify_subreg(mode, value, from, byte) {
            return Some(simple);
        }
        if !self.fits_subreg(mode, value) || !self.is_valid_part(mode, from, byte) {
            return None;
        }
        Some(self.subreg(mode, value, byte))
    }

    /// As [`part_of`](Self::part_of), but `None` if there is nothing simpler than a `subreg` of
    /// `value`.
    pub fn simplify_subreg(
        &mut self,
        mode: Mode,
        value: ExprId,
        from: Mode,
        byte: u32,
    ) -> Option<ExprId> {
        if mode == from && byte == 0 {
            return Some(value);
        }
        let size = self.plain_size(mode)?;
        let whole_size = self.plain_size(from)?;
        if !byte.is_multiple_of(size) || byte > whole_size.saturating_sub(size) {
            return None;
        }
        let lsb = self.machine_or_plain().subreg_lsb(mode, from, byte)?;
        let inner = self.term(value);
        match inner.code {
            Code::ConstInt | Code::ConstWideInt | Code::ConstDouble => {
                self.part_of_constant(mode, value, from, lsb)
            }
            Code::Reg => self.part_of_hard_reg(mode, inner, byte),
            Code::Mem if size <= whole_size => self.part_of_memory(mode, inner, byte),
            Code::Subreg => {
                let start = self.get(value).subreg_lsb()?;
                // The bits beyond the inner part are undefined, so the whole's own will do.
                if size > whole_size && start != 0 {
                    return None;
                }
                self.part_from_bit(mode, inner.left, self.get(inner.left).mode(), start + lsb)
            }
            _ if lsb == 0 => self.lowpart_of_arithmetic(mode, inner),
            Code::ZeroExtend if Width::of(mode).is_some() && inner.width().is_some() => {
                let is_above = lsb >= self.term(inner.left).width()?.bits();
                if is_above && self.is_pure(value) { Some(self.int(0)) } else { None }
            }
            _ => None,
        }
    }

    pub(super) fn simplify_subreg_term(&mut self, subreg: Term) -> Option<ExprId> {
        let from = self.get(subreg.left).mode();
        self.simplify_subreg(subreg.mode, subreg.left, from, self.subreg_byte(subreg.id)?)
    }

    /// Where a `subreg` starts, if that is constant.
    pub(super) fn subreg_byte(&self, subreg: ExprId) -> Option<u32> {
        let View::Subreg(_, byte) = self.get(subreg).view() else { return None };
        byte.to_constant()?.try_into().ok()
    }

    /// Whether `inner` may stand in a `subreg` of `mode`.
    pub(super) fn fits_subreg(&self, mode: Mode, inner: ExprId) -> bool {
        let term = self.term(inner);
        match term.code {
            Code::Reg => self.hard_reg(inner).is_none(),
            // It would pass for a register, and later become an access of another size.
            Code::Mem => mode.size() > term.mode.size() && self.is_pure(inner),
            Code::Subreg => false,
            _ => !term.is_constant() && term.mode != Mode::VOID,
        }
    }

    /// The size of a mode whose values are so many bytes and nothing more.
    fn plain_size(&self, mode: Mode) -> Option<u32> {
        use ModeClass::*;
        let is_plain = matches!(mode.class(), Int | Float | Vector | Complex)
            && !mode.is_scalable()
            && !matches!(mode.element(), Mode::BI | Mode::XF);
        if is_plain { self.machine_or_plain().size_of(mode) } else { None }
    }

    fn is_valid_part(&self, mode: Mode, from: Mode, byte: u32) -> bool {
        let (Some(size), Some(whole_size)) = (self.plain_size(mode), self.plain_size(from)) else {
            return false;
        };
        let machine = self.machine_or_plain();
        let Some(lsb) = machine.subreg_lsb(mode, from, byte) else { return false };
        let word = machine.word_size();
        let has_float = [mode, from].iter().any(|mode| mode.class() == ModeClass::Float);
        let is_word = mode.class() == ModeClass::Int && size == word && whole_size > word;
        // A part that is less than a word must be the low part of one.
        lsb.is_multiple_of(8 * size.max(word))
            && byte.is_multiple_of(size)
            && machine.truncates_freely(mode, from)
            && (!has_float || size == whole_size || is_word || from.element() == mode)
    }

    fn hard_reg(&self, expr: ExprId) -> Option<(&Machine, RegNo)> {
        let machine = self.machine()?;
        let reg = self.get(expr).as_reg()?;
        if machine.is_hard(reg) { Some((machine, reg)) } else { None }
    }

    fn part_of_constant(
        &mut self,
        mode: Mode,
        value: ExprId,
        from: Mode,
        lsb: u32,
    ) -> Option<ExprId> {
        let machine = self.machine_or_plain();
        let has_float = [mode, from].iter().any(|mode| mode.class() == ModeClass::Float);
        let has_words_in_order =
            machine.order.float_words_big_endian == machine.order.words_big_endian;
        if has_float && !(machine.arithmetic.ieee_floats && has_words_in_order) {
            return None;
        }
        // A dump does not show the payload of a NaN.
        let float = || self.get(value).as_float().filter(|value| !value.is_nan());
        let whole: i128 = match from {
            Mode::SF => (float()? as f32).to_bits().into(),
            Mode::DF => float()?.to_bits().into(),
            _ => Width::of(from)?.signed(self.int_of(value)?),
        };
        let bits = whole >> lsb;
        let number = match mode {
            Mode::SF => f32::from_bits(bits as u32).into(),
            Mode::DF => f64::from_bits(bits as u64),
            _ => return Some(self.int_in(Width::of(mode)?, bits)),
        };
        if number.is_nan() { None } else { Some(self.float(mode, number)) }
    }

    fn part_of_hard_reg(&mut self, mode: Mode, whole: Term, byte: u32) -> Option<ExprId> {
        let (machine, first) = self.hard_reg(whole.id)?;
        let reg = machine.subreg_reg(mode, whole.mode, first, byte)?;
        let is_special = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer]
            .contains(&Some(first));
        // Under other options than those of the machine file, the register may hold more modes.
        let fits = machine.can_hold(reg, mode) || !machine.can_hold(first, whole.mode);
        if is_special
            || !fits
            || !can_change_mode(machine, first, whole.mode, mode)
            || !machine.truncates_freely(mode, whole.mode)
        {
            return None;
        }
        Some(self.reg(mode, reg))
    }

    fn part_of_memory(&mut self, mode: Mode, mem: Term, byte: u32) -> Option<ExprId> {
        let flags = self.get(mem.id).flags();
        let mut attrs = *self.get(mem.id).mem_attrs()?;
        if !self.is_pure(mem.id) {
            return None;
        }
        let mut address = mem.left;
        attrs.size = mode.size().map(|size| i64::from(size).into());
        if byte != 0 {
            address = self.offset_address(address, byte)?;
            attrs.align = attrs.align.min(8 << byte.trailing_zeros());
            if let Some(offset) = &mut attrs.offset {
                offset.constant = offset.constant.wrapping_add(byte.into());
            }
        }
        let part = self.mem_with_attrs(mode, address, attrs);
        Some(self.with_flags(part, flags))
    }

    fn offset_address(&mut self, address: ExprId, byte: u32) -> Option<ExprId> {
        let term = self.term(address);
        let mode = if term.mode == Mode::VOID { self.machine()?.pointer_mode } else { term.mode };
        let offset = self.int(byte.into());
        let sum = self.binary(Code::Plus, mode, address, offset);
        Some(fold::sum(self, mode, address, offset).unwrap_or(sum))
    }

    fn lowpart_of_arithmetic(&mut self, mode: Mode, whole: Term) -> Option<ExprId> {
        use Code::*;
        let width = Width::of(mode)?;
        let whole_width = whole.width()?;
        let source = self.term(whole.left);
        match whole.code {
            ZeroExtend | SignExtend if width > source.width()? => {
                Some(self.unary(whole.code, mode, source.id))
            }
            ZeroExtend | SignExtend => self.lowpart(mode, source.id, source.mode),
            _ if whole.is_comparison() && self.true_value().is_some() => {
                Some(self.binary(whole.code, mode, whole.left, whole.right))
            }
            _ if width > whole_width => None,
            // Descriptions match a masked shift count as the low byte of an `and`.
            And if mode == Mode::QI
                && self.int_of(whole.right).is_some_and(|mask| mask as i8 != -1) =>
            {
                None
            }
            Plus | Minus | Mult | And | Ior | Xor | Neg | Not => {
                let mut operands = self.operand_ids(whole.id);
                for operand in &mut operands {
                    *operand = self.lowpart(mode, *operand, whole.mode)?;
                }
                Some(self.operation(whole.code, mode, &operands))
            }
            Ashift if self.shift_count(whole)? < width.bits() => {
                let shifted = self.lowpart(mode, source.id, whole.mode)?;
                Some(self.binary(Ashift, mode, shifted, whole.right))
            }
            _ => None,
        }
    }
}

/// Whether the hard register `reg`, set in one of the modes and read in the other, gives the same
/// low bytes.
pub(super) fn can_change_mode(machine: &Machine, reg: RegNo, from: Mode, to: Mode) -> bool {
    from.vectors() == 1 && to.vectors() == 1 && machine.can_change_mode(reg, from, to)
}
