//! Reading and writing values of more than 128 bits. Registers and memory hold them in pieces.

use rtlssa_rtl::{
    Code, CodeClass, Expr, Machine, Mode, ModeClass, RegNo, RegNoteKind, RtxFlags, View,
};
use smallvec::SmallVec;

use super::effect::Write;
use super::{Access, Cpu, Frame, Host, unsupported, width_of};
use crate::Fault;
use crate::ops::{self, Scalar};
use crate::value::{MAX_WIDTH, Value, mask, mix};
use crate::wide::{CHUNKS, Wide, is_wide};

pub(super) type EvaluatedWide<'a, H> = Result<Wide, <H as Host<'a>>::Stop>;

/// Up to 128 bits of a value that is in registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub(crate) reg: RegNo,
    /// Which 128 bits of that register have it.
    pub(crate) chunk: u32,
    /// Its first bit in the whole value.
    pub(crate) start: u32,
    pub(crate) width: u32,
}

impl Piece {
    /// The pieces of `(reg:mode reg)`.
    pub(crate) fn all(
        machine: &Machine,
        reg: RegNo,
        mode: Mode,
    ) -> Result<SmallVec<[Self; 4]>, Fault> {
        let count = machine.reg_count(reg, mode).max(1);
        let reg_width = any_width(machine, mode)?.div_ceil(count);
        let mut pieces = SmallVec::new();
        for (index, reg) in (0..).zip(reg.range(count)) {
            let place = if machine.order.reg_words_big_endian { count - 1 - index } else { index };
            for chunk in 0..reg_width.div_ceil(MAX_WIDTH) {
                let offset = chunk * MAX_WIDTH;
                let width = (reg_width - offset).min(MAX_WIDTH);
                pieces.push(Self { reg, chunk, start: place * reg_width + offset, width });
            }
        }
        Ok(pieces)
    }
}

/// How many bits a value of `mode` has, whether or not it is wide.
fn any_width(machine: &Machine, mode: Mode) -> Result<u32, Fault> {
    if !is_wide(mode) || mode.is_scalable() {
        return width_of(mode);
    }
    match machine.size_of(mode) {
        Some(size) if size * 8 <= CHUNKS as u32 * MAX_WIDTH => Ok(size * 8),
        _ => width_of(mode),
    }
}

