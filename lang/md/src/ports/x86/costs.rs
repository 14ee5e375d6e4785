//! What instructions cost: the sum of a price for each operation in the value that they set.
//!
//! The prices are fitted to the costs that GCC gives insns under generic tuning.

use rtlssa_rtl::{Code, Cost, Expr, Mode, ModeClass, View};

use super::constants::{Filling, filling, is_short_immediate, x87_constant};
use super::{is_64_bit, is_on};
use crate::Env;

/// A price for speed, in quarters of a cycle, and one for size, in halves of a byte.
#[derive(Clone, Copy)]
struct Price(u32, u32);

const SIMPLE: Price = Price(4, 4);
const EXTEND: Price = Price(4, 6);
const SHIFT: Price = Price(4, 6);
const LEA: Price = Price(5, 6);
const FLOAT_ADD: Price = Price(12, 4);
const FUSED: Price = Price(20, 4);

pub(super) fn cost(env: &Env<'_>, pattern: Expr<'_>) -> Option<Cost> {
    // Flags that come with a result are free, but two results have no one price.
    let sets = || pattern.effects().filter_map(Expr::as_set);
    let mut results = sets().filter(|(_, value)| value.code() != Code::Compare);
    let (dest, value) = results.next().or_else(|| sets().next())?;
    if results.next().is_some() {
        return None;
    }
    let is_for_size = is_on(env, "optimize_size");
    let total = Pricing { env, is_for_size }.value(value, dest.mode());
    Some(if total == 0 { Cost::insns(1) } else { Cost(total) })
}

struct Pricing<'a> {
    env: &'a Env<'a>,
    is_for_size: bool,
}

