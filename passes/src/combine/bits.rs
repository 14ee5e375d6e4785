//! Following each bit through shifts, masks, extensions and extractions.

use rtlssa_rtl::{BitField, Code, Expr, Known, Mode};

/// Where one bit of a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bit {
    Zero,
    /// The bit of the source with this index.
    Source(u8),
    /// Nothing may rely on it.
    Undefined,
}

/// The number of bits in `mode`, if it is an integer of at most 64.
pub(super) fn width_of(mode: Mode) -> Option<u32> {
    mode.int_bits().filter(|bits| (8..=64).contains(bits))
}

/// The lowest `count` bits.
pub(super) fn ones(count: u32) -> u64 {
    u64::MAX.checked_shr(64 - count.min(64)).unwrap_or(0)
}

/// `value` as a `const_int` of `width` bits has it.
pub(super) fn signed(value: u64, width: u32) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}

/// A value that is made of the bits of one other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bits {
    pub(super) width: u32,
    bits: [Bit; 64],
}

impl Bits {
    pub(super) fn from_fn(width: u32, bit: impl Fn(u32) -> Bit) -> Self {
        let mut bits = [Bit::Undefined; 64];
        (0..width).for_each(|index| bits[index as usize] = bit(index));
        Self { width, bits }
    }

    /// The source itself.
    pub(super) fn identity(width: u32) -> Self {
        Self::from_fn(width, |index| Bit::Source(index as u8))
    }

    /// The innermost value that `expr` only rearranges, and how it does.
    pub(super) fn trace(expr: Expr<'_>) -> Option<(Expr<'_>, Self)> {
        let width = width_of(expr.mode())?;
        let inner =
            expr.operands().next().filter(|_| rearranges(expr.code())).and_then(Self::trace);
        let traced = inner.and_then(|(source, bits)| Some((source, bits.through(expr)?)));
        Some(traced.unwrap_or_else(|| (expr, Self::identity(width))))
    }

    /// Whether `expr` only rearranges the bits of another value.
    pub(super) fn is_field(expr: Expr<'_>) -> bool {
        Self::trace(expr).is_some_and(|(source, _)| source.id() != expr.id())
    }

    pub(super) fn get(&self, index: u32) -> Bit {
        self.bits.get(index as usize).copied().unwrap_or(Bit::Undefined)
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = Bit> + Clone {
        self.bits[..self.width as usize].iter().copied()
    }

    /// The places whose bits pass `test`.
    pub(super) fn mask(&self, test: impl Fn(Bit) -> bool) -> u64 {
        self.iter().rev().fold(0, |mask, bit| mask << 1 | u64::from(test(bit)))
    }

    /// The value of `operation`, whose first operand this is.
    pub(super) fn through(&self, operation: Expr<'_>) -> Option<Self> {
        let width = width_of(operation.mode())?;
        let number = |index| operation.operands().nth(index)?.as_int();
        let below = |index, bound: u32| u32::try_from(number(index)?).ok().filter(|&it| it < bound);
        let field = |start: u32, size: u32, is_signed: bool| {
            let fill = if is_signed { self.get(start + size - 1) } else { Bit::Zero };
            Self::from_fn(width, |it| if it < size { self.get(start + it) } else { fill })
        };
        let shifted = |count: u32| {
            Self::from_fn(width, |it| it.checked_sub(count).map_or(Bit::Zero, |it| self.get(it)))
        };
        Some(match operation.code() {
            Code::And => {
                let mask = number(1)?;
                Self::from_fn(
                    width,
                    |it| if mask >> it & 1 == 1 { self.get(it) } else { Bit::Zero },
                )
            }
            Code::Ashift => shifted(below(1, width)?),
            Code::Mult => shifted(
                (number(1)? as u64).checked_ilog2().filter(|&log| number(1) == Some(1 << log))?,
            ),
            code @ (Code::Lshiftrt | Code::Ashiftrt) => {
                let count = below(1, width)?;
                field(count, width - count, code == Code::Ashiftrt)
            }
            code @ (Code::ZeroExtend | Code::SignExtend) => {
                field(0, self.width, code == Code::SignExtend)
            }
            code @ (Code::ZeroExtract | Code::SignExtract) => {
                let BitField { lsb, size } = operation.bit_field()?;
                field(lsb, size, code == Code::SignExtract)
            }
            _ => match load_extension(operation) {
                Some(code) => field(0, self.width, code == Code::SignExtend),
                None => self.part(width, operation.subreg_lsb()?),
            },
        })
    }

    /// The same bits, with one name for all that are `known` to be equal in the source.
    pub(super) fn given(&self, known: Known) -> Self {
        let sign = known.significant_bits() as u8 - 1;
        Self::from_fn(self.width, |index| match self.get(index) {
            Bit::Source(bit) if known.zeros() >> bit & 1 == 1 => Bit::Zero,
            Bit::Source(bit) => Bit::Source(bit.min(sign)),
            other => other,
        })
    }

    /// The `width` bits from the bit `lsb` up. Those beyond the end are undefined.
    pub(super) fn part(&self, width: u32, lsb: u32) -> Self {
        Self::from_fn(width, |index| self.get(lsb + index))
    }
}

/// For a paradoxical subreg of memory: how the machine's loads fill its upper bits, if they do.
fn load_extension(subreg: Expr<'_>) -> Option<Code> {
    let inner = subreg.operands().next()?;
    if inner.code() != Code::Mem || subreg.mode().size() <= inner.mode().size() {
        return None;
    }
    subreg.pool().machine()?.load_extension(inner.mode())
}

fn rearranges(code: Code) -> bool {
    use Code::*;
    matches!(code, And | Ashift | Mult | Lshiftrt | Ashiftrt | Subreg)
        || matches!(code, ZeroExtend | SignExtend | ZeroExtract | SignExtract)
}
