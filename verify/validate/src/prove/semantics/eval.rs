//! The values of expressions.

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass, RegNo, RtxFlags, View};

use super::{Executor, Result, unmodelled};
use crate::prove::decide::Relation;
use crate::prove::term::{Claim, MAX_WIDTH, Shift, Term};

/// How deeply the operations of one pattern may nest.
const MAX_NESTING: u32 = 64;

/// The bits that a `zero_extract` or a `sign_extract` names, counted from the least significant.
pub(super) struct BitField {
    pub(super) start: u32,
    pub(super) width: u32,
}

impl<'a> Executor<'_, 'a> {
    /// The value of `expr`. It has `context` bits if it has no mode.
    pub(super) fn eval(&mut self, expr: Expr<'a>, context: u32) -> Result<Term> {
        let mode = expr.mode();
        let width = if mode == Mode::VOID { context } else { self.version.width(mode)? };
        if let Some(int) = expr.as_int() {
            return Ok(self.terms().constant(width, int as u128));
        }
        if let Some(reg) = expr.as_reg() {
            return self.read(reg, mode);
        }
        if self.nesting == MAX_NESTING {
            return Err(unmodelled("a pattern that is nested so deeply"));
        }
        self.nesting += 1;
        let value = self.compound(expr, width);
        self.nesting -= 1;
        // Some ports write operations whose operands have other modes.
        Ok(self.terms().pad(value?, width))
    }

    /// The value of `expr` in `width` bits, whatever its mode. A narrower one is extended with zeros.
    pub(in crate::prove) fn eval_as(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let value = self.eval(expr, width)?;
        Ok(self.terms().resize(value, width, false))
    }

    fn compound(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let mode = expr.mode();
        match expr.view() {
            View::Mem(_) => {
                let address = self.address(expr)?;
                self.load(expr, address, width.div_ceil(8))
            }
            View::Subreg(inner, _) => self.subreg(expr, inner, width),
            View::Symbol(symbol) => {
                let address = self.terms().symbol(symbol.name, width);
                self.world.symbols.insert(address, symbol.name);
                if expr.flags().contains(RtxFlags::RETURN_VAL) {
                    self.world.weak_symbols.insert(address);
                }
                Ok(address)
            }
            View::Label(uid) => {
                let width = self.version.address_width()?;
                Ok(self.terms().symbol(&format!("label {uid}"), width))
            }
            View::WideInt(_) => {
                let int = expr.as_wide_int().ok_or_else(|| unmodelled("so wide a constant"))?;
                Ok(self.terms().constant(width, int as u128))
            }
            View::Text(Code::ConstDouble, text) => self.float_constant(expr, text, width),
            View::Unspec(..) | View::Asm(_) => self.opaque(expr, width),
            View::Nullary(Code::Scratch) | View::Unary(Code::Clobber, _) => {
                Ok(self.terms().undefined(width))
            }
            View::Unary(Code::Const, inner) => self.eval(inner, width),
            View::Unary(Code::High, inner) => {
                let whole = self.eval_as(inner, width)?;
                Ok(self.terms().apply("high", width, &[whole]))
            }
            View::Binary(Code::LoSum, base, whole) => {
                let (base, whole) = (self.eval_as(base, width)?, self.eval_as(whole, width)?);
                let high = self.terms().apply("high", width, &[whole]);
                let low = self.terms().subtract(whole, high);
                Ok(self.terms().add(base, low))
            }
            View::Ternary(Code::IfThenElse, test, then, otherwise)
                if test.mode().class() != ModeClass::Vector =>
            {
                let test = self.holds(test)?;
                let (then, otherwise) =
                    (self.eval_as(then, width)?, self.eval_as(otherwise, width)?);
                Ok(self.terms().choose(test, then, otherwise))
            }
            _ if mode.class() == ModeClass::Vector || expr.code() == Code::VecSelect => {
                self.vector(expr, width)
            }
            View::Binary(Code::Compare, a, b) => self.compare(expr, a, b),
            View::Binary(code, ..) if code.class() == CodeClass::Comparison => {
                self.comparison(expr, width)
            }
            View::Ternary(code @ (Code::ZeroExtract | Code::SignExtract), whole, size, start) => {
                let field = self.extract(whole, size, start)?;
                Ok(self.terms().resize(field, width, code == Code::SignExtract))
            }
            View::Unary(..) | View::Binary(..) | View::Ternary(Code::Fma, ..) => {
                self.arithmetic(expr, width)
            }
            _ => Err(unmodelled(format_args!("`{}`", expr.code()))),
        }
    }

    fn float_constant(&mut self, expr: Expr<'a>, text: &str, width: u32) -> Result<Term> {
        let mode = expr.mode();
        let number = expr.as_float().filter(|number| !number.is_nan());
        let Some(number) = number.filter(|_| mode.class() == ModeClass::Float) else {
            return Err(unmodelled("a NaN or a decimal float, whose bits a dump does not print"));
        };
        let bits = match mode {
            Mode::SF => (number as f32).to_bits().into(),
            Mode::DF => number.to_bits().into(),
            // A double cannot tell a tiny number of a wider mode from zero.
            _ if text.starts_with("0.0 ") => 0,
            _ => return Ok(self.terms().apply(&format!("{text}:{mode}"), width, &[])),
        };
        Ok(self.terms().constant(width, bits))
    }

    /// An unspec or an asm, as an unknown function of its operands.
    pub(super) fn opaque(&mut self, expr: Expr<'a>, width: u32) -> Result<Term> {
        let mut operands = Vec::new();
        let mut name = String::new();
        self.describe(expr, &mut name, &mut operands)?;
        // A pattern may name further operands beside it.
        let effects = self.insn.into_iter().flat_map(|insn| insn.pattern().body().effects());
        for used in effects.filter(|effect| effect.code() == Code::Use) {
            if let Some(reg) = used.operand(0).as_reg() {
                operands.push(self.read(reg, used.operand(0).mode())?);
            }
        }
        if expr.is_volatile() {
            operands = vec![self.change_machine(&name, &operands)];
        } else if expr.mode().element().class() == ModeClass::Float {
            operands.push(self.state.controls);
        }
        Ok(self.terms().apply(&name, width, &operands))
    }

    /// Spells out the shape of `expr` in `name`, and adds the values in it to `values`.
    pub(super) fn describe(
        &mut self,
        expr: Expr<'a>,
        name: &mut String,
        values: &mut Vec<Term>,
    ) -> Result<()> {
        name.push_str(&format!("({}:{}", expr.code(), expr.mode()));
        match expr.view() {
            View::Unspec(text, _) | View::Text(_, text) => name.push_str(text),
            View::Asm(asm) => name.push_str(&format!("{} {}", asm.output_number, asm.template)),
            _ => {}
        }
        for operand in expr.operands() {
            if expr.code() == Code::AsmOperands
                && let Some(reg) = self.register_variable(operand)
            {
                name.push_str(&format!(" {} in {reg}", values.len()));
            }
            match operand.code() {
                Code::AsmInput | Code::Scratch | Code::Pc => {}
                Code::Mem if operand.mode() == Mode::BLK => {
                    let address = self.address(operand)?;
                    self.hand_out(address);
                    values.extend([address, self.state.memory]);
                }
                _ if operand.code() == Code::Parallel || operand.mode() == Mode::BLK => {
                    self.describe(operand, name, values)?;
                }
                _ => {
                    let value = self.eval(operand, 64)?;
                    self.hand_out(value);
                    values.push(value);
                }
            }
        }
        name.push(')');
        Ok(())
    }

    /// The register of a variable such as `register long x asm("r10")`, which an asm may count on.
    pub(super) fn register_variable(&self, expr: Expr<'a>) -> Option<RegNo> {
        let is_variable = expr.flags().contains(RtxFlags::VOLATILE)
            && expr.reg_attrs().is_none_or(|attrs| attrs.original.is_none());
        expr.as_reg().filter(|&reg| is_variable && self.version.machine.is_hard(reg))
    }

    fn extract(&mut self, whole: Expr<'a>, size: Expr<'a>, position: Expr<'a>) -> Result<Term> {
        let value = self.eval(whole, self.version.word())?;
        let whole_width = self.terms().width(value);
        if position.code() == Code::ConstInt {
            let BitField { start, width } = self.bit_field(whole_width, size, position)?;
            return Ok(self.terms().extract(value, start, width));
        }
        // A field in memory may lie past the bytes that are named.
        let machine = self.version.machine;
        if size.as_int() != Some(1) || whole.code() == Code::Mem || machine.order.bits_big_endian {
            return Err(unmodelled("a bit-field at a variable position"));
        }
        let position = self.eval(position, 64)?;
        let shifted = self.shift(Shift::Right, value, position);
        Ok(self.terms().low(shifted, 1))
    }

    /// Where `(zero_extract whole size position)` lies in the `whole_width` bits of `whole`.
    pub(super) fn bit_field(
        &self,
        whole_width: u32,
        size: Expr<'a>,
        position: Expr<'a>,
    ) -> Result<BitField> {
        let (Some(width @ 1..=128), Some(position @ 0..128)) = (size.as_int(), position.as_int())
        else {
            return Err(unmodelled("a bit-field of a variable size or position"));
        };
        let (width, position) = (width as u32, position as u32);
        let rest = whole_width.checked_sub(width + position);
        let rest = rest.ok_or_else(|| unmodelled("a bit-field that goes past its operand"))?;
        let start = if self.version.machine.order.bits_big_endian { rest } else { position };
        Ok(BitField { start, width })
    }

    /// The first bit of the `inner_width` that a subreg of `width` bits names.
    pub(super) fn subreg_start(
        &self,
        subreg: Expr<'a>,
        width: u32,
        inner_width: u32,
    ) -> Result<u32> {
        let View::Subreg(inner, offset) = subreg.view() else { return Ok(0) };
        if width >= inner_width && offset.to_constant() == Some(0) {
            return Ok(0);
        }
        let byte = offset.to_constant().and_then(|byte| u32::try_from(byte).ok());
        let machine = self.version.machine;
        match byte.and_then(|byte| machine.subreg_lsb(subreg.mode(), inner.mode(), byte)) {
            Some(start) if start + width <= inner_width => Ok(start),
            _ => Err(unmodelled("a subreg that lies outside its operand")),
        }
    }

    fn subreg(&mut self, expr: Expr<'a>, inner: Expr<'a>, width: u32) -> Result<Term> {
        let whole = self.eval(inner, MAX_WIDTH)?;
        let inner_width = self.terms().width(whole);
        let start = self.subreg_start(expr, width, inner_width)?;
        if width > inner_width {
            return Ok(self.as_loaded(inner, whole));
        }
        if expr.flags().contains(RtxFlags::IN_STRUCT) && start == 0 && width < inner_width {
            self.note_promotion(expr, whole, width);
        }
        Ok(self.terms().extract(whole, start, width))
    }

    /// The `value` of `expr`, extended to a word if it is a load and the machine's loads do that.
    fn as_loaded(&mut self, expr: Expr<'a>, value: Term) -> Term {
        let (machine, word) = (self.version.machine, self.version.word());
        if expr.code() == Code::Mem
            && machine.arithmetic.word_register_operations
            && self.terms().width(value) < word
            && let Some(extension) = machine.load_extension(expr.mode())
        {
            return self.terms().resize(value, word, extension == Code::SignExtend);
        }
        value
    }

    /// A promoted subreg promises that its register is extended: `/s/v` with zeros, `/s/u` with the
    /// sign, and `/s/v/u` both. The original's promises are believed, and later passes will believe
    /// those of the revised function.
    fn note_promotion(&mut self, subreg: Expr<'a>, whole: Term, width: u32) {
        let is_unsigned = subreg.flags().contains(RtxFlags::VOLATILE);
        let is_signed = subreg.flags().contains(RtxFlags::UNCHANGING);
        if !is_unsigned && !is_signed {
            return;
        }
        let terms = &mut self.world.logic.terms;
        let low = terms.low(whole, width - u32::from(is_unsigned && is_signed));
        let promised = terms.resize(low, terms.width(whole), !is_unsigned);
        let is_kept = terms.equal(whole, promised);
        if terms.known(is_kept) == Some(true) {
            return;
        }
        if self.is_original() {
            // From a false promise anything would follow.
            if self.terms().known(is_kept) == Some(false) {
                return;
            }
            self.terms().assume(is_kept);
            self.terms().facts.add(Claim::Equals(whole, promised));
        } else {
            let place = self.place();
            let doubt = || format!("at {place}, the register of a promoted subreg is extended");
            self.world.require(promised, whole, Relation::Equal, doubt);
        }
    }
}