impl Pricing<'_> {
    fn of(&self, price: Price) -> u32 {
        let Price(for_speed, for_size) = price;
        if self.is_for_size { for_size } else { for_speed }
    }

    fn words(&self, mode: Mode) -> u32 {
        let machine = &self.env.port.machine;
        (machine.size_of(mode).unwrap_or(0) / machine.word_size()).max(1)
    }

    fn sum<'e>(&self, parts: impl IntoIterator<Item = Expr<'e>>, mode: Mode) -> u32 {
        parts.into_iter().map(|part| self.value(part, mode)).sum()
    }

    /// The cost of `expr`, whose mode is `outer` if it has none of its own.
    fn value(&self, expr: Expr<'_>, outer: Mode) -> u32 {
        let mode = if expr.mode() == Mode::VOID { outer } else { expr.mode() };
        self.as_one(expr, mode)
            .unwrap_or_else(|| self.operation(expr, mode) + self.sum(expr.operands(), mode))
    }

    /// The cost of a leaf, or of several operations that one instruction does at once.
    fn as_one(&self, expr: Expr<'_>, mode: Mode) -> Option<u32> {
        use Code::*;
        Some(match expr.code() {
            Reg => 0,
            Subreg if self.share_registers(mode, expr.operand(0).mode()) => {
                self.value(expr.operand(0), mode)
            }
            Subreg => 4 * (2 + self.words(mode)),
            ConstInt | Const | SymbolRef | LabelRef => {
                let is_slot = expr.walk().any(|part| part.code() == Unspec) && is_64_bit(self.env);
                u32::from(!is_slot && !is_short_immediate(self.env, expr))
            }
            ConstDouble | ConstVector => self.wide_constant(expr, mode),
            // Under a mask register, the merge is part of the operation.
            VecMerge if expr.operand(2).code() == Reg && is_computed(expr.operand(0)) => {
                self.operation(expr.operand(0), mode)
            }
            Unspec if matches!(expr.view(), View::Unspec("UNSPEC_VTERNLOG", _)) => self.of(SIMPLE),
            VecSelect | VecConcat | VecDuplicate | VecMerge => self.of(SIMPLE),
            Unspec if matches!(expr.view(), View::Unspec("UNSPEC_TP", _)) => 0,
            Fma => {
                self.of(FUSED)
                    + self.sum(expr.operands().map(|operand| without(Neg, operand)), mode)
            }
            Plus | Minus if mode.class() == ModeClass::Int && self.words(mode) == 1 => {
                return self.long_sum(expr, mode);
            }
            // An instruction for each half of a double word.
            Plus | Minus | And | Ior | Xor
                if mode.class() == ModeClass::Int && self.words(mode) > 1 =>
            {
                let fetches = if mode == Mode::DI { 1 } else { 2 };
                2 * self.of(SIMPLE) + fetches * self.sum(expr.operands(), mode)
            }
            // The processor masks the count anyway.
            Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert
                if self.words(mode) == 1 && is_masked(expr.operand(1)) =>
            {
                self.of(SIMPLE)
            }
            Mult if mode.class() == ModeClass::Int => return self.widening_product(expr),
            _ => return None,
        })
    }

    /// Whether a value can be seen in both modes without leaving its register.
    fn share_registers(&self, a: Mode, b: Mode) -> bool {
        let is_general = |mode: Mode| mode.class() == ModeClass::Int && self.words(mode) == 1;
        let is_packed = |mode: Mode| mode.class() == ModeClass::Vector || self.words(mode) > 1;
        a == b
            || is_general(a) && is_general(b)
            || (is_packed(a) || a == Mode::DI)
                && (is_packed(b) || b == Mode::DI)
                && a.size() == b.size()
            || matches!((a, b), (Mode::SF, Mode::DF | Mode::XF) | (Mode::DF, Mode::XF))
    }

    fn is_on_x87(&self, mode: Mode) -> bool {
        mode == Mode::XF
            || matches!(mode, Mode::SF | Mode::DF) && !is_on(self.env, "TARGET_SSE_MATH")
    }

    fn wide_constant(&self, constant: Expr<'_>, mode: Mode) -> u32 {
        let named = if self.is_on_x87(mode) { x87_constant(constant) } else { 0 };
        match (named, filling(self.env, mode, constant)) {
            (1.., _) => named as u32,
            (_, Some(Filling::Zeros)) => 0,
            (_, Some(Filling::Ones)) => 1,
            _ => {
                let needs_table = !is_64_bit(self.env) && is_on(self.env, "flag_pic");
                let extra = match mode {
                    Mode::SF => 0,
                    Mode::DF => 1,
                    _ => 2,
                };
                self.of(Price(4, 6)) + 4 * u32::from(needs_table) + extra
            }
        }
    }

    /// `lea`, `adc` and `sbb`.
    fn long_sum(&self, sum: Expr<'_>, mode: Mode) -> Option<u32> {
        let is_carry = |term: Expr<'_>| {
            term.code() == Code::Ltu && term.operand(0).mode().class() == ModeClass::Cc
        };
        let scaled = |term: Expr<'_>| {
            term.code() == Code::Mult && matches!(term.operand(1).as_int(), Some(2 | 4 | 8))
        };
        let (left, last) = (sum.operand(0), sum.operand(1));
        let (price, terms) = match (sum.code(), left.view()) {
            (Code::Minus, View::Binary(Code::Minus, a, b)) if is_carry(b) => {
                (SIMPLE, [Some(a), None])
            }
            (Code::Minus, _) => return None,
            (_, View::Binary(Code::Plus, a, b)) if is_carry(a) => (SIMPLE, [Some(b), None]),
            (_, View::Binary(Code::Plus, a, b)) if scaled(a) && last.code() != Code::Reg => {
                (LEA, [Some(a.operand(0)), Some(b)])
            }
            (_, View::Binary(Code::Plus, a, b)) => (LEA, [Some(a), Some(b)]),
            _ if scaled(left) => (LEA, [Some(left.operand(0)), None]),
            _ => return None,
        };
        Some(self.of(price) + self.sum(terms.into_iter().flatten().chain([last]), mode))
    }

    /// A product of two extended values costs as much as one of their own width.
    fn widening_product(&self, product: Expr<'_>) -> Option<u32> {
        let (left, right) = (product.operand(0), product.operand(1));
        let View::Unary(extension @ (Code::ZeroExtend | Code::SignExtend), narrow) = left.view()
        else {
            return None;
        };
        let mode = narrow.mode();
        let is_half = mode.size().map(|size| 2 * size) == product.mode().size();
        if !is_half || right.code() != extension && right.as_int().is_none() {
            return None;
        }
        Some(self.of(product_price(mode)) + self.sum([narrow, without(extension, right)], mode))
    }

    /// The cost of the outermost operation alone.
    fn operation(&self, expr: Expr<'_>, mode: Mode) -> u32 {
        use Code::*;
        let words = self.words(mode);
        let is_vector = mode.class() == ModeClass::Vector;
        if mode.element().class() == ModeClass::Float
            && let Some(price) = self.float_price(expr.code(), mode)
        {
            return self.of(price);
        }
        match expr.code() {
            Mem => 4 * words + u32::from(!self.is_for_size),
            ZeroExtend if mode == Mode::DI && expr.operand(0).mode() == Mode::SI && words == 1 => 1,
            ZeroExtend | SignExtend => self.of(EXTEND),
            Truncate if self.share_registers(mode, expr.operand(0).mode()) => 0,
            Compare if expr.operand(1).as_int() == Some(0) && is_computed(expr.operand(0)) => 0,
            Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert if is_vector => self.of(SIMPLE),
            Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert => self.shift(expr, words),
            Mult if is_vector => {
                // What no instruction multiplies is put together from narrower products.
                let (products, others) = match mode.element() {
                    Mode::DI if !is_on(self.env, "TARGET_AVX512DQ") => (3, 5),
                    Mode::SI if !is_on(self.env, "TARGET_SSE4_1") => (2, 5),
                    _ => (1, 0),
                };
                products * self.of(Price(16, 4)) + others * self.of(SIMPLE)
            }
            Mult => self.of(product_price(mode)),
            Div | Udiv | Mod | Umod => self.of(quotient_price(mode)),
            Plus | Minus | And | Ior | Xor | Neg if is_vector => self.of(SIMPLE),
            Not if is_vector && mode.element().class() == ModeClass::Int => self.of(SIMPLE),
            _ => 4 * words,
        }
    }

    fn shift(&self, shift: Expr<'_>, words: u32) -> u32 {
        let one = self.of(SHIFT);
        match (shift.operand(1).as_int(), words) {
            (Some(1), 1) if shift.code() == Code::Ashift => self.of(SIMPLE),
            (None, 1) => self.of(SIMPLE),
            (_, 1) => one,
            (Some(33..), _) => one + 8,
            (Some(_), _) => 2 * one,
            (None, _) => 6 * self.of(SIMPLE) + 8,
        }
    }

    fn float_price(&self, code: Code, mode: Mode) -> Option<Price> {
        let is_on_x87 = self.is_on_x87(mode);
        let by_width = |single, double| {
            Price(if mode.element() == Mode::SF && !is_on_x87 { single } else { double }, 4)
        };
        Some(match code {
            Code::FloatExtend if is_on_x87 || mode.class() == ModeClass::Vector => Price(0, 0),
            Code::Plus | Code::Minus | Code::FloatExtend | Code::FloatTruncate => FLOAT_ADD,
            Code::Neg | Code::Abs => SIMPLE,
            Code::Mult => by_width(16, 20),
            Code::Div => by_width(52, 68),
            Code::Sqrt if is_on_x87 => Price(56, 4),
            Code::Sqrt => by_width(56, 72),
            _ => return None,
        })
    }
}

fn product_price(mode: Mode) -> Price {
    match mode {
        Mode::QI | Mode::SI => Price(12, 6),
        Mode::HI | Mode::DI => Price(16, 6),
        _ => Price(16, 10),
    }
}

fn quotient_price(mode: Mode) -> Price {
    match mode {
        Mode::QI => Price(64, 6),
        Mode::HI => Price(88, 6),
        Mode::SI => Price(120, 6),
        _ => Price(296, 6),
    }
}

/// Whether an instruction works `expr` out, and so can set the flags on the way.
fn is_computed(expr: Expr<'_>) -> bool {
    !matches!(expr.code(), Code::Reg | Code::Subreg | Code::Mem | Code::ConstInt)
}

fn is_masked(count: Expr<'_>) -> bool {
    count.code() == Code::Subreg && count.operand(0).code() == Code::And
}

fn without(code: Code, expr: Expr<'_>) -> Expr<'_> {
    if expr.code() == code { expr.operand(0) } else { expr }
}
