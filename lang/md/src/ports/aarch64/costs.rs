//! Costs for a generic out-of-order core, in quarters of a simple instruction.
//!
//! For size, an instruction costs the same whatever it does. For speed, its latency counts.

use rtlssa_rtl::{Code, CodeClass, Cost, Expr, Mode, ModeClass, View};

use super::address::{Address, as_scaled};
use super::symbol::{self, Reach};
use super::{immediate, vector};
use crate::{Costs, Env};

const INSN: u32 = Cost::insns(1).0;

pub(super) struct Generic;

impl Costs for Generic {
    fn cost(&self, env: &Env<'_>, pattern: Expr<'_>) -> Option<Cost> {
        // Setting the flags on the side is free. Any other two results have no one cost.
        let sets = || pattern.effects().filter_map(Expr::as_set);
        let mut results = sets().filter(|(_, source)| source.code() != Code::Compare);
        let (dest, source) = results.next().or_else(|| sets().next())?;
        if results.next().is_some() {
            return None;
        }
        let is_for_speed = env.flag("optimize_size") != Some(true);
        let cost = Model { env, is_for_speed }.value(source, dest.mode());
        Some(Cost(if cost == 0 { INSN } else { cost }))
    }
}

struct Model<'a> {
    env: &'a Env<'a>,
    is_for_speed: bool,
}

fn is_extension(expr: Expr<'_>) -> bool {
    matches!(expr.code(), Code::SignExtend | Code::ZeroExtend)
}

