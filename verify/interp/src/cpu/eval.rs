//! The values of expressions.

use rtlssa_rtl::{
    Code, CodeClass, Expr, Insn, InsnUid, Mode, ModeClass, RegNoteKind, RtxFlags, View,
};

use super::effect::Write;
use super::{Access, Cpu, Evaluated, Frame, Host, Operation, unsupported, width_of};
use crate::Fault;
use crate::family::Meaning;
use crate::ops::{Scalar, condition, float};
use crate::value::{MAX_WIDTH, Value, mask, mix, mix_text, mix_wide};
use crate::wide::is_wide;

/// The bits of an address that `lo_sum` adds.
const LOW_BITS: u128 = 0xfff;

/// The bits that a `zero_extract` or a `sign_extract` names, counted from the least significant.
pub(super) struct BitField {
    pub(super) whole_width: u32,
    pub(super) start: u32,
    pub(super) width: u32,
    /// Whether they all lie within the whole.
    pub(super) fits: bool,
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// The value of `expr`, cut to its width. That is `context` if it has no mode of its own.
    #[inline]
    pub(crate) fn eval(&mut self, expr: Expr<'a>, context: u32) -> Evaluated<'a, H> {
        if let Some(int) = expr.as_int() {
            return Ok(Value::new(int as u128 & mask(context)));
        }
        let mode = expr.mode();
        let width = if mode.class() == ModeClass::Void { context } else { width_of(mode)? };
        match expr.as_reg() {
            Some(reg) => {
                if let Some(written) = self.frame.written_otherwise(reg, mode) {
                    let held = self.frame.read(reg, written, width_of(written)?);
                    if let Some(value) = (self.frame.family.reinterpret)(held, written, mode) {
                        return Ok(value.truncate(width));
                    }
                    let why =
                        format!("a register that is set in mode {written} and read in {mode}");
                    self.host.allow_guess(|| Fault::Unsupported(why))?;
                }
                let value = self.frame.read(reg, mode, width);
                self.watch_value(expr, value);
                Ok(value)
            }
            None => {
                let value = self.compound(expr, mode, width)?.truncate(width);
                let value = self.host.on_operation(expr, value);
                self.watch_value(expr, value);
                Ok(value)
            }
        }
    }

    fn compound(&mut self, expr: Expr<'a>, mode: Mode, width: u32) -> Evaluated<'a, H> {
        match expr.view() {
            View::Mem(_) => self.load_bytes(expr, self.access_size(mode)?),
            View::Subreg(inner, _) => self.subreg(expr, inner, width),
            View::Symbol(symbol) => Ok(self.host.symbol(symbol.name)?.into()),
            View::Label(uid) => Ok(self.label(uid)),
            View::WideInt(_) => match expr.as_wide_int() {
                Some(int) => Ok(Value::new(int as u128)),
                None => Err(unsupported(expr).into()),
            },
            View::Text(Code::ConstDouble, _) => match self.float_bits(expr) {
                // A dump does not print the payload of a NaN, and x86 has such constants as masks.
                Some(bits) => match float::Format::of(mode) {
                    Some(format) if H::IS_REAL && format.is_known_nan(bits, 0) => {
                        Ok(Value { undefined: format.payload(), ..Value::new(bits) })
                    }
                    _ => Ok(Value::new(bits)),
                },
                None => self.opaque(expr),
            },
            View::Unspec(..) => self.unspec(expr, width),
            View::Asm(asm) => self.asm(expr, &asm),
            View::Nullary(Code::Scratch) | View::Unary(Code::Clobber, _) => {
                Ok(Value::junk(H::JUNK))
            }
            View::Unary(Code::Const, inner) => self.eval(inner, width),
            View::Unary(Code::High, inner) => {
                Ok(self.eval(inner, width)?.rearrange(|bits| bits & !LOW_BITS))
            }
            View::Binary(Code::LoSum, high, whole) => {
                let (high, whole) = (self.eval(high, width)?, self.eval(whole, width)?);
                // The base of the global offset table, or of the small data, is zero here.
                if high.defined_bits() == Some(0) {
                    return Ok(whole);
                }
                if self.frame.family.has_whole_high_parts {
                    return Ok(high.blend(LOW_BITS, whole));
                }
                let low = whole.rearrange(|bits| bits & LOW_BITS);
                self.binary(expr, Code::Plus, Scalar::Int(width), high, low)
            }
            View::Ternary(Code::IfThenElse, test, then, otherwise)
                if test.mode().class() != ModeClass::Vector =>
            {
                let test = self.eval(test, 64)?;
                let (chosen, other) =
                    if test.bits != 0 { (then, otherwise) } else { (otherwise, then) };
                self.load_unused(other)?;
                let chosen = self.eval(chosen, width)?;
                let result = chosen.undefined_if(!test.is_defined());
                Ok(self.host.derive(Operation::Select, test, chosen, result))
            }
            _ if vector_is_involved(expr, mode) => Ok(self.vector(expr)?.0[0]),
            View::Binary(Code::Compare, a, b) => self.compare(expr, a, b),
            View::Binary(code, a, b) if code.class() == CodeClass::Comparison => {
                self.comparison(expr, code, a, b)
            }
            View::Ternary(code @ (Code::ZeroExtract | Code::SignExtract), whole, size, start) => {
                self.extract(code, whole, size, start)
            }
            View::Unary(Code::FloatExtend | Code::FloatTruncate, operand)
                if self.extended(mode).or(self.extended(operand.mode())).is_some() =>
            {
                self.convert_extended(expr)
            }
            _ => self.arithmetic(expr, mode, width),
        }
    }

    /// A conditional move loads its operand whichever way the test goes.
    fn load_unused(&mut self, arm: Expr<'a>) -> Result<(), H::Stop> {
        for mem in arm.walk().filter(|part| part.code() == Code::Mem && !part.has_side_effects()) {
            let address = self.address(mem)?;
            self.host.on_unused_load(Access::new(mem, address, mem.mode().size().unwrap_or(1)))?;
        }
        Ok(())
    }

    fn label(&self, uid: InsnUid) -> Value {
        let Frame { func, space, number, .. } = *self.frame;
        // A dump may leave out a jump table, and its label with it.
        let is_table = func.label(uid).is_none() || func.jump_table(uid).is_some();
        if is_table { space.table(uid) } else { space.label(number, uid) }.into()
    }

    fn extract(
        &mut self,
        code: Code,
        whole: Expr<'a>,
        size: Expr<'a>,
        start: Expr<'a>,
    ) -> Evaluated<'a, H> {
        let (size, start) = (self.eval(size, 64)?, self.bit_position(whole, start)?);
        let field = self.bit_field(whole, size.bits as u64, start.bits as u64)?;
        let mut value = match whole.code() {
            Code::Mem => self.load_bytes(whole, field.whole_width / 8)?,
            _ => self.eval(whole, field.whole_width)?,
        };
        let shift = Operation::Binary(Code::Lshiftrt, Scalar::Int(field.whole_width));
        let count = Value::new(field.start.into()).with_origin(start.origin);
        let low = self.host.derive(shift, value, count, value.field(field.start, MAX_WIDTH));
        let low = low.truncate(field.width);
        let (extension, extended) = match code {
            Code::SignExtract => (Code::SignExtend, low.sign_extend(field.width)),
            _ => (Code::ZeroExtend, low),
        };
        let widen = Operation::Unary(extension, Scalar::Int(field.width), Scalar::Int(MAX_WIDTH));
        value = self.host.derive(widen, low, Value::new(0), extended);
        let is_undefined = !field.fits || !size.is_defined() || !start.is_defined();
        Ok(value.undefined_if(is_undefined))
    }

    /// The value of `position`, which names a bit of `whole`. In a register, it wraps as a shift count
    /// does.
    pub(super) fn bit_position(&mut self, whole: Expr<'a>, position: Expr<'a>) -> Evaluated<'a, H> {
        let value = self.eval(position, 64)?;
        if whole.code() != Code::Mem
            && position.code() != Code::ConstInt
            && let Some(width) = whole.mode().int_bits()
            && (self.shift_mask(width) == Some(u64::from(width) - 1)
                // x86's `bt` has a paradoxical subreg there even before allocation.
                || self.frame.family.shifts_wrap_from.is_some()
                    && position.code() == Code::Subreg
                    && position.mode().size() > position.operand(0).mode().size())
        {
            return Ok(value.truncate(width.ilog2()));
        }
        Ok(value)
    }

