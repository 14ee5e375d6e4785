//! The operations of terms, and their values on constants.

/// An operation whose exact result may not fit in the width of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Wrapping(Arithmetic),
    Overflows { of: Arithmetic, is_signed: bool },
    Div { is_signed: bool },
    Rem { is_signed: bool },
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight { is_signed: bool },
    Equal,
    Less { is_signed: bool },
    Choose,
    Resize { is_signed: bool },
}

/// The value with its low `bits` bits set. `bits` is from 1 to 128.
#[inline]
pub fn mask(bits: u32) -> u128 {
    u128::MAX >> (128 - bits)
}

/// The low `bits` bits of `value`, read as a signed number. `bits` is from 1 to 128.
///
/// ```
/// assert_eq!(rtlssa_smt::signed(0xfe, 8), -2);
/// ```
#[inline]
pub fn signed(value: u128, bits: u32) -> i128 {
    (value as i128) << (128 - bits) >> (128 - bits)
}

impl Arithmetic {
    fn overflows(self, bits: u32, a: u128, b: u128, is_signed: bool) -> bool {
        if is_signed {
            let (a, b) = (signed(a, bits), signed(b, bits));
            let exact = match self {
                Self::Add => a.checked_add(b),
                Self::Sub => a.checked_sub(b),
                Self::Mul => a.checked_mul(b),
            };
            exact.is_none_or(|exact| signed(exact as u128, bits) != exact)
        } else {
            let exact = match self {
                Self::Add => a.checked_add(b),
                Self::Sub => a.checked_sub(b),
                Self::Mul => a.checked_mul(b),
            };
            exact.is_none_or(|exact| exact > mask(bits))
        }
    }
}

impl Function {
    /// Its value, if the first operand has `bits` bits. Bits above the result's width may be set.
    pub(crate) fn apply(self, bits: u32, [a, b, c]: [u128; 3]) -> u128 {
        use {Arithmetic::*, Function::*};
        let (signed_a, signed_b) = (signed(a, bits), signed(b, bits));
        let count = b.min(bits.into()) as u32;
        match self {
            Wrapping(Add) => a.wrapping_add(b),
            Wrapping(Sub) => a.wrapping_sub(b),
            Wrapping(Mul) => a.wrapping_mul(b),
            Overflows { of, is_signed } => of.overflows(bits, a, b, is_signed).into(),
            // SMT-LIB defines division by zero so.
            Div { is_signed: true } if b == 0 && signed_a < 0 => 1,
            Div { .. } if b == 0 => u128::MAX,
            Rem { .. } if b == 0 => a,
            Div { is_signed: true } => signed_a.wrapping_div(signed_b) as u128,
            Div { is_signed: false } => a / b,
            Rem { is_signed: true } => signed_a.wrapping_rem(signed_b) as u128,
            Rem { is_signed: false } => a % b,
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            ShiftLeft => a.checked_shl(count).unwrap_or(0),
            ShiftRight { is_signed: true } => (signed_a >> count.min(127)) as u128,
            ShiftRight { is_signed: false } => a.checked_shr(count).unwrap_or(0),
            Equal => (a == b).into(),
            Less { is_signed: true } => (signed_a < signed_b).into(),
            Less { is_signed: false } => (a < b).into(),
            Choose if a != 0 => b,
            Choose => c,
            Resize { is_signed: true } => signed_a as u128,
            Resize { is_signed: false } => a,
        }
    }

    pub(crate) fn commutes(self) -> bool {
        use {Arithmetic::*, Function::*};
        matches!(
            self,
            Wrapping(Add | Mul) | Overflows { of: Add | Mul, .. } | And | Or | Xor | Equal
        )
    }
}
