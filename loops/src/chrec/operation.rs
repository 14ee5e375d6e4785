//! RTL's other operations: folded, turned into sums and extensions where they are those, or kept.

use rtlssa_rtl::{Code, CodeClass, integer};

use super::{Chrec, Chrecs, Extension, Node, Width};

/// The value of an operation, unless it is undefined or not known here. `width` is that of the
/// first operand. Values are held with zeros above their widths here, and sign-extended in
/// [`integer`].
pub(super) fn apply(code: Code, width: Width, operands: &[u128]) -> Option<u128> {
    let width = integer::Width::new(width.bits())?;
    let signed = |value: u128| width.signed(value as i128);
    let result = match *operands {
        [condition, a, b] if code == Code::IfThenElse => {
            return Some(if condition != 0 { a } else { b });
        }
        [a, b] if code.class() == CodeClass::Comparison => {
            return integer::compare(code, signed(a), signed(b)).map(u128::from);
        }
        // `b` may be a shift count, which has a width of its own.
        [a, b] => integer::binary(code, width, signed(a), b as i128)?,
        // The other unary operations are sums, or have a result of another width.
        [a] if code == Code::Abs => integer::unary(code, width, width, signed(a))?,
        _ => return None,
    };
    Some(width.unsigned(result))
}

impl Chrecs {
    /// The integer operation `code`, with a result of `width`. The count of a shift, the operands
    /// of a comparison and the condition of an `if_then_else` may have other widths.
    pub fn op(&mut self, code: Code, width: Width, operands: &[Chrec]) -> Chrec {
        use Code::*;
        match (code, operands) {
            (Plus, &[a, b]) => return self.add(a, b),
            (Minus, &[a, b]) => return self.sub(a, b),
            (Mult, &[a, b]) => return self.mul(a, b),
            (Neg, &[a]) => return self.scale(a, -1),
            (Not, &[a]) => return self.sum(width, u128::MAX, [(a, u128::MAX)]),
            _ if code.class() == CodeClass::Comparison && width != Width::BIT => {
                let bit = self.op(code, Width::BIT, operands);
                return self.extend(Extension::Zero, bit, width);
            }
            _ => {}
        }
        let values: Option<Vec<_>> =
            operands.iter().map(|&operand| self.as_const(operand)).collect();
        let first = operands.first().map_or(width, |&first| self.width(first));
        if let Some(value) = values.and_then(|values| apply(code, first, &values)) {
            return self.constant(width, value as i128);
        }
        let mut operands = operands.to_vec();
        if matches!(code, And | Ior | Xor | Umin | Umax | Smin | Smax | Eq | Ne) {
            operands.sort_by_key(|&operand| (self.as_const(operand).is_some(), operand));
        }
        let simple = match operands[..] {
            [a, b] if a == b => self.with_itself(code, a),
            [a, b] => self.as_const(b).and_then(|b| self.with_constant(code, a, b)),
            [_, a, b] if code == IfThenElse && a == b => Some(a),
            [condition, a, b] if code == IfThenElse => {
                self.as_const(condition).map(|holds| if holds != 0 { a } else { b })
            }
            _ => None,
        };
        simple.unwrap_or_else(|| self.intern(width, Node::Op(code, operands.into())))
    }

    fn with_itself(&mut self, code: Code, a: Chrec) -> Option<Chrec> {
        use Code::*;
        match code {
            And | Ior | Umin | Umax | Smin | Smax => Some(a),
            Xor => Some(self.scale(a, 0)),
            Eq | Le | Leu | Ge | Geu => Some(self.constant(Width::BIT, 1)),
            Ne | Lt | Ltu | Gt | Gtu => Some(self.constant(Width::BIT, 0)),
            _ => None,
        }
    }

    fn with_constant(&mut self, code: Code, a: Chrec, b: u128) -> Option<Chrec> {
        use Code::*;
        let width = self.width(a);
        let count = u32::try_from(b).ok().filter(|&count| count < width.bits());
        let is_all_ones = b == width.mask();
        Some(match code {
            Ashift => self.scale(a, (1_u128 << count?) as i128),
            Ior | Xor | Lshiftrt | Ashiftrt if b == 0 => a,
            Lshiftrt => self.undo_shift(Extension::Zero, a, count?)?,
            Ashiftrt => self.undo_shift(Extension::Sign, a, count?)?,
            Udiv | Div if b == 1 => a,
            And if b == 0 => self.constant(width, 0),
            And if is_all_ones => a,
            And if (b + 1).is_power_of_two() => {
                let low = self.truncate(a, Width::new(b.count_ones())?);
                self.extend(Extension::Zero, low, width)
            }
            // GCC's combiner joins an extension and a shift after it into a shift and a mask.
            And if b.trailing_zeros() <= self.trailing_zeros(a)
                && (b | (b - 1)).checked_add(1)?.is_power_of_two() =>
            {
                let above = width.bits() - 1 - b.ilog2();
                let shifted = self.scale(a, (1_u128 << above) as i128);
                self.undo_shift(Extension::Zero, shifted, above)?
            }
            Ior if is_all_ones => self.constant(width, -1),
            Xor if is_all_ones => self.op(Not, width, &[a]),
            Ior | Xor if 128 - b.leading_zeros() <= self.trailing_zeros(a) => {
                self.offset(a, b as i128)
            }
            _ => return None,
        })
    }

    /// A right shift of what was shifted left at least as far is an extension, times a factor.
    fn undo_shift(&mut self, extension: Extension, shifted: Chrec, count: u32) -> Option<Chrec> {
        let width = self.width(shifted);
        let (constant, terms) = self.split_sum(shifted);
        let mut zeros = constant.trailing_zeros();
        for (_, factor) in terms.iter() {
            zeros = zeros.min(factor.trailing_zeros());
        }
        // A machine's own widths are the likely ones: any further zeros are a scale.
        let usual = [32, 16, 8].map(|bits| width.bits().saturating_sub(bits));
        let left = usual.into_iter().chain([count]).find(|left| (count..=zeros).contains(left))?;
        let narrow = Width::new(width.bits() - left)?;
        let terms: Vec<_> = terms
            .iter()
            .map(|&(term, factor)| (self.truncate(term, narrow), factor >> left))
            .collect();
        let value = self.sum(narrow, constant >> left, terms);
        let value = self.extend(extension, value, width);
        Some(self.scale(value, (1_u128 << (left - count)) as i128))
    }
}