    /// Where `(zero_extract whole size position)` lies.
    pub(super) fn bit_field(
        &self,
        whole: Expr<'a>,
        size: u64,
        position: u64,
    ) -> Result<BitField, Fault> {
        let mode = whole.mode();
        let mut whole_width = if mode == Mode::VOID { self.frame.word } else { width_of(mode)? };
        let order = &self.frame.machine.order;
        let end = position.saturating_add(size);
        // A field in memory may go on past the byte that it names.
        if whole.code() == Code::Mem
            && mode == Mode::QI
            && order.bits_big_endian == order.bytes_big_endian
            && (8..=MAX_WIDTH.into()).contains(&end)
        {
            whole_width = (end as u32).next_multiple_of(8);
        }
        let fits = end <= whole_width.into();
        let start =
            if order.bits_big_endian { u64::from(whole_width).wrapping_sub(end) } else { position };
        let width = size.min(whole_width.into()) as u32;
        Ok(BitField { whole_width, start: start as u32 % whole_width.max(1), width, fits })
    }

    /// The first bit of the inner value that `subreg` names.
    pub(super) fn subreg_start(&self, subreg: Expr<'a>) -> Result<u32, Fault> {
        let machine = self.frame.machine;
        let View::Subreg(inner, offset) = subreg.view() else { return Ok(0) };
        let Some(byte @ 0..64) = offset.to_constant() else { return Err(unsupported(subreg)) };
        if !machine.order.bytes_big_endian {
            return Ok(byte as u32 * 8);
        }
        let sizes = machine.size_of(inner.mode()).zip(machine.size_of(subreg.mode()));
        let (inner_size, size) = sizes.ok_or_else(|| unsupported(subreg))?;
        Ok(inner_size.saturating_sub(size + byte as u32) * 8)
    }

