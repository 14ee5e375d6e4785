//! Where the parts of a value are: the offsets of subregs, their hard registers, and bit-fields.
//!
//! The offset of a `subreg` counts bytes as if the value were in memory. So the low half of a
//! `DI` value is `(subreg:SI x 0)` on a little-endian machine, and `(subreg:SI x 4)` on a
//! big-endian one. An *lsb* counts bits from the least significant end, on every machine.

use crate::{Machine, Mode, RegNo, Unmodelled};

impl Machine {
    /// The offset of the `outer` subreg that is the low part of an `inner` value. It is 0 for a
    /// paradoxical subreg.
    ///
    /// ```
    /// use rtlssa_rtl::{Arch, Mode};
    ///
    /// let s390x = Arch::from_name("s390x").unwrap().machine();
    /// assert_eq!(s390x.lowpart_offset(Mode::HI, Mode::DI), Some(6));
    /// assert_eq!(s390x.subreg_lsb(Mode::SI, Mode::DI, 0), Some(32));
    /// ```
    #[doc(alias = "subreg_lowpart_offset")]
    pub fn lowpart_offset(&self, outer: Mode, inner: Mode) -> Option<u32> {
        self.subreg_offset(outer, inner, 0)
    }

    /// The lowest bit of an `inner` value that is in its `outer` subreg at the offset `byte`.
    /// `None` if there is no such subreg, or if the byte order is not known.
    pub fn subreg_lsb(&self, outer: Mode, inner: Mode, byte: u32) -> Option<u32> {
        Some(8 * self.mirror(outer, inner, byte)?)
    }

    /// The offset of the `outer` subreg whose lowest bit is the bit `lsb` of an `inner` value.
    #[doc(alias = "subreg_offset_from_lsb")]
    pub fn subreg_offset(&self, outer: Mode, inner: Mode, lsb: u32) -> Option<u32> {
        if lsb.is_multiple_of(8) { self.mirror(outer, inner, lsb / 8) } else { None }
    }

    /// Turns the number of bytes before a part in memory into the number of less significant
    /// bytes, and back.
    fn mirror(&self, outer: Mode, inner: Mode, bytes: u32) -> Option<u32> {
        let (size, whole) = (self.size_of(outer)?, self.size_of(inner)?);
        let is_fixed = outer.is_scalable() == inner.is_scalable();
        if size >= whole && (is_fixed || outer.is_scalable()) {
            return if bytes == 0 { Some(0) } else { None };
        }
        let rest = whole.checked_sub(size)?.checked_sub(bytes)?;
        if !self.is_known() {
            return None;
        }
        let order = &self.order;
        if !order.bytes_big_endian && !order.words_big_endian {
            return Some(bytes);
        }
        // The far end of a scalable vector is at no fixed distance.
        if inner.is_scalable() {
            return None;
        }
        if order.bytes_big_endian && order.words_big_endian {
            return Some(rest);
        }
        // The two orders differ, so the part must lie in one word or be made of whole words.
        let word = self.word_size();
        let is_in_one_word = bytes % word + size <= word;
        let is_whole_words = bytes.is_multiple_of(word) && rest.is_multiple_of(word);
        if !is_in_one_word && !is_whole_words {
            return None;
        }
        let (for_words, for_bytes) =
            if order.words_big_endian { (rest, bytes) } else { (bytes, rest) };
        Some(for_words / word * word + for_bytes % word)
    }

    /// Whether the byte order and the like are facts, and not the defaults for an unknown target.
    pub(crate) fn is_known(&self) -> bool {
        self.unmodelled != Some(Unmodelled::UnknownTarget)
    }

    /// Whether an `inner` register gives its `outer` part without an instruction.
    pub(crate) fn truncates_freely(&self, outer: Mode, inner: Mode) -> bool {
        let (Some(bits), Some(whole)) = (outer.int_bits(), inner.int_bits()) else { return true };
        self.arithmetic.free_truncation || bits >= whole || bits >= 8 * self.word_size()
    }

    /// The first hard register of `(subreg:outer (reg:inner reg) byte)`. `None` if that part does
    /// not start at the low end of a register, or if it needs registers that the value lacks.
    ///
    /// Whether the register may change its mode is for [`can_change_mode`](Self::can_change_mode)
    /// to say.
    #[doc(alias = "subreg_regno", alias = "subreg_get_info")]
    pub fn subreg_reg(&self, outer: Mode, inner: Mode, reg: RegNo, byte: u32) -> Option<RegNo> {
        if !self.is_hard(reg) {
            return None;
        }
        let lsb = self.subreg_lsb(outer, inner, byte)?;
        let mut parts = reg.range(self.reg_count(reg, inner));
        parts.find(|&part| self.reg_lsb(outer, part, inner, reg) == Some(lsb))
    }

    /// The lowest bit of the value `(reg:inner whole)` that is in `(reg:outer part)`. `None` if
    /// that has other registers too, or fills them in another way.
    ///
    /// ```
    /// use rtlssa_rtl::{Arch, Mode, RegNo};
    ///
    /// // The first register of a pair has the high word.
    /// let mips = Arch::from_name("mips").unwrap().machine();
    /// assert_eq!(mips.reg_lsb(Mode::SI, RegNo(4), Mode::DI, RegNo(4)), Some(32));
    /// assert_eq!(mips.reg_lsb(Mode::QI, RegNo(5), Mode::DI, RegNo(4)), Some(0));
    /// ```
    pub fn reg_lsb(&self, outer: Mode, part: RegNo, inner: Mode, whole: RegNo) -> Option<u32> {
        let (count, part_count) = (self.reg_count(whole, inner), self.reg_count(part, outer));
        let before = part.0.checked_sub(whole.0)?;
        let after = count.checked_sub(before.checked_add(part_count)?)?;
        if count == 1 {
            return Some(0);
        }
        let size = self.size_of(inner)?;
        let bytes_each = size / count;
        let fills_alike = size.is_multiple_of(count)
            && !inner.is_scalable()
            && self.size_of(outer)?.div_ceil(bytes_each.max(1)) == part_count;
        if !fills_alike || !self.is_known() {
            return None;
        }
        let below = if self.order.reg_words_big_endian { after } else { before };
        Some(8 * bytes_each * below)
    }

    /// The lowest bit of the field that `(zero_extract x size position)` takes from an `x` of the
    /// mode `whole`. `None` if the field is not inside `x`.
    ///
    /// The same call turns a field's lowest bit into its position.
    #[doc(alias = "BITS_BIG_ENDIAN")]
    pub fn field_lsb(&self, whole: Mode, size: u32, position: u32) -> Option<u32> {
        let rest = whole.int_bits()?.checked_sub(size)?.checked_sub(position)?;
        if size == 0 || !self.is_known() {
            return None;
        }
        Some(if self.order.bits_big_endian { rest } else { position })
    }
}