impl Frame<'_> {
    pub(crate) fn any_width(&self, mode: Mode) -> Result<u32, Fault> {
        any_width(self.machine, mode)
    }

    /// Sets one piece of a value. They must come in order, as the first of a register makes the rest
    /// undefined.
    pub(crate) fn write_piece(&mut self, piece: Piece, value: Value) {
        if piece.chunk == 0 {
            self.clobber(piece.reg);
        }
        let old = self.chunk(piece.reg, piece.chunk);
        self.set_chunk(piece.reg, piece.chunk, old.with_field(0, piece.width, value));
    }

    pub(crate) fn read_piece(&self, piece: Piece) -> Value {
        self.chunk(piece.reg, piece.chunk).truncate(piece.width)
    }

    pub(crate) fn read_wide(&self, reg: RegNo, mode: Mode) -> Result<Wide, Fault> {
        let mut value = Wide::default();
        for piece in Piece::all(self.machine, reg, mode)? {
            value.set_field(piece.start, piece.width, self.read_piece(piece));
        }
        Ok(value)
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The value of `expr`, of any width. That is `context` if it has no mode of its own.
    pub(super) fn eval_wide(&mut self, expr: Expr<'a>, context: u32) -> EvaluatedWide<'a, H> {
        let mode = expr.mode();
        if !is_wide(mode) {
            return match expr.view() {
                View::Int(int) if context > MAX_WIDTH => Ok(from_limbs(&[int])),
                View::WideInt(limbs) if context > MAX_WIDTH => Ok(from_limbs(limbs)),
                _ => Ok(self.eval(expr, context.min(MAX_WIDTH))?.into()),
            };
        }
        let width = self.frame.any_width(mode)?;
        let value = self.wide_operation(expr, width)?;
        if self.frame.watch.is_some() {
            let undefined = value.chunks(width).find(|(chunk, _)| !chunk.is_defined());
            self.watch_value(expr, undefined.map_or(value.0[0], |(chunk, _)| chunk));
        }
        Ok(value)
    }

    fn wide_operation(&mut self, expr: Expr<'a>, width: u32) -> EvaluatedWide<'a, H> {
        let mode = expr.mode();
        let junk = Value::junk(H::JUNK);
        match expr.view() {
            View::Reg(reg) => Ok(self.frame.read_wide(reg, mode)?),
            View::Mem(_) => self.load_wide(expr, width),
            View::Subreg(inner, _) => {
                let start = self.subreg_start(expr)?;
                let inner_width = self.frame.any_width(inner.mode())?;
                let whole = self.eval_wide(inner, inner_width)?;
                let mut value = Wide::extending(junk, junk);
                let kept = width.min(inner_width.saturating_sub(start));
                for offset in (0..kept).step_by(MAX_WIDTH as usize) {
                    let part = (kept - offset).min(MAX_WIDTH);
                    value.set_field(offset, part, whole.field(start + offset, part));
                }
                Ok(value)
            }
            View::Unspec(..) => self.wide_unspec(expr),
            View::Asm(asm) => match self.passed_through(expr, &asm)? {
                Some(input) => self.eval_wide(input, width),
                None => self.opaque_wide(expr),
            },
            View::Nullary(Code::Scratch) | View::Unary(Code::Clobber, _) => {
                Ok(Wide::extending(junk, junk))
            }
            View::Ternary(Code::IfThenElse, test, then, otherwise)
                if test.mode().class() != ModeClass::Vector =>
            {
                let test = self.eval(test, 64)?;
                let chosen = if test.bits != 0 { then } else { otherwise };
                Ok(self.eval_wide(chosen, width)?.undefined_if(!test.is_defined()))
            }
            _ if mode.class() == ModeClass::Vector || expr.code() == Code::VecSelect => {
                self.vector(expr)
            }
            View::Binary(code @ (Code::And | Code::Ior | Code::Xor), a, b) => {
                let (mut a, b) = (self.eval_wide(a, width)?, self.eval_wide(b, width)?);
                for (a, b) in a.0.iter_mut().zip(b.0) {
                    let result = ops::binary(code, Scalar::Int(MAX_WIDTH), *a, b);
                    *a = result.ok_or_else(|| unsupported(expr))?;
                }
                Ok(a)
            }
            View::Unary(Code::ZeroExtend, narrow) if narrow.mode() != Mode::VOID => {
                self.eval_wide(narrow, width)
            }
            _ => self.opaque_wide(expr),
        }
    }

    /// A subreg of up to 128 bits of the wide value `inner`.
    #[cold]
    pub(super) fn part_of_wide(
        &mut self,
        inner: Expr<'a>,
        start: u32,
        width: u32,
    ) -> Result<Value, H::Stop> {
        Ok(self.eval_wide(inner, 0)?.field(start, width))
    }

    /// Leaves an operation that is not modelled to the host, a chunk at a time.
    #[cold]
    pub(super) fn opaque_wide(&mut self, expr: Expr<'a>) -> EvaluatedWide<'a, H> {
        let operands = self.opaque_operands(expr)?;
        self.opaque_wide_of(expr, &operands)
    }

    /// The same, once the operands have been evaluated. The result need not be wide.
    #[cold]
    pub(super) fn opaque_wide_of(
        &mut self,
        expr: Expr<'a>,
        operands: &[Value],
    ) -> EvaluatedWide<'a, H> {
        let mut value = Wide::from(self.opaque_of(expr, operands)?);
        if is_wide(expr.mode()) {
            // The host gives one value, which is all that the other chunks need to depend on.
            let first = value.0[0];
            for (index, chunk) in (0..).zip(&mut value.0).skip(1) {
                let half = |bits: u128| u128::from(mix(bits as u64, index));
                *chunk = Value { bits: half(first.bits >> 64) << 64 | half(first.bits), ..first };
            }
        }
        Ok(value)
    }

    /// The address of the `width` bits from bit `start` of a value of `whole` bits at `base`.
    pub(super) fn address_of_field(
        &self,
        base: Value,
        whole: u32,
        start: u32,
        width: u32,
    ) -> Value {
        let is_big_endian = self.frame.machine.order.bytes_big_endian;
        let offset = if is_big_endian { whole - start - width } else { start } / 8;
        let address = Value { bits: base.bits.wrapping_add(offset.into()), ..base };
        address.truncate(self.frame.address_width)
    }

    fn load_wide(&mut self, mem: Expr<'a>, width: u32) -> EvaluatedWide<'a, H> {
        let base = self.address(mem)?;
        self.decisive(base)?;
        let noted = self.noted_wide_constant(mem, width);
        let mut value = Wide::default();
        for start in (0..width).step_by(MAX_WIDTH as usize) {
            let part = (width - start).min(MAX_WIDTH);
            let address = self.address_of_field(base, width, start, part);
            let mut access = Access::within(mem, base, address, part / 8);
            access.noted = noted.and_then(|constant| constant.field(start, part).defined_bits());
            value.set_field(start, part, self.load(access)?);
        }
        Ok(value)
    }

    /// The constant that the current insn's note says that it loads from `mem`.
    fn noted_wide_constant(&mut self, mem: Expr<'a>, width: u32) -> Option<Wide> {
        let insn = self.frame.insn?;
        let note = insn.find_note(RegNoteKind::Equal).or(insn.find_note(RegNoteKind::Equiv))?;
        let (_, src) = insn.single_set()?;
        let is_constant = note.code().class() == CodeClass::Constant;
        if src.id() != mem.id() || !is_constant || !mem.flags().contains(RtxFlags::UNCHANGING) {
            return None;
        }
        self.eval_wide(note, width).ok()
    }

    /// Queues `(set dest src)`, where `dest` is wide or is a subreg of something wide.
    pub(super) fn set_wide(&mut self, dest: Expr<'a>, src: Expr<'a>) -> Result<(), H::Stop> {
        let width = self.frame.any_width(dest.mode())?;
        let value = self.eval_wide(src, width)?;
        self.host.on_result(value.0[0], width.min(MAX_WIDTH));
        self.write_wide(dest, value)
    }

    pub(super) fn write_wide(&mut self, dest: Expr<'a>, value: Wide) -> Result<(), H::Stop> {
        let (whole, first) = match dest.view() {
            View::Subreg(inner, _) => (inner, self.subreg_start(dest)?),
            _ => (dest, 0),
        };
        let whole_width = self.frame.any_width(whole.mode())?;
        let end = (first + self.frame.any_width(dest.mode())?).min(whole_width);
        match whole.view() {
            View::Mem(_) => {
                let base = self.address(whole)?;
                self.decisive(base)?;
                for start in (first..end).step_by(MAX_WIDTH as usize) {
                    let part = (end - start).min(MAX_WIDTH);
                    let address = self.address_of_field(base, whole_width, start, part);
                    let access = Access::within(whole, base, address, part / 8);
                    self.writes.push(Write::memory(access, value.field(start - first, part)));
                }
            }
            View::Reg(reg) => {
                // The rest of each word that is written is lost.
                let word = self.frame.machine.natural_size(whole.mode()) * 8;
                let lost = first / word * word..end.next_multiple_of(word);
                let junk = Value::junk(H::JUNK);
                for piece in Piece::all(self.frame.machine, reg, whole.mode())? {
                    if end - first == whole_width && piece.chunk == 0 {
                        self.writes.push(Write::contents(piece.reg, junk));
                    }
                    let local = |bit: u32| bit.saturating_sub(piece.start).min(piece.width);
                    let lost = mask(local(lost.end)) & !mask(local(lost.start));
                    if lost != 0 {
                        let (start, width) = (local(first), local(end) - local(first));
                        let part = value.field((piece.start + start).saturating_sub(first), width);
                        self.writes.push(Write::chunk(piece, start, width, lost, part));
                    }
                }
            }
            View::Nullary(Code::Scratch) => {}
            _ => return Err(unsupported(dest).into()),
        }
        Ok(())
    }
}

/// Whether writing `dest` takes [`Cpu::write_wide`].
#[inline]
pub(super) fn is_wide_dest(dest: Expr<'_>) -> bool {
    is_wide(dest.mode()) || dest.code() == Code::Subreg && is_wide(dest.operand(0).mode())
}

/// An integer constant. Its last limb gives the sign.
fn from_limbs(limbs: &[i64]) -> Wide {
    let sign = limbs.last().map_or(0, |last| last >> 63);
    let mut value = Wide::default();
    for index in 0..2 * CHUNKS {
        let limb = limbs.get(index).copied().unwrap_or(sign);
        value.set_field(index as u32 * 64, 64, (limb as u64).into());
    }
    value
}
