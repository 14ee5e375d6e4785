//! Running the unspecs and asms whose meaning is known.

use rtlssa_rtl::{Asm, Code, Expr, Mode, ModeClass, View};

use super::wide::EvaluatedWide;
use super::{Access, Cpu, Evaluated, Host, unsupported, width_of};
use crate::family::{LaneFunction, Meaning, Operands, STACK_GUARD, Vector, Vectors};
use crate::ops::lanes::Lanes;
use crate::ops::{self, Scalar};
use crate::value::{MAX_WIDTH, Value};
use crate::wide::{Wide, is_wide};

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// Whether `expr` only keeps the compiler or the processor from reordering code.
    pub(super) fn is_barrier(&self, expr: Expr<'_>) -> bool {
        match expr.view() {
            View::Asm(asm) => asm.template.trim().is_empty() && asm.output_constraint.is_empty(),
            View::Text(Code::AsmInput, text) => text.trim().is_empty(),
            _ => matches!(self.frame.family.meaning(expr), Some(Meaning::Barrier)),
        }
    }

    pub(super) fn unspec(&mut self, expr: Expr<'a>, width: u32) -> Evaluated<'a, H> {
        let Some(meaning) = self.frame.family.meaning(expr) else { return self.opaque(expr) };
        let operand = |index| expr.operands().nth(index).ok_or_else(|| unsupported(expr));
        let value = match meaning {
            Meaning::Constant(bits) => bits.into(),
            Meaning::AddressSpace(space) => self.in_address_space(space, Value::new(0))?,
            Meaning::Junk => Value::junk(H::JUNK),
            Meaning::Operand(index) => self.eval(operand(index)?, width)?,
            Meaning::Symbol => {
                let is_address = |part: &Expr<'_>| {
                    let has = |code| part.walk().any(|it| it.code() == code);
                    !has(Code::Unspec) && (has(Code::SymbolRef) || has(Code::LabelRef))
                };
                let address = expr.walk().find(is_address).ok_or_else(|| unsupported(expr))?;
                self.eval(address, width)?
            }
            Meaning::GotSlot => {
                let symbol = self.eval(operand(0)?, self.frame.address_width)?;
                self.frame.space.got_slot(symbol.bits as u64).into()
            }
            Meaning::OffsetOrGotSlot => {
                let written = operand(0)?;
                let constant = self.pooled_constant(written, width / 8).unwrap_or(written);
                let value = self.eval(constant, width)?;
                match constant.code() {
                    Code::SymbolRef | Code::LabelRef => {
                        self.frame.space.got_slot(value.bits as u64).into()
                    }
                    _ if constant.walk().any(|part| part.code() == Code::Unspec) => value,
                    _ => return Err(unsupported(expr).into()),
                }
            }
            Meaning::TestGuard => {
                let width = self.frame.address_width;
                let saved = self.eval(operand(0)?, width)?;
                let guard = Value::from(STACK_GUARD).truncate(width);
                match expr.mode().class() {
                    ModeClass::Cc => ops::compare(Scalar::Int(width), saved, guard),
                    _ => Value { bits: saved.bits ^ guard.bits, ..saved },
                }
            }
            Meaning::TwoResults => self.two_results(operand(0)?, width)?,
            Meaning::LoadBlock(size) if size * 8 <= width => {
                let loaded = self.load_bytes(operand(0)?, size)?;
                Value::junk(H::JUNK).with_field(width - size * 8, size * 8, loaded)
            }
            Meaning::CopiedUntil => {
                let (to, from) = (self.address(operand(0)?)?, self.address(operand(1)?)?);
                let end = self.find_byte(operand(1)?, operand(2)?)?;
                Value { bits: to.bits.wrapping_add(end.bits).wrapping_sub(from.bits), ..to }
            }
            Meaning::FindByte => self.find_byte(operand(1)?, operand(2)?)?,
            Meaning::Lane(_) | Meaning::Mask(_) | Meaning::MaskedMove | Meaning::Gather => {
                return Ok(self.wide_unspec(expr)?.0[0]);
            }
            Meaning::Round(_)
            | Meaning::FloatPair(_)
            | Meaning::Permute(_)
            | Meaning::Unary(_)
            | Meaning::Compute(_) => return self.function_of_operands(expr, meaning, width),
            _ => return self.opaque(expr),
        };
        if expr.is_volatile() {
            self.host.on_volatile(expr)?;
        }
        Ok(value)
    }

    /// The value of an unspec that is wide, or that is defined for vectors of any width.
    pub(super) fn wide_unspec(&mut self, expr: Expr<'a>) -> EvaluatedWide<'a, H> {
        match self.frame.family.meaning(expr) {
            _ if expr.is_volatile() => self.opaque_wide(expr),
            Some(Meaning::Operand(index)) => {
                let operand = expr.operands().nth(index).ok_or_else(|| unsupported(expr))?;
                self.eval_wide(operand, self.frame.any_width(expr.mode())?)
            }
            Some(Meaning::Lane(function)) => self.by_lane(expr, expr.operands(), function),
            Some(Meaning::Mask(function)) => {
                let vectors = self.vectors(expr, expr.operands())?;
                let count = vectors.operands.first().map_or(0, |first| first.lanes.count);
                let add =
                    |mask: Value, lane| Some(mask.with_field(lane, 1, function(&vectors, lane)?));
                let mask = (0..count).try_fold(Value::new(0), add);
                self.or_opaque_vector(mask.map(Wide::from), expr, &vectors)
            }
            Some(meaning @ (Meaning::Round(_) | Meaning::FloatPair(_) | Meaning::Unary(_))) => {
                let vectors = self.vectors(expr, expr.operands())?;
                let scalar = vectors.result.scalar;
                let result = vectors.result.build_wide(|lane| {
                    let values =
                        vectors.operands.iter().map(|it| it.lanes.get_wide(&it.value, lane));
                    let operands = Operands {
                        mode: expr.mode().element(),
                        lanes: Some(Lanes { count: 1, scalar }),
                        values: &values.collect::<Vec<_>>(),
                        is_big_endian: vectors.is_big_endian,
                    };
                    apply(meaning, operands)
                });
                self.or_opaque_vector(result, expr, &vectors)
            }
            _ => match self.masked_load(expr)? {
                Some(loaded) => Ok(loaded),
                None => self.opaque_wide(expr),
            },
        }
    }

    /// The value of `expr`, each lane of which is a `function` of `operands`.
    pub(super) fn by_lane(
        &mut self,
        expr: Expr<'a>,
        operands: impl Iterator<Item = Expr<'a>>,
        function: LaneFunction,
    ) -> EvaluatedWide<'a, H> {
        let vectors = self.vectors(expr, operands)?;
        let result = vectors.result.build_wide(|lane| function(&vectors, lane));
        self.or_opaque_vector(result, expr, &vectors)
    }

    fn vectors(
        &mut self,
        expr: Expr<'a>,
        operands: impl Iterator<Item = Expr<'a>>,
    ) -> Result<Vectors, H::Stop> {
        let mut vectors = Vectors {
            result: self.shape(expr.mode())?,
            operands: Vec::new(),
            is_big_endian: self.frame.machine.order.bytes_big_endian,
        };
        for operand in operands {
            let lanes = self.shape(operand.mode())?;
            vectors.operands.push(Vector { lanes, value: self.eval_wide(operand, lanes.width())? });
        }
        Ok(vectors)
    }

    /// The lanes of `mode`. Where no arithmetic is known, they are integers of the same size.
    fn shape(&self, mode: Mode) -> Result<Lanes, H::Stop> {
        let width = if mode == Mode::VOID { 64 } else { self.frame.any_width(mode)? };
        let part = (width / mode.lanes()).clamp(1, MAX_WIDTH);
        Ok(Lanes::of(mode).unwrap_or(Lanes { count: width / part, scalar: Scalar::Int(part) }))
    }

    fn or_opaque_vector(
        &mut self,
        result: Option<Wide>,
        expr: Expr<'a>,
        vectors: &Vectors,
    ) -> EvaluatedWide<'a, H> {
        if let Some(result) = result {
            return Ok(result);
        }
        let chunks = vectors.operands.iter().flat_map(|it| it.value.chunks(it.lanes.width()));
        self.opaque_wide_of(expr, &chunks.map(|(chunk, _)| chunk).collect::<Vec<_>>())
    }

    fn function_of_operands(
        &mut self,
        expr: Expr<'a>,
        meaning: Meaning,
        width: u32,
    ) -> Evaluated<'a, H> {
        if expr.operands().any(|operand| is_wide(operand.mode())) {
            return self.opaque(expr);
        }
        let mut modes = expr.operands().map(Expr::mode);
        let lanes = Lanes::of(modes.find(|&mode| mode != Mode::VOID).unwrap_or(expr.mode()));
        let mut values = Vec::new();
        for operand in expr.operands() {
            values.push(self.eval(operand, lanes.map_or(width, Lanes::width))?);
        }
        let is_big_endian = self.frame.machine.order.bytes_big_endian;
        let operands = Operands { mode: expr.mode(), lanes, values: &values, is_big_endian };
        let Some(value) = apply(meaning, operands) else {
            return self.opaque_of(expr, &values);
        };
        if expr.is_volatile() {
            self.host.on_volatile(expr)?;
        }
        Ok(value)
    }

    /// The two words of the product or the division `operation`, each extended to half of `width`.
    fn two_results(&mut self, operation: Expr<'a>, width: u32) -> Evaluated<'a, H> {
        let own = width_of(operation.mode())?;
        let result = self.eval(operation, own)?;
        let (low, high, part) = match operation.view() {
            View::Binary(Code::Mult, ..) => (result, result.field(own / 2, own / 2), own / 2),
            View::Binary(code @ (Code::Div | Code::Udiv), a, b) => {
                let code = if code == Code::Div { Code::Mod } else { Code::Umod };
                let (a, b) = (self.eval(a, own)?, self.eval(b, own)?);
                (result, self.binary(operation, code, Scalar::Int(own), a, b)?, own)
            }
            _ => return Err(unsupported(operation).into()),
        };
        Ok(low.sign_extend(part).with_field(width / 2, width / 2, high.sign_extend(part)))
    }

    pub(super) fn find_byte(&mut self, block: Expr<'a>, wanted: Expr<'a>) -> Evaluated<'a, H> {
        let wanted = self.eval(wanted, 8)?.truncate(8);
        let mut place = self.address(block)?;
        loop {
            self.host.tick()?;
            self.decisive(place)?;
            let byte = self.load(Access::new(block, place, 1))?.truncate(8);
            if self.decisive(byte)? == self.decisive(wanted)? {
                return Ok(place);
            }
            place.bits += 1;
        }
    }

    pub(super) fn asm(&mut self, expr: Expr<'a>, asm: &Asm<'a>) -> Evaluated<'a, H> {
        match self.passed_through(expr, asm)? {
            Some(input) => self.eval(input, MAX_WIDTH),
            None => self.opaque(expr),
        }
    }

    /// Runs an empty asm, which hands back the input that is tied to its output.
    pub(super) fn passed_through(
        &mut self,
        expr: Expr<'a>,
        asm: &Asm<'a>,
    ) -> Result<Option<Expr<'a>>, H::Stop> {
        let Some(input) = tied_input(asm) else { return Ok(None) };
        if !asm.template.trim().is_empty() {
            return Ok(None);
        }
        if expr.is_volatile() {
            self.host.on_volatile(expr)?;
        }
        Ok(Some(input))
    }
}

