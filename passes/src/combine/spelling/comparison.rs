//! The ways to write a test of two integers.

use rtlssa_rtl::Code::{self, Eq, Ge, Geu, Gt, Gtu, Le, Leu, Lt, Ltu, Ne};
use rtlssa_rtl::{BitField, CodeClass, Expr, ExprId, ExprPool, Mode};

use super::spellings;
use crate::combine::bits::{Bit, Bits, ones, signed, width_of};
use crate::combine::field::{Builder, MODES};
use crate::combine::known::Facts;

/// A comparison, apart from where its result goes.
#[derive(Clone, Copy)]
pub(in crate::combine) struct Test {
    pub(in crate::combine) code: Code,
    pub(in crate::combine) left: ExprId,
    pub(in crate::combine) right: ExprId,
}

fn is_unsigned(code: Code) -> bool {
    matches!(code, Ltu | Geu | Gtu | Leu)
}

impl Test {
    pub(in crate::combine) fn new(code: Code, left: ExprId, right: ExprId) -> Self {
        Self { code, left, right }
    }

    pub(in crate::combine) fn of(comparison: Expr<'_>) -> Self {
        Self::new(comparison.code(), comparison.operand(0).id(), comparison.operand(1).id())
    }

    /// Tests that always come out as this one does.
    pub(in crate::combine) fn spellings(self, pool: &mut ExprPool, facts: &Facts) -> Vec<Self> {
        let mut test = self;
        while let Some(inner) = test.unwrapped(pool) {
            test = inner;
        }
        if pool.get(test.left).as_int().is_some() {
            test = test.swapped().unwrap_or(test);
        }
        let mut all = vec![test];
        if width_of(pool.get(test.left).mode()).is_none() || test.code.reversed().is_none() {
            return all;
        }
        all.extend(test.narrowed(pool));
        for test in all.clone() {
            all.extend(test.adjusted(pool));
        }
        for test in all.clone() {
            all.extend(test.as_bit_tests(pool, facts).unwrap_or_default());
        }
        let lefts = spellings(pool, facts, test.left).into_iter().skip(1);
        let lefts = lefts.filter(|&left| pool.get(left).as_int().is_none());
        all.extend(lefts.map(|left| Self { left, ..test }));
        if pool.get(test.right).as_int().is_none() {
            all.extend(test.swapped());
        }
        let is_new = |&(index, test): &(usize, &Self)| {
            !all[..index].iter().any(|it| it.is_same(pool, *test))
        };
        all.iter().enumerate().filter(is_new).map(|it| *it.1).collect()
    }

    pub(in crate::combine) fn is_same(self, pool: &ExprPool, other: Self) -> bool {
        let parts = |test: Self| (test.code, pool.get(test.left), pool.get(test.right));
        parts(self) == parts(other)
    }

    fn swapped(self) -> Option<Self> {
        Some(Self::new(self.code.swapped()?, self.right, self.left))
    }

    /// The test behind one of a difference or a truth value against zero.
    fn unwrapped(self, pool: &mut ExprPool) -> Option<Self> {
        let inner =
            Some(pool.get(self.left)).filter(|_| pool.get(self.right).as_int() == Some(0))?;
        let is_equality = matches!(self.code, Eq | Ne) && width_of(inner.mode()).is_some();
        match inner.code() {
            Code::Minus | Code::Xor if is_equality => {
                Some(Self { code: self.code, ..Self::of(inner) })
            }
            Code::Plus if is_equality => {
                let (left, negated) =
                    (inner.operand(0).id(), inner.operand(1).as_int()?.wrapping_neg());
                let right = signed(negated as u64, width_of(inner.mode())?);
                Some(Self::new(self.code, left, pool.int(right)))
            }
            code if code.class() == CodeClass::Comparison && is_equality => {
                let code = if self.code == Ne { code } else { inner.reversed_comparison()? };
                Some(Self { code, ..Self::of(inner) })
            }
            _ => None,
        }
    }

