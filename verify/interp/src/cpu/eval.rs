//! The values of expressions.

use rtlssa_rtl::{Arch, Code, CodeClass, Expr, Mode, ModeClass, RegNoteKind, RtxFlags, View};

use super::effect::Write;
use super::{Access, Cpu, Evaluated, Host, unsupported, width_of};
use crate::ops::extended::Extended;
use crate::ops::{self, Scalar, condition, float, integer};
use crate::value::{MAX_WIDTH, Value, mask, mix, mix_text, mix_wide};
use crate::{Fault, address};

/// The bits of an address that `lo_sum` adds.
const LOW_BITS: u128 = 0xfff;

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
            Some(reg) => Ok(self.frame.read(reg, mode, width)),
            None => {
                let value = self.compound(expr, mode, width)?.truncate(width);
                self.host.on_operation(expr, value);
                Ok(value)
            }
        }
    }

    fn compound(&mut self, expr: Expr<'a>, mode: Mode, width: u32) -> Evaluated<'a, H> {
        match expr.view() {
            View::Mem(_) => self.load(expr),
            View::Subreg(inner, offset) => match offset.to_constant() {
                Some(byte @ 0..16) => self.subreg(expr, inner, byte as u32 * 8, width),
                _ => Err(unsupported(expr).into()),
            },
            View::Symbol(symbol) => Ok(self.host.symbol(symbol.name).into()),
            View::Label(uid) => {
                // A label that is kept for its address outlives its block, and keeps that address.
                let is_code = self.frame.func.label(uid).is_some_and(|label| {
                    label.block().is_some() || label.flags().contains(RtxFlags::IN_STRUCT)
                });
                let number = self.frame.number;
                Ok(if is_code { address::label(number, uid) } else { address::table(uid) }.into())
            }
            View::WideInt(_) => match expr.as_wide_int() {
                Some(int) => Ok(Value::new(int as u128)),
                None => Err(unsupported(expr).into()),
            },
            View::Text(Code::ConstDouble, _) => match float_bits(expr) {
                Some(bits) => Ok(Value::new(bits)),
                None => self.opaque(expr),
            },
            View::Unspec(name, _) => self.unspec(expr, name, width),
            View::Asm(asm) => self.asm(expr, &asm),
            View::Nullary(Code::Scratch) | View::Unary(Code::Clobber, _) => {
                Ok(Value::junk(H::JUNK))
            }
            View::Unary(Code::Const, inner) => self.eval(inner, width),
            View::Unary(Code::High, inner) => {
                Ok(self.eval(inner, width)?.rearrange(|bits| bits & !LOW_BITS))
            }
            View::Binary(Code::LoSum, high, whole) => {
                let low = self.eval(whole, width)?.rearrange(|bits| bits & LOW_BITS);
                let high = self.eval(high, width)?;
                self.apply(expr, Code::Plus, Scalar::Int(width), high, low)
            }
            View::Ternary(Code::IfThenElse, test, then, otherwise)
                if test.mode().class() != ModeClass::Vector =>
            {
                let test = self.eval(test, 64)?;
                let (chosen, other) =
                    if test.bits != 0 { (then, otherwise) } else { (otherwise, then) };
                self.load_unused(other)?;
                let chosen = self.eval(chosen, width)?;
                Ok(chosen.undefined_if(!test.is_defined()))
            }
            _ if vector_is_involved(expr, mode) => self.vector(expr),
            View::Binary(Code::Compare, a, b) => self.compare(expr, a, b),
            View::Binary(code, a, b) if code.class() == CodeClass::Comparison => {
                let truth = condition::test(code, a.mode(), self.compare(expr, a, b)?);
                Ok(match mode.class() {
                    ModeClass::Cc => condition::of_truth(mode, truth),
                    // An x86 comparison in a float mode gives a mask.
                    ModeClass::Float => truth.sign_extend(1),
                    _ => truth,
                })
            }
            View::Ternary(code @ (Code::ZeroExtract | Code::SignExtract), whole, size, start) => {
                self.extract(code, whole, size, start)
            }
            View::Unary(Code::FloatExtend | Code::FloatTruncate, operand)
                if Extended::of(mode).or(Extended::of(operand.mode())).is_some() =>
            {
                let value = self.eval(operand, MAX_WIDTH)?;
                self.or_opaque(extended_conversion(expr, value), expr, &[value])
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

    fn arithmetic(&mut self, expr: Expr<'a>, mode: Mode, width: u32) -> Evaluated<'a, H> {
        let scalar = if mode == Mode::VOID { Some(Scalar::Int(width)) } else { Scalar::of(mode) };
        let Some(scalar) = scalar else { return self.opaque(expr) };
        match (expr.view(), scalar) {
            (View::Unary(code, operand), _) => {
                // A constant does not say its width, which matters here only if its sign is set.
                if code == Code::ZeroExtend && operand.as_int().is_some_and(i64::is_negative) {
                    return self.opaque(expr);
                }
                let from = match operand.mode() {
                    Mode::VOID => Some(Scalar::Int(width)),
                    own => Scalar::of(own),
                };
                let Some(from) = from else { return self.opaque(expr) };
                let a = self.eval(operand, from.width())?;
                let result = ops::unary(code, from, scalar, a, self.frame.machine.arch);
                self.or_opaque(result, expr, &[a])
            }
            (View::Binary(code, a, b), _) => {
                let a = self.eval(a, width)?;
                let b = self.eval(b, if integer::is_shift(code) { 64 } else { width })?;
                self.apply(expr, code, scalar, a, b)
            }
            (View::Ternary(Code::Fma, a, b, c), Scalar::Float(format)) => {
                let (a, b) = (self.eval(a, width)?, self.eval(b, width)?);
                Ok(float::fma(format, a, b, self.eval(c, width)?))
            }
            _ => self.opaque(expr),
        }
    }

    #[inline]
    fn apply(
        &mut self,
        expr: Expr<'a>,
        code: Code,
        scalar: Scalar,
        a: Value,
        b: Value,
    ) -> Evaluated<'a, H> {
        let arch = self.frame.machine.arch;
        // Only x86's divisions trap.
        if let Scalar::Int(width) = scalar
            && integer::is_division(code)
            && ops::is_x86(arch)
        {
            self.decisive(b)?;
            self.host.on_compare(scalar, b, Value::new(0));
            if integer::division_fails(code, width, a.bits, b.bits) {
                return Err(Fault::Division.into());
            }
        }
        self.or_opaque(ops::binary(code, scalar, a, b, arch), expr, &[a, b])
    }

    /// The condition codes for `a` against `b`, the operands of `expr`.
    fn compare(&mut self, expr: Expr<'a>, a: Expr<'a>, b: Expr<'a>) -> Evaluated<'a, H> {
        let mode = if a.mode() == Mode::VOID { b.mode() } else { a.mode() };
        if mode.class() == ModeClass::Cc || a.code() == Code::Compare {
            return self.eval(a, 32);
        }
        if matches!(mode.name(), "POI" | "OI") {
            return self.compare_wide(a, b);
        }
        let scalar =
            if mode == Mode::VOID { Some(Scalar::Int(MAX_WIDTH)) } else { Scalar::of(mode) };
        let Some(scalar) = scalar else {
            let (x, y) = (self.eval(a, MAX_WIDTH)?, self.eval(b, MAX_WIDTH)?);
            let as_double = |value| Extended::of(mode)?.to_double(value);
            if let (Some(x), Some(y)) = (as_double(x), as_double(y)) {
                return Ok(ops::compare(Scalar::Float(float::Format::Double), x, y));
            }
            // Ordering them by their bits lets a pass swap the operands or reverse the test.
            self.host.allow_guess(|| Fault::Unsupported(format!("a comparison in mode {mode}")))?;
            return Ok(ops::compare(Scalar::Int(MAX_WIDTH), x, y));
        };
        let (x, y) = (self.eval(a, scalar.width())?, self.eval(b, scalar.width())?);
        self.host.on_compare(scalar, x, y);
        // x86's `bt` puts the bit in the carry flag.
        if expr.mode() == condition::X86_CARRY && a.code() == Code::ZeroExtract {
            return Ok(condition::of_truth(expr.mode(), x));
        }
        // `tzcnt` sets it if its operand is zero, which no subtraction of zero would.
        let sets_carry = expr.code() == Code::Compare && expr.mode() == condition::X86_CARRY;
        if sets_carry && b.as_int() == Some(0) {
            let is_zero = condition::test(Code::Eq, Mode::CC, ops::compare(scalar, x, y));
            return Ok(condition::of_truth(expr.mode(), is_zero));
        }
        Ok(condition::as_set_in(expr.mode(), ops::compare(scalar, x, y)))
    }

    fn extract(
        &mut self,
        code: Code,
        whole: Expr<'a>,
        size: Expr<'a>,
        start: Expr<'a>,
    ) -> Evaluated<'a, H> {
        let (size, start) = (self.eval(size, 64)?, self.eval(start, 64)?);
        let whole_width = if whole.mode() == Mode::VOID { 64 } else { width_of(whole.mode())? };
        let fits = start.bits.saturating_add(size.bits) <= whole_width.into();
        let width = size.bits.min(whole_width.into()) as u32;
        let mut field =
            self.eval(whole, whole_width)?.field(start.bits as u32 % whole_width, width);
        if code == Code::SignExtract {
            field = field.sign_extend(width);
        }
        let is_undefined = !fits || !size.is_defined() || !start.is_defined();
        Ok(field.undefined_if(is_undefined).with_origin(field.origin.join(start.origin)))
    }

    fn subreg(
        &mut self,
        expr: Expr<'a>,
        inner: Expr<'a>,
        start: u32,
        width: u32,
    ) -> Evaluated<'a, H> {
        let inner_width =
            if inner.mode() == Mode::VOID { MAX_WIDTH } else { width_of(inner.mode())? };
        // A paradoxical subreg.
        if width > inner_width {
            let wide = self.as_in_register(inner, inner_width)?;
            // RISC-V's loads extend, and GCC counts on that.
            let is_extended = self.is_riscv() && inner.code() == Code::Mem && width <= 64;
            let above = Value::junk(if self.is_riscv() { wide.bits } else { H::JUNK });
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

    fn is_riscv(&self) -> bool {
        self.frame.machine.arch == Some(Arch::Riscv64)
    }

    /// The value of `expr`, which has `width` bits. On RISC-V, where every operation writes a whole
    /// register, the bits above those are what the hardware would leave.
    #[inline]
    pub(super) fn as_in_register(&mut self, expr: Expr<'a>, width: u32) -> Evaluated<'a, H> {
        let value = self.eval(expr, width)?;
        if width >= 64 || !self.is_riscv() {
            return Ok(value);
        }
        let moved = if expr.code() == Code::Subreg { expr.operand(0) } else { expr };
        Ok(match moved.as_reg() {
            Some(reg) => self.frame.get(reg).with_field(0, width, value),
            None if width == 32 || expr.code() == Code::ConstInt => value.sign_extend(width),
            None => value,
        })
    }

    fn load(&mut self, mem: Expr<'a>) -> Evaluated<'a, H> {
        let size = width_of(mem.mode())?.div_ceil(8);
        let place = self.address(mem)?;
        let address = self.decisive(place)?;
        let mut noted = None;
        if mem.flags().contains(RtxFlags::UNCHANGING) {
            if let Some(contents) = address::linked_contents(address, size) {
                let origin = place.origin.shifted(size.ilog2() as i32);
                return Ok(Value::from(contents).with_origin(origin));
            }
            noted = self.noted_constant(mem, size * 8);
        }
        self.host.load(Access { noted, ..Access::new(mem, place, size) })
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
        Some(self.eval(note, width).ok()?.bits)
    }

    /// The address of `mem`. An auto-increment takes effect with the insn's other writes.
    pub(super) fn address(&mut self, mem: Expr<'a>) -> Evaluated<'a, H> {
        let address = mem.operand(0);
        let code = address.code();
        if code.class() != CodeClass::AutoInc {
            // Another address space, such as x86's thread-local one, lies elsewhere.
            let space = mem.mem_attrs().map_or(0, |attrs| attrs.address_space);
            let place = self.eval(address, 64)?;
            return if space == 0 { Ok(place) } else { self.in_address_space(space, place) };
        }
        let base = address.operand(0);
        let size = u128::from(mem.mode().size().unwrap_or(0));
        let before = self.eval(base, 64)?;
        let after = match code {
            Code::PreInc | Code::PostInc => {
                Value { bits: before.bits.wrapping_add(size), ..before }
            }
            Code::PreDec | Code::PostDec => {
                Value { bits: before.bits.wrapping_sub(size), ..before }
            }
            _ => self.eval(address.operand(1), 64)?,
        };
        let after = after.truncate(64);
        let reg = base.as_reg().ok_or_else(|| unsupported(address))?;
        self.writes.push(Write::register(reg, Mode::DI, 64, after));
        let is_pre = matches!(code, Code::PreInc | Code::PreDec | Code::PreModify);
        Ok(if is_pre { after } else { before })
    }

    #[cold]
    fn in_address_space(&mut self, space: u32, place: Value) -> Evaluated<'a, H> {
        self.host.allow_guess(|| Fault::Unsupported(format!("address space {space}")))?;
        let base = address::symbol("address space") + u64::from(space) * address::SYMBOL_SIZE;
        Ok(Value { bits: place.bits.wrapping_add(base.into()), ..place }.truncate(64))
    }

    /// The `result` of `expr`, or the host's if that operation is not modelled.
    #[inline]
    fn or_opaque(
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
                _ => operands.push(self.eval(operand, 64)?),
            }
        }
        self.opaque_of(expr, &operands)
    }

    /// The same, once the operands have been evaluated.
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

/// The bits of a `const_double`, if its format is modelled or they are all zeros.
fn float_bits(constant: Expr<'_>) -> Option<u128> {
    let number = constant.as_float()?;
    if let Some(format) = float::Format::of(constant.mode()) {
        return Some(format.encode(number));
    }
    if number.to_bits() == 0 {
        return Some(0);
    }
    Some(Extended::of(constant.mode())?.encode(number))
}

/// What converting `value`, the operand of `expr`, to or from `long double` gives, if a double holds
/// it exactly.
#[cold]
fn extended_conversion(expr: Expr<'_>, value: Value) -> Option<Value> {
    let operand_mode = expr.operand(0).mode();
    let (from, number) = match Extended::of(operand_mode) {
        Some(format) => (float::Format::Double, format.to_double(value)?),
        None => (float::Format::of(operand_mode)?, value),
    };
    match Extended::of(expr.mode()) {
        Some(format) => Some(format.extend(from, number)),
        None => {
            ops::unary(expr.code(), Scalar::Float(from), Scalar::of(expr.mode())?, number, None)
        }
    }
}
