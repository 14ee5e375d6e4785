//! Scalar operations, and what each machine makes of the cases that RTL leaves open.

use rtlssa_rtl::{Code, Expr, Mode, View};

use super::{Cpu, Evaluated, Host, Operation};
use crate::Fault;
use crate::ops::extended::Extended;
use crate::ops::{self, Scalar, float, integer, lanes};
use crate::value::{MAX_WIDTH, Value};

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    pub(super) fn arithmetic(
        &mut self,
        expr: Expr<'a>,
        mode: Mode,
        width: u32,
    ) -> Evaluated<'a, H> {
        let scalar = if mode == Mode::VOID { Some(Scalar::Int(width)) } else { Scalar::of(mode) };
        let Some(scalar) = scalar else { return self.opaque(expr) };
        if let Scalar::Float(_) = scalar
            && !matches!(expr.code(), Code::Neg | Code::Abs | Code::FloatExtend)
            && (self.frame.family.has_excess_precision)(self.frame.machine)
        {
            let why = "float arithmetic, which this machine may do with more precision";
            self.host.allow_guess(|| Fault::Unsupported(why.to_owned()))?;
        }
        match (expr.view(), scalar) {
            (View::Unary(code, operand), _) => self.unary(expr, code, scalar, operand),
            (View::Binary(code, a, b), _) => {
                // Alpha, for one, writes a narrow division of whole registers.
                let b_width = if integer::is_shift(code) { 64 } else { width };
                let a = self.eval(a, width)?.truncate(width);
                let b = self.eval(b, b_width)?.truncate(b_width);
                self.binary(expr, code, scalar, a, b)
            }
            (View::Ternary(Code::Fma, a, b, c), Scalar::Float(format)) => {
                let (a, b) = (self.eval(a, width)?, self.eval(b, width)?);
                Ok(float::fma(format, a, b, self.eval(c, width)?))
            }
            _ => self.opaque(expr),
        }
    }

    fn unary(
        &mut self,
        expr: Expr<'a>,
        code: Code,
        to: Scalar,
        operand: Expr<'a>,
    ) -> Evaluated<'a, H> {
        // A constant does not say its width, which matters here only if its sign is set.
        if code == Code::ZeroExtend && operand.as_int().is_some_and(i64::is_negative) {
            return self.opaque(expr);
        }
        let from = match operand.mode() {
            Mode::VOID => Some(Scalar::Int(to.width())),
            own => Scalar::of(own),
        };
        let Some(from) = from else { return self.opaque(expr) };
        let a = self.eval(operand, from.width())?;
        if matches!(code, Code::Clz | Code::Ctz) && a.bits == 0 {
            let machine = self.frame.machine;
            let mode = Mode::int(from.width()).unwrap_or(Mode::VOID);
            let count = if code == Code::Clz {
                machine.clz_at_zero(mode)
            } else {
                machine.ctz_at_zero(mode)
            };
            let bits = count.unwrap_or(from.width().into()) as u128;
            return Ok(Value::new(bits).undefined_if(count.is_none() || !a.is_defined()));
        }
        let result = self.or_opaque(ops::unary(code, from, to, a), expr, &[a])?;
        Ok(self.host.derive(Operation::Unary(code, from, to), a, Value::new(0), result))
    }

    /// The operation `code` on the values `a` and `b`, which `expr` asks for.
    #[inline]
    pub(super) fn binary(
        &mut self,
        expr: Expr<'a>,
        code: Code,
        scalar: Scalar,
        a: Value,
        b: Value,
    ) -> Evaluated<'a, H> {
        if let Scalar::Int(width) = scalar {
            if integer::is_division(code) && self.frame.family.division_traps {
                self.decisive(b)?;
                self.host.on_compare(scalar, b, Value::new(0));
                if integer::division_fails(code, width, a.bits, b.bits) {
                    return Err(Fault::Division.into());
                }
            }
            if matches!(code, Code::Ashift | Code::Ashiftrt | Code::Lshiftrt)
                && (b.bits >= width.into() || !b.is_defined())
                && let Some(mask) = self.shift_mask(width)
            {
                let count = b.rearrange(|bits| bits & u128::from(mask));
                let result = self.or_opaque(lanes::shift(code, width, a, count), expr, &[a, b])?;
                return Ok(self.host.derive(Operation::Binary(code, scalar), a, count, result));
            }
        }
        let result = self.or_opaque(ops::binary(code, scalar, a, b), expr, &[a, b])?;
        Ok(self.host.derive(Operation::Binary(code, scalar), a, b, result))
    }

    /// The bits of its count that a shift of `width` bits looks at, if GCC may count on that.
    pub(super) fn shift_mask(&self, width: u32) -> Option<u64> {
        self.frame.family.shift_mask(self.frame.func, width)
    }

    /// The format of `mode`, if it is a `long double` that is modelled.
    pub(super) fn extended(&self, mode: Mode) -> Option<Extended> {
        if self.frame.family.has_known_long_double { Extended::of(mode) } else { None }
    }

    /// The bits of a `const_double`, if its format is modelled or they are all zeros.
    pub(super) fn float_bits(&self, constant: Expr<'_>) -> Option<u128> {
        let Some(number) = constant.as_float() else {
            let View::Text(_, text) = constant.view() else { return None };
            return self.extended(constant.mode())?.parse(text);
        };
        if let Some(format) = float::Format::of(constant.mode()) {
            return Some(format.encode(number));
        }
        if number.to_bits() == 0 {
            return Some(0);
        }
        Some(self.extended(constant.mode())?.encode(number))
    }

    /// Converts to or from `long double`, which is modelled if a double holds the number exactly.
    #[cold]
    pub(super) fn convert_extended(&mut self, expr: Expr<'a>) -> Evaluated<'a, H> {
        let operand = expr.operand(0);
        let value = self.eval(operand, MAX_WIDTH)?;
        let convert = || {
            let (from, number) = match self.extended(operand.mode()) {
                Some(format) => (float::Format::Double, format.to_double(value)?),
                None => (float::Format::of(operand.mode())?, value),
            };
            match self.extended(expr.mode()) {
                Some(format) => Some(format.extend(from, number)),
                None => {
                    ops::unary(expr.code(), Scalar::Float(from), Scalar::of(expr.mode())?, number)
                }
            }
        };
        self.or_opaque(convert(), expr, &[value])
    }
}
