//! The operations of terms, and their values on constants.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arithmetic {
    Add,
    Sub,
    Mul,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Wrapping(Arithmetic),
    /// Whether the exact result does not fit, with the operands read as signed or as unsigned.
    Overflows {
        of: Arithmetic,
        is_signed: bool,
    },
    Div {
        is_signed: bool,
    },
    Rem {
        is_signed: bool,
    },
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight {
        is_signed: bool,
    },
    Equal,
    Less {
        is_signed: bool,
    },
    Choose,
    /// Extends or truncates.
    Resize {
        is_signed: bool,
    },
}

pub(crate) fn mask(bits: u32) -> u128 {
    u128::MAX >> (128 - bits)
}

pub(crate) fn signed(value: u128, bits: u32) -> i128 {
    (value as i128) << (128 - bits) >> (128 - bits)
}

impl Function {
    /// Its value for operands of `from` bits. Bits above the result's width may be set.
    pub(crate) fn apply(self, from: u32, [a, b, c]: [u128; 3]) -> u128 {
        use {Arithmetic::*, Function::*};
        let (x, y, count) = (signed(a, from), signed(b, from), b.min(from.into()) as u32);
        match self {
            Wrapping(Add) => a.wrapping_add(b),
            Wrapping(Sub) => a.wrapping_sub(b),
            Wrapping(Mul) => a.wrapping_mul(b),
            Overflows { of, is_signed: true } => {
                let exact = [x.checked_add(y), x.checked_sub(y), x.checked_mul(y)][of as usize];
                exact.is_none_or(|it| signed(it as u128, from) != it).into()
            }
            Overflows { of, is_signed: false } => {
                [a.checked_add(b), a.checked_sub(b), a.checked_mul(b)][of as usize]
                    .is_none_or(|it| it > mask(from))
                    .into()
            }
            Div { is_signed } if b == 0 => {
                if is_signed && x < 0 {
                    1
                } else {
                    u128::MAX
                }
            }
            Rem { .. } if b == 0 => a,
            Div { is_signed } => {
                if is_signed {
                    x.wrapping_div(y) as u128
                } else {
                    a / b
                }
            }
            Rem { is_signed } => {
                if is_signed {
                    x.wrapping_rem(y) as u128
                } else {
                    a % b
                }
            }
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            ShiftLeft => a.checked_shl(count).unwrap_or(0),
            ShiftRight { is_signed: true } => (x >> count.min(127)) as u128,
            ShiftRight { is_signed: false } => a.checked_shr(count).unwrap_or(0),
            Equal => (a == b).into(),
            Less { is_signed } => if is_signed { x < y } else { a < b }.into(),
            Choose => {
                if a != 0 {
                    b
                } else {
                    c
                }
            }
            Resize { is_signed } => {
                if is_signed {
                    x as u128
                } else {
                    a
                }
            }
        }
    }

    pub(super) fn commutes(self) -> bool {
        use {Arithmetic::*, Function::*};
        matches!(
            self,
            Wrapping(Add | Mul) | Overflows { of: Add | Mul, .. } | And | Or | Xor | Equal
        )
    }
}