    fn subreg(&mut self, expr: Expr<'a>, inner: Expr<'a>, width: u32) -> Evaluated<'a, H> {
        let start = self.subreg_start(expr)?;
        if is_wide(inner.mode()) {
            return self.part_of_wide(inner, start, width);
        }
        let inner_width =
            if inner.mode() == Mode::VOID { MAX_WIDTH } else { width_of(inner.mode())? };
        // A paradoxical subreg.
        if width > inner_width {
            let machine = self.frame.machine;
            let wide = self.as_in_register(inner, inner_width)?;
            let keeps_bits = machine.arithmetic.word_register_operations;
            // Where loads extend, GCC counts on that.
            let is_extended = keeps_bits
                && inner.code() == Code::Mem
                && width <= self.frame.word
                && machine.load_extension(inner.mode()).is_some();
            let above = Value::junk(if keeps_bits { wide.bits } else { H::JUNK });
            return Ok(if is_extended { wide } else { above.with_field(0, inner_width, wide) });
        }
        let whole = self.eval(inner, inner_width)?;
        // A promoted subreg: `/s/v` says that the register is zero-extended, `/s/u` that it is
        // sign-extended, and `/s/v/u` that it is both.
        if expr.flags().contains(RtxFlags::IN_STRUCT) && start == 0 {
            let mut promised = whole;
            if expr.flags().contains(RtxFlags::VOLATILE) {
                let is_signed_too = expr.flags().contains(RtxFlags::UNCHANGING);
                promised = whole.truncate(width - u32::from(is_signed_too));
            } else if expr.flags().contains(RtxFlags::UNCHANGING) {
                promised = whole.sign_extend(width).truncate(inner_width);
            }
            self.host.on_promotion(expr, whole, promised)?;
        }
        Ok(whole.field(start, width))
    }

    /// The value of `expr`, which has `width` bits. Where every operation writes a whole register,
    /// the bits above those are what the hardware would leave.
    #[inline]
    pub(super) fn as_in_register(&mut self, expr: Expr<'a>, width: u32) -> Evaluated<'a, H> {
        let value = self.eval(expr, width)?;
        let machine = self.frame.machine;
        if width >= self.frame.word || !machine.arithmetic.word_register_operations {
            return Ok(value);
        }
        if let Some((reg, count)) = self.whole_word_shift(expr) {
            let word =
                Value::new(0).with_field(count, self.frame.word - count, self.frame.get(reg));
            return Ok(word.with_field(0, width, value));
        }
        let moved = if expr.code() == Code::Subreg { expr.operand(0) } else { expr };
        // A machine whose loads of 32 bits copy the sign does so in its arithmetic too.
        let copies_sign = expr.code() == Code::ConstInt
            || (width == 32 || expr.code() == Code::Mem)
                && machine.load_extension(expr.mode()) == Some(Code::SignExtend);
        Ok(match moved.as_reg() {
            Some(reg) => self.frame.get(reg).with_field(0, width, value),
            None if copies_sign => value.sign_extend(width),
            None => value,
        })
    }

    /// How many bytes a `mem` of `mode` has.
    #[inline]
    pub(super) fn access_size(&self, mode: Mode) -> Result<u32, Fault> {
        let most = width_of(mode)?.div_ceil(8);
        Ok(if most < 16 {
            most
        } else {
            self.frame.machine.size_of(mode).unwrap_or(most).min(most)
        })
    }

    pub(super) fn load_bytes(&mut self, mem: Expr<'a>, size: u32) -> Evaluated<'a, H> {
        if let Some(constant) = self.pooled_constant(mem, size) {
            return self.eval(constant, size * 8);
        }
        let place = self.address(mem)?;
        let address = self.decisive(place)?;
        let is_read_only = mem.flags().contains(RtxFlags::UNCHANGING);
        // A split may lose the mark.
        let is_linked = is_read_only || place.origin.index().is_none();
        if is_linked && let Some(contents) = self.frame.space.linked_contents(address, size) {
            let origin = place.origin.shifted(size.ilog2() as i32);
            return Ok(Value::from(contents).with_origin(origin));
        }
        let noted = if is_read_only { self.noted_constant(mem, size * 8) } else { None };
        let value = self.load(Access { noted, ..Access::new(mem, place, size) })?;
        if value.origin.index().is_some() || !self.frame.space.is_static(address) {
            return Ok(value);
        }
        Ok(self.host.derive(Operation::Lookup(size), place, Value::new(0), value))
    }

    /// The constant of `size` bytes that `mem` names, if it is in a literal pool among the insns.
    pub(super) fn pooled_constant(&self, mem: Expr<'a>, size: u32) -> Option<Expr<'a>> {
        let View::Mem(address) = mem.view() else { return None };
        let (label, mut offset) = match address.view() {
            View::Label(label) => (label, 0),
            View::Unary(Code::Const, sum) if sum.code() == Code::Plus => {
                (sum.operand(0).as_label()?, sum.operand(1).as_int()?)
            }
            // s390 counts from a register that points to the pool.
            View::Binary(Code::Plus, _, offset) if offset.code() == Code::Const => {
                let (unspec, extra) = match offset.operand(0).view() {
                    View::Binary(Code::Plus, unspec, extra) => (unspec, extra.as_int()?),
                    _ => (offset.operand(0), 0),
                };
                let Meaning::PoolOffset = self.frame.family.meaning(unspec)? else { return None };
                (unspec.operands().next()?.as_label()?, extra)
            }
            _ => return None,
        };
        let after = self.frame.func.chain().skip_while(|insn| insn.uid() != label);
        for entry in after.filter(|insn| insn.kind().is_nondebug()).map(Insn::pattern) {
            let Meaning::PoolEntry(entry_size) = self.frame.family.meaning(entry)? else {
                return None;
            };
            if offset == 0 && entry_size == size {
                return entry.operands().next();
            }
            offset -= i64::from(entry_size);
        }
        None
    }

    /// The constant that the current insn's note says that it loads from `mem`.
    fn noted_constant(&mut self, mem: Expr<'a>, width: u32) -> Option<u128> {
        let insn = self.frame.insn?;
        let note = insn.find_note(RegNoteKind::Equal).or(insn.find_note(RegNoteKind::Equiv))?;
        let (_, src) = insn.single_set()?;
        let is_extension = matches!(src.code(), Code::SignExtend | Code::ZeroExtend);
        let loaded = if is_extension { src.operand(0) } else { src };
        if loaded.id() != mem.id() || note.code().class() != CodeClass::Constant {
            return None;
        }
        self.eval(note, width).ok()?.defined_bits()
    }

    /// The address of `mem`. An auto-increment takes effect with the insn's other writes.
    pub(super) fn address(&mut self, mem: Expr<'a>) -> Evaluated<'a, H> {
        let View::Mem(address) = mem.view() else { return Err(unsupported(mem).into()) };
        let width = self.frame.address_width;
        let code = address.code();
        if code.class() != CodeClass::AutoInc {
            // Another address space, such as x86's thread-local one, lies elsewhere.
            let space = mem.mem_attrs().map_or(0, |attrs| attrs.address_space);
            let place = self.eval(address, width)?;
            return if space == 0 { Ok(place) } else { self.in_address_space(space, place) };
        }
        let base = address.operand(0);
        let size = u128::from(self.frame.machine.size_of(mem.mode()).unwrap_or(0));
        let before = self.eval(base, width)?;
        let after = match code {
            Code::PreInc | Code::PostInc => {
                Value { bits: before.bits.wrapping_add(size), ..before }
            }
            Code::PreDec | Code::PostDec => {
                Value { bits: before.bits.wrapping_sub(size), ..before }
            }
            _ => self.eval(address.operand(1), width)?,
        };
        let after = after.truncate(width);
        let reg = base.as_reg().ok_or_else(|| unsupported(address))?;
        self.writes.push(Write::register(reg, self.frame.machine.pointer_mode, width, after));
        let is_pre = matches!(code, Code::PreInc | Code::PreDec | Code::PreModify);
        Ok(if is_pre { after } else { before })
    }

    #[cold]
    pub(super) fn in_address_space(&mut self, space: u32, place: Value) -> Evaluated<'a, H> {
        self.host.allow_guess(|| Fault::Unsupported(format!("address space {space}")))?;
        let base =
            self.host.symbol("address space")? + u64::from(space) * self.frame.space.symbol_size;
        let address = Value { bits: place.bits.wrapping_add(base.into()), ..place };
        Ok(address.truncate(self.frame.address_width))
    }

    /// The `result` of `expr`, or the host's if that operation is not modelled.
    #[inline]
    pub(super) fn or_opaque(
        &mut self,
        result: Option<Value>,
        expr: Expr<'a>,
        operands: &[Value],
    ) -> Evaluated<'a, H> {
        match result {
            Some(value) => Ok(value),
            None => self.opaque_of(expr, operands),
        }
    }

    /// Leaves an operation that is not modelled to the host.
    #[cold]
    pub(super) fn opaque(&mut self, expr: Expr<'a>) -> Evaluated<'a, H> {
        let operands = self.opaque_operands(expr)?;
        self.opaque_of(expr, &operands)
    }

    /// All that such an operation may depend on.
    pub(super) fn opaque_operands(&mut self, expr: Expr<'a>) -> Result<Vec<Value>, H::Stop> {
        let mut operands = Vec::new();
        let mut pending: Vec<_> = expr.operands().rev().collect();
        while let Some(operand) = pending.pop() {
            match operand.code() {
                Code::Parallel => pending.extend(operand.operands().rev()),
                Code::AsmInput | Code::LabelRef | Code::Scratch | Code::Pc => {}
                Code::Mem if operand.mode() == Mode::BLK => {
                    pending.push(operand.operand(0));
                    operands.push(self.host.memory_digest());
                }
                _ if is_wide(operand.mode()) => {
                    let width = self.frame.any_width(operand.mode())?;
                    operands.extend(
                        self.eval_wide(operand, width)?.chunks(width).map(|(chunk, _)| chunk),
                    );
                }
                _ => operands.push(self.eval(operand, 64)?),
            }
        }
        Ok(operands)
    }

    /// Leaves an operation to the host, once its operands have been evaluated.
    #[cold]
    pub(super) fn opaque_of(&mut self, expr: Expr<'a>, operands: &[Value]) -> Evaluated<'a, H> {
        let name = match expr.view() {
            View::Unspec(name, _) | View::Text(_, name) => mix_text(0, name),
            View::Asm(asm) => mix_text(asm.output_number.into(), asm.template),
            View::PolyInt(int) => mix(int.constant as u64, int.scaled as u64),
            _ => mix_text(0, expr.code().name()),
        };
        let name = mix_text(name, expr.mode().name());
        let digest = if expr.code().class() == CodeClass::Commutative {
            // A sum does not depend on the order of the operands.
            let hashes = operands.iter().map(|operand| mix_wide(name, operand.bits));
            Value::from(hashes.fold(0, u64::wrapping_add))
        } else {
            Value::from(operands.iter().map(|operand| operand.bits).fold(name, mix_wide))
        };
        let digest = digest.undefined_if(operands.iter().any(|operand| !operand.is_defined()));
        let value = self.host.opaque(expr, digest)?;
        Ok(if expr.mode().class() == ModeClass::Cc { condition::arbitrary(value) } else { value })
    }
}

#[inline]
fn vector_is_involved(expr: Expr<'_>, mode: Mode) -> bool {
    mode.class() == ModeClass::Vector || expr.code() == Code::VecSelect
}