/// The input whose constraint is the number of the asm's output.
fn tied_input<'a>(asm: &Asm<'a>) -> Option<Expr<'a>> {
    for (input, constraint) in asm.inputs.clone().zip(asm.input_constraints.clone()) {
        if let View::Text(_, text) = constraint.view()
            && text.parse() == Ok(asm.output_number)
        {
            return Some(input);
        }
    }
    None
}

/// The value of an unspec, or `None` if its operands do not suit its meaning.
fn apply(meaning: Meaning, operands: Operands<'_>) -> Option<Value> {
    if let Meaning::Compute(function) = meaning {
        return function(operands);
    }
    let (lanes, a) = (operands.lanes?, operands.get(0)?);
    match (meaning, lanes.scalar) {
        (Meaning::Permute(pick), _) => lanes.permute(a, operands.get(1)?, pick),
        (Meaning::Unary(code), scalar) => {
            lanes.build(|lane| ops::unary(code, scalar, scalar, lanes.get(a, lane)))
        }
        (Meaning::Round(round), Scalar::Float(format)) => {
            // The conversions to integers have the unspec in the integer's mode.
            if let Scalar::Int(_) = Lanes::of(operands.mode)?.scalar {
                return None;
            }
            lanes.build(|lane| Some(format.map(lanes.get(a, lane), round)))
        }
        (Meaning::FloatPair(combine), Scalar::Float(format)) => {
            let b = operands.get(1)?;
            lanes.build(|lane| Some(format.zip(lanes.get(a, lane), lanes.get(b, lane), combine)))
        }
        _ => None,
    }
}