    /// The same test of the values that were extended.
    fn narrowed(self, pool: &mut ExprPool) -> Option<Self> {
        let (left, right) = (pool.get(self.left), pool.get(self.right));
        let is_signed = left.code() == Code::SignExtend;
        let inner = (is_signed || left.code() == Code::ZeroExtend).then(|| left.operand(0))?;
        let (width, left_id) = (width_of(inner.mode()).filter(|&it| it < 64)?, inner.id());
        let code = match self.code {
            code if is_signed => code,
            Lt => Ltu,
            Le => Leu,
            Gt => Gtu,
            Ge => Geu,
            code => code,
        };
        let Some(value) = right.as_int() else {
            let is_alike = right.code() == left.code() && right.operand(0).mode() == inner.mode();
            return is_alike.then(|| Self::new(code, left_id, right.operand(0).id()));
        };
        let narrow = signed(value as u64, width);
        let fits = if is_signed { narrow == value } else { value as u64 <= ones(width) };
        fits.then(|| Self::new(code, left_id, pool.int(narrow)))
    }

    /// The same test against a neighbouring constant: `x < 5` is `x <= 4`.
    fn adjusted(self, pool: &mut ExprPool) -> Option<Self> {
        let (width, value) =
            (width_of(pool.get(self.left).mode())?, pool.get(self.right).as_int()?);
        let (code, step) = match (self.code, value) {
            (Ltu, 1) => (Eq, -1),
            (Geu, 1) => (Ne, -1),
            (Leu, 0) => (Eq, 0),
            (Gtu, 0) => (Ne, 0),
            (Lt, _) => (Le, -1),
            (Ge, _) => (Gt, -1),
            (Ltu, _) => (Leu, -1),
            (Geu, _) => (Gtu, -1),
            (Le, _) => (Lt, 1),
            (Gt, _) => (Ge, 1),
            (Leu, _) => (Ltu, 1),
            (Gtu, _) => (Geu, 1),
            _ => return None,
        };
        let least = if is_unsigned(self.code) { 0 } else { signed(1 << (width - 1), width) };
        let wraps = step == -1 && value == least || step == 1 && value == !least;
        let value = signed(value.wrapping_add(step) as u64, width);
        (!wraps).then(|| Self::new(code, self.left, pool.int(value)))
    }

    /// For a test of whether some bits of a value are all zero: other ways to pick those bits.
    fn as_bit_tests(self, pool: &mut ExprPool, facts: &Facts) -> Option<Vec<Self>> {
        pool.get(self.right).as_int().filter(|&it| it == 0)?;
        let (mut builder, bits) = Builder::new(pool, facts, self.left)?;
        let (code, bits) = match self.code {
            Eq | Ne => (self.code, bits),
            Lt | Ge => {
                let sign = Bits::from_fn(1, |_| bits.get(bits.width - 1));
                (if self.code == Lt { Ne } else { Eq }, sign)
            }
            _ => return None,
        };
        let mask = sources(&bits).filter(|&mask| mask != 0)?;
        let wanted = sources(&bits.given(builder.known));
        let (start, end) = (mask.trailing_zeros(), 64 - mask.leading_zeros());
        let mut all = Vec::new();
        for (mode, width) in MODES {
            for skipped in [0, start / 8 * 8].into_iter().take(if start < 8 { 1 } else { 2 }) {
                let view = builder.view(mode, skipped);
                let field = BitField { lsb: start - skipped, size: end - start };
                let mut picks = vec![view, builder.mask(mode, view, mask >> skipped)];
                for wide in [Mode::SI, Mode::DI].into_iter().filter(|_| end - start < width) {
                    picks.push(builder.extract(Code::ZeroExtract, wide, view, field));
                }
                let is_right = |bits: &Bits| sources(&bits.given(builder.known)) == wanted;
                let picks = picks.into_iter().flatten().filter(|pick| is_right(&pick.bits));
                all.extend(picks.map(|pick| Self::new(code, pick.expr, self.right)));
                let sign =
                    view.filter(|it| is_right(&Bits::from_fn(1, |_| it.bits.get(width - 1))));
                let code = if code == Ne { Lt } else { Ge };
                all.extend(sign.map(|view| Self::new(code, view.expr, self.right)));
            }
        }
        Some(all)
    }
}

/// The bits of the source that are among `bits`, unless some bit is undefined.
fn sources(bits: &Bits) -> Option<u64> {
    bits.iter().try_fold(0, |mask, bit| match bit {
        Bit::Zero => Some(mask),
        Bit::Source(index) => Some(mask | 1 << index),
        Bit::Undefined => None,
    })
}