fn unextended(expr: Expr<'_>) -> Expr<'_> {
    if is_extension(expr) { expr.operand(0) } else { expr }
}

fn without(code: Code, expr: Expr<'_>) -> Expr<'_> {
    if expr.code() == code { expr.operand(0) } else { expr }
}

/// What is shifted, if `expr` is a shift that another instruction can do to its operand.
fn shifted(expr: Expr<'_>) -> Option<Expr<'_>> {
    use Code::*;
    match expr.view() {
        View::Binary(Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert, value, amount) => {
            if amount.as_int().is_some() { Some(value) } else { None }
        }
        _ => as_scaled(expr).map(|(value, _)| value),
    }
}

impl Model<'_> {
    /// One instruction that takes `cycles`.
    fn insn(&self, cycles: u32) -> u32 {
        INSN * if self.is_for_speed { cycles } else { 1 }
    }

    fn sum<'e>(&self, parts: impl IntoIterator<Item = Expr<'e>>, mode: Mode) -> u32 {
        parts.into_iter().map(|part| self.value(part, mode)).sum()
    }

    /// What it takes to have `expr` in a register. `mode` is for a constant that has none.
    fn value(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        let mode = if expr.mode() == Mode::VOID { mode } else { expr.mode() };
        match expr.view() {
            View::Reg(_) | View::Int(0) => 0,
            View::Int(value) => {
                let bits = if mode.int_bits().is_some_and(|bits| bits <= 32) { 32 } else { 64 };
                INSN * immediate::move_length(value as u64, bits)
            }
            View::Subreg(inner, _) => {
                let classes = [mode.class(), inner.mode().class()];
                let stays = classes[0] == classes[1] || classes.contains(&ModeClass::Vector);
                if stays { self.value(inner, mode) } else { 3 * INSN }
            }
            View::Mem(_) => self.load(expr, mode),
            View::Symbol(_) if symbol::reach(self.env, expr) == Some(Reach::Got) => {
                2 * INSN + self.insn(4)
            }
            View::Symbol(_) => 2 * INSN,
            View::Unary(Code::High, _) | View::Binary(Code::LoSum, ..) => INSN,
            View::Unary(Code::Const, _) | View::Label(_) | View::Unspec(..) => match expr.mode() {
                Mode::SF | Mode::DF => self.insn(2),
                _ => INSN,
            },
            View::Binary(Code::Call, ..) => INSN,
            View::Binary(Code::Compare, left, right) => self.compare(left, right),
            View::Ternary(Code::IfThenElse, test, then, otherwise) => {
                self.select(test, [then, otherwise], mode)
            }
            _ if expr.code().class() == CodeClass::Comparison => {
                INSN + self.sum(expr.operands().filter(|operand| operand.as_int().is_some()), mode)
            }
            _ if mode.class() == ModeClass::Vector => self.vector(expr, mode),
            _ if mode.class() == ModeClass::Float => self.float(expr, mode),
            _ => self.integer(expr, mode),
        }
    }

    fn load(&self, mem: Expr<'_>, mode: Mode) -> u32 {
        let is_scaled = matches!(Address::of(mem.operand(0)), Some(Address::Indexed(_, index)) if index.shift != 0);
        let scaling = u32::from(is_scaled && matches!(mode.size(), Some(2 | 16)));
        let cycles = match mode.class() {
            ModeClass::Vector => 2,
            ModeClass::Float if mode == Mode::TF => 1,
            ModeClass::Float => 5,
            _ => 4,
        };
        self.insn(cycles + scaling)
    }

    fn compare(&self, left: Expr<'_>, right: Expr<'_>) -> u32 {
        let mode = left.mode();
        match left.view() {
            _ if mode.class() == ModeClass::Float => {
                let second =
                    if right.code() == Code::ConstDouble { 0 } else { self.value(right, mode) };
                INSN + self.value(left, mode) + second
            }
            View::Binary(Code::And, ..) | View::Ternary(Code::ZeroExtract, ..) => {
                self.value(left, mode)
            }
            View::Binary(Code::Plus | Code::Minus, ..) => INSN + self.value(left, mode),
            View::Unary(Code::Neg, _) => INSN + self.value(left, mode),
            _ if right.as_int().is_some_and(immediate::is_arithmetic) => {
                INSN + self.value(left, mode)
            }
            _ if right.as_int().is_some() => INSN + self.sum([left, right], mode),
            _ => self.add(left, right, mode),
        }
    }

    fn select(&self, test: Expr<'_>, arms: [Expr<'_>; 2], mode: Mode) -> u32 {
        if arms.iter().any(|arm| arm.code() == Code::Pc) {
            return INSN;
        }
        if let Some(compare) = arms.iter().find(|arm| arm.code() == Code::Compare) {
            // GCC prices a conditional comparison with zero slightly higher.
            return INSN + u32::from(compare.operand(1).as_int() == Some(0));
        }
        let is_on_flags =
            test.operands().next().is_some_and(|flags| flags.mode().class() == ModeClass::Cc);
        let arms = arms.map(|arm| match arm.view() {
            View::Unary(Code::Neg | Code::Not, value) => value,
            View::Binary(Code::Plus, value, one) if one.as_int() == Some(1) => value,
            _ => arm,
        });
        INSN + self.sum(arms, mode) + if is_on_flags { 0 } else { INSN }
    }

    /// An addition or subtraction, which may shift, extend or multiply its operand `rich`.
    fn add(&self, rich: Expr<'_>, plain: Expr<'_>, mode: Mode) -> u32 {
        let rest = match rich.view() {
            _ if is_extension(rich) && rich.operand(0).code() == Code::Reg => self.insn(2),
            _ if is_extension(rich) => INSN + self.value(rich.operand(0), mode),
            _ if rich.code().class() == CodeClass::Comparison => INSN,
            View::Binary(Code::Mult, ..) if as_scaled(rich).is_none() => self.value(rich, mode),
            _ => match shifted(rich) {
                Some(value) => self.insn(2) + self.value(unextended(value), mode),
                None => INSN + self.value(rich, mode),
            },
        };
        rest + self.value(plain, mode)
    }

    fn multiply(&self, left: Expr<'_>, right: Expr<'_>, mode: Mode) -> u32 {
        if is_extension(left) && left.code() == right.code() {
            return self.insn(3) + self.sum([left.operand(0), right.operand(0)], mode);
        }
        self.insn(if mode == Mode::DI { 5 } else { 3 })
            + self.sum([without(Code::Neg, left), right], mode)
    }

    fn logic(&self, code: Code, left: Expr<'_>, right: Expr<'_>, mode: Mode) -> u32 {
        let bits = mode.int_bits().unwrap_or(64).min(64);
        if let Some(mask) = right.as_int() {
            // A shift under a mask of the bits next to it is one `ubfiz`.
            if let Some((value, shift)) = as_scaled(left)
                && code == Code::And
                && mask > 0
                && (mask as u64 >> shift).wrapping_add(1).is_power_of_two()
            {
                return INSN + self.value(value, mode);
            }
            if immediate::is_logical(mask as u64, bits) {
                return INSN + self.value(left, mode);
            }
            return INSN + self.sum([left, right], mode);
        }
        let left = without(Code::Not, left);
        match shifted(left) {
            Some(value) => self.insn(2) + self.sum([value, right], mode),
            None => INSN + self.sum([left, right], mode),
        }
    }

    fn integer(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        use Code::*;
        let is_long = mode == Mode::DI;
        match expr.view() {
            View::Binary(Plus, left, right) => match right.as_int() {
                Some(addend)
                    if [addend, addend.wrapping_neg()]
                        .into_iter()
                        .any(immediate::is_arithmetic) =>
                {
                    INSN + self.value(left, mode)
                }
                _ => self.add(left, right, mode),
            },
            View::Binary(Minus, left, right) => self.add(right, left, mode),
            View::Binary(Mult, left, right) if as_scaled(expr).is_none() => {
                self.multiply(left, right, mode)
            }
            View::Binary(code @ (Div | Udiv | Mod | Umod), ..) => {
                // An unsigned division is slightly preferred, where either will do.
                let sign = u32::from(self.is_for_speed && matches!(code, Div | Mod));
                self.insn(if is_long { 35 } else { 19 }) + sign + self.sum(expr.operands(), mode)
            }
            View::Binary(code @ (And | Ior | Xor), left, right) => {
                self.logic(code, left, right, mode)
            }
            View::Binary(Ashift | Mult, value, amount) if amount.as_int().is_some() => {
                INSN + self.value(unextended(value), mode)
            }
            View::Binary(Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert, value, amount) => {
                let amount = without(And, amount);
                let count = if amount.as_int().is_some() { 0 } else { self.value(amount, mode) };
                INSN + self.value(value, mode) + count
            }
            View::Unary(code @ (SignExtend | ZeroExtend), value) => match value.code() {
                Mem => self.load(value, if code == ZeroExtend { value.mode() } else { mode }),
                // Writing 32 bits clears the rest.
                _ if code == ZeroExtend && value.mode() == Mode::SI => {
                    self.value(value, mode).max(INSN)
                }
                _ => INSN + self.value(value, mode),
            },
            View::Ternary(SignExtract | ZeroExtract, value, ..) => INSN + self.value(value, mode),
            View::Unary(Neg, value) if value.code().class() == CodeClass::Comparison => INSN,
            View::Unary(Neg, value) => INSN + self.value(shifted(value).unwrap_or(value), mode),
            View::Unary(Not, value) if value.code() == Xor || shifted(value).is_some() => {
                self.value(value, mode) + if value.code() == Xor { 0 } else { self.insn(2) - INSN }
            }
            View::Unary(Truncate, high) if high.code() == Lshiftrt && is_long => self.insn(4),
            View::Unary(Fix | UnsignedFix, value) => {
                let is_fused = matches!(value.code(), Unspec | Mult);
                self.insn(2) + if is_fused { 0 } else { self.value(value, mode) }
            }
            View::Unary(Abs | Ctz, value) => 2 * INSN + self.value(value, mode),
            _ => INSN + self.sum(expr.operands(), mode),
        }
    }

    fn float(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        use Code::*;
        let operands = || expr.operands().map(|operand| without(Neg, operand));
        match expr.code() {
            ConstDouble => self.float_constant(expr),
            Neg if matches!(expr.operand(0).code(), Mult | Fma) => {
                self.value(expr.operand(0), mode)
            }
            Abs if expr.operand(0).code() == Minus => self.value(expr.operand(0), mode),
            Neg | Abs => INSN + self.sum(expr.operands(), mode),
            Mult => self.insn(2) + self.sum(operands(), mode),
            Fma => self.insn(3) + self.sum(operands(), mode),
            Div | Sqrt => {
                self.insn(if mode == Mode::DF { 12 } else { 7 }) + self.sum(operands(), mode)
            }
            _ => self.insn(2) + self.sum(expr.operands(), mode),
        }
    }

    /// An `fmov`; or up to two moves and a transfer; or else a load.
    fn float_constant(&self, constant: Expr<'_>) -> u32 {
        if constant
            .as_float()
            .is_some_and(|value| value.to_bits() == 0 || immediate::is_float(value))
        {
            return INSN;
        }
        let bits = if constant.mode() == Mode::DF { 64 } else { 32 };
        match immediate::bits_of(constant).map(|image| immediate::move_length(image, bits)) {
            Some(moves @ 1..3) => INSN * (moves + 1),
            _ => self.insn(5),
        }
    }

    fn vector(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        use Code::*;
        // The widening and by-element forms pick and extend their lanes for nothing.
        let source = |operand| without(VecSelect, without(VecDuplicate, unextended(operand)));
        let parts =
            || expr.operands().filter(|operand| operand.code().class() != CodeClass::Constant);
        let product = parts().find(|part| part.code() == Mult);
        match expr.code() {
            ConstVector
                if vector::is_immediate(self.env, expr, vector::Use::Move) == Some(true) =>
            {
                INSN
            }
            ConstVector => 3 * INSN,
            VecConcat | VecMerge | Popcount => INSN,
            Truncate => INSN + self.sum(parts(), mode),
            VecDuplicate => self.insn(3),
            Mult | Fma => self.insn(5) + self.sum(parts().map(source), mode),
            Plus | Minus if product.is_some() => self.sum(parts(), mode),
            Plus if matches!(expr.operand(0).code(), Lshiftrt | Ashiftrt) => self.insn(3),
            Plus | Minus => self.insn(2) + self.sum(parts().map(source), mode),
            // `bsl` is written with two exclusive ors.
            Xor if expr.operand(0).code() == And => self.insn(2),
            VecSelect | SignExtend | ZeroExtend => self.insn(2),
            _ => self.insn(2) + self.sum(parts().map(|part| without(Not, part)), mode),
        }
    }
}
